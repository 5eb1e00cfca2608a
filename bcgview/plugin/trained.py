"""Each model or sensor profile in the user's folder is a plugin of its own: a built-in one with that model."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from bcgview.core.errors import UserError
from bcgview.plugin.description import NAME, NAME_RULE, DetectorInfo
from bcgview.plugin.model_card import INTERVALS_KIND, read_card
from bcgview.plugin.profile import Profile


class NoPluginError(UserError):
    """Nothing is wrong with the model, but it is not one that a plugin runs."""


def check_model_name(name: str, built_in: Sequence[DetectorInfo]) -> None:
    if not NAME.fullmatch(name):
        raise UserError(f'A model\'s name must be {NAME_RULE}, which "{name}" is not. Give it another.')
    if any(name.casefold() == info.name for info in built_in):
        raise UserError(f'A model cannot be called "{name}", as that name is built in. Give it another.')


def as_plugin(path: Path, built_in: Sequence[DetectorInfo]) -> DetectorInfo:
    check_model_name(path.stem, built_in)
    card = read_card(path)
    if card.kind == INTERVALS_KIND:
        raise NoPluginError(f"{path.name} marks changes of the interval, and finds no beats. Choose a detector.")
    base = next((info for info in built_in if info.name == card.kind), None)
    if base is None:
        raise UserError(f'{path.name} is a model for "{card.kind}", which this BCGView lacks. Update BCGView.')
    description = f"Trained on {card.created}. {card.data}"
    if Profile.read(path):
        description = f"A sensor profile, taught on {card.created} from {card.data} {card.training} {card.figures}"
    return replace(base, name=path.stem, description=description, takes_model=False, base=base.name, model=str(path))
