"""Labels in tables: lists of beats, of intervals and of spans, and series of movement or rates."""

from __future__ import annotations

import re
from dataclasses import replace

import numpy as np

from bcgview.core.arrays import Floats
from bcgview.core.beats import J_TRACK, R_TRACK, Beats, BeatType
from bcgview.core.errors import UserError
from bcgview.core.recording import Recording, Role
from bcgview.core.tracks import TRACKS
from bcgview.io.column_names import names_time, seconds_per_unit
from bcgview.io.labels import span_table
from bcgview.io.labels.base import ImportedLabels, LabelOptions, beat_type_of, origin_of, track_in
from bcgview.io.labels.cells import CellColumn, CellTable
from bcgview.io.labels.intervals import beats_from_intervals, interval_unit
from bcgview.io.labels.reshaping import BEAT_WORDS, marked_rows, masks_in, one_interval_a_row
from bcgview.io.labels.rows import INTERVAL_WORDS
from bcgview.io.labels.timing import BEAT_INTERVAL_S, Timing, names_samples, unix_scale
from bcgview.io.roles import role_by_name, words_of
from bcgview.io.text.splitting import Kind

_FEWEST_ROW_NUMBERS = 100
_NO_BEAT_SYMBOLS = set('+~|"!x[]()ptu^=@*sTD')


def read(table: CellTable, file_name: str, recording: Recording | None, options: LabelOptions) -> ImportedLabels:
    timing = Timing(table, recording, J_TRACK, options.fs or table.fs, list(table.notes))
    if spans := span_table.read(table, file_name, timing, options):
        return spans
    choices = tuple(each.name for each in table.columns if each.kind.is_value)
    if mask := next((each for each in masks_in(table) if options.column in (None, each.name)), None):
        return replace(_read_mask(table, mask, file_name, timing, options), columns=choices or (mask.name,))
    if (packets := one_interval_a_row(table)).holds_packets and options.column in (None, packets.columns[-1].name):
        table = timing.table = packets
        options = replace(options, column=packets.columns[-1].name)
    column = _beat_column(table, file_name, options)
    if column.counts_rows and len(column.known) > _FEWEST_ROW_NUMBERS and not (options.unit or names_time(column.name)):
        raise UserError(f'"{column.name}" only numbers the rows. Choose a file or column with the beats\' times.')
    lists_intervals = options.unit.is_interval if options.unit else _lists_intervals(column, file_name)
    hinted = track_in(column.name) or track_in(file_name)
    has_bcg = not recording or recording.with_role(Role.BCG)
    timing.track = options.track or hinted or (J_TRACK if has_bcg and not lists_intervals else R_TRACK)
    if lists_intervals:
        unit = options.unit or interval_unit(column)
        times_s, run_starts_s = beats_from_intervals(table, column, unit, timing)
    else:
        unit = options.unit or timing.unit_of(column, are_beats=True)
        times_s, run_starts_s = timing.seconds(column, unit), ()
    beats, stated = _beats(table, times_s, file_name, timing)
    return ImportedLabels(
        beats,
        start_time=timing.start_time,
        notes=tuple(dict.fromkeys(timing.notes)),
        run_starts_s=run_starts_s,
        track_stated=stated,
        columns=choices or (column.name,),
        column=column.name,
        unit=unit,
    )


def _read_mask(
    table: CellTable, mask: CellColumn, file_name: str, timing: Timing, options: LabelOptions
) -> ImportedLabels:
    marked, recording = marked_rows(table, mask), timing.recording
    (column,) = marked.columns
    has_bcg = not recording or recording.with_role(Role.BCG)
    timing.track = options.track or track_in(mask.name) or track_in(file_name) or (J_TRACK if has_bcg else R_TRACK)
    if column.name == "sample" and recording and not timing.fs:
        rates = {each.fs for each in recording.channels if abs(len(each.samples) - len(mask.cells)) <= each.fs}
        if len(rates) == 1:
            timing.fs = rates.pop()
        elif not rates:
            timing.notes.append(
                f"Warning: it has {len(mask.cells):,} rows, and no channel has as many samples. If it was made at "
                'another rate than the recording\'s, put a line such as "# fs: 250" above the table.'
            )
    unit = timing.unit_of(column, are_beats=True) if options.unit is None or options.unit.is_interval else options.unit
    timing.notes.append(f'Each 1 in "{mask.name}" was read as a beat.')
    beats, _ = _beats(marked, timing.seconds(column, unit), file_name, timing)
    return ImportedLabels(beats, (), timing.start_time, tuple(dict.fromkeys(timing.notes)), column=mask.name, unit=unit)


