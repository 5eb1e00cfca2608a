"""The one place on the traces that is up for a verdict."""

from __future__ import annotations

from PySide6.QtCore import QObject, Signal

from bcgview.gui.editing.overlays import Overlays, Proposal


class Spotlight(QObject):
    """The queue and the findings share their keys, so each steps back when the other shows a place."""

    taken = Signal()

    def __init__(self, overlays: Overlays, parent: QObject) -> None:
        super().__init__(parent)
        self._overlays = overlays
        self._shown: Proposal | None = None
        overlays.proposal_changed.connect(self._follow)

    def show(self, proposal: Proposal | None) -> None:
        self._shown = proposal
        self._overlays.show_proposal(proposal)

    def leave(self) -> None:
        if self._shown:
            self.show(None)

    def _follow(self) -> None:
        if self._overlays.proposal is not self._shown:
            self._shown = None
            self.taken.emit()
