"""The dialogs that commands open. The large ones are imported when wanted, to keep the window's start quick."""

from __future__ import annotations

from PySide6.QtWidgets import QDialog, QDialogButtonBox, QInputDialog, QPlainTextEdit, QVBoxLayout, QWidget

from bcgview import __version__
from bcgview.core.errors import UserError
from bcgview.core.progress import Progress
from bcgview.core.timetext import parse_time
from bcgview.gui.common.widgets import ask, tell, wait_for
from bcgview.gui.shell.files import Files
from bcgview.gui.shell.frame import Frame
from bcgview.gui.shell.pages import Page
from bcgview.gui.shell.workspace import Workspace
from bcgview.log import log_path
from bcgview.paths import resource_path

DISCLAIMER = "BCGView is a research tool, not a medical device. Do not use it for diagnosis or treatment."
_MANUAL_PAGES = {
    Page.TRACES: "labelling",
    Page.NIGHT: "night-review",
    Page.CLUSTERS: "whole-night",
    Page.AVERAGE: "waves",
    Page.SLEEP: "sleep",
}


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


def ask_rater(window: Frame, files: Files) -> None:
    question = "The name or initials to record with each of your edits:"
    name, accepted = QInputDialog.getText(window, "Rater", question, text=window.preferences.rater)
    if accepted and name.strip() not in ("", window.preferences.rater) and files.studies.leave_project():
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


def show_about(window: Frame) -> None:
    title, licences = "About BCGView", resource_path("third-party-licences.txt")
    about = f"BCGView {__version__}, under the MIT licence.\n\n{DISCLAIMER}\n\nErrors are logged in {log_path()}."
    if not licences.is_file():  # Only the installed app carries other people's libraries.
        tell(window, title, about)
    elif ask(window, title, about, ["Close", "Third-party licences"], cancel=False) == "Third-party licences":
        _show_text(window, "Third-party licences", licences.read_text(encoding="utf-8", errors="replace"))


def align_clocks(workspace: Workspace) -> None:
    from bcgview.gui.dialogs.align_dialog import ask_alignment

    workspace.detection.require_finished()
    ask_alignment(workspace, workspace.document)


def analyse_folder(window: Frame, files: Files) -> None:
    from bcgview.gui.dialogs.batch_dialog import show_batch_dialog

    show_batch_dialog(window, lambda path: window.attempt(lambda: files.open([path])))


def write_report(workspace: Workspace) -> None:
    from bcgview.gui.panels.findings.report_dialog import ask_report

    workspace.detection.require_finished()
    ask_report(workspace, workspace.document)


def teach(workspace: Workspace) -> None:
    from bcgview.gui.dialogs.learn.teach_dialog import ask_teaching

    workspace.detection.require_finished()
    workspace.run_detector(ask_teaching(workspace, workspace.document.recording, workspace.document.labels))


def export_training_data(window: Frame) -> None:
    from bcgview.gui.dialogs.learn.steps import show_training_export

    show_training_export(window, window.workspace.document if window.is_open else None)


def train(window: Frame) -> None:
    from bcgview.gui.dialogs.learn.steps import show_training

    show_training(window, window.workspace.document if window.is_open else None)


def show_manual(window: Frame, is_live: bool, has_study: bool) -> None:
    """At the page on what is in view."""
    from bcgview.gui.common.manual import show_manual

    if is_live:
        page = "rig"
    elif window.is_open:
        page = _MANUAL_PAGES[Page(window.workspace.pages.tabs.currentIndex())]
    else:
        page = "study" if has_study else "start"
    show_manual(window, page)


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
