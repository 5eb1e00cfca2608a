"""What an export is for, and which labels it takes."""

from __future__ import annotations

from dataclasses import dataclass, replace

from bcgview.core.errors import UserError
from bcgview.learn.datasets.selection import Taking
from bcgview.learn.kinds import KINDS
from bcgview.learn.kinds.base import ModelKind

SIGNALS = {name: title for kind in KINDS.values() for name, title in kind.signals.items()}
SCHEMES = {name: title for kind in KINDS.values() for name, title in kind.schemes.items()}
SPLITS = {
    "person": "by person",
    "time": "by time within each recording, which says nothing about other people",
    "segment": "by segment, which is optimistic: the same people are on both sides",
}
PEOPLE = ("recording", "folder", "prefix")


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
            ("split", self.split, SPLITS),
            ("way to tell people apart", self.people, PEOPLE),
        ):
            if value not in allowed:
                raise UserError(f'There is no {what} "{value}". Choose from {", ".join(allowed)}.')
        kind = KINDS[self.kind]
        if self.signal not in (kind.signal, *kind.signals) or self.scheme not in (kind.scheme, *kind.schemes):
            choosy = " and ".join(name for name, other in KINDS.items() if other.signals or other.schemes)
            raise UserError(f"Only {choosy} has a choice of signal and scheme. Leave them out for {self.kind}.")
        if not 0 < self.held_out_share < 1:
            raise UserError("The held-out share must lie between 0 and 1, such as 0.3.")
        if self.seed < 0:
            raise UserError("The seed must be 0 or more.")

    @property
    def held_out_share(self) -> float:
        return self.model.usual.held_out if self.held_out is None else self.held_out

    @property
    def model(self) -> ModelKind:
        return replace(KINDS[self.kind], signal=self.signal, scheme=self.scheme)

    @property
    def taking(self) -> Taking:
        return Taking(self.unreviewed, self.ecg_derived, self.invert, self.seed)
