"""`bcgview info`."""

from __future__ import annotations

import json
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import typer

from bcgview.cli.options import ChannelOption, FileArgument, FsOption, JsonOption, about_file, load_recording
from bcgview.core.timetext import format_duration, format_time

if TYPE_CHECKING:
    from bcgview.core.recording import Recording

_GAPS_LISTED = 10


def command(
    file: FileArgument, as_json: JsonOption = False, fs: FsOption = None, channel: ChannelOption = None
) -> None:
    """Show a recording's length, gaps and channels."""
    recording = load_recording(file, fs)
    with about_file(file):  # Here --channel narrows the list, and gives no roles.
        named = tuple(map(recording.channel, dict.fromkeys(channel or ())))
    recording = replace(recording, channels=named or recording.channels)
    typer.echo(json.dumps(_facts(recording), indent=2) if as_json else "\n".join(_lines(recording)))


def _facts(recording: Recording) -> dict[str, Any]:
    from bcgview.io.text.moments import UNKNOWN_DATE

    start = recording.start_time
    return {
        "duration_s": round(recording.duration_s, 6),
        "start_time": start and start.isoformat().removeprefix(f"{UNKNOWN_DATE}T"),
        "simulated": recording.simulated,
        "gaps": recording.gaps.round(6).tolist(),
        "channels": [
            {"name": each.name, "role": each.role, "fs": each.fs, "samples": len(each.samples), "unit": each.unit}
            | ({"sense": each.sense} if each.sense else {})
            for each in recording.channels
        ],
        "notes": recording.notes,
    }


def _lines(recording: Recording) -> list[str]:
    from bcgview.io.text.moments import start_text

    gaps, start = recording.gaps, recording.start_time
    spans = [f"{format_time(start_s, 3)} to {format_time(end_s, 3)}" for start_s, end_s in gaps[:_GAPS_LISTED]]
    if len(gaps) > _GAPS_LISTED:
        spans.append(f"and {len(gaps) - _GAPS_LISTED} more")
    width = max(len(each.name) for each in recording.channels)
    return [
        f"Length    {format_duration(recording.duration_s)}{' (simulated)' if recording.simulated else ''}",
        f"Start     {start_text(start) if start else 'unknown'}",
        f"Gaps      {', '.join(spans) or 'none'}",
        "Channels",
        *(
            f"  {each.name:{width}}  {each.sense or each.role:5}  {each.fs:g} Hz  "
            + f"{len(each.samples)} samples  {each.unit}".rstrip()
            for each in recording.channels
        ),
    ]
