"""Asks for what only a person knows, and writes the PDF report."""

from __future__ import annotations

from dataclasses import replace
from pathlib import Path
from weakref import WeakKeyDictionary

from PySide6.QtCore import QUrl
from PySide6.QtGui import QDesktopServices
from PySide6.QtWidgets import (
    QCheckBox,
    QDialog,
    QDialogButtonBox,
    QFileDialog,
    QLabel,
    QLineEdit,
    QPlainTextEdit,
    QPushButton,
    QWidget,
)

from bcgview.analysis.rhythm.screening import adopt_screening, screen, stamp_of
from bcgview.core.beats import J_TRACK
from bcgview.core.errors import Cancelled, UserError
from bcgview.core.progress import Progress
from bcgview.gui.document import Document
from bcgview.gui.widgets import ask, child, load_form, tell, wait_for
from bcgview.plugin.catalog import DEFAULT_CLASSIFIER
from bcgview.report.pdf.details import Details

_typed: WeakKeyDictionary[Document, Details] = WeakKeyDictionary()
"""So that notes outlive Cancel, and need not be typed again for a second report."""


def ask_report(parent: QWidget | None, document: Document) -> Path | None:
    """The file that was written, if any."""
    dialog = ReportDialog(parent, document)
    dialog.exec()
    dialog.deleteLater()
    return dialog.written


class ReportDialog(QDialog):
    def __init__(self, parent: QWidget | None, document: Document) -> None:
        super().__init__(parent)
        self._document = document
        self.written: Path | None = None
        load_form("report_dialog", self)
        self.subject, self.reviewer, self.path = (
            child(self, QLineEdit, name) for name in ("subject", "reviewer", "path")
        )
        self.notes, self.opens = child(self, QPlainTextEdit, "notes"), child(self, QCheckBox, "opens")
        self.problem = child(self, QLabel, "problem")
        self.problem.hide()
        source = next(iter(document.project.sources), None)
        about = Details(reviewer=document.rater)
        self._details = _typed.get(document, about)
        if source:
            self._details = replace(self._details, file_name=source.path.name, sha256=source.sha256)
        self.subject.setText(self._details.subject)
        self.reviewer.setText(self._details.reviewer)
        self.notes.setPlainText(self._details.notes)
        self._folder = source.path.parent if source and not document.recording.simulated else Path.home()
        self.path.setText(str(self._folder / f"{source.path.stem if source else 'night'}.report.pdf"))
        child(self, QLabel, "screens").setVisible(self._needs_screening())
        child(self, QPushButton, "browse").clicked.connect(self._browse)
        buttons = child(self, QDialogButtonBox, "buttons")
        buttons.accepted.connect(self._save)
        buttons.rejected.connect(self.reject)
        self.finished.connect(self._remember)
        self.subject.setFocus()

    def _remember(self) -> Details:
        subject, reviewer, notes = self.subject.text().strip(), self.reviewer.text().strip(), self.notes.toPlainText()
        _typed[self._document] = replace(self._details, subject=subject, reviewer=reviewer, notes=notes)
        return _typed[self._document]

    def _needs_screening(self) -> bool:
        labels = self._document.labels
        stamp = stamp_of(labels)
        return J_TRACK in labels.tracks and not (stamp and stamp.fits(labels))

    def _browse(self) -> None:
        unasked = QFileDialog.Option.DontConfirmOverwrite
        name, _ = QFileDialog.getSaveFileName(self, "Save the report", self.path.text(), "PDF (*.pdf)", options=unasked)
        if name:
            self.path.setText(name)

    def _save(self) -> None:
        try:
            path = self._chosen_path()
            if path.exists() and not ask(self, "Report", f"{path.name} is already there.", ["Replace it"]):
                return
            self._screen()
            remarks = self._write(path)
        except Cancelled:
            return
        except (UserError, OSError) as error:
            self.problem.setText(str(error))
            self.problem.show()
            return
        if remarks:
            tell(self, "Report", " ".join(remarks))
        if self.opens.isChecked():
            QDesktopServices.openUrl(QUrl.fromLocalFile(path))
        self.written = path
        self.accept()

    def _chosen_path(self) -> Path:
        name = self.path.text().strip()
        if not name or (self._folder / name).is_dir():
            raise UserError("Give the report a file name.")
        return self._folder / Path(name if name.lower().endswith(".pdf") else f"{name}.pdf").expanduser()

    def _screen(self) -> None:
        if not self._needs_screening():
            return
        recording, labels = self._document.recording, self._document.labels
        name = stamp.classifier if (stamp := stamp_of(labels)) else DEFAULT_CLASSIFIER
        found = wait_for(
            self, "Screening the rhythm…", lambda progress: screen(recording, labels, name, progress=progress)
        )
        self._document.commit(adopt_screening(self._document.labels, found))

    def _write(self, path: Path) -> list[str]:
        recording, labels, details = self._document.recording, self._document.labels, self._remember()

        def work(progress: Progress) -> list[str]:
            from bcgview.report.pdf.document import write_report
            from bcgview.report.pdf.night import Night

            return write_report(path, Night(recording, labels, details), progress)

        return wait_for(self, "Writing the report…", work)
