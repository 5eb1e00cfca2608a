"""Reading a training set."""

from __future__ import annotations

import json
import zipfile
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from bcgview.core.errors import UserError
from bcgview.core.progress import Progress, no_progress
from bcgview.learn.datasets.options import SPLITS
from bcgview.learn.kinds import KINDS
from bcgview.paths import user_data_dir

MANIFEST_FILE = "manifest.json"
FORMAT_KEY = "bcgview_training_set"
FORMAT = 1


class Arrays(NamedTuple):
    x: NDArray[Any]
    y: NDArray[Any]
    draws: NDArray[np.float64]
    is_test: NDArray[np.bool_]


@dataclass(frozen=True)
class Manifest:
    folder: Path
    kind: str
    preprocessing: str
    scheme: str
    unreviewed: bool
    ecg_derived: bool
    split: str
    examples: dict[str, int]
    subjects: dict[str, list[str]]
    """Like `examples`, by side."""
    files: list[dict[str, Any]]

    @property
    def people(self) -> int:
        return len({subject for side in self.subjects.values() for subject in side})

    @property
    def other_signal(self) -> str:
        """Its name, if the shipped weights learnt from another."""
        return "" if self.preprocessing == KINDS[self.kind].preprocessing else self.preprocessing.split("-")[0].upper()

    @property
    def has_other_scheme(self) -> bool:
        return self.scheme != KINDS[self.kind].label_scheme

    def describe(self, held_out: bool = True) -> str:
        labels = "reviewed" + " and unreviewed" * self.unreviewed + " labels" + ", ECG-derived too" * self.ecg_derived
        split = f" {self.examples['test']:,} are held out, {SPLITS[self.split]}."
        choices = [f"{self.other_signal} signal"] * bool(self.other_signal)
        choices += [f"{self.scheme} scheme"] * self.has_other_scheme
        model = f"{self.kind} ({', '.join(choices)})" if choices else self.kind
        return (
            f"{sum(self.examples.values()):,} examples for {model} "
            f"from {people_text(self.people)}, with {labels}.{split * held_out}"
        )

    def arrays(self, scratch: Path, progress: Progress = no_progress) -> Arrays:
        """All examples, gathered into files in `scratch` and mapped, so that they need not fit in memory."""
        files = [file for file in self.files if file["holds"] == "examples"]
        counts = [file["examples"] for file in files]
        gathered: dict[str, NDArray[Any]] = {}
        for file, stop, count in zip(files, np.cumsum(counts), counts, strict=True):
            progress(stop / sum(counts))
            try:
                with np.load(self.folder / file["name"], allow_pickle=False) as stored:
                    for key in ("x", "y", "draw"):
                        part = stored[key]
                        if key not in gathered:
                            shape = (sum(counts), *part.shape[1:])
                            gathered[key] = np.lib.format.open_memmap(scratch / f"{key}.npy", "w+", part.dtype, shape)
                        gathered[key][stop - count : stop] = part
            except (OSError, ValueError, KeyError, EOFError, zipfile.BadZipFile) as error:
                raise _damaged(self.folder / file["name"]) from error
        is_test = np.repeat([file["split"] == "test" for file in files], counts)
        return Arrays(gathered["x"], gathered["y"], gathered["draw"], is_test)

    def put_interval_targets(self, arrays: Arrays) -> NDArray[np.bool_]:
        """Each sample gets the target of its interval, in place. Says which examples have one throughout."""
        grid, row, waiting = KINDS[self.kind].grid, 0, []
        is_known = np.zeros(len(arrays.y), bool)
        # Each file of intervals follows the files of examples that it is about.
        for file in self.files:
            try:
                with np.load(self.folder / file["name"], allow_pickle=False) as stored:
                    if file["holds"] == "examples":
                        waiting.append(stored["start_s"])
                        continue
                    end_s, interval_s, y = stored["end_s"], stored["interval_s"], stored["y"]
            except (OSError, ValueError, KeyError, EOFError, zipfile.BadZipFile) as error:
                raise _damaged(self.folder / file["name"]) from error
            for start_s in waiting:
                time_s, rows = start_s[:, None] + np.arange(grid.length) / grid.fs, slice(row, row + len(start_s))
                index, row = np.searchsorted(end_s, time_s), rows.stop
                arrays.y[rows] = np.append(y, 0)[index]
                is_known[rows] = (time_s >= np.append(end_s - interval_s - 1e-6, np.inf)[index]).all(axis=1)
            waiting = []
        return is_known


def _damaged(path: Path) -> UserError:
    return UserError(f"{path.name} in {path.parent} is missing or damaged. Export the training set again.")


def people_text(count: int) -> str:
    return "1 person" if count == 1 else f"{count} people"


def training_set_dir() -> Path:
    """Where the window suggests keeping training sets. It may not exist yet."""
    return user_data_dir() / "training sets"


def read_manifest(folder: Path) -> Manifest:
    folder = folder.parent if folder.name == MANIFEST_FILE else folder
    try:
        stored = json.loads((folder / MANIFEST_FILE).read_text(encoding="utf-8"))
        if stored[FORMAT_KEY] != FORMAT or stored["model"] not in KINDS:
            raise UserError(f"{folder} was exported by a newer BCGView. Update BCGView, or export it again.")
        labels, counts = stored["labels"], stored["counts"]
        manifest = Manifest(
            folder,
            stored["model"],
            stored["preprocessing"]["name"],
            labels["scheme"],
            bool(labels["unreviewed"]),
            bool(labels["ecg_derived"]),
            stored["split"]["by"],
            {side: int(counts[side]["examples"]) for side in ("train", "test")},
            {side: list(counts[side]["subjects"]) for side in ("train", "test")},
            [file | {"name": Path(file["name"]).name} for file in stored["files"]],
        )
        manifest.describe()
    except OSError:
        raise UserError(
            f"{folder} is not a training set: it has no {MANIFEST_FILE}. Export one from your projects first."
        ) from None
    except (ValueError, KeyError, TypeError, AttributeError):
        raise UserError(f"The {MANIFEST_FILE} in {folder} is damaged or not BCGView's. Export it again.") from None
    return manifest
