"""The discrete wavelet method."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

from bcgview.plugin import Detection, Floats, Param, Request, UserError, cardiac, detector

from ._decomposition import FS, PRESETS, SHARED_PARAMS, detection_from, preprocess
from ._single_channel import one_channel, transformed

PARAMS = (
    Param("wavelet", "bior3.9", help="The mother wavelet.", choices=("bior3.9", "bior6.8", "db6", "sym8", "coif4")),
    Param("levels", 8, 4, 10, "", "How many times the signal is split."),
    Param("first_detail", 3, 1, 10, "", "The first cardiac detail, counted from the coarse end: 3 is 2 to 4 Hz."),
    Param("last_detail", 4, 1, 10, "", "The last cardiac detail: 4 is 4 to 8 Hz."),
    *SHARED_PARAMS,
)


@detector("dwt", params=PARAMS, presets=PRESETS)
def detect(request: Request) -> Detection:
    """Peaks of the 2 to 8 Hz wavelet details. Its least interval caps the rate at about 110 bpm."""
    params = request.params
    if not params["first_detail"] <= params["last_detail"] <= params["levels"]:
        raise UserError("first_detail, last_detail and levels must not decrease in that order. Change one of them.")
    request = one_channel(request)
    details = transformed(request, FS, lambda samples: cardiac_details(preprocess(samples, params), params), 60.0)
    return detection_from(request, details, FS)


def cardiac_details(samples: Floats, params: Mapping[str, Any]) -> Floats:
    """The signal rebuilt from the chosen details alone."""
    return cardiac.wavelet_details(
        samples, params["wavelet"], params["levels"], params["first_detail"], params["last_detail"]
    )
