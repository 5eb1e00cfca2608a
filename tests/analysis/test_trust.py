"""On simulated signals."""

import json
import math
from dataclasses import replace

import numpy as np
import pytest

from bcgview.analysis import clarity
from bcgview.analysis.night import Night
from bcgview.analysis.rhythm.screening import adopt_screening, screen, stamp_of
from bcgview.analysis.rhythm.verdicts import judge
from bcgview.analysis.trust import Level, with_trust_notes
from bcgview.analysis.trusted_hrv import IN_AF
from bcgview.analysis.verdict import Grade
from bcgview.core.beats import Beats, Origin
from bcgview.core.findings import FindingKind, Verdict
from bcgview.core.labels import Labels
from bcgview.core.recording import Channel, Recording, Role
from bcgview.core.segments import Segment, SegmentKind, Segments
from bcgview.io.formats.edf.writer import write_edf
from bcgview.learn.datasets.options import ExportOptions
from bcgview.learn.datasets.plan import plan_export
from bcgview.study.analyze import analyze_file
from tests.learning import heartbeats, make_project, pulses, reviewed, rhythm

LENGTH_S, FS = 300, 100
STEADY_S = np.cumsum(0.9 + 0.02 * np.sin(1.3 * np.arange(332)))
UNEVEN_S = heartbeats(LENGTH_S, 1, 0.8, 0.3)


def bed(beats_s, noise=0.0):
    samples = pulses(beats_s, LENGTH_S, FS) + np.random.default_rng(2).normal(0, noise, LENGTH_S * FS)
    return Recording((Channel("BCG", Role.BCG, FS, samples),))


def night_of(marks_s, confidence=0.97, spans=(), recording=None, **fields):
    return Night(recording or bed(marks_s), Labels({"J": Beats.at(marks_s, confidence, **fields)}, Segments(spans)))


def doubting(beats_s, confidence, start_s=90, end_s=180):
    return np.where((beats_s > start_s) & (beats_s < end_s), confidence, 0.97)


def rmssd_ms(beats_s):
    return 1000 * np.sqrt(np.mean(np.diff(beats_s, 2) ** 2))


def jittered(sd_s):
    return STEADY_S + np.random.default_rng(3).normal(0, sd_s, len(STEADY_S))


@pytest.mark.parametrize(
    ("beats_s", "confidence", "level"),
    [
        (STEADY_S, 0.97, Level.BEATS),
        (UNEVEN_S, 0.97, Level.BEATS),
        (STEADY_S, 0.75, Level.RATE),
        (UNEVEN_S, 0.75, Level.NOTHING),
        (STEADY_S, 0.5, Level.NOTHING),
    ],
)
def test_sure_beats_may_be_uneven_but_less_sure_ones_must_keep_step(beats_s, confidence, level):
    night = night_of(beats_s, doubting(beats_s, confidence))
    heart = night.heart
    assert heart.trust.level_at([45, 135, 255]).tolist() == [Level.BEATS, level, Level.BEATS]
    assert sum(np.diff(heart.trust.stretches(each)).sum() for each in Level) == pytest.approx(LENGTH_S)
    assert np.isfinite(heart.heart_rate().bpm[4]) == (level >= Level.RATE)
    assert bool(len(heart.normal_intervals.within((100, 170)))) == (level is Level.BEATS)


def test_a_review_overrides_the_doubt_and_so_do_decided_beats():
    confidence = doubting(STEADY_S, 0.3)
    passed = night_of(STEADY_S, confidence, [reviewed(120, 150)]).heart.trust
    decided = night_of(STEADY_S, confidence, origin=np.where(abs(STEADY_S - 135) < 15, Origin.HUMAN, Origin.AUTO))
    for trust in (passed, decided.heart.trust):
        assert trust.level_at([105, 122, 148, 165]).tolist() == [0, 2, 2, 0]


def test_beats_without_a_confidence_are_judged_by_the_signal_unless_they_are_given():
    noise = bed([], 0.3)
    assert night_of(STEADY_S, np.nan).verdict.grade is Grade.GOOD
    guessed = night_of(STEADY_S, np.nan, recording=noise)
    assert guessed.verdict.grade is Grade.NOT_INTERPRETABLE
    assert "heart_rate" in guessed.heart.summary().withheld
    assert not guessed.was_looked_for(FindingKind.FAST)
    imported = night_of(STEADY_S, np.nan, recording=noise, origin=Origin.IMPORTED)
    unreadable = Segment(0, LENGTH_S, SegmentKind.UNREADABLE, origin=Origin.AUTO)
    by_ecg = Night(noise, Labels({"R": Beats.at(STEADY_S)}, Segments([unreadable])))
    for night in (imported, by_ecg):
        assert night.heart.summary().hrv.rmssd_ms == pytest.approx(rmssd_ms(STEADY_S))


