"""Random edits of every kind, for the property test and the kill test."""

import numpy as np

from bcgview.core import beat_edits, merges, span_edits
from bcgview.core.beats import Beats, BeatType, Origin
from bcgview.core.clock import Clock
from bcgview.core.errors import UserError
from bcgview.core.labels import NO_BEATS, Change, RecordChange, Run, TrackChange
from bcgview.core.segments import UNUSABLE_KINDS, Segment, SegmentKind, stored_kind
from bcgview.io.project import access

DURATION_S = 60.0
SPAN_KINDS = [*UNUSABLE_KINDS, SegmentKind.POSTURE, SegmentKind.RHYTHM, SegmentKind.NOTE]


def fill_disk(monkeypatch, project):
    """That file can grow no more."""
    connect = access.connect

    def connect_to_full_disk(path):
        database = connect(path)
        if path == project:
            database.execute("PRAGMA max_page_count = 1")
        return database

    monkeypatch.setattr(access, "connect", connect_to_full_disk)


def edit_at_random(project, count, rng):
    """Detections of both tracks, then so many steps of every kind, undo and redo among them."""
    for track in "JR":
        project.commit(merges.adopt_run(project.labels, random_run(rng, track)), "AB")
    for verb in rng.choice([*VERBS, "undo", "undo", "redo"], count):
        if verb in ("undo", "redo"):
            getattr(project, verb)("AB")
        else:
            project.commit(random_edit(project.labels, verb, rng), "AB")


def from_a_later_release():
    """A track, a beat type, an origin, a span kind, a finding kind and a record that this release does not know."""
    snoring = (("confidence", 0.5), ("is", "suspicion"), ("kind", "snoring"))
    waves = Beats.at([1.1, 2.1], author="later")
    return Change(
        "Later",
        (TrackChange("K", NO_BEATS, waves), TrackChange("J", NO_BEATS, Beats.at([2.0001], 1.0, 77, 9, "later"))),
        segments_added=(
            Segment(0.0, 30.0, stored_kind("sleep-stage"), "N2", Origin(9), "later", "", (("depth", 2),)),
            Segment(3.0, 8.0, SegmentKind.FINDING, "snoring 0.50", Origin.AUTO, "later", "", snoring),
        ),
        runs_added=(Run("waves", "1", "K", 0.0, 3.0, waves, channels=("BCG",), facts={"heights": [1, 2]}),),
        records=(RecordChange("signature", None, {"by": "AB"}),),
    )


def random_run(rng, track):
    time_s = np.arange(0.5, DURATION_S - 0.5, 0.9) + rng.uniform(-0.2, 0.2, 66)
    confidence = np.where(rng.random(66) < 0.2, np.nan, rng.random(66))
    beats = Beats.at(time_s, confidence, author="made-up")
    return Run("made-up", "1", track, 0.0, DURATION_S, beats, {"gain": 1.5, "mode": "ä'b"}, ("BCG",))


def random_edit(labels, verb, rng, author="O'Neil; --"):
    track = "JR"[rng.integers(2)]
    start_s, end_s = sorted(rng.uniform(0, 15, 2) + rng.uniform(0, DURATION_S - 15))
    one, some = labels.beats(track).nearest(start_s), labels.beats(track).between(start_s, end_s)
    new_span = Segment(start_s, end_s, SPAN_KINDS[rng.integers(7)], "=1+1 <b>睡", author=author)
    spans = [span for span in labels.segments if span.kind in SPAN_KINDS]
    span = spans[rng.integers(len(spans))] if spans else None
    found = [Segment(start_s, end_s, SegmentKind.MOTION_1, origin=Origin.AUTO)]
    unconfirmed = labels.beats(track)[~labels.is_confirmed(track)]
    verbs = {
        "add": lambda: beat_edits.add_beat(labels, track, start_s, author),
        "delete": lambda: beat_edits.delete_beats(labels, track, one, author),
        "delete range": lambda: beat_edits.delete_range(labels, track, start_s, end_s, author),
        "move": lambda: beat_edits.move_beats(labels, track, one, one.time_s + rng.normal(0, 0.5), author),
        "shift": lambda: beat_edits.move_beats(labels, track, some, some.time_s + rng.normal(0, 0.1), author),
        "retype": lambda: beat_edits.retype_beats(track, some, BeatType(rng.integers(4)), author),
        "move alike": lambda: merges.retime_beats(labels, track, unconfirmed, unconfirmed.time_s + 0.07),
        "span": lambda: span_edits.add_span(labels, new_span),
        "alter span": lambda: span and merges.with_freed_beats(labels, span_edits.alter_span(labels, span, new_span)),
        "delete span": lambda: span and merges.with_freed_beats(labels, span_edits.delete_span(labels, span, author)),
        "review": lambda: span_edits.mark_reviewed(labels, start_s, end_s, author),
        "unreview": lambda: span_edits.unmark_reviewed(labels, start_s, end_s),
        "detect": lambda: merges.adopt_run(labels, random_run(rng, track)),
        "detect all": lambda: merges.adopt_with_spans(labels, random_run(rng, "J"), found, "Detect"),
        "remove run": lambda: labels.runs and Change("Remove", runs_removed=tuple(labels.runs.values())[:1]),
        "align": lambda: merges.set_clock(labels, Clock(rng.normal(), rng.normal(0, 3000))),
    }
    assert list(verbs) == VERBS
    try:
        return verbs[verb]() or Change("")
    except UserError:
        return Change("")


VERBS = [
    *("add", "delete", "delete range", "move", "shift", "retype", "move alike", "span", "alter span", "delete span"),
    *("review", "unreview", "detect", "detect all", "remove run", "align"),
]
