"""Suspicions that the beats are no heart's, or that the file was read wrongly. Nothing is deleted for them."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from enum import StrEnum
from weakref import WeakKeyDictionary

import numpy as np

from bcgview.analysis.machines import clockwork_stretches, shaken_stretches
from bcgview.core.arrays import Mask
from bcgview.core.beats import J_TRACK, R_TRACK, Beats
from bcgview.core.labels import Labels
from bcgview.core.merges import has_detector_run
from bcgview.core.pairing import pair_r_with_j
from bcgview.core.recording import Channel, Recording, Role
from bcgview.core.stretches import Stretches, inside, merge_stretches, true_runs, without
from bcgview.core.timetext import format_duration, format_time
from bcgview.core.tracks import TRACK_OF_ROLE
from bcgview.dsp.character import Pace, is_plainly_ecg, pace_of

_MAINS_HZ = (50.0, 60.0)
_MAINS_TOLERANCE = 0.025
"""Loggers' clocks are off by up to two in a hundred, which harms no figure."""
_BED_WAVE_HZ = 6.0
_FEWEST_BEATS = 8
_BESIDE_A_BEAT_S = 1e-3
_NOWHERE: Stretches = np.empty((0, 2))

_clockwork: WeakKeyDictionary[Recording, tuple[Beats, Stretches]] = WeakKeyDictionary()
"""Of the beats that were last asked about."""


class SuspicionKind(StrEnum):
    MACHINE = "machine"
    WALKING = "walking"
    WRONG_RATE = "wrong rate"
    ECG_AS_BCG = "ecg as bcg"


@dataclass(frozen=True, eq=False)
class Suspicion:
    kind: SuspicionKind
    text: str
    """The cause and the way out."""
    stretches: Stretches
    withholds: tuple[str, ...] = ()
    """The tracks from which no figure is stated there."""


def suspicions_of(recording: Recording, labels: Labels) -> list[Suspicion]:
    """Of detected beats only, and not where a person has reviewed them."""
    found = []
    if rate_text := _against_typed_rate(recording):
        typed = {TRACK_OF_ROLE.get(recording.channel(name).role) for name in recording.typed_rate_channels}
        tracks = tuple(track for track in (J_TRACK, R_TRACK) if track in typed and has_detector_run(labels, track))
        found.append(Suspicion(SuspicionKind.WRONG_RATE, rate_text, _whole(recording), tracks))
    if has_detector_run(labels, J_TRACK):
        beats, confirmed = labels.beats(J_TRACK), _confirmed(labels, J_TRACK)
        unusable, r_beats = labels.unusable(J_TRACK), labels.beats(R_TRACK)
        found += beat_suspicions(recording, beats, np.vstack([confirmed, unusable]), r_beats)
    return found + _ecgs_as_bcg(recording)


def run_warnings(recording: Recording, beats: Beats, track: str) -> list[str]:
    """The same sentences, for beats that are in no project."""
    of_beats = beat_suspicions(recording, beats) if track == J_TRACK else []
    texts = [_against_typed_rate(recording), *(each.text for each in of_beats + _ecgs_as_bcg(recording))]
    return [text for text in texts if text]


def suspect_stretches(recording: Recording, labels: Labels, track: str) -> Stretches:
    """Where a suspicion withholds this track's figures."""
    rows = [each.stretches for each in suspicions_of(recording, labels) if track in each.withholds]
    return without(np.vstack(rows), _confirmed(labels, track)) if rows else _NOWHERE


