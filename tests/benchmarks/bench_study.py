"""Opening a study of 1,000 simulated recordings: python tests/benchmarks/bench_study.py [COUNT]

Half are EDF and half are text, each with a list of reference beats beside it. Each figure comes from a fresh process.
The command's includes Python's start; the window's runs from choosing the folder to the drawn list.
"""

import json
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

LIMIT_S = 2.0


def make_files(folder, count):
    import numpy as np

    from bcgview.io.formats.edf.writer import write_edf
    from bcgview.simulate import simulate

    truth, seeds = simulate(60, seed=0), folder.parent
    write_edf(seeds / "seed.edf", truth.recording)
    signals = np.column_stack([channel.samples for channel in truth.recording.channels])
    names = ",".join(channel.name for channel in truth.recording.channels)
    np.savetxt(seeds / "seed.csv", signals, "%.4f", ",", header=names, comments="")
    np.savetxt(seeds / "seed.reference.csv", truth.r_beats.time_s, "%.4f", header="time_s", comments="")
    folder.mkdir()
    for number in range(count):
        for suffix in (".edf" if number % 2 else ".csv", ".reference.csv"):
            os.link(seeds / f"seed{suffix}", folder / f"night {number}{suffix}")


def give_projects(folder):
    """One of each kind is detected, and the others get its labels."""
    from bcgview.io.project import Project
    from bcgview.io.project.locations import Candidate, Tie
    from bcgview.io.sources import Source
    from bcgview.study.detection import project_for
    from bcgview.study.intake import STUDY_AUTHOR, edits_of
    from bcgview.study.study import Study

    study = Study.open(folder)
    study.set_settings(fs=250.0)
    for seed in ("night 0.csv", "night 1.edf"):
        first = Candidate(project_for(study, seed, "AB"), Tie.OWN)
        known, made = first.contents.sources[0], Project.in_memory()
        for _, change in edits_of(first):
            made.commit(change, STUDY_AUTHOR)
        for name in study.entries.keys() - {seed}:
            if name.endswith(seed[-4:]):
                made.set_sources([Source(folder / name, known.sha256, known.stamp, known.settings)])
                made.save_copy(study.new_project_path(name))


def in_window(folder):
    from bcgview.gui.common.preferences import Preferences
    from bcgview.gui.shell.application import Application
    from bcgview.gui.shell.main_window import MainWindow

    app = Application()
    window = MainWindow(Preferences())
    window.show()
    app.processEvents()
    began_s = time.perf_counter()
    window.attempt(lambda: window.files.open([folder]))
    window.grab()
    print(json.dumps([time.perf_counter() - began_s, len(window.files.studies.page.listing.rows)]))
    window.close()


def measure(label, folder, count, window=False):
    """True if it kept the limit and decoded no signal."""
    cache = Path(tempfile.mkdtemp(dir=folder.parent))
    command = [__file__, "--window", folder] if window else ["-m", "bcgview", "study", folder, "--json"]
    environment = os.environ | {"BCGVIEW_HOME": str(cache), "QT_QPA_PLATFORM": "offscreen"}
    began_s, before = time.perf_counter(), os.times()
    output = json.loads(subprocess.check_output([sys.executable, *command], env=environment))
    took_s, rows = output if window else (time.perf_counter() - began_s, len(output["recordings"]))
    cpu_s, decoded = sum(os.times()[2:4]) - sum(before[2:4]), len(list(cache.glob("cache/signals/*")))
    print(f"{label:46}{took_s:6.2f} s  (whole process: {cpu_s:.2f} s of CPU)  {rows} rows, {decoded} signals decoded")
    return took_s < LIMIT_S and rows == count and (window or not decoded)


def main(count):
    with tempfile.TemporaryDirectory() as scratch:
        os.environ["BCGVIEW_HOME"] = scratch
        make_files(folder := Path(scratch, "study"), count)
        kept = [measure("Command, a new folder", folder, count), measure("Command, again", folder, count)]
        for file in folder.glob("*.json"):
            file.unlink()
        kept.append(measure("Window, a new folder", folder, count, window=True))
        give_projects(folder)
        measure("Command, reading all projects once (no limit)", folder, count)
        kept.append(measure("Command, all detected", folder, count))
        kept.append(measure("Window, all detected", folder, count, window=True))
    return 0 if all(kept) else f"Over the limit of {LIMIT_S:g} s, or with wrong rows, or signals were read."


if __name__ == "__main__":
    if sys.argv[1:2] == ["--window"]:
        in_window(Path(sys.argv[2]))
    else:
        sys.exit(main(int(sys.argv[1]) if sys.argv[1:] else 1000))
