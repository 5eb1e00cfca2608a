"""The dialog for importing beats and spans. It shows the beats on the signal before they are taken in."""

from __future__ import annotations

from collections import Counter
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np
import pyqtgraph as pg
from PySide6.QtWidgets import (
    QComboBox,
    QFormLayout,
    QRadioButton,
    QSlider,
    QVBoxLayout,
    QWidget,
)

from bcgview.core.beats import R_TRACK
from bcgview.core.errors import UserError
from bcgview.core.labels import NO_BEATS, Change, Labels
from bcgview.core.progress import Progress
from bcgview.core.recording import Recording, Role
from bcgview.core.timetext import format_time
from bcgview.core.tracks import TRACKS
from bcgview.gui.common.form_dialog import FormDialog
from bcgview.gui.common.widgets import child
from bcgview.gui.dialogs.import_preview import PREVIEW_S, PreviewTrace, brief_notes, show_text
from bcgview.gui.plots.ink import colour_of
from bcgview.gui.plots.items import Band, SpansItem
from bcgview.gui.plots.plot import Box, ClockAxis, Plot
from bcgview.io.labels.importing import (
    BeatUnit,
    ImportedLabels,
    LabelOptions,
    UnclearUnitError,
    import_change,
    read_labels,
    within_recording,
)

_UNIT_NAMES = {
    BeatUnit.SECONDS: "Seconds from the start",
    BeatUnit.MILLISECONDS: "Milliseconds from the start",
    BeatUnit.SAMPLES: "Sample numbers",
    BeatUnit.WALL_CLOCK: "Unix times, dates or times of day",
    BeatUnit.INTERVALS_S: "Intervals in seconds",
    BeatUnit.INTERVALS_MS: "Intervals in milliseconds",
}
_TRACK_NAMES = {name: f"{name}-peaks of the {track.signal}" for name, track in TRACKS.items()}

_Outcome = tuple[ImportedLabels, str]
"""What was read, or only the choices to offer; and the problem, if any."""


def _read(path: Path, recording: Recording, options: LabelOptions, progress: Progress) -> _Outcome:
    found = ImportedLabels()
    try:
        found = read_labels(path, recording, options)
        found = within_recording(found, recording)
    except UnclearUnitError as error:
        return ImportedLabels(columns=error.columns, column=error.column), f"{error.doubt} Choose what its values are."
    except UserError as error:
        return replace(found, beats={}, segments=()), str(error).removeprefix(f"{path.name}: ")
    return found, "" if found.beats or found.segments else "It holds no beats and no spans. Choose another file."


