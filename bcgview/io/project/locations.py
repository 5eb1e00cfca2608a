"""Where a recording's project is kept, and the one rule for which projects are a recording's. See docs/projects.md."""

from __future__ import annotations

import math
import os
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from enum import IntEnum
from functools import cached_property, lru_cache
from pathlib import Path

from bcgview.core.beats import Origin
from bcgview.core.clock import Clock
from bcgview.core.errors import UserError
from bcgview.core.labels import SETTLING, Change
from bcgview.io.atomic import replacing
from bcgview.io.project import PROJECT_SUFFIX, Project, copy_project, read_project_sources
from bcgview.io.project.access import is_writable, opened_for_reading, own_projects_dir, path_key, write_here_or_at_home
from bcgview.io.project.contents import REPORT, Contents, State
from bcgview.io.project.reading import read_project_contents
from bcgview.io.readers import recording_files
from bcgview.io.sources import Source
from bcgview.paths import user_data_dir

ANALYSIS_AUTHOR = "bcgview analyze"


class Tie(IntEnum):
    """How a project is tied to a recording, the closest first."""

    OWN = 0
    CHANGED = 1
    """It was made for this file when that held something else."""
    COPY = 2
    """It belongs to another file with the same content."""


@dataclass(frozen=True)
class Candidate:
    """A project that may be the one. It is read only when asked about."""

    path: Path
    tie: Tie

    @cached_property
    def contents(self) -> Contents:
        return read_project_contents(self.path)

    @cached_property
    def _readable(self) -> Contents | None:
        with suppress(UserError):
            return self.contents
        return None

    @property
    def is_an_analysis(self) -> bool:
        """Made by `analyze`, and not edited since."""
        return bool(self._readable and {step.author for step in self.contents.history} == {ANALYSIS_AUTHOR})

    @property
    def is_settled(self) -> bool:
        return bool(self._readable and SETTLING in self.contents.labels.records)

    @cached_property
    def has_work(self) -> bool:
        """One that cannot be read counts, so that its error is shown rather than its labels passed over."""
        if not (contents := self._readable) or len(contents.sources) > 1 or contents.meta.get(REPORT):
            return True
        labels = contents.labels
        return not self.is_an_analysis and (
            any(span.origin is not Origin.AUTO for span in labels.segments)
            or any((beats.origin != Origin.AUTO).any() for beats in labels.tracks.values())
            or labels.clock != Clock()
            or bool(labels.records)
        )

    @property
    def was_always_automatic(self) -> bool:
        """No edit, in force or not, has brought in a beat or a span that is not a detector's."""
        return bool(self._readable) and not any(
            any((step.added.origin != Origin.AUTO).any() for step in change.tracks)
            or any(span.origin is not Origin.AUTO for span in change.segments_added)
            for change in (edit.change() for edit in reversed(self.contents.edits.values()))
        )

    @cached_property
    def _correctors(self) -> list[str]:
        """The author of each edit in force that is no detection, screening or import."""
        authors = {step.edit_id: step.author for step in reversed(self.contents.history)}
        edits = [] if self.is_an_analysis else self.contents.edits_in(State.DONE)
        return [authors.get(edit.id, "") for edit in edits if is_correction(edit.change())]

    def rank(self, recording: Path) -> tuple[Tie, bool, bool, bool, float, float]:
        """The lowest is taken. The first rater's is named after the recording, or after a renaming still the oldest."""
        times_s = [step.at.timestamp() for step in self.contents.history] if self._readable else []
        begun_s = 0.0 if self.path.name == project_beside(recording).name else min(times_s, default=math.inf)
        is_corrected = not self._readable or self._correctors
        return self.tie, not self.is_settled, not is_corrected, not self.has_work, begun_s, -max(times_s, default=0.0)

    def describe(self) -> str:
        if not (contents := self._readable):
            return "it cannot be read"
        count, raters = len(self._correctors), ", ".join(dict.fromkeys(self._correctors))
        parts = [f"{count:,} edit{'s' * (count != 1)} by {raters}" if count else "no edits by a person"]
        parts += [f"last changed {step.at.astimezone():%Y-%m-%d %H:%M}" for step in contents.history[-1:]]
        tie = {Tie.CHANGED: "made when the file held something else", Tie.COPY: "of a copy of the recording"}
        return ", ".join([*parts, tie[self.tie]] if self.tie in tie else parts)


def project_beside(recording: Path) -> Path:
    return recording.with_name(recording.name + PROJECT_SUFFIX)


def find_projects(source: Source, also: Sequence[Path] = ()) -> list[Candidate]:
    """The projects tied to a recording, the one to take first. `also` are further places to look."""
    placed = {path.resolve() for path in (*placed_for(source.path), *also)}
    found = []
    for path in project_files(source.path, source.sha256, also):
        is_placed = path.resolve() in placed
        if _content_of(path) not in (source.sha256, None):
            tie = Tie.CHANGED
        else:
            tie = Tie.OWN if is_placed or not _is_of_a_copy(path, source) else Tie.COPY
        found.append(Candidate(path, tie))
    return sorted(found, key=lambda each: each.rank(source.path)) if len(found) > 1 else found


