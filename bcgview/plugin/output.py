"""Checks of what a detector or a rhythm classifier returns."""

from __future__ import annotations

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from bcgview.core.beat_types import PVC_CHANCE
from bcgview.core.beats import BeatType
from bcgview.plugin.api import RHYTHM_LABELS, Detection, RhythmRequest, RhythmResult, Signal
from bcgview.plugin.wire import Message

_MOST_BEATS_PER_S = 20


class BadOutput(Exception):
    """The message completes the sentence "The detector returned ..."."""


def checked_output(detection: object, duration_s: float) -> Message:
    """The beats' times and confidences, then the traces' samples."""
    if not isinstance(detection, Detection):
        what = "nothing" if detection is None else f"a value of type {type(detection).__name__}"
        raise BadOutput(f"{what} instead of a Detection (end with: return Detection(times_in_seconds))")
    time_s = _checked_times(detection.time_s, duration_s)
    confidence = np.full(len(time_s), np.nan)
    if detection.confidence is not None:
        confidence = checked_chances(detection.confidence, "confidence", len(time_s), "beats")
    traces = detection.traces
    if not isinstance(traces, list | tuple) or not all(isinstance(trace, Signal) for trace in traces):
        raise BadOutput("traces that are not a list of Signals")
    names = [(str(trace.name), _checked_rate(trace.fs)) for trace in traces]
    samples = [_numbers(trace.samples, "trace samples", np.float32) for trace in traces]
    return Message(
        "detected", {"traces": names, **_checked_types(detection, len(time_s))}, [time_s, confidence, *samples]
    )


def _checked_types(detection: Detection, count: int) -> dict[str, list[Any]]:
    given: object = detection.types
    if given is None and detection.pvc_chance is None:
        return {}
    if not isinstance(given, list | tuple | np.ndarray) or len(given) != count:
        raise BadOutput(f"types that are not a list with one for each of its {count} beats")
    codes = {kind.label: int(kind) for kind in BeatType}
    if unknown := sorted(set(map(str, given)) - set(codes)):
        raise BadOutput(f'the type "{unknown[0][:40]}", which is none of {", ".join(codes)}')
    types = [codes[str(name)] for name in given]
    chances = np.equal(types, BeatType.PVC) * 1.0 if detection.pvc_chance is None else detection.pvc_chance
    return {"types": types, PVC_CHANCE: checked_chances(chances, "PVC chance", count, "beats").round(3).tolist()}


def checked_chances(values: object, what: str, count: int, of: str) -> NDArray[np.float64]:
    chances = _numbers(values, f"{what}s")
    if len(chances) != count:
        raise BadOutput(f"{len(chances)} {what}s for {count} {of}")
    if not ((chances >= 0) & (chances <= 1)).all():
        raise BadOutput(f"a {what} that is not between 0 and 1")
    return chances


def _checked_times(values: object, duration_s: float) -> NDArray[np.float64]:
    time_s = _numbers(values, "beat times")
    if not np.isfinite(time_s).all():
        raise BadOutput("a beat time that is NaN or infinite")
    if (np.diff(time_s) <= 0).any():
        raise BadOutput("beat times that are unsorted or repeated")
    outside_s = time_s[(time_s < 0) | (time_s > duration_s)]
    if len(outside_s):
        raise BadOutput(
            f"a beat at {outside_s[0]:.6g} s, outside the signal's {duration_s:.6g} s"
            " (times are in seconds, not samples)"
        )
    if len(time_s) > _MOST_BEATS_PER_S * (duration_s + 1):
        raise BadOutput(f"{len(time_s)} beats in {duration_s:.6g} s, more than any heart makes")
    return time_s


def _checked_rate(fs: object) -> float:
    if not isinstance(fs, int | float | np.integer | np.floating) or not 0 < float(fs) < math.inf:
        raise BadOutput(f"a trace whose rate is {fs!r}")
    return float(fs)


def _numbers(values: object, what: str, dtype: Any = np.float64) -> NDArray[Any]:
    try:
        array = np.asarray(values)
    except (TypeError, ValueError):
        array = np.array(None)
    if array.ndim != 1 or array.dtype.kind not in "iuf":
        raise BadOutput(f"{what} that are not a flat list of numbers")
    return array.astype(dtype, copy=False)


def checked_rhythm(result: object, request: RhythmRequest) -> Message:
    """Each epoch's label, then its confidence and, if they are given, each beat's chances of a PVC and of AF."""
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
    chances = {of: each for of, each in (("PVC", result.pvc_chance), ("AF", result.af_chance)) if each is not None}
    arrays += [checked_chances(each, f"{of} chance", len(request.beats_s), "beats") for of, each in chances.items()]
    return Message("classified", {"labels": labels, "chances": [*chances]}, arrays)


def checked_apnoea(result: object, minutes: int) -> Message:
    """NaN is unknown."""
    chances = _numbers(result, "chances")
    checked_chances(np.where(np.isnan(chances), 0.0, chances), "chance", minutes, "minutes")
    return Message("screened", {}, [chances])
