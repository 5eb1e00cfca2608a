"""The small dialogs of the findings: a doctor's own finding, and the limits."""

from __future__ import annotations

from dataclasses import asdict

from PySide6.QtWidgets import QComboBox, QDoubleSpinBox, QLineEdit, QWidget

from bcgview.core.errors import UserError
from bcgview.core.finding_limits import RANGES, Limits, limits_of, set_limits
from bcgview.core.findings import FindingKind
from bcgview.core.segments import OWN_RHYTHMS, Segment, SegmentKind
from bcgview.core.span_edits import add_span
from bcgview.core.timetext import format_duration
from bcgview.gui.common.form_dialog import FormDialog
from bcgview.gui.common.widgets import child
from bcgview.gui.editing.document import Document
from bcgview.gui.editing.viewport import Viewport


class OwnFindingDialog(FormDialog):
    def __init__(self, parent: QWidget, where: str) -> None:
        super().__init__(parent, "own_finding")
        self._kind = child(self, QComboBox, "kind")
        for rhythm in OWN_RHYTHMS:
            self._kind.addItem(FindingKind(rhythm).traits.title, rhythm)
        self._kind.addItem("Something else, as a note", "")
        self._label("where").setText(where)
        self._ok_button("Add")
        self._kind.setFocus()

    def span(self, start_s: float, end_s: float, author: str) -> Segment:
        """Free text is a note, so that it takes nothing away from the rhythm that lies there."""
        rhythm, text = self._kind.currentData(), self._typed("text")
        kind = SegmentKind.RHYTHM if rhythm else SegmentKind.NOTE
        return Segment(start_s, end_s, kind, ": ".join(filter(None, (rhythm, text))), author=author)

    def accept(self) -> None:
        if self._kind.currentData() or self._typed("text"):
            super().accept()
        else:
            self._warn("Enter what you found.")
            child(self, QLineEdit, "text").setFocus()


class LimitsDialog(FormDialog):
    def __init__(self, parent: QWidget, limits: Limits) -> None:
        super().__init__(parent, "limits")
        self.limits = limits
        self._fields = {name: child(self, QDoubleSpinBox, name) for name in RANGES}
        for name, (_, least, most, unit) in RANGES.items():
            self._fields[name].setRange(least, most)
            self._fields[name].setSuffix(f" {unit}")
        self._show(limits)
        self._on_click(usual=lambda: self._show(Limits()))
        self._ok_button()

    def accept(self) -> None:
        try:
            self.limits = Limits(**{name: field.value() for name, field in self._fields.items()})
        except UserError as error:
            self._warn(str(error))
        else:
            super().accept()

    def _show(self, limits: Limits) -> None:
        for name, value in asdict(limits).items():
            self._fields[name].setValue(value)


def add_own_finding(parent: QWidget, document: Document, viewport: Viewport) -> None:
    """Over the selected range, or else the page."""
    start_s, end_s = viewport.range_in_view or (viewport.start_s, viewport.end_s)
    scope = "The selected range" if viewport.range_in_view else "The page in view"
    dialog = OwnFindingDialog(parent, f"{scope}: {format_duration(end_s - start_s)} from {viewport.time_text(start_s)}")
    if dialog.show_once() and document.commit(add_span(document.labels, dialog.span(start_s, end_s, document.rater))):
        viewport.clear_range()


def ask_limits(parent: QWidget, document: Document) -> None:
    dialog = LimitsDialog(parent, limits_of(document.labels))
    if dialog.show_once() and (change := set_limits(document.labels, dialog.limits)):
        document.commit(change)
