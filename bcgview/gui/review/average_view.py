"""The page with the average beat, on which the waves are placed for every beat of a shape."""

from __future__ import annotations

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from functools import partial

import numpy as np
from PySide6.QtCore import QSignalBlocker, Qt, Signal
from PySide6.QtGui import QShowEvent
from PySide6.QtWidgets import (
    QCheckBox,
    QComboBox,
    QDialog,
    QDialogButtonBox,
    QFormLayout,
    QGridLayout,
    QHBoxLayout,
    QLineEdit,
    QVBoxLayout,
    QWidget,
)

from bcgview.analysis.landmarks import shifted_to_wave
from bcgview.analysis.plot_data import amplitude_text, figure_text, share_text
from bcgview.analysis.waves import choices
from bcgview.analysis.waves.average import WHOLE, AverageBeat, average_beat, first_look, place_wave
from bcgview.analysis.waves.choices import LETTERS, I, J, K
from bcgview.analysis.waves.measuring import Waves, WaveSummary, measured_channel, wave_channels
from bcgview.analysis.waves.signal import wave_signal
from bcgview.core.arrays import Floats, Mask
from bcgview.core.beat_edits import counted
from bcgview.core.beats import J_TRACK, R_TRACK
from bcgview.core.errors import Cancelled, UserError
from bcgview.core.labels import Change, Labels
from bcgview.core.merges import retime_beats
from bcgview.core.progress import Progress, part_of
from bcgview.core.stretches import inside
from bcgview.gui.common.refresher import Refresher, Work
from bcgview.gui.common.widgets import ask, plain_label, set_message, wait_for
from bcgview.gui.editing.display import Display
from bcgview.gui.editing.document import Document
from bcgview.gui.editing.viewport import Viewport
from bcgview.gui.review.average_plots import AveragePlot, HeatMap
from bcgview.gui.review.cluster_plot import cluster_name
from bcgview.gui.review.clusters_view import ClustersView
from bcgview.gui.review.parts import bind, key_button, plural

_FIRST_LOOK_FROM_BEATS = 5000
_HINT = "Drag a wave to place it on every beat of this shape. A click on the heat map goes to that beat."
_USUAL_STEP_S = 0.08


@dataclass(frozen=True, eq=False)
class _Result:
    labels: Labels
    groups: dict[str, int]
    """How many beats each has."""
    group: str
    waves: Waves
    measured: str
    """The channel of the table, the lanes and the summaries."""
    summary: WaveSummary
    beat: AverageBeat | str
    """Or why there is none."""


