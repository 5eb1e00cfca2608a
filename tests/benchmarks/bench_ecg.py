"""Score `ecg` on the MIT-BIH records: python tests/benchmarks/bench_ecg.py DATA"""

import sys
from pathlib import Path

import numpy as np
import wfdb

from bcgview.analysis.scoring import score_beats
from bcgview.io.readers import read_recording
from bcgview.plugin.runner import run_detector

BEAT_SYMBOLS = list("NLRBAaJSVrFejnE/fQ?")


def counts(header, leads):
    """Found, missed and extra beats over the whole record: one to one, within 150 ms, with no lag."""
    recording = read_recording(header)
    marks = wfdb.rdann(str(header.with_suffix("")), "atr")
    reference_s = marks.sample[np.isin(marks.symbol, BEAT_SYMBOLS)] / marks.fs
    names = [channel.name for channel in recording.channels[:leads]]
    found_s = run_detector("ecg", recording, channels=names, in_process=True).run.beats.time_s
    score = score_beats(reference_s, found_s, tolerance_s=0.15, lag_s=0, within=[(0, recording.duration_s)])
    return score.matched, len(score.missed_s), len(score.extra_s)


def f1(found, missed, extra):
    return 200 * found / (2 * found + missed + extra)


if __name__ == "__main__":
    headers = sorted(Path(sys.argv[1], "ecg-mitdb").glob("*.hea"))
    for leads in (2, 1):
        table = {header.stem: counts(header, leads) for header in headers}
        found, missed, extra = np.sum(list(table.values()), axis=0)
        print(f"{leads} lead(s): F1 {f1(found, missed, extra):.2f}; {found} found, {missed} missed, {extra} extra")
        for name in sorted(table, key=lambda name: f1(*table[name]))[:3]:
            print(f"  {name}: F1 {f1(*table[name]):.1f}; {table[name][1]} missed, {table[name][2]} extra")
