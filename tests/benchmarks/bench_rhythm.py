"""How well rhythm is screened on people that no network has seen.

python tests/benchmarks/bench_rhythm.py DATA --auto FOLDER --cnn-rf FOLDER [--only chest bed unlabelled ltafdb]

The folders hold the folds that `rebuild_auto.py` and `rebuild_published.py` write. Each chest patient is
read with models that did not train on that patient.
"""

import argparse
import csv
import sys
from collections import Counter
from pathlib import Path

import numpy as np

from bcgview.analysis.quality import find_quality_spans
from bcgview.analysis.rhythm.screening import screen
from bcgview.core.labels import Labels
from bcgview.core.merges import adopt_with_spans
from bcgview.plugin import RhythmRequest, onnx_session
from bcgview.plugin.model_card import read_card
from bcgview.plugin.runner import run_detector
from bcgview.workflow.labelling import Options
from bcgview.workflow.opening import Given, read_as_given

sys.path.insert(0, str(Path(__file__).resolve().parents[2]))
sys.path.insert(0, str(Path(__file__).resolve().parents[2] / "packaging" / "models"))
from intervals_hearts import held_out_records, read_heart
from intervals_lessons import with_detector_errors
from plugins.intervals import intervals

EPOCH_S = 15
CLASSIFIERS = ("intervals", "cnn-rf", "both agreeing")
PARTS = ("chest", "bed", "unlabelled", "ltafdb")


def share(part, whole):
    return f"{100 * np.sum(part) / max(np.sum(whole), 1):.1f} % ({np.sum(part):,} of {np.sum(whole):,})"


def print_scores(name, truth, called, read):
    print(f"  {name} sensitivity {share(truth & called & read, truth & read)}", end=", ")
    print(f"specificity {share(~truth & ~called & read, ~truth & read)}", end=", ")
    print(f"precision {share(truth & called & read, called & read)}")


def screened(path, options, cnn_rf=None):
    """Each classifier's labels of the whole epochs, from the BCG alone; and AF only where they agree on it."""
    recording, _ = read_as_given(path, Given(options.fs, options.channels))
    run = run_detector(options.detector, recording, model=options.model, in_process=True).run
    labels = Labels().apply(adopt_with_spans(Labels(), run, find_quality_spans(recording, run.beats), ""))
    whole = int(recording.duration_s // EPOCH_S)
    ours = screen(recording, labels, "intervals", in_process=True).label[:whole]
    theirs = screen(recording, labels, "cnn-rf", model=cnn_rf, in_process=True).label[:whole]
    return np.array([ours, theirs, np.where((ours == "af") & (theirs != "af"), theirs, ours)])


def chest(data, folds, cnn_rf_folds):
    seen = {
        path: onnx_session(Path(path).read_bytes()).get_modelmeta().custom_metadata_map["bcgview.trained_on"].split()
        for path in sorted(folds.glob("*.onnx"))
    }
    held_out = {path: read_card(path).split for path in sorted(cnn_rf_folds.glob("cnn-rf-fold-*.onnx"))}
    truth, found = [], []
    for patient, rhythm in list(csv.reader((data / "chest-accel/rhythms.csv").read_text().splitlines()))[1:]:
        if rhythm == "uncertain":
            continue
        auto = max((path for path in seen if patient not in seen[path]), key=lambda path: len(seen[path]))
        # No fold of cnn-rf trains on the irregular patients without AF.
        cnn_rf = next(path for path in held_out if patient in held_out[path] or rhythm == "irregular-not-af")
        found.append(screened(data / f"chest-accel/{patient}.edf", Options(model=auto), cnn_rf))
        print(f"  {patient} {rhythm:<17}{auto.stem:<7}", dict(Counter(found[-1][0].tolist())), flush=True)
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
    for name, severity in (("as labelled", None), ("with simulated detector errors", 0.6)):
        random, columns = np.random.default_rng(0), []
        for heart in hearts:
            epoch = (heart.time_s // EPOCH_S).astype(int)
            count, beats = epoch[-1] + 2, np.bincount(epoch, minlength=epoch[-1] + 2)
            af, pvc = (np.bincount(epoch, each, count) for each in (heart.fibrillating, heart.ventricular))
            time_s = (
                heart.time_s if severity is None else with_detector_errors(random, heart, severity)[0].time_s.clip(0)
            )
            found = intervals.classify(RhythmRequest([], count, time_s, np.ones(len(time_s)), np.empty((0, 2))))
            columns.append([each[beats > 0] for each in (af > beats / 2, pvc > 0, np.array(found.labels))])
        af, pvc, labels = map(np.concatenate, zip(*columns, strict=True))
        read = labels != "unreadable"
        print(f"Intervals of {len(hearts)} unseen people, {name}: unreadable {share(~read, len(read))}")
        print_scores("AF", af, labels == "af", read)
        print_scores("PVC, outside AF:", pvc, labels == "pvc", read & ~af)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("data", type=Path)
    parser.add_argument("--auto", type=Path)
    parser.add_argument("--cnn-rf", type=Path)
    parser.add_argument("--cache", type=Path, help="a folder to keep the parsed ECG labels in")
    parser.add_argument("--only", nargs="+", default=PARTS, choices=PARTS)
    given = parser.parse_args()
    if "chest" in given.only:
        if not (given.auto and given.cnn_rf):
            parser.error("the chest patients need --auto and --cnn-rf")
        chest(given.data, given.auto, given.cnn_rf)
    if "bed" in given.only:
        beds("Labelled beds", labelled_beds(given.data))
    if "unlabelled" in given.only:
        files = sorted(given.data.glob("bed-piezo/unlabelled/**/*.csv"))
        beds("Unlabelled beds", [(path, Options(fs=226)) for path in files])
    if "ltafdb" in given.only:
        long_term(given.data, given.cache)
