"""The status bar: what is under the cursor, what just happened, and what is running."""

from __future__ import annotations

import math

import numpy as np
from PySide6.QtCore import Qt, QTimer, Signal
from PySide6.QtWidgets import QProgressBar, QSizePolicy, QStatusBar, QToolButton

from bcgview.analysis.assessed import judged_text
from bcgview.analysis.plot_data import share_text
from bcgview.core.beat_types import shown_between
from bcgview.core.beats import BeatType, Origin
from bcgview.core.segments import SegmentKind
from bcgview.dsp.templates import values_at
from bcgview.gui.common.refresher import Refresher, Work
from bcgview.gui.common.tasks import Task
from bcgview.gui.common.widgets import plain_label, set_message
from bcgview.gui.shell.workspace import Workspace
from bcgview.gui.traces.span_bars import span_title

_MESSAGE_MS = 3000
_READING_MS_PER_LETTER = 90
_HINT_MS = 7000
_READOUT_AFTER_MS = 25
_ORIGIN_WORDS = {
    Origin.AUTO: "found by",
    Origin.HUMAN: "placed by",
    Origin.IMPORTED: "from",
    Origin.FROM_ECG: "by",
    Origin.MOVED_ALIKE: "moved alike; found by",
}


class StatusBar(QStatusBar):
    cancel_clicked = Signal()
    rater_clicked = Signal()

    def __init__(self) -> None:
        super().__init__()
        self.setSizeGripEnabled(False)
        self._workspace: Workspace | None = None
        self._unsaid = ""
        self._tasks: dict[Task, float] = {}
        self.message, self.readout = plain_label(), plain_label(tone="muted")
        self._job, self._reviewed = plain_label(), plain_label(tone="muted")
        self._bar = QProgressBar(textVisible=False, maximum=1000)
        self._bar.setFixedWidth(110)
        self.cancel_button, self._rater = QToolButton(), QToolButton()
        self.cancel_button.setText("Cancel")
        self.cancel_button.clicked.connect(self.cancel_clicked)
        self._rater.setToolTip("The name recorded with each edit. Click to change it.")
        self._rater.clicked.connect(self.rater_clicked)
        self._clearer = QTimer(self, singleShot=True)
        self._clearer.timeout.connect(self._clear_message)
        self._describer = QTimer(self, singleShot=True, interval=_READOUT_AFTER_MS)
        self._describer.timeout.connect(self._describe)
        for label in (self.readout, self.message):
            # Their text changes all the time, and must not set off a new layout of the window.
            label.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Preferred)
            label.setIndent(6)
            self.addWidget(label, 1)
        for button in (self.cancel_button, self._rater):
            button.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        disclaimer = plain_label("Research tool, not a medical device ", "muted")
        for widget in (self._job, self._bar, self.cancel_button, self._reviewed, self._rater, disclaimer):
            self.addPermanentWidget(widget)
        self._judged = ""
        self._counter = Refresher(self, "Counting the verdicts", self._count_verdicts, pause_ms=250)
        self._counter.ready.connect(self._show_judged)
        self.message.hide()
        self._show_tasks()

    def watch(self, workspace: Workspace | None) -> None:
        self._workspace, self._judged = workspace, ""
        self._counter.request()
        if workspace:
            workspace.told.connect(self._say_soon)
            workspace.detection.started.connect(self._watch_task)
            workspace.document.changed.connect(self._describe_soon)
            workspace.document.changed.connect(self._counter.request)
            workspace.time_cursor.moved.connect(self._describe_soon)
        self._clear_message()
        self._describe()

    def say(self, text: str, is_hint: bool = False) -> None:
        self._unsaid = ""
        set_message(self.message, text, "warning" if is_hint else "")
        self.message.show()
        self.readout.setHidden(is_hint)
        self._clearer.start(_HINT_MS if is_hint else max(_MESSAGE_MS, _READING_MS_PER_LETTER * len(text)))

    def show_rater(self, name: str) -> None:
        self._rater.setText(f"Rater: {name.replace('&', '&&')}")

    def _count_verdicts(self) -> Work | None:
        """Those who only label beats are spared the listing of the findings."""
        night = self._workspace.document.night if self._workspace else None
        kinds = (SegmentKind.RHYTHM, SegmentKind.FINDING)
        if night and any(len(night.labels.segments.stretches(kind, origin=Origin.HUMAN)) for kind in kinds):
            return lambda progress: judged_text(night)
        if self._judged:
            self._show_judged("")
        return None

    def _show_judged(self, text: str) -> None:
        self._judged = text
        self._describe_soon()

    def _clear_message(self) -> None:
        self.message.clear()
        self.message.hide()
        self.readout.show()

    def _watch_task(self, task: Task) -> None:
        def progressed(share: float) -> None:
            self._tasks[task] = share
            self._show_tasks()

        def ended() -> None:
            self._tasks.pop(task, None)
            self._show_tasks()

        task.progressed.connect(progressed)
        task.ended.connect(ended)
        progressed(0.0)

    def _show_tasks(self) -> None:
        for widget in (self._job, self._bar, self.cancel_button):
            widget.setVisible(bool(self._tasks))
        if self._tasks:
            self._job.setText(next(iter(self._tasks)).title)
            self._bar.setValue(round(1000 * min(self._tasks.values())))

    def _describe_soon(self) -> None:
        """After the traces have been drawn, and once however much has happened."""
        if not self._describer.isActive():
            self._describer.start()

    def _say_soon(self, text: str) -> None:
        self._unsaid = text
        self._describe_soon()

    def _describe(self) -> None:
        if self._unsaid:
            self.say(self._unsaid)
        reviewed = readout = ""
        if self._workspace:
            night = self._workspace.document.night
            share = night.reviewed_share(night.heart_track)
            beats = f"beats {share_text(share)} reviewed" * bool(share or not self._judged)
            reviewed = " · ".join(filter(None, (self._judged, beats, "all saved")))
            readout = _under_cursor(self._workspace)
        self._reviewed.setText(reviewed)
        self.readout.setText(readout)


