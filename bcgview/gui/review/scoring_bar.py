"""The bar above the traces while a night is scored. For as long as it shows, the keys on its buttons are its own."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial

from PySide6.QtCore import QEvent, QObject, Qt
from PySide6.QtGui import QKeyEvent
from PySide6.QtWidgets import QFrame, QHBoxLayout, QPushButton, QVBoxLayout

from bcgview.core import sleep
from bcgview.core.errors import UserError
from bcgview.core.labels import Change
from bcgview.core.segments import Segment, SegmentKind
from bcgview.core.timetext import format_duration
from bcgview.gui.common.modifiers import held_with
from bcgview.gui.common.widgets import set_message
from bcgview.gui.editing.overlays import Proposal
from bcgview.gui.review.parts import key_button, yielding_label
from bcgview.gui.review.spotlight import Spotlight
from bcgview.gui.traces.canvas import TraceCanvas

_STAGE_KEYS = {"wake": "W0", "n1": "1", "n2": "2", "n3": "3", "rem": "R5", "movement": "M", None: "U"}
_EVENT_KEYS = {
    "O": (SegmentKind.APNOEA, "obstructive"),
    "C": (SegmentKind.APNOEA, "central"),
    "X": (SegmentKind.APNOEA, "mixed"),
    "H": (SegmentKind.HYPOPNOEA, ""),
    "A": (SegmentKind.AROUSAL, ""),
}
_SHORTEST_BREATHING_EVENT_S = 10.0
_LONGEST_PAGE_S = 600.0


class ScoringBar(QFrame):
    """Hidden until `open` is first called."""

    def __init__(self, canvas: TraceCanvas) -> None:
        super().__init__()
        self._canvas, self._document, self._viewport = canvas, canvas.document, canvas.page
        self._cursor, self._spotlight = canvas.time_cursor, Spotlight(canvas.overlays, self)
        self._epochs = sleep.Epochs.of(self._document.labels, self._viewport.duration_s)
        self.epoch, self._pinned_s, self._is_acting = 0, 0.0, False
        self.buttons: dict[str, QPushButton] = {}
        self.place, self.remark = yielding_label(tone="heading"), yielding_label()
        # The other digits mark spans that clear beats, so a slip of the finger must not reach them.
        self._keys: dict[int, Callable[[], object]] = {ord(digit): self._explain_keys for digit in "46789"}
        self._steps: dict[int, int] = {Qt.Key.Key_Space: 1, Qt.Key.Key_PageDown: 1, Qt.Key.Key_PageUp: -1}
        self._lay_out()
        self.hide()
        self._spotlight.taken.connect(self.hide)
        self._viewport.moved.connect(self._follow_page)
        self._cursor.moved.connect(self._follow_click)
        self._document.changed.connect(self._follow_labels)
        canvas.installEventFilter(self)

    @property
    def is_open(self) -> bool:
        return not self.isHidden()

    def open(self) -> None:
        viewport = self._viewport
        self._epochs = sleep.Epochs.of(self._document.labels, viewport.duration_s)
        number = self._epochs.at(viewport.centre_s if viewport.width_s <= _LONGEST_PAGE_S else self._cursor.pinned_s)
        if not sleep.STAGE_EPOCH_S <= viewport.width_s <= _LONGEST_PAGE_S:
            viewport.show(viewport.start_s, sleep.STAGE_EPOCH_S)
        self.show()
        self._go_to(number)
        self._canvas.setFocus()

    def dismiss(self) -> None:
        self._spotlight.leave()
        self.hide()

    def eventFilter(self, watched: QObject, event: QEvent) -> bool:
        if not (isinstance(event, QKeyEvent) and self.is_open and event.type() != QEvent.Type.KeyRelease):
            return False
        held = held_with(event)
        is_shifted = held == Qt.KeyboardModifier.ShiftModifier
        step = self._steps.get(event.key(), 0)
        # A French keyboard's digits take Shift.
        if held and not (is_shifted and (step or Qt.Key.Key_0 <= event.key() <= Qt.Key.Key_9)):
            return False
        leaves = event.key() == Qt.Key.Key_Escape and not (self._viewport.selected_range or self._cursor.span)
        if not (step or leaves or event.key() in self._keys):
            return False
        event.accept()
        if event.type() == QEvent.Type.KeyPress:
            if step:
                self._go_to(self.epoch + (-1 if is_shifted else step))
            elif not event.isAutoRepeat():  # A held key must not score epochs that nobody saw.
                self._attempt(self.dismiss if leaves else self._keys[event.key()])
        return True

    def _attempt(self, verb: Callable[[], object]) -> None:
        set_message(self.remark, "", "muted")
        self._is_acting = True
        try:
            verb()
        except UserError as error:
            set_message(self.remark, str(error), "warning")
        finally:
            self._is_acting = False
        self._canvas.setFocus()

    def _explain_keys(self) -> None:
        raise UserError("The stages are W, 1, 2, 3 and R. Esc ends scoring.")

    def _score(self, stage: str | None) -> None:
        """The epoch, or all that the selected range touches."""
        epochs, document, first, last = self._epochs, self._document, self.epoch, self.epoch
        if selected := self._viewport.range_in_view:
            first, last = epochs.at(selected[0]), epochs.at(selected[1] - 1e-6)
        start_s, end_s = epochs.edges_s(first)[0], epochs.edges_s(last)[1]
        if self._commit(sleep.score_stage(document.labels, start_s, end_s, stage, document.rater)):
            self._go_to(last + 1)
            if last + 1 == len(epochs):
                set_message(self.remark, "That was the last epoch. The Sleep page has the results.", "good")

    def _mark(self, kind: SegmentKind, text: str) -> None:
        span, edges_s = self._cursor.span, self._viewport.range_in_view
        if span and span.kind in dict(_EVENT_KEYS.values()):
            edges_s = (span.start_s, span.end_s)
        if not edges_s:
            raise UserError("Drag over the event first, or press B at each of its ends.")
        event = Segment(*edges_s, kind, text, author=self._document.rater)
        length_s = event.end_s - event.start_s
        is_short = kind is not SegmentKind.AROUSAL and length_s < _SHORTEST_BREATHING_EVENT_S
        if self._commit(sleep.score_event(self._document.labels, event)) and is_short:
            raise UserError(f"Marked, but it lasts {format_duration(length_s)}: an adult's event takes 10 s or more.")

    def _mark_lights(self, state: str) -> None:
        time_s = self._epochs.edges_s(self.epoch)[state == "on"]
        self._commit(sleep.mark_lights(self._document.labels, time_s, state, self._document.rater))

    def _commit(self, change: Change) -> bool:
        """False if it could not be saved."""
        if change and not self._document.commit(change):
            return False
        self._viewport.clear_range()
        self._cursor.select_span(None)
        return True

    def _go_to(self, number: int) -> None:
        self.epoch = min(max(number, 0), len(self._epochs) - 1)
        start_s, end_s = self._epochs.edges_s(self.epoch)
        was_acting, self._is_acting = self._is_acting, True
        self._viewport.go_to((start_s + end_s) / 2)
        self._cursor.pin(start_s)
        self._is_acting, self._pinned_s = was_acting, self._cursor.pinned_s
        self._show_epoch()

    def _follow_page(self) -> None:
        """No key may score an epoch that is mostly off the screen."""
        middle_s = sum(self._epochs.edges_s(self.epoch)) / 2
        if self.is_open and not self._is_acting and not self._viewport.start_s <= middle_s <= self._viewport.end_s:
            self.epoch = self._epochs.at(self._viewport.centre_s)
            self._show_epoch()

    def _follow_click(self) -> None:
        pinned_s, before_s, self._pinned_s = self._cursor.pinned_s, self._pinned_s, self._cursor.pinned_s
        # A page that scrolls pushes the cursor along its edge.
        if self.is_open and not self._is_acting and pinned_s not in (before_s, self._viewport.start_s):
            self.epoch = self._epochs.at(pinned_s)
            self._show_epoch()

    def _follow_labels(self, change: Change) -> None:
        """Undoing a stage leads back to its epoch."""
        kinds = {span.kind for span in (*change.segments_added, *change.segments_removed)}
        if not self.is_open or self._is_acting or SegmentKind.STAGE not in kinds:
            return
        self._epochs = sleep.Epochs.of(self._document.labels, self._viewport.duration_s)
        start_s, end_s = change.extent_s() or (0.0, self._viewport.duration_s)
        is_one = end_s - start_s < sleep.STAGE_EPOCH_S + 1e-3
        self._go_to(self._epochs.at((start_s + end_s) / 2 if is_one else self._viewport.centre_s))

    def _show_epoch(self) -> None:
        start_s, end_s = self._epochs.edges_s(self.epoch)
        middle_s = (start_s + end_s) / 2
        here = (s for s in self._document.labels.segments.touching(middle_s, middle_s) if s.kind is SegmentKind.STAGE)
        stage = sleep.stage_title(next((span.text for span in here), "unscored"))
        self.place.setText(f"Epoch {self.epoch + 1:,} of {len(self._epochs):,}: {stage}")
        self._spotlight.show(Proposal(self._cursor.track, start_s, end_s))

    def _lay_out(self) -> None:
        self.setAccessibleName("Sleep scoring")
        stages, events = QHBoxLayout(), QHBoxLayout()

        def add(row: QHBoxLayout, text: str, keys: str, tip: str, verb: Callable[[], object]) -> None:
            self._keys |= {ord(key): verb for key in keys}
            self.buttons[text] = key_button(text, keys[:1], tip, partial(self._attempt, verb))
            row.addWidget(self.buttons[text])

        for stage, keys in _STAGE_KEYS.items():
            text = sleep.stage_title(stage or "unscored")
            add(
                stages,
                text,
                keys,
                "For this epoch or the selected ones; then on to the next",
                partial(self._score, stage),
            )
        for key, (kind, text) in _EVENT_KEYS.items():
            title = text.capitalize() or kind.traits.title
            add(events, title, key, f"Mark the selected range: {text} {kind.value}", partial(self._mark, kind, text))
        for state, edge in (("off", "start"), ("on", "end")):
            add(events, f"Lights {state}", "", f"At the {edge} of this epoch", partial(self._mark_lights, state))
        for row, label in ((stages, self.place), (events, self.remark)):
            row.addSpacing(8)
            row.addWidget(label, 1)
        self.remark.setWordWrap(True)
        add(stages, "Done  (Esc)", "", "End scoring, and give the keys back to the traces", self.dismiss)
        layout = QVBoxLayout(self)
        layout.setContentsMargins(10, 4, 10, 4)
        layout.setSpacing(3)
        layout.addLayout(stages)
        layout.addLayout(events)
