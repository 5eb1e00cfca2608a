"""The rig's two chips at the level of their registers, and a clock that moves only when it is told to.

They are written from the chips' documented behaviour, and share no code or constant with the driver.
"""

import errno
import sys
import types
from collections import deque

import numpy as np

RESET_VALUES = {0x00: 0xAD, 0x01: 0x1D, 0x02: 0xED, 0x03: 0x01, 0x27: 0x01, 0x29: 0x60, 0x2C: 0x81, 0x2D: 0x01}
FACTORY_SHADOW = [0x31, 0x41, 0x59, 0x26, 0x53]
FILTER_DELAYS_MS = [0.63, 1.00, 1.78, 3.26, 6.27, 12.34, 24.18]


class FakeClock:
    def __init__(self):
        self.time_s = 1000.0

    def now_s(self):
        return self.time_s

    def sleep(self, duration_s):
        self.time_s += max(duration_s, 0.0)


def entry(count, is_x=False):
    return list(((count & 0xFFFFF) << 4 | is_x).to_bytes(3, "big"))


class Adxl357:
    """`felt(time_s, number)` gives X, Y and Z in g, for the sample of that number."""

    def __init__(self, clock, felt=lambda time_s, number: (0, 0, 1), clock_error=0.0, counts_per_g=51_200):
        self.clock, self.felt, self.clock_error, self.counts_per_g = clock, felt, clock_error, counts_per_g
        self.bad_resets = self.resets = self.made = 0
        self.misuses = []
        self.power_up()

    def power_up(self):
        self.registers = dict(RESET_VALUES) | dict(enumerate(FACTORY_SHADOW, 0x50))
        self.fifo = deque()
        self.overrun = False
        self.busy_until_s = self.next_s = 0.0

    @property
    def is_measuring(self):
        return not self.registers[0x2D] & 1

    def transfer(self, sent):
        self._measure()
        address, data = sent[0] >> 1, sent[1:]
        if not sent[0] & 1:
            for offset, value in enumerate(data):
                self._write(address + offset, value)
            return [0] * len(sent)
        if address == 0x11:
            entries = [self.fifo.popleft() if self.fifo else [0x55, 0x55, 0x52] for _ in range(0, len(data), 3)]
            return [0xA5, *(byte for each in entries for byte in each)][: len(sent)]
        if address < 0x11 < address + len(data):
            self.misuses.append("a burst ran into the FIFO from below")
        return [0xA5, *(self._read(address + offset) for offset in range(len(data)))]

    def _read(self, address):
        if address == 0x04:
            is_busy = self.clock.now_s() < self.busy_until_s
            status = bool(self.fifo) | (len(self.fifo) >= self.registers[0x29]) << 1 | self.overrun << 2 | is_busy << 4
            self.overrun = False
            return status
        return len(self.fifo) if address == 0x05 else self.registers.get(address, 0)

    def _write(self, address, value):
        if self.clock.now_s() < self.busy_until_s:
            self.misuses.append("written to while the calibration was loading")
        elif address == 0x2F and value == 0x52:
            self.power_up()
            self.resets += 1
            self.busy_until_s = self.clock.now_s() + 0.003
            self.registers[0x52] ^= self.resets <= self.bad_resets
        elif address == 0x2D:
            self.registers[address] = value
            self.fifo.clear()
            self.next_s = self.clock.now_s() + self._period_s
        elif self.is_measuring:
            self.misuses.append(f"register {address:#x} was set outside standby")
        elif 0x1E <= address <= 0x2E:
            self.registers[address] = value

    @property
    def _period_s(self):
        return 2 ** (self.registers.get(0x28, 0) & 15) / 4000 / (1 + self.clock_error)

    def _measure(self):
        while self.is_measuring and self.next_s <= self.clock.now_s():
            delay_s = FILTER_DELAYS_MS[self.registers.get(0x28, 0) & 15] / 1000
            scale = self.counts_per_g / 2 ** ((self.registers[0x2C] & 3) - 1)
            for axis, felt_g in enumerate(self.felt(self.next_s - delay_s, self.made)):
                if len(self.fifo) == 96:
                    self.fifo.popleft()
                    self.overrun = True
                self.fifo.append(entry(min(max(round(felt_g * scale), -(2**19)), 2**19 - 1), axis == 0))
            self.made += 1
            self.next_s += self._period_s


class Mcp3208:
    def __init__(self, clock, volts=lambda time_s: 1.65, wired_input=0):
        self.clock, self.volts, self.wired_input = clock, volts, wired_input

    def transfer(self, sent):
        assert len(sent) == 3
        assert sent[0] & 0xFE == 0x06, "a start bit, then single-ended"
        chosen = (sent[0] & 1) << 2 | sent[1] >> 6
        count = int(np.clip(self.volts(self.clock.now_s()) / 3.3 * 4096, 0, 4095)) if chosen == self.wired_input else 0
        return [0xFF, 0xE0 | count >> 8, count & 0xFF]


class Nothing:
    """A bus with no chip on it."""

    def __init__(self, level):
        self.level = level

    def transfer(self, sent):
        return [self.level] * len(sent)


def spidev_module(devices, clock, before_transfer=lambda sent: None):
    """A stand-in for spidev. `devices` holds a chip, or an error to raise, by bus and chip select."""

    class SpiDev:
        chip = None
        mode = None
        max_speed_hz = 125_000_000

        def __setattr__(self, name, value):
            if name != "chip" and self.chip is None:
                raise OSError(errno.EBADF, "Bad file descriptor")
            super().__setattr__(name, value)

        def open(self, *where):
            found = devices.get(where, FileNotFoundError(errno.ENOENT, "No such file or directory"))
            if isinstance(found, OSError):
                raise found
            self.chip, self.where = found, where

        def close(self):
            self.chip = None

        def xfer2(self, sent):
            if self.chip is None:
                raise OSError(errno.EBADF, "Bad file descriptor")
            assert 0 < len(sent) <= 4096
            assert self.mode == 0
            assert self.max_speed_hz <= (1_000_000 if isinstance(self.chip, Mcp3208) else 10_000_000)
            before_transfer(sent)
            sent[:] = devices[self.where].transfer(list(sent))
            if isinstance(clock, FakeClock):
                clock.sleep(30e-6 + 8 * len(sent) / self.max_speed_hz)
            return sent

    module = types.ModuleType("spidev")
    module.SpiDev = SpiDev
    return module


def install(monkeypatch, devices, clock, **options):
    monkeypatch.setitem(sys.modules, "spidev", spidev_module(devices, clock, **options))
