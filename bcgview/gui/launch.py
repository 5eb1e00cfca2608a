"""Starting the window, or saying why it cannot start."""

from __future__ import annotations

import gc
import logging
import os
import re
import signal
import sys
from collections.abc import Sequence
from contextlib import suppress
from logging.handlers import RotatingFileHandler
from pathlib import Path
from types import TracebackType
from typing import TYPE_CHECKING

from bcgview.core.errors import Cancelled, UserError
from bcgview.paths import user_data_dir

if TYPE_CHECKING:
    from PySide6.QtWidgets import QApplication

_WITHOUT_A_WINDOW = "Without a window, `bcgview detect FILE -o beats.csv` finds the beats; `bcgview --help` has more."
_INSTALL_LIBRARIES = (
    "On Debian or Ubuntu, run: sudo apt install libegl1 libgl1 libglib2.0-0 libfontconfig1 libdbus-1-3 "
    "libxkbcommon-x11-0 libxcb-cursor0 libxcb-icccm4 libxcb-keysyms1 libxcb-shape0"
)


def launch(paths: Sequence[Path], demo: bool, fs: float | None, channels: Sequence[str]) -> int:
    """Run the window until it is closed, and return the exit status."""
    for path in paths:
        if not path.exists():
            raise UserError(f"{path} does not exist. Check its name, or see `bcgview --help` for the commands.")
    gc.set_threshold(100_000)  # With Qt loaded, the default spends a third of the start on fruitless collections.
    app = _start_qt()
    _log_unexpected_errors()
    signal.signal(signal.SIGINT, signal.SIG_DFL)  # Every edit is already on disk.

    from PySide6.QtCore import QTimer

    from bcgview.gui.icons import icon
    from bcgview.gui.main_window import MainWindow
    from bcgview.gui.opening import Given
    from bcgview.gui.preferences import Preferences
    from bcgview.gui.theme import LIGHT

    window = MainWindow(Preferences.load())
    app.setWindowIcon(icon("heart-pulse", LIGHT.accent))

    def open_first() -> None:
        if paths:
            window.files.open(paths, Given(fs, channels))
        elif demo:
            window.files.open_demo()

    window.show()
    QTimer.singleShot(0, window, lambda: window.attempt(open_first))
    return app.exec()


def _start_qt() -> QApplication:
    screens = ("DISPLAY", "WAYLAND_DISPLAY", "QT_QPA_PLATFORM")
    if sys.platform.startswith("linux") and not any(map(os.environ.get, screens)):
        raise UserError(
            f"There is no display to open the window on. Start BCGView from a desktop, or log in with `ssh -X`. "
            f"{_WITHOUT_A_WINDOW}"
        )
    try:
        from PySide6.QtCore import QtMsgType, qInstallMessageHandler
        from PySide6.QtWidgets import QApplication
    except ImportError as error:
        raise UserError(
            f"Qt, which draws the window, lacks a library ({error}). {_INSTALL_LIBRARIES}\n{_WITHOUT_A_WINDOW}"
        ) from error

    said: list[str] = []

    def on_message(kind: QtMsgType, context: object, message: str) -> None:
        said.append(message)
        if kind is QtMsgType.QtFatalMsg:  # Qt would abort as soon as this returns.
            print(_why_qt_failed("\n".join(said)), _WITHOUT_A_WINDOW, sep="\n", file=sys.stderr, flush=True)
            os._exit(2)

    qInstallMessageHandler(on_message)
    app = QApplication(sys.argv[:1])
    qInstallMessageHandler(None)
    app.setApplicationName("BCGView")
    app.setStyle("Fusion")
    return app


def _why_qt_failed(said: str) -> str:
    if "could not connect to display" in said:
        display = os.environ.get("DISPLAY", "")
        return f'The display "{display}" does not answer. Start BCGView from a desktop, or log in with `ssh -X`.'
    if missing := re.search(r'Could not find the Qt platform plugin "(.*?)"', said):
        return f'Qt has no platform named "{missing[1]}". Unset QT_QPA_PLATFORM and try again.'
    return f"Qt, which draws the window, lacks a system library. {_INSTALL_LIBRARIES}"


def _log_unexpected_errors() -> None:
    from PySide6.QtWidgets import QApplication

    from bcgview.gui.widgets import tell

    log_path = user_data_dir() / "bcgview.log"
    with suppress(OSError):
        log_path.parent.mkdir(parents=True, exist_ok=True)
        handler = RotatingFileHandler(log_path, maxBytes=1 << 20, backupCount=1, encoding="utf-8", delay=True)
        logging.basicConfig(handlers=[handler], format="%(asctime)s %(name)s %(message)s")
    already_shown: set[str] = set()

    def report(kind: type[BaseException], error: BaseException, trace: TracebackType | None) -> None:
        from PySide6.QtCore import QTimer

        message = str(error)
        if isinstance(error, Cancelled):
            return
        if not isinstance(error, UserError):
            logging.error("Unexpected error", exc_info=error)
            message = f"BCGView met an unexpected error ({error!r}). Your labels are safe. Details are in {log_path}."
            if message in already_shown:  # One raised while painting comes again with every frame.
                return
            already_shown.add(message)
        QTimer.singleShot(0, lambda: tell(QApplication.activeWindow(), "BCGView", message))

    sys.excepthook = report
