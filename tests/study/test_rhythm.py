import pandas as pd
import pytest

from bcgview.analysis.night import Night
from bcgview.analysis.rhythm.verdicts import judge
from bcgview.core.finding_limits import limits_of
from bcgview.core.findings import Verdict
from bcgview.core.recording import Recording
from bcgview.io.formats.edf.writer import write_edf
from bcgview.io.project import Project, read_project_labels
from bcgview.report.pdf.details import Details
from bcgview.report.pdf.document import write_report
from bcgview.simulate import simulate
from bcgview.study.analyze import analyze_file
from tests.rhythm_cases import simulated_night


def test_af_reaches_the_table_the_report_and_the_project_and_a_verdict_replaces_it(tmp_path, monkeypatch):
    channels = simulated_night()[0].recording.channels
    part = Recording(tuple(type(c)(c.name, c.role, c.fs, c.cropped(480, 650).samples, c.unit) for c in channels))
    write_edf(tmp_path / "night.edf", part)
    out = tmp_path / "out"
    with monkeypatch.context() as patch:
        patch.setattr("bcgview.study.analyze.write_report", write_report)
        summary = analyze_file(tmp_path / "night.edf", out)
    epochs = pd.read_csv(out / "rhythm.csv")
    assert list(epochs) == [
        "start_s",
        "end_s",
        "label",
        "confidence",
        "source",
        "bcg_label",
        "bcg_confidence",
        "ecg_label",
    ]
    assert epochs.end_s.tolist() == [*range(15, 170, 15), 170]
    assert epochs.label[[0, 1, 6, 9, 11]].tolist() == ["normal", "normal", "af", "af", "unreadable"]
    assert summary["rhythm"]["af_unreviewed_s"] == pytest.approx(15 * (epochs.label == "af").sum(), abs=7.5)
    assert (out / "report.pdf").read_bytes().startswith(b"%PDF")

    with Project.open(out / "night.edf.bcgproj") as project:
        findings = [each for each in Night(part, project.labels).findings if each.kind == "af"]
        project.commit(judge(project.labels, findings, Verdict.REJECTED, "Kim", 170), "Kim")
        project.set_report_fields({"subject": "S-1", "notes": "No AF."})
        judged = project.labels
    printed = []
    monkeypatch.setattr("bcgview.study.analyze.write_report", lambda _, night, __: printed.append(night.details) or [])
    assert analyze_file(tmp_path / "night.edf", out, details=Details("S-2"))["rhythm"]["af_percent"] == 0
    assert (printed[0].subject, printed[0].notes) == ("S-2", "No AF.")
    assert "af" not in set(pd.read_csv(out / "rhythm.csv").label)
    assert pd.read_csv(out / "findings.csv").query("kind == 'af'").verdict.tolist() == ["rejected"]
    assert read_project_labels(out / "night.edf.bcgproj").segments == judged.segments


def test_analyze_takes_the_limits_and_keeps_them_in_its_project(run_cli, tmp_path):
    path, out = tmp_path / "bed.edf", tmp_path / "out"
    write_edf(path, simulate(60, seed=0).recording)
    status, _, said = run_cli("analyze", path, "-o", out, "--pause", "0.1")
    assert (status, "The limit for a pause is 0.1 s" in said) == (2, True)
    assert run_cli("analyze", path, "-o", out, "--slow", "90")[0] == 0
    assert "slow" in pd.read_csv(out / "findings.csv").kind.tolist()
    assert limits_of(read_project_labels(out / "bed.edf.bcgproj")).slow_bpm == 90
    assert pd.read_csv(out / "hourly.csv").pauses.sum() == 0
