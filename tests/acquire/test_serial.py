"""The real serial code against a pseudo-terminal."""

import errno
import os
import select
from datetime import datetime

import numpy as np
import pytest
import serial

from bcgview.acquire import ports
from bcgview.acquire.acquisition import Acquisition
from bcgview.acquire.chips import ECG_CHANNEL, Accelerometer
from bcgview.acquire.console import attend
from bcgview.acquire.forward import Forwarder
from bcgview.acquire.monitor import Monitor
from bcgview.acquire.serial_source import SerialSource
from bcgview.acquire.settings import RigSettings
from bcgview.analysis.scoring import score_beats
from bcgview.core.errors import UserError
from bcgview.core.progress import no_progress
from bcgview.core.stretches import true_runs
from bcgview.io.formats.edf.bdf_writer import BdfWriter
from bcgview.io.live_layout import Layout
from bcgview.io.readers import read_recording
from bcgview.plugin.runner import run_detector
from tests.acquire.terminals import SendingClock, Terminal


def scrambled(number):
    return number * 7919 % 1009


class Link:
    def __init__(self, terminal, line, fs=250.0, **settings):
        self.clock = SendingClock(terminal, line, fs)
        self.source = SerialSource(RigSettings(kind="serial", port=terminal.name, **settings), self.clock)
        self.parts = []

    def __enter__(self):
        try:
            self.source.open(no_progress)
        except UserError:
            self.source.close()
            raise
        return self

    def __exit__(self, *error):
        self.source.close()

    def read(self, duration_s):
        until_s = self.clock.now_s() + duration_s
        while self.clock.now_s() < until_s:
            self.parts.append(self.source.read())
        return np.vstack(self.parts)


def test_maps_fields_measures_the_rate_and_counts_garbage(terminal):
    def line(n):
        return b"\x07\xf0junk\n1,2\n" * (n == 700) + b"%d,%d,%.2f\r\n" % (scrambled(n), n % 3, -scrambled(n) / 100)

    choices = {"uses": {"1": "ecg", "2": "ignore"}, "names": {"1": "Lead II", "3": "Bed [mV]"}}
    with Link(terminal, line, 252.5, **choices) as link:
        rows, source = link.read(20), link.source
    assert [(each.name, each.role, each.unit) for each in source.layout.channels] == [
        ("Lead II", "ecg", ""),
        ("Bed", "bcg", "mV"),
    ]
    assert (source.layout.fs, source.pace.fs) == (250, pytest.approx(252.5, rel=2e-4))
    np.testing.assert_array_equal(rows[:, 0], scrambled(np.arange(1, len(rows) + 1)))
    assert (source.dropped_lines, source.notice) == (2, "")


