"""What the commands replace, and what they refuse to."""

import gzip
import json
import os
import shutil
import subprocess
import sys

import pytest

from bcgview.core.beat_edits import add_beat
from bcgview.core.beats import Beats
from bcgview.core.errors import UserError
from bcgview.core.labels import Labels
from bcgview.io.formats.edf.writer import write_edf
from bcgview.io.guard import Guard, RefusalError
from bcgview.io.labels.exporting import ExportFormat, export_labels
from bcgview.io.own_output import is_automatic_beats
from bcgview.io.project import Project
from bcgview.io.tables import write_beats_csv
from bcgview.simulate import simulate
from bcgview.study.analyze import analyze_file
from tests.learning import beat_project

HUMAN = "time_s,confidence,type,origin,author\n1.5,,normal,human,Kim\n2.5,,normal,human,Kim\n"
SIGNAL = "BCG\n" + "512\n530\n498\n" * 400
SHORT = ("--hours", 0.005)


@pytest.fixture(scope="module")
def recording():
    return simulate(30, seed=0).recording


@pytest.fixture
def night(tmp_path, recording):
    write_edf(tmp_path / "in/night.edf", recording)
    return tmp_path / "in/night.edf"


@pytest.fixture
def other_user(tmp_path_factory, monkeypatch):
    return lambda: monkeypatch.setenv("BCGVIEW_HOME", str(tmp_path_factory.mktemp("other")))


@pytest.fixture
def no_pictures(monkeypatch):
    monkeypatch.setattr("bcgview.study.analyze.write_agreement_plots", lambda folder, title, rates: None)
    monkeypatch.setattr("bcgview.study.analyze.write_report", lambda path, night, progress: [])


@pytest.fixture
def refused(run_cli, tmp_path):
    """Runs a command that must be refused and change nothing; gives what it said."""

    def everything():
        return {path: path.is_file() and path.read_bytes() for path in tmp_path.rglob("*")}

    def run(*words):
        before = everything()
        status, _, said = run_cli(*words)
        assert (status, everything()) == (2, before)
        return said

    return run


def drop_a_row(path):
    lines = path.read_bytes().splitlines(keepends=True)
    path.write_bytes(b"".join(lines[:2] + lines[3:]))


def without_digests(path):
    content = json.loads(path.read_text())
    del content["outputs"]
    path.write_text(json.dumps(content, indent=2) + "\n", newline="\n")


def test_simulate_spares_a_recording_and_its_beats(run_cli, refused, night):
    night.write_bytes(night.read_bytes().replace(b"BCGView-simulated", b"Hospital-recorder"))
    night.with_suffix(".beats.csv").write_text(HUMAN)
    said = refused("simulate", "-o", night, *SHORT)
    assert "night.edf exists already, and holds a recording" in said
    assert "night.beats.csv exists already, and holds a person's labels" in said
    assert "--force" in said
    night.unlink()
    refused("simulate", "-o", night, *SHORT)
    assert run_cli("simulate", "-o", night, *SHORT, "--force")[0] == 0
    assert "human" not in night.with_suffix(".beats.csv").read_text()


def test_simulate_replaces_its_own_but_no_labelled_export(run_cli, refused, tmp_path, other_user, recording):
    for seed in range(3):
        assert run_cli("simulate", "-o", tmp_path / "a.edf", *SHORT, "--seed", seed)[0] == 0
        if seed:
            other_user()
    export_labels(tmp_path / "b.edf", "edf", recording, Labels({"J": Beats.at([1.5])}))
    refused("simulate", "-o", tmp_path / "b.edf", *SHORT)


def test_detect_replaces_only_its_own_unchanged_beats(run_cli, refused, night, other_user):
    beats = night.with_name("beats.csv")
    beats.touch()
    for _ in range(2):
        assert run_cli("detect", night, "-o", beats)[0] == 0
    other_user()
    assert run_cli("detect", night, "-o", beats)[0] == 0
    drop_a_row(beats)
    assert "has been changed" in refused("detect", night, "-o", beats)
    for content, cause in ((SIGNAL, "holds a recording"), (HUMAN, "a person's labels")):
        other_user()
        beats.write_text(content)
        assert cause in refused("detect", night, "-o", beats)
    assert run_cli("detect", night, "-o", beats, "--force")[0] == 0
    assert is_automatic_beats(beats)


