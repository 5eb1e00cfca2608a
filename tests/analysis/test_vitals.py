import math

import numpy as np
import pytest

from bcgview.analysis.vitals import Vitals
from bcgview.core.beats import Beats, BeatType
from bcgview.core.labels import Labels
from bcgview.core.recording import Channel, Recording, Role
from bcgview.core.segments import UNUSABLE_KINDS, Segment, SegmentKind, Segments

RECORDING = Recording((Channel("BCG", Role.BCG, 10.0, np.zeros(2000)),))
SECONDS = np.arange(200.0)


def vitals(*spans, **tracks):
    return Vitals(RECORDING, Labels(tracks, Segments(spans)))


def with_pvcs(every, delay_s=0.0):
    return Beats.at(SECONDS + delay_s, type=np.where(SECONDS % every == 3, BeatType.PVC, BeatType.NORMAL))


def test_each_posture_has_its_own_figures():
    beats = Beats.at(np.r_[np.arange(0, 100.0), np.arange(100, 200, 0.8)])
    spans = [(0, 50, "left"), (60, 100, "left"), (100, 200, "supine")]
    found = vitals(*(Segment(*span[:2], SegmentKind.POSTURE, span[2]) for span in spans), J=beats)
    rates = {name: found.j.summary(stretches).heart_rate.bpm for name, stretches in found.postures().items()}
    assert rates == pytest.approx({"supine": 75, "left": 60})


@pytest.mark.parametrize("kind", UNUSABLE_KINDS)
def test_unusable_spans_count_for_neither_track(kind):
    found = vitals(Segment(50.5, 99.5, kind), J=Beats.at(SECONDS), R=Beats.at(SECONDS - 0.2))
    for track in (found.j, found.r):
        assert track.summary().hrv.coverage == pytest.approx(0.745, abs=0.006)
        assert np.isnan(track.heart_rate().bpm[2])


def test_marked_af_has_a_rate_but_no_hrv():
    found = vitals(Segment(0, 200, SegmentKind.RHYTHM, "af"), J=Beats.at(SECONDS)).j.summary()
    assert found.heart_rate.bpm == pytest.approx(60)
    assert math.isnan(found.hrv.rmssd_ms)


def test_a_pvc_marked_on_the_ecg_is_left_out_of_the_bcgs_hrv():
    found = vitals(R=with_pvcs(20), J=Beats.at(SECONDS + 0.2))
    assert found.j.summary().hrv.intervals == 199 - 20
    assert found.j.summary().pvc_burden.percent == found.r.summary().pvc_burden.percent == 5


@pytest.mark.parametrize(("every", "percent", "high"), [(10, 10, False), (5, 20, True)])
def test_a_burden_above_a_tenth_is_flagged(every, percent, high):
    burden = vitals(J=with_pvcs(every)).j.summary().pvc_burden
    assert (burden.percent, burden.high) == (percent, high)


def test_the_burden_is_unknown_until_someone_has_looked():
    assert vitals(J=Beats.at(SECONDS)).j.summary().pvc_burden.high is None
    burden = vitals(Segment(0, 50, SegmentKind.REVIEWED, track="J"), J=Beats.at(SECONDS)).j.summary().pvc_burden
    assert (burden.percent, burden.coverage) == (0, 0.25)


def test_no_beats_give_unknown_everywhere():
    found = vitals()
    assert math.isnan(found.j.summary().heart_rate.bpm)
    assert math.isnan(found.mean_breathing_rate().bpm)
    assert np.isnan(found.breathing_rate().bpm).all()
