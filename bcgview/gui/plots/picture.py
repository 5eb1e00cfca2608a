"""Saving any view as a picture."""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import Path

from PySide6.QtCore import QBuffer, QPoint, Qt
from PySide6.QtWidgets import QFileDialog, QMenu, QWidget

from bcgview.core.errors import UserError
from bcgview.gui.common.widgets import confirm_overwriting, tell
from bcgview.io.atomic import replacing
from bcgview.io.guard import Guard, RefusalError

_TITLE = "Save as picture"
_last_folder = [Path.home()]


def offer_picture(plot: QWidget, view: QWidget | None = None) -> QMenu:
    """Give a plot the context menu that saves it, or the wider `view` that it is part of."""
    plot.setContextMenuPolicy(Qt.ContextMenuPolicy.CustomContextMenu)
    menu = QMenu(plot)
    menu.addAction(f"{_TITLE}…", lambda: save_picture(view or plot))

    def pop_up(point: QPoint) -> None:
        menu.popup(plot.mapToGlobal(point))

    plot.customContextMenuRequested.connect(pop_up)
    return menu


def save_picture(view: QWidget) -> Path | None:
    """Ask for a name, and write the view as it is on the screen."""
    png = QBuffer()
    view.grab().save(png, "PNG")
    try:
        if path := ask_where(view, _TITLE, view.accessibleName() or "View", ["png"]):
            with replacing(path) as file:
                file.write(png.data().data())
    except UserError as error:
        tell(view, _TITLE, str(error))
        return None
    return path


def ask_where(parent: QWidget, title: str, stem: str, formats: Sequence[str]) -> Path | None:
    """A path that may be written, ending in one of the formats; None if the user thought better. Raises UserError."""
    filters = {f"{each.upper()} files (*.{each})": each for each in formats}
    suggested, options = _last_folder[0] / f"{stem}.{formats[0]}", QFileDialog.Option.DontConfirmOverwrite
    name, chosen = QFileDialog.getSaveFileName(parent, title, str(suggested), ";;".join(filters), options=options)
    if not name:
        return None
    path = Path(name if Path(name).suffix[1:].lower() in formats else f"{name}.{filters.get(chosen, formats[0])}")
    try:
        # Each picture shows something else, so even our own is not replaced unasked.
        Guard("a picture", {path: lambda _: False}).check()
    except RefusalError as refusal:
        if not confirm_overwriting(parent, title, refusal):
            return None
    _last_folder[0] = path.parent
    return path
