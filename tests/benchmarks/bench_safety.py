"""Can a label be lost? `python -m tests.benchmarks.bench_safety [kills|flips] [COUNT]`, on simulated data."""

import os
import sys
import tempfile
from collections import Counter
from pathlib import Path

import numpy as np

KILLS_FOR_EACH_PROJECT = 50


def kills(folder, count=1000):
    from bcgview.simulate import simulate
    from tests.gui.window.driver import save_with_beats
    from tests.gui.window.victim import kill_while_editing

    truth, rounds, edits = simulate(120, seed=0), [], 0
    for first in range(0, count, KILLS_FOR_EACH_PROJECT):
        night = save_with_beats(folder / f"{first}.edf", truth.recording, {"J": truth.j_beats, "R": truth.r_beats})
        rounds += kill_while_editing(night, min(KILLS_FOR_EACH_PROJECT, count - first), first)
        edits += rounds[-1].shown_edits
    lost = sum(not each.survived for each in rounds)
    writing = sum(each.was_writing for each in rounds)
    print(f"{len(rounds)} kills of the window in {edits} edits, {writing} during a write: {lost} lost a shown edit")
    return lost == 0


def flips(folder, count=300):
    from tests.damage import flipped, make_project, outcome

    passed = True
    for version in (2, 1):
        (folder / str(version)).mkdir()
        path, saved = make_project(folder / str(version), version)
        content, rng, outcomes = path.read_bytes(), np.random.default_rng(version), Counter()
        for _ in range(count):
            path.write_bytes(flipped(content, rng))
            outcomes[outcome(path, saved)] += 1
        print(f"{count} flipped bits, format {version}: {dict(outcomes.most_common())}")
        passed &= not any(name.isupper() for name in outcomes)
    return passed


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        os.environ["BCGVIEW_HOME"] = scratch
        os.environ.setdefault("QT_QPA_PLATFORM", "offscreen")
        chosen = [each for each in (flips, kills) if sys.argv[1:2] in ([], [each.__name__])]
        results = [each(Path(scratch), *map(int, sys.argv[2:])) for each in chosen]
    sys.exit(0 if all(results) else 1)
