"""The checks that drive the window. Each goes on from where the last left off."""

from __future__ import annotations

from pathlib import Path

import numpy as np
from PySide6.QtGui import QColor, QImage
from PySide6.QtWidgets import QWidget

from bcgview.core.beats import J_TRACK, R_TRACK, BeatType
from bcgview.gui.common.icons import app_icon
from bcgview.gui.common.manual import show_manual
from bcgview.gui.common.manual_text import PAGES
from bcgview.gui.common.preferences import Preferences
from bcgview.gui.common.tasks import Task
from bcgview.gui.common.theme import themes
from bcgview.gui.common.widgets import load_form
from bcgview.gui.editing.document import Document
from bcgview.gui.shell.main_window import MainWindow
from bcgview.gui.shell.self_test.checks import pause, require, require_whole_pdf, wait_until
from bcgview.paths import bundled_dir

_LEAST_PIXELS = 100
_COLOUR_TOLERANCE = 24


def _pixels_of(picture: QImage, colour: str) -> int:
    picture = picture.convertToFormat(QImage.Format.Format_RGBA8888)
    rgb = np.frombuffer(picture.constBits(), np.uint8).reshape(-1, 4)[:, :3].astype(int)
    wanted = QColor(colour)
    return int((np.abs(rgb - (wanted.red(), wanted.green(), wanted.blue())).max(axis=1) < _COLOUR_TOLERANCE).sum())


class WindowChecks:
    def __init__(self, folder: Path) -> None:
        self._folder = folder
        self.window = MainWindow(Preferences(rater="self-test", theme="light"))

    @property
    def document(self) -> Document:
        return self.window.workspace.document

    def open_demo(self) -> str:
        self.window.showNormal()
        self.window.resize(1366, 768)
        self.window.files.open_demo()
        wait_until(lambda: not self.window.workspace.detection.is_expected, "the demo's beats")
        j_peaks, r_peaks = (len(self.document.labels.beats(track)) for track in (J_TRACK, R_TRACK))
        seen = f"{j_peaks:,} J-peaks and {r_peaks:,} R-peaks"
        require(0 < 0.8 * r_peaks < j_peaks < 1.05 * r_peaks, f"found {seen}, which should be about as many")
        return seen

    def draw(self) -> str:
        self.window.workspace.navigator.go_to(60.0)
        self._settle()
        self.window.grab().save(str(self._folder / "window.png"))
        picture, theme = self.window.workspace.canvas.grab().toImage(), themes.current
        for name, colour in {"BCG": theme.bcg, "ECG": theme.ecg, "J-peaks": theme.j_peak}.items():
            require(_pixels_of(picture, colour) >= _LEAST_PIXELS, f"the picture lacks the {name}")
        require(not app_icon().pixmap(32).isNull(), "the icon could not be drawn")
        return "the BCG, the ECG and the beats are in the picture"

    def show_everything(self) -> str:
        """A fault in any of these reaches the runner as an unexpected error."""
        pages = ("night", "clusters", "average", "sleep", "traces")
        views = (*pages, "vitals", "findings", "agreement", "runs", "raters")
        for name in views:
            self._command(name)
            self._settle()
        forms = [path.stem for path in bundled_dir("ui").glob("*.ui")]
        for name in forms:
            load_form(name, QWidget())
        for name in PAGES:
            manual = show_manual(self.window, name)
            require(manual.browser.toPlainText().strip(), f"the manual's page {name} is empty")
        manual.close()
        return f"{len(views)} views, {len(forms)} forms and {len(PAGES)} pages of the manual"

    def edit_and_reopen(self) -> str:
        workspace = self.window.workspace
        wrong_s, odd_s = self.document.labels.beats(J_TRACK).between(60.0, 70.0).time_s[:2]
        for time_s, command in ((wrong_s, "delete"), (odd_s, BeatType.PVC.label), (odd_s, "review")):
            workspace.pages.visit(float(time_s), J_TRACK)
            self._command(command)
        path = self.document.project.path
        self.window.files.close_project()
        self.window.files.open([path])
        self._settle()
        beats = self.document.labels.beats(J_TRACK).between(wrong_s, odd_s + 0.1)
        require(beats.type.tolist() == [BeatType.PVC], "the edits were not there after reopening")
        return "a deleted beat and a retyped one were kept"

    def write_report(self) -> str:
        from bcgview.gui.panels.findings.report_dialog import ReportDialog

        dialog, path = ReportDialog(self.window, self.document), self._folder / "report.pdf"
        dialog.notes.setPlainText("Accents: é, ß, Ω.")
        dialog.show()
        try:
            dialog.save_as(path)
            self._settle()
            require(dialog.preview.pages, "its preview has no page")
        finally:
            dialog.reject()
        require_whole_pdf(path.read_bytes())
        return f"{len(dialog.preview.pages)} pages"

    def _command(self, name: str) -> None:
        self.window.menus.actions[name].trigger()

    def _settle(self) -> None:
        pause(300)
        wait_until(lambda: not Task.any_running(), "the background work")
        pause()
