"""Rhythm is read only from beats that are trusted one by one."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from bcgview.analysis.rates import window_starts_s
from bcgview.analysis.rhythm.spans import overlap_s, rhythm_spans, suspected
from bcgview.analysis.trust import Trust
from bcgview.core.arrays import Floats, Mask
from bcgview.core.beats import Origin
from bcgview.core.findings import FindingKind
from bcgview.core.labels import Labels
from bcgview.core.segments import Segments, cut_out, extents
from bcgview.core.stretches import inside, merge_stretches, without
from bcgview.plugin.api import EPOCH_S

BY_ECG = ("source", "ecg")
"""The fact of a screening's span that the R-peaks decided, so that a poor BCG casts no doubt on it."""
_LEAST_USABLE_S = 7.5
_LEAST_USABLE_FOR_AF_S = 10.0
_AF_CONTEXT_S, _MOST_DOUBT_NEAR_AF_S = 30.0, 15.0


def are_unreadable(trust: Trust, start_s: Floats, end_s: Floats, is_af: Mask) -> Mask:
    """Misplaced beats look like AF, and a poor signal has its lucky seconds: AF needs clear beats around it too."""
    usable_s = end_s - start_s - overlap_s(trust.no_beats, start_s, end_s)
    doubtful_s = overlap_s(trust.doubtful, start_s - _AF_CONTEXT_S, end_s + _AF_CONTEXT_S)
    too_little = usable_s < np.where(is_af, _LEAST_USABLE_FOR_AF_S, _LEAST_USABLE_S)
    return too_little | (is_af & (doubtful_s > _MOST_DOUBT_NEAR_AF_S))


def with_trusted_rhythm(labels: Labels, trust: Trust) -> Labels:
    """A screening may be older than the beats, or than this rule. What it says of doubtful ones is unreadable."""
    read = [span for span in rhythm_spans(labels) if span.origin is Origin.AUTO and span.text != "unreadable"]
    read = [span for span in read if BY_ECG not in span.facts]
    if not (read and len(trust.doubtful)):
        return labels
    start_s = window_starts_s(trust.duration_s, EPOCH_S)
    end_s = np.minimum(start_s + EPOCH_S, trust.duration_s)
    is_af = inside(extents(span for span in read if span.text == "af"), (start_s + end_s) / 2)
    near_doubt = overlap_s(trust.doubtful, start_s - _AF_CONTEXT_S, end_s + _AF_CONTEXT_S) > 1.0
    spoilt = np.column_stack([start_s, end_s])[near_doubt & are_unreadable(trust, start_s, end_s, is_af)]
    spoilt = merge_stretches(spoilt)
    edges_s = np.array([(span.start_s, span.end_s) for span in read])
    met = [span for span, part_s in zip(read, overlap_s(spoilt, *edges_s.T), strict=True) if part_s > 1e-6]
    kept = cut_out(met, spoilt)
    lost = without(extents(met), extents(kept)).tolist()
    kept += [replace(met[0], start_s=from_s, end_s=to_s, text="unreadable") for from_s, to_s in lost]
    pvcs = [span for span, _ in suspected(labels, FindingKind.PVC)]
    is_doubted = inside(np.vstack([spoilt, trust.doubtful]), [(span.start_s + span.end_s) / 2 for span in pvcs])
    gone = {*met, *(span for span, doubted in zip(pvcs, is_doubted, strict=True) if doubted)}
    return (
        replace(labels, segments=Segments([*(span for span in labels.segments if span not in gone), *kept]))
        if gone
        else labels
    )
