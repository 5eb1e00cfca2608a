"""Another rater's labels: import them, measure the agreement, and settle each disagreement."""

from __future__ import annotations

from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path

from PySide6.QtGui import QHideEvent, QShowEvent
from PySide6.QtWidgets import QCheckBox, QComboBox, QFileDialog, QLabel, QPushButton, QSpinBox, QVBoxLayout, QWidget

from bcgview.analysis.concordance import FIGURES, SAME_PLACE_S
from bcgview.analysis.plot_data import share_text
from bcgview.analysis.raters import (
    RaterComparison,
    UnusableTime,
    before_settling,
    begin_settling,
    compare_raters,
    import_rater,
    rater_name,
    rater_runs,
)
from bcgview.core.arrays import Floats
from bcgview.core.errors import Cancelled, UserError
from bcgview.core.labels import SETTLING, Change, Labels, Run
from bcgview.core.progress import Progress
from bcgview.core.timetext import format_duration
from bcgview.gui.common.figure_table import Cell, FigureTable, Row
from bcgview.gui.common.refresher import Refresher, Work
from bcgview.gui.common.widgets import child, load_form, set_message, wait_for
from bcgview.gui.editing.document import Document
from bcgview.gui.editing.overlays import BeatRow, Overlays
from bcgview.gui.editing.viewport import Viewport
from bcgview.gui.panels.agreement_view import AgreementReport, AgreementView
from bcgview.gui.panels.rater_walk import Walk
from bcgview.io.project import PROJECT_SUFFIX, Project, read_project_labels, read_project_sources
from bcgview.workflow.rating import settled_path

_INVITATION = "Import another rater’s project of this recording, to compare your labels and settle the differences."
_NOTHING_SHARED = (
    "There is no stretch that both of you have reviewed. Review the same pages with R, and import their project "
    "again; or untick “Both reviewed” to compare all marks, automatic ones too."
)


