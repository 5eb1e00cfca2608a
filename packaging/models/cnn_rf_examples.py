"""Examples for the shipped `cnn-rf`: simulated sensors on real hearts' beat times, and the chest patients."""

from __future__ import annotations

import csv
from collections.abc import Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import fft
from scipy.ndimage import median_filter

import disturbances
import sensors
from bcgview.core.arrays import Floats
from bcgview.core.beats import distance_to_nearest_s
from bcgview.dsp.model_inputs import PREPROCESSINGS, cut_inputs, prepare
from bcgview.learn.kinds import KINDS
from bcgview.plugin.models import RHYTHM_CLASSES
from bcgview.simulate.rhythm import Rhythm, breathing_phase
from bcgview.simulate.waves import Random, log_uniform
from real_data import CHEST_FS, Patient, annotation_files, read_annotated_beats
from sensors import FS
from signal_examples import sinus_rhythm

CNN_RF = KINDS["cnn-rf"]
NORMAL, PVC, AF = (RHYTHM_CLASSES.index(name) for name in ("normal", "pvc", "af"))
_INPUT = PREPROCESSINGS[CNN_RF.preprocessing]
_SIGNAL_S = 48.0
_TIME_S = np.arange(int(_SIGNAL_S * FS)) / FS
_TURNS = (NORMAL, PVC, AF, None, NORMAL, PVC, AF, PVC)
"""The class of each signal in turn. None is a simulated healthy sleeper."""
_CROPS = 8
_EDGE_S = 0.8
"""A PVC this near the end of an example is half seen, so the example is left out."""
_PREMATURE = 0.85


class Heart(NamedTuple):
    time_s: NDArray[np.float64]
    classes: NDArray[np.int8]
    """For each beat NORMAL, PVC (in sinus rhythm), AF (of any shape), or -1 for all else."""
    ventricular: NDArray[np.bool_]


class ChestSegments(NamedTuple):
    x: NDArray[np.float32]
    """(segment, axis, sample)."""
    y: NDArray[np.intp]
    person: NDArray[np.intp]


def read_hearts(data: Path) -> list[Heart]:
    hearts = []
    for time_s, symbol, rhythm in map(read_annotated_beats, annotation_files(data)):
        sinus, ventricular = np.isin(rhythm, ["(N", "(SBR", "(B", "(T"]), symbol == "V"
        cases = [rhythm == "(AFIB", sinus & ventricular, sinus & np.isin(symbol, list("NLR"))]
        hearts.append(Heart(time_s, np.select(cases, [AF, PVC, NORMAL], -1).astype(np.int8), ventricular))
    return hearts


def _excerpt(random: Random, hearts: Sequence[Heart], wanted: int) -> Heart:
    """_SIGNAL_S around a beat of the wanted class, a little faster or slower, so that the rate tells little."""
    while True:
        heart = hearts[int(random.integers(len(hearts)))]
        tried = random.integers(len(heart.time_s), size=300)
        if not len(found := tried[heart.classes[tried] == wanted]):
            continue
        part = slice(max(found[0] - 200, 0), found[0] + 200)
        pace = random.uniform(1.0, 1.45) if wanted == AF else random.uniform(0.85, 1.2)
        time_s = (heart.time_s[part] - heart.time_s[found[0]]) * pace + _SIGNAL_S / 2
        kept = (time_s > 0) & (time_s < _SIGNAL_S)
        interval_s = np.diff(np.r_[0, time_s[kept], _SIGNAL_S])
        if interval_s.max() < 2.8 and interval_s[1:-1].min() > 0.27:
            return Heart(time_s[kept], heart.classes[part][kept], heart.ventricular[part][kept])


def _class_between(heart: Heart, start_s: float) -> int:
    time_s, end_s = heart.time_s, start_s + _INPUT.length_s
    classes = set(heart.classes[(time_s > start_s - _EDGE_S) & (time_s < end_s)].tolist())
    if classes == {NORMAL, PVC}:
        return PVC if PVC in heart.classes[(time_s > start_s + _EDGE_S) & (time_s < end_s - _EDGE_S)] else -1
    return classes.pop() if len(classes) == 1 else -1


def _healthy_sleeper(random: Random, breath: Floats) -> Heart:
    """The databases hold old and ill hearts, which are steadier in sinus rhythm than a healthy sleeper's."""
    time_s = sinus_rhythm(random, _TIME_S, breath, log_uniform(random, 45, 95)).astype(np.float64)
    return Heart(time_s, np.full(len(time_s), NORMAL, np.int8), np.zeros(len(time_s), bool))


