"""Which projects a training set is taken from: of a study, only each recording's truth."""

from __future__ import annotations

import os
from collections import Counter
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

from bcgview.analysis.raters import last_mark_s, unsettled_s
from bcgview.core.errors import UserError
from bcgview.core.labels import Labels
from bcgview.core.progress import Progress
from bcgview.core.segments import Segment, SegmentKind, Segments
from bcgview.io.project import PROJECT_SUFFIX, read_project_sources
from bcgview.io.project.locations import Candidate, Tie
from bcgview.study.study import STUDY_FILE, Study

_AROUND_DISAGREEMENT_S = 0.4


class Truth(NamedTuple):
    path: Path
    name: str = ""
    """Its path from the folder that holds all the projects, which tells it from each of the others."""
    subject: str = ""
    """Equal for one person's, if a study says who that is."""


def choose_projects(paths: Sequence[Path], progress: Progress) -> tuple[list[Truth], list[str], list[str]]:
    """Of one recording's, the better claim comes first. Also what was left out, and warnings.

    A project that is named by itself is taken even if its study has another truth.
    """
    found = _projects_in(paths)
    named = {path.resolve() for path in paths}
    subjects: dict[Path, str] = {}
    truth_of: dict[Path, Path] = {}
    unsettled: list[str] = []
    given, left_out = set(found), []
    for study in _studies_about(paths, found, progress):
        is_whole = any(study.folder.resolve().is_relative_to(path) for path in named)
        for name, entry in (*study.entries.items(), *study.left_out.items()):
            projects = [(study.folder / each).resolve() for each in entry.all_projects]
            truth = (study.folder / entry.truth_project).resolve()
            if not projects or not (is_whole or given.intersection(projects)):
                continue
            subjects |= dict.fromkeys(projects, entry.subject and f"{study.folder}: {entry.subject}")
            if name in study.left_out:
                found = [each for each in found if each in named or each not in projects]
                continue
            truth_of |= dict.fromkeys(projects, truth)
            if truth not in given and (is_whole or given.intersection(projects) - named):
                found.append(truth)
            if len(entry.projects) > 1 and not (entry.settled or entry.truth or named.intersection(projects)):
                unsettled.append(name)
    root = None
    with suppress(ValueError):  # On several drives.
        root = Path(os.path.commonpath([path.parent for path in found]))

    def name_of(path: Path) -> str:
        return path.relative_to(root).as_posix() if root and path.is_relative_to(root) else str(path)

    taken = []
    for path in found:
        if path in named or truth_of.get(path, path) == path:
            taken.append(path)
        else:
            left_out.append(f"{name_of(path)}: The study's truth is {name_of(truth_of[path])}.")
    more = f" and {len(unsettled) - 1} more" * (len(unsettled) > 1)
    notes = [f"The raters of {name}{more} have not settled, so the first one's labels are taken." for name in unsettled]
    ranked, settled_in = _by_claim(taken, set(truth_of.values()), progress)
    overruled = {path: settled for path, settled in settled_in.items() if path not in named}
    left_out += [f"{name_of(path)}: It was settled in {name_of(settled)}." for path, settled in overruled.items()]
    ranked = [path for path in ranked if path not in overruled]
    return [Truth(path, name_of(path), subjects.get(path, "")) for path in ranked], left_out, notes[:1]


def without_unsettled(labels: Labels) -> tuple[Labels, int]:
    """A disagreement that is still open is no truth: it is treated as unreadable. Also how many there are."""
    times_s = [time_s for track in labels.known_tracks() for time_s in unsettled_s(labels, track, last_mark_s(labels))]
    reach_s = _AROUND_DISAGREEMENT_S
    spans = {Segment(time_s - reach_s, time_s + reach_s, SegmentKind.UNREADABLE) for time_s in times_s}
    return replace(labels, segments=Segments([*labels.segments, *spans])) if spans else labels, len(times_s)


def _projects_in(paths: Sequence[Path]) -> list[Path]:
    """The given projects, and those in and below the given folders, each once."""
    projects: list[Path] = []
    for path in paths:
        if not path.exists():
            raise UserError(f"{path} does not exist. Give a project ({PROJECT_SUFFIX}) or a folder of projects.")
        if not path.is_dir() and path.suffix.lower() != PROJECT_SUFFIX:
            raise UserError(
                f"{path.name} is not a project. Open it in BCGView, label it, and give its {PROJECT_SUFFIX}."
            )
        found = sorted(path.rglob(f"[!.]*{PROJECT_SUFFIX}")) if path.is_dir() else [path]
        if not (found or (path / STUDY_FILE).is_file()):
            raise UserError(f"{path} holds no projects. They end in {PROJECT_SUFFIX}.")
        projects += found
    return list(dict.fromkeys(project.resolve() for project in projects))


def _studies_about(paths: Sequence[Path], projects: Sequence[Path], progress: Progress) -> list[Study]:
    """Brought up to date, so that a project that was copied in is not taken beside its recording's truth."""
    folders = {path.resolve() for path in paths} | {folder for project in projects for folder in project.parents}
    return [Study.open(folder, progress) for folder in sorted(folders) if (folder / STUDY_FILE).is_file()]


def _by_claim(projects: Sequence[Path], truths: set[Path], progress: Progress) -> tuple[list[Path], dict[Path, Path]]:
    """One recording's go in the order that every command follows. Also, for those that give way, the settled one."""
    sources = {}
    for path in projects:
        progress(1.0)
        with suppress(UserError, IndexError):
            sources[path] = read_project_sources(path)[0]
    shared = Counter(source.sha256 for source in sources.values())
    rivals = [path for path, source in sources.items() if shared[source.sha256] > 1]
    ranks, settled = {}, set()
    for path in rivals:
        progress(1.0)
        project = Candidate(path, Tie.OWN)
        ranks[path] = (path not in truths, project.rank(sources[path].path))
        settled |= {path} if project.is_settled else set()
    rivals.sort(key=ranks.__getitem__)
    best = {sources[path].sha256: path for path in reversed(rivals)}
    settled_in = {path: first for path in rivals if (first := best[sources[path].sha256]) in settled - {path}}
    in_order, places = iter(rivals), set(rivals)
    return [next(in_order) if path in places else path for path in projects], settled_in
