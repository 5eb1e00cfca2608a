"""The page on which beats are judged a whole group at a time."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial

import numpy as np
from numpy.typing import NDArray
from PySide6.QtCore import Signal
from PySide6.QtGui import QShowEvent
from PySide6.QtWidgets import QWidget

from bcgview.analysis.review.clusters import Cluster
from bcgview.analysis.review.group_edits import accept_beats, move_landmark
from bcgview.core import beat_edits
from bcgview.core.beats import J_TRACK, Beats, BeatType
from bcgview.core.errors import Cancelled, UserError
from bcgview.core.labels import Change
from bcgview.core.progress import Progress
from bcgview.gui.common.theme import themes
from bcgview.gui.common.widgets import wait_for
from bcgview.gui.editing.display import Display
from bcgview.gui.editing.document import Document
from bcgview.gui.editing.viewport import Viewport
from bcgview.gui.review.cluster_cards import Cards
from bcgview.gui.review.cluster_controls import ClusterControls
from bcgview.gui.review.cluster_follower import LiveClusters
from bcgview.gui.review.cluster_plot import ClusterPlot
from bcgview.gui.review.parts import bind

_MANY_BEATS = 2000
_NONE = np.empty(0, dtype=np.intp)


class ClustersView(QWidget):
    visit_requested = Signal(float)
    leave_requested = Signal()
    """Esc, with nothing left to close on this page."""

    def __init__(self, document: Document, viewport: Viewport, display: Display) -> None:
        super().__init__()
        self._document = document
        self._views = sorted((view for view in display.views if view.track), key=lambda v: (v.track, v.hidden))
        self.opened: Cluster | None = None
        self._wanted: tuple[Cluster | None, int] = (None, 0)
        """The group and the row that the cursor returns to after an edit."""
        self.live = LiveClusters(document, display, self)
        self.cards, self.plot = Cards(viewport), ClusterPlot()
        self.controls = ClusterControls(self, self.cards, self.plot, self._views)
        self._connect()
        display.changed.connect(self._redraw)
        self.setFocusProxy(self.cards)
        if self._views:
            labelled = [len(document.labels.beats(view.track or J_TRACK)) > 0 for view in self._views]
            self.controls.channel_box.setCurrentIndex(int(np.argmax(labelled)))
            self._choose_channel()
        else:
            self.controls.say("This recording has no BCG or ECG channel, so there are no beats to group.")

    @property
    def current(self) -> Cluster | None:
        row, clustering = self.cards.currentIndex().row(), self.live.clustering
        return self.opened or (clustering.clusters[row] if clustering and row >= 0 else None)

    @property
    def visited_track(self) -> str:
        """The track that `visit_requested` is about."""
        return self.live.clustering.track if self.live.clustering else J_TRACK

    def showEvent(self, event: QShowEvent) -> None:
        super().showEvent(event)
        self.live.catch_up()
        self._redraw()

    def accept(self) -> None:
        self._judge(lambda track, beats: accept_beats(track, beats, self._document.rater), move_on=True)

    def retype(self, beat_type: BeatType) -> None:
        self._judge(lambda track, beats: beat_edits.retype_beats(track, beats, beat_type, self._document.rater))

    def delete(self) -> None:
        labels, rater = self._document.labels, self._document.rater

        def deleted(track: str, beats: Beats) -> Change:
            work = partial(beat_edits.delete_beats, labels, track, beats, rater)
            return work() if len(beats) < _MANY_BEATS else self._worked_out("Deleting the beats", lambda _: work())

        self._judge(deleted)

    def move_landmark(self) -> None:
        labels, rater, by_s, waves = self._document.labels, self._document.rater, self.plot.landmark_s, self.live.waves

        def moved(track: str, beats: Beats) -> Change:
            if not (by_s and waves):
                raise UserError("First click the right wave in the large plot, or step to it with Q and W.")
            return self._worked_out(
                "Moving the beats", partial(move_landmark, waves, labels, track, beats, by_s, rater)
            )

        self._judge(moved)

    def enter(self) -> None:
        """Open the group; in an opened one, see the beat on the traces."""
        if self.opened:
            self.visit()
        elif self.current:
            self._show(self.current, 0)

    def go_back(self) -> None:
        if self.plot.landmark_s:
            self.plot.set_landmark(0.0)
        elif self.opened and self.live.clustering:
            self._show(None, self.live.clustering.clusters.index(self.opened))
        else:
            self.leave_requested.emit()

    def visit(self) -> None:
        """The beat under the cursor, or a group's most typical one."""
        if self.current and self.live.clustering:
            index = self.current.members[self.cards.currentIndex().row() if self.opened else -1]
            self.visit_requested.emit(float(self.live.clustering.beats.time_s[index]))

    def _chosen(self) -> NDArray[np.intp]:
        """Indices of the beats that a verdict is about."""
        rows, clustering = self.cards.selected_rows, self.live.clustering
        if self.opened or clustering is None:
            return self.opened.members[rows] if self.opened else _NONE
        return np.concatenate([_NONE, *(clustering.clusters[row].members for row in rows)])

    def _judge(self, verb: Callable[[str, Beats], Change], move_on: bool = False) -> None:
        clustering, chosen = self.live.clustering, self._chosen()
        if not (clustering and self.live.is_current and len(chosen)):
            return
        try:
            change = verb(clustering.track, clustering.beats[np.sort(chosen)])
        except Cancelled:
            return
        except UserError as error:
            self.controls.say(str(error), "danger")
            return
        if change and not self._document.commit(change):
            return
        if move_on:
            self.cards.select_row(int(self.cards.selected_rows[-1]) + 1)

    def _worked_out(self, title: str, work: Callable[[Progress], Change]) -> Change:
        """In the background, since a group may hold most of a night's beats."""
        labels = self._document.labels
        change = wait_for(self, title, work)
        if self._document.labels is not labels:
            raise UserError("The beats changed meanwhile, so nothing was done. Try again.")
        return change

    def _take(self) -> None:
        """Keep the user's place: the same group if it is still there, or else the one that has taken its row."""
        assert self.live.clustering
        clusters, (wanted, row) = self.live.clustering.clusters, self._wanted
        same = [each for each in clusters if wanted and (each.shape, each.type) == (wanted.shape, wanted.type)]
        if self.opened and same:
            self._show(same[0], int(self.cards.selected_rows.min(initial=self.cards.currentIndex().row())))
        else:
            self._show(None, clusters.index(same[0]) if same else row)

    def _show(self, opened: Cluster | None, row: int) -> None:
        if self.live.clustering and self.live.view:
            self.opened, self.cards.inverted = opened, self.live.view.inverted
            self.cards.show_cards(self.live.clustering, opened, row)
            self._follow_selection()

    def _follow_selection(self) -> None:
        clustering, cluster, view = self.live.clustering, self.current, self.live.view
        if clustering and view:
            chosen = self._chosen()
            shown = (clustering, cluster, view.inverted) if cluster else None
            self.plot.show_cluster(shown, chosen if self.opened else _NONE)
            self.controls.describe(clustering, cluster, self.opened is not None, len(chosen))
            self._wanted = (cluster, clustering.clusters.index(cluster) if cluster else 0)

    def _pick(self, rows: NDArray[np.intp]) -> None:
        if len(rows):
            self._show(self.current, 0)
            self.cards.select_rows(rows)
            self.cards.setFocus()

    def _choose_channel(self) -> None:
        self._show(None, 0)
        self._wanted = (None, 0)
        self.controls.say("Grouping the beats…")
        self.live.choose(self._views[self.controls.channel_box.currentIndex()])

    def _redraw(self) -> None:
        if not self.isVisible():
            return
        self.cards.inverted = bool(self.live.view and self.live.view.inverted)
        self.cards.redraw()
        self.plot.redraw()
        self._follow_selection()

    def _connect(self) -> None:
        controls = self.controls
        self.live.updated.connect(self._take)
        self.live.failed.connect(lambda message: controls.say(message, "danger"))
        self.cards.selectionModel().selectionChanged.connect(self._follow_selection)
        self.cards.doubleClicked.connect(self.enter)
        self.plot.boxed.connect(self._pick)
        controls.channel_box.activated.connect(self._choose_channel)
        controls.channel_box.activated.connect(lambda: self.cards.setFocus())
        themes.changed.connect(self._redraw)
        verbs: dict[str, Callable[[], object]] = {
            "accept": self.accept,
            "delete": self.delete,
            "move": self.move_landmark,
            "open": self.enter,
            "back": self.go_back,
            "visit": self.visit,
            "regroup": self.live.regroup,
        }
        controls.connect_verbs(verbs | {beat_type.label: partial(self.retype, beat_type) for beat_type in BeatType})
        bind(self, "Q", partial(self.plot.hop, -1))
        bind(self, "W", partial(self.plot.hop, 1))
