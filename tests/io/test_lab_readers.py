"""Readers that a lab adds."""

import re
from datetime import datetime
from pathlib import Path

import numpy as np
import pytest

from bcgview.cli.options import with_plugin_details
from bcgview.core.errors import UserError
from bcgview.core.progress import no_progress
from bcgview.io.layouts import catalog
from bcgview.io.readers import read_recording, recordings_in
from bcgview.io.settings import ImportSettings
from bcgview.plugin.sources import user_reader_dir, user_sources
from bcgview.reader import number
from bcgview.study.study import Study

MANUAL = (Path(__file__).parents[2] / "docs" / "plugins.md").read_text("utf-8")
EXAMPLE = re.search(r"## A reader for your own files.*?```python\n(.*?)```", MANUAL, re.DOTALL)[1]


def install(code, name="bedlog"):
    user_reader_dir().mkdir(parents=True, exist_ok=True)
    (user_reader_dir() / f"{name}.py").write_text(code, encoding="utf-8")


@pytest.fixture
def log(tmp_path):
    rows = "".join(f"{n % 7},5;{n % 5}\n" for n in range(2000))
    (tmp_path / "night.bed").write_text(f"BEDLOG v1 | 200 Hz | 2024-03-14 22:41:07\n{rows}")
    return tmp_path / "night.bed"


@pytest.fixture
def table(tmp_path):
    (tmp_path / "plain.csv").write_text("time_s,BCG\n" + "".join(f"{n / 100},{n % 7}\n" for n in range(600)))
    return tmp_path / "plain.csv"


def test_the_manuals_reader_and_an_edit_of_it(log):
    plain = read_recording(log, ImportSettings(fs=200))
    install(EXAMPLE)
    recording = read_recording(log)
    assert [(each.name, each.role, each.fs) for each in recording.channels] == [
        ("Film", "bcg", 200),
        ("Lead", "ecg", 200),
    ]
    assert np.array_equal(recording.channels[0].samples, np.arange(2000) % 7 + 0.5)
    assert recording.start_time == datetime(2024, 3, 14, 22, 41, 7)
    assert recordings_in(log.parent) == [log]
    assert user_sources() == []
    pinned = read_recording(log, ImportSettings(fs=200, reader=""))
    assert [each.name for each in pinned.channels] == [each.name for each in plain.channels] != ["Film", "Lead"]
    install(EXAMPLE.replace('"Film"', '"Mattress"'))
    assert read_recording(log).channels[0].name == "Mattress"


def test_its_files_are_recordings_of_a_study(log, table):
    install(EXAMPLE)
    assert sorted(Study.open(log.parent).entries) == ["night.bed", "plain.csv"]


def test_a_project_whose_reader_is_missing_is_not_read_another_way(log):
    with pytest.raises(UserError, match=r'reader "Bed logger", which is not here. Put its file in'):
        read_recording(log, ImportSettings(fs=200, reader="Bed logger"))


@pytest.mark.parametrize(
    ("code", "cause"),
    [
        ("def read(:", "could not be loaded: SyntaxError"),
        ("import os; os._exit(3)", "crashed"),
        (EXAMPLE.replace(r"^BEDLOG v\d", ".*"), "would take every file"),
        (EXAMPLE.replace('".bed"', '"bed"'), "with its dot"),
        (EXAMPLE.replace("text=", "magic="), "magic as bytes"),
        ("from bcgview.plugin import detector", "move it one folder up"),
        ("import time; time.sleep(60)", "no sign of life"),
    ],
)
def test_one_that_cannot_be_loaded_is_named_and_other_files_open(table, monkeypatch, run_cli, code, cause):
    if "sleep" in code:
        monkeypatch.setattr(catalog, "IMPORT_PATIENCE_S", 0.2)
    install(code)
    recording = read_recording(table)
    assert recording.channels[0].fs == 100
    assert re.match(f'The reader "bedlog.py" .*{cause}', recording.notes[0])
    assert cause in run_cli("plugins")[2]


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("fs = number(rate)", "fs = 1 / 0", r"failed: ZeroDivisionError.*bedlog.py, line \d+"),
        ('Trace("Film", film', 'Trace("Film", [film, film]', '"Film" must be one row of real numbers'),
        ('"bcg")', '"BCG")', 'a role is "ecg", "bcg", "other" or None'),
        ("moment(start)", "start", r"moment\(text\) gives one"),
    ],
)
def test_one_that_fails_refuses_only_its_own_files(log, table, old, new, cause):
    install(EXAMPLE.replace(old, new))
    with pytest.raises(UserError, match=f'night.bed: The reader "bedlog.py" .*{cause}'):
        read_recording(log)
    assert read_recording(table).notes == ()


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("$RATE,250", 250),
        ('"Rate (Hz)",250.5', 250.5),
        ("Rate:,,250", 250),
        ("Offset,-3", -3),
        ("approx.250 Hz", 250),
        ("Rate;62,5", 62.5),
        ("Step,.004", 0.004),
        ("Step=,004 s", 0.004),
        (",5", 0.5),
        ("-,5e1", -5),
    ],
)
def test_a_comma_after_a_word_is_no_decimal_mark(text, value):
    assert number(text) == value


def test_info_shows_what_a_failing_one_printed_and_its_traceback(log, run_cli):
    install(EXAMPLE.replace("fs = number(rate)", 'print("the rate is", rate.strip()); fs = 1 / 0'))
    status, _, errors = run_cli("info", str(log))
    assert status == 2
    assert re.match(r'(?s)the rate is 200 Hz\s+Traceback.*1 / 0.*night.bed: The reader "bedlog.py" failed', errors)


def test_a_built_in_one_that_fails_shows_no_traceback(tmp_path, capsys):
    layout = catalog.known_layouts()[0][0]
    question = {"reader": layout.name, "path": str(tmp_path / "gone.txt")}
    with pytest.raises(UserError, match="failed") as refusal, with_plugin_details():
        catalog._ask(layout.source, question, no_progress, 60)
    assert "Traceback" in refusal.value.details
    assert capsys.readouterr().err == ""


def test_info_names_one_that_has_the_files_suffix_but_does_not_fit(log, table, run_cli):
    install(EXAMPLE.replace("^BEDLOG v", "^BEDLOG V"))
    assert 'night.bed: The reader "Bed logger" was not used' in run_cli("info", str(log))[2]
    assert run_cli("info", str(table))[2] == ""
    install(EXAMPLE)
    assert run_cli("info", str(log))[2] == ""


def test_one_among_the_detectors_is_sent_to_its_folder(run_cli):
    user_reader_dir().mkdir(parents=True)
    (user_reader_dir().parent / "bedlog.py").write_text(EXAMPLE, encoding="utf-8")
    assert 'move it into the folder "readers"' in run_cli("plugins")[2]
