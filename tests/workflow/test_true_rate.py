"""A simulated logger that says 175 Hz and runs slower."""

import json

import numpy as np
import pytest

from bcgview.analysis.alignment import align_beats
from bcgview.analysis.raters import import_rater
from bcgview.core.beats import Beats
from bcgview.core.clock import Clock
from bcgview.core.labels import Labels
from bcgview.core.segments import Segment, SegmentKind, Segments
from bcgview.core.true_rate import TrueRate, set_rate
from bcgview.io.project import PROJECT_SUFFIX, Project
from bcgview.io.sources import read_sources
from bcgview.simulate import simulate
from bcgview.workflow.rating import start_rater


def heart_s(seed):
    random = np.random.default_rng(seed)
    return np.cumsum(0.9 + 0.03 * np.sin(np.cumsum(random.normal(1.4, 0.4, 400))) + random.normal(0, 0.02, 400))


@pytest.mark.parametrize("drift_ppm", [-30_000, -16_400, 22_000, 30_000])
def test_drifts_up_to_three_per_cent_are_found(drift_ppm):
    found = align_beats(heart_s(0) + 0.2, Clock(40, drift_ppm).to_reference(heart_s(0)))
    assert (found.matched, found.clock.drift_ppm) == (True, pytest.approx(drift_ppm, abs=20))


def test_a_greater_drift_is_no_match_and_says_so():
    found = align_beats(heart_s(0)[:150] + 0.2, Clock(40, -40_000).to_reference(heart_s(0)))
    assert (found.matched, "probably lower" in found.verdict) == (False, True)


def test_every_label_stays_on_its_sample():
    wave = Segment(10.0, 10.0, SegmentKind.WAVE, facts=(("at_s", 10.1), ("wave", "K")))
    tracks = {"J": Beats.at([10.0]), "R": Beats.at([9.8])}
    labels = Labels(tracks, Segments().replaced((), [wave]), clock=Clock(3, -20_000))
    change = set_rate(labels, TrueRate(100, 98))
    moved = labels.apply(change)
    (span,) = moved.segments
    assert 98 * np.r_[moved.beats("J").time_s, span.end_s, dict(span.facts)["at_s"]] == pytest.approx(
        [1000, 1000, 1010]
    )
    assert moved.clock.drift_ppm == pytest.approx(0, abs=1e-6)
    assert moved.clock.to_reference(moved.beats("R").time_s) == pytest.approx(labels.clock.to_reference(9.8))
    assert moved.apply(change.inverse()).tracks == labels.tracks
    assert labels.apply(set_rate(Labels(), TrueRate(100, 98, has_own_ecg=True))).clock == Clock()
    theirs = import_rater(moved, labels, "B", 20).runs_added
    assert [run.beats.time_s[0] for run in theirs] == pytest.approx(
        [moved.beats(run.track).time_s[0] for run in theirs]
    )


@pytest.mark.parametrize(("head", "flags"), [("", ("--fs", 175)), ("# fs: 175\n", ())])
def test_the_command_offers_and_stores_the_rate(run_cli, tmp_path, head, flags):
    truth = simulate(150, seed=3)
    bcg = truth.recording.channel("BCG")
    samples = np.interp(np.arange(0, 150, 1 / 171.5), np.arange(len(bcg.samples)) / bcg.fs, bcg.samples)
    log, strap = tmp_path / "log.txt", tmp_path / "strap.csv"
    log.write_text(head + "".join(f"{value:.4f}\n" for value in samples))
    strap.write_text("r_peak_s\n" + "".join(f"{time_s + 30:.3f}\n" for time_s in truth.r_beats.time_s))
    _, output, errors = run_cli("align", log, strap, *flags, "--json")
    assert json.loads(output)["true_fs"] == pytest.approx(171.5, abs=0.02)
    assert ("--correct-rate" in errors, list(tmp_path.glob(f"*{PROJECT_SUFFIX}"))) == (True, [])
    assert run_cli("align", log, strap, *flags, "--correct-rate")[0] == 0
    again = json.loads(run_cli("align", log, strap, *flags, "--json")[1])
    assert (again["fs"], again["drift_ppm"]) == (pytest.approx(171.5, abs=0.02), pytest.approx(0, abs=100))
    with Project.open(next(tmp_path.glob(f"*{PROJECT_SUFFIX}"))) as project:
        start_rater(tmp_path / f"b{PROJECT_SUFFIX}", project.sources, project.labels.clock, "B", blind=False)
        with Project.open(tmp_path / f"b{PROJECT_SUFFIX}") as second:
            assert (second.labels.records, second.sources) == (project.labels.records, project.sources)
        project.undo("Me")
        assert read_sources(project.sources).channels[0].fs == 175


@pytest.mark.parametrize("count", [1, 3])
def test_a_few_beats_give_no_score(run_cli, tmp_path, count):
    (tmp_path / "a.csv").write_text("BCG\n" + "1\n2\n5\n" * 2000)
    for name, time_s in (("all", heart_s(0)[:60]), ("few", heart_s(0)[5 : 5 + count])):
        (tmp_path / f"{name}.csv").write_text("time_s\n" + "".join(f"{each:.3f}\n" for each in time_s))
    lists = ("--beats", tmp_path / "all.csv", "--reference", tmp_path / "few.csv")
    _, output, errors = run_cli("evaluate", tmp_path / "a.csv", "--fs", 100, *lists, "--json")
    (score,) = json.loads(output)["scores"]
    assert (score["f1"], score["matched"], "is not scored" in errors) == (None, count, True)
