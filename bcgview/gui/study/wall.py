"""Every recording's average beat with its mark, the odd ones first. A click on a wave moves the marks there."""

from __future__ import annotations

from functools import partial

import numpy as np
import pyqtgraph as pg
from PySide6.QtCore import QEvent, QModelIndex, QPersistentModelIndex, QRectF, QSize, QStringListModel, Qt, Signal
from PySide6.QtGui import QMouseEvent, QPainter, QResizeEvent, QShowEvent
from PySide6.QtWidgets import (
    QComboBox,
    QHBoxLayout,
    QListView,
    QProgressBar,
    QStyle,
    QStyledItemDelegate,
    QStyleOptionViewItem,
    QVBoxLayout,
    QWidget,
)

from bcgview.analysis.common_wave import Standing
from bcgview.analysis.landmarks import BEAT_S, SAME_WAVE_S, as_beat, next_turn, waves_near
from bcgview.gui.common.tasks import Task
from bcgview.gui.common.theme import themes
from bcgview.gui.common.widgets import ask, plain_label, plain_tooltip, set_message, wait_for
from bcgview.gui.plots.graph import Stamp
from bcgview.gui.plots.ink import Writer, colour_of
from bcgview.gui.plots.items import CurveItem
from bcgview.gui.plots.picture import offer_picture
from bcgview.gui.plots.plot import pen_of, small_font
from bcgview.gui.review.parts import bind, key_button, yielding_label
from bcgview.gui.study.context import StudyContext
from bcgview.study import same_wave
from bcgview.study.same_wave import SIGN_FACT, SIGNS, Move, Survey

_TONES = {Standing.SAME: "muted", Standing.UNCLEAR: "warning", Standing.NO_BEATS: "warning"}
_HINT = "Click a wave, or press Q or W, to move a recording's beats there. Enter opens it. Each card shows 0.9 s."
_CARD_WIDTHS_LINES = (24, 11)
_Index = QModelIndex | QPersistentModelIndex


