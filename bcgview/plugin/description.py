"""A detector's declaration as plain data, which the app can hold without importing the plugin."""

from __future__ import annotations

import re
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from bcgview.core.errors import UserError
from bcgview.core.recording import Role
from bcgview.plugin.api import ApnoeaScreen, Detector, Param, ParamValue, RhythmClassifier
from bcgview.plugin.params import allowed_text, checked_params, converted
from bcgview.plugin.sources import Source

NOUNS = {"detector": "detector", "rhythm": "rhythm classifier", "apnoea": "apnoea screen"}
"""By kind."""
NAME = re.compile(r"\w[\w.-]{0,39}")
NAME_RULE = "up to 40 letters, digits, dots, hyphens or underscores"


@dataclass(frozen=True)
class DetectorInfo:
    """Of a plugin of any kind."""

    name: str
    kind: str
    version: str
    description: str
    role: Role
    params: tuple[Param, ...]
    presets: Mapping[str, Mapping[str, ParamValue]]
    takes_model: bool
    source: Source
    base: str = ""
    """For a model that the user has trained: the built-in plugin that runs it."""
    model: str = ""
    """The path of that model's file."""

    @property
    def declared_name(self) -> str:
        return self.base or self.name

    @property
    def noun(self) -> str:
        return NOUNS[self.kind]

    @classmethod
    def from_fields(cls, fields: Mapping[str, Any], source: Source) -> DetectorInfo:
        params = tuple(Param(**param | {"choices": tuple(param["choices"])}) for param in fields["params"])
        return cls(**{**fields, "role": Role(fields["role"]), "params": params, "source": source})


def describe(declared: Detector | RhythmClassifier | ApnoeaScreen) -> dict[str, Any]:
    """Check a declaration, and give the fields of its DetectorInfo in JSON's types."""
    name = declared.name
    kind = (
        "apnoea" if isinstance(declared, ApnoeaScreen) else "detector" if isinstance(declared, Detector) else "rhythm"
    )
    if not isinstance(name, str) or not NAME.fullmatch(name):
        raise UserError(f"A {NOUNS[kind]}'s name must be {NAME_RULE}, not {name!r}.")
    fields = {
        "name": name,
        "kind": kind,
        "version": str(declared.version),
        "description": str(declared.description),
        "role": "bcg",
        "params": [],
        "presets": {},
        "takes_model": bool(declared.takes_model),
    }
    return fields | _detector_fields(declared) if isinstance(declared, Detector) else fields


def _detector_fields(detector: Detector) -> dict[str, Any]:
    name = detector.name
    if detector.role not in ("bcg", "ecg"):
        raise UserError(f'The role of "{name}" must be "bcg" or "ecg", not {detector.role!r}.')
    params = [_param_fields(param) for param in detector.params]
    if len({param["name"] for param in params}) < len(params):
        raise UserError(f'Two parameters of "{name}" have the same name.')
    presets = {}
    for preset, values in detector.presets.items():
        try:
            checked = checked_params(name, detector.params, values)
        except UserError as error:
            raise UserError(f'Its preset "{preset}" is wrong. {error}') from error
        presets[str(preset)] = {key: checked[key] for key in values}
    return {"role": detector.role, "params": params, "presets": presets}


def _param_fields(param: object) -> dict[str, Any]:
    if not isinstance(param, Param):
        raise UserError(f"Each parameter must be a Param, not {param!r}.")
    if not isinstance(param.name, str) or not NAME.fullmatch(param.name):
        raise UserError(f"A parameter's name must be {NAME_RULE}, not {param.name!r}.")
    if not isinstance(param.default, ParamValue):
        raise UserError(f"The default of {param.name} must be a bool, int, float or str, not {param.default!r}.")
    if param.choices and not all(isinstance(value, str) for value in (param.default, *param.choices)):
        raise UserError(f"The choices of {param.name}, and its default, must be text.")
    default = converted(param, param.default)
    if default is None:
        raise UserError(f"The default of {param.name} must be {allowed_text(param)}, not {param.default!r}.")
    minimum, maximum = (
        None if limit is None or abs(limit) == float("inf") else float(limit)
        for limit in (param.minimum, param.maximum)
    )
    return {
        "name": param.name,
        "default": default,
        "minimum": minimum,
        "maximum": maximum,
        "unit": str(param.unit),
        "help": str(param.help),
        "choices": list(param.choices),
    }
