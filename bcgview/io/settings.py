"""What the user has said about how a file is to be read."""

from __future__ import annotations

import json
from collections.abc import Mapping
from dataclasses import asdict, dataclass, field
from typing import Any

from bcgview.core.recording import Role


@dataclass(frozen=True)
class ImportSettings:
    """Whatever is left at its default is worked out from the file. Stored in projects: fields may only be added."""

    fs: float | None = None
    time_column: str | None = None
    """An empty string says that there is none."""
    roles: Mapping[str, Role] = field(default_factory=dict)
    variables: tuple[str, ...] = ()
    """Which arrays of a MATLAB or NumPy file to read, or which sheet of a workbook."""
    later: Mapping[str, Any] = field(default_factory=dict, repr=False)
    """Fields and roles that a later release stored. They are not used, and are written back as they were."""
    senses: Mapping[str, str] = field(default_factory=dict)
    """The `Sense` of a channel whose role is OTHER, where its name says otherwise. An empty string is none."""
    reader: str | None = field(default=None, compare=False)
    """The known layout to read it as; an empty string for none. A project names it, so that no reader that is added
    later can move the samples under its labels. Settings that were stored without it were made with none."""
    true_fs: tuple[float, float] | None = None
    """The first channel's stated rate, and its true one by another device's clock. Void at any other stated rate."""
    first_rules: bool = field(default=False, compare=False)
    """Read a table as the first release did, misreadings and all: labels that were set on it stay on their waves."""

    def to_json(self) -> str:
        fields = asdict(self)
        later = fields.pop("later")
        if not fields.pop("first_rules"):
            fields["first_rules"] = False
        if not self.senses:
            del fields["senses"]
        if not self.true_fs:
            del fields["true_fs"]
        if self.reader == "":
            del fields["reader"]
        kept = {name: role for name, role in later.get("roles", {}).items() if self.roles.get(name) is Role.OTHER}
        return json.dumps(later | fields | {"roles": fields["roles"] | kept}, sort_keys=True)

    @classmethod
    def from_json(cls, text: str) -> ImportSettings:
        fields = json.loads(text)
        stored = fields.pop("roles", {})
        unknown = {name: role for name, role in stored.items() if role not in list(Role)}
        roles = {name: Role.OTHER if name in unknown else Role(role) for name, role in stored.items()}
        fs, time_column, variables = (
            fields.pop("fs", None),
            fields.pop("time_column", None),
            fields.pop("variables", ()),
        )
        senses, reader = fields.pop("senses", {}), fields.pop("reader", "")
        true_fs = tuple(fields.pop("true_fs", ())) or None
        first_rules = fields.pop("first_rules", True)
        later = fields | ({"roles": unknown} if unknown else {})
        return cls(fs, time_column, roles, tuple(variables), later, senses, reader, true_fs, first_rules)
