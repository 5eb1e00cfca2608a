"""The night's lanes: what each shows, and how it is painted."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
from PySide6.QtCore import QRectF, Qt
from PySide6.QtGui import QPainter

from bcgview.analysis.night import Breathing, Night, Series
from bcgview.analysis.plot_data import figure_text
from bcgview.analysis.rates import EPOCH_S
from bcgview.core.beats import J_TRACK, nearest_index
from bcgview.core.segments import POSTURES, SegmentKind
from bcgview.core.stretches import Stretches, inside
from bcgview.gui.common.theme import Theme, translucent
from bcgview.gui.plots.markers import track_colour
from bcgview.gui.traces.geometry import TimeAxis, ValueAxis
from bcgview.gui.traces.paint_spans import span_colour
from bcgview.gui.traces.pen import draw_curve, draw_dots, draw_lines, draw_text, fill_stretches, round_step

_RHYTHM_NAMES = {"normal": "normal", "unreadable": "unreadable", "pvc": "PVC", "af": "AF"}


@dataclass(frozen=True, eq=False)
class Band:
    """Stretches of one colour, standing on the lane's floor."""

    name: str
    stretches: Stretches
    colour: str
    opacity: float = 1.0
    height: float = 1.0
    in_legend: bool = True


@dataclass(frozen=True, eq=False)
class NightLane:
    title: str
    weight: float
    paint: Callable[[QPainter, TimeAxis, QRectF], None]
    reading: Callable[[float], str]
    """What it shows at a time."""
    legend: Sequence[tuple[str, str]] = ()
    """Names and colours."""
    spans: Sequence[Stretches] = ()

    def aim(self, time_s: float, reach_s: float) -> float:
        """A pixel of a night is many pages of traces, so a click beside a thin span means that span."""
        spans = np.vstack([np.empty((0, 2)), *self.spans])
        middle_s = np.sort(spans[np.diff(spans)[:, 0] <= 2 * reach_s].mean(axis=1))
        near_s = middle_s[np.abs(middle_s - time_s) <= reach_s]
        return float(near_s[nearest_index(near_s, time_s)]) if len(near_s) else time_s


def night_lanes(night: Night, breathing: Breathing | None, theme: Theme) -> list[NightLane]:
    def of_tracks(field: str) -> list[tuple[str, Series, str]]:
        return [
            ("BCG" if track == J_TRACK else "ECG", getattr(each, field), track_colour(track, theme))
            for track, each in night.tracks.items()
        ]

    breaths = [("", breathing.rate_bpm, theme.bcg)] if breathing else []
    stretches = night.labels.segments.stretches
    movement = [
        Band(kind.traits.title.lower(), stretches(kind), span_colour(kind, theme), height=height)
        for kind, height in ((SegmentKind.MOTION_1, 0.55), (SegmentKind.MOTION_2, 1.0))
    ]
    bed = [
        Band("in bed", night.in_bed, theme.accent, 0.3, in_legend=False),
        *(
            Band(posture, night.postures[posture], colour, height=0.4)
            for posture, colour in zip(POSTURES, (theme.accent, *theme.series[1:4]), strict=True)
            if posture in night.postures
        ),
        Band("empty bed", stretches(SegmentKind.EMPTY_BED), theme.series[5], height=0.25),
    ]
    return [
        _trend("Heart rate", "bpm", 3.4, of_tracks("heart_rate_bpm"), 20, theme),
        _trend("Breathing", "/min", 1.8, breaths, 8, theme, "unknown" if breathing else "working…"),
        _trend("HRV (RMSSD)", "ms", 1.8, of_tracks("rmssd_ms"), 30, theme),
        _bands("Rhythm", _rhythm_bands(night, theme), "not screened", theme),
        _bands("Movement", movement, "still" if night.knows_movement else "unknown", theme),
        _bands("In bed", bed, "unknown", theme),
        _quality(night, theme),
        _bands("Reviewed", _review_bands(night, theme), "not reviewed", theme),
    ]


