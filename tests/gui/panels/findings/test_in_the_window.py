import pytest
from PySide6.QtTest import QTest
from PySide6.QtWidgets import QLabel, QPushButton, QTableView, QTreeView, QWidget

from bcgview.analysis.rhythm.screening import adopt_screening
from bcgview.core.beats import BeatType
from bcgview.core.findings import Verdict
from bcgview.gui.shell.frame import SMALLEST_SIZE
from tests.gui.window.driver import Driver, save_with_beats
from tests.rhythm_cases import night_screening, simulated_night


@pytest.fixture
def app(qtbot, tmp_path):
    truth, labels = simulated_night()
    app = Driver((1366, 740))
    app.open(save_with_beats(tmp_path / "night.edf", truth.recording, labels.tracks))
    app.workspace.document.commit(adopt_screening(app.labels, night_screening()))
    yield app
    app.close()


def test_a_stray_pointer_leaves_the_keys_with_the_findings_and_a_click_takes_them(app):
    panel = app.workspace.panels.findings
    app.press("Ctrl+2")
    app.wait_until(lambda: panel.findings)
    app.press("J")
    app.point(app.at(app.workspace.viewport.centre_s))
    app.press("D", "V")
    assert panel.findings[0].verdict is Verdict.PVC
    assert (app.labels.beats("J").type == BeatType.NORMAL).all()
    assert len(app.times()) == len(simulated_night()[1].beats("J"))
    app.press("Ctrl+Z")
    app.wait_until(lambda: panel.table.current == panel.findings[0])
    app.click(app.at(app.labels.beats("J").nearest(app.workspace.viewport.centre_s).time_s[0]))
    assert "with the traces" in panel.verdicts.keys_hint.text()
    app.press("V")
    assert (app.labels.beats("J").type == BeatType.PVC).sum() == 1


def test_the_queue_and_the_findings_never_offer_their_keys_together(app):
    panel, queue = app.workspace.panels.findings, app.workspace.pages.queue

    def offered():
        return queue.isVisible(), any(button.isVisible() for button in panel.verdicts.buttons.values())

    app.press("Ctrl+2", "F3")
    app.workspace.pages.night.steps["queue"].click()
    assert panel.isVisible()
    assert offered() == (True, False)
    app.press("Ctrl+2")
    assert offered() == (False, True)
    assert panel.table.hasFocus()


def test_the_smallest_window_squeezes_nothing_and_puts_the_signals_first(app):
    app.window.resize(SMALLEST_SIZE)
    app.workspace.notices.add("A notice takes a line too.")
    panels, line_px = app.workspace.panels, app.canvas.fontMetrics().height()
    app.wait_until(lambda: len({trend.lane for trend in app.workspace.overlays.trends}) == 2)
    for keys in (["Ctrl+2"], ["F2", "J", "Ctrl+4"], ["Ctrl+3"], ["Ctrl+1"], ["F4"]):
        app.press(*keys)
        QTest.qWait(50)
        assert app.window.size() == SMALLEST_SIZE
        for button in filter(QWidget.isVisible, app.workspace.pages.findChildren(QPushButton)):
            assert button.height() >= button.minimumSizeHint().height(), button.text()
        for table in filter(QWidget.isVisible, panels.findChildren(QTreeView) + panels.findChildren(QTableView)):
            assert table.viewport().height() >= 2 * line_px
        assert min(lane.rect.height() for lane in app.canvas.lanes if lane.view) >= 3 * line_px - 1
    app.press("F3")
    night = app.workspace.pages.night
    app.wait_until(lambda: night.breathing)
    QTest.qWait(50)
    labels = night.tiles.findChildren(QLabel)
    app.wait_until(lambda: all(each.width() >= each.sizeHint().width() for each in labels if each.isVisible()))
    assert {"Heart rate", "Apnoea", "AF", "Pauses", "PVCs"} <= {each.text() for each in labels if each.isVisible()}
    assert min(row.box.height() for row in night.chart.rows) >= 2 * line_px
    assert {"Heart rate", "Rhythm"} <= {lane.title for lane in night.chart.lanes}
    assert night.chart.rows[-1].box.sceneBoundingRect().bottom() <= night.chart.height() - line_px
    app.window.resize(300, 200)
    assert app.window.height() == SMALLEST_SIZE.height() <= 560
