"""The line above the traces: which recording this is, and what the markers mean."""

from __future__ import annotations

from PySide6.QtCore import Qt
from PySide6.QtGui import QResizeEvent
from PySide6.QtWidgets import QHBoxLayout, QLabel, QSizePolicy, QTabBar, QWidget

from bcgview.core.beats import J_TRACK, R_TRACK
from bcgview.core.recording import Role
from bcgview.core.timetext import format_duration
from bcgview.gui.common.theme import themes
from bcgview.gui.common.widgets import plain_label
from bcgview.gui.editing.document import Document
from bcgview.gui.panels.findings.signoff_badge import SignOffBadge
from bcgview.gui.plots.markers import LOOK_NAMES, Look, sprite
from bcgview.io.text.moments import start_text

_LONGEST_NAME = 48


def _open_report(parent: QWidget, document: Document) -> None:
    from bcgview.gui.panels.findings.report_dialog import ask_report

    ask_report(parent, document)


class _Facts(QLabel):
    """Shows those that fit whole, since half a date would be another date."""

    def __init__(self, facts: list[str]) -> None:
        super().__init__()
        self._texts = [" · ".join(facts[:count]) for count in range(len(facts), 0, -1)]
        self.setText(self._texts[0])
        self.setToolTip(self._texts[0])
        self.setProperty("tone", "muted")
        self.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Preferred)

    def resizeEvent(self, event: QResizeEvent) -> None:
        width_of = self.fontMetrics().horizontalAdvance
        self.setText(next((text for text in self._texts if width_of(text) <= self.width()), ""))


class Header(QWidget):
    def __init__(self, document: Document, tabs: QTabBar, verdict: QWidget) -> None:
        super().__init__()
        recording, sources = document.recording, document.project.sources
        name = " + ".join(source.path.name for source in sources)
        facts = [format_duration(recording.duration_s)]
        if recording.start_time:
            facts.append(f"from {start_text(recording.start_time)}")
        layout = self._layout = QHBoxLayout(self)
        layout.setContentsMargins(4, 0, 10, 0)
        layout.addWidget(tabs)
        layout.addSpacing(14)
        layout.addWidget(plain_label(name if len(name) <= _LONGEST_NAME else f"{name[:_LONGEST_NAME]}…", "heading"))
        if recording.simulated:
            layout.addWidget(plain_label("SIMULATED", "badge"), alignment=Qt.AlignmentFlag.AlignVCenter)
        layout.addWidget(verdict, alignment=Qt.AlignmentFlag.AlignVCenter)
        self.signoff = SignOffBadge(document)
        self.signoff.clicked.connect(lambda: _open_report(self, document))
        layout.addWidget(self.signoff, alignment=Qt.AlignmentFlag.AlignVCenter)
        layout.addWidget(_Facts(facts), 1)

        entries = [(R_TRACK, Look.AUTOMATIC, "R")] if recording.with_role(Role.ECG) else []
        entries.append((J_TRACK, Look.AUTOMATIC, "J"))
        entries += [(J_TRACK, look, LOOK_NAMES[look]) for look in (Look.DOUBTFUL, Look.REVIEWED, Look.HUMAN)]
        self._samples: list[tuple[QLabel, str, Look]] = []
        for track, look, text in entries:
            entry = QHBoxLayout()
            entry.setSpacing(0)
            entry.addWidget(sample := QLabel())
            entry.addWidget(plain_label(text, "muted"))
            layout.addLayout(entry)
            self._samples.append((sample, track, look))
        self._draw_legend()
        themes.changed.connect(self._draw_legend)

    def add_in_front(self, widget: QWidget) -> None:
        self._layout.insertWidget(0, widget)

    def _draw_legend(self) -> None:
        for sample, track, look in self._samples:
            sample.setPixmap(sprite(track, look, themes.current, self.devicePixelRatioF()))
