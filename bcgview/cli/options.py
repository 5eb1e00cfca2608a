"""Options and output that the commands share."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from bcgview.core.errors import UserError
from bcgview.core.progress import Progress

if TYPE_CHECKING:
    from bcgview.core.recording import Recording

FileArgument = Annotated[Path, typer.Argument(metavar="FILE", help="The recording.", show_default=False)]
FsOption = Annotated[float | None, typer.Option("--fs", metavar="HZ", help="The sampling rate, if the file has none.")]
ChannelOption = Annotated[
    list[str] | None, typer.Option("--channel", metavar="NAME", help="A channel to use. Repeat it for several.")
]
ForceOption = Annotated[
    bool, typer.Option("--force", help="Also overwrite a recording, a person's labels, or output that was changed.")
]
ProjectOption = Annotated[
    Path | None, typer.Option("--project", metavar="FILE", help="Which of the recording's projects to take.")
]
JobsOption = Annotated[
    int | None, typer.Option("-j", "--jobs", metavar="N", min=1, help="Files at a time; by default one a core.")
]
SchedulerOption = Annotated[
    str | None, typer.Option("--scheduler", metavar="ADDRESS", help="Hand the work to this Dask scheduler.")
]
JsonOption = Annotated[bool, typer.Option("--json", help="Print JSON.")]


def say(message: str) -> None:
    """Tell the user something without mixing it into the command's result."""
    typer.echo(message, err=True)


def say_notes(path: Path, notes: Iterable[str]) -> None:
    for note in notes:
        say(f"{path.name}: {note}")


@contextmanager
def progress_bar(description: str) -> Iterator[Progress]:
    """A bar on standard error, if that is a terminal."""
    from rich.console import Console
    from rich.markup import escape
    from rich.progress import Progress as Bar

    console = Console(stderr=True)
    with Bar(console=console, transient=True, disable=not console.is_terminal, redirect_stdout=False) as bar:
        task = bar.add_task(escape(description), total=1.0)
        yield lambda share: bar.update(task, completed=share)


@contextmanager
def about_file(path: Path) -> Iterator[None]:
    """Make sure that an error names the file that it is about."""
    try:
        yield
    except UserError as error:
        if path.name in str(error):
            raise
        raise UserError(f"{path.name}: {error}") from error


@contextmanager
def with_plugin_details() -> Iterator[None]:
    """Show an added plugin's prints and traceback ahead of the sentence."""
    from bcgview.plugin.faults import PluginError

    try:
        yield
    except PluginError as error:
        if error.is_added and error.details.strip():
            say(error.details.rstrip())
        raise


def require_signal(path: Path, fs: float | None) -> None:
    """Read as a table, a list's times would pass for a signal."""
    from bcgview.io.beat_list import is_beat_list
    from bcgview.io.settings import ImportSettings

    if is_beat_list(path, ImportSettings(fs=fs)):
        raise UserError("It lists beats but holds no signal. Give it to `bcgview analyze`, or open it in the window.")


def load_recording(path: Path, fs: float | None, channels: Sequence[str] | None = None) -> Recording:
    """The file alone, without its labels."""
    from bcgview.workflow.opening import Given, read_as_given

    with about_file(path), with_plugin_details(), progress_bar(f"Reading {path.name}") as progress:
        require_signal(path, fs)
        recording, _ = read_as_given(path, Given(fs, channels or ()), progress)
    say_notes(path, recording.notes)
    return recording
