"""The app, editing at random until it is killed, and reporting each state that it has drawn."""

import random

from PySide6.QtWidgets import QApplication

import bcgview.gui.side_panels  # noqa: F401  Loaded once, before the fork.
from tests.gui.window.driver import Driver

KEYS = ["Right"] * 4 + ["Left", "Up", "Down", "PgUp", "Ctrl+Z", "Ctrl+Z", "Ctrl+Y", "Shift+R", *"AADDVN.,WR1"]


def edit_until_killed(path, seed, pipe):
    _qt = QApplication([])
    app, choices = Driver(), random.Random(seed)
    app.open(path)
    project = app.workspace.document.project
    while True:
        app.canvas.repaint()
        pipe.send((len(project.history()), app.labels))
        app.press(choices.choice(KEYS))