def beat_suspicions(
    recording: Recording, beats: Beats, spared: Stretches = _NOWHERE, r_beats: Beats | None = None
) -> list[Suspicion]:
    """Of J-peaks, outside `spared`. Beats that follow an ECG's are a heart's, however evenly it is paced."""
    known = _clockwork.get(recording)
    if known is None or known[0] is not beats:
        known = _clockwork[recording] = beats, clockwork_stretches(beats.time_s)
    found = []
    shaken = shaken_stretches(recording)
    for kind, rows in ((SuspicionKind.WALKING, shaken), (SuspicionKind.MACHINE, without(known[1], shaken))):
        rows = rows[[not _follow_ecg(beats.between(*row), r_beats) for row in rows.tolist()]] if len(rows) else rows
        rows = without(rows.clip(0, recording.duration_s), spared)
        # What a review leaves over at a stretch's ends holds no beat.
        rows = rows[np.diff(np.searchsorted(beats.time_s, rows))[:, 0] > 0]
        time_s = beats.time_s[inside(rows, beats.time_s)]
        if len(time_s) >= _FEWEST_BEATS:
            where = f"For {format_duration(np.diff(rows).sum())} from {_time_text(recording, rows[0, 0])}"
            text = _beats_text(kind, where, float(np.median(np.diff(time_s))))
            found.append(Suspicion(kind, text, rows, (J_TRACK,)))
    return found


def mending_notes(recording: Recording) -> list[str]:
    """What the analysis left out of the signals, or filled in."""
    notes = []
    for channel in (each for each in recording.channels if each.role is not Role.OTHER):
        if len(wild := channel.mending.wild):
            count, first = int(np.diff(wild).sum()), _time_text(recording, channel.time_of(wild[0, 0]))
            which = f"1 wild sample, at {first}" if count == 1 else f"{count:,} wild samples, the first at {first}"
            notes.append(f'"{channel.name}" has {which}. Only the raw trace shows such values.')
        if count := channel.mending.bridged_count:
            samples = f"{count:,} missing sample{'s' * (count != 1)}"
            notes.append(f'The analysis bridges {samples} of "{channel.name}", in gaps too short to hide a beat.')
    return notes


def _beats_text(kind: SuspicionKind, where: str, period_s: float) -> str:
    if kind is SuspicionKind.WALKING:
        return (
            f"{where} the sensor sways far more than a heart can move it, as in walking: the beats there may be steps, "
            "and give no figure. Record at rest, or mark them as reviewed if they are heartbeats."
        )
    return (
        f"{where} the beats are as regular as a machine, one every {period_s:.2f} s, and give no figure. "
        "A pump or a motor may be knocking on the bed: switch it off or move it away. "
        "It may also be a pacemaker, so the beats are kept: mark them as reviewed and they count."
    )


def _follow_ecg(beats: Beats, r_beats: Beats | None) -> bool:
    if r_beats is None or not len(beats):
        return False
    r_index, j_index = pair_r_with_j(r_beats.time_s, beats.time_s)
    delay_s = beats.time_s[j_index] - r_beats.time_s[r_index]
    return len(delay_s) > 0 and bool(np.sum(np.abs(delay_s - np.median(delay_s)) < 0.04) > 0.8 * len(beats))


def _confirmed(labels: Labels, track: str) -> Stretches:
    """Reviewed spans, and runs of beats that a person placed or accepted."""
    decided: Mask = labels.beats(track).is_decided
    runs_s = labels.beats(track).time_s[true_runs(decided) - (0, 1)]
    runs_s = runs_s[runs_s[:, 1] > runs_s[:, 0]] + (-_BESIDE_A_BEAT_S, _BESIDE_A_BEAT_S)
    return merge_stretches(np.vstack([labels.reviewed(track), runs_s]))


def _ecgs_as_bcg(recording: Recording) -> list[Suspicion]:
    return [
        Suspicion(
            SuspicionKind.ECG_AS_BCG,
            f'"{channel.name}" is read as a BCG but looks like an ECG, so its marks are no J-peaks. '
            "Give it the role ECG in File ▸ Channels and rate, or name it ECG in the file.",
            _whole(recording),
        )
        for channel in recording.with_role(Role.BCG)
        if is_plainly_ecg(channel)
    ]