def project_files(recording: Path, sha256: str, also: Sequence[Path] = ()) -> list[Path]:
    """Those of `find_projects`, without opening any further than its recording's hash."""
    folder = recording.absolute().parent
    try:
        names = sorted(name for name in os.listdir(folder) if name.lower().endswith(PROJECT_SUFFIX))  # noqa: PTH208
    except OSError:
        names = []
    paths = placed_for(recording)
    paths += [path for path in (*also, *_recall(sha256)) if _content_of(path) in (sha256, None)]
    for path in (folder / name for name in names if not name.startswith(".")):
        # Of those that cannot be read, only the name tells.
        content = _content_of(path)
        if content == sha256 or (content is None and path.name.startswith(f"{recording.name} (")):
            paths.append(path)
    # A read-only project lives on in its copy.
    paths = [_copy_of(path) if _is_read_only(path) and _copy_of(path).is_file() else path for path in paths]
    return list({path.resolve(): path.absolute() for path in reversed(paths) if path.is_file()}.values())[::-1]


def share_a_file(path: Path, other: Path) -> bool:
    """As a WFDB header does with its signal file, and a folder with the recording in it."""
    ours, theirs = ([file for file in recording_files(each) if file.exists()] for each in (path, other))
    return any(one.samefile(another) for one in ours for another in theirs)


def paths_that_open(project: Project) -> list[Path]:
    """It and its recording's files; none for a project named by the user, which may be one of several."""
    recording = project.sources[0].path
    paths = [recording] if recording.is_dir() else recording_files(recording)
    return [project.path, *paths] if project.path.name in (project_beside(path).name for path in paths) else []


def remember_project(project: Project) -> None:
    """Note the project under its recording's content and place, so that moving or changing that loses no labels."""
    source = project.sources[0]
    with suppress(UserError):
        for key in (source.sha256, path_key(source.path)):
            if project.path not in (known := _recall(key)):
                with replacing(_index_dir() / key) as file:
                    file.write(b"\n".join(map(os.fsencode, [*known, project.path])))


def create_project(source: Source) -> tuple[Project, str]:
    """Beside the recording if that can be; else in the user's own folder, with a sentence that says so."""
    path, refusal = write_here_or_at_home(project_beside(source.path), Contents(sources=(source,)))
    return Project.open(path), f"{refusal} Your labels are kept in {path}." if refusal else ""


def open_for_editing(path: Path) -> tuple[Project, str]:
    """A read-only project is continued in a copy in the user's own folder, with a sentence that says so."""
    if not _is_read_only(path):
        copy = _copy_of(path)
        note = f"Edits made while {path.name} was read-only are not in it, but in {copy}." if copy.is_file() else ""
        return Project.open(path), note
    if not _copy_of(path).is_file():
        copy_project(path, _copy_of(path))
    return Project.open(_copy_of(path)), f"{path.name} is read-only, so your edits are kept in {_copy_of(path)}."


def _is_read_only(path: Path) -> bool:
    return path.is_file() and not (is_writable(path) and is_writable(path.absolute().parent))


def placed_for(recording: Path) -> list[Path]:
    """The project named after a file, and those that this user has opened for it."""
    return [project_beside(recording), *_recall(path_key(recording))]


def _copy_of(path: Path) -> Path:
    return own_projects_dir() / f"{path.stem}-{path_key(path)[:8]}{PROJECT_SUFFIX}"


def _index_dir() -> Path:
    return user_data_dir() / "project-index"


def _recall(key: str) -> list[Path]:
    try:
        return [Path(os.fsdecode(line)) for line in (_index_dir() / key).read_bytes().splitlines()]
    except (OSError, UnicodeError):
        return []


def _content_of(project: Path) -> str | None:
    """The hash of its recording, or None if that cannot be read."""
    try:
        status = project.stat()
        return _stored_hash(project, status.st_size, status.st_mtime_ns, status.st_ino)
    except (OSError, ValueError, UserError):
        return None


@lru_cache(maxsize=1 << 14)
def _stored_hash(project: Path, *stamp: int) -> str | None:
    """One row is read, and kept until the file changes: a batch asks about each project for every recording."""
    with opened_for_reading(project) as database:
        return (database.execute("SELECT sha256 FROM sources ORDER BY position").fetchone() or [None])[0]


def _is_of_a_copy(project: Path, source: Source) -> bool:
    """Its own recording is still there, unchanged, and is another file. One that was renamed or moved is not."""
    try:
        known, is_here = read_project_sources(project)[0], project.parent.resolve() == source.path.parent.resolve()
        theirs = known.as_found() if is_here else known.searched_for(project.parent)
    except (UserError, IndexError):
        return False
    return bool(theirs and theirs.sha256 == source.sha256 and not share_a_file(theirs.path, source.path))


def is_correction(change: Change) -> bool:
    if change.is_automatic or (change.runs_added and not change.clock):
        return False
    beats = [step.added.origin for step in change.tracks]
    spans = [span.origin for span in change.segments_added + change.segments_removed]
    by_a_person = any((origins != Origin.AUTO).any() for origins in beats) or set(spans) - {Origin.AUTO}
    return bool(by_a_person or change.clock or change.records)
