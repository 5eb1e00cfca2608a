import numpy as np
import pytest
from PySide6.QtCore import QPointF, Qt

from bcgview.core.beats import J_TRACK, R_TRACK, BeatType
from bcgview.core.labels import Labels
from bcgview.gui.common.theme import LIGHT
from bcgview.gui.review.clusters_view import ClustersView
from tests.reviewing import detected, night, spoilt

LEFT, Key = Qt.MouseButton.LeftButton, Qt.Key


@pytest.fixture
def app(qtbot, show_page):
    """Some early J-peaks sit on the K wave."""
    right = detected(ecg=True)
    true_s = right.beats(J_TRACK).between(0, 120).time_s[::2]
    app = show_page(ClustersView, spoilt(right, true_s, true_s + 0.08))
    app.right, app.wrong_s = right, true_s + 0.08

    def press(*keys):
        for key in keys:
            qtbot.keyClick(app.page.focusWidget(), key)
            qtbot.waitUntil(lambda: app.page.live.is_current, timeout=20_000)

    app.press = press
    press(Key.Key_Home)
    return app


def test_a_group_is_deleted_in_one_undoable_step(app):
    before = app.document.labels
    app.press(Key.Key_Right, Key.Key_D)
    gone_s = np.setdiff1d(before.beats(J_TRACK).time_s, app.document.labels.beats(J_TRACK).time_s)
    assert np.array_equal(gone_s, app.wrong_s)
    app.document.undo()
    assert app.document.labels == before


def test_accepting_moves_on_and_the_card_says_so(app, pixels_of):
    size = len(app.page.current)
    assert not len(pixels_of(app.page.cards, LIGHT.good)[0])
    app.press(Key.Key_K)
    assert app.document.labels.is_confirmed(J_TRACK).sum() == size
    assert app.page.cards.selected_rows.tolist() == [1]
    assert len(pixels_of(app.page.cards, LIGHT.good)[0])


@pytest.mark.parametrize("by_mouse", [False, True])
def test_the_landmark_of_a_group_moves_to_another_wave(qtbot, app, by_mouse):
    app.press(Key.Key_Right, Key.Key_M)
    assert "First click" in app.page.hint.text()
    if by_mouse:
        qtbot.mouseClick(app.page.plot.viewport(), LEFT, pos=app.page.plot.box.point_of(-75).toPoint())
    else:
        app.press(Key.Key_Q)
    assert app.page.focusWidget() is app.page.cards
    app.press(Key.Key_M)
    np.testing.assert_allclose(app.document.labels.beats(J_TRACK).time_s, app.right.beats(J_TRACK).time_s, atol=0.008)


def test_strays_are_picked_out_of_an_opened_group(qtbot, app):
    clustering = app.page.live.clustering
    oddest_s = clustering.beats.time_s[clustering.clusters[0].members[:3]]
    app.press(Key.Key_Return)
    qtbot.keyClick(app.page.cards, Key.Key_Right, Qt.KeyboardModifier.ShiftModifier)
    app.press(Key.Key_U)
    beats = app.document.labels.beats(J_TRACK)
    assert set(beats.time_s[beats.type == BeatType.UNCERTAIN]) == set(oddest_s[:2])
    app.press(Key.Key_Return)
    assert app.visits == [oddest_s[2]]
    app.press(Key.Key_Escape)
    assert app.page.opened is None
    with qtbot.waitSignal(app.page.leave_requested):
        app.press(Key.Key_Escape)


def test_a_box_picks_the_beats_that_pass_through_it(app, drag):
    plot, clustering = app.page.plot, app.page.live.clustering
    members = clustering.clusters[0].members
    heights = clustering.shapes[members, np.abs(clustering.offsets_s).argmin()]
    level = np.percentile(heights, 95)
    drag(plot, QPointF(plot.box.point_of(-4).x(), 2), plot.box.point_of(4, level))
    assert len(app.page.cards.selected_rows) == pytest.approx(0.05 * len(members), rel=0.3)
    assert heights[app.page.cards.selected_rows].min() > level - 0.02


def test_each_card_draws_its_own_group_and_follows_an_inversion(app, pixels_of):
    cards, clustering = app.page.cards, app.page.live.clustering

    def mean_at_mark(row):
        """As a share of the card's height, from its top."""
        card, (rows, columns) = cards.visualRect(cards.model().index(row)), pixels_of(cards, LIGHT.text, within=60)
        x = card.left() + 9 + (card.width() - 18) * np.interp(0, clustering.offsets_s[[0, -1]], (0, 1))
        shares = (rows[np.abs(columns - x) < 3] - card.top()) / card.height()
        return np.median(shares[(shares > 0.12) & (shares < 0.85)])

    assert mean_at_mark(0) < 0.4 < 0.55 < mean_at_mark(1)  # The second group is marked on its K wave.
    app.display.toggle_inverted(app.page.live.view)
    assert mean_at_mark(1) < 0.4 < 0.55 < mean_at_mark(0)


def test_the_cards_and_the_plot_are_saved_as_pictures(app, saved_picture, pixels_of):
    for view in (app.page.cards, app.page.plot):
        assert len(pixels_of(saved_picture(view), LIGHT.j_peak)[0]) > 200


def test_the_mark_keeps_its_name_in_sight(qtbot, app, pixels_of):
    for size, key in (((1366, 620), Key.Key_Right), ((1100, 450), Key.Key_Left), ((1366, 700), Key.Key_Return)):
        app.page.resize(*size)
        app.display.toggle_inverted(app.page.live.view)
        app.press(key)
        qtbot.wait(20)
        rows, _ = pixels_of(app.page.plot, LIGHT.muted, within=3)
        assert np.count_nonzero(np.bincount(rows[rows < 40]) > 5) >= app.page.plot.line_px


def test_the_pvcs_of_the_ecg_are_typed_with_one_key(qtbot, app):
    app.press(Key.Key_Return, Key.Key_End)
    qtbot.keyClick(app.page.channel_box, Key.Key_Down)
    app.press(Key.Key_Home, Key.Key_Right)
    assert "% early" in app.page.title.text()
    app.press(Key.Key_V)
    assert np.array_equal(app.document.labels.beats(R_TRACK).type, night().r_beats.type)


def test_without_beats_it_says_so_and_keys_do_nothing(qtbot, show_page):
    app = show_page(ClustersView, Labels())
    qtbot.waitUntil(lambda: "no J-peaks yet" in app.page.summary.text())
    for key in (Key.Key_K, Key.Key_D, Key.Key_Q, Key.Key_M, Key.Key_Return, Key.Key_T):
        qtbot.keyClick(app.page.cards, key)
    assert app.document.labels == Labels()
    assert not app.visits
