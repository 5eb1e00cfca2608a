"""Writing a training set: a folder of small .npz files and their manifest."""

from __future__ import annotations

import json
import tempfile
from collections.abc import Iterator
from dataclasses import asdict
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

import numpy as np

from bcgview import __version__
from bcgview.core.errors import UserError
from bcgview.core.progress import Progress, no_progress, part_of
from bcgview.dsp.model_inputs import PREPROCESSINGS
from bcgview.io.tables import write_csv
from bcgview.learn.datasets.examples import Counts, batches, count_examples, make_examples
from bcgview.learn.datasets.manifest import FORMAT, FORMAT_KEY, MANIFEST_FILE, Manifest, read_manifest
from bcgview.learn.datasets.options import CLASSES, SPLITS, UNITS
from bcgview.learn.datasets.plan import Indices, Part, Plan
from bcgview.learn.datasets.targets import interval_targets

SEGMENTS_FILE = "segments.csv"


def write_export(plan: Plan, folder: Path, progress: Progress = no_progress) -> Manifest:
    """An earlier export in `folder` is replaced, but only once the new one is whole."""
    if not plan.parts:
        raise UserError(plan.why_empty())
    counts = count_examples(plan, part_of(progress, 0.0, 0.03))
    if not any(count.examples for count in counts.values()):
        raise UserError("Every example lies astride the split. Review a longer stretch, or split by person.")
    try:
        old_files = _files_to_replace(folder)
        folder.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(prefix=".partial-", dir=folder) as scratch:
            draft = Path(scratch)
            files = list(_write_examples(plan, counts, draft, part_of(progress, 0.03, 0.95)))
            if plan.options.kind == "cnn-rf":
                _write_segments(plan, draft, files, part_of(progress, 0.95, 1.0))
                files.append({"name": SEGMENTS_FILE, "holds": "table"})
            content = json.dumps(_manifest(plan, counts, files), indent=2, ensure_ascii=False)
            (draft / MANIFEST_FILE).write_text(content + "\n", encoding="utf-8")
            for name in old_files:
                (folder / name).unlink(missing_ok=True)
            for name in (*(file["name"] for file in files), MANIFEST_FILE):
                (draft / name).replace(folder / name)
    except OSError as error:
        raise UserError(
            f"{folder} could not be written ({error.strerror}). Choose another folder, or make room on the disk."
        ) from error
    return read_manifest(folder)


def _files_to_replace(folder: Path) -> list[str]:
    if not folder.exists() or (folder.is_dir() and not any(folder.glob("[!.]*"))):
        return []
    try:
        return [file["name"] for file in read_manifest(folder).files]
    except UserError:
        raise UserError(f"{folder} is already in use for something else. Give a new or empty folder.") from None


def _write_examples(
    plan: Plan, counts: dict[str, Counts], folder: Path, progress: Progress
) -> Iterator[dict[str, Any]]:
    options, total = plan.options, sum(count.examples for count in counts.values())
    number = done = 0
    for part in plan.parts:
        channel = part.channel()
        for side, firsts, draws in plan.examples(part):
            about = {"split": side, "subject": part.subject, "recording": part.recording, "channel": part.channel_name}
            for batch in batches(options, len(firsts)):
                report = part_of(progress, done / total, (done + len(firsts[batch])) / total)
                x, y = make_examples(options, part, channel, firsts[batch], report)
                rows = len(x) // len(firsts[batch])
                number, done = number + 1, done + len(x)
                name = f"{side}-{number:05}.npz"
                start_s = np.repeat(part.start_s + firsts[batch] / options.grid.fs, rows)
                draw = np.repeat(draws[batch], rows, axis=0)
                np.savez(folder / name, x=x, y=y, start_s=start_s, draw=draw, subject=part.subject)
                yield {"name": name, "holds": "examples", "examples": len(x), **about}
            if options.kind == "bilstm":
                name = f"intervals-{side}-{number:05}.npz"
                _write_intervals(plan, part, firsts, folder / name)
                yield {"name": name, "holds": "intervals", **about}


def _write_intervals(plan: Plan, part: Part, firsts: Indices, path: Path) -> None:
    """No interval spans a stretch that was left out."""
    grid, beats_s = plan.options.grid, part.selection.beats_s
    runs = np.split(firsts, np.flatnonzero(np.diff(firsts) > grid.hop) + 1)
    edges = np.searchsorted(beats_s, [(run[0] / grid.fs, (run[-1] + grid.length) / grid.fs) for run in runs])
    pieces = [interval_targets(beats_s[first:stop] + part.start_s) for first, stop in edges]
    end_s, interval_s, y = (np.concatenate(column) for column in zip(*pieces, strict=True))
    np.savez(path, end_s=end_s, interval_s=interval_s, y=y, subject=part.subject)


def _write_segments(plan: Plan, folder: Path, files: list[dict[str, Any]], progress: Progress) -> None:
    def rows() -> Iterator[list[object]]:
        for index, file in enumerate(files):
            with np.load(folder / file["name"]) as arrays:
                for start_s, y, x in zip(arrays["start_s"], arrays["y"], arrays["x"], strict=True):
                    progress(index / len(files))
                    yield [file["subject"], file["split"], file["channel"], round(start_s, 4), CLASSES["cnn-rf"][y], *x]

    samples = (f"x{index}" for index in range(plan.options.grid.length))
    write_csv(folder / SEGMENTS_FILE, ["subject", "split", "channel", "start_s", "label", *samples], rows())


def _manifest(plan: Plan, counts: dict[str, Counts], files: list[dict[str, Any]]) -> dict[str, Any]:
    """No file's name or path goes in: it may be a patient's."""
    options, grid = plan.options, plan.options.grid
    known = PREPROCESSINGS.get(options.preprocessing)
    subjects = {
        subject: {
            "source_sha256": sorted({source.sha256 for part in parts for source in part.sources}),
            "raters": sorted({rater for part in parts for rater in part.selection.raters}),
        }
        for subject in plan.subjects
        if (parts := [part for part in plan.parts if part.subject == subject])
    }
    return {
        FORMAT_KEY: FORMAT,
        "bcgview_version": __version__,
        "created": datetime.now(UTC).isoformat(timespec="seconds"),
        "model": options.kind,
        "preprocessing": {
            "name": options.preprocessing,
            "description": known.description if known else "The three conditioned columns of auto, and their hints",
            "fs": grid.fs,
            "length": grid.length,
            "hop": grid.hop,
            "inverted": options.invert,
        },
        "labels": {
            "scheme": options.label_scheme,
            "classes": CLASSES[options.kind],
            "counted_in": UNITS[options.kind],
            "unreviewed": options.unreviewed,
            "ecg_derived": options.ecg_derived or options.scheme == "soi",
        },
        "split": {
            "by": options.split,
            "description": SPLITS[options.split],
            "held_out": options.held_out_share,
            "people": options.people,
            "seed": options.seed,
        },
        "counts": {side: asdict(count) for side, count in counts.items()},
        "subjects": subjects,
        "files": files,
    }
