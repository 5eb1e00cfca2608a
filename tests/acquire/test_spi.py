"""The real driver against the emulated chips."""

import errno
import sys
from datetime import datetime

import numpy as np
import pytest

from bcgview.acquire import chips
from bcgview.acquire.settings import RigSettings
from bcgview.acquire.spi_source import SpiSource
from bcgview.core.errors import UserError
from bcgview.core.progress import no_progress
from bcgview.core.stretches import true_runs
from bcgview.io.formats.edf.bdf_writer import BdfWriter
from bcgview.io.readers import read_recording
from tests.acquire.emulators import Adxl357, FakeClock, Mcp3208, Nothing, entry, install


def wave(time_s):
    return np.sin(2 * np.pi * 5 * time_s)


class Bench:
    """X carries each sample's number, Y its negative, and Z the same wave as the ECG."""

    def __init__(self, monkeypatch, clock_error=0.0, **settings):
        self.clock = FakeClock()
        self.chip = Adxl357(self.clock, lambda time_s, n: (n / 51_200, -n / 51_200, wave(time_s)), clock_error)
        self.adc = Mcp3208(self.clock, lambda time_s: 1.65 + wave(time_s), settings.get("adc_input", 0))
        self.devices = {(0, 0): self.chip, (1, 0): self.adc}
        self.stall_before_fifo_s = 0.0
        install(monkeypatch, self.devices, self.clock, before_transfer=self._stall)
        self.source = SpiSource(RigSettings(kind="spi", **settings), self.clock)

    def _stall(self, sent):
        if sent[0] == 0x23:
            self.clock.sleep(self.stall_before_fifo_s)
            self.stall_before_fifo_s = 0.0

    def opened(self):
        self.source.open(no_progress)
        return self

    def read(self, duration_s):
        until_s, parts = self.clock.now_s() + duration_s, []
        while self.clock.now_s() < until_s:
            parts.append(self.source.read())
        return np.vstack(parts)


def slips(rows):
    """How far each sample lies from where its number puts it."""
    numbers = np.rint(rows[:, -3] * 51_200)
    return (numbers - numbers[0] - np.arange(len(rows)))[np.isfinite(numbers)]


def test_decodes_the_bytes_of_a_real_fifo():
    rows, rest = chips.decode_fifo(bytes.fromhex("F9 1B 51 00 FD 90 C3 2A 20"))
    assert (rows.tolist(), rest) == ([[-28235, 4057, -249182]], b"")


def test_one_g_is_the_documented_bytes_in_emulator_and_driver():
    assert bytes(entry(51_200) + entry(-51_200)) == bytes.fromhex("0C 80 00 F3 80 00")
    rows, _ = chips.decode_fifo(bytes.fromhex("0C 80 01 F3 80 00 80 00 00"))
    assert (rows / chips.COUNTS_PER_G["ADXL357"][10]).tolist() == [[1.0, -1.0, -10.24]]
    assert Adxl357(FakeClock()).transfer([1, 0, 0, 0])[1:] == [0xAD, 0x1D, 0xED]


def test_realigns_on_the_x_marker():
    stray, empty, short = entry(8) + entry(9), [0x12, 0x34, 0x53], entry(4, True) + entry(5)
    whole = entry(1, True) + empty + entry(2) + entry(3)
    rows, rest = chips.decode_fifo(bytes(stray + whole + short + whole + entry(7, True)))
    np.testing.assert_array_equal(rows, [[1, 2, 3], [np.nan] * 3, [1, 2, 3]])
    assert chips.decode_fifo(rest + bytes(entry(8) + entry(9)))[0].tolist() == [[7, 8, 9]]


