"""The study's file: readable JSON. What a later release or a person added to it is written back as it was."""

from __future__ import annotations

import hashlib
import json
import os
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field, fields
from functools import cached_property
from pathlib import Path
from typing import Any

from filelock import FileLock, Timeout

from bcgview.core.errors import UserError
from bcgview.core.recording import Role
from bcgview.io.atomic import replacing
from bcgview.io.settings import ImportSettings

STUDY_FILE = "bcgview-study.json"
FORMAT_VERSION = 1
_PATIENCE_S = 10


@dataclass(frozen=True)
class Entry:
    """Paths are relative to the study's folder. An empty text is unknown, or none."""

    recording: str
    subject: str = ""
    night: str = ""
    group: str = ""
    detected: str = ""
    """The project that no rater has taken yet."""
    projects: Mapping[str, str] = field(default_factory=dict)
    """By rater."""
    settled: str = ""
    truth: str = ""
    """The rater whose project is the truth. By default it is the settled one, or else the first rater's."""
    recipe: str = ""
    """That of the settings with which the study detected it."""
    other: Mapping[str, Any] = field(default_factory=dict)

    @property
    def person(self) -> str:
        """Equal for recordings of one person. One without a subject counts as a person of its own."""
        return self.subject or self.recording

    @property
    def all_projects(self) -> list[str]:
        return [*dict.fromkeys(filter(None, (self.settled, *self.projects.values(), self.detected)))]

    @property
    def truth_project(self) -> str:
        return self.projects.get(self.truth) or next(iter(self.all_projects), "")


@dataclass(frozen=True)
class Settings:
    """For the recordings that have no project yet."""

    detector: str = "auto"
    """Or a sensor profile."""
    params: Mapping[str, Any] = field(default_factory=dict)
    fs: float | None = None
    """For files that do not give their rate."""
    channels: tuple[str, ...] = ()
    time_column: str | None = None
    roles: Mapping[str, str] = field(default_factory=dict)
    variables: tuple[str, ...] = ()
    other: Mapping[str, Any] = field(default_factory=dict)
    senses: Mapping[str, str] = field(default_factory=dict)

    @cached_property
    def recipe(self) -> str:
        return hashlib.sha256(json.dumps(_stored(self), sort_keys=True).encode()).hexdigest()[:8]

    @property
    def reading(self) -> ImportSettings:
        roles = {name: Role(role) if role in list(Role) else Role.OTHER for name, role in self.roles.items()}
        return ImportSettings(self.fs, self.time_column, roles, self.variables, senses=self.senses)


@dataclass
class Plan:
    """All that the file holds."""

    settings: Settings = field(default_factory=Settings)
    raters: tuple[str, ...] = ()
    """Each of them is to review every recording."""
    entries: dict[str, Entry] = field(default_factory=dict)
    left_out: dict[str, Entry] = field(default_factory=dict)
    """Files that a person said are not part of the study."""
    facts: dict[str, Any] = field(default_factory=dict)


def stored_name(folder: Path, path: Path) -> str:
    """Relative to the study's folder. What lies outside keeps its whole path, since it does not move with it."""
    for base, file in ((folder, Path(os.path.normpath(path.absolute()))), (folder.resolve(), path.resolve())):
        if file.is_relative_to(base):
            return file.relative_to(base).as_posix()
    return file.as_posix()


def read_plan(path: Path) -> Plan:
    """Empty if there is no file."""
    try:
        return _plan_of(json.loads(path.read_text(encoding="utf-8-sig"), object_pairs_hook=_without_repeats))
    except (FileNotFoundError, NotADirectoryError):
        return Plan()
    except OSError as error:
        raise UserError(f"{path} cannot be read ({error.strerror}). Check the disk and your rights.") from None
    except json.JSONDecodeError as error:
        cause = f"line {error.lineno} is not valid JSON"
    except (UnicodeError, RecursionError):
        cause = "it is not JSON in UTF-8"
    except ValueError as error:
        cause = str(error)
    raise UserError(
        f"{path} cannot be used: {cause}. Mend it in a text editor, or move it away to make the study anew. "
        "The labels are not in it, and are safe."
    )


