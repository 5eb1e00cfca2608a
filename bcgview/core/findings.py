"""Things for a doctor to look at, what the doctor may say about them, and how both are kept in the labels."""

from __future__ import annotations

import math
from dataclasses import dataclass
from enum import StrEnum
from typing import ClassVar, Literal, Self, TypeVar

from bcgview.core.beats import Origin
from bcgview.core.segments import Facts, Segment, SegmentKind, Segments, cut_out
from bcgview.core.stretches import Stretches
from bcgview.core.timetext import format_duration

_R_LEAD_S = 0.25
_GRAVE_RHYTHMS = ("ventricular flutter", "ventricular fibrillation", "asystole", "torsade")
_LOST_SIGNAL = "A lost lead or sensor can look the same."
_SERIOUS_BPM = {"slow": (0, 30), "fast": (150, math.inf), "pvc-run": (100, math.inf)}


@dataclass(frozen=True)
class FindingTraits:
    title: str
    plural: str
    extent: Literal["beat", "silence", "episode"]
    """One heartbeat; the time between two; or a stretch of many."""
    rate: Literal["", "mean", "lowest", "highest"] = ""
    """Which heart rate is stated with it."""
    is_rhythm: bool = False
    """Its value is also the text of a rhythm span, so a confirmed one needs no record of the verdict."""
    source: Literal["signal", "pvcs", "person"] = "signal"
    """What shows it. Nothing looks for a person's kinds, so to have none of them means nothing."""
    is_serious: bool = False
    caution: str = ""


class FindingKind(StrEnum):
    """The one table of finding kinds. The values are stored in project files: add to them, never change them."""

    traits: FindingTraits

    def __new__(cls, value: str, traits: FindingTraits | None = None) -> Self:
        kind = str.__new__(cls, value)
        kind._value_, kind.traits = value, traits or FindingTraits(value, value, "episode")
        return kind

    AF = "af", FindingTraits("AF", "AF episodes", "episode", "mean", is_rhythm=True, is_serious=True)
    PAUSE = "pause", FindingTraits("Pause", "Pauses", "silence", is_serious=True, caution=_LOST_SIGNAL)
    VT = "vt", FindingTraits("VT", "VT episodes", "episode", "mean", source="person", is_serious=True)
    BLOCK = "block", FindingTraits("Block", "Block episodes", "episode", "mean", source="person", is_serious=True)
    FLUTTER = "flutter", FindingTraits("Flutter", "Flutter episodes", "episode", "mean", False, "person", True)
    SVT = "svt", FindingTraits("SVT", "SVT episodes", "episode", "mean", source="person", is_serious=True)
    OTHER = "other", FindingTraits("Other", "Other findings", "episode", "mean", source="person")
    NOTE = "note", FindingTraits("Note", "Notes", "episode", source="person")
    RUN = "pvc-run", FindingTraits("PVC run", "PVC runs", "episode", "mean", source="pvcs")
    SLOW = "slow", FindingTraits("Slow", "Slow stretches", "episode", "lowest")
    FAST = "fast", FindingTraits("Fast", "Fast stretches", "episode", "highest")
    BREATHING_PAUSE = "breathing-pause", FindingTraits("Breathing pause", "Breathing pauses", "episode")
    COUPLET = "couplet", FindingTraits("Couplet", "Couplets", "episode", source="pvcs")
    BIGEMINY = "bigeminy", FindingTraits("Bigeminy", "Bigeminy episodes", "episode", source="pvcs")
    TRIGEMINY = "trigeminy", FindingTraits("Trigeminy", "Trigeminy episodes", "episode", source="pvcs")
    PVC = "pvc", FindingTraits("PVC", "PVCs", "beat", is_rhythm=True)


SOUGHT_KINDS = tuple(kind for kind in FindingKind if kind.traits.source != "person")


class Verdict(StrEnum):
    """The values are stored in project files. The last four say what it is instead."""

    CONFIRMED = "confirmed"
    REJECTED = "rejected"
    AF = "af"
    PVC = "pvc"
    ECTOPIC = "ectopic"
    UNREADABLE = "unreadable"


VERDICT_NAMES: dict[Verdict | None, str] = {
    None: "Unreviewed",
    Verdict.CONFIRMED: "Confirmed",
    Verdict.REJECTED: "Rejected",
    Verdict.AF: "Is AF",
    Verdict.PVC: "Is PVC",
    Verdict.ECTOPIC: "Other ectopic",
    Verdict.UNREADABLE: "Unreadable",
}


