"""The app, editing at random until it is killed, and reporting each state that it has drawn."""

import multiprocessing
import random
import threading
from contextlib import suppress
from dataclasses import replace
from typing import NamedTuple

from PySide6.QtWidgets import QApplication

import bcgview.gui.panels.tabs  # noqa: F401  Loaded once, before the fork.
from bcgview.core.segments import Segments
from bcgview.io.project import Project, copy_project
from tests.gui.window.driver import Driver

KEYS = ["Right"] * 4 + ["Left", "Up", "Down", "PgUp", "Ctrl+Z", "Ctrl+Z", "Ctrl+Y", "Shift+R", *"AADDVN.,WR1"]


def edit_until_killed(path, seed, pipe):
    _qt = QApplication([])
    app, choices = Driver(), random.Random(seed)
    app.open(path)
    project = app.workspace.document.project
    while True:
        app.canvas.viewport().repaint()
        # A copy of the spans, since a panel's thread may be filling their cache.
        pipe.send((len(project.history()), replace(app.labels, segments=Segments(app.labels.segments))))
        app.press(choices.choice(KEYS))


class Round(NamedTuple):
    shown_edits: int
    was_writing: bool
    survived: bool


def kill_while_editing(recording, kills, first_seed=0):
    """Each round opens the project as the kill before left it."""
    context = multiprocessing.get_context("forkserver")
    context.set_forkserver_preload([__name__, "scipy.signal"])
    path, moments = recording.with_name(f"{recording.name}.bcgproj"), random.Random(first_seed)
    for seed in range(first_seed, first_seed + kills):
        reports, pipe = context.Pipe(duplex=False)
        app = context.Process(target=edit_until_killed, args=(recording, seed, pipe))
        app.start()
        pipe.close()
        assert reports.poll(120), "the app did not open the project"
        # Keys are counted first, so that a busy machine does not get away with fewer edits.
        for _ in range(moments.randint(1, 9)):
            shown_edits, shown = reports.recv()
        threading.Timer(moments.uniform(0.0, 0.08), app.kill).start()
        with suppress(EOFError, OSError):
            while True:
                shown_edits, shown = reports.recv()
        app.join()
        assert app.exitcode == -9

        was_writing = path.with_name(f"{path.name}-journal").exists()
        copy_project(path, copy := path.with_name("after the kill"))  # Reading checks the whole file.
        with Project.open(copy) as project:
            history = project.history()
            if len(history) > shown_edits:  # Saved, but killed before it was drawn.
                (project.redo if history[-1].action == "undo" else project.undo)("test")
            survived = len(history) - shown_edits in (0, 1) and project.labels == shown
        copy.unlink()
        yield Round(shown_edits, was_writing, survived)
