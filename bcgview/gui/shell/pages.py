"""The ways to look at a recording: its traces, the whole night, its beats grouped and averaged, and its sleep."""

from __future__ import annotations

from collections.abc import Callable
from enum import IntEnum
from functools import cached_property
from typing import TYPE_CHECKING

from PySide6.QtCore import Qt, Signal
from PySide6.QtWidgets import QGridLayout, QSplitter, QStackedWidget, QTabBar, QVBoxLayout, QWidget

from bcgview.core.beats import J_TRACK
from bcgview.gui.common.widgets import plain_label
from bcgview.gui.plots.plot import Plot
from bcgview.gui.traces.canvas import TraceCanvas
from bcgview.gui.traces.overview import Overview

if TYPE_CHECKING:
    from bcgview.gui.panels.tabs import SidePanels
    from bcgview.gui.review.average_view import AverageView
    from bcgview.gui.review.clusters_view import ClustersView
    from bcgview.gui.review.night_view import NightView
    from bcgview.gui.review.queue_bar import QueueBar
    from bcgview.gui.review.scoring_bar import ScoringBar
    from bcgview.gui.review.sleep_view import SleepView

_PAGE_FOR_A_VISIT_S = 10.0
_LONGEST_PAGE_FOR_A_VISIT_S = 60.0


class Page(IntEnum):
    TRACES = 0
    NIGHT = 1
    CLUSTERS = 2
    AVERAGE = 3
    SLEEP = 4


