"""`bcgview info`."""

from __future__ import annotations

import json
import sys
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import typer

from bcgview.cli.options import (
    ChannelOption,
    FileArgument,
    FsOption,
    JsonOption,
    about_file,
    progress_bar,
    require_signal,
    say_notes,
    with_plugin_details,
)
from bcgview.core.timetext import format_duration, format_time

if TYPE_CHECKING:
    from bcgview.core.recording import Recording
    from bcgview.io.formats.base import Decoded

_GAPS_LISTED = 10
_RATE_WORDS = {
    "given": "as given with --fs",
    "guess": 'a guess, from the column "{}"; --fs overrules it',
    "time column": 'from the column "{}"',
    "file": "as the file states it",
}


def command(
    file: FileArgument, as_json: JsonOption = False, fs: FsOption = None, channel: ChannelOption = None
) -> None:
    """Show a recording's length, gaps and channels, and what was assumed in reading it."""
    from bcgview.io.layouts.catalog import unfitting_readers
    from bcgview.io.readers import decode_recording, naming, read_recording
    from bcgview.io.settings import ImportSettings

    with naming(file):
        say_notes(file, unfitting_readers(file))
    with about_file(file), with_plugin_details(), progress_bar(f"Reading {file.name}") as progress:
        require_signal(file, fs)
        recording = read_recording(file, ImportSettings(fs=fs), progress)
        decoded = decode_recording(file, ImportSettings(fs=fs))
    if as_json or not sys.stdout.isatty():  # On a terminal they would stand twice.
        say_notes(file, recording.notes)
    with about_file(file):  # Here --channel narrows the list, and gives no roles.
        named = tuple(map(recording.channel, dict.fromkeys(channel or ())))
    recording = replace(recording, channels=named or recording.channels)
    typer.echo(json.dumps(_facts(recording, decoded), indent=2) if as_json else "\n".join(_lines(recording, decoded)))


def _rate_source(recording: Recording, decoded: Decoded) -> str:
    if recording.typed_rate_channels:
        return "given"
    return "guess" if decoded.rate_guessed else "time column" if decoded.time_column else "file"


def _facts(recording: Recording, decoded: Decoded) -> dict[str, Any]:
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
            | ({"role_guessed": True} if each.is_role_guessed else {})
            for each in recording.channels
        ],
        "notes": recording.notes,
        "layout": decoded.reader or None,
        "time_column": decoded.time_column or None,
        "variables": decoded.variables,
        "rate_source": _rate_source(recording, decoded),
    }


def _lines(recording: Recording, decoded: Decoded) -> list[str]:
    from bcgview.io.text.moments import start_text

    gaps, start = recording.gaps, recording.start_time
    spans = [f"{format_time(start_s, 3)} to {format_time(end_s, 3)}" for start_s, end_s in gaps[:_GAPS_LISTED]]
    if len(gaps) > _GAPS_LISTED:
        spans.append(f"and {len(gaps) - _GAPS_LISTED} more")
    width = max(len(each.name) for each in recording.channels)
    rate = _RATE_WORDS[_rate_source(recording, decoded)].format(decoded.time_column)
    read_as = decoded.reader or ", ".join(decoded.variables)
    return [
        f"Length    {format_duration(recording.duration_s)}{' (simulated)' if recording.simulated else ''}",
        f"Start     {start_text(start) if start else 'unknown'}",
        f"Gaps      {', '.join(spans) or 'none'}",
        f"Rate      {rate}",
        *[f"{'Layout   ' if decoded.reader else 'Variables'} {read_as}"] * bool(read_as),
        "Channels",
        *(
            f"  {each.name:{width}}  {each.sense or each.role:5}  {each.fs:g} Hz  "
            + f"{len(each.samples)} samples  {each.unit}".rstrip()
            + "  (the role is a guess)" * each.is_role_guessed
            for each in recording.channels
        ),
        *["Assumed"] * bool(recording.notes),
        *(f"  {note}" for note in recording.notes),
    ]
