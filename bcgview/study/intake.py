"""Finding the recordings and projects that a study does not list yet. No project is changed, and no signal read."""

from __future__ import annotations

import os
import re
from collections import Counter
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, field, replace
from itertools import count, islice
from pathlib import Path
from typing import NamedTuple

from bcgview.core.beats import Origin
from bcgview.core.errors import UserError
from bcgview.core.labels import Change
from bcgview.core.progress import Progress, part_of
from bcgview.core.recording import Role
from bcgview.io.labels.recognising import looks_like_labels
from bcgview.io.own_output import read_json
from bcgview.io.project import PROJECT_SUFFIX, read_project_sources
from bcgview.io.project.contents import State
from bcgview.io.project.locations import ANALYSIS_AUTHOR, Candidate, Tie, is_correction, placed_for, project_beside
from bcgview.io.readers import decode_recording, is_named_as_recording, recording_suffixes, recordings_in
from bcgview.io.settings import ImportSettings
from bcgview.io.sources import Source
from bcgview.study.cache import Cache, stamp_of
from bcgview.study.discovery import holds_results, is_lost_recording
from bcgview.study.people import lists_recordings
from bcgview.study.study_file import STUDY_FILE, Entry, Plan, stored_name

STUDY_AUTHOR = "bcgview study"
_MOST_CHANNEL_FILES = 16
_HEAD_BYTES = 2048
_NUMBER = re.compile(rb"-?\d+(?:\.\d*)?(?:[eE][-+]?\d+)?")
_FIGURE_HEADS = (b"channel,unit,", b"j_time_s,at_", b"time_s,interval_ms,", b"time_s,ecg_bpm,", b"time_s,ecg_ms,")
_RESULT_HEADS = (b"start_s,", b"file,problem", b"column,meaning", *_FIGURE_HEADS)


class Found(NamedTuple):
    project: str
    rater: str
    """Empty if it holds nobody's work."""
    is_settled: bool = False


@dataclass
class News:
    recordings: list[str] = field(default_factory=list)
    gone: list[str] = field(default_factory=list)
    renamed: dict[str, str] = field(default_factory=dict)
    projects: dict[str, list[Found]] = field(default_factory=dict)
    """By recording, the first rater's first."""

    def enter_into(self, plan: Plan, folder: Path) -> None:
        entries = plan.entries
        for old, new in self.renamed.items():
            if old in entries and new not in entries:
                entries[new] = replace(entries.pop(old), recording=new)
        entries.update({name: Entry(name) for name in sorted({*self.recordings} - {*entries, *plan.left_out})})
        for name in self.gone:
            if entries.get(name) == Entry(name):
                del entries[name]
        for name, projects in self.projects.items():
            for found in projects if name in entries else ():
                entries[name] = _with_project(entries[name], found, folder)


def _with_project(entry: Entry, found: Found, folder: Path) -> Entry:
    """One that is missing gives way to the same rater's: it was moved."""
    if found.project in (entry.settled, *entry.projects.values()):
        return entry
    is_there = {project: (folder / project).exists() for project in entry.all_projects}
    if moved := [each for each, there in is_there.items() if not there and Path(each).name == Path(found.project).name]:
        projects = {rater: found.project if each == moved[0] else each for rater, each in entry.projects.items()}
        others = {key: found.project for key in ("settled", "detected") if getattr(entry, key) == moved[0]}
        return replace(entry, projects=projects, **others)  # type: ignore[arg-type]
    if found.is_settled:
        return entry if is_there.get(entry.settled) else replace(entry, settled=found.project, detected="")
    if not found.rater:
        return entry if any(is_there.values()) else replace(entry, detected=found.project, recipe="")
    names = (f"{found.rater} ({number})" if number > 1 else found.rater for number in count(1))
    rater = next(name for name in names if not is_there.get(entry.projects.get(name, "")))
    return replace(entry, projects={**entry.projects, rater: found.project}, detected="")