@pytest.mark.skipif(os.name == "nt", reason="links need rights on Windows")
@pytest.mark.parametrize("link", [os.link, os.symlink])
def test_not_even_force_replaces_an_input(refused, night, link):
    link(night, night.with_name("beats.csv"))
    assert "input of this run" in refused("detect", night, "-o", night.with_name("beats.csv"), "--force")
    assert "input of this run" in refused("analyze", night, "-o", night.parent, "--force")


@pytest.mark.skipif(not sys.platform.startswith("linux"), reason="/dev/stdout differs between systems")
def test_standard_output_is_written_to_wherever_the_shell_sends_it(night):
    log = night.with_name("log.txt")
    log.write_text("kept\n")
    with log.open("ab") as file:
        subprocess.run([sys.executable, "-m", "bcgview", "detect", night, "-o", "/dev/stdout"], stdout=file, check=True)
    assert log.read_text().startswith("kept\ntime_s,")


def test_analyze_names_all_that_it_would_overwrite_or_delete(run_cli, refused, tmp_path, no_pictures):
    (tmp_path / "bcg.csv").write_text(SIGNAL)
    for name in ("beats.csv", "r-peaks.csv", "box.png"):
        (tmp_path / name).write_text(HUMAN)
    words = ("analyze", tmp_path / "bcg.csv", "-o", tmp_path, "--fs", 100)
    assert refused(*words).count("exists already") == 3
    assert run_cli(*words, "--force")[0] == 0
    assert not (tmp_path / "r-peaks.csv").exists()


def test_results_without_any_record_are_known_by_their_content(run_cli, refused, night, tmp_path, other_user):
    words = ("batch", night.parent, "-o", tmp_path / "out", "-j", 1, "--redo")
    for _ in range(2):
        assert run_cli(*words)[0] == 0
        without_digests(tmp_path / "out/cohort.json")
        without_digests(tmp_path / "out/patients/night/summary.json")
        other_user()
    drop_a_row(tmp_path / "out/patients/night/beats.csv")
    with (tmp_path / "out/patients/night/report.pdf").open("ab") as file:
        file.write(b"1 0 obj << /Subtype /Text >> endobj\n%%EOF\n")
    (tmp_path / "out/failed.csv").write_text("file,problem,my remark\n")
    assert refused(*words).count("exists already") == 3


def test_results_stay_known_when_moved_and_between_users(run_cli, refused, night, tmp_path, monkeypatch, no_pictures):
    analyze_file(night, tmp_path / "first")
    with Project.open(tmp_path / "first/night.edf.bcgproj") as project:
        project.commit(add_beat(project.labels, "J", 0.01, "Kim"), "Kim")
    analyze_file(night, tmp_path / "first")
    out = shutil.move(tmp_path / "first", tmp_path / "moved")
    assert "human" in (out / "beats.csv").read_text()
    for user, notes in zip("aba", "123", strict=True):
        monkeypatch.setenv("BCGVIEW_HOME", str(tmp_path.with_name(tmp_path.name + user)))
        os.utime(night, (int(notes), int(notes)))
        assert run_cli("analyze", night, "-o", out)[0] == 0
    shutil.copy(night, out / "copy.edf")
    assert "a project that this run does not use" in refused("analyze", out / "copy.edf", "-o", out)
    (out / "night.edf.bcgproj").unlink()
    assert "a project that this run does not use" in refused("analyze", night, "-o", out)
    monkeypatch.setenv("BCGVIEW_HOME", str(tmp_path.with_name(tmp_path.name + "c")))
    drop_a_row(out / "r-peaks.csv")
    assert "r-peaks.csv exists already, and has been changed" in refused("analyze", night, "-o", out)


