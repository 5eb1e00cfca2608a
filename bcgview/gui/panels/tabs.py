"""The tabs beside the traces."""

from __future__ import annotations

from string import ascii_lowercase

from PySide6.QtCore import Qt
from PySide6.QtGui import QFontMetricsF
from PySide6.QtWidgets import QAbstractItemView, QFrame, QHeaderView, QScrollArea, QTabWidget, QVBoxLayout, QWidget

from bcgview.gui.editing.display import Display
from bcgview.gui.editing.document import Document
from bcgview.gui.editing.overlays import Overlays
from bcgview.gui.editing.viewport import Viewport
from bcgview.gui.panels.agreement_panel import AgreementPanel
from bcgview.gui.panels.findings.panel import FindingsPanel
from bcgview.gui.panels.raters_panel import RatersPanel
from bcgview.gui.panels.runs_panel import RunsPanel
from bcgview.gui.panels.vitals_panel import VitalsPanel

_LEAST_TABLE_LINES = 5.5
_LEAST_WIDTH_PX = 400
_LEAST_WIDTH_LETTERS = 56


class SidePanels(QTabWidget):
    def __init__(self, document: Document, viewport: Viewport, display: Display, overlays: Overlays) -> None:
        super().__init__()
        self.vitals = VitalsPanel(document, viewport, overlays)
        self.agreement = AgreementPanel(document, viewport)
        self.runs = RunsPanel(document, viewport, overlays)
        self.raters = RatersPanel(document, viewport, overlays)
        self.findings = FindingsPanel(document, viewport, display, overlays)
        self.addTab(self.vitals, "Vitals")
        self.addTab(self.findings, "Findings")
        self.addTab(self.agreement, "Agreement")
        self.addTab(self.runs, "Detectors")
        self.addTab(self.raters, "Raters")
        for panel in (self.vitals, self.findings, self.agreement, self.runs):
            _scroll_when_short(panel)
        letter_px = QFontMetricsF(self.font()).horizontalAdvance(ascii_lowercase) / len(ascii_lowercase)
        self.setMinimumWidth(max(_LEAST_WIDTH_PX, round(_LEAST_WIDTH_LETTERS * letter_px)))
        self.tabBarClicked.connect(self._focus_tab, Qt.ConnectionType.QueuedConnection)

    def _focus_tab(self) -> None:
        self.currentWidget().setFocus()


def _scroll_when_short(panel: QWidget) -> None:
    """Its tables shrink to a few rows, and then the panel scrolls: nothing is squeezed, and the window never grows."""
    for table in panel.findChildren(QAbstractItemView):
        if not table.minimumHeight() and table.window() is panel.window() and not isinstance(table, QHeaderView):
            table.setMinimumHeight(round(_LEAST_TABLE_LINES * table.fontMetrics().height()))
    content, area, layout = _Content(), QScrollArea(widgetResizable=True), panel.layout()
    assert layout is not None
    content.setLayout(layout)
    area.setWidget(content)
    area.setFrameShape(QFrame.Shape.NoFrame)
    area.setFocusPolicy(Qt.FocusPolicy.NoFocus)
    outer = QVBoxLayout(panel)
    outer.setContentsMargins(0, 0, 0, 0)
    outer.addWidget(area)


class _Content(QWidget):
    def heightForWidth(self, width: int) -> int:
        """The least height. With wrapped labels, Qt would scroll as soon as the preferred one does not fit."""
        layout = self.layout()
        return layout.minimumHeightForWidth(width) if layout else -1
