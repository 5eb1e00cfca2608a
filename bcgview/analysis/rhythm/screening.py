"""A classifier's label for each 15 s, and how it enters the labels without undoing a person's verdicts."""

from __future__ import annotations

import hashlib
from dataclasses import dataclass, replace
from itertools import pairwise
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from bcgview.analysis.intervals import excluded_stretches
from bcgview.analysis.rhythm.readable import are_unreadable
from bcgview.analysis.rhythm.spans import BEAT_REACH_S, overlap_s, rhythm_spans
from bcgview.analysis.trust import SURE_FOR_BEATS, trust_of
from bcgview.core.beats import J_TRACK, Beats, Origin
from bcgview.core.findings import FindingKind, Screened, Suspicion, kept_in
from bcgview.core.labels import Change, Labels
from bcgview.core.progress import Progress, no_progress
from bcgview.core.recording import Recording
from bcgview.core.segments import UNUSABLE_KINDS, Segment, SegmentKind, Segments, cut_out, extents
from bcgview.core.span_edits import span_change
from bcgview.core.stretches import Stretches, inside
from bcgview.plugin.api import EPOCH_S, RHYTHM_LABELS
from bcgview.plugin.catalog import DEFAULT_CLASSIFIER, find_classifier
from bcgview.plugin.runner import Classified, epoch_count, run_classifier


@dataclass(frozen=True)
class Stamp:
    """What made a screening, and of which beats."""

    classifier: str
    version: str
    digest: str

    def fits(self, labels: Labels) -> bool:
        """False once the J-peaks or the unusable spans have changed, or doubtful beats have been reviewed."""
        return self.digest == _digest(labels)


@dataclass(frozen=True, eq=False)
class Screening:
    """The arrays that start with `pvc` have an item for each suspected PVC, and the others one for each epoch."""

    stamp: Stamp
    start_s: NDArray[np.float64]
    end_s: NDArray[np.float64]
    label: NDArray[np.str_]
    confidence: NDArray[np.float64]
    pvc_s: NDArray[np.float64]
    pvc_confidence: NDArray[np.float64]

    def with_verdicts(self, labels: Labels) -> Screening:
        """An epoch that lies mostly in a person's span takes that label."""
        label, confidence = self.label.copy(), self.confidence.copy()
        for text in RHYTHM_LABELS:
            decided = extents(span for span in rhythm_spans(labels, text) if span.origin is Origin.HUMAN)
            mostly = overlap_s(decided, self.start_s, self.end_s) >= (self.end_s - self.start_s) / 2
            label[mostly], confidence[mostly] = text, 1.0
        return replace(self, label=label, confidence=confidence)


def screen(
    recording: Recording,
    labels: Labels,
    classifier: str = DEFAULT_CLASSIFIER,
    *,
    model: Path | None = None,
    progress: Progress = no_progress,
    in_process: bool = False,
) -> Screening:
    """From the BCG alone. Whatever a classifier says, what is not trusted beat by beat comes out unreadable."""
    info = find_classifier(classifier, progress)
    beats = labels.beats(J_TRACK)
    beats = replace(beats, confidence=np.where(labels.is_confirmed(J_TRACK), 1.0, beats.confidence))
    beats = beats.between(0, recording.duration_s)
    trust = trust_of(recording, labels, J_TRACK)
    unusable, untrusted = excluded_stretches(recording, labels, J_TRACK), trust.no_beats
    if len(beats):
        found = run_classifier(info, recording, beats, unusable, model=model, progress=progress, in_process=in_process)
    else:
        count = epoch_count(recording.duration_s)
        found = Classified(np.full(count, "unreadable"), np.ones(count), None)

    start_s = EPOCH_S * np.arange(len(found.labels), dtype=np.float64)
    end_s = np.minimum(start_s + EPOCH_S, recording.duration_s)
    beatless = np.searchsorted(beats.time_s, start_s) == np.searchsorted(beats.time_s, end_s)
    spoilt = beatless | are_unreadable(trust, start_s, end_s, found.labels == "af")
    found = replace(
        found, labels=np.where(spoilt, "unreadable", found.labels), confidence=np.where(spoilt, 1.0, found.confidence)
    )
    stamp = Stamp(info.name, info.version, _digest(labels))
    return Screening(stamp, start_s, end_s, found.labels, found.confidence, *_suspects(found, beats, untrusted))


def stamp_of(labels: Labels) -> Stamp | None:
    """That of the screening in the labels, if there is one."""
    for span, made in kept_in(labels.segments, Screened):
        return Stamp(span.author, made.version, made.digest)
    return None


def last_classifier(labels: Labels) -> str:
    """The one that screened these labels, or else the default."""
    return stamp.classifier if (stamp := stamp_of(labels)) else DEFAULT_CLASSIFIER


def adopt_screening(labels: Labels, screening: Screening, *, asked: bool = True) -> Change:
    """Replace the last screening. Epochs merge into episodes, which give way to what people and imports say."""
    stamp, label = screening.stamp, screening.label
    episodes, notes = [], [Screened(stamp.digest, stamp.version).span(0, screening.end_s[-1], stamp.classifier)]
    for first, stop in pairwise([0, *np.flatnonzero(label[1:] != label[:-1]) + 1, len(label)]):
        start_s, end_s = float(screening.start_s[first]), float(screening.end_s[stop - 1])
        episodes.append(Segment(start_s, end_s, SegmentKind.RHYTHM, str(label[first]), Origin.AUTO, stamp.classifier))
        if label[first] == FindingKind.AF:
            suspicion = Suspicion(FindingKind.AF, screening.confidence[first:stop].mean())
            notes.append(suspicion.span(start_s, end_s, stamp.classifier))
    for time_s, confidence in zip(screening.pvc_s, screening.pvc_confidence, strict=True):
        notes.append(
            Suspicion(FindingKind.PVC, confidence).span(time_s - BEAT_REACH_S, time_s + BEAT_REACH_S, stamp.classifier)
        )
    decided = extents(each for each in rhythm_spans(labels) if each.origin is not Origin.AUTO)
    kinds = (SegmentKind.RHYTHM, SegmentKind.FINDING)
    earlier = [each for each in labels.segments if each.kind in kinds and each.origin is Origin.AUTO]
    description = f"{'Screen the rhythm' if asked else 'Automatic screening'} with {stamp.classifier}"
    return replace(
        span_change(labels, description, earlier, cut_out(episodes, decided) + notes), is_automatic=not asked
    )


def is_asked_screening(change: Change) -> bool:
    spans = Segments(change.segments_removed + change.segments_added)
    return not change.is_automatic and not change.tracks and bool(kept_in(spans, Screened))


def _suspects(found: Classified, beats: Beats, unusable: Stretches) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
    """The PVCs of the PVC epochs, and their confidences. Each such epoch has at least its likeliest beat."""
    epoch = (beats.time_s // EPOCH_S).astype(np.intp).clip(0, len(found.labels) - 1)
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
    return beats.time_s[chosen], confidence[chosen]


def _digest(labels: Labels) -> str:
    unusable = labels.segments.stretches(*UNUSABLE_KINDS)
    beats = labels.beats(J_TRACK)
    passed_s = beats.time_s[(beats.confidence < SURE_FOR_BEATS) & inside(labels.reviewed(J_TRACK), beats.time_s)]
    return hashlib.sha256(beats.time_s.tobytes() + unusable.tobytes() + passed_s.tobytes()).hexdigest()[:16]
