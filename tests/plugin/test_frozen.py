"""A packaged app, and Windows, as far as they can be imitated."""

import ctypes
import os
import sys
from types import SimpleNamespace
from unittest.mock import Mock

import pytest

from bcgview.core.errors import UserError
from bcgview.plugin import windows
from bcgview.plugin.catalog import load_catalog
from bcgview.plugin.child import ending_text
from bcgview.plugin.frozen import how_to_add
from bcgview.plugin.runner import run_detector

_APP = """
import os, sys
sys.frozen, sys._MEIPASS, sys.executable = True, os.path.dirname(sys.argv[0]), sys.argv[0]
sys.stdin = sys.stdout = sys.stderr = None
os.environ["PATH_AT_START"] = os.environ.get("LD_LIBRARY_PATH", "")
from bcgview.cli.main import main
main()
"""


@pytest.fixture
def app(tmp_path, monkeypatch):
    """A windowed executable that is not Python, with no streams and no UTF-8."""
    if sys.platform != "linux":
        pytest.skip("the stand-in is a script")
    path = tmp_path / "Mes applis é" / "BCGView"
    path.parent.mkdir()
    path.write_text(f"#!{sys.executable}{_APP}")
    path.chmod(0o555)
    monkeypatch.setenv("PYTHONIOENCODING", "cp1252")
    monkeypatch.setattr(sys, "frozen", True, raising=False)
    monkeypatch.setattr(sys, "_MEIPASS", str(path.parent), raising=False)
    monkeypatch.setattr(sys, "executable", str(path))
    return path


def test_a_plugin_prints_any_letter_in_an_app_without_streams(app, add_detector, ramp):
    add_detector("talks", "print('µ ≥ 心'); sys.stderr.write('unended')\nreturn Detection([1.0])")
    result = run_detector("talks", ramp)
    assert (len(result.run.beats), result.printed) == (1, "µ ≥ 心\nunended")


def test_the_worker_gets_the_bundles_libraries_and_the_programs_it_starts_do_not(app, add_detector, ramp, monkeypatch):
    monkeypatch.setenv("LD_LIBRARY_PATH", "/mine")
    add_detector("paths", "print(os.environ['PATH_AT_START'], os.environ['LD_LIBRARY_PATH'])\nreturn Detection([])")
    assert run_detector("paths", ramp).printed == f"{app.parent}{os.pathsep}/mine /mine\n"


def test_a_library_that_the_app_lacks_is_not_said_to_be_a_pip_away(app, add_file, add_detector, ramp):
    add_file("early.py", "import absent_library")
    add_detector("late", "import absent_library")
    with pytest.raises(UserError) as late:
        run_detector("late", ramp)
    for message in (str(late.value), *load_catalog().problems):
        assert 'does not include "absent_library"' in message
        assert "pip" not in message
    assert "pip" not in how_to_add("cluster")


def test_an_app_that_was_moved_while_it_ran_says_so(app, ramp):
    app.unlink()
    with pytest.raises(UserError, match="moved or updated"):
        run_detector("auto", ramp)


def test_windows_names_its_faults_by_number():
    assert [ending_text(status) for status in (3221225477, 0xC0000374, 3)] == [
        "access violation",
        "exit status 0xc0000374",
        "exit status 3",
    ]


@pytest.fixture
def kernel(monkeypatch):
    kernel = Mock(**{"CreateJobObjectW.return_value": 2**40, "OpenProcess.return_value": 7})
    monkeypatch.setattr(ctypes, "WinDLL", lambda name: kernel, raising=False)
    return kernel


def test_a_windows_job_kills_on_close_and_closes_each_handle_once(kernel):
    job = windows.Job(1234)
    _, _, limits, size = kernel.SetInformationJobObject.call_args.args
    assert bytes(limits) == bytes(16) + b"\x00\x20" + bytes(size - 18)
    assert [handle.value for handle in kernel.AssignProcessToJobObject.call_args.args] == [2**40, 7]
    job.close()
    job.close()
    assert [call.args[0].value for call in kernel.CloseHandle.call_args_list] == [7, 2**40]


def test_a_refused_windows_job_does_no_harm(kernel):
    kernel.CreateJobObjectW.return_value = kernel.OpenProcess.return_value = None
    windows.Job(1234).close()
    assert not kernel.CloseHandle.called


def test_the_standard_handles_of_windows_follow_the_descriptors(kernel, monkeypatch):
    monkeypatch.setitem(sys.modules, "msvcrt", SimpleNamespace(get_osfhandle=lambda descriptor: 100 + descriptor))
    windows.settle_worker()
    calls = [tuple(each.value for each in call.args) for call in kernel.SetStdHandle.call_args_list]
    assert calls == [(-10, 100), (-11, 101), (-12, 102)]
