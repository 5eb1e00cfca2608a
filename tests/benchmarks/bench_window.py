"""How quickly the window opens, pages and edits a simulated night.

    xvfb-run -s "-screen 0 1920x1080x24" python -m tests.benchmarks.bench_window [--fs 2500] [--beside CHECKOUT]

Eight hours of ECG and BCG, with 30,000 beats in each track. Each time runs from a key press, through the project file
for an edit, until the window has painted. The window is maximised, with its side panel open. With --beside,
another checkout's own copy of this benchmark takes turns with this one, so that both meet the same load.
"""

import argparse
import compileall
import os
import random
import resource
import subprocess
import sys
import tempfile
import time
from pathlib import Path

HOURS = 8
BEATS = 30_000
PAGES_S = (1, 10, 30, 120, 600, 3600, 14_400, HOURS * 3600)
PRESSES = 60


def make_night(path, fs):
    from dataclasses import replace

    import numpy as np

    from bcgview.core.beats import Beats
    from bcgview.dsp.filters import resample
    from bcgview.simulate import simulate
    from tests.gui.window.driver import save_with_beats

    recording = simulate(HOURS * 3600, seed=1).recording
    channels = [replace(each, fs=fs, samples=resample(each.samples, each.fs, fs)) for each in recording.channels]
    r_s = (np.arange(BEATS) + np.random.default_rng(0).uniform(0.2, 0.35, BEATS)) * HOURS * 3600 / BEATS
    save_with_beats(path, replace(recording, channels=tuple(channels)), {"R": Beats.at(r_s), "J": Beats.at(r_s + 0.2)})


def show_and_report(path):
    """The command `bcgview FILE`, which prints the clock when the traces have first been painted."""
    from bcgview.cli.main import main
    from bcgview.gui.traces.canvas import TraceCanvas

    paint = TraceCanvas.paintEvent

    def paint_and_stop(canvas, event):
        paint(canvas, event)
        print(time.time(), flush=True)
        os._exit(0)

    TraceCanvas.paintEvent = paint_and_stop
    main([str(path)])


def measure_frames(path):
    import numpy as np
    from PySide6.QtWidgets import QApplication

    from bcgview.gui.traces.canvas import TraceCanvas
    from tests.gui.window.driver import Driver

    painted, paints = [], []
    paint = TraceCanvas.paintEvent

    def paint_and_note(canvas, event):
        paint(canvas, event)
        painted.append(canvas.document.labels)

    TraceCanvas.paintEvent = paint_and_note
    qt = QApplication([])
    qt.setStyle("Fusion")
    app = Driver(qt.primaryScreen().size().toTuple())
    app.open(path)
    app.workspace.show_panels(True)
    app.wait_until(lambda: app.workspace.overlays.trends)
    viewport, cursor = app.workspace.viewport, app.workspace.time_cursor

    pauses = random.Random(0)  # From a held key to quick typing; the panels work in between.

    def timed(keys, prepare=lambda: None):
        taken_ms = []
        for index in range(PRESSES):
            prepare()
            pause_ends_s = time.monotonic() + pauses.uniform(0.03, 0.2)
            app.wait_until(lambda: time.monotonic() > pause_ends_s)  # noqa: B023
            painted.clear()
            before, started_s = (app.labels, viewport.start_s), time.perf_counter()
            app.press(keys[index % len(keys)])
            taken_ms.append(1000 * (time.perf_counter() - started_s))
            assert app.labels is not before[0] or viewport.start_s != before[1], "the key did nothing"
            assert painted[-1] is app.labels, "the frame was not drawn"
            paints.append(len(painted))
        return f"{np.median(taken_ms):8.1f} {np.percentile(taken_ms, 99):8.1f}"

    def aim():
        beat_s = app.labels.beats("J").nearest(viewport.centre_s).time_s[0]
        viewport.select_range(beat_s - 0.1, beat_s + 0.1) if viewport.width_s > 120 else cursor.pin(beat_s)

    print(f"{'page, s':>8} {'page step, ms':>17} {'edit, ms':>17}\n{'':8}" + f" {'median':>8} {'p99':>8}" * 2)
    for page_s in PAGES_S:
        viewport.go_to(app.labels.beats("J").nearest(5000).time_s[0], page_s)
        paging = timed(["PgDown", "PgUp"]) if page_s < viewport.duration_s else f"{'-':>8} {'-':>8}"
        viewport.go_to(app.labels.beats("J").nearest(viewport.centre_s).time_s[0])
        print(f"{page_s:8} {paging} {timed(['.', 'Ctrl+Z', 'D', 'Ctrl+Z'], aim)}", flush=True)
        viewport.clear_range()
    print(f"Paints for each key: {np.mean(paints):.2f}")
    print(f"Peak memory: {resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024:.0f} MB")
    app.close()


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--fs", type=float, default=250)
    parser.add_argument("--step", choices=("make", "launch", "frames"), help="one step only, on --night")
    parser.add_argument("--night", type=Path)
    parser.add_argument("--beside", type=Path, metavar="CHECKOUT", help="measure this checkout too, in turns")
    parser.add_argument("--rounds", type=int, default=1, help="how often each checkout's frames are measured")
    args = parser.parse_args()
    if args.step:
        steps = {"make": lambda path: make_night(path, args.fs), "launch": show_and_report, "frames": measure_frames}
        return steps[args.step](args.night)
    with tempfile.TemporaryDirectory() as folder:
        checkouts = [Path(__file__).parents[2], *([args.beside.resolve()] if args.beside else [])]

        def run(step, checkout):
            home = Path(folder, str(checkouts.index(checkout)))
            home.mkdir(exist_ok=True)
            command = [sys.executable, "-m", __spec__.name, "--fs", str(args.fs), "--night", home / "night.edf"]
            env = os.environ | {"BCGVIEW_HOME": str(home), "PYTHONPATH": str(checkout)}
            return subprocess.check_output([*command, "--step", step], cwd=checkout, env=env, text=True)

        for checkout in checkouts:
            compileall.compile_dir(checkout / "bcgview", quiet=2)  # As installing does.
            run("make", checkout)
        for occasion in ("the first time", "again"):
            for checkout in checkouts:
                started_s = time.time()
                taken_s = float(run("launch", checkout)) - started_s
                print(f"{checkout}: launch to traces, {occasion}: {taken_s:.2f} s", flush=True)
        for _ in range(args.rounds):
            for checkout in checkouts:
                print(f"{checkout}:\n{run('frames', checkout)}", flush=True)


if __name__ == "__main__":
    main()