@pytest.mark.parametrize(
    "tick", [lambda n: b"n:%d" % (n % 256), lambda n: b"micros:%d" % (4000 * n + scrambled(n) // 5)]
)
def test_a_counter_or_a_time_turns_lost_lines_into_gaps(terminal, tick):
    with Link(terminal, lambda n: b"" if n in (800, 900, 901, 902) else tick(n) + b",z:%d\n" % scrambled(n)) as link:
        rows = link.read(3)
    assert (np.flatnonzero(np.isnan(rows[:, 0])) + 1).tolist() == [800, 900, 901, 902]
    assert rows[-1, 0] == scrambled(len(rows))


@pytest.mark.parametrize(("counter", "slip"), [("goes on", 0), ("starts anew", 14), ("none", 14)])
def test_unplugging_shows_at_once_leaves_a_gap_and_reconnects(terminal, counter, slip):
    zero = 0

    def line(n):
        return (b"" if counter == "none" else b"n:%d," % (n - zero)) + b"z:%d\n" % n

    with Link(terminal, line, uses={"z": "bcg"}) as link:
        link.read(2)
        terminal.unplug()
        link.read(0.01)
        assert "unplugged" in link.source.problem
        assert np.isnan(link.read(3)[-600:]).all()
        terminal.plug_in()
        zero = link.clock.sent if counter == "starts anew" else 0
        values = link.read(2)[:, 0]
        assert not link.source.problem
    ((first, stop),) = true_runs(np.isnan(values))
    assert 750 <= stop - first <= 900
    assert np.nanmax(np.abs(values - 1 - np.arange(len(values)))) <= slip


def test_finds_a_rig_that_comes_back_under_another_name(terminal, tmp_path, monkeypatch):
    listed = [ports.PortInfo(terminal.name, "Uno", "1:2:abc")]
    monkeypatch.setattr("bcgview.acquire.serial_source.list_ports", lambda: listed)
    with Link(terminal, lambda n: b"%d\n" % scrambled(n)) as link:
        terminal.unplug()
        link.read(1)
        other = link.clock.terminal = Terminal(tmp_path / "ttyOTHER")
        listed[0] = listed[0]._replace(device=other.name)
        assert np.isfinite(link.read(1)[-100:]).all()
    other.unplug()


def test_a_rig_that_falls_silent_is_reported_and_leaves_a_gap(terminal):
    with Link(terminal, lambda n: b"" if 750 <= n < 1500 else b"%d\n" % scrambled(n)) as link:
        link.read(3.5)
        assert "No samples come" in link.source.problem
        assert np.isnan(link.read(1)).sum() == pytest.approx(750, abs=14)


@pytest.mark.parametrize(
    ("line", "rounded"),
    [
        (lambda n: b"z [g]:%.8f\n" % (9.81 + scrambled(n) / 1013), '"z" to steps of 0.00001 g.'),
        (lambda n: b"z:%d\n" % (scrambled(n) * 4_000_037), '"z" to steps of 10000.'),
        (lambda n: b"z:%g\n" % (0 if n < 700 else scrambled(n) / 1000), '"z" to steps of 1.'),
    ],
)
def test_digits_that_a_file_cannot_hold_are_not_rounded_silently(terminal, line, rounded):
    with Link(terminal, line) as link:
        link.read(2)
        assert rounded in link.source.notice


def test_even_the_shortest_recording_from_a_terminal_tells_of_rounding(terminal, tmp_path):
    said, path = [], tmp_path / "a.bdf"
    with Link(terminal, lambda n: b"%.9f\n" % (scrambled(n) / 7)) as link:
        acquisition = Acquisition(link.source)
        acquisition.start_recording(path, 0.1)
        attend(acquisition, path, False, said.append)
    assert "a recording rounds" in said[-1]


def test_a_wrong_rate_is_noticed(terminal):
    with Link(terminal, lambda n: b"%d\n" % scrambled(n), 500, serial_fs=250.0) as link:
        assert link.source.pace.is_far_off
        assert link.source.pace.fs == 250


@pytest.mark.parametrize(
    ("line", "remedy"),
    [
        (lambda n: np.random.default_rng(n).bytes(9), "115200 is probably the wrong baud rate"),
        (lambda n: b"\x00\x80\xf8", "wrong baud rate"),
        (lambda n: b"", "sends nothing"),
        (lambda n: b"x=3;y=4\n", 'one reads "x=3;y=4"'),
    ],
)
def test_what_is_no_rig_gets_its_own_remedy(terminal, line, remedy):
    with pytest.raises(UserError, match=remedy), Link(terminal, line):
        pass


def test_a_busy_missing_or_forbidden_port_gets_its_own_remedy(terminal, tmp_path, monkeypatch):
    with ports.open_port(terminal.name, 115200), pytest.raises(UserError, match=r"in use.*Serial Monitor"):
        ports.open_port(terminal.name, 115200)
    with pytest.raises(UserError, match=r"There is no port.*Plug"):
        ports.open_port(str(tmp_path / "absent"), 115200)

    def refuse(*arguments, **options):
        raise serial.SerialException(errno.EACCES, "could not open port")

    monkeypatch.setattr(serial, "Serial", refuse)
    with pytest.raises(UserError, match=r"no permission.*dialout"):
        ports.open_port(terminal.name, 115200)


def test_forwarded_samples_arrive_with_every_bit_their_names_and_their_gaps(terminal):
    layout = Layout("Rig", 250.0, (ECG_CHANNEL, *Accelerometer("ADXL357", 10, 250).channels), simulated=True)
    counts = np.random.default_rng(0).integers(-(2**19), 2**19, (900, 4)) / 1.0
    counts[:, 0] %= 65536
    counts[600:610], counts[700, 0] = np.nan, np.nan
    sent = np.column_stack(
        [channel.to_physical(column) for channel, column in zip(layout.channels, counts.T, strict=True)]
    )
    with pytest.raises(UserError, match="too slow"):
        Forwarder(terminal.name, 9600, layout)
    forwarder, wire = Forwarder(terminal.name, 460800, layout), b""
    for first in range(0, 900, 50):
        forwarder.send(first, sent[first : first + 50])
        while b"\n%d," % (first + 49) not in wire or not wire.endswith(b"\n"):
            assert select.select([terminal.master], [], [], 20)[0]
            wire += os.read(terminal.master, 65536)
    forwarder.close()
    lines = wire.splitlines(keepends=True)
    with Link(terminal, lambda n: b"".join(lines[n : n + 1])) as link:
        np.testing.assert_array_equal(link.read(2), sent)
    assert (link.source.layout.channels, link.source.layout.simulated) == (layout.channels, True)


def test_a_real_recording_is_stored_sample_for_sample_and_its_live_beats_agree(terminal, tmp_path, shared_data):
    played = read_recording(shared_data / "chest-accel" / "CP-06.edf")
    counts = np.column_stack([np.rint(channel.samples[: 256 * 50] * 10_000.0) for channel in played.channels])
    lines = [b"\n", *(b"ECG:%d,X:%d,Y:%d,Z:%d\n" % tuple(row) for row in counts)]
    shown_s, delays_s = {"J": [], "R": []}, []
    with Link(terminal, lambda n: b"".join(lines[n : n + 1]), 256.0, serial_fs=256.0) as link:
        monitor = Monitor(link.source.layout)
        writer = BdfWriter(tmp_path / "a.bdf", link.source.layout, 256.0, datetime(2026, 1, 1))
        while writer.count < len(counts):
            link.parts = []
            monitor.history.put(writer.count, rows := link.read(0.7))
            writer.append(rows)
            for track, beats in monitor.update(256.0).items():
                shown_s[track] += beats.time_s.tolist()
                delays_s += (writer.count / 256 - beats.between(10, 50).time_s).tolist()
    writer.close(256.0)
    stored = read_recording(tmp_path / "a.bdf")
    np.testing.assert_array_equal(np.column_stack([channel.samples for channel in stored.channels]), counts)
    for track, detector in (("J", "auto"), ("R", "ecg")):
        offline_s = run_detector(detector, stored, in_process=True).run.beats.time_s
        assert score_beats(offline_s, np.array(shown_s[track]), lag_s=0.0, within=np.array([[10, 49]])).f1 >= 97
    assert max(delays_s) < 2
