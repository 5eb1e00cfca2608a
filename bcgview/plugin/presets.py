"""Named sets of parameter values that the user saved, beside those that a detector declares."""

from __future__ import annotations

import json
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from bcgview.core.errors import UserError
from bcgview.paths import user_data_dir
from bcgview.plugin.api import ParamValue
from bcgview.plugin.description import DetectorInfo
from bcgview.renaming import replace_patiently

_FORMAT = 1

Presets = dict[str, Mapping[str, ParamValue]]


def saved_presets(detector: str) -> Presets:
    return _read().get(detector, {})


def preset_values(info: DetectorInfo, name: str) -> Mapping[str, ParamValue]:
    presets = info.presets if name in info.presets else {**info.presets, **saved_presets(info.name)}
    if name not in presets:
        way_out = "Choose from " + ", ".join(f'"{known}"' for known in presets) if presets else "It has none"
        raise UserError(f'The detector "{info.name}" has no preset "{name}". {way_out}.')
    return presets[name]


def save_preset(info: DetectorInfo, name: str, values: Mapping[str, ParamValue]) -> None:
    if name in info.presets:
        raise UserError(f'"{info.name}" comes with a preset called "{name}". Choose another name.')
    everything = _read()
    everything.setdefault(info.name, {})[name] = dict(values)
    _write(everything)


def delete_preset(detector: str, name: str) -> None:
    everything = _read()
    everything.get(detector, {}).pop(name, None)
    _write(everything)


def _path() -> Path:
    return user_data_dir() / "presets.json"


def _read() -> dict[str, Presets]:
    try:
        stored: dict[str, Any] = json.loads(_path().read_text(encoding="utf-8-sig"))
        if stored["format"] > _FORMAT:
            raise UserError(f"{_path()} was written by a newer BCGView. Update BCGView to use the saved presets.")
        return {
            detector: {name: dict(values) for name, values in presets.items()}
            for detector, presets in stored["detectors"].items()
        }
    except FileNotFoundError:
        return {}
    except (OSError, ValueError, KeyError, TypeError, AttributeError) as error:
        raise UserError(f"The saved presets in {_path()} cannot be read. Mend the file or remove it.") from error


def _write(everything: Mapping[str, Presets]) -> None:
    draft = _path().with_suffix(".tmp")
    try:
        draft.parent.mkdir(parents=True, exist_ok=True)
        draft.write_text(json.dumps({"format": _FORMAT, "detectors": everything}, indent=2), encoding="utf-8")
        replace_patiently(draft, _path())
    except OSError as error:
        raise UserError(f"The presets could not be saved in {_path()}: {error.strerror}. Check the disk.") from error
