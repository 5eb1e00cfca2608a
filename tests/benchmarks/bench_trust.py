"""Times the judgement of a simulated night of 8 h: python tests/benchmarks/bench_trust.py"""

import time

import numpy as np

from bcgview.analysis.bands import bands_of
from bcgview.analysis.night import Night
from bcgview.core.beats import Origin
from bcgview.core.labels import Labels
from bcgview.core.recording import Role
from bcgview.core.segments import UNUSABLE_KINDS, Segments
from bcgview.simulate import simulate


def time_a_night():
    truth = simulate(8 * 3600, 1)
    recording, spans = truth.recording, Segments(span for span in truth.segments if span.kind in UNUSABLE_KINDS)
    beats = truth.j_beats.changed(origin=Origin.AUTO, confidence=0.97)
    edited = beats[np.arange(len(beats)) != 9000]
    for name, work in (
        (
            "The signal's bands, which detection leaves behind",
            lambda: bands_of(recording.with_role(Role.BCG), 8 * 3600),
        ),
        ("Trust, rate and HRV", lambda: Night(recording, Labels({"J": beats}, spans)).heart.summary()),
        ("Again after an edit", lambda: Night(recording, Labels({"J": edited}, spans)).heart.summary()),
    ):
        started_s = time.process_time()
        work()
        print(f"{name}: {1000 * (time.process_time() - started_s):.0f} ms of processor")


if __name__ == "__main__":
    time_a_night()
