"""Opening a recording, whatever its format."""

from __future__ import annotations

import math
from dataclasses import replace
from pathlib import Path

from bcgview.core.errors import UserError
from bcgview.core.progress import Progress, no_progress
from bcgview.core.recording import Recording
from bcgview.io.cache import cached
from bcgview.io.formats import edf, text, wfdb_record
from bcgview.io.settings import ImportSettings

RECORDING_SUFFIXES = (".edf", ".bdf", ".rec", ".hea", ".csv", ".tsv", ".txt", ".gz", ".mat", ".npy", ".npz", ".xlsx")


class MissingRateError(UserError):
    """The file does not give its sampling rate, and neither do the settings."""


def recording_files(path: Path) -> list[Path]:
    header = wfdb_record.header_of(path)
    return wfdb_record.record_files(header) if header else [path]


def read_recording(
    path: Path,
    settings: ImportSettings = ImportSettings(),
    progress: Progress = no_progress,  # noqa: B008
) -> Recording:
    files = recording_files(path)
    module = {".hea": wfdb_record, ".edf": edf, ".bdf": edf}.get(files[0].suffix.lower(), text)
    decoded = cached(files, "first", lambda spools: module.decode(files[0], settings, spools, progress))
    if math.isnan(decoded.channels[0].fs) and not settings.fs:
        raise MissingRateError(
            f"{path.name} does not give its sampling rate. Give it with --fs or in the import dialog."
        )
    channels = tuple(
        replace(
            channel,
            fs=settings.fs if settings.fs and math.isnan(channel.fs) else channel.fs,
            role=settings.roles.get(channel.name, channel.role),
        )
        for channel in decoded.channels
    )
    return Recording(channels, decoded.start_time, decoded.simulated, decoded.notes)
