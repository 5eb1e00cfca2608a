"""The page that shows a study."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable
from functools import partial
from pathlib import Path

from PySide6.QtCore import QPoint, Qt, QTimer, Signal
from PySide6.QtGui import QHideEvent, QShowEvent
from PySide6.QtWidgets import (
    QComboBox,
    QFileDialog,
    QHBoxLayout,
    QLineEdit,
    QMenu,
    QProgressBar,
    QPushButton,
    QSizePolicy,
    QTabWidget,
    QVBoxLayout,
    QWidget,
)

from bcgview.core.progress import Progress
from bcgview.gui.common.notice import NoticeBar
from bcgview.gui.common.tasks import Relay, Task
from bcgview.gui.common.widgets import plain_label, wait_for
from bcgview.gui.study.context import StudyContext
from bcgview.gui.study.extras import ACTIONS, TABS
from bcgview.gui.study.listing import Listing
from bcgview.gui.study.settings import SettingsDialog, ask_reading, other_devices_warning, save_settings
from bcgview.study.people import look_alikes
from bcgview.study.rows import Row, State, forget_problems, row_of, rows_of, survey, survey_all
from bcgview.study.study import Study

_LOOK_EVERY_MS = 4000
"""A network drive tells no watcher of a colleague's changes."""
_ALL, _MINE, _PROBLEMS = "All", "Need me", "With a problem"
_HINT = "Double-click a recording to open it. Click a subject, night or group, and type."


