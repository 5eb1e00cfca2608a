"""Analyse a folder of recordings."""

from __future__ import annotations

import math
import os
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

from PySide6.QtCore import Qt, QTimer, QUrl
from PySide6.QtGui import QColor, QDesktopServices
from PySide6.QtWidgets import (
    QCheckBox,
    QComboBox,
    QDoubleSpinBox,
    QHeaderView,
    QLineEdit,
    QPushButton,
    QSpinBox,
    QTreeWidget,
    QTreeWidgetItem,
    QWidget,
)

from bcgview.analysis.plot_data import figure_text, share_text
from bcgview.analysis.verdict import Grade
from bcgview.core.errors import UserError
from bcgview.core.progress import Progress
from bcgview.core.recording import Role
from bcgview.gui.common.job_dialog import JobDialog
from bcgview.gui.common.tasks import Relay, Task
from bcgview.gui.common.theme import GRADE_TONES, themes
from bcgview.gui.common.widgets import child, confirm_overwriting, plain_tooltip, show_modeless
from bcgview.io.guard import RefusalError
from bcgview.plugin.catalog import DEFAULT_DETECTOR, Catalog, load_catalog
from bcgview.plugin.frozen import is_frozen

if TYPE_CHECKING:
    from bcgview.study.batch import Cohort, Patient


_FLAG_ADVICE = "Give it with --fs, or in the import dialog."
_FIELD_ADVICE = "Type it under Sampling rate, and start again. Every file without a rate gets that one."
_PROJECT = Qt.ItemDataRole.UserRole


def show_batch_dialog(parent: QWidget, open_project: Callable[[Path], None]) -> None:
    show_modeless(parent, BatchDialog).open_project = open_project


def _rate_texts(patient: Patient) -> tuple[str, str]:
    """The rate and its coverage: the ECG's where there are no J-peaks, as in the night view."""
    if patient.value("beats") > 0 or math.isnan(ecg_bpm := patient.value("ecg_heart_rate_bpm")):
        return figure_text(patient.value("heart_rate_bpm"), 1, "bpm"), share_text(patient.value("heart_rate_coverage"))
    return figure_text(ecg_bpm, 1, "bpm (ECG)"), share_text((patient.summary or {})["ecg"]["heart_rate"]["coverage"])


