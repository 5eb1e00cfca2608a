"""Checks of parameter values against their declarations."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from numbers import Real

from bcgview.core.errors import UserError
from bcgview.plugin.api import Param, ParamValue

_TRUTHS = {"true": True, "yes": True, "on": True, "1": True, "false": False, "no": False, "off": False, "0": False}


def checked_params(detector: str, declared: Sequence[Param], given: Mapping[str, object]) -> dict[str, ParamValue]:
    """A value for every declared parameter. Values may be given as text."""
    names = [param.name for param in declared]
    for name in given:
        if name not in names:
            way_out = f"Choose from {', '.join(names)}." if names else "It takes none."
            raise UserError(f'The detector "{detector}" has no parameter "{name}". {way_out}')
    values = {}
    for param in declared:
        offered = given.get(param.name, param.default)
        value = converted(param, offered)
        if value is None:
            raise UserError(
                f'The parameter {param.name} of "{detector}" must be {allowed_text(param)}, not "{offered}".'
            )
        values[param.name] = value
    return values


def converted(param: Param, value: object) -> ParamValue | None:
    """The value in the parameter's type, or None if it is not allowed."""
    if isinstance(param.default, bool):
        return _TRUTHS.get(str(value).strip().lower())
    if isinstance(param.default, str):
        return value if isinstance(value, str) and (not param.choices or value in param.choices) else None
    if isinstance(value, bool) or not isinstance(value, Real | str):
        return None
    try:
        number = float(value)
    except (ValueError, OverflowError):
        return None
    lowest = -math.inf if param.minimum is None else param.minimum
    highest = math.inf if param.maximum is None else param.maximum
    if not (math.isfinite(number) and lowest <= number <= highest):
        return None
    if isinstance(param.default, int):
        return int(number) if number.is_integer() else None
    return number


def allowed_text(param: Param) -> str:
    """What a parameter accepts, such as "a number from 0.2 to 2 s"."""
    if isinstance(param.default, bool):
        return "true or false"
    if isinstance(param.default, str):
        return f"one of {', '.join(param.choices)}" if param.choices else "text"
    text = "a whole number" if isinstance(param.default, int) else "a number"
    if param.minimum is not None and param.maximum is not None:
        text += f" from {param.minimum:.10g} to {param.maximum:.10g}"
    elif param.minimum is not None:
        text += f" of at least {param.minimum:.10g}"
    elif param.maximum is not None:
        text += f" of at most {param.maximum:.10g}"
    elif param.unit:
        text += " in"
    return f"{text} {param.unit}".rstrip()


def value_text(value: object) -> str:
    """A value as it is typed after --param."""
    if isinstance(value, bool):
        return str(value).lower()
    return f"{value:.10g}" if isinstance(value, float) else str(value)


def parse_assignments(words: Sequence[str]) -> dict[str, str]:
    """From NAME=VALUE words."""
    values = {}
    for word in words:
        name, equals, value = word.partition("=")
        if not equals:
            raise UserError(f'"{word}" sets no parameter. Write it as NAME=VALUE.')
        values[name.strip()] = value.strip()
    return values
