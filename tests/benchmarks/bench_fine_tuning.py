"""The gain from fine-tuning: python -m tests.benchmarks.bench_fine_tuning DATA [--case NAME] [--model KIND]

The reference's beats in the first half of a real recording stand in for a person's labels. The model is fine-tuned on
them, with the defaults of `bcgview train`, and both models are scored on the second half.
"""

import argparse
import sys
import tempfile
from pathlib import Path

import numpy as np

from bcgview.analysis.scoring import covered_by
from bcgview.core.beats import Beats
from bcgview.learn.datasets.export import write_export
from bcgview.learn.datasets.options import ExportOptions
from bcgview.learn.datasets.plan import plan_export
from bcgview.learn.training.job import new_job, run_job
from tests.learning import make_project, reviewed

sys.path.insert(0, str(Path(__file__).resolve().parents[2] / "packaging" / "models"))
from bed_cases import read_cases


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path)
    parser.add_argument("--case", default="night")
    parser.add_argument("--model", default="window", choices=["window", "bilstm", "auto"])
    parser.add_argument("--epochs", type=int)
    options = parser.parse_args()
    case = next(case for case in read_cases(options.data) if case.name == options.case)
    channel = case.recording.channels[0]
    half_s = case.recording.duration_s / 2
    labelled_s = case.reference.time_s[case.reference.time_s < half_s]
    spans = [reviewed(*span) for span in covered_by(labelled_s, max_gap_s=case.reference.max_gap_s).tolist()]
    with tempfile.TemporaryDirectory() as scratch:
        folder, model = Path(scratch), Path(scratch, "tuned.onnx")
        samples = np.array(channel.samples[: int(half_s * channel.fs)])
        make_project(folder / "half.bcgproj", samples, channel.fs, {"J": Beats.at(labelled_s)}, spans)
        write_export(plan_export([folder], ExportOptions(options.model, split="time", held_out=0.1)), folder / "set")
        epochs = []
        run_job(new_job(folder / "set", model, epochs=options.epochs), on_epoch=epochs.append)
        print(f"{options.model} on {case.name}: {len(labelled_s)} labelled beats, {len(epochs)} epochs")
        for params in [{}] if options.model == "auto" else [{}, {"refine": False}]:
            before, after = (case.score(options.model, path, params, half_s)[2] for path in (None, model))
            print(f"F1 on the second half, {params or 'defaults'}: shipped {before:.1f}, fine-tuned {after:.1f}")


if __name__ == "__main__":
    main()
