"""The average beat with its spread, and every beat as a row of a heat map."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from bcgview.analysis.waves.average import Average, AverageBeat
from bcgview.analysis.waves.choices import J
from bcgview.core.beats import J_TRACK, R_TRACK
from bcgview.report.drawing import COLOUR_OF_TRACK, INK
from bcgview.report.figures.paper import PaperFigure, Size, label_with_unit, name_point

_MOST_ROWS = 1500
"""Finer than print."""


def average_figure(beat: AverageBeat, inverted: bool) -> PaperFigure:
    lanes = [(each, track) for each, track in ((beat.ecg, R_TRACK), (beat.bcg, J_TRACK)) if each]

    def draw(figure: Figure) -> None:
        heights = [1, 2][-len(lanes) :]
        every = figure.subplots(len(lanes), sharex=True, squeeze=False, height_ratios=heights)[:, 0]
        for axes, (average, track) in zip(every, lanes, strict=True):
            if track == R_TRACK or beat.aligned_on == R_TRACK:  # Else it would strike through J's name.
                axes.axvline(0, color="0.75", linewidth=0.5)
            _draw_average(axes, average, COLOUR_OF_TRACK[track])
        _name_waves(every[-1], beat, inverted)
        every[-1].set_xlabel(_lag_label(beat))
        every[0].set_title(f"{beat.statistic}, n = {beat.count:,}", loc="left")
        figure.align_ylabels()

    def rows() -> Iterator[tuple[object, ...]]:
        for average, _ in lanes:
            for lag_s, *values in zip(average.lag_s, average.centre, average.low, average.high, strict=True):
                yield average.channel, average.unit, round(1000 * lag_s, 3), *map(_short, values), ""
        for name, lag_s, value in beat.waves:
            yield beat.bcg.channel, beat.bcg.unit, round(1000 * lag_s, 3), _short(value), None, None, name

    ecg = f" {beat.ecg.channel} went through a {beat.ecg.filter}." if beat.ecg else ""
    statistic = "median and quartiles" if beat.is_median else "mean ± SD"
    names = ("median", "lower_quartile", "upper_quartile") if beat.is_median else ("mean", "minus_sd", "plus_sd")
    return PaperFigure(
        draw,
        Size(85, 30 + 30 * len(lanes)),
        ("channel", "unit", "lag_ms", *names, "wave"),
        rows,
        f"The figure shows the {statistic} of {beat.count:,} beats {_about(beat, inverted)}{ecg}",
        _users_text(beat),
        beat.simulated,
    )


def heat_map_figure(beat: AverageBeat, inverted: bool) -> PaperFigure:
    lag_ms, count = 1000 * beat.bcg.lag_s, len(beat.rows)

    def draw(figure: Figure) -> None:
        axes, half_ms = figure.add_subplot(), (lag_ms[1] - lag_ms[0]) / 2
        image = axes.imshow(
            beat.binned(_MOST_ROWS),
            "RdBu" if inverted else "RdBu_r",
            aspect="auto",
            vmin=-beat.colour_limit,
            vmax=beat.colour_limit,
            extent=(lag_ms[0] - half_ms, lag_ms[-1] + half_ms, count + 0.5, 0.5),
        )
        axes.set(xlabel=_lag_label(beat), ylabel="Beat, in order of time")
        axes.locator_params("y", integer=True)
        figure.colorbar(image, label=label_with_unit(beat.bcg.channel, beat.bcg.unit), aspect=30)

    binned = f" Each row is the mean of about {count / _MOST_ROWS:.1f} beats in a row." * (count > _MOST_ROWS)
    return PaperFigure(
        draw,
        Size(85, 90),
        ("j_time_s", *(f"at_{each:.6g}_ms" for each in lag_ms)),
        lambda: ((round(j_s, 6), *map(_short, row.tolist())) for j_s, row in zip(beat.time_s, beat.rows, strict=True)),
        f"The heat map shows {count:,} beats {_about(beat, False)}{binned}",
        _users_text(beat),
        beat.simulated,
    )


def _draw_average(axes: Axes, average: Average, colour: str) -> None:
    lag_ms = 1000 * average.lag_s
    axes.fill_between(lag_ms, average.low, average.high, color=colour, alpha=0.22, linewidth=0)
    axes.plot(lag_ms, average.centre, color=colour, linewidth=1.1)
    axes.set(xlim=(lag_ms[0], lag_ms[-1]), ylabel=label_with_unit(average.channel, average.unit))


def _name_waves(axes: Axes, beat: AverageBeat, inverted: bool) -> None:
    axes.margins(y=0.16)
    axes.yaxis.set_inverted(inverted)
    bends = np.gradient(np.gradient(beat.bcg.centre))
    for name, lag_s, value in beat.waves:
        is_above = (np.interp(lag_s, beat.bcg.lag_s, bends) < 0) != inverted
        axes.plot(1000 * lag_s, value, "o", color=INK, markersize=2)
        name_point(axes, name, 1000 * lag_s, value, is_above)


def _lag_label(beat: AverageBeat) -> str:
    return f"Time from the {_origin(beat)}-peak (ms)"


def _origin(beat: AverageBeat) -> str:
    return beat.names[J] if beat.aligned_on == J_TRACK else R_TRACK


def _about(beat: AverageBeat, inverted: bool) -> str:
    drawn = ", and is drawn upside down" * inverted
    return (
        f"({beat.group[:1].lower()}{beat.group[1:]}), aligned on the {_origin(beat)}-peak. "
        f"{beat.bcg.channel} went through a {beat.bcg.filter}{drawn}."
    )


def _users_text(beat: AverageBeat) -> str:
    return "".join([*beat.names, *(each.channel + each.unit for each in (beat.bcg, beat.ecg) if each)])


def _short(value: float) -> float:
    return float(f"{value:.6g}")
