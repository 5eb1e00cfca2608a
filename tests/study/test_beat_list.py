"""A list of beats as the whole recording. The hearts here are simulated."""

import numpy as np
import pandas as pd
import pytest

from bcgview.analysis.rhythm.screening import screen
from bcgview.core.errors import UserError
from bcgview.core.progress import no_progress
from bcgview.io.beat_list import is_beat_list
from bcgview.io.labels.importing import looks_like_labels
from bcgview.io.settings import ImportSettings
from bcgview.study.analyze import analyze_file
from bcgview.workflow.labelling import Options, read_draft, read_project


def steady_s(count=600):
    return 1 + 0.03 * np.sin(np.arange(count) * 2 * np.pi / 4.3)


def analysed(tmp_path, **columns):
    pd.DataFrame(columns).round(3).to_csv(tmp_path / "list.csv", index=False)
    summary = analyze_file(tmp_path / "list.csv", tmp_path / "out")
    return summary, *(pd.read_csv(tmp_path / f"out/{name}.csv") for name in ("vitals", "rhythm", "findings"))


@pytest.mark.parametrize(("column", "track", "side"), [("time_s", "J", "bcg"), ("rr_ms", "R", "ecg")])
def test_a_list_gives_the_rate_hrv_and_af_from_its_onset_and_a_project_that_opens(tmp_path, column, track, side):
    intervals_s = np.r_[steady_s(305), np.random.default_rng(0).uniform(0.45, 1.1, 200), steady_s(300)]
    values = np.cumsum(intervals_s) if track == "J" else 1000 * intervals_s
    summary, vitals, rhythm, findings = analysed(tmp_path, **{column: values})
    assert vitals.heart_rate_bpm[:9].tolist() == pytest.approx([60] * 9, abs=0.5)
    assert summary[side]["hrv"]["rmssd_ms"] == pytest.approx(1000 * np.diff(steady_s()).std(), rel=0.2)
    assert set(rhythm.source.dropna()) == {"list"}
    (af,) = findings.query("kind == 'af'").itertuples()
    assert (af.start_s, af.end_s) == pytest.approx((305, intervals_s[:505].sum()), abs=5)
    assert set(summary["unusable_s"].values()) == {None}
    opened = read_project(tmp_path / "out/list.csv.bcgproj")
    assert opened.recording.is_beat_list
    assert len(opened.labels.beats(track)) == len(intervals_s) + (track == "R")
    assert analyze_file(tmp_path / "list.csv", tmp_path / "out")["rhythm"] == summary["rhythm"]


def test_dropouts_and_missed_beats_are_neither_pauses_nor_af(tmp_path):
    time_s = np.delete(np.cumsum(steady_s()), [*range(100, 105), *range(200, 240), *range(300, 400, 9)])
    summary, _, _, findings = analysed(tmp_path, time_s=time_s)
    assert findings.empty
    assert summary["rhythm"]["findings"]["pause"]["unreviewed"] is None
    strict = analyze_file(tmp_path / "list.csv", tmp_path / "strict", Options(limits={"pause_s": 1.5}))
    assert strict["rhythm"]["findings"]["pause"]["unreviewed"] is None
    assert any("breaks off 2 times" in note and "41.0 s" in note for note in summary["notes"])


def test_a_list_without_beats_and_a_classifier_of_signals_are_refused(tmp_path):
    with pytest.raises(UserError, match=r"list.csv: It holds no signal, and 3 beats"):
        analysed(tmp_path, time_s=[1.0, 2.1, 3.0])
    pd.DataFrame({"time_s": np.cumsum(steady_s())}).to_csv(tmp_path / "list.csv", index=False)
    with pytest.raises(UserError, match="reads a signal"):
        analyze_file(tmp_path / "list.csv", tmp_path / "out", Options(classifier="cnn-rf"))


def test_a_signal_with_a_column_of_peaks_is_no_list(tmp_path):
    time_s = np.arange(3000) / 100
    table = pd.DataFrame({"time_s": time_s, "volts": np.sin(7 * time_s).round(3), "peak": (time_s % 1 == 0) * 1})
    table.to_csv(tmp_path / "signal.csv", index=False)
    assert not is_beat_list(tmp_path / "signal.csv", ImportSettings())


def test_a_list_that_often_marks_the_wrong_wave_gives_its_rate_but_neither_af_nor_hrv(tmp_path):
    random, time_s = np.random.default_rng(0), np.cumsum(steady_s(1200))
    time_s[400:700] += random.choice([-0.25, 0, 0.25], 300)
    time_s = np.delete(time_s, random.choice(np.arange(400, 700), 40, replace=False))
    summary, vitals, rhythm, findings = analysed(tmp_path, time_s=time_s)
    assert findings.empty
    assert (rhythm.label[27:46] == "unreadable").mean() > 0.5
    assert vitals.heart_rate_bpm[14:23].isna().any()
    assert summary["bcg"]["heart_rate"]["bpm"] == pytest.approx(60, abs=0.5)
    assert summary["bcg"]["hrv"]["rmssd_ms"] is None
    assert "misplaced" in summary["bcg"]["withheld"]["rmssd_ms"]
    assert summary["verdict"]["grade"] == "limited"
    assert (summary["rhythm"]["pvc_percent"], summary["rhythm"]["findings"]["pvc"]["unreviewed"]) == (None, None)
    pd.testing.assert_frame_equal(analysed(tmp_path, time_s=time_s)[2], rhythm)


def test_a_real_bcg_detectors_errors_on_an_unseen_regular_heart_are_not_af(shared_data):
    path = shared_data / "nights-sleep/S21-1.bcg-beats.csv.gz"
    draft = read_draft(path, Options(), no_progress)
    label = screen(draft.recording, draft.labels, in_process=True).label
    assert (label == "af").mean() < 0.03
    assert (label == "normal").mean() > 0.5


def test_a_signal_whose_first_row_is_cut_is_no_list(tmp_path):
    rows = [f"{50_000 + 10 * index},{500 + index % 37}" for index in range(500)]
    (tmp_path / "serial.log").write_text("\n".join(["7,512", *rows, ""]))
    assert looks_like_labels(tmp_path / "serial.log")
    assert not is_beat_list(tmp_path / "serial.log", ImportSettings())


@pytest.mark.parametrize("command", ["info", "detect"])
def test_a_command_that_needs_a_signal_does_not_take_a_lists_columns_for_one(run_cli, tmp_path, command):
    rows = "".join(f"{time_s:.3f},0.0,R\n" for time_s in np.cumsum(steady_s(60)))
    (path := tmp_path / "annotations.txt").write_text(f"# MNE-Annotations\n# onset, duration, description\n{rows}")
    status, _, said = run_cli(command, path, *["-o", tmp_path / "beats.csv"] * (command == "detect"))
    assert status == 2
    assert "lists beats but holds no signal" in said
