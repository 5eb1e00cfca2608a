"""The accelerometer on the SPI bus, with an ECG from the converter placed on its time base."""

from __future__ import annotations

import math
from collections import deque
from contextlib import suppress

import numpy as np

from bcgview.acquire import chips
from bcgview.acquire.ecg_watch import EcgWatch
from bcgview.acquire.pace import Pace
from bcgview.acquire.settings import RigSettings
from bcgview.acquire.spi_bus import Spi, open_spi
from bcgview.acquire.stream import HOST_CLOCK, HostClock, Source
from bcgview.core.errors import UserError
from bcgview.core.progress import Progress
from bcgview.io.live_layout import Layout, Rows

_MEASURING_S = 2.0
_FAILURES_BEFORE_RESTART = 25
_GAP_LAG_S = 0.5
_LONGEST_DRAIN_PAUSE_S = 0.02
_ADC_EVERY_S = 0.001
_LONGEST_ADC_PAUSE_S = 0.02
"""A straight line across more than this could hide an R wave."""
_NO_SAMPLES = "The accelerometer has stopped answering. Check its wires; it is started again as soon as it answers."
_NO_ECG = (
    "The ECG is lost: its converter does not answer, or reads only 0 V. Check the wires of the MCP3208 and of the "
    "ECG's front end. The ECG has a gap until it returns; the accelerometer goes on."
)


