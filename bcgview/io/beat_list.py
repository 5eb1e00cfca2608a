"""A list of beats as a recording of its own: a strap's night, a vendor's beats, annotations without their signal."""

from __future__ import annotations

from dataclasses import replace
from datetime import timedelta
from pathlib import Path

import numpy as np

from bcgview.core.arrays import Floats
from bcgview.core.beats import J_TRACK, R_TRACK
from bcgview.core.errors import UserError
from bcgview.core.labels import Change, Labels
from bcgview.core.recording import Channel, Recording, Role
from bcgview.core.stretches import Stretches, inside, merge_stretches
from bcgview.core.timetext import format_duration, format_time
from bcgview.io import limits
from bcgview.io.labels.base import ImportedLabels, LabelOptions, track_in
from bcgview.io.labels.importing import import_change, looks_like_labels, read_labels, within_recording
from bcgview.io.readers import decode_recording, naming
from bcgview.io.settings import ImportSettings

TRACE = "Listed intervals"
"""The one channel. Projects store the name, and know by it that their recording is a list."""
_TRACE_FS = 20.0
_LONGEST_INTERVAL_S = 3.0
_AFTER_LAST_BEAT_S = 0.5
_FEWEST_BEATS = 5


def is_beat_list(path: Path, settings: ImportSettings) -> bool:
    """A file whose channels were given roles stays what it was read as, however much it looks like a list."""
    if settings.roles:
        return dict(settings.roles) == {TRACE: Role.OTHER}
    if settings.time_column is not None or settings.variables or not looks_like_labels(path):
        return False
    try:
        decoded = decode_recording(path, settings)
    except UserError:
        return True
    # A signal may have a column called "peak" or "interval" beside it, or a stray row among its times.
    if not decoded.rate_guessed and any(each.fs > _TRACE_FS and _is_signal(each) for each in decoded.channels):
        return False
    try:
        _listed(path, settings.fs)
    except UserError:
        return False
    return True


def _is_signal(channel: Channel) -> bool:
    """Not a mask of 0 and 1, nor the beats' sample numbers."""
    values = np.nan_to_num(channel.samples[:100_000])
    return not (np.isin(values, (0, 1)).all() or (np.diff(values) > 0).all())


def read_beat_list(path: Path, settings: ImportSettings) -> Recording:
    """Its channel shows each interval for as long as it lasts, and has a gap wherever the list breaks off."""
    found = _listed(path, settings.fs)
    track = max(found.beats, key=lambda name: len(found.beats[name]))
    time_s = found.beats[track].time_s
    count = int(np.ceil((max(each.time_s[-1] for each in found.beats.values()) + _AFTER_LAST_BEAT_S) * _TRACE_FS))
    with naming(path):
        limits.check_extent(_TRACE_FS, count)
    at_s, breaks = np.arange(max(count, 1)) / _TRACE_FS, _breaks(time_s, found.run_starts_s)
    samples = 1000 * np.diff(time_s)[(np.searchsorted(time_s, at_s) - 1).clip(0, len(time_s) - 2)]
    # A gap stays clear of the beats beside it, which are as good as any.
    gaps = np.vstack([breaks, (-1, time_s[0])]) + np.array([1, -1]) / _TRACE_FS
    samples[inside(gaps[gaps[:, 1] > gaps[:, 0]], at_s)] = np.nan
    channel = Channel(TRACE, Role.OTHER, _TRACE_FS, samples.astype(np.float32), "ms")
    notes = (*found.notes, *_notes(path, found, breaks))
    return Recording((channel,), found.start_time, notes=notes, is_beat_list=True)


def listed_change(path: Path, recording: Recording, fs: float | None) -> Change:
    """The step that brings a new project the list's beats."""
    with naming(path):
        found = within_recording(replace(_listed(path, fs), run_starts_s=()), recording)
    return import_change(found, path.name, Labels(), adopt=True)


def _listed(path: Path, fs: float | None) -> ImportedLabels:
    found = read_labels(path, None, LabelOptions(fs=fs))
    if (count := max(map(len, found.beats.values()), default=0)) < _FEWEST_BEATS:
        raise UserError(
            f"{path.name}: It holds no signal, and {count or 'no'} beat{'s' * (count != 1)}: too little to analyse. "
            "Open its recording first, then import it."
        )
    if found.run_starts_s and (early_s := -found.run_starts_s[0]) > 0:
        # Its first intervals began before their stamp.
        return replace(
            found,
            beats={track: each.changed(time_s=(each.time_s + early_s).round(6)) for track, each in found.beats.items()},
            run_starts_s=tuple(np.round(np.add(found.run_starts_s, early_s), 6).tolist()),
            start_time=found.start_time and found.start_time - timedelta(seconds=early_s),
        )
    return found


def _breaks(time_s: Floats, run_starts_s: tuple[float, ...]) -> Stretches:
    between = np.column_stack([time_s[:-1], time_s[1:]])
    return between[(np.diff(time_s) >= _LONGEST_INTERVAL_S) | np.isin(time_s[1:], run_starts_s)]


def _notes(path: Path, found: ImportedLabels, breaks: Stretches) -> list[str]:
    notes = ["It lists beats and holds no signal, so movement, the bed, the waves and pauses are not assessed."]
    if set(found.beats) == {J_TRACK} and not (found.track_stated or track_in(f"{found.column} {path.name}")):
        notes.append(
            f'Nothing says what sensed the beats, so they count as {J_TRACK}-peaks. A column named "r_peak_s" makes '
            f"them {R_TRACK}-peaks."
        )
    if len(breaks):
        start_s, end_s = breaks[np.argmax(np.diff(breaks))]
        total = format_duration(np.diff(merge_stretches(breaks)).sum())
        notes.append(
            f"The list breaks off {'once' if len(breaks) == 1 else f'{len(breaks):,} times'}, for {total} in all; the "
            f"longest break is {end_s - start_s:.1f} s, at {format_time(start_s, 0, found.start_time)}. "
            "Only a signal could tell a dropout from a pause of the heart."
        )
    return notes
