"""What `ecg` learns types from: MIT-BIH records as other leads, hearts, rhythms and noise would show them."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from bcgview.core.arrays import Floats, Indices
from bcgview.core.beats import nearest_index
from bcgview.core.stretches import Stretches, inside
from bcgview.plugin import Request, Signal, bandpass, resample
from plugins.ecg import PARAMS
from plugins.ecg.cues import cues_of
from plugins.ecg.network import NO_BEAT, NORMAL, OTHER_ECTOPIC, PVC
from plugins.ecg.peaks import find_r_peaks

Random = np.random.Generator
FS = 360.0
SAME_BEAT_S = 0.15
UNTAUGHT, _FUSION = -1, -2
_CLASSES = dict.fromkeys("NLRej", NORMAL) | dict.fromkeys("AaJSF", OTHER_ECTOPIC) | dict.fromkeys("Vr", PVC)
_CLASSES |= dict.fromkeys("EQ/f", UNTAUGHT)
_LESSON_S = 240


@dataclass(frozen=True, eq=False)
class Ecg:
    person: str
    leads: Floats
    time_s: Floats
    kind: Indices
    flutter: Stretches
    """Ventricular flutter, in which the annotators marked no beats."""
    fs: float = FS
    symbol: Sequence[str] = ()
    """The annotators' own, for scoring."""


def read_records(data: Path) -> dict[str, Ecg]:
    import wfdb

    records = {}
    for header in sorted(data.glob("ecg-mitdb/*.hea")):
        name = str(header.with_suffix(""))
        marks = wfdb.rdann(name, "atr")
        symbol, time_s = np.array(marks.symbol), marks.sample / FS
        beats = np.isin(symbol, list(_CLASSES))
        kind = np.array([_CLASSES[each] for each in symbol[beats]])
        flutter = time_s[np.isin(symbol, ["[", "]"])].reshape(-1, 2)
        person = "201" if header.stem == "202" else header.stem
        records[header.stem] = Ecg(
            person, wfdb.rdrecord(name).p_signal.T, time_s[beats], kind, flutter, FS, symbol[beats].tolist()
        )
    return records


def read_noise(data: Path) -> tuple[Floats, Floats]:
    """Electrode motion: the half to learn from, and the half to test with."""
    import wfdb

    taught, unseen = np.array_split(wfdb.rdrecord(str(data / "ecg-noise" / "em")).p_signal.T, 2, axis=1)
    return taught, unseen


def marks_and_cues(ecg: Ecg) -> tuple[Floats, Floats]:
    request = Request([Signal(lead, ecg.fs) for lead in ecg.leads], {each.name: each.default for each in PARAMS})
    time_s = find_r_peaks(request)
    return time_s, cues_of(request, time_s)


def classes_at(ecg: Ecg, found_s: Floats) -> Indices:
    """Each true beat goes to the nearest mark. Flutter is ventricular."""
    kind = np.where(inside(ecg.flutter, found_s), PVC, NO_BEAT)
    if len(found_s):
        nearest = nearest_index(found_s, ecg.time_s)
        matched = np.abs(found_s[nearest] - ecg.time_s) <= SAME_BEAT_S
        kind[nearest[matched]] = ecg.kind[matched]
    return kind


def lessons(random: Random, ecg: Ecg, noise: Floats, count: int) -> Iterator[Ecg]:
    for index in range(count):
        lesson = recomposed(random, ecg, turns=int(random.integers(4))) if index % 7 >= 4 else excerpt(random, ecg)
        lesson = _other_leads(random, lesson)
        if index % 5 < 2:
            lesson = _disturbed(random, lesson, noise)
        yield _other_heart(random, lesson)
    yield Ecg(ecg.person, _noise_of(random, noise, (int(random.integers(1, 3)), 120 * 360)), *_no_beats())


def _no_beats() -> tuple[Floats, Indices, Stretches]:
    return np.empty(0), np.empty(0, np.intp), np.empty((0, 2))


def excerpt(random: Random, ecg: Ecg) -> Ecg:
    """Often around a PVC, since some records have few."""
    pvc_s = ecg.time_s[ecg.kind == PVC]
    middle_s = random.choice(pvc_s if len(pvc_s) and random.random() < 0.5 else ecg.time_s)
    start_s = int(np.clip(middle_s - random.uniform(0, _LESSON_S), 0, ecg.leads.shape[1] / FS - _LESSON_S))
    kept = (ecg.time_s >= start_s) & (ecg.time_s < start_s + _LESSON_S)
    leads = ecg.leads[:, round(start_s * FS) : round((start_s + _LESSON_S) * FS)]
    return Ecg(ecg.person, leads, ecg.time_s[kept] - start_s, ecg.kind[kept], ecg.flutter - start_s)


