import pytest
from PySide6.QtCore import Qt
from PySide6.QtGui import QColor

from bcgview.core.beat_edits import delete_range
from bcgview.core.clock import Clock
from bcgview.core.merges import set_clock
from bcgview.gui.common.theme import DARK, themes
from bcgview.gui.panels.agreement_panel import AgreementPanel


@pytest.fixture
def panel(desk):
    """With one beat missed between 80 and 90 s."""
    missed_s = desk.document.labels.beats("J").nearest(84).time_s[0]
    desk.document.commit(delete_range(desk.document.labels, "J", missed_s - 0.1, missed_s + 0.1, "Me"))
    return desk.show(AgreementPanel(desk.document, desk.viewport))


def row(panel, name):
    (item,) = panel.view.table.findItems(name, Qt.MatchFlag.MatchExactly)
    return item.text(1), item.text(2)


def lowest_point(chart):
    points = chart.picture.points[-1]
    return points.x[points.y.argmin()], points.y.min()


@pytest.mark.parametrize("plot", [0, 1, 2])
def test_clicking_the_outlier_of_each_plot_goes_to_the_missed_beat(panel, desk, qtbot, plot):
    plots = panel.view.plots
    qtbot.mouseClick(plots, Qt.MouseButton.LeftButton, pos=plots.tabRect(plot).center())
    desk.click(panel.view.chart, *lowest_point(panel.view.chart))
    assert (desk.viewport.start_s, desk.viewport.end_s) == (80, 90)


def test_the_statistics_follow_a_correction(panel, desk):
    assert row(panel, "Left out") == ("0", "2")
    assert float(row(panel, "MAE")[0]) > 0.3
    desk.document.undo()
    assert row(desk.settled(panel), "Coverage") == ("100 %", "100 %")
    assert float(row(panel, "MAE")[0]) < 0.1


def test_points_are_drawn_in_either_theme(panel, desk):
    chart = panel.view.chart
    x, y = lowest_point(chart)
    assert desk.colour_at(chart, x, y / 2) == QColor("white")
    assert desk.colour_at(chart, x, y).hue() == pytest.approx(QColor(themes.current.j_peak).hue(), abs=5)
    themes.apply(DARK)
    assert desk.colour_at(chart, x, y / 2) == QColor(DARK.paper)
    assert desk.colour_at(chart, x, y).blue() > 120


def test_it_says_what_is_missing_or_out_of_step(panel, desk):
    desk.document.commit(set_clock(desk.document.labels, Clock(0.4)))
    assert "align its clock" in desk.settled(panel).message.text()
    desk.document.commit(delete_range(desk.document.labels, "R", -1, 200, "Me"))
    assert "no R-peaks" in desk.settled(panel).message.text()
    assert not panel.view.isVisible()
