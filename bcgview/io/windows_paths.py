"""The paths that Windows mistakes for something else, or refuses with a misleading error."""

from __future__ import annotations

import re
import sys
from pathlib import Path, PureWindowsPath

from bcgview.core.errors import UserError

_DEVICE = re.compile(r"(con|prn|aux|nul|conin\$|conout\$|(com|lpt)[1-9¹²³]) *(\..*)?", re.IGNORECASE)
_FORBIDDEN = re.compile(r'[<>:"|?*\x00-\x1f]')
_LONGEST_PATH = 259
_DRAFT_NAME_LETTERS = 50
"""A file is first written under a name of its own, beside its target."""


def check_name(path: Path) -> None:
    """Before writing. Windows takes nul.csv for a device, and 22:30.csv for a hidden stream of the file 22."""
    if sys.platform != "win32":
        return
    place = PureWindowsPath(path)
    if str(place).upper() in ("NUL", "CON"):  # Named alone, the device is what is meant.
        return
    for name in place.parts[bool(place.anchor) :]:
        if device := _DEVICE.fullmatch(name):
            raise UserError(f'{path} cannot be written: Windows keeps "{device[1]}" for a device. Choose another name.')
        if letter := _FORBIDDEN.search(name):
            raise UserError(f"{path} cannot be written: Windows allows no {letter[0]!r} in a name. Choose another.")


def length_problem(path: Path) -> str:
    """Why a write may have failed, or "". Long paths can be switched on, so none is refused beforehand."""
    if sys.platform != "win32":
        return ""
    path = path.absolute()
    letters = len(str(path.parent)) + max(len(path.name) + 1, _DRAFT_NAME_LETTERS)
    if letters <= _LONGEST_PATH:
        return ""
    return f" Its path may be too long, as Windows allows {_LONGEST_PATH} letters: use shorter names or fewer folders."
