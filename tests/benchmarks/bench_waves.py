"""How true, how complete and how quick the waves are.

    python -m tests.benchmarks.bench_waves [simulated] [real] [speed]
    xvfb-run -s "-screen 0 1920x1080x24" python -m tests.benchmarks.bench_waves window

`real` reads the folder in BCGVIEW_DATA. The J-peaks of `simulated` and `real` are found by `auto`.
"""

import os
import sys
import tempfile
import time
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from bcgview.analysis.vitals import Vitals
from bcgview.analysis.waves.average import average_beat
from bcgview.analysis.waves.choices import I, J, K
from bcgview.core.beat_edits import delete_beats
from bcgview.core.beats import nearest_index
from bcgview.core.labels import Labels, Run
from bcgview.core.progress import no_progress
from bcgview.core.stretches import inside
from bcgview.dsp.filters import resample
from bcgview.io.readers import read_recording
from bcgview.io.settings import ImportSettings
from bcgview.simulate import simulate
from bcgview.workflow.detecting import DetectionChoice, detect
from tests.known_waves import known_beats

HOURS = 8
HOP_S = 0.04


def detected(recording, channels=()):
    found = detect(recording, Labels(), DetectionChoice("auto", channels), no_progress, in_process=True)
    return Vitals(recording, Labels().apply(found.change_to(Labels())))


def simulated():
    print("  Hz  up  noise  with I, K    I ms    K ms   I-J %   J-K %   (median errors; breathing is 5 J's)")
    cases = [(fs, sign, 0.03) for fs in (100, 250, 1000) for sign in (1, -1)] + [(100, 1, 0.1), (1000, 1, 0.1)]
    for fs, sign, noise in cases:
        known = known_beats(fs, sign, 300, noise=noise)
        waves = detected(known.recording).find_waves()
        row = nearest_index(waves.beats.time_s, known.time_s[:, J])
        errors = [1000 * (waves.time_s[row, wave] - known.time_s[:, wave]) for wave in (I, K)]
        errors += [100 * (waves.ij_amplitude[row] / known.ij - 1), 100 * (waves.jk_amplitude[row] / known.jk - 1)]
        medians = "".join(f"{np.nanmedian(np.abs(each)):8.1f}" for each in errors)
        print(f"{fs:4} {sign:3} {noise:6.0%} {np.isfinite(sum(errors)).mean():10.0%}{medians}")


def real():
    data = Path(os.environ["BCGVIEW_DATA"])
    cases = [(data / "bed-loadcell/recording.csv", 1000, name) for name in ("LC_BCG0", "LC_BCG1")]
    cases += [(path, 226, "") for path in sorted(data.glob("bed-piezo/Subject*/1*.csv"))]
    print(f"{'':30} beats  with I, K  hops   (in usable time; a hop is {1000 * HOP_S:.0f} ms off its neighbours)")
    for path, fs, name in cases:
        vitals = detected(read_recording(path, ImportSettings(fs=fs)), (name,) if name else ())
        waves = vitals.find_waves()
        time_s = waves.time_s[~inside(vitals.labels.unusable("J"), waves.beats.time_s)]
        lags_s = time_s[:, [I, K]] - time_s[:, [J]]
        hops = (np.abs(lags_s - pd.DataFrame(lags_s).rolling(9, 1, True).median().to_numpy()) > HOP_S).any(axis=1).sum()
        print(f"{path.parent.name:21} {name:8} {len(time_s):5} {np.isfinite(lags_s).all(axis=1).mean():10.1%} {hops:5}")


@contextmanager
def timed(title):
    wall_s, processor_s = time.perf_counter(), time.process_time()
    yield
    print(f"{title}: {time.perf_counter() - wall_s:.2f} s ({time.process_time() - processor_s:.2f} s of processor)")


def speed():
    night = simulate(HOURS * 3600, seed=1)
    run = Run("auto", "1", "J", 0.0, HOURS * 3600, night.j_beats)
    labels = Labels({"J": night.j_beats, "R": night.r_beats}, night.segments, {run.id: run})
    for fs in (250, 1000):
        channels = [
            replace(each, fs=fs, samples=resample(each.samples, each.fs, fs).astype(np.float32))
            for each in night.recording.channels
        ]
        recording = replace(night.recording, channels=tuple(channels))
        vitals = Vitals(recording, labels)
        with timed(f"{fs} Hz, {len(night.j_beats):,} beats: waves"):
            vitals.find_waves()
        with timed("  the average and the heat map's rows"):
            average_beat(vitals).binned(1000)
        edited = Vitals(recording, labels.apply(delete_beats(labels, "J", night.j_beats[100:101], "AB")))
        with timed("  waves after an edit"):
            edited.find_waves()


def run_until(condition):
    """In the event loop, as the app does. The driver's wait holds the GIL half the time, and slows the work."""
    from PySide6.QtCore import QEventLoop, QTimer

    loop, timer = QEventLoop(), QTimer(interval=10)
    timer.timeout.connect(lambda: condition() and loop.quit())
    timer.start()
    loop.exec()


def window():
    from PySide6.QtWidgets import QApplication

    from tests.gui.window.driver import Driver, save_with_beats

    with tempfile.TemporaryDirectory() as folder:
        os.environ["BCGVIEW_HOME"] = folder
        night, qt = simulate(HOURS * 3600, seed=1), QApplication([])
        qt.setStyle("Fusion")
        app = Driver()  # Small, so that no side panel opens and measures the waves beforehand.
        app.open(save_with_beats(Path(folder, "night.edf"), night.recording, {"J": night.j_beats, "R": night.r_beats}))
        app.wait_until_idle()
        app.window.resize(qt.primaryScreen().size())
        app.wait_until_idle()
        with timed("  with every beat's waves and the ECG"):
            with timed(f"The heat map of {len(night.j_beats):,} beats"):
                app.press("F9")
                page = app.workspace.pages.average
                run_until(page.heat_map.ci.isVisible)
                page.heat_map.viewport().repaint()
            run_until(lambda: page.shown)
        assert len(page.shown.rows) == len(night.j_beats)
        app.press("F2")
        display, viewport = app.workspace.display, app.workspace.viewport
        for page_s, shown in ((5, ""), (5, "waves"), (5, "waves and both lanes"), (3600, "both lanes")):
            display.show_waves, display.wave_lanes = bool(shown), ["R-J", "Amplitude"] * ("lanes" in shown)
            viewport.go_to(10_000, page_s)
            display.changed.emit()
            app.wait_until_idle()
            taken_ms, processor_s = [], time.process_time()
            for key in ["PgDown", "PgUp"] * 40:
                started_s = time.perf_counter()
                app.press(key)
                taken_ms.append(1000 * (time.perf_counter() - started_s))
            processor = f"{1000 * (time.process_time() - processor_s) / len(taken_ms):.1f} ms of processor"
            print(f"A step of {page_s} s with {shown or 'neither'}: {np.median(taken_ms):.1f} ms ({processor})")
        app.close()


if __name__ == "__main__":
    for part in sys.argv[1:] or ("simulated", "real", "speed"):
        {"simulated": simulated, "real": real, "speed": speed, "window": window}[part]()
