"""A pseudo-terminal that stands for a rig on USB, under a name that survives unplugging."""

import os
import select
import threading
import time
from contextlib import suppress

import pytest

from tests.acquire.emulators import FakeClock

tty = pytest.importorskip("tty", reason="pseudo-terminals need Linux or macOS")


class Terminal:
    def __init__(self, link):
        self.link, self.name = link, str(link)
        self.master = self._slave = None
        self.plug_in()

    def plug_in(self):
        master, self._slave = os.openpty()
        tty.setraw(self._slave)
        os.set_blocking(master, False)
        self.link.symlink_to(os.ttyname(self._slave))
        self.master = master

    def unplug(self):
        if self.master is not None:
            self.link.unlink()
            master, self.master = self.master, None
            os.close(master)
            os.close(self._slave)

    def send(self, data):
        """As on a wire, what nobody takes in time is lost."""
        if self.master is not None and data:
            with suppress(OSError, TypeError):
                os.write(self.master, data)

    def wait_until_readable(self):
        select.select([self._slave], [], [], 5)


class SendingClock(FakeClock):
    """While the source sleeps, the rig sends `line(number)` for each sample that has come due."""

    def __init__(self, terminal, line, fs=250.0):
        super().__init__()
        self.terminal, self.line, self.fs = terminal, line, fs
        self.sent = 0
        self._began_s = self.time_s

    def sleep(self, duration_s):
        super().sleep(max(duration_s, 0.05))
        due = int((self.time_s - self._began_s) * self.fs)
        data = b"".join(map(self.line, range(self.sent, due)))
        self.sent = due
        if data and self.terminal.master is not None:
            self.terminal.send(data)
            self.terminal.wait_until_readable()


class Sender:
    """Sends `line(number)` by the real clock, until it gives None."""

    def __init__(self, terminal, line, fs=250.0):
        self.sent = 0
        self.began_s = time.monotonic()
        self._closing = threading.Event()
        self._thread = threading.Thread(target=self._run, args=(terminal, line, fs), daemon=True)
        self._thread.start()

    def __enter__(self):
        return self

    def __exit__(self, *error):
        self._closing.set()
        self._thread.join()

    def _run(self, terminal, line, fs):
        while not self._closing.wait(0.004):
            due = int((time.monotonic() - self.began_s) * fs)
            terminal.send(b"".join(filter(None, map(line, range(self.sent, due)))))
            self.sent = due
