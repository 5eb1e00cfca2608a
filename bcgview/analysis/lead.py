"""What an ECG without R-peaks shows: a heart that stands still, or a lead that is noisy or lost."""

from __future__ import annotations

import numpy as np

from bcgview.core.arrays import Mask
from bcgview.core.recording import Channel, Recording, Role
from bcgview.core.stretches import Stretches
from bcgview.dsp.filters import bandpass

_AROUND_S = 2.0
_AFTER_R_S, _BEFORE_R_S, _QRS_REACH_S = 0.55, 0.25, 0.1
_BAND_HZ = (3.0, 30.0)
_LOUDEST = 0.6
"""Of the height of the beats on both sides. P waves stay below it."""
_FURTHEST_BASELINE = 0.8
"""In the same heights. A lead that comes off goes to its rail, and that step passes for a beat."""


def are_still(recording: Recording, between_beats: Stretches) -> Mask:
    """For each pair of R-peaks: is the lead quiet and at its baseline all the way from one to the other?

    A lead that comes off without a sound looks the same. Without an ECG signal, nothing speaks against stillness.
    """
    leads = [channel.mended for channel in recording.with_role(Role.ECG)]
    still = np.ones(len(between_beats), bool)
    for index, (start_s, end_s) in enumerate(between_beats.tolist() if leads else []):
        quiet, alive = np.transpose([_quiet_and_alive(lead, start_s, end_s) for lead in leads])
        # A dead lead cannot speak against one that shows something.
        still[index] = quiet.all() or (quiet & alive).any()
    return still


def _quiet_and_alive(lead: Channel, start_s: float, end_s: float) -> tuple[bool, bool]:
    part = lead.cropped(start_s - _AROUND_S, end_s + _AROUND_S)
    inner = slice(*part.index_range(start_s + _AFTER_R_S, end_s - _BEFORE_R_S))
    beats = [slice(*part.index_range(at_s - _QRS_REACH_S, at_s + _QRS_REACH_S)) for at_s in (start_s, end_s)]
    samples = np.asarray(part.samples, np.float64)
    if any(each.start == each.stop for each in (inner, *beats)) or np.isnan(samples[inner]).any():
        return False, False
    samples = np.where(np.isnan(samples), np.median(samples[inner]), samples)
    band = bandpass(samples, lead.fs, *_BAND_HZ)
    height = np.mean([np.ptp(band[each]) for each in beats])
    baselines = np.median(samples[: beats[0].stop]), np.median(samples[beats[1].start :])
    strayed = np.abs(np.median(samples[inner]) - np.array(baselines)).min()
    is_near = strayed <= _FURTHEST_BASELINE * np.mean([np.ptp(samples[each]) for each in beats])
    is_quiet = is_near and np.ptp(band[inner]) <= _LOUDEST * height
    return bool(is_quiet), bool(np.ptp(samples[inner]))
