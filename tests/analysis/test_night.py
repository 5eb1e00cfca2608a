import math

import numpy as np
import pytest

from bcgview.analysis.night import Night
from bcgview.core.beats import J_TRACK, R_TRACK
from bcgview.core.labels import Labels
from bcgview.core.segments import SegmentKind
from bcgview.core.stretches import covered_s
from tests.reviewing import DURATION_S, beat_near, detected, episode, night, spoilt


def test_the_trends_follow_the_simulated_night():
    labels = detected(ecg=True, rhythms=True)
    summary = Night(night().recording, labels)
    j, (away,) = summary.tracks[J_TRACK], labels.segments.stretches(SegmentKind.EMPTY_BED)
    intervals_s = np.diff(labels.beats(J_TRACK).between(0, 165).time_s)
    intervals_s = intervals_s[intervals_s < 1.5]
    assert j.heart_rate_bpm.at(15) == pytest.approx(60 / intervals_s[:30].mean(), abs=1)
    assert j.rmssd_ms.at(15) == pytest.approx(1000 * np.sqrt(np.mean(np.diff(intervals_s) ** 2)), rel=0.15)
    assert (j.quality_percent.at(45), j.quality_percent.at(away.mean())) == pytest.approx((100, 0))
    assert math.isnan(j.heart_rate_bpm.at(away.mean()))
    assert covered_s(summary.in_bed, 0, DURATION_S) == DURATION_S - np.ptp(away)
    assert summary.burden.af_unreviewed_s == np.ptp(episode("af"))
    assert math.isnan(j.rmssd_ms.at(np.mean(episode("af"))))
    assert list(summary.tracks) == [J_TRACK, R_TRACK]
    assert 10 < summary.breathing().mean_bpm < 20


def test_a_missed_beat_stands_out_in_the_poincare_plot():
    points = Night(night().recording, spoilt(detected(), [beat_near(60)])).tracks[J_TRACK].poincare
    assert points.time_s[points.next_ms.argmax()] == pytest.approx(beat_near(60) - 0.9, abs=0.15)


def test_without_labels_all_is_unknown():
    summary = Night(night().recording, Labels())
    assert not summary.tracks
    assert not len(summary.in_bed)
    assert math.isnan(summary.in_bed_s)
