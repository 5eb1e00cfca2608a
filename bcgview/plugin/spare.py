"""A worker that is started ahead of need, since most of a short run is the import of SciPy. Each is still used once."""

from __future__ import annotations

import atexit
import os
import threading
from collections.abc import Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import contextmanager, suppress

from bcgview.core.errors import UserError
from bcgview.plugin.process import Worker
from bcgview.plugin.wire import Message

# On Linux a worker dies with the thread that started it, so that thread must last as long as the app.
_starter = ThreadPoolExecutor(1, "spare worker")
_lock = threading.Lock()
_spares: list[tuple[Future[Worker], dict[str, str]]] = []


def prepare_worker(modules: Sequence[str] = ("scipy.signal",)) -> None:
    """Make the next run start at once, for about 100 MB while it waits. Returns immediately."""
    with _lock:
        if not _spares:
            _spares.append((_starter.submit(_warm_worker, modules), dict(os.environ)))


@contextmanager
def worker_starting() -> Iterator[None]:
    """For a command that reads a file and runs one detector: the worker starts meanwhile, with what `auto` needs."""
    prepare_worker(("scipy.fft", "scipy.ndimage"))
    try:
        yield
    finally:
        discard_spare_worker()


def take_worker() -> Worker:
    """The spare one if it is fit for use, or else a new one."""
    with _lock:
        spare = _spares.pop() if _spares else None
    if spare:
        with suppress(OSError, UserError):
            worker = spare[0].result()
            if worker.is_alive and spare[1] == dict(os.environ):
                return worker
            worker.close()
    return Worker()


@atexit.register
def discard_spare_worker() -> None:
    with _lock, suppress(OSError, UserError):
        while _spares:
            _spares.pop()[0].result().close()


def _warm_worker(modules: Sequence[str]) -> Worker:
    worker = Worker()
    worker.tell(Message("warm up", {"modules": list(modules)}))
    return worker
