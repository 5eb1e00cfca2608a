"""The row of the night's totals."""

from __future__ import annotations

import math

import numpy as np
from PySide6.QtGui import QResizeEvent
from PySide6.QtWidgets import QFrame, QHBoxLayout, QLabel, QVBoxLayout, QWidget

from bcgview.analysis.apnoea import CAUTION
from bcgview.analysis.assessed import NOT_ASSESSED, judged_share
from bcgview.analysis.night import Breathing, Night, Series
from bcgview.analysis.plot_data import figure_text, share_text, total_text
from bcgview.core.beats import J_TRACK
from bcgview.core.findings import FindingKind
from bcgview.core.segments import MOVEMENT_KINDS
from bcgview.core.timetext import format_duration
from bcgview.gui.common.theme import themes
from bcgview.gui.common.widgets import plain_tooltip
from bcgview.gui.review.night_findings import pause_search_text
from bcgview.gui.review.parts import plural, yielding_label

_TIPS = {
    "In bed": "The recording without the time that is marked as an empty bed.",
    "Asleep": "The time that is scored as sleep. The Sleep page has the rest.",
    "Heart rate": "The mean, and the lowest and highest of the 30 s rates.",
    "Breathing": "The mean, and the lowest and highest of the 30 s rates.",
    "Apnoea": "",
    "HRV (RMSSD)": "With its uncertainty. Of the clear, normal intervals: none in AF, or beside an ectopic beat.",
    "AF": "The time marked as AF. Rhythm screening is not validated on bed recordings.",
    "Pauses": f"Stretches without a heartbeat, unless rejected. {FindingKind.PAUSE.traits.caution}",
    "PVCs": "Typed or suspected, and not rejected. The Findings tab lists them.",
    "Movement": "The spans marked as movement or strong movement.",
    "With beats": "The share of the recording that the heart rate comes from.",
    "Reviewed": "The findings that are judged, and the share of the recording whose beats are marked as reviewed.",
}
_FIELDS = {"Heart rate": "heart_rate", "HRV (RMSSD)": "rmssd_ms"}
_ALARMS = {
    "Heart rate": (FindingKind.SLOW, FindingKind.FAST),
    "AF": (FindingKind.AF,),
    "Pauses": (FindingKind.PAUSE,),
    "PVCs": (FindingKind.RUN, FindingKind.VT),
}
"""The kinds whose serious findings make a tile stand out."""
_YIELDING = ("With beats", "Movement", "Reviewed", "In bed", "HRV (RMSSD)", "Asleep", "Breathing")
"""The tiles that give way in a narrow window, in that order: a clipped figure would be misread."""
_LEAST_TEXT_PX, _PADDING_PX = 50, 18
_UNKNOWN = ("unknown", "")


