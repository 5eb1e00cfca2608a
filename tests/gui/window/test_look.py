import numpy as np
from PySide6.QtCore import QRect

from bcgview.gui.common.theme import LIGHT
from bcgview.gui.traces.lanes import TrendLane


def rate_lane(app):
    app.wait_until_idle()
    return next(lane for lane in app.canvas.lanes if isinstance(lane, TrendLane))


def test_a_rate_is_a_row_of_words_on_a_short_page_and_a_line_on_a_long_one(app):
    app.workspace.viewport.show(20, 10)
    short = rate_lane(app)
    assert short.is_readout
    short_px = short.rect.height()
    app.press("Z")
    assert not rate_lane(app).is_readout
    assert rate_lane(app).rect.height() > 1.5 * short_px


def test_the_cursors_time_cuts_no_label_of_the_axis(app):
    app.workspace.viewport.show(20, 10)
    app.wait_until_idle()
    tag, axis = app.canvas._time_tag, app.canvas.lanes[-1].rect
    label_x = round(app.canvas.x_of(app.canvas._axis.ticks_s(app.canvas._axis.step_s())[2]))

    def ink_left_of_the_tick():
        image = app.canvas.grab(QRect(label_x - 18, int(axis.top()) + 6, 14, int(axis.height()) - 7)).toImage()
        return len(np.unique(np.frombuffer(image.constBits(), np.uint32))) > 1

    app.workspace.time_cursor.pin(29.5, None)
    assert ink_left_of_the_tick()
    app.workspace.time_cursor.pin(app.canvas.time_at(label_x + tag.boundingRect().width() / 2), None)
    assert not ink_left_of_the_tick()
    assert app.pixels(LIGHT.accent) > 100


def test_a_few_clusters_share_all_the_room(app):
    app.press("F4")
    cards = app.workspace.pages.clusters.cards
    app.wait_until(cards.model().rowCount)
    last = cards.visualRect(cards.model().index(cards.model().rowCount() - 1))
    assert 0.9 * cards.viewport().height() < last.bottom() <= cards.viewport().height()
