"""Writing a training set: a folder of small .npz files and their manifest."""

from __future__ import annotations

import json
import re
import zipfile
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import asdict
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from bcgview import __version__
from bcgview.core.arrays import Floats, Indices
from bcgview.core.errors import UserError
from bcgview.core.progress import Progress, no_progress, part_of
from bcgview.dsp.model_inputs import SOI_S
from bcgview.io.atomic import draft_folder, put_in_place
from bcgview.io.guard import Guard, carried_by, with_digests
from bcgview.io.own_output import NUMBER, TEXT, json_with, read_json, table_of
from bcgview.io.tables import write_csv
from bcgview.learn.datasets.examples import Counts, batches, count_examples, make_examples
from bcgview.learn.datasets.manifest import FORMAT, FORMAT_KEY, MANIFEST_FILE, Manifest, read_manifest
from bcgview.learn.datasets.options import SPLITS
from bcgview.learn.datasets.plan import Part, Plan

SEGMENTS_FILE = "segments.csv"
_SEGMENT_COLUMNS = ("subject", "split", "channel", "start_s", "label")
_ARRAYS_FILE = re.compile(r"(intervals-)?(train|test)-\d{5,}\.npz")


def write_export(plan: Plan, folder: Path, progress: Progress = no_progress, *, force: bool = False) -> Manifest:
    """An earlier export in `folder` is replaced, but only once the new one is whole."""
    if not any(any(plan.examples(part)) for part in plan.parts):
        raise UserError(plan.why_empty())
    export_guard(folder, force).check()
    counts = count_examples(plan, part_of(progress, 0.0, 0.03))
    try:
        folder.mkdir(parents=True, exist_ok=True)
        with draft_folder(folder) as draft:
            files = list(_write_examples(plan, counts, draft, part_of(progress, 0.03, 0.95)))
            if plan.options.model.writes_table:
                _write_segments(plan, draft, files, part_of(progress, 0.95, 1.0))
                files.append({"name": SEGMENTS_FILE, "holds": "table"})
            manifest = with_digests(_manifest(plan, counts, files), MANIFEST_FILE, sorted(draft.iterdir()))
            content = json.dumps(manifest, indent=2, ensure_ascii=False)
            (draft / MANIFEST_FILE).write_text(content + "\n", encoding="utf-8")
            names = [*(file["name"] for file in files), MANIFEST_FILE]
            guard = export_guard(folder, force, names)
            with guard.writing():
                # The manifest goes first and comes back last: a folder that has one is complete.
                for path in guard.targets:
                    path.unlink(missing_ok=True)
                for name in names:
                    put_in_place(draft / name, folder / name)
    except OSError as error:
        raise UserError(
            f"{folder} could not be written ({error.strerror}). Choose another folder, or make room on the disk."
        ) from error
    return read_manifest(folder)


def export_guard(folder: Path, force: bool = False, new_names: Sequence[str] = ()) -> Guard:
    """Of the files of an earlier export, whole or cut short by a kill, and of those that are to come."""
    there = sorted(path.name for path in folder.glob("[!.]*"))
    ours = [name for name in there if name == SEGMENTS_FILE or _ARRAYS_FILE.fullmatch(name)]
    is_set = FORMAT_KEY in read_json(folder / MANIFEST_FILE)
    if folder.is_file() or (there != ours and not (is_set or force)):
        raise UserError(f"{folder} is already in use for something else. Give a new or empty folder.")
    listed = []
    with suppress(UserError):
        listed = list(read_manifest(folder).files)
    if is_set and SEGMENTS_FILE in ours and SEGMENTS_FILE not in (file["name"] for file in listed):
        ours.remove(SEGMENTS_FILE)
    targets = {folder / name: _is_segments if name == SEGMENTS_FILE else _is_arrays for name in (*ours, *new_names)}
    targets.pop(folder / MANIFEST_FILE, None)
    carried = carried_by(folder / MANIFEST_FILE)
    return Guard(
        "export", {folder / MANIFEST_FILE: json_with(FORMAT_KEY, "files"), **targets}, force=force, carried=carried
    )


