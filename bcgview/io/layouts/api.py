"""How a reader is declared, and what it gives back."""

from __future__ import annotations

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from datetime import datetime

from numpy.typing import ArrayLike

from bcgview.core.errors import UserError
from bcgview.io.layouts.file import File


@dataclass(frozen=True, eq=False)
class Trace:
    """Evenly spaced samples. A missing one is NaN."""

    name: str
    samples: ArrayLike
    fs: float | None
    """None asks the user."""
    unit: str = ""
    role: str | None = None
    """ "ecg", "bcg" or "other". None leaves it to the name."""
    start_s: float = 0.0


@dataclass(frozen=True, eq=False)
class Contents:
    traces: Sequence[Trace]
    start_time: datetime | None = None
    comments: Sequence[tuple[float, str]] = ()
    """Seconds from the start, and text."""


@dataclass(frozen=True, eq=False)
class BeatList:
    times_s: ArrayLike
    start_time: datetime | None = None
    """The wall clock at 0 s."""
    run_starts_s: Sequence[float] = ()
    """If the times are sums of intervals: the first beat of each unbroken run."""


Read = Callable[[File], Contents | BeatList]


@dataclass(frozen=True)
class Signature:
    """Plain data, so that the app can tell whose file it is without running a lab's code."""

    name: str
    text: str
    magic: str
    """A pattern of bytes, as Latin-1."""
    variables: Sequence[str]
    suffixes: Sequence[str]
    lists_beats: bool

    def fits(self, file: File) -> bool:
        if not (self.text or self.magic or self.variables):
            return file.path.suffix.lower() in self.suffixes
        return bool(
            (not self.magic or re.match(self.magic.encode("latin-1"), file.first_bytes, re.DOTALL))
            and (not self.text or re.search(self.text, file.first_text, re.MULTILINE))
            and (not self.variables or file.variable_names.issuperset(self.variables))
        )


@dataclass(frozen=True, eq=False)
class Reader:
    signature: Signature
    read: Read


def reader(
    name: str,
    *,
    text: str = "",
    magic: bytes = b"",
    variables: Sequence[str] = (),
    suffixes: Sequence[str] = (),
    lists_beats: bool = False,
) -> Callable[[Read], Reader]:
    """A file is the reader's if all of `text`, `magic` and `variables` fit; with none of them, if its suffix does."""
    if not isinstance(name, str) or not name.strip() or not name.isprintable():
        raise UserError('A reader needs a name, as in @reader("Bed logger", text="^BEDLOG").')
    if isinstance(variables, str) or not all(re.fullmatch(r"\.\w+", suffix) for suffix in suffixes):
        raise UserError('Give variables and suffixes as lists, and each suffix with its dot, as in suffixes=[".log"].')
    if isinstance(magic, str):
        raise UserError('Give magic as bytes, as in magic=b"BED1".')
    claims_all = (text and re.search(text, "")) or (magic and re.match(magic, b""))
    if claims_all or not (text or magic or variables or suffixes):
        raise UserError(f'"{name}" would take every file. Give it a text, magic, variables or suffixes of its own.')
    endings = [suffix.lower() for suffix in suffixes]
    signature = Signature(name, text, magic.decode("latin-1"), list(map(str, variables)), endings, bool(lists_beats))
    return lambda read: Reader(signature, read)
