"""What a file's content shows of where it came from, when there is no record of having written it."""

from __future__ import annotations

import csv
import json
import re
from collections.abc import Callable, Iterator, Sequence
from enum import Enum
from itertools import pairwise
from pathlib import Path
from typing import Any

from bcgview.core.beats import BeatType, Origin
from bcgview.core.errors import UserError
from bcgview.io.formats.edf.structure import GAP_MARK, PADDING_MARK, EdfFile
from bcgview.io.readers import looks_like_recording
from bcgview.io.tables import BEAT_COLUMNS, R_PEAK_COLUMNS

Recogniser = Callable[[Path], bool]
"""Is this file plainly what a command writes, with no trace of a person's hand? It may raise OSError."""

SUMMARY_FILE, RATES_FILE, COHORT_FILE = "summary.json", "agreement.csv", "cohort.json"
"""A folder of results is known by these."""

NUMBER = r"(-?\d+(\.\d+)?(e[-+]\d+)?|-?inf)?"
TEXT = r"(?s:.*)"
BEAT_TYPE = "|".join(kind.label for kind in BeatType)

_NOT_AUTOMATIC = "|".join(origin.label for origin in Origin if origin is not Origin.AUTO)
_PERSONS_MARK = re.compile(rf"[,;|\t]({_NOT_AUTOMATIC})\b".encode())
_TYPED_BY_ECG = re.compile(rb",(0\.\d+)?,(pvc|other-ectopic),from-ecg,")
"""In a table. That is automatic too; a person who accepts the beat makes its confidence 1."""
_LARGEST_LABELS_BYTES = 200 << 20


class Holding(Enum):
    PROJECT = "is a project"
    RECORDING = "holds a recording"
    HUMAN_LABELS = "holds a person's labels"
    LABELS = "holds labels that may be a person's"
    OTHER = ""


def holding_of(path: Path) -> Holding:
    from bcgview.io.labels.recognising import looks_like_labels

    try:
        with path.open("rb") as file:
            head = file.read(64)
        if head.startswith(b"SQLite format 3"):
            return Holding.PROJECT
        if head.startswith(b"start_s,end_s,kind,verdict,"):
            rows = path.read_bytes().splitlines()[1:]
            return Holding.OTHER if all(b",unreviewed," in row for row in rows) else Holding.HUMAN_LABELS
        if head.startswith(b"start_s,end_s,"):
            return Holding.HUMAN_LABELS if has_persons_marks(path) else Holding.OTHER
        if head.startswith((b"start_s,", b"patient,", b"file,problem", b"{")):
            return Holding.OTHER
        if looks_like_labels(path):
            return Holding.HUMAN_LABELS if has_persons_marks(path) else Holding.LABELS
        return Holding.RECORDING if looks_like_recording(path) else Holding.OTHER
    except OSError:
        return Holding.OTHER


def has_persons_marks(path: Path) -> bool:
    """Does a table or a WFDB export of ours give any origin but the automatic one?"""
    if path.stat().st_size > _LARGEST_LABELS_BYTES:
        return True
    return bool(_PERSONS_MARK.search(_TYPED_BY_ECG.sub(b",", path.read_bytes())))


def never(path: Path) -> bool:
    return False


def table_of(header: Sequence[str], cells: Sequence[str]) -> Recogniser:
    """A table with this header whose cells fit these patterns. A spreadsheet's line ends or mark give it away."""
    patterns = [re.compile(cell) for cell in cells]

    def is_such(path: Path) -> bool:
        first_line = ",".join(header).encode() + b"\n"
        with path.open("rb") as file:
            if file.read(len(first_line)) != first_line:
                return False
        try:
            return all(
                len(row) == len(patterns) and all(map(re.Pattern.fullmatch, patterns, row)) for row in rows_of(path)
            )
        except (UnicodeError, csv.Error):
            return False

    return is_such


def rows_of(path: Path) -> Iterator[list[str]]:
    """Below the header."""
    with path.open(encoding="utf-8", newline="") as file:
        rows = csv.reader(file)
        next(rows, None)
        yield from rows


def is_automatic_beats(path: Path) -> bool:
    """Only automatic beats, in order, with their times spelt as we spell them."""
    cells = (r"-?\d+\.\d{1,6}|\d(\.\d+)?e-0\d", NUMBER, BEAT_TYPE, "auto|from-ecg", TEXT, NUMBER)
    if not any(table_of(columns, cells[: len(columns)])(path) for columns in (BEAT_COLUMNS, R_PEAK_COLUMNS)):
        return False
    if any(row[3] != Origin.AUTO.label and not _TYPED_BY_ECG.search(",".join(row).encode()) for row in rows_of(path)):
        return False
    times = [row[0] for row in rows_of(path)]
    return all(str(float(time)) == time for time in times) and all(a <= b for a, b in pairwise(map(float, times)))


def is_bare_simulation(path: Path) -> bool:
    """An export of a simulated recording is marked simulated too, but it carries labels."""
    try:
        edf = EdfFile(path)
        return edf.simulated and all(each.text.startswith((GAP_MARK, PADDING_MARK)) for each in edf.annotations())
    except UserError:
        return False


def is_automatic_edf_export(path: Path) -> bool:
    from bcgview.io.labels.edf_annotations import is_export

    return is_export(path) and not any(_PERSONS_MARK.search(each.text.encode()) for each in EdfFile(path).annotations())


def is_report(path: Path) -> bool:
    """A viewer that adds a comment or a signature appends a second end, or names itself the producer."""
    with path.open("rb") as file:
        content = file.read() if file.read(5) == b"%PDF-" else b""
    marks = (rb"/Creator\s+\(BCGView ", rb"/Producer\s+\(Matplotlib", rb"%%EOF\n\Z")
    return content.count(b"%%EOF") == 1 and all(re.search(mark, content) for mark in marks)


def json_with(*keys: str) -> Recogniser:
    """JSON with these keys, laid out as we write it."""

    def is_such(path: Path) -> bool:
        content = read_json(path)
        if not set(keys) <= content.keys():
            return False
        ours = (json.dumps(content, indent=2, ensure_ascii=escaped) + "\n" for escaped in (True, False))
        return path.read_text(encoding="utf-8") in ours

    return is_such


def read_json(path: Path) -> dict[str, Any]:
    """Empty if there is no such object to read."""
    try:
        content = json.loads(path.read_text(encoding="utf-8")) if path.is_file() else None
    except (OSError, ValueError, RecursionError):
        return {}
    return content if isinstance(content, dict) else {}
