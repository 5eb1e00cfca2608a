"""The choice of classifier, and how its run stands."""

from __future__ import annotations

from PySide6.QtCore import Qt
from PySide6.QtGui import QShowEvent
from PySide6.QtWidgets import QComboBox, QHBoxLayout, QProgressBar, QPushButton, QVBoxLayout, QWidget

from bcgview.analysis.rhythm.screening import last_classifier, stamp_of
from bcgview.gui.common.tasks import Task
from bcgview.gui.common.widgets import plain_label, plain_tooltip, set_tone
from bcgview.gui.editing.document import Document
from bcgview.gui.panels.findings.screener import Screener
from bcgview.gui.panels.findings.wording import missing_beats_text
from bcgview.plugin.catalog import Catalog, load_catalog

_STEPS = 1000


class ScreeningBar(QWidget):
    def __init__(self, document: Document) -> None:
        super().__init__()
        self._document = document
        self.screener = Screener.shown_in(self, document)
        self.screener.changed.connect(self._describe)
        self.screener.progressed.connect(self._show_progress)
        document.detecting_changed.connect(self._describe)
        self._is_listed = False
        self.classifier = QComboBox()
        self.classifier.setAccessibleName("Rhythm classifier")
        self.classifier.setSizeAdjustPolicy(QComboBox.SizeAdjustPolicy.AdjustToMinimumContentsLengthWithIcon)
        self.classifier.addItem(last_classifier(document.labels))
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

    def showEvent(self, event: QShowEvent) -> None:
        super().showEvent(event)
        if not self._is_listed:
            self._is_listed = True
            listing = Task(load_catalog, self, "Listing the classifiers")
            listing.succeeded.connect(self._list)
            listing.start()
        self.screener.follow_labels()

    def _list(self, catalog: Catalog) -> None:
        chosen = self.classifier.currentText()
        self.classifier.clear()
        for index, info in enumerate(catalog.classifiers.values()):
            self.classifier.addItem(info.name)
            self.classifier.setItemData(index, plain_tooltip(info.description), Qt.ItemDataRole.ToolTipRole)
        self.classifier.setCurrentText(chosen)

    def _start_or_cancel(self) -> None:
        if self.screener.is_busy:
            self.screener.cancel()
        else:
            self.screener.start(self.classifier.currentText())

    def _show_progress(self, share: float) -> None:
        self.progress.setValue(round(_STEPS * share))

    def _describe(self) -> None:
        labels = self._document.labels
        stamp, has_beats = stamp_of(labels), bool(labels.known_tracks())
        text, tone = "", "muted"
        if self.screener.is_busy:
            text = "Screening the rhythm…"
        elif self.screener.problem:
            text, tone = self.screener.problem, "danger"
        elif missing := missing_beats_text(self._document):
            text = missing
        elif stamp is None:
            text = "The rhythm is not screened. Press Screen."
        elif not stamp.fits(labels):
            text, tone = "The beats have changed since. Screen again: your verdicts are kept.", "warning"
        self.message.setText(text)
        set_tone(self.message, tone)
        self.message.setVisible(bool(text))
        self.progress.setVisible(self.screener.is_busy)
        self.classifier.setEnabled(not self.screener.is_busy)
        self.button.setEnabled(self.screener.is_busy or has_beats)
        self.button.setText("Cancel" if self.screener.is_busy else "Screen again" if stamp else "Screen")
