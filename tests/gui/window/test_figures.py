import pandas as pd
from PySide6.QtCore import Qt
from PySide6.QtTest import QTest
from PySide6.QtWidgets import QApplication, QDoubleSpinBox, QFileDialog, QPushButton


def click(dialog, name):
    QTest.mouseClick(dialog.findChild(QPushButton, name), Qt.MouseButton.LeftButton)


def test_the_strip_in_view_is_sized_saved_and_copied(app, tmp_path, monkeypatch):
    answers = iter([(str(tmp_path / "strip"), "SVG files (*.svg)"), (str(tmp_path / "numbers"), "")])
    offered = []
    monkeypatch.setattr(QFileDialog, "getSaveFileName", lambda *args, **_: offered.append(args[2]) or next(answers))
    app.workspace.viewport.show(20, 5)
    copied = []

    def use(dialog):
        app.wait_until(lambda: dialog.refresher.is_idle)
        width = dialog.findChild(QDoubleSpinBox, "width_mm")
        width.selectAll()
        QTest.keyClicks(width, "127")
        QTest.keyClick(width, Qt.Key.Key_Return)
        app.wait_until(lambda: dialog.refresher.is_idle)
        for name in ("save", "save_numbers", "copy"):
            click(dialog, name)
        copied.append(QApplication.clipboard().image().width())
        click(dialog, "copy_methods")
        click(dialog, "close")

    app.will_answer(use)
    app.press("Ctrl+Shift+E")
    assert 'width="360pt"' in (tmp_path / "strip.svg").read_text(encoding="utf-8")
    assert pd.read_csv(tmp_path / "numbers.csv").time_s.agg(["min", "max"]).round().tolist() == [20, 25]
    assert copied == [1500]
    assert offered[0].endswith(f"{app.workspace.document.project.sources[0].path.stem} Strip in view.svg")
    assert "BCG through a zero-phase band-pass of 1 to 25 Hz" in QApplication.clipboard().text()


def test_a_plots_own_menu_opens_its_figure(app):
    view, shown = app.workspace.panels.agreement.view, []
    view.plots.setCurrentIndex(1)
    view.measure.setCurrentIndex(1)
    app.will_answer(lambda dialog: (shown.append(dialog.choice.currentText()), dialog.reject()))
    view.chart.menu.actions()[-1].trigger()
    assert shown == ["Correlation, intervals"]
