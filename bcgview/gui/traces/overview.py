"""The strip that shows the whole recording and where the view is in it."""

from __future__ import annotations

import numpy as np
from PySide6.QtCore import Qt
from PySide6.QtGui import QMouseEvent, QResizeEvent

from bcgview.core.beats import J_TRACK
from bcgview.core.labels import Change
from bcgview.core.segments import SegmentKind
from bcgview.gui.editing.display import Display
from bcgview.gui.editing.document import Document
from bcgview.gui.editing.viewport import Viewport
from bcgview.gui.plots.ink import Scale, colour_of
from bcgview.gui.plots.items import RegionItem, SignalItem, SpansItem, TicksItem, missing_band
from bcgview.gui.plots.plot import Box, ClockAxis, Plot
from bcgview.gui.traces.lanes import reach_of, reviewed_band, unusable_bands

_TRACE_PX = 38


class Overview(Plot):
    _window: RegionItem | None = None

    def __init__(self, document: Document, page: Viewport, display: Display) -> None:
        super().__init__("Overview", "window")
        self._document, self._page, self._display = document, page, display
        self._box = Box()
        self._axis = ClockAxis(self._box, self.line_px + 4)
        self.addItem(self._box, 0, 0)
        self.addItem(self._axis, 1, 0)
        self._signal, self._spans = SignalItem(display.views[0].raw, "muted", 0.6), SpansItem(cached=True)
        self._corrections, self._window = TicksItem("human", 0, 5), RegionItem(0.18, edge_px=2)
        self._box.add(self._signal, self._spans, self._corrections, self._window)
        self._box.show_times(0, page.duration_s)
        self.setFixedHeight(_TRACE_PX + self.line_px + 4)
        self.viewport().setCursor(Qt.CursorShape.PointingHandCursor)
        document.changed.connect(self._show_labels)
        page.moved.connect(self._show_window)
        display.changed.connect(self._show_signal)
        self.restyle()

    def restyle(self) -> None:
        super().restyle()
        self._box.setBackgroundColor(colour_of("paper"))
        self._show_signal()

    def mousePressEvent(self, event: QMouseEvent) -> None:
        if event.buttons() & Qt.MouseButton.LeftButton:
            self._page.go_to(self._box.value_at(event.position()).x())

    mouseMoveEvent = mouseDoubleClickEvent = mousePressEvent

    def resizeEvent(self, event: QResizeEvent | None) -> None:
        super().resizeEvent(event)
        self._show_window()

    def _show_signal(self) -> None:
        view = self._display.first_of(J_TRACK) or self._display.visible[0]
        self._signal.set(signal=view.filtered or view.raw)
        middle, height = self._signal.signal.beat_scale(0, self._page.duration_s)
        self._box.show_values(middle - height / 0.6, middle + height / 0.6)
        self._axis.set_start(self._page.clock_start)
        self._missing = missing_band(view.channel)
        self._show_labels()

    def _show_labels(self, change: Change | None = None) -> None:
        labels = self._document.labels
        decided_s = [beats.time_s[beats.is_decided] for beats in labels.known_tracks().values()]
        spans = (*change.segments_removed, *change.segments_added) if change else None
        if spans is None or any(span.kind is not SegmentKind.DELETED for span in spans):
            self._spans.set(bands=[self._missing, *unusable_bands(labels, 0.3), reviewed_band(labels)])
        with self._box.edited(reach_of(change) if change else None):
            self._corrections.set(time_s=np.sort(np.concatenate([np.empty(0), *decided_s])))

    def _show_window(self) -> None:
        if self._window:
            start_s = self._page.start_s
            self._window.show_range(start_s, max(self._page.end_s, start_s + 3 / Scale(self._box).px_per_s))
