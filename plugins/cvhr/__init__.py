"""`cvhr`, the default apnoea screen. Networks look for the cyclic variation of the heart rate."""

from __future__ import annotations

import zipfile

import numpy as np

from bcgview.plugin import ApnoeaRequest, Floats, UserError, apnoea_screen, resource_path

from .cues import cues_of
from .network import log_odds

_LEAST_KNOWN = 0.4
"""Of a minute, the share in believable intervals."""


@apnoea_screen("cvhr", takes_model=True)
def cvhr(request: ApnoeaRequest) -> Floats:
    """The default: finds the swings of the heart rate that go with apnoeas and hypopnoeas."""
    cues = cues_of(request.beats_s, request.unusable_s, request.minutes).astype(np.float32)
    is_read = cues[:, 0].reshape(-1, 60).mean(axis=1) >= _LEAST_KNOWN
    path = request.model or resource_path("models/cvhr.npz")
    try:
        with np.load(path) as file:
            stacked = {name: file[name].astype(np.float32) for name in file if name != "unseen"}
        count = len(stacked["calibration"])
    except (ValueError, KeyError, TypeError, EOFError, zipfile.BadZipFile) as error:
        raise UserError(f"{path.name} is no model of cvhr. Choose another, or install BCGView again.") from error
    odds = np.zeros(request.minutes)
    for index in range(count):
        request.progress(index / count)
        weights = {name: values[index] for name, values in stacked.items()}
        slope, offset = weights["calibration"]
        odds += slope * log_odds(weights, cues[None])[0] + offset
    return np.where(is_read, (1 + np.tanh(odds / count / 2)) / 2, np.nan)
