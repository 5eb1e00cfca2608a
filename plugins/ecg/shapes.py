"""Beats as rows of samples, at one rate whatever the lead's own."""

from __future__ import annotations

import numpy as np

from bcgview.plugin import Floats, Signal

FS = 125.0


def cut(lead: Signal, time_s: Floats, from_s: float, to_s: float) -> Floats:
    """A row for each time. The signal's ends are held."""
    at = (np.add.outer(time_s, np.arange(round(from_s * FS), round(to_s * FS) + 1) / FS) * lead.fs).clip(0, None)
    before, part = at.astype(np.intp), at % 1
    return (1 - part) * lead.samples.take(before, mode="clip") + part * lead.samples.take(before + 1, mode="clip")


def unit(rows: Floats) -> Floats:
    """So that the product of two rows is their correlation."""
    centred = rows - rows.mean(axis=-1, keepdims=True)
    return centred / (np.linalg.norm(centred, axis=-1, keepdims=True) + 1e-300)
