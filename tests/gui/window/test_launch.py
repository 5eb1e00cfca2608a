import os
import subprocess
import sys

import pytest

linux_only = pytest.mark.skipif(not sys.platform.startswith("linux"), reason="other systems always have a display")


def start(code="", **variables):
    screens = ("DISPLAY", "WAYLAND_DISPLAY", "QT_QPA_PLATFORM")
    environment = {name: value for name, value in os.environ.items() if name not in screens} | variables
    program = f"{code}\nfrom bcgview.cli.main import main\nmain(['--demo'])"
    done = subprocess.run([sys.executable, "-c", program], env=environment, capture_output=True, text=True, timeout=120)
    assert done.returncode == 2
    assert "bcgview detect FILE" in done.stderr
    assert "Traceback" not in done.stderr
    return done.stderr


@linux_only
def test_without_a_display():
    assert "There is no display" in start()


def test_without_a_qt_library():
    assert "sudo apt install" in start(
        "import sys; sys.modules['PySide6.QtWidgets'] = None", QT_QPA_PLATFORM="offscreen"
    )


@pytest.mark.skipif(sys.platform == "win32", reason="Qt shows a message box of its own there, and waits")
def test_when_qt_cannot_start_its_platform():
    assert 'no platform named "nonsense"' in start(QT_QPA_PLATFORM="nonsense")


def test_a_missing_file_or_mistyped_command_opens_no_window(run_cli):
    status, _, error = run_cli("detcet")
    assert status == 2
    assert "detcet does not exist" in error


def run_window(*words, before="", then=""):
    """In a process of its own. Prints each message box, and ends with the first one or the first open project."""
    program = f"""
import os, sys
from PySide6.QtCore import QTimer
from PySide6.QtGui import QFileOpenEvent
from PySide6.QtWidgets import QApplication
from bcgview.cli.main import main
from bcgview.gui.common import widgets
from bcgview.gui.shell.main_window import MainWindow

def end_with(text):
    os.write(1, text.encode())
    os._exit(0)

def show(window):
    def act():
        {then or "pass"}
    QTimer.singleShot(0, act)

widgets.tell = sys.modules["bcgview.gui.shell.frame"].tell = lambda parent, title, message: end_with(message)
MainWindow.show = show
MainWindow.begin_work = lambda window: end_with(window.windowTitle())
{before}
main({[str(word) for word in words]})
"""
    return subprocess.run([sys.executable, "-c", program], capture_output=True, encoding="utf-8", timeout=120).stdout


def test_a_project_that_macos_hands_over_is_opened(night):
    (project,) = night.parent.glob("*.bcgproj")
    said = run_window(then=f"QApplication.sendEvent(QApplication.instance(), QFileOpenEvent({str(project)!r}))")
    assert said.startswith("night")


@pytest.mark.parametrize("fault", [{"then": "1 / 0"}, {"before": "MainWindow.__init__ = lambda *_: 1 / 0"}])
def test_an_unexpected_error_names_the_log(user_home, fault):
    log = user_home / "data" / "bcgview.log"
    assert f"Your labels are safe. Details are in {log}." in run_window(**fault)
    assert "ZeroDivisionError" in log.read_text(encoding="utf-8")


def test_without_a_terminal_a_missing_file_is_told_in_the_window():
    assert "gone.edf does not exist" in run_window("gone.edf", before="sys.__stderr__ = None")


def test_a_command_that_fails_unexpectedly_names_the_log(user_home):
    program = "import bcgview.cli.info as info; info.command = lambda: 1 / 0; from bcgview.cli.main import main; main()"
    done = subprocess.run([sys.executable, "-c", program, "info"], capture_output=True, text=True, timeout=120)
    assert (done.returncode, "Traceback" in done.stderr) == (1, False)
    assert "bcgview.log" in done.stderr
    assert "Traceback" in (user_home / "data" / "bcgview.log").read_text(encoding="utf-8")
