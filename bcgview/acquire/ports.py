"""Finding and opening serial ports."""

from __future__ import annotations

import errno
import sys
from typing import Any, NamedTuple

from bcgview.core.errors import UserError

_READ_TIMEOUT_S = 0.02
_WRITE_TIMEOUT_S = 0.5
_INPUT_BUFFER_BYTES = 1 << 20

PORT_ERRORS: tuple[type[Exception], ...] = (OSError,)
"""What a port that has gone may raise."""
if sys.platform != "win32":
    import termios

    PORT_ERRORS = (OSError, termios.error)


class PortInfo(NamedTuple):
    device: str
    description: str
    identity: str
    """Stays the same when a USB device comes back under another name. Empty if it has no serial number."""


def list_ports() -> list[PortInfo]:
    """USB devices first."""
    from serial.tools.list_ports import comports

    return [
        PortInfo(
            port.device,
            "" if port.description == "n/a" else port.description,
            f"{port.vid}:{port.pid}:{port.serial_number}" if port.serial_number else "",
        )
        for port in sorted(comports(), key=lambda port: (port.vid is None, port.device))
    ]


def open_port(device: str, baud: int) -> Any:
    """A `serial.Serial` for us alone, whose reads wait only a moment."""
    import serial

    if not device:
        raise UserError("No serial port is chosen. Plug the rig in and choose its port.")
    if not 0 < baud <= 100_000_000:
        raise UserError(f"{baud} is no baud rate. Give the number in the sketch's Serial.begin, such as 115200.")
    try:
        port = serial.Serial(device, baud, timeout=_READ_TIMEOUT_S, write_timeout=_WRITE_TIMEOUT_S, exclusive=True)
    except ValueError:
        raise UserError(f"{device} cannot run at {baud} baud. Choose another baud rate, here and in the rig.") from None
    except PORT_ERRORS as error:
        raise UserError(_refusal(device, error)) from None
    if hasattr(port, "set_buffer_size"):
        # Windows alone has this. Its 4 kB would overflow in a hold-up of a tenth of a second.
        port.set_buffer_size(rx_size=_INPUT_BUFFER_BYTES, tx_size=4096)
    return port


def read_waiting(port: Any) -> bytes:
    """All that has come, or what comes within a moment."""
    data: bytes = port.read(max(port.in_waiting, 1))
    return data + port.read(port.in_waiting) if data else data


def _refusal(device: str, error: Exception) -> str:
    code = getattr(error, "errno", None)
    # Windows gives no number, and calls a port that is in use forbidden.
    if code in (errno.EBUSY, errno.EAGAIN) or "PermissionError" in str(error):
        return f"{device} is in use by another program. Close that one, such as Arduino's Serial Monitor or Plotter."
    if code in (errno.EACCES, errno.EPERM):
        remedy = 'Run "sudo usermod -aG dialout $USER", then log in again'
        return f"You have no permission to use {device}. {remedy if sys.platform == 'linux' else 'Choose another'}."
    if code in (errno.ENOENT, errno.ENODEV, errno.ENXIO) or "FileNotFoundError" in str(error):
        return f"There is no port {device}. Plug the rig in, or choose another port."
    return f"{device} cannot be used as a serial port. Choose another, or unplug the rig and plug it in again."
