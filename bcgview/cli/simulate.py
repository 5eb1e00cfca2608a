"""`bcgview simulate`."""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from bcgview.cli.options import ForceOption, say
from bcgview.core.errors import UserError

if TYPE_CHECKING:
    from bcgview.simulate import Simulation

_LONGEST_HOURS = 100
_TRUTH_COLUMNS = ("time_s", "type", "r_time_s")


def _write_truth(path: Path, simulation: Simulation) -> None:
    from bcgview.core.beats import BeatType
    from bcgview.io.atomic import replacing

    beats, r_s = simulation.j_beats, simulation.r_beats.time_s
    partners_s = r_s[r_s.searchsorted(beats.time_s) - 1]
    with replacing(path) as file:
        file.write(f"{','.join(_TRUTH_COLUMNS)}\n".encode())
        for time_s, code, partner_s in zip(beats.time_s, beats.type, partners_s, strict=True):
            file.write(f"{time_s:.4f},{BeatType(code).label},{partner_s:.4f}\n".encode())


def command(
    output: Annotated[Path, typer.Option("--output", "-o", metavar="X.edf", help="The recording to write.")],
    hours: Annotated[float, typer.Option(metavar="H", help="Its length.", show_default="20 minutes")] = 1 / 3,
    seed: Annotated[int, typer.Option(metavar="N", min=0, help="Each seed gives another sleeper.")] = 0,
    force: ForceOption = False,
) -> None:
    """Write a simulated ECG and BCG at 250 Hz, and their true beats to X.beats.csv."""
    from bcgview.io.formats.edf.writer import write_edf
    from bcgview.io.guard import Guard
    from bcgview.io.own_output import BEAT_TYPE, is_bare_simulation, table_of
    from bcgview.simulate import simulate

    if output.suffix.lower() != ".edf":
        raise UserError(f"{output.name}: a simulated recording is written as EDF. Give a name that ends in .edf.")
    if not 1 / 3600 <= hours <= _LONGEST_HOURS:
        raise UserError(f"{output.name}: --hours must lie between one second (0.0003) and {_LONGEST_HOURS}.")
    truth, time = output.with_suffix(".beats.csv"), r"-?\d+\.\d{4}"
    targets = {output: is_bare_simulation, truth: table_of(_TRUTH_COLUMNS, (time, BEAT_TYPE, time))}
    guard = Guard("simulate", targets, force=force)
    guard.check()
    simulation = simulate(round(hours * 3600), seed)
    with guard.writing():
        write_edf(output, simulation.recording)
        _write_truth(truth, simulation)
    say(f"Wrote the simulated recording {output}, and its {len(simulation.j_beats):,} true beats to {truth}.")
