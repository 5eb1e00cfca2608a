import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from bcgview.analysis.raters import import_rater
from bcgview.core import merges
from bcgview.core.beats import Origin
from bcgview.core.labels import Labels
from bcgview.core.rebasing import rebase
from bcgview.core.segments import Segment, SegmentKind
from bcgview.io.project import Project
from tests.editing import VERBS, random_edit, random_run


@given(st.lists(st.sampled_from(VERBS), max_size=6), st.integers(0, 1000))
def test_redoing_after_a_merge_gives_what_merging_after_the_edits_would(verbs, seed):
    rng = np.random.default_rng(seed)
    run, found = random_run(rng, "J"), [Segment(20, 25, SegmentKind.MOTION_1, origin=Origin.AUTO)]

    def merge(labels):
        return merges.adopt_with_spans(labels, run, found, "Detect")

    with Project.in_memory() as project:
        project.commit(random_edit(project.labels, "detect", rng), "AB")
        before = project.labels
        made = [project.commit(random_edit(project.labels, verb, rng), "AB") for verb in verbs]
        wanted = project.labels.apply(merge(project.labels))
        for _ in filter(None, made):
            project.undo("AB")
        change, redoable = rebase(project.labels, merge, project.undone())
        project.commit(change, "AB", redoable)
        assert project.labels == before.apply(merge(before))
        while project.redo("AB"):
            pass
        assert project.labels == wanted
        for _ in [change, *redoable]:
            project.undo("AB")
        assert project.labels == before


def test_redoing_the_second_import_of_a_rater_brings_their_newer_beats():
    rng = np.random.default_rng(0)
    older, newer, run = (random_run(rng, "J") for _ in range(3))
    labels = Labels().apply(import_rater(Labels(), Labels({"J": older.beats}), "Bo", 60))
    again = import_rater(labels, Labels({"J": newer.beats}), "Bo", 60)
    change, (redo,) = rebase(labels, lambda base: merges.adopt_run(base, run), [again])
    assert labels.apply(change).apply(redo).runs[again.runs_added[0].id].beats == newer.beats
