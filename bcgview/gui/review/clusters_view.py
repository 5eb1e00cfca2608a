"""The page on which beats are judged a whole group at a time."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial

import numpy as np
from numpy.typing import NDArray
from PySide6.QtCore import Signal
from PySide6.QtGui import QShowEvent
from PySide6.QtWidgets import QComboBox, QGridLayout, QHBoxLayout, QPushButton, QVBoxLayout, QWidget

from bcgview.analysis.review.clusters import STRAYS, Cluster, Clustering
from bcgview.analysis.review.group_edits import accept_beats, move_landmark
from bcgview.core import beat_edits
from bcgview.core.beats import J_TRACK, Beats, BeatType
from bcgview.core.errors import Cancelled, UserError
from bcgview.core.labels import Change
from bcgview.core.progress import Progress
from bcgview.gui.common.theme import themes
from bcgview.gui.common.widgets import plain_label, set_message, wait_for
from bcgview.gui.editing.display import Display
from bcgview.gui.editing.document import Document
from bcgview.gui.editing.viewport import Viewport
from bcgview.gui.review.cluster_cards import Cards
from bcgview.gui.review.cluster_follower import LiveClusters
from bcgview.gui.review.cluster_plot import MOST_DRAWN, ClusterPlot, cluster_kind, cluster_name
from bcgview.gui.review.parts import bind, key_button, plural, yielding_label

_MANY_BEATS = 2000
_NONE = np.empty(0, dtype=np.intp)
# A verb's name: its text, its keys, and its tip.
_VERBS = {
    "back": ("All groups", "Esc", "Close this group"),
    "regroup": ("Regroup", "", "Find the shapes anew"),
    "accept": ("Accept", "K", "These are beats, rightly marked: no detector will move them"),
    "delete": ("Delete", "D Del Backspace", "These are no beats: no detector will bring them back"),
    "move": ("Move mark", "M", "First click the right wave in the plot, or step to it with Q and W"),
    "normal": ("Normal", "N", "Accept them as normal beats"),
    "pvc": ("PVC", "V", "Accept them as premature ventricular beats"),
    "other-ectopic": ("Other ectopic", "E", "Accept them as other ectopic beats"),
    "uncertain": ("Uncertain", "U", "Accept them as beats of uncertain type"),
    "open": ("Open", "Enter Return", "See the group's beats one by one, the least typical first"),
    "visit": ("On the traces", "T", "See this beat, or the group's most typical one, on the traces"),
}
_GRID = (("accept", "delete", "move"), ("normal", "pvc", "other-ectopic"), ("uncertain", "open", "visit"))
_HINT = "Click a wave to move the mark there. Drag a box to pick the beats in it."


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
        self.channel_box, self.buttons = QComboBox(), dict[str, QPushButton]()
        self.summary, self.title = yielding_label(tone="muted"), yielding_label(tone="heading")
        self.target, self.hint = yielding_label(tone="heading"), plain_label(_HINT, "muted", wrap=True)
        self._connect()
        self._lay_out()
        self._enable(False)
        display.changed.connect(self._redraw)
        self.setFocusProxy(self.cards)
        if self._views:
            labelled = [len(document.labels.beats(view.track or J_TRACK)) > 0 for view in self._views]
            self.channel_box.setCurrentIndex(int(np.argmax(labelled)))
            self._choose_channel()
        else:
            self._say("This recording has no BCG or ECG channel, so there are no beats to group.")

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
        labels, rater = self._document.labels, self._document.rater
        self._judge(lambda track, beats: beat_edits.retype_heartbeats(labels, track, beats, beat_type, rater))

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
                "Moving the beats", lambda _: move_landmark(waves, labels, track, beats, by_s, rater)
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
            self._say(str(error), "danger")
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
            self._describe(clustering, cluster, len(chosen))
            self._wanted = (cluster, clustering.clusters.index(cluster) if cluster else 0)

    def _pick(self, rows: NDArray[np.intp]) -> None:
        if len(rows):
            self._show(self.current, 0)
            self.cards.select_rows(rows)
            self.cards.setFocus()

    def _choose_channel(self) -> None:
        self._show(None, 0)
        self._wanted = (None, 0)
        self._say("Grouping the beats…")
        self.live.choose(self._views[self.channel_box.currentIndex()])

    def _redraw(self) -> None:
        if not self.isVisible():
            return
        self.cards.inverted = bool(self.live.view and self.live.view.inverted)
        self.cards.redraw()
        self._follow_selection()

    def _connect(self) -> None:
        self.live.updated.connect(self._take)
        self.live.failed.connect(lambda message: self._say(message, "danger"))
        self.cards.selectionModel().selectionChanged.connect(self._follow_selection)
        self.cards.doubleClicked.connect(self.enter)
        self.plot.boxed.connect(self._pick)
        self.plot.landmark_changed.connect(self._explain_landmark)
        self.channel_box.activated.connect(self._choose_channel)
        self.channel_box.activated.connect(lambda: self.cards.setFocus())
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
        verbs |= {beat_type.label: partial(self.retype, beat_type) for beat_type in BeatType}
        for name, (text, keys, tip) in _VERBS.items():
            self.buttons[name] = key_button(text, keys.partition(" ")[0], tip, verbs[name])
            bind(self.cards if name == "open" else self, keys, verbs[name])
        bind(self, "Q", partial(self.plot.hop, -1))
        bind(self, "W", partial(self.plot.hop, 1))

    def _say(self, text: str, tone: str = "muted") -> None:
        set_message(self.hint, text, tone)

    def _describe(self, clustering: Clustering, cluster: Cluster | None, chosen: int) -> None:
        self._enable(chosen > 0)
        total, noun = len(clustering.beats), f"{clustering.track}-peak"
        if cluster is None:
            self.summary.setText(f"There are no {noun}s yet. Run a detector, or import beats.")
            self.title.clear()
            self.target.clear()
            self._say("")
            return
        confirmed = int(clustering.is_confirmed.sum())
        summary = f"{plural(total, noun)} in {plural(len(clustering.clusters), 'group')}; {confirmed:,} confirmed"
        opened = f"{cluster_name(cluster)}: the least typical first, each with its likeness"
        self.summary.setText(opened if self.opened else summary)
        share = f"{100 * len(cluster) / total:.1f} %" if 1000 * len(cluster) >= total else "under 0.1 %"
        facts = [cluster_name(cluster), cluster_kind(cluster), f"{plural(len(cluster), 'beat')} ({share})"]
        facts += ["like no group"] * (cluster.shape == STRAYS) + [f"{MOST_DRAWN} drawn"] * (len(cluster) > MOST_DRAWN)
        self.title.setText("  ·  ".join(facts))
        self.target.setText(f"{plural(chosen, 'beat')} selected" if chosen else "Nothing is selected")
        self._explain_landmark()

    def _explain_landmark(self) -> None:
        by_ms = 1000 * self.plot.landmark_s
        self._say(f"M moves the marks {abs(by_ms):.0f} ms {'later' if by_ms > 0 else 'earlier'}." if by_ms else _HINT)

    def _enable(self, has_beats: bool) -> None:
        is_open = self.opened is not None
        for row in _GRID:
            for name in row:
                self.buttons[name].setEnabled(has_beats and not (is_open and name == "open"))
        self.buttons["back"].setVisible(is_open)
        self.buttons["regroup"].setVisible(not is_open)

    def _lay_out(self) -> None:
        self.buttons["accept"].setProperty("primary", True)
        self.channel_box.setAccessibleName("The beats and the channel to group by")
        self.channel_box.addItems([f"{view.track}-peaks on {view.channel.name[:40]}" for view in self._views])
        heading = QHBoxLayout()
        heading.setContentsMargins(3, 0, 0, 0)
        heading.addWidget(self.channel_box)
        heading.addWidget(self.summary, 1)
        heading.addWidget(self.buttons["regroup"])
        heading.addWidget(self.buttons["back"])
        buttons = QGridLayout()
        for row, names in enumerate(_GRID):
            for column, name in enumerate(names):
                buttons.addWidget(self.buttons[name], row, column)
                buttons.setColumnStretch(column, 1)
        side = QVBoxLayout()
        side.addWidget(self.plot, 1)
        side.addWidget(self.hint)
        side.addWidget(self.target)
        side.addLayout(buttons)
        for layout in (heading, buttons, side):
            layout.setSpacing(6)
        page = QGridLayout(self)
        page.setContentsMargins(7, 6, 10, 8)
        page.setHorizontalSpacing(12)
        page.addLayout(heading, 0, 0)
        page.addWidget(self.title, 0, 1)
        page.addWidget(self.cards, 1, 0)
        page.addLayout(side, 1, 1)
        page.setColumnStretch(0, 5)
        page.setColumnStretch(1, 3)
