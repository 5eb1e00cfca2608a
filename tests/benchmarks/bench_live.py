"""The live view under load: losses, frames, the delay and accuracy of its beats, and memory. Linux only.

    xvfb-run -s "-screen 0 1920x1080x24" python -m tests.benchmarks.bench_live [serial] [spi] [real] [night]

It takes under three minutes. `agreement` is a further, slower part without a window: live against offline beats on
several whole recordings. The real recordings are looked for in BCGVIEW_DATA.
"""

import ctypes
import multiprocessing
import os
import sys
import tempfile
import time
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path

import numpy as np

from bcgview.acquire.settings import RigSettings
from bcgview.analysis.quality import find_quality_spans
from bcgview.analysis.scoring import score_beats
from bcgview.core.stretches import merge_stretches
from bcgview.io.readers import read_recording
from bcgview.io.settings import ImportSettings
from bcgview.plugin.runner import run_detector
from tests.acquire.terminals import Sender, Terminal

DATA = Path(os.environ.get("BCGVIEW_DATA", Path(__file__).resolve().parents[3] / "shared" / "data"))
STALL_S = 2
SETTLING_S = 10
NIGHT_HOURS, NIGHT_SPEED = 8, 800.0
WHOLE_RECORDINGS = {
    "bed-loadcell/recording.csv": 1000,
    "bed-piezo/Subject39_1526417507": 226,
    "bed-piezo/Subject42_1527280030": 226,
    "chest-accel/CP-06.edf": None,
    "chest-accel/UP-01.edf": None,
}
EMULATED_SPIDEV = """
from bcgview.acquire.stream import HOST_CLOCK as clock
from tests.acquire.emulators import Adxl357, Mcp3208, spidev_module
chip = Adxl357(clock, lambda time_s, n: (n / 51_200, 0, 1), clock_error=0.01)
SpiDev = spidev_module({(0, 0): chip, (1, 0): Mcp3208(clock)}, clock).SpiDev
"""


def spin(duration_s, each=lambda: None):
    from PySide6.QtCore import QEventLoop, QTimer

    loop, timer = QEventLoop(), QTimer(interval=20)
    timer.timeout.connect(each)
    timer.start()
    QTimer.singleShot(round(1000 * duration_s), loop.quit)
    loop.exec()
    timer.stop()


@contextmanager
def live_page(settings, folder):
    """Shown at 1920 by 1080 and recording. `painted_s` holds the time of each frame."""
    from PySide6.QtWidgets import QApplication

    from bcgview.acquire.session import Session
    from bcgview.gui.common.theme import LIGHT, themes
    from bcgview.gui.live.canvas import LiveCanvas
    from bcgview.gui.live.page import LivePage

    app = QApplication.instance() or QApplication([])
    app.setStyle("Fusion")
    themes.apply(LIGHT)
    session = Session(settings)
    session.connect()
    page, paint = LivePage(session, folder), LiveCanvas.paintEvent
    page.painted_s = []
    LiveCanvas.paintEvent = lambda canvas, event: (paint(canvas, event), page.painted_s.append(time.monotonic()))[0]
    page.resize(1920, 1080)
    page.show()
    page.toggle_recording()
    try:
        yield page
    finally:
        page.shut_down(ask=False)
        page.close()
        LiveCanvas.paintEvent = paint


@contextmanager
def rig_sending(counts, fs, folder):
    """From another process, which no stall of ours holds up. Gives the settings, and when the first line was due."""
    terminal, context = Terminal(folder / "tty"), multiprocessing.get_context("fork")
    began_s = context.Value("d", 0.0)
    lines = [
        b"n:%d,ECG:%d" % (n, row[0]) + b"".join(b",BCG%d:%d" % each for each in enumerate(row[1:])) + b"\r\n"
        for n, row in enumerate(counts.tolist())
    ]

    def send():
        began_s.value = Sender(terminal, lambda n: b"".join(lines[n : n + 1]), fs).began_s
        time.sleep(600)

    process = context.Process(target=send, daemon=True)
    process.start()
    try:
        yield RigSettings(kind="serial", port=terminal.name, baud=921600, serial_fs=float(fs)), began_s
    finally:
        process.kill()
        process.join()
        terminal.unplug()


