"""The plots of pairs: each interval against the next, and the BCG against the ECG."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from bcgview.analysis.agreement import WINDOW_S, Paired
from bcgview.analysis.hrv import poincare_pairs_ms
from bcgview.analysis.night import Night
from bcgview.analysis.plot_data import figure_text, share_text, thinned
from bcgview.core.errors import UserError
from bcgview.report.agreement_plots import INTERVALS, RATES, Measure, draw_bland_altman, draw_boxes, draw_correlation
from bcgview.report.drawing import COLOUR_OF_TRACK, INK
from bcgview.report.figures.paper import PaperFigure, Size

AGREEMENT_PLOTS: dict[str, Callable[[Axes, Paired, Measure], None]] = {
    "Bland-Altman": draw_bland_altman,
    "Correlation": draw_correlation,
    "Box": lambda axes, pairs, measure: draw_boxes(axes, {"": pairs.complete()}, measure),
}


def poincare_figure(night: Night, normal_only: bool) -> PaperFigure:
    heart, track = night.heart, night.heart_track
    intervals = heart.normal_intervals if normal_only else heart.every_interval
    this_ms, next_ms = poincare_pairs_ms(intervals)
    if not len(this_ms):
        which = "normal intervals that are clear enough" if normal_only else "intervals"
        raise UserError(f"There are no successive {which}. Detect or review the beats first.")
    hrv = heart.summary().hrv
    spread = f"SD1 {figure_text(hrv.sd1_ms, 1, 'ms')}, SD2 {figure_text(hrv.sd2_ms, 1, 'ms')}"

    def draw(figure: Figure) -> None:
        axes, shown, name = figure.add_subplot(), thinned(this_ms, next_ms, 400), f"{track}-{track} interval"
        axes.plot(this_ms[shown], next_ms[shown], "o", color=COLOUR_OF_TRACK[track], ms=2.2, mew=0, alpha=0.55)
        limits_ms = min(axes.get_xlim()[0], axes.get_ylim()[0]), max(axes.get_xlim()[1], axes.get_ylim()[1])
        axes.plot(limits_ms, limits_ms, color=INK, linewidth=0.5)
        axes.set(xlabel=f"{name} (ms)", ylabel=f"Next {name} (ms)", xlim=limits_ms, ylim=limits_ms, aspect="equal")
        axes.set_title(spread * normal_only, loc="left")

    which = "intervals between normal beats, as used for HRV" if normal_only else "intervals, odd ones included"
    return PaperFigure(
        draw,
        Size(85, 85),
        ("time_s", "interval_ms", "next_interval_ms"),
        lambda: np.column_stack([intervals.end_s[:-1][intervals.successive], this_ms, next_ms]).round(4).tolist(),
        f"The Poincaré plot shows {len(this_ms):,} pairs of successive {track}-{track} {which}. {hrv.withheld}",
        is_simulated=night.recording.simulated,
    )


def agreement_figure(night: Night, plot: str, measure: Measure) -> PaperFigure:
    pairs = night.agreement.rates_bpm if measure is RATES else night.agreement.intervals_ms
    both, statistics = pairs.complete(), pairs.statistics()
    if not statistics.pairs:
        raise UserError("No J-peak has an R-peak to be compared with. Detect both, or align the clocks.")
    what = "beat-to-beat intervals" if measure is INTERVALS else f"heart rates over {WINDOW_S:g} s"
    return PaperFigure(
        lambda figure: AGREEMENT_PLOTS[plot](figure.add_subplot(), pairs, measure),
        Size(85, 75),
        ("time_s", f"ecg_{measure.unit}", f"bcg_{measure.unit}"),
        lambda: np.column_stack([both.time_s, both.reference, both.measured]).round(4).tolist(),
        f"The BCG was compared with the ECG on {statistics.pairs:,} {what} ({share_text(statistics.coverage)} of the "
        f"ECG's). The bias was {figure_text(statistics.bias, 2, measure.unit)}, and the limits of agreement "
        f"(the bias ± 1.96 SD) were {statistics.texts()['Limits']} {measure.unit}.",
        is_simulated=night.recording.simulated,
    )
