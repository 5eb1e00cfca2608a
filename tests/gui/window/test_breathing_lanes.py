import numpy as np
import pytest
from PySide6.QtCore import QPoint, Qt
from PySide6.QtTest import QTest

from bcgview.core.findings import FindingKind, Verdict
from bcgview.core.recording import Role, Sense
from bcgview.gui.common.theme import LIGHT
from bcgview.gui.dialogs.import_dialog import ImportDialog
from bcgview.io.formats.edf.writer import write_edf
from bcgview.io.readers import read_recording
from bcgview.simulate import simulate
from tests.breathing_cases import breaths, polysomnogram, swinging_beats_s, with_pauses
from tests.gui.window.driver import save_with_beats


def lane_named(app, name):
    return next((lane for lane in app.canvas.lanes if lane.name == name), None)


def spot(app, name, time_s, share=0.5):
    rect = lane_named(app, name).rect
    return QPoint(round(app.canvas.x_of(time_s)), round(rect.top() + share * rect.height()))


def test_a_pause_is_drawn_on_the_wave_and_judged_with_the_usual_keys(empty_app, tmp_path):
    app, truth = empty_app, simulate(60, seed=0)
    recording = with_pauses(truth.recording, [(22, 38)])
    app.open(save_with_beats(tmp_path / "night.edf", recording, {"J": truth.j_beats, "R": truth.r_beats}))
    panel = app.workspace.panels.findings
    app.press("Ctrl+2")
    app.wait_until(lambda: any(each.kind is FindingKind.BREATHING_PAUSE for each in panel.findings))
    app.wait_until_idle()
    app.press("J")
    assert (panel.table.current.kind, app.workspace.viewport.width_s) == (FindingKind.BREATHING_PAUSE, 60)
    app.wait_until_idle()
    wave = "Breathing wave"
    assert lane_named(app, wave).rect.height() > 80

    def is_ink(time_s, share):
        return app.pixels(LIGHT.good, spot(app, wave, time_s, share), 8 if share == 0.5 else 14, tolerance=90) > 0

    assert is_ink(30, 0.5)
    assert not any(is_ink(time_s, 0.75) for time_s in range(26, 35))
    assert any(is_ink(time_s, 0.75) for time_s in range(42, 50))
    assert app.pixels(LIGHT.danger, spot(app, wave, 30, 0.08), 30, 60) > 10
    app.press("X")
    app.wait_until(lambda: any(each.verdict is Verdict.REJECTED for each in panel.findings))
    app.wait_until(lambda: not len(app.workspace.overlays.breathing.pauses))
    assert app.pixels(LIGHT.danger, spot(app, wave, 30, 0.08), 30, 60) == 0


def test_a_polysomnograms_channels_are_shown_in_sync_on_a_long_page(empty_app, tmp_path):
    app = empty_app
    write_edf(tmp_path / "psg.edf", polysomnogram(400, swinging_beats_s(400), [(130, 160)]))
    app.open(tmp_path / "psg.edf")
    assert [view.channel.name for view in app.workspace.display.visible] == ["ECG", "Nasal pressure", "Thorax", "SpO2"]
    app.wait_until(lambda: (shown := app.workspace.overlays.breathing) and len(shown.pauses))
    app.press("9")
    assert app.workspace.viewport.width_s == 300
    app.workspace.viewport.show(0)
    assert lane_named(app, "Breathing wave") is None
    for name in ("channel Thorax", "channel Nasal pressure"):
        assert app.pixels(LIGHT.good, spot(app, name, 145, 0.72), 6, 90) == 0
        assert app.pixels(LIGHT.good, spot(app, name, 200, 0.72), 6, 90) > 0
    # A probe that is off writes 0, which is no desaturation.
    low, high = lane_named(app, "channel SpO2").box.viewRange()[1]
    assert (low, high) == pytest.approx((88, 102))


def test_the_import_dialog_makes_a_belt_of_any_channel(qtbot, tmp_path):
    columns = np.column_stack([np.arange(1500) / 25, *[breaths(60)] * 3])
    np.savetxt(path := tmp_path / "rig.csv", columns, "%.3f", ",", header="time_s,BCG,Aux,Resp", comments="")
    dialog = ImportDialog(None, path)
    qtbot.addWidget(dialog)
    dialog.show()
    qtbot.waitUntil(lambda: bool(dialog.channels.boxes), timeout=60_000)
    assert dialog.channels.boxes["Resp"].currentText() == "Effort"
    QTest.keyClick(dialog.channels.boxes["Aux"], Qt.Key.Key_F)
    QTest.keyClick(dialog.channels.boxes["Resp"], Qt.Key.Key_O)
    read = [(each.role, each.sense) for each in read_recording(path, dialog.settings).channels]
    assert read == [(Role.BCG, None), (Role.OTHER, Sense.FLOW), (Role.OTHER, None)]
