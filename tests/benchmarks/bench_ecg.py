"""Score `ecg` on the MIT-BIH records, as they are, with pauses and in noise: python tests/benchmarks/bench_ecg.py DATA

Its types are scored on people that it never saw by packaging/models/rebuild_ecg.py --cross-validate.
"""

import sys
import time
from collections import Counter
from pathlib import Path

import numpy as np
import wfdb

from bcgview.analysis.scoring import score_beats
from bcgview.analysis.trust import Level, judge_beats
from bcgview.core.beats import BeatType, distance_to_nearest_s
from bcgview.core.recording import Channel, Recording, Role
from bcgview.core.stretches import inside
from bcgview.plugin.runner import run_detector

BEAT_SYMBOLS = list("NLRBAaJSVrFejnE/fQ?")
FS = 360


def read(header):
    name = str(header.with_suffix(""))
    marks = wfdb.rdann(name, "atr")
    beats = np.isin(marks.symbol, BEAT_SYMBOLS)
    return wfdb.rdrecord(name).p_signal.T, marks.sample[beats] / FS, np.array(marks.symbol)[beats]


def detect(leads):
    recording = Recording(tuple(Channel(f"lead {index}", Role.ECG, FS, lead) for index, lead in enumerate(leads)))
    beats = run_detector("ecg", recording, in_process=True).run.beats
    return beats, judge_beats(recording, beats, role=Role.ECG)


def f1(found, missed, extra):
    return 200 * found / (2 * found + missed + extra)


def score_peaks(records):
    """One to one, within 150 ms, with no lag."""
    for count in (2, 1):
        rows, shares, false_pauses, began_s = [], [], 0, time.process_time()
        for leads, true_s, _ in records:
            beats, trust = detect(leads[:count])
            score = score_beats(true_s, beats.time_s, tolerance_s=0.15, lag_s=0, within=[(0, trust.duration_s)])
            rows.append((score.matched, len(score.missed_s), len(score.extra_s)))
            shares.append(trust.share(Level.BEATS))
            silences = np.column_stack([beats.time_s[:-1], beats.time_s[1:]])[np.diff(beats.time_s) >= 3]
            has_beats = np.diff(np.searchsorted(true_s, silences + np.array([0.2, -0.2])))[:, 0] > 0
            false_pauses += (has_beats & ~inside(trust.doubtful, silences.mean(axis=1))).sum()
        found, missed, extra = np.sum(rows, axis=0)
        print(
            f"{count} lead(s): F1 {f1(found, missed, extra):.2f}; {found} found, {missed} missed, {extra} extra; "
            f"{false_pauses} false pauses; "
            f"readable {np.mean(shares):.1%}, at least {min(shares):.1%}; {time.process_time() - began_s:.0f} s of work"
        )


def score_pauses(records, random):
    """Right: both beats within 0.15 s, none between them, and the lead not doubted."""
    right = Counter()
    for leads, true_s, _ in records:
        for filling in ("flat", "noise", "P waves"):
            first = random.integers(400, len(true_s) - 600)
            last = np.searchsorted(true_s, true_s[first] + random.uniform(4, 60))
            origin = round((true_s[first] - 45) * FS)
            part, near_s = leads[: random.integers(1, 3), origin : origin + 150 * FS].copy(), true_s - origin / FS
            start_s = min(near_s[first] + 0.45, near_s[first + 1] - 0.12)
            end_s = max(near_s[last] - 0.25, near_s[last] - 0.4 * (near_s[last] - near_s[last - 1]))
            inner = np.arange(round(start_s * FS), round(end_s * FS))
            part[:, inner] = np.linspace(part[:, inner[0]], part[:, inner[-1]], len(inner), axis=1)
            part[:, inner] += random.normal(0, {"flat": 0, "noise": 0.03, "P waves": 0.008}[filling], len(inner))
            if filling == "P waves":
                part[:, inner] += 0.15 * np.exp(-0.5 * (((inner - inner[0]) / FS % 0.8 - 0.4) / 0.022) ** 2)
            beats, trust = detect(part)
            found_s = beats.between(near_s[first] - 0.15, near_s[last] + 0.15).time_s
            is_empty = len(found_s) == 2 and np.abs(found_s - near_s[[first, last]]).max() < 0.15
            right[filling] += bool(is_empty and not inside(trust.doubtful, [found_s.mean()])[0])
    print(f"Pauses right, of {len(records)} each: {dict(right)}")


def score_noise(records, noise, random):
    """Five minutes of each first lead. A beat's power is its height squared over 8, the noise's is by the second."""
    print(f"Noise alone: {max(detect([each])[1].share(Level.RATE) for each in noise):.1%} is good for a rate")
    for snr_db in (12, 6, 0):
        shares, right, false = [], 0, 0
        for leads, true_s, symbols in records:
            lead, added = leads[0, : 300 * FS], noise[0, random.integers(600 * FS) :][: 300 * FS]
            height = np.median(np.ptp(lead[(true_s[2:150, None] * FS).astype(int) + np.arange(-18, 19)], axis=1))
            gain = height / np.sqrt(8) / added.reshape(-1, FS).std(axis=1).mean() * 10 ** (-snr_db / 20)
            beats, trust = detect([lead + gain * added])
            listed_s = beats.time_s[(beats.type == BeatType.PVC) & ~inside(trust.no_beats, beats.time_s)]
            is_right = distance_to_nearest_s(true_s[np.isin(symbols, ["V", "F"])], listed_s) < 0.15
            shares, right, false = [*shares, trust.share(Level.BEATS)], right + is_right.sum(), false + sum(~is_right)
        print(f"Noise at {snr_db} dB: {np.mean(shares):.0%} readable, with {right} true and {false} false PVCs")


if __name__ == "__main__":
    records = [read(header) for header in sorted(Path(sys.argv[1], "ecg-mitdb").glob("*.hea"))]
    score_peaks(records)
    score_pauses(records, np.random.default_rng(0))
    unseen = wfdb.rdrecord(str(Path(sys.argv[1], "ecg-noise", "em"))).p_signal.T[:, 325_000:]
    score_noise(records, unseen, np.random.default_rng(0))
