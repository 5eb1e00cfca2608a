"""Run a rhythm classifier on a recording, where it can do no harm."""

from __future__ import annotations

import math
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from bcgview.core.beats import Beats
from bcgview.core.errors import UserError
from bcgview.core.progress import Progress, no_progress
from bcgview.core.recording import Recording, Role
from bcgview.core.stretches import Stretches
from bcgview.plugin.catalog import load_into
from bcgview.plugin.description import DetectorInfo
from bcgview.plugin.excerpt import padded
from bcgview.plugin.process import InProcess, PluginFailure
from bcgview.plugin.rhythm_api import EPOCH_S
from bcgview.plugin.runner import BASE_PATIENCE_S, checked_model, failure_of, patience_for_s
from bcgview.plugin.spare import take_worker
from bcgview.plugin.wire import Message


@dataclass(frozen=True, eq=False)
class Classified:
    labels: NDArray[np.str_]
    confidence: NDArray[np.float64]
    pvc_chance: NDArray[np.float64] | None


def epoch_count(duration_s: float) -> int:
    return math.ceil(round(duration_s / EPOCH_S, 6))


def run_classifier(
    info: DetectorInfo,
    recording: Recording,
    beats: Beats,
    unusable_s: Stretches,
    *,
    model: Path | str | None = None,
    progress: Progress = no_progress,
    in_process: bool = False,
    patience_s: float | None = None,
) -> Classified:
    """Block until the classifier is done. The options are those of `run_detector`."""
    duration_s = recording.duration_s
    channels = [padded(channel.cropped(0, duration_s), 0, duration_s) for channel in recording.with_role(Role.BCG)]
    if not channels:
        raise UserError("Rhythm is screened from the BCG, but no channel has that role. Give one the role BCG.")
    fields = {
        "classifier": info.declared_name,
        "epochs": epoch_count(duration_s),
        "model": checked_model(info, model),
        "signals": [(channel.name, float(channel.fs)) for channel in channels],
    }
    arrays = [beats.time_s, beats.confidence, unusable_s, *(channel.samples for channel in channels)]
    question = Message("classify", fields, [array.view() for array in arrays])
    try:
        with InProcess() if in_process and info.source.origin == "built-in" else take_worker() as worker:
            load_into(worker, info.source, progress, BASE_PATIENCE_S)
            answer = worker.ask(question, progress, patience_s or patience_for_s(duration_s))
    except PluginFailure as failure:
        raise failure_of(info, failure) from None
    progress(1.0)
    confidence, *pvc_chance = answer.arrays
    return Classified(np.array(answer.fields["labels"], "U10"), confidence, pvc_chance[0] if pvc_chance else None)
