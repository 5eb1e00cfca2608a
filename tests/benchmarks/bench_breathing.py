"""Breathing pauses in the real bed recordings: as they are, and with pauses spliced in before the beats are detected.

python -m tests.benchmarks.bench_breathing DATA [--pictures DIR]

A splice takes 95 % off all below 0.7 Hz, for 12 to 40 s, at a random place without movement. As a control, the same
places lose only 60 %, which is no pause.
"""

import argparse
import os
import tempfile
import time
from dataclasses import replace
from pathlib import Path

import numpy as np

from bcgview.analysis.night import Night
from bcgview.core.labels import Labels
from bcgview.core.progress import no_progress
from bcgview.core.stretches import covered_s, overlapping
from bcgview.workflow.labelling import Options, read_draft
from tests.breathing_cases import with_pauses


def recordings(data):
    piezo = [*data.glob("bed-piezo/Subject*/[0-9]*.csv"), *data.glob("bed-piezo/unlabelled/*")]
    yield from (("piezo", path, 226) for path in sorted(piezo))
    yield "fibre", data / "bed-fibre/recording.csv", 50
    yield "force resistor", data / "bed-fsr/bed_b.csv", 172.135
    yield "film", data / "bed-night/bcg.csv", None
    yield "load cells", data / "bed-loadcell/recording.csv", 1000


def detected(draft, recording):
    draft = replace(draft, recording=recording, labels=Labels(), changes=[])
    draft.complete(Options(), no_progress)
    return Night(recording, draft.labels)


def places(night, random):
    """One for each 100 s, where there is room, with 30 s of breathing between them."""
    busy, chosen = np.vstack([np.add(night.vitals.j.excluded, (-5, 5)), night.vitals.breathing_pauses]), []
    for _ in range(int(night.duration_s // 100)):
        length_s = random.uniform(12, 40)
        start_s = random.uniform(15, night.duration_s - length_s - 15, 200)
        for at_s in start_s[~overlapping(busy, start_s, start_s + length_s)][:1]:
            chosen.append((at_s, at_s + length_s))
            busy = np.vstack([busy, (at_s - 30, at_s + length_s + 30)])
    return chosen


def draw(night, start_s, end_s, path):
    from matplotlib.figure import Figure

    figure = Figure((14, 4), layout="tight")
    for axes, channel in zip(
        figure.subplots(2), (night.recording.channels[0], night.vitals.effort().wave), strict=True
    ):
        part = channel.cropped(start_s - 60, end_s + 60)
        axes.plot(part.start_s + np.arange(len(part.samples)) / part.fs, part.samples, linewidth=0.5)
        axes.axvspan(start_s, end_s, alpha=0.2)
    figure.savefig(path)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path)
    parser.add_argument("--pictures", type=Path, help="a folder for one of each pause in an untouched recording")
    arguments, began_s, random = parser.parse_args(), time.monotonic(), np.random.default_rng(1)
    splices, untouched = {}, {}
    with tempfile.TemporaryDirectory() as scratch:
        os.environ["BCGVIEW_HOME"] = scratch
        for sensor, path, fs in recordings(arguments.data):
            draft = read_draft(path, Options(fs=fs), no_progress)
            night = detected(draft, draft.recording)
            effort, chosen = night.vitals.effort(), places(night, random)
            untouched.setdefault(sensor, []).append((night.duration_s, effort.assessed_s, len(effort.pauses)))
            for start_s, end_s in effort.pauses:
                print(f"{path.name}: a pause from {start_s:.0f} to {end_s:.0f} s", flush=True)
                if arguments.pictures:
                    draw(night, start_s, end_s, arguments.pictures / f"{path.stem}-{start_s:.0f}.png")
            found = detected(draft, with_pauses(draft.recording, chosen)).vitals.breathing_pauses
            control = Night(with_pauses(draft.recording, chosen, 0.4), night.labels).vitals.breathing_pauses
            for start_s, end_s in chosen:
                hits = [covered_s(each, start_s, end_s) > (end_s - start_s) / 2 for each in (effort.assessed, found)]
                error_s = abs(covered_s(found, start_s - 10, end_s + 10) - (end_s - start_s))
                splices.setdefault(sensor, []).append((*hits, covered_s(control, start_s, end_s) > 0, error_s))
    for table in (splices, untouched):
        table["all"] = [row for rows in table.values() for row in rows]
    for sensor, rows in splices.items():
        assessed, found, control, error_s = np.array(rows).T
        length_s, assessed_s, count = np.sum(untouched[sensor], axis=0)
        print(
            f"{sensor:<15}found {found.sum():.0f} of {len(rows)} ({found.mean():.0%}); where assessed, "
            f"{found @ assessed:.0f} of {assessed.sum():.0f}; median length off by "
            f"{np.median(error_s[found > 0]) if found.any() else np.nan:.1f} s; controls taken {control.sum():.0f}; "
            f"untouched: {count:.0f} in {assessed_s / 60:.0f} assessed of {length_s / 60:.0f} min"
        )
    print(f"{time.process_time():.0f} s of processor time, {time.monotonic() - began_s:.0f} s on the clock")


if __name__ == "__main__":
    main()
