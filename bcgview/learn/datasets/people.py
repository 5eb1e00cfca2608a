"""Which recordings are one person's, so that nobody is on both sides of a split."""

from __future__ import annotations

import re
from collections.abc import Sequence
from pathlib import Path

_SHORTEST_TIME_STAMP = 9


def subject_codes(recordings: Sequence[tuple[Path, str]], people: str) -> list[str]:
    """For each project and its recording's hash. The code comes from a hash, so it gives no name away."""
    codes = {recording: recording for _, recording in recordings}
    met: dict[str, str] = {}
    for project, recording in recordings:
        key = {"recording": recording, "folder": str(project.parent), "prefix": _prefix(project)}[people]
        kept, merged = sorted((codes[met.setdefault(key, recording)], codes[recording]))
        codes = {each: kept if code == merged else code for each, code in codes.items()}
    return [f"S-{codes[recording][:8]}" for _, recording in recordings]


def _prefix(project: Path) -> str:
    """In Subject39_1526417507/1526417507.csv, only the folder names the person."""
    own, folders = (re.split(r"[_ .]", name)[0].casefold() for name in (project.name, project.parent.name))
    is_time_stamp = own.isdigit() and len(own) >= _SHORTEST_TIME_STAMP
    return folders if is_time_stamp and own in project.parent.name else own
