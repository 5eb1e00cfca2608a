"""What a reader gives, as a decoded recording."""

from __future__ import annotations

import math
from datetime import datetime
from pathlib import Path
from typing import Any

import numpy as np

from bcgview.core.progress import Progress, part_of
from bcgview.core.recording import Channel, Role
from bcgview.core.timetext import format_time
from bcgview.io import limits
from bcgview.io.formats.base import Decoded, NoSignalError
from bcgview.io.layouts.catalog import KnownLayout
from bcgview.io.roles import leaves_role_open, propose_roles, role_by_name, unique_names
from bcgview.io.spool import Spools

_COMMENTS_LISTED = 5


def decode(layout: KnownLayout, path: Path, spools: Spools, progress: Progress) -> Decoded:
    if layout.signature.lists_beats:
        raise NoSignalError("It lists beats but holds no signal. Open the recording first, then import it as labels.")
    answer = layout.read(path, spools, part_of(progress, 0, 0.9))
    limits.check_channel_count(len(answer.arrays))
    fields, notes = answer.fields, answer.fields["notes"]
    traces: list[tuple[Any, ...]] = []
    for name, trace, samples in zip(
        unique_names(trace[0] for trace in fields["traces"]), fields["traces"], answer.arrays, strict=True
    ):
        progress(0.9)
        if np.isfinite(samples).any():
            traces.append((name, *trace[1:], samples if spools.holds(samples) else spools.stored(samples)))
        else:
            notes.append(f'The channel "{name}" holds no samples and was left out.')
    if not traces:
        raise NoSignalError("It holds no signal. Export it again, with its channels.")
    open_names = [name for name, _, _, role, *_ in traces if not role]
    is_bcg_stated = any(role == Role.BCG for _, _, _, role, *_ in traces)
    proposed = [role_by_name(name) or Role.OTHER for name in open_names] if is_bcg_stated else propose_roles(open_names)
    roles = dict(zip(open_names, proposed, strict=True))
    guessed = set(filter(leaves_role_open, open_names))
    channels = tuple(
        Channel(
            name,
            Role(role or roles[name]),
            math.nan if fs is None else fs,
            samples,
            unit,
            start_s,
            None,
            name in guessed,
        )
        for name, fs, unit, role, start_s, samples in traces
    )
    comments = tuple(sorted((time_s, " ".join(text.split())) for time_s, text in fields["comments"] if text.strip()))
    if comments:
        listed = ", ".join(f'"{text[:60]}" at {format_time(time_s)}' for time_s, text in comments[:_COMMENTS_LISTED])
        more = f" and {len(comments) - _COMMENTS_LISTED} more" if len(comments) > _COMMENTS_LISTED else ""
        notes.append(f"Comments in the file: {listed}{more}.")
    start_time = datetime.fromisoformat(fields["start_time"]) if fields["start_time"] else None
    return Decoded(channels, start_time, notes=tuple(notes), reader=layout.name, comments=comments)