def _trend(
    title: str,
    unit: str,
    weight: float,
    lines: Sequence[tuple[str, Series, str]],
    least_range: float,
    theme: Theme,
    instead: str = "unknown",
) -> NightLane:
    def paint(painter: QPainter, axis: TimeAxis, rect: QRectF) -> None:
        known = np.concatenate([np.empty(0), *(series.values[np.isfinite(series.values)] for _, series, _ in lines)])
        if not len(known):
            draw_text(painter, theme.muted, rect, instead, Qt.AlignmentFlag.AlignHCenter)
            return
        middle, half = (known.max() + known.min()) / 2, max(0.6 * np.ptp(known), least_range / 2)
        low = max(middle - half, 0.0)
        values = ValueAxis.spanning(rect, low, middle + half)
        step = round_step(20 / values.px_per_unit)
        for level in (np.arange(math.ceil(low / step), (middle + half) // step + 1) * step).tolist():
            at = float(values.y(level))
            if rect.top() + 5 < at < rect.bottom() - 5:
                draw_lines(painter, theme.grid, 0, at, rect.right(), at)
                draw_text(painter, theme.muted, QRectF(-40, at - 8, 35, 16), f"{level:g}", Qt.AlignmentFlag.AlignRight)
        for _, series, colour in reversed(lines):
            x, y = axis.x(series.middle_s.clip(0, axis.end_s)), values.y(series.values)
            draw_curve(painter, colour, x, y, bold=True)
            alone = np.isnan(np.r_[np.nan, y[:-1]]) & np.isnan(np.r_[y[1:], np.nan])
            draw_dots(painter, colour, x[alone], y[alone], 3)

    def reading(time_s: float) -> str:
        known = [(name, series.at(time_s)) for name, series, _ in lines if math.isfinite(series.at(time_s))]
        if not known:
            return instead
        return figure_text(known[0][1], 0, unit) + (" (ECG)" if known[0][0] == "ECG" else "")

    legend = [(name, colour) for name, _, colour in lines if len(lines) > 1 or name == "ECG"]
    return NightLane(title, weight, paint, reading, legend)


def _bands(title: str, bands: Sequence[Band], elsewhere: str, theme: Theme) -> NightLane:
    """From the back to the front."""
    bands = [band for band in bands if len(band.stretches)]

    def paint(painter: QPainter, axis: TimeAxis, rect: QRectF) -> None:
        if not bands:
            draw_text(painter, theme.muted, rect, elsewhere, Qt.AlignmentFlag.AlignHCenter)
        row = rect.adjusted(0, painter.fontMetrics().height() + 2, 0, -2)
        for band in bands:
            bar = row.adjusted(0, round((1 - band.height) * row.height()), 0, 0)
            fill_stretches(painter, translucent(band.colour, band.opacity), axis, band.stretches, bar)

    def reading(time_s: float) -> str:
        return next((band.name for band in reversed(bands) if inside(band.stretches, time_s)), elsewhere)

    legend = {band.colour: band.name.split(",")[0] for band in bands if band.in_legend}
    named = [(name, colour) for colour, name in legend.items()]
    return NightLane(title, 0.0, paint, reading, named, [band.stretches for band in bands])


def _rhythm_bands(night: Night, theme: Theme) -> list[Band]:
    """What a person has decided is solid; what only a classifier says is pale."""
    looks = {
        "normal": (theme.good, 0.25),
        "unreadable": (theme.muted, 0.25),
        "pvc": (theme.warning, 0.65),
        "af": (theme.series[0], 1.0),
    }
    bands = [
        Band(f"{_RHYTHM_NAMES[text]}{'' if decided else ', unreviewed'}", rows, colour, 1 if decided else 0.55, height)
        for text, (colour, height) in looks.items()
        for decided in (False, True)
        if (rows := night.rhythms.get((text, decided))) is not None
    ]
    ectopic_s = np.concatenate([np.empty(0), *(each.ectopic_s for each in night.tracks.values())])
    return [*bands, Band("ectopic beat", np.add.outer(ectopic_s, (-0.2, 0.2)), theme.danger, height=0.45)]


def _review_bands(night: Night, theme: Theme) -> list[Band]:
    track = night.heart_track
    beats = night.labels.beats(track)
    by_hand = np.add.outer(beats.time_s[beats.is_decided], (-0.5, 0.5))
    return [
        Band("reviewed", night.labels.reviewed(track), theme.good),
        Band("by hand", by_hand, theme.human, height=0.4),
    ]


def _quality(night: Night, theme: Theme) -> NightLane:
    track = None if night.is_partly_detected else next(iter(night.tracks.values()), None)

    def paint(painter: QPainter, axis: TimeAxis, rect: QRectF) -> None:
        if track is None:
            draw_text(painter, theme.muted, rect, "unknown", Qt.AlignmentFlag.AlignHCenter)
            return
        series, row = track.quality_percent, rect.adjusted(0, 6, 0, -2)
        epochs = np.add.outer(series.middle_s, (-EPOCH_S / 2, EPOCH_S / 2))
        tenths = np.round(series.values / 10)
        for tenth in np.unique(tenths)[::-1].tolist():
            colour = theme.good if tenth >= 8 else theme.warning if tenth >= 4 else theme.danger
            bar = row.adjusted(0, round(row.height() * (1 - max(tenth, 1.5) / 10)), 0, 0)
            fill_stretches(painter, translucent(colour, 0.4 if tenth >= 8 else 1), axis, epochs[tenths == tenth], bar)

    def reading(time_s: float) -> str:
        return figure_text(track.quality_percent.at(time_s), 0, "% sure beats") if track else "unknown"

    return NightLane("Signal quality", 0.0, paint, reading)
