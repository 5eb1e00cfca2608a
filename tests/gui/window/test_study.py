import csv
import shutil

import numpy as np
import pytest
from PySide6.QtCore import QMimeData, QPointF, Qt, QUrl
from PySide6.QtGui import QColor, QDropEvent
from PySide6.QtTest import QTest
from PySide6.QtWidgets import QApplication, QDialogButtonBox, QFileDialog, QMenu

from bcgview.core.beats import BeatType
from bcgview.gui.common.theme import themes
from bcgview.gui.study.listing import COLUMNS
from bcgview.gui.study.raters_tab import RatersTab
from bcgview.io.formats.edf.writer import write_edf
from bcgview.io.project import read_project_labels
from bcgview.simulate import simulate
from bcgview.study.study import STUDY_FILE, Study
from tests.gui.window.driver import save_with_beats, typing

NAMES = ["night 1.edf", "night 2.edf", "night 10.edf"]
TITLES = [column.title for column in COLUMNS]
LEFT = Qt.MouseButton.LeftButton


@pytest.fixture(scope="module")
def truths():
    return [simulate(35, seed) for seed in range(3)]


@pytest.fixture
def folder(tmp_path, truths):
    for name, truth in zip(NAMES, truths, strict=True):
        write_edf(tmp_path / "study" / name, truth.recording)
    return tmp_path / "study"


@pytest.fixture
def leader(empty_app, monkeypatch):
    monkeypatch.setattr("bcgview.study.detection.default_jobs", lambda: 1)
    monkeypatch.setattr("bcgview.gui.study.page._LOOK_EVERY_MS", 500)
    return Leader(empty_app)


class Leader:
    """The study's page, by keys and clicks."""

    def __init__(self, app):
        self.app, self.window = app, app.window

    @property
    def page(self):
        return self.window.files.studies.page

    def column(self, title):
        model = self.page.listing.model()
        return [model.index(row, TITLES.index(title)).data() for row in range(model.rowCount())]

    def sees(self, title, *texts):
        try:
            self.app.wait_until(lambda: self.column(title) == list(texts))
        except AssertionError:
            assert self.column(title) == list(texts)

    def at(self, row, title="Recording"):
        listing = self.page.listing
        return listing.visualRect(listing.model().index(row, TITLES.index(title))).center()

    def click(self, row, title="Recording", held=Qt.KeyboardModifier.NoModifier):
        self.activate()
        QTest.mouseClick(self.page.listing.viewport(), LEFT, held, self.at(row, title))

    def type(self, text):
        for letter in text:
            QTest.keyClick(self.window.focusWidget(), letter)
        self.press("Return")
        QApplication.processEvents()

    def activate(self):
        self.window.activateWindow()
        self.app.wait_until(self.window.isActiveWindow)

    def press(self, *keys):
        for key in keys:
            self.activate()
            self.app.press(key)

    def choose(self, menu, text):
        action = next(action for action in menu.actions() if action.text().startswith(text))
        QTest.mouseClick(menu, LEFT, pos=menu.actionGeometry(action).center())

    def more(self, text):
        self.page.menu.popup(self.window.geometry().center())
        self.choose(self.page.menu, text)

    def right_click(self, row, text):
        self.click(row)
        self.page.listing.customContextMenuRequested.emit(self.at(row))
        self.choose(next(menu for menu in self.page.findChildren(QMenu, "rowMenu") if menu.isVisible()), text)

    def is_in(self, name):
        self.app.wait_until(lambda: self.window.is_open and self.app.workspace.panels_shown is not None)
        assert self.app.workspace.document.project.sources[0].path.name == name
        assert not self.app.workspace.detection.is_running

    def becomes(self, rater):
        self.app.will_answer(typing(rater))
        self.window.menus.actions["rater"].trigger()


def accepting(dialog):
    box = dialog.findChild(QDialogButtonBox)
    next(each for each in box.buttons() if box.buttonRole(each) == QDialogButtonBox.ButtonRole.AcceptRole).click()


