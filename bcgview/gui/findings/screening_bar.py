"""The choice of classifier, and its run in the background."""

from __future__ import annotations

from PySide6.QtCore import Qt
from PySide6.QtGui import QShowEvent
from PySide6.QtWidgets import QComboBox, QHBoxLayout, QProgressBar, QPushButton, QVBoxLayout, QWidget

from bcgview.analysis.rhythm.screening import Screening, adopt_screening, screen, stamp_of
from bcgview.core.beats import J_TRACK
from bcgview.gui.document import Document
from bcgview.gui.tasks import Task
from bcgview.gui.widgets import plain_label, plain_tooltip, set_tone
from bcgview.plugin.catalog import DEFAULT_CLASSIFIER, Catalog, load_catalog

_STEPS = 1000


class ScreeningBar(QWidget):
    """Screens unasked only once, only in sight, and never at the cost of a step that could be redone."""

    def __init__(self, document: Document) -> None:
        super().__init__()
        self._document = document
        self._task: Task | None = None
        self._waiting: Screening | None = None
        self._may_start_unasked = True
        self._was_asked = self._is_listed = False
        self._problem = ""
        self.classifier = QComboBox()
        self.classifier.setAccessibleName("Rhythm classifier")
        self.classifier.setSizeAdjustPolicy(QComboBox.SizeAdjustPolicy.AdjustToMinimumContentsLengthWithIcon)
        stamp = stamp_of(document.labels)
        self.classifier.addItem(stamp.classifier if stamp else DEFAULT_CLASSIFIER)
        self.button = QPushButton("Screen")
        self.button.clicked.connect(self._start_or_cancel)
        self.progress = QProgressBar(textVisible=False, maximum=_STEPS)
        self.message = plain_label(wrap=True)
        row = QHBoxLayout()
        row.addWidget(plain_label("Classifier", "muted"))
        row.addWidget(self.classifier, 1)
        row.addWidget(self.button)
        layout = QVBoxLayout(self)
        layout.setContentsMargins(0, 0, 0, 0)
        layout.addLayout(row)
        layout.addWidget(self.progress)
        layout.addWidget(self.message)
        self._describe()

    @property
    def is_busy(self) -> bool:
        return self._task is not None

    def showEvent(self, event: QShowEvent) -> None:
        super().showEvent(event)
        if not self._is_listed:
            self._is_listed = True
            listing = Task(load_catalog, self, "Listing the classifiers")
            listing.succeeded.connect(self._list)
            listing.start()
        self.follow_labels()

    def follow_labels(self) -> None:
        """Call while it is shown, once the labels have changed."""
        labels = self._document.labels
        self._may_start_unasked &= stamp_of(labels) is None
        if self._waiting:
            self._adopt()
        elif self._may_start_unasked and J_TRACK in labels.tracks and not self._can_redo():
            self._start(asked=False)
        self._describe()

    def _can_redo(self) -> bool:
        return self._document.project.next_undo_and_redo()[1] is not None

    def _list(self, catalog: Catalog) -> None:
        chosen = self.classifier.currentText()
        self.classifier.clear()
        for index, info in enumerate(catalog.classifiers.values()):
            self.classifier.addItem(info.name)
            self.classifier.setItemData(index, plain_tooltip(info.description), Qt.ItemDataRole.ToolTipRole)
        self.classifier.setCurrentText(chosen)

    def _start_or_cancel(self) -> None:
        if self._task:
            self._task.cancel()
            self._task = None
        else:
            self._start(asked=True)
        self._describe()

    def _start(self, asked: bool) -> None:
        recording, labels, name = self._document.recording, self._document.labels, self.classifier.currentText()
        self._may_start_unasked, self._was_asked, self._waiting, self._problem = False, asked, None, ""
        self.progress.setValue(0)
        self._task = Task(lambda progress: screen(recording, labels, name, progress=progress), self, "Screening")
        self._task.progressed.connect(self._show_progress)
        self._task.succeeded.connect(self._finish)
        self._task.failed.connect(self._fail)
        self._task.start()

    def _show_progress(self, share: float) -> None:
        self.progress.setValue(round(_STEPS * share))

    def _finish(self, screening: Screening) -> None:
        self._task, self._waiting = None, screening
        self._adopt()
        self._describe()

    def _fail(self, problem: str) -> None:
        self._task, self._problem = None, problem
        self._describe()

    def _adopt(self) -> None:
        if self._waiting and self.isVisible():
            screening, self._waiting = self._waiting, None
            if self._was_asked or not self._can_redo():
                self._document.commit(adopt_screening(self._document.labels, screening))

    def _describe(self) -> None:
        labels = self._document.labels
        stamp, has_beats = stamp_of(labels), J_TRACK in labels.tracks
        text, tone = "", "muted"
        if self.is_busy:
            text = "Screening the rhythm…"
        elif self._problem:
            text, tone = self._problem, "danger"
        elif not has_beats:
            text = "Rhythm is screened from the J-peaks, and there are none yet. Run a detector first."
        elif stamp is None:
            text = "The rhythm is not screened. Press Screen."
        elif not stamp.fits(labels):
            text, tone = "The beats have changed since. Screen again: your verdicts are kept.", "warning"
        self.message.setText(text)
        set_tone(self.message, tone)
        self.message.setVisible(bool(text))
        self.progress.setVisible(self.is_busy)
        self.classifier.setEnabled(not self.is_busy)
        self.button.setEnabled(self.is_busy or has_beats)
        self.button.setText("Cancel" if self.is_busy else "Screen again" if stamp else "Screen")
