"""The Linux bundle's size, and the time until its window is on the screen. Needs a display and xdotool.

xvfb-run python -m tests.benchmarks.bench_bundle dist/BCGView
"""

import os
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path


def seconds_to_window(program, home):
    environment = os.environ | {"BCGVIEW_HOME": home, "PATH": "/nowhere"}
    began_s = time.monotonic()
    with subprocess.Popen([program], env=environment) as app:
        search = ["xdotool", "search", "--all", "--onlyvisible", "--pid", str(app.pid), "--name", "BCGView"]
        while subprocess.run(search, capture_output=True).returncode:
            if app.poll() is not None:
                raise SystemExit("The app ended without a window.")
            time.sleep(0.03)
        taken_s = time.monotonic() - began_s
        app.kill()
    return taken_s


if __name__ == "__main__":
    folder = Path(sys.argv[1]).absolute()
    print(f"{sum(path.lstat().st_size for path in folder.rglob('*')) / 1e6:.0f} MB unpacked")
    with tempfile.TemporaryDirectory() as home:
        first_s, *later_s = (seconds_to_window(folder / "bcgview", home) for _ in range(6))
    print(f"The window: {first_s:.2f} s at first, then a median of {statistics.median(later_s):.2f} s")
