import numpy as np
import pytest

from bcgview.analysis.effort import NO_BREATHING, NO_HEART, NO_SENSOR
from bcgview.analysis.night import Night
from bcgview.analysis.rhythm.verdicts import judge
from bcgview.core.findings import FindingKind, Verdict
from bcgview.core.labels import Change
from bcgview.core.recording import Channel, Recording, Role, Sense
from bcgview.core.segments import Segment, SegmentKind
from bcgview.dsp.filters import bandpass
from bcgview.io.roles import role_by_name, sense_by_name
from bcgview.io.settings import ImportSettings
from bcgview.workflow.labelling import Options, read_draft
from tests.breathing_cases import FS, breaths, given_beats, with_pauses, worn

DURATION_S = 600
TIME_S = np.arange(DURATION_S * FS) / FS
BEATS_S = np.arange(0.5, DURATION_S, 0.9)
PAUSES = [(120, 150), (200, 212), (400, 480)]


def bed(slow, beat_s=0.9, heart=1.0):
    since_s = TIME_S % beat_s - beat_s / 2
    beats = heart * np.sin(2 * np.pi * 5 * since_s) * np.exp(-((since_s / 0.12) ** 2))
    return Channel("BCG", Role.BCG, FS, (slow + 0.5 * beats).astype(np.float32))


def night_of(*channels, beats_s=BEATS_S, spans=()):
    labels = given_beats(beats_s, DURATION_S, "J" if channels[0].role is Role.BCG else "R")
    return Night(Recording(channels), labels.apply(Change("", segments_added=tuple(spans))))


def found(night):
    return [(each.start_s, each.end_s) for each in night.findings if each.kind is FindingKind.BREATHING_PAUSE]


def near(pauses):
    return [pytest.approx(each, abs=2) for each in pauses]


@pytest.mark.parametrize("per_minute", [8, 15, 28])
@pytest.mark.parametrize("sensor", [bed, lambda samples: worn("Thorax", samples)])
def test_pauses_are_found_at_any_pace_on_a_drifting_baseline(sensor, per_minute):
    night = night_of(sensor(breaths(DURATION_S, PAUSES, 0.05, per_minute) + 3 * np.sin(TIME_S / 90)))
    assert found(night) == near(PAUSES)
    assert night.breathing_pauses().per_hour == pytest.approx(18, rel=0.02)


@pytest.mark.parametrize(("pauses", "left"), [(PAUSES, 0.25), ([(100, 107)], 0), ([(300, 600)], 0.05)])
def test_shallow_breaths_a_short_hold_and_a_lasting_change_are_no_pause(pauses, left):
    assert found(night_of(bed(breaths(DURATION_S, pauses, left)))) == []


def test_pauses_that_fill_most_of_the_time_are_all_found():
    pauses = [(start_s, start_s + 40) for start_s in range(30, 540, 55)]
    assert found(night_of(bed(breaths(DURATION_S, pauses)))) == near(pauses)


def test_no_rate_is_stated_in_a_pause_until_a_person_rejects_it():
    night = night_of(bed(breaths(DURATION_S, [(120, 150), (222, 238)], 0.08)))
    assert np.flatnonzero(np.isnan(night.breathing().rate_bpm.values)).tolist() == [4, 7]
    sliding = night.vitals.breathing_rate(step_s=2.0)
    assert np.isnan(sliding.bpm[(sliding.middle_s >= 222) & (sliding.middle_s <= 238)]).all()
    change = judge(night.labels, night.findings[:1], Verdict.REJECTED, "AB", DURATION_S)
    after = Night(night.recording, night.labels.apply(change))
    assert after.breathing().rate_bpm.at(135) == pytest.approx(15, abs=1.5)
    assert (night.breathing_pauses().count, after.breathing_pauses().count) == (2, 1)


def test_belts_decide_and_all_must_be_still():
    thorax, flow = worn("Thorax", breaths(DURATION_S, PAUSES)), worn("Flow", breaths(DURATION_S, PAUSES), Sense.FLOW)
    night = night_of(bed(breaths(DURATION_S)), flow, thorax, worn("Abdomen", breaths(DURATION_S, PAUSES[:1])))
    assert (found(night), night.breathing_pauses().sources) == (near(PAUSES[:1]), ("Thorax", "Abdomen"))
    assert found(night_of(flow)) == near(PAUSES)
    assert night_of(thorax).breathing().mean_bpm == pytest.approx(15, abs=0.5)


