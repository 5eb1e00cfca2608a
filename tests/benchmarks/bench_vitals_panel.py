"""What the measures' panels cost an edit on 8 simulated hours: python tests/benchmarks/bench_vitals_panel.py"""

import os
import time

import numpy as np

os.environ.setdefault("QT_QPA_PLATFORM", "offscreen")

from PySide6.QtTest import QTest
from PySide6.QtWidgets import QApplication

from bcgview.analysis.quality import find_quality_spans
from bcgview.core.beat_edits import delete_beats
from bcgview.core.labels import NO_BEATS, Change, TrackChange
from bcgview.core.segments import SegmentKind
from bcgview.gui.editing.document import Document
from bcgview.gui.editing.overlays import Overlays
from bcgview.gui.editing.viewport import Viewport
from bcgview.gui.panels.agreement_panel import AgreementPanel
from bcgview.gui.panels.vitals_panel import VitalsPanel
from bcgview.io.project import Project
from bcgview.simulate import simulate

DURATION_S = 8 * 3600
EDITS = 30


def wait_until(app, done):
    """The milliseconds until then, and the longest that one round of events kept the window's thread busy."""
    start_s, longest_s = time.perf_counter(), 0.0
    while not done():
        before_s = time.thread_time()
        app.processEvents()
        longest_s = max(longest_s, time.thread_time() - before_s)
        time.sleep(0.001)
    return 1000 * (time.perf_counter() - start_s), 1000 * longest_s


def measure(app, name, document, panels):
    random = np.random.default_rng(0)

    def edit():
        beat = document.labels.beats("J").nearest(random.uniform(0, DURATION_S))
        change = delete_beats(document.labels, "J", beat, "bench")
        start_s = time.perf_counter()
        document.commit(change)
        return 1000 * (time.perf_counter() - start_s)

    def settled():
        return wait_until(app, lambda: all(panel.is_up_to_date for panel in panels))

    settled()
    edits_ms = []
    for _ in range(EDITS):
        edits_ms.append(edit())
        # Uneven pauses, so that edits also fall in the middle of the background work.
        until_s = time.perf_counter() + random.uniform(0.02, 0.25)
        wait_until(app, lambda until_s=until_s: time.perf_counter() > until_s)
    followed = []
    for _ in range(5):
        edit()
        followed.append(settled())
    followed_ms, busy_ms = np.median(followed, axis=0)
    usual_ms, slow_ms = np.percentile(edits_ms, (50, 95))
    print(f"{name:<24}{usual_ms:>10.1f}{slow_ms:>10.1f}{followed_ms:>12.0f}{busy_ms:>14.1f}")


def main():
    app = QApplication([])
    night = simulate(DURATION_S)
    start_s = time.process_time()
    spans = find_quality_spans(night.recording, night.j_beats)
    print(f"{len(night.j_beats)} beats; quality spans in {time.process_time() - start_s:.1f} s of processor time")
    spans += [span for span in night.segments if span.kind in (SegmentKind.POSTURE, SegmentKind.RHYTHM)]
    tracks = (TrackChange("J", NO_BEATS, night.j_beats), TrackChange("R", NO_BEATS, night.r_beats))
    document, viewport = Document(night.recording, Project.in_memory(), "bench"), Viewport(DURATION_S)
    document.commit(Change("Detect", tracks, segments_added=tuple(spans)))

    print(f"{'ms':<24}{'edit':>10}{'95 %':>10}{'followed':>12}{'window busy':>14}")
    measure(app, "no panel", document, [])
    vitals, agreement = VitalsPanel(document, viewport, Overlays()), AgreementPanel(document, viewport)
    for name, shown in (("trends only", None), ("Vitals shown", vitals), ("Agreement shown", agreement)):
        for panel in (vitals, agreement):
            panel.resize(380, 700)
            panel.setVisible(panel is shown)
        QTest.qWait(1)
        measure(app, name, document, [vitals, agreement])


if __name__ == "__main__":
    main()
