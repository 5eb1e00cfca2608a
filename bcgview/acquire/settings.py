"""Which rig to read, and how."""

from __future__ import annotations

import json
from contextlib import suppress
from dataclasses import asdict, dataclass, field
from enum import StrEnum
from pathlib import Path

from bcgview.core.errors import UserError
from bcgview.io.atomic import replacing
from bcgview.paths import user_data_dir

KINDS = ("spi", "serial", "replay", "simulated")
BAUD_RATES = (9600, 19200, 38400, 57600, 115200, 230400, 250000, 460800, 500000, 921600, 1000000, 2000000)
_FORMAT = 1


class Use(StrEnum):
    """What a field of a serial line is taken for."""

    ECG = "ecg"
    BCG = "bcg"
    OTHER = "other"
    CLOCK = "clock"
    """A counter or a time, which shows lost lines."""
    IGNORE = "ignore"


@dataclass
class RigSettings:
    kind: str = "simulated"

    chip: str = "ADXL357"
    range_g: int = 0
    """0 is the chip's narrowest."""
    spi_rate_hz: float = 250.0
    spi_device: str = "0.0"
    adc_device: str = "1.0"
    """Empty if there is no ECG."""
    adc_input: int = 0

    port: str = ""
    baud: int = 115200
    serial_fs: float = 0.0
    """0 is measured."""
    uses: dict[str, str] = field(default_factory=dict)
    """By a field's label or its number from 1. The others are guessed."""
    names: dict[str, str] = field(default_factory=dict)
    """Channel names, keyed like `uses`. A unit may follow in brackets."""

    replay_path: str = ""
    replay_fs: float = 0.0
    """For a file that gives no rate."""
    speed: float = 1.0
    loop: bool = False

    @classmethod
    def load(cls) -> RigSettings:
        """Those last used in the window. A missing or damaged file, or entry, gives the default."""
        settings = cls()
        with suppress(OSError, ValueError, AttributeError):
            for name, value in json.loads(_file().read_text(encoding="utf-8")).items():
                if name in vars(settings) and type(value) is type(vars(settings)[name]):
                    setattr(settings, name, value)
        settings.uses = {key: use for key, use in settings.uses.items() if use in list(Use)}
        settings.names = {key: name for key, name in settings.names.items() if isinstance(name, str)}
        return settings

    def save(self) -> None:
        with suppress(OSError, UserError):
            _file().parent.mkdir(parents=True, exist_ok=True)
            with replacing(_file()) as stream:
                stream.write(json.dumps({"format": _FORMAT} | asdict(self), indent=1).encode())


def _file() -> Path:
    return user_data_dir() / "rig.json"
