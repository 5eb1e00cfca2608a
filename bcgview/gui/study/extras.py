"""The page's tabs beside the list of recordings, and the further entries of its menu."""

from __future__ import annotations

from collections.abc import Callable

from PySide6.QtWidgets import QWidget

from bcgview.gui.study.context import StudyContext
from bcgview.gui.study.raters_tab import RatersTab
from bcgview.gui.study.trends import TrendsTab, save_table
from bcgview.gui.study.wall import WallTab
from bcgview.gui.study.waves import save_waves


def _export_training_set(context: StudyContext) -> None:
    from bcgview.gui.dialogs.learn.steps import show_training_export

    show_training_export(context.widget, None, context.study.folder)


TABS: dict[str, Callable[[StudyContext], QWidget]] = {
    "The same wave": WallTab,
    "Raters": RatersTab,
    "Trends": TrendsTab,
}
"""By title. Each is made when it is first shown."""

ACTIONS: dict[str, Callable[[StudyContext], object]] = {
    "Save the table for statistics…": save_table,
    "Save a row for each beat…": save_waves,
    "Export training data…": _export_training_set,
}
"""By title. They may raise UserError or Cancelled."""
