"""Attending a recording from a terminal: its status, typed marks, the protocol, and the signals that stop it."""

from __future__ import annotations

import math
import os
import signal
import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from bcgview.acquire.acquisition import Acquisition, Status
from bcgview.acquire.protocol import PostureProtocol
from bcgview.core.errors import UserError
from bcgview.core.segments import POSTURES
from bcgview.core.timetext import format_duration, format_time

Say = Callable[[str], None]

_REPORT_EVERY_S = 60.0
_STOP_SIGNALS = ("SIGINT", "SIGTERM", "SIGHUP", "SIGBREAK")
_POSTURE_KEYS = {"0": "", **{str(number): posture for number, posture in enumerate(POSTURES, 1)}}


def attend(acquisition: Acquisition, path: Path, with_protocol: bool, tell: Say) -> None:
    """Start an acquisition whose recording is set up, and return when the file is closed."""

    def say(message: str) -> None:
        # A terminal that has gone must not end the recording.
        with suppress(OSError):
            tell(message)

    layout = acquisition.layout
    with _stop_signals() as stopped:
        acquisition.start()
        names = ", ".join(f"{channel.name} ({channel.role})" for channel in layout.channels)
        say(f"{layout.title}: {names} at {layout.fs:g} Hz. Recording to {path}; Ctrl+C stops.")
        if _is_at_the_keyboard():
            threading.Thread(target=_take_typed_marks, args=(acquisition, say), daemon=True).start()
        _watch(acquisition, PostureProtocol(0.0) if with_protocol else None, stopped, say)
        acquisition.close()
    status = acquisition.status()
    if status.recording_problem or status.failed:
        raise UserError(status.recording_problem or status.problem)
    if not path.exists():
        raise UserError(f"No sample came, so {path} was not written. Check the rig.")
    what = "the simulated recording " if layout.simulated else ""
    say(f"Wrote {what}{path}: {format_duration(status.recorded_s)} at {status.fs:.3f} Hz. {_losses(status)}")
    # A short recording ends before these are first seen, and after a long one they have scrolled away.
    for reminder in filter(None, (status.warning, status.notice)):
        say(reminder)


def mark_typed(acquisition: Acquisition, text: str) -> str:
    """Returns what was marked."""
    position = acquisition.status().count
    if text in _POSTURE_KEYS:
        acquisition.set_posture(position, _POSTURE_KEYS[text])
        return f"Posture: {_POSTURE_KEYS[text] or 'none'}"
    acquisition.add_note(position, text or "event")
    return f"Marked: {text or 'event'}"


def _watch(acquisition: Acquisition, protocol: PostureProtocol | None, stopped: threading.Event, say: Say) -> None:
    trouble, notice, instruction, reported_s = "", "", "", 0.0
    while not stopped.wait(0.05) and (status := acquisition.status()).is_recording:
        # A warning's figures keep changing, so it is told by its first words.
        if (now := status.problem or status.warning)[:17] != trouble[:17]:
            trouble = now
            say(trouble or "All is well again.")
        if status.notice != notice:
            say(notice := status.notice)
        if status.recorded_s - reported_s >= _REPORT_EVERY_S:
            reported_s = status.recorded_s
            rate = "" if math.isnan(status.measured_fs) else f"{status.measured_fs:.2f} Hz. "
            say(f"{format_time(reported_s)}  {rate}{_losses(status)}")
        if protocol:
            for time_s, posture in protocol.advance(status.count / acquisition.layout.fs):
                acquisition.set_posture(round(time_s * acquisition.layout.fs), posture)
            if protocol.instruction() != instruction:
                instruction = protocol.instruction()
                say(f"\a{instruction}")
            if protocol.is_done:
                return


def _losses(status: Status) -> str:
    return f"Samples lost: {status.lost:,}." + (
        f" Lines dropped: {status.dropped_lines:,}." * bool(status.dropped_lines)
    )


def _is_at_the_keyboard() -> bool:
    """A background job that reads its terminal is stopped, and the recording with it."""
    try:
        return sys.stdin.isatty() and (sys.platform == "win32" or os.tcgetpgrp(sys.stdin.fileno()) == os.getpgrp())
    except (OSError, ValueError, AttributeError):
        return False


def _take_typed_marks(acquisition: Acquisition, say: Say) -> None:
    # Not through sys.stdin, whose lock would still be held when the program ends.
    with suppress(OSError):
        encoding = os.device_encoding(sys.stdin.fileno()) or "utf-8"
        while line := os.read(sys.stdin.fileno(), 1024):
            say(mark_typed(acquisition, line.decode(encoding, "replace").strip()[:60]))


@contextmanager
def _stop_signals() -> Iterator[threading.Event]:
    """Ctrl+C, a service's stop and a closed terminal all end the file properly. Under nohup, the last is ignored."""
    stopped = threading.Event()
    numbers = [getattr(signal, name) for name in _STOP_SIGNALS if hasattr(signal, name)]
    before = {number: signal.getsignal(number) for number in numbers if signal.getsignal(number) != signal.SIG_IGN}
    for number in before:
        signal.signal(number, lambda *_: threading.Thread(target=stopped.set).start())
    try:
        yield stopped
    finally:
        for number, handler in before.items():
            signal.signal(number, handler)