@dataclass(frozen=True)
class Finding:
    kind: FindingKind
    start_s: float
    end_s: float
    verdict: Verdict | None = None
    """None until a person has judged it."""
    author: str = ""
    """Of the verdict; without one, the classifier or the file that it came from, if any."""
    confidence: float = math.nan
    rate_bpm: float = math.nan
    """The one that its kind names."""
    mean_bpm: float = math.nan
    pvcs: int = 0
    """How many make up a pattern."""
    text: str = ""
    """A person's words; of a pause, whether breathing went on."""

    @property
    def is_serious(self) -> bool:
        low_bpm, high_bpm = _SERIOUS_BPM.get(self.kind, (0, 0))
        is_grave = self.kind is FindingKind.OTHER and self.text.lower().startswith(_GRAVE_RHYTHMS)
        return self.stands and (self.kind.traits.is_serious or is_grave or low_bpm <= self.rate_bpm < high_bpm)

    @property
    def is_one_beat(self) -> bool:
        return self.kind.traits.extent == "beat"

    @property
    def stands(self) -> bool:
        """It counts in every total: nobody has rejected or relabelled it."""
        return self.verdict in (None, Verdict.CONFIRMED)

    @property
    def middle_s(self) -> float:
        return (self.start_s + self.end_s) / 2

    @property
    def length_s(self) -> float:
        return self.end_s - self.start_s

    @property
    def time_s(self) -> float:
        return self.middle_s if self.is_one_beat else self.start_s

    @property
    def detail(self) -> str:
        if self.is_one_beat:
            return ""
        length = f"{self.length_s:.1f} s" if self.kind.traits.extent == "silence" else format_duration(self.length_s)
        parts = [f"{self.pvcs:,} PVCs"] * bool(self.pvcs) + [length] * (self.length_s > 0 and self.pvcs != 2)
        rates_bpm = {"mean": self.mean_bpm, self.kind.traits.rate: self.rate_bpm}
        parts += [f"{name} {bpm:.0f} bpm" for name, bpm in rates_bpm.items() if math.isfinite(bpm)]
        words = [" ".join(self.text.split())] * bool(self.text)
        return ", ".join(words + parts if self.kind.traits.source == "person" else parts + words)

    @property
    def marked_range_s(self) -> tuple[float, float]:
        """A beat's takes in the QRS complex before its J-peak."""
        return self.start_s - _R_LEAD_S * self.is_one_beat, self.end_s

    def shown_from_s(self, width_s: float, unusable: Stretches) -> float:
        """What to look at first: a short finding in the middle, or a long one's onset.

        If movement hides the onset of AF or of a slow or fast stretch, it is the first part of it that can be seen.
        """
        if self.kind in (FindingKind.AF, FindingKind.SLOW, FindingKind.FAST):
            parts = cut_out([Segment(self.start_s, self.end_s, SegmentKind.RHYTHM)], unusable)
            seen = (part.start_s for part in parts if part.end_s - part.start_s >= min(width_s, self.length_s) / 2)
            return next(seen, self.start_s) - width_s / 4
        return self.middle_s - width_s / 2 if self.length_s < 0.8 * width_s else self.start_s - width_s / 4


@dataclass(frozen=True)
class _Kept:
    """A value that lies in the facts of a FINDING span. The span's text spells it for other programs, never for us."""

    ORIGIN: ClassVar[Origin] = Origin.AUTO

    @property
    def words(self) -> str:
        raise NotImplementedError

    @property
    def facts(self) -> Facts:
        fields = {name: str(value) if isinstance(value, str) else value for name, value in vars(self).items()}
        return tuple(sorted((fields | {"is": type(self).__name__.lower()}).items()))

    def span(self, start_s: float, end_s: float, author: str) -> Segment:
        return Segment(
            float(start_s), float(end_s), SegmentKind.FINDING, self.words, self.ORIGIN, author, "", self.facts
        )


@dataclass(frozen=True)
class Screened(_Kept):
    """A screening was made, of the beats with this digest. The span's author is the classifier."""

    digest: str
    version: str

    @property
    def words(self) -> str:
        return f"screened {self.digest} {self.version}"


@dataclass(frozen=True)
class Suspicion(_Kept):
    """What a screening suspects."""

    kind: FindingKind
    confidence: float
    """To two decimals."""

    def __post_init__(self) -> None:
        object.__setattr__(self, "kind", FindingKind(self.kind))
        object.__setattr__(self, "confidence", round(float(self.confidence), 2))

    @property
    def words(self) -> str:
        return f"{self.kind} {self.confidence:.2f}"

    @property
    def facts(self) -> Facts:
        # A NaN equals nothing, so a span that held one could never be found again.
        return tuple((name, "nan" if value != value else value) for name, value in super().facts)


@dataclass(frozen=True)
class Judgement(_Kept):
    """A person's verdict on a finding."""

    ORIGIN = Origin.HUMAN
    kind: FindingKind
    verdict: Verdict

    def __post_init__(self) -> None:
        object.__setattr__(self, "kind", FindingKind(self.kind))
        object.__setattr__(self, "verdict", Verdict(self.verdict))

    @property
    def words(self) -> str:
        return f"{self.kind} {self.verdict}"


KeptT = TypeVar("KeptT", bound=_Kept)


def kept_in(segments: Segments, sort: type[KeptT]) -> list[tuple[Segment, KeptT]]:
    """The values of one sort, each with its span. Those of a later release's kinds are passed over."""
    found, mark = [], ("is", sort.__name__.lower())
    for span in segments:
        if mark in span.facts:
            try:
                found.append((span, sort(**{name: value for name, value in span.facts if name in sort.__match_args__})))
            except (ValueError, TypeError):
                continue
    return found
