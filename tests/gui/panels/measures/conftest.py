from types import SimpleNamespace

import pytest
from PySide6.QtCore import Qt
from PySide6.QtGui import QColor

from bcgview.core.labels import NO_BEATS, Change, TrackChange
from bcgview.gui.common.tasks import Task
from bcgview.gui.common.theme import LIGHT, themes
from bcgview.gui.editing.document import Document
from bcgview.gui.editing.overlays import Overlays
from bcgview.gui.editing.viewport import Viewport
from bcgview.io.formats.edf.writer import write_edf
from bcgview.io.project import Project
from bcgview.io.sources import Source
from bcgview.simulate import simulate


@pytest.fixture(scope="session")
def truth():
    return simulate(140, seed=0)


@pytest.fixture
def desk(qtbot, tmp_path, truth):
    """An open simulated recording with its true beats, and what the tests do with panels."""
    write_edf(tmp_path / "night.edf", truth.recording)

    def project(name):
        made = Project.create(tmp_path / f"{name}.bcgproj", [Source.of(tmp_path / "night.edf")])
        tracks = {"J": truth.j_beats, "R": truth.r_beats}
        steps = tuple(TrackChange(track, NO_BEATS, beats.changed(origin=0)) for track, beats in tracks.items())
        made.commit(Change("Detect", steps), name)
        return made

    def show(widget):
        qtbot.addWidget(widget)
        widget.resize(380, 760)
        widget.show()
        widget.activateWindow()
        return settled(widget)

    def settled(panel):
        qtbot.waitUntil(lambda: panel.is_up_to_date, timeout=30_000)
        qtbot.wait(1)
        return panel

    def position(chart, x, y):
        chart.grab()
        return chart.box.point_of(x, y).toPoint()

    def click(chart, x, y):
        qtbot.mouseClick(chart.viewport(), Qt.MouseButton.LeftButton, pos=position(chart, x, y))

    def colour_at(chart, x, y):
        at = position(chart, x, y)
        return QColor(chart.viewport().grab().toImage().pixel(at))

    with project("mine") as mine:
        document, viewport, overlays = Document(truth.recording, mine, "Me"), Viewport(140.0), Overlays()
        parts = {"document": document, "viewport": viewport, "overlays": overlays}
        yield SimpleNamespace(**parts, project=project, show=show, settled=settled, click=click, colour_at=colour_at)
        Task.stop_all()
    if themes.current is not LIGHT:
        themes.apply(LIGHT)
