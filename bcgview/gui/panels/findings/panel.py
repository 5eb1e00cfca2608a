"""The findings tab: each finding is shown on the traces, and judged with one key."""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence
from typing import cast

from PySide6.QtCore import Qt
from PySide6.QtGui import QHideEvent, QShowEvent
from PySide6.QtWidgets import QCheckBox, QComboBox, QHBoxLayout, QListView, QPushButton, QVBoxLayout, QWidget

from bcgview.analysis.night import Night
from bcgview.analysis.rhythm.burden import Burden
from bcgview.analysis.rhythm.verdicts import judge
from bcgview.core.beats import J_TRACK, R_TRACK
from bcgview.core.errors import Cancelled, UserError
from bcgview.core.findings import Finding, FindingKind
from bcgview.gui.common.refresher import Refresher, Work
from bcgview.gui.common.widgets import plain_label, set_tone, wait_for
from bcgview.gui.editing.display import Display
from bcgview.gui.editing.document import Document
from bcgview.gui.editing.overlays import Overlays, Proposal
from bcgview.gui.editing.viewport import Viewport
from bcgview.gui.panels.findings.dialogs import add_own_finding, ask_limits
from bcgview.gui.panels.findings.hours import ask_hours
from bcgview.gui.panels.findings.screening_bar import ScreeningBar
from bcgview.gui.panels.findings.table import FindingsTable
from bcgview.gui.panels.findings.verdict_box import KEYS, VerdictBox
from bcgview.gui.panels.findings.wording import burden_text, count_text, selection_text
from bcgview.gui.review.parts import key_button
from bcgview.gui.review.spotlight import Spotlight

_EPISODE_PAGE_S = 20.0
_KINDS = tuple(FindingKind)
_Review = tuple[Night, list[Finding], Burden]


def _rank(finding: Finding) -> tuple[int, float, float]:
    """By kind, so that no episode is buried among a night's PVCs. Pauses come first, the longest at the top."""
    if finding.kind is FindingKind.PAUSE:
        return -1, -round(finding.length_s, 1), finding.start_s
    return _KINDS.index(finding.kind), 0, finding.start_s


def _review(night: Night) -> _Review:
    return night, sorted(night.findings, key=_rank), night.burden


