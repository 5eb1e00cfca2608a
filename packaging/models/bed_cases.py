"""Scoring a finished model on the real bed recordings, which no training reads."""

from __future__ import annotations

from collections.abc import Mapping
from pathlib import Path
from typing import NamedTuple

import numpy as np

from bcgview.analysis.fact_check import Reference
from bcgview.analysis.scoring import Score, score_in_blocks
from bcgview.core.arrays import Floats
from bcgview.core.recording import Recording, Role
from bcgview.plugin.runner import run_detector
from bcgview.study import cases
from bcgview.study.benchmark import open_case, reference_of, sensor_of


class Case(NamedTuple):
    name: str
    recording: Recording
    """Its BCG alone."""
    reference: Reference

    def score_of(self, time_s: Floats, from_s: float = 0.0) -> Score:
        reference_s = self.reference.time_s[self.reference.time_s >= from_s]
        return score_in_blocks(reference_s, time_s, self.reference.block_s, self.reference.max_gap_s)

    def score(self, kind: str, model: Path | None, params: Mapping[str, object], from_s: float = 0.0) -> Floats:
        """Precision, sensitivity and F1, in per cent."""
        run = run_detector(kind, self.recording, params=params, model=model, in_process=True).run
        score = self.score_of(run.beats.time_s, from_s)
        return np.array([score.precision, score.sensitivity, score.f1])


def read_cases(data: Path, group: str = "bed") -> list[Case]:
    drafts = [(case, open_case(case)) for case in cases.read_cases(data / "cases.csv")[0] if case.group == group]
    return [
        Case(case.name, sensor_of(draft.recording, Role.BCG, case.channels), reference_of(case, draft))
        for case, draft in drafts
    ]
