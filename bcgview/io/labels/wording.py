"""Our beats and spans as the text of annotations, for EDF+ and WFDB. The spelling is part of the export formats.

A beat: "J-peak|normal|auto|0.93|author". A span: "Span|posture|left|human|author|track". A bar, a per cent sign or a
control character inside a field is written as %XX.
"""

from __future__ import annotations

import math
import re
from collections.abc import Iterable
from typing import Any
from urllib.parse import quote, unquote

from bcgview.core.beats import J_TRACK, R_TRACK, Beats, BeatType, Origin
from bcgview.core.segments import Segment, SegmentKind
from bcgview.io.labels.base import beat_type_of, origin_of

EXPORTED_KINDS = frozenset(kind for kind in SegmentKind if kind.traits.is_exported)

BeatRow = tuple[float, float, int, int, str]
"""The fields of one beat, in the order of `Beats`."""


def beat_text(track: str, row: tuple[Any, ...]) -> str:
    _, confidence, kind, origin, author = row
    sureness = "" if math.isnan(confidence) else f"{round(confidence, 4):g}"
    return _joined(f"{track}-peak", BeatType(kind).label, Origin(origin).label, sureness, author)


def span_text(span: Segment) -> str:
    return _joined("Span", span.kind, span.text, span.origin.label, span.author, span.track)


def parse_beat(time_s: float, text: str) -> tuple[str, BeatRow] | None:
    """The track and the beat; None if the text is not ours."""
    match = re.fullmatch(rf"({J_TRACK}|{R_TRACK})-peak\|([a-z-]+)\|([a-z-]+)\|([01](?:\.\d+)?)?\|([^|]*)", text)
    kind = beat_type_of(match[2]) if match else None
    if not match or kind is None:
        return None
    return match[1], (time_s, float(match[4] or "nan"), kind, origin_of(match[3]), unquote(match[5]))


def parse_span(start_s: float, end_s: float, text: str) -> Segment | None:
    mark, *fields = map(unquote, text.split("|"))
    return own_span(start_s, end_s, *fields) if mark == "Span" and len(fields) == 5 else None


def own_span(start_s: float, end_s: float, *fields: str) -> Segment | None:
    """From the kind, text, origin, author and track as we export them."""
    kind, text, origin, author, track = fields
    if kind not in EXPORTED_KINDS or track not in ("", J_TRACK, R_TRACK):
        return None
    traits = SegmentKind(kind).traits
    if traits.is_scoring and text not in (traits.texts or ("",)):  # Another program's "apnoea".
        return None
    return Segment(round(start_s, 6), round(end_s, 6), SegmentKind(kind), text, origin_of(origin), author, track)


def beats_by_track(found: Iterable[tuple[str, BeatRow]]) -> dict[str, Beats]:
    rows: dict[str, list[BeatRow]] = {}
    for track, (time_s, *others) in found:
        rows.setdefault(track, []).append((round(time_s, 6), *others))  # type: ignore[arg-type]
    return {track: Beats.at(*zip(*rows[track], strict=True)) for track in sorted(rows)}


def _joined(*fields: str) -> str:
    return "|".join(re.sub(r"[|%\x00-\x1f]", lambda match: quote(match[0]), field) for field in fields)
