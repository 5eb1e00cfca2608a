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
# Above even odds the fit is toned down, so that 0.9 is given only where it says 0.97: such beats go unchecked.
_CAUTION = 0.63


def cues(found: Found, evidence: Evidence, level: Floats) -> tuple[Floats, Floats]:
    """For each beat, the decoder's log odds and the clarity of the seconds around it."""
    chance = found.chance.clip(0.01, 0.99999)
    clear = clarity(evidence, len(level)).take((found.time_s * LEVEL_FS).astype(np.intp), mode="clip")
    return np.log(chance / (1 - chance)), clear


def confidence(found: Found, evidence: Evidence, level: Floats) -> Floats:
    """The decoder's own chance is too sure, since it counts the rhythm that the network has counted already."""
    odds, clear = cues(found, evidence, level)
    fitted = _ODDS_WEIGHT * odds + _CLARITY_WEIGHT * clear + _BIAS
    return 1 / (1 + np.exp(-np.minimum(fitted, _CAUTION * fitted)))
