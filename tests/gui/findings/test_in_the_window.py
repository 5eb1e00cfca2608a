import pytest

from bcgview.analysis.rhythm.finding import Verdict
from bcgview.analysis.rhythm.screening import adopt_screening
from bcgview.core.beats import BeatType
from tests.gui.window.driver import Driver, save_with_beats
from tests.rhythm_cases import night_screening, simulated_night


@pytest.fixture
def app(qtbot, tmp_path):
    truth, labels = simulated_night()
    app = Driver((1366, 740))
    app.open(save_with_beats(tmp_path / "night.edf", truth.recording, labels.tracks))
    app.workspace.document.commit(adopt_screening(app.labels, night_screening()))
    yield app
    app.close()


def test_a_stray_pointer_leaves_the_keys_with_the_findings_and_a_click_takes_them(app):
    panel = app.workspace.panels.findings
    app.press("Ctrl+2")
    app.wait_until(lambda: panel.findings)
    app.press("J")
    app.point(app.at(app.workspace.viewport.centre_s))
    app.press("D", "V")
    assert panel.findings[0].verdict is Verdict.PVC
    assert (app.labels.beats("J").type == BeatType.NORMAL).all()
    assert len(app.times()) == len(simulated_night()[1].beats("J"))
    app.press("Ctrl+Z")
    app.wait_until(lambda: panel.table.current == panel.findings[0])
    app.click(app.at(app.labels.beats("J").nearest(app.workspace.viewport.centre_s).time_s[0]))
    assert "with the traces" in panel.verdicts.keys_hint.text()
    app.press("V")
    assert (app.labels.beats("J").type == BeatType.PVC).sum() == 1


def test_the_queue_over_the_agreement_fits_a_small_screen(app):
    app.press("J", "Ctrl+3")
    app.wait_until(app.workspace.panels.agreement.view.isVisible)
    app.workspace.notices.add("A notice takes a line too.")
    app.wait_until(lambda: app.workspace.panels.agreement.is_up_to_date)
    assert app.window.minimumSizeHint().height() <= 700
