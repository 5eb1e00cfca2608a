"""Whether the report is signed, always in sight once it has been."""

from __future__ import annotations

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QPushButton

from bcgview.gui.common.refresher import Refresher, Work
from bcgview.gui.common.widgets import plain_tooltip, set_tone
from bcgview.gui.editing.document import Document
from bcgview.report.signoff import SIGNATURE, SignOff, State, signoff_of

TONES = {State.DRAFT: "muted", State.SIGNED: "good", State.CHANGED: "warning"}


class SignOffBadge(QPushButton):
    def __init__(self, document: Document) -> None:
        super().__init__()
        self.setObjectName("signal_verdict")
        self.setFocusPolicy(Qt.FocusPolicy.TabFocus)
        self._document = document
        self.refresher = Refresher(self, "Checking the signature", self._prepare)
        self.refresher.ready.connect(self._show)
        for changed in (document.changed, document.recording_changed, document.report_typed):
            changed.connect(self.refresher.request)
        self.hide()
        self.refresher.request()

    def _prepare(self) -> Work | None:
        recording, labels, typed = self._document.recording, self._document.labels, self._document.project.report_fields
        if SIGNATURE not in labels.records:
            self.hide()
            return None
        return lambda progress: signoff_of(recording, labels, typed)

    def _show(self, signoff: SignOff) -> None:
        self.setText(signoff.state.capitalize())
        self.setToolTip(plain_tooltip(signoff.text))
        set_tone(self, TONES[signoff.state])
        self.show()
