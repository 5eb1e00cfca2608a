"""`bcgview models`."""

from __future__ import annotations

from pathlib import Path
from typing import Annotated

import typer

from bcgview.cli.options import say
from bcgview.core.errors import UserError


def command(
    model: Annotated[str | None, typer.Argument(metavar="[NAME|FILE]", help="Show this model's card.")] = None,
) -> None:
    """List the trained models, or show what one has learnt from and how well it does."""
    from bcgview.learn.kinds import KINDS
    from bcgview.plugin.model_card import read_card, shipped_model_path, user_model_dir, user_model_paths

    shipped = {name: shipped_model_path(name) for name, kind in KINDS.items() if kind.ships_card}
    known = {path.stem: path for path in user_model_paths()} | shipped
    if model:
        typer.echo(read_card(known.get(model, Path(model))).text())
        return
    for name, path in known.items():
        try:
            card = read_card(path)
        except UserError as error:
            say(str(error))
        else:
            typer.echo(f"{name:<24}  {card.kind:<6}  {'shipped' if name in shipped else card.created}")
    typer.echo(f"\n`bcgview models NAME` shows a card. Your models are in {user_model_dir()}")
