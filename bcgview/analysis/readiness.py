"""How far detection has come, so that what nobody has looked for is not shown as absent."""

from __future__ import annotations

import numpy as np

from bcgview.analysis.intervals import LONGEST_INTERVAL_S
from bcgview.core.beats import J_TRACK, Origin
from bcgview.core.labels import Labels
from bcgview.core.merges import has_detector_run
from bcgview.core.segments import UNUSABLE_KINDS
from bcgview.core.stretches import covered_s


def is_partly_detected(labels: Labels, duration_s: float) -> bool:
    """A detector has given the page in view, and is still running or was cancelled.

    A finished run may have been removed since, and then its beats and spans account for most of the recording.
    """
    beats = labels.beats(J_TRACK)
    if has_detector_run(labels, J_TRACK) or not (beats.origin == Origin.AUTO).any():
        return False
    with_beats_s = float(np.diff(beats.time_s).clip(max=LONGEST_INTERVAL_S).sum())
    return with_beats_s + covered_s(labels.segments.stretches(*UNUSABLE_KINDS), 0, duration_s) < duration_s / 2
