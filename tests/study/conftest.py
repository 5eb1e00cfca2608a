import pytest

from bcgview.io.formats.edf.writer import write_edf
from bcgview.simulate import simulate


@pytest.fixture(scope="session")
def truths():
    return [simulate(40, seed) for seed in (0, 1)]


@pytest.fixture
def folder(tmp_path, truths):
    """Two simulated patients, one of them a folder down."""
    for name, truth in zip(("ann.edf", "ward 2/=bob$x$.edf"), truths, strict=True):
        write_edf(tmp_path / "in" / name, truth.recording)
    return tmp_path / "in"


@pytest.fixture(autouse=True)
def no_patient_plots(monkeypatch):
    """They take most of a short analysis's time. Worker processes still draw them, and are checked for it."""
    monkeypatch.setattr("bcgview.study.analyze.write_agreement_plots", lambda folder, title, rates: None)
    monkeypatch.setattr("bcgview.study.analyze.write_report", lambda path, night, progress: [])
