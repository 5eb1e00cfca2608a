"""How well two raters agree, as counts that add up over recordings. An undefined figure is None."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import asdict, dataclass, field
from typing import Any, NamedTuple

import numpy as np

from bcgview.analysis.scoring import fit_lag_s, match_beats
from bcgview.core.arrays import Floats, Indices
from bcgview.core.beat_edits import SAME_BEAT_S
from bcgview.core.beats import Beats, Origin
from bcgview.core.labels import Labels
from bcgview.core.stretches import Stretches, covered_s, inside

SAME_PLACE_S = 0.02
STEADY_WITHIN_S = 0.03
"""The distance between two waves of a beat varies by about this much."""
_STEADY_SHARE, _FEWEST_STEADY = 0.8, 8
_WIDEST_OFFSET_S = 0.35
_LAYERS = ("unusable", "posture", "rhythm")

Span = tuple[float, float, str, str]
"""Start, end, layer and class."""
Table = Mapping[str, float]
"""How much the first put in one class and the second in another, by both names with a tab between."""


class Figure(NamedTuple):
    title: str
    format: str
    help: str


FIGURES = {
    "compared_s": Figure("Compared, s", ",.0f", "The time that was compared."),
    "paired_beats": Figure("Paired beats", ",", "Marked by both within 0.2 s, once a steady offset is taken out."),
    "beat_f1": Figure("Beat F1, %", ".1f", "Twice the paired beats, as a share of both raters' beats."),
    "offset_ms": Figure("Offset, ms", ".1f", "How much later the second rater's mark lies, as a mean of the pairs."),
    "offset_sd_ms": Figure("Offset SD, ms", ".1f", "The standard deviation of that offset."),
    "type_kappa": Figure("Type κ", ".2f", "Cohen's kappa of the paired beats' types. Unknown if all have one type."),
    "span_kappa": Figure("Span κ", ".2f", "By time: usable, movement, strong movement, empty bed or unreadable."),
    "posture_kappa": Figure("Posture κ", ".2f", "By time, where both gave a posture."),
    "rhythm_kappa": Figure("Rhythm κ", ".2f", "By time, where both gave a rhythm."),
}


@dataclass(frozen=True)
class Concordance:
    compared_s: float = 0.0
    marks: int = 0
    """Of both raters together."""
    pairs: int = 0
    offset_sum_ms: float = 0.0
    offset_squares_ms2: float = 0.0
    tables: Mapping[str, Table] = field(default_factory=dict)
    """Of "type" and of each layer of spans."""

    def to_json(self) -> dict[str, Any]:
        return asdict(self)

    def figures(self) -> dict[str, float | None]:
        """By the keys of FIGURES."""
        mean_ms = self.offset_sum_ms / max(self.pairs, 1)
        variance = max(self.offset_squares_ms2 - self.pairs * mean_ms**2, 0.0) / max(self.pairs - 1, 1)
        kappas = zip(("type", "span", "posture", "rhythm"), ("type", *_LAYERS), strict=True)
        return {
            "compared_s": self.compared_s,
            "paired_beats": self.pairs,
            "beat_f1": 200 * self.pairs / self.marks if self.marks else None,
            "offset_ms": mean_ms if self.pairs else None,
            "offset_sd_ms": math.sqrt(variance) if self.pairs > 1 else None,
            **{f"{name}_kappa": kappa(self.tables.get(table, {})) for name, table in kappas},
        }

    def texts(self) -> dict[str, str]:
        figures = self.figures().items()
        return {key: "unknown" if value is None else format(value, FIGURES[key].format) for key, value in figures}


def pooled(parts: Sequence[Concordance]) -> Concordance:
    """As if the recordings were one."""
    tables: dict[str, Counter[str]] = {}
    for part in parts:
        for name, table in part.tables.items():
            tables.setdefault(name, Counter()).update(table)
    sums = {key: sum(getattr(part, key) for part in parts) for key in vars(Concordance()) if key != "tables"}
    return Concordance(**sums, tables={name: dict(table) for name, table in tables.items()})


def kappa(table: Table) -> float | None:
    """Cohen's. It is undefined if both used one and the same class throughout."""
    cells = [(key.partition("\t")[0], key.partition("\t")[2], amount) for key, amount in table.items()]
    classes = {name for first, second, _ in cells for name in (first, second)}
    if len(classes) < 2:
        return None
    total = sum(table.values())
    agreed = sum(amount for first, second, amount in cells if first == second) / total
    by_chance = sum(one[2] * other[2] for one in cells for other in cells if one[0] == other[1]) / total**2
    return (agreed - by_chance) / (1 - by_chance)


