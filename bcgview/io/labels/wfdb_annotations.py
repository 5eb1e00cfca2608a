"""Labels as WFDB annotation files, in the MIT format.

The format is a few lines of code; the wfdb library loses a note at sample 0, and never returns from some files.
"""

from __future__ import annotations

import math
import re
import struct
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from urllib.parse import quote

from bcgview.core.beats import R_TRACK, Beats, BeatType, Origin
from bcgview.core.errors import UserError
from bcgview.core.recording import Recording, Role
from bcgview.core.segments import Segment, SegmentKind
from bcgview.io.formats.edf.structure import decoded_text
from bcgview.io.formats.wfdb_record import record_rate
from bcgview.io.labels.base import ImportedLabels, LabelOptions, beat_type_of
from bcgview.io.labels.wording import BeatRow, beat_text, beats_by_track, parse_beat, parse_span, span_text

EXPORT_RATE_HZ = 1000
OWN_MARK = b"BCGView labels 1"

_SYMBOLS = ' NLRaVFJASEj/Q~ | sT*D"=pB^t+u?![]en@xf()r'
"""By annotation code."""
_NOTE, _RHYTHM, _ONSET, _END = (_SYMBOLS.index(symbol) for symbol in '"+()')
_SKIP, _NUM, _SUB, _CHAN, _AUX = range(59, 64)
_EXPORTED = {BeatType.NORMAL: "N", BeatType.PVC: "V", BeatType.OTHER_ECTOPIC: "S", BeatType.UNCERTAIN: "Q"}
_RHYTHMS = {"N": "normal", "AFIB": "af", "B": "pvc", "T": "pvc"}
_LONGEST_AUX = 255


@dataclass
class _Mark:
    sample: int
    code: int
    aux: bytes = b""

    @property
    def text(self) -> str:
        return decoded_text(self.aux.partition(b"\x00")[0])


def read(path: Path, recording: Recording | None, options: LabelOptions) -> ImportedLabels:
    notes: list[str] = []
    marks = _marks(path.read_bytes(), notes)
    fs = _rate(path, marks, recording, options, notes)
    own = any(mark.aux == OWN_MARK for mark in marks[:3])
    beats: list[tuple[str, BeatRow]] = []
    spans: list[Segment] = []
    for mark in marks:
        time_s = mark.sample / fs
        kind = beat_type_of(_SYMBOLS[mark.code]) if mark.code < len(_SYMBOLS) else None
        if kind is not None:
            row = (time_s, math.nan, kind, Origin.IMPORTED, path.name)
            beats.append(parse_beat(time_s, mark.text) or (options.track or R_TRACK, row))
        elif own and mark.code == _ONSET and (match := re.fullmatch(r"(?s)(\d{1,12}) (.*)", mark.text)):
            spans += filter(None, [parse_span(time_s, time_s + int(match[1]) / fs, match[2])])
        elif not own and mark.code == _NOTE and mark.sample and mark.text:
            spans.append(Segment(time_s, time_s, SegmentKind.NOTE, mark.text, Origin.IMPORTED, path.name))
    changes = [mark for mark in marks if mark.code == _RHYTHM and mark.text.startswith("(")]
    last_s = max([recording.duration_s if recording else 0, *(mark.sample / fs for mark in marks[-1:])])
    for mark, end_s in zip(changes, [*(mark.sample / fs for mark in changes[1:]), last_s], strict=False):
        rhythm = _RHYTHMS.get(mark.text[1:], mark.text[1:])
        if end_s > mark.sample / fs:
            spans.append(Segment(mark.sample / fs, end_s, SegmentKind.RHYTHM, rhythm, Origin.IMPORTED, path.name))
    return ImportedLabels(beats_by_track(beats), tuple(spans), notes=tuple(notes), track_stated=own)


