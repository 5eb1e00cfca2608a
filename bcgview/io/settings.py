"""What the user has said about how a file is to be read."""

from __future__ import annotations

import json
from collections.abc import Mapping
from dataclasses import asdict, dataclass, field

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

    def to_json(self) -> str:
        return json.dumps(asdict(self), sort_keys=True)

    @classmethod
    def from_json(cls, text: str) -> ImportSettings:
        fields = json.loads(text)
        roles = {name: Role(role) for name, role in fields.get("roles", {}).items()}
        return cls(**fields | {"roles": roles, "variables": tuple(fields.get("variables", ()))})