class SpiSource(Source):
    def __init__(self, settings: RigSettings, clock: HostClock = HOST_CLOCK) -> None:
        self._settings, self._clock = settings, clock
        self._chip = chips.Accelerometer(settings.chip, settings.range_g, settings.spi_rate_hz)
        if not 0 <= settings.adc_input <= 7:
            raise UserError(f"The MCP3208 has no input {settings.adc_input}. Choose one from 0 to 7.")
        if settings.adc_device == settings.spi_device:
            raise UserError("The accelerometer and the ECG's converter cannot share a chip select. Change one.")
        ecg = (chips.ECG_CHANNEL,) if settings.adc_device else ()
        title = f"{settings.chip} on SPI {settings.spi_device}"
        self.layout = Layout(title, settings.spi_rate_hz, (*ecg, *self._chip.channels))
        self.pace = Pace(self.layout.fs)
        self._spi: Spi | None = None
        self._adc: Spi | None = None
        self._readings: deque[tuple[float, float]] = deque(maxlen=128)
        self._ecg_watch = EcgWatch(self.layout)
        self._unfinished = b""
        self._interrupted = False
        self._newest_s = math.nan
        """When the chip made the last sample that was read, on the host's clock."""
        self._failures = 0
        self._has_stopped = False

    def open(self, progress: Progress) -> None:
        settings = self._settings
        self._spi = open_spi(settings.spi_device, chips.ACCELEROMETER_SPI_HZ)
        if settings.adc_device:
            self._adc = open_spi(settings.adc_device, chips.ADC_SPI_HZ)
        try:
            self._chip.start(self._spi, self._clock, settings.spi_device)
        except OSError as error:
            raise UserError(f"The SPI bus failed: {error.strerror}. Restart the Raspberry Pi.") from None
        # A recording that is killed keeps the rate that it began with, so that rate is measured first.
        began_s = self._clock.now_s()
        while (share := (self._clock.now_s() - began_s) / _MEASURING_S) < 1:
            progress(share)
            self.read()
        if not self.pace.count:
            raise UserError(
                "The accelerometer answers but gives no samples. Check its supply, and switch it off and on."
            )
        if self._adc and not self._ecg_watch.has_answered:
            raise UserError(
                f"No MCP3208 answers on SPI {settings.adc_device}, or its input {settings.adc_input} stays at 0 V. "
                "Check its wires and the ECG's front end, or record without an ECG."
            )

    def read(self) -> Rows:
        rows = self._read_chips()
        self.problem = _NO_SAMPLES if self._has_stopped else _NO_ECG if self._ecg_watch.is_silent else ""
        return self._ecg_watch.screened(rows) if self._adc else rows

    def _read_chips(self) -> Rows:
        assert self._spi
        try:
            self._watch_ecg(min(chips.FIFO_SAMPLES / 5 / self.layout.fs, _LONGEST_DRAIN_PAUSE_S))
            rows = self._drain(self._spi)
        except OSError:
            self._clock.sleep(_LONGEST_DRAIN_PAUSE_S)
            rows, self._interrupted = self.layout.missing(0), True
        if len(rows):
            self._has_stopped, self._failures = False, 0
            return rows
        # Attempts are counted, not seconds, so that a host that was held up does not blame the chip.
        self._failures += 1
        if self._failures % _FAILURES_BEFORE_RESTART == 0 and self.pace.count:
            self._has_stopped = self._interrupted = True
            with suppress(UserError, OSError):
                self._chip.start(self._spi, self._clock, self._settings.spi_device)
        if self._has_stopped:
            return self.layout.missing(self.pace.skip(self.pace.overdue(self._clock.now_s() - _GAP_LAG_S)))
        return rows

    def close(self) -> None:
        if self._spi:
            with suppress(OSError):
                self._chip.stop(self._spi)
        for device in (self._spi, self._adc):
            if device:
                device.close()
        self._spi = self._adc = None

    def _watch_ecg(self, duration_s: float) -> None:
        """The converter has no clock and no memory, so it is read throughout the wait for the FIFO."""
        if not self._adc:
            self._clock.sleep(duration_s)
            return
        until_s = self._clock.now_s() + duration_s
        while (before_s := self._clock.now_s()) < until_s:
            self._read_ecg(self._adc)
            self._clock.sleep(before_s + _ADC_EVERY_S - self._clock.now_s())

    def _read_ecg(self, adc: Spi) -> None:
        before_s = self._clock.now_s()
        count = chips.read_adc(adc, self._settings.adc_input)
        after_s = self._clock.now_s()
        self._ecg_watch.note_reading(after_s, count)
        if count is not None and after_s - before_s < _LONGEST_ADC_PAUSE_S / 4:
            self._readings.append(((before_s + after_s) / 2, count * chips.ADC_REFERENCE_V / 4096))

    def _drain(self, spi: Spi) -> Rows:
        fs = self.pace.fs
        asked_s = self._clock.now_s()
        entries, overrun = chips.fifo_state(spi)
        counted_s = self._clock.now_s()
        data = chips.read_fifo(spi, entries) if entries <= 3 * chips.FIFO_SAMPLES else b""
        # Held up between counting and reading, we cannot tell which samples these are.
        overwritten = entries / 3 + (self._clock.now_s() - asked_s) * fs > chips.FIFO_SAMPLES + 2
        self._interrupted |= overrun or overwritten
        counts, self._unfinished = chips.decode_fifo((b"" if self._interrupted else self._unfinished) + data)
        if overwritten or not len(counts):
            return self.layout.missing(0)
        lost = self.pace.skip(self.pace.overdue(asked_s - 0.5 / fs) - len(counts)) if self._interrupted else 0
        # The newest sample was made within one period before the count. Inside those bounds, the rate says when.
        expected_s = math.nan if self._interrupted else self._newest_s + len(counts) / fs
        expected_s = asked_s - 0.5 / fs if math.isnan(expected_s) else expected_s
        self._newest_s = min(max(expected_s, asked_s - 1 / fs), counted_s)
        self._interrupted = False
        self.pace.arrived(len(counts), self._newest_s)
        rows = counts / self._chip.counts_per_g
        if self._adc:
            self._read_ecg(self._adc)
            felt_s = self._newest_s - self._chip.delay_s - np.arange(len(rows))[::-1] / fs
            rows = np.column_stack([self._ecg_at(felt_s), rows])
        return np.vstack([self.layout.missing(lost), rows])

    def _ecg_at(self, time_s: Rows) -> Rows:
        if not self._readings:
            return np.full(len(time_s), np.nan)
        read_s, volts = np.array(self._readings).T
        pauses_s = np.diff(read_s, prepend=-np.inf, append=np.inf)[np.searchsorted(read_s, time_s)]
        return np.where(pauses_s <= _LONGEST_ADC_PAUSE_S, np.interp(time_s, read_s, volts), np.nan)
