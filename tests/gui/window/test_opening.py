import shutil

import numpy as np
import pytest
from PySide6.QtCore import QMimeData, QPointF, Qt, QUrl
from PySide6.QtGui import QDropEvent
from PySide6.QtTest import QTest
from PySide6.QtWidgets import QDialogButtonBox, QFileDialog, QLabel, QMessageBox

from bcgview.analysis.scoring import match_beats
from bcgview.core.beats import Origin
from bcgview.core.labels import Run
from bcgview.core.merges import adopt_run
from bcgview.core.recording import Recording, Role
from bcgview.gui.shell.opening import Given
from bcgview.io.formats.edf.writer import write_edf
from bcgview.io.project import Project, read_project_labels
from tests.editing import fill_disk
from tests.gui.window.driver import picking, typing


def project_of(path):
    return path.with_name(path.name + ".bcgproj")


def choosing(monkeypatch, path):
    for name in ("getOpenFileName", "getSaveFileName"):
        monkeypatch.setattr(QFileDialog, name, lambda *args, **options: (str(path), ""))


def accepting(app):
    def answer(dialog):
        button = dialog.findChild(QDialogButtonBox).button(QDialogButtonBox.StandardButton.Ok)
        app.wait_until(lambda: not dialog.is_loading)
        button.click()

    return answer


def wait_for_detection(app):
    app.wait_until(lambda: app.labels.runs and not app.workspace.detection.is_running)


def share_found(truth_s, found_s):
    return len(match_beats(truth_s, found_s, 0.03)[0]) / len(truth_s)


@pytest.fixture
def edited(app):
    app.press("Right", "D")
    labels = app.labels
    app.press("Ctrl+W")
    return labels


def test_the_demo_is_marked_as_simulated_and_detects_by_itself(empty_app):
    QTest.mouseClick(empty_app.window.start_page.demo_button, Qt.MouseButton.LeftButton)
    wait_for_detection(empty_app)
    assert "SIMULATED" in [label.text() for label in empty_app.workspace.findChildren(QLabel) if label.isVisible()]
    assert {run.detector for run in empty_app.labels.runs.values()} == {"auto", "ecg"}
    assert min(len(empty_app.times()), len(empty_app.times("R"))) > 1000


def test_detecting_again_in_a_range_keeps_corrections_and_the_rest(app, truth):
    before = app.times()
    app.click(app.at(before[3]))
    app.press("D", "Right", "V", "Ctrl+A", "Ctrl+D")
    app.wait_until(lambda: len(app.labels.runs) == 3)
    assert app.labels.beats("J").origin[3] == Origin.HUMAN
    assert share_found(np.delete(before, 3), app.times()) == 1
    assert len(app.times()) == len(before) - 1
    assert app.times()[20:].tolist() == before[21:].tolist()


def test_a_cancelled_detection_does_not_start_again_by_itself(empty_app, tmp_path, truth):
    write_edf(path := tmp_path / "new.edf", Recording(truth.recording.with_role(Role.BCG)))
    empty_app.window.attempt(lambda: empty_app.window.files.open([path], Given()))
    empty_app.wait_until(lambda: empty_app.workspace.detection.is_running)
    QTest.mouseClick(empty_app.window.status.cancel_button, Qt.MouseButton.LeftButton)
    empty_app.wait_until(empty_app.window.status.cancel_button.isHidden)
    empty_app.window.files.close_project()
    empty_app.open(path)
    assert not empty_app.workspace.detection.is_running
    assert not empty_app.labels.runs


def test_reopening_returns_to_the_same_place_with_undo_and_redo(app, night):
    before = app.labels
    app.press("PgDown", "-", "I", "Right", "D", "Right", "D")
    after = app.labels
    app.press("Ctrl+Z")
    page = app.workspace.viewport.start_s, app.workspace.viewport.width_s
    app.press("Ctrl+W")
    app.open(night)
    assert (app.workspace.viewport.start_s, app.workspace.viewport.width_s) == page
    assert app.workspace.display.first_of("J").inverted
    app.press("Ctrl+Shift+Z")
    assert app.labels == after
    app.press("Ctrl+Z", "Ctrl+Z")
    assert app.labels == before