class RatersPanel(QWidget):
    def __init__(self, document: Document, viewport: Viewport, overlays: Overlays) -> None:
        super().__init__()
        load_form("raters_panel", self)
        self._document, self._viewport, self._overlays = document, viewport, overlays
        self._borrowed_from: tuple[Sequence[BeatRow], Floats] | None = None
        """What the trace showed before this panel took it over."""
        self._rows: Sequence[BeatRow] = ()
        self._wants_focus = SETTLING in document.labels.records
        self._versions: set[str] = set()
        """The runs that are another version of this very project, and so are settled in it."""
        self._rater = child(self, QComboBox, "rater")
        self._tolerance = child(self, QSpinBox, "tolerance")
        self._tolerance.setValue(round(1000 * SAME_PLACE_S))
        self._reviewed_only = child(self, QCheckBox, "reviewed_only")
        self.message = child(self, QLabel, "message")
        self._comparison = child(self, QWidget, "comparison")
        self._comparison.hide()
        self.walk, self.view = Walk(document, viewport, self._commit_settling), AgreementView(viewport)
        self.figures = FigureTable(["Agreement", ""])
        self.figures.setRootIsDecorated(False)
        self.figures.setFixedHeight((len(FIGURES) + 2) * (self.fontMetrics().height() + 4))
        self.view.chart.setMinimumHeight(210)  # This panel scrolls.
        layout = self._comparison.layout()
        assert isinstance(layout, QVBoxLayout)
        layout.addWidget(self.walk)
        layout.addWidget(self.figures)
        layout.addWidget(self.view, 1)
        layout.addStretch()

        self._refresher = Refresher(self, "Comparing the raters", self._prepare, pause_ms=60)
        self._refresher.ready.connect(self._show)
        self._refresher.failed.connect(self._say)
        for signal in (document.changed, self._tolerance.valueChanged, self._reviewed_only.toggled):
            signal.connect(self._refresher.request)
        self._rater.activated.connect(self._choose_rater)
        self.walk.changed.connect(self._draw)
        child(self, QPushButton, "import").clicked.connect(self._ask_for_project)

    @property
    def is_up_to_date(self) -> bool:
        return self._refresher.is_idle

    def import_project(self, path: Path, is_version: bool = False) -> None:
        """Two versions of one project may differ anywhere, reviewed or not."""
        document = self._document
        try:
            with suppress(Cancelled):
                theirs = wait_for(self, f"Reading {path.name}", lambda progress: _read_rater(path, document.project))
                change = import_rater(
                    document.labels, theirs, rater_name(theirs, path.stem), document.recording.duration_s
                )
                if document.commit(change):
                    self._versions |= {run.id for run in change.runs_added if is_version}
                    self._reviewed_only.setChecked(not is_version)
                    self._offer_raters(min(change.runs_added, key=lambda run: run.track).id)
                    self._choose_rater()
        except UserError as error:
            self._say(str(error))

    def showEvent(self, event: QShowEvent) -> None:
        super().showEvent(event)
        self._refresher.request()

    def hideEvent(self, event: QHideEvent) -> None:
        super().hideEvent(event)
        self._give_back_trace()

    def _commit_settling(self, change: Change) -> bool:
        """A rater's own project stays as it is: the first decision moves the work into a copy."""
        document, run = self._document, self.walk.run
        if SETTLING not in document.labels.records and not (run and run.id in self._versions):
            begun = begin_settling(document.labels, document.rater, document.recording.duration_s)
            try:
                document.continue_in(settled_path(document.project))
            except UserError as error:
                self._say(str(error))
                return False
            if not document.commit(begun):
                return False
            document.settling_begun.emit()
        return document.commit(change)

    def _ask_for_project(self) -> None:
        folder, kinds = str(self._document.project.path.parent), f"BCGView projects (*{PROJECT_SUFFIX})"
        if name := QFileDialog.getOpenFileName(self, "Import another rater’s project", folder, kinds)[0]:
            self.import_project(Path(name))

    def _choose_rater(self) -> None:
        self._wants_focus = True
        self.walk.start_again()
        self._refresher.request()

    def _offer_raters(self, chosen: str) -> Run | None:
        runs = rater_runs(self._document.labels)
        if [run.id for run in runs] != [self._rater.itemData(row) for row in range(self._rater.count())]:
            self._rater.clear()
            for run in runs:
                self._rater.addItem(f"{run.detector}: {run.track}-peaks", run.id)
        self._rater.setCurrentIndex(max(self._rater.findData(chosen), 0))
        self._rater.setEnabled(bool(runs))
        return runs[self._rater.currentIndex()] if runs else None

    def _prepare(self) -> Work | None:
        if not self.isVisible():
            return None
        run = self._offer_raters(self._rater.currentData())
        if run is None:
            self._say(_INVITATION, "muted")
            self._comparison.hide()
            self._give_back_trace()
            return None
        labels, duration_s = self._document.labels, self._document.recording.duration_s
        same_place_s, reviewed_only = self._tolerance.value() / 1000, self._reviewed_only.isChecked()

        def compare(progress: Progress) -> tuple[Run, RaterComparison, AgreementReport]:
            comparison = compare_raters(labels, run, duration_s, same_place_s, reviewed_only)
            return run, comparison, AgreementReport.of(comparison.agreement, "Theirs", "Mine")

        return compare

    def _show(self, result: tuple[Run, RaterComparison, AgreementReport]) -> None:
        run, comparison, report = result
        if comparison.steady_offset_s:
            self._say("Settle the offset first. What else differs is listed then.", "")
        elif total := comparison.same + comparison.differing:
            beats = f"You agree on {comparison.same:,} of {total:,} beats ({share_text(comparison.same / total)})."
            self._say(beats + _unusable_text(comparison.unusable), "")
        elif comparison.concordance.compared_s:
            self._say("No beat lies where both of you have reviewed.", "warning")
        else:
            self._say(_NOTHING_SHARED, "warning")
        owner = self._document.labels.records.get(SETTLING, {}).get("rater")
        if owner and owner != self._document.rater:
            self.message.setText(f"“You” and “mine” stand for {owner}. {self.message.text()}")
        before = before_settling(self._document.labels, run)
        self.view.setVisible(before is None)  # Its figures would rise with each decision.
        texts = (before or comparison.concordance).texts()
        self.figures.headerItem().setText(0, "Before settling, where both reviewed" if before else "Agreement")
        rows = [Row(figure.title, [Cell(texts[key])], figure.help) for key, figure in FIGURES.items()]
        self.figures.fill(self.figures.invisibleRootItem(), rows)
        self._comparison.show()
        if self._wants_focus:
            self._wants_focus = False
            self.walk.setFocus()
        self.view.show_report(report)
        self.walk.offer(run, comparison.unsettled, comparison.steady_offset_s)

    def _draw(self) -> None:
        run, overlays = self.walk.run, self._overlays
        if run and self.isVisible():
            if overlays.beat_rows is not self._rows or self._borrowed_from is None:
                self._borrowed_from = (overlays.beat_rows, overlays.disagreements_s)
            self._rows = [BeatRow(run.detector, run.beats.time_s, 0, run.track)]
            overlays.show_runs(self._rows, self.walk.disagreements.time_s)

    def _give_back_trace(self) -> None:
        if self._borrowed_from and self._overlays.beat_rows is self._rows:
            self._overlays.show_runs(*self._borrowed_from)
        self._borrowed_from = None

    def _say(self, text: str, tone: str = "danger") -> None:
        set_message(self.message, text, tone)


def _unusable_text(time: UnusableTime | None) -> str:
    if time is None or sum(time) < 0.5:
        return ""
    both, mine, theirs = (format_duration(round(each)) if each > 0.5 else "none" for each in time)
    return f" Time marked unusable by both: {both}; only by you: {mine}; only by them: {theirs}."


def _read_rater(path: Path, own: Project) -> Labels:
    hashes = [[source.sha256 for source in sources] for sources in (read_project_sources(path), own.sources)]
    if own.path.exists() and path.samefile(own.path):
        raise UserError(f"{path.name} is this very project. Choose the other rater’s.")
    if not hashes[0] or hashes[0][:1] != hashes[1][:1]:
        raise UserError(f"{path.name} is about another recording than this one. Choose a project of the same file.")
    return read_project_labels(path)
