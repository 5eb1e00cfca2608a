from dataclasses import replace

from PySide6.QtWidgets import QLabel

from bcgview.core.recording import Role
from bcgview.io.formats.edf.writer import write_edf
from bcgview.io.project import locations
from bcgview.io.sources import Source


def says(widget, words):
    return any(words in label.text() for label in widget.findChildren(QLabel) if label.isVisible())


def test_the_night_says_how_to_start_a_cancelled_detection_again(empty_app, tmp_path, truth):
    app = empty_app
    write_edf(tmp_path / "night.edf", truth.recording)
    locations.create_project(Source.of(tmp_path / "night.edf"))[0].close()
    app.window.files.open([tmp_path / "night.edf.bcgproj"])
    app.wait_until(lambda: app.workspace.detection.is_running)
    app.workspace.detection.cancel()
    app.focus_traces()
    app.click(app.at(5.0, "ECG"))
    app.press("F3")
    night = app.workspace.pages.night
    assert says(night, "Detect again (Ctrl+D)")
    app.press("Ctrl+D")
    assert says(night, "still being detected")
    app.wait_until(lambda: len(app.times()) > 100)
    app.wait_until(lambda: says(night, "Click to see the traces"))


def test_without_a_bcg_no_page_asks_for_a_detector_and_the_ecg_is_screened(empty_app, tmp_path, truth):
    app = empty_app
    write_edf(tmp_path / "ecg.edf", replace(truth.recording, channels=tuple(truth.recording.with_role(Role.ECG))))
    app.open(tmp_path / "ecg.edf")
    app.wait_until(lambda: len(app.times("R")))
    app.press("Ctrl+3")
    app.wait_until(lambda: says(app.workspace, "no BCG channel"), timeout_s=10)
    app.press("F3")
    app.wait_until(lambda: says(app.workspace.pages.night, "Click to see the traces"))
    app.wait_until(lambda: app.workspace.document.night.burden.readable_s > 0.8 * truth.recording.duration_s)
