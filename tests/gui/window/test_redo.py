from bcgview.core.beats import BeatType


def test_an_edit_undone_while_a_detector_runs_can_still_be_redone(app):
    typed_s = app.times()[3]
    app.click(app.at(typed_s))
    app.press("V", "Ctrl+D", "Ctrl+Z")
    app.wait_until(lambda: len(app.labels.runs) == 3)
    detected = app.labels.beats("J")
    assert not (detected.type == BeatType.PVC).any()
    app.press("Ctrl+Shift+Z")
    beats = app.labels.beats("J")
    assert beats.time_s[beats.type == BeatType.PVC].tolist() == [typed_s]
    assert beats[4:] == detected[4:]
