"""What a night's scoring says. Nothing here is automatic, and time without a stage is unknown, never wake."""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from bcgview.core.beats import Origin
from bcgview.core.labels import Labels
from bcgview.core.segments import STAGES, Segment, SegmentKind, extents
from bcgview.core.sleep import ASLEEP, is_same_event, spans_of
from bcgview.core.stretches import Stretches, covered_s, merge_stretches, overlapping, without

LEAST_SCORED = 0.95
"""The share of a stretch that needs a stage before a figure may speak for all of it."""
LEAST_TIME_FOR_A_RATE_S = 600.0
_LONGEST_EVENT_S = 300.0
_NONE = np.empty((0, 2))
_ROUNDING_S = 0.01


@dataclass(frozen=True)
class SleepTimes:
    """From lights off to lights on, or to the recording's edge where one is not marked. NaN is unknown."""

    sleep_s: float = math.nan
    unscored_s: float = math.nan
    efficiency_percent: float = math.nan
    latency_s: float = math.nan
    rem_latency_s: float = math.nan
    wake_within_sleep_s: float = math.nan
    """Between the first and the last sleep."""


@dataclass(frozen=True)
class EventRate:
    count: int | None = None
    """None if no event of its family is marked, since then nobody may have looked."""
    in_sleep: int | None = None
    per_hour_of_sleep: float = math.nan
    per_hour_recorded: float = math.nan
    """Between the lights, outside an empty bed. Wake is in it, so it is lower than the rate in sleep."""


