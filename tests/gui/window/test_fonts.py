import os
import subprocess
import sys

import numpy as np
import pytest
from PySide6.QtTest import QTest
from PySide6.QtWidgets import QPushButton, QScrollArea, QWidget

from bcgview.analysis.rhythm.screening import adopt_screening
from bcgview.core.beats import J_TRACK
from bcgview.core.labels import Run
from bcgview.core.merges import record_run
from bcgview.core.recording import Channel, Role
from bcgview.gui.common.fonts import bundled_font
from bcgview.plugin.runner import RunResult
from tests.gui.window.driver import Driver, save_with_beats
from tests.rhythm_cases import night_screening, simulated_night


@pytest.fixture(params=[("DejaVuSans", 9), ("DejaVuSans", 13), ("DejaVuSansMono", 11), ("DejaVuSerif", 11)], ids=str)
def app(request, qapp, qtbot, tmp_path):
    usual = qapp.font()
    qapp.setFont(bundled_font(*request.param))
    truth, labels = simulated_night()
    app = Driver((1366, 740))
    app.open(save_with_beats(tmp_path / "night.edf", truth.recording, labels.tracks))
    app.workspace.document.commit(adopt_screening(app.labels, night_screening()))
    yield app
    app.close()
    qapp.setFont(usual)


def test_every_panel_fits_its_dock(app):
    panels = app.workspace.panels
    run = Run("x" * 40, "1", J_TRACK, 0.0, 10.0, app.labels.beats(J_TRACK).between(0, 10), channels=("BCG",))
    app.workspace.document.commit(record_run(run))
    panels.runs.run_finished(RunResult(run, [Channel("long name " * 5, Role.OTHER, 1, np.zeros(9))] * 4))
    for panel in map(panels.widget, range(panels.count())):
        app.workspace.show_panel(panel)
        QTest.qWait(300)
        assert panel.minimumSizeHint().width() <= panel.width()
        for area in filter(QWidget.isVisible, panel.findChildren(QScrollArea)):
            assert area.widget().width() <= area.viewport().width(), type(panel).__name__
        for button in filter(QWidget.isVisible, panel.findChildren(QPushButton)):
            assert button.width() >= button.minimumSizeHint().width(), button.text()
    assert app.window.width() == 1366
    assert panels.width() < 1366 / 2


@pytest.mark.skipif(sys.platform != "linux", reason="other systems always have fonts")
def test_a_computer_without_fonts_still_gets_letters(tmp_path):
    (tmp_path / "fonts.conf").write_text("<fontconfig/>")
    program = (
        "from PySide6.QtGui import QFontInfo; from bcgview.gui.shell.application import Application\n"
        "app = Application(); print(QFontInfo(app.font()).family())"
    )
    environment = os.environ | {"FONTCONFIG_FILE": str(tmp_path / "fonts.conf")}
    assert subprocess.check_output([sys.executable, "-c", program], env=environment, text=True) == "DejaVu Sans\n"
