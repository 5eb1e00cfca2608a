"""The hypnogram and the scored events, as lanes of a night."""

from __future__ import annotations

import math

import numpy as np

from bcgview.analysis.assessed import NOT_ASSESSED
from bcgview.analysis.night import Night
from bcgview.core.segments import SegmentKind
from bcgview.core.sleep import event_title, stage_title
from bcgview.core.stretches import inside
from bcgview.gui.plots.ink import Ink, colour_of
from bcgview.gui.plots.items import Band, Item, SpansItem, TicksItem
from bcgview.gui.review.night_lanes import NightLane
from bcgview.report.sleep import HYPNOGRAM_ROWS, hypnogram_line, hypnogram_rows

_EVENT_HEIGHTS = {SegmentKind.APNOEA: 1.0, SegmentKind.HYPOPNOEA: 0.65, SegmentKind.AROUSAL: 0.3}
_EVENTS_PX = 7


class _Hypnogram(Item):
    def __init__(self, night: Night) -> None:
        super().__init__()
        self._stages, self._hypnogram = hypnogram_rows(night), night.sleep.hypnogram
        self._time_s, self._rows = hypnogram_line(night)

    def draw(self, ink: Ink) -> None:
        x, y = ink.x(self._time_s), ink.y(-self._rows).round()
        ink.lines("muted", x[:-1], y[:-1], x[1:], y[1:])
        for row, stage in enumerate(self._stages):
            if stage in self._hypnogram:
                colour, half_px = ("accent", 2) if stage == "rem" else ("text", 1)
                top = round(float(ink.y(np.array([-row]))[0])) - half_px
                ink.fill(colour_of(colour), self._hypnogram[stage], top, 2 * half_px)
        if "movement" in self._hypnogram:
            ink.fill(colour_of("warning"), self._hypnogram["movement"], 0, 5)


def hypnogram_lane(night: Night, weight: float, with_events: bool = False) -> NightLane:
    """`with_events` puts them along its floor, where there is no room for a lane of their own."""
    sleep, stages = night.sleep, hypnogram_rows(night)
    if not sleep.hypnogram:
        return NightLane("Sleep stage", (), lambda _: "not scored", weight=weight / 4)

    def reading(time_s: float) -> str:
        stage = next((stage for stage, rows in sleep.hypnogram.items() if inside(rows, time_s)), "unscored")
        return stage_title(stage)

    events = [(name, band) for name, band in _event_bands(night, _EVENTS_PX) if with_events]
    lights_s = np.array([at_s for at_s in sleep.lights_s if math.isfinite(at_s)])
    items = [
        SpansItem([Band(sleep.unscored, "muted", 0.45, hatched=True), *(band for _, band in events)]),
        TicksItem(SegmentKind.LIGHTS.traits.colour, 0, -1, lights_s),
        _Hypnogram(night),
    ]
    return NightLane(
        "Sleep stage",
        items,
        reading,
        [(f"● {name}", band.colour) for name, band in events[:1]],
        weight,
        (0.4 - len(stages) - 0.5 * bool(events), 0.6),
        ticks=[(-row, HYPNOGRAM_ROWS[stage]) for row, stage in enumerate(stages)],
    )


def events_lane(night: Night, line_px: int) -> NightLane:
    events, named = [*night.sleep.breathing_events, *night.sleep.arousals], _event_bands(night)

    def reading(time_s: float) -> str:
        here = (event_title(event).lower() for event in events if event.start_s <= time_s <= event.end_s)
        return next(here, "none here" if events else NOT_ASSESSED)

    bands = [band for _, band in named]
    items = [SpansItem(bands, (line_px + 2, 1))] if bands else []
    legend = [(f"● {name}", band.colour) for name, band in named]
    return NightLane("Scored events", items, reading, legend, spans=[band.stretches for band in bands])


def scored_lanes(night: Night, line_px: int) -> list[NightLane]:
    """For the night view, which has room for one, and only if it has something to show."""
    if night.sleep.hypnogram:
        return [hypnogram_lane(night, 4.0, with_events=True)]
    return [events_lane(night, line_px)] if _event_bands(night) else []


def _event_bands(night: Night, scale: float = 1.0) -> list[tuple[str, Band]]:
    return [
        (kind.traits.title.lower(), Band(rows, kind.traits.colour, height=height * scale))
        for kind, height in _EVENT_HEIGHTS.items()
        if len(rows := night.labels.segments.stretches(kind))
    ]
