"""Roles that are guessed, on simulated signals."""

import json
from dataclasses import replace

import edfio
import numpy as np
import pytest

from bcgview.core.beats import Beats
from bcgview.core.labels import Change, Run
from bcgview.core.recording import Role
from bcgview.io.project import Project
from bcgview.io.readers import read_recording
from bcgview.io.roles import propose_roles
from bcgview.io.settings import ImportSettings
from bcgview.io.sources import Source
from bcgview.simulate import simulate
from bcgview.workflow.labelling import Options, read_draft
from bcgview.workflow.opening import Given, read_as_given

FS = 250
TIME_S = np.arange(60 * FS) / FS
NOISE = np.random.default_rng(0).normal(size=len(TIME_S))


@pytest.fixture(scope="module")
def signals():
    channels = simulate(60, seed=3).recording.channels
    found = {each.role: np.interp(TIME_S, np.arange(len(each.samples)) / each.fs, each.samples) for each in channels}
    return {
        "bcg": found[Role.BCG],
        "ecg": found[Role.ECG],
        "noise": NOISE,
        "status": 128.0 + 64 * (TIME_S > 20) + (TIME_S > 40),
        "rate": (63 + 3 * np.sin(TIME_S)).round(2),
        "held": np.repeat(NOISE[:60].round(1) + 70, FS),
        "still": 512.0 + (TIME_S > 30),
    }


@pytest.fixture
def table(tmp_path, signals):
    def save(columns, separator=","):
        rows = np.column_stack([signals[kind] for kind in columns.values()])
        np.savetxt(tmp_path / "a.csv", rows, "%.5f", separator, header=separator.join(columns), comments="")
        return tmp_path / "a.csv"

    return save


def roles(recording):
    return " ".join(each.role for each in recording.channels)


@pytest.mark.parametrize(
    "name",
    [
        *(
            "LOC",
            "ROC-A1",
            "E1-M2",
            "C3-A2",
            "O2:M1",
            "Chin",
            "Chin1-Chin2",
            "Leg L",
            "RLeg",
            "Left leg",
            "Tib R",
        ),
        *("ECG_Rate", "ECG_Phase_Atrial", "BCG_Rate", "ECG_P_Onsets", "Bed occupancy", "CPAP pressure", "ECG lead off"),
    ],
)
def test_names_of_other_things(name):
    assert propose_roles([name, "Sensor"]) == [Role.OTHER, Role.BCG]


@pytest.mark.parametrize("name", ["Bed leg 1", "Leg load cell", "A0", "P1", "Signal", "Amplitude", "Demogram piezo"])
def test_names_that_may_be_a_bcg(name):
    assert propose_roles([name]) == [Role.BCG]


def test_franks_leads():
    assert set(propose_roles(["vx", "VY", "Vz", "V4R", "V8", "Frank X"])) == {Role.ECG}


@pytest.mark.parametrize(
    ("columns", "expected"),
    [
        ({"a": "ecg", "b": "bcg"}, "ecg bcg"),
        ({"a": "ecg", "BCG": "bcg"}, "ecg bcg"),
        ({"a": "bcg", "b": "status", "c": "rate", "d": "held"}, "bcg other other other"),
        ({"ECG": "ecg", "Bed": "still", "c": "rate"}, "ecg other other"),
        ({"a": "rate"}, "other"),
        ({"a (cmH2O)": "bcg", "Pressure (mmHg)": "bcg", "Mattress (mmHg)": "bcg"}, "other other bcg"),
        ({"a (uV)": "noise", "b (uV)": "bcg"}, "other bcg"),
        ({"EEG": "noise", "X1": "noise", "X2": "bcg"}, "other other bcg"),
        ({"C3": "noise", "O1": "noise", "Leg 1": "bcg", "LAT": "ecg"}, "other other other other"),
        ({"Leg 1": "bcg", "Leg 2": "noise", "C3": "bcg", "Phase": "bcg"}, "bcg bcg bcg bcg"),
        ({"a": "noise"}, "bcg"),
        ({"a": "still", "b": "still"}, "bcg bcg"),
        ({"BCG": "still", "Piezo": "ecg"}, "bcg bcg"),
    ],
)
def test_a_guess_is_checked_against_the_signal(table, columns, expected):
    assert roles(read_recording(table(columns), ImportSettings(FS))) == expected


def test_a_sleep_study_has_no_bcg(tmp_path, signals):
    names = {"F4-M1": "noise", "E2": "noise", "Submental": "noise", "Aux": "noise", "EKG": "ecg"}
    edfio.Edf([edfio.EdfSignal(signals[kind], FS, label=name) for name, kind in names.items()]).write(
        tmp_path / "a.edf"
    )
    assert roles(read_recording(tmp_path / "a.edf")) == "other other other other ecg"


def test_a_person_overrules_it(table):
    path = table({"a": "ecg", "b": "rate"}, ";")
    recording = read_recording(path, ImportSettings(FS, roles={"a": Role.BCG, "b": Role.BCG}))
    assert (roles(recording), recording.notes, recording.channels[0].is_role_guessed) == ("bcg bcg", (), False)
    assert roles(read_as_given(path, Given(FS, ["a"]))[0]) == "bcg other"


def test_a_project_without_stored_roles_keeps_those_of_its_detection(table, tmp_path):
    project = Project.in_memory()
    project.set_sources([Source.of(table({"a": "ecg", "Chin": "noise"}), ImportSettings(FS))])
    run = Run("auto", "1", "J", 0, 60, Beats.at([1.0]))
    project.commit(Change("Detect", runs_added=(replace(run, channels=("a", "Chin")),)), "Me")
    project.save_copy(tmp_path / "a.bcgproj")
    assert roles(read_draft(tmp_path / "a.bcgproj", Options(), lambda share: None).recording) == "bcg bcg"


def test_info_says_what_was_assumed(run_cli, table):
    path = table({"a": "ecg", "b": "bcg", "Temp": "rate"}, "\t")
    text = run_cli("info", path, "--fs", FS)[1]
    assert text.count("the role is a guess") == 2
    assert all(
        words in text for words in ("as given with --fs", '"a" was taken for an ECG', '"b" was taken for the BCG')
    )
    facts = json.loads(run_cli("info", path, "--fs", FS, "--json")[1])
    assert [each.get("role_guessed") for each in facts["channels"]] == [True, True, None]
    assert (facts["rate_source"], len(facts["notes"])) == ("given", 2)
