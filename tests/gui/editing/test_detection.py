import numpy as np
import pytest
from PySide6.QtCore import Qt
from PySide6.QtWidgets import QWidget

from bcgview.core import beat_edits
from bcgview.core.beats import Beats
from bcgview.core.clock import Clock
from bcgview.core.labels import NO_BEATS, Change, Run, TrackChange
from bcgview.core.merges import set_clock
from bcgview.core.recording import Channel, Recording, Role
from bcgview.core.stretches import inside
from bcgview.gui.dialogs.detect_failure import FailureDialog
from bcgview.gui.editing.detection import Detection
from bcgview.gui.editing.document import Document
from bcgview.gui.editing.viewport import Viewport
from bcgview.io.project import Project
from bcgview.plugin.runner import RunResult
from bcgview.workflow.detecting import DetectionChoice
from tests.plugin.conftest import add_detector, add_file  # noqa: F401


def test_an_author_mends_one_fault_after_another_and_runs_again_with_enter(qtbot, add_detector):  # noqa: F811
    qtbot.addWidget(window := QWidget())
    document = Document(Recording((Channel("BCG", Role.BCG, 10, np.zeros(100)),)), Project.in_memory(), "Ada")
    detection = Detection(document, Viewport(10), False, window)

    def failure():
        qtbot.waitUntil(lambda: not detection.is_running, timeout=60_000)
        (dialog,) = (each for each in window.findChildren(FailureDialog) if each.isVisible())
        return dialog

    add_detector("mine", "return (")
    detection.run(DetectionChoice("mine", (), {}, None, None, adopt=False))
    assert "SyntaxError" in failure().message.text()
    add_detector("mine", "print('<b>so far')\n1 / 0")
    qtbot.keyClick(failure(), Qt.Key.Key_Return)
    assert failure().details.toPlainText().startswith("<b>so far\nTraceback")
    add_detector("mine", "return Detection([1, 2])")
    with qtbot.waitSignal(detection.finished, timeout=60_000):
        qtbot.keyClick(failure(), Qt.Key.Key_Return)
    assert [len(run.beats) for run in document.labels.runs.values()] == [2]


@pytest.fixture
def bench(qtbot, monkeypatch):
    """A beat each second on both tracks, and a detector that obeys corrections as `auto` does."""
    every_second = Beats.at(np.arange(1.0, 10))

    def obedient(name, recording, *, labels, **options):
        track = "R" if name == "ecg" else "J"
        found_s = every_second.time_s[~inside(labels.deleted(track), every_second.time_s)]
        beats = Beats.at(np.union1d(found_s, labels.confirmed(track).time_s), author=name)
        return RunResult(Run(name, "1", track, 0.0, 10.0, beats, channels=("BCG",)))

    monkeypatch.setattr("bcgview.plugin.runner.run_detector", obedient)
    document = Document(Recording((Channel("BCG", Role.BCG, 10, np.zeros(100)),)), Project.in_memory(), "Ada")
    document.commit(Change("Begin", tuple(TrackChange(track, NO_BEATS, every_second.shifted(0.01)) for track in "JR")))
    detection = Detection(document, Viewport(10), False)

    def detect(name="auto", meanwhile=lambda: None):
        with qtbot.waitSignal(detection.finished, timeout=10_000):
            detection.run(DetectionChoice(name, (), {}, None, (0, 10), adopt=True))
            meanwhile()

    return document, detect


@pytest.mark.parametrize(
    "correct",
    [
        lambda labels: beat_edits.delete_beats(labels, "J", labels.beats("J").nearest(2), "Ada"),
        lambda labels: beat_edits.delete_range(labels, "J", 3.5, 6.5, "Ada"),
        lambda labels: beat_edits.add_beat(labels, "J", 2.5, "Ada"),
    ],
    ids=["deletion", "deletion around an earlier one", "addition"],
)
def test_a_correction_undone_while_a_detector_runs_leaves_no_trace_in_its_result(bench, correct):
    document, detect = bench
    document.commit(beat_edits.delete_beats(document.labels, "J", document.labels.beats("J").nearest(5), "Ada"))
    document.commit(correct(document.labels))
    detect(meanwhile=document.undo)
    assert document.labels.beats("J").time_s.tolist() == [1, 2, 3, 4, 6, 7, 8, 9]


@pytest.mark.parametrize(("name", "first_s"), [("auto", (1, 1.51)), ("ecg", (1.01, 1.5))])
def test_an_undone_alignment_can_be_redone_after_a_detection(bench, name, first_s):
    document, detect = bench
    document.commit(set_clock(document.labels, Clock(0.5)))
    document.commit(beat_edits.add_beat(document.labels, "R", 3.05, "Ada"))
    document.undo()
    document.undo()
    detect(name)
    assert document.redo().clock == (Clock(), Clock(0.5))
    assert tuple(document.labels.beats(track).time_s[0] for track in "JR") == first_s
    (run,) = document.labels.runs.values()
    assert run.beats.time_s[0] == document.labels.beats(run.track).time_s[0]
    document.redo()
    assert document.labels.confirmed("R").time_s.tolist() == [3.05]
