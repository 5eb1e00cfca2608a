from dataclasses import replace

import numpy as np
import pytest
from PySide6.QtCore import QPoint, Qt
from PySide6.QtGui import QImage
from PySide6.QtWidgets import QFileDialog

from bcgview.gui.plots.signal import DrawableSignal


def heights(app):
    app.wait_until(lambda: app.workspace.panels.vitals.is_up_to_date)  # The trends' lanes come a moment later.
    return {lane.view.channel.name: lane.rect.height() for lane in app.canvas.lanes if lane.view}


def border_under_ecg(app):
    heights(app)
    return QPoint(400, int(app.canvas.lanes[1].rect.bottom()))


def test_a_border_is_dragged_kept_and_reset(app):
    before, labels, path = heights(app), app.labels, app.workspace.document.project.path
    app.point(border := border_under_ecg(app))
    assert app.canvas.viewport().cursor().shape() == Qt.CursorShape.SplitVCursor
    app.drag(border, border + QPoint(0, 60))
    dragged = heights(app)
    assert dragged["ECG"] == pytest.approx(before["ECG"] + 60, abs=1)
    assert dragged["BCG"] < before["BCG"]
    assert app.labels is labels
    assert app.workspace.viewport.selected_range is None
    app.window.files.close_project()
    app.open(path)
    assert heights(app)["ECG"] > 1.1 * heights(app)["BCG"]
    app.double_click(border_under_ecg(app))
    assert heights(app)["ECG"] / heights(app)["BCG"] == pytest.approx(before["ECG"] / before["BCG"], abs=0.02)


@pytest.mark.parametrize("by_px", [-2000, 2000])
def test_no_lane_can_be_dragged_away(app, by_px):
    app.drag(border_under_ecg(app), border_under_ecg(app) + QPoint(0, by_px))
    assert min(heights(app).values()) == pytest.approx(2 * app.canvas.line_px, abs=1)
    assert app.canvas.lanes[-1].rect.bottom() == app.canvas.height()


@pytest.mark.parametrize(("times", "is_held"), [(2, True), (30, False)])
def test_the_ecg_lane_holds_a_tall_beat_but_not_an_artefact(truth, times, is_held):
    ecg = truth.recording.channel("ECG")
    samples, peak = np.array(ecg.samples), round(truth.r_beats.time_s[4] * ecg.fs)
    samples[peak - 15 : peak + 15] *= -times
    middle, height = DrawableSignal(replace(ecg, samples=samples)).value_range(0, 10, holds_tall_beats=True)
    assert (samples.min() > middle - height / 2) == is_held


def test_every_view_is_saved_as_it_is_seen(app, tmp_path, monkeypatch):
    for name in ("traces", "night", "clusters"):
        app.window.menus.actions[name].trigger()
        monkeypatch.setattr(QFileDialog, "getSaveFileName", lambda *_, name=name, **__: (str(tmp_path / name), ""))
        seen = app.workspace.pages.view_in_sight.grab().toImage()
        app.window.menus.actions["picture"].trigger()
        assert QImage(str(tmp_path / f"{name}.png")).convertToFormat(seen.format()) == seen


def test_a_picture_replaces_a_file_only_when_told_to(app, tmp_path, monkeypatch):
    (path := tmp_path / "figure.png").write_bytes(b"someone's figure")
    monkeypatch.setattr(QFileDialog, "getSaveFileName", lambda *_, **__: (str(path), ""))
    app.will_answer("Keep", "Overwrite")
    save = next(each for each in app.canvas.menu.actions() if "picture" in each.text())
    save.trigger()
    assert path.read_bytes() == b"someone's figure"
    save.trigger()
    assert QImage(str(path)).size() == app.canvas.size()
