import json

import numpy as np
import pandas as pd
import pytest

from bcgview.analysis.waves.choices import I, K, correct_wave
from bcgview.cohort.analyze import analyze_file
from bcgview.cohort.waves import wave_table
from bcgview.core.beats import nearest_index
from bcgview.core.errors import UserError
from bcgview.core.segments import Segment, SegmentKind
from bcgview.core.span_edits import add_span, mark_reviewed
from bcgview.io.formats.edf.writer import write_edf
from bcgview.io.project import Project
from bcgview.study.figures import study_rows
from bcgview.study.waves import write_study_waves
from tests.gui.window.driver import save_with_beats
from tests.known_waves import known_beats
from tests.small_study import two_nights_and_a_new_one


def test_analyze_and_the_python_call_give_the_same_true_table(tmp_path):
    known = known_beats(100, -1, 60)
    write_edf(tmp_path / "a.edf", known.recording)
    frame = wave_table(tmp_path / "a.edf")
    assert not list(tmp_path.glob("*.bcgproj"))
    analyze_file(tmp_path / "a.edf", tmp_path / "out")
    table = pd.read_csv(tmp_path / "out/waves.csv")
    pd.testing.assert_frame_equal(frame.dropna(axis=1, how="all"), table.dropna(axis=1, how="all"))
    assert table.time_s.tolist() == pd.read_csv(tmp_path / "out/beats.csv").time_s.tolist()
    true = table.iloc[nearest_index(table.time_s.to_numpy(), known.time_s[:, 2])]
    assert np.median(np.abs(true[["i_s", "k_s"]].to_numpy() - known.time_s[:, [I, K]])) < 0.001
    assert np.median(np.abs(true.jk_amplitude / known.jk - 1)) < 0.025
    assert table.interval_s[1:].tolist() == pytest.approx(np.diff(table.time_s), abs=2e-6)
    assert (set(table.unit), set(table["filter"])) == ({"mV"}, {"1 to 30 Hz band-pass"})
    summary = json.loads((tmp_path / "out/summary.json").read_text())["waves"]
    assert summary["ij_amplitude"]["median"] == pytest.approx(table.ij_amplitude.median(), rel=1e-4)
    assert summary["r_to_j_ms"]["median"] == pytest.approx(1000 * np.median(known.r_to_j_s), abs=2)


def test_a_persons_work_comes_back_from_the_project(tmp_path):
    known = known_beats(count=30)
    path, j_s = save_with_beats(tmp_path / "a.edf", known.recording, known.labels.tracks), known.time_s[:, 2]
    with Project.open(tmp_path / "a.edf.bcgproj") as project:
        project.commit(correct_wave(project.labels, "BCG", j_s[2], I, j_s[2] - 0.06, "AB"), "AB")
        project.commit(correct_wave(project.labels, "BCG", j_s[2], K, np.nan, "CD"), "CD")
        project.commit(mark_reviewed(project.labels, 0, j_s[1] + 0.1, "AB"), "AB")
        project.commit(add_span(project.labels, Segment(0, j_s[2] + 0.1, SegmentKind.POSTURE, "left")), "AB")
    table = wave_table(str(path))
    assert (table.i_s[2], table.corrected[2]) == (round(j_s[2] - 0.06, 5), "I by AB, K by CD")
    assert np.flatnonzero(table.jk_amplitude.isna()).tolist() == [2]
    assert (table.reviewed.sum(), (table.posture == "left").sum()) == (2, 3)
    with pytest.raises(UserError, match="no BCG"):
        wave_table(path, channel="ECG")


def test_a_study_gives_every_beat_of_every_recording_and_their_medians(tmp_path):
    study, path = two_nights_and_a_new_one(tmp_path / "study"), tmp_path / "waves.csv"
    for _ in range(2):
        assert write_study_waves(study, path) == ["c.edf is left out: Its beats have not been detected yet."]
    table = pd.read_csv(path)
    assert set(zip(table.recording, table.subject, table.night, strict=True)) == {
        ("a.edf", "'=S1", 10),
        ("b.edf", "'=S1", 2),
    }
    used, row = table.query("recording == 'a.edf' and good_for == 'beats' and type == 'normal'"), study_rows(study)[0]
    assert (row["ij_amplitude"], row["r_to_j_ms"]) == pytest.approx(
        (used.ij_amplitude.median(), 1000 * used.r_to_j_s.median()), rel=1e-4
    )
    path.write_text(path.read_text() + "mine")
    with pytest.raises(UserError, match="changed since"):
        write_study_waves(study, path)
