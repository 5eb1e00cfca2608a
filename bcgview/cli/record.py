"""`bcgview record`."""

from __future__ import annotations

import math
from contextlib import ExitStack
from datetime import datetime
from pathlib import Path
from typing import Annotated

import typer

from bcgview.cli.options import ForceOption, FsOption, progress_bar, say
from bcgview.core.errors import UserError

_SPI_RATE_HZ = 250.0


def command(
    output: Annotated[
        Path | None, typer.Option("--output", "-o", metavar="X.bdf", help="A new file, or a folder. Default: here.")
    ] = None,
    spi: Annotated[bool, typer.Option("--spi", help="Read the accelerometer on the SPI bus.")] = False,
    serial: Annotated[str, typer.Option(metavar="PORT", help="Read lines from a serial port.")] = "",
    replay: Annotated[Path | None, typer.Option(metavar="FILE", help="Play a recording.")] = None,
    simulate: Annotated[bool, typer.Option("--simulate", help="Read a simulated rig.")] = False,
    list_ports: Annotated[bool, typer.Option("--list-ports", help="List the serial ports, and stop.")] = False,
    seconds: Annotated[float | None, typer.Option(metavar="S", help="Stop after so long. Default: at Ctrl+C.")] = None,
    protocol: Annotated[bool, typer.Option("--protocol", help="Prompt for supine, left and right, then stop.")] = False,
    fs: FsOption = None,
    chip: Annotated[str, typer.Option(metavar="NAME", help="SPI: ADXL357 or ADXL355.")] = "ADXL357",
    range_g: Annotated[int, typer.Option("--range", metavar="G", help="SPI: the range.", show_default="least")] = 0,
    device: Annotated[str, typer.Option(metavar="BUS.CS", help="SPI: the accelerometer.")] = "0.0",
    ecg_device: Annotated[str, typer.Option(metavar="BUS.CS", help='SPI: the MCP3208, or "none".')] = "1.0",
    ecg_input: Annotated[int, typer.Option(metavar="N", help="SPI: the MCP3208's input.")] = 0,
    baud: Annotated[int, typer.Option(metavar="N", help="Serial: the baud rate.")] = 115200,
    field: Annotated[
        list[str] | None,
        typer.Option(metavar="KEY=USE[:NAME]", help="Serial: take a field as ecg, bcg, other, clock or ignore."),
    ] = None,
    speed: Annotated[float, typer.Option(metavar="X", help="Replay and simulated: times real time.")] = 1.0,
    forward: Annotated[str, typer.Option(metavar="PORT", help="Also send the samples to this serial port.")] = "",
    forward_baud: Annotated[int, typer.Option(metavar="N", help="The baud rate for --forward.")] = 460800,
    force: ForceOption = False,
) -> None:
    """Record from a rig to BDF+, without a window. While it runs, type 1 to 4 for a posture, or a note, and Enter."""
    from bcgview.acquire.acquisition import Acquisition, open_source
    from bcgview.acquire.console import attend
    from bcgview.acquire.forward import Forwarder
    from bcgview.acquire.recorder import free_name
    from bcgview.acquire.settings import RigSettings
    from bcgview.io.guard import Guard, inputs_of
    from bcgview.io.own_output import never

    if list_ports:
        _list_ports()
        return
    kinds = [kind for kind, on in {"spi": spi, "serial": serial, "replay": replay, "simulated": simulate}.items() if on]
    if len(kinds) != 1:
        raise UserError("Name one source: --spi, --serial PORT, --replay FILE or --simulate.")
    target = output or Path.cwd()
    _check(target, seconds, fs)
    guard = Guard("record", {} if target.is_dir() else {target: never}, inputs_of([replay]), force)
    guard.check()
    uses, names = _field_choices(field or [])
    settings = RigSettings(
        kind=kinds[0],
        chip=chip.upper(),
        range_g=range_g,
        spi_rate_hz=fs or _SPI_RATE_HZ,
        spi_device=device,
        adc_device="" if ecg_device.lower() == "none" else ecg_device,
        adc_input=ecg_input,
        port=serial,
        baud=baud,
        serial_fs=fs or 0.0,
        uses=uses,
        names=names,
        replay_path=str(replay or ""),
        replay_fs=fs or 0.0,
        speed=speed,
    )
    with ExitStack() as stack:
        with progress_bar("Connecting") as progress:
            source = open_source(settings, progress)
        stack.callback(source.close)
        if unknown := [key for key in uses if key not in source.field_keys]:
            raise UserError(f'There is no field "{unknown[0]}" in the lines. Give its label, or its number from 1.')
        forwarder = Forwarder(forward, forward_baud, source.layout) if forward else None
        if forwarder:
            stack.callback(forwarder.close)
        acquisition = Acquisition(source, forwarder.send if forwarder else None)
        stack.callback(acquisition.close)
        path = free_name(target, source.layout, datetime.now()) if target.is_dir() else target
        guard.check()
        if path in guard.targets and path.is_file():
            path = path.resolve()
            path.unlink()
        acquisition.start_recording(path, seconds or math.inf)
        attend(acquisition, path, protocol, say)


def _check(target: Path, seconds: float | None, fs: float | None) -> None:
    if not target.is_dir() and target.suffix.lower() != ".bdf":
        raise UserError(f"{target.name}: a recording is written as BDF+. Give a folder, or a name that ends in .bdf.")
    for option, value in (("--seconds", seconds), ("--fs", fs)):
        if value is not None and not 0 < value < math.inf:
            raise UserError(f"{option} must be a number above 0, not {value:g}.")


def _field_choices(choices: list[str]) -> tuple[dict[str, str], dict[str, str]]:
    from bcgview.acquire.settings import Use

    uses, names = {}, {}
    for choice in choices:
        key, _, rest = choice.partition("=")
        use, _, names[key] = rest.partition(":")
        if use.lower() not in list(Use):
            raise UserError(f'--field "{choice}" names no use. Write it like 2=ecg, with one of {", ".join(Use)}.')
        uses[key] = use.lower()
    return uses, names


def _list_ports() -> None:
    from bcgview.acquire.ports import list_ports

    ports = list_ports()
    for port in ports:
        typer.echo(f"{port.device}\t{port.description}")
    if not ports:
        say("There is no serial port. Plug the rig in.")
