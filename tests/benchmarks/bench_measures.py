"""The accuracy of the measures on the real recordings, through the functions behind `analyze`, `batch` and `align`.

python tests/benchmarks/bench_measures.py DATA [loadcell] [chest] [piezo] [night] [clocks]
"""

import argparse
import os
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd

from bcgview.analysis.alignment import R_TO_J_S, align_beats
from bcgview.core.clock import Clock
from bcgview.core.pairing import pair_r_with_j
from bcgview.core.stretches import inside
from bcgview.study.analyze import Options, analyze_file
from bcgview.study.batch import run_batch
from bcgview.workflow.aligning import align_file, read_reference


def show(name, figure, target=""):
    print(f"{name:<62}{figure:<34}{target}", flush=True)


def loadcell(data, work):
    for channels in ((), ("LC_BCG0",), ("LC_BCG1",)):
        name = channels[0] if channels else "both cells"
        summary = analyze_file(data / "bed-loadcell/recording.csv", work / name, Options(fs=1000, channels=channels))
        rate = summary["agreement"]["heart_rate_bpm"]
        show(f"loadcell, {name}: 10 s heart rate MAE", f"{rate['mae']:.3f} bpm at {rate['coverage']:.0%}", "<= 0.3")
        j_ms, r_ms = (summary[side]["hrv"]["rmssd_ms"] for side in ("bcg", "ecg"))
        show(f"loadcell, {name}: RMSSD, J-J - R-R", f"{j_ms:.1f} - {r_ms:.1f} = {j_ms - r_ms:.1f} ms", "within 3")


def chest(data, work):
    cohort = run_batch(data / "chest-accel", work, pattern="*.edf", jobs=1)
    figure = f"{cohort.median_mae_bpm:.3f} bpm at {cohort.median_coverage:.1%}"
    show(f"chest, median of {len(cohort.patients)} patients: 10 s heart rate MAE", figure, "<= 1 at >= 90%")
    show("chest, all windows pooled", f"{cohort.pooled_bpm.mae:.3f} bpm at {cohort.pooled_bpm.coverage:.1%}")
    worst = max(cohort.patients, key=lambda patient: patient.value("mae_bpm"))
    show(f"chest, worst patient ({worst.name})", f"{worst.value('mae_bpm'):.2f} bpm")


def piezo(data, work):
    heart, breath, marked, found = [], [], [], []
    for folder in sorted((data / "bed-piezo").glob("Subject*")):
        analyze_file(folder / f"{folder.name.split('_')[1]}.csv", work / folder.name, Options(fs=226))
        vitals, spans = (pd.read_csv(work / folder.name / name) for name in ("vitals.csv", "segments.csv"))
        true_heart, true_breath, true_movement = (
            np.loadtxt(folder / f"{name}.csv", delimiter=",")[:, 1]
            for name in ("heartrates", "breathrates", "movementvalues")
        )
        seconds = np.arange(len(true_movement)) + 0.5
        moving, empty = (
            inside(spans.loc[spans.label.isin(labels), ["start_s", "end_s"]].to_numpy(float), seconds)
            for labels in (["motion-1", "motion-2"], ["empty-bed"])
        )
        marked += list(true_movement > 0)
        found += list(moving)
        left_bed = folder.name.startswith("Subject54")
        figure = f"{empty.sum()} s; {empty[-45:].sum()} of the last 45"
        show(f"piezo, {folder.name}: empty bed", figure, "the last 45" if left_bed else "none")
        breath.append(np.abs(vitals.breath_rate_bpm - true_breath)[true_breath > 0])
        if not left_bed:
            heart.append(np.abs(vitals.heart_rate_bpm - true_heart)[true_heart > 0])
            show(f"piezo, {folder.name}: heart rate MAE", errors(heart[-1], "mean"), "<= 2")
            show(f"piezo, {folder.name}: breathing median error", errors(breath[-1], "median"))
            rates = (np.median(true_breath[true_breath > 0]), *vitals.filter(regex="breath.*bpm").median())
            show("    median rate: reference, ours, from J alone", "{:.1f}, {:.1f}, {:.1f}".format(*rates))
    show("piezo, Subjects 39 and 42: heart rate MAE", errors(pd.concat(heart), "mean"), "<= 2")
    show("piezo, all: breathing median error", errors(pd.concat(breath), "median"), "<= 1.5")
    marked, found = np.array(marked), np.array(found)
    show(
        "piezo, all: movement F1 per second",
        f"{2 * (marked & found).sum() / (marked.sum() + found.sum()):.3f}",
        ">= 0.8",
    )


def errors(values, average):
    return f"{values.agg(average):.2f} in {values.count()} of {len(values)} epochs"


def night(data, work):
    found = align_file(data / "bed-night/bcg.csv", read_reference(data / "bed-night/strap.csv"))
    alignment, wall = found.alignment, found.wall_clocks
    show("night: match", f"{alignment.matched}, strength {alignment.strength:.1f}", "True")
    figure = f"{wall.zone_hours:+g} h, {wall.start_s:+.1f} s, {wall.end_s:+.1f} s"
    show("night: the strap's clock at the start and end", figure, "+8 h, -130 s, -138 s, to 2 s")
    show("night: drift", f"{alignment.clock.drift_ppm:.0f} ppm", "3900, to 300")


def clocks(data, work):
    analyze_file(data / "bed-loadcell/recording.csv", work, Options(fs=1000))
    j_s, r_s = (pd.read_csv(work / name).time_s.to_numpy() for name in ("beats.csv", "r-peaks.csv"))
    r_index, j_index = pair_r_with_j(r_s, j_s)
    delay_s = np.median(j_s[j_index] - r_s[r_index])
    random, ends_s = np.random.default_rng(0), r_s[[0, -1]]
    for name, kept in (("", r_s), (", 9 s in 60 dropped", r_s[r_s % 60 > 9])):
        worst_s, matched = 0.0, 0
        for offset_s, drift_ppm in random.uniform((-36_000, -10_000), (36_000, 10_000), (20, 2)):
            true = Clock(offset_s, drift_ppm)
            alignment = align_beats(j_s, true.to_reference(kept))
            matched += alignment.matched
            error_s = alignment.clock.to_recording(true.to_reference(ends_s)) + R_TO_J_S - delay_s - ends_s
            worst_s = max(worst_s, np.abs(error_s).max())
        show(f"loadcell, 20 known clocks{name}: worst error", f"{1000 * worst_s:.1f} ms; {matched} matched", "<= 20")
    show("loadcell: the R-J delay that is set aside", f"{1000 * delay_s:.0f} ms")
    hearts = [pd.read_csv(path).time_s.to_numpy() for path in sorted((data / "chest-accel").glob("*.reference.csv"))]
    hearts.append(read_reference(data / "bed-night/strap.csv").time_s)
    wrong = [align_beats(ours, theirs) for ours in (j_s, *hearts[:3]) for theirs in hearts[3:]]
    figure = f"{sum(each.matched for each in wrong)}; strongest {max(each.strength for each in wrong):.1f}"
    show(f"{len(wrong)} pairs of different people: taken for a match", figure, "0")


def main():
    parts = {part.__name__: part for part in (loadcell, piezo, night, clocks, chest)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path)
    parser.add_argument("parts", nargs="*", default=list(parts))
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        # Nobody's corrections to these recordings may count.
        os.environ["BCGVIEW_HOME"] = scratch
        for name in arguments.parts:
            parts[name](arguments.data, Path(scratch, name))


if __name__ == "__main__":
    main()
