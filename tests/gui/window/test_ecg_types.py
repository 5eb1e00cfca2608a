from bcgview.core.beats import BeatType
from bcgview.core.recording import Recording
from bcgview.gui.common.theme import LIGHT
from bcgview.io.formats.edf.writer import write_edf
from tests.gui.panels.measures.test_vitals_panel import groups
from tests.rhythm_cases import simulated_night


def test_a_pvc_shows_on_its_j_peak_and_is_called_normal_there(empty_app, tmp_path):
    app = empty_app
    channels = (each.cropped(200, 260).placed(0, each.fs) for each in simulated_night()[0].recording.channels)
    write_edf(tmp_path / "a.edf", Recording(tuple(channels)))
    app.open(tmp_path / "a.edf")
    document = app.workspace.document
    app.wait_until(lambda: len(app.times("R")) and len(app.times("J")) and not document.is_detecting)

    def pvcs_s(track):
        beats = getattr(document.night.vitals, track).typed_beats
        return beats.time_s[beats.type == BeatType.PVC].tolist()

    before_s, count = pvcs_s("j"), len(pvcs_s("r"))
    app.workspace.viewport.show(before_s[1] - 2, 5)
    app.wait_until(lambda: app.pixels(LIGHT.danger, app.at(before_s[1]), reach=30) > 0)
    app.click(app.at(before_s[1]))
    app.press("N")
    assert pvcs_s("j") == before_s[:1] + before_s[2:]
    assert len(pvcs_s("r")) == count - 1
    app.press("Ctrl+Z")
    assert pvcs_s("j") == before_s

    app.press("Ctrl+1")
    vitals = app.workspace.panels.vitals
    app.wait_until(lambda: vitals.is_up_to_date and groups(vitals))
    under_bcg, _, under_ecg, _ = groups(vitals)["Recording"]["PVC burden (%)"]
    assert under_bcg == ""
    assert under_ecg.endswith(f"{document.night.burden.pvc_percent:.1f}")
