"""`bcgview recover`."""

from __future__ import annotations

from pathlib import Path
from typing import Annotated

import typer


def command(project: Annotated[Path, typer.Argument(help="A .bcgproj file.")]) -> None:
    """Check a project. If it is damaged, put what can be recovered in its place; the damaged file is kept."""
    from bcgview.io.project import DamagedError, read_project_labels
    from bcgview.io.project.recovery import restore, salvage

    try:
        read_project_labels(project)
    except DamagedError:
        found = salvage(project)
        recovered, damaged = restore(found)
        typer.echo(f"{project.name} is damaged. {found.summary}")
        typer.echo(f"The recovered project is {recovered}. The damaged file is kept as {damaged}.")
    else:
        typer.echo(f"{project.name} is whole, and was not changed.")
