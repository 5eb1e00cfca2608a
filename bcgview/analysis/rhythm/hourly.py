"""A recording hour by hour, and where its heart was slowest, fastest and longest still."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from bcgview.analysis.rates import RateSeries
from bcgview.analysis.rhythm.patterns import Heartbeats
from bcgview.analysis.rhythm.spans import rhythm_spans
from bcgview.analysis.vitals import Vitals
from bcgview.core.beats import Origin
from bcgview.core.findings import Finding, FindingKind
from bcgview.core.segments import extents
from bcgview.core.stretches import covered_s, overlapping
from bcgview.core.timetext import clock_hours_s


@dataclass(frozen=True)
class Hour:
    """Of findings that stand. None and NaN are "not assessed". The lowest and highest rate are over 15 s."""

    start_s: float
    end_s: float
    coverage: float
    """The share of its time that gave a rate."""
    beats: int | None
    lowest_bpm: float
    mean_bpm: float
    highest_bpm: float
    pvcs: int | None
    couplets: int | None
    runs: int | None
    other_ectopic: int | None
    pauses: int | None
    longest_pause_s: float
    """NaN without a pause."""
    af_s: float

    @property
    def cells(self) -> list[str]:
        """Under `HOUR_HEADINGS`. A dash is "not assessed"."""
        figures = (self.beats, self.lowest_bpm, self.mean_bpm, self.highest_bpm, self.pvcs, self.couplets, self.runs)
        texts = [_text(each) for each in (100 * self.coverage, *figures, self.other_ectopic, self.pauses)]
        longest = "" if math.isnan(self.longest_pause_s) else f"{self.longest_pause_s:.1f}"
        return [*texts, longest, _text(self.af_s / 60, 1 if self.af_s else 0)]


HOUR_HEADINGS = (
    *("Read, %", "Beats", "Lowest", "Mean", "Highest", "PVCs", "Couplets", "Runs", "Other ectopic"),
    *("Pauses", "Longest, s", "AF, min"),
)


@dataclass(frozen=True)
class Extreme:
    title: str
    start_s: float
    end_s: float
    value: float
    unit: str

    @property
    def middle_s(self) -> float:
        return (self.start_s + self.end_s) / 2

    @property
    def text(self) -> str:
        return f"{self.value:.{1 if self.unit == 's' else 0}f} {self.unit}"


def extremes_of(vitals: Vitals, rates: RateSeries, findings: Sequence[Finding]) -> list[Extreme]:
    """Those that are known of the slowest rate, the fastest, and the longest pause or else the longest R-R interval."""
    extremes = []
    if np.isfinite(rates.bpm).any():
        for title, index in (("Slowest rate", np.nanargmin(rates.bpm)), ("Fastest rate", np.nanargmax(rates.bpm))):
            end_s = min(float(rates.start_s[index]) + rates.window_s, vitals.recording.duration_s)
            start_s = max(end_s - rates.window_s, 0.0)
            extremes.append(Extreme(title, start_s, end_s, float(rates.bpm[index]), "bpm"))
    pauses = [each for each in findings if each.kind is FindingKind.PAUSE]
    if longest := max((each for each in pauses if each.stands), key=lambda each: each.length_s, default=None):
        return [*extremes, Extreme("Longest pause", longest.start_s, longest.end_s, longest.length_s, "s")]
    # The longest J-J interval would most often be a missed beat.
    intervals = vitals.r.every_interval.outside(vitals.r.trust.no_beats)
    dismissed = [(each.start_s + 0.01, each.end_s - 0.01) for each in pauses]
    if len(intervals := intervals[~overlapping(dismissed, intervals.start_s, intervals.end_s)]):
        index = intervals.length_s.argmax()
        start_s, end_s = float(intervals.start_s[index]), float(intervals.end_s[index])
        extremes.append(Extreme("Longest R-R interval", start_s, end_s, end_s - start_s, "s"))
    return extremes


def hours_of(
    vitals: Vitals,
    rates: RateSeries,
    beats: Heartbeats,
    findings: Sequence[Finding],
    was_looked_for: Callable[[FindingKind], bool],
) -> list[Hour]:
    """By the clock where the start is known, so the first and the last may be short."""
    duration_s, start = vitals.recording.duration_s, vitals.recording.start_time
    standing = {kind: [each for each in findings if each.kind is kind and each.stands] for kind in FindingKind}
    times_s = {kind: np.sort([each.time_s for each in of_kind]) for kind, of_kind in standing.items()}
    sought = {kind for kind in FindingKind if was_looked_for(kind)}
    read = extents(span for span in rhythm_spans(vitals.rhythm_labels) if span.text != "unreadable")
    af = extents(rhythm_spans(vitals.rhythm_labels, "af"))
    is_typed = beats.is_other_ectopic.any() or (vitals.r.beats.origin == Origin.AUTO).any()

    def hour(start_s: float, end_s: float) -> Hour:
        shared_s = (np.minimum(rates.start_s + rates.window_s, end_s) - np.maximum(rates.start_s, start_s)).clip(0)
        known = (shared_s > 0) & np.isfinite(rates.bpm)
        length_s = np.minimum(rates.window_s, duration_s - rates.start_s)
        bpm, seen_s = rates.bpm[known], (rates.coverage * rates.window_s * shared_s / length_s)[known]
        within = slice(*np.searchsorted(beats.time_s, (start_s, end_s)))

        def count(kind: FindingKind) -> int | None:
            found = int(np.diff(np.searchsorted(times_s[kind], (start_s, end_s)))[0])
            return found if found or (kind in sought and len(bpm)) else None

        others = int(beats.is_other_ectopic[within].sum())
        pauses_s = [each.length_s for each in standing[FindingKind.PAUSE] if start_s <= each.start_s < end_s]
        return Hour(
            start_s,
            end_s,
            min(float(seen_s.sum()) / (end_s - start_s), 1.0),
            len(beats.time_s[within]) or None,
            lowest_bpm=float(bpm.min()) if len(bpm) else math.nan,
            mean_bpm=float(bpm @ seen_s / seen_s.sum()) if len(bpm) else math.nan,
            highest_bpm=float(bpm.max()) if len(bpm) else math.nan,
            pvcs=count(FindingKind.PVC),
            couplets=count(FindingKind.COUPLET),
            runs=count(FindingKind.RUN),
            other_ectopic=others if others or (is_typed and FindingKind.PVC in sought and len(bpm)) else None,
            pauses=count(FindingKind.PAUSE),
            longest_pause_s=max(pauses_s, default=math.nan),
            af_s=covered_s(af, start_s, end_s) if covered_s(read, start_s, end_s) else math.nan,
        )

    return [hour(*edges) for edges in clock_hours_s(duration_s, start)]


def _text(value: float | None, decimals: int = 0) -> str:
    return "\N{EN DASH}" if value is None or math.isnan(value) else f"{value:,.{decimals}f}"
