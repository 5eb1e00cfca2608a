"""`auto` on the real cases, clean and with noise added: its scores, and how many of its sure beats are right.

python tests/benchmarks/bench_hard.py DATA [--seed N] [--group bed hard chest]

The noise and the scores are those of `trust.py` and `score.py`, in the folder `tools` beside DATA.
"""

import argparse
import csv
import sys
from pathlib import Path

import numpy as np
from bench_auto import judge

from bcgview.core.recording import Channel, Recording, Role
from bcgview.plugin.runner import run_detector


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path)
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--group", nargs="+", default=["bed", "hard", "chest"])
    args = parser.parse_args()
    sys.path.insert(0, str(args.data.parent / "tools"))
    import score
    import trust

    with (args.data / "cases.csv").open(newline="") as file:
        cases = list(csv.DictReader(file))
    for group in args.group:
        for noise_db in (None, 3, 0):
            rows = []
            for case in (case for case in cases if case["group"] == group):
                signals, fs = trust.load(case, args.data)
                random = np.random.default_rng(args.seed)
                if noise_db is not None:
                    signals = [trust.with_noise(samples, fs, noise_db, random) for samples in signals]
                channels = tuple(Channel(f"c{index}", Role.BCG, fs, samples) for index, samples in enumerate(signals))
                beats = run_detector("auto", Recording(channels), in_process=True).run.beats
                reference_s = score.read_times(args.data / case["reference"])
                result = score.score(reference_s, beats.time_s, float(case["block_s"]), float(case["max_gap_s"]))
                right = judge(case, reference_s, beats.time_s)[0] if len(beats) else np.empty(0)
                sure = (beats.confidence >= 0.9) & (right >= 0)
                rows.append((result.f1, result.within30, np.sum(right >= 0), sure.sum(), np.sum(right[sure] == 0)))
                print("  {:16}F1 {:5.1f}, in 30 {:5.1f}; {} beats, {} sure, {} wrong".format(case["name"], *rows[-1]))
            f1, within30, count, sure, wrong = np.mean(rows, axis=0)
            print(
                f"{group}, {'clean' if noise_db is None else f'{noise_db} dB'}: F1 {f1:.1f}, in 30 {within30:.1f}; "
                f"{sure / max(count, 1):.0%} sure, {1 - wrong / sure if sure else np.nan:.2%} of them right",
                flush=True,
            )


if __name__ == "__main__":
    main()