def test_a_dropped_text_file_goes_through_the_import_dialog(empty_app, tmp_path, truth):
    samples = truth.recording.channel("BCG").samples
    table = np.column_stack([np.arange(len(samples)) / 250, samples])
    np.savetxt(path := tmp_path / "bed.csv", table, "%.5f", ",", header="time,piezo", comments="")
    data = QMimeData()
    data.setUrls([QUrl.fromLocalFile(path)])
    empty_app.will_answer(accepting(empty_app))
    action, button, keys = Qt.DropAction.CopyAction, Qt.MouseButton.LeftButton, Qt.KeyboardModifier.NoModifier
    empty_app.window.dropEvent(QDropEvent(QPointF(50, 50), action, data, button, keys))
    empty_app.wait_until(lambda: empty_app.window.is_open)
    wait_for_detection(empty_app)
    assert share_found(truth.j_beats.time_s, empty_app.times()) > 0.95
    assert empty_app.window.preferences.recent_files == [str(path)]


def test_the_ecg_can_come_from_a_second_file(empty_app, tmp_path, truth):
    for role in (Role.ECG, Role.BCG):
        write_edf(tmp_path / f"{role}.edf", Recording(truth.recording.with_role(role)))
    empty_app.will_answer(accepting(empty_app))
    empty_app.open(tmp_path / "ecg.edf", tmp_path / "bcg.edf")
    wait_for_detection(empty_app)
    empty_app.press("Ctrl+W")
    empty_app.open(project_of(tmp_path / "bcg.edf"))
    assert [view.channel.name for view in empty_app.workspace.display.visible] == ["ECG", "BCG"]
    assert share_found(truth.r_beats.time_s, empty_app.times("R")) > 0.98


def test_a_moved_recording_is_relinked(app, edited, night, tmp_path, monkeypatch):
    (tmp_path / "elsewhere").mkdir()
    choosing(monkeypatch, moved := night.rename(tmp_path / "elsewhere" / "renamed.edf"))
    app.will_answer("Find the original…")
    app.open(project_of(night))
    assert "no longer there" in app.asked[0]
    assert (app.labels, app.workspace.document.project.sources[0].path) == (edited, moved)


def test_a_copy_of_a_labelled_recording_offers_its_labels(app, edited, night, tmp_path):
    app.will_answer("Open those labels")
    app.open(shutil.copy(night, tmp_path / "copy.edf"))
    assert app.labels == edited


def test_a_changed_recording_is_noticed(app, edited, night):
    night.write_bytes(night.read_bytes()[:-2] + b"\0\1")
    app.will_answer("Cancel", "Keep the labels")
    app.open(project_of(night))
    assert not app.window.is_open
    app.open(project_of(night))
    assert all("content has changed" in question for question in app.asked)
    assert app.labels == edited


def test_a_project_open_elsewhere_is_refused(app, edited, night):
    app.will_answer("OK")
    with Project.open(project_of(night)):
        app.open(night)
    assert "already open in another" in app.asked[0]
    assert not app.window.is_open


def test_a_bad_file_leaves_the_open_recording_open(app, tmp_path):
    (tmp_path / "empty.edf").touch()
    labels = app.labels
    app.will_answer("OK")
    app.open(tmp_path / "empty.edf")
    assert "empty.edf" in app.asked[0]
    assert app.labels is labels


@pytest.mark.parametrize(("content", "reason"), [(b"", "It is empty"), (b"\x89PNG\r\n", "It is an image")])
def test_what_is_no_recording_gets_a_message_and_no_import_dialog(empty_app, tmp_path, content, reason):
    (path := tmp_path / "night.edf").write_bytes(content)
    empty_app.will_answer("OK")
    empty_app.open(path, given=None)
    assert [message.startswith(f"night.edf: {reason}") for message in empty_app.asked] == [True]


def test_the_import_dialog_gives_way_to_a_message_when_no_setting_could_help(empty_app, tmp_path):
    (path := tmp_path / "letter.txt").write_text("Dear all,\nthe bed is back.\n")

    def let_it_read(dialog):
        # The reading may be over before the import dialog is noticed.
        if isinstance(dialog, QMessageBox):
            dialog.accept()
        empty_app.wait_until(dialog.isHidden, 10)

    empty_app.will_answer(let_it_read, let_it_read)
    empty_app.open(path, given=None)
    assert empty_app.asked[-1].startswith("letter.txt: It ")


