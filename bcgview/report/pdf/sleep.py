"""The sheet on sleep and the bed."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from bcgview.analysis.assessed import NOT_ASSESSED
from bcgview.analysis.night import Night
from bcgview.core.segments import MOVEMENT_KINDS, SegmentKind, extents
from bcgview.report import sleep as tables
from bcgview.report.pdf.plots import Plot
from bcgview.report.pdf.sheets import ALARM, BCG, CAUTION, FAINT, INK, LEFT, MUTED, RIGHT, SMALL_PT, Sheets
from bcgview.report.pdf.trends import time_ticks_s

_PLOT_LEFT = LEFT + 26
_ROW_MM, _BAND_MM = 5.0, 4.2
_MOST_ROWS = 30


def draw_sleep(sheets: Sheets, night: Night) -> None:
    sleep = night.sleep
    is_scored = bool(sleep.hypnogram or sleep.breathing_events or sleep.arousals)
    sheets.heading("Sleep and the bed", 190 if sleep.hypnogram else 40)
    if is_scored:
        _draw_night(sheets, night)
    _draw_table(sheets, tables.times_table(night), (0, 46))
    if sleep.stages:
        _draw_table(sheets, tables.stages_table(night), (0, 24, 45, 60, 79, 97, 118, 138, 157))
    _draw_table(sheets, tables.events_table(night), (0, 46, 76, 106))
    _draw_table(sheets, tables.exits_table(night), (0, 46, 76, 106))
    _draw_table(sheets, tables.restlessness_table(night), (0, 46, 76, 106))


def _draw_table(sheets: Sheets, table: tables.Table, columns_mm: Sequence[float]) -> None:
    if not table.rows:
        sheets.entry(table.title, table.note, 8)
        return
    rows = table.rows[:_MOST_ROWS] if table.title == "Out of bed" else table.rows
    sheets.need(min(len(rows), 8) * 5.2 + 16)
    sheets.y += 2
    first = ", ".join(filter(None, (table.title, table.header[0].lower())))
    sheets.table(columns_mm, (first, *table.header[1:]), rows)
    more = f" The first {len(rows)} are listed." * (len(rows) < len(table.rows))
    sheets.paragraph(table.note + more, SMALL_PT, MUTED)


def _draw_night(sheets: Sheets, night: Night) -> None:
    sleep, stretches, whole = night.sleep, night.labels.segments.stretches, (0, night.duration_s)
    sheets.y += 2
    if sleep.hypnogram:
        _draw_hypnogram(sheets, night)
    apnoeas = [(stretches(SegmentKind.HYPOPNOEA), CAUTION, 0.55), (stretches(SegmentKind.APNOEA), ALARM, 1.0)]
    bands = (
        ("Breathing events", apnoeas, bool(sleep.breathing_events)),
        ("Arousal", [(extents(sleep.arousals), BCG, 1.0)], bool(sleep.arousals)),
        ("Movement", [(stretches(*MOVEMENT_KINDS), CAUTION, 1.0)], night.bed.hours is not None),
        ("Out of bed", [(stretches(SegmentKind.EMPTY_BED), INK, 1.0)], night.bed.absences is not None),
    )
    for name, layers, is_assessed in bands:
        plot = Plot(sheets, _PLOT_LEFT, RIGHT, sheets.y, sheets.y + _BAND_MM, whole)
        plot.uprights(time_ticks_s(night))
        for rows, colour, height in layers if is_assessed else ():
            plot.stretches(rows, colour, height)
        plot.frame()
        if not is_assessed:
            sheets.text((plot.left + RIGHT) / 2, sheets.y + 3, NOT_ASSESSED, SMALL_PT, MUTED, "center")
        sheets.text(LEFT, sheets.y + 3, name, SMALL_PT)
        sheets.y = plot.bottom
    for time_s in time_ticks_s(night).tolist():
        text = night.time_text(time_s)
        text = text if night.duration_s < 300 else text[:-3]
        sheets.text(float(plot.x(time_s)), sheets.y + 3.6, text, SMALL_PT, MUTED, "center")
    sheets.y += 4.5
    key = "Grey: unscored. Ticks on top: movement time. Dashes: lights. " * bool(sleep.hypnogram)
    sheets.paragraph(f"{key}Tall events: apnoeas. Low: hypopnoeas.", SMALL_PT, MUTED, _PLOT_LEFT)


def _draw_hypnogram(sheets: Sheets, night: Night) -> None:
    sleep, stages = night.sleep, tables.hypnogram_rows(night)
    top, whole = sheets.y, (0, night.duration_s)
    plot = Plot(sheets, _PLOT_LEFT, RIGHT, top, top + _ROW_MM * len(stages), whole, (0, len(stages)))
    plot.stretches(sleep.unscored, "#dde2e9")
    plot.uprights(time_ticks_s(night))
    for row, stage in enumerate(stages):
        y = top + (row + 0.5) * _ROW_MM
        sheets.line((plot.left, RIGHT), (y, y), FAINT)
        sheets.text(plot.left - 1.2, y + 0.9, tables.HYPNOGRAM_ROWS[stage], SMALL_PT, MUTED, "right")
    time_s, rows = tables.hypnogram_line(night)
    plot.curve(time_s, len(stages) - 0.5 - rows, INK)
    if "rem" in sleep.hypnogram:
        y = top + (stages.index("rem") + 0.5) * _ROW_MM
        left, right = plot.x(sleep.hypnogram["rem"]).T
        sheets.boxes(left, right, y - 0.7, y + 0.7, BCG)
    if "movement" in sleep.hypnogram:
        left, right = plot.x(sleep.hypnogram["movement"]).T
        sheets.boxes(left, np.maximum(right, left + 0.2), top, top + 1.5, CAUTION)
    for at_s in sleep.lights_s:
        if math.isfinite(at_s):
            plot.curve((at_s, at_s), plot.y_range, CAUTION, dashed=True)
    plot.frame()
    sheets.text(LEFT, top + 3, "Stage", SMALL_PT)
    sheets.y = plot.bottom
