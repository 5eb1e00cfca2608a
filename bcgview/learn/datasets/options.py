"""What an export is for, and which labels it takes."""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

from bcgview.core.errors import UserError
from bcgview.dsp.conditioning import CONDITIONED_FS
from bcgview.dsp.model_inputs import PREPROCESSINGS

KINDS = ("bilstm", "window", "cnn-rf", "auto")
SIGNALS = ("dwt", "eemd")
SCHEMES = ("j", "soi")
SPLITS = {
    "person": "by person",
    "time": "by time within each recording, which says nothing about other people",
    "segment": "by segment, which is optimistic: the same people are on both sides",
}
PEOPLE = ("recording", "folder", "prefix")
CLASSES = {
    "bilstm": ("other", "beat"),
    "window": ("no J-peak", "J-peak"),
    "cnn-rf": ("normal", "pvc", "af"),
    "auto": ("other", "beat"),
}
UNITS = {"bilstm": "samples", "window": "windows", "cnn-rf": "segments", "auto": "frames"}
"""What the classes are of."""


class Grid(NamedTuple):
    """Examples are cut `length` samples long and `hop` apart, at `fs`."""

    fs: float
    length: int
    hop: int

    @property
    def length_s(self) -> float:
        return self.length / self.fs


@dataclass(frozen=True)
class ExportOptions:
    kind: str
    signal: str = "dwt"
    scheme: str = "j"
    unreviewed: bool = False
    ecg_derived: bool = False
    split: str = "person"
    held_out: float | None = None
    """The share for testing; by default the published one."""
    people: str = "recording"
    """What makes projects one person's: the same recording, also the same folder, or also the same prefix."""
    channels: tuple[str, ...] = ()
    """By default every BCG channel. Each gives examples of its own."""
    invert: bool = False
    seed: int = 0

    def __post_init__(self) -> None:
        for what, value, allowed in (
            ("model", self.kind, KINDS),
            ("cardiac signal", self.signal, SIGNALS),
            ("label scheme", self.scheme, SCHEMES),
            ("split", self.split, tuple(SPLITS)),
            ("way to tell people apart", self.people, PEOPLE),
        ):
            if value not in allowed:
                raise UserError(f'There is no {what} "{value}". Choose from {", ".join(allowed)}.')
        if self.kind != "bilstm" and (self.signal, self.scheme) != ("dwt", "j"):
            raise UserError(f"Only bilstm has a choice of signal and scheme. Leave them out for {self.kind}.")
        if not 0 < self.held_out_share < 1:
            raise UserError("The held-out share must lie between 0 and 1, such as 0.3.")
        if self.seed < 0:
            raise UserError("The seed must be 0 or more.")

    @property
    def held_out_share(self) -> float:
        return (0.2 if self.kind == "cnn-rf" else 0.3) if self.held_out is None else self.held_out

    @property
    def label_scheme(self) -> str:
        return "rhythm" if self.kind == "cnn-rf" else self.scheme

    @property
    def preprocessing(self) -> str:
        names = {"bilstm": f"{self.signal}-1", "window": "band-1", "cnn-rf": "whitened-1", "auto": "auto-1"}
        return names[self.kind]

    @property
    def grid(self) -> Grid:
        if self.kind == "auto":
            return Grid(CONDITIONED_FS, 4096, 1024)
        preprocessing = PREPROCESSINGS[self.preprocessing]
        hop = {"bilstm": 16, "window": 10}.get(self.kind, preprocessing.length)
        return Grid(preprocessing.fs, preprocessing.length, hop)
