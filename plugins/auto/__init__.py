"""`auto`, the default detector. A network proposes beats, and templates learnt from the recording sharpen them."""

from __future__ import annotations

import numpy as np

from bcgview.plugin import Detection, Param, Profile, Request, UserError, beat_filter, detector, resource_path

from .landmark import j_lags_s
from .network import Network, part_of
from .passes import find_beats
from .preparing import prepare
from .refining import refined
from .sequence import Found, strongest
from .straying import on_the_usual_complex
from .teaching import Corrections
from .timing import retime

_SHORTEST_S = 2.0
_LOWEST_FS = 20.0
_POLARITIES = {"auto": None, "upright": 1.0, "inverted": -1.0}


@detector(
    "auto",
    version="2",
    takes_model=True,
    params=[
        Param(
            "polarity",
            "auto",
            choices=tuple(_POLARITIES),
            help="Which way J points: found from the beat's shape, up (upright) or down (inverted).",
        ),
        Param("min_confidence", 0.0, 0.0, 1.0, help="Leave out beats that are less sure than this."),
    ],
)
def auto(request: Request) -> Detection:
    """The default: finds J-peaks on any sensor without settings, and learns from your corrections."""
    from threadpoolctl import threadpool_limits  # type: ignore[import-untyped, unused-ignore]

    # The templates are many small products: BLAS threads would only spin, and take the cores from the network.
    with threadpool_limits(1, "blas"):
        return _detect(request)


def _detect(request: Request) -> Detection:
    profile = Profile.read(request.model)
    network = Network((None if profile else request.model) or resource_path("models/auto.onnx"))
    given = profile.its_own(request.signals) if profile else request.signals
    signals = [signal for signal in given if signal.fs >= _LOWEST_FS]
    if not signals:
        raise UserError(f"Beats cannot be found below {_LOWEST_FS:g} Hz. Check the sampling rate, or the channel.")
    duration_s = max((len(signal.samples) - 1) / signal.fs for signal in signals)
    signals = [signal for signal in signals if len(signal.samples) > _SHORTEST_S * signal.fs and np.ptp(signal.samples)]
    if not signals:
        return Detection([], [])

    conditioned, signs, level = prepare(signals, part_of(request.progress, 0.0, 0.15))
    if profile is None or len(signals) < len(profile.channels):  # With a dead channel it is another sensor.
        profile = Profile(())
    corrections = Corrections(request.confirmed_s, request.rejected_s)
    found, evidence = find_beats(network, conditioned, level, corrections, part_of(request.progress, 0.15, 0.8))
    report = part_of(request.progress, 0.8, 0.95)
    taps = corrections.taps(conditioned) if profile.taps is None else beat_filter.turned(profile.taps, signs)
    found, confidence = refined(network, conditioned, level, found, evidence, request.confirmed_s, report, taps)
    if len(found.time_s):
        time_s = on_the_usual_complex(conditioned, found)
        order = np.argsort(time_s)
        found, confidence = Found(time_s[order], found.chance[order]), confidence[order]
        found = Found(retime(conditioned, found), found.chance)
        request.progress(0.96)
        polarity = _POLARITIES[request.params.get("polarity", "auto")]
        wave = profile.wave.turned(signs) if profile.wave and not polarity else None
        time_s = found.time_s + j_lags_s(conditioned, found, polarity * signs if polarity else None, wave)
        time_s = np.maximum.accumulate(time_s)
        time_s = np.maximum.accumulate(time_s + corrections.wave_lags_s(time_s))
        found = strongest(Found(time_s, confidence), 0.0)
    found = corrections.imposed_on(found)
    wanted = found.chance >= request.params.get("min_confidence", 0.0)
    request.progress(1.0)
    return Detection(*found.where(wanted & (found.time_s >= 0) & (found.time_s <= duration_s)))
