"""Small pieces that the dialogs and panels share. None of them reads a user's text as markup."""

from __future__ import annotations

import html
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, TypeVar

from PySide6.QtCore import QEventLoop, Qt, QTimer, QUrl
from PySide6.QtGui import QDesktopServices
from PySide6.QtWidgets import QDialog, QLabel, QMessageBox, QProgressBar, QProgressDialog, QVBoxLayout, QWidget

from bcgview.core.errors import Cancelled, UserError
from bcgview.core.progress import Progress
from bcgview.gui.common.tasks import Task
from bcgview.paths import bundled_dir

if TYPE_CHECKING:
    from bcgview.io.guard import RefusalError

WidgetT = TypeVar("WidgetT", bound=QWidget)
DialogT = TypeVar("DialogT", bound=QDialog)
ResultT = TypeVar("ResultT")


def plain_label(text: str = "", tone: str = "", wrap: bool = False) -> QLabel:
    """`tone` is one of the style sheet's: muted, good, warning, danger, heading, title or badge."""
    label = QLabel()
    label.setTextFormat(Qt.TextFormat.PlainText)
    label.setText(text)
    label.setWordWrap(wrap)
    label.setProperty("tone", tone)
    return label


def set_tone(label: QWidget, tone: str) -> None:
    label.setProperty("tone", tone)
    label.style().polish(label)


def set_message(label: QLabel, text: str, tone: str = "") -> None:
    label.setText(text)
    if label.property("tone") != tone:
        set_tone(label, tone)


def plain_tooltip(text: str) -> str:
    """Qt guesses whether a tooltip is markup; this leaves it nothing to guess."""
    return f"<qt>{html.escape(text).replace(chr(10), '<br>')}</qt>"


def load_form(name: str, into: QWidget) -> None:
    """Fill a dialog or page with the Designer form ui/NAME.ui. Find its parts with `child`."""
    from PySide6.QtUiTools import QUiLoader

    form = QUiLoader().load(str(bundled_dir("ui") / f"{name}.ui"), into)
    for label in form.findChildren(QLabel):
        label.setTextFormat(Qt.TextFormat.PlainText)
    layout = QVBoxLayout(into)
    layout.setContentsMargins(0, 0, 0, 0)
    layout.addWidget(form)
    into.setWindowTitle(form.windowTitle())


def child(parent: QWidget, kind: type[WidgetT], name: str) -> WidgetT:
    found = parent.findChild(kind, name)
    if found is None:
        raise LookupError(f"the form has no {kind.__name__} named {name}")
    return found


def show_modeless(parent: QWidget, kind: type[DialogT]) -> DialogT:
    """For long work, so that one can go on correcting meanwhile. A second call raises the open dialog."""
    dialog = parent.findChild(kind) or kind(parent)
    dialog.show()
    dialog.raise_()
    dialog.activateWindow()
    return dialog


def show_folder(folder: Path) -> None:
    """In the file manager, made first if need be. Raises UserError."""
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise UserError(f"{folder} could not be made: {error.strerror}. Check your rights to it.") from None
    QDesktopServices.openUrl(QUrl.fromLocalFile(folder))


def ask(parent: QWidget | None, title: str, message: str, choices: Sequence[str], cancel: bool = True) -> str | None:
    """The chosen button's text, or None for Cancel. The first choice is the default; without `cancel`, for Esc too."""
    box = _message_box(parent, title, message)
    buttons = [box.addButton(choice, QMessageBox.ButtonRole.AcceptRole) for choice in choices]
    box.setEscapeButton(box.addButton(QMessageBox.StandardButton.Cancel) if cancel else buttons[0])
    box.setDefaultButton(buttons[0])
    box.exec()
    chosen = next((text for text, button in zip(choices, buttons, strict=True) if button is box.clickedButton()), None)
    box.deleteLater()
    return chosen


def confirm_overwriting(parent: QWidget | None, title: str, refusal: RefusalError) -> bool:
    """The window's `--force`. It is not offered for a recording or a project, and Enter keeps the files."""
    if not refusal.may_be_confirmed():
        raise UserError(f"{refusal.findings()} Choose another name or folder.")
    return ask(parent, title, refusal.findings(), ["Keep", "Overwrite"], cancel=False) == "Overwrite"


def tell(parent: QWidget | None, title: str, message: str) -> None:
    box = _message_box(parent, title, message)
    box.exec()
    box.deleteLater()


def wait_for(parent: QWidget, title: str, work: Callable[[Progress], ResultT]) -> ResultT:
    """Do long work in the background behind a modal progress dialog. Raises UserError or Cancelled."""
    dialog = QProgressDialog(parent)
    dialog.setLabel(plain_label(title))
    dialog.setBar(QProgressBar(textVisible=False))
    dialog.setWindowTitle("BCGView")
    dialog.setRange(0, 1001)
    dialog.setWindowModality(Qt.WindowModality.WindowModal)
    results: list[ResultT] = []
    errors: list[str] = []
    loop = QEventLoop()
    task = Task(work, title=title)
    task.succeeded.connect(results.append)
    task.failed.connect(errors.append)
    task.ended.connect(loop.quit)
    task.start()
    # Quick work shows no dialog; input waits meanwhile, so that nothing changes under it.
    QTimer.singleShot(400, loop, loop.quit)
    loop.exec(QEventLoop.ProcessEventsFlag.ExcludeUserInputEvents)
    if task.is_running:
        task.progressed.connect(lambda share: dialog.setValue(round(1000 * share)))
        dialog.canceled.connect(task.cancel)
        task.ended.connect(dialog.accept)
        dialog.exec()
        task.cancel()
    dialog.reset()
    dialog.deleteLater()
    if errors:
        raise UserError(errors[0])
    if not results:
        raise Cancelled
    return results[0]


def _message_box(parent: QWidget | None, title: str, message: str) -> QMessageBox:
    box = QMessageBox(parent)
    box.setTextFormat(Qt.TextFormat.PlainText)
    box.setWindowTitle(title)
    box.setText(message)
    return box
