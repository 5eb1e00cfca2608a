"""How well rhythm is screened on people that no network has seen.

python tests/benchmarks/bench_rhythm.py DATA [--only ecg chest bed unlabelled ltafdb nights] [--auto DIR --cnn-rf DIR]

The folders hold the folds that `rebuild_auto.py` and `rebuild_published.py` write. With them, each chest patient is
read with models that did not train on that patient; without, with the shipped ones.
"""

import argparse
import csv
import sys
from collections import Counter
from dataclasses import replace
from pathlib import Path

import numpy as np

from bcgview.analysis.quality import find_quality_spans
from bcgview.analysis.rhythm.reading import Reading
from bcgview.analysis.rhythm.screening import screen
from bcgview.core.labels import Labels
from bcgview.core.merges import adopt_run, adopt_with_spans
from bcgview.core.stretches import true_runs
from bcgview.dsp.filters import bandpass
from bcgview.io.readers import read_recording
from bcgview.plugin import RhythmRequest, onnx_session
from bcgview.plugin.model_card import read_card
from bcgview.plugin.runner import run_detector
from bcgview.workflow.labelling import Options
from bcgview.workflow.opening import Given, read_as_given

sys.path.insert(0, str(Path(__file__).resolve().parents[2]))
sys.path.insert(0, str(Path(__file__).resolve().parents[2] / "packaging" / "models"))
from intervals_hearts import held_out_records, read_heart
from intervals_lessons import with_detector_errors
from intervals_nights import HELD_OUT, read_beats_s
from plugins.intervals import intervals

EPOCH_S = 15
CLASSIFIERS = ("intervals", "cnn-rf")
PARTS = ("ecg", "chest", "bed", "unlabelled", "ltafdb", "nights")


def share(part, whole):
    return f"{100 * np.sum(part) / max(np.sum(whole), 1):.1f} % ({np.sum(part):,} of {np.sum(whole):,})"


def print_scores(name, truth, called, read):
    print(f"  {name} sensitivity {share(truth & called & read, truth & read)}", end=", ")
    print(f"specificity {share(~truth & ~called & read, ~truth & read)}", end=", ")
    print(f"precision {share(truth & called & read, called & read)}")