class Pages(QStackedWidget):
    """All but the traces is built when first wanted, so that they appear at once."""

    command_requested = Signal(str)
    finding_requested = Signal(object)
    figure_requested = Signal(str)
    """The name of a figure for a paper."""

    def __init__(self, canvas: TraceCanvas) -> None:
        super().__init__()
        self._canvas = canvas
        self._about = (canvas.document, canvas.page, canvas.display)
        self.overview = Overview(*self._about)
        self.tabs = QTabBar(drawBase=False)
        self.tabs.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        for page in Page:
            self.tabs.addTab(page.name.title())
        self.tabs.currentChanged.connect(self.show_page)
        self._splitter = QSplitter(childrenCollapsible=False, handleWidth=1)
        self._splitter.addWidget(self._lay_out_traces())
        traces = QWidget()
        traces.setFocusProxy(canvas)
        self._traces_layout = QVBoxLayout(traces)
        self._traces_layout.setContentsMargins(0, 0, 0, 0)
        self._traces_layout.setSpacing(0)
        self._traces_layout.addWidget(self._splitter, 1)
        self.addWidget(traces)
        self._offer_figure(canvas, lambda: "Strip in view")

    @property
    def shows_traces(self) -> bool:
        return self.currentIndex() == Page.TRACES

    @property
    def view_in_sight(self) -> QWidget:
        return self._canvas if self.shows_traces else self.currentWidget() or self

    @cached_property
    def panels(self) -> SidePanels:
        from bcgview.gui.panels.tabs import SidePanels

        panels = SidePanels(*self._about, self._canvas.overlays)
        panels.hide()
        self._offer_figure(panels.vitals.chart, lambda: "Poincaré, normal intervals")
        self._offer_figure(panels.agreement.view.chart, lambda: panels.agreement.view.plot_name)
        self._splitter.addWidget(panels)
        self._splitter.setStretchFactor(0, 1)
        self._splitter.setSizes([self.width() - panels.minimumWidth(), panels.minimumWidth()])
        return panels

    @cached_property
    def queue(self) -> QueueBar:
        from bcgview.gui.review.queue_bar import QueueBar

        queue = QueueBar(*self._about, self._canvas.time_cursor, self._canvas.overlays)
        queue.sample_checked.connect(lambda: self.command_requested.emit("vouch"), Qt.ConnectionType.QueuedConnection)
        queue.closed.connect(self._canvas.setFocus)
        # They have the same keys, so only one of them offers its buttons at a time.
        findings = self.panels.findings
        queue.open_changed.connect(findings.verdicts.stand_aside)
        findings.table.focus_changed.connect(lambda: queue.step_back() if findings.table.hasFocus() else None)
        self._traces_layout.insertWidget(0, queue)
        return queue

    @cached_property
    def night(self) -> NightView:
        from bcgview.gui.review.night_view import NightView

        night = NightView(*self._about)
        night.visit_requested.connect(lambda time_s: self.visit(time_s, night.visited_track))
        night.command_requested.connect(self.command_requested)
        night.serious.picked.connect(self.finding_requested)
        self._offer_figure(night.poincare, lambda: "Poincaré, every interval")
        self.addWidget(night)
        return night

    @cached_property
    def clusters(self) -> ClustersView:
        from bcgview.gui.review.clusters_view import ClustersView

        clusters = ClustersView(*self._about)
        clusters.visit_requested.connect(lambda time_s: self.visit(time_s, clusters.visited_track))
        clusters.leave_requested.connect(lambda: self.show_page(Page.TRACES))
        self.addWidget(clusters)
        return clusters

    @cached_property
    def sleep(self) -> SleepView:
        from bcgview.gui.review.sleep_view import SleepView

        sleep = SleepView(*self._about)
        sleep.visit_requested.connect(self.visit)
        sleep.command_requested.connect(self.command_requested)
        self.addWidget(sleep)
        return sleep

    @cached_property
    def scoring(self) -> ScoringBar:
        from bcgview.gui.review.scoring_bar import ScoringBar

        self._traces_layout.insertWidget(0, scoring := ScoringBar(self._canvas))
        return scoring

    def toggle_scoring(self) -> None:
        ends = self.scoring.is_open and self.shows_traces
        self.show_page(Page.TRACES)
        (self.scoring.dismiss if ends else self.scoring.open)()

    @cached_property
    def average(self) -> AverageView:
        from bcgview.gui.review.average_view import AverageView

        average = AverageView(*self._about, lambda: vars(self).get("clusters"))
        average.visit_requested.connect(lambda time_s: self.visit(time_s, J_TRACK))
        average.leave_requested.connect(lambda: self.show_page(Page.TRACES))
        average.figure_requested.connect(lambda: self.figure_requested.emit("Average beat"))
        self._offer_figure(average.plot, lambda: "Average beat")
        self._offer_figure(average.heat_map, lambda: "Heat map")
        self.addWidget(average)
        return average

    def show_page(self, page: int) -> None:
        widget = self.widget(0) if page == Page.TRACES else getattr(self, Page(page).name.lower())
        assert widget is not None
        self.tabs.setCurrentIndex(page)
        self.setCurrentWidget(widget)
        widget.setFocus()

    def show_next_doubt(self) -> None:
        self.show_page(Page.TRACES)
        self.queue.next_place()

    def visit(self, time_s: float, track: str | None = None) -> None:
        """Show the traces at a time, close enough to see its beats."""
        _, viewport, display = self._about
        viewport.go_to(time_s, _PAGE_FOR_A_VISIT_S if viewport.width_s > _LONGEST_PAGE_FOR_A_VISIT_S else None)
        view = display.first_of(track) if track else None
        self._canvas.time_cursor.pin(time_s, view if view and not view.hidden else None)
        self.show_page(Page.TRACES)

    def _offer_figure(self, plot: Plot, name: Callable[[], str]) -> None:
        plot.menu.addAction("Figure for a paper…", lambda: self.figure_requested.emit(name()))

    def _lay_out_traces(self) -> QWidget:
        canvas, traces = self._canvas, QWidget()
        caption = plain_label("Whole recording", "muted")
        caption.setFont(canvas.font())
        caption.setContentsMargins(10, 0, 0, canvas.fontMetrics().height())
        grid = QGridLayout(traces)
        grid.setContentsMargins(0, 0, 0, 0)
        grid.setSpacing(0)
        grid.setColumnMinimumWidth(0, canvas.gutter_px)
        grid.addWidget(canvas, 0, 0, 1, 2)
        grid.addWidget(caption, 1, 0)
        grid.addWidget(self.overview, 1, 1)
        grid.setColumnStretch(1, 1)
        return traces