def _beat_column(table: CellTable, file_name: str, options: LabelOptions) -> CellColumn:
    columns = [each for each in table.columns if each.kind.is_value]
    if options.column is not None:
        columns = [each for each in columns if each.name == options.column]
    if not columns:
        raise UserError(f'It has no column "{options.column or "time_s"}" of times. Choose another file or column.')

    def promise(column: CellColumn) -> tuple[bool, ...]:
        named = names_time(column.name) or column.kind is Kind.MOMENT
        return (
            len(column.known) > 0 or not column.cells,
            not column.counts_rows or bool(seconds_per_unit(column.name)),
            role_by_name(column.name) not in (Role.ECG, Role.BCG) or column.rises,
            column.rises and bool(BEAT_WORDS.search(column.words)),
            named or column.rises or names_samples(column) or bool(INTERVAL_WORDS.search(column.words)),
            named,
        )

    best = max(columns, key=promise)
    intervals = next((each for each in columns if INTERVAL_WORDS.search(each.words) and len(each.known)), None)
    if intervals is None and len(columns) == 2 and re.fullmatch(r"column \d", columns[1].words):
        intervals = columns[1] if INTERVAL_WORDS.search(words_of(file_name)) else None
    if intervals and not options.unit and not _are_beat_times(best, intervals):
        return intervals
    return intervals if intervals and options.unit and options.unit.is_interval else best


def _are_beat_times(times: CellColumn, intervals: CellColumn) -> bool:
    """Or are they only when each interval was received?"""
    if times is intervals or len(times.cells) != len(intervals.cells):
        return times is not intervals
    steps = np.diff(times.values)
    with np.errstate(all="ignore"):
        for paired in (intervals.values[1:], intervals.values[:-1]):
            ratios = (steps / paired)[np.isfinite(steps / paired)]
            if not len(ratios) or (
                np.median(ratios) > 0 and np.mean(np.abs(ratios / np.median(ratios) - 1) < 0.02) > 0.8
            ):
                return True
    return False


def _lists_intervals(column: CellColumn, file_name: str) -> bool:
    known = column.known
    if column.kind is Kind.MOMENT or not len(known) or unix_scale(column):
        return False
    if len(known) > 5 and column.rises and known[-1] > 4 * known[0]:
        return False
    if INTERVAL_WORDS.search(column.words):
        return True
    if column.rises or (names_time(column.name) and not seconds_per_unit(column.name)) or "time" in column.words:
        return False
    low, high = np.percentile(known, (10, 90))
    return bool(high < 4 * low)


def _beats(table: CellTable, times_s: Floats, file_name: str, timing: Timing) -> tuple[dict[str, Beats], bool]:
    """By track; and whether the table names the track."""
    count = len(times_s)
    unnamed = (each for each in table.columns if each.kind is Kind.TEXT and len(each.cells) == count)
    symbols = next((each.words for each in unnamed if each.cells.count("N") > count / 4), "type")
    kinds = table.texts(rf"{symbols}|(beat )?(type|symbol|label|class|annotation)", count)
    types = np.array([beat_type_of(text) if text else BeatType.NORMAL for text in kinds], object)
    is_beat = np.array([text not in _NO_BEAT_SYMBOLS for text in kinds], bool)
    if strange := sorted({text for text, kind in zip(kinds, types, strict=True) if kind is None} - _NO_BEAT_SYMBOLS):
        named = len(strange) < len(set(kinds))
        timing.notes.append(
            f'Beat types such as "{strange[0][:20]}" are unknown, so count as {"uncertain" if named else "normal"}.'
        )
        types[types == None] = BeatType.UNCERTAIN if named else BeatType.NORMAL  # noqa: E711
    if missing := np.count_nonzero(np.isnan(times_s)):
        timing.notes.append(f"Rows without a time were left out: {missing}.")
    sureness = table.named("confidence")
    confidence = sureness.values if sureness and len(sureness.cells) == count else np.full(count, np.nan)
    confidence = np.where((confidence >= 0) & (confidence <= 1), confidence, np.nan)
    origins = np.array([origin_of(text) for text in table.texts("origin", count)], np.uint8)
    authors = np.array(table.texts("author", count, file_name), object)
    stated = np.array([text.upper() for text in table.texts("track", count)], object)
    is_stated = (stated == J_TRACK) | (stated == R_TRACK)
    tracks = np.where(is_stated, stated, timing.track)
    beats = {}
    for track in TRACKS:
        rows = (tracks == track) & is_beat & np.isfinite(times_s)
        if rows.any():
            beats[track] = Beats.at(times_s[rows].round(6), confidence[rows], types[rows], origins[rows], authors[rows])
            _check_pace(beats[track], int(rows.sum()), timing)
    return beats, bool(count and is_stated.all())


def _check_pace(beats: Beats, row_count: int, timing: Timing) -> None:
    if len(beats) < 0.9 * row_count - 3:
        raise UserError("Many of its rows repeat a time, so these are no beat times. Choose another column.")
    if len(beats) < row_count:
        timing.notes.append(f"Rows that repeat a time were left out: {row_count - len(beats)}.")
    usual_s = float(np.median(np.diff(beats.time_s))) if len(beats) > 10 else 1
    if usual_s < BEAT_INTERVAL_S[0] / 2:
        raise UserError(
            f"Its times are {usual_s * 1000:.3g} ms apart, too close for heartbeats. "
            "Choose another column or unit; if it is a signal, open it as a recording."
        )
    if usual_s > 2 * BEAT_INTERVAL_S[1]:
        timing.notes.append(f"Its beats are usually {usual_s:.3g} s apart. Check the unit.")
