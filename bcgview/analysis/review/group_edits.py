"""What a person does to a whole group of beats, beyond the verbs of `core.beat_edits`."""

from __future__ import annotations

from bcgview.core.beat_edits import counted, move_beats
from bcgview.core.beats import Beats
from bcgview.core.errors import UserError
from bcgview.core.labels import Change, Labels, TrackChange
from bcgview.core.recording import Channel


def accept_beats(track: str, beats: Beats, author: str) -> Change:
    """They become a person's, so that no detector moves them. No time is marked as reviewed: nobody saw the gaps."""
    fresh = beats[~beats.is_decided]
    accepted = fresh.decided_by(author)
    return Change(f"Accept {counted(fresh, track)}", (TrackChange(track, fresh, accepted),))


def move_landmark(channel: Channel, labels: Labels, track: str, beats: Beats, by_s: float, author: str) -> Change:
    """All move as far, which keeps their timing. One that would leave the signal stays where it is."""
    to_s = beats.time_s + by_s
    beats = beats[(to_s > channel.start_s) & (to_s < channel.end_s)]
    if not len(beats):
        raise UserError("That would move the beats out of the recording.")
    return move_beats(labels, track, beats, beats.time_s + by_s, author)
