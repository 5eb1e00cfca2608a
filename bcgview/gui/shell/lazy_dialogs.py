"""Opening the dialogs whose imports are too heavy for the window's start."""

from __future__ import annotations

from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from bcgview.gui.shell.main_window import MainWindow
    from bcgview.gui.shell.workspace import Workspace


def align_clocks(workspace: Workspace) -> None:
    from bcgview.gui.dialogs.align_dialog import ask_alignment

    workspace.detection.require_finished()
    ask_alignment(workspace, workspace.document)


def analyse_folder(window: MainWindow) -> None:
    from bcgview.gui.dialogs.batch_dialog import show_batch_dialog

    show_batch_dialog(window, lambda path: window.attempt(lambda: window.files.open([path])))


def write_report(workspace: Workspace) -> None:
    from bcgview.gui.panels.findings.report_dialog import ask_report

    workspace.detection.require_finished()
    ask_report(workspace, workspace.document)


def export_training_data(window: MainWindow) -> None:
    from bcgview.gui.dialogs.learn.export_dialog import show_training_export

    show_training_export(window, window.workspace.document if window.is_open else None)


def train(window: MainWindow) -> None:
    from bcgview.gui.dialogs.learn.train_dialog import show_training

    show_training(window, window.workspace.document if window.is_open else None)
