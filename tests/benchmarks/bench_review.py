"""Time the review pages on a simulated night of 8 h, with ECG: python tests/benchmarks/bench_review.py

Each figure runs from the request to the painted result. The processor time beside it is the fair one on a busy machine.
"""

import os
import tempfile
import time
from contextlib import contextmanager
from pathlib import Path

import numpy as np
from PySide6.QtCore import Qt, QTimer
from PySide6.QtTest import QTest
from PySide6.QtWidgets import QApplication

import bcgview.gui.plots.items  # noqa: F401  The traces have loaded pyqtgraph before any review page opens.
from bcgview.core.beat_edits import add_beat
from bcgview.core.beats import J_TRACK, R_TRACK, BeatType, Origin
from bcgview.core.labels import NO_BEATS, Change, TrackChange
from bcgview.core.segments import UNUSABLE_KINDS
from bcgview.core.stretches import inside
from bcgview.gui.common.theme import LIGHT, themes
from bcgview.gui.editing.cursor import Cursor
from bcgview.gui.editing.display import Display, prepare_signals
from bcgview.gui.editing.document import Document
from bcgview.gui.editing.overlays import Overlays
from bcgview.gui.editing.viewport import Viewport
from bcgview.io.project import Project
from bcgview.simulate import simulate

DURATION_S, MISSED_SHARE, SIZE_PX = 8 * 3600, 0.01, (1920, 950)


@contextmanager
def timed(name, times=1):
    wall_s, processor_s = time.perf_counter(), time.process_time()
    yield
    wall_s, processor_s = time.perf_counter() - wall_s, time.process_time() - processor_s
    print(f"{name:<44}{1000 * wall_s / times:8.1f} ms   (processor {1000 * processor_s / times:.1f} ms)", flush=True)


@contextmanager
def longest_stall(name):
    """In the processor time of the window's thread."""
    ticks_s = [time.thread_time()]
    timer = QTimer(interval=5)
    timer.timeout.connect(lambda: ticks_s.append(time.thread_time()))
    timer.start()
    yield
    timer.stop()
    print(f"{name:<44}{1000 * np.diff([*ticks_s, time.thread_time()]).max():8.1f} ms", flush=True)


def paint_when(widget, is_done):
    give_up_s = time.monotonic() + 120
    while not is_done():
        if time.monotonic() > give_up_s:
            raise TimeoutError("the background work gave no result")
        QApplication.processEvents()
        time.sleep(0.005)
    widget.repaint()


def labelled_night(folder):
    night = simulate(DURATION_S, seed=1)
    j, r = (each.changed(origin=Origin.AUTO, type=BeatType.NORMAL) for each in (night.j_beats, night.r_beats))
    missed = np.random.default_rng(0).random(len(j)) < MISSED_SHARE
    j = j[~missed & ~inside(night.segments.stretches(*UNUSABLE_KINDS), j.time_s)]
    document = Document(night.recording, Project.create(folder / "night.bcgproj", []), "script")
    steps = (TrackChange(J_TRACK, NO_BEATS, j), TrackChange(R_TRACK, NO_BEATS, r))
    document.commit(Change("Label", steps, segments_added=tuple(night.segments)))
    return document


def shown(page):
    page.resize(*SIZE_PX)
    page.show()
    return page


def time_pages(document, viewport, display):
    with timed("Night view: all but breathing"):
        from bcgview.gui.review.night_view import NightView

        night = shown(NightView(document, viewport, display))
        paint_when(night, lambda: night.night)
    with timed("Night view: breathing, after that"):
        paint_when(night, lambda: night.breathing)
    with timed("Night view: a move of the cursor", 50):
        for step in range(50):
            night.chart.move_cursor(100.0 * step)
            QApplication.processEvents()
    with timed("Night view: a move of the Poincaré box", 20):
        for key in (Qt.Key.Key_Left, Qt.Key.Key_Down, Qt.Key.Key_Right, Qt.Key.Key_Up) * 5:
            QTest.keyClick(night.poincare, key)
            QApplication.processEvents()
    night.hide()
    with timed("Clusters: open"):
        from bcgview.gui.review.clusters_view import ClustersView

        clusters = shown(ClustersView(document, viewport, display))
        paint_when(clusters, lambda: clusters.live.is_current)
    with timed(f"Clusters: open a group of {len(clusters.current):,}"):
        clusters.enter()
        paint_when(clusters, lambda: True)
    with timed("Clusters: a page of its beats", 20):
        for _ in range(20):
            QTest.keyClick(clusters.cards, Qt.Key.Key_PageDown)
            QApplication.processEvents()
    clusters.go_back()
    for verb in (clusters.accept, clusters.delete):
        clusters.cards.select_rows(np.array([0]))
        with longest_stall("    the window's longest stall"), timed(f"Clusters: {verb.__name__} that group"):
            verb()
            paint_when(clusters, lambda: clusters.live.is_current)
        document.undo()
        paint_when(clusters, lambda: clusters.live.is_current)
    clusters.hide()


def time_queue(document, viewport, display):
    def edit(name, first_s):
        with timed(name, 50):
            for step in range(50):
                document.commit(add_beat(document.labels, J_TRACK, first_s + step, "script"))

    from bcgview.gui.review.queue_bar import QueueBar

    edit("An edit, without the queue", 1000)
    with timed("Queue: first place"):
        bar = QueueBar(document, viewport, display, Cursor(viewport, display.views[0]), Overlays())
        bar.next_place()
        paint_when(bar, lambda: bar.place)
    with timed("Queue: a verdict and the next place", 50):
        for _ in range(50):
            bar.accept()
    edit("An edit, with the queue open", 2000)


def main():
    os.environ.setdefault("QT_QPA_PLATFORM", "offscreen")
    app = QApplication([])
    themes.apply(LIGHT)
    with tempfile.TemporaryDirectory() as folder:
        document, viewport = labelled_night(Path(folder)), Viewport(DURATION_S)
        display = Display(prepare_signals(document.recording), {})
        display.start_filtering()
        while display.is_filtering:
            app.processEvents()
            time.sleep(0.02)
        time_pages(document, viewport, display)
        time_queue(document, viewport, display)
        document.project.close()


if __name__ == "__main__":
    main()
