import time
from types import SimpleNamespace

import pytest

from bcgview.core.errors import UserError
from bcgview.core.labels import NO_BEATS, Change, TrackChange
from bcgview.gui.common.tasks import Task
from bcgview.gui.editing.display import Display, prepare_signals
from bcgview.gui.editing.document import Document
from bcgview.gui.editing.overlays import Overlays
from bcgview.gui.editing.viewport import Viewport
from bcgview.gui.panels.findings.panel import FindingsPanel
from bcgview.io.project import Project
from tests.rhythm_cases import night_screening, simulated_night


@pytest.fixture
def desk(qtbot, tmp_path, monkeypatch):
    """A hidden panel on the simulated night. Its screening ends once `gate.is_open`."""
    truth, labels = simulated_night()
    gate = SimpleNamespace(is_open=True, problem="")
    found = night_screening()

    def screen(recording, labels, name, progress):
        while not gate.is_open:
            progress(0.5)
            time.sleep(0.01)
        if gate.problem:
            raise UserError(gate.problem)
        return found

    for module in ("screener", "report_dialog"):
        monkeypatch.setattr(f"bcgview.gui.panels.findings.{module}.screen_rhythm", screen)
    with Project.create(tmp_path / "night.bcgproj", []) as project:
        steps = tuple(TrackChange(track, NO_BEATS, beats) for track, beats in labels.tracks.items())
        project.commit(Change("Detect", steps, segments_added=tuple(labels.segments)), "Kim")
        document, viewport = Document(truth.recording, project, "Kim"), Viewport(900.0)
        display = Display(prepare_signals(truth.recording), {})
        overlays = Overlays()
        panel = FindingsPanel(document, viewport, display, overlays)
        qtbot.addWidget(panel)
        panel.resize(380, 600)

        def settle():
            qtbot.waitUntil(lambda: panel.is_idle, timeout=30_000)

        def show():
            panel.show()
            panel.activateWindow()
            panel.setFocus()
            if gate.is_open:
                settle()

        parts = {"panel": panel, "document": document, "viewport": viewport, "display": display, "gate": gate}
        yield SimpleNamespace(
            **parts, overlays=overlays, show=show, settle=settle, keys=lambda text: qtbot.keyClicks(panel.table, text)
        )
        Task.stop_all()
