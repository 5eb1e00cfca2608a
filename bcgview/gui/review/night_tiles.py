"""The row of the night's totals."""

from __future__ import annotations

import math

import numpy as np
from PySide6.QtWidgets import QFrame, QHBoxLayout, QLabel, QVBoxLayout, QWidget

from bcgview.analysis.plot_data import figure_text, percent_text
from bcgview.analysis.review.night import Breathing, NightSummary, Series
from bcgview.core.beats import J_TRACK
from bcgview.core.segments import MOVEMENT_KINDS, SegmentKind
from bcgview.core.stretches import covered_s
from bcgview.core.timetext import format_duration
from bcgview.gui.common.theme import themes
from bcgview.gui.review.parts import plural, yielding_label

_TIPS = {
    "In bed": "The recording without the time that is marked as an empty bed.",
    "Heart rate": "The mean, and the lowest and highest of the 30 s rates.",
    "Breathing": "The mean, and the lowest and highest of the 30 s rates.",
    "HRV (RMSSD)": "Of the normal intervals: none in AF, or beside an ectopic beat.",
    "AF": "The time marked as AF. Rhythm screening is not validated on bed recordings.",
    "PVCs": "Suspected or confirmed, in the time whose rhythm is readable. The Findings tab lists them.",
    "Movement": "The spans marked as movement or strong movement.",
    "With beats": "The share of the time in bed that lies between J-peaks, outside the unusable spans.",
    "Reviewed": "The share of the recording that a person has marked as reviewed.",
}
_LEAST_TEXT_PX, _PADDING_PX = 70, 16
_UNKNOWN = ("unknown", "")


class NightTiles(QWidget):
    def __init__(self) -> None:
        super().__init__()
        self.labels: dict[str, tuple[QLabel, QLabel]] = {}
        layout = QHBoxLayout(self)
        layout.setContentsMargins(0, 0, 0, 0)
        large = self.font()
        large.setPointSizeF(1.45 * large.pointSizeF())
        for title, tip in _TIPS.items():
            tile = QFrame()
            tile.setObjectName("tile")
            tile.setToolTip(tip)
            value, detail = self.labels[title] = yielding_label("…", "heading"), yielding_label(tone="muted")
            value.setFont(large)
            column = QVBoxLayout(tile)
            column.setContentsMargins(10, 5, 4, 5)
            column.setSpacing(0)
            for label in (yielding_label(title, "muted"), value, detail):
                column.addWidget(label)
            layout.addWidget(tile, 1)
        self._restyle()
        themes.changed.connect(self._restyle)

    def show_night(self, night: NightSummary, breathing: Breathing | None, is_screening: bool) -> None:
        texts = _of_beats(night) | _of_spans(night) | _of_rhythm(night, is_screening) | {"Breathing": ("…", "")}
        if breathing:
            texts["Breathing"] = (figure_text(breathing.mean_bpm, 1, "/min"), _range(breathing.rate_bpm))
        for title, labels in self.labels.items():
            value, detail = texts.get(title, _UNKNOWN)
            labels[0].setText(value)
            labels[1].setText("no BCG" if value == "unknown" and not night.has_bcg else detail)
            # In a narrow window, the tiles with more to say get more of it.
            tile, layout = labels[0].parentWidget(), self.layout()
            assert tile is not None
            assert isinstance(layout, QHBoxLayout)
            text_px = max(label.sizeHint().width() for label in tile.findChildren(QLabel))
            layout.setStretchFactor(tile, max(text_px, _LEAST_TEXT_PX) + _PADDING_PX)

    def _restyle(self) -> None:
        theme = themes.current
        self.setStyleSheet(
            f"QFrame#tile {{ background: {theme.paper}; border: 1px solid {theme.border}; border-radius: 5px; }}"
        )


def _of_beats(night: NightSummary) -> dict[str, tuple[str, str]]:
    if not night.tracks:
        return {}
    name, track = next(iter(night.tracks.items()))
    source = "" if name == J_TRACK else ", ECG"
    reviewed_s = covered_s(night.labels.reviewed(name), 0, night.duration_s)
    confirmed = int(night.labels.is_confirmed(name).sum())
    return {
        "Heart rate": (figure_text(track.mean_rate_bpm, 0, "bpm"), _range(track.heart_rate_bpm) + source),
        "HRV (RMSSD)": (figure_text(track.hrv.rmssd_ms, 0, "ms"), f"SDNN {figure_text(track.hrv.sdnn_ms, 0, 'ms')}"),
        "Reviewed": (_share(reviewed_s, night.duration_s), f"{plural(confirmed, 'beat')} checked"),
    }


def _of_spans(night: NightSummary) -> dict[str, tuple[str, str]]:
    stretches = night.labels.segments.stretches
    in_bed_s = covered_s(night.in_bed, 0, night.duration_s) if night.knows_movement else night.duration_s
    absences, moving = len(stretches(SegmentKind.EMPTY_BED)), stretches(*MOVEMENT_KINDS)
    texts = {}
    if not math.isnan(night.readable_s):
        texts["With beats"] = (_share(night.readable_s, in_bed_s), plural(len(night.labels.beats(J_TRACK)), "J-peak"))
    if night.knows_movement:
        texts["In bed"] = (_duration(in_bed_s), plural(absences, "absence") if absences else "no absences")
        texts["Movement"] = (_duration(covered_s(moving, 0, night.duration_s)), plural(len(moving), "movement"))
    return texts


def _of_rhythm(night: NightSummary, is_screening: bool) -> dict[str, tuple[str, str]]:
    burden = night.burden
    if not burden.readable_s:
        why = "unreadable" if night.rhythms else "not screened"
        return dict.fromkeys(("AF", "PVCs"), ("…", "screening") if is_screening else ("unknown", why))
    af_s, pvcs = burden.af_confirmed_s + burden.af_unreviewed_s, burden.pvcs_confirmed + burden.pvcs_unreviewed
    none = ("none found", f"in {_duration(burden.readable_s)}")
    return {
        "AF": (_duration(af_s), _state(burden.af_confirmed_s, burden.af_unreviewed_s)) if af_s else none,
        "PVCs": (f"{pvcs:,}", _state(burden.pvcs_confirmed, burden.pvcs_unreviewed)) if pvcs else none,
    }


def _state(confirmed: float, unreviewed: float) -> str:
    return "unreviewed" if not confirmed else "partly reviewed" if unreviewed > 1e-6 else "confirmed"


def _range(series: Series) -> str:
    known = series.values[np.isfinite(series.values)]
    return f"{known.min():.0f} to {known.max():.0f}" if len(known) else ""


def _share(part_s: float, whole_s: float) -> str:
    percent = 100 * part_s / whole_s if whole_s else math.nan
    return percent_text(percent) if 0 < percent < 10 or 99 < percent < 100 else figure_text(percent, 0, "%")


def _duration(duration_s: float) -> str:
    if duration_s < 1:
        return "0 s"
    # From an hour on it has no seconds anyway, and must agree with the report.
    return format_duration(60 * round(duration_s / 60) if 600 <= duration_s < 3570 else round(duration_s))
