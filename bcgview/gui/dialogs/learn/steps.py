"""From labels to a model: which dialog opens, and which follows. Neither dialog knows the other."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from pathlib import Path
from weakref import ref

from PySide6.QtWidgets import QWidget

from bcgview.gui.common.manual import show_manual
from bcgview.gui.common.widgets import ask, show_modeless
from bcgview.gui.dialogs.learn.train_dialog import TITLE, TrainDialog, show_models
from bcgview.gui.dialogs.learn.training_set_dialog import TrainingSetDialog
from bcgview.gui.editing.document import Document
from bcgview.learn.training import job


def show_training_export(parent: QWidget, document: Document | None, study: Path | None = None) -> None:
    if folder := _ask_training_set(parent, document, study):
        show_training(parent, document, folder)


def show_training(parent: QWidget, document: Document | None, training_set: Path | None = None) -> None:
    if problem := job.missing_libraries():
        ways: dict[str, Callable[[], object]] = {
            "Show the steps": partial(show_manual, parent, "training"),
            "Export training data…": partial(_ask_training_set, parent, document),
            "Show my models": partial(show_models, parent),
        }
        if answer := ask(parent, TITLE, problem.replace(". ", ".\n\n", 1), list(ways)):
            ways[answer]()
        return
    # The dialog may outlive the open recording, and must not keep it in memory.
    held = ref(document) if document else lambda: None
    show_modeless(parent, TrainDialog).offer(lambda over: _ask_training_set(over, held()), training_set)


def _ask_training_set(parent: QWidget, document: Document | None, study: Path | None = None) -> Path | None:
    """The exported folder, if the user wants to train on it now."""
    dialog = TrainingSetDialog(parent, document, study)
    return dialog.exported if dialog.show_once() else None
