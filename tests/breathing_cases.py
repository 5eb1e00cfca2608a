"""Breathing pauses spliced into a signal, and a small simulated polysomnogram."""

from dataclasses import replace

import numpy as np

from bcgview.core.beats import Beats, Origin
from bcgview.core.labels import Labels, Run
from bcgview.core.merges import adopt_run
from bcgview.core.recording import Channel, Recording, Role, Sense
from bcgview.dsp.filters import bandpass

FS = 25.0


def with_pauses(recording, pauses, left=0.05, below_hz=0.7):
    """The slow part of each BCG fades over a second to a share of its size. The heartbeats stay."""

    def spliced(channel):
        samples = np.array(channel.samples, np.float64)
        time_s, slow = np.arange(len(samples)) / channel.fs, bandpass(samples, channel.fs, None, below_hz, order=4)
        for start_s, end_s in pauses:
            fade = np.sin(np.pi / 2 * np.minimum(time_s - start_s, end_s - time_s).clip(0, 1)) ** 2
            rest = np.interp(
                time_s, (start_s, end_s), [slow[abs(time_s - at_s) < 4].mean() for at_s in (start_s, end_s)]
            )
            samples -= (1 - left) * fade * (slow - rest)
        return replace(channel, samples=samples.astype(np.float32))

    channels = tuple(spliced(each) if each.role is Role.BCG else each for each in recording.channels)
    return replace(recording, channels=channels)


def breaths(duration_s, pauses=(), left=0.0, per_minute=15.0, seed=0):
    time_s = np.arange(round(duration_s * FS)) / FS
    size = np.ones(len(time_s))
    for start_s, end_s in pauses:
        size[(time_s >= start_s) & (time_s < end_s)] = left
    noise = 0.01 * np.random.default_rng(seed).standard_normal(len(time_s))
    return size * np.sin(2 * np.pi * per_minute / 60 * time_s + 0.3 * np.sin(time_s / 9)) + noise


def worn(name, samples, sense=Sense.EFFORT):
    return Channel(name, Role.OTHER, FS, samples.astype(np.float32), sense=sense)


def swinging_beats_s(duration_s, from_s=np.inf, seed=0):
    """A resting heart. From `from_s` on it slows for 30 s and races for 15, again and again."""
    random, beats_s = np.random.default_rng(seed), [0.5]
    while (at_s := beats_s[-1]) < duration_s - 2:
        ripple = 0.025 * np.sin(2 * np.pi * at_s / 4.1) + 0.006 * random.standard_normal()
        swing = np.interp(at_s % 45, (0, 8, 29, 34, 39, 45), (-0.03, 0.06, 0.1, -0.17, -0.15, -0.03))
        beats_s.append(at_s + 0.95 + ripple + swing * (at_s >= from_s))
    return np.array(beats_s)


def given_beats(beats_s, duration_s, track="R"):
    beats = Beats.at(beats_s, origin=Origin.IMPORTED)
    return Labels().apply(adopt_run(Labels(), Run("import", "1", track, 0.0, duration_s, beats)))


def polysomnogram(duration_s, beats_s, pauses):
    time_s = np.arange(round(duration_s * 100)) / 100
    ecg = np.exp(-((time_s - beats_s[np.searchsorted(beats_s, time_s - 0.2).clip(max=len(beats_s) - 1)]) ** 2) / 4e-4)
    spo2 = np.where(np.arange(duration_s) % 100 < 90, 96.0, 0.0)
    channels = (
        Channel("ECG", Role.ECG, 100.0, ecg.astype(np.float32), "mV"),
        worn("EEG C3", breaths(duration_s, per_minute=600), None),
        worn("Thorax", breaths(duration_s, pauses)),
        worn("Nasal pressure", breaths(duration_s, pauses, seed=1), Sense.FLOW),
        Channel("SpO2", Role.OTHER, 1.0, spo2.astype(np.float32), "%", sense=Sense.SPO2),
    )
    return Recording(channels, simulated=True)
