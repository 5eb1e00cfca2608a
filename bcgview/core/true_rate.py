"""Correcting a recording's sampling rate by another device's clock. Every label stays on its sample."""

from __future__ import annotations

from dataclasses import replace
from typing import Any, NamedTuple

from bcgview.core.beats import Beats
from bcgview.core.clock import Clock
from bcgview.core.labels import Change, Labels, RecordChange, Run, TrackChange
from bcgview.core.segments import Segment

RATE = "true rate"
"""The key of a record: a `TrueRate`. The project writes it into its first source's settings in the same step."""
WORTH_CORRECTING_PPM = 1000.0
"""A crystal is far closer than this, so more is a wrong rate."""

_RECORDS_WITH_TIMES = ("review sample",)
_PARAMS_WITH_TIMES = ("reviewed_s", "unusable_s", "spans")


class TrueRate(NamedTuple):
    """Of the recording's first channel; the others of its file change in proportion."""

    stated_fs: float
    fs: float
    has_own_ecg: bool = False
    """The ECG is in the same file, so it runs by the same wrong clock."""


def true_rate_of(labels: Labels) -> TrueRate | None:
    return TrueRate(*labels.records[RATE]) if RATE in labels.records else None


def rate_step(change: Change) -> RecordChange | None:
    return next((step for step in change.records if step.key == RATE), None)


def stretch_of(step: RecordChange) -> float:
    """How many times longer the recording is after it."""
    before, after = (each[1] / each[0] if each else 1.0 for each in (step.before, step.after))
    return before / after


def set_rate(labels: Labels, rate: TrueRate | None) -> Change:
    """None goes back to the stated rate."""
    known = true_rate_of(labels)
    if rate == known:
        return Change("")
    step = RecordChange(RATE, labels.records.get(RATE), rate and list(rate))
    by, old = stretch_of(step), labels.clock
    has_own_ecg = any(each.has_own_ecg for each in (rate, known) if each)
    clock = Clock(by * old.offset_s, old.drift_ppm if has_own_ecg else 1e6 * (by * old.stretch - 1))
    records = [
        RecordChange(key, record, {name: _stretched(value, by) for name, value in record.items()})
        for key in _RECORDS_WITH_TIMES
        if (record := labels.records.get(key))
    ]
    return Change(
        f"Correct the rate to {rate.fs:g} Hz" if rate else "Go back to the stated rate",
        tuple(TrackChange(track, beats, _beats(beats, by)) for track, beats in labels.tracks.items()),
        tuple(labels.segments),
        tuple(_span(span, by) for span in labels.segments),
        tuple(labels.runs.values()),
        tuple(_run(run, by) for run in labels.runs.values()),
        (old, clock),
        (step, *records),
    )


def _beats(beats: Beats, by: float) -> Beats:
    return beats.changed(time_s=by * beats.time_s)


def _span(span: Segment, by: float) -> Segment:
    facts = tuple((name, _stretched(value, by) if name == "at_s" else value) for name, value in span.facts)
    return replace(span, start_s=by * span.start_s, end_s=by * span.end_s, facts=facts)


def _run(run: Run, by: float) -> Run:
    """A rater's run holds their spans too."""
    params = {key: _stretched(value, by) if key in _PARAMS_WITH_TIMES else value for key, value in run.params.items()}
    return replace(run, start_s=by * run.start_s, end_s=by * run.end_s, beats=_beats(run.beats, by), params=params)


def _stretched(value: Any, by: float) -> Any:
    if isinstance(value, list):
        return [_stretched(each, by) for each in value]
    return by * value if isinstance(value, int | float) else value
