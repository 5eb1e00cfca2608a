"""A classifier's label for each 15 s, and how it enters the labels without undoing a person's verdicts."""

from __future__ import annotations

import hashlib
from dataclasses import dataclass, replace
from itertools import pairwise
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from bcgview.analysis.rhythm.readable import BY_ECG
from bcgview.analysis.rhythm.reading import Reading, epoch_of, epochs_of, read_bcg, read_ecg
from bcgview.analysis.rhythm.spans import BEAT_REACH_S, overlap_s, rhythm_spans
from bcgview.analysis.trust import SURE_FOR_BEATS
from bcgview.core.arrays import Floats
from bcgview.core.beat_types import pvc_chances
from bcgview.core.beats import J_TRACK, R_TRACK, BeatType, Origin
from bcgview.core.errors import UserError
from bcgview.core.findings import FindingKind, Screened, Suspicion, kept_in
from bcgview.core.labels import Change, Labels
from bcgview.core.progress import Progress, no_progress, part_of
from bcgview.core.recording import Recording, Role
from bcgview.core.segments import UNUSABLE_KINDS, Segment, SegmentKind, Segments, cut_out, extents
from bcgview.core.span_edits import span_change
from bcgview.core.stretches import inside
from bcgview.core.tracks import TRACKS
from bcgview.plugin.api import RHYTHM_LABELS
from bcgview.plugin.catalog import DEFAULT_CLASSIFIER, find_classifier

_SLIVER_S = 2.0
LIST = "list"
"""The source of a label that rests on a list of beats alone."""


@dataclass(frozen=True)
class Stamp:
    """What made a screening, and of which beats."""

    classifier: str
    version: str
    digest: str

    def fits(self, labels: Labels) -> bool:
        """False once the beats or the unusable spans have changed, or doubtful beats have been reviewed.

        A stored digest may lack the second part, which is of the R-peaks.
        """
        return _digest(labels).startswith(self.digest)


@dataclass(frozen=True, eq=False)
class Screening:
    """The arrays that start with `pvc` have an item for each suspected PVC, and the others one for each epoch."""

    stamp: Stamp
    start_s: Floats
    end_s: Floats
    label: NDArray[np.str_]
    confidence: Floats
    track: NDArray[np.str_]
    """Whose reading the label is; empty where none could be read."""
    source: NDArray[np.str_]
    """What decided the label, in the words of `rhythm.csv`."""
    readings: dict[str, Reading]
    """Each track's own answer."""
    pvc_s: Floats
    pvc_confidence: Floats

    def with_verdicts(self, labels: Labels) -> Screening:
        """An epoch that lies mostly in an imported span takes that label, and a person's has the last word."""
        label, confidence, source = self.label.copy(), self.confidence.copy(), self.source.copy()
        for origin, name, sureness in ((Origin.IMPORTED, "import", np.nan), (Origin.HUMAN, "person", 1.0)):
            for text in RHYTHM_LABELS:
                decided = extents(span for span in rhythm_spans(labels, text) if span.origin is origin)
                mostly = overlap_s(decided, self.start_s, self.end_s) >= (self.end_s - self.start_s) / 2
                if origin is Origin.IMPORTED and text == "normal":
                    # Others' sinus rhythm takes in single PVCs.
                    mostly &= label != "pvc"
                label[mostly], confidence[mostly], source[mostly] = text, sureness, name
        return replace(self, label=label, confidence=confidence, source=source)

    def columns(self) -> dict[str, list[Any]]:
        """Those of `rhythm.csv`."""
        absent = Reading(np.full(len(self.label), ""), np.full(len(self.label), np.nan))
        bcg, ecg = (self.readings.get(track, absent) for track in (J_TRACK, R_TRACK))
        columns: dict[str, NDArray[Any]] = {
            "start_s": self.start_s,
            "end_s": self.end_s.round(3),
            "label": self.label,
            "confidence": self.confidence.round(3),
            "source": self.source,
            "bcg_label": bcg.label,
            "bcg_confidence": bcg.confidence.round(3),
            "ecg_label": ecg.label,
        }
        return {name: column.tolist() for name, column in columns.items()}


