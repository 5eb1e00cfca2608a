"""What the dialogs that are built from a Designer form share."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

from PySide6.QtWidgets import QDialog, QDialogButtonBox, QFileDialog, QLabel, QLineEdit, QPushButton, QWidget

from bcgview.core.progress import Progress
from bcgview.gui.common.tasks import Task
from bcgview.gui.common.widgets import child, load_form, set_message


class FormDialog(QDialog):
    def __init__(self, parent: QWidget | None, form: str) -> None:
        super().__init__(parent)
        load_form(form, self)
        self._loading: Task | None = None

    @property
    def is_loading(self) -> bool:
        return self._loading is not None and self._loading.is_running

    def show_once(self) -> bool:
        """Whether it was accepted. Its parts can be read until the event loop goes on."""
        accepted = bool(self.exec())
        self.deleteLater()
        return accepted

    def done(self, result: int) -> None:
        self._stop_loading()
        super().done(result)

    def _load_anew(
        self, title: str, work: Callable[[Progress], Any], shown: Callable[[Any], None], failed: Callable[[str], None]
    ) -> Task:
        """Background work for what the dialog shows. The next takes its place, and closing stops it."""
        self._stop_loading()
        self._loading = Task(work, self, title)
        self._loading.succeeded.connect(shown)
        self._loading.failed.connect(failed)
        return self._loading.start()

    def _stop_loading(self) -> None:
        if self._loading:
            self._loading.cancel()

    def _ok_button(self, verb: str = "") -> QPushButton:
        """Connects the form's OK and Cancel."""
        buttons = child(self, QDialogButtonBox, "buttons")
        buttons.accepted.connect(self.accept)
        buttons.rejected.connect(self.reject)
        button = buttons.button(QDialogButtonBox.StandardButton.Ok)
        button.setText(verb or button.text())
        button.setDefault(True)
        return button

    def _on_click(self, **actions: Callable[[], object]) -> None:
        for name, action in actions.items():
            child(self, QPushButton, name).clicked.connect(action)

    def _label(self, name: str) -> QLabel:
        return child(self, QLabel, name)

    def _typed(self, name: str) -> str:
        return child(self, QLineEdit, name).text().strip()

    def _browse_folder(self, field: QLineEdit, start: str, title: str = "Choose a folder") -> None:
        if folder := QFileDialog.getExistingDirectory(self, title, start):
            field.setText(folder)

    def _warn(self, text: str) -> None:
        self._say(text, "danger")

    def _say(self, text: str, tone: str) -> None:
        set_message(self._label("message"), text, tone)