class BatchDialog(JobDialog):
    manual_page = "night-review"
    when_cancelled = "Stopped. Start again to resume: finished files are kept."
    before_closing = "Closing stops the analysis. Finished files are kept."

    def __init__(self, parent: QWidget | None) -> None:
        super().__init__(parent, "batch_dialog")
        self.open_project: Callable[[Path], None] = lambda path: None
        self._folder, self._output = child(self, QLineEdit, "folder"), child(self, QLineEdit, "output")
        self._detector = child(self, QComboBox, "detector")
        self._detector.addItem(DEFAULT_DETECTOR)
        self._patients = child(self, QTreeWidget, "patients")
        header = self._patients.header()
        header.setStretchLastSection(False)
        header.setSectionResizeMode(QHeaderView.ResizeMode.ResizeToContents)
        header.setSectionResizeMode(0, QHeaderView.ResizeMode.Stretch)
        self._patients.itemActivated.connect(self._open_patient)
        for name in ("scheduler", "scheduler_label"):
            child(self, QWidget, name).setHidden(is_frozen())
        self._relay = Relay(self._show_patient)

        self._folder.textChanged.connect(self._suggest_output)
        self._on_click(
            browse_folder=lambda: self._browse_folder(self._folder, self._folder.text()),
            browse_output=lambda: self._browse_folder(self._output, self._output.text() or self._folder.text()),
            open=lambda: QDesktopServices.openUrl(QUrl.fromLocalFile(self._output_folder())),
        )
        catalog = Task(load_catalog, self, "Looking for plugins")
        catalog.succeeded.connect(self._offer_detectors)
        catalog.start()

    def _offer_detectors(self, catalog: Catalog) -> None:
        names = (name for name, info in catalog.detectors.items() if info.role is Role.BCG)
        self._detector.addItems([name for name in names if name != DEFAULT_DETECTOR])

    def _suggest_output(self, folder: str) -> None:
        self._output.setPlaceholderText(str(Path(folder.strip(), "BCGView results")) if folder.strip() else "")

    def _output_folder(self) -> Path:
        return Path(self._output.text().strip() or self._output.placeholderText()).expanduser()

    def _begin(self, force: bool = False) -> None:
        if not self._folder.text().strip():
            raise UserError("Choose the folder that holds the recordings.")
        folder, output = Path(self._folder.text().strip()).expanduser(), self._output_folder()
        detector, fs = self._detector.currentText(), child(self, QDoubleSpinBox, "fs").value() or None
        pattern, channels, scheduler = map(self._typed, ("pattern", "channels", "scheduler"))
        jobs, redo = child(self, QSpinBox, "jobs").value() or None, not child(self, QCheckBox, "resume").isChecked()
        relay, remembered = self._relay, child(self, QCheckBox, "remembered").isChecked()

        def work(progress: Progress) -> Cohort | RefusalError:
            from bcgview.study.analyze import Options
            from bcgview.study.batch import run_batch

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
                    force=force,
                    progress=progress,
                    on_patient=lambda *news: relay.send(news),
                )
            except RefusalError as refusal:
                return refusal
            except OSError as error:
                raise UserError(
                    f"{error.filename or output} could not be used: {error.strerror}. Check the path and the disk."
                ) from error

        self._patients.clear()
        self._run("The batch", work, self._show_cohort)
        self._say("Analysing the first files…", "muted")

    def _show_running(self) -> None:
        self._bar.setMaximum(100)
        super()._show_running()
        has_results = not self.is_running and os.path.isdir(self._output_folder())  # noqa: PTH112
        child(self, QPushButton, "open").setEnabled(has_results)

    def _show_progress(self, share: float) -> None:
        # Until a file is done there is no share to show, only that work goes on.
        self._bar.setMaximum(100 if share else 0)
        super()._show_progress(share)

    def _show_patient(self, news: tuple[Patient, int, int]) -> None:
        patient, done, total = news
        item = QTreeWidgetItem(self._patients, [patient.file.as_posix()])
        if patient.summary is None:
            item.setText(1, "failed")
            item.setForeground(1, QColor(themes.current.danger))
            problem = patient.problem.removeprefix(f"{patient.file.name}: ")
            remarks = [problem.replace(_FLAG_ADVICE, _FIELD_ADVICE)]
        else:
            item.setData(0, _PROJECT, patient.summary["project"])
            item.setText(1, "done before" if patient.resumed else "done")
            for column, text in enumerate(_rate_texts(patient), 2):
                item.setText(column, text)
            item.setText(4, figure_text(patient.value("mae_bpm"), 2, "bpm"))
            item.setText(5, grade := patient.cell("verdict"))
            if grade != Grade.GOOD:
                item.setForeground(5, QColor(themes.current.colour(GRADE_TONES.get(grade, "danger"))))
            remarks = patient.summary["notes"]
        for remark in remarks:
            line = QTreeWidgetItem(item, [remark])
            line.setFirstColumnSpanned(True)
            line.setToolTip(0, plain_tooltip(remark))
        item.setExpanded(True)
        self._patients.scrollToBottom()
        if self._job and self._job.is_running:
            self._say(f"{done} of {total} files are done.", "muted")

    def _ask_to_overwrite(self, refusal: RefusalError) -> None:
        self._bar.setValue(0)
        self._say("Nothing was changed. Choose another folder for the results.", "warning")
        try:
            if confirm_overwriting(self, "Analyse a folder", refusal):
                self._begin(force=True)
        except UserError as error:
            self._warn(str(error))

    def _show_cohort(self, cohort: Cohort | RefusalError) -> None:
        if isinstance(cohort, RefusalError):
            # The job that was refused must have ended before the next one starts.
            QTimer.singleShot(0, self, partial(self._ask_to_overwrite, cohort))
            return
        advice = " Double-click a file to review it." if cohort.patients else ""
        is_good = not cohort.failed and all(each.cell("verdict") == Grade.GOOD for each in cohort.patients)
        self._say(cohort.describe() + advice, "good" if is_good else "warning")

    def _open_patient(self, item: QTreeWidgetItem) -> None:
        """Not during the batch, which may still have to read or write that project."""
        if (project := item.data(0, _PROJECT)) and not self.is_running:
            self.close()
            self.open_project(Path(project))