def recomposed(
    random: Random, ecg: Ecg, pvc_share: float | None = None, in_af: bool | None = None, turns: int = 0
) -> Ecg:
    """The person's own beats in a simulated rhythm: sinus or AF, with early beats, runs and pauses."""
    in_af = random.random() < 0.4 if in_af is None else in_af
    pvc_share = random.choice([0.03, 0.1, 0.3, 0.6]) if pvc_share is None else pvc_share
    room_s = np.diff(ecg.time_s, prepend=0, append=ecg.leads.shape[1] / FS)
    is_free = (room_s[:-1] > 0.33) & (room_s[1:] > 0.5)
    normal_s, pvc_s = (ecg.time_s[is_free & (ecg.kind == kind)] for kind in (NORMAL, PVC))
    normal_s = normal_s[np.argsort(np.abs(normal_s - random.choice(pvc_s if len(pvc_s) else normal_s)))[:150]]
    time_s, kind = _rhythm(random, pvc_share * (len(pvc_s) >= 10), in_af)
    leads = random.normal(0, 0.008, (len(ecg.leads), round(_LESSON_S * FS)))
    # PVCs from another focus point another way.
    forms = [np.eye(2), *(_turned(random.uniform(0, 2 * np.pi)) * random.uniform(0.5, 1.5) for _ in range(turns))]
    sway = random.choice([0.0, 0.05, 0.1, 0.2]) if turns % 2 or in_af else 0.0
    for at_s, interval_s, each in zip(time_s, np.diff(time_s, prepend=0), kind, strict=True):
        has_p = each != PVC and not in_af and (each != OTHER_ECTOPIC or random.random() < 0.5)
        reach = np.arange(round(-(0.26 if has_p else 0.1) * FS), round(0.42 * FS))
        beat = ecg.leads[:, round(random.choice(normal_s) * FS) + reach]
        # A normal beat sways with the breath, and changes more after a short interval.
        beat = (np.eye(2) + sway * (1 + (interval_s < 0.5)) * random.normal(size=(2, 2))) @ beat
        if each in (PVC, _FUSION):
            early = forms[random.integers(len(forms))] @ ecg.leads[:, round(random.choice(pvc_s) * FS) + reach]
            beat += (early - beat) * (1.0 if each == PVC else random.uniform(0.2, 0.55))
        leads[:, round(at_s * FS) + reach] += beat - np.linspace(beat[:, 0], beat[:, -1], len(reach), axis=1)
    if in_af:
        waves = np.array([bandpass(random.normal(size=leads.shape[1]), FS, 4, 9) for _ in leads])
        leads += random.uniform(0.01, 0.05) * waves / waves.std()
    symbol = [{NORMAL: "N", PVC: "V", OTHER_ECTOPIC: "A", _FUSION: "F"}[each] for each in kind]
    return Ecg(ecg.person, leads, time_s, np.array([_CLASSES[each] for each in symbol]), np.empty((0, 2)), FS, symbol)


def _turned(angle: float) -> Floats:
    return np.array([[np.cos(angle), np.sin(angle)], [-np.sin(angle), np.cos(angle)]])


def _rhythm(random: Random, pvc_share: float, in_af: bool) -> tuple[Floats, Indices]:
    pace_s, swing = random.uniform(0.5, 0.95) if in_af else np.exp(random.uniform(-0.65, 0.35)), random.uniform(0, 0.13)
    coupling_s = min(random.uniform(0.55, 0.9) * pace_s, random.uniform(0.45, 0.7))
    if not in_af and random.random() < 0.25:
        coupling_s = random.uniform(0.8, 0.97) * pace_s
    atrial_share = 0 if in_af else random.choice([0, 0.03, 0.15])
    fusion_share = 0.12 * (0 < pvc_share < 0.5 and not in_af and random.random() < 0.6)
    beats, now_s = [], 1.0
    while now_s < _LESSON_S - 5:
        beats.append((now_s, _FUSION if random.random() < fusion_share else NORMAL))
        spread = random.normal(0, 0.25) if in_af else swing * np.sin(1.4 * now_s) + random.normal(0, 0.015)
        next_s = max(pace_s * np.exp(spread), 0.33)
        if random.random() < 2 * pvc_share:
            is_between = pace_s > 1.0 and not in_af and random.random() < 0.3
            count = 1 if is_between else random.choice([1, 1, 2, 3, 6] if pvc_share > 0.5 else [1] * 12 + [2, 2, 4, 9])
            first_s = max(coupling_s * (1 - 0.15 * is_between) * random.normal(1, 0.05), 0.35)
            run_s = random.uniform(0.27, max(0.55, coupling_s))
            early_s = now_s + np.cumsum([first_s, *run_s * random.normal(1, 0.05, count - 1)])
            beats += [(at_s, PVC) for at_s in early_s]
            rest_s = next_s if in_af else max((2.1 - is_between) * next_s - coupling_s, 0.45)
            next_s = early_s[-1] - now_s + rest_s
        elif random.random() < atrial_share:
            now_s += max(random.uniform(0.55, 0.8) * pace_s, 0.36)
            beats.append((now_s, OTHER_ECTOPIC))
            next_s *= random.uniform(1, 1.2)
        now_s += next_s + (random.random() < 0.015) * random.uniform(1, 12)
    time_s, kind = np.transpose([beat for beat in beats if beat[0] < _LESSON_S - 1])
    return time_s, kind.astype(np.intp)


