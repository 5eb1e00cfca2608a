"""Nothing leaves the computer, and nothing but our own files is left on it."""

import os
import re
import subprocess
import sys
from pathlib import Path

import pytest

from bcgview.learn.training.job import missing_libraries
from tests.learning import beat_project

ROOT = Path(__file__).parent.parent
SWITCHES = ("ORT_DISABLE_TELEMETRY", "ENABLE_RUNTIME_UPTIME_TELEMETRY")
not_on_windows = pytest.mark.skipif(sys.platform == "win32", reason="HOME does not move Windows' folders")

# Python runs this first in every process. It stops what it sees, so that a failing test sends nothing either.
WATCHER = """
import os, socket, sys

def watch(event, details):
    is_loading = event == "import" and details[0] == "onnxruntime"
    if (
        (is_loading and os.environ.get("ORT_DISABLE_TELEMETRY") != "1")
        or event in ("socket.getaddrinfo", "socket.gethostbyname", "socket.gethostbyaddr")
        or (event in ("socket.connect", "socket.sendto") and details[0].family != socket.AF_UNIX)
    ):
        note(f"{event} {details[:2]}")
        raise RuntimeError(event)
    if is_loading:
        note("telemetry off")

def note(line):
    with open(os.environ["WATCHER_LOG"], "a") as log:
        print(line, file=log)

sys.addaudithook(watch)
"""


@pytest.fixture
def as_new_user(tmp_path):
    """Run a command that uses a model, with an empty home folder and none of our variables."""
    home, scratch, watcher, log = (tmp_path / name for name in ("home", "scratch", "watcher", "seen.txt"))
    for folder in (home, scratch, watcher):
        folder.mkdir()
    (watcher / "sitecustomize.py").write_text(WATCHER)
    ours = ("BCGVIEW_", "XDG_", "MPL", "KERAS_", *SWITCHES)
    environment = {name: value for name, value in os.environ.items() if not name.startswith(ours)} | {
        "HOME": str(home),
        "TMPDIR": str(scratch),
        "PYTHONPATH": os.pathsep.join([str(watcher), str(ROOT)]),
        "WATCHER_LOG": str(log),
    }

    def run(*words):
        command = [sys.executable, "-m", "bcgview", *map(str, words)]
        done = subprocess.run(command, env=environment, capture_output=True, text=True, timeout=300)
        assert set(log.read_text().splitlines()) == {"telemetry off"}
        assert done.returncode == 0, done.stderr
        left = [path.relative_to(home) for path in home.rglob("*") if path.is_file() or not any(path.iterdir())]
        # The system's font service renews its own cache whenever any program asks for a font.
        assert [path for path in left if not {"BCGView", "fontconfig"} & set(path.parts)] == []
        assert list(scratch.iterdir()) == []

    return run


@not_on_windows
@pytest.mark.parametrize("command", ["analyze", "batch"])
def test_an_analysis_uses_no_network_and_leaves_only_our_files(as_new_user, run_cli, tmp_path, command):
    nights = tmp_path / "nights"
    nights.mkdir()
    for name in ("a", "b") if command == "batch" else ("a",):
        assert run_cli("simulate", "-o", nights / f"{name}.edf", "--hours", 0.03)[0] == 0
    as_new_user(command, *([nights, "--jobs", 2] if command == "batch" else [nights / "a.edf"]), "-o", tmp_path / "out")
    assert list((tmp_path / "out").rglob("*.pdf"))


@not_on_windows
@pytest.mark.skipif(bool(missing_libraries()), reason="the train extra is not installed")
def test_so_does_a_training(as_new_user, run_cli, tmp_path):
    for seed in range(2):
        beat_project(tmp_path / "study" / f"p{seed}.bcgproj", seed, 20)
    assert run_cli("export", tmp_path / "study", "--for", "window", "-o", tmp_path / "set")[0] == 0
    as_new_user("train", tmp_path / "set", "--name", "mine", "--epochs", 1)


def test_importing_us_switches_telemetry_off_whatever_was_set():
    program = f"import os, bcgview; print(*map(os.environ.get, {SWITCHES}))"
    environment = os.environ | dict(zip(SWITCHES, "01", strict=True))
    assert subprocess.check_output([sys.executable, "-c", program], env=environment).split() == [b"1", b"0"]


def test_one_function_loads_onnx_runtime():
    sources = [path for folder in ("bcgview", "plugins", "packaging") for path in (ROOT / folder).rglob("*.py")]
    importing = re.compile(r"^\s*(import|from) onnxruntime", re.MULTILINE)
    assert [path.name for path in sources if importing.search(path.read_text("utf-8"))] == ["models.py"]


def test_drawing_an_icon_installs_no_font(qapp, monkeypatch):
    import qtawesome

    from bcgview.gui.common import icons

    monkeypatch.setattr(qtawesome.IconicFont, "_install_fonts", lambda *_: pytest.fail("it would, on Windows"))
    icons._icon_font.cache_clear()
    picture = icons.icon("stop").pixmap(32).toImage()
    assert (picture.pixelColor(16, 16).alpha(), picture.pixelColor(0, 0).alpha()) == (255, 0)
