"""The bar below the traces: postures, events, notes and the timed protocol."""

from __future__ import annotations

from collections import deque
from functools import partial

from PySide6.QtCore import QEvent, QObject, Qt, Signal
from PySide6.QtGui import QKeyEvent
from PySide6.QtWidgets import QApplication, QHBoxLayout, QLineEdit, QToolButton, QWidget

from bcgview.acquire.protocol import PostureProtocol
from bcgview.acquire.session import Session
from bcgview.core.segments import POSTURES
from bcgview.core.timetext import format_time
from bcgview.gui.common.widgets import plain_label

_LONGEST_NOTE = 60
_MOST_MARKS_SHOWN = 500


def _key_button(text: str, key: str, checkable: bool = False) -> QToolButton:
    button = QToolButton()
    button.setText(f"{text} ({key})")
    button.setCheckable(checkable)
    button.setFocusPolicy(Qt.FocusPolicy.TabFocus)
    return button


class MarksBar(QWidget):
    done_typing = Signal()

    def __init__(self, session: Session) -> None:
        super().__init__()
        self.marks: deque[tuple[float, str]] = deque(maxlen=_MOST_MARKS_SHOWN)
        self.posture = ""
        self.protocol: PostureProtocol | None = None
        self._session = session
        self._events = 0
        self._note_position: int | None = None
        self._posture_buttons = {}
        row = QHBoxLayout(self)
        row.setContentsMargins(14, 4, 14, 6)
        row.addWidget(plain_label("Posture", "muted"))
        for number, posture in enumerate(POSTURES, 1):
            button = self._posture_buttons[posture] = _key_button(posture.capitalize(), str(number), checkable=True)
            button.clicked.connect(partial(self.toggle_posture, posture))
            row.addWidget(button)
        row.addSpacing(18)
        event_button = _key_button("Mark an event", "E")
        event_button.clicked.connect(self.mark_event)
        self.note = QLineEdit(placeholderText="Note (N), then Enter", maxLength=_LONGEST_NOTE)
        self.note.setMaximumWidth(340)
        self.note.textEdited.connect(self._time_the_note)
        self.note.installEventFilter(self)
        self.protocol_button = _key_button("Timed protocol", "P", checkable=True)
        self.protocol_button.setToolTip("Prompts for supine, left and right, 3 minutes each, and marks them.")
        row.addWidget(event_button)
        row.addWidget(self.note, 2)
        row.addStretch(1)
        row.addWidget(self.protocol_button)

    def toggle_posture(self, posture: str, *_: object) -> None:
        self._set_posture(self._position, "" if posture == self.posture else posture)

    def mark_recording(self, position: int) -> None:
        """Its events are numbered from 1."""
        self._events = 0
        self.marks.append((position / self._session.layout.fs, "recording"))

    def mark_event(self) -> None:
        self._events += 1
        self._add_note(self._position, f"event {self._events}")

    def begin_note(self) -> None:
        self._time_the_note()
        self.note.setFocus()

    def set_protocol_running(self, is_running: bool) -> None:
        if self.posture and (is_running or self.protocol):
            self._set_posture(self._position, "")
        self.protocol = PostureProtocol(self._now_s) if is_running else None
        self.protocol_button.setChecked(is_running)

    def advance_protocol(self, skip_turn: bool = False) -> None:
        if self.protocol and (due := self.protocol.advance(self._now_s, skip_turn)):
            for time_s, posture in due:
                self._set_posture(round(time_s * self._session.layout.fs), posture)
            self.protocol_button.setChecked(not self.protocol.is_done)
            QApplication.beep()

    def prompt(self) -> str:
        if not self.protocol:
            return ""
        if self.protocol.is_done:
            return f"{self.protocol.instruction()} Press Stop to open the recording."
        left = format_time(self.protocol.left_s(self._now_s))[3:]
        return f"{self.protocol.instruction()}   {left}{'   Enter starts now' if self.protocol.is_turning else ''}"

    def eventFilter(self, watched: QObject, event: QEvent) -> bool:
        ends = (Qt.Key.Key_Return, Qt.Key.Key_Enter, Qt.Key.Key_Escape)
        if not (isinstance(event, QKeyEvent) and event.type() == QEvent.Type.KeyPress and event.key() in ends):
            return False
        if event.key() == Qt.Key.Key_Escape:
            self.note.clear()
        self.finish_note()
        self.done_typing.emit()
        return True

    def finish_note(self) -> None:
        if text := self.note.text().strip():
            self._add_note(self._position if self._note_position is None else self._note_position, text)
        self.note.clear()
        self._note_position = None

    @property
    def _position(self) -> int:
        return self._session.history.count

    @property
    def _now_s(self) -> float:
        return self._position / self._session.layout.fs

    def _time_the_note(self) -> None:
        """A note belongs to the moment at which its writer reached for the keys."""
        if self._note_position is None or not self.note.hasFocus():
            self._note_position = self._position

    def _set_posture(self, position: int, posture: str) -> None:
        self.marks.append((position / self._session.layout.fs, posture or f"end of {self.posture or 'posture'}"))
        self.posture = posture
        self._session.set_posture(position, posture)
        for name, button in self._posture_buttons.items():
            button.setChecked(name == posture)

    def _add_note(self, position: int, text: str) -> None:
        self._session.add_note(position, text)
        saved = self._session.status.is_recording
        self.marks.append((position / self._session.layout.fs, text if saved else f"{text} (not recorded)"))
