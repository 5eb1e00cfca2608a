from dataclasses import replace
from datetime import datetime

import numpy as np
import pytest

from bcgview.analysis.night import Night
from bcgview.analysis.rhythm.verdicts import judge
from bcgview.core.beats import Beats, BeatType, Origin
from bcgview.core.calipers import Caliper, calipers_of, keep_caliper, remove_caliper
from bcgview.core.errors import UserError
from bcgview.core.finding_limits import Limits, set_limits
from bcgview.core.findings import Finding, FindingKind, Verdict
from bcgview.core.segments import Segment, SegmentKind, Segments
from tests.rhythm_cases import with_beats


def night_of(letters):
    """A beat for each letter: N is normal, V an early PVC, and a dash a beat that is missing."""
    time_s = np.cumsum([0.5 if letter == "V" else 1.0 for letter in letters])
    there = np.array([letter != "-" for letter in letters])
    types = np.array([BeatType.PVC if letter == "V" else BeatType.NORMAL for letter in letters])
    recording, labels = with_beats(time_s[-1] + 1)
    beats = Beats.at(time_s[there], type=types[there], origin=Origin.IMPORTED)
    return Night(recording, replace(labels, tracks={"R": beats}))


def patterns(night):
    return [(each.kind, each.pvcs) for each in night.findings if each.kind.traits.source == "pvcs"]


def judged(night, findings, verdict):
    return Night(night.recording, night.labels.apply(judge(night.labels, findings, verdict, "Ada", night.duration_s)))


@pytest.mark.parametrize(
    ("letters", "expected"),
    [
        ("VNNNVNV", []),
        ("VV", [("couplet", 2)]),
        ("VVVV", [("pvc-run", 4)]),
        ("VNVNV", [("bigeminy", 3)]),
        ("VNNVNNVNNV", [("trigeminy", 4)]),
        ("VNVNVV", [("couplet", 2)]),
        ("V----V", []),
        ("VNVN----V", []),
    ],
)
def test_patterns_of_pvcs(letters, expected):
    assert patterns(night_of("N" * 20 + letters + "N" * 20)) == expected


def test_a_run_has_its_own_rate_and_follows_the_verdicts_on_its_pvcs():
    night = night_of("N" * 20 + "VVV" + "N" * 20)
    (run,), pvcs = night.having(None, FindingKind.RUN), night.having(None, FindingKind.PVC)
    assert (run.rate_bpm, run.is_serious) == (120, True)
    assert patterns(judged(night, pvcs[:1], Verdict.REJECTED)) == [("couplet", 2)]
    confirmed = judged(night, pvcs, Verdict.CONFIRMED)
    (run,) = confirmed.having(Verdict.CONFIRMED, FindingKind.RUN)
    assert judged(confirmed, [run], Verdict.REJECTED).having(Verdict.REJECTED, FindingKind.RUN)


def test_a_fast_stretch_names_its_mean_and_its_peak():
    time_s = np.r_[np.arange(0, 60.0), np.arange(60, 120, 0.5), np.arange(120, 180, 0.4), np.arange(180.0, 240)]
    night = Night(*with_beats(240, R=time_s))
    assert [each.detail for each in night.findings] == ["2 min, mean 135 bpm, highest 150 bpm"]
    slowest, fastest, longest = night.extremes
    assert (slowest.text, fastest.text, longest.text) == ("60 bpm", "150 bpm", "1.0 s")
    assert 120 <= fastest.start_s < 180


def test_limits_decide_what_is_listed():
    recording, labels = with_beats(120, R=np.delete(np.arange(1.0, 120, 1.25), 40))
    assert not Night(recording, labels).findings
    labels = labels.apply(set_limits(labels, Limits(slow_bpm=50, pause_s=2)))
    assert [each.kind for each in Night(recording, labels).findings] == ["slow", "pause"]
    assert not set_limits(labels, Limits(slow_bpm=50, pause_s=2))
    for bad in ({"pause_s": 0}, {"slow_bpm": float("nan")}, {"slow_bpm": 90, "fast_bpm": 80}):
        with pytest.raises(UserError, match="The limit for"):
            Limits(**bad)