class AverageView(QWidget):
    visit_requested = Signal(float)
    leave_requested = Signal()
    figure_requested = Signal()

    def __init__(
        self, document: Document, viewport: Viewport, display: Display, clusters: Callable[[], ClustersView | None]
    ) -> None:
        """`clusters` gives that page, once it has been opened."""
        super().__init__()
        self._document, self._viewport, self._display, self._clusters = document, viewport, display, clusters
        self.shown: AverageBeat | None = None
        self._result: _Result | None = None
        self._wanted_channel, self._is_new = "", True
        self.plot, self.ecg_plot = AveragePlot("Average beat", "bcg"), AveragePlot("Average ECG", "ecg")
        self.heat_map = HeatMap()
        self.group_box, self.channel_box, self.align_box, self.statistic_box = (QComboBox() for _ in range(4))
        self.wave_boxes = [QCheckBox(letter) for letter in LETTERS]
        self.marks_box = QCheckBox("Each beat's waves")
        self.buttons = {
            "measure": key_button("Measure here", "", "Take the table, lanes and figures from this channel", self._use),
            "names": key_button("Names…", "", "Call the waves otherwise, as for a chest sensor", self._rename),
            "reset": key_button("Propose anew", "", "Forget what was dragged on this channel's averages", self._reset),
            "figure": key_button("Figure…", "", "Save the average or the heat map for a paper", self._ask_figure),
        }
        self.figures, self.method = plain_label(tone="heading", wrap=True), plain_label(tone="muted", wrap=True)
        self.hint = plain_label(_HINT, "muted", wrap=True)
        self._refresher = Refresher(self, "Averaging the beats", self._prepare, pause_ms=0)
        self._lay_out()
        self._connect()
        self._show_instead("Averaging the beats…")

    def showEvent(self, event: QShowEvent) -> None:
        super().showEvent(event)
        self._refresher.request()

    def place(self, wave: int, at: tuple[float, int] | None) -> None:
        """`at` is the time from the J-peaks, and the kind of turn there. None: the wave is not there."""
        document, result, beat = self._document, self._result, self.shown
        if not (result and beat and result.labels is document.labels):
            self._show_waves()
        elif wave == J and at:
            self._commit(partial(self._marks_moved, result, beat, at[0]))
        else:
            self._commit(partial(place_wave, document.labels, beat, result.waves, wave, at, document.rater))

    def _commit(self, verb: Callable[[], Change]) -> None:
        try:
            if self._document.commit(verb()):
                return
        except UserError as error:
            set_message(self.hint, str(error), "danger")
        except Cancelled:
            pass
        self._show_waves()

    def _marks_moved(self, result: _Result, beat: AverageBeat, by_s: float) -> Change:
        """J is the beats' own mark, so this changes the J-peaks themselves."""
        assert result.waves.channel
        every, signal = result.labels.beats(J_TRACK), wave_signal(result.waves.channel).channel
        beats = every[np.isin(every.time_s, beat.time_s) & inside((0.1, signal.end_s - 0.1), every.time_s + by_s)]
        by_hand = int(beats.is_decided.sum())
        question = f"Move {counted(beats, J_TRACK)} {abs(1000 * by_s):.0f} ms {'later' if by_s > 0 else 'earlier'}?"
        question += f" Of these, {by_hand:,} were placed or accepted by a person." * bool(by_hand)
        if not ask(self, "Move the J-peaks", question, ["Move them"]):
            raise Cancelled
        to_s = wait_for(self, "Moving the beats", partial(shifted_to_wave, signal, beats.time_s, by_s))
        if self._document.labels is not result.labels:
            raise UserError("The beats changed meanwhile, so nothing was moved. Try again.")
        return retime_beats(result.labels, J_TRACK, beats, to_s)

    def _toggle(self, wave: int, is_there: bool) -> None:
        """A wave that is brought in starts on the first turn beyond its neighbour, to be dragged from there."""
        if not (is_there and self.shown):
            self.place(wave, None)
            return
        way, waves = (1 if wave > J else -1), self.shown.shape.waves
        from_s = waves.get(wave - way, (_USUAL_STEP_S * (wave - way - J),))[0]
        self.place(wave, self._turn_beyond(from_s, way) or (from_s + way * _USUAL_STEP_S, 0))

    def _hop(self, way: int) -> None:
        waves = self.shown.shape.waves if self.shown else {}
        wave = next((index for index, box in enumerate(self.wave_boxes) if box.hasFocus()), -1)
        if wave in waves and (turn := self._turn_beyond(waves[wave][0], way)):
            self.place(wave, turn)
        else:
            set_message(self.hint, "Tab to a wave's box; then Q and W move that wave from turn to turn.", "warning")

    def _turn_beyond(self, from_s: float, way: int) -> tuple[float, int] | None:
        assert self.shown
        turns = self.shown.shape.curve.turns
        return turns[(way * (turns.lag_s - from_s) > 0) & (abs(turns.lag_s) <= choices.FARTHEST_S)].nearest(from_s, 0.2)

    def _ask_figure(self) -> None:
        self.figure_requested.emit()

    def _use(self) -> None:
        self._commit(partial(choices.choose_channel, self._document.labels, self.channel_box.currentText()))

    def _reset(self) -> None:
        self._commit(partial(choices.forget_placings, self._document.labels, self.channel_box.currentText()))

    def _rename(self) -> None:
        dialog = QDialog(self)
        dialog.setWindowTitle("Name the waves")
        form, fields = QFormLayout(dialog), [QLineEdit(name) for name in choices.wave_names(self._document.labels)]
        form.addRow(plain_label("For a chest sensor, such as AO and AC. The table's columns keep their letters."))
        for letter, field in zip(LETTERS, fields, strict=True):
            field.setMaxLength(choices.LONGEST_NAME)
            form.addRow(letter, field)
        buttons = QDialogButtonBox(QDialogButtonBox.StandardButton.Ok | QDialogButtonBox.StandardButton.Cancel)
        buttons.accepted.connect(dialog.accept)
        buttons.rejected.connect(dialog.reject)
        form.addRow(buttons)
        if dialog.exec():
            self._commit(partial(choices.rename_waves, self._document.labels, [field.text() for field in fields]))
        dialog.deleteLater()

    def _cluster(self) -> tuple[str, Floats] | None:
        """The name and the J-peaks of the group that is current on the Clusters page."""
        page = self._clusters()
        if not (page and page.current and page.live.clustering and page.visited_track == J_TRACK):
            return None
        return cluster_name(page.current), page.live.clustering.beats.time_s[page.current.members]

    def _prepare(self) -> Work | None:
        if not self.isVisible():
            return None
        vitals, selected, cluster = self._document.night.vitals, self._viewport.selected_range, self._cluster()
        recording, labels, wanted = vitals.recording, vitals.labels, self.group_box.currentData()
        channel = self._wanted_channel if self._wanted_channel in (x.name for x in wave_channels(recording)) else ""
        aligned_on = R_TRACK if self.align_box.currentIndex() and R_TRACK in labels.tracks else J_TRACK
        is_median = not self.statistic_box.currentIndex()

        is_new, self._is_new = self._is_new, False

        def work(progress: Progress) -> _Result | AverageBeat:
            if is_new and len(vitals.j.beats) >= _FIRST_LOOK_FROM_BEATS:
                with suppress(UserError):
                    return first_look(vitals, progress)
            waves = vitals.find_waves(channel, part_of(progress, 0.0, 0.6))
            time_s = waves.beats.time_s
            groups: dict[str, Mask] = {WHOLE: np.ones(len(time_s), bool)}
            groups |= {"Selection": inside(selected, time_s)} if selected else {}
            groups |= {f"Posture: {name}": inside(rows, time_s) for name, rows in vitals.postures().items()}
            groups |= {f"Cluster: {cluster[0]}": np.isin(time_s, cluster[1])} if cluster else {}
            if len(waves.shapes) > 1:
                groups |= {f"Wave shape {x + 1}": waves.shape == x for x in np.unique(waves.shape).tolist() if x >= 0}
            # The cluster's entry follows the Clusters page to another group.
            is_cluster = cluster and str(wanted).startswith("Cluster: ")
            group = f"Cluster: {cluster[0]}" if cluster and is_cluster else wanted if wanted in groups else WHOLE
            beat: AverageBeat | str
            try:
                share = part_of(progress, 0.6, 1.0)
                beat = average_beat(vitals, channel, groups[group], group, aligned_on, is_median, share)
            except UserError as error:
                beat = str(error)
            measured = measured_channel(recording, labels) if channel else waves.channel
            counts = {name: int(chosen.sum()) for name, chosen in groups.items()}
            summary = waves.summary_of(groups[group], normal_only=not group.startswith(("Cluster: ", "Wave shape")))
            return _Result(labels, counts, group, waves, measured.name if measured else "", summary, beat)

        return work

    def _take(self, result: _Result | AverageBeat) -> None:
        if isinstance(result, AverageBeat):
            self._draw(result)
            self.figures.setText("Finding each beat's waves…")
            self._refresher.request()
            return
        self._result, channel = result, result.waves.channel.name if result.waves.channel else ""
        self.group_box.clear()
        for name, count in result.groups.items():
            self.group_box.addItem(f"{name[:40]} ({count:,})", name)
        self.group_box.setCurrentIndex(self.group_box.findData(result.group))
        self.channel_box.clear()
        self.channel_box.addItems([each.name for each in wave_channels(self._document.recording)])
        self.channel_box.setCurrentText(channel)
        self.align_box.setEnabled(R_TRACK in result.labels.tracks)
        self.align_box.setCurrentIndex(self.align_box.currentIndex() * self.align_box.isEnabled())
        self.buttons["measure"].setVisible(channel != result.measured)
        self.buttons["reset"].setEnabled(bool(choices.placings(result.labels, channel)))
        if isinstance(beat := result.beat, str):
            self._show_instead(beat)
            return
        self.shown = beat
        self._draw(beat)
        self._show_waves()
        self._describe(result, beat)

    def _draw(self, beat: AverageBeat) -> None:
        inverted = {view.channel.name: view.inverted for view in self._display.views}
        self.plot.show_average(beat.bcg, inverted.get(beat.bcg.channel, False), self.shown)
        self.ecg_plot.setVisible(beat.ecg is not None)
        if beat.ecg:
            self.ecg_plot.show_average(beat.ecg, inverted.get(beat.ecg.channel, False))
        self.heat_map.show_beats(beat, self._viewport.clock_start)
        for plot in (self.plot, self.heat_map):
            plot.x_axis.name(f"ms from {beat.names[J] if beat.aligned_on == J_TRACK else R_TRACK}")

    def _describe(self, result: _Result, beat: AverageBeat) -> None:
        names, summary, unit = beat.names, result.summary, beat.bcg.unit
        figures = [
            f"{names[I]}-{names[J]} {amplitude_text(summary.ij_amplitude.median, unit)}",
            f"{names[J]}-{names[K]} {amplitude_text(summary.jk_amplitude.median, unit)}",
            *[f"R-{names[J]} {figure_text(summary.r_to_j_ms.median, 0, 'ms')}"] * (R_TRACK in result.labels.tracks),
        ]
        heights = [
            f"{names[min(wave, J)]}-{names[max(wave, J)]} {amplitude_text(beat.amplitude(wave), unit)}"
            for wave in (I, K)
        ]
        self.figures.setText(
            f"Medians of single beats:  {'  ·  '.join(figures)}\nOn the average beat:  {'  ·  '.join(heights)}"
        )
        left_out = len(beat.rows) - beat.count
        notes = [f"{beat.statistic} of {plural(beat.count, 'beat')}, through a {beat.bcg.filter}."]
        notes += [f"The heat map also has {left_out:,} too poor or incomplete to average."] * bool(left_out)
        notes += [f"The table and the traces' waves are of {result.measured}."] * (beat.bcg.channel != result.measured)
        notes += dict.fromkeys(each.withheld for each in (summary.ij_amplitude, summary.jk_amplitude) if each.withheld)
        notes += [result.waves.why_no_r_to_j] * (R_TRACK in result.labels.tracks)
        self.method.setText(" ".join(notes))
        set_message(self.hint, summary.late_j_warning or _HINT, "warning" if summary.late_j_warning else "muted")

    def _show_waves(self) -> None:
        self.plot.show_waves()
        beat = self.shown
        self.buttons["figure"].setEnabled(beat is not None)
        for wave, box in enumerate(self.wave_boxes):
            is_there = bool(beat and wave in beat.shape.waves)
            text = (beat.names if beat else LETTERS)[wave]
            if beat and is_there:
                share = float(np.isfinite(beat.row_lags_s[beat.is_averaged, wave]).mean())
                text += f"  {figure_text(1000 * beat.wave_lags_s[wave], 0, 'ms')}\nin {share_text(share)}"
            with QSignalBlocker(box):
                box.setText((text if is_there else f"{text}\nunknown").replace("&", "&&"))
                box.setChecked(is_there)
            box.setEnabled(beat is not None and not (wave == J and is_there))

    def _show_instead(self, sentence: str) -> None:
        self.shown = None
        self.plot.show_instead(sentence)
        self.heat_map.show_instead("")
        self.ecg_plot.hide()
        for label in (self.figures, self.method, self.hint):
            label.clear()
        self._show_waves()

    def _choose_channel(self) -> None:
        self._wanted_channel = self.channel_box.currentText()

    def _connect(self) -> None:
        self._refresher.ready.connect(self._take)
        self._refresher.failed.connect(self._show_instead)
        self.channel_box.activated.connect(self._choose_channel)
        boxes = (self.group_box, self.channel_box, self.align_box, self.statistic_box)
        for signal in (self._document.changed, self._document.recording_changed, *(box.activated for box in boxes)):
            signal.connect(self._refresher.request)
        self.plot.dropped.connect(lambda wave, lag_s, sign: self.place(wave, (lag_s, sign)))
        self.heat_map.picked.connect(self.visit_requested)
        self.marks_box.toggled.connect(self.heat_map.show_marks)
        for wave, box in enumerate(self.wave_boxes):
            box.toggled.connect(partial(self._toggle, wave))
        bind(self, "Esc", self.leave_requested.emit)
        bind(self, "Q", partial(self._hop, -1))
        bind(self, "W", partial(self._hop, 1))

    def _lay_out(self) -> None:
        self.align_box.addItems(["Aligned on J", "Aligned on R"])
        self.statistic_box.addItems(["Median and quartiles", "Mean ± SD"])
        self.marks_box.setChecked(True)
        self.group_box.addItem(WHOLE, WHOLE)
        self.setFocusPolicy(Qt.FocusPolicy.ClickFocus)
        heading, waves = QHBoxLayout(), QHBoxLayout()
        for box, name, letters in (
            (self.group_box, "Beats", 22),
            (self.channel_box, "Channel", 10),
            (self.align_box, "Alignment", 11),
            (self.statistic_box, "Average and spread", 17),
        ):
            box.setAccessibleName(name)
            box.setToolTip(name)
            box.setSizeAdjustPolicy(QComboBox.SizeAdjustPolicy.AdjustToMinimumContentsLengthWithIcon)
            box.setMinimumContentsLength(letters)
            heading.addWidget(box)
        heading.addWidget(self.buttons["measure"])
        heading.addStretch()
        heading.addWidget(self.marks_box)
        heading.addWidget(self.buttons["figure"])
        for each in self.wave_boxes:
            each.setToolTip("The wave's time, and the share of the beats that have it. Untick it if it is not there.")
            waves.addWidget(each, 1)
        foot = QHBoxLayout()
        foot.addWidget(self.hint, 1)
        foot.addWidget(self.buttons["names"])
        foot.addWidget(self.buttons["reset"])
        self.ecg_plot.x_axis.setStyle(showValues=False)
        left = QVBoxLayout()
        left.addWidget(self.ecg_plot, 2)
        left.addWidget(self.plot, 5)
        left.addLayout(waves)
        left.addWidget(self.figures)
        left.addWidget(self.method)
        page = QGridLayout(self)
        page.setContentsMargins(10, 6, 10, 8)
        page.addLayout(heading, 0, 0, 1, 2)
        page.addLayout(left, 1, 0)
        page.addWidget(self.heat_map, 1, 1)
        page.addLayout(foot, 2, 0, 1, 2)
        page.setRowStretch(1, 1)
        page.setColumnStretch(0, 6)
        page.setColumnStretch(1, 5)
