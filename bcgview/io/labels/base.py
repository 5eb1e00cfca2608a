"""What the readers of labels are asked, and what they give back."""

from __future__ import annotations

import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from datetime import datetime
from enum import StrEnum

from bcgview.core.beats import J_TRACK, R_TRACK, Beats, BeatType, Origin
from bcgview.core.segments import Segment, SegmentKind
from bcgview.io.roles import words_of


class BeatUnit(StrEnum):
    SECONDS = "seconds"
    MILLISECONDS = "milliseconds"
    SAMPLES = "samples"
    WALL_CLOCK = "wall-clock"
    """Unix times, dates or times of day."""
    INTERVALS_S = "intervals-s"
    INTERVALS_MS = "intervals-ms"

    @property
    def is_interval(self) -> bool:
        return self in (BeatUnit.INTERVALS_S, BeatUnit.INTERVALS_MS)


@dataclass(frozen=True)
class LabelOptions:
    """Whatever is None is worked out from the file."""

    column: str | None = None
    unit: BeatUnit | None = None
    track: str | None = None
    """For beats whose file does not say whether they are J- or R-peaks."""
    fs: float | None = None
    """The rate of sample numbers, if it is not the recording's."""


@dataclass(frozen=True)
class ImportedLabels:
    """On the recording's time axis if one was given; else in seconds from `start_time`, or from the file's own zero."""

    beats: Mapping[str, Beats] = field(default_factory=dict)
    """By track; no track is empty."""
    segments: tuple[Segment, ...] = ()
    start_time: datetime | None = None
    """The wall clock at time 0, if the file has one."""
    notes: tuple[str, ...] = ()
    run_starts_s: tuple[float, ...] = ()
    """For intervals: the first beat of each unbroken run. Times are exact within a run; between runs they are only as
    good as the file's time stamps."""
    track_stated: bool = False
    """The file itself says which track its beats belong to."""
    columns: tuple[str, ...] = ()
    """For a table of beats, the columns to choose from, and then what was used."""
    column: str | None = None
    unit: BeatUnit | None = None


_BEAT_TYPES = {kind.label: kind for kind in BeatType} | {
    symbol: kind
    for kind, symbols in (
        (BeatType.NORMAL, "NLRB"),
        (BeatType.PVC, "Vr"),
        (BeatType.OTHER_ECTOPIC, "AaJSFEejn/f"),
        (BeatType.UNCERTAIN, "Q?"),
    )
    for symbol in symbols
}


def beat_type_of(text: str) -> BeatType | None:
    """From our own spelling, or WFDB's symbol."""
    return _BEAT_TYPES.get(text, _BEAT_TYPES.get(words_of(text).replace(" ", "-") if len(text) > 1 else text))


def origin_of(text: str) -> Origin:
    return next((origin for origin in Origin if origin.label == text.lower()), Origin.IMPORTED)


def track_in(name: str) -> str | None:
    """The track that the name of a column or a file speaks of."""
    words = words_of(name)
    says_j = re.search(r"\b(j|jj|jpeaks?|jwaves?|bcg)\b", words)
    says_r = re.search(r"\b(r|rr|rri|nn|rpeaks?|qrs|ecg|ekg)\b", words)
    return None if bool(says_j) == bool(says_r) else J_TRACK if says_j else R_TRACK


def foreign_span(start_s: float, end_s: float, label: str, author: str) -> Segment:
    """A span as another program labels it. What has no kind of ours becomes a note."""
    words = {"afib": "af", "atrial fibrillation": "af"}.get(words_of(label), words_of(label))
    kind, text = SegmentKind.NOTE, label
    for known in SegmentKind if end_s > start_s else ():
        if words in (known.traits.texts or ()) and not known.traits.is_scoring:
            kind, text = known, words
        elif known.traits.synonyms and re.fullmatch(known.traits.synonyms, words):
            kind, text = known, ""
    return Segment(start_s, end_s, kind, text, Origin.IMPORTED, author)
