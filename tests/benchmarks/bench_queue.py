"""A scripted rater follows the review queue: python tests/benchmarks/bench_queue.py DATA [--cache FOLDER]

On each case of DATA/cases.csv where `auto` has an F1 above 90, the rater knows the reference and:
  - meets an error if it lies in the shaded stretch of a place; the stretches' lengths are the time spent;
  - presses K if the mend leaves fewer errors, else X, after correcting by hand what is still wrong there;
  - when the queue is empty and F1 is still below the goal, pages through the recording from its start.
The queue sees the BCG alone; a second table gives it the ECG too, where there is one.

met %           errors met in the first tenth of the time
pages %         the same, if each place costs a whole page of 10 s, on which every error is met
sound           errors inside the recording on which the reference and the ECG's R-peaks agree; and the share met
below, reached  cases that start below F1 99.5, and those that the queue alone brings there
queue, paging   actions to reach F1 99.5: a verdict, a page, or adding, deleting or moving one beat
mends, helpful  mends offered, and those that left fewer errors

A last table is of reviewing the whole recording: the sure stretches by the reference or by a sample, then the queue.

reached, left   cases that end at F1 99.5 or more; errors that are left
actions         until all is reviewed
charged         those, and paging from the start up to F1 99.5 wherever that was not reached
paging          a key for every page, and the corrections up to F1 99.5
"""

import argparse
import csv
import hashlib
import math
import sys
from collections import Counter, defaultdict
from dataclasses import replace
from pathlib import Path

import numpy as np

from bcgview.analysis.quality import find_quality_spans
from bcgview.analysis.review.mends import Mend, settle
from bcgview.analysis.review.queue import ReviewQueue
from bcgview.analysis.review.vouching import Sample, rest_in_places, unreviewed, vouch_by_reference
from bcgview.analysis.scoring import TOLERANCE_S, covered_by, fit_lag_s, match_beats
from bcgview.analysis.trust import Level
from bcgview.analysis.vitals import Vitals
from bcgview.core.beats import J_TRACK, R_TRACK, Beats, distance_to_nearest_s
from bcgview.core.labels import Labels
from bcgview.core.merges import merge_beats
from bcgview.core.recording import Role
from bcgview.core.segments import Segments
from bcgview.core.stretches import inside
from bcgview.dsp.long_filter import filtered_channel
from bcgview.paths import bundled_dir
from bcgview.plugin.runner import run_detector
from bcgview.simulate import simulate
from bcgview.workflow.labelling import Options
from bcgview.workflow.opening import Given, read_as_given

sys.path.insert(0, str(Path(__file__).resolve().parents[2] / "packaging" / "models"))
from detect_unseen import unseen_model

LEAST_F1, GOAL_F1, TIME_SHARE, PAGE_S = 90, 99.5, 0.1, 10
BANDS_HZ = {Role.BCG: (1.0, 25.0), Role.ECG: (0.5, 40.0)}
ONE_MOVE_S = 0.35
WHOLE_COLUMNS = ("cases", "reached", "beats", "left", "actions", "charged", "paging")


class Truth:
    """The reference laid on the detector's marks by a fitted lag, and the stretches that it covers."""

    def __init__(self, reference_s, detected_s, block_s, max_gap_s):
        block = reference_s // block_s if block_s else np.zeros(len(reference_s))
        parts = [reference_s[block == each] for each in np.unique(block)]
        parts = [part + np.nan_to_num(fit_lag_s(part, detected_s)) for part in parts]
        self.time_s = np.unique(np.concatenate(parts))
        self.covered = np.vstack([covered_by(part, TOLERANCE_S, max_gap_s) for part in parts])

    def errors(self, time_s):
        """The missed and the extra beats."""
        ours, theirs = match_beats(self.time_s, time_s)
        extra_s = np.delete(time_s, theirs)
        return np.delete(self.time_s, ours), extra_s[inside(self.covered, extra_s)]

    def count(self, time_s):
        return sum(map(len, self.errors(time_s)))

    def f1(self, time_s):
        missed, extra = map(len, self.errors(time_s))
        found = len(self.time_s) - missed
        return 200 * found / (2 * found + missed + extra)

    def correction(self, time_s, start_s, end_s):
        """What is wrong in a stretch, and the actions that mend it."""
        missed_s, extra_s = (each[(each >= start_s) & (each < end_s)] for each in self.errors(time_s))
        missed_s = missed_s[~np.isin(missed_s, time_s)]
        actions = len(missed_s) + len(extra_s) - len(match_beats(missed_s, extra_s, ONE_MOVE_S)[0])
        return Mend(tuple(missed_s), tuple(extra_s)), actions


