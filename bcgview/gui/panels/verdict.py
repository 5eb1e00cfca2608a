"""The verdict on the signal: a badge that is always in sight, and its words on top of the figures."""

from __future__ import annotations

from PySide6.QtCore import Qt, Signal
from PySide6.QtWidgets import QFrame, QHBoxLayout, QLabel, QPushButton, QVBoxLayout

from bcgview.analysis.trust import Level
from bcgview.analysis.verdict import RecordingVerdict
from bcgview.core.beats import J_TRACK
from bcgview.core.merges import has_detector_run
from bcgview.core.progress import Progress
from bcgview.core.stretches import Stretches
from bcgview.gui.common.refresher import Refresher, Work
from bcgview.gui.common.theme import GRADE_TONES
from bcgview.gui.common.widgets import plain_label, plain_tooltip, set_message, set_tone, tell
from bcgview.gui.editing.document import Document
from bcgview.gui.editing.overlays import Overlays


def has_verdict(document: Document) -> bool:
    """Not on the first page of a detection, nor before any beats were looked for."""
    night = document.night
    is_searched = has_detector_run(document.labels, J_TRACK) or (night.labels.tracks and not night.is_partly_detected)
    return bool(is_searched or (night.has_ecg and not night.has_bcg))


def _heading(verdict: RecordingVerdict) -> str:
    return f"Signal: {verdict.grade}"


def _explanation(verdict: RecordingVerdict) -> str:
    return "\n".join([*verdict.warnings, f"{verdict.reason} {verdict.advice}".strip()])


class VerdictBox(QFrame):
    def __init__(self, is_wide: bool = False) -> None:
        super().__init__()
        self.setObjectName("signal_verdict")
        self.heading: QLabel = plain_label()
        self.words: QLabel = plain_label(wrap=True)
        self.words.setTextInteractionFlags(Qt.TextInteractionFlag.TextSelectableByMouse)
        layout = QHBoxLayout(self) if is_wide else QVBoxLayout(self)
        layout.setContentsMargins(10, 3, 4, 3)
        layout.setSpacing(12 * is_wide)
        layout.addWidget(self.heading)
        layout.addWidget(self.words, 1)
        self.hide()

    def show_verdict(self, verdict: RecordingVerdict | None) -> None:
        self.setVisible(verdict is not None)
        if verdict:
            set_message(self.heading, _heading(verdict), GRADE_TONES[verdict.grade])
            self.words.setText(_explanation(verdict))


class VerdictBadge(QPushButton):
    """It also hands the traces the stretches that the figures leave out."""

    warned = Signal(str)
    """Once for each of the verdict's warnings."""

    def __init__(self, document: Document, overlays: Overlays) -> None:
        super().__init__()
        self.setObjectName("signal_verdict")
        self.setFocusPolicy(Qt.FocusPolicy.TabFocus)
        self._document, self._overlays = document, overlays
        self.verdict: RecordingVerdict | None = None
        self._warnings: set[str] = set()
        self.refresher = Refresher(self, "Judging the signal", self._prepare, pause_ms=120)
        self.refresher.ready.connect(self._show)
        for changed in (document.changed, document.recording_changed):
            changed.connect(self.refresher.request)
        self.clicked.connect(self.explain)
        self.hide()

    def explain(self) -> None:
        if self.verdict:
            tell(self.window(), _heading(self.verdict), _explanation(self.verdict).replace("\n", "\n\n"))

    def _prepare(self) -> Work | None:
        night = self._document.night

        def judge(progress: Progress) -> tuple[RecordingVerdict, dict[Level, Stretches]]:
            return night.verdict, {level: night.heart.trust.stretches(level) for level in (Level.NOTHING, Level.RATE)}

        return judge if has_verdict(self._document) else lambda progress: (None, {})

    def _show(self, result: tuple[RecordingVerdict | None, dict[Level, Stretches]]) -> None:
        verdict, doubted = result
        self._overlays.show_doubted(doubted)
        if verdict == self.verdict:
            return
        self.verdict = verdict
        self.setVisible(verdict is not None)
        if verdict:
            self.setText(_heading(verdict))
            self.setToolTip(plain_tooltip(_explanation(verdict)))
            set_tone(self, GRADE_TONES[verdict.grade])
            for warning in verdict.warnings:
                # Its times change as its beats are reviewed; its last sentence, the way out, does not.
                if (way_out := warning.rpartition(". ")[2]) not in self._warnings:
                    self._warnings.add(way_out)
                    self.warned.emit(warning)
