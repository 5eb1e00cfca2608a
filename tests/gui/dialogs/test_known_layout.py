import pytest
from PySide6.QtCore import QPoint, Qt
from PySide6.QtWidgets import QCheckBox, QLabel

from bcgview.gui.common.tasks import Task
from bcgview.gui.common.widgets import child
from bcgview.gui.dialogs.import_dialog import ImportDialog
from bcgview.io.settings import ImportSettings
from tests.io.layout_files import Spelling, labchart


@pytest.mark.parametrize("initial", [None, ImportSettings(fs=250, reader="")])
def test_the_tick_changes_between_the_layout_and_the_plain_table(qtbot, tmp_path, initial):
    how = Spelling(count=2000)
    dialog = ImportDialog(None, how.write(tmp_path / "night.txt", labchart(how, timed=False)), initial)
    qtbot.addWidget(dialog)
    dialog.show()
    tick, is_known = child(dialog, QCheckBox, "knownLayout"), initial is None
    for _ in range(3):
        qtbot.waitUntil(lambda: not dialog.is_loading, timeout=60_000)
        assert (tick.isVisible(), tick.text(), tick.isChecked()) == (True, "Read as LabChart text", is_known)
        assert dialog.settings.reader == "LabChart text" * is_known
        assert (list(dialog.channels.boxes) == ["ECG", "BCG"]) == is_known
        assert ("has the layout" in child(dialog, QLabel, "notes").text()) != is_known
        qtbot.mouseClick(tick, Qt.MouseButton.LeftButton, pos=QPoint(8, tick.height() // 2))
        is_known = not is_known
    Task.stop_all()


def test_a_table_that_the_first_release_misread_can_be_read_corrected(qtbot, tmp_path):
    rows = [f"{(n * 10 + 500) % 2**12},{n * n % 97}\n" for n in range(900)]
    (tmp_path / "night.txt").write_text("".join(["ticks,piezo\n", *rows]))
    stored = ImportSettings.from_json('{"fs": 100, "roles": {"ticks": "bcg", "piezo": "bcg"}}')
    dialog = ImportDialog(None, tmp_path / "night.txt", stored)
    qtbot.addWidget(dialog)
    dialog.show()
    tick = child(dialog, QCheckBox, "knownLayout")
    for is_corrected in (False, True, False):
        qtbot.waitUntil(lambda: not dialog.is_loading, timeout=60_000)
        assert (tick.isVisible(), tick.text(), tick.isChecked()) == (True, "Read it corrected", is_corrected)
        assert dialog.settings.first_rules != is_corrected
        assert list(dialog.channels.boxes) == ["ticks", "piezo"][is_corrected:]
        assert ("misread" in child(dialog, QLabel, "notes").text()) != is_corrected
        qtbot.mouseClick(tick, Qt.MouseButton.LeftButton, pos=QPoint(8, tick.height() // 2))
    Task.stop_all()
