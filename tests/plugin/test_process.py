import subprocess
import sys
import threading
import time
from pathlib import Path

import pytest
from joblib.externals.loky import ProcessPoolExecutor

from bcgview.core.errors import Cancelled, UserError
from bcgview.plugin.runner import run_detector
from bcgview.plugin.spare import prepare_worker

on_linux = pytest.mark.skipif(sys.platform != "linux", reason="looks at processes through /proc")


def eventually(condition):
    deadline = time.monotonic() + 30
    while not condition() and time.monotonic() < deadline:
        time.sleep(0.02)
    return condition()


def is_gone(pid):
    try:
        return Path(f"/proc/{pid}/stat").read_text().rpartition(") ")[2][0] == "Z"
    except OSError:
        return True


def pids_in(path):
    return path.read_text().split() if path.exists() else []


@pytest.mark.parametrize(
    ("body", "cause"),
    [
        ("1 / 0", r"failed: ZeroDivisionError: division by zero \(faulty.py, line 6\)"),
        ("sys.exit(0)", "failed: SystemExit"),
        ("input()", "failed: EOFError"),
        ("raise MemoryError", "ran out of memory"),
        ("print('bye', flush=True); os._exit(3)", r'crashed \(exit status 3; it last printed "bye"\)'),
        ("os.kill(os.getpid(), 9)", "crashed"),
        ("time.sleep(60)", r"showed no sign of life for 1.*\(faulty.py, line 6\)"),
        ("import absent", "failed: .*install that library with pip"),
        ("import faulty", r"failed: .*with a dot: from \. import faulty"),
        ("from ._gone import x", r"failed: ModuleNotFoundError: No module named '\._gone'.*beside the plugin"),
        ("return Detection([np.nan])", "returned a beat time that is NaN"),
    ],
)
def test_each_failure_names_the_plugin(add_detector, ramp, body, cause):
    add_detector("faulty", body)
    with pytest.raises(UserError, match=f'^The detector "faulty" {cause}'):
        run_detector("faulty", ramp, patience_s=1 if "sleep" in body else None)


def test_a_failure_keeps_what_was_printed_and_the_plugins_own_traceback(add_detector, ramp):
    add_detector("faulty", "print('so far', end='')\ndef inner(): 1 / 0\ninner()")
    with pytest.raises(UserError) as failure:
        run_detector("faulty", ramp)
    details = failure.value.details
    assert details.startswith("so far")
    assert ("in detect" in details, "in inner" in details, "host.py" in details) == (True, True, False)


def test_progress_keeps_a_slow_detector_alive(add_detector, ramp):
    add_detector(
        "slow", "for step in range(15):\n  time.sleep(0.1); request.progress(step / 15)\nreturn Detection([1])"
    )
    shares = []
    assert len(run_detector("slow", ramp, patience_s=1, progress=shares.append).run.beats) == 1
    assert any(0.2 < share < 0.9 for share in shares)


@on_linux
def test_cancel_ends_the_worker_and_what_it_started(add_detector, ramp, tmp_path):
    note = tmp_path / "pids"
    start = "import subprocess; helper = subprocess.Popen(['sleep', '60'])"
    add_detector("busy", f"{start}\nprint(os.getpid(), helper.pid, file=open({str(note)!r}, 'w', 1))\ntime.sleep(60)")

    def cancel_once_started(share):
        if pids_in(note):
            raise Cancelled

    with pytest.raises(Cancelled):
        run_detector("busy", ramp, progress=cancel_once_started)
    assert eventually(lambda: all(map(is_gone, pids_in(note))))


@on_linux
def test_the_worker_dies_with_the_app_even_inside_native_code(add_detector, tmp_path):
    note = tmp_path / "pids"
    add_detector("busy", f"print(os.getpid(), file=open({str(note)!r}, 'w', 1))\nsum(range(10**10))")
    script = (
        "import numpy; from bcgview.core.recording import *; from bcgview.plugin.runner import run_detector;"
        "run_detector('busy', Recording((Channel('BCG', Role.BCG, 10, numpy.zeros(100)),)))"
    )
    with subprocess.Popen([sys.executable, "-c", script]) as app:
        started = eventually(lambda: pids_in(note))
        app.kill()
    assert eventually(lambda: is_gone(started[0]))


def test_it_runs_from_the_worker_of_a_pool(add_detector, ramp):
    add_detector("one", "return Detection([1.0])")
    with ProcessPoolExecutor(1) as pool:
        assert pool.submit(run_detector, "one", ramp).result().run.beats.time_s.tolist() == [1.0]


def test_a_spare_worker_is_warm_outlives_the_thread_that_asked_and_is_used_once(add_detector, ramp):
    add_detector("probe", "print('scipy.signal' in sys.modules)\nreturn Detection([])")
    asker = threading.Thread(target=prepare_worker)
    asker.start()
    asker.join()
    assert [run_detector("probe", ramp).printed.strip() for _ in range(2)] == ["True", "False"]
