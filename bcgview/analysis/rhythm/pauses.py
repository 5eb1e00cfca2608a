"""Stretches without a heartbeat that no exit, movement or gap explains, and whether breathing went on in them."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from bcgview.analysis.clarity import are_silent
from bcgview.analysis.effort import Effort
from bcgview.analysis.intervals import gaps_of
from bcgview.analysis.lead import are_still
from bcgview.analysis.sanity import suspect_stretches
from bcgview.analysis.silence import silences_of
from bcgview.analysis.trust import LONGEST_PAUSE_S, is_given
from bcgview.analysis.vitals import Vitals
from bcgview.core.arrays import Floats, Mask
from bcgview.core.beats import J_TRACK, R_TRACK, Origin
from bcgview.core.findings import Finding, FindingKind
from bcgview.core.mending import Samples
from bcgview.core.recording import Role
from bcgview.core.segments import MOVEMENT_KINDS, UNUSABLE_KINDS, SegmentKind, extents
from bcgview.core.stretches import Stretches, covered_s, inside, overlapping

BREATHING_TEXTS = {True: "breathing went on", False: "breathing stopped", None: "breathing unknown"}
_LONGEST_DELAY_S = 0.55
_FIRST_LOOK_S = 10.0
_BESIDE_S = 1e-3
_NEIGHBOURS, _QRS_REACH_S, _LEAST_HEIGHT = 5, 0.08, 0.45
_BESIDE_FOR_S, _SETTLING_S, _WINDOW_S = 30.0, 1.5, 8.0
_SHORTEST_BREATH_S, _LONGEST_BREATH_S = 2.0, 6.0
_PEAK_WIDTH_HZ, _PLAIN_SHARE = 0.07, 0.6
_GOES_ON, _STOPPED = 0.5, 0.25
"""Of the usual depth."""


def find_pauses(vitals: Vitals, shortest_s: float) -> list[Finding]:
    """The ECG times them where it can. A silence on one track is no pause while the other has beats in it."""
    recording, labels = vitals.recording, vitals.labels
    if recording.is_beat_list and not recording.with_role(Role.ECG):
        # Under a low limit, each missed beat would be one.
        return []
    marked = extents(span for span in labels.segments if span.kind in UNUSABLE_KINDS and span.origin is not Origin.AUTO)
    silences = silences_of(recording, vitals.j.beats)
    silences = silences[~_meet(np.vstack([marked, suspect_stretches(recording, labels, J_TRACK)]), silences)]
    found = _of_ecg(vitals, shortest_s, silences)
    r_s = vitals.r.beats.time_s
    for rows in (silences[np.diff(silences)[:, 0] >= shortest_s], _between_j_peaks(vitals, shortest_s)):
        is_new = ~_hold(r_s, rows - (0.0, _LONGEST_DELAY_S)) & ~_meet(found, rows + np.array([0.6, -0.6]))
        found = np.vstack([found, rows[is_new]])
    return [Finding(FindingKind.PAUSE, start_s, end_s) for start_s, end_s in found.tolist()]


def with_breathing(pause: Finding, vitals: Vitals) -> Finding:
    text = BREATHING_TEXTS[_breathes(vitals.effort(), pause)]
    return replace(pause, text=text + ", no beat up to the end" * (pause.end_s > vitals.recording.duration_s - 0.2))


def _of_ecg(vitals: Vitals, shortest_s: float, silences: Stretches) -> Stretches:
    recording, labels, leads = vitals.recording, vitals.labels, vitals.recording.with_role(Role.ECG)
    r_s = vitals.r.beats.between(0, recording.duration_s).time_s
    # A heart that never starts again has no beat to end its pause.
    rows = _holes(
        np.r_[r_s, min(max(each.end_s for each in leads), recording.duration_s)] if leads else r_s, shortest_s
    )
    j_s = vitals.j.beats.time_s
    j_s = j_s[~inside(silences + np.array([_BESIDE_S, -_BESIDE_S]), j_s)]
    j_s = j_s[~inside(vitals.j.trust.no_rate, j_s)] if leads else j_s
    spans = labels.segments.stretches
    moved = [spans(*MOVEMENT_KINDS, SegmentKind.EMPTY_BED, origin=by) for by in (Origin.HUMAN, Origin.IMPORTED)]
    explained = np.vstack([gaps_of(recording, R_TRACK), suspect_stretches(recording, labels, R_TRACK), *moved])
    rows = rows[~_hold(j_s, rows + np.array([_LONGEST_DELAY_S, 0.0])) & ~_meet(explained, rows)]

    # Noise has its quiet seconds too.
    rows = rows[~inside(vitals.r.trust.doubtful, rows + np.array([-_BESIDE_S, _BESIDE_S])).all(axis=1)]

    # A long pause may well end in a jerk, so movement explains one only if it is there from the start.
    onsets = np.column_stack([rows[:, 0], rows[:, 0] + shortest_s]) if leads else rows
    is_calm = ~_meet(spans(*MOVEMENT_KINDS), onsets) & ~_meet(spans(SegmentKind.EMPTY_BED), rows)
    if not leads:
        # A strap drops out, and nothing shows that it did.
        is_calm &= (np.diff(rows)[:, 0] <= LONGEST_PAUSE_S) & ~_meet(vitals.r.trust.doubtful, rows)
    rows = rows[is_calm | _meet(silences, rows)]
    if len(rows) and rows[-1, 1] > max(r_s[-1], rows[-1, 0] + _FIRST_LOOK_S):
        # Hours that are not detected yet need not all be filtered to see that they hold beats.
        rows = rows if are_still(recording, rows[-1:, :1] + (0.0, _FIRST_LOOK_S))[0] else rows[:-1]
    kept = inside(labels.reviewed(R_TRACK), rows).all(axis=1) & (np.diff(rows)[:, 0] <= LONGEST_PAUSE_S)
    kept[~kept] = are_still(recording, rows[~kept])
    if not leads:
        return rows[kept]
    return np.reshape(
        [(_edge_s(vitals, start_s, -1), _edge_s(vitals, end_s, 1)) for start_s, end_s in rows[kept]], (-1, 2)
    )


def _edge_s(vitals: Vitals, at_s: float, side: int) -> float:
    """With no beat to compare it with, a detector may take a small step for one. The pause then reaches to the next."""
    beats = vitals.r.beats
    index = int(beats.time_s.searchsorted(at_s))
    near_s = beats.time_s[index::side][:_NEIGHBOURS]
    if len(near_s) < _NEIGHBOURS or near_s[0] != at_s or np.ptp(near_s) > _FIRST_LOOK_S or abs(near_s[1] - at_s) > 1:
        return at_s
    if beats.origin[index] != Origin.AUTO or inside(vitals.labels.reviewed(R_TRACK), at_s):
        return at_s
    heights = np.zeros(_NEIGHBOURS)
    for lead in vitals.recording.with_role(Role.ECG):
        parts = [lead.mended.cropped(each - _QRS_REACH_S, each + _QRS_REACH_S).samples for each in near_s]
        heights += np.nan_to_num([np.ptp(part) if len(part) else 0.0 for part in parts])
    return float(near_s[1]) if heights[0] < _LEAST_HEIGHT * heights[1:].min() else at_s


def _between_j_peaks(vitals: Vitals, shortest_s: float) -> Stretches:
    """What the marks alone show. A weak beat that the detector missed is no pause, unless a person has looked."""
    recording, beats = vitals.recording, vitals.j.beats
    rows = _holes(beats.between(0, recording.duration_s).time_s, shortest_s)
    rows = rows[(np.diff(rows)[:, 0] <= LONGEST_PAUSE_S) & ~overlapping(vitals.j.trust.no_beats, *rows.T)]
    vouched = vitals.labels.is_confirmed(J_TRACK) | is_given(beats)
    kept = vouched[beats.time_s.searchsorted(rows[:, 0])] & vouched[beats.time_s.searchsorted(rows[:, 1])]
    kept[~kept] = are_silent(recording, rows[~kept])
    return rows[kept]


def _holes(time_s: Floats, shortest_s: float) -> Stretches:
    first = np.flatnonzero(np.diff(time_s) >= shortest_s)
    return np.column_stack([time_s[first], time_s[first + 1]])


def _hold(time_s: Floats, rows: Stretches) -> Mask:
    return np.searchsorted(time_s, rows[:, 0], "right") < np.searchsorted(time_s, rows[:, 1])


def _meet(stretches: Stretches, rows: Stretches) -> Mask:
    return overlapping(stretches, rows[:, 0] + _BESIDE_S, rows[:, 1] - _BESIDE_S)


def _breathes(effort: Effort, pause: Finding) -> bool | None:
    """By the depth of the breathing wave against that beside the pause, if a sensor passes breathing there."""
    if (wave := effort.wave) is None:
        return None
    inner = wave.cropped(pause.start_s + _SETTLING_S, pause.end_s - _SETTLING_S).samples
    beside = ((pause.start_s - _BESIDE_FOR_S, pause.start_s), (pause.end_s, pause.end_s + _BESIDE_FOR_S))
    sides = [wave.cropped(*side).samples for side in beside if covered_s(effort.passed, *side) >= _BESIDE_FOR_S / 2]
    # A wave that is faint beside the pause is found there by averaging, and cannot be told from noise inside it.
    sides = [side for side in sides if np.isfinite(side).all() and _is_plain(side, wave.fs)]
    count = min(len(inner), round(_WINDOW_S * wave.fs))
    if not sides or count < _SHORTEST_BREATH_S * wave.fs or np.isnan(inner).any():
        return None
    depth, usual = _depth(inner, count), min(_depth(side, count) for side in sides)
    if depth > _GOES_ON * usual:
        return True if depth < usual / _GOES_ON and _is_plain(inner, wave.fs) else None
    # A shorter pause may lie between two breaths.
    return False if depth < _STOPPED * usual and pause.length_s >= _LONGEST_BREATH_S else None


def _is_plain(wave: Samples, fs: float) -> bool:
    from scipy import signal

    hz, power = signal.periodogram(wave, fs, "hann", detrend="linear")
    return bool(
        power[np.abs(hz - hz[power.argmax()]) <= max(_PEAK_WIDTH_HZ, 1.5 * hz[1])].sum() > _PLAIN_SHARE * power.sum()
    )


def _depth(wave: Samples, count: int) -> float:
    from scipy import signal

    windows = np.lib.stride_tricks.sliding_window_view(wave, count)[:: max(count // 4, 1)]
    return float(np.median(signal.detrend(windows).std(axis=1)))
