from dataclasses import replace

import numpy as np
import pytest
from scipy.signal import find_peaks

from bcgview.analysis.night import Night
from bcgview.analysis.rhythm.screening import adopt_screening, screen, stamp_of
from bcgview.analysis.rhythm.spans import rhythm_spans
from bcgview.core.beat_edits import delete_beats
from bcgview.core.beats import Beats, BeatType, Origin, distance_to_nearest_s
from bcgview.core.findings import FindingKind
from bcgview.core.labels import Labels
from bcgview.core.recording import Channel, Recording, Role
from bcgview.core.segments import Segment, SegmentKind, extents
from bcgview.dsp.filters import bandpass
from tests.rhythm_cases import findings_of, night_screening, simulated_night, with_beats


def test_the_simulated_af_and_pvcs_are_found_and_the_empty_bed_is_unreadable():
    truth, labels = simulated_night()
    labels = labels.apply(adopt_screening(labels, night_screening()))
    (true_af,) = (span for span in truth.segments if span.text == "af")
    (af,) = findings_of(labels, FindingKind.AF)
    assert (af.start_s, af.end_s) == pytest.approx((true_af.start_s, true_af.end_s), abs=5)
    assert af.confidence > 0.7
    true_s = truth.j_beats.time_s[truth.j_beats.type == BeatType.PVC]
    found_s = np.array([each.middle_s for each in findings_of(labels, FindingKind.PVC)])
    assert (distance_to_nearest_s(true_s, found_s) < 0.01).all()
    assert len(found_s) >= 0.8 * len(true_s)
    (away,) = truth.segments.stretches(SegmentKind.EMPTY_BED)
    assert any(start <= away[0] and end >= away[1] for start, end in extents(rhythm_spans(labels, "unreadable")))
    assert len(rhythm_spans(labels)) < 20
    burden = Night(simulated_night()[0].recording, labels).burden
    assert burden.readable_s == 15 * (night_screening().label != "unreadable").sum()
    assert burden.af_percent == pytest.approx(100 * af.length_s / burden.readable_s)


def test_the_bcgs_own_answer_owes_nothing_to_the_ecg():
    truth, labels = simulated_night()
    bcg = replace(truth.recording, channels=truth.recording.with_role(Role.BCG))
    alone = screen(bcg, replace(labels, tracks={"J": labels.beats("J")}), in_process=True)
    assert np.array_equal(alone.confidence, night_screening().readings["J"].confidence)


@pytest.mark.parametrize("band_hz", [(None, None), (4.0, 6.0), (2.0, 8.0)])
def test_marks_on_the_peaks_of_noise_are_never_af(band_hz):
    noise = bandpass(np.random.default_rng(0).standard_normal(30_000), 100, *band_hz)
    beats = Beats.at(find_peaks(noise, distance=55)[0] / 100, confidence=1.0)
    found = screen(Recording((Channel("BCG", Role.BCG, 100.0, noise),)), Labels({"J": beats}), in_process=True)
    assert "af" not in found.label
    assert (found.label == "unreadable").mean() > 0.8


def test_without_beats_all_is_unreadable_and_the_burden_unknown():
    recording, labels = with_beats(40)
    found = screen(recording, labels, in_process=True)
    assert (found.label.tolist(), found.end_s.tolist()) == (["unreadable"] * 3, [15, 30, 40])
    burden = Night(recording, labels.apply(adopt_screening(labels, found))).burden
    assert np.isnan([burden.af_percent, burden.pvc_percent]).all()


def test_a_deleted_beat_takes_its_finding_along_and_outdates_the_screening():
    _, labels = simulated_night()
    labels = labels.apply(adopt_screening(labels, night_screening()))
    first, *others = findings_of(labels, FindingKind.PVC)
    assert stamp_of(labels).fits(labels)
    assert not adopt_screening(labels, night_screening())
    labels = labels.apply(delete_beats(labels, "J", labels.beats("J").nearest(first.middle_s), "Kim"))
    assert findings_of(labels, FindingKind.PVC) == others
    assert not stamp_of(labels).fits(labels)


def test_af_is_one_episode_across_a_short_unreadable_stretch_but_not_across_sinus_rhythm():
    texts = ("af", "unreadable", "af", "normal", "af")
    spans = [Segment(30 * n, 30 * n + 30, SegmentKind.RHYTHM, text, Origin.AUTO) for n, text in enumerate(texts)]
    assert [(each.start_s, each.end_s) for each in Night(*with_beats(150, spans)).findings] == [(0, 90), (120, 150)]


def test_a_pause_needs_silence_on_both_tracks_and_a_still_body():
    steady_s = np.arange(1.0, 60)
    paused_s = steady_s[(steady_s <= 20) | (steady_s >= 24)]
    for tracks in ({"J": paused_s}, {"R": paused_s}, {"R": paused_s, "J": paused_s + 0.2}):
        (pause,) = Night(*with_beats(60, **tracks)).findings
        assert (pause.kind, pause.detail) == ("pause", "4.0 s, breathing unknown")
    assert not Night(*with_beats(60, R=steady_s, J=paused_s + 0.2)).findings
    assert not Night(*with_beats(60, R=paused_s, J=steady_s + 0.2)).findings
    assert not Night(*with_beats(60, [Segment(21, 23, SegmentKind.MOTION_1)], J=paused_s)).findings


def test_slow_and_fast_stretches_must_last():
    parts = [(0, 60, 1.0), (60, 120, 1.875), (120, 180, 1.0), (180, 240, 0.5), (240, 300, 1.0), (300, 315, 0.5)]
    time_s = np.concatenate([np.arange(*part) for part in [*parts, (315, 360, 1.0)]])
    found = [
        (each.kind, each.start_s, each.end_s, round(each.rate_bpm))
        for each in Night(*with_beats(360, J=time_s)).findings
    ]
    assert found == [("slow", 60, 120, 32), ("fast", 180, 240, 120)]
