"""Run a detector or a rhythm classifier on a recording, where it can do no harm."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from bcgview.core.beats import Beats
from bcgview.core.errors import UserError
from bcgview.core.labels import NO_BEATS, Labels, Run
from bcgview.core.progress import Progress, no_progress, part_of
from bcgview.core.recording import Channel, Recording, Role
from bcgview.core.stretches import Stretches
from bcgview.core.tracks import TRACK_OF_ROLE
from bcgview.plugin.api import EPOCH_S
from bcgview.plugin.catalog import find_detector, load_into
from bcgview.plugin.description import DetectorInfo
from bcgview.plugin.excerpt import Excerpt, padded
from bcgview.plugin.faults import PluginError, way_out
from bcgview.plugin.model_card import check_if_sealed
from bcgview.plugin.params import checked_params
from bcgview.plugin.process import InProcess, PluginCrash, PluginFailure, PluginHang, Worker
from bcgview.plugin.spare import take_worker
from bcgview.plugin.wire import Message

_PREVIEW_FROM_S = 1800.0
_PREVIEW_AT_MOST_S = 300.0
BASE_PATIENCE_S = 30.0
_PATIENCE_PER_SIGNAL_S = 1 / 60


@dataclass(frozen=True, eq=False)
class RunResult:
    run: Run
    traces: tuple[Channel, ...] = ()
    printed: str = ""
    """The end of what the plugin printed."""


def run_detector(
    name: str,
    recording: Recording,
    *,
    channels: Sequence[str] | None = None,
    params: Mapping[str, object] | None = None,
    start_s: float | None = None,
    end_s: float | None = None,
    labels: Labels | None = None,
    model: Path | str | None = None,
    first_s: tuple[float, float] | None = None,
    on_preview: Callable[[Run], None] | None = None,
    progress: Progress = no_progress,
    in_process: bool = False,
    patience_s: float | None = None,
) -> RunResult:
    """Block until the detector is done. Every failure is a UserError; `progress` may raise Cancelled.

    On a long recording the stretch `first_s` is done first, and handed to `on_preview` on the calling thread.
    `in_process` spares a built-in detector the start of a worker; other plugins always get one.
    `patience_s` is how long the detector may go without reporting progress.
    """
    info = find_detector(name, progress)
    chosen = _chosen_channels(info, recording, channels)
    start_s, end_s = _checked_range(chosen, start_s, end_s)
    values = checked_params(name, info.params, params or {})
    model_path = checked_model(info, model)
    track = TRACK_OF_ROLE[info.role]
    names = tuple(channel.name for channel in chosen)
    blank = Run(name, info.version, track, start_s, end_s, NO_BEATS, values, names, model_path)
    preview_s = _preview_range(first_s, start_s, end_s) if on_preview else None

    def detect(worker: Worker | InProcess, run: Run, report: Progress) -> RunResult:
        excerpt = Excerpt(chosen, run.start_s, run.end_s)
        if excerpt.is_empty:
            return RunResult(run)
        fields = {"detector": info.declared_name, "params": values, "model": model_path}
        wait_s = patience_s or patience_for_s(excerpt.duration_s)
        answer = worker.ask(excerpt.question(fields, labels or Labels(), track), report, wait_s)
        return RunResult(excerpt.filled(run, answer), excerpt.traces(answer), worker.printed())

    try:
        with InProcess() if in_process and info.source.origin == "built-in" else take_worker() as worker:
            load_into(worker, info.source, progress, BASE_PATIENCE_S)
            if on_preview and preview_s:
                part = Run(name, info.version, track, *preview_s, NO_BEATS, values, names, model_path)
                on_preview(detect(worker, part, part_of(progress, 0.0, 0.05)).run)
                progress = part_of(progress, 0.05, 1.0)
            result = detect(worker, blank, progress)
    except PluginFailure as failure:
        raise failure_of(info, failure) from None
    progress(1.0)
    return result


def failure_of(info: DetectorInfo, failure: PluginFailure) -> PluginError:
    advice = ""
    if isinstance(failure, PluginHang) and info.source.origin == "user":
        advice = " Look for an endless loop. If it is only slow, make it call request.progress now and then."
    elif isinstance(failure, PluginHang):
        advice = f" Try {'a shorter stretch, or ' * (info.kind == 'detector')}another {info.noun}."
    elif isinstance(failure, PluginCrash):
        advice = f" {way_out(info.source)}"
    sentence = f'The {info.noun} "{info.name}" {failure}{advice}'
    return PluginError(sentence, info.source.is_added, failure.details)


def patience_for_s(duration_s: float) -> float:
    """How long a plugin may be silent while it works on this much signal."""
    return BASE_PATIENCE_S + _PATIENCE_PER_SIGNAL_S * duration_s


def _chosen_channels(info: DetectorInfo, recording: Recording, names: Sequence[str] | None) -> Sequence[Channel]:
    if names:
        return [recording.channel(name) for name in dict.fromkeys(names)]
    if chosen := recording.with_role(info.role):
        return chosen
    present = ", ".join(f'"{channel.name}"' for channel in recording.channels)
    role = info.role.upper()
    raise UserError(f'"{info.name}" reads the {role}, but no channel has that role. Name one to use, of {present}.')


def _checked_range(channels: Sequence[Channel], start_s: float | None, end_s: float | None) -> tuple[float, float]:
    first_s, last_s = min(channel.start_s for channel in channels), max(channel.end_s for channel in channels)
    start_s, end_s = float(first_s if start_s is None else start_s), float(last_s if end_s is None else end_s)
    if not (math.isfinite(start_s + end_s) and max(start_s, first_s) < min(end_s, last_s)):
        raise UserError(
            f"There is no signal from {start_s:g} s to {end_s:g} s."
            f" Choose a stretch between {first_s:g} s and {last_s:g} s."
        )
    return max(start_s, first_s), min(end_s, last_s)


def checked_model(info: DetectorInfo, model: Path | str | None) -> str:
    if not model or (info.model and Path(model) == Path(info.model)):
        return info.model
    if not info.takes_model:
        raise UserError(f'The {info.noun} "{info.name}" takes no model file. Leave the model out.')
    if not Path(model).exists():
        raise UserError(f"The model file {model} does not exist. Check its path.")
    check_if_sealed(Path(model))
    return str(Path(model).resolve())


def _preview_range(first_s: tuple[float, float] | None, start_s: float, end_s: float) -> tuple[float, float] | None:
    if first_s is None or end_s - start_s < _PREVIEW_FROM_S:
        return None
    from_s = max(first_s[0], start_s)
    to_s = min(first_s[1], end_s, from_s + _PREVIEW_AT_MOST_S)
    return (from_s, to_s) if from_s < to_s else None


@dataclass(frozen=True, eq=False)
class Classified:
    labels: NDArray[np.str_]
    confidence: NDArray[np.float64]
    pvc_chance: NDArray[np.float64] | None
    af_chance: NDArray[np.float64] | None = None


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
    channels = [padded(each.mended.cropped(0, duration_s), 0, duration_s) for each in recording.with_role(Role.BCG)]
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
    confidence, *chances = answer.arrays
    given = dict(zip(answer.fields["chances"], chances, strict=True))
    return Classified(np.array(answer.fields["labels"], "U10"), confidence, given.get("PVC"), given.get("AF"))


def run_apnoea_screen(
    info: DetectorInfo, beats_s: NDArray[np.float64], unusable_s: Stretches, minutes: int, model: Path | None = None
) -> NDArray[np.float64]:
    """Each minute's chance. A built-in screen is quick, and needs no worker."""
    fields = {"screen": info.declared_name, "minutes": minutes, "model": checked_model(info, model)}
    question = Message("screen apnoea", fields, [beats_s.view(), unusable_s.view()])
    try:
        with InProcess() if info.source.origin == "built-in" else take_worker() as worker:
            load_into(worker, info.source, no_progress, BASE_PATIENCE_S)
            return worker.ask(question, no_progress, patience_for_s(60 * minutes)).arrays[0]
    except PluginFailure as failure:
        raise failure_of(info, failure) from None
