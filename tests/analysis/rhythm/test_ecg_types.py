"""A readable ECG decides the PVCs. The night is simulated; its R-peaks are the real detector's."""

from dataclasses import replace
from functools import cache

import numpy as np
import pytest

from bcgview.analysis.night import Night
from bcgview.analysis.rhythm.screening import adopt_screening, screen
from bcgview.analysis.rhythm.verdicts import judge
from bcgview.core.beat_edits import retype_beats, retype_heartbeats
from bcgview.core.beat_types import pvc_chances, standing_pvc_chances
from bcgview.core.beats import BeatType, Origin
from bcgview.core.clock import Clock
from bcgview.core.findings import FindingKind, Suspicion, Verdict
from bcgview.core.labels import Labels
from bcgview.core.merges import adopt_run, set_clock
from bcgview.core.recording import Recording
from bcgview.core.segments import Segments
from bcgview.core.span_edits import mark_reviewed, span_change
from bcgview.learn.datasets.selection import Grid, Taking, select_rhythms
from bcgview.plugin.runner import run_detector
from tests.rhythm_cases import simulated_night


@cache
def detected(noise_s=None):
    truth, given = simulated_night()
    ecg, bcg = truth.recording.channels
    if noise_s:
        samples, part = ecg.samples.copy(), slice(*ecg.index_range(*noise_s))
        samples[part] = np.random.default_rng(0).normal(0, 0.6, part.stop - part.start)
        ecg = replace(ecg, samples=samples)
    spans = Segments(replace(span, origin=Origin.AUTO) for span in given.segments)
    recording, labels = Recording((ecg, bcg)), Labels({"J": given.beats("J").changed(confidence=1.0)}, spans)
    labels = labels.apply(adopt_run(labels, run_detector("ecg", recording, in_process=True).run))
    return recording, labels.apply(adopt_screening(labels, screen(recording, labels, in_process=True)))


def true_pvcs_s(track="J"):
    beats = getattr(simulated_night()[0], f"{track.lower()}_beats")
    return beats.time_s[beats.type == BeatType.PVC]


def listed_s(recording, labels):
    return [each.middle_s for each in Night(recording, labels).findings if each.kind == "pvc" and each.stands]


def test_the_pvcs_are_listed_and_reach_their_j_peaks_without_passing_for_a_persons():
    night = Night(*detected())
    assert listed_s(*detected()) == pytest.approx(true_pvcs_s())
    assert all(0.5 < each.confidence <= 1 for each in night.having(None, FindingKind.PVC))
    j = night.vitals.j.typed_beats
    assert j.time_s[(j.type == BeatType.PVC) & (j.origin == Origin.FROM_ECG)] == pytest.approx(true_pvcs_s())
    assert not j.is_decided.any()


def test_the_burden_is_of_all_heartbeats_with_af_and_without_a_bcg():
    recording, labels = detected()
    percent = 100 * len(true_pvcs_s()) / len(simulated_night()[0].r_beats)
    alone = Night(Recording(recording.channels[:1]), Labels({"R": labels.beats("R")}, runs=labels.runs))
    for night in (Night(recording, labels), alone):
        assert night.burden.pvc_percent == pytest.approx(percent, rel=0.01)
        assert night.vitals.r.summary().pvc_burden.percent == pytest.approx(percent, rel=0.01)


def test_an_ecg_without_pvcs_says_none_but_untyped_r_peaks_say_nothing():
    recording, labels = detected()
    tracks = {"R": labels.beats("R").between(0, 120)}
    assert Night(recording, Labels(tracks, runs=labels.runs)).burden.pvc_percent == 0
    assert np.isnan(Night(recording, Labels(tracks)).burden.pvc_percent)


def test_the_bcg_decides_only_where_the_lead_is_noisy():
    recording, labels = detected(noise_s=(30, 90))
    in_noise_s, in_clear_s = (labels.beats("J").nearest(at_s).time_s[0] for at_s in (60, 125))
    notes = [Suspicion(FindingKind.PVC, 0.9).span(at_s - 0.15, at_s + 0.15, "bcg") for at_s in (in_noise_s, in_clear_s)]
    labels = labels.apply(span_change(labels, "", [], notes))
    assert listed_s(recording, labels) == pytest.approx([in_noise_s, *true_pvcs_s()])
    assert Night(recording, labels).burden.readable_beats == pytest.approx(len(simulated_night()[0].r_beats), abs=8)


@pytest.mark.parametrize("track", ["J", "R"])
def test_a_person_who_calls_a_pvc_normal_on_either_track_wins(track):
    recording, labels = detected()
    beat = labels.beats(track).nearest(true_pvcs_s(track)[0])
    labels = labels.apply(retype_heartbeats(labels, track, beat, BeatType.NORMAL, "Kim"))
    assert listed_s(recording, labels) == pytest.approx(true_pvcs_s()[1:])
    assert (Night(recording, labels).vitals.j.typed_beats.type == BeatType.PVC).sum() == len(true_pvcs_s()) - 1
    assert standing_pvc_chances(labels)[labels.beats("R").is_decided].tolist() == [0]


def test_other_words_of_a_person_win_too_but_passing_the_j_peaks_is_none():
    recording, labels = detected()
    first = Night(recording, labels).having(None, FindingKind.PVC)[:1]
    rejected = labels.apply(judge(labels, first, Verdict.REJECTED, "Kim", recording.duration_s))
    beat = labels.beats("J").nearest(first[0].middle_s)
    atrial = labels.apply(retype_beats("J", beat, BeatType.OTHER_ECTOPIC, "Kim"))
    assert listed_s(recording, rejected) == listed_s(recording, atrial) == pytest.approx(true_pvcs_s()[1:])
    passed = labels.apply(mark_reviewed(labels, 0, 900, "Kim", ecg_shown=False))
    assert len(Night(recording, passed).having(None, FindingKind.PVC)) == len(true_pvcs_s())


def test_imported_types_of_j_peaks_win():
    recording, labels = detected()
    j = labels.beats("J")
    given = j.changed(type=np.isin(j.time_s, true_pvcs_s()[:3]), origin=Origin.IMPORTED, confidence=np.nan)
    assert listed_s(recording, replace(labels, tracks={**labels.tracks, "J": given})) == list(true_pvcs_s()[:3])


def test_the_chances_move_with_the_ecgs_clock():
    _, labels = detected()
    assert np.array_equal(pvc_chances(labels.apply(set_clock(labels, Clock(1.5, 80.0)))), pvc_chances(labels))


def test_the_ecg_gives_cnn_rf_all_three_classes_if_asked():
    recording, labels = detected()
    asked, unasked = (
        select_rhythms(labels, recording.channel("BCG"), Grid(100, 1500, 1500), Taking(False, derived, False, 0))
        for derived in (True, False)
    )
    assert unasked.why_empty
    assert np.bincount(asked.classes).min() >= 5
    has_pvc = np.diff(np.searchsorted(true_pvcs_s("R"), asked.spans / 100))[:, 0] > 0
    assert (has_pvc == (asked.classes == 1)).all()
