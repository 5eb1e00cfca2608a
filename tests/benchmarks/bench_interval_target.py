"""The Bi-LSTM on the published interval target, from the chest accelerometers' Z axis and their authors' R-peaks.

python -m tests.benchmarks.bench_interval_target DATA
"""

import sys
import tempfile
from pathlib import Path

import numpy as np

from bcgview.core.beats import Beats, Origin
from bcgview.core.labels import NO_BEATS, Change, TrackChange
from bcgview.io.project import Project
from bcgview.io.sources import Source
from bcgview.learn.datasets.export import write_export
from bcgview.learn.datasets.options import ExportOptions
from bcgview.learn.datasets.plan import plan_export
from bcgview.learn.training.job import new_job, run_job


def main(data, folder):
    for path in sorted((data / "chest-accel").glob("*.edf")):
        beats = Beats.at(np.loadtxt(path.with_suffix(".reference.csv"), skiprows=1), origin=Origin.IMPORTED)
        with Project.create(folder / f"{path.stem}.bcgproj", [Source.of(path)]) as project:
            project.commit(Change("Import", (TrackChange("R", NO_BEATS, beats),)), "benchmark")
    options = ExportOptions("bilstm", scheme="soi", unreviewed=True, channels=("Accel Z",))
    print(write_export(plan_export([folder], options), folder / "set").describe(), flush=True)
    job = new_job(folder / "set", folder / "intervals.onnx", target="intervals", epochs=3, learning_rate=0.002)
    print(run_job(job, on_epoch=lambda epoch: print(epoch, flush=True)).text())


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        main(Path(sys.argv[1]), Path(scratch))
