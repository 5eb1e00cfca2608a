"""What the page gives to each of its tabs and actions."""

from __future__ import annotations

from collections.abc import Callable

from PySide6.QtCore import QObject, Signal
from PySide6.QtWidgets import QWidget

from bcgview.core.errors import Cancelled, UserError
from bcgview.gui.common.widgets import tell
from bcgview.study.study import Study


class StudyContext(QObject):
    changed = Signal()
    """The study or its projects have changed. Whoever changes them emits it; the page then reads its rows again."""
    said = Signal(str)
    """For the page's notice bar."""
    open_requested = Signal(str, object)
    """A recording's name, and the path of one of its projects or None for the user's own."""

    def __init__(self, study: Study, rater: Callable[[], str], widget: QWidget) -> None:
        super().__init__(widget)
        self.study, self.widget, self._rater = study, widget, rater
        self.selected: list[str] = []
        """The recordings that are selected in the list."""

    @property
    def rater(self) -> str:
        return self._rater()

    def attempt(self, work: Callable[[], object]) -> None:
        try:
            work()
        except Cancelled:
            pass
        except UserError as error:
            tell(self.widget, "Study", str(error))