def test_hours_follow_the_clock_and_leave_unknown_what_was_not_read():
    away = Segment(3900, 4500, SegmentKind.EMPTY_BED)
    recording, labels = with_beats(4500, [away], R=np.delete(np.arange(0.5, 3900), [400, 401, 402]))
    night = Night(replace(recording, start_time=datetime(2024, 3, 14, 22, 55)), labels)
    first, second, third = night.hours
    assert [(each.start_s, each.beats, each.pauses) for each in night.hours] == [
        (0, 300, 0),
        (300, 3597, 1),
        (3900, None, None),
    ]
    assert (round(second.mean_bpm), second.longest_pause_s, first.coverage) == (60, 4, pytest.approx(1, abs=0.01))
    assert np.isnan([third.mean_bpm, first.af_s]).all()
    assert third.cells[1] == "\N{EN DASH}"


def test_a_persons_spans_and_notes_are_findings():
    spans = [
        Segment(10, 20, SegmentKind.RHYTHM, "block: Mobitz II", author="Ada"),
        Segment(22, 28, SegmentKind.RHYTHM, "AFL", Origin.IMPORTED),
        Segment(30, 30, SegmentKind.NOTE, "felt dizzy", author="Ada"),
        Segment(31, 31, SegmentKind.NOTE, "Lights off", Origin.IMPORTED),
        Segment(32, 36, SegmentKind.RHYTHM, "pvc", author="Ada"),
        Segment(40, 50, SegmentKind.RHYTHM, "normal", author="Ada"),
    ]
    night = Night(*with_beats(60, spans, R=np.arange(0.5, 60)))
    assert [(each.kind, each.text, each.verdict) for each in night.findings] == [
        ("block", "Mobitz II", "confirmed"),
        ("flutter", "", None),
        ("note", "felt dizzy", "confirmed"),
        ("other", "PVCs", "confirmed"),
    ]
    assert night.findings[0].detail == "Mobitz II, 10 s, mean 60 bpm"
    assert not night.was_looked_for(FindingKind.VT)
    after = judged(night, night.findings[:3], Verdict.REJECTED)
    assert [each.kind for each in after.findings if each.stands] == ["other"]


def test_calipers_are_kept_marched_and_removed():
    _, labels = with_beats(60)
    labels = labels.apply(keep_caliper(labels, Caliper(10, 10.8)))
    assert calipers_of(labels)[0].legs_s(8, 13).tolist() == [10, 10.8]
    labels = labels.apply(keep_caliper(labels, Caliper(10, 10.8, is_marched=True)))
    (marched,) = calipers_of(labels)
    assert marched.text == "800 ms, 75 bpm"
    assert marched.legs_s(8, 12) == pytest.approx([8.4, 9.2, 10, 10.8, 11.6])
    assert labels.apply(remove_caliper(labels, marched)).segments == Segments()


@pytest.mark.parametrize("letters", ["NNNNNNV" * 6, "NV" * 4, "VVVVV"])
def test_the_slowest_and_fastest_rate_count_every_pvc(letters):
    night = night_of("N" * 33 + letters + "N" * 45)
    time_s = night.labels.beats("R").time_s
    fastest = night.extremes[1]
    beats = np.diff(np.interp((fastest.start_s, fastest.end_s), time_s, np.arange(len(time_s))))[0]
    assert fastest.value == pytest.approx(4 * beats)
    assert fastest.value > 62


@pytest.mark.parametrize("kind", [FindingKind.AF, FindingKind.SLOW, FindingKind.FAST])
def test_an_episode_that_begins_in_a_movement_is_shown_from_where_it_can_be_seen(kind):
    assert Finding(kind, 45, 105).shown_from_s(8, np.array([[40.0, 52.0]])) == 50


def test_a_few_last_beats_are_not_the_slowest_15_s():
    time_s = np.r_[np.arange(61.0), 60 + 1.3 * np.arange(1, 5)]
    recording, labels = with_beats(66)
    slowest = Night(recording, replace(labels, tracks={"R": Beats.at(time_s, origin=Origin.IMPORTED)})).extremes[0]
    assert (slowest.start_s, slowest.end_s, slowest.value) == pytest.approx((51, 66, 60 * 13 / 14.2))


@pytest.mark.parametrize(("code", "is_serious"), [("VFL", True), ("VF", True), ("NOD", False)])
def test_an_imported_ventricular_flutter_is_serious(code, is_serious):
    night, span = night_of("N" * 40), Segment(10, 20, SegmentKind.RHYTHM, code, Origin.IMPORTED, "207.atr")
    (finding,) = Night(night.recording, replace(night.labels, segments=Segments([span]))).findings
    assert finding.is_serious == is_serious