def rows_of(recording):
    return np.column_stack([channel.samples for channel in recording.channels])


def position_in(counts, rows):
    return next(n for n in np.flatnonzero(counts[:, 0] == rows[0, 0]) if (counts[n : n + 20] == rows[:20]).all())


def differing(counts, stored):
    first = position_in(counts, stored)
    return int((counts[first : first + len(stored)] != stored).any(axis=1).sum())


def stall():
    """In native code that keeps the interpreter's lock, so that no thread of the window's process runs."""
    ctypes.PyDLL(None).usleep(STALL_S * 1_000_000)


def simulated_at_1_khz(duration_s):
    from bcgview.acquire.replay import simulated_rig
    from bcgview.dsp.filters import resample

    recording = simulated_rig()
    parts = [each.cropped(0, duration_s) for each in recording.channels]
    channels = (replace(each, fs=1000.0, samples=resample(each.samples, each.fs, 1000)) for each in parts)
    return replace(recording, channels=tuple(channels))


def serial(folder):
    counts = np.rint(rows_of(simulated_at_1_khz(120)) * 256_000)
    with rig_sending(counts, 1000, folder) as (settings, _), live_page(settings, folder) as page:
        spin(4)
        stall()
        spin(2)
        page.painted_s.clear()
        spin(8)
        path, frames_s = page.path, np.diff(page.painted_s)
    stored = rows_of(read_recording(path))
    print(f"Serial, 4 channels at 1 kHz, window stalled for {STALL_S} s: {len(stored):,} rows stored,", end=" ")
    print(f"{np.isnan(stored).any(axis=1).sum()} lost, {differing(counts, stored)} differ from those sent")
    print(f"  {1 / frames_s.mean():.1f} frames a second; 99 % within {1000 * np.quantile(frames_s, 0.99):.0f} ms")


def spi(folder):
    (folder / "spidev.py").write_text(EMULATED_SPIDEV)
    sys.path[:0] = [str(folder), f"{Path(__file__).resolve().parents[2]}/tests/.."]
    with live_page(RigSettings(kind="spi", spi_rate_hz=1000.0), folder) as page:
        spin(4)
        stall()
        spin(4)
        path = page.path
    stored = read_recording(path)
    ecg, x = rows_of(stored).T[:2]
    skipped = round(float(np.nanmax(x) - np.nanmin(x)) * 51_200) + 1 - np.isfinite(x).sum()
    print(f"SPI emulator at 1010 Hz, window stalled for {STALL_S} s: {len(x):,} rows stored,", end=" ")
    print(f"{skipped} lost, {np.isnan(ecg).sum()} without ECG; stored rate {stored.channels[0].fs:.2f} Hz")


def real(folder):
    played = read_recording(DATA / "bed-loadcell" / "recording.csv", ImportSettings(fs=1000))
    counts = np.rint(rows_of(played)[:120_000] * [1e5, 1e7, 1e7])
    shown = {"J": {}, "R": {}}

    def note_new_beats():
        for track, beats in page.canvas.findings.beats.items():
            for time_s in beats.time_s.tolist():
                shown[track].setdefault(time_s, time.monotonic())

    with rig_sending(counts, 1000, folder) as (settings, began_s), live_page(settings, folder) as page:
        spin(62, note_new_beats)
        path, recorded_from_s = page.path, page.marks_bar.marks[0][0]
        zero_s = began_s.value + position_in(counts, page.session.history.rows(0, 20)) / 1000
    stored = read_recording(path)
    print(f"bed-loadcell through the pseudo-terminal: {stored.duration_s:.0f} s stored,", end=" ")
    print(f"{differing(counts, rows_of(stored))} rows differ from those sent")
    for track, detector in (("J", "auto"), ("R", "ecg")):
        offline_s = run_detector(detector, stored, in_process=True).run.beats.time_s * stored.channels[0].fs / 1000
        live_s, at_s = np.array(sorted(shown[track].items())).T
        end_s = recorded_from_s + stored.duration_s - 2
        whole, settled = (
            score_beats(offline_s + recorded_from_s, live_s, lag_s=0.0, within=np.array([[start_s, end_s]]))
            for start_s in (recorded_from_s + 0.5, SETTLING_S)
        )
        delay_s = at_s - zero_s - live_s
        late_s = delay_s[live_s >= SETTLING_S]
        print(f"  {track}: F1 {whole.f1:.1f} against offline, shown within {delay_s.max():.2f} s;", end=" ")
        print(f"after the first {SETTLING_S} s, F1 {settled.f1:.1f}, within {late_s.max():.2f} s ({len(late_s)} beats)")