class NightTiles(QWidget):
    def __init__(self) -> None:
        super().__init__()
        self.labels: dict[str, tuple[QLabel, QLabel]] = {}
        self._tiles: dict[str, QFrame] = {}
        self._wanted_px: dict[str, int] = {}
        self._row = layout = QHBoxLayout(self)
        layout.setContentsMargins(0, 0, 0, 0)
        large = self.font()
        large.setPointSizeF(1.45 * large.pointSizeF())
        for title, tip in _TIPS.items():
            tile = self._tiles[title] = QFrame()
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
        self._tiles["Asleep"].hide()
        self._restyle()
        themes.changed.connect(self._restyle)

    def show_night(self, night: Night, breathing: Breathing | None, is_screening: bool) -> None:
        texts = _of_beats(night) | _of_spans(night) | _of_rhythm(night, is_screening) | {"Breathing": ("…", "")}
        if breathing:
            rates = _range_around(breathing.mean_bpm, breathing.rate_bpm)
            texts["Breathing"] = (figure_text(breathing.mean_bpm, 1, "/min"), rates)
        texts["Apnoea"], apnoea_tip = _of_apnoea(night, breathing)
        texts["Pauses"] = _of_pauses(night)
        if is_screening and not night.stamp and math.isfinite(night.heart.summary().hrv.rmssd_ms):
            # AF that is still to be found would pass for a high HRV.
            texts["HRV (RMSSD)"] = ("…", "screening")
        if night.sleep.stages:
            times = night.sleep.times
            texts["Asleep"] = (total_text(times.sleep_s), "at least" if times.unscored_s else "as scored")
        serious = {each.kind for each in night.findings if each.is_serious}
        withheld = night.heart.summary().withheld
        for title, labels in self.labels.items():
            value, detail = texts.get(title, _UNKNOWN)
            labels[0].setText(value)
            labels[1].setText("no BCG" if value == "unknown" and not night.has_bcg else detail)
            tile = self._tiles[title]
            tile.setToolTip(withheld.get(_FIELDS.get(title, ""), _TIPS[title] or apnoea_tip))
            stands_out = not serious.isdisjoint(_ALARMS.get(title, ())) or (
                title == "PVCs" and night.burden.pvc_is_high
            )
            if bool(tile.property("serious")) != stands_out:
                tile.setProperty("serious", stands_out)
                for part in (tile, labels[0]):
                    part.style().polish(part)
            text_px = max(label.sizeHint().width() for label in tile.findChildren(QLabel))
            self._wanted_px[title] = max(text_px, _LEAST_TEXT_PX) + _PADDING_PX
            self._row.setStretchFactor(tile, self._wanted_px[title])
        if not night.sleep.stages:
            del self._wanted_px["Asleep"]
        self._fit()

    def resizeEvent(self, event: QResizeEvent) -> None:
        if self._wanted_px:
            self._fit()

    def _fit(self) -> None:
        shown = dict(self._wanted_px)
        for title in sorted(_YIELDING, key=lambda title: self.labels[title][1].text() != "no BCG"):
            if sum(shown.values()) + self._row.spacing() * (len(shown) - 1) > self.width():
                shown.pop(title, None)
        for title, tile in self._tiles.items():
            tile.setVisible(title in shown)

    def _restyle(self) -> None:
        theme = themes.current
        self.setStyleSheet(
            f"QFrame#tile {{ background: {theme.paper}; border: 1px solid {theme.border}; border-radius: 5px; }}"
            f'QFrame#tile[serious="true"] {{ border: 2px solid {theme.danger}; }}'
            f'QFrame#tile[serious="true"] QLabel[tone="heading"] {{ color: {theme.danger}; }}'
        )


def _range_around(mean_bpm: float, rates: Series) -> str:
    """The mean also has the stretches too short for a 30 s rate. If it lies outside them, they are not its range."""
    known = rates.values[np.isfinite(rates.values)]
    return rates.range_text if len(known) and known.min() - 0.5 <= mean_bpm <= known.max() + 0.5 else ""


def _of_apnoea(night: Night, breathing: Breathing | None) -> tuple[tuple[str, str], str]:
    """With its tip. What was seen comes before the heart's sign, which is only a screen."""
    if not breathing:
        return ("…", ""), ""
    sign, pauses = breathing.apnoea, breathing.totals
    scored = night.sleep.events["apnoeas_and_hypopnoeas"].count
    by_heart = "sign unknown" if sign.why_not else f"sign in {share_text(sign.share())}"
    if 0 < sign.assessed_minutes < len(sign.chance) / 2:
        by_heart += f" of {total_text(60 * sign.assessed_minutes)}"
    by_wave = "pauses not assessed" if pauses.count is None else plural(pauses.count, "breathing pause")
    if pauses.count == 0:
        by_wave = f"no pause in {total_text(pauses.assessed_s)}"
    if scored:
        texts = f"{scored:,} scored", by_wave if pauses.count or sign.why_not else f"heart's {by_heart}"
    elif pauses.count:
        texts = plural(pauses.count, "pause"), f"heart's {by_heart}"
    else:
        texts = by_heart, by_wave
    lines = [f"Scored apnoeas and hypopnoeas: {scored:,}"] if scored else []
    lines += [f"Breathing pauses: {pauses.text}", f"The heart's sign: {sign.text}", CAUTION]
    return texts, plain_tooltip("\n".join(lines))


