"""The list of keys, made from the table of commands."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

from PySide6.QtCore import Qt
from PySide6.QtGui import QKeySequence, QShortcut
from PySide6.QtWidgets import QDialog, QFormLayout, QHBoxLayout, QScrollArea, QVBoxLayout, QWidget

from bcgview.gui.common.widgets import plain_label
from bcgview.gui.plots.plot import small_font

_COLUMNS = (
    ("&Beats", "&Spans"),
    ("&Go", "&Edit", "&Detect"),
    ("&View", "&Analyse", "&Help"),
    ("Mouse", "&Review", "&File"),
)
_AIM = "Keys act on the selected span or range; without one, on the ringed beat, or for spans on the page in view."
_MOUSE = (
    ("Point", "Aim the keys at a beat"),
    ("Double-click", "Add a beat; on a marker, delete it"),
    ("Drag a marker", "Move the beat"),
    ("Drag elsewhere", "Select a range"),
    ("Shift+click", "Extend the range"),
    ("Click a span", "Select it; drag its edges"),
    ("Wheel", "Scroll; with Ctrl, zoom"),
)


class KeysDialog(QDialog):
    def __init__(self, parent: QWidget, rows: Mapping[str, Sequence[tuple[str, str]]]) -> None:
        """`rows` gives the keys and the text of each command, by menu."""
        super().__init__(parent)
        self.setWindowTitle("Keys")
        self.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
        sheet = QWidget()
        columns = QHBoxLayout(sheet)
        columns.setSpacing(22)
        for titles in _COLUMNS:
            form = QFormLayout(verticalSpacing=2, horizontalSpacing=10)
            for title in titles:
                heading = plain_label(title.lstrip("&"), "heading")
                heading.setContentsMargins(0, 8, 0, 2)
                form.addRow(heading)
                for keys, text in _MOUSE if title == "Mouse" else rows[title]:
                    labels = plain_label(keys, "key"), plain_label(text)
                    for label in labels:
                        label.setFont(small_font(self))
                    form.addRow(*labels)
            columns.addLayout(form)
        scroller = QScrollArea(widgetResizable=True)
        scroller.setFrameShape(QScrollArea.Shape.NoFrame)
        scroller.setWidget(sheet)
        layout = QVBoxLayout(self)
        layout.addWidget(plain_label(_AIM, "muted", wrap=True))
        layout.addWidget(scroller)
        self.resize(sheet.sizeHint().grownBy(layout.contentsMargins() * 3).boundedTo(self.screen().size() * 0.96))
        QShortcut(QKeySequence("?"), self).activated.connect(self.close)


def key_text(key: str) -> str:
    arrows = {"Left": "←", "Right": "→", "Up": "↑", "Down": "↓"}
    parts = QKeySequence(key).toString(QKeySequence.SequenceFormat.NativeText).split("+")
    return "+".join(arrows.get(part, part) for part in parts)
