"""Opening a device on Linux's SPI bus."""

from __future__ import annotations

import re
import sys
from typing import Protocol

from bcgview.core.errors import UserError
from bcgview.plugin.frozen import how_to_add


class Spi(Protocol):
    def xfer2(self, values: list[int], /) -> list[int]:
        """One transfer with the chip selected throughout. It overwrites `values`."""

    def close(self) -> None: ...


def open_spi(device: str, speed_hz: int) -> Spi:
    """`device` is the bus and the chip select, as in "0.0"."""
    numbers = re.fullmatch(r"(?:/dev/spidev)?(\d{1,3})\.(\d{1,3})", device.strip())
    if not numbers:
        raise UserError(f'"{device}" is no SPI device. Give the bus and the chip select, like 0.0.')
    bus, select = int(numbers[1]), int(numbers[2])
    path = f"/dev/spidev{bus}.{select}"
    try:
        import spidev
    except ImportError:
        if sys.platform == "linux":
            raise UserError(f"SPI needs the spidev library. {how_to_add('rig')}") from None
        raise UserError(
            "SPI needs Linux, as on a Raspberry Pi. Record there with bcgview record --spi --forward, "
            "and watch it here as a USB serial rig."
        ) from None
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
