"""Simulated beats whose waves are known."""

from dataclasses import dataclass

import numpy as np

from bcgview.core.beats import J_TRACK, R_TRACK, Beats, Origin
from bcgview.core.labels import Labels
from bcgview.core.recording import Channel, Recording, Role
from bcgview.simulate.waves import SYSTOLIC_WAVES, bumps

SIZE_MV = 40.0
_FINE_S = np.arange(-0.3, 0.35, 0.0002)


@dataclass
class Known:
    recording: Recording
    labels: Labels
    time_s: np.ndarray
    """Of H, I, J, K and L in each beat, before breathing and noise are added; NaN for one that was left out."""
    ij: np.ndarray
    jk: np.ndarray
    r_to_j_s: np.ndarray


def known_beats(fs=250.0, sign=1, count=100, breathing=5.0, noise=0.03, shape_of=lambda beat: SYSTOLIC_WAVES, seed=0):
    """Each wave of each beat has its own time and height. `breathing` and `noise` are in heights of J."""
    random = np.random.default_rng(seed)
    r_s = 2 + np.cumsum(random.uniform(0.85, 1.0, count))
    time_s = np.arange(round((r_s[-1] + 3) * fs)) / fs
    phase = 2 * np.pi * 0.27 * time_s
    bcg = breathing * (np.sin(phase) + 0.2 * np.sin(2 * phase + 1)) + noise * random.normal(size=len(time_s))
    ecg, true_s, heights = np.zeros(len(time_s)), np.full((count, 5), np.nan), np.full((count, 5), np.nan)
    for beat, at_s in enumerate(r_s + 0.22 + random.normal(0, 0.005, count)):
        waves = np.array(shape_of(beat), float)
        waves[:, 0] += random.normal(0, 0.003, 5)
        waves[:, 1] *= random.normal(1, 0.06, 5) * (1 + 0.2 * np.sin(2 * np.pi * 0.27 * at_s))
        near = slice(*time_s.searchsorted((at_s - 0.6, at_s + 0.6)))
        bcg[near] += bumps(time_s[near] - at_s, waves)
        ecg[near] += bumps(time_s[near] - r_s[beat], [[0, 1, 0.01], [0.25, 0.2, 0.05]])
        fine = bumps(_FINE_S, waves)
        for wave in np.flatnonzero(waves[:, 1]):
            top = np.where(np.abs(_FINE_S - waves[wave, 0]) < 0.03, fine * waves[wave, 1], -np.inf).argmax()
            true_s[beat, wave], heights[beat, wave] = at_s + _FINE_S[top], SIZE_MV * fine[top]
    channels = (
        Channel("ECG", Role.ECG, fs, (ecg + 0.01 * random.normal(size=len(ecg))).astype(np.float32), "mV"),
        Channel("BCG", Role.BCG, fs, (500 + sign * SIZE_MV * bcg).astype(np.float32), "mV"),
    )
    tracks = {J_TRACK: Beats.at(true_s[:, 2], 1.0, origin=Origin.AUTO), R_TRACK: Beats.at(r_s, 1.0)}
    ij, jk = heights[:, 2] - heights[:, 1], heights[:, 2] - heights[:, 3]
    return Known(Recording(channels, simulated=True), Labels(tracks), true_s, ij, jk, true_s[:, 2] - r_s)
