"""The guard behind every writer: a command replaces its own earlier, unchanged output, and the rest only if forced.

What was written is known from digests: one record for each path in the user's data folder, and those that a folder
of results carries with it. Where there is none, the file's content must show that a machine made it.
"""

from __future__ import annotations

import hashlib
import json
import os
import time
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from bcgview.core.errors import UserError
from bcgview.io.atomic import before_replacing, is_stream, replacing
from bcgview.io.own_output import Holding, Recogniser, holding_of, read_json
from bcgview.io.readers import recording_files
from bcgview.io.windows_paths import check_name
from bcgview.paths import user_data_dir

Identity = tuple[int, int] | Path

_DIGESTS_KEY = "outputs"
_DIGESTS_KEPT = 3
"""The record is made before the file is renamed, so after a kill the file may be an earlier one."""
_RECORDS_KEPT_S = 2 * 365 * 24 * 3600
_MOST_NAMED = 12


class RefusalError(UserError):
    """Files are in the way that `--force`, or a person's word in the window, would replace."""

    def __init__(self, causes: Mapping[Path, str]) -> None:
        self.causes = dict(causes)
        one = len(causes) == 1
        super().__init__(
            f"{self.findings()}{' ' if one else chr(10)}Choose another name or folder, move {'it' if one else 'them'} "
            f"away, or add --force to overwrite {'it' if one else 'them'}."
        )

    def __reduce__(self) -> tuple[type[RefusalError], tuple[dict[Path, str]]]:
        return RefusalError, (self.causes,)

    def findings(self) -> str:
        lines = [f"{path} exists already, and {cause}." for path, cause in self.causes.items()]
        more = [f"So do {len(lines) - _MOST_NAMED} more files."] if len(lines) > _MOST_NAMED else []
        return "\n".join(lines[:_MOST_NAMED] + more)

    def may_be_confirmed(self) -> bool:
        """One click must not cost a recording or a project."""
        return not any(holding_of(path) in (Holding.RECORDING, Holding.PROJECT) for path in self.causes)


@dataclass(frozen=True)
class Guard:
    """Call `check` before the long work, and write inside `writing`."""

    command: str
    targets: Mapping[Path, Recogniser]
    """All that the command may write or delete, each with the test of whether it is plainly that command's output."""
    inputs: frozenset[Identity] = frozenset()
    """From `inputs_of`. These are not replaced even by force."""
    force: bool = False
    carried: Mapping[Path, str] = field(default_factory=dict)
    """From `carried_by`."""
    orphaned: frozenset[Path] = frozenset()
    """Targets made from a source that this run lacks. If they hold a person's labels, being unchanged is not enough."""

    def check(self) -> None:
        check_all([self])

    @contextmanager
    def writing(self) -> Iterator[None]:
        """Checks again, since the work took time, and records each target that is written in the block."""
        self.check()
        resolved = {path.resolve() for path in self.targets}

        def record(partial: Path, target: Path) -> None:
            if target.resolve() in resolved:
                _record(target, f"{digest_of(partial)} {self.command}")

        previous = before_replacing.set(record)
        try:
            yield
        finally:
            before_replacing.reset(previous)

    def causes(self) -> dict[Path, str]:
        """Why each file that is in the way needs force. Raises UserError where force is no way out."""
        found = {}
        for path in self.targets:
            try:
                if cause := self._cause(path):
                    found[path] = cause
            except OSError as error:
                if not self.force and os.path.lexists(path):
                    found[path] = f"cannot be read to see what it holds ({error.strerror})"
        return found

    def _cause(self, path: Path) -> str:
        check_name(path)
        if path.is_dir():
            raise UserError(f"{path} is a folder, and a file must be written there. Move it, or choose another name.")
        if not path.is_file():
            return ""
        if _identity(path) in self.inputs:
            raise UserError(
                f"{path} is the recording itself, or another input of this run, and nothing may overwrite that. "
                "Choose another name or folder."
            )
        if self.force or is_stream(path) or not path.stat().st_size:
            return ""
        records, carried = _records(path), self.carried.get(path)
        digest = digest_of(path) if records or carried else ""
        if digest == carried or f"{digest} {self.command}" in records:
            would_lose = path in self.orphaned and holding_of(path) is Holding.HUMAN_LABELS
            return "holds a person's labels, from a project that this run does not use" if would_lose else ""
        if (records or carried) and not any(record.startswith(digest) for record in records):
            return "has been changed since BCGView wrote it"
        if self.targets[path](path):
            return ""
        holding = holding_of(path)
        return f"is no unchanged output of {self.command}" if holding is Holding.OTHER else holding.value


def check_all(guards: Iterable[Guard]) -> None:
    """One refusal names all that `--force` would cost."""
    if causes := {path: cause for guard in guards for path, cause in guard.causes().items()}:
        raise RefusalError(causes)


def inputs_of(paths: Iterable[Path | None]) -> frozenset[Identity]:
    """The files behind these paths under whatever name or link, with all the files of each recording."""
    found = set()
    for path in filter(None, paths):
        files = [path]
        with suppress(OSError, UserError):
            files += recording_files(path)
        for file in files:
            with suppress(OSError):
                found.add(_identity(file))
    return frozenset(found)


def with_digests(content: Mapping[str, Any], own_name: str, files: Iterable[Path]) -> dict[str, Any]:
    """For a folder's JSON file: its content, with the digests of that content and of the other files."""
    digests = {path.name: digest_of(path) for path in files if path.name != own_name and path.is_file()}
    return {**content, _DIGESTS_KEY: digests | {own_name: _digest_of_content(content)}}


def carried_by(path: Path) -> dict[Path, str]:
    """The digests that `with_digests` put into a JSON file. They hold wherever its folder goes, and for any user."""
    content = read_json(path)
    digests = content.pop(_DIGESTS_KEY, None)
    if not isinstance(digests, dict):
        return {}
    if digests.get(path.name) == _digest_of_content(content):
        digests[path.name] = digest_of(path)
    return {path.parent / name: str(digest) for name, digest in digests.items()}


def _digest_of_content(content: Mapping[str, Any]) -> str:
    return hashlib.sha256(json.dumps(content).encode()).hexdigest()


def digest_of(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def _identity(path: Path) -> Identity:
    status = path.stat()
    # Some network drives number no files.
    return (status.st_dev, status.st_ino) if status.st_ino else path.resolve()


def _record_path(path: Path) -> Path:
    """A file for each path needs no lock between workers, and its name gives no patient away."""
    return user_data_dir() / "outputs" / hashlib.sha256(os.fsencode(os.path.normcase(path.resolve()))).hexdigest()[:32]


def _records(path: Path) -> list[str]:
    try:
        return _record_path(path).read_text(encoding="ascii").splitlines()
    except (OSError, UnicodeError):
        return []


def _record(path: Path, line: str) -> None:
    """Without a home to write to, the command still does its work."""
    file, lines = _record_path(path), [*(each for each in _records(path) if each != line), line]
    with suppress(UserError), replacing(file) as stream:
        stream.write("\n".join(lines[-_DIGESTS_KEPT:]).encode())
    if file.name.startswith("00"):
        with suppress(OSError):
            for old in file.parent.iterdir():
                if time.time() - old.stat().st_mtime > _RECORDS_KEPT_S:
                    old.unlink()
