"""Alignment on real heartbeats, with simulated clocks: python tests/benchmarks/bench_clocks.py DATA"""

import sys
from pathlib import Path

import numpy as np

from bcgview.analysis.alignment import align_beats
from bcgview.core.clock import Clock
from bcgview.io.labels.importing import read_labels

PAIRS = 40


def main(data):
    random = np.random.default_rng(0)
    files = sorted(data.glob("nights-*/**/*.beats.csv.gz"))[::7]
    nights = [next(iter(read_labels(file).beats.values())).time_s for file in files]

    def part(night, length_s, start_s=3600):
        return night[(night > start_s) & (night < start_s + length_s)]

    def detected(time_s):
        return np.sort((time_s + random.normal(0.2, 0.01, len(time_s)))[random.random(len(time_s)) > 0.05])

    for name, drifts in (("up to 3 %", (0, 0.03)), ("4 to 10 %", (0.04, 0.1)), ("another person", None)):
        matched, right, strongest = 0, 0, 0.0
        for number in range(PAIRS * (1 if drifts else 3)):
            night, length_s = nights[number % len(nights)], random.choice([180, 600, 1800])
            true = Clock(50, 1e6 * random.uniform(*drifts or (0, 0)) * random.choice([-1, 1]))
            other = night if drifts else nights[(number + random.integers(1, len(nights))) % len(nights)]
            ours_s = part(night, length_s)
            found = align_beats(detected(ours_s), true.to_reference(part(other, length_s + 1200, 3000)))
            error_s = np.abs(found.clock.to_recording(true.to_reference(ours_s)) - ours_s).max()
            matched += found.matched
            right += bool(found.matched and error_s < 0.1)
            strongest = max(strongest, found.strength)
            if "-v" in sys.argv and found.matched and error_s > 0.1:
                print(length_s, true.drift_ppm, found.clock.drift_ppm, found.strength, found.scatter_s)
        print(f"{name}: {matched} of {number + 1} matched, {right} within 0.1 s; greatest strength {strongest:.1f}")


if __name__ == "__main__":
    main(Path(sys.argv[1]))
