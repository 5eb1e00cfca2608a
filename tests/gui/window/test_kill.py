import multiprocessing
import random
import sqlite3
import threading
from contextlib import closing, suppress

import pytest

from bcgview.io.project import Project, copy_project
from tests.gui.window import victim


@pytest.mark.skipif("forkserver" not in multiprocessing.get_all_start_methods(), reason="fifty cold starts are slow")
def test_every_edit_that_was_shown_survives_fifty_kills(night, tmp_path):
    context = multiprocessing.get_context("forkserver")
    context.set_forkserver_preload([victim.__name__, "scipy.signal"])
    path, moments, shown_edits = night.with_name("night.edf.bcgproj"), random.Random(0), 0
    for seed in range(50):
        reports, pipe = context.Pipe(duplex=False)
        app = context.Process(target=victim.edit_until_killed, args=(night, seed, pipe))
        app.start()
        pipe.close()
        assert reports.poll(120), "the app did not open the project"
        shown_edits, shown = reports.recv()
        threading.Timer(moments.uniform(0.01, 0.25), app.kill).start()
        with suppress(EOFError, OSError):
            while True:
                shown_edits, shown = reports.recv()
        app.join()
        assert app.exitcode == -9

        copy_project(path, copy := tmp_path / f"after kill {seed}.bcgproj")
        with closing(sqlite3.connect(path)) as database:
            assert database.execute("PRAGMA integrity_check").fetchall() == [("ok",)]
        with Project.open(copy) as project:
            history = project.history()
            assert len(history) - shown_edits in (0, 1)
            if len(history) > shown_edits:  # Saved, but killed before it was drawn.
                (project.redo if history[-1].action == "undo" else project.undo)("test")
            assert project.labels == shown
    assert shown_edits > 50
