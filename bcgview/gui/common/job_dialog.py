"""A dialog with one piece of long work, whose button turns into Cancel while it runs."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

from PySide6.QtCore import QSize
from PySide6.QtWidgets import QProgressBar, QPushButton, QWidget

from bcgview.core.errors import UserError
from bcgview.core.progress import Progress
from bcgview.gui.common.form_dialog import FormDialog
from bcgview.gui.common.manual import show_manual
from bcgview.gui.common.tasks import Task
from bcgview.gui.common.widgets import ask, child


class JobDialog(FormDialog):
    """The form has the parts settings, message, progress, help, start and close, and may have places."""

    manual_page = "training"
    when_cancelled = "Cancelled. Nothing was saved."
    before_closing = ""
    """If set, it is put to the user before a running job is closed."""

    def __init__(self, parent: QWidget | None, form: str) -> None:
        super().__init__(parent, form)
        self.resize(QSize(980, 720).boundedTo(self.screen().availableSize() * 0.85))
        self._job: Task | None = None
        self._start, self._bar = child(self, QPushButton, "start"), child(self, QProgressBar, "progress")
        self._start_text = self._start.text()
        self._on_click(start=self._start_or_cancel, close=self.reject, help=lambda: show_manual(self, self.manual_page))

    @property
    def is_running(self) -> bool:
        return self._job is not None

    def reject(self) -> None:
        must_ask = self.is_running and self.before_closing
        if not must_ask or ask(self, self.windowTitle(), self.before_closing, ["Stop it"]):
            super().reject()

    def done(self, result: int) -> None:
        if self._job:
            self._job.cancel()
        super().done(result)

    def _begin(self) -> None:
        """Check the settings and call `_run`. May raise UserError."""
        raise NotImplementedError

    def _run(self, title: str, work: Callable[[Progress], Any], on_success: Callable[[Any], None]) -> None:
        self._job = Task(work, self, title)
        self._job.progressed.connect(self._show_progress)
        self._job.ended.connect(self._end)
        self._job.succeeded.connect(self._fill_bar)
        self._job.succeeded.connect(on_success)
        self._job.failed.connect(self._warn)
        self._job.start()
        self._show_running()

    def _start_or_cancel(self) -> None:
        if self._job:
            self._job.cancel()
            self._start.setEnabled(False)
            self._say("Stopping…", "muted")
            return
        try:
            self._begin()
        except UserError as error:
            self._warn(str(error))

    def _end(self) -> None:
        self._job = None
        self._show_running()
        self._say(self.when_cancelled, "muted")

    def _show_running(self) -> None:
        for name in ("places", "settings"):
            if part := self.findChild(QWidget, name):
                part.setEnabled(not self.is_running)
        self._bar.setValue(0)
        self._start.setText("Cancel" if self.is_running else self._start_text)
        self._start.setEnabled(True)
        # A stray Return must not cancel an hour's training.
        self._start.setAutoDefault(not self.is_running)
        self._start.setDefault(not self.is_running)

    def _show_progress(self, share: float) -> None:
        self._bar.setValue(round(self._bar.maximum() * share))

    def _fill_bar(self) -> None:
        self._show_progress(1.0)