def test_a_second_wave_taken_for_a_beat_gives_no_rate():
    slow_s, marks_s = STEADY_S[::2], STEADY_S
    samples = pulses(slow_s, LENGTH_S, FS) + 0.3 * pulses(marks_s[1::2], LENGTH_S, FS)
    recording = Recording((Channel("BCG", Role.BCG, FS, samples),))
    assert np.isnan(night_of(marks_s, np.nan, recording=recording).heart.heart_rate().bpm).all()
    assert night_of(slow_s, np.nan, recording=recording).heart.summary().heart_rate.bpm == pytest.approx(33.3, abs=0.1)


@pytest.mark.parametrize(("beats_s", "grade"), [(UNEVEN_S, Grade.GOOD), ([], Grade.NOT_INTERPRETABLE)])
def test_uneven_r_peaks_must_lie_on_like_waves(beats_s, grade):
    recording = Recording((replace(bed(beats_s).channels[0], role=Role.ECG),))
    assert Night(recording, Labels({"R": Beats.at(UNEVEN_S)})).verdict.grade is grade


@pytest.mark.parametrize("sd_s", [0.0, 0.002, 0.003])
def test_the_true_rmssd_lies_within_the_uncertainty(sd_s):
    hrv = night_of(jittered(sd_s), recording=bed(STEADY_S)).heart.summary().hrv
    assert abs(hrv.rmssd_ms - rmssd_ms(STEADY_S)) <= hrv.rmssd_uncertainty_ms + 0.1 < 4


def test_timing_noise_withholds_rmssd_and_its_kin_but_not_the_rate():
    night = night_of(jittered(0.008), recording=bed(STEADY_S))
    summary = night.heart.summary()
    assert {"rmssd_ms", "pnn50_percent", "sd1_ms", "hf_ms2"} <= set(summary.withheld)
    assert "timed to about" in summary.withheld["rmssd_ms"]
    assert np.isnan(night.tracks["J"].rmssd_ms.values).all()
    assert summary.heart_rate.bpm == pytest.approx(60 / 0.9, abs=0.1)
    assert night.verdict.grade is Grade.LIMITED
    passed = night_of(jittered(0.008), spans=[reviewed(0, LENGTH_S)], recording=bed(STEADY_S)).heart.summary().hrv
    assert passed.rmssd_ms - rmssd_ms(STEADY_S) == pytest.approx(passed.rmssd_uncertainty_ms, rel=0.5)


@pytest.mark.parametrize("noise", [0.1, 0.2, 0.3])
def test_the_halves_of_a_beat_show_the_error_of_its_best_timing(noise):
    found = clarity.clarity_of(bed(STEADY_S, noise), STEADY_S)
    assert found.scatter_s.std() == pytest.approx(found.offset_s.std(), rel=0.25)


@pytest.mark.parametrize("hopped", [slice(100, 101), slice(40, None, 70), slice(150, None)])
def test_marks_on_another_wave_give_no_wrong_rmssd(hopped):
    marks_s = STEADY_S.copy()
    marks_s[hopped] += 0.15
    assert rmssd_ms(marks_s) > rmssd_ms(STEADY_S) + 3
    stated_ms = night_of(marks_s, recording=bed(STEADY_S)).heart.summary().hrv.rmssd_ms
    assert math.isnan(stated_ms) or stated_ms == pytest.approx(rmssd_ms(STEADY_S), abs=1)


def test_a_clear_minute_does_not_speak_for_the_night():
    heart = night_of(STEADY_S, doubting(STEADY_S, 0.75, 80, LENGTH_S)).heart
    assert "too little to speak for the rest" in heart.summary().withheld["sdnn_ms"]
    assert heart.summary([(0, 70)]).hrv.rmssd_ms == pytest.approx(rmssd_ms(STEADY_S), rel=0.05)


def test_af_is_found_in_sure_beats_and_is_unreadable_in_doubtful_ones():
    def screened(night):
        found = screen(night.recording, night.labels, in_process=True)
        return Night(night.recording, night.labels.apply(adopt_screening(night.labels, found)))

    clear, doubtful = (screened(night_of(UNEVEN_S, confidence)) for confidence in (0.97, 0.8))
    assert (clear.burden.af_percent, clear.verdict.grade) == (100, Grade.GOOD)
    assert clear.heart.summary().hrv.withheld == IN_AF
    assert (doubtful.burden.readable_s, doubtful.findings) == (0, [])
    passed = replace(doubtful.labels, segments=Segments([*doubtful.labels.segments, reviewed(0, LENGTH_S)]))
    assert not stamp_of(passed).fits(passed)
    assert screened(Night(doubtful.recording, passed)).burden.af_percent == 100


@pytest.mark.parametrize(("origin", "af_s"), [(Origin.AUTO, 0), (Origin.HUMAN, 60)])
def test_a_stored_screening_follows_trust_but_a_person_s_rhythm_stands(origin, af_s):
    night = night_of(STEADY_S, doubting(STEADY_S, 0.75), [rhythm(105, 165, "af", origin=origin)])
    assert (night.burden.af_s, len(night.findings)) == (af_s, bool(af_s))


def test_a_missed_beat_is_no_pause():
    marks_s = np.delete(STEADY_S, [100, 101, 102])
    assert [each.kind for each in night_of(marks_s).findings] == ["pause"]
    assert not night_of(marks_s, recording=bed(STEADY_S)).findings
    assert not night_of(marks_s, 0.75).findings


