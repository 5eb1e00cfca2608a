"""Sleep and the bed as the window and the report word them, and as `summary.json` holds them."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import asdict, dataclass, field
from typing import Any

import numpy as np

from bcgview.analysis.assessed import NOT_ASSESSED
from bcgview.analysis.night import Night
from bcgview.analysis.plot_data import figure_text, percent_text, share_text, total_text
from bcgview.analysis.sleep import LEAST_SCORED, LEAST_TIME_FOR_A_RATE_S
from bcgview.core.arrays import Floats
from bcgview.core.beats import Origin
from bcgview.core.segments import Segment, SegmentKind
from bcgview.core.sleep import spans_of, stage_title
from bcgview.core.stretches import Stretches
from bcgview.simulate.story import AUTHOR

HYPNOGRAM_ROWS = {"wake": "W", "rem": "R", "sleep": "S", "n1": "N1", "light": "L", "n2": "N2", "n3": "N3", "n4": "S4"}
"""From the top down."""
_USUAL_STAGES = ("wake", "n1", "n2", "n3", "rem")
_ABSENCES = {"exit": "Exit", "before": "Before bed", "after": "Not back"}
_NO_BED = "Not assessed: none is marked, and no detector has searched the whole BCG."


@dataclass(frozen=True)
class Table:
    title: str
    header: tuple[str, ...]
    rows: list[tuple[str, ...]]
    note: str = ""
    """What it takes to read the rows rightly, or why there are none."""
    times_s: list[float] = field(default_factory=list)
    """For each row, the place that it tells of."""


def hypnogram_rows(night: Night) -> list[str]:
    return [stage for stage in HYPNOGRAM_ROWS if stage in _USUAL_STAGES or stage in night.sleep.hypnogram]


def hypnogram_line(night: Night) -> tuple[Floats, Floats]:
    """Its corners: the times, and the places in `hypnogram_rows`. NaN breaks it where there is no stage."""
    hypnogram, corners = night.sleep.hypnogram, list[tuple[float, float]]()
    rows = [(row, hypnogram[stage]) for row, stage in enumerate(hypnogram_rows(night)) if stage in hypnogram]
    for start_s, end_s, row in sorted((*edges_s, row) for row, stretches in rows for edges_s in stretches.tolist()):
        if corners and start_s - corners[-1][0] > 0.01:
            corners.append((start_s, math.nan))
        corners += [(start_s, row), (end_s, row)]
    time_s, places = np.reshape(corners, (-1, 2)).T
    return time_s, places


def times_table(night: Night) -> Table:
    sleep, times = night.sleep, night.sleep.times
    off, on = ("not marked" if math.isnan(at_s) else night.time_text(at_s) for at_s in sleep.lights_s)
    lights: list[tuple[str, ...]] = [("Lights off; on", off if off == on else f"{off}; {on}")]
    if not sleep.stages:
        where = " between the lights" * bool(sleep.hypnogram)
        note = f"Not assessed: no sleep stages are scored{where}. BCGView never stages sleep by itself."
        return Table("Sleep", ("", ""), lights if off != on else [], note)
    rows = [
        ("Sleep time", "at least " * bool(times.unscored_s) + total_text(times.sleep_s)),
        ("Unscored", total_text(times.unscored_s)),
        ("Stages", ", ".join(sorted({_source(span) for span in spans_of(night.labels, SegmentKind.STAGE)}))),
        *lights,
        ("Sleep efficiency", percent_text(times.efficiency_percent)),
        ("Sleep latency", total_text(times.latency_s)),
        ("REM latency", total_text(times.rem_latency_s)),
        ("Wake within sleep", total_text(times.wake_within_sleep_s)),
    ]
    notes = []
    if any(map(math.isnan, sleep.lights_s)):
        notes.append("Efficiency needs both marks of the lights, and sleep latency the first.")
    if times.unscored_s:
        notes.append(f"Unscored time is unknown, not wake; efficiency needs {share_text(LEAST_SCORED)} scored.")
    if sleep.sleep_outside_lights_s >= 1:
        notes.append(f"Left out: {total_text(sleep.sleep_outside_lights_s)} of sleep with the lights on.")
    return Table("Sleep", ("", ""), rows, " ".join(notes))


def _source(stage: Segment) -> str:
    return "scored by hand" if stage.origin is Origin.HUMAN else "simulated" if stage.author == AUTHOR else "imported"


def events_table(night: Night) -> Table:
    sleep, header = night.sleep, ("", "Marked", "/h asleep", "/h recorded")
    rows: list[tuple[str, ...]] = [
        (
            name.replace("_", " ").capitalize(),
            *(
                (NOT_ASSESSED, "", "")
                if rate.count is None
                else (f"{rate.count:,}", figure_text(rate.per_hour_of_sleep), figure_text(rate.per_hour_recorded))
            ),
        )
        for name, rate in sleep.events.items()
    ]
    minutes = "Apnoea is marked by the minute or in long stretches, so its events cannot be counted. "
    minutes *= sleep.is_scored_by_the_minute
    if all(rate.count is None for rate in sleep.events.values()):
        return Table("Scored events", header, [], minutes or "Not assessed: no apnoea, hypopnoea or arousal is marked.")
    least = total_text(LEAST_TIME_FOR_A_RATE_S)
    note = f"{minutes}As marked: the rates are too low unless all the night was searched. A rate needs {least}."
    return Table("Scored events", header, rows, note)


def stages_table(night: Night) -> Table:
    """It needs the breaths, so the first call on a recording reads its whole BCG."""
    sleep, rows, reasons = night.sleep, list[tuple[str, ...]](), dict[str, list[str]]()
    header = (
        "",
        "Time",
        "Of sleep",
        "Heart (bpm)",
        "With beats",
        "Breaths /min",
        "RMSSD (ms)",
        "SDNN (ms)",
        "Events /h",
    )
    has_beats = night.heart_track in night.tracks
    for stage, stretches in sleep.stages.items():
        heart, share = night.heart.summary(stretches), sleep.percent_of_sleep(stage)
        bpm, rmssd_ms, sdnn_ms = heart.heart_rate.bpm, heart.hrv.rmssd_ms, heart.hrv.sdnn_ms
        rows.append(
            (
                stage_title(stage),
                total_text(sleep.time_in_s(stage)),
                "" if math.isnan(share) else share_text(share / 100),
                figure_text(bpm if has_beats else math.nan, 0),
                share_text(heart.heart_rate.coverage if has_beats else math.nan),
                figure_text(night.vitals.mean_breathing_rate(stretches).bpm),
                *(figure_text(each if has_beats else math.nan, 0) for each in (rmssd_ms, sdnn_ms)),
                figure_text(sleep.events_per_hour_in(stretches)),
            )
        )
        if has_beats and heart.hrv.withheld:
            reasons.setdefault(heart.hrv.withheld, []).append(stage_title(stage))
    notes = [f"The heart is from the trusted {night.heart_track}-peaks."] * has_beats
    if sleep.breathing_events and any(row[-1] == "unknown" for row in rows):
        notes.append(f"Events an hour need {total_text(LEAST_TIME_FOR_A_RATE_S)} in a stage.")
    if "n4" in sleep.hypnogram:
        notes.append("N3 includes stage 4.")
    notes += [f"{', '.join(stages)}: {reason}" for reason, stages in reasons.items()]
    return Table("By stage", header, rows, " ".join(notes) if rows else "Not assessed: it needs sleep stages.")


def exits_table(night: Night) -> Table:
    header, bed = ("", "From", "To", "Length"), night.bed
    if bed.absences is None:
        return Table("Out of bed", header, [], _NO_BED)
    rows: list[tuple[str, ...]] = [
        (_ABSENCES[each.kind], *map(night.time_text, (each.start_s, each.end_s)), total_text(each.end_s - each.start_s))
        for each in bed.absences
    ]
    count = bed.exits or 0
    note = (
        f"{count} exit{'s' * (count > 1)}, {total_text(bed.exits_s)} in all."
        if count
        else "No exit with a return was found."
    )
    return Table("Out of bed", header, rows, note, [each.start_s for each in bed.absences])


def restlessness_table(night: Night) -> Table:
    header, bed = ("From", "In bed", "Movements", "Moving"), night.bed
    if bed.hours is None:
        return Table("Restlessness", header, [], _NO_BED)
    rows: list[tuple[str, ...]] = [
        (
            night.time_text(hour.start_s)[:-3],
            total_text(hour.in_bed_s),
            "unknown" if hour.movements is None else str(hour.movements),
            percent_text(hour.moving_percent),
        )
        for hour in bed.hours
    ]
    note = f"Moving for {percent_text(bed.whole.moving_percent)} of the time in bed."
    note = "Too little time in bed to say." if bed.whole.movements is None else note
    return Table("Restlessness", header, rows, note, [hour.start_s for hour in bed.hours])


def sleep_summary(night: Night, figures_in: Callable[[Stretches], dict[str, Any]]) -> dict[str, Any]:
    sleep, bed = night.sleep, night.bed
    stages = {
        stage: {
            "time_s": sleep.time_in_s(stage),
            "percent_of_sleep": sleep.percent_of_sleep(stage),
            "apnoeas_and_hypopnoeas_per_hour": sleep.events_per_hour_in(stretches),
            **figures_in(stretches),
        }
        for stage, stretches in sleep.stages.items()
    }
    return {
        "sleep": {
            "lights_off_s": sleep.lights_s[0],
            "lights_on_s": sleep.lights_s[1],
            **asdict(sleep.times),
            "stages": stages or None,
            "events": {name: asdict(rate) for name, rate in sleep.events.items()},
        },
        "bed": {
            "exits": bed.exits,
            "exits_s": bed.exits_s,
            "movements_per_hour": bed.movements_per_hour,
            "moving_percent": bed.whole.moving_percent,
            "absences": bed.absences and [asdict(each) for each in bed.absences],
            "hours": bed.hours and [asdict(each) for each in bed.hours],
        },
    }


def _minutes(name: str) -> Callable[[Night], float]:
    return lambda night: getattr(night.sleep.times, name) / 60


def _share(stage: str) -> Callable[[Night], float]:
    return lambda night: night.sleep.percent_of_sleep(stage)


def _rate(events: str, name: str = "per_hour_of_sleep") -> Callable[[Night], float]:
    return lambda night: getattr(night.sleep.events[events], name)


NIGHT_FIGURES: tuple[tuple[str, str, str, Callable[[Night], float]], ...] = (
    ("sleep_min", "Sleep (min)", "Scored as sleep, between the lights. Read it with the next.", _minutes("sleep_s")),
    ("unscored_min", "Unscored (min)", "Between the lights, and neither sleep nor wake.", _minutes("unscored_s")),
    (
        "sleep_efficiency_percent",
        "Sleep efficiency (%)",
        "Of the scored time from lights off to lights on.",
        lambda night: night.sleep.times.efficiency_percent,
    ),
    ("sleep_latency_min", "Sleep latency (min)", "From lights off to the first sleep.", _minutes("latency_s")),
    ("rem_latency_min", "REM latency (min)", "From the first sleep to the first REM.", _minutes("rem_latency_s")),
    ("wake_within_sleep_min", "Wake within sleep (min)", "From first to last sleep.", _minutes("wake_within_sleep_s")),
    *((f"{each}_percent", f"{stage_title(each)} (%)", "Of the sleep.", _share(each)) for each in _USUAL_STAGES[1:]),
    (
        "events_per_hour_of_sleep",
        "Events (/h asleep)",
        "Marked apnoeas and hypopnoeas.",
        _rate("apnoeas_and_hypopnoeas"),
    ),
    (
        "events_per_hour_recorded",
        "Events (/h recorded)",
        "Marked apnoeas and hypopnoeas, between the lights and outside an empty bed.",
        _rate("apnoeas_and_hypopnoeas", "per_hour_recorded"),
    ),
    ("arousals_per_hour_of_sleep", "Arousals (/h asleep)", "Marked arousals.", _rate("arousals")),
    (
        "bed_exits",
        "Bed exits",
        "With a return.",
        lambda night: math.nan if (n := night.bed.exits) is None else n,
    ),
    ("bed_exits_min", "Bed exits (min)", "In all.", lambda night: night.bed.exits_s / 60),
    ("movements_per_hour", "Movements (/h)", "For each hour in bed.", lambda night: night.bed.movements_per_hour),
)
"""For a study's table: the column's name, its title, its meaning, and its value."""
