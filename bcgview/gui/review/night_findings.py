"""The findings in the night view: which stand out, and how."""

from __future__ import annotations

from functools import partial

import numpy as np
from PySide6.QtCore import Signal
from PySide6.QtWidgets import QHBoxLayout, QPushButton, QSizePolicy, QWidget

from bcgview.analysis.night import Night
from bcgview.analysis.plot_data import total_text
from bcgview.core.findings import Finding, FindingKind, Verdict
from bcgview.gui.common.theme import themes
from bcgview.gui.common.widgets import plain_label, plain_tooltip
from bcgview.gui.plots.items import Band

_MOST_LETTERS = 48
_NEARLY_ALL = 0.9
_IN_OTHER_LANES = (FindingKind.AF, FindingKind.PAUSE, FindingKind.PVC, FindingKind.BREATHING_PAUSE)
RHYTHM_LANE_KINDS = tuple(kind for kind in reversed(FindingKind) if kind not in _IN_OTHER_LANES)


def finding_bands(night: Night, *kinds: FindingKind, height: float = 1.0) -> list[tuple[str, Band]]:
    """Each with what the lane reads there."""
    named = []
    for kind in kinds:
        title = kind.traits.title
        name = title if title[:2].isupper() else title.lower()
        for verdict, state, opacity in ((None, ", unreviewed", 0.75), (Verdict.CONFIRMED, "", 1.0)):
            if found := night.having(verdict, kind):
                rows = np.array([(each.start_s, max(each.end_s, each.start_s + 0.5)) for each in found])
                colour = "danger" if any(each.is_serious for each in found) else "warning"
                named.append(
                    (name + state, Band(rows, "accent" if kind is FindingKind.NOTE else colour, opacity, height))
                )
    return named


def pause_search_text(night: Night) -> str:
    """How long the search was, if it left out much of the recording."""
    searched_s = float(np.diff(night.searched_for_pauses).sum())
    return f"in {total_text(searched_s)}" if searched_s < _NEARLY_ALL * night.duration_s else ""


def worst_of_each_kind(night: Night) -> list[tuple[Finding, int]]:
    """Of the serious ones, with their number: the slowest, the fastest, or else the longest."""

    def weight(finding: Finding) -> float:
        by_rate = {"lowest": -finding.rate_bpm, "highest": finding.rate_bpm}
        return by_rate.get(finding.kind.traits.rate, finding.pvcs or finding.length_s)

    serious = [each for each in night.findings if each.is_serious]
    kinds = ([each for each in serious if each.kind is kind] for kind in FindingKind)
    return [(max(of_kind, key=weight), len(of_kind)) for of_kind in kinds if of_kind]


class SeriousBar(QWidget):
    """It takes no room in a night without a serious finding."""

    picked = Signal(object)

    def __init__(self) -> None:
        super().__init__()
        self.buttons: list[QPushButton] = []
        self._row = QHBoxLayout(self)
        self._row.setContentsMargins(0, 0, 0, 0)
        self._row.addWidget(plain_label("See first", "danger"))
        self._row.addStretch()
        self.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Fixed)
        self.hide()
        self._restyle()
        themes.changed.connect(self._restyle)

    def show_night(self, night: Night) -> None:
        for button in self.buttons:
            button.hide()
            button.deleteLater()
        self.buttons = []
        for finding, count in worst_of_each_kind(night):
            traits, more = finding.kind.traits, f" (+{count - 1:,})" * (count > 1)
            text = f"{traits.title}: {finding.detail}"
            short = text if len(text) <= _MOST_LETTERS else text[:_MOST_LETTERS] + "…"
            button = QPushButton(short.replace("&", "&&") + more)
            state = "Confirmed" if finding.verdict else "Unreviewed"
            button.setToolTip(plain_tooltip(f"{text}{more}. {state}. {traits.caution}".strip()))
            button.clicked.connect(partial(self._pick, finding))
            self._row.insertWidget(self._row.count() - 1, button)
            self.buttons.append(button)
        self.setVisible(bool(self.buttons))

    def _pick(self, finding: Finding, _checked: bool = False) -> None:
        self.picked.emit(finding)

    def _restyle(self) -> None:
        theme = themes.current
        self.setStyleSheet(
            f"QPushButton {{ color: {theme.paper}; background: {theme.danger}; border-color: {theme.danger};"
            f" font-weight: 600; padding: 2px 8px; }} QPushButton:focus {{ border-color: {theme.text}; }}"
        )
