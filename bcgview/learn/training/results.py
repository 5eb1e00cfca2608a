"""The figures of a training, as plain data."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from bcgview.learn.kinds import TRAINED

NEW, SHIPPED = "New model", "Shipped model"
_CLEAR_GAIN = 1.0
"""In points of F1."""


class Epoch(NamedTuple):
    stage: str
    number: int
    loss: float
    validation_loss: float


@dataclass
class Tally:
    """One method's answers on held-out examples, summed over batches and folds."""

    kind: str
    confusion: list[list[int]] = field(default_factory=list)
    """A row for each true class, a column for each answer."""
    position_error_s: float = 0.0

    def add(self, chances: NDArray[Any], targets: NDArray[Any]) -> None:
        kind = TRAINED[self.kind]
        self.position_error_s += kind.position_error_s(chances, targets)
        self.confusion = (kind.confusion(chances, targets) + (self.confusion or 0)).tolist()

    def figures(self) -> dict[str, float]:
        """In per cent; NaN where unknown. Of several classes, means over those that are present."""
        kind, counts = TRAINED[self.kind], np.array(self.confusion, np.float64)
        several = len(counts) > 2
        hits, true, said, total = counts.diagonal(), counts.sum(axis=1), counts.sum(axis=0), counts.sum()
        rejected = total - true - said + hits
        chosen = true > 0 if several else np.array([False, True])
        with np.errstate(invalid="ignore", divide="ignore"):
            # Among several classes, one that is never answered counts as 0, or leaving it out would flatter the mean.
            precision = hits / (np.maximum(said, 1) if several else said)
            by_class = {
                "Precision": precision,
                "PPV": precision,
                "Recall": hits / true,
                "NPV": rejected / (total - said),
                "Specificity": rejected / (total - true),
                "F1": 2 * hits / (true + said),
                "Accuracy": np.full(len(hits), hits.sum() / total),
            }
        figures = {f"{name}, %": 100 * float(by_class[name][chosen].mean()) for name in kind.figures}
        if kind.places_beats:
            figures["Position error, ms"] = 1000 * self.position_error_s / hits[1] if hits[1] else math.nan
        return figures

    def confusion_rows(self) -> list[list[str]]:
        """With a heading row and column. Beats have no true negatives."""
        names = TRAINED[self.kind].classes
        rows = [[name, *(f"{count:,}" for count in row)] for name, row in zip(names, self.confusion, strict=True)]
        if TRAINED[self.kind].scored_on:
            rows[0][1] = "–"
        return [["True \\ answered", *names], *rows]


@dataclass(frozen=True)
class Outcome:
    kind: str
    split: str
    tallies: dict[str, Tally]
    notes: Sequence[str] = ()
    onnx_difference: float = math.nan
    """The largest between the saved file's chances and the trained network's, on some of the examples."""

    @classmethod
    def from_fields(cls, fields: dict[str, Any]) -> Outcome:
        return replace(cls(**fields), tallies={name: Tally(**tally) for name, tally in fields["tallies"].items()})

    @property
    def heading(self) -> str:
        return f"On held-out {TRAINED[self.kind].scored_on or TRAINED[self.kind].unit}. {self.split}"

    @property
    def verdict(self) -> str:
        """In words, for someone who does not read confusion matrices. Empty if there is nothing to compare with."""
        new, shipped = (
            self.tallies[name].figures()["F1, %"] if name in self.tallies else math.nan for name in (NEW, SHIPPED)
        )
        if math.isnan(new - shipped):
            return ""
        how = (
            "about as well as" if abs(new - shipped) < _CLEAR_GAIN else "better than" if new > shipped else "worse than"
        )
        return f"On the held-out examples the new model does {how} the shipped one: F1 {new:.1f} against {shipped:.1f}."

    def figure_rows(self) -> list[list[str]]:
        figures = [tally.figures() for tally in self.tallies.values()]
        rows = [
            [name, *("unknown" if math.isnan(each[name]) else f"{each[name]:.1f}" for each in figures)]
            for name in figures[0]
        ]
        return [["", *self.tallies], *rows]

    def text(self) -> str:
        parts = [self.heading, table_text(self.figure_rows())]
        parts += [f"{name}\n{table_text(tally.confusion_rows())}" for name, tally in self.tallies.items()]
        return "\n\n".join([*parts, *self.notes])


def table_text(rows: Sequence[Sequence[str]]) -> str:
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return "\n".join(
        "  ".join([row[0].ljust(widths[0]), *map(str.rjust, row[1:], widths[1:])]).rstrip() for row in rows
    )
