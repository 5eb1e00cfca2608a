from bcgview.analysis.rhythm.screening import stamp_of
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


def screened_by_looking(app):
    app.press("F3")
    app.wait_until(lambda: stamp_of(app.labels))
    app.press("F2")
    return app.labels


def test_a_screening_that_began_by_itself_is_undone_and_redone_with_the_edit_before_it(app, night):
    before, told = app.labels, []
    app.click(app.at(app.times()[3]))
    app.press("D")
    screened = screened_by_looking(app)
    app.window.files.close_project()
    app.open(night)
    app.workspace.told.connect(told.append)
    assert app.workspace.document.project.next_undo_and_redo()[0].startswith("Delete")
    app.press("Ctrl+Z")
    assert app.labels == before
    assert told[-1].startswith("Undone: Delete")
    app.press("Ctrl+Shift+Z")
    assert app.labels == screened
    assert app.workspace.document.project.next_undo_and_redo()[1] is None


def test_the_night_is_screened_again_after_an_undo_which_can_still_be_redone(app):
    count = len(app.times())
    for index in (3, 6):
        app.click(app.at(app.times()[index]))
        app.press("D")
    screened_by_looking(app)
    app.press("Ctrl+Z")
    assert stamp_of(screened_by_looking(app)).fits(app.labels)
    counts = [len(app.times())]
    for key in ("Ctrl+Z", "Ctrl+Shift+Z", "Ctrl+Shift+Z"):
        app.press(key)
        counts.append(len(app.times()))
    assert counts == [count - 1, count, count - 1, count - 2]
    assert stamp_of(app.labels)
