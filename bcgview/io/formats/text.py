"""Recordings as text tables."""

from __future__ import annotations

import math
from datetime import UTC, datetime
from pathlib import Path

import numpy as np

from bcgview.core.progress import Progress
from bcgview.io.formats.base import Decoded, make_channels
from bcgview.io.settings import ImportSettings
from bcgview.io.spool import Spools


def decode(path: Path, settings: ImportSettings, spools: Spools, progress: Progress) -> Decoded:
    import pandas as pd

    with path.open() as file:
        named = any(letter.isalpha() for letter in file.readline())
    table = pd.read_csv(path, header=0 if named else None)
    fs, start = math.nan, None
    if named and table.columns[0].lower() in ("epoch", "timestamp"):
        times_s = table.pop(table.columns[0]).to_numpy() / 1000
        fs, start = round(1 / np.median(np.diff(times_s)), 2), datetime.fromtimestamp(times_s[0], UTC)
    names = [str(name) if named else "" for name in table.columns]
    samples = [spools.stored(table[name].to_numpy()) for name in table.columns]
    return Decoded(make_channels(names, [fs] * len(names), samples, [""] * len(names)), start)