def _marks(data: bytes, notes: list[str]) -> list[_Mark]:
    marks: list[_Mark] = []
    sample = position = 0
    while position + 2 <= len(data):
        code, value = divmod(int.from_bytes(data[position : position + 2], "little"), 1024)
        position += 2
        if code == value == 0:
            return marks
        if code == _SKIP:
            # A signed 32-bit number, its high half first.
            sample += int.from_bytes(
                data[position + 2 : position + 4] + data[position : position + 2], "little", signed=True
            )
            position += 4
        elif code == _AUX and marks:
            marks[-1].aux += data[position : position + value]
            position += value + value % 2
        elif code < _SKIP:
            sample += value
            # Our text goes on in notes that begin with a backslash, when it is too long for one annotation.
            goes_on = code == _NOTE and not value and marks and data[position + 2 : position + 3] == b"\\"
            if goes_on and data[position + 1] >> 2 == _AUX:
                marks[-1].aux += data[position + 3 : position + 2 + data[position]]
                position += 2 + data[position] + data[position] % 2
            else:
                marks.append(_Mark(sample, code))
    if not marks or sum(mark.code >= len(_SYMBOLS) for mark in marks) > len(marks) / 20:
        raise UserError("It is not a WFDB annotation file. Choose one such as 100.atr, or a CSV of beat times.")
    notes.append("The file is cut off; it was read as far as it goes.")
    return marks


def _rate(
    path: Path, marks: list[_Mark], recording: Recording | None, options: LabelOptions, notes: list[str]
) -> float:
    for mark in marks[:5]:
        if (match := re.match(r"## time resolution: (\d+\.?\d*)", mark.text)) and float(match[1]):
            return float(match[1])
    header = path.with_suffix(".hea")
    if fs := options.fs or (record_rate(header) if header.is_file() else None):
        return fs
    if recording is None:
        raise UserError(f"It counts samples but gives no rate. Put {header.name} beside it.")
    fs = (recording.with_role(Role.ECG) or recording.channels)[0].fs
    notes.append(f"It gives no rate and has no header, so its samples were counted at the recording's {fs:g} Hz.")
    return fs


def encode_beats(track: str, beats: Beats) -> bytes:
    return _encode(
        [
            _Mark(round(row[0] * EXPORT_RATE_HZ), _SYMBOLS.index(_EXPORTED[row[2]]), _ascii(beat_text(track, row)))
            for row in beats.rows()
        ]
    )


def encode_spans(spans: Sequence[Segment]) -> bytes:
    """Spans may overlap, so each onset carries the length in samples too."""
    marks = []
    for span in spans:
        first, last = round(span.start_s * EXPORT_RATE_HZ), round(span.end_s * EXPORT_RATE_HZ)
        marks += [_Mark(first, _ONSET, _ascii(f"{last - first} {span_text(span)}")), _Mark(last, _END)]
    return _encode(sorted(marks, key=lambda mark: mark.sample))


def _ascii(text: str) -> bytes:
    """The format names no encoding and readers guess differently, so the rest is escaped as a bar is."""
    return re.sub(r"[^ -~]+", lambda match: quote(match[0], errors="replace"), text).encode("ascii")


def _encode(marks: list[_Mark]) -> bytes:
    head = [_Mark(0, _NOTE, f"## time resolution: {EXPORT_RATE_HZ}".encode()), _Mark(0, _NOTE, OWN_MARK)]
    return b"".join(_words([*head, *marks])) + b"\x00\x00"


def _words(marks: list[_Mark]) -> Iterator[bytes]:
    previous = 0
    for mark in marks:
        step, previous = mark.sample - previous, mark.sample
        if not 0 <= step < 1024:
            yield struct.pack("<HhH", _SKIP << 10, step >> 16, step & 0xFFFF)
            step = 0
        code, aux = mark.code, mark.aux
        while True:
            yield struct.pack("<H", code << 10 | step)
            piece, aux = aux[:_LONGEST_AUX], aux[_LONGEST_AUX:]
            if piece:
                yield struct.pack("<H", _AUX << 10 | len(piece)) + piece + b"\x00" * (len(piece) % 2)
            if not aux:
                break
            code, step, aux = _NOTE, 0, b"\\" + aux
