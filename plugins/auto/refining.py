"""A second opinion where the network is in doubt: a linear filter and a steady rhythm, where they prove themselves."""

from __future__ import annotations

from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from bcgview.plugin import Floats, Samples, beat_filter

from .confidence import confidence, paced_confidence
from .network import FRAME_FS, Evidence, Network
from .pacing import IRREGULAR, KEEP_ABOVE, SHORTEST_S, STEADY, SWAYING, Pacer, beats_in
from .parallel import Report, in_parallel
from .premature import allowing_premature
from .preparing import LEVEL_FS
from .presence import believable, clarity
from .self_fit import odds_of, self_fitted, usual_interval_s
from .sequence import Found, candidates, decode, strongest
from .templates import RunningTemplates, to_marks

_SECTION_S = 600.0
_SHORTEST_S = 45.0
_FEWEST_BEATS = 20
# Of the network's clarity.
_UNCLEAR, _GUESSING = 0.8, 0.55
_UNCLEAR_SHARE = 0.3
_RHYTHMS = (STEADY, SWAYING, IRREGULAR)
# In log odds per second. Noise gives about 0 and a fit gone astray up to 0.25; fits that are right give 0.45 or more.
_PROVEN = 0.35
_NOISE_SUPPORT = -0.25
_STEADIER = 0.1
_PROOF_S = 120.0
_SAME_BEAT_S, _BORNE_OUT_SHARE = 0.06, 0.8
# The two read the same signal, so their odds count for less than their sum.
_FILTER_WEIGHT, _NETWORK_WEIGHT = 0.7, 0.5
_LEAST_CHANCE = 0.003
_SHORTEST_SHARE = 0.6
_RISEN_SHARE = 0.45
_FAINT_SHARE = 0.4
# A taught filter's guess must prove itself this many times as well as the network's, so that teaching costs nothing.
_TAUGHT_MARGIN = 1.3
_FRAMES = int(FRAME_FS / LEVEL_FS)


def _smoothed(values: Floats, span_s: float) -> Floats:
    from scipy import ndimage

    return ndimage.uniform_filter1d(values, int(span_s * LEVEL_FS) + 1)


class _Proof(NamedTuple):
    lead: Floats
    """At LEVEL_FS, how much better a steady heart explains a filter's output than it does that output upside down.

    Noise and ringing can look regular, but look the same either way up. Beats are bumps that point one way.
    """
    holds: NDArray[np.bool_]
    """Where the lead lasts for minutes, and an irregular heart would explain less."""


class _Opinion(NamedTuple):
    beats: Found
    confidence: Floats
    better: NDArray[np.bool_]
    """At LEVEL_FS, where these beats replace the network's."""


def _borne_out(beats: Found, confirmed_s: Floats) -> bool:
    """Whether the filter, which was not told of them, finds the beats that a person confirmed, on whichever wave."""
    if len(confirmed_s) < _FEWEST_BEATS or not len(beats.time_s):
        return False
    lags_s = beats.time_s[np.abs(beats.time_s - confirmed_s[:, None]).argmin(axis=1)] - confirmed_s
    return bool(np.mean(np.abs(lags_s - np.median(lags_s)) < _SAME_BEAT_S) >= _BORNE_OUT_SHARE)


def _proof(output: Floats, beats: Found, confirmed_s: Floats) -> _Proof:
    *steady, irregular = Pacer(_RHYTHMS, 2).support(odds_of(output))[:, ::_FRAMES]
    mirrored = Pacer((STEADY, SWAYING), 2).support(odds_of(-output))[:, ::_FRAMES].max(axis=0)
    support = np.max(steady, axis=0)
    lead = support - np.maximum(mirrored, _NOISE_SUPPORT)

    def lasts(values: Floats, above: float) -> NDArray[np.bool_]:
        # Capped, so that one striking half minute does not speak for its neighbours.
        return _smoothed(np.minimum(values, 3 * above), _PROOF_S) > above

    needed = 0.5 if _borne_out(beats, confirmed_s) else 1.0
    holds = lasts(lead, needed * _PROVEN) & lasts(support - irregular, needed * _STEADIER)
    return _Proof(lead, holds & (holds.sum() >= _SHORTEST_S * LEVEL_FS))


def _halved(output: Floats, beats: Found, count: int) -> NDArray[np.bool_]:
    """At LEVEL_FS: where the output rises midway between the beats too, as in a sudden run at twice the rate."""
    from scipy import ndimage

    midway_s = (beats.time_s[1:] + beats.time_s[:-1]) / 2
    frames = (np.array([beats.time_s[1:], midway_s]) * FRAME_FS).astype(np.intp)
    on, midway = ndimage.maximum_filter1d(output, 4).take(frames, mode="clip")
    risen = ndimage.uniform_filter1d(midway, _FEWEST_BEATS) - np.median(midway)
    halved = ndimage.maximum_filter1d(risen, _FEWEST_BEATS) > _RISEN_SHARE * np.median(on - midway)
    return np.interp(np.arange(count) / LEVEL_FS, midway_s, halved) > 0.5


