"""The lines of Arduino's Serial Plotter: values, bare or labelled, with spaces, tabs or commas between them."""

from __future__ import annotations

import json
import math
import re
from contextlib import suppress
from typing import NamedTuple

from bcgview.core.errors import UserError
from bcgview.io.live_layout import Layout

DESCRIPTION_MARK = b"#bcgview-1 "
"""Starts the line in which `bcgview record --forward` describes its channels."""

_LONGEST_LINE = 4096
_MOST_FIELDS = 64
_LARGEST_VALUE = 1e19
_NUMBER = re.compile(r"[+-]?(?:\d+\.?\d*|\.\d+)(?:[eE][+-]?\d{1,2})?", re.ASCII)
_NO_VALUE = frozenset(("nan", "-nan", "inf", "-inf", "ovf"))
_LINE_END = re.compile(rb"[\r\n]+")


class Line(NamedTuple):
    labels: tuple[str, ...]
    """Empty for a bare value."""
    values: tuple[float, ...]
    texts: tuple[str, ...]
    """The values as they were written."""


class LineParser:
    """Takes bytes in pieces of any size. What is no sample is dropped and counted. The first line may have lost its
    start, so it is dropped too, but that is no fault of the rig."""

    def __init__(self) -> None:
        self.dropped = 0
        self.headers: dict[int, tuple[str, ...]] = {}
        """The latest line of names of each length."""
        self.described: Layout | None = None
        self._rest = b""
        self._is_whole = False

    def restart(self) -> None:
        """After a break in the stream."""
        self.dropped += bool(self._rest)
        self._rest, self._is_whole = b"", False

    def feed(self, data: bytes) -> list[Line]:
        *ended, self._rest = _LINE_END.split(self._rest + data)
        lines = []
        for raw in ended:
            is_whole, self._is_whole = self._is_whole, True
            if not raw.strip():
                continue
            line = _parse(raw) if is_whole and len(raw) <= _LONGEST_LINE else None
            if line:
                lines.append(line)
            elif len(raw) > _LONGEST_LINE or not self._take_as_words(raw):
                self.dropped += is_whole or len(raw) > _LONGEST_LINE
        if len(self._rest) > _LONGEST_LINE:
            self._rest, self._is_whole = self._rest[-1:], False
        return lines

    def _take_as_words(self, raw: bytes) -> bool:
        """Is it a description, a comment or a header?"""
        if raw.startswith(DESCRIPTION_MARK):
            with suppress(ValueError, TypeError, KeyError, OverflowError, RecursionError, UserError):
                self.described = Layout.from_fields(json.loads(raw[len(DESCRIPTION_MARK) :]))
                return True
            return False
        if raw.startswith(b"#"):
            return True
        names = tuple(name.rstrip(":") for name in _split(_text(raw)))
        if not 0 < len(names) <= _MOST_FIELDS or not all(name[:1].isalpha() and ":" not in name for name in names):
            return False
        known = self.headers.get(len(names)) == names
        self.headers[len(names)] = names
        # Words alone may be a greeting or noise as well, so they count as dropped until they are repeated.
        return known


def decimals_of(text: str) -> int:
    """How many decimal places a value was written with."""
    digits, _, exponent = text.lower().partition("e")
    return max(len(digits.partition(".")[2]) - int(exponent or 0), 0)


def _text(raw: bytes) -> str:
    """Empty unless it is all printable."""
    text = raw.decode(errors="replace").strip()
    return text if "\ufffd" not in text and text.replace("\t", " ").isprintable() else ""


def _split(text: str) -> list[str]:
    """A label may hold spaces if commas or tabs part the fields, or if it stands alone and ends in a unit."""
    if ":" in text:
        text = re.sub(r" *: *", ":", text)
    pieces = [piece.strip() for piece in text.replace("\t", ",").split(",")]
    are_fields = all(piece.count(":") <= 1 and (" " not in piece or piece[0].isalpha()) for piece in pieces)
    if are_fields and (len(pieces) > 1 or re.search(r"[\])]:\S+$", text)):
        return pieces[:-1] if not pieces[-1] else pieces if "\t" not in text else list(filter(None, pieces))
    return text.replace(",", " ").split()


def _parse(raw: bytes) -> Line | None:
    fields = _split(_text(raw))
    if not 0 < len(fields) <= _MOST_FIELDS or fields[0].startswith("#"):
        return None
    labels, values, texts = [], [], []
    for field in fields:
        label, _, text = field.rpartition(":")
        if _NUMBER.fullmatch(text) and abs(value := float(text)) < _LARGEST_VALUE:
            values.append(value)
        elif text.lower() in _NO_VALUE:
            values.append(math.nan)
        else:
            return None
        labels.append(label)
        texts.append(text)
    return Line(tuple(labels), tuple(values), tuple(texts))
