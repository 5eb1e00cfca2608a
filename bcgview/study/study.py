"""A study: who is who, how its recordings are read, and whose project is whose. See docs/formats.md."""

from __future__ import annotations

import os
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Any

from bcgview.core.errors import UserError
from bcgview.core.progress import Progress, no_progress
from bcgview.io.project import PROJECT_SUFFIX
from bcgview.io.project.access import is_writable
from bcgview.io.project.locations import project_beside
from bcgview.io.readers import naming, recording_suffixes
from bcgview.study.cache import Cache
from bcgview.study.intake import look_through
from bcgview.study.people import read_people, with_people
from bcgview.study.study_file import STUDY_FILE, Entry, Plan, Settings, locked, read_plan, stored_name, write_plan

__all__ = ["SETTLED", "STUDY_FILE", "Entry", "Settings", "Study"]

SETTLED = "settled"


class Study:
    """Each edit is saved at once, on top of what the file holds at that moment, so a colleague's edits stay.

    Recordings are named by their path in the folder, with forward slashes. Methods raise UserError.
    """

    def __init__(self, folder: Path) -> None:
        """As its file has it, without looking for new recordings."""
        if not folder.is_dir():
            raise UserError(f"{folder} is not a folder. Give the folder that holds the recordings.")
        self.folder = Path(os.path.normpath(folder.absolute()))
        self.cache = Cache(self.folder)
        self._plan = read_plan(self.path)

    @classmethod
    def open(cls, folder: Path, progress: Progress = no_progress) -> Study:
        """Makes the study if there is none, and takes in what is new."""
        study = cls(folder)
        study.update(progress)
        return study

    @classmethod
    def holding(cls, recording: Path) -> Study | None:
        """The nearest study that lists a recording."""
        for folder in recording.absolute().parents:
            if (folder / STUDY_FILE).is_file() and (study := cls(folder)).name_of(recording) in study.entries:
                return study
        return None

    def update(self, progress: Progress = no_progress, elsewhere: Path | None = None) -> None:
        """Take in new recordings and projects, also the projects in the folder `elsewhere`."""
        if self.path.exists():
            self.reload()
        news = look_through(self.folder, self._plan, self.cache, progress, elsewhere)
        if not (news.recordings or self.entries or self.path.exists()):
            raise UserError(f"{self.folder} holds no recordings. They end in {', '.join(recording_suffixes())}.")
        if is_writable(self.folder):
            with self.editing() as plan:
                news.enter_into(plan, self.folder)
        else:
            plan = replace(self._plan, entries=dict(self.entries))
            news.enter_into(plan, self.folder)
            self._plan = plan
        self.cache.save()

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
        """Those who were asked, and then all others who have a project."""
        others = (rater for entry in self.entries.values() for rater in entry.projects)
        return tuple(dict.fromkeys([*self._plan.raters, *others]))

    @property
    def asked_raters(self) -> tuple[str, ...]:
        """Each of them is to review every recording."""
        return self._plan.raters

    @property
    def left_out(self) -> Mapping[str, Entry]:
        return self._plan.left_out

    @property
    def facts(self) -> Mapping[str, Any]:
        """Further decisions about the whole study, as plain JSON values by name."""
        return self._plan.facts

    def name_of(self, path: Path) -> str:
        return stored_name(self.folder, path)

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
            plan = replace(
                before, entries=dict(before.entries), left_out=dict(before.left_out), facts=dict(before.facts)
            )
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
        with self.editing() as plan:
            entry, stored = plan.entries.get(name, Entry(name)), self.name_of(project)
            if owners := [other for other, theirs in entry.projects.items() if theirs == stored and other != rater]:
                raise UserError(f"{project.name} is {owners[0]}'s project. Open the recording again to get your own.")
            detected = "" if entry.detected == stored else entry.detected
            plan.entries[name] = replace(entry, projects={**entry.projects, rater: stored}, detected=detected)

    def set_settled(self, name: str, project: Path) -> None:
        """It becomes the truth."""
        self.edit(name, settled=self.name_of(project), truth="")

    def import_people(self, table: Path) -> str:
        """Subjects, nights and groups. Gives a sentence on what was taken."""
        rows = read_people(table)
        with self.editing() as plan, naming(table):
            changed, note = with_people(plan.entries, rows)
            plan.entries.update(changed)
        return note

    def set_raters(self, raters: Iterable[str]) -> None:
        with self.editing() as plan:
            plan.raters = tuple(dict.fromkeys(filter(None, map(str.strip, raters))))

    def leave_out(self, names: Iterable[str]) -> None:
        """Their files stay, and so does what was said about them, for `bring_back`."""
        with self.editing() as plan:
            plan.left_out |= {name: plan.entries.pop(name) for name in names if name in plan.entries}

    def bring_back(self) -> None:
        with self.editing() as plan:
            plan.entries, plan.left_out = plan.entries | plan.left_out, {}

    def set_settings(self, **fields: Any) -> None:
        with self.editing() as plan:
            plan.settings = replace(plan.settings, **fields)

    def set_fact(self, key: str, value: Any) -> None:
        with self.editing() as plan:
            plan.facts[key] = value
