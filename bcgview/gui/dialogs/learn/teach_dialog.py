"""Teach `auto` the open recording's bed, see the gain, and detect with it."""

from __future__ import annotations

from functools import partial
from itertools import count

from PySide6.QtWidgets import QLineEdit, QPushButton, QWidget

from bcgview.core.labels import Labels
from bcgview.core.progress import Progress
from bcgview.core.recording import Recording
from bcgview.gui.common.job_dialog import JobDialog
from bcgview.gui.common.widgets import ask, child, set_message
from bcgview.gui.dialogs.learn.train_dialog import show_models
from bcgview.learn.profiles.lessons import ABOUT_A_MINUTE_S, Lesson, check_enough, described, lesson_in
from bcgview.learn.profiles.teaching import Taught, profile_guard, teach
from bcgview.plugin.model_card import user_model_paths
from bcgview.workflow.detecting import DetectionChoice


def ask_teaching(parent: QWidget | None, recording: Recording, labels: Labels) -> DetectionChoice | None:
    """The detection with the new profile, if the user wants it now."""
    dialog = TeachDialog(parent, recording, labels)
    return DetectionChoice(dialog.saved_name) if dialog.show_once() else None


class TeachDialog(JobDialog):
    def __init__(self, parent: QWidget | None, recording: Recording, labels: Labels) -> None:
        super().__init__(parent, "teach_dialog")
        self.resize(680, 360)
        self.saved_name = ""
        self._lessons: list[Lesson] = []
        self._detect = child(self, QPushButton, "detect")
        self._on_click(detect=self.accept, open_folder=lambda: show_models(self))
        for button in (self._start, self._detect):
            button.setEnabled(False)
        taken, name = {path.stem for path in user_model_paths()}, child(self, QLineEdit, "name")
        name.setText(next(each for number in count(1) if (each := f"bed-{number}") not in taken))
        name.selectAll()
        name.setFocus()

        def find(progress: Progress) -> Lesson:
            lesson = lesson_in(recording, labels)
            check_enough([lesson])
            return lesson

        self._load_anew("Looking for true beats", find, self._show_lesson, self._show_lack)

    def _show_lesson(self, lesson: Lesson) -> None:
        self._lessons = [lesson]
        advice = " A minute or more would teach it better." * (lesson.duration_s < ABOUT_A_MINUTE_S)
        set_message(self._label("lesson"), f"{described(self._lessons)}, on {', '.join(lesson.channels)}.{advice}")
        self._show_running()

    def _show_lack(self, text: str) -> None:
        set_message(self._label("lesson"), "Nothing yet.")
        set_message(self._label("result"), text, "danger")

    def _begin(self) -> None:
        name = "-".join(self._typed("name").split())
        child(self, QLineEdit, "name").setText(name)
        replaces = profile_guard(name)[0].exists()
        if replaces and not ask(self, self.windowTitle(), f"There is a profile called {name} already.", ["Replace it"]):
            return
        self._detect.setEnabled(False)
        set_message(self._label("result"), "")
        self._run("Teaching", partial(teach, self._lessons, name, force=replaces), partial(self._show_taught, name))
        self._say("Learning, and testing on beats held back…", "muted")

    def _show_taught(self, name: str, taught: Taught) -> None:
        self.saved_name = name
        set_message(self._label("result"), "\n\n".join([taught.figures, taught.learnt, *taught.notes]))
        self._say(f"{name} is saved, and listed under Detect ▸ Run a detector.", "good")
        self._detect.setEnabled(True)
        self._detect.setDefault(True)
        self._detect.setFocus()
