"""What one track, by itself, says of the rhythm."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from bcgview.analysis.intervals import LONGEST_INTERVAL_S, beat_intervals, excluded_stretches
from bcgview.analysis.rhythm.atria import p_wave_likeness, with_p_waves
from bcgview.analysis.rhythm.readable import are_unreadable
from bcgview.analysis.trust import Trust, trust_of
from bcgview.core.arrays import Floats
from bcgview.core.beat_types import pvc_chances
from bcgview.core.beats import J_TRACK, R_TRACK, Beats, BeatType
from bcgview.core.labels import Labels
from bcgview.core.progress import Progress
from bcgview.core.recording import Recording, Role
from bcgview.core.stretches import Stretches, inside, merge_stretches
from bcgview.plugin.api import EPOCH_S
from bcgview.plugin.catalog import DEFAULT_CLASSIFIER, find_classifier
from bcgview.plugin.description import DetectorInfo
from bcgview.plugin.runner import Classified, epoch_count, run_classifier

_SURE_ALONE = 0.7
_PLAIN_AMONG, _LEAST_PLAIN = 21, 0.25
"""Of so many beats, the share whose intervals must touch no PVC to be judged by themselves."""
_EDGE_REACH_S = 7.0
"""Under half an epoch, so that each epoch lies mostly in a span of its own label."""


def _no_rows() -> Floats:
    return np.empty((0, 2))


@dataclass(frozen=True, eq=False)
class Reading:
    label: NDArray[np.str_]
    """For each epoch, like `confidence`."""
    confidence: Floats
    pvcs: Floats = field(default_factory=_no_rows)
    """A row for each suspected PVC: its time and confidence."""
    af_chances: Floats = field(default_factory=_no_rows)
    """A row for each beat, if the classifier says so much: its time, and the chance that it is in AF."""
    is_typed: bool = False
    """Its beats' own types say which are PVCs, so that it has no need of suspects."""

    def af_edge_s(self, near_s: float, is_onset: bool) -> float:
        """The beat near an epoch's edge that best parts the beats in AF from the others."""
        first, stop = np.searchsorted(self.af_chances[:, 0], (near_s - _EDGE_REACH_S, near_s + _EDGE_REACH_S))
        time_s, chance = self.af_chances[first:stop].T
        if len(time_s) < 2:
            return near_s
        af_so_far = np.cumsum(chance - 0.5)
        return round(float(time_s[np.argmin(af_so_far) if is_onset else np.argmax(af_so_far)]), 3)


def epochs_of(recording: Recording) -> tuple[Floats, Floats]:
    start_s = EPOCH_S * np.arange(epoch_count(recording.duration_s), dtype=np.float64)
    return start_s, np.minimum(start_s + EPOCH_S, recording.duration_s)


