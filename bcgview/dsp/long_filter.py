"""Filtering a whole night piece by piece."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from bcgview.core.progress import Progress, no_progress
from bcgview.core.recording import Channel
from bcgview.dsp.filters import bandpass, bridge_gaps

_CHUNK_SAMPLES = 1 << 19
_SETTLING_CYCLES = 6


def filtered_channel(
    channel: Channel,
    band_hz: tuple[float, float],
    progress: Progress = no_progress,
    out: NDArray[np.float32] | None = None,
) -> Channel:
    """The mended channel band-passed, with its longer gaps still missing. `out` lets the result live on disk."""
    channel = channel.mended
    count = len(channel.samples)
    result = np.empty(count, dtype=np.float32) if out is None else out
    margin = round(_SETTLING_CYCLES * channel.fs / band_hz[0])
    for first in range(0, count, _CHUNK_SAMPLES):
        progress(first / count)
        lead = min(first, margin)
        piece = channel.samples[first - lead : first + _CHUNK_SAMPLES + margin]
        filtered = bandpass(bridge_gaps(piece), channel.fs, *band_hz)
        filtered[np.isnan(piece)] = np.nan
        result[first : first + _CHUNK_SAMPLES] = filtered[lead : lead + _CHUNK_SAMPLES]
    return replace(channel, samples=result)
