"""Movement, an empty bed and unreadable stretches, judged second by second."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from bcgview.analysis.bands import CARDIAC_FS, Bands, bands_of
from bcgview.analysis.intervals import beat_intervals, running_median
from bcgview.analysis.silence import silences_of
from bcgview.core.arrays import Floats, Mask
from bcgview.core.beats import Beats, Origin
from bcgview.core.progress import Progress, no_progress, part_of
from bcgview.core.recording import Recording, Role
from bcgview.core.segments import NO_HEARTBEAT, Segment, SegmentKind
from bcgview.core.stretches import inside, true_runs

AUTHOR = "quality"

# Levels are standard deviations of the cardiac band, against the sleeper's usual one at that time.
_STIRRING = 1.5
_MOVING = 2.25
_JOLT = 4.0
_VIOLENT = 12.0
_FAINT = 0.2
_SILENT = 0.06
_CLIPPED_SHARE = 0.02
_USUAL_OVER_S = 91
_SHORTEST_EMPTY_S = 8
_SHORTEST_UNREADABLE_S = 5
_SHORTEST_STILL_S = 3
_LEAVING_S = 10
_SHORTEST_REST_S = 4
_SHORTEST_MILD_S = 6
_SILENT_STEPS = 1.5

_SHAPE_REACH = np.arange(-12, 20)
_LIKENESS_BEATS = 9


def find_quality_spans(recording: Recording, j_beats: Beats, progress: Progress = no_progress) -> list[Segment]:
    """Spans on whole seconds that never overlap, from the BCG channels and the beats of the whole recording."""
    channels = bands_of(recording.with_role(Role.BCG), recording.duration_s, part_of(progress, 0.0, 0.9))
    channels = [bands for bands in channels if np.isfinite(bands.level).any()]
    # A dead channel says nothing about the bed while another is alive.
    channels = [bands for bands in channels if np.nanmax(bands.level) > 0] or channels
    if not channels:
        return []
    present = np.isfinite([bands.level for bands in channels]).any(axis=0)
    patterned, likely, readable = _beat_pattern(channels, j_beats.between(0, recording.duration_s))
    clipped = np.max([bands.clipped for bands in channels], axis=0) >= _CLIPPED_SHARE
    # The fainter the signal, the clearer its beats must be to show that someone is there.
    silent = (_loudest(_levels(channels, patterned)) < _SILENT) & ~patterned
    occupied = likely & ~silent
    moving: Mask = np.zeros_like(occupied)
    # Movements raise the usual level of a restless stretch, so it is taken again without them.
    for _ in range(2):
        levels = _levels(channels, occupied & ~moving)
        level = np.nansum(levels, axis=0) / np.maximum(np.isfinite(levels).sum(axis=0), 1)
        moving = _movement(level, clipped) & present
    # A movement is of type 1 only where it stays mild for a while.
    mild = _lasting(moving & ~((level >= _VIOLENT) | clipped), _SHORTEST_MILD_S)
    violent = _runs_with(moving, (level >= _VIOLENT) | clipped) & ~mild
    silent |= (_loudest(levels) < _FAINT) & ~likely
    # A signal on the rail is as quiet as an empty bed, whoever lies there.
    railed = np.min([np.where(np.isfinite(bands.level), bands.railed, True) for bands in channels], axis=0)
    empty = _lasting(_bridged(silent, _SHORTEST_EMPTY_S) & ~(moving | railed) & present, _SHORTEST_EMPTY_S)
    still, beside = _without_a_heart(recording, j_beats, len(empty))
    empty = _left(empty & ~_runs_with(empty, still), occupied, moving | ~present)
    unreadable = _lasting((railed | ~readable) & ~(moving | empty) & present, _SHORTEST_UNREADABLE_S)
    still &= ~moving & present
    unreadable &= ~(still | (beside & ~railed))
    progress(1.0)
    return sorted(
        Segment(float(first), min(float(stop), recording.duration_s), kind, text, Origin.AUTO, AUTHOR)
        for kind, text, mask in (
            (SegmentKind.MOTION_1, "", moving & ~violent),
            (SegmentKind.MOTION_2, "", violent),
            (SegmentKind.EMPTY_BED, "", empty),
            (SegmentKind.UNREADABLE, "", unreadable),
            # So that what a detector made of the noise is kept out.
            (SegmentKind.UNREADABLE, NO_HEARTBEAT, still),
        )
        for first, stop in true_runs(mask)
    )


def _without_a_heart(recording: Recording, j_beats: Beats, seconds: int) -> tuple[Mask, Mask]:
    """The whole seconds inside a silence, and those with the beats at its ends."""
    rows = silences_of(recording, j_beats)
    rows = rows[np.diff(rows)[:, 0] >= _SHORTEST_STILL_S]
    middle_s = np.arange(seconds) + 0.5
    still = inside(rows + np.array([0.6, -0.6]), middle_s)
    return still, inside(rows + np.array([-0.5, 0.5]), middle_s) & ~still


def _left(empty: Mask, occupied: Mask, stirred: Mask) -> Mask:
    """Nobody leaves a bed without moving: since the last heartbeats there must be a movement, or a gap."""
    kept, occupied_at = empty.copy(), np.flatnonzero(occupied & ~empty)
    for first, stop in true_runs(empty):
        if before := np.searchsorted(occupied_at, first):
            kept[first:stop] = stirred[max(occupied_at[before - 1] - _LEAVING_S, 0) : first + 1].any()
    return kept


def _beat_pattern(channels: Sequence[Bands], beats: Beats) -> tuple[Mask, Mask, Mask]:
    """The seconds that surely hold a heartbeat, those that likely do, and those whose beats are good enough to use.

    Some detectors mark beats in anything, so a beat must also look like its neighbours.
    """
    likeness = np.max([_likeness(bands.cardiac, beats.time_s) for bands in channels], axis=0)
    confidence = running_median(np.nan_to_num(beats.confidence, nan=0.5), _LIKENESS_BEATS)
    sure = (likeness >= 0.75) | ((confidence >= 0.8) & (likeness >= 0.55))
    likely = sure | ((confidence >= 0.8) & (likeness >= 0.4))
    usable = sure | (confidence > 0.5) | ((confidence == 0.5) & (likeness >= 0.4))
    middle_s = np.arange(len(channels[0].level)) + 0.5

    def seconds_among(chosen: Mask) -> Mask:
        intervals = beat_intervals(beats.time_s[chosen])
        return inside(np.column_stack([intervals.start_s - 0.5, intervals.end_s + 0.5]), middle_s)

    surely, probably = (_lasting(seconds_among(chosen), _SHORTEST_EMPTY_S) for chosen in (sure, likely))
    return surely, probably, seconds_among(usable)


def _likeness(cardiac: NDArray[np.float32], time_s: Floats) -> Floats:
    """Around each beat, the median correlation of a beat with the mean of its neighbours."""
    from scipy import ndimage

    if len(time_s) < 3:
        return np.zeros(len(time_s))
    shapes = ndimage.map_coordinates(cardiac, [np.add.outer(time_s * CARDIAC_FS, _SHAPE_REACH)], order=1)
    shapes /= np.linalg.norm(shapes, axis=1, keepdims=True) + 1e-20
    others = _LIKENESS_BEATS * ndimage.uniform_filter1d(shapes, _LIKENESS_BEATS, axis=0, mode="constant") - shapes
    correlation = (shapes * others).sum(axis=1) / (np.linalg.norm(others, axis=1) + 1e-3)
    return running_median(correlation.astype(np.float64), _LIKENESS_BEATS)


def _levels(channels: Sequence[Bands], calm: Mask) -> Floats:
    return np.array([_against_usual(bands, calm) for bands in channels])


def _loudest(levels: Floats) -> Floats:
    return running_median(np.nan_to_num(levels).max(axis=0), 5)


def _against_usual(bands: Bands, calm: Mask) -> Floats:
    """Each second's level over the usual one, which follows changes of posture but not movements or absences."""
    from scipy import ndimage

    # The louder of two seconds, because a slow heart leaves some seconds without a beat.
    peak = ndimage.maximum_filter1d(np.nan_to_num(bands.level), 2)
    known = np.isfinite(bands.level)
    quiet = np.flatnonzero(calm & known & (peak > 0))
    if len(quiet):
        return bands.level / np.interp(np.arange(len(peak)), quiet, running_median(peak[quiet], _USUAL_OVER_S))
    # With no heartbeat to compare with, only a signal that hardly leaves one step of the converter is silent.
    return bands.level / max(float(np.median(peak[known])), _SILENT_STEPS * bands.step / _FAINT)


