from PySide6.QtCore import Qt
from PySide6.QtTest import QTest
from PySide6.QtWidgets import QFileDialog, QWidget

from bcgview.gui.study.context import StudyContext
from bcgview.gui.study.trends import TrendsTab, save_table
from tests.small_study import two_nights_and_a_new_one


def test_a_subjects_nights_stand_in_order_and_a_click_opens_one(qtbot, tmp_path, monkeypatch):
    qtbot.addWidget(page := QWidget())
    context = StudyContext(two_nights_and_a_new_one(tmp_path / "study"), lambda: "AB", page)
    qtbot.addWidget(tab := TrendsTab(context))
    tab.resize(1200, 600)
    tab.show()
    qtbot.waitUntil(lambda: tab.table.topLevelItemCount() > 0, timeout=30_000)
    header, *lines = (line.split("\t") for line in tab.table.as_text().splitlines())
    rows = {name: cells for name, *cells in lines}
    assert (header[1:], rows["Reviewed (%)"]) == (["1: 2", "2: 10"], ["0.0", "25.0"])
    assert tab.table.columnWidth(0) > tab.fontMetrics().horizontalAdvance("Heart rate (bpm)")
    chart = tab.charts["heart_rate_bpm"]
    rates_bpm = chart.picture.points[0].y
    assert [f"{rate:.1f}" for rate in rates_bpm] == rows["Heart rate (bpm)"]
    chart.grab()
    with qtbot.waitSignal(context.open_requested) as opened:
        QTest.mouseClick(chart.viewport(), Qt.MouseButton.LeftButton, pos=chart.box.point_of(1, rates_bpm[1]).toPoint())
    assert opened.args[0] == "a.edf"

    monkeypatch.setattr(QFileDialog, "getSaveFileName", lambda *_, **__: (str(tmp_path / "t"), "CSV (*.csv)"))
    with qtbot.waitSignal(context.said) as said:
        save_table(context)
    assert "t.csv and t.columns.csv" in said.args[0]
