"""Recordings in MATLAB and NumPy files."""

from __future__ import annotations

import math
import re
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

import numpy as np

from bcgview.core.errors import UserError
from bcgview.core.progress import Progress
from bcgview.core.recording import Role
from bcgview.io import limits
from bcgview.io.column_names import names_rate, names_time
from bcgview.io.formats.array_files import Variables, open_variables
from bcgview.io.formats.base import Decoded, NoSignalError, Variable, joined
from bcgview.io.formats.columns import Column, decode_columns
from bcgview.io.roles import role_by_name, unique_names, words_of
from bcgview.io.settings import ImportSettings
from bcgview.io.spool import Spools

_FEWEST_SAMPLES = 100
_NAME_LIST = re.compile(r"(?i)(.*(label|name|column|channel)s?)\{\d+\}")


def list_variables(path: Path) -> list[Variable]:
    with open_variables(path) as variables:
        return _signals(variables)


def layout_names(path: Path) -> list[str]:
    return [f"{each.name} {each.shape[1]}" for each in list_variables(path)]


def decode(path: Path, settings: ImportSettings, spools: Spools, progress: Progress) -> Decoded:
    with open_variables(path) as variables:
        signals = _signals(variables)
        if not signals:
            raise NoSignalError(
                f"It holds no signal: none of its variables is a real vector or matrix of {_FEWEST_SAMPLES} samples or "
                "more. Save the samples as plain arrays, not as tables or other objects."
            )
        rates = {each.name: rate_of(each.name, variables) for each in signals}
        chosen = _chosen(signals, settings) if settings.variables else _likeliest(signals, variables)
        limits.check_channel_count(sum(each.shape[1] for each in chosen) - 1)
        groups: dict[tuple[int, float | None], list[Variable]] = {}
        for each in chosen:
            groups.setdefault((each.shape[0], None if names_time(each.name) else rates[each.name]), []).append(each)
        parts: list[Decoded] = []
        for (length, fs), members in groups.items():
            times = [] if fs is None else groups.get((length, None), [])
            if (
                fs is None
                and any(other == length and rate for other, rate in groups)
                and all(names_time(each.name) for each in members)
            ):
                continue
            progress(len(parts) / len(groups))
            columns = [column for each in (*times, *members) for column in _columns(each, variables)]
            wanted = settings.time_column
            here = wanted if not wanted or len(groups) == 1 or any(each.name == wanted for each in columns) else None
            parts.append(decode_columns(columns, replace(settings, time_column=here), spools, fs))
    decoded = joined(parts)
    notes = list(decoded.notes)
    if len(parts) > 1 and any(math.isnan(each.fs) for each in decoded.channels):
        raise UserError("Its variables differ in length, and not all have a rate. Choose variables of one length.")
    if not settings.variables and (left := [each.name for each in signals if each not in chosen]):
        notes.append(f"Variables of another length were left out: {', '.join(left[:8])}{', …' * (len(left) > 8)}.")
    return replace(decoded, notes=tuple(notes), variables=tuple(each.name for each in chosen))


def _signals(variables: Variables) -> list[Variable]:
    found = []
    for name, value in variables.items():
        sides = sorted((side for side in getattr(value, "shape", ()) if side != 1), reverse=True)
        if 1 <= len(sides) <= 2 and sides[0] >= _FEWEST_SAMPLES and sides[-1]:
            found.append(Variable(name, (sides[0], sides[1] if len(sides) == 2 else 1)))
    return found


def _chosen(signals: list[Variable], settings: ImportSettings) -> list[Variable]:
    for name in settings.variables:
        if all(name != each.name for each in signals):
            raise UserError(f'It has no signal variable "{name}". Choose another in the import dialog.')
    return [each for each in signals if each.name in settings.variables]


def _likeliest(signals: list[Variable], variables: Variables) -> list[Variable]:
    """All that are as long as the main signal, and any other ECG or BCG that lasts as long by a rate of its own."""

    def is_cardiac(each: Variable) -> bool:
        return role_by_name(each.name) in (Role.ECG, Role.BCG)

    def duration_s(each: Variable) -> float:
        return each.shape[0] / (rate_of(each.name, variables) or math.nan)

    narrow = [each for each in signals if each.shape[1] <= limits.MAX_CHANNELS] or signals
    main = max(narrow, key=lambda each: (is_cardiac(each), role_by_name(each.name) is Role.BCG, each.shape[0]))
    return [
        each
        for each in narrow
        if each.shape[0] == main.shape[0] or (is_cardiac(each) and abs(duration_s(each) / duration_s(main) - 1) < 0.1)
    ]


def rate_of(name: str, variables: Variables) -> float | None:
    """The scalar named like a rate that is nearest in the tree or in name: ecg.fs or fs_ecg for ecg, else fs."""
    own_words = set(words_of(name).split())
    ranked: dict[tuple[int, int], set[float]] = {}
    for other, value in variables.items():
        if getattr(value, "size", 0) == 1 and names_rate(other.rpartition(".")[2]):
            words = set(words_of(other).split())
            if (
                role_by_name(words_of(re.sub(r"(?i)fs|rate", "", other))) in (Role.ECG, Role.BCG)
                and not words & own_words
            ):
                continue
            shared = len(_parents(name) & _parents(other))
            ranked.setdefault((shared, len(words & own_words)), set()).add(float(np.ravel(value[()])[0]))
    best = ranked[max(ranked)] if ranked else set()
    return best.pop() if len(best) == 1 and min(best) > 0 else None


def _parents(name: str) -> set[str]:
    return {name[: match.start()] for match in re.finditer(r"\.", name)}


def _columns(variable: Variable, variables: Variables) -> Iterator[Column]:
    values = np.squeeze(variables[variable.name][()])
    length, width = variable.shape
    if width == 1:
        yield Column(unique_names([variable.name])[0], values)
        return
    lists: dict[str, list[str]] = {}
    for name, text in variables.items():
        if isinstance(text, str) and (match := _NAME_LIST.fullmatch(name)):
            lists.setdefault(match[1], []).append(text)
    matrices = [each for each in _signals(variables) if each.shape[1] == width]
    listed = next((names for names in lists.values() if len(names) == width and len(matrices) == 1), None)
    names = unique_names(listed or [""] * width, unnamed=unique_names([variable.name])[0])
    yield from map(Column, names, values.T if len(values) == length else values)
