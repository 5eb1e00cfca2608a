import shutil
import subprocess

import pytest
from matplotlib.image import imread
from PySide6.QtCore import Qt
from PySide6.QtPrintSupport import QPrintDialog
from PySide6.QtWidgets import QPushButton

from bcgview.analysis.rhythm.screening import stamp_of
from bcgview.core.beat_edits import delete_range
from bcgview.core.errors import UserError
from bcgview.gui.panels.findings.report_dialog import ReportDialog, ask_report
from bcgview.io.project import read_project_report_fields


@pytest.fixture
def dialog(desk, qtbot):
    dialog = ReportDialog(None, desk.document)
    qtbot.addWidget(dialog)
    dialog.show()
    return dialog


@pytest.fixture
def print_to(dialog, qtbot, monkeypatch):
    def run(path, *pages):
        def choose(print_dialog):
            print_dialog.printer().setOutputFileName(str(path))
            print_dialog.printer().setFromTo(*pages)
            return True

        monkeypatch.setattr(QPrintDialog, "exec", choose)
        dialog.preview.stop()
        qtbot.mouseClick(dialog.findChild(QPushButton, "print"), Qt.MouseButton.LeftButton)
        return dialog.message.text()

    return run


def test_it_screens_first_and_warns_of_what_nobody_has_checked(desk, monkeypatch):
    warnings = []
    monkeypatch.setattr(ReportDialog, "exec", lambda dialog: warnings.append(dialog.unreviewed.text()))
    ask_report(desk.panel, desk.document)
    assert stamp_of(desk.document.labels)
    assert warnings[0].startswith("Nobody has checked")


def test_looking_at_the_report_does_not_cost_a_redo(desk, monkeypatch):
    monkeypatch.setattr(ReportDialog, "exec", lambda dialog: None)
    desk.document.commit(delete_range(desk.document.labels, "J", 0, 5, "Kim"))
    desk.document.undo()
    ask_report(desk.panel, desk.document)
    assert desk.document.redo().description.startswith("Delete")
    assert stamp_of(desk.document.labels)


def test_what_is_typed_is_shown_on_the_page_and_kept_in_the_project(dialog, desk, qtbot, tmp_path):
    qtbot.waitUntil(lambda: len(dialog.preview.pages) > 0, timeout=60_000)
    before = dialog.preview.pages[0].pixmap().toImage()
    qtbot.keyClicks(dialog.notes, "Slept")
    qtbot.waitUntil(lambda: dialog.preview.pages[0].pixmap().toImage() != before, timeout=60_000)
    qtbot.keyClicks(dialog.notes, " badly")
    qtbot.keyClick(dialog, Qt.Key.Key_Escape)
    assert read_project_report_fields(tmp_path / "night.bcgproj")["notes"] == "Slept badly"
    again = ReportDialog(None, desk.document)
    qtbot.addWidget(again)
    assert (again.reviewer.text(), again.notes.toPlainText()) == ("Kim", "Slept badly")


def test_notes_that_cannot_be_kept_hold_the_dialog_open_once(dialog, desk, qtbot, monkeypatch):
    def refuse(fields):
        raise UserError("The disk is full.")

    monkeypatch.setattr(desk.document.project, "set_report_fields", refuse)
    qtbot.keyClicks(dialog.notes, "AF")
    dialog.reject()
    assert (dialog.isVisible(), dialog.message.text()) == (True, "The disk is full.")
    dialog.reject()
    assert not dialog.isVisible()


def test_it_saves_a_pdf_and_nothing_else(dialog, tmp_path):
    dialog.preview.stop()
    with pytest.raises(UserError, match="not the name of a PDF"):
        dialog.save_as(tmp_path / "night.bcgproj")
    dialog.save_as(tmp_path / "filed.pdf")
    assert (tmp_path / "filed.pdf").read_bytes().startswith(b"%PDF")
    assert "Saved as filed.pdf" in dialog.message.text()


@pytest.mark.skipif(not shutil.which("pdftoppm"), reason="poppler-utils is not installed")
def test_the_chosen_page_reaches_the_printer_and_fills_the_paper(print_to, tmp_path):
    assert "Sent 1 page to" in print_to(tmp_path / "paper.pdf", 1, 1)
    subprocess.run(["pdftoppm", "-r", "25.4", "-png", tmp_path / "paper.pdf", tmp_path / "sheet"], check=True)
    (sheet,) = tmp_path.glob("sheet*.png")
    rows, columns = (imread(sheet).min(axis=2) < 0.9).nonzero()
    assert (columns.min() < 30, columns.max() > 180, rows.max() > 260) == (True, True, True)


def test_a_printer_that_fails_or_a_page_that_is_not_there_is_explained(print_to, tmp_path):
    assert "could not be reached" in print_to(tmp_path / "nowhere" / "paper.pdf", 1, 1)
    assert "has pages 1 to" in print_to(tmp_path / "paper.pdf", 40, 41)
