"""Shows the report, takes what only a person knows, and signs, prints or saves it."""

from __future__ import annotations

from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from functools import partial
from pathlib import Path

from PySide6.QtCore import QSize, QTimer
from PySide6.QtWidgets import (
    QDialog,
    QFileDialog,
    QHBoxLayout,
    QLabel,
    QLineEdit,
    QMenu,
    QPlainTextEdit,
    QPushButton,
    QVBoxLayout,
    QWidget,
)

from bcgview.analysis.rhythm.screening import adopt_screening, last_classifier, stamp_of
from bcgview.core.errors import Cancelled, UserError
from bcgview.core.labels import Change
from bcgview.core.progress import Progress
from bcgview.gui.common.widgets import ask, child, load_form, set_message, tell, wait_for
from bcgview.gui.editing.document import Document
from bcgview.gui.panels.findings.printing import choose_printer, print_pages
from bcgview.gui.panels.findings.report_preview import ReportPreview
from bcgview.gui.panels.findings.signoff_badge import TONES
from bcgview.gui.panels.findings.wording import unreviewed_text
from bcgview.io.guard import Guard, inputs_of
from bcgview.io.own_output import Holding, holding_of, is_report
from bcgview.paths import user_data_dir
from bcgview.report.pdf.details import Details, Report
from bcgview.report.signoff import SIGNATURE, Signature, SignOff, State
from bcgview.study.subjects import offered_subjects
from bcgview.workflow.labelling import screen_rhythm
from bcgview.workflow.signing import keep_typed, kept_details, report_of, signatures, signing, unfinished_signature

_FORM_WIDTH_PX, _HEIGHT_PX = 340, 1080
_KEEP_AFTER_MS = 1000


def ask_report(parent: QWidget, document: Document) -> None:
    try:
        _screen_if_outdated(parent, document)
        wait_for(parent, "Listing the findings…", document.night.worked_out)
    except Cancelled:
        return
    except UserError as error:
        tell(parent, "Report", str(error))
        return
    dialog = ReportDialog(parent, document)
    dialog.exec()
    dialog.deleteLater()


def _screen_if_outdated(parent: QWidget, document: Document) -> None:
    recording, labels = document.recording, document.labels
    if document.night.is_partly_detected:
        raise UserError("Only a part of the recording has its beats. Wait for the rest, or choose Detect again.")
    stamp, name = stamp_of(labels), last_classifier(labels)
    if labels.known_tracks() and not (stamp and stamp.fits(labels)):
        found = wait_for(
            parent, "Screening the rhythm…", lambda progress: screen_rhythm(recording, labels, name, progress)
        )
        document.commit_merge(partial(adopt_screening, screening=found, asked=False))