def resident_mb():
    """Of this process and its workers."""
    children = " ".join(file.read_text() for file in Path("/proc/self/task").glob("*/children")).split()
    pages = [int(Path(f"/proc/{pid}/statm").read_text().split()[1]) for pid in ("self", *children)]
    return [count * os.sysconf("SC_PAGE_SIZE") / 1e6 for count in pages]


def night(folder):
    from bcgview.io.formats.edf.writer import write_edf

    write_edf(folder / "loop.edf", simulated_at_1_khz(120))
    settings = RigSettings(kind="replay", replay_path=str(folder / "loop.edf"), speed=NIGHT_SPEED, loop=True)
    by_hour = {}
    with live_page(settings, folder) as page:
        while (hours := page.session.status.recorded_s / 3600) < NIGHT_HOURS and page.session.status.is_recording:
            by_hour.setdefault(int(hours) + 1, []).append(sum(resident_mb()))
            spin(0.2)
        path = page.path
    print(f"{hours:.1f} h of 4 channels at 1 kHz, {NIGHT_SPEED:g} times real time:", end=" ")
    print(f"{page.session.status.lost} lost, {path.stat().st_size / 1e6:.0f} MB on disk")
    print("  median MB in each hour, all three processes:", *(f"{np.median(each):.0f}" for each in by_hour.values()))


def agreement(folder):
    from bcgview.acquire.monitor import Monitor
    from bcgview.acquire.replay import ReplaySource
    from tests.acquire.emulators import FakeClock

    for name, fs in WHOLE_RECORDINGS.items():
        clock, shown_s = FakeClock(), []
        source = ReplaySource(RigSettings(kind="replay", replay_path=str(DATA / name), replay_fs=fs or 0.0), clock)
        source.open(lambda share: None)
        monitor = Monitor(source.layout)
        while not source.ended:
            monitor.history.put(monitor.history.count, source.read())
            shown_s += monitor.new_beats("J").time_s.tolist()
            clock.sleep(0.985)
        recording = read_recording(DATA / name, ImportSettings(fs=fs))
        offline = run_detector("auto", recording, in_process=True).run.beats
        left_out = [(0, SETTLING_S), *((span.start_s, span.end_s) for span in find_quality_spans(recording, offline))]
        whole = np.array([[0, recording.duration_s - 1]])
        usable = np.r_[merge_stretches(left_out).ravel()[1:], whole[0, 1]].reshape(-1, 2)
        everywhere, where_usable, on_any_wave = (
            score_beats(offline.time_s, np.array(shown_s), lag_s=0.0, within=within, tolerance_s=tolerance_s).f1
            for within, tolerance_s in ((whole, 0.075), (usable[usable[:, 1] > usable[:, 0]], 0.075), (whole, 0.2))
        )
        print(f"{name}, {len(offline)} beats: F1 {everywhere:.1f};", end=" ")
        print(f"settled and outside quality spans {where_usable:.1f}; within 200 ms {on_any_wave:.1f}", flush=True)


if __name__ == "__main__":
    parts = {part.__name__: part for part in (serial, spi, real, night, agreement)}
    for name in sys.argv[1:] or ["serial", "spi", "real", "night"]:
        with tempfile.TemporaryDirectory() as scratch:
            os.environ["BCGVIEW_HOME"] = scratch
            parts[name](Path(scratch))
            sys.stdout.flush()