def test_the_bed_takes_over_from_a_belt_that_came_off():
    night = night_of(bed(breaths(DURATION_S, [(500, 520)])), worn("Thorax", breaths(DURATION_S, [(300, 600)])))
    assert found(night) == near([(500, 520)])


def test_stillness_without_a_heart_in_the_bed_is_not_assessed():
    still, away = breaths(DURATION_S, [(120, 150)]), (TIME_S < 120) | (TIME_S >= 150)
    for night in (
        night_of(bed(still), beats_s=BEATS_S[(BEATS_S < 120) | (BEATS_S > 150)]),
        night_of(bed(still), spans=[Segment(120, 150, SegmentKind.EMPTY_BED)]),
        night_of(bed(np.where(away, still, np.nan))),
    ):
        assert found(night) == []
        assert night.breathing_pauses(np.array([[124.0, 146.0]])).count is None
    assert found(night_of(bed(still, heart=away))) == []


NOISE = np.random.default_rng(0).standard_normal(len(TIME_S))


@pytest.mark.parametrize(
    ("slow", "beat_s"),
    [
        (0 * NOISE, 0.9),
        (0.1 * NOISE, 0.9),
        (0.01 * NOISE.cumsum(), 0.9),
        (bandpass(NOISE, FS, 0.7, 2), 0.9),
        (np.sin(2 * np.pi * TIME_S / 1.8), 1.8),
    ],
    ids=["flat", "noise", "drift", "high-passed", "slow heart"],
)
def test_a_sensor_that_passes_no_breathing_is_not_assessed(slow, beat_s):
    night = night_of(bed(slow, beat_s), beats_s=np.arange(0.5, DURATION_S, beat_s))
    assert (night.breathing_pauses().count, night.breathing_pauses().why_not) == (None, NO_BREATHING)
    assert not night.was_looked_for(FindingKind.BREATHING_PAUSE)


def test_each_cause_of_no_assessment_is_named():
    assert night_of(worn("EEG", NOISE, None)).breathing_pauses().why_not == NO_SENSOR
    assert night_of(bed(breaths(DURATION_S)), beats_s=[]).breathing_pauses().why_not == NO_HEART


@pytest.mark.parametrize(
    ("sense", "names"),
    [
        (Sense.EFFORT, "Thorax,THOR RES,ABDO RES,Abd,Respiration,RSP_Raw,Effort THO,RIP Sum,Resp chest"),
        (Sense.FLOW, "Airflow,Nasal Pressure,Resp oro-nasal,Thermistor,PFlow,Cannula"),
        (Sense.SPO2, "SpO2,SaO2,SPO2 (%),OSAT"),
    ],
)
def test_a_polysomnograms_names_give_their_sense_and_keep_the_role_other(sense, names):
    for name in names.split(","):
        assert (name, sense_by_name(name), role_by_name(name)) == (name, sense, Role.OTHER)


def test_what_is_derived_from_breathing_or_only_lies_near_it_has_no_sense():
    names = ["Resp rate", "RSP_Phase", "SpO2 status", "Chest accel", "Chest ECG", "EMG Abd", "Flow limitation", "Pleth"]
    assert [name for name in names if sense_by_name(name)] == []
    chosen = ImportSettings(roles={"A": Role.OTHER}, senses={"A": "effort"})
    assert ImportSettings.from_json(chosen.to_json()) == chosen


def test_pauses_spliced_into_a_real_bed_are_found_and_load_cells_are_not_assessed(shared_data):
    def night(name, fs, pauses):
        draft = read_draft(shared_data / name / "recording.csv", Options(fs=fs), lambda share: None)
        draft.recording = with_pauses(draft.recording, pauses)
        draft.complete(Options(), lambda share: None)
        return Night(draft.recording, draft.labels)

    assert found(night("bed-fibre", 50, [(320, 333), (600, 640)])) == near([(320, 333), (600, 640)])
    assert night("bed-loadcell", 1000, []).breathing_pauses().why_not == NO_BREATHING
