"""Opening a device on Linux's SPI bus."""

from __future__ import annotations

import re
import sys
from importlib import import_module
from typing import Protocol

from bcgview.core.errors import UserError
from bcgview.plugin.frozen import how_to_add, is_frozen

_ELSEWHERE = "Record there with bcgview record --spi --forward, and watch it here as a USB serial rig."


class Spi(Protocol):
    def xfer2(self, values: list[int], /) -> list[int]:
        """One transfer with the chip selected throughout. It overwrites `values`."""

    def close(self) -> None: ...


def why_no_spi() -> str:
    """With the way out; or nothing, if this BCGView can read SPI."""
    try:
        import_module("spidev")
    except ImportError:
        if sys.platform != "linux":
            return f"SPI needs Linux, as on a Raspberry Pi. {_ELSEWHERE}"
        if is_frozen():
            return f"This packaged app does not include SPI. Install BCGView in Python on the Pi. {_ELSEWHERE}"
        return f"SPI needs the spidev library. {how_to_add('rig')}"
    return ""


def open_spi(device: str, speed_hz: int) -> Spi:
    """`device` is the bus and the chip select, as in "0.0"."""
    numbers = re.fullmatch(r"(?:/dev/spidev)?(\d{1,3})\.(\d{1,3})", device.strip())
    if not numbers:
        raise UserError(f'"{device}" is no SPI device. Give the bus and the chip select, like 0.0.')
    bus, select = int(numbers[1]), int(numbers[2])
    path = f"/dev/spidev{bus}.{select}"
    if problem := why_no_spi():
        raise UserError(problem)
    import spidev

    spi = spidev.SpiDev()
    try:
        spi.open(bus, select)
        spi.mode, spi.max_speed_hz = 0, speed_hz
    except FileNotFoundError:
        line = "dtparam=spi=on" if bus == 0 else f"dtoverlay=spi{bus}-{select + 1}cs"
        raise UserError(
            f"SPI is not enabled: there is no {path}. Add the line {line} to /boot/firmware/config.txt and restart."
        ) from None
    except PermissionError:
        raise UserError(
            f'You have no permission to use {path}. Run "sudo usermod -aG spi $USER", then log in again.'
        ) from None
    except OSError as error:
        spi.close()
        raise UserError(f"{path} cannot be used: {error.strerror}. Close other programs that use it.") from None
    return spi
