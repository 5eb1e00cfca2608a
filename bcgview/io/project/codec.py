"""Changes and runs as JSON text, exact to the last bit. Part of the project format: see docs/formats.md."""

from __future__ import annotations

import base64
import json
from dataclasses import astuple
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from bcgview.core.beats import Beats, Origin
from bcgview.core.clock import Clock
from bcgview.core.labels import Change, Run, TrackChange
from bcgview.core.segments import Segment, SegmentKind

_NUMBER_COLUMNS = {"time_s": "<f8", "confidence": "<f8", "type": "u1", "origin": "u1"}
_AUTHOR_INDEX = "<u2"

SegmentRow = tuple[float, float, str, str, int, str, str]


def segment_to_row(segment: Segment) -> SegmentRow:
    return (
        float(segment.start_s),
        float(segment.end_s),
        segment.kind.value,
        segment.text,
        int(segment.origin),
        segment.author,
        segment.track,
    )


def segment_from_row(row: SegmentRow) -> Segment:
    start_s, end_s, kind, text, origin, author, track = row
    return Segment(start_s, end_s, SegmentKind(kind), text, Origin(origin), author, track)


def run_to_json(run: Run) -> str:
    return json.dumps(_run_to_plain(run))


def run_from_json(text: str) -> Run:
    return _run_from_plain(json.loads(text))


def change_to_json(change: Change) -> str:
    return json.dumps(
        {
            "description": change.description,
            "tracks": [
                [step.track, _beats_to_plain(step.removed), _beats_to_plain(step.added)] for step in change.tracks
            ],
            "segments_removed": [segment_to_row(segment) for segment in change.segments_removed],
            "segments_added": [segment_to_row(segment) for segment in change.segments_added],
            "runs_removed": [_run_to_plain(run) for run in change.runs_removed],
            "runs_added": [_run_to_plain(run) for run in change.runs_added],
            "clock": change.clock and [astuple(clock) for clock in change.clock],
        }
    )


def change_from_json(text: str) -> Change:
    plain = json.loads(text)
    clocks = plain["clock"]
    return Change(
        plain["description"],
        tuple(
            TrackChange(track, _beats_from_plain(removed), _beats_from_plain(added))
            for track, removed, added in plain["tracks"]
        ),
        tuple(map(segment_from_row, plain["segments_removed"])),
        tuple(map(segment_from_row, plain["segments_added"])),
        tuple(map(_run_from_plain, plain["runs_removed"])),
        tuple(map(_run_from_plain, plain["runs_added"])),
        (Clock(*clocks[0]), Clock(*clocks[1])) if clocks else None,
    )


def _run_to_plain(run: Run) -> dict[str, Any]:
    return vars(run) | {
        "start_s": float(run.start_s),
        "end_s": float(run.end_s),
        "beats": _beats_to_plain(run.beats),
        "params": dict(run.params),
    }


def _run_from_plain(plain: dict[str, Any]) -> Run:
    plain.update(beats=_beats_from_plain(plain["beats"]), channels=tuple(plain["channels"]))
    return Run(**plain)


def _beats_to_plain(beats: Beats) -> dict[str, Any]:
    authors: dict[str, int] = {}
    index = [authors.setdefault(author, len(authors)) for author in beats.author.tolist()]
    columns = {name: _pack(getattr(beats, name), dtype) for name, dtype in _NUMBER_COLUMNS.items()}
    return columns | {"authors": list(authors), "author_index": _pack(index, _AUTHOR_INDEX)}


def _beats_from_plain(plain: dict[str, Any]) -> Beats:
    authors = np.array(plain["authors"], dtype=object)[_unpack(plain["author_index"], _AUTHOR_INDEX)]
    return Beats.at(**{name: _unpack(plain[name], dtype) for name, dtype in _NUMBER_COLUMNS.items()}, author=authors)


def _pack(values: ArrayLike, dtype: str) -> str:
    return base64.b64encode(np.asarray(values, dtype=dtype).tobytes()).decode("ascii")


def _unpack(text: str, dtype: str) -> NDArray[Any]:
    return np.frombuffer(base64.b64decode(text), dtype=dtype)
