"""Which stretches of a recording are truth to learn from, and why there may be none."""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from bcgview.analysis.rhythm.readable import BY_ECG
from bcgview.analysis.scoring import covered_by
from bcgview.core.arrays import Floats, Indices
from bcgview.core.beat_types import has_given_type, pvc_chances
from bcgview.core.beats import J_TRACK, R_TRACK, BeatType, Origin
from bcgview.core.labels import Labels
from bcgview.core.recording import Channel
from bcgview.core.segments import UNUSABLE_KINDS, SegmentKind
from bcgview.core.stretches import Stretches, inside, merge_stretches, overlapping, without
from bcgview.plugin.models import RHYTHM_CLASSES

_AROUND_BEAT_S = 0.4
_MARK_WANDER_S = 5.0
_NORMAL, _PVC, _AF = range(3)
_NO_BEATS = "It has no J-peaks. Detect them first."
_UNUSABLE = "movement, an empty bed, unreadable signal or a gap"


class Grid(NamedTuple):
    """Examples are cut `length` samples long and `hop` apart, at `fs`."""

    fs: float
    length: int
    hop: int

    @property
    def length_s(self) -> float:
        return self.length / self.fs


class Taking(NamedTuple):
    """Which labels are taken beside the reviewed ones, and how the signal is."""

    unreviewed: bool
    ecg_derived: bool
    invert: bool
    seed: int


class Selection(NamedTuple):
    spans: Indices
    """Rows of first and stop sample, at the model's rate. Examples lie wholly inside one."""
    classes: Indices
    """Each span's rhythm; 0 where beats are selected."""
    beats_s: Floats
    """From the channel's first sample."""
    raters: frozenset[str]
    why_empty: str = ""

    def classes_at(self, firsts: Indices) -> Indices:
        return self.classes[np.searchsorted(self.spans[:, 0], firsts, side="right") - 1]


def _barred(labels: Labels, channel: Channel) -> Stretches:
    beyond = [(-math.inf, channel.start_s), (channel.end_s, math.inf)]
    return np.vstack([labels.segments.stretches(*UNUSABLE_KINDS), channel.gaps, *beyond])


def select_beats(
    labels: Labels, channel: Channel, grid: Grid, taking: Taking, no_beats: str = _NO_BEATS, track: str = J_TRACK
) -> Selection:
    beats = labels.beats(track)
    derived = beats.origin == Origin.FROM_ECG
    taken = np.full(len(beats), taking.unreviewed) | (derived & taking.ecg_derived)
    # An unreviewed stretch is trusted only where beats follow each other, and holds no beat that was not taken.
    unchecked = without(covered_by(beats.time_s[taken]), covered_by(beats.time_s[~taken], _AROUND_BEAT_S, 0.0))
    trusted = merge_stretches(np.vstack([labels.reviewed(track), unchecked]))
    clean = without(trusted, _barred(labels, channel))
    sure = without(clean, covered_by(beats.time_s[beats.type == BeatType.UNCERTAIN], _AROUND_BEAT_S, 0.0))
    usable = sure if taking.ecg_derived else without(sure, covered_by(beats.time_s[derived], _AROUND_BEAT_S))

    def in_samples(stretches: Stretches) -> Indices:
        edges = (stretches - channel.start_s) * grid.fs
        spans = np.column_stack([np.ceil(edges[:, 0] - 1e-6), np.floor(edges[:, 1] + 1e-6)]).astype(np.intp)
        return spans[spans[:, 1] - spans[:, 0] >= grid.length]

    reasons = (
        (len(beats), no_beats),
        (len(trusted), "Nothing in it is marked as reviewed. Review a stretch, or take unreviewed labels too."),
        (len(in_samples(trusted)), f"No reviewed stretch lasts {grid.length_s:.3g} s. Review a longer one."),
        (
            len(in_samples(sure)),
            f"Its labelled stretches are cut up by {_UNUSABLE}, or by uncertain beats. Review more.",
        ),
        (len(in_samples(usable)), "Its J-peaks were derived from the ECG. Take ECG-derived labels to use them."),
    )
    why_empty = next((reason for count, reason in reasons if not count), "")
    spans = in_samples(usable)[: 0 if why_empty else None]
    raters = {span.author for span in labels.segments if span.kind is SegmentKind.REVIEWED and span.track == track}
    raters |= set(beats.author[beats.is_decided & inside(usable, beats.time_s)])
    classes = np.zeros(len(spans), np.intp)
    return Selection(spans, classes, beats.time_s - channel.start_s, frozenset(raters - {""}), why_empty)