@pytest.mark.parametrize(
    ("chip", "range_g", "finest"), [("ADXL357", 10, 51_200), ("ADXL357", 40, 51_200), ("ADXL355", 4, 256_000)]
)
def test_configures_in_standby_and_scales_to_g(monkeypatch, chip, range_g, finest):
    bench = Bench(monkeypatch, chip=chip, range_g=range_g, adc_device="")
    bench.chip.felt, bench.chip.counts_per_g, bench.chip.bad_resets = lambda *_: (0.25, -1, 1.5), finest, 2
    bench.chip.registers |= {0x2D: 0, 0x28: 6}
    bench.chip.next_s = bench.clock.now_s()
    rows = bench.opened().read(1)
    assert len(rows) == pytest.approx(250, abs=6)
    assert (rows == [0.25, -1, 1.5]).all()
    assert (bench.chip.resets, bench.chip.misuses) == (3, [])
    bench.source.close()
    assert not bench.chip.is_measuring


@pytest.mark.parametrize(("rate_hz", "clock_error"), [(250.0, 0.01), (250.0, -0.01), (1000.0, 0.01)])
def test_a_clock_that_is_off_is_measured_and_stored_and_the_ecg_keeps_step(monkeypatch, tmp_path, rate_hz, clock_error):
    bench = Bench(monkeypatch, clock_error, spi_rate_hz=rate_hz, adc_input=5).opened()
    true_fs, pace = rate_hz * (1 + clock_error), bench.source.pace
    assert pace.fs == pytest.approx(true_fs, rel=1e-3)
    writer = BdfWriter(tmp_path / "a.bdf", bench.source.layout, pace.fs, datetime(2026, 1, 1))
    writer.append(rows := bench.read(12))
    writer.close(pace.fs)
    assert np.isfinite(rows).all()
    assert not slips(rows).any()
    # The wave's steepest slope is 31 a second, so this is 1 ms.
    assert np.abs(rows[:, 0] - 1.65 - rows[:, 3]).max() < 0.031
    stored = read_recording(tmp_path / "a.bdf")
    assert stored.channels[1].fs == pytest.approx(true_fs, rel=1e-4)
    np.testing.assert_array_equal(np.rint(stored.channels[3].samples * 51_200), np.rint(rows[:, 3] * 51_200))


@pytest.mark.parametrize("between_count_and_read", [False, True])
@pytest.mark.parametrize("stall_s", [0.15, 0.5, 7.0])
def test_an_overrun_is_a_gap_of_the_right_length(monkeypatch, stall_s, between_count_and_read):
    bench = Bench(monkeypatch, 0.01).opened()
    before = bench.read(4)
    if between_count_and_read:
        bench.stall_before_fifo_s = stall_s
    else:
        bench.clock.sleep(stall_s)
    rows = np.vstack([before, bench.read(1 + stall_s * between_count_and_read)])
    ((first, stop),) = true_runs(np.isnan(rows[:, 1]))
    assert stop - first == pytest.approx(stall_s * 252.5 - 27 + 5 * between_count_and_read, abs=6)
    assert np.abs(slips(rows)).max() <= 1
    assert np.nanmax(np.abs(rows[:, 1] + rows[:, 2])) == 0
    assert bench.source.pace.fs == pytest.approx(252.5, rel=3e-4)
    assert not bench.source.problem


def test_a_pause_that_the_fifo_bridges_is_a_gap_in_the_ecg_alone(monkeypatch):
    bench = Bench(monkeypatch).opened()
    bench.clock.sleep(0.08)
    rows = bench.read(1)
    assert np.isnan(rows).sum(axis=0).tolist() == [pytest.approx(20, abs=2), 0, 0, 0]


@pytest.mark.parametrize("level", [0x00, 0xFF])
def test_a_chip_that_loses_power_is_reported_and_started_again(monkeypatch, level):
    bench = Bench(monkeypatch).opened()
    began_s, parts = bench.clock.now_s(), [bench.read(1)]
    bench.devices[0, 0] = Nothing(level)
    parts.append(bench.read(2))
    assert "stopped answering" in bench.source.problem
    bench.chip.power_up()
    bench.devices[0, 0] = bench.chip
    rows = np.vstack([*parts, bench.read(2)])
    assert not bench.source.problem
    assert len(true_runs(np.isnan(rows[:, 1]))) == 1
    assert len(rows) == pytest.approx(250 * (bench.clock.now_s() - began_s), abs=2)


