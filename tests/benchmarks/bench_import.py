"""Time and memory of opening a simulated night: python tests/benchmarks/bench_import.py [HOURS]

Each figure comes from a fresh process, imports included. Needs Linux or macOS, and 2 GB of temporary space.
"""

import itertools
import json
import os
import resource
import subprocess
import sys
import tempfile
import time
from pathlib import Path


def make_files(folder, hours):
    import numpy as np

    from bcgview.core.recording import Channel, Recording, Role
    from bcgview.io.formats.edf.writer import write_edf

    # A minute of noisy waves, repeated: parsing costs the same whatever the digits are.
    minute = np.sin(np.arange(60_000)[:, None] / (70, 110)) + np.random.default_rng(0).normal(0, 0.05, (60_000, 2))
    rows = [f"{ecg:.5f},{bcg:.5f}\n" for ecg, bcg in minute]
    second_rows = [[f"@.{n:03d},{rows[1000 * second + n]}" for n in range(1000)] for second in range(60)]
    seconds = ["".join(each) for each in second_rows]
    with (folder / "plain.csv").open("w") as plain, (folder / "timed.csv").open("w") as timed:
        plain.write("ECG,BCG\n")
        timed.write("time_s,ECG,BCG\n")
        for _ in range(round(hours * 60)):
            plain.writelines(rows)
        for second in range(round(hours * 3600)):
            if second != 100:
                timed.write(seconds[second % 60].replace("@", str(second)))
    samples = np.tile(minute[::4].T.astype(np.float32), round(hours * 60))
    channels = tuple(Channel(role.upper(), role, 250, each) for role, each in zip(Role, samples, strict=False))
    write_edf(folder / "night.edf", Recording(channels, simulated=True))


def work(task, path):
    """Runs in the fresh process."""
    reports_at_s = [time.perf_counter()]
    if task == "pandas":
        import pandas

        pandas.read_csv(path)
    else:
        from bcgview.io.readers import read_recording
        from bcgview.io.settings import ImportSettings

        settings = ImportSettings(fs=1000 if path.suffix == ".csv" else None)
        read_recording(path, settings, lambda share: reports_at_s.append(time.perf_counter()))
    reports_at_s.append(time.perf_counter())
    usage = resource.getrusage(resource.RUSAGE_SELF)
    return {
        "wall_s": reports_at_s[-1] - reports_at_s[0],
        "cpu_s": usage.ru_utime + usage.ru_stime,
        "peak_mb": usage.ru_maxrss / (1e6 if sys.platform == "darwin" else 1e3),
        "longest_wait_for_cancel_s": max(b - a for a, b in itertools.pairwise(reports_at_s)),
    }


def measure(label, task, path):
    environment = os.environ | {"BCGVIEW_HOME": str(path.parent / "home")}
    figures = json.loads(subprocess.check_output([sys.executable, __file__, task, path], env=environment))
    shown = [name for name in figures if task != "pandas" or "cancel" not in name]
    print(f"{path.name:10} {label:16}", *(f"{name} {figures[name]:.2f}" for name in shown), sep="  ", flush=True)
    return figures


def main(hours):
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        # In a process of its own, or the children would inherit its peak of memory.
        subprocess.check_call([sys.executable, __file__, str(hours), folder])
        for path in (folder / "plain.csv", folder / "timed.csv"):
            theirs, ours = measure("pandas.read_csv", "pandas", path), measure("first opening", "read", path)
            measure("second opening", "read", path)
            ratios = (f"{key} {ours[key] / theirs[key]:.2f}" for key in ("wall_s", "cpu_s"))
            print(f"{path.name:10} {'ratio to pandas':16}", *ratios, sep="  ")
        measure("first opening", "read", folder / "night.edf")


if __name__ == "__main__":
    if len(sys.argv) < 3:
        main(float(sys.argv[1]) if len(sys.argv) > 1 else 8)
    elif sys.argv[1] in ("pandas", "read"):
        print(json.dumps(work(sys.argv[1], Path(sys.argv[2]))))
    else:
        make_files(Path(sys.argv[2]), float(sys.argv[1]))
