"""Changes and runs as JSON text, exact to the last bit. Part of the project format: see docs/formats.md."""

from __future__ import annotations

import base64
import json
from collections.abc import Mapping, Sequence
from dataclasses import astuple
from itertools import starmap, zip_longest
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from bcgview.core.beats import Beats, Origin
from bcgview.core.clock import Clock
from bcgview.core.labels import Change, RecordChange, Run, TrackChange
from bcgview.core.segments import Segment, stored_kind

_NUMBER_COLUMNS = {"time_s": "<f8", "confidence": "<f8", "type": "u1", "origin": "u1"}
_AUTHOR_INDEX = "<u2"
_SPAN_LISTS = ("segments_removed", "segments_added")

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


def segment_from_row(row: Sequence[Any], facts: Mapping[str, Any] | None = None) -> Segment:
    start_s, end_s, kind, text, origin, author, track = row
    pairs = tuple(sorted(facts.items())) if facts else ()
    return Segment(start_s, end_s, stored_kind(kind), text, Origin(origin), author, track, pairs)


def run_to_json(run: Run) -> str:
    return json.dumps(_run_to_plain(run))


def run_from_json(text: str) -> Run:
    return _run_from_plain(json.loads(text))


def change_to_json(change: Change) -> str:
    return json.dumps(
        {
            "automatic": change.is_automatic,
            "description": change.description,
            "tracks": [
                [step.track, _beats_to_plain(step.removed), _beats_to_plain(step.added)] for step in change.tracks
            ],
            **{name: [segment_to_row(span) for span in getattr(change, name)] for name in _SPAN_LISTS},
            "facts": {name: [dict(span.facts) for span in getattr(change, name)] for name in _SPAN_LISTS},
            "runs_removed": [_run_to_plain(run) for run in change.runs_removed],
            "runs_added": [_run_to_plain(run) for run in change.runs_added],
            "clock": change.clock and [astuple(clock) for clock in change.clock],
            "records": [[step.key, step.before, step.after] for step in change.records],
        }
    )


def change_from_json(text: str) -> Change:
    """What format 1 lacks is left at its default; `migration` fills that in."""
    plain = json.loads(text)
    clocks, facts = plain["clock"], plain.get("facts", {})
    removed, added = (
        tuple(starmap(segment_from_row, zip_longest(plain[name], facts.get(name, ())))) for name in _SPAN_LISTS
    )
    return Change(
        plain["description"],
        tuple(
            TrackChange(track, _beats_from_plain(old), _beats_from_plain(new)) for track, old, new in plain["tracks"]
        ),
        removed,
        added,
        tuple(map(_run_from_plain, plain["runs_removed"])),
        tuple(map(_run_from_plain, plain["runs_added"])),
        (Clock(*clocks[0]), Clock(*clocks[1])) if clocks else None,
        tuple(starmap(RecordChange, plain.get("records", ()))),
        plain.get("automatic", False),
    )


def is_automatic_in(text: str) -> bool:
    """The field comes first, which spares the menus decoding a night's beats after each edit."""
    return text.startswith('{"automatic": true')


def _run_to_plain(run: Run) -> dict[str, Any]:
    return vars(run) | {
        "start_s": float(run.start_s),
        "end_s": float(run.end_s),
        "beats": _beats_to_plain(run.beats),
        "params": dict(run.params),
        "facts": dict(run.facts),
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
