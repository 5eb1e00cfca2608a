"""The user's verbs on spans, aimed at the selected span, else the selected range, else the page."""

from __future__ import annotations

from dataclasses import replace

from bcgview.core import span_edits
from bcgview.core.beats import J_TRACK, R_TRACK
from bcgview.core.errors import UserError
from bcgview.core.merges import with_freed_beats
from bcgview.core.segments import Segment, SegmentKind
from bcgview.core.timetext import format_duration
from bcgview.gui.common.widgets import ask
from bcgview.gui.dialogs.span_dialog import ask_span
from bcgview.gui.editing.cursor import LONGEST_EDITABLE_PAGE_S
from bcgview.gui.editing.detection import Detection
from bcgview.gui.editing.navigator import Navigator
from bcgview.gui.traces.canvas import TraceCanvas


class SpanEditor:
    def __init__(self, canvas: TraceCanvas, navigator: Navigator, detection: Detection) -> None:
        self._parent, self._document, self._viewport = canvas, canvas.document, canvas.page
        self._display, self._cursor = canvas.display, canvas.time_cursor
        self._navigator, self._detection = navigator, detection

    def mark(self, kind: SegmentKind) -> None:
        span: Segment | None = Segment(*self._scope_s(), kind, author=self._document.rater)
        if span and kind.traits.texts is not None:
            span = ask_span(self._parent, span, self._viewport)
        if span and self._document.commit(span_edits.add_span(self._document.labels, span)):
            self._navigator.clear_selection()

    def edit(self) -> None:
        old = self._selected_span()
        if new := ask_span(self._parent, old, self._viewport):
            self.alter(old, new)

    def alter(self, old: Segment, new: Segment) -> None:
        if old not in self._document.labels.segments or new == old:
            return
        change = span_edits.alter_span(self._document.labels, old, replace(new, author=self._document.rater))
        if self._document.commit(with_freed_beats(self._document.labels, change)):
            same = (span for span in change.segments_added if (span.start_s, span.kind) == (new.start_s, new.kind))
            self._cursor.select_span(next(same, None))

    def delete(self) -> None:
        document = self._document
        change = span_edits.delete_span(document.labels, self._selected_span(), document.rater)
        document.commit(with_freed_beats(document.labels, change))

    def review_and_move_on(self) -> str:
        """Gives what to tell the user, if there is no next page to move on to."""
        document, viewport = self._document, self._viewport
        whole_page = not (self._cursor.span or viewport.range_in_view)
        start_s, end_s = self._scope_s()
        shown_tracks = {view.track for view in self._display.visible}
        if self._display.first_of(J_TRACK) and J_TRACK not in shown_tracks:
            raise UserError("The BCG is hidden. Show it, under View ▸ Channels, to review its beats.")
        if self._detection.is_expected and not len(document.labels.beats(J_TRACK).between(start_s, end_s)):
            raise UserError("The beats here are still being detected. Wait for them, or cancel the detection.")
        off_page = start_s < viewport.start_s or end_s > viewport.end_s
        if off_page or (whole_page and viewport.width_s > LONGEST_EDITABLE_PAGE_S):
            question = (
                f"Mark all {format_duration(end_s - start_s)} as reviewed? Not every beat in it can be seen now, "
                "and reviewed beats count as the truth."
            )
            if not ask(self._parent, "Mark as reviewed", question, ["Mark as reviewed"]):
                return ""
        change = span_edits.mark_reviewed(document.labels, start_s, end_s, document.rater, R_TRACK in shown_tracks)
        if change and not document.commit(change):
            return ""
        self._navigator.clear_selection()
        if whole_page:
            self._navigator.turn_page(1)
        else:
            viewport.reveal(end_s)
            self._cursor.pin(end_s)
        if not len(self._navigator.unreviewed_starts_s()):
            return "All beats are reviewed. File ▸ Export writes them."
        return "That was the end. T goes to what is left to review." * (end_s >= viewport.duration_s)

    def unreview(self) -> None:
        change = span_edits.unmark_reviewed(self._document.labels, *self._scope_s())
        if not change:
            raise UserError("Nothing here is marked as reviewed.")
        self._document.commit(change)

    def _selected_span(self) -> Segment:
        if self._cursor.span is None:
            raise UserError("No span is selected. Click one in the top row, or press L.")
        return self._cursor.span

    def _scope_s(self) -> tuple[float, float]:
        span = self._cursor.span
        if span and span.end_s > span.start_s:
            return span.start_s, span.end_s
        return self._viewport.range_in_view or (self._viewport.start_s, self._viewport.end_s)
