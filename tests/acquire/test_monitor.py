"""Live vital signs, the history, and the protocol."""

import math
from dataclasses import replace

import numpy as np
import pytest

from bcgview.acquire.findings import Findings, LiveVitals
from bcgview.acquire.history import History
from bcgview.acquire.monitor import Monitor
from bcgview.acquire.protocol import PostureProtocol
from bcgview.acquire.replay import ReplaySource
from bcgview.acquire.settings import RigSettings
from bcgview.core.beats import Beats
from bcgview.core.progress import no_progress
from bcgview.core.segments import Segment, SegmentKind
from bcgview.simulate import simulate
from tests.acquire.emulators import FakeClock
from tests.breathing_cases import with_pauses


@pytest.fixture(scope="module")
def rig():
    """The simulated rig's layout and rows, and the truth about them."""
    clock = FakeClock()
    source = ReplaySource(RigSettings(kind="simulated"), clock)
    source.open(no_progress)
    parts = []
    while source.pace.count < 900 * 250:
        parts.append(source.read())
        clock.sleep(20)
    return source.layout, np.vstack(parts), simulate(1200)


def watch(layout, rows, step_s=10):
    monitor = Monitor(layout)
    for first in range(0, len(rows), step_s * 250):
        monitor.history.put(first, rows[first : first + step_s * 250])
        monitor.update(250.0)
    return monitor.vitals


def test_no_breathing_rate_is_shown_during_a_breathing_pause(rig):
    layout, breathing = replace(rig[0], channels=rig[0].channels[:2]), simulate(90, 1).recording
    rates_bpm = [
        watch(layout, np.column_stack([channel.samples for channel in each.channels]), 30).breath_rate_bpm
        for each in (breathing, with_pauses(breathing, [(74, 92)]))
    ]
    assert np.isnan(rates_bpm).tolist() == [False, True]


def test_the_beats_just_after_a_long_gap_are_marked_and_no_others(rig):
    layout, truth = rig[0], simulate(60, 1)
    ecg, bcg = (channel.samples for channel in truth.recording.channels)
    rows = np.column_stack([ecg, bcg])
    rows[17 * 250 : 23 * 250] = np.nan
    monitor, shown_s = Monitor(replace(layout, channels=layout.channels[:2])), {"J": [], "R": []}
    for first in range(0, 29 * 250, 250):
        monitor.history.put(first, rows[first : first + 250])
        for track in shown_s:
            shown_s[track] += monitor.new_beats(track).between(23, 28).time_s.tolist()
    for track, beats in (("J", truth.j_beats), ("R", truth.r_beats)):
        assert shown_s[track] == pytest.approx(beats.between(23, 28).time_s, abs=0.03)


def test_a_quiet_sleeper_gets_rates_and_a_gap_gets_none(rig):
    layout, rows, truth = rig
    vitals = watch(layout, rows[: 80 * 250])
    true_bpm = 60 / np.diff(truth.r_beats.between(68, 80).time_s).mean()
    assert (vitals.j_rate_bpm, vitals.r_rate_bpm) == pytest.approx((true_bpm, true_bpm), abs=1.5)
    assert 11 < vitals.breath_rate_bpm < 18
    assert (layout.simulated, vitals.quality, vitals.movement, vitals.occupancy) == (True, "good", "still", "occupied")
    after_gap = watch(layout, np.vstack([rows[: 20 * 250], layout.missing(20 * 250)]))
    assert np.isnan([after_gap.j_rate_bpm, after_gap.r_rate_bpm, after_gap.breath_rate_bpm]).all()
    assert (after_gap.quality, after_gap.movement, after_gap.occupancy) == ("", "", "")


def test_leaving_the_bed_shows_as_movement_and_then_as_empty_for_good(rig):
    layout, rows, truth = rig
    ((left_s, back_s),) = truth.segments.stretches(SegmentKind.EMPTY_BED).astype(int)
    moving = watch(layout, rows[(left_s - 43) * 250 : (left_s - 3) * 250])
    assert (moving.movement, moving.quality, math.isnan(moving.j_rate_bpm)) == ("strong", "poor", True)
    away = [rows[(left_s + 2) * 250 : (back_s - 2) * 250]] * 3
    empty = watch(layout, np.vstack([rows[(left_s - 40) * 250 : (left_s + 2) * 250], *away]), 20)
    assert (empty.occupancy, math.isnan(empty.j_rate_bpm), math.isnan(empty.breath_rate_bpm)) == ("empty", True, True)


def test_the_history_keeps_the_latest_rows_and_marks_what_was_skipped(rig):
    history, rows = History(rig[0], keep_s=1), np.arange(4000.0).reshape(-1, 4)
    history.put(0, rows[:600])
    frozen = history.copy()
    history.put(610, rows[610:700])
    expected = rows[440:710].copy()
    expected[:10] = expected[160:170] = expected[-10:] = np.nan
    np.testing.assert_array_equal(history.rows(440, 710), expected)
    np.testing.assert_array_equal(frozen.since(0)[1], rows[350:600])


def test_findings_forget_the_old_and_keep_the_start_of_a_long_span():
    old = [Segment(5, 8, SegmentKind.MOTION_1), Segment(90, 99, SegmentKind.MOTION_2)]
    findings = Findings({"J": Beats.at([1, 50])}, [*old, Segment(100, 298, SegmentKind.EMPTY_BED)])
    findings = findings.updated(
        {"J": Beats.at([299])}, [Segment(180, 300, SegmentKind.EMPTY_BED)], LiveVitals(), 20, 300
    )
    assert findings.beats["J"].time_s.tolist() == [50, 299]
    assert findings.spans == [old[1], Segment(100, 300, SegmentKind.EMPTY_BED)]


def test_the_protocol_holds_each_posture_for_three_minutes_however_late_it_is_asked():
    protocol = PostureProtocol(100.0)
    assert (protocol.advance(104), protocol.left_s(104)) == ([], 11)
    assert protocol.advance(105, skip_turn=True) == [(105, "supine")]
    assert protocol.advance(106, skip_turn=True) == []
    assert protocol.instruction() == "Lie still on the back (1 of 3)"
    assert protocol.advance(9999) == [(285, ""), (300, "left"), (480, ""), (495, "right"), (675, "")]
    assert protocol.is_done
