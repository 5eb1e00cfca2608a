"""All that a project holds, in memory. From this a whole file can be written at any moment."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass, field
from datetime import UTC, datetime
from enum import StrEnum
from typing import Any, NamedTuple

from bcgview.core.labels import Change, Labels
from bcgview.io.project.codec import change_from_json, change_to_json, is_automatic_in
from bcgview.io.sources import Source

VIEW, REPORT = "view", "report"
"""Keys of `Contents.meta`."""


class State(StrEnum):
    DONE = "done"
    UNDONE = "undone"
    ABANDONED = "abandoned"
    """Undone, and then passed by another edit. It stays for the audit trail."""


class Edit(NamedTuple):
    """A row of the table `edits`."""

    id: int
    state: str
    description: str
    json: str

    @classmethod
    def of(cls, id: int, state: State, change: Change) -> Edit:
        return cls(id, state, change.description, change_to_json(change))

    @property
    def is_automatic(self) -> bool:
        return is_automatic_in(self.json)

    def change(self) -> Change:
        return change_from_json(self.json)


class Step(NamedTuple):
    """A row of the table `history`."""

    id: int
    at_utc: str
    author: str
    action: str
    """do, undo or redo."""
    edit_id: int

    @classmethod
    def now(cls, id: int, author: str, action: str, edit_id: int) -> Step:
        return cls(id, datetime.now(UTC).isoformat(timespec="milliseconds"), author, action, edit_id)

    @property
    def at(self) -> datetime:
        return datetime.fromisoformat(self.at_utc)


@dataclass
class Contents:
    labels: Labels = field(default_factory=Labels)
    sources: tuple[Source, ...] = ()
    meta: dict[str, Any] = field(default_factory=dict)
    """What is no label and cannot be undone. Keys that this release does not know are kept."""
    edits: dict[int, Edit] = field(default_factory=dict)
    """By id, ascending."""
    history: list[Step] = field(default_factory=list)

    def edits_in(self, state: State) -> list[Edit]:
        return [edit for edit in self.edits.values() if edit.state == state]

    def is_within(self, other: Contents) -> bool:
        """Is all of this work also in `other`? The place in view, and where the recording lies, are no work."""
        return (
            other.history[: len(self.history)] == self.history
            and all(id in other.edits and other.edits[id].json == edit.json for id, edit in self.edits.items())
            and all(other.meta.get(key) == value for key, value in self.meta.items() if key != VIEW)
            and [(each.sha256, each.settings) for each in self.sources]
            == [(each.sha256, each.settings) for each in other.sources]
        )


def replayed(edits: Iterable[Edit], labels: Labels | None = None) -> Labels:
    """What the edits make of `labels`, by default of nothing."""
    labels = labels or Labels()
    for edit in edits:
        labels = labels.apply(edit.change())
    return labels
