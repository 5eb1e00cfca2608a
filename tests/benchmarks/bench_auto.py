"""Measure `auto`.

python tests/benchmarks/bench_auto.py                    time and memory, on simulated nights
python tests/benchmarks/bench_auto.py --beside CHECKOUT  the same for 8 h, in turns with another version
python tests/benchmarks/bench_auto.py DATA               corrections, double counting and the empty bed
"""

import argparse
import os
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np

from bcgview.analysis.scoring import blocks_of, fit_lag_s, score_in_blocks
from bcgview.io.readers import read_recording
from bcgview.io.settings import ImportSettings
from bcgview.plugin import Request, Signal
from bcgview.plugin.runner import run_detector

HERE = Path(__file__).resolve().parents[2]
sys.path.insert(0, str(HERE))
sys.path.insert(0, str(HERE / "packaging" / "models"))
from bed_cases import read_cases  # noqa: E402
from plugins.auto import auto  # noqa: E402

# Each run has a parent of its own, since the peak memory of a process's children never falls.
MEASURED = (
    "import resource, subprocess, sys, time; start = time.perf_counter();"
    "subprocess.run(sys.argv[1:], check=True, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL);"
    "used = resource.getrusage(resource.RUSAGE_CHILDREN);"
    "print(time.perf_counter() - start, used.ru_utime + used.ru_stime, used.ru_maxrss / 1024)"
)


def measured(checkout, night):
    """Seconds by the clock and of processor time, and MB of the largest process. No file is in the cache yet."""
    with tempfile.TemporaryDirectory() as home:
        environment = {**os.environ, "PYTHONPATH": str(checkout), "BCGVIEW_HOME": home, "ORT_DISABLE_TELEMETRY": "1"}
        command = [sys.executable, "-c", MEASURED, sys.executable, "-m", "bcgview", "detect", night]
        command += ["-o", Path(home, "beats.csv")]
        return np.array(subprocess.check_output(command, cwd=checkout, env=environment).split(), float)


def speed(checkouts, hours, turns):
    with tempfile.TemporaryDirectory() as folder:
        night = Path(folder, "night.edf")
        command = [sys.executable, "-m", "bcgview", "simulate", "-o", night, "--hours", str(hours)]
        subprocess.run(command, cwd=HERE, check=True, capture_output=True)
        runs = np.array([[measured(checkout, night) for checkout in checkouts] for _ in range(turns)])
    for checkout, (clock_s, processor_s, peak_mb) in zip(checkouts, runs.transpose(1, 2, 0), strict=True):
        print(
            f"{hours:2} h, {checkout}: {np.median(clock_s):.2f} s ({clock_s.min():.2f} to {clock_s.max():.2f}),"
            f" {np.median(processor_s):.1f} s of processor time, largest process {peak_mb.max():.0f} MB"
        )
    if len(checkouts) == 2:
        print(f"Ratio by the clock, median of {turns} turns: {np.median(runs[:, 0, 0] / runs[:, 1, 0]):.2f}")


def corrections(case):
    """The reference stands in for a person who corrects 20 s in every 5 minutes. Only the rest is scored."""
    reference, signals = case.reference, [Signal(each.samples, each.fs) for each in case.recording.channels]
    before_s = auto.detect(Request(signals)).time_s
    blocks = blocks_of(reference.time_s, reference.block_s)
    lagged_s = np.sort(np.concatenate([each + np.nan_to_num(fit_lag_s(each, before_s)) for each in blocks]))
    scores = []
    for offset_s in (20, 80, 140, 200, 260):
        after_s = auto.detect(Request(signals, confirmed_s=lagged_s[(lagged_s - offset_s) % 300 < 20])).time_s
        rest_s = reference.time_s[(reference.time_s - offset_s + 1) % 300 > 22]
        scores.append(
            [score_in_blocks(rest_s, s, reference.block_s, reference.max_gap_s).f1 for s in (before_s, after_s)]
        )
    print("{}: F1 of the rest {:.1f} before, {:.1f} after, over five placings".format(case.name, *np.mean(scores, 0)))


def doubling(data):
    """Neighbouring stretches of 15 s whose rates differ by half or more give a double count away."""
    pairs, jumps = 0, []
    for path in [*sorted(data.glob("bed-piezo/unlabelled/*.csv")), data / "bed-fibre/recording.csv"]:
        fibre = path.parent.name == "bed-fibre"
        recording = read_recording(path, ImportSettings(fs=None if fibre else 226))
        channels = ["raw_data_sleepMat"] if fibre else None
        time_s = run_detector("auto", recording, channels=channels, in_process=True).run.beats.time_s
        parts = np.split(time_s, np.searchsorted(time_s, np.arange(15, recording.duration_s, 15)))
        rates = np.array([60 / np.median(np.diff(part)) if len(part) > 7 else np.nan for part in parts])
        change = np.abs(np.diff(np.log(rates)))
        pairs += np.isfinite(change).sum()
        jumps += [f"{path.stem} at {15 * (index + 1)} s" for index in np.flatnonzero(change > np.log(1.5))]
        if fibre:
            pulse = np.loadtxt(path, delimiter=",", skiprows=1)[:, 2]
            pulses = np.array([np.median(pulse[750 * index :][:750]) for index in range(len(rates))])
            print(f"bed-fibre: median distance from the oximeter {np.nanmedian(np.abs(rates - pulses)):.1f} bpm")
    print(f"rate jumps in {len(jumps)} of {pairs} pairs of stretches: {jumps}")


def empty_bed(data):
    recording = read_recording(data / "bed-piezo/Subject54_1539288817/1539288817.csv", ImportSettings(fs=226))
    time_s = run_detector("auto", recording, in_process=True).run.beats.time_s
    print(f"Subject54: {np.sum(time_s <= 150)} beats before leaving at 150 s, {np.sum(time_s > 150)} after")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("data", type=Path, nargs="?")
    parser.add_argument("--beside", type=Path, metavar="CHECKOUT")
    parser.add_argument("--turns", type=int, default=3)
    arguments = parser.parse_args()
    if arguments.beside:
        speed([HERE, arguments.beside.resolve()], 8, arguments.turns)
    elif not arguments.data:
        for hours in (2, 8, 16):
            speed([HERE], hours, 1)
    else:
        data = arguments.data
        corrections(next(case for case in read_cases(data) if case.name == "night"))
        doubling(data)
        empty_bed(data)