def test_a_file_that_appears_during_the_work_is_kept(night, tmp_path, no_pictures):
    def meanwhile(share):
        if share > 0.85:
            (tmp_path / "out/beats.csv").write_text(HUMAN)

    with pytest.raises(RefusalError):
        analyze_file(night, tmp_path / "out", progress=meanwhile)
    assert (tmp_path / "out/beats.csv").read_text() == HUMAN


def test_a_run_that_died_before_its_rename_can_be_repeated(tmp_path, monkeypatch):
    path = tmp_path / "beats.csv"
    guard = Guard("detect", {path: lambda path: False})
    with guard.writing():
        write_beats_csv(path, Beats.at([1.0]))
    with monkeypatch.context() as patch:
        patch.setattr("bcgview.io.atomic.replace_patiently", lambda a, b: sys.exit() if b == path else a.replace(b))
        with pytest.raises(SystemExit), guard.writing():
            write_beats_csv(path, Beats.at([2.0]))
    with guard.writing():
        write_beats_csv(path, Beats.at([3.0]))
    assert "3.0" in path.read_text()


@pytest.mark.parametrize("format", ExportFormat)
def test_an_export_of_a_persons_labels_needs_force_unless_it_is_known(tmp_path, recording, other_user, format):
    path, labels = tmp_path / f"labels{format.suffix}", Labels().apply(add_beat(Labels(), "J", 1.5, "Kim"))
    for _ in range(2):
        export_labels(path, format, recording, labels)
    other_user()
    before = path.read_bytes()
    with pytest.raises(RefusalError):
        export_labels(path, format, recording, Labels())
    assert path.read_bytes() == before
    export_labels(path, format, recording, Labels(), force=True)
    assert path.read_bytes() != before


def test_record_replaces_a_file_only_by_force(run_cli, refused, tmp_path):
    words = ("record", "--simulate", "--speed", 20, "--seconds", 1, "-o", tmp_path / "a.bdf")
    (tmp_path / "a.bdf").touch()
    assert run_cli(*words)[0] == 0
    assert "holds a recording" in refused(*words)
    assert run_cli(*words, "--force")[0] == 0


@pytest.mark.skipif(os.name == "nt", reason="links need rights on Windows")
def test_batch_lists_a_dangling_link(run_cli, night, tmp_path, no_pictures):
    night.with_name("lost.edf").symlink_to(tmp_path / "gone.edf")
    assert run_cli("batch", night.parent, "-o", tmp_path / "out", "-j", 1)[0] == 0
    assert "lost.edf is a link to" in (tmp_path / "out/failed.csv").read_text()


@pytest.mark.parametrize(("header", "fs"), [("BCG\n", 10), ("# fs: 10\nBCG\n", None)])
def test_a_gzipped_table_past_the_limit_is_refused_before_its_end(tmp_path, header, fs):
    from bcgview.io.readers import read_recording
    from bcgview.io.settings import ImportSettings

    path, shares = tmp_path / "long.csv.gz", []
    path.write_bytes(gzip.compress(header.encode()) + gzip.compress(b"512\n498\n" * 500_000) * 100)
    with pytest.raises(UserError, match="the limit is 72 h"):
        read_recording(path, ImportSettings(fs=fs), shares.append)
    assert max(shares) < 0.3


def test_train_replaces_no_file_that_is_not_its_own_model(run_cli, tmp_path, monkeypatch):
    monkeypatch.setattr("bcgview.learn.training.job.missing_libraries", lambda: "")
    beat_project(tmp_path / "a.bcgproj")
    assert run_cli("export", tmp_path, "--for", "window", "--split", "time", "-o", tmp_path / "set")[0] == 0
    (tmp_path / "theirs.onnx").write_bytes(b"\x08\x07someone's model")
    status, _, said = run_cli("train", tmp_path / "set", "-o", tmp_path / "theirs.onnx", "--replace")
    assert (status, "--force" in said) == (2, True)
    assert (tmp_path / "theirs.onnx").read_bytes().endswith(b"model")
