"""Telling a file of labels from a recording by its first rows, and knowing our own exports."""

from __future__ import annotations

import re
from pathlib import Path

import numpy as np

from bcgview.core.errors import UserError
from bcgview.core.recording import Role
from bcgview.io.column_names import names_time, seconds_per_unit
from bcgview.io.formats.edf.structure import EdfFile
from bcgview.io.formats.kinds import WFDB_ANNOTATION_SUFFIXES, FileKind, file_kind
from bcgview.io.formats.wfdb_record import header_of
from bcgview.io.labels import wfdb_annotations
from bcgview.io.labels.cells import CellColumn, CellTable, read_cells, read_text_cells
from bcgview.io.labels.reshaping import BEAT_WORDS, masks_in, one_interval_a_row
from bcgview.io.labels.rows import INTERVAL_WORDS
from bcgview.io.labels.span_table import SERIES_NAME, is_span_table
from bcgview.io.labels.timing import BEAT_INTERVAL_S, unix_scale
from bcgview.io.layouts.catalog import recognise
from bcgview.io.roles import role_by_name, words_of
from bcgview.io.tables import BEAT_COLUMNS, R_PEAK_COLUMNS
from bcgview.io.text.layout import NoRowsError
from bcgview.io.text.source import TextSource
from bcgview.io.text.splitting import Kind

_LARGEST_BINARY_BYTES = 4 << 20
_FIRST_LINES = 600
_NEVER_ANNOTATIONS = (".hea", ".dat", ".mat", ".edf", ".bdf", ".npy", ".npz", ".xlsx", ".gz")
OWN_BEAT_COLUMNS = (*BEAT_COLUMNS, "track")
OWN_SPAN_COLUMNS = ("start_s", "end_s", "label", "text", "origin", "author", "track")
OWN_CSV_HEADERS = tuple(
    ",".join(columns) for columns in (OWN_BEAT_COLUMNS, OWN_SPAN_COLUMNS, BEAT_COLUMNS, R_PEAK_COLUMNS)
)


def side_files(path: Path) -> tuple[Path, Path]:
    """Where the R-peaks and the spans go, beside an export's main file."""
    if path.suffix.lower() in (".csv", ".txt", ""):
        return path.with_name(f"{path.stem}.r-peaks.csv"), path.with_name(f"{path.stem}.spans.csv")
    return path.with_suffix(".rpk"), path.with_suffix(".spn")


def is_own_export(path: Path) -> bool:
    """Of labels alone, as CSV or WFDB."""
    head = head_of(path)
    return (
        head.split(b"\n")[0].rstrip().decode("ascii", "replace") in OWN_CSV_HEADERS[:2]
        or wfdb_annotations.OWN_MARK in head[:80]
    )


def head_of(path: Path) -> bytes:
    try:
        if not path.is_file():
            return b""
        with path.open("rb") as file:
            return file.read(256)
    except OSError:
        return b""


def is_wfdb_annotation(path: Path) -> bool:
    """The suffix names the annotator, so it can be anything."""
    if not path.is_file() or path.suffix.lower() in _NEVER_ANNOTATIONS:
        return False
    with path.open("rb") as file:
        head = file.read(400)
        file.seek(max(path.stat().st_size - 2, 0))
        ends_rightly = file.read() == b"\x00\x00"
    if path.suffix.lower() in WFDB_ANNOTATION_SUFFIXES:
        return ends_rightly or bool(re.search(rb"[\x00-\x08]", head))
    beside_header = path.with_suffix(".hea").is_file() and not header_of(path)
    return ends_rightly and (beside_header or b"## time resolution" in head)


def looks_like_labels(path: Path) -> bool:
    """Is a dropped file a list of beats, intervals or spans, and no recording? Quick, and never raises."""
    try:
        if is_wfdb_annotation(path) or is_own_export(path):
            return True
        if layout := recognise(path):
            return layout.signature.lists_beats
        kind = file_kind(path)
        if kind is FileKind.EDF:
            return all(signal.holds_annotations for signal in EdfFile(path).signals)
        return kind is not FileKind.WFDB and not header_of(path) and _table_lists_labels(path, kind)
    except NoRowsError as error:
        return len(error.lines) == 1 and error.lines[0].startswith(("time_s,confidence", "start_s,"))
    except (UserError, OSError):
        return False


def _table_lists_labels(path: Path, kind: FileKind) -> bool:
    if kind is FileKind.TEXT:
        head = next(TextSource(path).chunks(), "")[:200_000].split("\n")[:_FIRST_LINES]
        table = read_text_cells(TextSource("\n".join([*head[:-1], ""] if len(head) > 2 else head).encode("utf-8-sig")))
    elif path.stat().st_size > _LARGEST_BINARY_BYTES:
        return False
    else:
        table = read_cells(path, kind)
    return _lists_labels(table, words_of(path.name))


def _lists_labels(table: CellTable, file_words: str) -> bool:
    columns = [each for each in table.columns if each.kind.is_value and not each.counts_rows]
    if is_span_table(table) or SERIES_NAME.search(file_words):
        return True
    if any(role_by_name(each.name) in (Role.ECG, Role.BCG) and not each.rises for each in columns):
        return False
    masks = [each for each in masks_in(table) if BEAT_WORDS.search(f"{each.words} {file_words}") or _beats_in(each)]
    if masks or one_interval_a_row(table).holds_packets:
        return True
    if len(columns) == 1 and names_time(columns[0].name) and len(table.columns) == 1:
        return bool(len(columns[0].known) < 3 or np.median(np.diff(np.sort(columns[0].known))) >= BEAT_INTERVAL_S[0])
    paces = [_paced_like_beats(each, alone=len(columns) == 1) for each in columns if each.rises]
    if any(paces):
        return True
    named = any(INTERVAL_WORDS.search(each.words) or BEAT_WORDS.search(each.words) for each in columns)
    return bool(columns) and (named or (len(columns) == 1 and bool(INTERVAL_WORDS.search(file_words))))


def _beats_in(mask: CellColumn) -> bool:
    """A converter's last bit flickers at random; a heart's marks keep their distance."""
    rows = np.flatnonzero(mask.values == 1)
    return len(rows) > 0 and bool((np.diff(rows) >= 10).all())


def _paced_like_beats(column: CellColumn, alone: bool) -> bool:
    known = column.known
    if len(known) < 3:
        return (names_time(column.name) and alone) or (len(known) > 0 and names_time(column.name) and known[-1] > 0.25)
    steps = np.diff(known)
    step = float(known[-1] - known[0]) / len(steps)
    scale = unix_scale(column)
    unit_s = (
        1 if column.kind is Kind.MOMENT else 1 / scale if scale else seconds_per_unit(f"{column.name} {column.unit}")
    )
    if unit_s:
        return step * unit_s >= BEAT_INTERVAL_S[0]
    # With no unit, only its unevenness tells a heart from a clock.
    uneven = np.ptp(steps) > 0.01 * step and bool((steps > 0).all())
    return bool(uneven and (step >= BEAT_INTERVAL_S[0] if alone else 0.25 <= step <= 2.5 or 100 <= step <= 2500))
