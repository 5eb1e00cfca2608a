"""The night's lanes: what each shows, and what it reads at a time."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pyqtgraph as pg

from bcgview.analysis.apnoea import MINUTE_S
from bcgview.analysis.night import Breathing, Night, Series
from bcgview.analysis.plot_data import figure_text
from bcgview.analysis.trust import Level
from bcgview.core.beats import nearest_index
from bcgview.core.findings import FindingKind
from bcgview.core.segments import POSTURES, SegmentKind
from bcgview.core.stretches import Stretches, inside, without
from bcgview.core.tracks import TRACKS
from bcgview.gui.plots.ink import Colour, colour_of
from bcgview.gui.plots.items import Band, CurveItem, SpansItem
from bcgview.gui.plots.plot import Words
from bcgview.gui.review.night_findings import RHYTHM_LANE_KINDS, finding_bands, pause_search_text
from bcgview.gui.traces.breathing import apnoea_bands
from bcgview.gui.traces.series import trust_band

_Named = list[tuple[str, Band]]
_RHYTHM_LOOKS: dict[str, tuple[str, Colour, float]] = {
    "normal": ("normal", "good", 0.25),
    "unreadable": ("unreadable", "muted", 0.25),
    "pvc": ("PVC", "warning", 0.65),
    "af": ("AF", 0, 1.0),
}
_LEVEL_NAMES = ("too poor", "rate only", "good")
_YIELDING = ("Reviewed", "In bed", "Movement", "HRV (RMSSD)", "Signal quality", "Apnoea sign")
"""The lanes that give way in a low window, in that order."""
_POSTURE_COLOURS: tuple[Colour, ...] = ("accent", 1, 2, 3)


@dataclass(frozen=True, eq=False)
class NightLane:
    title: str
    items: Sequence[Any]
    """With none, it shows its reading."""
    reading: Callable[[float], str]
    """What it shows at a time."""
    legend: Words = ()
    weight: float = 0.0
    """A trend's share of the spare height."""
    value_range: tuple[float, float] = (0.0, 1.0)
    spans: Sequence[Stretches] = ()
    ticks: Sequence[tuple[float, str]] = ()
    """A trend's named values, in place of round numbers."""
    instead: str = ""
    """What it shows without items, if its reading does not hold for the whole night."""

    def aim(self, time_s: float, reach_s: float) -> float:
        """A pixel of a night is many pages of traces, so a click beside a thin span means that span."""
        spans = np.vstack([np.empty((0, 2)), *self.spans])
        middle_s = np.sort(spans[np.diff(spans)[:, 0] <= 2 * reach_s].mean(axis=1))
        near_s = middle_s[np.abs(middle_s - time_s) <= reach_s]
        return float(near_s[nearest_index(near_s, time_s)]) if len(near_s) else time_s


def lanes_that_fit(lanes: Sequence[NightLane], room_lines: float) -> list[NightLane]:
    """Empty lanes go so that the trends may be tall; others go only so that the rest can be read at all."""
    kept = list(lanes)
    empty = [lane for lane in reversed(lanes) if not lane.items and lane.title not in ("Heart rate", "Rhythm")]
    lesser = [lane for title in _YIELDING for lane in lanes if lane.title == title and lane.items]
    for yielding, lines_per_weight in ((empty, 1.3), (lesser, 0.35)):
        for lane in yielding:
            if sum(2.3 + lines_per_weight * each.weight for each in kept) > room_lines:
                kept.remove(lane)
    return kept


def night_lanes(night: Night, breathing: Breathing | None, line_px: int) -> list[NightLane]:
    def of_tracks(field: str) -> list[tuple[str, Series, str]]:
        return [(TRACKS[name].signal, getattr(each, field), TRACKS[name].colour) for name, each in night.tracks.items()]

    def of_kind(kind: SegmentKind, height: float) -> tuple[str, Band]:
        return kind.traits.title.lower(), Band(night.labels.segments.stretches(kind), kind.traits.colour, height=height)

    breaths = [("", breathing.rate_bpm, "bcg")] if breathing else []
    movement = [of_kind(SegmentKind.MOTION_1, 0.55), of_kind(SegmentKind.MOTION_2, 1.0)]
    postures = [
        (posture, Band(night.postures[posture], colour, height=0.4))
        for posture, colour in zip(POSTURES, _POSTURE_COLOURS, strict=True)
        if posture in night.postures
    ]
    bed = [("in bed", Band(night.in_bed, "accent", 0.3)), *postures, of_kind(SegmentKind.EMPTY_BED, 0.25)]
    return [
        _trend("Heart rate", "bpm", 3.4, of_tracks("heart_rate_bpm"), 20, night.duration_s),
        _with_pauses(
            _trend("Breathing", "/min", 1.8, breaths, 8, night.duration_s, "unknown" if breathing else "working…"),
            breathing,
            night.duration_s,
        ),
        _apnoea(breathing, line_px),
        _trend("HRV (RMSSD)", "ms", 1.8, of_tracks("rmssd_ms"), 30, night.duration_s),
        _bands("Rhythm", _rhythm_bands(night), "not screened", line_px),
        _pauses(night, line_px),
        _bands("Movement", movement, "still" if night.knows_movement else "unknown", line_px),
        _bands("In bed", bed, "unknown", line_px),
        _quality(night, line_px),
        _bands("Reviewed", _review_bands(night), "not reviewed", line_px),
    ]


