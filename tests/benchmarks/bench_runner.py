"""Time and memory of detectors on a simulated night, worker included: python tests/benchmarks/bench_runner.py [NAME...]

Linux only. The memory is the worker's peak.
"""

import sys
import time
from contextlib import suppress
from pathlib import Path

from bcgview.plugin.runner import run_detector
from bcgview.plugin.spare import prepare_worker
from bcgview.simulate import simulate

NAMES = ("ecg", "sinusoid", "dragonfly", "dwt", "modwt")


def worker_peak_mb():
    peak_kb = 0
    for children in Path("/proc/self/task").glob("*/children"):
        with suppress(OSError, IndexError):
            for pid in children.read_text().split():
                peak_kb = int(Path(f"/proc/{pid}/status").read_text().split("VmHWM:")[1].split()[0])
    return peak_kb / 1024


def measure(name, recording, **stretch):
    peaks_mb = []
    started_s = time.perf_counter()
    run_detector(name, recording, progress=lambda share: peaks_mb.append(worker_peak_mb()), **stretch)
    return time.perf_counter() - started_s, max(peaks_mb)


if __name__ == "__main__":
    night = simulate(8 * 3600).recording
    for name in sys.argv[1:] or NAMES:
        selection_s, _ = measure(name, night, start_s=600, end_s=610)
        night_s, night_mb = measure(name, night)
        prepare_worker()
        time.sleep(10)
        again_s, _ = measure(name, night, start_s=600, end_s=610)
        selection = f"10 s selection: {selection_s:.1f} s, or {again_s:.2f} s with a spare worker"
        print(f"{name:<10} {selection}; 8 h: {night_s:.1f} s, {night_mb:.0f} MB")
