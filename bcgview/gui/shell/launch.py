"""Starting the window, or saying why it cannot start."""

from __future__ import annotations

import gc
import os
import re
import signal
import sys
from collections.abc import Sequence
from pathlib import Path
from types import TracebackType
from typing import TYPE_CHECKING

from bcgview.core.errors import Cancelled, UserError
from bcgview.log import log_native_crashes, report_unexpected, start_log

if TYPE_CHECKING:
    from bcgview.gui.shell.application import Application
    from bcgview.gui.shell.main_window import MainWindow

_WITHOUT_A_WINDOW = "Without a window, `bcgview detect FILE -o beats.csv` finds the beats; `bcgview --help` has more."
_INSTALL_LIBRARIES = (
    "On Debian or Ubuntu, run: sudo apt install libegl1 libgl1 libglib2.0-0 libfontconfig1 libdbus-1-3 "
    "libxkbcommon-x11-0 libxcb-cursor0 libxcb-icccm4 libxcb-image0 libxcb-keysyms1 libxcb-randr0 "
    "libxcb-render-util0 libxcb-shape0 libwayland-client0 libwayland-cursor0 fonts-dejavu-core"
)


def launch(paths: Sequence[Path], demo: bool, fs: float | None, channels: Sequence[str]) -> int:
    """Run the window until it is closed, and return the exit status."""
    for path in paths:
        if not path.exists() and sys.__stderr__ is not None:  # Without a terminal, the window will say so.
            raise UserError(f"{path} does not exist. Check its name, or see `bcgview --help` for the commands.")
    gc.set_threshold(100_000)  # With Qt loaded, the default spends a third of the start on fruitless collections.
    app = start_qt()
    signal.signal(signal.SIGINT, signal.SIG_DFL)  # Every edit is already on disk.
    start_log()
    log_native_crashes()

    from bcgview.gui.common.widgets import tell

    try:
        _window = _show_window(app, paths, demo, fs, channels)
    except Exception as error:
        tell(None, "BCGView", report_unexpected(error))
        return 1
    _show_unexpected_errors()
    return app.exec()


def _show_window(
    app: Application, paths: Sequence[Path], demo: bool, fs: float | None, channels: Sequence[str]
) -> MainWindow:
    from PySide6.QtCore import QTimer

    from bcgview.gui.common.icons import app_icon
    from bcgview.gui.common.preferences import Preferences
    from bcgview.gui.shell.main_window import MainWindow
    from bcgview.gui.shell.opening import Given

    app.setWindowIcon(app_icon())
    window = MainWindow(Preferences.load())
    app.files_requested.connect(lambda files: window.attempt(lambda: window.files.open(files, Given())))

    def open_first() -> None:
        if paths:
            window.files.open(paths, Given(fs, channels))
        elif demo:
            window.files.open_demo()

    window.show()
    QTimer.singleShot(0, window, lambda: window.attempt(open_first))
    return window


def has_display() -> bool:
    screens = ("DISPLAY", "WAYLAND_DISPLAY", "QT_QPA_PLATFORM")
    return not sys.platform.startswith("linux") or any(map(os.environ.get, screens))


def start_qt() -> Application:
    if not has_display():
        raise UserError(
            f"There is no display to open the window on. Start BCGView from a desktop, or log in with `ssh -X`. "
            f"{_WITHOUT_A_WINDOW}"
        )
    try:
        from PySide6.QtCore import QtMsgType, qInstallMessageHandler

        from bcgview.gui.shell.application import Application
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
    app = Application()
    qInstallMessageHandler(None)
    return app


def _why_qt_failed(said: str) -> str:
    if "could not connect to display" in said:
        display = os.environ.get("DISPLAY", "")
        return f'The display "{display}" does not answer. Start BCGView from a desktop, or log in with `ssh -X`.'
    if missing := re.search(r'Could not find the Qt platform plugin "(.*?)"', said):
        return f'Qt has no platform named "{missing[1]}". Unset QT_QPA_PLATFORM and try again.'
    return f"Qt, which draws the window, lacks a system library. {_INSTALL_LIBRARIES}"


def _show_unexpected_errors() -> None:
    from PySide6.QtCore import QTimer
    from PySide6.QtWidgets import QApplication

    from bcgview.gui.common.widgets import tell

    already_shown: set[str] = set()

    def report(kind: type[BaseException], error: BaseException, trace: TracebackType | None) -> None:
        message = str(error)
        if isinstance(error, Cancelled):
            return
        if not isinstance(error, UserError):
            message = report_unexpected(error, "The last step")
            if message in already_shown:  # One raised while painting comes again with every frame.
                return
            already_shown.add(message)
        QTimer.singleShot(0, lambda: tell(QApplication.activeWindow(), "BCGView", message))

    sys.excepthook = report
