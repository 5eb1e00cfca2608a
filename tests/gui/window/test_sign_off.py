from PySide6.QtCore import Qt, QTimer
from PySide6.QtTest import QTest
from PySide6.QtWidgets import QLabel

from bcgview.analysis.rhythm.verdicts import judge
from bcgview.core.findings import Verdict
from bcgview.core.segments import SegmentKind
from bcgview.gui.panels.findings.report_dialog import ReportDialog
from bcgview.gui.panels.findings.report_preview import ReportPreview
from tests.gui.window.driver import typing


def test_a_strip_is_chosen_the_report_signed_and_a_colleagues_edit_shows(app, monkeypatch, tmp_path):
    monkeypatch.setattr(ReportPreview, "refresh", lambda preview: None)
    app.will_answer(typing("On waking"))
    app.press("Shift+P")
    assert [span.text for span in app.labels.segments if span.kind is SegmentKind.STRIP] == ["On waking"]

    document, badge = app.workspace.document, app.workspace.header.signoff
    dialog = ReportDialog(app.window, document)
    dialog.show()
    assert (dialog.state.text()[:5], dialog.signed.isVisible(), badge.isVisible()) == ("Draft", False, False)
    app.will_answer("Sign")
    QTest.mouseClick(dialog.sign, Qt.MouseButton.LeftButton)
    assert "There is no subject" in app.asked[-1]
    assert (dialog.state.text()[:12], dialog.sign.isEnabled()) == ("Signed by AB", False)
    app.wait_until(lambda: badge.isVisible() and badge.text() == "Signed")
    dialog.save_as(tmp_path / "signed.pdf")

    QTest.keyClicks(dialog.notes, "AF")
    assert "Changed since signed" in dialog.state.text()
    dialog.reject()
    app.wait_until(lambda: badge.text() == "Changed since signed")

    document.rater = "CD"
    dialog = ReportDialog(app.window, document)
    assert (dialog.reviewer.text(), dialog.notes.toPlainText()) == ("CD", "AF")
    app.will_answer(lambda files: (files.selectFile(str(tmp_path / "again.pdf")), files.accept()))
    QTimer.singleShot(0, dialog.signed.menu().actions()[0].trigger)
    app.wait_until(lambda: "Saved as again.pdf" in dialog.message.text())
    assert (tmp_path / "again.pdf").read_bytes() == (tmp_path / "signed.pdf").read_bytes()


def test_the_status_bar_counts_verdicts_and_not_only_reviewed_time(app):
    document = app.workspace.document
    app.will_answer(typing("flutter"))
    app.press("6")
    document.commit(judge(app.labels, document.night.findings, Verdict.CONFIRMED, "AB", 120))

    def shown():
        return " ".join(label.text() for label in app.window.status.findChildren(QLabel))

    app.wait_until(lambda: " judged · all saved" in shown())
    assert "0 %" not in shown()
