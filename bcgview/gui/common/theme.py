"""The light and dark looks. The colours stay apart for the common kinds of colour blindness."""

from __future__ import annotations

from dataclasses import asdict, dataclass
from string import Template

from PySide6.QtCore import QObject, Signal
from PySide6.QtGui import QColor, QPalette
from PySide6.QtWidgets import QApplication

from bcgview.paths import bundled_dir

GRADE_TONES = {"not interpretable": "danger", "limited": "warning", "good": "good"}
"""By the verdict on the signal, the worst first."""


@dataclass(frozen=True)
class Theme:
    name: str
    window: str
    paper: str
    """Behind traces, plots and fields."""
    border: str
    grid: str
    text: str
    muted: str
    accent: str
    on_accent: str
    ecg: str
    bcg: str
    r_peak: str
    j_peak: str
    human: str
    good: str
    warning: str
    danger: str
    series: tuple[str, ...]
    """For compared runs and other things that only need telling apart."""

    def colour(self, name: str | int) -> str:
        """As the tables of tracks and span kinds name it."""
        return self.series[name] if isinstance(name, int) else getattr(self, name)


LIGHT = Theme(
    name="light",
    window="#f2f4f7",
    paper="#ffffff",
    border="#ccd3dc",
    grid="#e9edf2",
    text="#1b2430",
    muted="#5d6a7a",
    accent="#1565c0",
    on_accent="#ffffff",
    ecg="#2f6b14",
    bcg="#22344d",
    r_peak="#3f8f1a",
    j_peak="#1565d8",
    human="#d95f02",
    good="#2e7d32",
    warning="#a86500",
    danger="#c62828",
    series=("#8e44ad", "#c2185b", "#827717", "#00838f", "#6d4c41", "#546e7a"),
)
DARK = Theme(
    name="dark",
    window="#1b212b",
    paper="#10141b",
    border="#364050",
    grid="#1e2530",
    text="#e4e9f0",
    muted="#96a2b3",
    accent="#5aa9ff",
    on_accent="#0b1320",
    ecg="#a9dc76",
    bcg="#d3deee",
    r_peak="#8fd13f",
    j_peak="#5aa9ff",
    human="#ffa245",
    good="#66bb6a",
    warning="#f2c14e",
    danger="#ff6b6b",
    series=("#c792ea", "#f48fb1", "#d4e157", "#4dd0e1", "#bcaaa4", "#90a4ae"),
)


class _Themes(QObject):
    changed = Signal()
    current = LIGHT

    def apply(self, theme: Theme) -> None:
        self.current = theme
        app = QApplication.instance()
        assert isinstance(app, QApplication)
        app.setPalette(_palette(theme))
        sheet = "".join(
            (bundled_dir("ui") / f"{name}.qss").read_text(encoding="utf-8") for name in ("common", theme.name)
        )
        app.setStyleSheet(Template(sheet).substitute(asdict(theme)))
        self.changed.emit()


themes = _Themes()
"""Read `themes.current` when drawing, and draw again on `themes.changed`."""


def translucent(colour: str, opacity: float) -> QColor:
    result = QColor(colour)
    result.setAlphaF(opacity)
    return result


def _palette(theme: Theme) -> QPalette:
    role = QPalette.ColorRole
    palette = QPalette(QColor(theme.window), QColor(theme.window))
    texts = (role.WindowText, role.Text, role.ButtonText, role.ToolTipText)
    for colour, roles in (
        (theme.paper, (role.Base, role.ToolTipBase)),
        (theme.window, (role.AlternateBase,)),
        (theme.text, texts),
        (theme.muted, (role.PlaceholderText,)),
        (theme.accent, (role.Highlight, role.Link, role.Accent)),
        (theme.on_accent, (role.HighlightedText,)),
    ):
        for each in roles:
            palette.setColor(each, QColor(colour))
    for each in texts:
        palette.setColor(QPalette.ColorGroup.Disabled, each, translucent(theme.muted, 0.6))
    return palette
