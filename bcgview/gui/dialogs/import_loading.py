"""What the import dialog reads of a file, in the background."""

from __future__ import annotations

from dataclasses import dataclass, field
from pathlib import Path

from bcgview.core.errors import UserError
from bcgview.core.progress import Progress
from bcgview.io.formats.base import Decoded, Variable
from bcgview.io.readers import decode_recording, layout_of, list_variables
from bcgview.io.remembered import layout_settings
from bcgview.io.settings import ImportSettings


@dataclass
class Loaded:
    settings: ImportSettings
    layout: list[str] = field(default_factory=list)
    variables: list[Variable] = field(default_factory=list)
    remembered: bool = False
    decoded: Decoded | None = None
    problem: str = ""

    @property
    def may_be_the_time_column(self) -> bool:
        return "time" in self.problem

    @property
    def is_hopeless(self) -> bool:
        """It was not read, and no choice in the dialog could change that."""
        return self.decoded is None and not (self.variables or self.may_be_the_time_column)


def load(path: Path, settings: ImportSettings | None, is_first: bool, progress: Progress) -> Loaded:
    loaded = Loaded(settings or ImportSettings())
    try:
        if is_first:
            loaded.layout, loaded.variables = layout_of(path), list_variables(path)
        if settings is None and (remembered := layout_settings(loaded.layout)):
            loaded.settings, loaded.remembered = remembered, True
        loaded.decoded = decode_recording(path, loaded.settings, progress)
    except UserError as error:
        loaded.problem = str(error).removeprefix(f"{path.name}: ")
    return loaded
