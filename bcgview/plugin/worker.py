"""The worker process: `python -m bcgview.plugin.worker`. It lives no longer than the app's end of its input."""

from __future__ import annotations

import math
import os
import queue
import signal
import sys
import threading
import time
from collections.abc import Callable
from contextlib import suppress
from importlib import import_module
from io import BufferedIOBase

from bcgview.plugin.frozen import release_library_path
from bcgview.plugin.host import Host
from bcgview.plugin.wire import Message, read_message, write_message

_REPORT_EVERY_S = 0.05
_PR_SET_PDEATHSIG = 1


def serve() -> None:
    incoming, outgoing = _take_standard_streams()
    printing = sys.stdout
    _die_with_parent()
    release_library_path()
    lock = threading.Lock()
    reported_at_s = 0.0

    def send(message: Message) -> None:
        with lock:
            write_message(outgoing, message)

    def progress(share: float) -> None:
        nonlocal reported_at_s
        if time.monotonic() - reported_at_s >= _REPORT_EVERY_S:
            reported_at_s = time.monotonic()
            send(Message("progress", {"share": min(max(float(share), 0.0), 1.0) if math.isfinite(share) else 0.0}))

    def tell_where() -> None:
        send(Message("here", {"place": host.place_of(sys._current_frames()[serving])}))

    host, serving = Host(), threading.get_ident()
    inbox: queue.SimpleQueue[Message] = queue.SimpleQueue()
    threading.Thread(target=_listen, args=(incoming, inbox, tell_where), daemon=True).start()
    send(Message("ready"))
    while True:
        message = inbox.get()
        if message.kind == "warm up":
            for module in message.fields["modules"]:
                import_module(module)
        elif message.kind == "serve":
            # The app's own long work, such as training, names the module that does it.
            send(import_module(message.fields["module"]).answer(message, progress, send))
        else:
            answer = host.answer(message, progress)
            with suppress(OSError, ValueError):
                printing.flush()
            send(answer)


def _take_standard_streams() -> tuple[BufferedIOBase, BufferedIOBase]:
    """Keep the pipes for messages. A plugin reads nothing, and whatever it prints goes to standard error."""
    incoming, outgoing = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    os.dup2(2, 1)
    if sys.platform == "win32":
        from bcgview.plugin.windows import settle_worker

        settle_worker()
    # A frozen app may have no streams of its own, and takes no encoding from the environment.
    sys.stdin = os.fdopen(0, encoding="utf-8", closefd=False)
    sys.stdout = sys.stderr = os.fdopen(2, "w", 1, "utf-8", "backslashreplace", newline="\n", closefd=False)
    return incoming, outgoing


def _die_with_parent() -> None:
    """Native code that never lets go of the interpreter would keep `_listen` from noticing that the app is gone."""
    if sys.platform == "linux":
        import ctypes

        ctypes.CDLL(None).prctl(_PR_SET_PDEATHSIG, signal.SIGKILL)


def _listen(incoming: BufferedIOBase, inbox: queue.SimpleQueue[Message], tell_where: Callable[[], None]) -> None:
    while message := read_message(incoming):
        if message.kind == "where":
            tell_where()
        else:
            inbox.put(message)
    if sys.platform != "win32" and os.getpgrp() == os.getpid():
        os.killpg(0, signal.SIGKILL)
    os._exit(0)


if __name__ == "__main__":
    serve()
