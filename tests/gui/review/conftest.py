from types import SimpleNamespace

import numpy as np
import pytest
from PySide6.QtCore import QPoint, Qt
from PySide6.QtGui import QColor, QContextMenuEvent, QImage, QPixmap
from PySide6.QtWidgets import QApplication, QFileDialog, QLabel

from bcgview.core.labels import NO_BEATS, Change, TrackChange
from bcgview.gui.common.tasks import Task
from bcgview.gui.common.theme import LIGHT, themes
from bcgview.gui.editing.display import Display, prepare_signals
from bcgview.gui.editing.document import Document
from bcgview.gui.editing.viewport import Viewport
from bcgview.io.project import Project
from tests.reviewing import DURATION_S, night


@pytest.fixture
def opened(qtbot):
    """Open the simulated night with some labels."""
    themes.apply(LIGHT)

    def open_with(labels, project=None):
        document = Document(night().recording, project or Project.in_memory(), "Ada")
        steps = tuple(TrackChange(track, NO_BEATS, beats) for track, beats in labels.tracks.items())
        document.commit(Change("Detect", steps, segments_added=tuple(labels.segments)))
        display = Display(prepare_signals(document.recording), {})
        display.start_filtering()
        return SimpleNamespace(document=document, viewport=Viewport(DURATION_S), display=display)

    yield open_with
    Task.stop_all()


@pytest.fixture
def show_page(qtbot, opened):
    def show(kind, labels):
        app = opened(labels)
        app.page, app.visits = kind(app.document, app.viewport, app.display), []
        app.page.visit_requested.connect(app.visits.append)
        qtbot.addWidget(app.page)
        app.page.resize(1366, 620)
        with qtbot.waitActive(app.page):
            app.page.show()
            app.page.activateWindow()
        app.page.setFocus()
        return app

    return show


@pytest.fixture
def pixels_of():
    """Where a widget draws about this colour: the rows and the columns."""

    def find(widget, colour, within=25):
        image = widget.grab().toImage().convertToFormat(QImage.Format.Format_RGBA8888)
        pixels = np.array(image.constBits()).reshape(image.height(), image.width(), 4).astype(int)
        return np.nonzero(np.abs(pixels - QColor(colour).getRgb()).max(axis=2) < within)

    return find


@pytest.fixture
def drag(qtbot):
    def drag_in(plot, start, end):
        qtbot.mousePress(plot.viewport(), Qt.MouseButton.LeftButton, pos=start.toPoint())
        qtbot.wait(20)  # pyqtgraph drops moves that come too soon.
        qtbot.mouseMove(plot.viewport(), end.toPoint())
        qtbot.mouseRelease(plot.viewport(), Qt.MouseButton.LeftButton, pos=end.toPoint())

    return drag_in


@pytest.fixture
def saved_picture(qtbot, monkeypatch, tmp_path):
    """What a view's context menu saves."""

    def save(view):
        path = tmp_path / f"{view.accessibleName()}.png"
        monkeypatch.setattr(QFileDialog, "getSaveFileName", lambda *_, **__: (str(path), ""))
        at = QPoint(100, 100)
        QApplication.sendEvent(view.viewport(), QContextMenuEvent(QContextMenuEvent.Reason.Mouse, at, at))
        menu = QApplication.activePopupWidget()
        qtbot.mouseClick(menu, Qt.MouseButton.LeftButton, pos=menu.actionGeometry(menu.actions()[0]).center())
        label = QLabel(pixmap=QPixmap(path))
        qtbot.addWidget(label)
        return label

    return save
