"""Doubts that lie together, gathered into places that a person judges at one look."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from bcgview.analysis.review.doubts import CLEARANCE_S, Doubts, Reason, outside
from bcgview.core.arrays import Floats
from bcgview.core.beats import nearest_index
from bcgview.core.stretches import Stretches, merge_stretches

LONGEST_PLACE_S = 6.0
SERIOUS_FROM = 0.3
_TIERS = (0.1, 0.0)
_BEYOND = ((-np.inf, -1e12), (1e12, np.inf))
_MOST_REASONS = 3
_NAMED_FROM_SHARE = 0.1
_WORDING = {
    Reason.LOW_CONFIDENCE: "low confidence ({value:.2f})",
    Reason.LONG_INTERVAL: "long interval ({value:.2f} s, usually {usual:.2f})",
    Reason.SHORT_INTERVAL: "short interval ({value:.2f} s, usually {usual:.2f})",
    Reason.ODD_SHAPE: "odd shape",
    Reason.NO_R: "no partner in the ECG",
    Reason.ODD_DELAY: "unusual delay after the R-peak ({value_ms:.0f} ms, usually {usual_ms:.0f})",
    Reason.NO_J: "no J-peak where the ECG expects one",
    Reason.OTHERS_LACK_IT: "another detector has no beat here",
    Reason.OTHERS_HAVE_ONE: "another detector has a beat here",
    Reason.UNMARKED_WAVE: "a beat-like wave has no mark",
    Reason.NO_BEATS: "no beats for {value:.1f} s",
}


@dataclass(frozen=True)
class Place:
    track: str
    start_s: float
    end_s: float
    doubt: float = 0.0
    reasons: tuple[str, ...] = ()
    """The weightiest first. There are none once a person's own edits have removed them."""

    @property
    def middle_s(self) -> float:
        return (self.start_s + self.end_s) / 2

    @property
    def why(self) -> str:
        text = "; ".join(self.reasons)
        return text[:1].upper() + text[1:]


def gather_places(doubts: Doubts, beats_s: Floats) -> tuple[Stretches, Floats]:
    """Stretches that never overlap, and how doubtful each is, 0 to 1."""
    if not len(doubts):
        return np.empty((0, 2)), np.empty(0)
    stretches = np.empty((0, 2))
    # Grave doubts make their places first, so that slight ones around them do not blur what to look at.
    for least in _TIERS:
        taken = merge_stretches(np.vstack([stretches, _BEYOND]))
        free = outside(doubts[doubts["doubt"] >= least], taken)
        made = _cut_up(merge_stretches(np.column_stack([free["start_s"], free["end_s"]])), beats_s)
        stretches = np.sort(np.vstack([stretches, made]), axis=0)
    doubt = doubt_in(stretches, doubts)
    return stretches[doubt > 0], doubt[doubt > 0]


def doubt_in(stretches: Stretches, doubts: Doubts) -> Floats:
    """Of ascending stretches that hold all the doubts."""
    holder = np.searchsorted(stretches[:, 0], doubts["time_s"], side="right") - 1
    weight = np.bincount(holder, -np.log1p(-doubts["doubt"].clip(0, 0.99)), len(stretches))
    # Per two seconds, or many slight doubts in a long place would outrank one grave doubt.
    return -np.expm1(-weight / np.maximum(np.diff(stretches)[:, 0] / 2, 1))


def reasons_in(doubts: Doubts, start_s: float, end_s: float) -> tuple[str, ...]:
    here = doubts[(doubts["time_s"] >= start_s) & (doubts["time_s"] < end_s)]
    worded: dict[int, str] = {}
    weighty = here[here["doubt"] >= _NAMED_FROM_SHARE * here["doubt"].max(initial=0)]
    for row in weighty[np.argsort(-weighty["doubt"], kind="stable")]:
        reason = Reason(row["reason"])
        value, usual = row["value"], row["usual"]
        text = _WORDING[reason].format(value=value, usual=usual, value_ms=1000 * value, usual_ms=1000 * usual)
        worded.setdefault(reason, text)
    return tuple(worded.values())[:_MOST_REASONS]


def _cut_up(stretches: Stretches, beats_s: Floats) -> Stretches:
    """Long stretches in equal parts, with no cut through a beat."""
    length_s = np.diff(stretches)[:, 0]
    extra = np.ceil(length_s / LONGEST_PLACE_S).astype(np.intp).clip(1) - 1
    whole = np.repeat(np.arange(len(stretches)), extra)
    number = np.arange(len(whole)) - (np.cumsum(extra) - extra)[whole] + 1
    cuts_s = stretches[whole, 0] + length_s[whole] * number / (extra[whole] + 1)
    nearest_s = beats_s[nearest_index(beats_s, cuts_s)]
    cuts_s = np.where(np.abs(nearest_s - cuts_s) < 0.7, nearest_s + CLEARANCE_S, cuts_s)
    return np.sort(np.r_[stretches.ravel(), cuts_s, cuts_s]).reshape(-1, 2)