class Wall(QListView):
    wave_chosen = Signal(str, float)
    """A recording, and how much later its marks are to be."""

    def __init__(self) -> None:
        super().__init__()
        self.survey = Survey()
        self.names: list[str] = []
        self._pointed: tuple[str, float] | None = None
        self._curve = CurveItem(BEAT_S, np.zeros(len(BEAT_S)), "text")
        self._mark, self._target = pg.InfiniteLine(0), pg.InfiniteLine(0)
        self._stamp = Stamp(self, self._mark, self._target, self._curve)
        self._model = QStringListModel(self)
        self.setModel(self._model)
        self.setItemDelegate(_Delegate(self))
        self.setFont(small_font(self))
        self.setAccessibleName("Each recording's average beat")
        self.setFlow(QListView.Flow.LeftToRight)
        self.setWrapping(True)
        self.setUniformItemSizes(True)
        self.setResizeMode(QListView.ResizeMode.Adjust)
        self.setEditTriggers(QListView.EditTrigger.NoEditTriggers)
        self.setVerticalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOn)
        self.setMouseTracking(True)
        offer_picture(self)
        themes.changed.connect(self.viewport().update)

    @property
    def current(self) -> str | None:
        return self.names[row] if (row := self.currentIndex().row()) >= 0 else None

    def show_survey(self, survey: Survey, keep_order: bool) -> None:
        """A card that has just been put right should not jump away from under the pointer."""
        self.survey, names, current = survey, [*survey.problems, *survey.fits], self.current
        if names != self.names and not (keep_order and set(names) == set(self.names)):
            self.names = names
            self._model.setStringList(names)
            self._fit_cards()
            self.setCurrentIndex(self._model.index(names.index(current) if current in names else 0))
        self._pointed = None
        self.viewport().update()

    def plot_rect(self, row: int) -> QRectF:
        line_px = self.fontMetrics().height()
        return QRectF(self.visualRect(self._model.index(row))).adjusted(8, line_px + 6, -8, -line_px - 6)

    def paint_card(self, painter: QPainter, row: int) -> None:
        name, rect, half_px = self.names[row], self.plot_rect(row), self.fontMetrics().height() / 2
        fit, average = self.survey.fits.get(name), self.survey.averages.get(name)
        tone = _TONES.get(fit.standing, "danger") if fit else "danger"
        if average and len(average.values) and (size := float(np.ptp(average.values))):
            self._curve.set(values=(average.values - average.values.min()) / size)
            self._mark.setPen(pen_of("accent" if tone == "muted" else tone, width_px=2))
            self._target.setPen(pen_of("human", width_px=2))
            self._target.setVisible(bool(self._pointed and self._pointed[0] == name))
            self._target.setValue(self._pointed[1] if self._pointed else 0)
            self._stamp.box.setRange(xRange=BEAT_S[[0, -1]], yRange=(-0.06, 1.06))
            self._stamp.press(painter, rect)
        write = Writer(painter, self.font()).write
        title = self.fontMetrics().elidedText(name, Qt.TextElideMode.ElideMiddle, int(rect.width()))
        write("text", rect.left(), rect.top() - half_px, title)
        write(tone, rect.left(), rect.bottom() + half_px, fit.standing if fit else "unreadable")

    def keyboardSearch(self, search: str) -> None:
        """Letters are commands here."""

    def resizeEvent(self, event: QResizeEvent) -> None:
        super().resizeEvent(event)
        self._fit_cards()

    def mouseMoveEvent(self, event: QMouseEvent) -> None:
        name = self.names[row] if (row := self.indexAt(event.position().toPoint()).row()) >= 0 else ""
        self.setToolTip(plain_tooltip(self.survey.problems.get(name, name)) if name else "")
        self._point_at(self._wave_under(event))

    def leaveEvent(self, event: QEvent) -> None:
        self._point_at(None)

    def mousePressEvent(self, event: QMouseEvent) -> None:
        super().mousePressEvent(event)
        if event.button() == Qt.MouseButton.LeftButton and (wave := self._wave_under(event)):
            self.wave_chosen.emit(*wave)

    def mouseDoubleClickEvent(self, event: QMouseEvent) -> None:
        """Its first click may have moved the beats, and so the picture; the second must not move them again."""
        row = self.indexAt(event.position().toPoint()).row()
        if row >= 0 and not self.plot_rect(row).contains(event.position()):
            self.doubleClicked.emit(self._model.index(row))

    def _fit_cards(self) -> None:
        """As large as lets all be seen at once: a wave on a small card is hard to judge and to hit."""
        room_px, line_px = self.viewport().width() - 2, self.fontMetrics().height()
        fewest, most = (max(room_px // (lines * line_px), 1) for lines in _CARD_WIDTHS_LINES)
        for columns in range(fewest, most + 1):
            card = QSize(room_px // columns, round(0.72 * (room_px // columns)))
            if columns * (self.viewport().height() // max(card.height(), 1)) >= len(self.names):
                break
        self.setGridSize(card)

    def _point_at(self, wave: tuple[str, float] | None) -> None:
        if wave != self._pointed:
            self._pointed = wave
            self.viewport().setCursor(Qt.CursorShape.PointingHandCursor if wave else Qt.CursorShape.ArrowCursor)
            self.viewport().update()

    def _wave_under(self, event: QMouseEvent) -> tuple[str, float] | None:
        """The nearest in time, unless the marks are on it."""
        at = event.position()
        row = self.indexAt(at.toPoint()).row()
        average = self.survey.averages.get(self.names[row]) if row >= 0 else None
        if not (average and len(average.values) and (rect := self.plot_rect(row)).contains(at)):
            return None
        at_s = float(np.interp(at.x(), (rect.left(), rect.right()), BEAT_S[[0, -1]]))
        waves_s = waves_near(as_beat(average.values), 0.0, float(BEAT_S[-1]))[0].tolist()
        wave_s = min(waves_s, key=lambda each_s: abs(each_s - at_s), default=0.0)
        return (self.names[row], wave_s) if abs(wave_s) > SAME_WAVE_S else None


class _Delegate(QStyledItemDelegate):
    def __init__(self, wall: Wall) -> None:
        super().__init__(wall)
        self._wall = wall

    def sizeHint(self, option: QStyleOptionViewItem, index: _Index) -> QSize:
        return self._wall.gridSize()

    def paint(self, painter: QPainter, option: QStyleOptionViewItem, index: _Index) -> None:
        is_selected = option.state & QStyle.StateFlag.State_Selected
        painter.save()
        painter.setBrush(colour_of("paper"))
        painter.setPen(pen_of("accent", width_px=2) if is_selected else pen_of("border"))
        painter.drawRect(option.rect.adjusted(3, 3, -3, -3))
        self._wall.paint_card(painter, index.row())
        painter.restore()


class WallTab(QWidget):
    def __init__(self, context: StudyContext) -> None:
        super().__init__()
        self._context = context
        self._moves: list[Move] = []
        self._task: Task | None = None
        self.wall, self.summary, self.sign_box, self._bar = Wall(), plain_label(wrap=True), QComboBox(), QProgressBar()
        self.sign_box.setAccessibleName("Which waves the marks belong on")
        self.sign_box.addItem("Marks belong where most are", "")
        for name in SIGNS:
            self.sign_box.addItem(f"Marks belong on {name}", name)
        self.align_button = key_button(
            "Move the odd ones", "", "Only those that no person has worked on", partial(context.attempt, self._align)
        )
        undo = partial(context.attempt, self._undo)
        self.undo_button = key_button("Undo", "Ctrl+Z", "Take back the last move by a click or a key", undo)
        self._bar.setMaximumWidth(160)
        head = QHBoxLayout()
        head.addWidget(self.summary, 1)
        for widget in (self._bar, self.sign_box, self.align_button, self.undo_button):
            head.addWidget(widget)
        layout = QVBoxLayout(self)
        layout.addLayout(head)
        layout.addWidget(self.wall, 1)
        layout.addWidget(yielding_label(_HINT, "muted"))
        self.setFocusProxy(self.wall)
        bind(self, "Ctrl+Z", undo)
        bind(self.wall, "Q", partial(self._hop, -1))
        bind(self.wall, "W", partial(self._hop, 1))
        bind(self.wall, "Return Enter", self._open)
        self.wall.doubleClicked.connect(self._open)
        self.wall.wave_chosen.connect(lambda name, by_s: context.attempt(partial(self._move, name, by_s)))
        self.sign_box.activated.connect(lambda: context.attempt(self._choose_sign))
        context.changed.connect(self._refresh)

    @property
    def is_busy(self) -> bool:
        return bool(self._task and self._task.is_running)

    def showEvent(self, event: QShowEvent) -> None:
        self._refresh(keep_order=False)

    def hideEvent(self, event: QEvent) -> None:
        if self._task:
            self._task.cancel()

    def _refresh(self, keep_order: bool = True) -> None:
        if not self.isVisible():
            return
        if self._task:
            self._task.cancel()
        study = self._context.study
        self.sign_box.setCurrentIndex(max(self.sign_box.findData(str(study.facts.get(SIGN_FACT))), 0))
        self.undo_button.setEnabled(bool(self._moves))
        self._task = Task(partial(same_wave.survey, study), self, "Averaging the beats")
        self._task.progressed.connect(lambda share: self._bar.setValue(round(100 * share)))
        self._task.succeeded.connect(lambda survey: self._show(survey, keep_order))
        self._task.failed.connect(lambda message: set_message(self.summary, message, "danger"))
        self._task.failed.connect(self._bar.hide)
        self._bar.show()
        self._task.start()

    def _show(self, survey: Survey, keep_order: bool) -> None:
        self._bar.hide()
        self.wall.show_survey(survey, keep_order)
        set_message(self.summary, survey.text if self.wall.names else "No recording has beats yet. Detect them first.")
        self.align_button.setEnabled(any(fit.common_s is not None for fit in survey.fits.values()))

    def _hop(self, direction: int) -> None:
        average = self.wall.survey.averages.get(name := self.wall.current or "")
        if average and len(average.values) and (by_s := next_turn(as_beat(average.values), 0.0, direction)):
            self.wall.wave_chosen.emit(name, by_s)

    def _open(self) -> None:
        if name := self.wall.current:
            self._context.open_requested.emit(name, None)

    def _move(self, name: str, by_s: float) -> None:
        study, title = self._context.study, "Moving the beats"
        if not same_wave.is_current(study, name, self.wall.survey):
            self._context.said.emit(f"The beats of {name} have changed since they were drawn. Look again, and choose.")
            self._refresh()
            return
        work = partial(same_wave.move_to_wave, study, name, by_s, self._context.rater)
        question = same_wave.question_before_moving(study, name, self._context.rater)
        if question and not ask(self, title, question, ["Move all"]):
            return
        self._moves.append(wait_for(self, title, work))
        self._context.changed.emit()

    def _undo(self) -> None:
        if self._moves:
            same_wave.undo_move(self._moves[-1], self._context.rater)
            self._moves.pop()
            self._context.changed.emit()

    def _align(self) -> None:
        work = partial(same_wave.bring_to_one_wave, self._context.study, analyses_too=True)
        try:
            moved = wait_for(self, "Moving the beats", work)
        finally:
            self._context.changed.emit()
        self._context.said.emit(f"Recordings moved: {len(moved)}. Those that a person has worked on need a click.")

    def _choose_sign(self) -> None:
        self._context.study.set_fact(SIGN_FACT, self.sign_box.currentData())
        self._context.changed.emit()
        self._refresh(keep_order=False)
