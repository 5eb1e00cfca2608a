"""An edit paints only its surroundings again, and must leave nothing stale."""

import numpy as np
import pytest
from PySide6.QtWidgets import QApplication

from bcgview.gui.common.refresher import Refresher


def on_screen(widget):
    QApplication.processEvents()
    corner = widget.mapTo(widget.window(), widget.rect().topLeft())
    shot = widget.screen().grabWindow(widget.window().winId(), corner.x(), corner.y(), widget.width(), widget.height())
    image = shot.toImage()
    return np.frombuffer(image.constBits(), np.uint8).astype(int)


@pytest.mark.parametrize("page_s", [3, 10, 60])
def test_the_screen_after_each_edit_is_what_a_full_repaint_gives(app, page_s):
    canvas = app.canvas
    app.workspace.viewport.show(20, page_s)
    app.press("Right", "Right")
    # A trend that arrived between two pictures would pass for stale paint, or for the edit's own.
    app.wait_until_idle()
    for refresher in app.window.findChildren(Refresher):
        refresher.blockSignals(True)
    last = on_screen(canvas)
    for key in ("D", "Right", "D", "Ctrl+Z", "V", "W", "Ctrl+Z", "Ctrl+Z", "Ctrl+Z", "Up", "D", "Ctrl+Z"):
        app.press(key)
        shown = on_screen(canvas)
        for item in canvas.scene().items():
            item.update()
        canvas.viewport().update()
        assert (np.abs(shown - on_screen(canvas)) > 48).sum() == 0, key
        assert (shown != last).any(), key
        last = shown
