"""What has been found in a live signal so far."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace

from bcgview.core.beats import Beats
from bcgview.core.segments import Segment

CONTEXT_S = 120.0
"""How much signal quality and breathing are judged on."""
_REVISED_S = 30.0


@dataclass(frozen=True)
class LiveVitals:
    """NaN and empty words are unknown."""

    j_rate_bpm: float = math.nan
    r_rate_bpm: float = math.nan
    breath_rate_bpm: float = math.nan
    quality: str = ""
    """good, fair or poor."""
    movement: str = ""
    """still, mild or strong."""
    occupancy: str = ""
    """occupied or empty."""


@dataclass(frozen=True)
class Findings:
    beats: Mapping[str, Beats] = field(default_factory=dict)
    spans: Sequence[Segment] = ()
    vitals: LiveVitals = field(default_factory=LiveVitals)

    def updated(
        self, new: Mapping[str, Beats], spans: Sequence[Segment], vitals: LiveVitals, oldest_s: float, now_s: float
    ) -> Findings:
        """With the new beats and the latest verdicts, and without what lies before `oldest_s`."""
        beats = {
            track: self.beats.get(track, Beats.at()).between(oldest_s, math.inf).merged(added)
            for track, added in new.items()
        }
        edge_s = now_s - _REVISED_S
        revised = [span for span in spans if span.end_s > edge_s]
        kept = []
        for span in self.spans:
            successor = next((each for each in revised if each.kind is span.kind and each.start_s < span.end_s), None)
            if successor and span.start_s < successor.start_s < edge_s:
                revised[revised.index(successor)] = replace(successor, start_s=span.start_s)
            elif not successor and oldest_s < span.end_s <= edge_s:
                kept.append(span)
        return Findings(beats, kept + revised, vitals)
