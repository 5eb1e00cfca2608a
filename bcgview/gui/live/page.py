"""The live view: a connected rig's traces and figures, and its recording."""

from __future__ import annotations

from collections.abc import Callable
from contextlib import suppress
from datetime import datetime
from functools import partial
from pathlib import Path

from PySide6.QtCore import Qt, QTimer, Signal
from PySide6.QtGui import QKeyEvent
from PySide6.QtWidgets import QFileDialog, QLabel, QPushButton, QScrollBar, QVBoxLayout, QWidget

from bcgview.acquire.destination import make_folder, remember_folder
from bcgview.acquire.recorder import free_name
from bcgview.acquire.session import Session
from bcgview.core.errors import Cancelled, UserError
from bcgview.core.segments import POSTURES
from bcgview.core.timetext import format_time
from bcgview.gui.common import widgets
from bcgview.gui.common.widgets import child, load_form, set_message, wait_for
from bcgview.gui.live.canvas import LiveCanvas
from bcgview.gui.live.marks_bar import MarksBar
from bcgview.gui.live.tiles import Tiles

_FRAME_MS = 25
_FIGURES_MS = 100
_SCROLL_STEPS_PER_S = 100
_STATE_MARGINS_PX = 28


class LivePage(QWidget):
    """It owns the session. Whoever shows it calls `shut_down` before letting it go."""

    recorded = Signal(Path)
    left = Signal()

    def __init__(self, session: Session, folder: Path) -> None:
        super().__init__()
        load_form("live_page", self)
        self.session, self.folder = session, folder
        self.path: Path | None = None
        """The recording that runs, or that has ended and has yet to be opened."""
        self._refusal = ""
        self._is_busy = False
        self.tiles = Tiles(session.layout, reads_lines=session.settings.kind == "serial")
        self.canvas, self.marks_bar = LiveCanvas(session), MarksBar(session)
        self.canvas.marks = self.marks_bar.marks
        for slot, part in (("tiles", self.tiles), ("canvas", self.canvas), ("marks", self.marks_bar)):
            child(self, QVBoxLayout, f"{slot}Slot").addWidget(part)  # type: ignore[type-var]
        self.record_button, self.freeze_button = child(self, QPushButton, "record"), child(self, QPushButton, "freeze")
        self.open_button, self._folder_button = child(self, QPushButton, "open"), child(self, QPushButton, "folder")
        self.leave_button, self.scroll_bar = child(self, QPushButton, "leave"), child(self, QScrollBar, "lookBack")
        self.problem, self.prompt = child(self, QLabel, "problem"), child(self, QLabel, "prompt")
        self.notice, self._raw_button = child(self, QLabel, "notice"), child(self, QPushButton, "raw")
        self.badge, self._state = child(self, QLabel, "simulated"), child(self, QLabel, "state")
        self._end_take_button = child(self, QPushButton, "endTake")
        child(self, QLabel, "source").setText(session.layout.title)
        self.badge.setVisible(session.layout.simulated)
        self.setWindowTitle(session.layout.title)
        self.setFocusPolicy(Qt.FocusPolicy.ClickFocus)
        self._connect_controls()
        self._timers = [
            QTimer(self, interval=ms, timerType=Qt.TimerType.PreciseTimer) for ms in (_FRAME_MS, _FIGURES_MS)
        ]
        for timer, tick in zip(self._timers, (self._next_frame, self.refresh), strict=True):
            timer.timeout.connect(tick)
            timer.start()
        self.refresh()

    def shut_down(self, ask: bool) -> bool:
        """End all threads and close a running recording whole. False if the user, asked, would rather go on."""
        if ask and self.path and self.session.status.is_recording:
            question = f"A recording is running. Stop it? What is recorded so far stays in {self.path}."
            if not widgets.ask(self, "Stop recording", question, ["Stop recording"]):
                return False
        for timer in self._timers:
            timer.stop()
        self.marks_bar.finish_note()
        if self.session.status.is_recording:
            self._close_file()
        self.session.close()
        self.path = None
        return True

    def toggle_recording(self) -> None:
        if self._is_busy:
            return
        if self.session.status.is_recording:
            self._close_file()
            if not self.session.status.recording_problem:
                self._open_recorded()
        elif not self.session.status.ended:
            try:
                make_folder(self.folder)
                path = free_name(self.folder, self.session.layout, datetime.now())
                position = self.session.start_recording(path)
            except UserError as error:
                self._refusal = str(error)
            else:
                self.path, self._refusal = path, ""
                self.marks_bar.mark_recording(position)
                self.canvas.zero_s = position / self.session.layout.fs
            self.refresh()

    def end_take(self) -> None:
        """Stop without opening the recording, which would disconnect the rig."""
        if self.session.status.is_recording and not self._is_busy:
            self._close_file()
            self.refresh()

    def toggle_protocol(self) -> None:
        protocol = self.marks_bar.protocol
        starts = not protocol or protocol.is_done
        if starts and not self.session.status.is_recording:
            self.toggle_recording()
        self.marks_bar.set_protocol_running(starts and self.session.status.is_recording)
        self.refresh()

    def set_frozen(self, is_frozen: bool) -> None:
        self.canvas.freeze(is_frozen)
        self.freeze_button.setText("Back to live (Space)" if is_frozen else "Freeze (Space)")
        self.scroll_bar.setEnabled(is_frozen)
        self._fit_scroll_bar()
        self.scroll_bar.setValue(self.scroll_bar.maximum())

    def toggle_raw(self) -> None:
        self.canvas.show_raw(not self.canvas.is_raw)
        self._raw_button.setText("Show filtered (F)" if self.canvas.is_raw else "Show raw (F)")

    def look(self, pages: float) -> None:
        """Looking back freezes the view."""
        if pages < 0 and not self.canvas.frozen:
            self.set_frozen(True)
        self.scroll_bar.setValue(self.scroll_bar.value() + round(pages * self.scroll_bar.pageStep()))

    def refresh(self) -> None:
        session, status = self.session, self.session.status
        self.marks_bar.advance_protocol()
        self.tiles.show_state(session.findings.vitals, status)
        has_ended = bool(self.path and not status.is_recording and not self._is_busy and self.path.exists())
        ending = "The replay has ended." if status.ended and not status.problem else ""
        troubles = (self._refusal, status.recording_problem, status.problem, status.warning, session.findings_problem)
        for label, text in (
            (self.problem, "\n".join(filter(None, troubles))),
            (self.notice, status.notice),
            (self.prompt, ending or (self.marks_bar.prompt() if status.is_recording else "")),
        ):
            label.setText(text)
            label.setVisible(bool(text))
        self.record_button.setText("Stop (Ctrl+R)" if status.is_recording else "Record (Ctrl+R)")
        self.record_button.setEnabled(not status.ended)
        self.open_button.setVisible(has_ended)
        self._folder_button.setVisible(not status.is_recording)
        self._end_take_button.setVisible(status.is_recording)
        if self.path and status.is_recording:
            self._show_state(f"● Recording {format_time(status.recorded_s)} to {self.path}", "danger")
        elif has_ended and self.path:
            self._show_state(f"Not recording. Saved {self.path.name}. The next goes to {self.folder}", "muted")
        else:
            self._show_state(f"Not recording. Recordings go to {self.folder}", "muted")
        self._fit_scroll_bar()

    def keyPressEvent(self, event: QKeyEvent) -> None:
        key, bar = Qt.Key, self.marks_bar
        repeating: dict[int, Callable[[], object]] = {
            key.Key_Left: partial(self.look, -0.2),
            key.Key_Right: partial(self.look, 0.2),
            key.Key_PageUp: partial(self.look, -1),
            key.Key_PageDown: partial(self.look, 1),
            key.Key_Minus: partial(self.canvas.zoom, 1),
            **dict.fromkeys((key.Key_Plus, key.Key_Equal), partial(self.canvas.zoom, -1)),
        }
        single: dict[int, Callable[[], object]] = {
            key.Key_Space: self.freeze_button.click,
            key.Key_End: partial(self.set_frozen, False),
            key.Key_E: bar.mark_event,
            key.Key_F: self.toggle_raw,
            key.Key_N: bar.begin_note,
            key.Key_P: self.toggle_protocol,
            **dict.fromkeys((key.Key_Return, key.Key_Enter), partial(bar.advance_protocol, True)),
            **{key.Key_1 + index: partial(bar.toggle_posture, posture) for index, posture in enumerate(POSTURES)},
        }
        if event.modifiers() & Qt.KeyboardModifier.ControlModifier:
            is_shifted = event.modifiers() & Qt.KeyboardModifier.ShiftModifier
            repeating, single = {}, {key.Key_R: self.end_take if is_shifted else self.toggle_recording}
        if action := repeating.get(event.key()) or (None if event.isAutoRepeat() else single.get(event.key())):
            action()
        else:
            super().keyPressEvent(event)

    def _connect_controls(self) -> None:
        self.record_button.clicked.connect(self.toggle_recording)
        self._end_take_button.clicked.connect(self.end_take)
        self.open_button.clicked.connect(self._open_recorded)
        self.freeze_button.clicked.connect(lambda: self.set_frozen(not self.canvas.frozen))
        self._raw_button.clicked.connect(self.toggle_raw)
        self._folder_button.clicked.connect(self._choose_folder)
        self.leave_button.clicked.connect(lambda: self.left.emit() if self.shut_down(ask=True) else None)
        self.marks_bar.protocol_button.clicked.connect(self.toggle_protocol)
        self.marks_bar.done_typing.connect(self.setFocus)
        self.canvas.wheeled.connect(self.look)
        self.scroll_bar.valueChanged.connect(self._scrolled)

    def _next_frame(self) -> None:
        if not self.canvas.frozen:
            self.canvas.refresh()

    def _show_state(self, text: str, tone: str) -> None:
        room_px = self.width() - _STATE_MARGINS_PX
        elided = self._state.fontMetrics().elidedText(text, Qt.TextElideMode.ElideMiddle, room_px)
        set_message(self._state, elided, tone)

    def _fit_scroll_bar(self) -> None:
        """Its value is the time at the right edge."""
        frozen, page = self.canvas.frozen, round(self.canvas.width_s * _SCROLL_STEPS_PER_S)
        per_row = _SCROLL_STEPS_PER_S / self.session.layout.fs
        oldest, newest = (round(frozen.oldest * per_row), round(frozen.count * per_row)) if frozen else (0, 0)
        self.scroll_bar.setRange(min(oldest + page, newest), newest)
        self.scroll_bar.setPageStep(page)
        self.scroll_bar.setSingleStep(page // 10)

    def _scrolled(self, value: int) -> None:
        self.canvas.frozen_end_s = value / _SCROLL_STEPS_PER_S
        self.canvas.refresh()

    def _choose_folder(self) -> None:
        if name := QFileDialog.getExistingDirectory(self, "Folder for recordings", str(self.folder)):
            self.folder, self._refusal = Path(name), ""
            remember_folder(self.folder)

    def _close_file(self) -> None:
        self.marks_bar.finish_note()
        self.marks_bar.set_protocol_running(False)
        self._is_busy = True
        # Cancel only hides the wait: the file is closed all the same.
        with suppress(Cancelled):
            wait_for(self, "Closing the recording…", lambda _: self.session.stop_recording())
        self._is_busy = False

    def _open_recorded(self) -> None:
        if self.path and not self.session.status.is_recording:
            path, self.path = self.path, None
            if path.exists():
                self.recorded.emit(path)
            else:
                self._refusal = "No sample came while it was recording, so no file was written."