@pytest.mark.parametrize("on_another_computer", [False, True])
def test_a_wfdb_header_and_its_signal_file_are_one_recording(empty_app, tmp_path, user_home, on_another_computer):
    (header := tmp_path / "rec.hea").write_text("rec 1 250 5000\nrec.dat 16 200 16 0 0 0 0 ECG\n")
    (1000 * np.sin(np.arange(5000) / 40)).astype("<i2").tofile(signal := tmp_path / "rec.dat")
    empty_app.open(signal)
    empty_app.window.files.close_project()
    if on_another_computer:
        shutil.rmtree(user_home / "data" / "project-index")
    empty_app.open(header)
    assert (empty_app.asked, empty_app.workspace.document.project.path) == ([], project_of(signal))
    assert not any("now linked" in label.text() for label in empty_app.workspace.findChildren(QLabel))
    assert empty_app.window.preferences.recent_files == [str(header)]


def test_recent_lists_a_recording_once_and_a_second_raters_project_beside_it(app, night, tmp_path):
    app.workspace.document.project.save_copy(second := tmp_path / "second.bcgproj")
    for path in (second, project_of(night)):
        app.window.files.close_project()
        app.open(path)
    assert app.window.preferences.recent_files == [str(project_of(night)), str(second)]


def test_open_does_not_start_in_the_demos_folder(app, night, user_home, monkeypatch):
    folders = []
    monkeypatch.setattr(QFileDialog, "getOpenFileName", lambda *args: (folders.append(args[2]), ""))
    app.window.preferences.note_recent(user_home / "data" / "demo" / "Simulated demo.edf")
    app.press("Ctrl+O")
    assert folders == [str(night.parent)]


def test_on_a_full_disk_the_edit_is_made_in_another_place(app, tmp_path, monkeypatch):
    fill_disk(monkeypatch, app.workspace.document.project.path)
    choosing(monkeypatch, rescued := tmp_path / "other disk.bcgproj")
    app.will_answer("Try again", "Continue in another place…")
    app.press("P")
    assert len(app.asked) == 2
    assert "the disk is full" in app.asked[0]
    assert set(read_project_labels(rescued).beats("J").origin) == {Origin.FROM_ECG}


def test_a_second_rater_starts_without_the_first_ones_work(app, night, tmp_path, monkeypatch):
    app.press("Right", "V")
    first = app.labels
    choosing(monkeypatch, tmp_path / "second")
    app.will_answer(typing("CD"))
    app.window.menus.actions["second"].trigger()
    wait_for_detection(app)
    assert app.workspace.document.project.path == tmp_path / "second.bcgproj"
    assert not len(app.labels.confirmed("J"))
    assert read_project_labels(project_of(night)) == first
    app.press("Ctrl+W")
    app.will_answer(picking("second.bcgproj"))
    app.open(night)
    assert app.window.windowTitle().startswith("second")


def test_a_corrected_rate_replaces_the_beats_found_at_the_wrong_one(empty_app, tmp_path, truth):
    np.savetxt(path := tmp_path / "bed.csv", truth.recording.channel("BCG").samples, "%.5f")
    empty_app.window.attempt(lambda: empty_app.window.files.open([path], Given(fs=170)))
    empty_app.window.menus.actions["review"].trigger()
    assert not len(empty_app.labels.segments), "a page was reviewed before its beats had arrived"
    wait_for_detection(empty_app)

    def correct_the_rate(dialog):
        empty_app.wait_until(lambda: not dialog.is_loading)
        typing("250")(dialog)

    empty_app.will_answer(correct_the_rate)
    empty_app.window.menus.actions["channels"].trigger()
    wait_for_detection(empty_app)
    assert empty_app.times()[-1] < 120
    assert share_found(truth.j_beats.time_s, empty_app.times()) > 0.95


def test_imported_beats_are_not_replaced_unasked(app, truth):
    run = Run("earlier.csv", "", "J", 0.0, 120.0, truth.j_beats.changed(origin=Origin.IMPORTED, author="earlier.csv"))
    app.workspace.document.commit(adopt_run(app.labels, run))
    app.will_answer("Cancel")
    app.press("Ctrl+D")
    assert "came from earlier.csv" in app.asked[0]
    assert not app.workspace.detection.is_running