def _of_beats(night: Night) -> dict[str, tuple[str, str]]:
    name, heart = night.heart_track, night.heart.summary()
    if name not in night.tracks:
        return {}
    rates = _range_around(heart.heart_rate.bpm, night.tracks[name].heart_rate_bpm)
    if name != J_TRACK:
        rates = f"{rates}, ECG" if rates else "ECG"
    hrv = heart.hrv
    spread = f"SDNN {figure_text(hrv.sdnn_ms, 0)}"
    if math.isfinite(hrv.rmssd_uncertainty_ms):
        spread = f"± {math.ceil(hrv.rmssd_uncertainty_ms)}; {spread}"
    confirmed = int(night.labels.is_confirmed(name).sum())
    share, (judged, findings) = night.reviewed_share(name), judged_share(night)
    reviewed = share_text(share), f"{plural(confirmed, 'beat')} checked"
    if judged:
        reviewed = f"{judged:,} of {findings:,}", "findings" + f"; beats {share_text(share)}" * bool(share)
    return {
        "Heart rate": (figure_text(heart.heart_rate.bpm, 0, "bpm"), rates),
        "HRV (RMSSD)": (figure_text(hrv.rmssd_ms, 0, "ms"), "withheld" if math.isnan(hrv.rmssd_ms) else spread),
        "With beats": (share_text(heart.heart_rate.coverage), plural(len(night.heart.beats), f"{name}-peak")),
        "Reviewed": reviewed,
    }


def _of_spans(night: Night) -> dict[str, tuple[str, str]]:
    if not night.knows_movement:
        return {}
    stretches = night.labels.segments.stretches
    absences, movements = len(night.bed.absences or ()), len(stretches(*MOVEMENT_KINDS))
    return {
        "In bed": (total_text(night.in_bed_s), plural(absences, "absence") if absences else "no absences"),
        "Movement": (total_text(night.marked_s(*MOVEMENT_KINDS)), plural(movements, "movement")),
    }


def _of_rhythm(night: Night, is_screening: bool) -> dict[str, tuple[str, str]]:
    burden, why = night.burden, "unreadable" if night.rhythms else "not screened"
    unknown = ("…", "screening") if is_screening else ("unknown", why)
    af = ("none found", f"in {total_text(burden.readable_s)}") if burden.readable_s else unknown
    pvcs = unknown if math.isnan(burden.pvc_percent) else ("none found", f"in {plural(burden.readable_beats, 'beat')}")
    if burden.af_without_pvc_search_s:
        pvcs = (NOT_ASSESSED, "in AF") if math.isnan(burden.pvc_percent) else ("none found", "outside AF")
    elif burden.readable_s and not is_screening and math.isnan(burden.pvc_percent):
        pvcs = (NOT_ASSESSED, "beats not typed")
    af_state = _state(burden.af_confirmed_s, burden.af_unreviewed_s, burden.af_imported_s)
    pvc_state = _state(burden.pvcs_confirmed, burden.pvcs_unreviewed, burden.pvcs_imported)
    return {
        "AF": (total_text(burden.af_s), af_state) if burden.af_s else af,
        "PVCs": (f"{burden.pvcs:,}", pvc_state) if burden.pvcs else pvcs,
    }


def _of_pauses(night: Night) -> tuple[str, str]:
    if lengths_s := [each.length_s for each in night.findings if each.kind is FindingKind.PAUSE and each.stands]:
        return f"{len(lengths_s):,}", f"longest {format_duration(max(lengths_s))}"
    if not night.was_looked_for(FindingKind.PAUSE):
        return NOT_ASSESSED, ""
    return "none found", pause_search_text(night) or f"of {night.limits.pause_s:g} s or more"


def _state(confirmed: float, unreviewed: float, imported: float) -> str:
    if not confirmed and imported > unreviewed - 1e-6:
        return "imported"
    return "unreviewed" if not confirmed else "partly reviewed" if unreviewed > 1e-6 else "confirmed"