def mended(time_s, mend):
    return np.union1d(np.setdiff1d(time_s, mend.remove_s), mend.add_s)


def page_through(truth, time_s, duration_s, apart=False):
    pages = corrections = 0
    for start_s in np.arange(0, duration_s, PAGE_S):
        if truth.f1(time_s) >= GOAL_F1:
            break
        mend, edits = truth.correction(time_s, start_s - (start_s == 0), start_s + PAGE_S)
        time_s, pages, corrections = mended(time_s, mend), pages + 1, corrections + edits
    return (pages, corrections) if apart else pages + corrections


def judge(truth, queue, place, tally):
    """The queue after the verdict, and the corrections made by hand before it."""
    time_s, offered = queue.labels.beats(J_TRACK).time_s, queue.mend(place)
    gain = truth.count(time_s) - truth.count(mended(time_s, offered)) if offered else 0
    if offered and inside(truth.covered, np.r_[offered.add_s, offered.remove_s]).all():
        tally.update(mends=1, helpful=int(gain > 0))
    by_hand, edits = truth.correction(mended(time_s, offered) if gain > 0 else time_s, place.start_s, place.end_s)
    wanted_s = mended(mended(time_s, offered) if gain > 0 else time_s, by_hand)
    mend = Mend(tuple(np.setdiff1d(wanted_s, time_s)), tuple(np.setdiff1d(time_s, wanted_s)))
    labels = queue.labels.apply(settle(queue.labels, place, mend, "script"))
    return queue.updated(labels, place.start_s, place.end_s), edits


def review_whole(truth, recording, labels, channels):
    """The sure stretches by one command, and the rest by the queue, until all is reviewed."""
    duration_s, tally = recording.duration_s, Counter(cases=1)
    time_s = labels.beats(J_TRACK).time_s
    edits = page_through(truth, time_s, duration_s, apart=True)[1]
    tally["paging"] = math.ceil(duration_s / PAGE_S) + edits

    def follow(queue, is_due):
        skipped = []
        while is_due(queue) and (place := queue.first_outside(skipped)):
            if place.track == J_TRACK:
                queue, edits = judge(truth, queue, place, Counter())
                tally["actions"] += 1 + edits
            else:
                skipped.append(place)
        return queue

    def after(change):
        tally["actions"] += 2  # The command, and its question.
        return ReviewQueue.build(recording, queue.labels.apply(change), channels)

    def trusted():
        return unreviewed(queue.labels, queue.trusted(Vitals(recording, labels).j.trust.stretches(Level.BEATS)))

    queue = ReviewQueue.build(recording, labels, channels)
    if (agreed := queue.agreed()) is not None and len(agreed):
        queue = after(vouch_by_reference(labels, agreed, "script"))
    elif len(trusted()):
        sample = Sample.draw(labels, trusted(), np.random.default_rng(0))
        queue = follow(after(sample.kept_in(labels)), lambda queue: len(queue.sampled))
        queue = after(sample.vouch_for(queue.labels, trusted(), "script"))
        tally["actions"] -= 1  # That question comes by itself.
    queue = follow(queue, lambda queue: True)
    time_s = queue.labels.beats(J_TRACK).time_s
    left = rest_in_places(queue.labels, queue.evidence[J_TRACK].blind(queue.labels))
    tally["actions"] += len(left)
    tally.update(reached=int(truth.f1(time_s) >= GOAL_F1), beats=len(truth.time_s), left=truth.count(time_s))
    tally["charged"] = tally["actions"] + page_through(truth, time_s, duration_s)
    return tally


def show_whole(rows):
    print(f"\nThe whole recording reviewed\n{'':34}" + "".join(f"{name:>9}" for name in WHOLE_COLUMNS))
    for name, tallies in rows.items():
        total = sum(tallies, Counter())
        print(f"{name:34}" + "".join(f"{total[column]:>9}" for column in WHOLE_COLUMNS))


