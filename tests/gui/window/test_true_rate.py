"""Correcting a logger's rate in the window, on simulated beats."""

from dataclasses import replace

import numpy as np
import pytest
from PySide6.QtCore import QPoint, Qt
from PySide6.QtTest import QTest
from PySide6.QtWidgets import QCheckBox, QDialogButtonBox

from bcgview.core.labels import Run
from bcgview.core.merges import adopt_run
from bcgview.core.recording import Role
from bcgview.io.project import locations
from bcgview.io.settings import ImportSettings
from bcgview.io.sources import Source


def test_the_labels_follow_the_rate_and_undo_takes_both_back(empty_app, tmp_path, truth):
    app, bcg, path = empty_app, truth.recording.channel("BCG"), tmp_path / "log.txt"
    np.savetxt(path, bcg.samples, "%.4f", header="BCG", comments="")
    stated_fs, j_s = 1.02 * bcg.fs, truth.j_beats.time_s
    with locations.create_project(Source.of(path, ImportSettings(stated_fs, roles={"BCG": Role.BCG})))[0] as project:
        run = Run("auto", "1", "J", 0, 120 / 1.02, truth.j_beats.changed(time_s=j_s / 1.02), channels=("BCG",))
        project.commit(adopt_run(project.labels, run), "setup")
        strap = replace(run, detector="strap", track="R", beats=truth.r_beats, channels=(), id="strap", end_s=120)
        project.commit(adopt_run(project.labels, strap), "setup")
        locations.remember_project(project)
    app.open(path)

    def correct(dialog):
        box = dialog.findChild(QCheckBox, "correct_rate")
        app.wait_until(box.isVisible)
        assert not box.isChecked()
        QTest.mouseClick(box, Qt.MouseButton.LeftButton, pos=QPoint(8, box.height() // 2))
        dialog.findChild(QDialogButtonBox).button(QDialogButtonBox.StandardButton.Ok).click()

    def expect(fs):
        app.wait_until(lambda: app.window.is_open and abs(app.workspace.viewport.duration_s * fs / bcg.fs - 120) < 0.1)
        shown_fs = app.workspace.document.recording.channel("BCG").fs
        assert shown_fs == pytest.approx(fs, rel=3e-4)
        assert app.times() * shown_fs == pytest.approx(j_s * bcg.fs, abs=0.01)

    app.will_answer(correct)
    app.window.menus.actions["align"].trigger()
    expect(bcg.fs)
    assert np.median(app.times() - app.times("R")) == pytest.approx(0.2, abs=0.02)
    app.window.menus.actions["undo"].trigger()
    expect(stated_fs)
    app.window.menus.actions["redo"].trigger()
    expect(bcg.fs)
    app.window.attempt(app.window.files.close_project)
    app.open(path)
    expect(bcg.fs)