def select_rhythms(labels: Labels, channel: Channel, grid: Grid, taking: Taking) -> Selection:
    barred = merge_stretches(_barred(labels, channel))
    # An ECG whose beats nobody has typed cannot call a stretch normal.
    is_typed = np.isfinite(pvc_chances(labels)) | has_given_type(labels.beats(R_TRACK))
    taking = taking._replace(ecg_derived=taking.ecg_derived and bool(is_typed.any()))
    unconfirmed_too = {track: taking.unreviewed or (taking.ecg_derived and track == R_TRACK) for track in labels.tracks}
    pvcs = [
        beats[(beats.type == BeatType.PVC) & (labels.is_confirmed(track) | unconfirmed_too[track])]
        for track, beats in labels.tracks.items()
    ]
    pvc_s = np.unique(np.concatenate([np.empty(0), *(beats.time_s for beats in pvcs)]))
    chosen: dict[int, int] = {}
    is_taken = np.zeros(math.ceil((channel.end_s - channel.start_s) * grid.fs) + 1, bool)
    is_marked = False
    for tries_s, label in _rhythm_marks(labels, channel, pvc_s, grid.length_s, taking):
        is_marked = True
        for start_s in tries_s:
            first = math.floor((start_s - channel.start_s) * grid.fs + 1e-6)
            start_s = channel.start_s + first / grid.fs
            end_s = start_s + grid.length_s - 1e-6
            if (
                not (overlapping(barred, start_s + 1 / grid.fs, end_s) or first < 0)
                and not (part := is_taken[first : first + grid.length]).any()
            ):
                part[:] = True
                has_pvc = ((pvc_s >= start_s) & (pvc_s < end_s)).any()
                chosen[first] = _PVC if label == _NORMAL and has_pvc else label
                break
    firsts = np.array(sorted(chosen), np.intp)
    why_empty = ""
    if not is_marked:
        why_empty = (
            "It has no rhythm label or PVC that a person has confirmed (a normal stretch must last 15 s). "
            "Mark some, or take the ECG's or unreviewed labels too."
        )
    elif not chosen:
        why_empty = f"The 15 s around each of its rhythm labels meet {_UNUSABLE}. Label a quieter stretch."
    raters = {
        span.author for span in labels.segments if span.kind is SegmentKind.RHYTHM and span.origin == Origin.HUMAN
    }
    raters |= {author for beats in pvcs for author in beats.author[beats.is_decided]}
    classes = np.array([chosen[first] for first in firsts], np.intp)
    spans = np.column_stack([firsts, firsts + grid.length])
    return Selection(spans, classes, np.empty(0), frozenset(raters - {""}), why_empty)


def _rhythm_marks(
    labels: Labels, channel: Channel, pvc_s: Floats, length_s: float, taking: Taking
) -> Iterator[tuple[list[float], int]]:
    """For each example the starts to try, and its class; those with the better claim first."""
    random = np.random.default_rng(taking.seed)

    def around(mark_s: float, room_s: float) -> list[float]:
        """Not always centred, or the network would look for a PVC only in the middle."""
        shifts_s = np.array([random.uniform(-1, 1), 0, -1, 1]) * min(room_s, _MARK_WANDER_S)
        return (mark_s - length_s / 2 + shifts_s).clip(channel.start_s, channel.end_s - length_s).tolist()

    rhythms = [span for span in labels.segments if span.kind is SegmentKind.RHYTHM]
    rhythms = [
        span
        for span in rhythms
        if span.origin == Origin.HUMAN or taking.unreviewed or (taking.ecg_derived and BY_ECG in span.facts)
    ]
    for by_person in (True, False):
        for label in (_AF, _PVC, _NORMAL):
            spans = [
                (span.start_s, span.end_s)
                for span in rhythms
                if span.text == RHYTHM_CLASSES[label] and (span.origin == Origin.HUMAN) == by_person
            ]
            for start_s, end_s in merge_stretches(spans).tolist():
                count = int((end_s - start_s) / length_s + 1e-6)
                yield from (([start_s + index * length_s], label) for index in range(count))
                if not count and label != _NORMAL:
                    yield around((start_s + end_s) / 2, (length_s - (end_s - start_s)) / 2), label
    yield from ((around(mark_s, length_s / 2), _PVC) for mark_s in pvc_s.tolist())
