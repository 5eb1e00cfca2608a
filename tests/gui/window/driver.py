"""Drives the real window with keys and clicks, as a person would."""

import time

import numpy as np
from PySide6.QtCore import QPoint, Qt, QTimer
from PySide6.QtGui import QColor, QKeySequence
from PySide6.QtTest import QTest
from PySide6.QtWidgets import QApplication, QDialogButtonBox, QListWidget, QMessageBox, QProgressDialog

from bcgview.core.labels import Run
from bcgview.core.merges import adopt_run
from bcgview.gui.common.preferences import Preferences
from bcgview.gui.common.refresher import Refresher
from bcgview.gui.shell.main_window import MainWindow
from bcgview.gui.shell.opening import Given
from bcgview.io.formats.edf.writer import write_edf
from bcgview.io.project import locations
from bcgview.io.sources import Source


def save_with_beats(path, recording, tracks):
    """A recording and its project, as they are once the detectors have run."""
    write_edf(path, recording)
    with locations.create_project(Source.of(path))[0] as project:
        for track, (detector, channel) in {"J": ("auto", "BCG"), "R": ("ecg", "ECG")}.items():
            beats = tracks[track].changed(confidence=0.95, author=detector, origin=0)
            run = Run(detector, "1", track, 0.0, recording.duration_s, beats, channels=(channel,))
            project.commit(adopt_run(project.labels, run), "setup")
        locations.remember_project(project)
    return path


class Driver:
    def __init__(self, size=(1366, 768)):
        self.window = MainWindow(Preferences(rater="AB", theme="light"))
        self.window.showNormal()
        self.window.resize(*size)
        self.window.show_start_page()
        self.asked = []
        self._answers = []
        self._answerer = QTimer(interval=10)
        self._answerer.timeout.connect(self._answer_dialog)
        self._answerer.start()

    @property
    def workspace(self):
        return self.window.workspace

    @property
    def canvas(self):
        return self.workspace.canvas

    @property
    def labels(self):
        return self.workspace.document.labels

    def times(self, track="J"):
        return self.labels.beats(track).time_s

    def open(self, *paths, given=Given()):  # noqa: B008
        self.window.attempt(lambda: self.window.files.open(paths, given))
        if self.window.is_open:
            self.wait_until(lambda: self.workspace.panels_shown is not None and self._is_filtered())
            self.focus_traces()

    def close(self):
        self._answerer.stop()
        self.window.close()
        self.window.deleteLater()

    def focus_traces(self):
        self.window.activateWindow()
        self.canvas.setFocus()
        self.wait_until(self.canvas.hasFocus)

    def press(self, *keys):
        for key in keys:
            if not self.window.isActiveWindow():
                self.focus_traces()
            combination = QKeySequence(key)[0]
            QTest.keyClick(self.window.focusWidget(), combination.key(), combination.keyboardModifiers())
            QApplication.processEvents()

    def at(self, time_s, channel="BCG"):
        """The point on a trace at a time."""
        view = next(view for view in self.workspace.display.views if view.channel.name == channel)
        return self.canvas.point_on_trace(view, time_s).toPoint()

    def in_span_row(self, time_s):
        return QPoint(round(self.canvas.x_of(time_s)), 8)

    def point(self, where):
        QTest.mouseMove(self.canvas.viewport(), where + QPoint(0, 1))
        QTest.mouseMove(self.canvas.viewport(), where)

    def click(self, where):
        QTest.mouseClick(self.canvas.viewport(), Qt.MouseButton.LeftButton, pos=where)

    def double_click(self, where):
        self.click(where)
        QTest.mouseDClick(self.canvas.viewport(), Qt.MouseButton.LeftButton, pos=where)
        QTest.mouseRelease(self.canvas.viewport(), Qt.MouseButton.LeftButton, pos=where)

    def drag(self, start, end):
        QTest.mousePress(self.canvas.viewport(), Qt.MouseButton.LeftButton, pos=start)
        for step in ((start + end) / 2, end):
            QTest.mouseMove(self.canvas.viewport(), step)
        QTest.mouseRelease(self.canvas.viewport(), Qt.MouseButton.LeftButton, pos=end)

    def pixels(self, colour, around=None, reach=9, tolerance=24):
        """How many pixels of the drawn traces, or of a square of them, have about this colour."""
        image = self.canvas.grab().toImage()
        rgb = np.frombuffer(image.constBits(), np.uint8).reshape(image.height(), -1, 4)[..., 2::-1].astype(int)
        if around is not None:
            x, y = around.x(), around.y()
            rgb = rgb[max(y - reach, 0) : y + reach + 1, max(x - reach, 0) : x + reach + 1]
        return int((np.abs(rgb - QColor(colour).getRgb()[:3]).max(axis=-1) <= tolerance).sum())

    def will_answer(self, *answers):
        """For each coming dialog: a button's text, or a function that is given the dialog."""
        self._answers += answers

    def wait_until(self, condition, timeout_s=60):
        deadline_s = time.monotonic() + timeout_s
        while time.monotonic() < deadline_s:
            if condition():
                return
            QTest.qWait(5)
            time.sleep(0.005)  # qWait holds the GIL, which would starve the background work.
        raise AssertionError("timed out")

    def wait_until_idle(self):
        """No view has a result still to come from the background."""
        self.wait_until(lambda: all(each.is_idle for each in self.window.findChildren(Refresher)))

    def _is_filtered(self):
        display = self.workspace.display
        return all(view.band_hz == display.wanted_band_hz(view) for view in display.visible)

    def _answer_dialog(self):
        dialog = QApplication.activeModalWidget()
        if dialog is None or isinstance(dialog, QProgressDialog) or dialog.property("answered"):
            return
        dialog.setProperty("answered", True)
        self.asked.append(dialog.text() if isinstance(dialog, QMessageBox) else dialog.windowTitle())
        try:
            assert self._answers, f"unexpected dialog: {self.asked[-1]}"
            answer = self._answers.pop(0)
            if callable(answer):
                answer(dialog)
            else:
                next(button for button in dialog.buttons() if button.text().replace("&", "") == answer).click()
            assert not dialog.isVisible(), f"still open after its answer: {self.asked[-1]}"
        finally:
            if dialog.isVisible():
                dialog.reject()


def picking(name, offered=None):
    """An answer that clicks a project in the list, and Open. What was listed goes into `offered`."""

    def answer(dialog):
        choices = dialog.findChild(QListWidget)
        items = [choices.item(row) for row in range(choices.count())]
        if offered is not None:
            offered.extend(item.text() for item in items)
        item = next(item for item in items if item.text().startswith(f"{name}\n"))
        QTest.mouseClick(choices.viewport(), Qt.MouseButton.LeftButton, pos=choices.visualItemRect(item).center())
        dialog.findChild(QDialogButtonBox).button(QDialogButtonBox.StandardButton.Open).click()

    return answer


def typing(text):
    """An answer that types into a dialog and presses Return."""

    def answer(dialog):
        dialog.activateWindow()
        QTest.qWait(20)
        QTest.keyClicks(dialog.focusWidget(), text)
        QTest.keyClick(dialog.focusWidget(), Qt.Key.Key_Return)

    return answer
