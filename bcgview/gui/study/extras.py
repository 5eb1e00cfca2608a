"""The page's tabs beside the list of recordings, and the further entries of its menu."""

from __future__ import annotations

from collections.abc import Callable

from PySide6.QtWidgets import QWidget

from bcgview.gui.study.context import StudyContext

TABS: dict[str, Callable[[StudyContext], QWidget]] = {}
"""By title. Each is made when it is first shown."""

ACTIONS: dict[str, Callable[[StudyContext], object]] = {}
"""By title. They may raise UserError or Cancelled."""
