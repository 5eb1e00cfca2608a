"""The tabs beside the traces."""

from __future__ import annotations

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QTabWidget

from bcgview.gui.document import Document
from bcgview.gui.findings.panel import FindingsPanel
from bcgview.gui.measures.agreement_panel import AgreementPanel
from bcgview.gui.measures.raters_panel import RatersPanel
from bcgview.gui.measures.vitals_panel import VitalsPanel
from bcgview.gui.overlays import Overlays
from bcgview.gui.runs_panel import RunsPanel
from bcgview.gui.traces.display import Display
from bcgview.gui.viewport import Viewport

_LEAST_HEIGHT_PX = 260
"""Less than the tabs ask for: better a cut-off plot than a window that has outgrown its screen."""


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
        self.setMinimumHeight(_LEAST_HEIGHT_PX)
        self.tabBarClicked.connect(self._focus_tab, Qt.ConnectionType.QueuedConnection)

    def _focus_tab(self) -> None:
        self.currentWidget().setFocus()