def simulated_case(cache):
    night = simulate(8 * 3600, seed=1)
    tracks = {
        J_TRACK: detect("auto", night.recording, "simulated", cache),
        R_TRACK: detect("ecg", night.recording, "simulated", cache),
    }
    spans = find_quality_spans(night.recording, tracks[J_TRACK])
    labels = Labels({R_TRACK: tracks[R_TRACK]}, Segments(spans))
    labels = labels.apply(merge_beats(labels, J_TRACK, tracks[J_TRACK], 0, math.inf, ""))
    true_s = night.j_beats.time_s[~inside(labels.unusable(J_TRACK), night.j_beats.time_s)]
    return night.recording, labels, waves_of(night.recording), Truth(true_s, tracks[J_TRACK].time_s, 0, 2.5)


def waves_of(recording):
    return {
        track: [filtered_channel(channel, BANDS_HZ[role]) for channel in recording.with_role(role)]
        for track, role in ((J_TRACK, Role.BCG), (R_TRACK, Role.ECG))
    }


def follow_queue(truth, queue, sound_s, duration_s):
    time_s = queue.labels.beats(J_TRACK).time_s
    errors_s = np.concatenate(truth.errors(time_s))
    tally = Counter(errors=len(errors_s), seconds=duration_s, paging=page_through(truth, time_s, duration_s))
    seen, skipped, left_s = [], [], TIME_SHARE * duration_s
    while (place := queue.first_outside(skipped)) and (left_s > 0 or truth.f1(time_s) < GOAL_F1):
        counts = truth.f1(time_s) < GOAL_F1
        tally["queue"] += counts
        if left_s > 0:
            seen.append((place.start_s, min(place.end_s, place.start_s + left_s)))
            left_s -= place.end_s - place.start_s
        if place.track != J_TRACK:
            skipped.append(place)
            continue
        queue, edits = judge(truth, queue, place, tally)
        tally["queue"] += counts * edits
        time_s = queue.labels.beats(J_TRACK).time_s
    below = tally["paging"] > 0
    tally.update(below=int(below), reached=int(below and truth.f1(time_s) >= GOAL_F1))
    tally.update(queue=page_through(truth, time_s, duration_s))
    tally.update(sound=len(sound_s), sound_met=int(inside(seen, sound_s).sum()))
    tally.update(met=int(inside(seen, errors_s).sum()), spent=float(np.diff(np.reshape(seen, (-1, 2))).sum()))
    tally["on_pages"] = int(inside(first_pages(seen, TIME_SHARE * duration_s), errors_s).sum())
    return tally


def first_pages(places, budget_s):
    """A page around each place that no earlier page showed, until the time is spent."""
    pages = []
    for middle_s in np.reshape(places, (-1, 2)).mean(axis=1):
        if budget_s > 0 and not inside(pages, middle_s):
            pages.append(middle_s + np.array([-0.5, 0.5]) * min(PAGE_S, budget_s))
            budget_s -= PAGE_S
    return pages


def sound_errors(truth, labels, duration_s):
    """The errors without those outside the recording, and those where the ECG's R-peaks side with the detector."""
    missed_s, extra_s = truth.errors(labels.beats(J_TRACK).time_s)
    missed_s, r_s = missed_s[(missed_s >= 0) & (missed_s < duration_s)], labels.beats(R_TRACK).time_s
    if len(r_s):
        r_s = r_s + fit_lag_s(r_s, truth.time_s)
        missed_s = missed_s[distance_to_nearest_s(r_s, missed_s) <= TOLERANCE_S]
        extra_s = extra_s[distance_to_nearest_s(r_s, extra_s) > TOLERANCE_S]
    return np.r_[missed_s, extra_s]


def detect(name, recording, case, cache, model=None):
    """Cached by the detector's code and weights, if a folder is given."""
    files = sorted(file for file in bundled_dir("plugins").rglob("*.py") if name in (file.stem, file.parent.name))
    files += [model or bundled_dir("resources") / "models" / "auto.onnx"] * (name == "auto")
    version = hashlib.sha256(b"".join(file.read_bytes() for file in files)).hexdigest()[:12]
    path = cache and cache / f"{case}-{name}-{version}.npy"
    if path and path.exists():
        return Beats.at(*np.load(path))
    beats = run_detector(name, recording, model=model, in_process=True).run.beats
    if path:
        cache.mkdir(parents=True, exist_ok=True)
        np.save(path, [beats.time_s, beats.confidence])
    return beats