@pytest.mark.parametrize(
    ("where", "found", "remedy"),
    [
        ((0, 0), FileNotFoundError(errno.ENOENT, "No such file"), "not enabled.*dtparam=spi=on"),
        ((1, 0), FileNotFoundError(errno.ENOENT, "No such file"), "not enabled.*dtoverlay=spi1-1cs"),
        ((0, 0), PermissionError(errno.EACCES, "Permission denied"), "no permission.*usermod -aG spi"),
        ((0, 0), Nothing(0x00), "No chip answers.*Check the power"),
        ((0, 0), Nothing(0xFF), "No chip answers.*FF FF FF"),
        ((1, 0), Nothing(0x00), "No MCP3208.*0 V.*without an ECG"),
        ((1, 0), Nothing(0xFF), "No MCP3208.*without an ECG"),
    ],
)
def test_each_fault_has_its_own_remedy(monkeypatch, where, found, remedy):
    bench = Bench(monkeypatch)
    bench.devices[where] = found
    with pytest.raises(UserError, match=remedy):
        bench.opened()


def test_refuses_another_chip_a_rate_it_lacks_and_a_missing_library(monkeypatch):
    bench = Bench(monkeypatch)
    bench.chip.registers[0x02] = 0xE9
    with pytest.raises(UserError, match="AD 1D E9"):
        bench.opened()
    with pytest.raises(UserError, match=r"256 Hz.*250"):
        Bench(monkeypatch, spi_rate_hz=256.0)
    monkeypatch.setitem(sys.modules, "spidev", None)
    monkeypatch.setattr(sys, "platform", "linux")
    with pytest.raises(UserError, match=r"pip install.*\[rig\]"):
        SpiSource(RigSettings()).open(no_progress)


@pytest.mark.parametrize("level", [0x00, 0xFF])
def test_a_converter_that_goes_missing_is_reported_and_leaves_a_gap_from_its_first_moment(monkeypatch, tmp_path, level):
    bench = Bench(monkeypatch).opened()
    parts = [bench.read(1)]
    bench.devices[1, 0] = Nothing(level)
    parts.append(bench.read(3))
    assert "MCP3208" in bench.source.problem
    bench.devices[1, 0] = bench.adc
    rows = np.vstack([*parts, bench.read(1)])
    assert not bench.source.problem
    assert np.isfinite(rows[:, 1:]).all()
    assert not slips(rows).any()
    writer = BdfWriter(tmp_path / "a.bdf", bench.source.layout, 250, datetime(2026, 1, 1))
    writer.append(rows)
    writer.close(250)
    ecg = read_recording(tmp_path / "a.bdf").channel("ECG")
    np.testing.assert_allclose(ecg.gaps, [[1, 4]], atol=0.05)
    assert np.nanmin(ecg.samples) > 0


@pytest.mark.parametrize("at_the_rail_s", [0.02, 0.6, 1.8])
def test_an_ecg_that_touches_the_bottom_rail_is_no_missing_converter(monkeypatch, at_the_rail_s):
    bench = Bench(monkeypatch)
    bench.adc.volts = lambda time_s: -0.1 if (time_s - 1000) % 1.9 < at_the_rail_s else 1.0
    bench.opened()
    parts = []
    for _ in range(76):
        parts.append(bench.read(0.1))
        assert not bench.source.problem
    rows = np.vstack(parts)
    assert np.isfinite(rows).all()
    assert not slips(rows).any()
    assert len(rows) > 250 * (7.6 - at_the_rail_s)
    assert (rows[:, 0] == 0).mean() == pytest.approx(at_the_rail_s / 1.9, rel=0.3)
