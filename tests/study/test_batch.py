import os
import socket
import sys

import pandas as pd
import pytest

from bcgview.core.beat_edits import delete_range
from bcgview.core.errors import Cancelled, UserError
from bcgview.io.project import Project
from bcgview.report.agreement_plots import PLOT_FILES
from bcgview.study import pool
from bcgview.study.analyze import Options
from bcgview.study.batch import run_batch
from bcgview.study.discovery import find_recordings

BOB = "ward 2_=bob$x$"


def resumed(cohort):
    return [patient.resumed for patient in cohort.patients]


def test_a_bad_file_is_listed_and_the_rest_go_on_in_parallel(run_cli, folder, tmp_path):
    (folder / "=broken.edf").write_text("not a recording")
    out = tmp_path / "out"
    status, printed, said = run_cli("batch", folder, "-o", out, "--jobs", 2)
    assert (status, printed) == (0, "")
    assert "[3/3]" in said

    patients, rates, failed = (pd.read_csv(out / f"{name}.csv") for name in ("patients", "heart-rates", "failed"))
    assert patients.patient.tolist() == ["ann", BOB]
    assert (patients.mae_bpm < 0.3).all()
    assert (patients.pvc_percent == 0).all()  # Their ECGs are typed, and hold none.
    assert rates.groupby("patient").bcg_bpm.count().tolist() == [4, 4]
    assert failed.file.tolist() == ["'=broken.edf"]
    for place in (out, out / "patients/ann", out / "patients" / BOB):
        assert all((place / name).read_bytes().startswith(b"\x89PNG") for name in PLOT_FILES)


def test_it_resumes_after_cancel_and_redoes_only_what_changed(folder):
    out = folder / "results"

    def cancel_after_one(share):
        if share:
            raise Cancelled

    with pytest.raises(Cancelled):
        run_batch(folder, out, jobs=1, progress=cancel_after_one)
    assert not list(out.glob(".running*"))
    first = run_batch(folder, out, jobs=1)
    assert resumed(first) == [True, False]

    with Project.open(out / "patients/ann/ann.edf.bcgproj") as project:
        project.commit(delete_range(project.labels, "J", 0, 10, "Kim"), "Kim")
    second = run_batch(folder, out, jobs=1)
    assert resumed(second) == [False, True]
    assert second.patients[0].value("beats") < first.patients[0].value("beats")
    assert resumed(run_batch(folder, out, Options(channels=("BCG",)), pattern="*bob*", jobs=1)) == [False]


def test_a_worker_that_dies_costs_only_its_own_file(tmp_path, monkeypatch):
    def work(name, job, permit):
        return os._exit(9) if name == "b" else (name, "")

    monkeypatch.setattr(pool, "_work", work)
    jobs = dict.fromkeys("abcde", pool.Job(tmp_path, tmp_path, Options()))
    problems = dict(pool.run_jobs(jobs, tmp_path, 2, None, lambda: None))
    assert sorted(problems) == list("abcde")
    assert [name for name, problem in problems.items() if problem] == ["b"]


def test_a_local_dask_cluster_does_the_work(run_cli, folder, tmp_path):
    distributed = pytest.importorskip("distributed")
    (folder / "broken.edf").write_text("not a recording")
    settings = {
        "host": "127.0.0.1",
        "dashboard_address": None,
        "scheduler_kwargs": {"dashboard_address": "127.0.0.1:0", "dashboard": False},
    }
    with distributed.LocalCluster(1, 1, processes=True, local_directory=tmp_path, **settings) as cluster:
        status, _, _ = run_cli("batch", folder, "-o", tmp_path / "out", "--scheduler", cluster.scheduler_address)
        assert cluster.scheduler.n_tasks == 3
    assert status == 0
    assert pd.read_csv(tmp_path / "out/patients.csv").patient.tolist() == ["ann", BOB]
    assert pd.read_csv(tmp_path / "out/failed.csv").file.tolist() == ["broken.edf"]


def test_a_scheduler_that_does_not_answer(folder, tmp_path, monkeypatch):
    pytest.importorskip("distributed")
    monkeypatch.setattr(pool, "_CONNECT_S", 0.3)
    with socket.socket() as silent:
        silent.bind(("127.0.0.1", 0))
        with pytest.raises(UserError, match="No Dask scheduler answers"):
            run_batch(folder, tmp_path / "out", scheduler=f"tcp://127.0.0.1:{silent.getsockname()[1]}")


def test_without_dask_the_extra_is_named(folder, tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    with pytest.raises(UserError, match=r"pip install .*\[cluster\]"):
        run_batch(folder, tmp_path / "out", scheduler="unused")


def test_labels_and_results_are_no_patients_and_names_never_clash(folder):
    (folder / "ann.beats.csv").write_text("time_s,confidence\n1.0,1\n2.0,1\n3.1,1\n")
    (folder / "ANN.csv").write_text("BCG\n" + "1\n-1\n" * 500)
    (folder / "old").mkdir()
    for name in ("cohort.json", "patients.csv"):
        (folder / "old" / name).write_text("x")
    assert set(find_recordings(folder)) == {"ann.edf", "ANN.csv", BOB}


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        (["nowhere", "-o", "out"], "not a folder"),
        (["in", "-o", "in"], "would mix"),
        (["in", "-o", "out", "--pattern", "*.mat"], "no recordings"),
        (["in", "-o", "out", "--detector", "nope"], "nope"),
        (["in", "-o", "out", "--channel", "nope", "-j", "1"], "No file in in could be analysed"),
    ],
)
def test_bad_input_gets_a_sentence(run_cli, folder, monkeypatch, words, cause):
    monkeypatch.chdir(folder.parent)
    status, _, said = run_cli("batch", *words)
    assert status == 2
    assert cause in said