def read_case(data, case, cache, model=None):
    options = Options(fs=float(case["fs"] or 0) or None, channels=tuple(filter(None, case["channels"].split("|"))))
    recording, _ = read_as_given(data / case["recording"], Given(options.fs, options.channels))
    tracks = {J_TRACK: detect("auto", recording, case["name"], cache, model)}
    if recording.with_role(Role.ECG):
        tracks[R_TRACK] = detect("ecg", recording, case["name"], cache)
    with (data / case["reference"]).open(encoding="utf-8-sig", newline="") as file:
        reference_s = np.array([float(row["time_s"]) for row in csv.DictReader(file)])
    truth = Truth(reference_s, tracks[J_TRACK].time_s, float(case["block_s"]), float(case["max_gap_s"]))
    return recording, Labels(tracks), waves_of(recording), truth


def columns(tally):
    def share(part, whole):
        return f"{100 * tally[part] / tally[whole]:.1f}" if tally[whole] else "-"

    return {
        "errors": tally["errors"],
        "met %": share("met", "errors"),
        "pages %": share("on_pages", "errors"),
        "sound": tally["sound"],
        "sound %": share("sound_met", "sound"),
        "time %": share("spent", "seconds"),
        "below": tally["below"],
        "reached": tally["reached"],
        **{name: tally[name] for name in ("queue", "paging", "mends", "helpful")},
    }


def show(title, tallies, each_case):
    rows = {name: tally for (_, name), tally in tallies.items()} if each_case else {}
    chosen = {group: [t for key, t in tallies.items() if key[0] == group] for group, _ in tallies}
    chosen |= {"reached": [t for t in tallies.values() if t["reached"]], "in all": list(tallies.values())}
    rows |= {f"{len(members)} {name}": sum(members, Counter()) for name, members in chosen.items()}
    print(f"\n{title}\n{'':14}" + "".join(f"{heading:>9}" for heading in columns(Counter())))
    for name, tally in rows.items():
        print(f"{name:14}" + "".join(f"{value:>9}" for value in columns(tally).values()))


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("data", type=Path)
    parser.add_argument("--cache", type=Path, help="keep the detectors' beats here between runs")
    parser.add_argument(
        "--folds", type=Path, help="the output of rebuild_auto.py: use weights that never saw the patient"
    )
    parser.add_argument("--each", action="store_true", help="a row for each case")
    args = parser.parse_args()
    with (args.data / "cases.csv").open(newline="") as file:
        cases = list(csv.DictReader(file))
    alone, with_ecg, whole = {}, {}, defaultdict(list)
    for case in cases:
        model = unseen_model(args.folds, Path(case["recording"])) if args.folds else None
        recording, labels, channels, truth = read_case(args.data, case, args.cache, model)
        if (f1 := truth.f1(labels.beats(J_TRACK).time_s)) <= LEAST_F1:
            print(f"{case['name']} is left out: F1 {f1:.1f}")
            continue
        sound_s = sound_errors(truth, labels, recording.duration_s)
        only_j = replace(labels, tracks={J_TRACK: labels.beats(J_TRACK)})
        for tallies, given in [(alone, only_j)] + [(with_ecg, labels)] * (R_TRACK in labels.tracks):
            queue = ReviewQueue.build(recording, given, channels)
            tallies[case["group"], case["name"]] = follow_queue(truth, queue, sound_s, recording.duration_s)
        if R_TRACK in labels.tracks:
            whole["Real, with the ECG"].append(review_whole(truth, recording, labels, channels))
            whole["The same, from the BCG alone"].append(review_whole(truth, recording, only_j, channels))
    recording, labels, channels, truth = simulated_case(args.cache)
    only_j = replace(labels, tracks={J_TRACK: labels.beats(J_TRACK)})
    for name, given in (("Simulated 8 h, with the ECG", labels), ("The same night, from the BCG alone", only_j)):
        whole[name].append(review_whole(truth, recording, given, channels))
    show("From the BCG alone", alone, args.each)
    show("With the ECG", with_ecg, args.each)
    show_whole(whole)


if __name__ == "__main__":
    main()
