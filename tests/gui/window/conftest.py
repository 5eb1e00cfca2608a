import pytest

from bcgview.gui.common.theme import LIGHT, themes
from bcgview.simulate import simulate
from tests.gui.window.driver import Driver, save_with_beats


@pytest.fixture(scope="session")
def truth():
    return simulate(120, seed=0)


@pytest.fixture
def night(tmp_path, truth):
    return save_with_beats(tmp_path / "night.edf", truth.recording, {"J": truth.j_beats, "R": truth.r_beats})


@pytest.fixture
def empty_app(qtbot):
    driver = Driver()
    yield driver
    driver.close()
    if themes.current is not LIGHT:
        themes.apply(LIGHT)


@pytest.fixture
def app(empty_app, night):
    """The window on two simulated minutes whose beats are all right."""
    empty_app.open(night)
    return empty_app
