"""Analyse a folder of recordings."""

from __future__ import annotations

import os
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

from PySide6.QtCore import QObject, Qt, QUrl, Signal
from PySide6.QtGui import QColor, QDesktopServices
from PySide6.QtWidgets import (
    QCheckBox,
    QComboBox,
    QDialog,
    QDoubleSpinBox,
    QFileDialog,
    QLabel,
    QLineEdit,
    QProgressBar,
    QPushButton,
    QSpinBox,
    QTreeWidget,
    QTreeWidgetItem,
    QWidget,
)

from bcgview.analysis.plot_data import figure_text
from bcgview.core.errors import UserError
from bcgview.core.progress import Progress
from bcgview.core.recording import Role
from bcgview.gui.measures.figure_table import share_text
from bcgview.gui.tasks import Task
from bcgview.gui.theme import themes
from bcgview.gui.widgets import child, load_form, plain_tooltip, set_message, show_modeless
from bcgview.plugin.catalog import DEFAULT_DETECTOR, Catalog, load_catalog

if TYPE_CHECKING:
    from bcgview.cohort.batch import Cohort, Patient


def show_batch_dialog(parent: QWidget) -> None:
    show_modeless(parent, BatchDialog)


class _Relay(QObject):
    """Carries patients from the batch's thread. It has no parent, so it outlives a closed dialog."""

    ended = Signal(object, int, int)


class BatchDialog(QDialog):
    def __init__(self, parent: QWidget | None) -> None:
        super().__init__(parent)
        load_form("batch_dialog", self)
        self.resize(780, 620)
        self._task: Task | None = None
        self._folder, self._output = child(self, QLineEdit, "folder"), child(self, QLineEdit, "output")
        self._detector = child(self, QComboBox, "detector")
        self._detector.addItem(DEFAULT_DETECTOR)
        self._start, self._bar = child(self, QPushButton, "start"), child(self, QProgressBar, "progress")
        self._patients = child(self, QTreeWidget, "patients")
        self._patients.setColumnWidth(0, 230)
        self._relay = _Relay()
        self._relay.ended.connect(self._show_patient, Qt.ConnectionType.QueuedConnection)

        self._folder.textChanged.connect(self._suggest_output)
        for name, field in (("browse_folder", self._folder), ("browse_output", self._output)):
            child(self, QPushButton, name).clicked.connect(partial(self._browse, field))
        self._start.clicked.connect(self._start_or_stop)
        child(self, QPushButton, "open").clicked.connect(self._open_results)
        child(self, QPushButton, "close").clicked.connect(self.reject)
        catalog = Task(load_catalog, self, "Looking for plugins")
        catalog.succeeded.connect(self._offer_detectors)
        catalog.start()

    @property
    def is_running(self) -> bool:
        return self._task is not None

    def done(self, result: int) -> None:
        if self._task:
            self._task.cancel()
        super().done(result)

    def _offer_detectors(self, catalog: Catalog) -> None:
        names = (name for name, info in catalog.detectors.items() if info.role is Role.BCG)
        self._detector.addItems([name for name in names if name != DEFAULT_DETECTOR])

    def _suggest_output(self, folder: str) -> None:
        self._output.setPlaceholderText(str(Path(folder.strip(), "BCGView results")) if folder.strip() else "")

    def _browse(self, field: QLineEdit) -> None:
        if folder := QFileDialog.getExistingDirectory(self, "Choose a folder", field.text() or self._folder.text()):
            field.setText(folder)

    def _output_folder(self) -> Path:
        return Path(self._output.text().strip() or self._output.placeholderText()).expanduser()

    def _start_or_stop(self) -> None:
        if self._task:
            self._task.cancel()
            self._start.setEnabled(False)
            self._say("Stopping…", "muted")
        elif not self._folder.text().strip():
            self._say("Choose the folder that holds the recordings.", "danger")
        else:
            self._begin()

    def _begin(self) -> None:
        folder, output = Path(self._folder.text().strip()).expanduser(), self._output_folder()
        detector, fs = self._detector.currentText(), child(self, QDoubleSpinBox, "fs").value() or None
        pattern, channels, scheduler = (
            child(self, QLineEdit, name).text().strip() for name in ("pattern", "channels", "scheduler")
        )
        jobs, redo = child(self, QSpinBox, "jobs").value() or None, not child(self, QCheckBox, "resume").isChecked()
        relay, remembered = self._relay, child(self, QCheckBox, "remembered").isChecked()

        def work(progress: Progress) -> Cohort:
            from bcgview.cohort.analyze import Options
            from bcgview.cohort.batch import run_batch

            named = tuple(name.strip() for name in channels.split(",") if name.strip())
            try:
                return run_batch(
                    folder,
                    output,
                    Options(detector, fs=fs, channels=named, remembered=remembered),
                    pattern=pattern or "*",
                    jobs=jobs,
                    scheduler=scheduler or None,
                    redo=redo,
                    progress=progress,
                    on_patient=relay.ended.emit,
                )
            except OSError as error:
                raise UserError(
                    f"{error.filename or output} could not be used: {error.strerror}. Check the path and the disk."
                ) from error

        self._patients.clear()
        self._bar.setValue(0)
        self._task = Task(work, self, "The batch")
        self._task.progressed.connect(self._show_progress)
        self._task.ended.connect(self._end)
        self._task.succeeded.connect(self._show_cohort)
        self._task.failed.connect(self._show_problem)
        self._task.start()
        self._set_running(True)
        self._say("Analysing the first files…", "muted")

    def _set_running(self, running: bool) -> None:
        child(self, QWidget, "settings").setEnabled(not running)
        child(self, QPushButton, "open").setEnabled(not running and os.path.isdir(self._output_folder()))  # noqa: PTH112
        self._start.setText("Stop" if running else "Start")
        self._start.setEnabled(True)

    def _show_progress(self, share: float) -> None:
        # Until a file is done there is no share to show, only that work goes on.
        self._bar.setMaximum(100 if share else 0)
        self._bar.setValue(round(100 * share))

    def _show_patient(self, patient: Patient, done: int, total: int) -> None:
        item = QTreeWidgetItem(self._patients, [patient.file.as_posix()])
        if patient.problem:
            item.setText(1, "failed")
            item.setForeground(1, QColor(themes.current.danger))
            reason = QTreeWidgetItem(item, [patient.problem])
            reason.setFirstColumnSpanned(True)
            reason.setToolTip(0, plain_tooltip(patient.problem))
            item.setExpanded(True)
        else:
            item.setText(1, "done before" if patient.resumed else "done")
            item.setText(2, figure_text(patient.value("heart_rate_bpm"), 1, "bpm"))
            item.setText(3, share_text(patient.value("heart_rate_coverage")))
            item.setText(4, figure_text(patient.value("mae_bpm"), 2, "bpm"))
        self._patients.scrollToBottom()
        if self._task and self._task.is_running:
            self._say(f"{done} of {total} files are done.", "muted")

    def _end(self) -> None:
        self._task = None
        self._bar.setMaximum(100)
        self._set_running(False)
        self._say("Stopped. Start again to resume: finished files are kept.", "muted")

    def _show_cohort(self, cohort: Cohort) -> None:
        self._bar.setValue(100)
        self._say(cohort.describe(), "warning" if cohort.failed else "good")

    def _show_problem(self, text: str) -> None:
        self._say(text, "danger")

    def _open_results(self) -> None:
        QDesktopServices.openUrl(QUrl.fromLocalFile(self._output_folder()))

    def _say(self, text: str, tone: str) -> None:
        set_message(child(self, QLabel, "message"), text, tone)
