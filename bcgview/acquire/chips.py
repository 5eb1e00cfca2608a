"""The registers of the ADXL357 and ADXL355 accelerometers, and of the MCP3208 converter."""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

from bcgview.acquire.spi_bus import Spi
from bcgview.acquire.stream import HostClock
from bcgview.core.errors import UserError
from bcgview.core.recording import Role
from bcgview.io.live_layout import LiveChannel, Rows

COUNTS_PER_G = {
    "ADXL357": {10: 51_200, 20: 25_600, 40: 12_800},
    "ADXL355": {2: 256_000, 4: 128_000, 8: 64_000},
}
"""By chip and by range in g, in the order of the range codes."""
RATES = {1000.0: (2, 0.00178), 500.0: (3, 0.00326), 250.0: (4, 0.00627), 125.0: (5, 0.01234), 62.5: (6, 0.02418)}
"""By rate in Hz: its code, and the delay of the chip's filter in seconds."""
FIFO_SAMPLES = 32
ACCELEROMETER_SPI_HZ = 5_000_000
ADC_SPI_HZ = 1_000_000
ADC_REFERENCE_V = 3.3
ECG_CHANNEL = LiveChannel("ECG", Role.ECG, "V", (0.0, ADC_REFERENCE_V), (0, 4096 * 16))
"""Four more bits than the converter's, for the values between its readings."""

_ID, _STATUS, _FIFO_DATA, _FILTER, _RANGE, _POWER_CTL, _RESET, _SHADOW = 0x00, 0x04, 0x11, 0x28, 0x2C, 0x2D, 0x2F, 0x50
_IDS = [0xAD, 0x1D, 0xED]
_RESET_CODE = 0x52
_OVERRUN, _NVM_BUSY = 0x04, 0x10
_STANDBY = 0x01
_X_MARKER, _EMPTY = 0x01, 0x02
_RESET_TRIES = 5
_SETTLING_S = 0.01


class Accelerometer:
    def __init__(self, chip: str, range_g: int, rate_hz: float) -> None:
        if chip not in COUNTS_PER_G:
            raise UserError(f'"{chip}" is not a chip that BCGView reads. Choose {" or ".join(COUNTS_PER_G)}.')
        ranges = list(COUNTS_PER_G[chip])
        range_g = range_g or ranges[0]
        if range_g not in ranges:
            raise UserError(f"The {chip} has no range of {range_g} g. Choose from {', '.join(map(str, ranges))}.")
        if rate_hz not in RATES:
            rates = ", ".join(f"{rate:g}" for rate in sorted(RATES))
            raise UserError(f"The {chip} cannot be read at {rate_hz:g} Hz. Choose from {rates}; 250 is the usual one.")
        self._range_code = ranges.index(range_g) + 1
        self._rate_code, self.delay_s = RATES[rate_hz]
        self.counts_per_g = COUNTS_PER_G[chip][range_g]
        limit_g = 2**19 / self.counts_per_g
        self.channels = tuple(
            LiveChannel(f"Accel {axis}", Role.BCG, "g", (-limit_g, limit_g), (-(2**19), 2**19)) for axis in "XYZ"
        )

    def start(self, spi: Spi, clock: HostClock, where: str) -> None:
        """Check the IDs, reset, configure in standby, and begin to measure."""
        ids = _read(spi, _ID, 3)
        if ids != _IDS:
            found = bytes(ids).hex(" ").upper()
            if len(set(ids)) == 1:
                raise UserError(
                    f"No chip answers on SPI {where} (it reads {found}). Check the power, the ground and the wires."
                )
            raise UserError(
                f"The chip on SPI {where} is no ADXL357 or ADXL355: its IDs are {found}, not AD 1D ED. "
                "Check the chip select, and keep the wires short."
            )
        self._reset(spi, clock)
        wanted = {_FILTER: self._rate_code, _RANGE: _read(spi, _RANGE, 1)[0] & 0xFC | self._range_code}
        for register, value in wanted.items():
            _write(spi, register, value)
        if any(_read(spi, register, 1) != [value] for register, value in wanted.items()):
            raise UserError(f"The chip on SPI {where} does not keep its settings. Check the MOSI wire and the power.")
        _write(spi, _POWER_CTL, 0)
        clock.sleep(_SETTLING_S + 2 * self.delay_s)
        read_fifo(spi, min(fifo_state(spi)[0], 3 * FIFO_SAMPLES))

    @staticmethod
    def stop(spi: Spi) -> None:
        _write(spi, _POWER_CTL, _STANDBY)

    def _reset(self, spi: Spi, clock: HostClock) -> None:
        """A reset now and then loads the calibration wrongly, which the shadow registers show."""
        self.stop(spi)
        calibration = _read(spi, _SHADOW, 5)
        for _ in range(_RESET_TRIES):
            _write(spi, _RESET, _RESET_CODE)
            for _ in range(100):
                clock.sleep(0.001)
                if not _read(spi, _STATUS, 1)[0] & _NVM_BUSY:
                    clock.sleep(0.001)
                    if _read(spi, _SHADOW, 5) == calibration:
                        return
                    break
        raise UserError("The accelerometer does not load its calibration after a reset. Switch its power off and on.")


def fifo_state(spi: Spi) -> tuple[int, bool]:
    """The number of entries, one axis each, and whether any was overwritten since the last call."""
    status, entries = _read(spi, _STATUS, 2)
    return entries & 0x7F, bool(status & _OVERRUN)


def read_fifo(spi: Spi, entries: int) -> bytes:
    return bytes(_read(spi, _FIFO_DATA, 3 * entries)) if entries else b""


def decode_fifo(data: bytes) -> tuple[Rows, bytes]:
    """Rows of X, Y and Z in counts, and the entries of a sample that is not whole yet.

    Entries ahead of the first X marker are left out. A later sample with too few or too many entries is a row of NaN.
    """
    entries: NDArray[np.int64] = np.frombuffer(data, np.uint8).reshape(-1, 3).astype(np.int64)
    entries = entries[entries[:, 2] & _EMPTY == 0]
    unsigned = entries[:, 0] << 12 | entries[:, 1] << 4 | entries[:, 2] >> 4
    counts = unsigned - (unsigned >> 19 << 20)
    starts = np.flatnonzero(entries[:, 2] & _X_MARKER)
    lengths = np.diff(starts, append=len(entries))
    rest = b""
    if len(starts) and lengths[-1] < 3:
        rest, starts, lengths = entries[starts[-1] :].astype(np.uint8).tobytes(), starts[:-1], lengths[:-1]
    rows = counts.take(starts[:, None] + np.arange(3), mode="clip").astype(np.float64)
    rows[lengths != 3] = np.nan
    return rows, rest


def read_adc(spi: Spi, adc_input: int) -> int | None:
    """One single-ended conversion, 0 to 4095. None if the bit that the chip always holds low is high."""
    _, high, low = spi.xfer2([0x06 | adc_input >> 2, (adc_input & 3) << 6, 0])
    return None if high & 0x10 else (high & 0x0F) << 8 | low


def _read(spi: Spi, register: int, count: int) -> list[int]:
    return list(spi.xfer2([register << 1 | 1] + [0] * count)[1:])


def _write(spi: Spi, register: int, value: int) -> None:
    spi.xfer2([register << 1, value])
