"""Checks of what a rhythm classifier returns."""

from __future__ import annotations

import numpy as np

from bcgview.plugin.output import BadOutput, checked_chances
from bcgview.plugin.rhythm_api import RHYTHM_LABELS, RhythmRequest, RhythmResult
from bcgview.plugin.wire import Message


def checked_rhythm(result: object, request: RhythmRequest) -> Message:
    """Each epoch's label, then its confidence and, if they are given, each beat's chance of being a PVC."""
    if not isinstance(result, RhythmResult):
        what = "nothing" if result is None else f"a value of type {type(result).__name__}"
        raise BadOutput(f"{what} instead of a RhythmResult")
    given: object = result.labels
    if not isinstance(given, list | tuple | np.ndarray):
        raise BadOutput("labels that are not a list")
    labels = [str(label) for label in given]
    if len(labels) != request.epochs:
        raise BadOutput(f"{len(labels)} labels for {request.epochs} epochs")
    if unknown := sorted(set(labels) - set(RHYTHM_LABELS)):
        raise BadOutput(f'the label "{unknown[0][:40]}", which is none of {", ".join(RHYTHM_LABELS)}')
    arrays = [checked_chances(result.confidence, "confidence", request.epochs, "epochs")]
    if result.pvc_chance is not None:
        arrays.append(checked_chances(result.pvc_chance, "PVC chance", len(request.beats_s), "beats"))
    return Message("classified", {"labels": labels}, arrays)
