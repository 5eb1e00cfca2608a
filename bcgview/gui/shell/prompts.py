"""Dialogs of one question, or one list."""

from __future__ import annotations

from typing import TYPE_CHECKING

from PySide6.QtWidgets import QDialog, QDialogButtonBox, QInputDialog, QPlainTextEdit, QVBoxLayout, QWidget

from bcgview import __version__
from bcgview.core.errors import UserError
from bcgview.core.progress import Progress
from bcgview.core.timetext import parse_time
from bcgview.gui.common.widgets import ask, tell, wait_for
from bcgview.log import log_path
from bcgview.paths import resource_path

if TYPE_CHECKING:
    from bcgview.gui.shell.main_window import MainWindow
    from bcgview.gui.shell.workspace import Workspace

DISCLAIMER = "BCGView is a research tool, not a medical device. Do not use it for diagnosis or treatment."


def ask_time(workspace: Workspace) -> None:
    viewport = workspace.viewport
    question = "Clock time (23:45 or 23:45:10):" if viewport.clock_start else "Elapsed time (90, 1:30 or 1:01:30):"
    text, accepted = QInputDialog.getText(workspace, "Go to", question, text=viewport.time_text(viewport.centre_s))
    if accepted:
        time_s = parse_time(text, viewport.clock_start)
        if time_s > viewport.duration_s:
            first, last = viewport.time_text(0), viewport.time_text(viewport.duration_s)
            raise UserError(f"{text.strip()} is outside the recording, which runs from {first} to {last}.")
        workspace.navigator.go_to(time_s)


def ask_rater(window: MainWindow) -> None:
    question = "The name or initials to record with each of your edits:"
    name, accepted = QInputDialog.getText(window, "Rater", question, text=window.preferences.rater)
    if accepted:
        window.set_rater(name)


def say_where_saved(workspace: Workspace) -> None:
    workspace.notices.add(f"Each edit is saved as you make it, in {workspace.document.project.path}.")


def show_history(workspace: Workspace) -> None:
    prefixes = {"do": "", "undo": "Undo: ", "redo": "Redo: "}
    entries, viewport = workspace.document.project.history()[::-1], workspace.viewport

    def describe(progress: Progress) -> list[str]:
        lines = []
        for index, entry in enumerate(entries):
            progress(index / len(entries))
            place = " to ".join(dict.fromkeys(viewport.time_text(edge_s) for edge_s in entry.extent_s() or ()))
            what = prefixes[entry.action] + entry.description + f", at {place}" * bool(place)
            lines.append(f"{entry.at.astimezone():%Y-%m-%d %H:%M:%S}\t{entry.author}\t{what}")
        return lines

    lines = wait_for(workspace, "Reading the history", describe)
    _show_text(workspace, "History, newest first", "\n".join(lines) or "Nothing has been edited yet.")


def show_about(window: MainWindow) -> None:
    title, licences = "About BCGView", resource_path("third-party-licences.txt")
    about = f"BCGView {__version__}, under the MIT licence.\n\n{DISCLAIMER}\n\nErrors are logged in {log_path()}."
    if not licences.is_file():  # Only the installed app carries other people's libraries.
        tell(window, title, about)
    elif ask(window, title, about, ["Close", "Third-party licences"], cancel=False) == "Third-party licences":
        _show_text(window, "Third-party licences", licences.read_text(encoding="utf-8", errors="replace"))


def _show_text(parent: QWidget, title: str, text: str) -> None:
    dialog = QDialog(parent)
    dialog.setWindowTitle(title)
    dialog.resize(760, 480)
    buttons = QDialogButtonBox(QDialogButtonBox.StandardButton.Close)
    buttons.rejected.connect(dialog.reject)
    layout = QVBoxLayout(dialog)
    layout.addWidget(QPlainTextEdit(text, readOnly=True, tabChangesFocus=True))
    layout.addWidget(buttons)
    dialog.exec()
    dialog.deleteLater()
