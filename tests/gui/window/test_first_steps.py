import numpy as np
from PySide6.QtWidgets import QLabel

from bcgview.gui.shell.opening import Given


def test_a_newcomer_is_told_the_keys_what_was_loaded_and_where_the_beats_are(empty_app, tmp_path, truth):
    bcg, folder = truth.recording.channel("BCG"), tmp_path / "Ann_1526417507"
    folder.mkdir()
    np.savetxt(folder / "1526417507.csv", bcg.samples, "%.5f")
    (folder / "movementvalues.csv").write_text("".join(f"{1526417507 + s},{int(s < 12)}\n" for s in range(120)))
    said = []
    empty_app.window.attempt(lambda: empty_app.window.files.open([folder], Given(bcg.fs)))
    empty_app.workspace.told.connect(said.append)
    assert "? lists all keys" in empty_app.workspace.notices.text
    assert "loaded from movementvalues.csv" in empty_app.workspace.notices.text
    empty_app.wait_until(lambda: any("none on this page" in text for text in said))

    labels = empty_app.labels
    empty_app.window.files.close_project()
    empty_app.open(folder / "1526417507.csv")
    assert (empty_app.labels, empty_app.asked) == (labels, [])


def test_the_export_says_how_many_beats_nobody_reviewed(app):
    app.press("R")
    left, summaries = len(app.labels.beats("J").between(10, 120)), []

    def read(dialog):
        summaries.append(dialog.findChild(QLabel, "summary").text())
        dialog.reject()

    app.will_answer(read)
    app.press("Ctrl+E")
    assert f"J-peaks ({left} not reviewed)" in summaries[0]
