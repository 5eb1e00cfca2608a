"""Scoring a finished model on the real bed recordings, which no training reads."""

from __future__ import annotations

import csv
from collections.abc import Mapping
from pathlib import Path
from typing import NamedTuple

import numpy as np

from bcgview.analysis.scoring import score_beats
from bcgview.core.arrays import Floats
from bcgview.core.recording import Recording
from bcgview.io.readers import read_recording
from bcgview.io.settings import ImportSettings
from bcgview.plugin.runner import run_detector


class Case(NamedTuple):
    name: str
    recording: Recording
    channels: list[str]
    reference_s: Floats
    block_s: float
    """The reference's landmark or clock wanders, so a lag is fitted to each block of this length. 0 is one lag."""
    max_gap_s: float

    def score(self, kind: str, model: Path | None, params: Mapping[str, object], from_s: float = 0.0) -> Floats:
        """Precision, sensitivity and F1, in per cent."""
        run = run_detector(
            kind, self.recording, channels=self.channels, params=params, model=model, in_process=True
        ).run
        reference_s = self.reference_s[self.reference_s >= from_s]
        blocks = np.split(reference_s, np.flatnonzero(np.diff(reference_s // (self.block_s or np.inf))) + 1)
        scores = [score_beats(block, run.beats.time_s, max_gap_s=self.max_gap_s) for block in blocks]
        matched, claimed = sum(s.matched for s in scores), sum(s.matched + len(s.extra_s) for s in scores)
        return 100 * matched / np.array([max(claimed, 1), len(reference_s), (claimed + len(reference_s)) / 2])


def read_cases(data: Path, group: str = "bed") -> list[Case]:
    with (data / "cases.csv").open(newline="", encoding="utf-8") as file:
        rows = [row for row in csv.DictReader(file) if row["group"] == group]
    return [
        Case(
            row["name"],
            read_recording(data / row["recording"], ImportSettings(fs=float(row["fs"]) if row["fs"] else None)),
            row["channels"].split("|") if row["channels"] else [],
            np.loadtxt(data / row["reference"], delimiter=",", skiprows=1, usecols=0),
            float(row["block_s"]),
            float(row["max_gap_s"]),
        )
        for row in rows
    ]
