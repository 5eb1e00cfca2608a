"""The Bland-Altman, correlation and box plots of heart rate, as image files."""

from __future__ import annotations

import math
from collections.abc import Mapping
from pathlib import Path
from typing import NamedTuple

import numpy as np
from matplotlib import rcParams
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from numpy.typing import NDArray

from bcgview.analysis.agreement import Paired
from bcgview.analysis.plot_data import figure_text, share_text, thinned
from bcgview.core.beats import J_TRACK, R_TRACK
from bcgview.io.atomic import replacing
from bcgview.report.drawing import COLOUR_OF_TRACK, DRAWING, INK, LIMIT, legend_below

PLOT_FILES = ("bland-altman.png", "correlation.png", "box.png")

_BCG, _ECG = COLOUR_OF_TRACK[J_TRACK], COLOUR_OF_TRACK[R_TRACK]
_MOST_NAMED_BOXES = 80


class Measure(NamedTuple):
    name: str
    unit: str


RATES, INTERVALS = Measure("Heart rate", "bpm"), Measure("Interval", "ms")


def write_agreement_plots(folder: Path, title: str, rates_bpm: Mapping[str, Paired]) -> None:
    """`rates_bpm` holds the 10 s heart rates of one patient or many, by name. Without pairs, old plots are removed."""
    patients = {name: both for name, rates in rates_bpm.items() if len((both := rates.complete()).time_s)}
    if not patients:
        for name in PLOT_FILES:
            (folder / name).unlink(missing_ok=True)
        return
    pooled = Paired.joined(list(rates_bpm.values()))
    statistics = pooled.statistics()
    subtitle = f"{statistics.pairs:,} windows of 10 s, coverage {share_text(statistics.coverage)}"
    figures = [_figure(6.4), _figure(6.4), _figure(float(np.clip(0.3 * len(patients) + 1.5, 6.4, 26)))]
    draw_bland_altman(figures[0].axes[0], pooled)
    draw_correlation(figures[1].axes[0], pooled)
    draw_boxes(figures[2].axes[0], patients)
    for name, figure in zip(PLOT_FILES, figures, strict=True):
        figure.axes[0].set_title(f"{title}\n{subtitle}", fontsize=10, loc="left", parse_math=False)
        with DRAWING, replacing(folder / name) as file:
            figure.savefig(file, format="png")


def is_agreement_plot(path: Path) -> bool:
    """Drawn by Matplotlib at our height, and saved by no other program since."""
    with path.open("rb") as file:
        head = file.read(200)
    height_px = int.from_bytes(head[20:24])
    return (
        head.startswith(b"\x89PNG") and b"Software\0Matplotlib" in head and height_px == round(_figure(6.4).bbox.height)
    )


def draw_bland_altman(axes: Axes, pairs: Paired, measure: Measure = RATES) -> None:
    both, statistics = pairs.complete(), pairs.statistics()
    _scatter(axes, (both.reference + both.measured) / 2, both.measured - both.reference)
    for name, level, colour, style in (
        ("+1.96 SD", statistics.upper_limit, LIMIT, "--"),
        ("Bias", statistics.bias, INK, "-"),
        ("−1.96 SD", statistics.lower_limit, LIMIT, "--"),
    ):
        if math.isfinite(level):
            axes.axhline(level, color=colour, linestyle=style, linewidth=1, label=f"{name}: {figure_text(level, 2)}")
    axes.set(xlabel=f"Mean of BCG and ECG ({measure.unit})", ylabel=f"BCG − ECG ({measure.unit})")
    legend_below(axes)


def draw_correlation(axes: Axes, pairs: Paired, measure: Measure = RATES) -> None:
    both = pairs.complete()
    _scatter(axes, both.reference, both.measured, f"r = {both.statistics().texts()['Pearson’s r']}")
    span = (min(both.reference.min(), both.measured.min()) - 1, max(both.reference.max(), both.measured.max()) + 1)
    axes.plot(span, span, color=INK, linewidth=1, label="Equal")
    from_ecg, from_bcg = (f"{measure.name} from the {signal} ({measure.unit})" for signal in ("ECG", "BCG"))
    axes.set(xlabel=from_ecg, ylabel=from_bcg, xlim=span, ylim=span)
    legend_below(axes)


def draw_boxes(axes: Axes, patients: Mapping[str, Paired], measure: Measure = RATES) -> None:
    """The ECG's values beside the BCG's, for each patient. Every patient has pairs, and no NaN."""
    places = np.arange(len(patients))
    for name, colour, shift, series in (
        ("ECG", _ECG, -0.2, [rates.reference for rates in patients.values()]),
        ("BCG", _BCG, 0.2, [rates.measured for rates in patients.values()]),
    ):
        line = {"color": colour}
        axes.boxplot(
            series,
            positions=places + shift,
            widths=0.3,
            manage_ticks=False,
            boxprops=line,
            whiskerprops=line,
            capprops=line,
            medianprops={"color": colour, "linewidth": 2},
            flierprops={"markeredgecolor": colour, "markersize": 3},
        )
        axes.plot([], [], color=colour, label=name)
    named = 1 < len(patients) <= _MOST_NAMED_BOXES
    axes.set_xticks(places if named else [])
    axes.set_xticklabels(list(patients) if named else [], rotation=90, fontsize=8, parse_math=False)
    axes.set(ylabel=f"{measure.name} ({measure.unit})", xlim=(-0.6, len(patients) - 0.4))
    legend_below(axes)


def _figure(width_in: float) -> Figure:
    figure = Figure((width_in, 4.8), dpi=150, layout="constrained")
    FigureCanvasAgg(figure)
    axes = figure.add_subplot()
    axes.spines[["top", "right"]].set_visible(False)
    axes.grid(axis="y", color="#e9edf2")
    axes.set_axisbelow(True)
    return figure


def _scatter(axes: Axes, x: NDArray[np.float64], y: NDArray[np.float64], label: str | None = None) -> None:
    shown = thinned(x, y, cells=600)
    axes.plot(x[shown], y[shown], "o", color=_BCG, ms=0.4 * rcParams["font.size"], mew=0, alpha=0.5, label=label)
