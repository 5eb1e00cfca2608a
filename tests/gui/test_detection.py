import numpy as np
from PySide6.QtCore import Qt
from PySide6.QtWidgets import QWidget

from bcgview.core.recording import Channel, Recording, Role
from bcgview.gui.detection import Detection
from bcgview.gui.dialogs.detect_dialog import DetectionChoice
from bcgview.gui.dialogs.detect_failure import FailureDialog
from bcgview.gui.document import Document
from bcgview.gui.viewport import Viewport
from bcgview.io.project import Project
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