def _is_arrays(path: Path) -> bool:
    try:
        with zipfile.ZipFile(path) as archive:
            names = {name.removesuffix(".npy") for name in archive.namelist()}
    except zipfile.BadZipFile:
        return False
    return names in ({"x", "y", "start_s", "draw", "subject"}, {"end_s", "interval_s", "y", "subject"})


def _is_segments(path: Path) -> bool:
    with path.open("rb") as file:
        length = file.readline(1 << 20).count(b",x")
    header = [*_SEGMENT_COLUMNS, *(f"x{index}" for index in range(length))]
    return table_of(header, [TEXT, "train|test", TEXT, NUMBER, TEXT, *[NUMBER] * length])(path)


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
                start_s = np.repeat(part.start_s + firsts[batch] / options.model.grid.fs, rows)
                draw = np.repeat(draws[batch], rows, axis=0)
                np.savez(folder / name, x=x, y=y, start_s=start_s, draw=draw, subject=part.subject)
                yield {"name": name, "holds": "examples", "examples": len(x), **about}
            if options.model.writes_intervals:
                name = f"intervals-{side}-{number:05}.npz"
                _write_intervals(plan, part, firsts, folder / name)
                yield {"name": name, "holds": "intervals", **about}


def interval_targets(beats_s: Floats) -> tuple[Floats, Floats, NDArray[np.uint8]]:
    """From the second interval on: its end, its length, and 1 if it differs from the last by over the SOI's width."""
    interval_s = np.diff(beats_s)
    return beats_s[2:], interval_s[1:], (np.abs(np.diff(interval_s)) > SOI_S[1] - SOI_S[0]).astype(np.uint8)


def _write_intervals(plan: Plan, part: Part, firsts: Indices, path: Path) -> None:
    """No interval spans a stretch that was left out."""
    grid, beats_s = plan.options.model.grid, part.selection.beats_s
    runs = np.split(firsts, np.flatnonzero(np.diff(firsts) > grid.hop) + 1)
    edges = np.searchsorted(beats_s, [(run[0] / grid.fs, (run[-1] + grid.length) / grid.fs) for run in runs])
    pieces = [interval_targets(beats_s[first:stop] + part.start_s) for first, stop in edges]
    end_s, interval_s, y = (np.concatenate(column) for column in zip(*pieces, strict=True))
    np.savez(path, end_s=end_s, interval_s=interval_s, y=y, subject=part.subject)


def _write_segments(plan: Plan, folder: Path, files: list[dict[str, Any]], progress: Progress) -> None:
    classes = plan.options.model.classes

    def rows() -> Iterator[list[object]]:
        for index, file in enumerate(files):
            with np.load(folder / file["name"]) as arrays:
                for start_s, y, x in zip(arrays["start_s"], arrays["y"], arrays["x"], strict=True):
                    progress(index / len(files))
                    yield [file["subject"], file["split"], file["channel"], round(start_s, 4), classes[y], *x]

    samples = (f"x{index}" for index in range(plan.options.model.grid.length))
    write_csv(folder / SEGMENTS_FILE, [*_SEGMENT_COLUMNS, *samples], rows())


def _manifest(plan: Plan, counts: dict[str, Counts], files: list[dict[str, Any]]) -> dict[str, Any]:
    """No file's name or path goes in: it may be a patient's."""
    options, model, grid = plan.options, plan.options.model, plan.options.model.grid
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
            "name": model.preprocessing,
            "description": model.input_description,
            "fs": grid.fs,
            "length": grid.length,
            "hop": grid.hop,
            "inverted": options.invert,
        },
        "labels": {
            "scheme": model.label_scheme,
            "classes": model.classes,
            "counted_in": model.unit,
            "unreviewed": options.unreviewed,
            "ecg_derived": options.ecg_derived or model.learns_from_ecg,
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
