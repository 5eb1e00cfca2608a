"""Opening a recording, whatever its format."""

from __future__ import annotations

import math
import re
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import replace
from importlib import import_module
from pathlib import Path
from types import ModuleType

import numpy as np

from bcgview.core.errors import UserError
from bcgview.core.progress import Progress, no_progress, part_of
from bcgview.core.recording import Channel, Recording, Role
from bcgview.core.timetext import format_duration
from bcgview.io import limits
from bcgview.io.cache import cached
from bcgview.io.formats import wfdb_record
from bcgview.io.formats.base import ROUNDED_STAMPS, Decoded, NoSignalError, Variable, joined
from bcgview.io.formats.kinds import FileKind, file_kind
from bcgview.io.layouts import decoding
from bcgview.io.layouts.catalog import KnownLayout, known_layouts, layout_named, recognise
from bcgview.io.role_check import check_guesses, guess_notes
from bcgview.io.roles import role_by_name, sense_of
from bcgview.io.settings import ImportSettings
from bcgview.io.spool import Spools
from bcgview.io.text.moments import from_unix
from bcgview.plugin.sources import stamp

__all__ = [
    "KNOWN_LAYOUT",
    "MISREAD",
    "READ_AS_PLAIN",
    "RECORDING_SUFFIXES",
    "MissingRateError",
    "NoSignalError",
    "apply_settings",
    "check_kind",
    "decode_recording",
    "is_named_as_recording",
    "layout_of",
    "list_variables",
    "looks_like_recording",
    "naming",
    "read_recording",
    "reader_of",
    "recording_files",
    "recording_suffixes",
    "recordings_in",
]

RECORDING_SUFFIXES = (
    *(".edf", ".bdf", ".rec", ".hea", ".csv", ".tsv", ".txt", ".gz", ".mat", ".npy", ".npz", ".xlsx"),
    *(".acq", ".lvm", ".tdms"),
)

KNOWN_LAYOUT = "reader"
"""In `layout_of`, it stands before the name of the reader."""

READ_AS_PLAIN = "Warning: its settings read it as a plain table or arrays"
"""How the note begins that a project repeats each time it is opened."""
MISREAD = (
    f"{READ_AS_PLAIN} as the release that made its project did, so that its labels stay on their waves. That release "
    "misread its channels or times. Check them; File ▸ Channels and rate can read it corrected."
)

_AS_THE_FILE_SAYS = ImportSettings()
_UNNAMED = re.compile(r"Channel 1|array|0")


class MissingRateError(UserError):
    """The file does not give its sampling rate, and neither do the settings."""


def read_recording(
    path: Path, settings: ImportSettings = _AS_THE_FILE_SAYS, progress: Progress = no_progress
) -> Recording:
    """Read a file, or a folder with one file for each channel. Raises UserError with a sentence that names it."""
    decoded = _decode(path, settings, progress)
    with naming(path):
        return apply_settings(decoded, settings)


def decode_recording(path: Path, settings: ImportSettings, progress: Progress = no_progress) -> Decoded:
    """What the file says, before the settings' rate and roles. For the import dialog, which has yet to ask for them."""
    # The rate may yet be corrected, so it is no reason to refuse the file as too long.
    return _decode(path, replace(settings, fs=None), progress)


def _decode(path: Path, settings: ImportSettings, progress: Progress) -> Decoded:
    with naming(path):
        if path.is_dir():
            return _decode_folder(path, settings, progress)
        files = recording_files(path)
        if layout := _layout_for(files[0], settings, progress):
            decoded = _decode_layout(layout, files[0], progress)
        else:
            decoded = _decode_general(files, settings, progress)
    progress(1.0)
    return _with_hints_of_name(decoded, path)


def reader_of(path: Path, settings: ImportSettings = _AS_THE_FILE_SAYS) -> str | None:
    """For a project to store: the known layout that the settings read it as, or an empty string. None for a folder."""
    if path.is_dir() or settings.reader is not None:
        return settings.reader
    with naming(path):
        layout = _layout_for(recording_files(path)[0], settings, no_progress)
    return layout.name if layout else ""