def _simulated_signal(random: Random, heart: Heart, breath: Floats) -> NDArray[Any]:
    """Noise, twitches and knocks come with every class, so that none of them passes for an irregular heart."""
    body = sensors.random_body(random, Rhythm(heart.time_s, heart.ventricular), breath)
    bed = sensors.bed_response(random, fft.rfftfreq(len(breath), 1 / FS))
    values = sensors.cardiac_signal(random, body, bed, on_chest=random.random() < 0.4)
    values += disturbances.background(random, breath, bed, log_uniform(random, 0.05, 1.2))
    if random.random() < 0.5:
        values += disturbances.movement(random, disturbances.movement_envelope(random, len(breath)), breath, bed)
    return disturbances.through_recorder(random, values)


def _hints(heart: Heart, start_s: float) -> Floats:
    """From 0 to 1. At the third block's frames: a beat. At the fourth's: a PVC, unevenness and the interval."""
    fine_s, coarse_s = (start_s + (np.arange(_INPUT.length // size) + 0.5) * size / _INPUT.fs for size in (27, 81))
    interval_s = np.diff(heart.time_s)
    unevenness = np.minimum(np.abs(np.diff(np.log(interval_s))) / 0.25, 1)
    coarse = [
        distance_to_nearest_s(heart.time_s[heart.classes == PVC], coarse_s) < 0.5,
        np.interp(coarse_s, heart.time_s[1:-1], unevenness),
        np.interp(coarse_s, heart.time_s[1:] - interval_s / 2, np.clip(interval_s - 0.4, 0, 1)),
    ]
    beat = np.exp(-0.5 * (distance_to_nearest_s(heart.time_s, fine_s) / 0.11) ** 2)
    return np.r_[beat, np.column_stack(coarse).ravel()]


def simulated_segments(random: Random, hearts: Sequence[Heart], signals: int) -> tuple[NDArray[Any], NDArray[Any]]:
    """Several overlapping examples of each signal, either way up. A target is the class, followed by the hints."""
    inputs, targets = [], []
    for index in range(signals):
        breath = breathing_phase(random, _TIME_S, log_uniform(random, 0.13, 0.45), random.uniform(0.03, 0.25))
        wanted = _TURNS[index % len(_TURNS)]
        heart = _healthy_sleeper(random, breath) if wanted is None else _excerpt(random, hearts, wanted)
        prepared = prepare(_INPUT, _simulated_signal(random, heart, breath), FS)
        firsts = random.integers(round(_INPUT.fs), len(prepared) - _INPUT.length, size=_CROPS)
        classes = np.array([_class_between(heart, first / _INPUT.fs) for first in firsts])
        rows = cut_inputs(_INPUT, prepared, firsts) * random.choice([-1, 1], (_CROPS, 1))
        inputs.append(rows[classes >= 0].astype(np.float16))
        hints = np.array([_hints(heart, first / _INPUT.fs) for first in firsts])
        targets.append(np.column_stack([classes, hints])[classes >= 0].astype(np.float16))
    return np.concatenate(inputs), np.concatenate(targets)


def chest_segments(data: Path, patients: Sequence[Patient]) -> ChestSegments:
    """Each 15 s of the regular, AF and PVC patients; of the last, only those with a premature R-peak."""
    with (data / "chest-accel" / "rhythms.csv").open(newline="", encoding="utf-8") as file:
        rhythms = {row["patient"]: row["rhythm"] for row in csv.DictReader(file)}
    inputs, targets, people = [], [], []
    for person, patient in enumerate(patients):
        target = {"regular": NORMAL, "pvc": PVC, "af": AF}.get(rhythms[patient.name])
        if target is None:
            continue
        axes = [prepare(_INPUT, axis, CHEST_FS) for axis in patient.signals]
        interval_s = np.diff(patient.r_peaks_s)
        premature_s = patient.r_peaks_s[1:][interval_s < _PREMATURE * median_filter(interval_s, 15)]
        for first in range(0, len(axes[0]) - _INPUT.length + 1, _INPUT.length):
            start_s = first / _INPUT.fs
            beats, early = (
                np.count_nonzero((time_s > start_s + _EDGE_S) & (time_s < start_s + _INPUT.length_s - _EDGE_S))
                for time_s in (patient.r_peaks_s, premature_s)
            )
            if beats > 6 and (target != PVC or early):
                inputs.append([axis[first : first + _INPUT.length] for axis in axes])
                targets.append(target)
                people.append(person)
    return ChestSegments(np.array(inputs), np.array(targets), np.array(people))
