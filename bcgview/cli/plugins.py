"""`bcgview plugins`."""

from __future__ import annotations

import json
import textwrap
from dataclasses import asdict
from typing import TYPE_CHECKING, Annotated, Any

import typer

from bcgview.cli.options import JsonOption, say

if TYPE_CHECKING:
    from bcgview.plugin.description import DetectorInfo


def command(
    name: Annotated[str | None, typer.Argument(help="Show this one's parameters and presets.")] = None,
    as_json: JsonOption = False,
    every_kind: Annotated[bool, typer.Option("--all", help="With --json, list the apnoea screens too.")] = False,
) -> None:
    """List the detectors, rhythm classifiers, apnoea screens and readers, built in and added."""
    from bcgview.plugin.catalog import Catalog, find_plugin, load_catalog, user_plugin_dir

    catalog = Catalog({name: find_plugin(name)}, ()) if name else load_catalog()
    infos = [*catalog.detectors.values(), *catalog.classifiers.values()]
    # Scripts count on the two kinds that --json gives.
    infos += catalog.apnoea_screens.values() if every_kind or not as_json else ()
    if as_json:
        typer.echo(json.dumps([_fields(info) for info in infos], indent=2))
    elif name:
        typer.echo("\n".join(_details(infos[0])))
    else:
        width = max((len(info.name) for info in infos), default=0)
        for info in infos:
            origin = "trained" if info.base else info.source.origin
            typer.echo(f"{info.name:<{width}}  {info.kind:<8}  {origin:<8}  {info.description}")
        typer.echo(f"\n`bcgview plugins NAME` shows the parameters. Put your own plugins in {user_plugin_dir()}")
        _list_readers()
    for problem in catalog.problems:
        say(problem)


def _list_readers() -> None:
    from bcgview.io.layouts.catalog import known_layouts
    from bcgview.plugin.sources import user_reader_dir

    layouts, problems = known_layouts()
    names = [each.name + f" ({each.source.label})" * (each.source.origin != "built-in") for each in layouts]
    typer.echo(f"\nReaders of file layouts: {', '.join(names)}. Put your own in {user_reader_dir()}")
    for problem in problems:
        say(problem)


def _fields(info: DetectorInfo) -> dict[str, Any]:
    params = [asdict(param) | {"type": type(param.default).__name__} for param in info.params]
    return asdict(info) | {"params": params}


def _details(info: DetectorInfo) -> list[str]:
    from bcgview.plugin.params import allowed_text, value_text
    from bcgview.plugin.presets import saved_presets

    lines = [
        f"{info.name}, version {info.version} ({info.source.origin}: {info.source.location})",
        info.description,
        "Reads the times of the beats."
        if info.kind == "apnoea"
        else f"Reads the {info.role.upper()}.{' Takes a model file (--model).' * info.takes_model}",
        "",
        "Parameters:" if info.params else "No parameters.",
    ]
    for param in info.params:
        lines.append(f"  {param.name}={value_text(param.default)}  ({allowed_text(param)})")
        lines += textwrap.wrap(param.help, 100, initial_indent=" " * 6, subsequent_indent=" " * 6)
    if presets := {**saved_presets(info.name), **info.presets}:
        lines += ["", "Presets:"]
    for preset, values in presets.items():
        lines.append(f"  {preset}: " + " ".join(f"{key}={value_text(value)}" for key, value in values.items()))
    return lines
