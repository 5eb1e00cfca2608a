"""One disagreement with another rater at a time, settled from the keyboard."""

from __future__ import annotations

import math
from collections.abc import Callable
from functools import partial

import numpy as np
from PySide6.QtCore import Qt, Signal
from PySide6.QtGui import QKeyEvent
from PySide6.QtWidgets import QFrame, QHBoxLayout, QPushButton, QVBoxLayout

from bcgview.analysis.raters import Disagreements, beat_at, settle, settle_offset
from bcgview.core.beats import Beats, BeatType
from bcgview.core.errors import UserError
from bcgview.core.labels import Change, Run
from bcgview.gui.common.modifiers import held_with
from bcgview.gui.common.theme import themes
from bcgview.gui.common.widgets import plain_label
from bcgview.gui.editing.document import Document
from bcgview.gui.editing.viewport import Viewport
from bcgview.gui.plots.chart import jump_to

_HINT = "Click → to begin. Then the keys ← and → step, K keeps your label, and T takes theirs."
_KINDS = {
    BeatType.NORMAL: "a normal beat",
    BeatType.PVC: "a PVC",
    BeatType.OTHER_ECTOPIC: "an ectopic beat",
    BeatType.UNCERTAIN: "an uncertain beat",
}


class Walk(QFrame):
    changed = Signal()

    def __init__(self, document: Document, viewport: Viewport, commit: Callable[[Change], bool]) -> None:
        super().__init__()
        self._commit = commit
        self._offset_s = 0.0
        """A steady one, which is settled before anything else."""
        self._document, self._viewport = document, viewport
        self.run: Run | None = None
        self.disagreements = Disagreements(np.empty(0), np.empty(0))
        self._at_s: float | None = None
        """The disagreement that was last shown."""
        self.setFocusPolicy(Qt.FocusPolicy.StrongFocus)
        self.setAccessibleName("Disagreements")
        self.setObjectName("walk")
        self._restyle()
        themes.changed.connect(self._restyle)
        self.title, self.detail = plain_label(tone="heading"), plain_label(wrap=True)
        self.detail.setMinimumHeight(2 * self.fontMetrics().lineSpacing())
        self.detail.setAlignment(Qt.AlignmentFlag.AlignTop)
        row = QHBoxLayout()
        self.buttons: dict[Qt.Key, QPushButton] = {}
        for key, text, tip, action in (
            (Qt.Key.Key_Left, "←", "The previous disagreement", partial(self._step, -1)),
            (Qt.Key.Key_Right, "→", "The next disagreement", partial(self._step, 1)),
            (Qt.Key.Key_K, "Keep mine (K)", "Keep your label", partial(self._settle, False)),
            (Qt.Key.Key_T, "Take theirs (T)", "Take the other rater’s label", partial(self._settle, True)),
        ):
            button = self.buttons[key] = QPushButton(text)
            button.setToolTip(tip)
            button.setAccessibleName(tip)
            button.setFocusPolicy(Qt.FocusPolicy.NoFocus)
            button.clicked.connect(lambda checked, action=action: action())
            row.addWidget(button)
        layout = QVBoxLayout(self)
        layout.setContentsMargins(6, 6, 6, 6)
        layout.addWidget(self.title)
        layout.addWidget(self.detail)
        layout.addLayout(row)

    def start_again(self) -> None:
        self._at_s = None

    def offer(self, run: Run, disagreements: Disagreements, offset_s: float) -> None:
        """An undo that reopens one disagreement leads back to it."""
        reopened_s = np.setdiff1d(disagreements.time_s, self.disagreements.time_s, assume_unique=True)
        if run is self.run and self._at_s is not None and len(reopened_s) == 1:
            self._at_s = float(reopened_s[0])
        self.run, self.disagreements, self._offset_s = run, disagreements, offset_s
        self._describe()
        self.changed.emit()

    def keyPressEvent(self, event: QKeyEvent) -> None:
        button = self._button_for(event)
        if button is None:
            super().keyPressEvent(event)
        elif not (event.isAutoRepeat() and event.key() in (Qt.Key.Key_K, Qt.Key.Key_T)):
            button.click()

    def _restyle(self) -> None:
        theme = themes.current
        self.setStyleSheet(
            f"#walk {{ border: 1px solid {theme.border}; border-radius: 4px; }}"
            f"#walk:focus {{ border-color: {theme.accent}; }}"
            "QPushButton { padding: 5px 8px; }"
        )

    def _button_for(self, event: QKeyEvent) -> QPushButton | None:
        plain = not held_with(event)
        return next((button for key, button in self.buttons.items() if plain and key == event.key()), None)

    def _index(self) -> int | None:
        found = np.flatnonzero(self.disagreements.time_s == (math.nan if self._at_s is None else self._at_s))
        return int(found[0]) if len(found) else None

    def _step(self, by: int) -> None:
        self.setFocus()
        time_s = self.disagreements.time_s
        if len(time_s):
            from_s = self._at_s if self._at_s is not None else -math.inf
            index = np.searchsorted(time_s, from_s, "right") if by > 0 else np.searchsorted(time_s, from_s) - 1
            self._at_s = float(time_s[index % len(time_s)])
            jump_to(self._viewport, self._at_s)
        self._describe()

    def _settle_offset(self, run: Run, take_theirs: bool) -> None:
        viewport, labels = self._viewport, self._document.labels
        if labels.runs.get(run.id) is not run:
            return
        if not len(run.beats.between(viewport.start_s, viewport.end_s)):
            jump_to(viewport, float(run.beats.nearest(viewport.centre_s).time_s[0]))
        elif self._commit(settle_offset(labels, run, self._offset_s, take_theirs)):
            # What is left is known only after the next comparison.
            self._at_s = None
            self.offer(run, self.disagreements[np.empty(0, np.intp)], 0.0)

    def _settle(self, take_theirs: bool) -> None:
        index, document = self._index(), self._document
        if self._offset_s and self.run:
            self._settle_offset(self.run, take_theirs)
            return
        if index is None or self.run is None or self._at_s is None:
            return
        if not self._viewport.start_s <= self._at_s <= self._viewport.end_s:
            # Nothing is settled unseen.
            jump_to(self._viewport, self._at_s)
            return
        mine_s, theirs_s = float(self.disagreements.mine_s[index]), float(self.disagreements.theirs_s[index])
        try:
            saved = self._commit(settle(document.labels, self.run, mine_s, theirs_s, take_theirs, document.rater))
        except UserError as error:
            self.detail.setText(str(error))
            return
        if saved:
            self.disagreements = self.disagreements[np.arange(len(self.disagreements)) != index]
            self._step(1)
            self.changed.emit()

    def _describe(self) -> None:
        index, count = self._index(), len(self.disagreements)
        for key, button in self.buttons.items():
            settles = key in (Qt.Key.Key_K, Qt.Key.Key_T)
            button.setEnabled(index is not None or bool(self._offset_s) if settles else count > 0)
        if self._offset_s:
            side = "later" if self._offset_s > 0 else "earlier"
            self.title.setText(f"Their marks lie a steady {abs(1000 * self._offset_s):.0f} ms {side}")
            self.detail.setText("You may have chosen different waves. K keeps your wave for all beats; T takes theirs.")
            return
        if index is None or self.run is None or self._at_s is None:
            self.title.setText(
                f"{count:,} disagreement{'s' * (count != 1)} to settle" if count else "Nothing to settle"
            )
            self.detail.setText(_HINT if count else "")
            return
        self.title.setText(f"Disagreement {index + 1:,} of {count:,}, at {self._viewport.time_text(self._at_s, 2)}")
        mine = beat_at(self._document.labels.beats(self.run.track), self.disagreements.mine_s[index])
        self.detail.setText(_difference(mine, beat_at(self.run.beats, self.disagreements.theirs_s[index])))


def _difference(mine: Beats, theirs: Beats) -> str:
    def kind(beat: Beats) -> str:
        return _KINDS.get(beat.type[0], "a beat of an unknown type") if len(beat) else "no beat"

    text = f"You have {kind(mine)} here; they have {kind(theirs)}"
    later_ms = round(1000 * float(theirs.time_s[0] - mine.time_s[0])) if len(mine) and len(theirs) else 0
    return f"{text}, {abs(later_ms)} ms {'later' if later_ms > 0 else 'earlier'}." if later_ms else f"{text}."
