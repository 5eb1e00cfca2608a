"""What a person does to a whole group of beats, beyond the verbs of `core.beat_edits`."""

from __future__ import annotations

import numpy as np

from bcgview.analysis.landmarks import settle_on_wave
from bcgview.core.beat_edits import counted, move_beats
from bcgview.core.beats import Beats
from bcgview.core.errors import UserError
from bcgview.core.labels import Change, Labels, TrackChange
from bcgview.core.progress import Progress, no_progress
from bcgview.core.recording import Channel

_SETTLING_REACH_S = 0.016


def accept_beats(track: str, beats: Beats, author: str) -> Change:
    """They become a person's, so that no detector moves them. No time is marked as reviewed: nobody saw the gaps."""
    fresh = beats[~beats.is_decided]
    accepted = fresh.decided_by(author)
    return Change(f"Accept {counted(fresh, track)}", (TrackChange(track, fresh, accepted),))


def move_landmark(
    channel: Channel,
    labels: Labels,
    track: str,
    beats: Beats,
    by_s: float,
    author: str,
    progress: Progress = no_progress,
) -> Change:
    """Each beat settles where it best matches the others. One that would leave the signal stays where it is."""
    to_s = beats.time_s + by_s
    beats = beats[(to_s > channel.start_s + _SETTLING_REACH_S) & (to_s < channel.end_s - _SETTLING_REACH_S)]
    if not len(beats):
        raise UserError("That would move the beats out of the recording.")
    to_s = settle_on_wave(channel, beats.time_s + by_s, _SETTLING_REACH_S, progress)
    return move_beats(labels, track, beats, to_s - np.median(to_s - beats.time_s - by_s), author)
