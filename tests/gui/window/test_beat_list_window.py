import numpy as np

from bcgview.core.findings import FindingKind


def test_a_list_of_simulated_beats_opens_by_itself_and_its_af_opens_at_the_onset(empty_app, tmp_path):
    app, steady_ms = empty_app, 1000 + 30 * np.sin(np.arange(125) * 1.5)
    intervals_ms = np.r_[steady_ms, np.random.default_rng(0).uniform(450, 1100, 150), steady_ms]
    np.savetxt(tmp_path / "strap.csv", intervals_ms, "%d", header="rr_ms", comments="")
    app.open(tmp_path / "strap.csv", given=None)
    assert len(app.times("R")) == 401
    app.press("Ctrl+2")
    table = app.workspace.panels.findings.table
    app.wait_until(lambda: app.workspace.panels.findings.findings)
    table.setFocus()
    app.press("Home")
    viewport = app.workspace.viewport
    assert table.current.kind is FindingKind.AF
    assert viewport.start_s < 125 < viewport.centre_s