def _fused(network: Network, conditioned: Samples, output: Floats, learnt: Found) -> tuple[Found, Evidence]:
    """The beats by the filter and the network together, and what the network says once told their shape."""
    # What is left of the ringing must not be counted as a second beat.
    shortest_s = float(np.clip(_SHORTEST_SHARE * usual_interval_s(learnt), SHORTEST_S, 1.2))
    templates = RunningTemplates(conditioned, to_marks(learnt.time_s), learnt.chance**2)
    hinted = network.run(conditioned, templates.hint, lambda _: None)
    network_odds = np.log((hinted.beat + _LEAST_CHANCE) / (hinted.beat.mean() + _LEAST_CHANCE))
    odds = _FILTER_WEIGHT * odds_of(output, learnt) + _NETWORK_WEIGHT * network_odds
    return beats_in(Pacer(_RHYTHMS, 1, shortest_s).chances(odds)), hinted


def _second_opinion(
    network: Network, conditioned: Samples, level: Floats, evidence: Evidence, confirmed_s: Floats, taps: Samples | None
) -> _Opinion | None:
    inputs = beat_filter.filter_input(conditioned)
    guesses = [decode(believable(candidates(evidence), evidence, level))]
    if taps is not None:
        guesses.append(beats_in(Pacer((STEADY,), 2).chances(odds_of(beat_filter.apply(inputs, taps).astype(float)))))
    # The envelopes are left out: they point one way even in noise.
    signals = inputs[:, ::2]
    best, to_beat = None, 0.0
    for guess in (each for each in guesses if len(each.time_s) >= _FEWEST_BEATS):
        fit = self_fitted(signals, guess, lambda output, beats: bool(_proof(output, beats, confirmed_s).holds.any()))
        if fit and (weight := (shown := _proof(*fit, confirmed_s)).lead @ shown.holds) > to_beat:
            best, to_beat = (fit, shown), _TAUGHT_MARGIN * float(weight)
    if best is None:
        return None
    fitted, proof = best
    beats, hinted = _fused(network, conditioned, *fitted)
    if len(beats.time_s) < _FEWEST_BEATS:
        return None

    clear, leads = clarity(evidence, len(level)), proof.lead > _PROVEN
    better = proof.holds & (leads | (clear < _UNCLEAR))
    # A filter that has proved itself on most of a section is also the better guess in its worst seconds.
    better |= (proof.holds.mean() > 0.5) & (_smoothed(clear, 30) < _GUESSING)
    better &= ~(leads & _halved(fitted[0], beats, len(level)))

    # The network takes a weak sleeper for an empty bed.
    present = leads & (_smoothed(level, 2) > _FAINT_SHARE * np.median(level[proof.holds]))
    hinted.occupied[np.repeat(present, _FRAMES)[: len(hinted.occupied)]] = 1
    checked, own_odds = allowing_premature(signals, beats)
    beats = believable(strongest(checked, KEEP_ABOVE), hinted, level)
    own_odds = own_odds[np.isin(checked.time_s, beats.time_s)]
    return _Opinion(beats, paced_confidence(beats, own_odds, _at(_smoothed(proof.lead, 30), beats)), better)


def refined(
    network: Network,
    conditioned: Samples,
    level: Floats,
    found: Found,
    evidence: Evidence,
    confirmed_s: Floats,
    report: Report,
    taps: Samples | None = None,
) -> tuple[Found, Floats]:
    """The network's beats, replaced where a filter does better, and the confidence of each.

    `taps`, a filter known to suit this sensor, gives another first guess beside the network's.
    """
    occupied = ((evidence.occupied[::_FRAMES] > 0.5) | (taps is not None)) & (level > 0)
    unclear = occupied & (clarity(evidence, len(level)) < _UNCLEAR)
    edges = np.linspace(0, len(level), max(1, round(len(level) / (_SECTION_S * LEVEL_FS))) + 1).astype(int)
    sections = [slice(start, stop) for start, stop in pairwise(edges)]
    sections = [part for part in sections if occupied[part].sum() >= _SHORTEST_S * LEVEL_FS]
    sections = [part for part in sections if unclear[part].sum() >= _UNCLEAR_SHARE * occupied[part].sum()]

    def opinion_on(part: slice) -> _Opinion | None:
        frames = slice(part.start * _FRAMES, part.stop * _FRAMES)
        first = Evidence(evidence.beat[frames], evidence.occupied[frames])
        start_s, end_s = part.start / LEVEL_FS, part.stop / LEVEL_FS
        known_s = confirmed_s[(confirmed_s >= start_s) & (confirmed_s < end_s)] - start_s
        section = conditioned[:, 2 * frames.start : 2 * frames.stop]
        return _second_opinion(network, section, level[part], first, known_s, taps)

    replaced, tables = np.zeros(len(level), bool), []
    for part, opinion in zip(sections, in_parallel(opinion_on, sections, report), strict=True):
        if opinion:
            beats, sureness, replaced[part] = opinion
            table = np.c_[beats.time_s + part.start / LEVEL_FS, beats.chance, sureness]
            tables.append(table[_at(opinion.better, beats)])
    tables.append(np.c_[found.time_s, found.chance, confidence(found, evidence, level)][~_at(replaced, found)])
    rows = np.vstack(tables)
    time_s, chance, sureness = rows[np.argsort(rows[:, 0])].T
    return Found(time_s, chance), sureness


def _at(values: NDArray[Any], found: Found) -> NDArray[Any]:
    """For each beat, its value of those at LEVEL_FS."""
    return values.take((found.time_s * LEVEL_FS).astype(np.intp), mode="clip")
