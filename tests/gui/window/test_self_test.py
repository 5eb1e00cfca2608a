"""That each kind of fault fails the self-test. packaging/check-install.sh runs it whole, on a wheel."""

import logging

import pytest
from PySide6.QtCore import QTimer

from bcgview.gui.common.widgets import tell
from bcgview.gui.shell.self_test.checks import pause, require
from bcgview.gui.shell.self_test.runner import run_check
from bcgview.gui.shell.self_test.window_checks import WindowChecks
from bcgview.gui.shell.self_test.work_checks import WorkChecks
from bcgview.gui.traces.canvas import TraceCanvas


def fail_in_a_slot():
    QTimer.singleShot(0, lambda: 1 / 0)
    pause()


@pytest.mark.parametrize(
    ("check", "words"),
    [
        (lambda: require(False, "it was wrong"), "it was wrong"),
        (lambda: __import__("left_out"), "No module named 'left_out'"),
        (fail_in_a_slot, "ZeroDivisionError"),
        (lambda: tell(None, "BCGView", "The disk is full."), "The disk is full."),
        (lambda: logging.getLogger("bcgview").error("A task failed"), "A task failed"),
    ],
)
def test_a_fault_fails_its_check(qapp, check, words):
    said = []
    assert not run_check("Step", check, said.append)
    assert said[0].startswith("FAILED  Step: ")
    assert words in said[0]


def test_a_blank_picture_fails(qapp, night, tmp_path, monkeypatch):
    checks, said = WindowChecks(tmp_path), []
    checks.window.show()
    checks.window.files.open([night])
    try:
        assert run_check("Draw", checks.draw, said.append)
        monkeypatch.setattr(TraceCanvas, "grab", lambda canvas: checks.window.menuBar().grab())
        assert not run_check("Draw", checks.draw, said.append)
    finally:
        checks.window.close()
    assert "the picture lacks" in said[1]


def test_a_plugin_that_cannot_load_fails(qapp, user_home, tmp_path):
    (user_home / "data" / "plugins").mkdir(parents=True)
    (user_home / "data" / "plugins" / "lame.py").write_text("import left_out")
    said = []
    assert not run_check("Detectors", WorkChecks(tmp_path).run_detectors, said.append)
    assert "left_out" in said[0]


def test_it_writes_into_no_folder_that_holds_something(run_cli, tmp_path):
    (tmp_path / "notes.txt").touch()
    status, _, error = run_cli("self-test", "-o", tmp_path)
    assert (status, "Name a new folder" in error) == (2, True)


def test_pyqtgraph_disconnects_nothing_at_the_exit(monkeypatch):
    """With PySide 6.8 it would warn that it failed to."""
    import pyqtgraph

    monkeypatch.setattr(pyqtgraph.ViewBox, "quit", lambda: pytest.fail("it tried to"))
    monkeypatch.setattr(pyqtgraph, "_cleanupCalled", False)
    pyqtgraph.cleanup()
    assert not pyqtgraph.ViewBox.NamedViews
