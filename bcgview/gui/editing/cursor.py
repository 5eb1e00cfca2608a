"""The one cursor, and the beat or span that the next key will act on."""

from __future__ import annotations

from PySide6.QtCore import QObject, Signal

from bcgview.core.beats import J_TRACK, Beats
from bcgview.core.labels import NO_BEATS, Labels
from bcgview.core.segments import Segment
from bcgview.gui.editing.display import ChannelView
from bcgview.gui.editing.viewport import Viewport

LONGEST_EDITABLE_PAGE_S = 150.0
"""On a longer page single beats cannot be told apart."""
_REACH_S = 0.25


class Cursor(QObject):
    """It follows the pointer over the traces, and otherwise rests where a click or a key pinned it.

    So a key acts on what the pointer is over, and a toolbar button on what was clicked.
    """

    moved = Signal()

    def __init__(self, viewport: Viewport, view: ChannelView, parent: QObject | None = None) -> None:
        super().__init__(parent)
        self._viewport = viewport
        self._pinned = (viewport.start_s, view)
        self._hover: tuple[float, ChannelView] | None = None
        self._page_s = (viewport.start_s, viewport.width_s)
        self.span: Segment | None = None
        """The selected span."""
        viewport.moved.connect(self._stay_in_view)

    @property
    def time_s(self) -> float:
        return (self._hover or self._pinned)[0]

    @property
    def pinned_s(self) -> float:
        return self._pinned[0]

    @property
    def pinned_view(self) -> ChannelView:
        return self._pinned[1]

    @property
    def view(self) -> ChannelView:
        return (self._hover or self._pinned)[1]

    @property
    def track(self) -> str:
        return self.view.track or J_TRACK

    def beat(self, labels: Labels) -> Beats:
        """The ringed beat, or none."""
        viewport = self._viewport
        if viewport.width_s > LONGEST_EDITABLE_PAGE_S:
            return NO_BEATS
        in_view = labels.beats(self.track).between(viewport.start_s, viewport.end_s)
        return in_view.nearest(self.time_s, _REACH_S)

    def pin(self, time_s: float, view: ChannelView | None = None) -> None:
        self._pinned = (min(max(time_s, 0.0), self._viewport.duration_s), view or self.view)
        self._hover = None
        self.moved.emit()

    def hover(self, time_s: float, view: ChannelView | None) -> None:
        self._hover = (time_s, view or self._pinned[1])
        self.moved.emit()

    def leave(self) -> None:
        self._hover = None
        self.moved.emit()

    def select_span(self, span: Segment | None) -> None:
        self.span = span
        self.moved.emit()

    def _stay_in_view(self) -> None:
        """No key may act on something that is off the screen."""
        viewport = self._viewport
        if self._hover:
            share = (self._hover[0] - self._page_s[0]) / self._page_s[1]
            self._hover = (viewport.start_s + share * viewport.width_s, self._hover[1])
        if not viewport.start_s <= self._pinned[0] <= viewport.end_s:
            self._pinned = (viewport.start_s, self._pinned[1])
        if self.span and not (self.span.start_s <= viewport.end_s and self.span.end_s >= viewport.start_s):
            self.span = None
        self._page_s = (viewport.start_s, viewport.width_s)
        self.moved.emit()
