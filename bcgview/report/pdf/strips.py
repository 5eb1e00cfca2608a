"""A stretch of the signals on paper, at 25 mm a second, with its surroundings in small."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from bcgview.analysis.night import Night
from bcgview.analysis.plot_data import ECG_MM_PER_S
from bcgview.core.arrays import Floats
from bcgview.core.beats import J_TRACK, R_TRACK, BeatType, distance_to_nearest_s
from bcgview.core.findings import FindingKind
from bcgview.core.recording import Channel, Role
from bcgview.core.stretches import inside, overlapping
from bcgview.core.timetext import format_duration
from bcgview.dsp.filters import bandpass, bridge_gaps
from bcgview.report.pdf.breathing import LANE_MM, breathing_lanes, draw_breathing_lanes, draw_breathing_strip
from bcgview.report.pdf.ecg_paper import PAPER_LEFT, ROW_S, SIGNAL_LEFT, Scale, draw_paper
from bcgview.report.pdf.plots import Plot, Range, outline, range_of
from bcgview.report.pdf.sheets import (
    ALARM,
    BCG,
    CAUTION,
    FRAME,
    INK,
    LEFT,
    MUTED,
    RIGHT,
    SHADE,
    SMALL_PT,
    TINY_PT,
    Sheets,
)

BANDS_HZ = {Role.ECG: (0.5, 40.0), Role.BCG: (1.0, 25.0)}
_MOST_LEADS = 2
_BCG_MM, _OVERVIEW_MM, _BEATS_MM, _INTERVALS_MM = 12.0, 10.0, 3.2, 22.0
_MARGIN_S, _LEAST_INTERVALS_S = 3.0, 60.0
_LETTERS = {BeatType.PVC: "V", BeatType.OTHER_ECTOPIC: "E", BeatType.UNCERTAIN: "?"}


@dataclass(frozen=True)
class Strip:
    title: str
    remark: str
    rows_s: Sequence[float]
    """Where each row starts."""
    marked_s: Range
    overview_s: Range | None = None
    caption: str = ""
    has_breathing: bool = False
    """Its overview shows the breathing too. Without rows, that and the heart rate are all."""

    def shows(self, start_s: float, end_s: float) -> bool:
        return any(row_s <= start_s and end_s <= row_s + ROW_S for row_s in self.rows_s)


def rows_round(night: Night, middle_s: float, count: int = 1) -> list[float]:
    """Rows that follow each other, held inside the recording."""
    start_s = max(min(middle_s - count * ROW_S / 2, night.duration_s - count * ROW_S), 0.0)
    return [row_s for index in range(count) if (row_s := start_s + index * ROW_S) < night.duration_s]


@dataclass(frozen=True, eq=False)
class _Lane:
    channel: Channel
    rows: list[tuple[Floats, Floats]]
    """The times and values of each row."""
    scale: Scale

    @classmethod
    def of(cls, channel: Channel, strip: Strip) -> _Lane:
        """One scale for all rows, so that the noise in a pause is not blown up into waves."""
        rows = [_filtered(channel, row_s, row_s + ROW_S) for row_s in strip.rows_s]
        return cls(channel, rows, Scale.of(np.concatenate([values for _, values in rows]), channel.unit))

    @property
    def is_ecg(self) -> bool:
        return self.channel.role is Role.ECG

    @property
    def height_mm(self) -> float:
        return self.scale.height_mm if self.is_ecg else _BCG_MM

    @property
    def value_range(self) -> Range:
        return self.scale.value_range if self.is_ecg else range_of(np.concatenate([v for _, v in self.rows]), 1e-12)


def draw_strip(sheets: Sheets, night: Night, strip: Strip, section: str) -> None:
    """`section` is the heading, which a new page repeats."""
    lanes = [_Lane.of(channel, strip) for channel in (_channels(night, strip) if strip.rows_s else ())]
    row_mm = sum(lane.height_mm for lane in lanes) + _BEATS_MM * len({lane.is_ecg for lane in lanes}) + 4
    head_mm = 7 + sheets.height_mm(strip.caption) * bool(strip.caption) + (_OVERVIEW_MM + 4) * bool(strip.overview_s)
    head_mm = min(head_mm, 60) + (LANE_MM * len(breathing_lanes(night)) if strip.has_breathing else 0)
    if sheets.need(head_mm + (row_mm * min(len(strip.rows_s), 1 + (row_mm < 50)) if lanes else _INTERVALS_MM + 5)):
        sheets.heading(f"{section}, continued")
    remark = sheets.shortened(strip.remark, 68, SMALL_PT)
    room_mm = RIGHT - LEFT - sheets.lettering.width_mm(remark, SMALL_PT) - 4
    sheets.text(LEFT, sheets.y + 5.5, sheets.shortened(strip.title, room_mm / 1.15, 8.5), 8.5, bold=True)
    sheets.text(RIGHT, sheets.y + 5.5, remark, SMALL_PT, MUTED, "right")
    sheets.y += 6
    if strip.caption:
        sheets.paragraph(strip.caption)
    sheets.y += 1
    if strip.overview_s and not strip.rows_s:
        return draw_breathing_strip(sheets, night, _within(night, strip.overview_s), strip.marked_s)
    if not lanes:
        return _draw_intervals(sheets, night, strip)
    if strip.overview_s:
        _draw_overview(sheets, night, strip, strip.overview_s, lanes[0].channel)
    for index in range(len(strip.rows_s)):
        if sheets.need(row_mm):
            sheets.heading(f"{section}, continued")
        _draw_row(sheets, night, strip, lanes, index)
    return None


def _channels(night: Night, strip: Strip) -> list[Channel]:
    """The first leads and the first BCG, of those that have samples here."""
    channels: list[Channel] = []
    for role, most in ((Role.ECG, _MOST_LEADS), (Role.BCG, 1)):
        every = night.recording.with_role(role)
        here = [
            each for each in every if np.isfinite(each.cropped(strip.rows_s[0], strip.rows_s[-1] + ROW_S).samples).any()
        ]
        channels += here[:most] or every[:1]
    return channels


def _draw_row(sheets: Sheets, night: Night, strip: Strip, lanes: list[_Lane], index: int) -> None:
    x_range = start_s, end_s = strip.rows_s[index], strip.rows_s[index] + ROW_S
    top = sheets.y
    for before, lane in zip([None, *lanes], lanes, strict=False):
        if before is None or before.is_ecg != lane.is_ecg:
            beats = Plot(sheets, SIGNAL_LEFT, RIGHT, sheets.y, sheets.y + _BEATS_MM, x_range)
            if strip.marked_s[0] < end_s and strip.marked_s[1] > start_s:
                beats.stretches(strip.marked_s, SHADE)
            _draw_beats(beats, night, R_TRACK if lane.is_ecg else J_TRACK)
            sheets.y = beats.bottom
        plot = Plot(sheets, SIGNAL_LEFT, RIGHT, sheets.y, sheets.y + lane.height_mm, x_range, lane.value_range)
        time_s, values = lane.rows[index]
        if lane.is_ecg:
            draw_paper(sheets, plot.top, lane.scale)
        else:
            plot.uprights(np.arange(start_s, end_s), FRAME)
            plot.frame()
        plot.curve(time_s, values, INK if lane.is_ecg else BCG, 0.55)
        name = sheets.shortened(lane.channel.name, 24, TINY_PT) if lane.is_ecg else "BCG"
        sheets.text(PAPER_LEFT + 0.5, plot.top + 2.6, name, TINY_PT, INK if lane.is_ecg else BCG)
        if np.isnan(values).all():
            sheets.text(
                (SIGNAL_LEFT + RIGHT) / 2, plot.top + lane.height_mm / 2, "no signal", SMALL_PT, MUTED, "center"
            )
        sheets.y = plot.bottom
    _draw_calipers(Plot(sheets, SIGNAL_LEFT, RIGHT, top + _BEATS_MM, sheets.y, x_range), night)
    sheets.text(SIGNAL_LEFT, sheets.y + 2.6, night.time_text(start_s), TINY_PT + 0.5, MUTED)
    gains = dict.fromkeys(lane.scale.text for lane in lanes if lane.is_ecg)
    heights = [_height_text(lane) for lane in lanes if not lane.is_ecg and lane.channel.unit]
    legend = "; ".join([f"{ECG_MM_PER_S:g} mm/s", *gains, *heights, "intervals in ms"])
    sheets.text(RIGHT, sheets.y + 2.6, legend, TINY_PT + 0.5, MUTED, "right")
    sheets.y += 4


def _height_text(lane: _Lane) -> str:
    low, high = lane.value_range
    return f"the BCG's frame is {high - low:.3g} {lane.channel.unit[:12]} high"


def _draw_beats(plot: Plot, night: Night, track: str) -> None:
    """A tick or a letter for each, and the intervals between."""
    sheets, (start_s, end_s) = plot.sheets, plot.x_range
    vitals = night.vitals.r if track == R_TRACK else night.vitals.j
    every = vitals.typed_beats
    first, stop = np.searchsorted(every.time_s, (start_s, end_s))
    beats, baseline = every[first:stop], plot.bottom - 0.8
    letters = [_LETTERS.get(BeatType(each), "") for each in beats.type.tolist()]
    if track == J_TRACK:
        suspected_s = [
            each.middle_s for each in night.vitals.pvcs.findings if each.stands and start_s < each.middle_s < end_s
        ]
        is_suspected = distance_to_nearest_s(np.sort(suspected_s), beats.time_s) < 1e-3
        letters = [letter or "V?" * bool(suspected) for letter, suspected in zip(letters, is_suspected, strict=True)]
    plain_x = plot.x(beats.time_s[[not letter for letter in letters]])
    sheets.line(plain_x, np.full(len(plain_x), baseline - 0.6), INK, linestyle="", marker="|", ms=4, mew=0.6)
    for x, letter in zip(plot.x(beats.time_s).tolist(), letters, strict=True):
        if letter:
            sheets.text(x, baseline, letter, 6.5, ALARM, "center", bold=True)
    around_s = every.time_s[max(first - 1, 0) : stop + 1]
    x = plot.x(around_s)
    pauses = [(each.start_s, each.end_s) for each in night.findings if each.kind is FindingKind.PAUSE and each.stands]
    # A hole that movement left must not read as a pause.
    is_unread = overlapping(vitals.trust.no_rate, around_s[:-1] + 0.01, around_s[1:] - 0.01)
    is_unread &= ~inside(pauses, (around_s[:-1] + around_s[1:]) / 2)
    for middle, width, length_s, is_hole in zip(
        (x[1:] + x[:-1]) / 2, np.diff(x), np.diff(around_s), is_unread, strict=True
    ):
        if width > (30 if is_hole else 7.5):
            sheets.text(middle, baseline, "not read" if is_hole else f"{1000 * length_s:.0f}", TINY_PT, MUTED, "center")


def _draw_calipers(plot: Plot, night: Night) -> None:
    for caliper in night.calipers:
        if len(legs_s := caliper.legs_s(*plot.x_range)):
            plot.uprights(legs_s, CAUTION)
        if caliper.start_s < plot.x_range[1] and caliper.end_s > plot.x_range[0]:
            left, right = plot.x((caliper.start_s, caliper.end_s)).tolist()
            plot.sheets.line((left, right), (plot.top + 3.4,) * 2, CAUTION, 0.8)
            middle = min(max((left + right) / 2, plot.left + 10), plot.right - 10)
            plot.sheets.text(middle, plot.top + 2.7, caliper.text, 6.5, CAUTION, "center", bold=True)


def _draw_overview(sheets: Sheets, night: Night, strip: Strip, range_s: Range, channel: Channel) -> None:
    start_s, end_s = _within(night, range_s)
    time_s, values = outline(*_filtered(channel, start_s, end_s))
    plot = Plot(
        sheets, SIGNAL_LEFT, RIGHT, sheets.y, sheets.y + _OVERVIEW_MM, (start_s, end_s), range_of(values, 1e-12)
    )
    plot.stretches([(row_s, row_s + ROW_S) for row_s in strip.rows_s], "#e9edf2")
    plot.stretches(strip.marked_s, CAUTION, 0.05)
    plot.curve(time_s, values, INK if channel.role is Role.ECG else BCG, 0.3)
    plot.frame()
    sheets.text(PAPER_LEFT + 0.5, plot.top + 2.6, channel.role.upper(), TINY_PT, MUTED)
    sheets.y = plot.bottom
    if strip.has_breathing:
        draw_breathing_lanes(sheets, breathing_lanes(night), (start_s, end_s), strip.marked_s)
    sheets.text(SIGNAL_LEFT, sheets.y + 2.6, night.time_text(start_s), TINY_PT + 0.5, MUTED)
    legend = f"{format_duration(round(end_s - start_s))} in small; what is grey follows at {ECG_MM_PER_S:g} mm/s"
    sheets.text(RIGHT, sheets.y + 2.6, legend, TINY_PT + 0.5, MUTED, "right")
    sheets.y += 4


def _within(night: Night, range_s: Range) -> Range:
    return max(range_s[0], 0.0), min(range_s[1], night.duration_s)


def _draw_intervals(sheets: Sheets, night: Night, strip: Strip) -> None:
    """All that a list of beats can show."""
    start_s, end_s = strip.overview_s or (strip.rows_s[0], strip.rows_s[-1] + ROW_S)
    spare_s = max(_LEAST_INTERVALS_S - (end_s - start_s), 0) / 2
    start_s, end_s = max(start_s - spare_s, 0.0), min(end_s + spare_s, night.duration_s)
    intervals = night.heart.every_interval
    shown = (intervals.end_s >= start_s) & (intervals.end_s <= end_s)
    length_ms = 1000 * intervals.length_s[shown]
    plot = Plot(
        sheets, LEFT + 10, RIGHT, sheets.y, sheets.y + _INTERVALS_MM, (start_s, end_s), range_of(length_ms, 400)
    )
    plot.stretches(strip.marked_s, SHADE)
    plot.levels()
    plot.dots(intervals.end_s[shown], length_ms, INK, 2.5)
    plot.frame()
    sheets.text(plot.left, plot.bottom + 2.6, night.time_text(start_s), TINY_PT + 0.5, MUTED)
    legend = f"No signal: each interval in ms, over {format_duration(round(end_s - start_s))}"
    sheets.text(RIGHT, plot.bottom + 2.6, legend, TINY_PT + 0.5, MUTED, "right")
    sheets.y = plot.bottom + 4


def _filtered(channel: Channel, start_s: float, end_s: float) -> tuple[Floats, Floats]:
    """Times and values, with NaN in the gaps."""
    part = channel.mended.cropped(start_s - _MARGIN_S, end_s + _MARGIN_S)
    filtered = bandpass(bridge_gaps(part.samples), part.fs, *BANDS_HZ[channel.role])
    first, stop = part.index_range(start_s, end_s)
    values = np.where(np.isfinite(part.samples), filtered, np.nan)
    return part.start_s + np.arange(first, stop) / part.fs, values[first:stop]
