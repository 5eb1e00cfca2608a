"""The bar that leads from one doubtful place to the next."""

from __future__ import annotations

from PySide6.QtCore import Signal
from PySide6.QtWidgets import QFrame, QGridLayout, QProgressBar

from bcgview.analysis.review.mends import Mend, settle
from bcgview.analysis.review.places import Place
from bcgview.analysis.review.queue import ReviewQueue, touched_by
from bcgview.analysis.review.vouching import Sample
from bcgview.core.labels import Change, Labels
from bcgview.gui.common.theme import themes
from bcgview.gui.common.widgets import plain_label, set_message
from bcgview.gui.editing.cursor import LONGEST_EDITABLE_PAGE_S, Cursor
from bcgview.gui.editing.display import Display
from bcgview.gui.editing.document import Document
from bcgview.gui.editing.overlays import Overlays, Proposal
from bcgview.gui.editing.viewport import Viewport
from bcgview.gui.plots.chart import jump_to
from bcgview.gui.review.parts import key_button, plural, yielding_label
from bcgview.gui.review.queue_follower import LiveQueue
from bcgview.gui.review.spotlight import Spotlight


def _is_sampling(labels: Labels) -> bool:
    sample = Sample.in_labels(labels)
    return bool(sample and len(sample.unchecked(labels)))