def _layout_for(path: Path, settings: ImportSettings, progress: Progress) -> KnownLayout | None:
    if settings.reader is not None:
        return layout_named(settings.reader, progress) if settings.reader else None
    # Whoever chooses a time column or variables wants the plain table or arrays.
    return recognise(path, progress) if settings.time_column is None and not settings.variables else None


def _decode_layout(layout: KnownLayout, path: Path, progress: Progress) -> Decoded:
    # An installed package may have been upgraded, and has no stamp to tell.
    if layout.source.origin == "package":
        return decoding.decode(layout, path, Spools(), progress)
    key = (layout.name, stamp(layout.source))
    return cached([path], key, lambda spools: decoding.decode(layout, path, spools, progress))


def _decode_general(files: list[Path], settings: ImportSettings, progress: Progress) -> Decoded:
    def read(kind: FileKind, settings: ImportSettings, progress: Progress) -> Decoded:
        return cached(
            [file for file in files if file.is_file()],
            (settings.time_column, tuple(settings.variables), len(files), settings.first_rules),
            lambda spools: _decoder(kind).decode(files[0], settings, spools, progress),
        )

    kind = None
    try:
        kind = file_kind(files[0])
        settings = replace(settings, first_rules=settings.first_rules and kind not in (FileKind.EDF, FileKind.WFDB))
        decoded = read(kind, settings, progress)
    except UserError as error:
        error.args = (" ".join([str(error), *_broken_readers(kind)]),)
        raise
    warnings = _passed_over(files[0], decoded, settings.fs, progress)
    if settings.first_rules and not warnings:
        try:
            corrected = read(kind, replace(settings, first_rules=False), lambda share: progress(1.0))
            warnings = [] if _same_samples(decoded, corrected, settings.fs) else [MISREAD]
        except UserError as error:
            warnings = [f"{MISREAD} {error}"]
    return replace(decoded, notes=(*decoded.notes, *_broken_readers(kind), *warnings))


def _shape(decoded: Decoded, given_fs: float | None) -> list[tuple[str, int, str]]:
    rates = [f"{(given_fs or 0) if math.isnan(channel.fs) else channel.fs:.4g}" for channel in decoded.channels]
    return [(channel.name, len(channel.samples), fs) for channel, fs in zip(decoded.channels, rates, strict=True)]


def _same_samples(one: Decoded, other: Decoded, given_fs: float | None) -> bool:
    return (_shape(one, given_fs), one.start_time) == (_shape(other, given_fs), other.start_time) and all(
        np.array_equal(ours.samples.view(np.uint32), theirs.samples.view(np.uint32))
        for ours, theirs in zip(one.channels, other.channels, strict=True)
    )


def _broken_readers(kind: FileKind | None) -> list[str]:
    """One of them may have been meant for the file."""
    return [] if kind in (FileKind.EDF, FileKind.WFDB) else known_layouts()[1]


def _passed_over(path: Path, decoded: Decoded, given_fs: float | None, progress: Progress) -> list[str]:
    """A warning, if the file is of a known layout whose reader gives other channels."""
    with suppress(UserError):
        layout = recognise(path)
        known = layout and _decode_layout(layout, path, lambda share: progress(1.0))
        if layout and known and _shape(known, given_fs) != _shape(decoded, given_fs):
            return [
                f'{READ_AS_PLAIN}, but it has the layout "{layout.name}", '
                "which gives other channels or times. Check them; File ▸ Channels and rate can read it as that."
            ]
    return []


