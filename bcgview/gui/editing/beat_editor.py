"""The user's verbs on beats, aimed by the cursor and the selected range."""

from __future__ import annotations

from contextlib import suppress

from PySide6.QtWidgets import QInputDialog, QWidget

from bcgview.analysis import landmarks
from bcgview.core import beat_edits, merges
from bcgview.core.beats import J_TRACK, R_TRACK, Beats, BeatType
from bcgview.core.errors import Cancelled, UserError
from bcgview.core.labels import NO_BEATS
from bcgview.gui.common.preferences import Preferences
from bcgview.gui.common.widgets import ask, wait_for
from bcgview.gui.editing.cursor import LONGEST_EDITABLE_PAGE_S, Cursor
from bcgview.gui.editing.display import ChannelView, Display
from bcgview.gui.editing.document import Document
from bcgview.gui.editing.viewport import Viewport

_NUDGE_S = 0.002
_DRAG_SNAP_PX = 6.0
_LONGEST_DRAG_SNAP_S = 0.04
_SAME_LANDMARK_S = 0.012
_FEWEST_TO_COMPARE = 3


class BeatEditor:
    """Each verb raises UserError, with a hint, when there is nothing for it to act on."""

    def __init__(
        self,
        parent: QWidget,
        document: Document,
        viewport: Viewport,
        display: Display,
        cursor: Cursor,
        preferences: Preferences,
    ) -> None:
        self._parent, self._document, self._viewport = parent, document, viewport
        self._display, self._cursor, self._preferences = display, cursor, preferences

    def add(self) -> None:
        view, labels, time_s = self._cursor.view, self._document.labels, self._cursor.time_s
        if view.track is None:
            raise UserError(f"{view.channel.name} is neither ECG nor BCG. Point at one of those to add a beat.")
        if self._viewport.width_s > LONGEST_EDITABLE_PAGE_S:
            raise UserError("Zoom in to add a beat.")
        if self._preferences.snap:
            time_s = landmarks.snap_to_beat(view.waves, time_s, labels.beats(view.track).time_s, not view.inverted)
        time_s = self._in_recording(time_s)
        if self._document.commit(beat_edits.add_beat(labels, view.track, time_s, self._document.rater)):
            self._cursor.pin(time_s)

    def delete(self) -> None:
        document, track, targets = self._document, self._cursor.track, self._targets()
        if selected := self._viewport.range_in_view:
            document.commit(beat_edits.delete_range(document.labels, track, *selected, document.rater))
        else:
            document.commit(beat_edits.delete_beats(document.labels, track, targets, document.rater))

    def retype(self, beat_type: BeatType) -> None:
        document, track = self._document, self._cursor.track
        document.commit(
            beat_edits.retype_heartbeats(document.labels, track, self._targets(), beat_type, document.rater)
        )

    def nudge(self, direction: int) -> None:
        self._shift(self._targets(), direction * _NUDGE_S)

    def hop(self, direction: int) -> None:
        """To the next peak or trough. A range moves as far as its middle beat does."""
        beats = self._targets()
        time_s = float(beats.time_s[len(beats) // 2])
        self._shift(beats, landmarks.next_turn(self._cursor.view.waves, time_s, direction) - time_s)

    def ask_and_shift(self) -> None:
        beats = self._targets()
        question = f"Shift {beat_edits.counted(beats, self._cursor.track)} later by (ms; negative is earlier):"
        by_ms, accepted = QInputDialog.getDouble(self._parent, "Shift beats", question, 0, -5000, 5000, 1)
        if accepted and by_ms:
            self._shift(beats, by_ms / 1000)

    def drop_time_s(self, time_s: float, px_per_s: float) -> float:
        """Where a dragged beat lands. It takes any peak or trough, since the neighbours may be on the wrong one."""
        if self._preferences.snap:
            reach_s = min(_DRAG_SNAP_PX / px_per_s, _LONGEST_DRAG_SNAP_S)
            time_s = landmarks.snap_to_turn(self._cursor.view.waves, time_s, reach_s)
        return self._in_recording(time_s)

    def move(self, beats: Beats, to_s: float) -> None:
        # A detector may have finished, and replaced the beat, while it was being dragged.
        current = self._document.labels.beats(self._cursor.track).nearest(float(beats.time_s[0]), 0.05)
        if len(current):
            self._shift(current, to_s - float(current.time_s[0]))

    def move_all_alike(self) -> None:
        """Move the unconfirmed beats, of the range or of the whole recording, to the wave that this one is on."""
        labels, track, waves = self._document.labels, self._cursor.track, self._cursor.view.waves
        example = self._cursor.beat(labels)
        if not len(example):
            raise UserError("Move one beat to the right wave first; then press M with the cursor on it.")
        unconfirmed = labels.beats(track)[~labels.is_confirmed(track)]
        others = unconfirmed if len(unconfirmed) >= _FEWEST_TO_COMPARE else labels.beats(track).without(example)
        offset_s = landmarks.offset_from_neighbours_s(waves, float(example.time_s[0]), others.time_s)
        if abs(offset_s) < _SAME_LANDMARK_S:
            raise UserError("This beat is on the same wave as the others. Move it to the right wave, then press M.")
        beats = unconfirmed.between(*self._scope_s()).merged(self._reviewed_to_move(example, offset_s))
        beats = beats.between(-offset_s + 0.03, self._viewport.duration_s - offset_s - 0.03)
        to_s = wait_for(
            self._parent,
            "Moving the beats",
            lambda progress: landmarks.shifted_to_wave(waves, beats.time_s, offset_s, progress),
        )
        if self._document.labels is not labels:
            raise UserError("The beats changed meanwhile, so nothing was moved. Press M again.")
        self._document.commit(merges.retime_beats(labels, track, beats, to_s))

    def propose_j_from_r(self) -> None:
        labels, view = self._document.labels, self._bcg_view()
        start_s, end_s = self._scope_s()
        r_beats = labels.beats(R_TRACK).between(start_s - 30, end_s + 30)
        confirmed_s = labels.confirmed(J_TRACK).time_s
        proposed = wait_for(
            self._parent,
            "Proposing J-peaks",
            lambda progress: landmarks.propose_j_from_r(view.waves, r_beats, confirmed_s, not view.inverted, progress),
        )
        change = merges.merge_beats(self._document.labels, J_TRACK, proposed, start_s, end_s, "Propose J from R")
        if not self._document.commit(change) and not change:
            raise UserError("Nothing to propose: these J-peaks are already proposed, corrected or reviewed.")

    def _reviewed_to_move(self, example: Beats, offset_s: float) -> Beats:
        """Reviewed beats on the wave that the others are leaving would silently spoil intervals and training."""
        labels, track = self._document.labels, self._cursor.track
        reviewed = labels.confirmed(track).between(*self._scope_s())
        reviewed = reviewed[~reviewed.is_decided]
        if not len(reviewed):
            return reviewed
        with suppress(UserError):  # Too few or too unlike to tell, so ask.
            theirs_s = landmarks.offset_from_neighbours_s(self._cursor.view.waves, example.time_s[0], reviewed.time_s)
            if abs(theirs_s - offset_s) > abs(theirs_s):
                return NO_BEATS
        question = f"The reviewed {beat_edits.counted(reviewed, track)} would stay behind on the old wave."
        answer = ask(self._parent, "Move all like this one", question, ["Move those too", "Leave those"])
        if answer is None:
            raise Cancelled
        return reviewed if answer == "Move those too" else NO_BEATS

    def _bcg_view(self) -> ChannelView:
        view = self._cursor.view if self._cursor.view.track == J_TRACK else self._display.first_of(J_TRACK)
        if view is None:
            raise UserError("This recording has no BCG channel. Give one that role in File ▸ Channels and rate.")
        return view

    def _scope_s(self) -> tuple[float, float]:
        return self._viewport.range_in_view or (0.0, self._viewport.duration_s)

    def _targets(self) -> Beats:
        labels, track, selected = self._document.labels, self._cursor.track, self._viewport.range_in_view
        beats = labels.beats(track).between(*selected) if selected else self._cursor.beat(labels)
        if not len(beats):
            where = "in the selected range" if selected else "at the cursor"
            raise UserError(f"There is no {track}-peak {where}. Point at one, or step to it with ← and →.")
        return beats

    def _shift(self, beats: Beats, by_s: float) -> None:
        document, to_s = self._document, beats.time_s + by_s
        if to_s[0] < min(0, beats.time_s[0]) or to_s[-1] > max(self._viewport.duration_s, beats.time_s[-1]):
            raise UserError("That would move a beat out of the recording.")
        if not document.commit(beat_edits.move_beats(document.labels, self._cursor.track, beats, to_s, document.rater)):
            return
        if selected := self._viewport.range_in_view:
            self._viewport.select_range(selected[0] + by_s, selected[1] + by_s)
        else:
            self._cursor.pin(float(to_s[0]))

    def _in_recording(self, time_s: float) -> float:
        return min(max(time_s, 0.0), self._viewport.duration_s - 1e-6)
