"""The window's answers to the questions of opening: it asks the person."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from pathlib import Path

from PySide6.QtWidgets import QDialog, QDialogButtonBox, QFileDialog, QListWidget, QVBoxLayout, QWidget

from bcgview.core.errors import Cancelled, UserError
from bcgview.core.progress import Progress
from bcgview.gui.common.widgets import ask, plain_label, wait_for
from bcgview.io.project import DamagedError
from bcgview.io.project.locations import Candidate, Tie
from bcgview.io.settings import ImportSettings
from bcgview.io.sources import Source
from bcgview.workflow.opening import Given, ResultT, User

__all__ = ["Given", "Person"]

_KEEP = "Keep the labels"
_FIND = "Find the original…"
_AFRESH = "Start a new project"


class Person(User):
    """Each question raises Cancelled if its dialog is."""

    def __init__(self, parent: QWidget) -> None:
        super().__init__()
        self._parent = parent

    def wait(self, title: str, work: Callable[[Progress], ResultT]) -> ResultT:
        return wait_for(self._parent, title, work)

    def choose_project(self, source: Source, found: Sequence[Candidate]) -> Candidate:
        dialog, choices = QDialog(self._parent), QListWidget()
        choices.setSpacing(3)
        dialog.setWindowTitle("Open recording")
        dialog.resize(640, 320)
        for each in found:
            place = "" if each.path.parent == source.path.parent else f"\nIn {each.path.parent}"
            choices.addItem(f"{each.path.name}\n{each.describe()}{place}")
        choices.setCurrentRow(0)
        buttons = QDialogButtonBox(QDialogButtonBox.StandardButton.Open | QDialogButtonBox.StandardButton.Cancel)
        buttons.accepted.connect(dialog.accept)
        buttons.rejected.connect(dialog.reject)
        choices.itemDoubleClicked.connect(dialog.accept)
        question = plain_label(f"{source.path.name} has {len(found)} projects. Which one is to be opened?", wrap=True)
        layout = QVBoxLayout(dialog)
        for widget in (question, choices, buttons):
            layout.addWidget(widget)
        accepted, chosen = dialog.exec(), found[choices.currentRow()]
        dialog.deleteLater()
        if not accepted:
            raise Cancelled
        return chosen

    def takes_over(self, source: Source, found: Candidate) -> bool:
        theirs = found.contents.sources[0].path  # If it is damaged, that comes first.
        if found.tie is Tie.COPY:
            question = f"{source.path.name} is a copy of {theirs}, which already has labels in {found.path}."
            return self._ask("Open recording", question, ["Open those labels", _AFRESH]) != _AFRESH
        question = f"{_changed_message(source.path)} The old project, {found.path.name}, is kept either way."
        return self._ask("Open recording", question, [_AFRESH, _KEEP]) != _AFRESH

    def settings(self, path: Path, initial: ImportSettings | None, problem: UserError | None = None) -> ImportSettings:
        from bcgview.gui.dialogs.import_dialog import ask_import_settings

        settings = ask_import_settings(self._parent, path, initial)
        if settings is None:
            raise Cancelled
        return settings

    def locate(self, project: Path, known: Source, found: Source | None) -> Path | None:
        gone = f"The recording {known.path} is no longer there. Your labels are safe; show where it is now."
        question, choices = (_changed_message(found.path), [_FIND, _KEEP]) if found else (gone, [_FIND])
        if self._ask("Open project", question, choices) == _KEEP:
            return None
        if not (name := QFileDialog.getOpenFileName(self._parent, f"Find {known.path.name}", str(project.parent))[0]):
            raise Cancelled
        return Path(name)

    def confirm_recovery(self, error: DamagedError, summary: str) -> None:
        question = f"{error.path.name} is damaged. {summary}\n\nThe damaged file is kept either way."
        self._ask("Open project", question, ["Recover"])

    def _ask(self, title: str, question: str, choices: Sequence[str]) -> str:
        if (answer := ask(self._parent, title, question, choices)) is None:
            raise Cancelled
        return answer


def _changed_message(path: Path) -> str:
    return (
        f"{path.name} is not the same as when it was labelled: its content has changed, so the labels may no longer "
        "sit on their waves."
    )
