import json
import math
from dataclasses import replace
from datetime import datetime

import numpy as np
import pytest

from bcgview.analysis.night import Night
from bcgview.analysis.sleep import Sleep
from bcgview.core.beats import Beats, Origin
from bcgview.core.labels import Labels
from bcgview.core.recording import Channel, Recording, Role
from bcgview.core.segments import Segment, SegmentKind, Segments
from bcgview.core.sleep import Epochs, mark_lights, score_stage
from bcgview.io.sources import Source
from bcgview.report import sleep as tables
from bcgview.report.pdf.lettering import Lettering
from bcgview.report.pdf.sheets import Sheets
from bcgview.report.pdf.sleep import draw_sleep
from bcgview.report.summary import summary_of, write_json
from bcgview.simulate import simulate

LIGHTS = [Segment(60, 60, SegmentKind.LIGHTS, "off"), Segment(3660, 3660, SegmentKind.LIGHTS, "on")]
NIGHT = [(0, 660, "wake"), (660, 1260, "n2"), (1260, 1560, "n3"), (1560, 1860, "n4"), (1860, 1890, "movement")]
NIGHT += [(1890, 2160, "wake"), (2160, 3360, "rem"), (3360, 4000, "wake")]


def labels_of(stages, *others, origin=Origin.IMPORTED, **tracks):
    spans = (Segment(start_s, end_s, SegmentKind.STAGE, stage, origin) for start_s, end_s, stage in stages)
    return Labels(tracks, Segments([*spans, *others]))


def apnoea(start_s, length_s=15, kind="obstructive"):
    return Segment(start_s, start_s + length_s, SegmentKind.APNOEA, kind)


def bed(duration_s=4000, start_time=None, gap_s=(0, 0)):
    samples = np.zeros(duration_s * 10, np.float32)
    samples[gap_s[0] * 10 : gap_s[1] * 10] = np.nan
    return Recording((Channel("BCG", Role.BCG, 10.0, samples),), start_time)


def test_the_times_of_a_whole_night():
    sleep = Sleep(labels_of(NIGHT, *LIGHTS), 4000)
    assert vars(sleep.times) == pytest.approx(
        {"sleep_s": 2400, "unscored_s": 0, "efficiency_percent": 100 * 2400 / 3600}
        | {"latency_s": 600, "rem_latency_s": 1500, "wake_within_sleep_s": 270}
    )
    assert [sleep.percent_of_sleep(stage) for stage in ("n1", "n2", "n3", "rem")] == [0, 25, 25, 50]
    assert sleep.time_in_s("movement") == 30


@pytest.mark.parametrize("hole", [[], [(300, 660, "unscored")]])
def test_unscored_time_is_never_wake(hole):
    sleep = Sleep(labels_of([(0, 300, "wake"), *hole, *NIGHT[1:]], *LIGHTS), 4000)
    assert (sleep.times.sleep_s, sleep.times.unscored_s, sleep.time_in_s("wake")) == (2400, 360, 240 + 270 + 300)
    assert np.isnan([sleep.times.efficiency_percent, sleep.times.latency_s, sleep.times.rem_latency_s]).all()


def test_nothing_is_stated_without_what_it_needs():
    assert np.isnan([*vars(Sleep(Labels(), 4000).times).values()]).all()
    unlit = Sleep(labels_of(NIGHT), 4000)
    assert np.isnan([unlit.times.efficiency_percent, unlit.times.latency_s]).all()
    assert {rate.count for rate in unlit.events.values()} == {None}
    assert math.isnan(Sleep(labels_of([(0, 900, "light"), (900, 990, "rem")]), 990).percent_of_sleep("n2"))


def test_a_person_overrules_an_import_and_equals_that_disagree_say_nothing():
    by_hand = Segment(0, 30, SegmentKind.STAGE, "wake")
    hypnogram = Sleep(labels_of([(0, 90, "n1"), (60, 120, "n2")], by_hand), 120).hypnogram
    assert {stage: rows.tolist() for stage, rows in hypnogram.items()} == {
        "wake": [[0, 30]],
        "n1": [[30, 60]],
        "n2": [[90, 120]],
    }


def test_events_count_once_and_in_sleep():
    hypopnoea = Segment(2200, 2215, SegmentKind.HYPOPNOEA)
    events = [apnoea(100), apnoea(645), apnoea(655 + 6), apnoea(900), apnoea(901), apnoea(1000, kind="central")]
    sleep = Sleep(labels_of(NIGHT, *LIGHTS, *events, hypopnoea), 4000)
    both = sleep.events["apnoeas_and_hypopnoeas"]
    assert (both.count, both.in_sleep, both.per_hour_of_sleep, both.per_hour_recorded) == (6, 4, 6, 6)
    assert [sleep.events[name].count for name in ("central_apnoeas", "mixed_apnoeas", "arousals")] == [1, 0, None]
    assert sleep.events_per_hour_in(sleep.stages["rem"]) == 3
    unstaged = Sleep(labels_of([], apnoea(100, kind="unspecified")), 3600).events
    assert math.isnan(unstaged["apnoeas"].per_hour_of_sleep)
    assert (unstaged["apnoeas"].per_hour_recorded, unstaged["central_apnoeas"].count) == (1, None)


@pytest.mark.parametrize("spans", [[apnoea(720, 60), apnoea(900, 180)], [apnoea(700, 1234)]])
def test_minutes_of_apnoea_are_not_counted_as_events(spans):
    night = Night(bed(), labels_of(NIGHT, *spans))
    assert night.sleep.events["apnoeas"].count is None
    assert "cannot be counted" in tables.events_table(night).note


