"""The night's breathing in figures, and minutes of it beside the heart rate."""

from __future__ import annotations

import numpy as np

from bcgview.analysis import apnoea, effort
from bcgview.analysis.night import Night
from bcgview.analysis.plot_data import figure_text, share_text
from bcgview.core.arrays import Floats
from bcgview.core.recording import Channel, Sense
from bcgview.core.timetext import format_duration
from bcgview.report.pdf.ecg_paper import SIGNAL_LEFT
from bcgview.report.pdf.plots import Plot, Range, outline, range_of
from bcgview.report.pdf.sheets import BCG, FRAME, INK, MUTED, RIGHT, SHADE, SMALL_PT, TINY_PT, Sheets

LANE_MM = 12.0
_MOST_CHANNELS = 5


def draw_breathing(sheets: Sheets, night: Night) -> None:
    rate, pauses, sign = night.breathing(), night.breathing_pauses(), night.apnoea
    sheets.heading("Breathing", 34)
    known = f"{figure_text(rate.mean_bpm, 1, '/min')}, known for {share_text(rate.coverage)} of the time."
    if not len(night.vitals.effort().passed) and len(night.vitals.find_breaths().from_j):
        known += " The sensor shows no plain breathing wave: it may rest on the heartbeats' changing size alone."
    sheets.entry("Rate", known if np.isfinite(rate.mean_bpm) else "Not assessed.", 8)
    hourly = f" That is {pauses.per_hour:.1f} an hour, asleep or not: no apnoea index."
    sheets.entry("Pauses", pauses.text + hourly * bool(pauses.count and np.isfinite(pauses.per_hour)), 8)
    beats = "the listed beats" if night.recording.is_beat_list else f"the {sign.signal}'s beats"
    source = f' From {beats}, by "{sign.screen}" (version {sign.version}).' * (not sign.why_not)
    sheets.entry("Sign of apnoea", sign.text + source, 8)
    notes = [effort.RULE] * (pauses.count is not None) + [apnoea.CAUTION] * (not sign.why_not)
    sheets.paragraph(" ".join(notes), SMALL_PT, MUTED)


def breathing_lanes(night: Night) -> list[Channel]:
    """The belts, the flow and SpO2 as recorded, after the BCG's breathing wave if that is the one that was read."""
    sensed = [each for sense in Sense for each in night.recording.with_sense(sense)[:2]]
    wave = night.vitals.effort().wave
    own = [wave] if wave and all(wave.name != each.name for each in sensed) else []
    return [*own, *sensed][:_MOST_CHANNELS]


def draw_breathing_lanes(sheets: Sheets, lanes: list[Channel], range_s: Range, marked_s: Range) -> None:
    for channel in lanes:
        part = channel.cropped(*range_s)
        time_s, values = part.start_s + np.arange(len(part.samples)) / part.fs, np.asarray(part.samples, np.float64)
        name = channel.name if channel.sense else f"Breathing, from {channel.name}"
        _draw_lane(sheets, name, *outline(time_s, values), range_s, marked_s, 4 * (channel.sense is Sense.SPO2))


def draw_breathing_strip(sheets: Sheets, night: Night, range_s: Range, marked_s: Range) -> None:
    draw_breathing_lanes(sheets, breathing_lanes(night), range_s, marked_s)
    intervals = night.heart.intervals
    shown = (intervals.end_s >= range_s[0]) & (intervals.end_s <= range_s[1])
    time_s, bpm = intervals.end_s[shown], 60 / intervals.length_s[shown]
    holes = np.flatnonzero(np.diff(time_s) > 4) + 1
    rate = np.insert(time_s, holes, np.nan), np.insert(bpm, holes, np.nan)
    _draw_lane(sheets, "Heart rate, bpm", *rate, range_s, marked_s, 10)
    sheets.text(SIGNAL_LEFT, sheets.y + 2.6, night.time_text(range_s[0]), TINY_PT + 0.5, MUTED)
    legend = f"{format_duration(round(range_s[1] - range_s[0]))}; lines 10 s apart"
    sheets.text(RIGHT, sheets.y + 2.6, legend, TINY_PT + 0.5, MUTED, "right")
    sheets.y += 4


def _draw_lane(
    sheets: Sheets, name: str, time_s: Floats, values: Floats, range_s: Range, marked_s: Range, least: float
) -> None:
    """With `least`, the shortest range of its values, it has a scale."""
    low, high = range_of(values, least or 1e-12)
    plot = Plot(sheets, SIGNAL_LEFT, RIGHT, sheets.y, sheets.y + LANE_MM, range_s, (low, high + 0.22 * (high - low)))
    plot.stretches(marked_s, SHADE)
    plot.uprights(np.arange(*range_s, 10), FRAME)
    if least and np.isfinite(values).any():
        for value in (np.nanmin(values), np.nanmax(values)):
            sheets.text(SIGNAL_LEFT - 1, float(plot.y(value)) + 0.7, f"{value:.0f}", TINY_PT, MUTED, "right")
    plot.curve(time_s, values, INK if least else BCG, 0.5)
    plot.frame()
    sheets.text(SIGNAL_LEFT + 1, plot.top + 2.2, sheets.shortened(name, 60, TINY_PT), TINY_PT, INK)
    sheets.y = plot.bottom
