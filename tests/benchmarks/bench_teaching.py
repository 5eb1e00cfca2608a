"""What a sensor profile gains: python -m tests.benchmarks.bench_teaching DATA [--case NAME] [--noise DB] [--seed N]

Each bed and hard case is taught the reference's beats of its first minute, clean and with noise of its own spectrum,
and scored on the rest. A profile from each of Subject39's nights must put the marks of the other on the taught wave.
Exit status 1 if a profile costs more than 0.5, or misses its wave.
"""

import argparse
import os
import sys
import tempfile
import time
from pathlib import Path

import numpy as np

from bcgview.core.beats import distance_to_nearest_s
from bcgview.core.recording import Role
from bcgview.dsp.filters import bandpass
from bcgview.learn.profiles.lessons import listed_lesson
from bcgview.learn.profiles.teaching import teach
from bcgview.plugin.runner import run_detector
from bcgview.study.benchmark import SURE_FROM, sensor_of

sys.path.insert(0, str(Path(__file__).resolve().parents[2] / "packaging" / "models"))
from bed_cases import read_cases

TAUGHT_S = 60.0
MOST_COST = 0.5
# Which way each points against J, and where it is sought.
WAVES = {
    "J": (1, -0.02, 0.02),
    "trough before": (-1, -0.1, -0.02),
    "trough after": (-1, 0.02, 0.11),
    "later peak": (1, 0.1, 0.19),
    "late trough": (-1, 0.18, 0.28),
}


def detected(name, recording):
    return run_detector(name, recording, in_process=True).run.beats


def on_the_rest(case, beats):
    """F1, and how many of the beats with a confidence of 0.9 or more are wrong and right."""
    score, sure_s = case.score_of(beats.time_s, TAUGHT_S), beats.time_s[beats.confidence >= SURE_FROM]
    return score.f1, np.isin(sure_s, score.extra_s).sum(), np.isin(sure_s, score.matched_s).sum()


def gain(case, noise_db, seed, taught_clean):
    recording = sensor_of(case.recording, Role.BCG, (), noise_db, seed)
    source, began_s = case.recording if taught_clean else recording, time.perf_counter()
    taught = teach([listed_lesson(source, case.reference.time_s[case.reference.time_s < TAUGHT_S])], "bed")
    took_s = time.perf_counter() - began_s
    before, after = (on_the_rest(case, detected(name, recording)) for name in ("auto", "bed"))
    parts = "+".join(part for part in ("wave", "taps") if getattr(taught.profile, part) is not None)
    print(
        f"{case.name:<16}{'clean' if noise_db is None else f'{noise_db:g} dB':>7}{before[0]:8.1f}{after[0]:8.1f}"
        f"{after[0] - before[0]:+8.1f}{taught.gain:+11.1f}{took_s:7.1f}  {parts or 'none':<10}"
        f"{before[1]}, {before[2]}; {after[1]}, {after[2]}",
        flush=True,
    )
    return after[0] - before[0]


def marks_on(wave, recording):
    """As a person would place them: on each beat's own tip, in the band that the window shows."""
    channel, j_s = recording.channels[0], detected("auto", recording).time_s
    shown = bandpass(channel.samples, channel.fs, 2.0, 20.0)
    way, first_s, last_s = WAVES[wave]
    at = np.round(j_s * channel.fs).astype(int)
    near = at[:, None] + np.arange(round(first_s * channel.fs), round(last_s * channel.fs))
    heights = way * np.sign(np.median(shown.take(at, mode="clip"))) * shown.take(near, mode="clip")
    return near[np.arange(len(at)), heights.argmax(axis=1)] / channel.fs


def carried_over(first, second, wave):
    """The per cent of the other night's tips of that wave that have a mark within 30 ms."""
    source, other = first.recording, second.recording
    marks_s = marks_on(wave, source)
    teach([listed_lesson(source, marks_s[marks_s < TAUGHT_S])], "bed")
    apart_s = distance_to_nearest_s(detected("bed", other).time_s, marks_on(wave, other))
    share = 100 * np.mean(apart_s <= 0.03)
    print(f"{first.name} to {second.name}, {wave:<14}{share:6.1f} % on it, median {1000 * np.median(apart_s):.0f} ms")
    return share


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path)
    parser.add_argument("--case", default="", help="Only those whose name holds this, and no second night.")
    parser.add_argument("--noise", nargs="+", default=["clean", "0"])
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--taught-clean", action="store_true", help="Teach without the noise, as on a better night.")
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as home:
        os.environ["BCGVIEW_HOME"] = home
        cases = [case for group in ("bed", "hard") for case in read_cases(options.data, group)]
        levels = [None if level == "clean" else float(level) for level in options.noise]
        print(f"{'':23}{'auto':>8}{'taught':>8}{'gain':>8}{'held back':>11}{'s':>7}  {'parts':<10}sure: wrong, right")
        chosen = [case for case in cases if options.case in case.name]
        gains = [gain(case, db, options.seed, options.taught_clean) for case in chosen for db in levels]
        print(f"Mean gain {np.mean(gains):+.1f}, least {min(gains):+.1f}\n")
        nights = [case for case in cases if case.name.startswith("piezo-39") and not options.case]
        shares = [carried_over(*pair, wave) for pair in (nights, nights[::-1]) if nights for wave in WAVES]
    sys.exit(int(min(gains) < -MOST_COST or min(shares, default=100) < 90))


if __name__ == "__main__":
    main()