def epoch_of(time_s: Floats, count: int) -> NDArray[np.intp]:
    return (time_s // EPOCH_S).astype(np.intp).clip(0, count - 1)


def read_bcg(
    recording: Recording, labels: Labels, info: DetectorInfo, model: Path | None, progress: Progress, in_process: bool
) -> Reading:
    """Whatever the classifier says, what is not trusted beat by beat comes out unreadable."""
    beats, trust = _beats(recording, labels, J_TRACK), trust_of(recording, labels, J_TRACK)
    if not len(beats):
        return _unread(recording)
    unusable = excluded_stretches(recording, labels, J_TRACK)
    found = run_classifier(info, recording, beats, unusable, model=model, progress=progress, in_process=in_process)
    found = _where_trusted(found, recording, beats, trust)
    return Reading(found.labels, found.confidence, _suspects(found, beats, trust.no_beats), _af_chances(found, beats))


def read_ecg(recording: Recording, labels: Labels, progress: Progress, in_process: bool) -> Reading:
    """AF from the R-R intervals and, with a signal, the P waves. PVCs go by the R-peaks' types, if they have any."""
    beats, trust = _beats(recording, labels, R_TRACK), trust_of(recording, labels, R_TRACK)
    if not len(beats):
        return _unread(recording)
    info, no_signal = find_classifier(DEFAULT_CLASSIFIER), Recording((), length_s=recording.duration_s)
    beats = replace(beats, confidence=np.ones(len(beats)))

    def by_intervals(unusable: Stretches) -> Classified:
        return run_classifier(
            info, no_signal, beats, unusable, progress=lambda share: progress(0), in_process=in_process
        )

    found = by_intervals(trust.no_beats)
    if recording.with_role(Role.ECG) and found.af_chance is not None:
        chance = _without_pvcs(found.af_chance, beats, trust.no_beats, by_intervals)
        chance = with_p_waves(chance, p_wave_likeness(recording, beats, progress))
        found = _by_af_chance(found, beats.time_s, chance, trust)
    found = _where_trusted(found, recording, beats, trust)
    af_chances = _af_chances(found, beats)
    if not _are_typed(labels):
        # A BCG tells a PVC better than its timing alone does, so beside one only the BCG's are suspected.
        if J_TRACK not in labels.tracks:
            return Reading(found.labels, found.confidence, _suspects(found, beats, trust.no_beats), af_chances)
        return Reading(np.where(found.labels == "pvc", "normal", found.labels), found.confidence, af_chances=af_chances)
    pvc_s, count = beats.time_s[(beats.type == BeatType.PVC) & ~inside(trust.no_beats, beats.time_s)], len(found.labels)
    sinus = np.where(np.bincount(epoch_of(pvc_s, count), minlength=count), "pvc", "normal")
    label = np.where(np.isin(found.labels, ("af", "unreadable")), found.labels, sinus)
    return Reading(label, found.confidence, af_chances=af_chances, is_typed=True)


def _are_typed(labels: Labels) -> bool:
    """That a person typed some does not show that anybody went through the others."""
    r = labels.beats(R_TRACK)
    return bool((r.type[~r.is_decided] != BeatType.NORMAL).any() or np.isfinite(pvc_chances(labels)).any())


def _without_pvcs(
    af_chance: Floats, beats: Beats, unusable: Stretches, by_intervals: Callable[[Stretches], Classified]
) -> Floats:
    """Frequent PVCs make any rhythm uneven. In AF the intervals between the other beats are uneven too."""
    from scipy.ndimage import uniform_filter1d

    pvc_s = beats.time_s[beats.type == BeatType.PVC]
    unusable = merge_stretches(np.vstack([unusable, np.add.outer(pvc_s, (-1e-3, 1e-3))]))
    if not len(pvc_s) or (plain_chance := by_intervals(unusable).af_chance) is None:
        return af_chance
    is_plain = 1.0 * np.isin(beats.time_s, beat_intervals(beats.time_s, unusable).end_s)
    total, share = (uniform_filter1d(each, _PLAIN_AMONG) for each in (plain_chance * is_plain, is_plain))
    nearby = (total / share.clip(_LEAST_PLAIN)).clip(0, 1)
    has_pvcs = uniform_filter1d(1.0 * (beats.type == BeatType.PVC), _PLAIN_AMONG) > 1e-6
    return np.where(has_pvcs & (share > _LEAST_PLAIN), np.minimum(af_chance, nearby), af_chance)


def _by_af_chance(found: Classified, time_s: Floats, chance: Floats, trust: Trust) -> Classified:
    """The epochs anew. A lead shows which marks are wrong, so the classifier's guess at that is set aside."""
    intervals, count = beat_intervals(time_s, trust.no_beats), len(found.labels)
    epoch, of_interval = epoch_of(intervals.end_s, count), chance[np.searchsorted(time_s, intervals.end_s)]
    known_s = np.bincount(epoch, intervals.length_s, count)
    af = np.bincount(epoch, intervals.length_s * of_interval, count) / (known_s + 1e-9)
    # Only a sure epoch is an episode by itself.
    beside = np.maximum(np.r_[0, af[:-1]], np.r_[af[1:], 0])
    is_af = (af > 0.5) & ((beside > 0.5) | (af > _SURE_ALONE))
    label = np.select([known_s == 0, is_af, found.labels == "pvc"], ["unreadable", "af", "pvc"], "normal")
    return Classified(label, np.select([known_s == 0, is_af], [1.0, af], 1 - af), found.pvc_chance, chance)


def _beats(recording: Recording, labels: Labels, track: str) -> Beats:
    beats = labels.beats(track)
    beats = replace(beats, confidence=np.where(labels.is_confirmed(track), 1.0, beats.confidence))
    return beats.between(0, recording.duration_s)


def _unread(recording: Recording) -> Reading:
    count = epoch_count(recording.duration_s)
    return Reading(np.full(count, "unreadable"), np.ones(count))


def _where_trusted(found: Classified, recording: Recording, beats: Beats, trust: Trust) -> Classified:
    start_s, end_s = epochs_of(recording)
    beatless = np.searchsorted(beats.time_s, start_s) == np.searchsorted(beats.time_s, end_s)
    spoilt = beatless | are_unreadable(trust, start_s, end_s, found.labels == "af")
    return replace(
        found, labels=np.where(spoilt, "unreadable", found.labels), confidence=np.where(spoilt, 1.0, found.confidence)
    )


def _af_chances(found: Classified, beats: Beats) -> Floats:
    if found.af_chance is None:
        return _no_rows()
    return np.column_stack([beats.time_s, found.af_chance])[
        np.diff(beats.time_s, prepend=-np.inf) <= LONGEST_INTERVAL_S
    ]


def _suspects(found: Classified, beats: Beats, unusable: Stretches) -> Floats:
    """The PVCs of the PVC epochs. Each such epoch has at least its likeliest beat."""
    epoch = epoch_of(beats.time_s, len(found.labels))
    if found.pvc_chance is None:
        rank, confidence = -np.diff(beats.time_s, prepend=-1e9), found.confidence[epoch]
        chosen = np.zeros(len(beats), bool)
    else:
        rank = confidence = found.pvc_chance
        chosen = confidence > 0.5
    for index in np.flatnonzero(found.labels == "pvc"):
        first, stop = np.searchsorted(epoch, (index, index + 1))
        chosen[first + np.argmax(rank[first:stop])] = True
    chosen &= (found.labels[epoch] == "pvc") & ~inside(unusable, beats.time_s)
    return np.column_stack([beats.time_s, confidence])[chosen]
