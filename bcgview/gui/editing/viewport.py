"""The stretch of time in view, and the selected range."""

from __future__ import annotations

from datetime import datetime

from PySide6.QtCore import QObject, Signal

from bcgview.core.timetext import format_time

DEFAULT_PAGE_S = 10.0
_SHORTEST_PAGE_S = 0.02


class Viewport(QObject):
    moved = Signal()
    range_changed = Signal()

    def __init__(self, duration_s: float, parent: QObject | None = None) -> None:
        super().__init__(parent)
        self.duration_s = duration_s
        self.start_s = 0.0
        self.width_s = min(DEFAULT_PAGE_S, duration_s)
        self.selected_range: tuple[float, float] | None = None
        self.clock_start: datetime | None = None
        """The wall clock at time 0 while clock time is shown; None while elapsed time is."""
        self.usual_page_s = DEFAULT_PAGE_S
        """On ECG paper, the page that gives 25 mm/s."""

    @property
    def end_s(self) -> float:
        return self.start_s + self.width_s

    @property
    def centre_s(self) -> float:
        return self.start_s + self.width_s / 2

    @property
    def range_in_view(self) -> tuple[float, float] | None:
        """The selected range, unless it is off the screen: keys act only on what can be seen."""
        selected = self.selected_range
        return selected if selected and selected[0] < self.end_s and selected[1] > self.start_s else None

    def time_text(self, time_s: float, decimals: int = 0) -> str:
        return format_time(time_s, decimals, self.clock_start)

    def show(self, start_s: float, width_s: float | None = None) -> None:
        width_s = self._allowed(width_s or self.width_s)
        start_s = min(max(start_s, 0.0), self.duration_s - width_s)
        if (start_s, width_s) != (self.start_s, self.width_s):
            self.start_s, self.width_s = start_s, width_s
            self.moved.emit()

    def go_to(self, time_s: float, width_s: float | None = None) -> None:
        """Put a time in the middle of the view."""
        self.show(time_s - self._allowed(width_s or self.width_s) / 2, width_s)

    def reveal(self, time_s: float) -> None:
        """Bring a time into view, if it is not, at the same zoom."""
        margin_s = 0.02 * self.width_s
        if time_s > self.end_s - margin_s:
            self.show(time_s - 0.15 * self.width_s)
        elif time_s < self.start_s + margin_s:
            self.show(time_s - 0.85 * self.width_s)

    def zoom_to(self, width_s: float, anchor_s: float) -> None:
        """Change the page's length, keeping `anchor_s` where it is on the screen."""
        width_s = self._allowed(width_s)
        self.show(anchor_s - (anchor_s - self.start_s) * width_s / self.width_s, width_s)

    def select_range(self, from_s: float, to_s: float) -> None:
        start_s, end_s = sorted(min(max(time_s, 0.0), self.duration_s) for time_s in (from_s, to_s))
        self.selected_range = (start_s, end_s) if end_s > start_s else None
        self.range_changed.emit()

    def clear_range(self) -> None:
        if self.selected_range:
            self.selected_range = None
            self.range_changed.emit()

    def _allowed(self, width_s: float) -> float:
        return min(max(width_s, _SHORTEST_PAGE_S), self.duration_s)
