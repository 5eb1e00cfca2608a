import gc
import itertools
import os
import re
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

import bcgview  # noqa: F401  It switches telemetry off, before a test can load a library.

os.environ.setdefault("QT_QPA_PLATFORM", "offscreen")

settings.register_profile(
    "seeded", derandomize=True, max_examples=60, deadline=None, database=None, suppress_health_check=list(HealthCheck)
)
settings.load_profile("seeded")


@pytest.hookimpl(tryfirst=True)
def pytest_configure():
    try:
        import PySide6.QtWidgets  # noqa: F401
    except ImportError as error:
        raise pytest.UsageError(f"Qt lacks a system library ({error}). README.md says what to install.") from None


@pytest.hookimpl(wrapper=True)
def pytest_runtest_teardown(tests=itertools.count()):  # noqa: B008
    try:
        return (yield)
    finally:
        if not gc.isenabled():
            gc.collect(1 if next(tests) % 25 else 2)


def pytest_terminal_summary(terminalreporter):
    """List the tests that skipped for want of a library or program, so that .ci/run can run them where it is."""
    if path := os.environ.get("BCGVIEW_LIST_SKIPPED"):
        skipped = terminalreporter.stats.get("skipped", [])
        wanting = {each.nodeid for each in skipped if re.search("not installed|could not import", each.longrepr[2])}
        Path(path).write_text("".join(f"{name}\n" for name in sorted(wanting)), encoding="utf-8")


@pytest.fixture(autouse=True)
def user_home(tmp_path_factory, monkeypatch):
    """Keep settings, caches and plugins away from the real user's."""
    home = tmp_path_factory.mktemp("home")
    monkeypatch.setenv("BCGVIEW_HOME", str(home))
    return home


@pytest.fixture(scope="session")
def qapp(qapp):
    """Sizes and pixels must not depend on the computer's fonts. test_fonts.py tries others."""
    from bcgview.gui.common.fonts import bundled_font

    qapp.setFont(bundled_font())
    gc.disable()  # As in the app: a widget must not be freed in a task's thread.
    return qapp


@pytest.fixture(scope="session")
def shared_data():
    folder = Path(os.environ.get("BCGVIEW_DATA", Path(__file__).resolve().parents[2] / "shared" / "data"))
    if not folder.is_dir():
        pytest.skip("the real recordings are absent; set BCGVIEW_DATA to their folder")
    return folder


@pytest.fixture
def run_cli(capsys):
    """Call `bcgview ...` in this process; gives its exit status, standard output and standard error."""
    from bcgview.cli.main import main

    def run(*words):
        with pytest.raises(SystemExit) as stopped:
            main([str(word) for word in words])
        return (stopped.value.code, *capsys.readouterr())

    return run