def _movement(level: Floats, clipped: Mask) -> Mask:
    """One loud second may be a strong beat, so a movement takes two in a row or a jolt."""
    raised = level >= _STIRRING
    lasting = (level >= _MOVING) & (np.r_[raised[1:], False] | np.r_[False, raised[:-1]])
    core = lasting | (level >= _JOLT) | (clipped & raised)
    moving = _runs_with(_bridged(raised, 2), core)
    with_edges = moving | np.r_[moving[1:], False] | np.r_[False, moving[:-1]]
    return _bridged(with_edges, _SHORTEST_REST_S)


def _runs_with(mask: Mask, wanted: Mask) -> Mask:
    """The runs that hold a wanted second."""
    kept = mask.copy()
    for first, stop in true_runs(mask):
        kept[first:stop] = wanted[first:stop].any()
    return kept


def _lasting(mask: Mask, shortest: int) -> Mask:
    """Without the runs that are too short."""
    kept = mask.copy()
    runs = true_runs(mask)
    for first, stop in runs[np.diff(runs)[:, 0] < shortest]:
        kept[first:stop] = False
    return kept


def _bridged(mask: Mask, shortest: int) -> Mask:
    """With the holes between runs filled if they are too short."""
    padding = np.ones(shortest, bool)
    return ~_lasting(np.r_[padding, ~mask, padding], shortest)[shortest:-shortest]
