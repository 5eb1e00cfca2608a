"""The heart's sign of apnoea on the scored nights, each read as `analyze` reads a list of beats.

python tests/benchmarks/bench_apnoea.py DATA [canaria] [marburg]

Each night is scored by the one shipped network that never saw it. The errors are those of a real BCG detector, on
people whose errors no network trained with.
"""

import argparse
import os
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
from scipy.stats import mannwhitneyu

from bcgview.analysis.apnoea import SIGN_FROM, apnoea_sign
from bcgview.analysis.night import Night
from bcgview.core.progress import no_progress
from bcgview.paths import resource_path
from bcgview.workflow.labelling import Options, detect_and_screen, read_draft

sys.path.insert(0, str(Path(__file__).parents[2] / "packaging/models"))
from apnoea_nights import ERRORS_FOR_TESTING, read_errors, read_nights, with_errors


def unseeing_models(work):
    """By the name of a night."""
    models = {}
    with np.load(resource_path("models/cvhr.npz")) as file:
        for index, names in enumerate(file["unseen"]):
            np.savez(path := work / f"{index}.npz", **{name: file[name][index : index + 1] for name in file})
            models |= dict.fromkeys(names.split(), path)
    return models


def chances(path, model, minutes):
    draft = read_draft(path, Options(), no_progress)
    detect_and_screen(draft, Options(), no_progress)
    night = Night(draft.recording, draft.labels)
    chance = apnoea_sign(night.vitals, tuple(night.tracks), model=model).chance
    return np.r_[chance, np.full(minutes, np.nan)][:minutes]


def show(name, pairs):
    """`pairs` hold each night's scored minutes and its chances."""
    scored, chance = (np.concatenate(each) for each in zip(*pairs, strict=True))
    known = np.isfinite(scored + chance)
    empty = 1 - known.sum() / np.isfinite(scored).sum()
    scored, chance = scored[known] > 0.5, chance[known]
    auc = mannwhitneyu(chance[scored], chance[~scored]).statistic / scored.sum() / (~scored).sum()
    stated = [(np.nanmean(own), np.mean(each[np.isfinite(each)] >= SIGN_FROM)) for own, each in pairs if any(each >= 0)]
    true_share, share = np.transpose(stated)
    tenth = (10 * chance).astype(int).clip(0, 9)
    miscalibration = np.abs(np.bincount(tenth, chance - scored)).sum() / len(chance)
    sign = chance >= SIGN_FROM
    print(
        f"{name:<22}AUC {auc:.3f}  r {np.corrcoef(true_share, share)[0, 1]:.3f} ({len(stated)} of {len(pairs)} nights)"
        f"  share off by {100 * np.abs(share - true_share).mean():.1f}, bias {100 * (share - true_share).mean():+.1f}"
        f"  sensitivity {sign[scored].mean():.0%}  specificity {1 - sign[~scored].mean():.0%}"
        f"  calibration error {miscalibration:.3f}  empty {empty:.1%}",
        flush=True,
    )


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path)
    parser.add_argument("sources", nargs="*", default=["canaria", "marburg"])
    arguments, began_s = parser.parse_args(), time.monotonic()
    with tempfile.TemporaryDirectory() as scratch:
        os.environ["BCGVIEW_HOME"], work = scratch, Path(scratch)
        models, errors = unseeing_models(work), read_errors(arguments.data, ERRORS_FOR_TESTING)
        for source in arguments.sources:
            nights = [night for night in read_nights(arguments.data) if night.name.startswith(source)]
            show(source, [(each.apnoea, chances(each.path, models[each.name], len(each.apnoea))) for each in nights])
            spoilt = []
            for index, night in enumerate(nights):
                path = work / f"{night.name}.beats.csv"
                beats_s = np.unique(with_errors(night.beats_s, errors[index % len(errors)]).round(3))
                np.savetxt(path, beats_s, "%.3f", header="time_s", comments="")
                spoilt.append((night.apnoea, chances(path, models[night.name], len(night.apnoea))))
            show(f"{source}, with errors", spoilt)
    print(f"{time.process_time():.0f} s of processor time, {time.monotonic() - began_s:.0f} s on the clock")


if __name__ == "__main__":
    main()
