import pytest

from bcgview.core.recording import Channel, Recording, Role
from bcgview.plugin.runner import run_detector
from bcgview.simulate import simulate


@pytest.fixture(scope="session")
def quiet_minute():
    return simulate(60)


@pytest.fixture
def run_on():
    """Run a built-in detector on plain arrays."""

    def run(name, *signals, fs=250, labels=None, **params):
        role = Role.ECG if name == "ecg" else Role.BCG
        channels = tuple(Channel(f"c{index}", role, fs, samples) for index, samples in enumerate(signals))
        return run_detector(name, Recording(channels), params=params, labels=labels, in_process=True)

    return run