def screened(path, options, cnn_rf=None):
    """Each classifier's labels of the whole epochs, from the BCG alone."""
    recording, _ = read_as_given(path, Given(options.fs, options.channels))
    run = run_detector(options.detector, recording, model=options.model, in_process=True).run
    labels = Labels().apply(adopt_with_spans(Labels(), run, find_quality_spans(recording, run.beats), ""))
    whole = int(recording.duration_s // EPOCH_S)
    ours = screen(recording, labels, "intervals", in_process=True).label[:whole]
    theirs = screen(recording, labels, "cnn-rf", model=cnn_rf, in_process=True).label[:whole]
    return np.array([ours, theirs])


def chest(data, folds, cnn_rf_folds):
    seen = {
        path: onnx_session(Path(path).read_bytes()).get_modelmeta().custom_metadata_map["bcgview.trained_on"].split()
        for path in sorted(folds.glob("*.onnx") if folds else ())
    }
    held_out = {
        path: read_card(path).split for path in sorted(cnn_rf_folds.glob("cnn-rf-fold-*.onnx") if cnn_rf_folds else ())
    }
    truth, found = [], []
    for patient, rhythm in list(csv.reader((data / "chest-accel/rhythms.csv").read_text().splitlines()))[1:]:
        if rhythm == "uncertain":
            continue
        auto = max((path for path in seen if patient not in seen[path]), key=lambda path: len(seen[path]), default=None)
        # No fold of cnn-rf trains on the irregular patients without AF.
        cnn_rf = next((path for path in held_out if patient in held_out[path] or rhythm == "irregular-not-af"), None)
        found.append(screened(data / f"chest-accel/{patient}.edf", Options(model=auto), cnn_rf))
        print(
            f"  {patient} {rhythm:<17}{auto.stem if auto else 'shipped':<8}",
            dict(Counter(found[-1][0].tolist())),
            flush=True,
        )
        truth += [rhythm == "af"] * found[-1].shape[1]
    truth = np.array(truth)
    for name, labels in zip(CLASSIFIERS, np.hstack(found), strict=True):
        unread = labels == "unreadable"
        print(f"Chest, {name}: unreadable {share(unread, len(labels))}; in AF {share(unread & truth, truth)}")
        print_scores("AF", truth, labels == "af", ~unread)


def beds(title, cases):
    for name, labels in zip(CLASSIFIERS, np.hstack([screened(*case) for case in cases]), strict=True):
        shares = (f"{text} {share(labels == text, len(labels))}" for text in ("af", "pvc", "unreadable"))
        print(f"{title}, {name}:", ", ".join(shares), flush=True)


def labelled_beds(data):
    piezo = [(path, Options(fs=226)) for path in sorted(data.glob("bed-piezo/Subject*/[0-9]*.csv"))]
    cells = [(data / "bed-loadcell/recording.csv", Options(fs=1000, channels=(f"LC_BCG{cell}",))) for cell in (0, 1)]
    return [*piezo, *cells, (data / "bed-night/bcg.csv", Options())]


def long_term(data, cache):
    """An epoch is AF if most of its beats are, and else PVC if any beat is one."""
    hearts = [read_heart(record, cache) for record in held_out_records(data)]
    onsets = []
    for name, severity in (("as labelled", None), ("with simulated detector errors", 0.6)):
        random, columns = np.random.default_rng(0), []
        for heart in hearts:
            epoch = (heart.time_s // EPOCH_S).astype(int)
            count, beats = epoch[-1] + 2, np.bincount(epoch, minlength=epoch[-1] + 2)
            af, pvc = (np.bincount(epoch, each, count) for each in (heart.fibrillating, heart.ventricular))
            time_s = (
                heart.time_s if severity is None else with_detector_errors(random, heart, severity)[0].time_s.clip(0)
            )
            found = from_times(time_s, count)
            if severity is None:
                onsets += onset_errors_s(heart, found)
            columns.append([each[beats > 0] for each in (af > beats / 2, pvc > 0, np.array(found.labels))])
        af, pvc, labels = map(np.concatenate, zip(*columns, strict=True))
        read = labels != "unreadable"
        print(f"Intervals of {len(hearts)} unseen people, {name}: unreadable {share(~read, len(read))}")
        print_scores("AF", af, labels == "af", read)
        print_scores("PVC, outside AF:", pvc, labels == "pvc", read & ~af)
    for name, errors_s in zip(("its beat", "its epoch"), np.abs(onsets).T, strict=True):
        print(f"{len(errors_s)} onsets, by {name}: median error {np.median(errors_s):.1f} s,", end=" ")
        print("within 2.5 s", share(errors_s <= 2.5, len(errors_s)))


def from_times(time_s, count):
    return intervals.classify(RhythmRequest([], count, time_s, np.ones(len(time_s)), np.empty((0, 2))))


def onset_errors_s(heart, found):
    """Of episodes of a minute after a minute without AF, whose first epoch is found within 30 s."""
    is_af, errors_s = np.array(found.labels) == "af", []
    called_s = EPOCH_S * true_runs(is_af)[:, 0].astype(float)
    reading = Reading(is_af, is_af, af_chances=np.c_[heart.time_s, found.af_chance])
    true_s = heart.time_s[true_runs(heart.fibrillating).clip(max=len(heart.time_s) - 1)]
    for (start_s, end_s), before_s in zip(true_s, np.r_[0, true_s[:, 1]], strict=False):
        near_s = called_s[np.abs(called_s - start_s) <= 30]
        if min(end_s - start_s, start_s - before_s) >= 60 and len(near_s):
            errors_s.append((reading.af_edge_s(near_s[0], is_onset=True) - start_s, near_s[0] - start_s))
    return errors_s


def nights(data):
    for title, pattern in (
        ("nights-sleep, by a BCG detector", "nights-sleep/*.bcg-beats.csv.gz"),
        ("nights-sleep, by the ECG", "nights-sleep/*.beats.csv.gz"),
        ("nights-apnoea, canaria", "nights-apnoea/canaria-*.gz"),
    ):
        groups = {}
        for file in sorted(data.glob(pattern)):
            time_s, is_seen = read_beats_s(file), file.name[0] == "S" and not file.name.startswith(HELD_OUT)
            labels = np.array(from_times(time_s, int(time_s[-1] // EPOCH_S) + 1).labels)
            groups.setdefault("trained on" if is_seen else "unseen", []).append(labels)
        for group, found in groups.items():
            labels, worst = np.concatenate(found), max((each == "af").mean() for each in found)
            shares = (f"{text} {share(labels == text, len(labels))}" for text in ("af", "pvc", "unreadable"))
            print(f"{title}, {group}:", ", ".join(shares))
            print(f"  AF in {sum('af' in each for each in found)} of {len(found)} nights; at most {worst:.1%} of one")


def from_ecg(recording):
    run = run_detector("ecg", recording, in_process=True).run
    found = screen(recording, Labels().apply(adopt_run(Labels(), run, "")), in_process=True)
    return found.label[: int(recording.duration_s // EPOCH_S)]


def ecgs(data):
    """With our own R-peaks. Flutter counts as not AF. Neither set has trained the network."""
    noise = read_recording(next(data.glob("ecg-noise/*.hea")))
    found = {"ecg-mitdb": [], "ecg-mitdb with electrode noise at 6 dB": [], "Chest patients' ECG": []}
    for header in sorted(data.glob("ecg-mitdb/*.hea")):
        recording, heart = read_recording(header), read_heart(header.with_suffix(".atr"))
        epoch = (heart.time_s // EPOCH_S).astype(int)
        af = np.bincount(epoch, heart.fibrillating) > np.bincount(epoch) / 2
        noisy = [with_noise(*pair, 6) for pair in zip(recording.channels, noise.channels, strict=True)]
        for rows, each in zip(found.values(), (recording, replace(recording, channels=tuple(noisy))), strict=False):
            labels = from_ecg(each)
            rows.append((af[: len(labels)], labels))
            if (wrong := (rows[-1][0] != (labels == "af")) & (labels != "unreadable")).any():
                print(f"  {header.stem}{'' if each is recording else ', noisy'}: {wrong.sum()} wrong", flush=True)
    for patient, rhythm in list(csv.reader((data / "chest-accel/rhythms.csv").read_text().splitlines()))[1:]:
        if rhythm != "uncertain":
            labels = from_ecg(read_recording(data / f"chest-accel/{patient}.edf"))
            found["Chest patients' ECG"].append((np.full(len(labels), rhythm == "af"), labels))
    for title, rows in found.items():
        af, labels = map(np.concatenate, zip(*rows, strict=True))
        unread = labels == "unreadable"
        print(f"{title}: unreadable {share(unread, len(labels))}; in AF {share(unread & af, af)}")
        print_scores("AF", af, labels == "af", ~unread)


def with_noise(lead, noise, db):
    """The ratio is of the powers above 0.5 Hz."""
    own, added = (bandpass(np.asarray(each.samples, float), each.fs, 0.5, None) for each in (lead, noise))
    return replace(lead, samples=lead.samples + np.resize(added, len(own)) * own.std() / added.std() / 10 ** (db / 20))


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("data", type=Path)
    parser.add_argument("--auto", type=Path)
    parser.add_argument("--cnn-rf", type=Path)
    parser.add_argument("--cache", type=Path, help="a folder to keep the parsed ECG labels in")
    parser.add_argument("--only", nargs="+", default=PARTS, choices=PARTS)
    given = parser.parse_args()
    if "ecg" in given.only:
        ecgs(given.data)
    if "chest" in given.only:
        chest(given.data, given.auto, given.cnn_rf)
    if "bed" in given.only:
        beds("Labelled beds", labelled_beds(given.data))
    if "unlabelled" in given.only:
        files = sorted(given.data.glob("bed-piezo/unlabelled/**/*.csv"))
        beds("Unlabelled beds", [(path, Options(fs=226)) for path in files])
    if "ltafdb" in given.only:
        long_term(given.data, given.cache)
    if "nights" in given.only:
        nights(given.data)