class StudyPage(QWidget):
    next_requested = Signal()
    close_requested = Signal()

    def __init__(self, study: Study, rater: Callable[[], str]) -> None:
        super().__init__()
        self.context, self.study = StudyContext(study, rater, self), study
        self.notices, self.tabs, self.listing = NoticeBar(), QTabWidget(documentMode=True), Listing()
        self.search = QLineEdit(placeholderText="Filter", clearButtonEnabled=True)
        self.shown = QComboBox()
        self.detect_button, self.next_button = QPushButton(), QPushButton("Next that needs me (F8)")
        self.settings_button, self.menu = QPushButton("Settings…"), QMenu(self)
        self.summary, self.detail = plain_label(tone="muted"), plain_label(_HINT, "muted", wrap=True)
        self._bar = QProgressBar(textVisible=False, maximum=1000)
        self._looking: Task | None = None
        self._detecting: Task | None = None
        self._failure = ""
        self._relay = Relay(self._show_row)
        self._timer = QTimer(self, interval=_LOOK_EVERY_MS)
        self._recounter = QTimer(self, singleShot=True, interval=100)
        self._lay_out()
        self._connect()
        forget_problems(study)
        self._show_rows(rows_of(study))

    @property
    def is_detecting(self) -> bool:
        return self._detecting is not None

    def refresh(self) -> None:
        """At once with what is known, and then with what the disk holds."""
        self._stop_looking()
        self._show_rows(rows_of(self.study))
        self._look()

    def stop(self) -> None:
        self._stop_looking()
        if self._detecting:
            self._detecting.cancel()

    def ask_rate_if_lacking(self, names: list[str]) -> None:
        """Of the first of them that does not give it, for the whole study."""
        study, settings = self.study, self.study.settings
        rows = [row_of(study, name) for name in names]
        if unread := next((row for row in rows if not row.figures.is_whole and row.figures.duration_s is None), None):
            rows.append(wait_for(self, f"Reading {unread.name}", partial(survey, study, unread.name)))
        if lacking := next((row for row in rows if row.figures.lacks_rate), None):
            chosen = ask_reading(self, study, lacking.name, settings)
            check = partial(other_devices_warning, study, lacking.name, chosen.fs)
            self.notices.add(wait_for(self, "Comparing the files", check))
            save_settings(study, settings, chosen)

    def showEvent(self, event: QShowEvent) -> None:
        self._timer.start()
        self.refresh()

    def hideEvent(self, event: QHideEvent) -> None:
        self._timer.stop()
        self._stop_looking()

    def _lay_out(self) -> None:
        self.shown.addItems([_ALL, _MINE, *(state.capitalize() for state in State), _PROBLEMS])
        self.shown.setAccessibleName("Show")
        self.search.setMaximumWidth(260)
        self._bar.setMaximumWidth(160)
        more = QPushButton("More")
        more.setMenu(self.menu)
        self.summary.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Preferred)
        self.detail.setFixedHeight(2 * self.fontMetrics().lineSpacing() + 2)
        self.detail.setAlignment(Qt.AlignmentFlag.AlignTop)
        head, filters, first = QHBoxLayout(), QHBoxLayout(), QWidget()
        head.addWidget(plain_label(self.study.folder.name[:48], "heading"))
        head.addWidget(self.summary, 1)
        for widget in (self._bar, self.detect_button, self.next_button, self.settings_button, more):
            head.addWidget(widget)
        filters.addWidget(self.search)
        filters.addWidget(self.shown)
        filters.addStretch()
        column = QVBoxLayout(first)
        column.setContentsMargins(0, 8, 0, 0)
        column.addLayout(filters)
        column.addWidget(self.listing, 1)
        column.addWidget(self.detail)
        self.tabs.addTab(first, "Recordings")
        for title in TABS:
            QVBoxLayout(holder := QWidget()).setContentsMargins(0, 0, 0, 0)
            self.tabs.addTab(holder, title)
        layout = QVBoxLayout(self)
        layout.addLayout(head)
        layout.addWidget(self.notices)
        layout.addWidget(self.tabs, 1)
        self.setFocusProxy(self.listing)

    def _connect(self) -> None:
        context, listing = self.context, self.listing
        context.said.connect(self.notices.add)
        context.changed.connect(self.refresh)
        self._timer.timeout.connect(self._look)
        self._recounter.timeout.connect(self._count)
        self.tabs.currentChanged.connect(self._make_tab)
        self.menu.aboutToShow.connect(self._fill_menu)
        self.search.textChanged.connect(self._filter)
        self.shown.currentIndexChanged.connect(self._filter)
        self.detect_button.clicked.connect(lambda: context.attempt(self._toggle_detection))
        self.next_button.clicked.connect(self.next_requested)
        self.settings_button.clicked.connect(self._ask_settings)
        listing.chosen.connect(lambda name: context.open_requested.emit(name, None))
        listing.edited.connect(self._edit, Qt.ConnectionType.QueuedConnection)
        listing.selectionModel().selectionChanged.connect(self._describe_selection)
        listing.setContextMenuPolicy(Qt.ContextMenuPolicy.CustomContextMenu)
        listing.customContextMenuRequested.connect(self._show_row_menu)

    def _make_tab(self, index: int) -> None:
        holder = self.tabs.widget(index)
        if holder and (layout := holder.layout()) and not layout.count():
            layout.addWidget(TABS[self.tabs.tabText(index)](self.context))

    def _add(self, menu: QMenu, title: str, work: Callable[[], object], checked: bool | None = None) -> None:
        def run() -> None:
            self.context.attempt(work)
            self.context.changed.emit()

        action = menu.addAction(title.replace("&", "&&"), run)
        action.setCheckable(checked is not None)
        action.setChecked(bool(checked))

    def _fill_menu(self) -> None:
        menu, study = self.menu, self.study
        menu.clear()
        self._add(menu, "Import subjects and groups…", self._import_people)
        self._add(menu, "Take in projects from another folder…", self._take_in)
        if study.left_out:
            self._add(menu, f"Bring back the {len(study.left_out)} left out", study.bring_back)
        menu.addSeparator()
        for title, work in ACTIONS.items():
            self._add(menu, title, partial(work, self.context))
        menu.addSeparator()
        menu.addAction("Close the study", self.close_requested.emit)

    def _show_row_menu(self, at: QPoint) -> None:
        if not (rows := self.listing.selected):
            return
        menu, study, names = QMenu(self), self.study, [row.name for row in rows]
        menu.setObjectName("rowMenu")
        menu.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
        entry, request = rows[0].entry, self.context.open_requested.emit
        whose = {rater: f"{rater}'s" for rater in entry.projects if all(rater in row.entry.projects for row in rows)}
        whose |= {"": "the settled"} if all(row.entry.settled for row in rows) else {}
        if len(rows) == 1:
            self._add(menu, "Open", partial(request, entry.recording, None))
            for rater, words in whose.items():
                project = study.folder / entry.projects.get(rater, entry.settled)
                self._add(menu, f"Open {words} project", partial(request, entry.recording, project))
        menu.addSeparator()
        for rater, words in whose.items() if any(len(row.entry.all_projects) > 1 for row in rows) else ():
            holds = all(row.entry.truth_project == row.entry.projects.get(rater, row.entry.settled) for row in rows)
            self._add(menu, f"Take {words} project as the truth", partial(study.edit, names, truth=rater), holds)
        menu.addSeparator()
        self._add(menu, "Leave out of the study", partial(study.leave_out, names))
        menu.popup(self.listing.viewport().mapToGlobal(at))

    def _import_people(self) -> None:
        title, kinds = (
            "A table with the columns recording, subject, night and group",
            "Tables (*.csv *.tsv *.txt *.xlsx)",
        )
        if name := QFileDialog.getOpenFileName(self, title, str(self.study.folder), kinds)[0]:
            self.notices.add(self.study.import_people(Path(name)))

    def _take_in(self) -> None:
        study, title = self.study, "A folder with projects of these recordings, such as a batch's results"
        if name := QFileDialog.getExistingDirectory(self, title, str(study.folder.parent)):
            before = {project for entry in study.entries.values() for project in entry.all_projects}
            wait_for(self, "Looking for projects", partial(study.update, elsewhere=Path(name)))
            count = len({project for entry in study.entries.values() for project in entry.all_projects} - before)
            self.notices.add(f"Projects taken in from {name}: {count}. They stay where they are.")

    def _ask_settings(self) -> None:
        rows = (*self.listing.selected, *self.listing.rows)
        example = next((row.name for row in rows if row.figures.lacks_rate or not row.figures.problem), "")
        dialog = SettingsDialog(self.context, example)
        dialog.exec()
        dialog.deleteLater()

    def _edit(self, names: list[str], field: str, text: str) -> None:
        self.context.attempt(partial(self.study.edit, names, **{field: text}))
        self.notices.add(look_alikes(self.study.entries, [text]))
        self.context.changed.emit()

    def _filter(self) -> None:
        shown, context = self.shown.currentText(), self.context
        tests: dict[str, Callable[[Row], bool]] = {
            _ALL: lambda row: True,
            _MINE: lambda row: row.needs(context.rater, context.study.asked_raters),
            _PROBLEMS: lambda row: bool(row.note),
        }
        self.listing.set_filter(self.search.text(), tests.get(shown, lambda row: row.state == shown.lower()))
        self._count()

    def _look(self) -> None:
        if (self._looking and self._looking.is_running) or not self.isVisible():
            return
        study, send = self.study, self._relay.send
        # Only signals that are in sight are read for their length, and none while the detection reads them anyway.
        in_sight = [] if self.is_detecting else [row.name for row in self.listing.in_sight]

        def work(progress: Progress) -> None:
            study.update(progress)
            survey_all(study, progress, signals=False, on_row=send)
            for name in in_sight:
                if name in study.entries and row_of(study, name).figures.duration_s is None:
                    send(survey(study, name, progress))
            study.cache.save()

        self._looking = Task(work, self, "Looking through the study")
        self._looking.succeeded.connect(self._on_looked)
        self._looking.failed.connect(self._on_unreadable)
        self._looking.start()

    def _stop_looking(self) -> None:
        if self._looking:
            self._looking.cancel()

    def _on_looked(self) -> None:
        self._failure = ""
        self._show_rows(rows_of(self.study))

    def _on_unreadable(self, message: str) -> None:
        if message != self._failure:
            self.notices.add(message)
        self._failure = message

    def _toggle_detection(self) -> None:
        if self._detecting:
            self._detecting.cancel()
            self.detect_button.setEnabled(False)
            return
        self.ask_rate_if_lacking([row.name for row in self.listing.rows if row.is_due])
        study, send = self.study, self._relay.send

        def work(progress: Progress) -> None:
            from bcgview.study.detection import detect_study

            detect_study(study, progress, lambda row, *_: send(row))

        task = Task(work, self, "Detecting")
        task.progressed.connect(lambda share: self._bar.setValue(round(1000 * share)))
        task.failed.connect(self.notices.add)
        task.ended.connect(self._on_detection_ended)
        self._bar.setValue(0)
        self._detecting = task.start()
        self.refresh()

    def _on_detection_ended(self) -> None:
        self._detecting = None
        self.detect_button.setEnabled(True)
        self.context.changed.emit()

    def _show_row(self, row: Row) -> None:
        """As it is now: it may have been edited since it was read."""
        self.listing.show_rows([row_of(self.study, row.name)], are_all=False)
        if not self._recounter.isActive():
            self._recounter.start()

    def _show_rows(self, rows: list[Row]) -> None:
        self.listing.show_rows(rows)
        self._count()

    def _count(self) -> None:
        rows, listed = self.listing.rows, self.listing.model().rowCount()
        states, problems = (
            Counter(row.state for row in rows),
            sum(bool(row.figures.problem) and not row.figures.lacks_rate for row in rows),
        )
        parts = [f"{listed:,} of " * (listed < len(rows)) + f"{len(rows):,} recording{'s' * (len(rows) != 1)}"]
        parts += [f"{states[state]:,} {state}" for state in State if states[state]]
        self.summary.setText(" · ".join(parts + [f"{problems:,} with a problem"] * bool(problems)))
        due = sum(row.is_due for row in rows)
        self.detect_button.setText("Cancel the detection" if self.is_detecting else f"Detect beats in {due:,}")
        self.detect_button.setVisible(bool(due or self.is_detecting))
        self._bar.setVisible(self.is_detecting)
        leads = not self.is_detecting and any(
            row.is_due and (row.figures.lacks_rate or not row.figures.problem) for row in rows
        )
        for button, is_primary in ((self.detect_button, leads), (self.next_button, not leads)):
            if button.property("primary") != is_primary:
                button.setProperty("primary", is_primary)
                button.style().polish(button)
        self._describe_selection()

    def _describe_selection(self) -> None:
        rows = self.listing.selected
        self.context.selected = [row.name for row in rows]
        self.detail.setText((rows[0].note or rows[0].figures.reason if len(rows) == 1 else "") or _HINT)
