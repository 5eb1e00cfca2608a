"""The log of unexpected errors, and what the user is told of one."""

from __future__ import annotations

import faulthandler
import logging
from contextlib import suppress
from logging.handlers import RotatingFileHandler
from pathlib import Path

from bcgview import __version__
from bcgview.paths import user_data_dir


def log_path() -> Path:
    return user_data_dir() / "bcgview.log"


def start_log() -> None:
    """A disk that refuses the log must not stop the app."""
    with suppress(OSError):
        log_path().parent.mkdir(parents=True, exist_ok=True)
        handler = RotatingFileHandler(log_path(), maxBytes=1 << 20, backupCount=1, encoding="utf-8", delay=True)
        logging.basicConfig(handlers=[handler], format=f"%(asctime)s {__version__} %(name)s %(message)s")


def log_native_crashes() -> None:
    """In a file of their own, since Windows cannot rotate a log that is held open."""
    with suppress(OSError):
        faulthandler.enable(log_path().with_name("crashes.log").open("a", encoding="utf-8"))


def report_unexpected(error: BaseException, subject: str = "BCGView") -> str:
    """Log the error, and give the sentences for the user."""
    logging.getLogger("bcgview").error("%s failed", subject, exc_info=error)
    return f"{subject} stopped on an unexpected error ({error!r}). Your labels are safe. Details are in {log_path()}."
