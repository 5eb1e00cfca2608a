"""Running the checks apart from the user's own files, and saying how each went."""

from __future__ import annotations

import logging
import os
import sys
import time
import traceback
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path

from PySide6.QtCore import QTimer, qInstallMessageHandler
from PySide6.QtWidgets import QApplication, QDialog, QMessageBox, QProgressDialog

from bcgview.core.errors import UserError
from bcgview.gui.shell.self_test.checks import Check, CheckFailed, require
from bcgview.gui.shell.self_test.night_checks import NightChecks
from bcgview.gui.shell.self_test.reader_checks import ReaderChecks
from bcgview.gui.shell.self_test.window_checks import WindowChecks
from bcgview.gui.shell.self_test.work_checks import WorkChecks


def run_self_test(folder: Path, say: Callable[[str], None]) -> bool:
    """All that it makes goes into `folder`. A failed check does not stop those after it."""
    # A space and an accent, as in many a user's name, on every path that the checks touch.
    folder = folder / "Zoë's study"
    folder.mkdir(parents=True)
    os.environ["BCGVIEW_HOME"] = str(folder)
    if QApplication.platformName() == "offscreen":  # It remarks on each thing that a real screen would do.
        qInstallMessageHandler(lambda kind, context, message: None)
    window, work = WindowChecks(folder), WorkChecks(folder)
    night, readers = NightChecks(folder, lambda: window.document), ReaderChecks(folder)
    checks: dict[str, Check] = {
        "Open the demo": window.open_demo,
        "Draw it": window.draw,
        "Show each view": window.show_everything,
        "Find the rhythms": night.find_rhythms,
        "Find sleep and breathing": night.find_sleep,
        "Make a figure": night.make_figure,
        "Edit and reopen": window.edit_and_reopen,
        "Export": lambda: work.export(window.document.recording, window.document.labels, window.document.project.path),
        "Write a report": window.write_report,
        "Sign it": night.sign_report,
        "Run each detector": work.run_detectors,
        "Run each rhythm classifier": work.run_classifiers,
        "Run each apnoea screen": work.run_apnoea_screens,
        "Teach it a bed": work.teach,
        "Drop in a plugin": work.drop_in_plugin,
        "Read each format": readers.read_formats,
        "Drop in a reader": readers.drop_in_reader,
        "Analyse a folder": work.analyse_folder,
        "Make a study's workbook": work.make_workbook,
        "Record": work.record,
    }
    try:
        passed = [run_check(name, check, say) for name, check in checks.items()]
    finally:
        window.window.close()
    return all(passed)


def run_check(name: str, check: Check, say: Callable[[str], None]) -> bool:
    began_s = time.monotonic()
    try:
        with _watching_for_mishaps():
            seen = check()
    except (CheckFailed, UserError) as failure:
        say(f"FAILED  {name}: {failure}")
        return False
    except Exception:
        say(f"FAILED  {name}: {traceback.format_exc()}")
        return False
    say(f"ok      {name}: {seen} ({time.monotonic() - began_s:.1f} s)")
    return True


@contextmanager
def _watching_for_mishaps() -> Iterator[None]:
    """What a user would be shown fails the check: a dialog, or an error in a slot or a background task."""
    mishaps: list[str] = []

    class Collector(logging.Handler):
        def emit(self, record: logging.LogRecord) -> None:
            mishaps.append(self.format(record))

    def dismiss_dialog() -> None:
        dialog = QApplication.activeModalWidget()
        if isinstance(dialog, QDialog) and not isinstance(dialog, QProgressDialog):
            mishaps.append(dialog.text() if isinstance(dialog, QMessageBox) else f'"{dialog.windowTitle()}" appeared')
            dialog.reject()

    collector, timer, hook = Collector(logging.ERROR), QTimer(interval=100), sys.excepthook
    timer.timeout.connect(dismiss_dialog)
    timer.start()
    logging.getLogger().addHandler(collector)
    sys.excepthook = lambda kind, error, trace: mishaps.append("".join(traceback.format_exception(error)))
    try:
        yield
    finally:
        sys.excepthook = hook
        logging.getLogger().removeHandler(collector)
        timer.stop()
        require(not mishaps, "\n".join(mishaps))