def test_scoring_joins_epochs_keeps_in_step_with_an_import_and_moves_the_lights():
    labels = labels_of([(0, 12.5, "wake"), (12.5, 72.5, "n1")])
    epochs = Epochs.of(labels, 140)
    assert (len(epochs), epochs.edges_s(0), epochs.edges_s(5)) == (6, (0, 12.5), (132.5, 140))
    for number in (2, 4, 3):
        labels = labels.apply(score_stage(labels, *epochs.edges_s(number), "n2", "AB"))
    assert [(span.end_s, span.text) for span in labels.segments] == [(12.5, "wake"), (42.5, "n1"), (132.5, "n2")]
    for time_s in (30, 10):
        labels = labels.apply(mark_lights(labels, time_s, "off", "AB"))
    assert [span.start_s for span in labels.segments if span.kind is SegmentKind.LIGHTS] == [10]


def test_the_heart_by_stage_leaves_out_what_is_not_trusted():
    time_s = np.r_[np.arange(0, 660, 0.75), np.arange(660, 2160, 1.0), np.arange(2160, 4000, 0.8)]
    unreadable = Segment(1260, 1860, SegmentKind.UNREADABLE)
    night = Night(bed(), labels_of(NIGHT, unreadable, J=Beats.at(time_s, origin=Origin.IMPORTED)))
    rates = {row[0]: row[3] for row in tables.stages_table(night).rows}
    assert (rates["N2"], rates["REM"], rates["N3"]) == ("60", "75", "unknown")


def test_exits_and_hours_by_the_clock():
    empty = [Segment(*edges_s, SegmentKind.EMPTY_BED) for edges_s in ((0, 100), (2000, 2300), (7000, 7197))]
    moves = [Segment(start_s, start_s + 17, SegmentKind.MOTION_1) for start_s in (500, 900, 1900)]
    night = Night(bed(7200, datetime(2024, 3, 4, 22, 30), gap_s=(5400, 7000)), labels_of([], *empty, *moves))
    assert [each.kind for each in night.bed.absences] == ["before", "exit", "after"]
    assert night.bed.exits_s == 300
    assert tables.restlessness_table(night).rows == [
        ("22:30", "28 min 20 s", "2", "2.0 %"),
        ("23:00", "55 min", "1", "0.5 %"),
        ("00:00", "3 s", "unknown", "unknown"),
    ]


def test_a_knock_against_the_empty_bed_is_no_return():
    empty = [Segment(*edges_s, SegmentKind.EMPTY_BED) for edges_s in ((100, 150), (153, 200), (220, 260))]
    found = Night(bed(), labels_of([], *empty, Segment(150, 153, SegmentKind.MOTION_2))).bed
    assert [(each.start_s, each.end_s) for each in found.absences] == [(100, 200), (220, 260)]


def test_marks_of_one_kind_say_nothing_of_the_other():
    def found(kind):
        known = Night(bed(), labels_of([], Segment(100, 130, kind))).bed
        return known.exits, known.whole.movements

    kinds = (SegmentKind.EMPTY_BED, SegmentKind.MOTION_2, SegmentKind.UNREADABLE)
    assert [*map(found, kinds)] == [(1, None), (None, 1), (None, None)]


def test_the_summary_and_the_report_say_what_was_not_assessed(tmp_path):
    def written(labels):
        night, sheets = Night(bed(), labels), Sheets(Lettering(""))
        (tmp_path / "a.csv").touch()
        write_json(tmp_path / "summary.json", summary_of(night, Source.of(tmp_path / "a.csv"), tmp_path))
        draw_sleep(sheets, night)
        texts = (each.get_text() for page in sheets.pages for each in page.artists if hasattr(each, "get_text"))
        return json.loads((tmp_path / "summary.json").read_text()), " ".join(texts)

    summary, words = written(Labels())
    assert {*summary["bed"].values(), summary["sleep"]["sleep_s"], summary["sleep"]["stages"]} == {None}
    assert words.count("Not assessed") == 4
    rising = (Segment(3580, 3590, SegmentKind.MOTION_2), Segment(3590, 4000, SegmentKind.EMPTY_BED))
    summary, words = written(labels_of(NIGHT[:-1], *LIGHTS, apnoea(700), *rising))
    assert (summary["sleep"]["sleep_s"], summary["sleep"]["stages"]["n3"]["time_s"]) == (2400, 600)
    assert summary["sleep"]["events"]["apnoeas"]["per_hour_of_sleep"] == 1.5
    assert summary["bed"]["hours"][1]["moving_percent"] is None
    assert "Sleep time at least 40 min" in words
    assert "Arousals not assessed" in words


def test_simulated_apnoeas_show_in_the_breath_and_the_heart_only_when_asked_for():
    night = simulate(1020, with_sleep=True)
    central = next(span for span in night.segments if span.text == "central")

    def effort(start_s):
        samples = night.recording.channel("BCG").cropped(start_s, start_s + 20).samples
        return samples[: 250 * 19].reshape(-1, 250).mean(axis=1).std()

    def interval_s(at_s):
        return np.diff(night.r_beats.between(at_s - 3, at_s + 3).time_s).mean()

    assert effort(central.start_s + 1) < 0.1 * effort(30)
    assert interval_s(central.end_s + 6) < 0.87 * interval_s(central.end_s - 4)
    scored = Night(night.recording, replace(Labels(), segments=night.segments))
    assert dict(tables.times_table(scored).rows)["Stages"] == "simulated"
    assert not any(span.kind.traits.is_scoring for span in simulate(200).segments)
