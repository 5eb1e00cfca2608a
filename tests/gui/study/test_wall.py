import numpy as np
import pytest
from PySide6.QtCore import QPoint, Qt
from PySide6.QtWidgets import QWidget

from bcgview.analysis.landmarks import BEAT_S
from bcgview.gui.plots.ink import colour_of
from bcgview.gui.study.context import StudyContext
from bcgview.gui.study.wall import Wall, WallTab
from bcgview.study.same_wave import Survey
from tests.marked_study import K_S, from_j_s, marked_study


def test_the_odd_one_is_first_and_red_and_a_click_on_j_moves_it_until_undone(qtbot, tmp_path):
    study, owner = marked_study(tmp_path / "study", [0, 0, K_S]), QWidget()
    tab = WallTab(StudyContext(study, lambda: "Ada", owner))
    qtbot.addWidget(tab)
    tab.resize(900, 400)
    tab.show()

    def is_red(row):
        qtbot.waitUntil(lambda: not tab.is_busy, timeout=30_000)
        picture, rect = tab.wall.viewport().grab().toImage(), tab.wall.plot_rect(row).toRect()
        middle = rect.center().x()
        return colour_of("danger") in [picture.pixelColor(middle + x, rect.top() + 2) for x in range(-2, 3)]

    assert (is_red(0), is_red(1), tab.wall.names[0]) == (True, False, "2.csv")
    rect = tab.wall.plot_rect(0)
    on_j = QPoint(int(np.interp(-K_S - 0.01, BEAT_S[[0, -1]], (rect.left(), rect.right()))), int(rect.center().y()))
    qtbot.mouseClick(tab.wall.viewport(), Qt.MouseButton.LeftButton, pos=on_j)
    assert (is_red(0), tab.wall.names[0], from_j_s(study, 2)) == (False, "2.csv", pytest.approx(0, abs=0.004))
    assert tab.summary.text().startswith("3 of 3")
    qtbot.mouseClick(tab.undo_button, Qt.MouseButton.LeftButton)
    assert (is_red(0), from_j_s(study, 2)) == (True, pytest.approx(K_S))


def test_the_cards_of_a_small_study_are_larger_and_all_in_sight(qtbot):
    qtbot.addWidget(wall := Wall())
    line_px = wall.fontMetrics().height()
    wall.resize(100 * line_px, 45 * line_px)
    wall.show()
    widths_px = []
    for count in (300, 20, 6):
        wall.show_survey(Survey(problems={f"{number}.csv": "Cut short." for number in range(count)}), False)
        widths_px.append(wall.plot_rect(0).width())
        assert wall.viewport().rect().contains(wall.plot_rect(count - 1).toRect()) == (count < 300)
    assert widths_px == sorted(set(widths_px))