def test_three_recordings_go_through_two_raters_settling_export_and_the_table(leader, folder, truths, monkeypatch):
    app = leader.app
    monkeypatch.setattr(QFileDialog, "getExistingDirectory", lambda *_: str(folder))
    QTest.mouseClick(app.window.start_page.folder_button, LEFT)
    leader.sees("State", "new", "new", "new")
    assert leader.column("Recording") == NAMES

    (people := folder / "people.csv").write_text("file;subject;group\nnight 1;S1;a\nnight 2;S1;a\nnight 10;S2;b\n")
    monkeypatch.setattr(QFileDialog, "getOpenFileName", lambda *_: (str(people), ""))
    leader.more("Import subjects")
    app.will_answer(typing("AB, CD"))
    QTest.mouseClick(leader.page.settings_button, LEFT)
    QTest.mouseClick(leader.page.detect_button, LEFT)
    app.wait_until(lambda: not leader.page.is_detecting, 180)
    leader.sees("State", "detected", "detected", "detected")

    # AB deletes the fifth beat, and CD calls the ninth a PVC.
    detected_s = {}
    for rater, beat, key in (("AB", 4, "D"), ("CD", 8, "V")):
        leader.becomes(rater)
        for name in NAMES:
            leader.press("F8")
            leader.is_in(name)
            app.focus_traces()
            assert np.array_equal(app.times(), detected_s.setdefault(name, app.times()))
            leader.press("Z")
            app.click(app.at(app.times()[beat]))
            leader.press(key, "Home", "0", "R", "R", "R", "R")
        app.will_answer("OK")
        leader.press("F8", "F7")
        assert app.asked[-1] == f"No other recording needs {rater}."
        leader.sees("State", *["in review" if rater == "AB" else "done"] * 3)
    assert leader.column("Raters") == ["AB 100 % ★, CD 100 %"] * 3
    study = Study(folder)
    own = {path: read_project_labels(path) for name in NAMES for path in study.projects(name).values()}

    tabs = leader.page.tabs
    raters_at = [tabs.tabText(index) for index in range(tabs.count())].index("Raters")
    QTest.mouseClick(tabs.tabBar(), LEFT, pos=tabs.tabBar().tabRect(raters_at).center())
    tab = leader.page.findChild(RatersTab)
    for settled in range(3):
        app.wait_until(lambda: [each.unsettled for each in tab.pairings].count(0) == settled and tab.settle.isEnabled())  # noqa: B023
        QTest.mouseClick(tab.settle, LEFT)
        app.wait_until(lambda: app.window.is_open and app.workspace.panels.raters.walk.run is not None)
        panel = app.workspace.panels.raters
        assert len(panel.walk.disagreements) == 2
        leader.press("Right", "T")
        app.wait_until(lambda: panel.is_up_to_date)  # noqa: B023
        leader.press("T")
        app.wait_until(lambda: panel.is_up_to_date)  # noqa: B023
        assert panel.walk.title.text() == "Nothing to settle"
        app.will_answer(accepting)
        leader.press("Ctrl+E", "F7")
    QTest.mouseClick(tabs.tabBar(), LEFT, pos=tabs.tabBar().tabRect(0).center())
    leader.sees("Raters", *["settled ★, AB 100 %, CD 100 %"] * 3)
    leader.sees("State", "done", "done", "done")
    assert {path: read_project_labels(path) for path in own} == own
    for name in NAMES:
        with (folder / name.replace(".edf", "-labels.csv")).open() as file:
            beats = [row for row in csv.DictReader(file) if row["track"] == "J"]
        assert [float(row["time_s"]) for row in beats] == pytest.approx(detected_s[name], abs=1e-5)
        assert beats[8]["type"] == BeatType.PVC.label

    monkeypatch.setattr(QFileDialog, "getSaveFileName", lambda *_, **__: (str(folder / "table.csv"), "CSV (*.csv)"))
    leader.more("Save the table")
    with (folder / "table.csv").open(encoding="utf-8-sig") as file:
        table = {row["recording"]: row for row in csv.DictReader(file)}
    assert [(table[name]["subject"], table[name]["group"], table[name]["rater"]) for name in NAMES] == [
        ("S1", "a", "settled"),
        ("S1", "a", "settled"),
        ("S2", "b", "settled"),
    ]
    for name, truth in zip(NAMES, truths, strict=True):
        true_bpm = 60 / np.diff(truth.j_beats.time_s).mean()
        assert float(table[name]["heart_rate_bpm"]) == pytest.approx(true_bpm, abs=1)
        assert float(table[name]["reviewed_percent"]) == 100
    assert sorted(Study.open(folder).entries) == sorted(NAMES)


