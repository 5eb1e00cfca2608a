"""The whole recording on one time axis."""

from __future__ import annotations

import numpy as np

from bcgview.analysis.apnoea import MINUTE_S
from bcgview.analysis.assessed import NOT_ASSESSED
from bcgview.analysis.effort import breathing_channels
from bcgview.analysis.night import Night
from bcgview.analysis.rhythm.spans import rhythm_spans
from bcgview.core.arrays import Floats
from bcgview.core.findings import SOUGHT_KINDS, FindingKind, Verdict
from bcgview.core.segments import MOVEMENT_KINDS, SegmentKind, extents
from bcgview.core.stretches import true_runs
from bcgview.core.timetext import seconds_since_midnight
from bcgview.core.tracks import TRACKS
from bcgview.report.drawing import COLOUR_OF_TRACK
from bcgview.report.pdf.plots import Plot, range_of
from bcgview.report.pdf.sheets import ALARM, BCG, CAUTION, INK, LEFT, MUTED, RIGHT, SMALL_PT, Sheets

_UNIT_MM = 17.0
_PLOT_LEFT = LEFT + 26
_BAND_MM = 4.2
_TICK_STEPS_S = (5, 10, 30, 60, 120, 300, 600, 900, 1800, 3600, 7200, 14400, 43200, 86400)
_UNREVIEWED, _UNREADABLE = "#e9a1a1", "#98a3b1"


def draw_trends(sheets: Sheets, night: Night) -> None:
    segments, tracks = night.labels.segments, night.tracks
    rates = [(track.heart_rate_bpm, COLOUR_OF_TRACK[name]) for name, track in reversed(tracks.items())]
    rmssd = [(track.rmssd_ms, COLOUR_OF_TRACK[name]) for name, track in tracks.items() if name == night.heart_track]
    lanes = [
        ("Heart rate", "bpm", 20, 1.5, rates),
        ("Breathing", "/min", 8, 1.0, [(night.breathing().rate_bpm, BCG)]),
        ("RMSSD", "ms", 20, 1.0, rmssd),
    ]
    lanes = [lane for lane in lanes if lane[0] != "Breathing" or any(breathing_channels(night.recording))]
    bands = {
        **{kind.traits.title: _findings(night, kind) for kind in night.listed_kinds},
        "Sign of apnoea": [(night.apnoea.stretches, CAUTION), (_unassessed_minutes(night), _UNREADABLE)],
        "Unreadable": [(extents(rhythm_spans(night.vitals.rhythm_labels, "unreadable")), _UNREADABLE)],
        "Movement": [(segments.stretches(*MOVEMENT_KINDS), CAUTION)],
        "Out of bed": [(segments.stretches(SegmentKind.EMPTY_BED), INK)],
    }
    unknown = {kind.traits.title for kind in SOUGHT_KINDS if not night.was_looked_for(kind)}
    unknown |= set() if night.knows_movement else {"Movement", "Out of bed"}
    unknown |= set() if night.rhythms else {"Unreadable"}
    unknown |= {"Sign of apnoea"} if night.apnoea.why_not else set()
    ticks_s = time_ticks_s(night)
    sheets.heading("Trends", sum(lane[3] for lane in lanes) * _UNIT_MM + len(bands) * _BAND_MM + 21)
    for name, unit, least, share, curves in lanes:
        low, high = range_of([series.values for series, _ in curves], least)
        top = sheets.y + 1.5
        plot = Plot(sheets, _PLOT_LEFT, RIGHT, top, top + share * _UNIT_MM, (0, night.duration_s), (max(low, 0), high))
        plot.uprights(ticks_s)
        if any(np.isfinite(series.values).any() for series, _ in curves):
            plot.levels()
        else:
            sheets.text((plot.left + RIGHT) / 2, (top + plot.bottom) / 2 + 1, "unknown", SMALL_PT, MUTED, "center")
        for series, colour in curves:
            time_s, values = series.middle_s, series.values
            plot.curve(time_s, values, colour)
            alone = np.isfinite(values) & np.isnan(np.r_[np.nan, values[:-1]]) & np.isnan(np.r_[values[1:], np.nan])
            plot.dots(time_s[alone], values[alone], colour, 1.5)
        plot.frame()
        sheets.text(LEFT, top + 3, name, 7.5)
        sheets.text(LEFT, top + 6.5, unit, SMALL_PT, MUTED)
        sheets.y = plot.bottom
    sheets.y += 1.5
    for name, layers in bands.items():
        plot = Plot(sheets, _PLOT_LEFT, RIGHT, sheets.y, sheets.y + _BAND_MM, (0, night.duration_s))
        plot.uprights(ticks_s)
        for rows, colour in layers:
            # Height tells the two apart in grey print as well.
            plot.stretches(rows, colour, 0.55 if colour == _UNREVIEWED else 1.0)
        plot.frame()
        if name in unknown and not any(len(rows) for rows, _ in layers):
            sheets.text((plot.left + RIGHT) / 2, sheets.y + 3, NOT_ASSESSED, SMALL_PT, MUTED, "center")
        sheets.text(LEFT, sheets.y + 3, sheets.shortened(name, _PLOT_LEFT - LEFT, 7.5), 7.5)
        sheets.y = plot.bottom
    for time_s in ticks_s.tolist():
        text = night.time_text(time_s)
        text = text if night.duration_s < 300 else text[:-3]
        sheets.text(float(plot.x(time_s)), sheets.y + 3.6, text, SMALL_PT, MUTED, "center")
    sheets.text(LEFT, sheets.y + 3.6, "Clock" if night.recording.start_time else "Elapsed", SMALL_PT, MUTED)
    key = [
        ("Listed beats" if night.recording.is_beat_list else TRACKS[name].signal, COLOUR_OF_TRACK[name])
        for name in tracks
    ]
    key += [("Confirmed", ALARM), ("Not confirmed", _UNREVIEWED), ("Not read", _UNREADABLE)]
    for index, (name, colour) in enumerate(key):
        left = _PLOT_LEFT + 26 * index
        sheets.boxes(left, left + 3, sheets.y + 6.5, sheets.y + 8.5, colour)
        sheets.text(left + 4, sheets.y + 8.4, name, SMALL_PT, MUTED)
    sheets.y += 10
    if (track := tracks.get(night.heart_track)) and (extent := track.heart_rate_bpm.range_text):
        sheets.paragraph(f"The heart rate runs from {extent} bpm over 30 s.", SMALL_PT, MUTED, _PLOT_LEFT)


def _unassessed_minutes(night: Night) -> Floats:
    return MINUTE_S * true_runs(np.isnan(night.apnoea.chance) & (not night.apnoea.why_not)).astype(np.float64)


def _findings(night: Night, kind: FindingKind) -> list[tuple[Floats, str]]:
    return [
        (np.array([(each.start_s, each.end_s) for each in night.having(verdict, kind)]), colour)
        for verdict, colour in ((None, _UNREVIEWED), (Verdict.CONFIRMED, ALARM))
    ]


def time_ticks_s(night: Night) -> Floats:
    step_s = next((step for step in _TICK_STEPS_S if night.duration_s / step <= 9), _TICK_STEPS_S[-1])
    start = night.recording.start_time
    return np.arange(-seconds_since_midnight(start) % step_s if start else 0.0, night.duration_s + 1e-6, step_s)