def look_through(folder: Path, plan: Plan, cache: Cache, progress: Progress, elsewhere: Path | None = None) -> News:
    files, projects = _listed(folder, progress)
    # One of which nothing has been said may have been half copied when it was taken for a recording.
    known = {name for name, entry in plan.entries.items() if entry != Entry(name)} | plan.left_out.keys()
    unknown = [name for name in files if name not in known]
    signals = set(_recordings_among(folder, unknown, cache, part_of(progress, 0, 0.5)))
    news = News(sorted(signals - plan.entries.keys()), sorted(plan.entries.keys() & ({*unknown} - signals)))
    news.gone += sorted(name for name in plan.entries.keys() - files if not os.path.lexists(folder / name))
    news.renamed = _renamed(folder, plan, news)
    if elsewhere:
        projects += [stored_name(folder, elsewhere / name) for name in _listed(elsewhere, progress)[1]]
    # Those that this user has opened for it may lie anywhere.
    opened = (path for name in news.recordings for path in placed_for(folder / name)[1:] if path.is_file())
    projects += [stored_name(folder, path) for path in opened]
    taken = {project for entry in plan.entries.values() for project in (entry.settled, *entry.projects.values())}
    detected = {entry.detected: name for name, entry in plan.entries.items()}
    names = (plan.entries.keys() - news.renamed.keys()) | {*news.recordings}
    free = [project for project in dict.fromkeys(projects) if project not in taken]
    ranked = []
    for number, project in enumerate(free):
        progress(0.5 + 0.5 * number / len(free))
        path, stamp = folder / project, stamp_of(folder / project)
        if not isinstance(about := cache.get(f"project {project}", stamp), dict):
            cache.put(f"project {project}", stamp, about := _about(folder, path))
        name = news.renamed.get(name := detected.get(project, ""), name) or _recording_of(folder, path, about, names)
        if name and (about["rater"] or project not in detected):
            ranked.append((about["rank"], name, Found(project, about["rater"], bool(about.get("settled")))))
    for _, name, found in sorted(ranked):
        news.projects.setdefault(name, []).append(found)
    return news


def sole_recording(folder: Path, progress: Progress) -> tuple[Path | None, bool]:
    """The recording that a folder holds or is, or None for a study; and whether that is sure. Nothing is written."""
    if (folder / STUDY_FILE).exists():
        return None, True
    if project_beside(folder).is_file():
        return folder, True
    found = _recordings_among(folder, _listed(folder, progress)[0], Cache(folder), progress)
    names = list(islice(found, _MOST_CHANNEL_FILES + 1))
    if len(names) == 1:
        is_all_there_is = recordings_in(folder) == [folder / names[0]]
        return folder if is_all_there_is else folder / names[0], True
    if names and len(names) <= _MOST_CHANNEL_FILES and not any("/" in name for name in names):
        with suppress(UserError):
            roles = [channel.role for channel in decode_recording(folder, ImportSettings(), progress).channels]
            return folder, roles.count(Role.ECG) == 1
    return None, True


def rater_of(project: Candidate) -> str:
    """Who made most of its corrections; empty if nobody made any."""
    people = Counter(author for author, change in edits_of(project) if is_review(author, change))
    return (people.most_common(1)[0][0] or "unknown") if people else ""


def edits_of(project: Candidate) -> Iterator[tuple[str, Change]]:
    """Those in force, with their authors."""
    authors = {step.edit_id: step.author for step in reversed(project.contents.history)}
    return ((authors.get(edit.id, ""), edit.change()) for edit in project.contents.edits_in(State.DONE))


def is_review(author: str, change: Change) -> bool:
    """Moving all beats to another wave prepares a recording for its raters, and makes nobody one of them."""
    moves_all = any(len(step.added) and (step.added.origin == Origin.MOVED_ALIKE).all() for step in change.tracks)
    return author not in (STUDY_AUTHOR, ANALYSIS_AUTHOR) and is_correction(change) and not moves_all


def current_source(recording: Path, project: Candidate) -> Source:
    """The recording as the project reads it, wherever either has been moved."""
    known = project.contents.sources[0]
    found = replace(known, path=recording).as_found()
    if found is None:
        raise UserError(f"{recording.name} is missing. Put it back, or leave it out of the study.")
    if found.sha256 != known.sha256:
        raise UserError(f"{recording.name} has changed since {project.path.name} was made. Open it to decide.")
    return found


def _listed(folder: Path, progress: Progress) -> tuple[list[str], list[str]]:
    """The files with a recording's suffix, but not among results; and all projects."""
    files, projects, results = [], [], set()
    suffixes = recording_suffixes()
    for parent, folders, names in os.walk(folder):
        progress(0.0)
        here = Path(parent)
        folders[:] = sorted(name for name in folders if not name.startswith("."))
        is_training_set = "manifest.json" in names and "subjects" in read_json(here / "manifest.json")
        if here != folder and (here.parent in results or holds_results(here) or is_training_set):
            results.add(here)
        prefix = "" if here == folder else f"{here.relative_to(folder).as_posix()}/"
        for name in sorted(name for name in names if not name.startswith(".")):
            if name.lower().endswith(PROJECT_SUFFIX):
                projects.append(prefix + name)
            elif name.lower().endswith(suffixes) and here not in results:
                files.append(prefix + name)
    return files, projects


