"""Are pauses found, and none invented? python tests/benchmarks/bench_pauses.py DATA

Pauses of 4 to 60 s are spliced into the bed cases of DATA/cases.csv and into DATA/ecg-mitdb, in several ways.
Every bed recording is also read as it is.
"""

import csv
import sys
from collections import Counter, defaultdict
from dataclasses import replace
from pathlib import Path

import numpy as np

from bcgview.analysis.night import Night
from bcgview.core.findings import FindingKind
from bcgview.core.labels import Labels
from bcgview.core.progress import no_progress
from bcgview.core.recording import Recording, Role
from bcgview.core.segments import MOVEMENT_KINDS, SegmentKind
from bcgview.core.stretches import covered_s
from bcgview.dsp.filters import bandpass
from bcgview.io.readers import read_recording
from bcgview.io.settings import ImportSettings
from bcgview.workflow.detecting import DetectionChoice, detect

LENGTHS_S = ((4, 12, 30), (7, 60))
WAYS = {
    "breathing, 5 % noise": (True, 0.05, 0.15),
    "breathing, 25 % noise": (True, 0.25, 0.15),
    "no breathing, 10 % noise": (False, 0.1, 0.15),
    "no breathing, hard cut": (False, 0.05, 0.0),
    "flat line": (False, 0.0, 0.0),
}
"""Whether the slow wave stays, the noise against the usual level, and the time of the cross-fade."""
CROP_S = 300


def spliced(channel, rows_s, way):
    breathes, noise, fade_s = WAYS[way]
    samples, fs = np.asarray(channel.samples, float), channel.fs
    time_s, slow = np.arange(len(samples)) / fs, bandpass(samples, fs, None, 0.5, order=4)
    hiss = bandpass(np.random.default_rng(0).normal(size=len(samples)), fs, None, min(0.4 * fs, 40))
    fast = bandpass(samples, fs, 1.5, 20.0)
    hiss *= noise * np.median([part.std() for part in np.array_split(fast, int(time_s[-1] / 2))]) / hiss.std()
    for start_s, end_s in rows_s:
        share = (np.minimum(time_s - start_s, end_s - time_s) / (fade_s or 1e-9)).clip(0, 1)
        line = np.interp(time_s, (start_s, end_s), np.interp((start_s, end_s), time_s, slow))
        level = np.median(samples) if "hard" in way else line
        samples = samples * (1 - share) + share * ((slow if breathes else level) + hiss)
    return replace(channel, samples=samples)


def analysed(channels):
    recording = Recording(tuple(channels))
    choice = DetectionChoice("auto" if recording.with_role(Role.BCG) else "ecg")
    found = detect(recording, Labels(), choice, no_progress, in_process=True)
    return Night(recording, Labels().apply(found.change_to(Labels())))


def pauses_of(night):
    return [each for each in night.findings if each.kind is FindingKind.PAUSE]


def places(beats_s, lengths_s, busy):
    """From a beat to a beat, and 5 s clear of movement."""
    rows, free_s = [], 25.0
    for length_s in lengths_s:
        for start_s in beats_s[(beats_s > free_s) & (beats_s < beats_s[-1] - length_s - 15)]:
            end_s = beats_s[np.searchsorted(beats_s, start_s + length_s)]
            if not covered_s(busy, start_s - 5, end_s + 5):
                rows.append((start_s, end_s))
                free_s = end_s + 25
                break
    return rows


def trials(channels):
    """The way, the true pauses, and the night with them."""
    plain = analysed(channels)
    is_ecg, busy = channels[0].role is Role.ECG, plain.labels.segments.stretches(*MOVEMENT_KINDS)
    beats_s = plain.heart.beats.time_s
    for way in WAYS:
        for lengths_s in LENGTHS_S:
            rows = places(beats_s, lengths_s, busy)
            after_s = [min(0.5, 0.6 * np.diff(beats_s[beats_s >= start_s][:2])[0]) for start_s, _ in rows]
            cuts = [
                (row[0] + kept_s, row[1] - (0.2 if is_ecg else 0.35)) for row, kept_s in zip(rows, after_s, strict=True)
            ]
            yield way, rows, analysed([spliced(each, cuts, way) for each in channels])


def tally(way, rows, night):
    counts, found = Counter(), pauses_of(night)
    for start_s, end_s in rows:
        met = [each for each in found if each.start_s < end_s - 0.5 and each.end_s > start_s + 0.5]
        error_s = max(abs(met[0].start_s - start_s), abs(met[0].end_s - end_s)) if len(met) == 1 else np.inf
        counts.update(pauses=1, found=bool(met), whole=int(error_s < (0.3 if night.has_ecg else 0.5)))
        counts["empty bed"] += bool(covered_s(night.labels.segments.stretches(SegmentKind.EMPTY_BED), start_s, end_s))
        for each in met[:1]:
            counts["breathing wrong"] += each.text == ("breathing stopped" if WAYS[way][0] else "breathing went on")
            counts["breathing right"] += each.text == ("breathing went on" if WAYS[way][0] else "breathing stopped")
    counts["others"] = sum(not covered_s(rows, each.start_s + 0.5, each.end_s - 0.5) for each in found)
    return counts


def bed_cases(data, groups):
    with (data / "cases.csv").open(newline="") as file:
        for row in (row for row in csv.DictReader(file) if row["group"] in groups):
            recording = read_recording(data / row["recording"], ImportSettings(fs=float(row["fs"] or 0) or None))
            named = [recording.channel(name) for name in row["channels"].split("|") if name]
            yield row["name"], [replace(each, role=Role.BCG) for each in named or recording.with_role(Role.BCG)]


def ecg_cases(data):
    for path in sorted((data / "ecg-mitdb").glob("*.hea")):
        yield path.stem, read_recording(path).with_role(Role.ECG)


def untouched(data):
    yield from bed_cases(data, ("bed", "hard"))
    for path in sorted([*data.glob("bed-piezo/Subject54*/15*.csv"), *data.glob("bed-piezo/unlabelled/*.csv")]):
        yield path.stem, read_recording(path, ImportSettings(fs=226.0)).with_role(Role.BCG)


def main(data):
    for title, cases in (("Bed", bed_cases(data, ("bed",))), ("ECG", ecg_cases(data))):
        totals = defaultdict(Counter)
        for _, channels in cases:
            for way, rows, night in trials([each.cropped(0, CROP_S) for each in channels]):
                totals[way].update(tally(way, rows, night))
        for way, counts in totals.items():
            print(f"{title}, {way}: {dict(counts)}")
    for name, channels in untouched(data):
        night = analysed(channels)
        empty = night.labels.segments.stretches(SegmentKind.EMPTY_BED).tolist()
        if empty or pauses_of(night):
            print(f"{name}, as it is: empty bed {empty}, pauses {[each.detail for each in pauses_of(night)]}")


if __name__ == "__main__":
    main(Path(sys.argv[1]))
