import numpy as np
import pandas as pd
import pytest

from bcgview.core.stretches import inside
from bcgview.study.analyze import Options, analyze_file


def test_the_load_cells_agree_with_the_ecg(shared_data, tmp_path):
    summary = analyze_file(shared_data / "bed-loadcell/recording.csv", tmp_path, Options(fs=1000))
    assert summary["agreement"]["heart_rate_bpm"]["mae"] <= 0.3
    assert summary["bcg"]["hrv"]["rmssd_ms"] == pytest.approx(summary["ecg"]["hrv"]["rmssd_ms"], abs=3)


def test_the_piezo_beds_agree_with_their_references(shared_data, tmp_path):
    breath_errors, marked, found = [], [], []
    for folder in sorted((shared_data / "bed-piezo").glob("Subject*")):
        analyze_file(folder / f"{folder.name.split('_')[1]}.csv", tmp_path, Options(fs=226))
        vitals, spans = (pd.read_csv(tmp_path / name) for name in ("vitals.csv", "segments.csv"))
        heart, breath, movement = (
            np.loadtxt(folder / f"{name}.csv", delimiter=",")[:, 1]
            for name in ("heartrates", "breathrates", "movementvalues")
        )
        moving, empty = (
            inside(spans[spans.label.isin(labels)].iloc[:, :2], np.arange(240) + 0.5)
            for labels in (["motion-1", "motion-2"], ["empty-bed"])
        )
        if folder.name.startswith("Subject54"):
            assert empty[-45:].all()
        else:
            assert not empty.any()
            assert np.abs(vitals.heart_rate_bpm - heart).mean(skipna=False) <= 2
        breath_errors += list(np.abs(vitals.breath_rate_bpm - breath).fillna(np.inf)[breath > 0])
        marked += list(movement > 0)
        found += list(moving)
    assert np.median(breath_errors) <= 1.5
    assert 2 * np.sum(np.logical_and(marked, found)) / (sum(marked) + sum(found)) >= 0.8
