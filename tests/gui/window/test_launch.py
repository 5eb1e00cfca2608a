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


def test_when_qt_cannot_start_its_platform():
    assert 'no platform named "nonsense"' in start(QT_QPA_PLATFORM="nonsense")


def test_a_missing_file_or_mistyped_command_opens_no_window(run_cli):
    status, _, error = run_cli("detcet")
    assert status == 2
    assert "detcet does not exist" in error
