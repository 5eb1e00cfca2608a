"""Is each figure right, or unknown? python tests/benchmarks/bench_trust.py DATA

DATA holds cases.csv and the recordings that it lists. Each bed case is also read with noise of its own spectrum, from
three seeds. Without DATA, it times the judgement of a simulated night of 8 h.
"""

import csv
import sys
import time
from collections import Counter, defaultdict
from dataclasses import replace
from pathlib import Path

import numpy as np
from scipy import ndimage, signal

from bcgview.analysis.bands import bands_of
from bcgview.analysis.night import Night
from bcgview.analysis.rhythm.screening import adopt_screening, screen
from bcgview.core.beats import Origin
from bcgview.core.labels import Labels
from bcgview.core.progress import no_progress
from bcgview.core.recording import Recording, Role
from bcgview.core.segments import UNUSABLE_KINDS, Segments
from bcgview.simulate import simulate
from bcgview.workflow.detecting import DetectionChoice, detect
from bcgview.workflow.labelling import Options, read_draft

SEEDS, NOISES_DB = (11, 12, 13), (3, 0)


def noisy(channel, db, seed):
    """No filter can take it out, which is how a weak sleeper looks."""
    hz, power = signal.welch(channel.samples, channel.fs, nperseg=round(4 * channel.fs), average="median")
    white = np.fft.rfft(np.random.default_rng(seed).normal(size=(count := len(channel.samples))))
    density = np.interp(np.fft.rfftfreq(count, 1 / channel.fs), hz, ndimage.gaussian_filter1d(power * (hz > 1.5), 3))
    noise = np.fft.irfft(white * np.sqrt(density * channel.fs / 2), count)
    return replace(channel, samples=channel.samples + noise / 10 ** (db / 20))


def analysed(channels):
    recording, labels = Recording(tuple(channels)), Labels()
    found = detect(recording, labels, DetectionChoice("auto"), no_progress, in_process=True)
    labels = labels.apply(found.change_to(labels))
    return Night(recording, labels.apply(adopt_screening(labels, screen(recording, labels, in_process=True))))


def tally(night, case, true_s):
    def true_bpm(start_s, end_s):
        lengths_s = np.diff(true_s[(true_s >= start_s) & (true_s < end_s)])
        lengths_s = lengths_s[lengths_s <= float(case["max_gap_s"])]
        return 60 / lengths_s.mean() if lengths_s.sum() > 0.6 * (end_s - start_s) else np.nan

    def is_false(found):
        bpm, hidden = (
            true_bpm(found.start_s, found.end_s),
            np.sum(abs(true_s - found.middle_s) < found.length_s / 2 - 0.5),
        )
        return {"fast": bpm < 92, "slow": bpm > 45, "pause": hidden > 1, "af": on_bed}.get(found.kind, False)

    rates, on_bed = night.heart.heart_rate(), case["group"] != "chest"
    truth = np.array([true_bpm(start_s, start_s + 30) for start_s in rates.start_s])
    off = abs(rates.bpm - truth)
    counts = {
        "epochs": np.isfinite(truth).sum(),
        "rates": np.isfinite(off).sum(),
        "wrong rates": np.sum(off > np.maximum(5, truth / 10)),
        "false findings": sum(map(is_false, night.findings)),
    }
    # The piezo's marks change wave, so they are no reference for HRV.
    if on_bed and not case["name"].startswith("piezo"):
        lengths_s, stated_ms = np.diff(true_s), night.heart.summary().hrv.rmssd_ms
        usual = abs(lengths_s / ndimage.median_filter(lengths_s, 11) - 1) < 0.2
        true_ms = 1000 * np.sqrt(np.mean(np.diff(lengths_s)[usual[1:] & usual[:-1]] ** 2))
        is_wrong = abs(stated_ms - true_ms) > max(5, true_ms / 4)
        counts |= {"with a true RMSSD": 1, "RMSSDs": np.isfinite(stated_ms), "wrong RMSSDs": is_wrong}
    return {name: int(count) for name, count in counts.items()}


def score(data):
    totals = defaultdict(Counter)
    for case in csv.DictReader((data / "cases.csv").read_text().splitlines()):
        names = tuple(filter(None, case["channels"].split("|")))
        options = Options(fs=float(case["fs"]) if case["fs"] else None, channels=names)
        channels = read_draft(data / case["recording"], options, no_progress).recording.with_role(Role.BCG)
        true_s = np.loadtxt(data / case["reference"], delimiter=",", skiprows=1, usecols=0)
        totals[case["group"]].update(tally(analysed(channels), case, true_s))
        for db, seed in [(db, seed) for db in NOISES_DB for seed in SEEDS if case["group"] == "bed"]:
            totals[f"bed at {db} dB"].update(tally(analysed(noisy(each, db, seed) for each in channels), case, true_s))
    for name, counts in totals.items():
        print(f"{name}: {', '.join(f'{count} {what}' for what, count in counts.items())}")


def time_a_night():
    truth = simulate(8 * 3600, 1)
    recording, spans = truth.recording, Segments(span for span in truth.segments if span.kind in UNUSABLE_KINDS)
    beats = truth.j_beats.changed(origin=Origin.AUTO, confidence=0.97)
    edited = beats[np.arange(len(beats)) != 9000]
    for name, work in (
        (
            "The signal's bands, which detection leaves behind",
            lambda: bands_of(recording.with_role(Role.BCG), 8 * 3600),
        ),
        ("Trust, rate and HRV", lambda: Night(recording, Labels({"J": beats}, spans)).heart.summary()),
        ("Again after an edit", lambda: Night(recording, Labels({"J": edited}, spans)).heart.summary()),
    ):
        started_s = time.process_time()
        work()
        print(f"{name}: {1000 * (time.process_time() - started_s):.0f} ms of processor")


if __name__ == "__main__":
    score(Path(sys.argv[1])) if len(sys.argv) > 1 else time_a_night()
