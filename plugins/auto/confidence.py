"""The chance that each beat is right."""

from __future__ import annotations

import numpy as np

from bcgview.plugin import Floats

from .network import Evidence
from .preparing import LEVEL_FS
from .presence import clarity
from .sequence import Found

# A logistic fit to simulated sensors and chest patients.
_ODDS_WEIGHT, _CLARITY_WEIGHT, _BIAS = 0.52, 2.3, -1.9
# The same for the filter's beats, rounded, on simulated ringing beds and on recordings with noise added.
_PACED_WEIGHTS, _PACED_BIAS = np.array([0.5, 0.33, 0.6]), -1.0
# Above even odds the fit is toned down, so that 0.9 is given only where it says 0.97: such beats go unchecked.
_CAUTION = 0.63


def _cautious(fitted: Floats) -> Floats:
    return 1 / (1 + np.exp(-np.minimum(fitted, _CAUTION * fitted)))


def cues(found: Found, evidence: Evidence, level: Floats) -> tuple[Floats, Floats]:
    """For each beat, the decoder's log odds and the clarity of the seconds around it."""
    chance = found.chance.clip(0.01, 0.99999)
    clear = clarity(evidence, len(level)).take((found.time_s * LEVEL_FS).astype(np.intp), mode="clip")
    return np.log(chance / (1 - chance)), clear


def confidence(found: Found, evidence: Evidence, level: Floats) -> Floats:
    """The decoder's own chance is too sure, since it counts the rhythm that the network has counted already."""
    odds, clear = cues(found, evidence, level)
    return _cautious(_ODDS_WEIGHT * odds + _CLARITY_WEIGHT * clear + _BIAS)


def paced_confidence(found: Found, own_odds: Floats, proof: Floats) -> Floats:
    """For the filter's beats: from the decoder's chance, each beat's own log odds, and the filter's proof nearby."""
    chance = found.chance.clip(0.1, 0.999)
    cues = np.log(chance / (1 - chance)), own_odds.clip(-4, 6), proof.clip(0, 1.2)
    return _cautious(_PACED_WEIGHTS @ np.array(cues) + _PACED_BIAS)
