"""The detect dialog's dealings with the plugin folder: reading it, watching it, and telling what is wrong in it."""

from __future__ import annotations

from PySide6.QtCore import QObject, Qt, QTimer, Signal
from PySide6.QtWidgets import QPlainTextEdit, QPushButton, QWidget

from bcgview.core.errors import UserError
from bcgview.gui.common.manual import show_manual
from bcgview.gui.common.tasks import Task
from bcgview.gui.common.theme import themes
from bcgview.gui.common.widgets import child, plain_tooltip, show_folder
from bcgview.plugin.catalog import Catalog, forget_plugins, load_catalog
from bcgview.plugin.sources import stamp, user_plugin_dir, user_sources

_WATCH_EVERY_MS = 700
_LINES_FOR_A_PROBLEM = 2
_MOST_LINES = 6


class _Relay(QObject):
    """Carries partial catalogs from the loading thread. It has no parent, so it outlives a closed dialog."""

    arrived = Signal(object)


class PluginFinder(QObject):
    found = Signal(Catalog)
    busy_changed = Signal()
    told = Signal(str, str)
    """A message and its tone."""

    def __init__(self, dialog: QWidget) -> None:
        super().__init__(dialog)
        self._task: Task | None = None
        self._seen: object = None
        self._problems = child(dialog, QPlainTextEdit, "problems")
        self._problems.setStyleSheet(f"color: {themes.current.danger};")
        self._problems.hide()
        self._reload = child(dialog, QPushButton, "reload")
        self._reload.clicked.connect(self._look_afresh)
        folder = child(dialog, QPushButton, "open_folder")
        folder.setToolTip(plain_tooltip(str(user_plugin_dir())))
        folder.clicked.connect(self._open_folder)
        child(dialog, QPushButton, "how_to").clicked.connect(lambda: show_manual(dialog, "plugins"))
        self._timer = QTimer(self, interval=_WATCH_EVERY_MS)
        self._timer.timeout.connect(self._look_if_changed)
        self._timer.start()

    @property
    def is_busy(self) -> bool:
        return bool(self._task and self._task.is_running)

    def look(self) -> None:
        self._seen = _folder_stamp()
        relay = self._relay = _Relay()
        # Only the first time: afterwards a partial list would take the user's own plugins away for a moment.
        if self._task is None:
            relay.arrived.connect(self._show, Qt.ConnectionType.QueuedConnection)
        self._task = Task(lambda progress: load_catalog(progress, relay.arrived.emit), self, "Looking for plugins")
        self._task.succeeded.connect(self._show)
        self._task.failed.connect(self._warn)
        self._task.ended.connect(self._show_busy)
        self._task.start()
        self._show_busy()

    def stop(self) -> None:
        self._timer.stop()
        if self._task:
            self._task.cancel()

    def _look_afresh(self) -> None:
        forget_plugins()
        self.look()

    def _look_if_changed(self) -> None:
        if not self.is_busy and _folder_stamp() != self._seen:
            self.look()

    def _show(self, catalog: Catalog) -> None:
        lines = min(_LINES_FOR_A_PROBLEM * len(catalog.problems), _MOST_LINES)
        self._problems.setFixedHeight(lines * self._problems.fontMetrics().lineSpacing() + 14)
        self._problems.setPlainText("\n".join(catalog.problems))
        self._problems.setVisible(bool(catalog.problems))
        self.found.emit(catalog)

    def _show_busy(self) -> None:
        self._reload.setEnabled(not self.is_busy)
        self.busy_changed.emit()

    def _warn(self, text: str) -> None:
        self.told.emit(text, "danger")

    def _open_folder(self) -> None:
        folder = user_plugin_dir()
        try:
            show_folder(folder)
        except UserError as error:
            self._warn(str(error))
        else:
            self.told.emit(f"A plugin that you save in {folder} appears in the list.", "muted")


def _folder_stamp() -> object:
    return [stamp(source) for source in user_sources()]
