"""What a person does to beats. Each verb returns the change, and applies nothing."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from bcgview.core.beat_types import ECTOPIC
from bcgview.core.beats import J_TRACK, R_TRACK, Beats, BeatType, Origin, distance_to_nearest_s
from bcgview.core.errors import UserError
from bcgview.core.labels import NO_BEATS, Change, Labels, TrackChange
from bcgview.core.pairing import pair_r_with_j
from bcgview.core.segments import Segment, SegmentKind

SAME_BEAT_S = 0.2
"""No heart beats twice within this time, so two marks this close are one beat."""
_SAME_WAVE_S = 0.1


def counted(beats: Beats, track: str) -> str:
    return f"{track}-peak" if len(beats) == 1 else f"{len(beats):,} {track}-peaks"


def add_beat(labels: Labels, track: str, time_s: float, author: str) -> Change:
    """A mark right beside the new one gives way to it, and hands over its type."""
    beats = labels.beats(track)
    replaced = beats.between(time_s - SAME_BEAT_S, time_s + SAME_BEAT_S)
    beat_type = replaced.nearest(time_s).type if len(replaced) else BeatType.NORMAL
    added = Beats.at([time_s], 1.0, beat_type, Origin.HUMAN, author)
    return Change(f"{'Move' if len(replaced) else 'Add'} {track}-peak", (TrackChange(track, replaced, added),))


def delete_beats(labels: Labels, track: str, beats: Beats, author: str) -> Change:
    return Change(
        f"Delete {counted(beats, track)}",
        (TrackChange(track, beats, NO_BEATS),),
        segments_added=_deletion_marks(labels, track, _around(beats), author),
    )


def delete_range(labels: Labels, track: str, start_s: float, end_s: float, author: str) -> Change:
    """The whole range stays empty when a detector runs again, wherever in it the new beats fall."""
    beats = labels.beats(track).between(start_s, end_s)
    if not len(beats):
        return Change("")
    return Change(
        f"Delete {counted(beats, track)}",
        (TrackChange(track, beats, NO_BEATS),),
        segments_added=_deletion_marks(labels, track, [(start_s, end_s)], author),
    )


def move_beats(labels: Labels, track: str, beats: Beats, to_s: ArrayLike, author: str) -> Change:
    """Automatic marks at the new place give way; a person's do not."""
    moved = beats.changed(time_s=to_s).decided_by(author)
    if len(beats) == 1:  # Many that move together keep the spacing that the ECG may have given them.
        moved = moved.changed(origin=Origin.HUMAN)
    others = labels.beats(track).without(beats)
    hit = others[distance_to_nearest_s(moved.time_s, others.time_s) < _SAME_WAVE_S]
    if hit.is_decided.any() or len(moved) < len(beats):
        raise UserError("A corrected beat is already there. Delete one of the two first.")
    left_behind = beats[distance_to_nearest_s(moved.time_s, beats.time_s) >= SAME_BEAT_S]
    return Change(
        f"Move {counted(beats, track)}",
        (TrackChange(track, beats.merged(hit), moved),),
        segments_added=_deletion_marks(labels, track, _around(left_behind), author),
    )


def retype_beats(track: str, beats: Beats, beat_type: BeatType, author: str) -> Change:
    typed = beats.changed(type=beat_type).decided_by(author)
    name = "PVC" if beat_type is BeatType.PVC else beat_type.label.replace("-", " ")
    return Change(f"Mark {counted(beats, track)} as {name}", (TrackChange(track, beats, typed),))


def retype_heartbeats(labels: Labels, track: str, beats: Beats, beat_type: BeatType, author: str) -> Change:
    """A person's word on a J-peak also replaces what a detector said against it on the ECG."""
    change, r, j = retype_beats(track, beats, beat_type, author), labels.beats(R_TRACK), labels.beats(J_TRACK)
    r_index, j_index = pair_r_with_j(r.time_s, j.time_s)
    partners = r[r_index[np.isin(j.time_s[j_index], beats.time_s) & (track == J_TRACK)]]
    wrong = partners[(partners.origin == Origin.AUTO) & np.isin(partners.type, ECTOPIC) & (partners.type != beat_type)]
    if not len(wrong):
        return change
    return replace(change, tracks=change.tracks + retype_beats(R_TRACK, wrong, beat_type, author).tracks)


def _around(beats: Beats) -> Iterable[tuple[float, float]]:
    return np.add.outer(beats.time_s, (-_SAME_WAVE_S, _SAME_WAVE_S)).tolist()


def _deletion_marks(
    labels: Labels, track: str, stretches: Iterable[tuple[float, float]], author: str
) -> tuple[Segment, ...]:
    marks = {Segment(start_s, end_s, SegmentKind.DELETED, author=author, track=track) for start_s, end_s in stretches}
    return tuple(sorted(mark for mark in marks if mark not in labels.segments))
