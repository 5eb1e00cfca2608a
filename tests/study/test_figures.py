import csv

import numpy as np
import pytest
from openpyxl import load_workbook

from bcgview.analysis.hrv import hrv
from bcgview.analysis.intervals import beat_intervals
from bcgview.core.errors import UserError
from bcgview.study.figures import study_rows, write_study_table
from tests.small_study import two_nights_and_a_new_one


@pytest.fixture
def study(tmp_path):
    return two_nights_and_a_new_one(tmp_path / "study")


def test_a_row_for_each_recording_and_condition_says_whose_it_is(study):
    rows = {(row["recording"], row["condition"]): row for row in study_rows(study)}
    assert list(rows) == [("a.edf", "all"), ("a.edf", "after exercise"), ("b.edf", "all"), ("c.edf", "all")]
    whole, part = rows["a.edf", "all"], rows["a.edf", "after exercise"]
    assert [whole[name] for name in ("subject", "group", "rater", "verdict")] == ["=S1", "A", "AB", "good"]
    assert (whole["reviewed_percent"], part["reviewed_percent"], part["duration_min"]) == (25, 50, 1)
    assert whole["heart_rate_bpm"] == pytest.approx(whole["ecg_heart_rate_bpm"], abs=0.5)
    assert "af_percent" not in whole
    assert whole["detector"] == "auto 1"
    assert rows["c.edf", "all"] == {
        "recording": "c.edf",
        "condition": "all",
        "note": "Its beats have not been detected yet.",
    }


def test_the_workbook_and_the_csv_hold_the_same_with_no_empty_column_and_no_formula(study, tmp_path):
    write_study_table(study, tmp_path / "t.xlsx")
    written = write_study_table(study, tmp_path / "t.csv")
    book = load_workbook(tmp_path / "t.xlsx")
    header, *rows = book["Figures"].values
    table, meanings = (list(csv.reader(path.open(encoding="utf-8"))) for path in written)
    assert (
        list(header) == table[0] == [row[0] for row in meanings[1:]] == [row[0] for row in book["Columns"].values][1:]
    )
    assert all(any(cell is not None for cell in column) for column in zip(*rows, strict=True))
    assert (book["Figures"]["B2"].value, book["Figures"]["B2"].data_type, table[1][1]) == ("=S1", "s", "'=S1")
    rate = header.index("heart_rate_bpm")
    assert [row[rate] for row in rows] == [float(row[rate]) if row[rate] else None for row in table[1:]]


def test_a_table_that_someone_changed_is_not_replaced(study, tmp_path):
    for _ in range(2):
        write_study_table(study, path := tmp_path / "t.csv")
    path.write_text(path.read_text() + "my own row\n")
    with pytest.raises(UserError, match="has been changed"):
        write_study_table(study, path)


def test_sdnn_over_five_minutes_does_not_grow_with_the_length():
    length_s = 1 + np.linspace(0, 0.4, 3000) + np.random.default_rng(0).normal(0, 0.02, 3000)
    intervals = beat_intervals(np.cumsum(length_s))
    short, long = (hrv(intervals, [(0, end_s)]) for end_s in (300, 3300))
    assert short.sdnn_5min_ms == pytest.approx(short.sdnn_ms, rel=0.01)
    assert long.sdnn_ms > 4 * short.sdnn_ms
    assert long.sdnn_5min_ms == pytest.approx(short.sdnn_ms, rel=0.1)
    assert np.isnan(hrv(intervals, [(0, 280)]).sdnn_5min_ms)


@pytest.mark.parametrize("name", ["figures.csv", "figures.xlsx"])
def test_the_command_writes_it_and_the_study_does_not_take_it_for_a_recording(study, run_cli, name):
    for _ in range(2):
        status, listed, _ = run_cli("study", study.folder, "--table", study.folder / name)
        assert (status, len(listed.splitlines())) == (0, 4)
    assert (study.folder / name).is_file()
