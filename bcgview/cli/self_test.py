"""`bcgview self-test`."""

from __future__ import annotations

import os
import platform
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Annotated

import typer

from bcgview import __version__
from bcgview.core.errors import UserError

_OUTPUT_HELP = "A new folder in which to keep self-test.txt, a picture of the window and all else that it made."


def command(
    output: Annotated[Path | None, typer.Option("-o", "--output", metavar="DIR", help=_OUTPUT_HELP)] = None,
) -> None:
    """Check this installation on simulated data, without touching your files. Exit status 1 if a check fails."""
    from bcgview.gui.shell.launch import has_display, start_qt

    if output and output.exists() and any(output.iterdir()):
        raise UserError(f"{output} is not empty. Name a new folder.")
    if not has_display():
        os.environ["QT_QPA_PLATFORM"] = "offscreen"
    app = start_qt()

    from bcgview.gui.shell.self_test.runner import run_self_test

    with TemporaryDirectory(prefix="bcgview-", ignore_cleanup_errors=True) as scratch:
        folder = (output or Path(scratch)).absolute()
        folder.mkdir(parents=True, exist_ok=True)
        with (folder / "self-test.txt").open("w", encoding="utf-8") as transcript:

            def say(line: str) -> None:
                typer.echo(line)
                print(line, file=transcript, flush=True)

            say(f"BCGView {__version__} on {platform.platform()}, drawing with {app.platformName()}")
            passed = run_self_test(folder, say)
            say("All checks passed." if passed else "A check failed. Install BCGView again, or report these lines.")
    raise typer.Exit(0 if passed else 1)