def _recordings_among(folder: Path, names: list[str], cache: Cache, progress: Progress) -> Iterator[str]:
    """Telling labels from a signal takes as long as reading 600 lines, so it is done once for files that are alike."""
    by_kind: dict[object, bool] = {}
    for number, name in enumerate(names):
        progress(number / len(names))
        stamp = stamp_of(f"{folder}/{name}")
        if (is_recording := cache.get(f"file {name}", stamp)) is not None:
            yield from [name] * bool(is_recording)
            continue
        path = folder / name
        try:
            is_recording = is_named_as_recording(path) or is_lost_recording(path)
            if is_recording and stamp:
                with path.open("rb") as file:
                    head = file.read(_HEAD_BYTES)
                if (kind := _kind_of(name, head)) not in by_kind:
                    by_kind[kind] = not (
                        head.startswith(_RESULT_HEADS) or looks_like_labels(path) or lists_recordings(path)
                    )
                is_recording = by_kind[kind]
        except (OSError, UserError):
            is_recording = True  # Its row says why it cannot be read.
        cache.put(f"file {name}", stamp, is_recording)
        if is_recording:
            yield name


def _kind_of(name: str, head: bytes) -> object:
    """Equal for files whose names and first lines differ only in their numbers, and whose first column goes alike."""
    named, lines = re.sub(r"\d+", "0", name), head.splitlines()[:-1][:30]
    if name.lower().endswith(".npy"):
        return named, head[:64].partition(b"(")[0], len(head[:128].rstrip())
    if len(lines) < 10 or not name.lower().endswith((".csv", ".tsv", ".txt")):
        return name
    first = [float(found[0]) for line in lines[1:] if (found := _NUMBER.match(line))]
    if len(first) < len(lines) / 2:
        return name
    rises = first == sorted(first) and first[0] < first[-1]
    pace = f"{(first[-1] - first[0]) / (len(first) - 1):.0e}" if rises else ""
    return named, _NUMBER.sub(b"0", lines[0]), pace


def _about(folder: Path, path: Path) -> dict[str, object]:
    project = Candidate(path, Tie.OWN)
    try:
        source, rater = project.contents.sources[0], rater_of(project)
    except (UserError, IndexError):
        # Only its name tells whose it is. It is taken in, so that the error is shown and its labels not passed over.
        named = path.with_name(re.sub(r"( \(.*\))?$", "", path.stem, count=1))
        return {"recording": stored_name(folder, named), "sha256": "", "size": "", "rater": "unknown", "rank": [2]}
    rank = project.rank(source.path)
    return {
        "recording": stored_name(folder, source.path),
        "sha256": source.sha256,
        "size": source.stamp.partition(":")[0],
        "rater": rater,
        "settled": project.is_settled,
        "rank": [*rank[1:3], path.parent.resolve() != source.path.parent, *rank[3:]],
    }


def _recording_of(folder: Path, project: Path, about: dict[str, str], names: set[str]) -> str:
    """The one that it names; or, if either was moved, the one of the same file name and content."""
    if about["recording"] in names:
        return about["recording"]
    file_name = Path(about["recording"]).name
    for name in sorted(
        (name for name in names if name.endswith(file_name)), key=lambda name: (folder / name).parent != project.parent
    ):
        if _has_content(folder / name, about["size"], about["sha256"]):
            return name
    return ""


def _renamed(folder: Path, plan: Plan, news: News) -> dict[str, str]:
    """A recording that is gone, and the new file with the content that its project knows."""
    renamed: dict[str, str] = {}
    for old in news.gone if news.recordings else ():
        for project in plan.entries[old].all_projects:
            # The project may have moved with it.
            places = {(folder / name).with_name(Path(project).name) for name in news.recordings} | {folder / project}
            with suppress(UserError, IndexError, StopIteration):
                known = read_project_sources(next(path for path in sorted(places) if path.is_file()))[0]
                size, free = known.stamp.partition(":")[0], sorted({*news.recordings} - {*renamed.values()})
                renamed[old] = next(name for name in free if _has_content(folder / name, size, known.sha256))
                break
    return renamed


def _has_content(path: Path, size: str, sha256: str) -> bool:
    with suppress(UserError):
        return stamp_of(path).partition(":")[0] == size and Source.of(path).sha256 == sha256
    return False
