"""What is left of a damaged project. Its edits and its tables are two copies of the same facts."""

from __future__ import annotations

import json
import sqlite3
from collections.abc import Callable, Iterable, Sequence
from contextlib import closing, suppress
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import TypeVar

import numpy as np

from bcgview.core.beat_edits import SAME_BEAT_S
from bcgview.core.beats import BeatType, Origin, distance_to_nearest_s
from bcgview.core.errors import UserError
from bcgview.core.labels import Labels
from bcgview.core.rebasing import difference
from bcgview.core.segments import Segment, SegmentKind, Segments
from bcgview.core.span_edits import span_change
from bcgview.core.stretches import inside, merge_stretches
from bcgview.io.atomic import replace_patiently
from bcgview.io.project import access, tables
from bcgview.io.project.access import DAMAGE
from bcgview.io.project.codec import run_from_json, segment_from_row
from bcgview.io.project.contents import REPORT, Contents, Edit, State, Step, replayed
from bcgview.io.project.migration import from_format_1
from bcgview.io.project.tables import Row, Rows
from bcgview.io.settings import ImportSettings
from bcgview.io.sources import Source

AUTHOR = "recovery"
CHECK_NOTE = "Check this place: the damaged project gave two answers"
_CHECK_REACH_S = 0.5
_LATEST_S = 1e7
_PAGE_BYTES = 4096

ItemT = TypeVar("ItemT")


@dataclass(frozen=True)
class Salvage:
    path: Path
    contents: Contents
    is_whole: bool
    """The labels are known to be exactly those that were saved."""
    notes: tuple[str, ...]
    """What was lost, or must be checked."""

    @property
    def summary(self) -> str:
        labels = self.contents.labels
        beats = sum(map(len, labels.tracks.values()))
        by_hand = sum(int(each.is_decided.sum()) for each in labels.tracks.values())
        what = f"{beats:,} beat{'s' * (beats != 1)}, {by_hand:,} of them decided by a person"
        first = (
            f"All of its labels can be recovered, and have been checked: {what}."
            if self.is_whole
            else f"What can be recovered is {what}. It cannot be proved that these are all, so look them over."
        )
        return " ".join([first, *self.notes])


def salvage(path: Path) -> Salvage:
    """Only reads. Raises UserError if nothing is left."""
    rows, cut_short = _readable_rows(path)
    is_format_1 = {"checksums", "records", "segment_facts"} <= cut_short
    if is_format_1:
        cut_short -= {"records", "segment_facts"}
    sums = {row[0]: row[-1] for row in rows["checksums"]}
    failed = tables.failed_checksums(rows | {"checksums": list(sums.items())}) if sums else set()
    # A row whose checksum is missing may well be right; one that contradicts it is not believed.
    believed = {
        table: [row for row in rows[table] if tables.checksum_name(table, row) not in failed & sums.keys()]
        for table in tables.ROW_CHECKED
    }
    edits = _parsed(believed["edits"], _edit)
    done = [edit for edit in edits if edit.state == State.DONE]
    from_log, applied = _replayed_leniently(done)
    from_tables, tables_parsed = _labels_leniently(rows | believed)

    def is_checked(labels: Labels) -> bool:
        return sums.get(tables.LABELS_SUM) == tables.labels_checksum(labels.tracks.items(), labels.segments)

    log_is_whole = "edits" not in cut_short and len(edits) == len(rows["edits"]) and applied == len(done)
    log_is_checked = bool(sums) and not any(name.startswith("edits ") for name in failed)
    tables_are_whole = tables_parsed and not cut_short & {
        "beats",
        "segments",
        "segment_facts",
        "runs",
        "records",
        "meta",
    }
    doubts: list[Segment] = []
    if log_is_whole and (log_is_checked or is_checked(from_log) or from_log == from_tables):
        labels, is_whole = from_log, True
    elif is_checked(from_tables):
        labels, is_whole = from_tables, not any(name.startswith(("runs ", "records ", "meta clock")) for name in failed)
    elif log_is_whole:
        labels, is_whole, doubts = from_log, False, _doubts(from_log, from_tables) if tables_are_whole else []
    else:
        labels, is_whole = from_tables if tables_are_whole else _joined(from_log, from_tables), False
    if not (labels.tracks or len(labels.segments) or (is_whole and rows["sources"])):
        raise UserError(
            f"{path.name} is damaged or is not a BCGView project, and no label can be recovered from it. It was not "
            "changed. Open a backup of it, or move it away to start again from the recording."
        )

    meta = dict(_parsed(believed["meta"], lambda row: (str(row[0]), json.loads(row[1]))))
    meta = {key: value for key, value in meta.items() if isinstance(value, dict)}
    contents = Contents(labels, _sources(rows["sources"], path), meta)
    undoable = _rebuild_history(contents, edits, _parsed(believed["history"], _step))
    if doubts:
        _append(contents, Edit.of(0, State.DONE, span_change(labels, "Mark the places to check", (), doubts)))
    undo = {0: "No edit", 1: "Only the last edit"}.get(undoable, f"Only the last {undoable:,} edits")
    notes = {
        f"Notes mark the {len(doubts):,} place{'s' * (len(doubts) > 1)} in doubt.": bool(doubts),
        f"{undo} can still be undone.": undoable < len(done) or not log_is_whole,
        "The report's fields are lost.": f"meta {REPORT}" in failed or "meta" in cut_short,
        "Check the rate and channels in File ▸ Channels and rate.": "sources" in cut_short
        or any(name.startswith("sources ") for name in failed),
    }
    return Salvage(
        path,
        from_format_1(contents) if is_format_1 else contents,
        is_whole,
        tuple(note for note, applies in notes.items() if applies),
    )