class ReportDialog(QDialog):
    """What is typed is kept in the project."""

    def __init__(self, parent: QWidget | None, document: Document) -> None:
        super().__init__(parent)
        self._document, self._source = document, next(iter(document.project.sources), None)
        self._is_done = False
        load_form("report_dialog", self)
        self.subject, self.reviewer = child(self, QLineEdit, "subject"), child(self, QLineEdit, "reviewer")
        self.notes, self.message = child(self, QPlainTextEdit, "notes"), child(self, QLabel, "message")
        self.state, self.unreviewed = child(self, QLabel, "state"), child(self, QLabel, "unreviewed")
        self.sign, self.signed = child(self, QPushButton, "sign"), child(self, QPushButton, "signed")
        self.signed.setMenu(QMenu(self))
        kept = kept_details(document.project, document.rater)
        self.subject.setText(kept.subject)
        self.reviewer.setText(kept.reviewer or document.rater)
        self.notes.setPlainText(kept.notes)
        offers = offered_subjects(self._source.path) if self._source else {}
        self.offers = {code: self._offer(code, source) for code, source in offers.items()}
        self.preview = ReportPreview(self._as_typed)
        self.preview.remarked.connect(partial(self._say, tone="warning"))
        columns = child(self, QWidget, "ReportForm").layout()
        assert isinstance(columns, QHBoxLayout)
        columns.addWidget(self.preview, 1)
        self._keeper = QTimer(self, singleShot=True, interval=_KEEP_AFTER_MS)
        self._keeper.timeout.connect(lambda: self._attempt(self._keep))
        for field in (self.subject, self.reviewer, self.notes):
            field.textChanged.connect(self._follow_typing)
        document.changed.connect(self._follow_labels)
        self.sign.clicked.connect(lambda: self._attempt(self._sign))
        child(self, QPushButton, "print").clicked.connect(lambda: self._attempt(self._print))
        child(self, QPushButton, "save").clicked.connect(lambda: self._attempt(self._save))
        child(self, QPushButton, "close").clicked.connect(self.reject)
        wanted = QSize(_FORM_WIDTH_PX + self.preview.wanted_width_px, _HEIGHT_PX)
        self.resize(wanted.boundedTo(self.screen().availableSize() * 0.92))
        self.subject.setFocus()
        self._follow_labels()

    def done(self, result: int) -> None:
        """If the last words cannot be kept it says so, and closes only when asked again."""
        if not self._keeper.isActive() or self._attempt(self._keep):
            self.preview.stop()
            self._is_done = True
            super().done(result)

    def _offer(self, code: str, source: str) -> QPushButton:
        button = QPushButton(f"Use {code[:24].replace('&', '&&')}, {source}", autoDefault=False)
        button.clicked.connect(lambda: self.subject.setText(code))
        offers = self.findChild(QVBoxLayout, "offers")
        assert offers is not None
        offers.addWidget(button)
        return button

    def _details(self) -> Details:
        about = (self._source.path.name, self._source.sha256) if self._source else ()
        return Details(self.subject.text().strip(), self.reviewer.text().strip(), self.notes.toPlainText(), *about)

    def _as_typed(self) -> Report:
        return report_of(self._document.project, self._document.night, self._details())

    def _follow_labels(self, change: Change | None = None) -> None:
        if self._is_done:
            return
        if not (change and [step.key for step in change.records] == [SIGNATURE]):
            self._waiting_text = unreviewed_text(self._document.night.findings)
        menu, earlier = self.signed.menu(), signatures(self._document.project)
        menu.clear()
        for each in earlier:
            text = f"{each.number}. Signed by {each.by[:40]} on {each.when}…".replace("&", "&&")
            menu.addAction(text, partial(self._attempt, partial(self._save, each)))
        self.signed.setVisible(bool(earlier))
        self._describe()
        self.preview.refresh()

    def _follow_typing(self) -> None:
        self._say("")
        self._keeper.start()
        self._describe()
        self.preview.refresh_soon()

    def _describe(self) -> None:
        details = self._details()
        signoff = self._as_typed().signoff if SIGNATURE in self._document.labels.records else SignOff()
        set_message(self.state, signoff.text, TONES[signoff.state])
        self.sign.setEnabled(signoff.state is not State.SIGNED)
        self.unreviewed.setText(" ".join(self._gaps()))
        for code, button in self.offers.items():
            button.setVisible(code != details.subject)

    def _gaps(self) -> list[str]:
        nameless = "There is no subject, so the report does not say whose it is." * (not self.subject.text().strip())
        return [text for text in (self._waiting_text, nameless) if text]

    def _keep(self) -> None:
        self._keeper.stop()
        keep_typed(self._document.project, self._details(), self._document.rater)
        self._document.report_typed.emit()
        self._describe()

    def _sign(self) -> None:
        project = self._document.project
        name = unfinished_signature(project, self._as_typed()).by
        gaps = self._gaps() + ["There is no conclusion."] * (not self.notes.toPlainText().strip())
        question = f"Sign this report as {name}? The project keeps it as it is, and any later edit makes a new draft."
        if ask(self, "Sign the report", "\n\n".join([question, *gaps]), ["Sign"]) is None:
            return
        self._keep()
        self.preview.stop()
        report = self._as_typed()
        try:
            change = wait_for(self, "Signing…", partial(signing, report, unfinished_signature(project, report)))
            if not self._document.commit(change):
                raise UserError("The signature could not be saved, so the report is still a draft. Check the disk.")
        except (Cancelled, UserError):
            self.preview.refresh()
            raise
        self._say("The project keeps the signed report. Print it, or save it as a PDF.", "good")

    def _print(self) -> None:
        from bcgview.report.pdf.document import Pictures

        report = self._as_typed()
        if report.signed_pdf and not report.signature:
            raise UserError("It was signed in another version of BCGView. Save the PDF, and print that.")
        pictures = wait_for(self, "Making the report…", partial(Pictures, report))
        printer = choose_printer(self, self._file_name(report.signature), len(pictures))
        count = wait_for(self, "Printing the report…", partial(print_pages, printer, pictures))
        where = printer.outputFileName() or printer.printerName()
        self._say(f"Sent {count} page{'s' * (count != 1)} to {where}.", "good")

    def _save(self, signed: Signature | None = None) -> None:
        report = self._as_typed()
        name = self._file_name(signed or (report.signoff.signature if report.signed_pdf else None))
        dialog = QFileDialog(self, "Save the report", str(self._folder() / name), "PDF (*.pdf)")
        dialog.setAcceptMode(QFileDialog.AcceptMode.AcceptSave)
        dialog.setDefaultSuffix("pdf")
        if dialog.exec():
            self.save_as(Path(dialog.selectedFiles()[0]), signed)
        dialog.deleteLater()

    def save_as(self, path: Path, signed: Signature | None = None) -> None:
        """By default the report as it stands."""
        if path.suffix.lower() != ".pdf":
            raise UserError(f"{path.name} is not the name of a PDF. End it in .pdf.")
        report, project = self._as_typed(), self._document.project
        report = replace(report, signoff=SignOff(signed)) if signed else report
        # The file dialog has asked whether to replace it.
        inputs = inputs_of([project.path, *(source.path for source in project.sources)])
        guard = Guard("the report", {path: is_report}, inputs, force=True)
        guard.check()
        if holding_of(path) in (Holding.RECORDING, Holding.PROJECT):
            raise UserError(f"{path.name} {holding_of(path).value}, so it was left as it is. Choose another name.")

        def work(progress: Progress) -> list[str]:
            from bcgview.report.pdf.document import write_report

            with guard.writing():
                return write_report(path, report, progress)

        remarks = wait_for(self, "Writing the report…", work)
        self._say(" ".join([f"Saved as {path.name}, in {path.parent}.", *remarks]), "warning" if remarks else "good")

    def _file_name(self, signed: Signature | None) -> str:
        """So that a draft is never proposed in the place of a signed report."""
        state = f".signed-{signed.number}" if signed else ""
        return f"{self._source.path.stem if self._source else 'night'}.report{state}.pdf"

    def _folder(self) -> Path:
        """Beside the recording, unless that is the demo, which lies where nobody would look."""
        is_own = self._source and not self._source.path.is_relative_to(user_data_dir())
        return self._source.path.parent if self._source and is_own else Path.home()

    def _attempt(self, work: Callable[[], object]) -> bool:
        try:
            with suppress(Cancelled):
                work()
        except UserError as error:
            self._say(str(error), "danger")
            return False
        return True

    def _say(self, text: str, tone: str = "") -> None:
        set_message(self.message, text, tone)