class LabelsDialog(FormDialog):
    def __init__(self, parent: QWidget | None, path: Path, recording: Recording, labels: Labels) -> None:
        super().__init__(parent, "labels_dialog")
        self.resize(820, 540)
        self._path, self._recording, self._labels = path, recording, labels
        self._options, self.found = LabelOptions(), ImportedLabels()
        self._use_was_proposed = False
        self._column, self._unit, self._track = (child(self, QComboBox, name) for name in ("column", "unit", "track"))
        self._adopt, self._compare = child(self, QRadioButton, "adopt"), child(self, QRadioButton, "compare")
        self._position = child(self, QSlider, "position")
        self._position.setPageStep(int(PREVIEW_S))
        self._position.setMaximum(max(int(recording.duration_s - PREVIEW_S) + 1, 0))
        self._form = self.findChildren(QFormLayout)[0]
        self._trace, self._spans = PreviewTrace(), SpansItem()
        self._marks = {name: pg.ScatterPlotItem(symbol=each.symbol, size=10, pen=None) for name, each in TRACKS.items()}
        self.plot, self._box = Plot("The beats to import"), Box(self._spans, self._trace, *self._marks.values())
        self.plot.ci.addItem(self._box)
        self.plot.ci.addItem(ClockAxis(self._box, self.plot.line_px + 8), 1, 0)
        child(self, QWidget, "preview").findChildren(QVBoxLayout)[0].addWidget(self.plot)
        for box, names in ((self._unit, _UNIT_NAMES), (self._track, _TRACK_NAMES)):
            for value, text in names.items():
                box.addItem(text, str(value))
        self._import = self._ok_button("Import")
        self._column.activated.connect(
            lambda: self._load(replace(self._options, column=self._column.currentText(), unit=None))
        )
        self._unit.activated.connect(self._unit_chosen)
        self._track.activated.connect(lambda: self._load(replace(self._options, track=self._track.currentData())))
        self._position.valueChanged.connect(self._draw)
        self._label("fileName").setText(path.name)
        self._show((self.found, ""))
        self._load(self._options)

    def change(self) -> Change:
        return import_change(self.found, self._path.name, self._labels, self._adopt.isChecked())

    def _unit_chosen(self) -> None:
        self._load(replace(self._options, column=self._column.currentText(), unit=BeatUnit(self._unit.currentData())))

    def _load(self, options: LabelOptions) -> None:
        self._options, work = options, partial(_read, self._path, self._recording, options)
        self._import.setEnabled(False)
        self._label("summary").setText("Reading…")
        self._load_anew(f"Reading {self._path.name}", work, self._show, lambda why: self._show((ImportedLabels(), why)))

    def _show(self, outcome: _Outcome) -> None:
        found, problem = outcome
        self.found = found
        if found.columns:
            self._column.clear()
            self._column.addItems(found.columns)
            self._column.setCurrentText(found.column or "")
            self._unit.setCurrentIndex(self._unit.findData(str(found.unit or self._options.unit)))
        if len(found.beats) == 1:
            self._track.setCurrentIndex(self._track.findData(next(iter(found.beats))))
        has_beats = bool(found.beats or self._column.count())
        self._form.setRowVisible(self._column, self._column.count() > 1)
        self._form.setRowVisible(self._unit, bool(self._column.count()) and not found.track_stated)
        self._form.setRowVisible(self._track, has_beats and not found.track_stated)
        for button in (self._adopt, self._compare):
            self._form.setRowVisible(button, has_beats)
        if found.beats and not self._use_was_proposed:
            self._use_was_proposed = True
            self._propose_use()
        self._label("summary").setText(self._summary())
        show_text(self._label("notes"), brief_notes(found.notes))
        show_text(self._label("problem"), problem)
        self._import.setEnabled(bool(found.beats or found.segments))
        self._draw()

    def _propose_use(self) -> None:
        """Beats go into the working track, unless someone has already worked on it."""
        worked_on = any(len(self._labels.confirmed(track)) for track in self.found.beats)
        (self._compare if worked_on else self._adopt).setChecked(True)
        first_s = min(beats.time_s[0] for beats in self.found.beats.values())
        self._position.setValue(int(min(max(first_s - 1, 0), self._recording.duration_s)))

    def _summary(self) -> str:
        facts = []
        for track, beats in self.found.beats.items():
            times_s = beats.time_s
            pace = f", typically {60 / np.median(np.diff(times_s)):.0f} bpm" if len(beats) > 2 else ""
            facts.append(
                f"{len(beats)} {track}-peaks from {format_time(times_s[0])} to {format_time(times_s[-1])}{pace}"
            )
        if count := len(self.found.segments):
            facts.append(f"{count} span{'s' * (count > 1)}")
        kinds = Counter(span.kind.traits.title for span in self.found.segments if span.kind.traits.is_scoring)
        facts += [f"{title}: {count}" for title, count in kinds.items()]
        return " · ".join(facts) or "Nothing to import"

    def _draw(self) -> None:
        recording, start_s = self._recording, self._position.value()
        wanted = Role.ECG if set(self.found.beats) == {R_TRACK} else Role.BCG
        channel = (recording.with_role(wanted) or recording.with_role(Role.BCG) or recording.channels)[0]
        self._box.setRange(xRange=(start_s - 0.3, start_s + PREVIEW_S + 0.3), yRange=(-0.1, 1.1))
        self._trace.show_channel(channel, channel.role, start_s)
        spans = np.array([(span.start_s, span.end_s) for span in self.found.segments])
        self._spans.set(bands=[Band(spans, "warning", height=4)])
        times_s, levels = self._trace.getData()
        for track, marks in self._marks.items():
            beats_s = self.found.beats.get(track, NO_BEATS).between(start_s, start_s + PREVIEW_S).time_s
            heights = np.nan_to_num(np.interp(beats_s, times_s, levels), nan=0.5) if len(times_s) else 0.5 + 0 * beats_s
            marks.setData(beats_s, heights, brush=colour_of(TRACKS[track].colour))


def ask_import_labels(parent: QWidget | None, path: Path, recording: Recording, labels: Labels) -> Change | None:
    """The change that imports the file; None if cancelled."""
    dialog = LabelsDialog(parent, path, recording, labels)
    return dialog.change() if dialog.show_once() else None