class QueueBar(QFrame):
    """Hidden until `next_place` is first called."""

    closed = Signal()
    """By the user, who wants to be back on the traces."""
    open_changed = Signal(bool)
    sample_checked = Signal()

    def __init__(
        self, document: Document, viewport: Viewport, display: Display, cursor: Cursor, overlays: Overlays
    ) -> None:
        super().__init__()
        self._document, self._viewport, self._display = document, viewport, display
        self._cursor, self._spotlight = cursor, Spotlight(overlays, self)
        self._spotlight.taken.connect(self.step_back)
        self.place: Place | None = None
        self.mend: Mend | None = None
        """What is on offer; None while an edit has outdated it."""
        self._skipped: list[Place] = []
        self._verdicts: list[tuple[Change, Place]] = []
        self._live = LiveQueue(document, display, self)
        self._live.updated.connect(self._refresh)
        self._live.failed.connect(lambda message: self._say("The queue could not be made", message, "danger"))
        document.changed.connect(self._follow)
        self._lay_out()
        self.hide()

    @property
    def is_open(self) -> bool:
        return not self.isHidden()

    def next_place(self) -> None:
        """Open the queue, or skip the place on show. Skipped places come round again after the others."""
        if self.place and self.is_open:
            self._skipped.append(self.place)
        self.place = None
        self._live.is_active = True
        self.show()
        self.open_changed.emit(True)
        self._refresh()

    def accept(self) -> None:
        """Make the mend on offer, if there is one, and move on."""
        self._judge(with_mend=True)

    def reject(self) -> None:
        """Keep the labels as they are, and move on."""
        self._judge(with_mend=False)

    def dismiss(self) -> None:
        if self.is_open:
            self.step_back()
            self.closed.emit()

    def step_back(self) -> None:
        """Close, and leave the focus where it is."""
        self._live.is_active = False
        self.place = self.mend = None
        self._spotlight.leave()
        self.hide()
        self.open_changed.emit(False)

    def _judge(self, with_mend: bool) -> None:
        """A verdict is only ever on what the user has before them; otherwise the key brings that into view."""
        place, offered, viewport = self.place, self.mend, self._viewport
        if place is None:
            self.next_place()
            return
        if (
            place.start_s >= viewport.end_s
            or place.end_s <= viewport.start_s
            or viewport.width_s > LONGEST_EDITABLE_PAGE_S
        ):
            self._visit(place)
            return
        self._refresh()
        if self.place is None or self.mend is None or (with_mend and self.mend and self.mend != offered):
            return
        was_sampling = _is_sampling(self._document.labels)
        change = settle(self._document.labels, place, self.mend if with_mend else Mend(), self._document.rater)
        if change and not self._document.commit(change):
            return
        self._verdicts.append((change, place))
        self.place = None
        self._refresh()
        if was_sampling and not _is_sampling(self._document.labels):
            self.sample_checked.emit()

    def _follow(self, change: Change) -> None:
        if change.segments_removed and self._verdicts:
            undone = [each for each in self._verdicts if each[0].segments_added == change.segments_removed]
            if undone:
                self._verdicts.remove(undone[-1])
                self.place = undone[-1][1] if self.is_open else None
        start_s, end_s = touched_by(change)
        if self.place and start_s <= self.place.end_s + 2 and end_s >= self.place.start_s - 2:
            self.mend = None
            self._spotlight.show(Proposal(self.place.track, self.place.start_s, self.place.end_s))

    def _refresh(self) -> None:
        queue = self._live.current()
        if queue is None:
            self._offer(None)
            self._say("Looking for doubtful places…", "")
            return
        if self.place and self.place.track in queue.doubts:
            self.place = queue.reworded(self.place)
        else:
            self.place = self._choose(queue)
            if self.place:
                self._visit(self.place)
        self._offer(queue.mend(self.place) if self.place else None)
        self._describe(queue)

    def _choose(self, queue: ReviewQueue) -> Place | None:
        place = queue.first_outside(self._skipped)
        if place is None:
            self._skipped.clear()
            place = queue.first_outside(())
        return place and queue.narrowed(place, max(self._viewport.width_s, 1.0))

    def _visit(self, place: Place) -> None:
        self._viewport.clear_range()  # Or the editing keys would act on it.
        jump_to(self._viewport, place.middle_s)
        view = self._cursor.view if self._cursor.view.track == place.track else self._display.first_of(place.track)
        if view and view.hidden:
            self._display.toggle_hidden(view)
        self._cursor.pin(place.middle_s, view)

    def _offer(self, mend: Mend | None) -> None:
        self.mend, place = mend, self.place
        shown = mend or Mend()
        self._spotlight.show(
            Proposal(place.track, place.start_s, place.end_s, shown.add_s, shown.remove_s) if place else None
        )
        for button in (self._accept, self._reject, self._skip):
            button.setEnabled(mend is not None)
        self._accept.setText("Mend  (K)" if mend else "Confirm  (K)")

    def _describe(self, queue: ReviewQueue) -> None:
        settled, serious = len(self._verdicts), int(queue.is_serious.sum())
        left = f"{len(queue):,} left: {serious:,} serious, {len(queue) - serious:,} slight"
        self._left.setText(left if len(queue) else f"{settled:,} settled, none left")
        self._left.setToolTip(f"{plural(settled, 'place')} settled, {len(self._skipped):,} skipped")
        self._progress.setRange(0, max(settled + len(queue), 1))
        self._progress.setValue(settled if len(queue) else max(settled, 1))
        place, calm = self.place, "" if serious else "Only slight doubts are left. "
        if place is None and not queue.labels.tracks:
            self._say("There are no beats to review yet", "Run a detector, or import beats.")
        elif place is None:
            self._say("No doubtful places are left", "A mistake that looks like a good beat is not found here.", "good")
        elif queue.is_sampled(place):
            self._left.setText(f"{len(queue.sampled):,} left in the sample")
            self._say(f"{self._where(place)}A random sample", "Correct whatever is wrong in it, then confirm.")
        elif not place.reasons:
            self._say(f"{self._where(place)}Nothing is in doubt here now", "K marks it as reviewed.", "good")
        elif self.mend:
            self._say(self._where(place) + place.why, f"{calm}Likely mend: {self.mend.wording(place.track)}.")
        else:
            self._say(self._where(place) + place.why, f"{calm}No likelier beats: confirm these, or edit them first.")

    def _where(self, place: Place) -> str:
        return f"{place.track}-peaks at {self._viewport.time_text(place.middle_s)}  ·  "

    def _say(self, why: str, what: str, tone: str = "heading") -> None:
        set_message(self._why, why, tone)
        self._what.setText(what)

    def _lay_out(self) -> None:
        self.setObjectName("queue")
        self.setAccessibleName("Review queue")
        self._why, self._what, self._left = yielding_label(), yielding_label(tone="muted"), plain_label(tone="muted")
        self._progress = QProgressBar(textVisible=False)
        self._progress.setFixedWidth(self.fontMetrics().horizontalAdvance("1,000 left: 1,000 serious, 100 slight"))
        self._accept = key_button("Mend", "K", "Make the mend, mark the place as reviewed and move on", self.accept)
        self._accept.setProperty("primary", True)
        self._accept.setMinimumWidth(self.fontMetrics().horizontalAdvance("Confirm  (K)") + 34)
        self._reject = key_button("Keep", "X", "The labels are right: mark them as reviewed and move on", self.reject)
        self._skip = key_button("Skip", "J", "Decide later", self.next_place)
        layout = QGridLayout(self)
        layout.setContentsMargins(10, 3, 8, 4)
        layout.setVerticalSpacing(1)
        layout.setColumnStretch(0, 1)
        layout.addWidget(self._why, 0, 0, 1, -1)
        layout.addWidget(self._what, 1, 0, 2, 1)
        layout.addWidget(self._left, 1, 1)
        layout.addWidget(self._progress, 2, 1)
        buttons = (self._accept, self._reject, self._skip, key_button("Close", "Esc", "", self.dismiss))
        for column, button in enumerate(buttons, 2):
            layout.addWidget(button, 1, column, 2, 1)
        for label in (self._why, self._what):
            label.setWordWrap(True)
        self._restyle()
        themes.changed.connect(self._restyle)

    def _restyle(self) -> None:
        theme = themes.current
        self.setStyleSheet(
            f"QFrame#queue {{ background: {theme.paper}; border-left: 4px solid {theme.accent};"
            f" border-bottom: 1px solid {theme.border}; }}"
        )
