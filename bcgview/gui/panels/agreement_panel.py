"""How well the J-peaks agree with the ECG."""

from __future__ import annotations

import math

from PySide6.QtGui import QShowEvent
from PySide6.QtWidgets import QVBoxLayout, QWidget

from bcgview.core.beats import J_TRACK, R_TRACK
from bcgview.core.progress import Progress
from bcgview.gui.common.refresher import Refresher, Work
from bcgview.gui.common.widgets import plain_label, set_message
from bcgview.gui.editing.document import Document
from bcgview.gui.editing.viewport import Viewport
from bcgview.gui.panels.agreement_view import AgreementReport, AgreementView

_NO_R = "There are no R-peaks to compare with. Detect them in an ECG, or import a list of beats."
_NO_J = "There are no J-peaks yet. Detect them first."
_NO_BCG = "There is no BCG channel to compare with the ECG."
_APART = "Few beats have a partner. If the ECG comes from another device, align its clock."
_LEAST_COVERAGE = 0.4


class AgreementPanel(QWidget):
    def __init__(self, document: Document, viewport: Viewport) -> None:
        super().__init__()
        self._document = document
        self.message = plain_label("Measuring…", tone="muted", wrap=True)
        self.view = AgreementView(viewport)
        self.view.hide()
        layout = QVBoxLayout(self)
        layout.addWidget(self.message)
        layout.addWidget(self.view, 1)
        layout.addStretch()
        self._refresher = Refresher(self, "Measuring the agreement", self._prepare, pause_ms=80)
        self._refresher.ready.connect(self._show)
        self._refresher.failed.connect(self._show_instead)
        document.changed.connect(self._refresher.request)
        document.recording_changed.connect(self._refresher.request)

    @property
    def is_up_to_date(self) -> bool:
        return self._refresher.is_idle

    def showEvent(self, event: QShowEvent) -> None:
        super().showEvent(event)
        self._refresher.request()

    def _prepare(self) -> Work | None:
        night, labels = self._document.night, self._document.labels
        if not self.isVisible():
            return None
        if not (len(labels.beats(R_TRACK)) and len(labels.beats(J_TRACK))):
            no_j = _NO_J if night.has_bcg else _NO_BCG
            self._show_instead(no_j if len(labels.beats(R_TRACK)) else _NO_R)
            return None

        def measure(progress: Progress) -> tuple[AgreementReport, float, float]:
            agreement = night.agreement
            coverage = agreement.intervals_ms.statistics().coverage
            return AgreementReport.of(agreement, "ECG", "BCG"), agreement.delay_s, coverage

        return measure

    def _show(self, result: tuple[AgreementReport, float, float]) -> None:
        report, delay_s, coverage = result
        apart = math.isnan(delay_s) or not coverage >= _LEAST_COVERAGE
        text = _APART if apart else f"The BCG against the ECG. J follows R by {1000 * delay_s:.0f} ms."
        set_message(self.message, text, "warning" if apart else "muted")
        self.view.show()
        self.view.show_report(report)

    def _show_instead(self, text: str) -> None:
        set_message(self.message, text, "muted")
        self.view.hide()
