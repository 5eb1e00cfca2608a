"""A study: who is who, how its recordings are read, and whose project is whose. See docs/formats.md."""

from __future__ import annotations

import os
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Any

from bcgview.core.errors import UserError
from bcgview.io.project import PROJECT_SUFFIX
from bcgview.io.project.locations import project_beside
from bcgview.study.discovery import find_recordings
from bcgview.study.study_file import STUDY_FILE, Entry, Plan, Settings, locked, read_plan, write_plan

__all__ = ["SETTLED", "STUDY_FILE", "Entry", "Settings", "Study"]

SETTLED = "settled"


class Study:
    """Each edit is saved at once, on top of what the file holds at that moment, so a colleague's edits stay.

    Recordings are named by their path in the folder, with forward slashes. Methods raise UserError.
    """

    def __init__(self, folder: Path) -> None:
        """As its file has it, without looking for new recordings."""
        self.folder = folder.absolute()
        self._plan = read_plan(self.path)

    @classmethod
    def open(cls, folder: Path) -> Study:
        """Makes the study if there is none, and takes in the recordings that are new."""
        study = cls(folder)
        found = [study.name_of(path) for path in find_recordings(study.folder).values()]
        with study.editing() as plan:
            for name in found:
                plan.entries.setdefault(name, Entry(name))
        return study

    @property
    def path(self) -> Path:
        return self.folder / STUDY_FILE

    @property
    def entries(self) -> Mapping[str, Entry]:
        return self._plan.entries

    @property
    def settings(self) -> Settings:
        return self._plan.settings

    @property
    def raters(self) -> tuple[str, ...]:
        return self._plan.raters

    @property
    def facts(self) -> Mapping[str, Any]:
        """Further decisions about the whole study, as plain JSON values by name."""
        return self._plan.facts

    def name_of(self, path: Path) -> str:
        """A path as the file stores it: relative to the folder."""
        try:
            return Path(os.path.relpath(path, self.folder)).as_posix()
        except ValueError:  # It is on another drive.
            return path.absolute().as_posix()

    def recording(self, name: str) -> Path:
        return self.folder / name

    def projects(self, name: str) -> dict[str, Path]:
        """By rater, the first rater's first."""
        return {rater: self.folder / project for rater, project in self.entries[name].projects.items()}

    def settled(self, name: str) -> Path | None:
        return self.folder / settled if (settled := self.entries[name].settled) else None

    def truth(self, name: str) -> Path | None:
        """The project that figures, tables and training sets are taken from. None before detection."""
        return self.folder / project if (project := self.entries[name].truth_project) else None

    def all_projects(self, name: str) -> list[Path]:
        return [self.folder / project for project in self.entries[name].all_projects]

    def new_project_path(self, name: str, tag: str = "") -> Path:
        """A free name beside the recording. `tag` is a rater's name, or SETTLED."""
        first, tag = project_beside(self.recording(name)), "".join(each for each in tag if each.isalnum())
        path, number = first.with_stem(f"{first.stem} ({tag})") if tag else first, 1
        while os.path.lexists(path):
            number += 1
            path = first.with_name(f"{first.stem} ({f'{tag} {number}'.strip()}){PROJECT_SUFFIX}")
        return path

    def reload(self) -> None:
        self._plan = read_plan(self.path)

    @contextmanager
    def editing(self) -> Iterator[Plan]:
        """The file as it is now, to be changed in the block and saved after it. Others wait meanwhile."""
        with locked(self.path):
            before = read_plan(self.path) if self.path.exists() else self._plan
            plan = replace(before, entries=dict(before.entries), facts=dict(before.facts))
            yield plan
            if plan != before or not self.path.exists():
                write_plan(self.path, plan)
            self._plan = plan

    def edit(self, names: str | Iterable[str], **fields: Any) -> None:
        """Set fields of `Entry`, such as `subject`, for one recording or several."""
        with self.editing() as plan:
            for name in [names] if isinstance(names, str) else names:
                plan.entries[name] = replace(plan.entries.get(name, Entry(name)), **fields)

    def set_project(self, name: str, rater: str, project: Path) -> None:
        """The rater joins the study's raters."""
        with self.editing() as plan:
            entry, stored = plan.entries.get(name, Entry(name)), self.name_of(project)
            if owners := [other for other, theirs in entry.projects.items() if theirs == stored and other != rater]:
                raise UserError(f"{project.name} is {owners[0]}'s project. Open the recording again to get your own.")
            detected = "" if entry.detected == stored else entry.detected
            plan.entries[name] = replace(entry, projects={**entry.projects, rater: stored}, detected=detected)
            plan.raters = tuple(dict.fromkeys([*plan.raters, rater]))

    def set_settled(self, name: str, project: Path) -> None:
        """It becomes the truth."""
        self.edit(name, settled=self.name_of(project), truth="")

    def set_settings(self, **fields: Any) -> None:
        with self.editing() as plan:
            plan.settings = replace(plan.settings, **fields)

    def set_fact(self, key: str, value: Any) -> None:
        with self.editing() as plan:
            plan.facts[key] = value