def _other_leads(random: Random, ecg: Ecg) -> Ecg:
    """One of the two, both, or a lead between them."""
    angle = random.uniform(0, np.pi)
    if random.random() < 0.15:
        # The sleeper turns over.
        turned = np.clip(np.arange(ecg.leads.shape[1]) / FS - random.uniform(20, _LESSON_S - 20), 0, 1)
        level = ecg.leads - np.median(ecg.leads, axis=1, keepdims=True)
        ecg = replace(ecg, leads=level + turned * (_turned(random.uniform(-1.2, 1.2)) @ level - level))
    mixes = [np.eye(2), np.eye(2), np.eye(2)[:1], np.eye(2)[1:], _turned(angle)[:1], _turned(angle)[1:]]
    return replace(ecg, leads=mixes[random.integers(len(mixes))] @ ecg.leads)


def _other_heart(random: Random, ecg: Ecg) -> Ecg:
    """Slower and wider or faster and narrower, and now and then through a narrow filter at a low rate."""
    stretch = np.exp(random.uniform(-0.2, 0.2))
    leads, fs = ecg.leads, FS / stretch
    if random.random() < 0.25:
        band_hz, new_fs = (random.uniform(0.5, 2.5), random.uniform(20, 40)), random.uniform(90, 140)
        leads, fs = np.array([resample(bandpass(lead, fs, *band_hz), fs, new_fs) for lead in leads]), new_fs
    return Ecg(ecg.person, leads, ecg.time_s * stretch, ecg.kind, ecg.flutter * stretch, fs)


def _noise_of(random: Random, noise: Floats, shape: tuple[int, ...]) -> Floats:
    first = random.integers(noise.shape[1] - shape[1])
    return noise[random.permutation(2)[: shape[0]], first : first + shape[1]]


def with_noise(ecg: Ecg, noise: Floats, snr_db: float, where: Floats | float = 1.0) -> Ecg:
    """As the Noise Stress Test counts it: a beat's power is its height squared over 8, the noise's is by the second."""
    around = np.round(ecg.time_s[ecg.kind == NORMAL][1:-1, None] * FS).astype(np.intp) + np.arange(-18, 19)
    heights = np.median(np.ptp(ecg.leads[:, around], axis=2), axis=1) if len(around) else np.ones(len(ecg.leads))
    size = noise[:, : noise.shape[1] // 360 * 360].reshape(len(noise), -1, 360).std(axis=2).mean(axis=1)
    gain = heights / np.sqrt(8) / size * 10 ** (-snr_db / 20)
    return replace(ecg, leads=ecg.leads + gain[:, None] * noise * where)


def _disturbed(random: Random, ecg: Ecg, noise: Floats) -> Ecg:
    """Bursts of electrode motion or of simulated muscle noise, in all leads or in one."""
    added = _noise_of(random, noise, ecg.leads.shape)
    if random.random() < 0.25:
        added = np.array([bandpass(random.normal(size=added.shape[1]), FS, 5, 80) for _ in added])
    slow = bandpass(random.normal(size=added.shape[1] // 36 + 1), 10, None, random.choice([0.02, 0.2]))
    bursts = np.interp(np.arange(added.shape[1]) / 36, np.arange(len(slow)), (3 * slow / slow.std()).clip(0, 1))
    spoilt = np.ones(len(added)) if random.random() < 0.6 else random.permutation(len(added)) == 0
    return with_noise(ecg, added, random.uniform(-3, 18), np.outer(spoilt, bursts))