def screen(
    recording: Recording,
    labels: Labels,
    classifier: str = DEFAULT_CLASSIFIER,
    *,
    model: Path | None = None,
    progress: Progress = no_progress,
    in_process: bool = False,
) -> Screening:
    """Each track is read by itself, the BCG by the named classifier. Where the ECG is readable, it decides.

    But who names another classifier than the default is trying it out, and gets its answer.
    """
    info = find_classifier(classifier, progress)
    if recording.is_beat_list and info.name != DEFAULT_CLASSIFIER and info.source.origin == "built-in":
        raise UserError(f'"{info.name}" reads a signal, and a list of beats has none. Use "{DEFAULT_CLASSIFIER}".')
    start_s, end_s = epochs_of(recording)
    # The last screening must not sway this one.
    labels = replace(labels, segments=labels.segments.replaced(_spans_of_screening(labels), ()))
    readings = {}
    has_j = J_TRACK in labels.tracks or bool(recording.with_role(Role.BCG))
    if has_j:
        readings[J_TRACK] = read_bcg(recording, labels, info, model, part_of(progress, 0, 0.7), in_process)
    if R_TRACK in labels.tracks:
        readings[R_TRACK] = read_ecg(recording, labels, part_of(progress, 0.7 * has_j, 1), in_process)

    label, confidence = np.full(len(start_s), "unreadable"), np.ones(len(start_s))
    read_by, source = np.full((2, len(start_s)), "", "U6")
    deciding = [J_TRACK] if has_j and info.name != DEFAULT_CLASSIFIER else [*readings]
    for track in deciding:
        reading = readings[track]
        read = reading.label != "unreadable"
        taken = read | (source == "")
        label[taken], confidence[taken] = reading.label[taken], reading.confidence[taken]
        read_by[read], source[read] = track, LIST if recording.is_beat_list else TRACKS[track].role
    pvcs = np.vstack([np.empty((0, 2)), *(reading.pvcs for reading in readings.values())])
    epoch = epoch_of(pvcs[:, 0], len(label))
    is_typed = np.isin(read_by, [track for track in readings if readings[track].is_typed])
    stands = np.isin(label, ("normal", "pvc"))[epoch] & ~is_typed[epoch]
    pvcs, label[epoch[stands]] = pvcs[stands], "pvc"
    # Other programs look for the PVCs among a project's spans.
    r, chances = labels.beats(R_TRACK), pvc_chances(labels)
    of_ecg = (r.type == BeatType.PVC) & np.isfinite(chances) & is_typed[epoch_of(r.time_s, len(label))]
    pvcs = np.vstack([pvcs, np.column_stack([r.time_s, chances])[of_ecg]])
    stamp = Stamp(info.name, info.version, _digest(labels))
    return Screening(stamp, start_s, end_s, label, confidence, read_by, source, readings, pvcs[:, 0], pvcs[:, 1])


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
    by_ecg = screening.track == R_TRACK
    edges = [0, *np.flatnonzero((label[1:] != label[:-1]) | (by_ecg[1:] != by_ecg[:-1])) + 1, len(label)]
    edges_s = [0.0, *(_edge_s(screening, edge) for edge in edges[1:-1]), float(screening.end_s[-1])]
    for (first, stop), (start_s, end_s) in zip(pairwise(edges), pairwise(edges_s), strict=True):
        span = Segment(start_s, end_s, SegmentKind.RHYTHM, str(label[first]), Origin.AUTO, stamp.classifier)
        episodes.append(replace(span, facts=(BY_ECG,) if by_ecg[first] else ()))
        if label[first] == FindingKind.AF:
            suspicion = Suspicion(FindingKind.AF, screening.confidence[first:stop].mean())
            notes.append(suspicion.span(start_s, end_s, stamp.classifier))
    for time_s, confidence in zip(screening.pvc_s, screening.pvc_confidence, strict=True):
        notes.append(
            Suspicion(FindingKind.PVC, confidence).span(time_s - BEAT_REACH_S, time_s + BEAT_REACH_S, stamp.classifier)
        )
    decided = extents(each for each in rhythm_spans(labels) if each.origin is not Origin.AUTO)
    earlier = _spans_of_screening(labels)
    # Imported rhythms begin at the first beat, and the moment before it is no episode.
    left = [span for span in cut_out(episodes, decided) if span.text != "af" or span.end_s - span.start_s >= _SLIVER_S]
    description = f"{'Screen the rhythm' if asked else 'Automatic screening'} with {stamp.classifier}"
    return replace(span_change(labels, description, earlier, left + notes), is_automatic=not asked)


def is_asked_screening(change: Change) -> bool:
    spans = Segments(change.segments_removed + change.segments_added)
    return not change.is_automatic and not change.tracks and bool(kept_in(spans, Screened))


def _spans_of_screening(labels: Labels) -> list[Segment]:
    kinds = (SegmentKind.RHYTHM, SegmentKind.FINDING)
    return [each for each in labels.segments if each.kind in kinds and each.origin is Origin.AUTO]


def _edge_s(screening: Screening, epoch: int) -> float:
    """Where the label before this epoch gives way to its own: for AF, the beat at which it starts or ends."""
    before, after = screening.label[epoch - 1 : epoch + 1]
    if (before == "af") == (after == "af") or screening.track[epoch - 1] != screening.track[epoch]:
        return float(screening.start_s[epoch])
    reading = screening.readings[screening.track[epoch]]
    return reading.af_edge_s(float(screening.start_s[epoch]), is_onset=after == "af")


def _digest(labels: Labels) -> str:
    unusable = labels.segments.stretches(*UNUSABLE_KINDS)
    beats = labels.beats(J_TRACK)
    passed_s = beats.time_s[(beats.confidence < SURE_FOR_BEATS) & inside(labels.reviewed(J_TRACK), beats.time_s)]
    r = labels.beats(R_TRACK)
    of_r = r.time_s.tobytes() + r.time_s[r.type == BeatType.PVC].tobytes()
    parts = beats.time_s.tobytes() + unusable.tobytes() + passed_s.tobytes(), of_r
    return "".join(hashlib.sha256(part).hexdigest()[:16] for part in parts)
