"""The window network: short windows that say whether they hold a J-peak, and where."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from bcgview.plugin import Detection, Model, Param, Request, detector

from ._single_channel import one_channel
from ._voting import SHARED_PARAMS, Votes, beats_from, step_of

PARAMS = (Param("hop", 5, 1, 25, "samples", "How far the window slides, at 226 Hz. Less is slower."), *SHARED_PARAMS)


@detector("window", params=PARAMS, takes_model=True)
def detect(request: Request) -> Detection:
    """A small network slides over the signal, and each window of 0.22 s votes for the place of a J-peak."""
    model, hop = Model("window", request.model), request.params["hop"]
    request = one_channel(request)
    prepared = model.prepare(request.signals[0].samples, request.signals[0].fs, step_of(request, 0.0, 0.2))
    firsts = np.arange(0, len(prepared) - model.length + 1, hop)
    if not len(firsts) or not prepared.any():
        return Detection([], [])
    present, place = model.run(prepared, firsts, step_of(request, 0.2, 0.5)).T
    span = model.length - 1
    votes = np.bincount(firsts + np.round(place * span).astype(np.intp), present * hop / span, len(prepared))
    return beats_from(replace(request, progress=step_of(request, 0.5, 1.0)), Votes(votes * (prepared != 0), model.fs))
