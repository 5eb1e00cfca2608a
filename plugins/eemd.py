"""Ensemble empirical mode decomposition."""

from __future__ import annotations

import numpy as np

from bcgview.plugin import Detection, Floats, Param, Request, UserError, cardiac, detector

from ._decomposition import FS, PRESETS, SHARED_PARAMS, detection_from, preprocess
from ._single_channel import one_channel, transformed

MODES = 13
_CHUNK_S = 30.0
_MARGIN_S = 2.0

PARAMS = (
    Param("first_mode", 4, 1, MODES, "", f"The first cardiac mode of the {MODES}, counted from the fastest."),
    Param("last_mode", 6, 1, MODES, "", "The last cardiac mode."),
    Param("trials", 10, 1, 1000, "", "How many noisy copies are decomposed and averaged. The time grows with it."),
    Param("noise", 1.0, 0.01, 5.0, "× SD", "The size of the added noise. With less, the beat moves to earlier modes."),
    Param("seed", 0, 0, 1_000_000, "", "The same seed gives the same noise, and so the same beats."),
    *SHARED_PARAMS,
)


@detector("eemd", params=PARAMS, presets={**PRESETS, "Quick look": {"trials": 3}, "Thorough": {"trials": 100}})
def detect(request: Request) -> Detection:
    """Peaks of empirical modes 4 to 6, up to about 110 bpm. Slow, at minutes for each hour: try a selection first."""
    params = request.params
    if params["first_mode"] > params["last_mode"]:
        raise UserError("first_mode must not be above last_mode. Change one of them.")
    request = one_channel(request)
    random = np.random.default_rng(params["seed"])

    def cardiac_modes(samples: Floats) -> Floats:
        # Each mode is sifted from what the earlier ones leave, so those after the last cardiac one change nothing.
        modes = cardiac.ensemble_modes(
            preprocess(samples, params),
            params["last_mode"],
            params["trials"],
            params["noise"],
            random,
            lambda: request.progress(0.0),
        )
        return modes[params["first_mode"] - 1 :].sum(axis=0)

    return detection_from(request, transformed(request, FS, cardiac_modes, _CHUNK_S, _MARGIN_S), FS)
