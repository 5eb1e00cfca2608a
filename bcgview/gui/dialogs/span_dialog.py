"""The dialog for a span's kind, text and edges."""

from __future__ import annotations

from dataclasses import replace

from PySide6.QtWidgets import QComboBox, QLineEdit, QWidget

from bcgview.core.errors import UserError
from bcgview.core.segments import MARKED_KINDS, Segment, SegmentKind
from bcgview.core.timetext import parse_time
from bcgview.gui.common.form_dialog import FormDialog
from bcgview.gui.common.widgets import child
from bcgview.gui.editing.viewport import Viewport


class SpanDialog(FormDialog):
    def __init__(self, parent: QWidget, span: Segment, viewport: Viewport) -> None:
        super().__init__(parent, "span")
        self.span, self._viewport = span, viewport
        self._kind, self._text = child(self, QComboBox, "kind"), child(self, QComboBox, "text")
        self._edges = {child(self, QLineEdit, "start"): span.start_s, child(self, QLineEdit, "end"): span.end_s}
        self._kind.addItems([kind.traits.title for kind in MARKED_KINDS])
        self._kind.setCurrentIndex(MARKED_KINDS.index(span.kind))
        self._kind.currentIndexChanged.connect(self._offer_texts)
        self._offer_texts()
        if span.text:
            self._text.setEditText(span.text)
        for field, time_s in self._edges.items():
            field.setText(viewport.time_text(time_s, 3))
        self._ok_button()
        (self._text if self._text.isEnabled() else self._kind).setFocus()
        if editor := self._text.lineEdit():
            editor.selectAll()
            editor.returnPressed.connect(self.accept)  # Else a completed word would need Return twice.

    def accept(self) -> None:
        try:
            self.span = self._entered_span()
        except UserError as error:
            self._label("problem").setText(str(error))
        else:
            super().accept()

    def _offer_texts(self) -> None:
        kind = MARKED_KINDS[self._kind.currentIndex()]
        self._text.clear()
        self._text.addItems(kind.traits.texts or ())
        self._text.setEnabled(kind.traits.texts is not None)

    def _entered_span(self) -> Segment:
        viewport, kind, text = self._viewport, MARKED_KINDS[self._kind.currentIndex()], self._text.currentText().strip()
        start_s, end_s = (
            time_s if field.text() == viewport.time_text(time_s, 3) else parse_time(field.text(), viewport.clock_start)
            for field, time_s in self._edges.items()
        )
        end_s = min(end_s, viewport.duration_s)
        if start_s > end_s or (start_s == end_s and kind.traits.layer):
            raise UserError(f"The start must come before the end, and by {viewport.time_text(viewport.duration_s)}.")
        if kind.traits.texts is not None and not text:
            raise UserError(f"Enter the {'caption' if kind is SegmentKind.STRIP else kind.traits.title.lower()}.")
        if text.lower() in (kind.traits.texts or ()):
            text = text.lower()
        elif kind.traits.is_scoring and kind.traits.texts:
            raise UserError(f"Choose one of these: {', '.join(kind.traits.texts)}.")
        return replace(self.span, start_s=start_s, end_s=end_s, kind=kind, text=text)


def ask_span(parent: QWidget, span: Segment, viewport: Viewport) -> Segment | None:
    dialog = SpanDialog(parent, span, viewport)
    return dialog.span if dialog.show_once() else None
