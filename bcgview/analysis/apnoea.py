"""The heart's sign of apnoea: a chance for each minute, from trusted beats outside AF."""

from __future__ import annotations

import math
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from bcgview.analysis.plot_data import share_text, total_text
from bcgview.analysis.rates import window_starts_s
from bcgview.analysis.rhythm.spans import overlap_s, rhythm_spans
from bcgview.analysis.trust import Level
from bcgview.analysis.vitals import Vitals
from bcgview.core.arrays import Floats, Mask
from bcgview.core.beats import J_TRACK, R_TRACK, BeatType
from bcgview.core.segments import extents
from bcgview.core.stretches import Stretches, inside, merge_stretches, overlapping, true_runs
from bcgview.core.tracks import TRACKS
from bcgview.plugin.catalog import DEFAULT_APNOEA_SCREEN, find_plugin
from bcgview.plugin.runner import run_apnoea_screen

MINUTE_S = 60.0
SIGN_FROM = 0.5
"""The chance from which a minute counts as showing the sign."""
CAUTION = (
    "The heart's sign of apnoea is a screen, not an AHI, and is not validated on bed recordings. "
    "Leg movements can mimic it; a pacemaker, beta blockers or autonomic neuropathy can hide it."
)
_LEAST_TRUSTED_S = 30.0
_FEWEST_MINUTES = 5
"""A swing takes up to two."""
_AF_MARGIN_S = 60.0
_SINUS = ("normal", "pvc", "unreadable")
_UNSCREENED = "The rhythm has not been screened for AF, or is unreadable."
_IN_AF = "The heart is in AF, or in another rhythm that hides it."
_TOO_FEW = f"It needs {_FEWEST_MINUTES} minutes of beats that are clear one by one."


def stretches_of(minutes: Mask) -> Stretches:
    return MINUTE_S * true_runs(minutes).astype(np.float64)


@dataclass(frozen=True, eq=False)
class ApnoeaSign:
    chance: Floats
    """For each minute from time 0; NaN is unknown."""
    signal: str = ""
    """Whose beats it comes from."""
    screen: str = ""
    version: str = ""
    why_not: str = ""
    """A sentence, if no minute has a chance."""

    @property
    def start_s(self) -> Floats:
        return MINUTE_S * np.arange(len(self.chance), dtype=np.float64)

    @property
    def assessed_minutes(self) -> int:
        return int(np.isfinite(self.chance).sum())

    @property
    def stretches(self) -> Stretches:
        """The minutes that show the sign."""
        return stretches_of(self.chance >= SIGN_FROM)

    def share(self, within: Stretches | None = None) -> float:
        """Of the assessed minutes, those that show the sign; NaN if there are too few."""
        chance = self.chance if within is None else self.chance[inside(within, self.start_s + MINUTE_S / 2)]
        known = chance[np.isfinite(chance)]
        return float(np.mean(known >= SIGN_FROM)) if len(known) >= _FEWEST_MINUTES else math.nan

    @property
    def text(self) -> str:
        if self.why_not:
            return f"Not assessed. {self.why_not}"
        return f"In {share_text(self.share())} of the {total_text(MINUTE_S * self.assessed_minutes)} assessed."


def apnoea_sign(vitals: Vitals, tracks: tuple[str, ...], screen: str = "", model: Path | None = None) -> ApnoeaSign:
    """From one of `tracks`: the ECG's, unless the BCG's is trusted for much longer."""
    duration_s = vitals.recording.duration_s
    start_s = window_starts_s(duration_s, MINUTE_S)
    unknown, by_track = np.full(len(start_s), np.nan), {J_TRACK: vitals.j, R_TRACK: vitals.r}
    if not tracks:
        return ApnoeaSign(unknown, why_not=_TOO_FEW)
    track = max(tracks, key=lambda name: by_track[name].trust.share(Level.BEATS) * (1.25 if name == R_TRACK else 1))
    beats, untrusted = by_track[track].beats.between(0, duration_s), by_track[track].trust.no_beats
    end_s = np.minimum(start_s + MINUTE_S, duration_s)
    is_clear = end_s - start_s - overlap_s(untrusted, start_s, end_s) >= _LEAST_TRUSTED_S
    if is_clear.sum() < _FEWEST_MINUTES:
        return ApnoeaSign(unknown, why_not=_TOO_FEW)
    spans = rhythm_spans(vitals.rhythm_labels)
    read = extents(span for span in spans if span.text != "unreadable")
    is_clear &= overlap_s(read, start_s - _AF_MARGIN_S, end_s + _AF_MARGIN_S) > 0
    if is_clear.sum() < _FEWEST_MINUTES:
        return ApnoeaSign(unknown, why_not=_UNSCREENED)
    af = extents(span for span in spans if span.text not in _SINUS)
    # AF may well go on in an unreadable stretch beside it.
    unread = extents(span for span in spans if span.text == "unreadable")
    af = merge_stretches(np.vstack([af, unread[overlapping(np.add(af, (-_AF_MARGIN_S, _AF_MARGIN_S)), *unread.T)]]))
    is_sinus = is_clear & (overlap_s(af, start_s, end_s) < 1e-6)
    if is_sinus.sum() < _FEWEST_MINUTES:
        return ApnoeaSign(unknown, why_not=_IN_AF)
    ectopic = np.add.outer(beats.time_s[beats.type != BeatType.NORMAL], (-0.01, 0.01))
    unusable = merge_stretches(np.vstack([untrusted, af, ectopic]))
    info = find_plugin(screen or DEFAULT_APNOEA_SCREEN, "apnoea")
    found = run_apnoea_screen(info, beats.time_s[~inside(unusable, beats.time_s)], unusable, len(start_s), model)
    # Rounded as it is written, so that the table and the share agree.
    chance = np.where(is_sinus, found.round(3), np.nan)
    if np.isfinite(chance).sum() < _FEWEST_MINUTES:
        return ApnoeaSign(unknown, why_not=_TOO_FEW)
    signal = "list of beats" if vitals.recording.is_beat_list else TRACKS[track].signal
    return ApnoeaSign(chance, signal, info.name, info.version)
