"""How well the study's raters agree, and the way to settle their differences."""

from __future__ import annotations

from PySide6.QtCore import Qt
from PySide6.QtGui import QShowEvent
from PySide6.QtWidgets import QApplication, QCheckBox, QHBoxLayout, QHeaderView, QPushButton, QVBoxLayout, QWidget

from bcgview.analysis.concordance import FIGURES
from bcgview.core.labels import BLIND
from bcgview.gui.common.figure_table import Cell, FigureTable, Row
from bcgview.gui.common.refresher import Refresher, Work
from bcgview.gui.common.widgets import plain_label, plain_tooltip, set_message, wait_for
from bcgview.gui.study.context import StudyContext
from bcgview.study.raters import Pairing, compare_study, settled_project
from bcgview.study.study import Study

_NONE = "No recording has two raters yet. A second rater enters their own name, and opens a recording from the list."
_ABOUT = (
    "The raters' own J-peaks and spans, where both reviewed: time accepted with Sure beats is neither compared nor "
    "counted under To settle. Settling does not change these figures."
)
_NOT_BLIND = " Raters who began from the same automatic marks agree more than independent ones would."


class RatersTab(QWidget):
    def __init__(self, context: StudyContext) -> None:
        super().__init__()
        self._context = context
        self.pairings: list[Pairing] = []
        self.message = plain_label(wrap=True)
        self.blind = QCheckBox("Each later rater of a recording starts blind, with no automatic marks")
        self.table = FigureTable(
            ["Recording", "Raters", "Blind", *(each.title for each in FIGURES.values()), "To settle"]
        )
        self.table.setRootIsDecorated(False)
        self.table.setAccessibleName("Agreement between raters")
        self.table.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAsNeeded)
        self.table.header().setSectionResizeMode(0, QHeaderView.ResizeMode.ResizeToContents)
        for column, figure in enumerate(FIGURES.values(), 3):
            self.table.headerItem().setToolTip(column, plain_tooltip(figure.help))
        self.copy, self.settle = QPushButton("Copy the table"), QPushButton("Settle the differences")
        buttons = QHBoxLayout()
        buttons.addWidget(self.blind, 1)
        buttons.addWidget(self.copy)
        buttons.addWidget(self.settle)
        layout = QVBoxLayout(self)
        layout.addWidget(self.message)
        layout.addWidget(self.table, 1)
        layout.addLayout(buttons)

        self.refresher = Refresher(self, "Comparing the raters", self._prepare)
        self.refresher.ready.connect(self._show)
        self.refresher.failed.connect(lambda text: set_message(self.message, text, "danger"))
        context.changed.connect(self.refresher.request)
        self.blind.clicked.connect(lambda on: context.attempt(lambda: context.study.set_fact(BLIND, on)))
        self.copy.clicked.connect(lambda: QApplication.clipboard().setText(self.table.as_text()))
        self.table.currentItemChanged.connect(lambda: self.settle.setEnabled(bool(self._chosen())))
        for signal in (self.settle.clicked, self.table.itemActivated):
            signal.connect(lambda: context.attempt(self._settle))
        self.settle.setEnabled(False)

    def showEvent(self, event: QShowEvent) -> None:
        super().showEvent(event)
        self.refresher.request()

    def _prepare(self) -> Work | None:
        self.blind.setChecked(bool(self._context.study.facts.get(BLIND)))
        folder = self._context.study.folder
        return (lambda progress: compare_study(Study(folder), progress)) if self.isVisible() else None

    def _show(self, pairings: list[Pairing]) -> None:
        chosen, self.pairings = self._chosen(), pairings
        self.table.clear()
        self.table.fill(self.table.invisibleRootItem(), [_row(each) for each in pairings])
        rows = [number for number, each in enumerate(pairings) if each.recording]
        rows.sort(key=lambda row: (pairings[row].unsettled == 0, pairings[row].recording != chosen))
        if rows and (item := self.table.topLevelItem(rows[0])):
            self.table.setCurrentItem(item)
        self.copy.setEnabled(bool(pairings))
        problems = [f" Left out: {each.problem}" for each in pairings if each.problem]
        caveat = _NOT_BLIND * any(each.counts.compared_s > 0 and not each.blind for each in pairings)
        text = _ABOUT + caveat + "".join(problems[:3]) if pairings else _NONE
        set_message(self.message, text, "warning" if problems else "muted")

    def _chosen(self) -> str:
        row = self.table.currentIndex().row()
        return self.pairings[row].recording if 0 <= row < len(self.pairings) else ""

    def _settle(self) -> None:
        context, author = self._context, self._context.rater
        if name := self._chosen():
            path = wait_for(self, "Preparing to settle", lambda progress: settled_project(context.study, name, author))
            context.changed.emit()
            context.open_requested.emit(name, path)


def _row(pairing: Pairing) -> Row:
    left = "" if not pairing.recording else "not begun" if pairing.unsettled is None else f"{pairing.unsettled:,}"
    texts = [" and ".join(pairing.raters), "yes" if pairing.blind else "no", *pairing.counts.texts().values(), left]
    tone = "danger" if pairing.problem else "" if pairing.recording else "accent"
    return Row(pairing.recording or "Whole study", [Cell(text, tone, pairing.problem) for text in texts])