def spans_of(labels: Labels) -> list[Span]:
    """Automatic movement stands in a reviewed stretch as its beats do; a screening's rhythm needs a verdict."""
    return [
        (span.start_s, span.end_s, layer, span.kind.value if layer == "unusable" else " ".join(span.text.split()))
        for span in labels.segments
        if (layer := span.kind.traits.layer) in _LAYERS and (layer == "unusable" or span.origin is not Origin.AUTO)
    ]


def steady_offset_s(first_s: Floats, second_s: Floats) -> float:
    """How much later the second rater's marks lie throughout, as on another wave. 0 if they do not."""
    fewer = min(len(first_s), len(second_s))
    if fewer < _FEWEST_STEADY:
        return 0.0
    lag_s = fit_lag_s(first_s, second_s, lags_s=(-_WIDEST_OFFSET_S, _WIDEST_OFFSET_S))
    if not abs(lag_s) > SAME_PLACE_S:
        return 0.0
    pairs, steady = (len(match_beats(first_s + lag_s, second_s, each)[0]) for each in (SAME_BEAT_S, STEADY_WITHIN_S))
    return lag_s if steady >= max(_STEADY_SHARE * pairs, fewer / 2) else 0.0


def pair_up(first_s: Floats, second_s: Floats, compared: Stretches) -> tuple[Indices, Indices, float]:
    """The indices of the marks that are one beat, and the steady offset within the compared time."""
    offset_s = steady_offset_s(first_s[inside(compared, first_s)], second_s[inside(compared, second_s)])
    return *match_beats(first_s + offset_s, second_s, SAME_BEAT_S), offset_s


def concordance(
    first: Beats,
    second: Beats,
    pairs: tuple[Indices, Indices],
    spans: tuple[Sequence[Span], Sequence[Span]] | None,
    compared: Stretches,
) -> Concordance:
    """A pair astride an edge of the compared time goes by its middle, so that neither mark counts as missed."""
    ones, others = first[pairs[0]], second[pairs[1]]
    kept = inside(compared, (ones.time_s + others.time_s) / 2)
    alone_s = np.r_[np.delete(first.time_s, pairs[0]), np.delete(second.time_s, pairs[1])]
    offsets_ms = 1000 * (others.time_s - ones.time_s)[kept]
    tables = {"type": _table(ones.type[kept].tolist(), others.type[kept].tolist(), np.ones(kept.sum()))}
    tables |= {layer: _time_table(spans, layer, compared) for layer in _LAYERS} if spans else {}
    return Concordance(
        covered_s(compared, -math.inf, math.inf),
        2 * len(offsets_ms) + int(inside(compared, alone_s).sum()),
        len(offsets_ms),
        float(offsets_ms.sum()),
        float((offsets_ms**2).sum()),
        tables,
    )


def _table(firsts: Iterable[object], seconds: Iterable[object], amounts: Floats) -> Table:
    table: dict[str, float] = {}
    for first, second, amount in zip(firsts, seconds, amounts.tolist(), strict=True):
        key = f"{first}\t{second}"
        table[key] = table.get(key, 0.0) + amount
    return table


def _time_table(spans: tuple[Sequence[Span], Sequence[Span]], layer: str, compared: Stretches) -> Table:
    own = [[span for span in each if span[2] == layer] for each in spans]
    edges_s = np.unique(np.r_[compared.ravel(), [edge_s for each in own for span in each for edge_s in span[:2]]])
    middles_s = (edges_s[:-1] + edges_s[1:]) / 2
    classes = np.full((2, len(middles_s)), "", object)
    for row, each in zip(classes, own, strict=True):
        for start_s, end_s, _, name in each:
            row[slice(*np.searchsorted(middles_s, (start_s, end_s)))] = name
    kept = inside(compared, middles_s) & ((classes != "").all(axis=0) | (layer == "unusable"))
    return _table(classes[0, kept], classes[1, kept], np.diff(edges_s)[kept])