def write_plan(path: Path, plan: Plan) -> None:
    """A line for each recording."""
    head = {"format_version": FORMAT_VERSION, "settings": _stored(plan.settings), "raters": plan.raters, **plan.facts}
    head |= {"left_out": {name: _stored(each) for name, each in plan.left_out.items()}} if plan.left_out else {}
    lines = [f"  {_text(key)}: {_text(value)}," for key, value in head.items()]
    rows = ",\n".join(f"    {_text(name)}: {_text(_stored(entry))}" for name, entry in sorted(plan.entries.items()))
    with replacing(path) as file:
        # A file name that is no Unicode comes out as a JSON escape.
        file.write("\n".join(["{", *lines, '  "recordings": {', rows, "  }", "}\n"]).encode(errors="backslashreplace"))


@contextmanager
def locked(path: Path) -> Iterator[None]:
    """Where no lock can be made, writing either works without one or says why not."""
    lock = FileLock(path.with_name(f".{path.name}.lock"), timeout=_PATIENCE_S, mode=0o666)
    with suppress(OSError, NotImplementedError):
        try:
            lock.acquire()
        except Timeout:
            raise UserError(f"Someone else is saving {path.name}. Try again in a moment.") from None
    try:
        yield
    finally:
        lock.release()


def _text(value: Any) -> str:
    return json.dumps(value, ensure_ascii=False)


def _stored(item: Entry | Settings) -> dict[str, Any]:
    default = Entry("") if isinstance(item, Entry) else Settings()
    known = {key: value for key in _TYPES[type(item)] if (value := getattr(item, key)) != getattr(default, key)}
    return {**known, **item.other}


def _without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    if len(found := dict(pairs)) < len(pairs):
        keys = [key for key, _ in pairs]
        raise ValueError(f'it gives "{next(key for key in keys if keys.count(key) > 1)}" twice')
    return found


def _plan_of(content: Any) -> Plan:
    if not isinstance(content, dict) or type(version := content.pop("format_version", None)) is not int:
        raise ValueError('it has no "format_version"')
    if version > FORMAT_VERSION:
        raise UserError(f"{STUDY_FILE} was written by a later BCGView (format {version}). Update BCGView to open it.")
    settings = Settings(**_fields(Settings, content.pop("settings", {}), "settings"))
    raters = _checked(content.pop("raters", []), "tuple[str, ...]", "raters")
    entries = _entries_of(content.pop("recordings", None), "recordings")
    return Plan(settings, raters, entries, _entries_of(content.pop("left_out", {}), "left_out"), content)


def _entries_of(content: Any, where: str) -> dict[str, Entry]:
    listed = _checked(content, "Mapping[str, Any]", where)
    entries = {name: Entry(name, **_fields(Entry, each, name)) for name, each in listed.items()}
    for name, entry in entries.items():
        if entry.truth and entry.truth not in entry.projects:
            raise ValueError(f'the truth of "{name}" is "{entry.truth}", who has no project of it')
    return entries


_TYPES = {
    kind: {each.name: str(each.type) for each in fields(kind) if each.name not in ("recording", "other")}
    for kind in (Entry, Settings)
}


def _fields(kind: type[Entry | Settings], content: Any, where: str) -> dict[str, Any]:
    types, other = _TYPES[kind], dict(_checked(content, "Mapping[str, Any]", where))
    known = {key: _checked(other.pop(key), types[key], f'{key}" of "{where}') for key in types if key in other}
    return known | {"other": other}


def _checked(value: Any, annotation: str, where: str) -> Any:
    if value is None and annotation.endswith("None"):
        return None
    if annotation.startswith("str"):
        wanted, fits = "a text in quotes", isinstance(value, str)
    elif annotation.startswith("float"):
        wanted, fits = "a number above 0", type(value) in (int, float) and 0 < value < float("inf")
    elif annotation.startswith("tuple"):
        wanted, fits = "a list of texts", isinstance(value, list) and all(isinstance(each, str) for each in value)
    else:
        wanted = "names with their values, in braces"
        fits = isinstance(value, dict) and ("Any" in annotation or all(isinstance(v, str) for v in value.values()))
    if not fits:
        raise ValueError(f'"{where}" must be {wanted}')
    return tuple(value) if isinstance(value, list) else value