def restore(found: Salvage) -> tuple[Path, Path]:
    """Put the recovered project in the damaged one's place if that can be. Gives where each of the two is now."""
    path = found.path
    lock = access.take_lock(path)
    try:
        written, elsewhere = access.write_here_or_at_home(path.with_stem(f"{path.stem} (recovered)"), found.contents)
        if elsewhere:
            return written, path
        damaged = access.free_name(path.with_name(f"{path.name}.damaged"))
        with access.saving(path):
            replace_patiently(path, damaged)
            replace_patiently(written, path)
        return path, damaged
    finally:
        if lock:
            lock.release()


def _readable_rows(path: Path) -> tuple[dict[str, Sequence[Row]], set[str]]:
    """Each table's rows before and after a broken page, and the tables that could not be read to their end."""
    rows: dict[str, Sequence[Row]] = {}
    cut_short = set()
    with closing(sqlite3.connect(":memory:")) as database:
        database.deserialize(_with_sound_header(path.read_bytes()))
        database.text_factory = lambda text: text.decode(errors="replace")
        database.execute("PRAGMA writable_schema = ON")  # One table's broken definition then spares the others.
        for table in tables.TABLES:
            found: list[Row] = []
            try:
                found.extend(database.execute(f"SELECT * FROM {table}"))
            except DAMAGE:
                cut_short.add(table)
                from_the_end: list[Row] = []
                with suppress(*DAMAGE):
                    from_the_end.extend(database.execute(f"SELECT * FROM {table} ORDER BY 1 DESC, 2 DESC"))
                found += reversed(from_the_end)
            rows[table] = list(dict.fromkeys(found))
    return rows, cut_short


