import time
from types import SimpleNamespace

import pytest
from PySide6.QtCore import Qt
from PySide6.QtGui import QShortcut
from PySide6.QtWidgets import QDialogButtonBox

from bcgview.analysis.rhythm.finding import Kind, Verdict
from bcgview.analysis.rhythm.screening import stamp_of
from bcgview.core.beat_edits import delete_range
from bcgview.core.errors import UserError
from bcgview.core.labels import NO_BEATS, Change, TrackChange
from bcgview.gui.document import Document
from bcgview.gui.findings.panel import FindingsPanel
from bcgview.gui.findings.report_dialog import ReportDialog
from bcgview.gui.tasks import Task
from bcgview.gui.traces.display import Display, prepare_signals
from bcgview.gui.viewport import Viewport
from bcgview.io.project import Project, read_project_labels
from tests.rhythm_cases import findings_of, night_screening, simulated_night


@pytest.fixture
def desk(qtbot, tmp_path, monkeypatch):
    """A hidden panel on the simulated night. Its screening ends once `gate.is_open`."""
    truth, labels = simulated_night()
    gate = SimpleNamespace(is_open=True, problem="")
    found = night_screening()

    def screen(recording, labels, name, progress):
        while not gate.is_open:
            progress(0.5)
            time.sleep(0.01)
        if gate.problem:
            raise UserError(gate.problem)
        return found

    for module in ("screening_bar", "report_dialog"):
        monkeypatch.setattr(f"bcgview.gui.findings.{module}.screen", screen)
    with Project.create(tmp_path / "night.bcgproj", []) as project:
        steps = tuple(TrackChange(track, NO_BEATS, beats) for track, beats in labels.tracks.items())
        project.commit(Change("Detect", steps, segments_added=tuple(labels.segments)), "Kim")
        document, viewport = Document(truth.recording, project, "Kim"), Viewport(900.0)
        display = Display(prepare_signals(truth.recording), {})
        panel = FindingsPanel(document, viewport, display)
        qtbot.addWidget(panel)
        panel.resize(380, 600)

        def settle():
            qtbot.waitUntil(lambda: panel.is_idle, timeout=30_000)

        def show():
            panel.show()
            panel.activateWindow()
            panel.setFocus()
            if gate.is_open:
                settle()

        parts = {"panel": panel, "document": document, "viewport": viewport, "display": display, "gate": gate}
        yield SimpleNamespace(**parts, show=show, settle=settle, keys=lambda text: qtbot.keyClicks(panel.table, text))
        Task.stop_all()


def test_keys_walk_through_the_findings_and_each_verdict_is_one_saved_step(desk, qtbot, tmp_path):
    desk.display.views[0].hidden = True
    desk.show()
    stolen = []
    for key in ("V", "D", "Del", "+"):
        QShortcut(key, desk.panel, lambda key=key: stolen.append(key))
    desk.keys("j")
    assert desk.viewport.centre_s == pytest.approx(desk.panel.findings[0].middle_s)
    assert not desk.display.first_of("R").hidden
    desk.keys("kxev")
    wanted = [Verdict.CONFIRMED, Verdict.REJECTED, Verdict.ECTOPIC, Verdict.CONFIRMED, None]
    assert [each.verdict for each in findings_of(read_project_labels(tmp_path / "night.bcgproj"))[:5]] == wanted
    desk.keys("d+")
    qtbot.keyClick(desk.panel.table, Qt.Key.Key_Delete)
    assert stolen == ["+"]
    image = desk.panel.table.viewport().grab().toImage()
    row = desk.panel.table.visualRect(desk.panel.table.rows.index(0, 3))
    drawn = [image.pixelColor(x, y) for x in range(row.left(), row.right()) for y in range(row.top(), row.bottom())]
    assert any(colour.green() > max(colour.red(), colour.blue()) + 40 for colour in drawn)
    desk.document.undo()
    desk.settle()
    assert desk.panel.table.current == desk.panel.findings[3]
    assert desk.panel.table.current.verdict is None


def test_a_finding_out_of_view_is_shown_before_it_can_be_judged(desk):
    desk.show()
    desk.keys("j")
    desk.viewport.go_to(10)
    desk.keys("k")
    assert desk.panel.findings[0].verdict is None
    desk.keys("k")
    assert desk.panel.findings[0].verdict is Verdict.CONFIRMED


def test_end_goes_to_the_last_finding_and_shows_its_onset(desk, qtbot):
    desk.show()
    qtbot.keyClick(desk.panel.table, Qt.Key.Key_End)
    af = desk.panel.table.current
    assert af.kind is Kind.AF
    assert desk.viewport.start_s < af.start_s < desk.viewport.centre_s


def test_all_of_a_kind_are_judged_in_one_step(desk, qtbot):
    desk.show()
    before = desk.document.labels
    desk.panel.kind.setCurrentIndex(1 + list(Kind).index(Kind.PVC))
    qtbot.keyClick(desk.panel.table, Qt.Key.Key_A, Qt.KeyboardModifier.ControlModifier)
    desk.keys("x")
    assert {(each.kind, each.verdict) for each in desk.panel.findings} == {
        (Kind.PVC, Verdict.REJECTED),
        (Kind.AF, None),
    }
    desk.document.undo()
    assert desk.document.labels == before


def test_nothing_is_committed_while_hidden_and_an_undone_screening_stays_undone(desk, qtbot):
    desk.gate.is_open = False
    desk.show()
    assert desk.panel.screening.progress.isVisible()
    desk.panel.hide()
    desk.gate.is_open = True
    desk.settle()
    assert stamp_of(desk.document.labels) is None
    desk.show()
    assert desk.panel.findings
    desk.document.undo()
    desk.settle()
    assert (stamp_of(desk.document.labels), desk.panel.findings) == (None, [])


def test_a_step_that_can_be_redone_is_not_lost_to_an_unasked_screening(desk):
    desk.document.commit(delete_range(desk.document.labels, "J", 0, 5, "Kim"))
    desk.document.undo()
    desk.show()
    assert desk.document.redo()
    desk.settle()
    assert "beats have changed" in desk.panel.screening.message.text()


def test_cancel_and_failure_change_nothing_and_say_so(desk):
    bar, desk.gate.is_open = desk.panel.screening, False
    desk.show()
    bar.button.click()
    desk.settle()
    assert "not screened" in bar.message.text()
    desk.gate.is_open, desk.gate.problem = True, "It broke."
    bar.button.click()
    desk.settle()
    assert (bar.message.text(), stamp_of(desk.document.labels)) == ("It broke.", None)


def test_the_report_dialog_screens_first_and_keeps_the_notes_through_a_bad_path(desk, qtbot, tmp_path):
    dialog = ReportDialog(None, desk.document)
    qtbot.addWidget(dialog)
    dialog.show()
    dialog.opens.setChecked(False)
    qtbot.keyClicks(dialog.notes, "Slept badly")
    save = dialog.findChild(QDialogButtonBox).button(QDialogButtonBox.StandardButton.Save)
    dialog.path.setText(str(tmp_path))
    save.click()
    assert "file name" in dialog.problem.text()
    dialog.path.setText(str(tmp_path / "filed"))
    save.click()
    assert dialog.written.read_bytes().startswith(b"%PDF")
    assert stamp_of(desk.document.labels)
    again = ReportDialog(None, desk.document)
    qtbot.addWidget(again)
    assert (again.reviewer.text(), again.notes.toPlainText()) == ("Kim", "Slept badly")
