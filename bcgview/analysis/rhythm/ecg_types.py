"""Where the ECG is readable, its R-peaks say which heartbeats are ectopic, and the J-peaks follow them."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from bcgview.analysis.rhythm.spans import suspected
from bcgview.analysis.scoring import covered_by
from bcgview.analysis.trust import Trust
from bcgview.core.beat_types import ECTOPIC, has_given_type, pvc_chances, typed_by_ecg
from bcgview.core.beats import J_TRACK, R_TRACK, BeatType
from bcgview.core.findings import FindingKind
from bcgview.core.labels import Labels
from bcgview.core.pairing import pair_r_with_j
from bcgview.core.segments import Segments
from bcgview.core.stretches import Stretches, inside, without

_AROUND_R_S = 0.5


def typed_stretches(labels: Labels, r_trust: Trust) -> Stretches:
    """Where the R-peaks are trusted one by one, and a detector or an import has typed them."""
    r = labels.beats(R_TRACK)
    is_typed = np.isfinite(pvc_chances(labels)) | has_given_type(r)
    return without(covered_by(r.time_s[is_typed], _AROUND_R_S), r_trust.no_beats)


def with_ecg_types(labels: Labels, r_trust: Trust) -> Labels:
    """The labels as figures, exports and training read them. Nothing is stored, so nothing can fall behind an edit.

    The BCG's suspected PVCs are kept only where the ECG cannot say.
    """
    r, j = labels.beats(R_TRACK), labels.beats(J_TRACK)
    if not len(r):
        return labels
    is_guess = ~(labels.is_inspected(R_TRACK) | has_given_type(r))
    types = r.type.copy()
    types[is_guess & np.isin(types, ECTOPIC) & inside(r_trust.no_beats, r.time_s)] = BeatType.UNCERTAIN
    r_index, j_index = pair_r_with_j(r.time_s, j.time_s)
    # To place or pass a J-peak is not to call it normal; a person who does that retypes its R-peak too.
    is_said = has_given_type(j) | (j.is_decided & np.isin(j.type, ECTOPIC))
    overruled = is_said[j_index] & is_guess[r_index] & np.isin(types[r_index], ECTOPIC)
    types[r_index[overruled]] = j.type[j_index[overruled]]
    r = replace(r, type=types)

    pvcs = [span for span, _ in suspected(labels, FindingKind.PVC)]
    is_settled = inside(typed_stretches(labels, r_trust), [(span.start_s + span.end_s) / 2 for span in pvcs])
    gone = {span for span, settled in zip(pvcs, is_settled, strict=True) if settled}
    return replace(
        labels,
        tracks={**labels.tracks, R_TRACK: r} | ({J_TRACK: typed_by_ecg(j, r)} if len(j) else {}),
        segments=Segments(span for span in labels.segments if span not in gone) if gone else labels.segments,
    )