def _with_sound_header(content: bytes) -> bytes:
    """SQLite reads nothing of a file whose first 100 bytes or whose length are wrong, and ours are always alike."""
    pages = max(-(-len(content) // _PAGE_BYTES), 1)
    with closing(sqlite3.connect(":memory:")) as blank:
        blank.executescript(f"PRAGMA page_size = {_PAGE_BYTES}; CREATE TABLE any (thing)")
        header = blank.serialize()[:100]
    return (header[:28] + pages.to_bytes(4) + header[32:] + content[100:]).ljust(pages * _PAGE_BYTES, b"\0")


def _parsed(rows: Iterable[Row], parse: Callable[[Row], ItemT]) -> list[ItemT]:
    items = []
    for row in rows:
        with suppress(*DAMAGE):
            items.append(parse(row))
    return items


def _edit(row: Row) -> Edit:
    edit = Edit._make(row)
    return Edit.of(int(edit.id), State(edit.state), edit.change())


def _step(row: Row) -> Step:
    step = Step._make(row)
    if not (step.at and isinstance(step.author, str) and step.action in ("do", "undo", "redo")):
        raise ValueError("no step")
    return step


def _beat(row: Row) -> Row:
    track, time_s, confidence, kind, origin, author = row
    if not (abs(time_s) < _LATEST_S and track.isalnum()):
        raise ValueError("no beat")
    return track, time_s, confidence and float(confidence), BeatType(kind), Origin(origin), author + ""


def _segment(row: Row) -> Row:
    span = segment_from_row(row)
    if not (
        -_LATEST_S < span.start_s <= span.end_s < _LATEST_S and isinstance(span.text + span.author + span.track, str)
    ):
        raise ValueError("no span")
    return row


def _checked(table: str, row: Row) -> Row:
    tables.labels_from({name: [row] * (name == table) for name in tables.TABLES})
    return row


def _labels_leniently(rows: Rows) -> tuple[Labels, bool]:
    """From the rows that make sense, and whether all did."""
    sound: Rows = {
        "beats": sorted(_parsed(rows["beats"], _beat), key=lambda row: row[:2]),
        "segments": _parsed(rows["segments"], _segment),
        "runs": _parsed(rows["runs"], lambda row: (run_from_json(row[1]).id, row[1])),
        **{table: _parsed(rows[table], partial(_checked, table)) for table in ("meta", "segment_facts", "records")},
    }
    return tables.labels_from(sound), all(len(sound[table]) == len(rows[table]) for table in sound)


def _replayed_leniently(edits: Iterable[Edit]) -> tuple[Labels, int]:
    """Passing over the edits that do not fit; and how many did."""
    labels, applied = Labels(), 0
    for edit in edits:
        with suppress(*DAMAGE):
            labels, applied = replayed([edit], labels), applied + 1
    return labels, applied


def _joined(from_log: Labels, from_tables: Labels) -> Labels:
    """Of two partial copies. The tables are the later word, so the log only fills in."""
    deleted = Labels(segments=Segments([*from_log.segments, *from_tables.segments]))
    tracks = dict(from_tables.tracks)
    for track, beats in from_log.tracks.items():
        known = from_tables.beats(track)
        free = distance_to_nearest_s(known.time_s, beats.time_s) >= SAME_BEAT_S
        free &= beats.is_decided | ~inside(deleted.deleted(track), beats.time_s)
        tracks[track] = known.merged(beats[free])
    segments = from_tables.segments if len(from_tables.segments) >= len(from_log.segments) else from_log.segments
    tracks = {track: beats for track, beats in tracks.items() if len(beats)}
    return replace(from_log, tracks=tracks, segments=segments, runs={**from_log.runs, **from_tables.runs})


def _doubts(chosen: Labels, other: Labels) -> list[Segment]:
    change = difference("", chosen, other)
    at_s = [time_s for step in change.tracks for beats in (step.removed, step.added) for time_s in beats.time_s]
    at_s += [
        edge_s for span in change.segments_removed + change.segments_added for edge_s in (span.start_s, span.end_s)
    ]
    places = merge_stretches(np.add.outer(at_s, (-_CHECK_REACH_S, _CHECK_REACH_S)).clip(0))
    return [Segment(start_s, end_s, SegmentKind.NOTE, CHECK_NOTE, author=AUTHOR) for start_s, end_s in places.tolist()]


def _sources(rows: Sequence[Row], path: Path) -> tuple[Source, ...]:
    """Without their stamps, so that each recording is checked against its hash again."""
    sources = _parsed(rows, lambda row: tables.sources_from({"sources": [row]}, path.parent)[0])
    if rows and len(sources) == len(rows):
        return tuple(replace(source, sha256=str(source.sha256), stamp="") for source in sources)
    beside = Source(path.absolute().with_suffix(""), "", "", ImportSettings())
    with suppress(UserError):
        return (beside.as_found() or beside,)
    return (beside,)


def _rebuild_history(contents: Contents, edits: Sequence[Edit], history: Sequence[Step]) -> int:
    """Give the contents a log that leads exactly to their labels. Returns how many of the edits can still be undone."""
    kept: list[Edit] = []
    start = contents.labels
    with suppress(*DAMAGE):
        for edit in reversed([edit for edit in edits if edit.state == State.DONE]):
            start = start.apply(edit.change().inverse())
            kept.insert(0, edit)
    if _replayed_leniently([Edit.of(0, State.DONE, difference("", Labels(), start)), *kept])[0] != contents.labels:
        start, kept = contents.labels, []
    alive, ahead = {edit.id for edit in kept}, contents.labels
    with suppress(*DAMAGE):
        for edit in (edit for edit in edits if edit.state == State.UNDONE and kept):
            ahead = replayed([edit], ahead)
            alive.add(edit.id)

    base = difference("Recover the labels", Labels(), start)
    new_ids = {edit.id: id for id, edit in enumerate(edits, 2 if base else 1)}
    if base:
        contents.edits[1] = Edit.of(1, State.DONE, base)
    for edit in edits:
        state = edit.state if edit.id in alive else State.ABANDONED
        contents.edits[new_ids[edit.id]] = edit._replace(id=new_ids[edit.id], state=state)
    steps = [step for step in history if step.edit_id in new_ids]
    contents.history += [step._replace(id=id, edit_id=new_ids[step.edit_id]) for id, step in enumerate(steps, 1)]
    if base:
        contents.history.append(Step.now(len(steps) + 1, AUTHOR, "do", 1))
    return len(kept)


def _append(contents: Contents, edit: Edit) -> None:
    for undone in contents.edits_in(State.UNDONE):
        contents.edits[undone.id] = undone._replace(state=State.ABANDONED)
    edit = edit._replace(id=max(contents.edits, default=0) + 1)
    contents.edits[edit.id] = edit
    contents.history.append(Step.now(len(contents.history) + 1, AUTHOR, "do", edit.id))
    contents.labels = replayed([edit], contents.labels)