def apply_settings(decoded: Decoded, settings: ImportSettings) -> Recording:
    """The file's own rate stands; the settings' rate fills in for a missing or guessed one."""
    given_fs, notes = settings.fs, list(decoded.notes)
    if given_fs is not None:
        limits.check_extent(given_fs, 0)
    channels, highest_hz = [], limits.MAX_STATED_RATE_HZ if decoded.reader else limits.MAX_RATE_HZ
    typed = tuple(each.name for each in decoded.channels if given_fs and (math.isnan(each.fs) or decoded.rate_guessed))
    for channel in decoded.channels:
        fs = given_fs if given_fs and channel.name in typed else channel.fs
        if math.isnan(fs):
            reason = f' ("{decoded.time_column}" has no clear unit)' if decoded.time_column else ""
            cause = "".join(f"{note} " for note in notes if note.startswith(ROUNDED_STAMPS))
            raise MissingRateError(
                f"It does not give its sampling rate{reason}. {cause}Give it with --fs, or in the import dialog."
            )
        limits.check_extent(fs, len(channel.samples), highest_hz)
        channels.append(replace(channel, fs=float(fs)))
    if settings.true_fs and math.isclose(channels[0].fs, settings.true_fs[0], rel_tol=1e-6):
        stated_fs, true_fs = settings.true_fs
        channels = [each.stretched(stated_fs / true_fs) for each in channels]
        notes.append(f"Its rate was corrected from {stated_fs:g} Hz to {true_fs:g} Hz by another device's clock.")
    guesses = check_guesses(channels, settings.roles)
    roles = {name: guess.role for name, guess in guesses.items()} | dict(settings.roles)
    channels = [_with_role(each, Role(roles.get(each.name, each.role)), settings) for each in channels]
    stated = sorted({each.fs for each in decoded.channels if not math.isnan(each.fs)})
    if given_fs and stated and all(abs(fs / given_fs - 1) > 0.001 for fs in stated):
        used = "the given rate" if decoded.rate_guessed else "the file's rate"
        notes.append(
            f"Warning: the given rate, {given_fs:g} Hz, contradicts the file's "
            f"{' and '.join(f'{fs:g}' for fs in stated)} Hz; {used} was used."
        )
    notes += guess_notes(guesses, len(channels))
    recording = Recording(tuple(channels), decoded.start_time, decoded.simulated, typed_rate_channels=typed)
    if recording.duration_s < limits.SHORTEST_USEFUL_S:
        notes.append(
            f"It lasts only {format_duration(recording.duration_s)}, too short to analyse: "
            f"that takes {limits.SHORTEST_USEFUL_S} s or more. Check the rate."
        )
    return replace(recording, notes=tuple(notes))


def _with_role(channel: Channel, role: Role, settings: ImportSettings) -> Channel:
    sense = sense_of(channel.name, settings.senses) if role is Role.OTHER else None
    is_guessed = channel.is_role_guessed and channel.name not in settings.roles
    return replace(channel, role=role, sense=sense, is_role_guessed=is_guessed)


def recording_files(path: Path) -> list[Path]:
    """All the files that hold the recording's content, the main one first."""
    if path.is_dir():
        return [file for member in recordings_in(path) for file in recording_files(member)]
    header = wfdb_record.header_of(path) if path.is_file() else None
    return wfdb_record.record_files(header) if header else [path]


def recordings_in(folder: Path) -> list[Path]:
    """The files of one folder that may be recordings: no labels, no read-me, and each WFDB record once."""
    from bcgview.io.labels.recognising import looks_like_labels

    return [file for file in sorted(folder.iterdir()) if is_named_as_recording(file) and not looks_like_labels(file)]


def recording_suffixes() -> tuple[str, ...]:
    """With those of a lab's readers."""
    signatures = [layout.signature for layout in known_layouts()[0] if not layout.signature.lists_beats]
    return tuple(dict.fromkeys([*RECORDING_SUFFIXES, *(suffix for each in signatures for suffix in each.suffixes)]))


def is_named_as_recording(file: Path) -> bool:
    from bcgview.io.labels.edf_annotations import is_export

    return (
        (file.suffix.lower() in RECORDING_SUFFIXES or file.suffix.lower() in recording_suffixes())
        and file.is_file()
        and not re.match(r"(?i)\.|~\$|read.?me|licen[cs]e|notes?\.", file.name)
        and not (file.name.endswith("-labels.edf") and is_export(file))
        and wfdb_record.header_of(file) in (None, file)
    )


def check_kind(path: Path) -> None:
    """Raises UserError for what its first bytes show to be no recording, such as an image."""
    with naming(path):
        if not (path.is_dir() or recognise(path)):
            file_kind(recording_files(path)[0])