def _trend(
    title: str,
    unit: str,
    weight: float,
    lines: Sequence[tuple[str, Series, str]],
    least_range: float,
    end_s: float,
    instead: str = "unknown",
) -> NightLane:
    def reading(time_s: float) -> str:
        known = [(name, series.at(time_s)) for name, series, _ in lines if math.isfinite(series.at(time_s))]
        if not known:
            return instead
        return figure_text(known[0][1], 0, unit) + (" (ECG)" if known[0][0] == "ECG" else "")

    known = np.concatenate([np.empty(0), *(series.values[np.isfinite(series.values)] for _, series, _ in lines)])
    if not len(known):
        return NightLane(title, (), reading, weight=weight / 4)
    items = []
    for _, series, colour in reversed(lines):
        time_s, values = series.middle_s.clip(0, end_s), series.values
        alone = np.isfinite(values) & np.isnan(np.r_[np.nan, values[:-1]]) & np.isnan(np.r_[values[1:], np.nan])
        dots = pg.ScatterPlotItem(time_s[alone], values[alone], size=4, pen=None, brush=colour_of(colour))
        items += [CurveItem(time_s, values, colour), dots]
    middle, half = (known.max() + known.min()) / 2, max(0.6 * np.ptp(known), least_range / 2)
    legend = [(f"● {name}", colour) for name, _, colour in lines if len(lines) > 1 or name == "ECG"]
    return NightLane(title, items, reading, legend, weight, (max(middle - half, 0.0), middle + half))


def _with_pauses(lane: NightLane, breathing: Breathing | None, end_s: float) -> NightLane:
    if not (breathing and (lane.items or len(breathing.pauses))):
        return lane
    pauses, unassessed = breathing.pauses, without(np.array([[0, end_s]]), breathing.effort.assessed)
    bands = [Band(unassessed, "muted", 0.4, 4), Band(pauses, "danger", 0.45)]

    def reading(time_s: float) -> str:
        return "pause" if inside(pauses, time_s) else lane.reading(time_s)

    legend = [("● pause", "danger")] * bool(len(pauses))
    return replace(lane, items=[SpansItem(bands), *lane.items], reading=reading, legend=legend, spans=[pauses])


def _apnoea(breathing: Breathing | None, line_px: int) -> NightLane:
    if not breathing or (sign := breathing.apnoea).why_not:
        return NightLane("Apnoea sign", (), lambda _: "not assessed" if breathing else "working…")

    def reading(time_s: float) -> str:
        chance = sign.chance[min(max(int(time_s // MINUTE_S), 0), len(sign.chance) - 1)]
        return "unknown" if math.isnan(chance) else f"chance {100 * chance:.0f} %"

    legend = [
        *[("● chance from 50 %", "warning")] * bool(len(sign.stretches)),
        ("From the heart rate's swings. A screen, no AHI; not validated on beds.", "muted"),
    ]
    return NightLane("Apnoea sign", [SpansItem(apnoea_bands(sign), (line_px + 2, 1))], reading, legend)


def _bands(title: str, named: _Named, elsewhere: str, line_px: int) -> NightLane:
    """From the back to the front, with room above them for the legend."""
    named = [(name, band) for name, band in named if len(band.stretches)]

    def reading(time_s: float) -> str:
        return next((name for name, band in reversed(named) if inside(band.stretches, time_s)), elsewhere)

    items = [SpansItem([band for _, band in named], (line_px + 2, 1))] if named else []
    legend = {f"● {name.split(',')[0]}": band.colour for name, band in named}
    return NightLane(title, items, reading, list(legend.items()), spans=[band.stretches for _, band in named])


def _pauses(night: Night, line_px: int) -> NightLane:
    pauses, searched = finding_bands(night, FindingKind.PAUSE), night.searched_for_pauses
    lane = _bands("Pauses", pauses, "", line_px)
    if not (pauses or night.was_looked_for(FindingKind.PAUSE)):
        return replace(lane, reading=lambda _: "not assessed")

    def reading(time_s: float) -> str:
        return lane.reading(time_s) or ("none here" if inside(searched, time_s) else "not assessed")

    return replace(lane, reading=reading, instead=f"none found {pause_search_text(night)}".strip())


def _rhythm_bands(night: Night) -> _Named:
    """What a person has decided is solid; what only a classifier says is pale."""
    named = [
        (name, Band(rows, colour, 1, height)) if decided else (f"{name}, unreviewed", Band(rows, colour, 0.55, height))
        for text, (name, colour, height) in _RHYTHM_LOOKS.items()
        for decided in (False, True)
        if (rows := night.rhythms.get((text, decided))) is not None
    ]
    ectopic_s = np.concatenate([np.empty(0), *(each.ectopic_s for each in night.tracks.values())])
    named += finding_bands(night, *RHYTHM_LANE_KINDS, height=0.8)
    return [*named, ("ectopic beat", Band(np.add.outer(ectopic_s, (-0.2, 0.2)), "danger", height=0.45))]


def _review_bands(night: Night) -> _Named:
    beats = night.labels.beats(night.heart_track)
    by_hand = np.add.outer(beats.time_s[beats.is_decided], (-0.5, 0.5))
    return [
        ("reviewed", Band(night.labels.reviewed(night.heart_track), "good")),
        ("by hand", Band(by_hand, "human", height=0.4)),
    ]


def _quality(night: Night, line_px: int) -> NightLane:
    if night.is_partly_detected or not night.tracks:
        return NightLane("Signal quality", (), lambda _: "unknown")
    trust = night.heart.trust
    bands = [
        trust_band(level, trust.stretches(level), 0.4 if level is Level.BEATS else 1, (level + 1) / 3)
        for level in Level
    ]
    legend = [(f"● {name}", band.colour) for name, band in zip(_LEVEL_NAMES, bands, strict=True) if len(band.stretches)]

    def reading(time_s: float) -> str:
        return _LEVEL_NAMES[int(trust.level_at(time_s))]

    return NightLane(
        "Signal quality",
        [SpansItem(bands, (line_px + 2, 1))],
        reading,
        legend[::-1],
        spans=[band.stretches for band in bands],
    )