@pytest.mark.parametrize(
    ("verdict", "rates"),
    [(Verdict.CONFIRMED, "60 to 150"), (Verdict.REJECTED, "60 to 60"), (Verdict.UNREADABLE, "60 to 60")],
)
def test_an_artefact_leaves_the_headline_range(verdict, rates):
    night = night_of(np.r_[np.arange(1.0, 120), np.arange(120, 180, 0.4), np.arange(180.0, LENGTH_S)])
    (fast,) = night.findings
    after = Night(night.recording, night.labels.apply(judge(night.labels, [fast], verdict, "Ada", LENGTH_S)))
    assert after.tracks["J"].heart_rate_bpm.range_text == rates
    assert [each.verdict for each in after.findings] == [verdict]


@pytest.mark.parametrize(
    ("kind", "end_s", "grade", "word"),
    [
        (SegmentKind.MOTION_1, 150, Grade.LIMITED, "Movement"),
        (SegmentKind.UNREADABLE, 270, Grade.NOT_INTERPRETABLE, "unclear"),
        (SegmentKind.EMPTY_BED, 150, Grade.GOOD, "in bed"),
        (SegmentKind.EMPTY_BED, 300, Grade.NOT_INTERPRETABLE, "empty"),
    ],
)
def test_the_verdict_names_the_cause_and_what_would_help(kind, end_s, grade, word):
    verdict = night_of(STEADY_S, spans=[Segment(0, end_s, kind)]).verdict
    assert (verdict.grade, word in verdict.reason, bool(verdict.advice)) == (grade, True, grade is not Grade.GOOD)


def test_an_edit_measures_only_its_own_block_again(monkeypatch):
    recording = Recording((Channel("BCG", Role.BCG, FS, np.tile(bed(STEADY_S).channels[0].samples, 3)),))
    beats_s = np.add.outer((0, 300, 600), STEADY_S).ravel()
    clarity.clarity_of(recording, beats_s)
    measure, calls = clarity._measured, []
    monkeypatch.setattr(clarity, "_measured", lambda *given: calls.append(1) or measure(*given))
    beats_s[500] += 0.2
    assert np.flatnonzero(clarity.clarity_of(recording, beats_s).is_astray).tolist() == [500]
    assert len(calls) == 1


def test_exports_mark_or_leave_out_what_is_doubtful(tmp_path):
    night = night_of(STEADY_S, doubting(STEADY_S, 0.75))
    (note,) = with_trust_notes(night.labels, night.heart.trust).segments
    assert (note.text, note.start_s, note.end_s) == (
        "J-peaks: good for a rate only",
        *[pytest.approx(at_s, abs=4) for at_s in (90, 180)],
    )
    project = make_project(tmp_path / "a.bcgproj", night.recording.channels[0].samples, FS, night.labels.tracks)
    options = ExportOptions("window", unreviewed=True, split="time")
    spans_s = (
        np.vstack([part.selection.spans for part in plan_export([project], options).parts]) / options.model.grid.fs
    )
    assert not ((spans_s[:, 0] < 175) & (spans_s[:, 1] > 95)).any()
    assert np.diff(spans_s).sum() > 150


def test_an_analysis_of_noise_states_nothing_and_says_why(tmp_path):
    write_edf(tmp_path / "noise.edf", bed([], 0.3))
    analyze_file(tmp_path / "noise.edf", tmp_path / "out")
    summary = json.loads((tmp_path / "out/summary.json").read_text(encoding="utf-8"))
    assert (summary["verdict"]["grade"], summary["trusted_s"]["nothing"]) == ("not interpretable", LENGTH_S)
    assert summary["bcg"]["heart_rate"]["bpm"] is summary["rhythm"]["findings"]["fast"]["unreviewed"] is None
    assert {"heart_rate", "rmssd_ms"} <= set(summary["bcg"]["withheld"])
    assert (tmp_path / "out/trust.csv").read_text().splitlines()[1:] == ["0.0,300.0,nothing"]


def test_the_verdict_advises_an_ecg_only_where_there_is_none(monkeypatch):
    alone = night_of(STEADY_S)
    beside = Night(alone.recording, Labels({**alone.labels.tracks, "R": Beats.at(STEADY_S - 0.2)}))
    for night in (alone, beside):
        summary = night.heart.summary()
        withheld = replace(summary, hrv=replace(summary.hrv, withheld="The timing is too noisy."))
        monkeypatch.setattr(night.heart, "summary", lambda withheld=withheld: withheld)
        assert "nearer to the chest" in night.verdict.advice
        assert ("with an ECG" in night.verdict.advice) == (night is alone)


@pytest.mark.parametrize(("clear_s", "is_drawn"), [(60, False), (200, True)])
def test_the_trend_of_rmssd_is_withheld_like_the_figure(clear_s, is_drawn):
    night = night_of(STEADY_S, doubting(STEADY_S, 0.75, clear_s, LENGTH_S))
    assert math.isfinite(night.heart.summary().hrv.rmssd_ms) == is_drawn
    assert np.isfinite(night.tracks["J"].rmssd_ms.values).any() == is_drawn