class FindingsPanel(QWidget):
    """While it is hidden it does no work and commits nothing."""

    def __init__(self, document: Document, viewport: Viewport, display: Display, overlays: Overlays) -> None:
        super().__init__()
        self._document, self._viewport, self._display = document, viewport, display
        self.findings: Sequence[Finding] = ()
        self._listed: Night | None = None
        """The one that `findings` are of."""
        self._is_filling = False
        self.screening = ScreeningBar(document)
        self.burden = plain_label(wrap=True)
        self.burden.setToolTip("Confirmed and unreviewed findings together. The report gives them apart.")
        self.kind, self.unreviewed_only = QComboBox(), QCheckBox("Unreviewed only")
        self.kind.addItems([""] * (1 + len(FindingKind)))
        self.kind.setAccessibleName("Kind of finding")
        self.kind.setSizeAdjustPolicy(QComboBox.SizeAdjustPolicy.AdjustToMinimumContentsLengthWithIcon)
        self.report = QPushButton("Report…")
        self.tools = [
            key_button(
                "Add a finding…", "", "Of your own, over the selected range or the page (Shift+F)", self.add_own
            ),
            key_button("Hours…", "", "The hourly table, and the slowest and fastest rate", self.ask_hours),
            key_button("Limits…", "", "For slow, fast and pause", self.ask_limits),
        ]
        self.table = FindingsTable(viewport, KEYS)
        self.verdicts = VerdictBox()
        self._spotlight = Spotlight(overlays, self)
        self._spotlight.taken.connect(self.table.clearSelection)
        self._lay_out()
        self.setFocusProxy(self.table)
        self._refresher = Refresher(self, "Listing the findings", self._prepare)
        self._refresher.ready.connect(self._show_review)
        self._refresher.failed.connect(self.verdicts.detail.setText)
        document.changed.connect(self._outdate)
        document.recording_changed.connect(self._outdate)
        display.changed.connect(self._follow_clock)
        self.kind.currentIndexChanged.connect(self._filter)
        self.unreviewed_only.toggled.connect(self._filter)
        self.report.clicked.connect(self._ask_report)
        self.table.key_pressed.connect(self._act)
        self.verdicts.key_clicked.connect(self._act)
        self.table.focus_changed.connect(self._describe)
        self.table.selectionModel().selectionChanged.connect(self._follow_selection)
        self.table.clicked.connect(self._follow_selection)
        self._describe()

    @property
    def is_idle(self) -> bool:
        return self._refresher.is_idle and not self.screening.screener.is_busy

    def add_own(self) -> None:
        add_own_finding(self.window(), self._document, self._viewport)

    def ask_hours(self) -> bool:
        return ask_hours(self.window(), self._document.night, self._viewport)

    def ask_limits(self) -> None:
        ask_limits(self.window(), self._document)

    def go_to(self, finding: Finding) -> None:
        if not self._catch_up():
            return
        self.kind.setCurrentIndex(0)
        self.unreviewed_only.setChecked(False)
        place = (finding.kind, finding.start_s)
        if listed := next((each for each in self.findings if (each.kind, each.start_s) == place), None):
            self._select(listed)

    def showEvent(self, event: QShowEvent) -> None:
        super().showEvent(event)
        self._refresher.request()
        if self.table.current:
            self._light(self.table.current)

    def hideEvent(self, event: QHideEvent) -> None:
        super().hideEvent(event)
        self._spotlight.leave()

    def _lay_out(self) -> None:
        layout = QVBoxLayout(self)
        for widgets in (
            [self.screening],
            [self.burden],
            [*self.tools, self.report],
            [self.kind, self.unreviewed_only],
            [self.table],
            [self.verdicts],
            [plain_label("Screening is not validated on bed recordings.", "muted", wrap=True)],
        ):
            row = QHBoxLayout()
            for widget in widgets:
                row.addWidget(widget, int(widget is self.kind))
            layout.addLayout(row, int(self.table in widgets))

    def _ask_report(self) -> None:
        from bcgview.gui.panels.findings.report_dialog import ask_report

        ask_report(self, self._document)
        self.table.setFocus()

    def _outdate(self) -> None:
        if self.isVisible():
            self._refresher.request()

    def _follow_clock(self) -> None:
        self.table.viewport().update()
        self._describe()

    def _prepare(self) -> Work | None:
        if not self.isVisible():
            return None
        self.screening.screener.follow_labels()
        night = self._document.night
        return None if night is self._listed else lambda progress: _review(night)

    def _catch_up(self) -> bool:
        """A verdict must never be about labels that have since changed. False if the wait for them was given up."""
        if not (self._listed and self._listed.recording is self._document.recording):
            # The first list reads the whole signal; later ones take a moment.
            try:
                wait_for(self, "Listing the findings…", self._document.night.worked_out)
            except Cancelled:
                return False
            except UserError as error:
                self.verdicts.detail.setText(str(error))
                return False
        if self._listed is not self._document.night:
            self._show_review(_review(self._document.night), follow_undo=False)
        return True

    def _show_review(self, review: _Review, follow_undo: bool = True) -> None:
        judged = {(each.kind, each.start_s) for each in self.findings if each.verdict}
        self._listed, self.findings, burden = review
        self.burden.setText(burden_text(burden, self._document.recording.duration_s))
        set_tone(self.burden, "danger" if burden.pvc_is_high else "")
        counts = Counter(each.kind for each in self.findings if each.stands)
        dismissed = Counter(each.kind for each in self.findings if not each.stands)
        self.kind.setItemText(0, count_text("All", counts.total(), dismissed.total()))
        for index, kind in enumerate(FindingKind, 1):
            self.kind.setItemText(index, count_text(kind.traits.plural, counts[kind], dismissed[kind]))
            # Nothing looks for a person's kinds, so a count of none would mislead.
            is_offered = kind.traits.source != "person" or counts[kind] or dismissed[kind]
            cast(QListView, self.kind.view()).setRowHidden(index, not is_offered)
        self._fill()
        reopened = [
            each for each in self.table.rows.findings if not each.verdict and (each.kind, each.start_s) in judged
        ]
        if follow_undo and len(reopened) == 1 and self.table.hasFocus():
            self._select(reopened[0])

    def _filter(self) -> None:
        self._fill()
        self.table.setFocus()

    def _fill(self) -> None:
        """The selected finding stays selected, and the traces stay where they are."""
        current, kind = self.table.current, [None, *FindingKind][self.kind.currentIndex()]
        scrolled = self.table.verticalScrollBar().value()
        waiting_only = self.unreviewed_only.isChecked()
        shown = [each for each in self.findings if kind in (None, each.kind) and not (waiting_only and each.verdict)]
        self._is_filling = True
        self.table.list_findings(shown)
        self.table.verticalScrollBar().setValue(scrolled)
        for row, each in enumerate(shown):
            if current and each.kind is current.kind and each.start_s <= current.middle_s <= each.end_s:
                self.table.selectRow(row)
        self._is_filling = False
        self._describe()

    def _act(self, key: int) -> None:
        self.table.setFocus()
        verdict, selected, document = KEYS[Qt.Key(key)][0], self.table.selected, self._document
        if not self._catch_up():
            return
        if verdict is None:
            self._next_after(self.table.current)
            return
        chosen = {(each.kind, each.start_s, each.end_s) for each in selected}
        selected = [each for each in self.findings if (each.kind, each.start_s, each.end_s) in chosen]
        if not selected:
            return
        if len(selected) == 1 and not self._is_in_view(selected[0]):
            # Nothing is judged unseen.
            self._show_on_traces(selected[0])
            return
        change = judge(document.labels, selected, verdict, document.rater, document.recording.duration_s)
        if not change or document.commit(change):
            self._catch_up()
            self._next_after(selected[-1])

    def _next_after(self, finding: Finding | None) -> None:
        waiting = [each for each in self.table.rows.findings if each.verdict is None]
        later = [each for each in waiting if finding and _rank(each) > _rank(finding)]
        if waiting:
            self._select((later or waiting)[0])

    def _select(self, finding: Finding) -> None:
        self.table.selectRow(self.table.rows.findings.index(finding))
        self._follow_selection()

    def _follow_selection(self) -> None:
        if not self._is_filling:
            if self.table.current:
                self._show_on_traces(self.table.current)
            self._describe()

    def _is_in_view(self, finding: Finding) -> bool:
        return finding.start_s < self._viewport.end_s and finding.end_s > self._viewport.start_s

    def _show_on_traces(self, finding: Finding) -> None:
        ecg = self._display.first_of(R_TRACK)
        if ecg and ecg.hidden:
            self._display.toggle_hidden(ecg)
        width_s = self._viewport.usual_page_s
        if finding.kind.traits.extent == "silence":
            width_s = max(width_s, 1.5 * finding.length_s)
        elif finding.length_s > 0.8 * width_s and not self._display.on_paper:
            width_s = _EPISODE_PAGE_S
        if finding.kind is FindingKind.BREATHING_PAUSE:
            width_s = max(120.0, 2.5 * finding.length_s)
            self._display.show_breathing(self._document.night.vitals.effort().sources)
        self._viewport.show(finding.shown_from_s(width_s, self._document.night.vitals.j.excluded), width_s)
        self._viewport.clear_range()
        self._light(finding)

    def _light(self, finding: Finding) -> None:
        self._spotlight.show(Proposal(J_TRACK, *finding.marked_range_s))

    def _describe(self) -> None:
        selected = self.table.selected
        listed = self.table.rows.findings
        title, detail = selection_text(selected, self.findings, self._viewport)
        any_waiting = any(each.verdict is None for each in listed)
        self.verdicts.describe(title, detail, bool(selected), any_waiting, self.window().focusWidget() is self.table)
        # A pointer that strays over the traces must not turn a verdict into an edit of beats.
        self.table.setProperty("keepsKeys", bool(listed))
        if not selected:
            self._spotlight.leave()