def _against_typed_rate(recording: Recording) -> str:
    """A sentence, or nothing if the signal does not contradict it."""
    channels = [each for each in recording.channels if each.name in recording.typed_rate_channels]
    channels = [each for each in channels if each.role is not Role.OTHER][:4]
    hums = [(each, pace_of(each).hum_hz) for each in channels if pace_of(each).hum_hz > 0]
    if not channels or any(_is_mains(hum_hz, each.fs) for each, hum_hz in hums):
        return ""
    paces = [pace_of(each) for each in channels if each.role is Role.BCG and pace_of(each).heart_bpm > 0]
    reasons, hint = [], ""
    if paces and all(map(_is_impossible, paces)):
        pace = paces[0]
        breathing = f", and the breaths {pace.breathing_bpm:.0f} times" * (pace.breathing_bpm > 0)
        beats = f"have waves of {pace.wave_hz:.1f} Hz and come {pace.heart_bpm:.0f} times a minute"
        reasons.append(f"the beats would {beats}{breathing}")
        hint = f"The true rate is probably {'lower' if pace.wave_hz > _BED_WAVE_HZ else 'higher'}. "
    for channel, hum_hz in hums[:1]:
        if rates := _rates_by_hum(channel, hum_hz, paces):
            reasons.append(f"the hum would lie at {hum_hz:.1f} Hz, which is not the mains'")
            hint = f"The true rate is probably {', or '.join(rates)}. "
    if not reasons:
        return ""
    return (
        f"The given sampling rate, {channels[0].fs:g} Hz, looks wrong: {'; '.join(reasons)}. {hint}"
        "No figure is stated from detected beats until they are reviewed. "
        "Correct the rate with --fs, or in File ▸ Channels and rate."
    )


def _is_mains(hum_hz: float, fs: float) -> bool:
    """Its first harmonics count too, wherever sampling folds them to."""
    tones_hz = np.multiply.outer(_MAINS_HZ, (1, 2, 3))
    folded_hz = np.abs((tones_hz + fs / 2) % fs - fs / 2)
    return bool((np.abs(folded_hz - hum_hz) <= _MAINS_TOLERANCE * np.minimum(tones_hz, 60)).any())


def _rates_by_hum(channel: Channel, hum_hz: float, paces: Sequence[Pace]) -> list[str]:
    """Those at which the hum is the mains' and the heart is a likely one. If there is none, the tone is a motor's."""
    return [
        f"{channel.fs * mains_hz / hum_hz:.0f} Hz with {mains_hz:.0f} Hz mains"
        for mains_hz in _MAINS_HZ
        if all(_is_likely(pace, mains_hz / hum_hz) for pace in paces)
    ]


def _is_likely(pace: Pace, speed: float) -> bool:
    return 35 < speed * pace.heart_bpm < 130 and (not pace.is_damped or 3.5 < speed * pace.wave_hz < 9)


def _is_impossible(pace: Pace) -> bool:
    """A heart may be very fast or very slow, but its waves keep their length: a wrong rate stretches all alike."""
    waves_a_beat = 60 * pace.wave_hz / pace.heart_bpm
    if pace.wave_hz < 3.6:
        is_slow = pace.is_damped and 1.9 < pace.wave_hz < 3.1 and pace.heart_bpm < 34
        return 3.3 < waves_a_beat < 10 and (is_slow or (pace.heart_bpm < 40 and pace.breathing_bpm < 9.5))
    if pace.is_damped:
        is_fast = pace.heart_bpm > 120 or (pace.heart_bpm > 100 and pace.breathing_bpm > 27)
        return is_fast and pace.wave_hz > 10.5 and (waves_a_beat < 10 or pace.heart_bpm > 215)
    # On the chest the waves are fast anyway, and a beat's two sounds may count twice.
    if pace.wave_hz > 70:
        return pace.heart_bpm > 215 and pace.breathing_bpm > 45
    return pace.heart_bpm > 240 and waves_a_beat < 7


def _whole(recording: Recording) -> Stretches:
    return np.array([[0.0, recording.duration_s]])


def _time_text(recording: Recording, time_s: float) -> str:
    return format_time(float(time_s), 0, recording.start_time)
