"""Clusters that follow the labels while their page is in view."""

from __future__ import annotations

from PySide6.QtCore import QObject, Signal
from PySide6.QtWidgets import QWidget

from bcgview.analysis.review.clusters import Clustering, cluster_beats
from bcgview.core.beats import distance_to_nearest_s
from bcgview.core.progress import Progress
from bcgview.core.recording import Channel
from bcgview.dsp.long_filter import filtered_channel
from bcgview.gui.common.refresher import Refresher, Work
from bcgview.gui.editing.display import ChannelView, Display
from bcgview.gui.editing.document import Document

_REGROUP_FROM_NEW_SHARE = 0.1


class LiveClusters(QObject):
    """The groups stay as they are from edit to edit, until many beats are new or have moved."""

    updated = Signal()
    failed = Signal(str)

    def __init__(self, document: Document, display: Display, page: QWidget) -> None:
        super().__init__(page)
        self._document, self._display, self._page = document, display, page
        self.view: ChannelView | None = None
        self.clustering: Clustering | None = None
        self.waves: Channel | None = None
        """What the clustering was cut from."""
        self.is_current = False
        self._keeps_groups = False
        self._signal: object = None
        self._refresher = Refresher(self, "Grouping the beats", self._prepare, pause_ms=0)
        self._refresher.ready.connect(self._take)
        self._refresher.failed.connect(self.failed)
        document.changed.connect(self._outdate)
        document.recording_changed.connect(self.regroup)
        display.changed.connect(self._follow_display)

    def choose(self, view: ChannelView) -> None:
        self.view = view
        self.regroup()

    def regroup(self) -> None:
        self._keeps_groups = False
        self._outdate()

    def catch_up(self) -> None:
        if not self.is_current and self._refresher.is_idle:
            self._refresher.request()

    def _outdate(self) -> None:
        self.is_current = False
        self._refresher.request()

    def _follow_display(self) -> None:
        if self.view and self.view.filtered is not self._signal:
            self.regroup()

    def _prepare(self) -> Work | None:
        view, labels = self.view, self._document.labels
        if not (view and view.track and self._page.isVisible()):
            return None
        self._signal = view.filtered
        if view.filtered is None and not view.hidden and self._display.is_filtering:
            return None
        track, last = view.track, self.clustering if self._keeps_groups else None
        channel = self.waves if last and self.waves else view.waves
        band_hz = None if view.filtered or last else self._display.wanted_band_hz(view)

        def work(progress: Progress) -> tuple[Channel, Clustering]:
            waves = filtered_channel(channel, band_hz, progress) if band_hz else channel
            time_s, templates = labels.beats(track).time_s, None
            if last:
                new = (distance_to_nearest_s(last.beats.time_s, time_s) > 0).sum()
                templates = last.templates if new <= _REGROUP_FROM_NEW_SHARE * len(time_s) else None
            return waves, cluster_beats(waves, labels, track, templates, progress)

        return work

    def _take(self, result: tuple[Channel, Clustering]) -> None:
        self.waves, self.clustering = result
        self.is_current = self._keeps_groups = True
        self.updated.emit()