def looks_like_recording(path: Path) -> bool:
    """By its first bytes or lines. Never raises."""
    try:
        return path.is_file() and bool(layout_of(path))
    except UserError:
        return False


def list_variables(path: Path) -> list[Variable]:
    """The arrays or sheets to choose from; none for other formats."""
    with naming(path):
        kind = None if path.is_dir() or recognise(path) else file_kind(recording_files(path)[0])
        return _decoder(kind).list_variables(path) if kind in (FileKind.ARRAYS, FileKind.WORKBOOK) else []


def layout_of(path: Path) -> list[str]:
    """Equal for files that the same settings suit: the format, and the names of the columns, signals or variables."""
    with naming(path):
        if path.is_dir():
            return [name for member in recordings_in(path) for name in layout_of(member) if name != KNOWN_LAYOUT]
        main = recording_files(path)[0]
        if layout := recognise(main):
            return [KNOWN_LAYOUT, layout.name]
        kind = file_kind(main)
        return [kind.value, *_decoder(kind).layout_names(main)]


@contextmanager
def naming(path: Path) -> Iterator[None]:
    """Put the file's name before an error's sentence, and give the system's errors one."""
    name = path.name or str(path)
    try:
        yield
    except UserError as error:
        if not str(error).startswith(f"{name}: "):
            error.args = (f"{name}: {error}",)
        raise
    except OSError as error:
        raise UserError(
            f"{name}: It cannot be read ({error.strerror or error}). Check the disk and your rights."
        ) from error
    except MemoryError as error:
        raise UserError(f"{name}: It needs more memory than is free. Close other programs, or split it.") from error


def _decoder(kind: FileKind) -> ModuleType:
    return import_module(f"bcgview.io.formats.{kind.value}")


def _with_hints_of_name(decoded: Decoded, path: Path) -> Decoded:
    first, *others = decoded.channels
    if (
        not others
        and _UNNAMED.fullmatch(first.name)
        and re.search(r"(?i)(?<![a-z])e[ck]g\d*$", path.name.split(".")[0])
    ):
        note = "Its only column has no name, and was taken for an ECG because of the file's name."
        decoded = replace(decoded, channels=(replace(first, role=Role.ECG),), notes=(*decoded.notes, note))
    unix = re.search(r"(?<!\d)(1\d{9})(\d{3})?(?!\d)", path.name)
    if unix and decoded.start_time is None:
        decoded = replace(decoded, start_time=from_unix(float(f"{unix[1]}.{unix[2] or 0}")))
    return decoded


def _decode_folder(folder: Path, settings: ImportSettings, progress: Progress) -> Decoded:
    members = recordings_in(folder)
    if not members:
        raise NoSignalError("The folder holds no recording. Open the folder or the file that does.")
    if len(members) == 1:
        return _decode(members[0], settings, progress)
    several = UserError(
        "The folder holds several recordings, not one file for each channel. Open one of them, or use `bcgview study`."
    )
    limits.check_channel_count(len(members))
    parts: list[Decoded] = []
    for number, member in enumerate(members):
        part = _decode(member, settings, part_of(progress, number / len(members), (number + 1) / len(members)))
        channel, *others = part.channels
        name = member.name.split(".")[0] if not role_by_name(channel.name) else channel.name
        parts.append(replace(part, channels=(replace(channel, name=name),)))
        if others or not _recorded_together(parts[0], part):
            raise several
    decoded = joined(parts)
    return replace(decoded, notes=(*decoded.notes, f"{len(members)} files were joined, each as one channel."))


def _recorded_together(one: Decoded, other: Decoded) -> bool:
    """Do they start at about the same time, and last about as long?"""
    unrated = any(math.isnan(each.channels[0].fs) for each in (one, other))
    lengths = [len(each.channels[0].samples) / (1 if unrated else each.channels[0].fs) for each in (one, other)]
    if one.start_time and other.start_time:
        apart_s = abs(one.start_time.timestamp() - other.start_time.timestamp())
        return apart_s < (60 if unrated else min(lengths) / 2)
    return min(lengths) > 0.9 * max(lengths)
