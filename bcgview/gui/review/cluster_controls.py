"""The layout, buttons and captions of the clusters page."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence

from PySide6.QtWidgets import QComboBox, QGridLayout, QHBoxLayout, QPushButton, QVBoxLayout, QWidget

from bcgview.analysis.review.clusters import STRAYS, Cluster, Clustering
from bcgview.gui.common.widgets import plain_label, set_tone
from bcgview.gui.editing.display import ChannelView
from bcgview.gui.review.cluster_painting import cluster_kind, cluster_name
from bcgview.gui.review.cluster_plot import MOST_DRAWN, ClusterPlot
from bcgview.gui.review.parts import bind, key_button, plural, yielding_label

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


class ClusterControls:
    def __init__(self, page: QWidget, cards: QWidget, plot: ClusterPlot, views: Sequence[ChannelView]) -> None:
        self._page, self._cards, self._plot = page, cards, plot
        self._verbs: Mapping[str, Callable[[], object]] = {}
        self.buttons = {name: self._button(name) for name in _VERBS}
        self.buttons["accept"].setProperty("primary", True)
        self.channel_box = QComboBox()
        self.channel_box.setAccessibleName("The beats and the channel to group by")
        self.channel_box.addItems([f"{view.track}-peaks on {view.channel.name[:40]}" for view in views])
        self.summary, self.title = yielding_label(tone="muted"), yielding_label(tone="heading")
        self.target, self.hint = yielding_label(tone="heading"), plain_label(_HINT, "muted", wrap=True)
        plot.landmark_changed.connect(self._explain_landmark)
        self._lay_out()
        self._enable(False, False)

    def connect_verbs(self, verbs: Mapping[str, Callable[[], object]]) -> None:
        self._verbs = verbs
        for name, (_, keys, _) in _VERBS.items():
            bind(self._cards if name == "open" else self._page, keys, verbs[name])

    def say(self, text: str, tone: str = "muted") -> None:
        self.hint.setText(text)
        set_tone(self.hint, tone)

    def describe(self, clustering: Clustering, cluster: Cluster | None, is_open: bool, chosen: int) -> None:
        self._enable(chosen > 0, is_open)
        total, noun = len(clustering.beats), f"{clustering.track}-peak"
        if cluster is None:
            self.summary.setText(f"There are no {noun}s yet. Run a detector, or import beats.")
            self.title.clear()
            self.target.clear()
            self.say("")
            return
        confirmed = int(clustering.is_confirmed.sum())
        summary = f"{plural(total, noun)} in {plural(len(clustering.clusters), 'group')}; {confirmed:,} confirmed"
        opened = f"{cluster_name(cluster)}: the least typical first, each with its likeness"
        self.summary.setText(opened if is_open else summary)
        share = f"{100 * len(cluster) / total:.1f} %" if 1000 * len(cluster) >= total else "under 0.1 %"
        facts = [cluster_name(cluster), cluster_kind(cluster), f"{plural(len(cluster), 'beat')} ({share})"]
        facts += ["like no group"] * (cluster.shape == STRAYS) + [f"{MOST_DRAWN} drawn"] * (len(cluster) > MOST_DRAWN)
        self.title.setText("  ·  ".join(facts))
        self.target.setText(f"{plural(chosen, 'beat')} selected" if chosen else "Nothing is selected")
        self._explain_landmark()

    def _explain_landmark(self) -> None:
        by_ms = 1000 * self._plot.landmark_s
        self.say(f"M moves the marks {abs(by_ms):.0f} ms {'later' if by_ms > 0 else 'earlier'}." if by_ms else _HINT)

    def _enable(self, has_beats: bool, is_open: bool) -> None:
        for row in _GRID:
            for name in row:
                self.buttons[name].setEnabled(has_beats and not (is_open and name == "open"))
        self.buttons["back"].setVisible(is_open)
        self.buttons["regroup"].setVisible(not is_open)

    def _button(self, name: str) -> QPushButton:
        text, keys, tip = _VERBS[name]
        return key_button(text, keys.partition(" ")[0], tip, lambda: self._verbs[name]())

    def _lay_out(self) -> None:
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
        side.addWidget(self._plot, 1)
        side.addWidget(self.hint)
        side.addWidget(self.target)
        side.addLayout(buttons)
        for layout in (heading, buttons, side):
            layout.setSpacing(6)
        page = QGridLayout(self._page)
        page.setContentsMargins(7, 6, 10, 8)
        page.setHorizontalSpacing(12)
        page.addLayout(heading, 0, 0)
        page.addWidget(self.title, 0, 1)
        page.addWidget(self._cards, 1, 0)
        page.addLayout(side, 1, 1)
        page.setColumnStretch(0, 5)
        page.setColumnStretch(1, 3)