def test_the_list_is_edited_sorted_and_filtered_and_follows_the_folder(leader, folder):
    dropped = QMimeData()
    dropped.setUrls([QUrl.fromLocalFile(folder)])
    event = QDropEvent(QPointF(9, 9), Qt.DropAction.CopyAction, dropped, LEFT, Qt.KeyboardModifier.NoModifier)
    leader.window.dropEvent(event)
    leader.app.wait_until(lambda: leader.page)
    leader.click(0, "Subject")
    leader.click(1, "Subject", Qt.KeyboardModifier.ShiftModifier)
    leader.type("<b>Dr")
    leader.click(2, "Group")
    QTest.keyClick(leader.window.focusWidget(), "i")
    Study(folder).edit(NAMES[2], subject="A colleague's")
    leader.sees("Subject", "<b>Dr", "<b>Dr", "A colleague's")
    leader.type("ll")
    assert not leader.window.is_open
    assert [(each.subject, each.group) for each in map(Study(folder).entries.get, NAMES)] == [
        ("<b>Dr", ""),
        ("<b>Dr", ""),
        ("A colleague's", "ill"),
    ]

    header = leader.page.listing.horizontalHeader()
    QTest.mouseClick(header.viewport(), LEFT, pos=header.rect().adjusted(0, 0, 60 - header.width(), 0).center())
    assert leader.column("Recording") == NAMES[::-1]
    QTest.keyClicks(leader.page.search, "DR")
    assert (leader.column("Recording"), leader.page.summary.text()) == (NAMES[1::-1], "2 of 3 recordings · 3 new")
    leader.page.search.clear()

    (folder / "x.edf").write_bytes((folder / NAMES[0]).read_bytes()[:300])
    leader.page.shown.setCurrentText("With a problem")
    leader.sees("Recording", "x.edf")
    image, danger = leader.page.listing.viewport().grab().toImage(), QColor(themes.current.danger).getRgb()[:3]
    rgb = np.frombuffer(image.constBits(), np.uint8).reshape(-1, 4)[:, 2::-1].astype(int)
    assert (np.abs(rgb - danger).max(axis=1) < 60).sum() > 20
    leader.right_click(0, "Leave out")
    leader.sees("Recording")
    (folder / STUDY_FILE).write_text("{")
    leader.app.wait_until(lambda: "not valid JSON" in leader.page.notices.text)


def test_enter_goes_on_below_the_rows_that_were_filled(leader, folder, monkeypatch):
    monkeypatch.setattr(QFileDialog, "getExistingDirectory", lambda *_: str(folder))
    QTest.mouseClick(leader.window.start_page.folder_button, LEFT)
    leader.sees("State", "new", "new", "new")
    leader.click(0, "Subject")
    leader.type("S1")
    leader.sees("Subject", "S1", "", "")
    leader.type("S2")
    leader.sees("Subject", "S1", "S2", "")
    leader.click(1, "Group")
    leader.click(0, "Group", Qt.KeyboardModifier.ShiftModifier)
    leader.type("a")
    leader.sees("Group", "a", "a", "")
    leader.type("b")
    leader.sees("Group", "a", "a", "b")
    assert [row.name for row in leader.page.listing.selected] == NAMES[2:]


def test_looking_makes_nobody_a_rater_and_anothers_project_is_asked_about(leader, tmp_path, truths):
    app, folder = leader.app, tmp_path / "study"
    for name, truth in zip(NAMES[:2], truths, strict=False):
        save_with_beats(folder / name, truth.recording, {"J": truth.j_beats, "R": truth.r_beats})
    app.open(folder)
    leader.sees("State", "detected", "detected")
    leader.click(0)
    leader.press("Return")
    leader.is_in(NAMES[0])
    leader.press("F8")
    leader.is_in(NAMES[1])
    app.focus_traces()
    leader.press("R", "Ctrl+W")
    leader.sees("State", "detected", "in review")
    assert leader.column("Raters") == ["", "AB"]

    leader.more("Close the study")
    app.wait_until(app.window.start_page.isVisible)
    moved = shutil.move(folder, tmp_path / "moved")
    leader.becomes("CD")
    app.open(moved / STUDY_FILE)
    app.will_answer("Start my own")
    leader.click(1)
    QTest.mouseDClick(leader.page.listing.viewport(), LEFT, pos=leader.at(1))
    leader.is_in(NAMES[1])
    assert not len(app.labels.reviewed("J"))
    leader.becomes("CD")
    assert app.window.is_open
    leader.becomes("EF")  # Who must not go on in CD's project.
    assert leader.page.isVisible()
    assert not app.window.is_open
    leader.right_click(1, "Take CD's project as the truth")
    leader.sees("Reviewed", "0 %", "0 %")
    assert Study(moved).truth(NAMES[1]).name == "night 2.edf (CD).bcgproj"


def test_a_folder_with_one_recording_opens_as_that_recording(leader, night):
    leader.app.open(night.parent)
    assert leader.page is None
    assert len(leader.app.times()) > 100
    assert not (night.parent / STUDY_FILE).exists()


def test_the_rate_is_asked_for_all_and_another_devices_file_is_named(leader, tmp_path, truths):
    app, folder, asked = leader.app, tmp_path / "study", []
    folder.mkdir()
    for name, header in (("a.csv", "BCG"), ("b.csv", "BCG"), ("c.csv", "Film")):
        np.savetxt(folder / name, truths[0].recording.channel("BCG").samples, header=header, comments="")
    app.will_answer("A study")
    app.open(folder)

    def give_rate(dialog):
        app.wait_until(lambda: not dialog.is_loading)
        asked.append(dialog.findChild(QDialogButtonBox).button(QDialogButtonBox.StandardButton.Ok).text())
        typing("250")(dialog)

    app.will_answer(give_rate)
    leader.page.ask_rate_if_lacking(["a.csv"])
    assert asked == ["Use for all"]
    assert leader.page.notices.text.startswith("Check the rate of c.csv: the columns are not those of a.csv")
    assert "250 Hz" in leader.page.notices.text