class Sleep:
    def __init__(self, labels: Labels, duration_s: float) -> None:
        self._labels, self._duration_s = labels, duration_s

    @cached_property
    def hypnogram(self) -> dict[str, Stretches]:
        """The time in each stage that occurs. A person overrules an import; where equals disagree, it is unscored."""
        spans = spans_of(self._labels, SegmentKind.STAGE)
        found, decided = dict.fromkeys(STAGES, _NONE), _NONE
        for by_hand in (True, False):
            group = [span for span in spans if (span.origin is Origin.HUMAN) == by_hand]
            for stage in {span.text for span in group} & set(STAGES):
                others = np.vstack([decided, extents(span for span in group if span.text != stage)])
                own = without(extents(span for span in group if span.text == stage), others)
                found[stage] = merge_stretches(np.vstack([found[stage], own]))
            decided = extents(group)
        clipped = {stage: _within(rows, 0, self._duration_s) for stage, rows in found.items() if stage != "unscored"}
        return {stage: rows for stage, rows in clipped.items() if len(rows)}

    @cached_property
    def lights_s(self) -> tuple[float, float]:
        """The first time off, and the last on if they then stay on. NaN if not marked."""
        marks = spans_of(self._labels, SegmentKind.LIGHTS)
        off_s = next((mark.start_s for mark in marks if mark.text == "off"), math.nan)
        # Recorders log "on" as they start, too.
        asleep_s = min((rows[0, 0] for stage, rows in self.hypnogram.items() if stage in ASLEEP), default=0.0)
        ends = marks and marks[-1].text == "on" and marks[-1].start_s > (asleep_s if math.isnan(off_s) else off_s)
        return off_s, marks[-1].start_s if ends else math.nan

    @property
    def period_s(self) -> tuple[float, float]:
        off_s, on_s = self.lights_s
        return 0.0 if math.isnan(off_s) else off_s, self._duration_s if math.isnan(on_s) else on_s

    @cached_property
    def stages(self) -> dict[str, Stretches]:
        """Between the lights. Stage 4 of the older rules counts as N3, as it does under today's."""
        rows = dict(self.hypnogram)
        rows["n3"] = merge_stretches(np.vstack([rows.get("n3", _NONE), rows.pop("n4", _NONE)]))
        dark = {stage: _within(rows[stage], *self.period_s) for stage in STAGES if stage in rows}
        return {stage: each for stage, each in dark.items() if len(each)}

    @cached_property
    def asleep(self) -> Stretches:
        return merge_stretches(np.vstack([_NONE, *(rows for stage, rows in self.stages.items() if stage in ASLEEP)]))

    @cached_property
    def unscored(self) -> Stretches:
        """Over the whole recording."""
        rows = without(np.array([[0.0, self._duration_s]]), np.vstack([_NONE, *self.hypnogram.values()]))
        return rows[np.diff(rows)[:, 0] > _ROUNDING_S]

    @property
    def sleep_outside_lights_s(self) -> float:
        return sum(_length_s(rows) for stage, rows in self.hypnogram.items() if stage in ASLEEP) - _length_s(
            self.asleep
        )

    def time_in_s(self, stage: str) -> float:
        """Unknown where a coarser stage, such as light sleep, may hide it."""
        coarser = {"n1": ("light", "sleep"), "n2": ("light", "sleep"), "n3": ("sleep",), "rem": ("sleep",)}
        if not self.stages or (stage not in self.stages and any(c in self.stages for c in coarser.get(stage, ()))):
            return math.nan
        return _length_s(self.stages.get(stage, _NONE))

    def percent_of_sleep(self, stage: str) -> float:
        return (
            100 * self.time_in_s(stage) / _length_s(self.asleep) if stage in ASLEEP and len(self.asleep) else math.nan
        )

    @cached_property
    def times(self) -> SleepTimes:
        if not self.stages:
            return SleepTimes()
        (off_s, on_s), (start_s, end_s), sleep_s = self.lights_s, self.period_s, _length_s(self.asleep)
        unscored_s = covered_s(self.unscored, start_s, end_s)
        efficiency = 100 * sleep_s / (end_s - start_s - unscored_s) if self._is_scored(off_s, on_s) else math.nan
        if not len(self.asleep):
            return SleepTimes(sleep_s, unscored_s, efficiency)
        onset_s, last_s = float(self.asleep[0, 0]), float(self.asleep[-1, 1])
        rem_s = float(self.stages["rem"][0, 0]) if "rem" in self.stages else math.nan
        # Sleep that follows unscored time may have begun in it.
        onset_is_seen = covered_s(self.stages.get("wake", _NONE), onset_s - 1, onset_s) > 0
        wake_s = covered_s(self.stages.get("wake", _NONE), onset_s, last_s)
        return SleepTimes(
            sleep_s,
            unscored_s,
            efficiency,
            onset_s - off_s if self._is_scored(off_s, onset_s, 1.0) else math.nan,
            rem_s - onset_s if onset_is_seen and self._is_scored(onset_s, rem_s, 1.0) else math.nan,
            wake_s if self._is_scored(onset_s, last_s) else math.nan,
        )

    @cached_property
    def breathing_events(self) -> list[Segment]:
        return _distinct(spans_of(self._labels, SegmentKind.APNOEA, SegmentKind.HYPOPNOEA))

    @cached_property
    def arousals(self) -> list[Segment]:
        return _distinct(spans_of(self._labels, SegmentKind.AROUSAL))

    @cached_property
    def is_scored_by_the_minute(self) -> bool:
        """Then a span of apnoea holds any number of events, and none can be counted."""
        lengths_s = np.array([event.end_s - event.start_s for event in self.breathing_events])
        are_minutes = (lengths_s >= 60) & (np.abs((lengths_s + 30) % 60 - 30) < _ROUNDING_S)
        return bool((len(lengths_s) > 1 and are_minutes.all()) or (lengths_s > _LONGEST_EVENT_S).any())

    @cached_property
    def events(self) -> dict[str, EventRate]:
        breathing = [] if self.is_scored_by_the_minute else self.breathing_events
        apnoeas = [event for event in breathing if event.kind is SegmentKind.APNOEA]
        are_typed = not any(event.text == "unspecified" for event in apnoeas)
        rates = {
            "apnoeas_and_hypopnoeas": self._rate(breathing, bool(breathing)),
            "apnoeas": self._rate(apnoeas, bool(breathing)),
        }
        for name in ("obstructive", "central", "mixed"):
            typed = [event for event in apnoeas if event.text == name]
            rates[f"{name}_apnoeas"] = self._rate(typed, bool(typed or (breathing and are_typed)))
        hypopnoeas = [event for event in breathing if event.kind is SegmentKind.HYPOPNOEA]
        rates["hypopnoeas"] = self._rate(hypopnoeas, bool(breathing))
        return rates | {"arousals": self._rate(self.arousals, bool(self.arousals))}

    def events_per_hour_in(self, stretches: Stretches) -> float:
        """Apnoeas and hypopnoeas, by where each begins."""
        if self.events["apnoeas_and_hypopnoeas"].count is None:
            return math.nan
        starts_s = [event.start_s for event in self.breathing_events]
        return _per_hour(int(overlapping(stretches, starts_s, starts_s).sum()), stretches)

    def _rate(self, events: list[Segment], was_scored: bool) -> EventRate:
        if not was_scored:
            return EventRate()

        def count_in(stretches: Stretches) -> int:
            """An event counts if any part of it lies there."""
            starts_s, ends_s = np.reshape([(event.start_s, event.end_s) for event in events], (-1, 2)).T
            return int(overlapping(stretches, starts_s, np.maximum(ends_s - 1e-6, starts_s)).sum())

        in_bed = without(np.array([self.period_s]), self._labels.segments.stretches(SegmentKind.EMPTY_BED))
        in_sleep = count_in(self.asleep) if self.stages else None
        return EventRate(
            len(events), in_sleep, _per_hour(in_sleep or 0, self.asleep), _per_hour(count_in(in_bed), in_bed)
        )

    def _is_scored(self, start_s: float, end_s: float, least: float = LEAST_SCORED) -> bool:
        """False if either is NaN."""
        return end_s >= start_s and covered_s(self.unscored, start_s, end_s) <= (1 - least) * (end_s - start_s)


def _distinct(events: list[Segment]) -> list[Segment]:
    """One event that a file lists twice, as for two channels, counts once."""
    kept: list[Segment] = []
    for event in events:
        if not (kept and is_same_event(kept[-1], event)):
            kept.append(event)
    return kept


def _per_hour(count: int, stretches: Stretches) -> float:
    return 3600 * count / time_s if (time_s := _length_s(stretches)) >= LEAST_TIME_FOR_A_RATE_S else math.nan


def _within(rows: Stretches, start_s: float, end_s: float) -> Stretches:
    rows = rows.clip(start_s, end_s)
    return rows[np.diff(rows)[:, 0] > _ROUNDING_S]


def _length_s(rows: Stretches) -> float:
    return float(np.diff(rows).sum())