def _under_cursor(workspace: Workspace) -> str:
    cursor, labels, viewport = workspace.time_cursor, workspace.document.labels, workspace.viewport
    if span := cursor.span:
        by = f" · by {span.author}" if span.author and span.origin is not Origin.AUTO else ""
        return f"{span_title(span)} · {viewport.time_text(span.start_s, 1)} to {viewport.time_text(span.end_s, 1)}{by}"
    if selected := viewport.range_in_view:
        count = len(labels.beats(cursor.track).between(*selected))
        return f"Selected: {count:,} {cursor.track}-peak{'s' * (count != 1)}"
    beat = cursor.beat(labels)
    for time_s, confidence, own_type, origin, author in beat.rows():
        beat_type = shown_between(labels, cursor.track, time_s, time_s + 1e-6).type[0]
        facts = [f"{cursor.track} at {viewport.time_text(time_s, 3)}"]
        if len(before := labels.beats(cursor.track).between(time_s - 5, time_s)):
            facts.append(f"{1000 * (time_s - before.time_s[-1]):.0f} ms")
        facts.append("PVC" if beat_type == BeatType.PVC else BeatType(beat_type).label.replace("-", " "))
        facts[-1] += " by the ECG" * bool(beat_type != own_type)
        if origin == Origin.FROM_ECG and beat.is_decided.all():
            return " · ".join([*facts, f"placed from the ECG; accepted by {author}"])
        if origin != Origin.HUMAN:
            facts.append(f"confidence {'unknown' if math.isnan(confidence) else f'{confidence:.2f}'}")
        return " · ".join([*facts, f"{_ORIGIN_WORDS.get(Origin(origin), 'from')} {author}"])
    channel = workspace.display.shown_signal(cursor.view).channel
    value, *around = values_at(channel, cursor.time_s + np.array([0, -0.2, -0.1, 0.1, 0.2])).tolist()
    if math.isnan(value):
        return f"{channel.name}: no sample here"
    # Digits by the size of the waves around it, or a zero crossing would show a long tail of them.
    size = np.nanmax(np.abs([value, *around])) or 1.0
    return f"{channel.name}: {value:z.{max(3 - math.floor(math.log10(size)), 0)}f} {channel.unit}"
