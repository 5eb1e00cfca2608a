"""The `bcgview` command."""

from __future__ import annotations

import multiprocessing
import os
import sys
from collections.abc import Sequence
from importlib import import_module
from io import TextIOWrapper
from pathlib import Path
from typing import Annotated

import typer

from bcgview import __version__
from bcgview.cli.options import ChannelOption, FsOption, say
from bcgview.core.errors import Cancelled, UserError
from bcgview.paths import user_cache_dir

COMMANDS = (
    "info",
    "simulate",
    "detect",
    "plugins",
    "evaluate",
    "benchmark",
    "analyze",
    "align",
    "batch",
    "study",
    "export",
    "teach",
    "train",
    "models",
    "record",
    "recover",
    "self-test",
)
"""Each is the function `command` in the module of its name, imported only when it is wanted."""

_HELP = """View, detect and correct heartbeats in ballistocardiograms. A research tool, not a medical device.

`bcgview FILE...` opens the window on a recording or project, and `bcgview --demo` on a simulated recording.
"""


def window(
    files: Annotated[
        list[Path] | None, typer.Argument(help="A recording or project; then, if you like, its ECG or its beats.")
    ] = None,
    demo: Annotated[bool, typer.Option("--demo", help="Open a simulated recording.")] = False,
    fs: FsOption = None,
    channel: ChannelOption = None,
) -> None:
    """Open the window. The word `window` may be left out."""
    from bcgview.gui.shell.launch import launch

    raise typer.Exit(launch(files or [], demo, fs, channel or []))


def _build_app(commands: Sequence[str]) -> typer.Typer:
    app = typer.Typer(
        add_completion=False,
        pretty_exceptions_enable=False,
        rich_markup_mode=None,
        context_settings={"help_option_names": ["-h", "--help"]},
    )
    app.callback(help=_HELP)(lambda: None)
    app.command()(window)
    for name in commands:
        app.command(name)(import_module(f"bcgview.cli.{name.replace('-', '_')}").command)
    return app


def _set_up_own_process() -> None:
    """Not for a program that calls us, which keeps its own streams and Matplotlib settings."""
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, TextIOWrapper):  # A pipe on Windows cannot hold every letter.
            stream.reconfigure(errors="backslashreplace")
    os.environ.setdefault("MPLCONFIGDIR", str(user_cache_dir() / "matplotlib"))


def main(arguments: Sequence[str] | None = None) -> None:
    """Run the command line and exit: status 2 for bad input, 1 for a fault of ours, 130 if interrupted."""
    multiprocessing.freeze_support()
    if arguments is None:
        _set_up_own_process()
    words = list(sys.argv[1:] if arguments is None else arguments)
    first = words[0] if words else ""
    if first == "--plugin-worker":  # A frozen app has no `python -m`, so it starts itself.
        import_module("bcgview.plugin.worker").serve()
        return
    if first == "--version":
        typer.echo(f"bcgview {__version__}")
        sys.exit(0)
    if first in ("-h", "--help"):
        commands: Sequence[str] = COMMANDS
    elif first in COMMANDS:
        commands = [first]
    else:
        commands, words = [], words if first == "window" else ["window", *words]
    try:
        _build_app(commands)(words, prog_name="bcgview")
    except UserError as error:
        say(str(error))
        sys.exit(2)
    except OSError as error:
        say(f"{error.filename or 'A file'} could not be used: {error.strerror or error}. Check the path and the disk.")
        sys.exit(2)
    except Cancelled:
        sys.exit(130)
    except Exception as error:
        if arguments is not None:  # A program that calls us wants the error itself.
            raise
        from bcgview.log import report_unexpected, start_log

        start_log()
        say(report_unexpected(error))
        sys.exit(1)
