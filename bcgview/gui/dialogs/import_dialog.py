"""The dialog that shows what a file holds, and asks for what it does not say."""

from __future__ import annotations

import math
from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path

from PySide6.QtWidgets import (
    QCheckBox,
    QComboBox,
    QLineEdit,
    QProgressBar,
    QSlider,
    QTableWidget,
    QTreeWidget,
    QWidget,
)

from bcgview.core.errors import UserError
from bcgview.core.progress import Progress
from bcgview.core.recording import Recording, Role
from bcgview.core.timetext import format_duration, format_time
from bcgview.gui.common.form_dialog import FormDialog
from bcgview.gui.common.widgets import child, set_message, set_tone
from bcgview.gui.dialogs.import_channels import ChannelList
from bcgview.gui.dialogs.import_preview import PREVIEW_S, brief_notes, show_text
from bcgview.gui.dialogs.import_variables import VariableTree
from bcgview.io import limits
from bcgview.io.formats.base import Decoded, Variable
from bcgview.io.readers import (
    KNOWN_LAYOUT,
    MISREAD,
    apply_settings,
    check_kind,
    decode_recording,
    layout_of,
    list_variables,
    reader_of,
)
from bcgview.io.remembered import layout_settings, remember_layout
from bcgview.io.settings import ImportSettings
from bcgview.io.text.moments import start_text

_STAND_IN_RATE_HZ = 200.0
"""To draw the traces by, until the user has given the rate."""
_LEAST_TYPED_HZ = 8.0
"""A lower rate is still being typed."""


@dataclass
class Loaded:
    settings: ImportSettings
    layout: list[str] = field(default_factory=list)
    variables: list[Variable] = field(default_factory=list)
    remembered: bool = False
    decoded: Decoded | None = None
    problem: str = ""

    @property
    def may_be_the_time_column(self) -> bool:
        return "time" in self.problem

    @property
    def known_layout(self) -> str:
        """The name of the reader that recognises the file, if one does."""
        return self.layout[1] if self.layout[:1] == [KNOWN_LAYOUT] else ""

    @property
    def is_misread(self) -> bool:
        return bool(self.decoded and any(note.startswith(MISREAD) for note in self.decoded.notes))

    @property
    def is_hopeless(self) -> bool:
        """It was not read, and no choice in the dialog could change that."""
        return self.decoded is None and not (self.variables or self.may_be_the_time_column or self.known_layout)


def _load(path: Path, settings: ImportSettings | None, is_first: bool, progress: Progress) -> Loaded:
    loaded = Loaded(settings or ImportSettings())
    try:
        if is_first:
            loaded.layout, loaded.variables = layout_of(path), list_variables(path)
        if settings is None and (remembered := layout_settings(loaded.layout)):
            loaded.settings, loaded.remembered = remembered, True
        loaded.settings = replace(loaded.settings, reader=reader_of(path, loaded.settings))
        loaded.decoded = decode_recording(path, loaded.settings, progress)
    except UserError as error:
        loaded.problem = str(error).removeprefix(f"{path.name}: ")
    return loaded


class ImportDialog(FormDialog):
    def __init__(self, parent: QWidget | None, path: Path, initial: ImportSettings | None = None) -> None:
        super().__init__(parent, "import_dialog")
        self.resize(960, 600)
        if initial and initial.roles:
            self.setWindowTitle("Channels and rate")
        self.settings = initial or ImportSettings()
        self.refusal = ""
        """Why the dialog closed by itself."""
        self._path = path
        self._first: Loaded | None = None
        self._decoded: Decoded | None = None
        self._accept_when_loaded = False
        self._time_column, self._rate = child(self, QComboBox, "timeColumn"), child(self, QLineEdit, "rate")
        self._position, self._bar = child(self, QSlider, "position"), child(self, QProgressBar, "progress")
        self.channels = ChannelList(child(self, QTableWidget, "channels"))
        self.variables = VariableTree(child(self, QTreeWidget, "variables"))
        self._known_layout = child(self, QCheckBox, "knownLayout")
        self._known_layout.hide()
        self._known_layout.clicked.connect(self._choose_reading)
        self._open = self._ok_button("Open")
        self._label("fileName").setText(path.name)
        self._time_column.activated.connect(lambda: self._reload(time_column=self._time_column.currentData()))
        self.variables.changed.connect(lambda: self._reload(variables=self.variables.ticked, time_column=None))
        for signal in (self._rate.textEdited, self._position.valueChanged, self.channels.roles_changed):
            signal.connect(self._refresh)
        self._rate.textEdited.connect(lambda: set_tone(self._label("rateSource"), "muted"))
        self._offer_time_columns((), "")
        self._start_loading(initial)

    def ask_for_a_study(self) -> None:
        self.setWindowTitle("Reading the study's files")
        self._label("fileName").setText(f"{self._path.name}, as the example for every recording of the study")
        self._open.setText("Use for all")

    def accept(self) -> None:
        if self.is_loading:
            self._accept_when_loaded = True
        elif self._refresh():
            if self._first:
                remember_layout(self._first.layout, replace(self.settings, roles=self.channels.chosen_roles))
            super().accept()
        elif self._rate.isEnabled():
            self._rate.setFocus()

    def _choose_reading(self, is_known: bool) -> None:
        """The two readings have other channels, so no choice made for one holds for the other."""
        assert self._first is not None
        if is_known or not self._first.settings.first_rules:
            self.settings = ImportSettings(reader=self._first.known_layout if is_known else "")
        else:
            self.settings = self._first.settings
        self._start_loading(self.settings)

    def _reload(self, **changes: object) -> None:
        self.settings = replace(self.settings, **changes)  # type: ignore[arg-type]
        if self.variables.items and not self.variables.ticked:
            self._show(Loaded(self.settings, problem="Tick the variables that hold the signals."))
        else:
            self._start_loading(self.settings)

    def _start_loading(self, settings: ImportSettings | None) -> None:
        self._label("summary").setText("Reading…")
        for name in ("notes", "problem"):
            show_text(self._label(name), "")
        self._bar.setValue(0)
        self._bar.show()
        self._open.setEnabled(True)
        work, title = partial(_load, self._path, settings, self._first is None), f"Reading {self._path.name}"
        task = self._load_anew(title, work, self._show, lambda why: self._show(Loaded(self.settings, problem=why)))
        task.progressed.connect(lambda share: self._bar.setValue(round(1000 * share)))

    def _show(self, loaded: Loaded) -> None:
        self._stop_loading()
        if self._first is None:
            if loaded.is_hopeless:
                self.refusal = f"{self._path.name}: {loaded.problem}"
                self.reject()
                return
            self._first = loaded
            self.variables.fill(loaded.variables, are_sheets=loaded.layout[:1] == ["workbook"])
        self.settings, self._decoded = loaded.settings, loaded.decoded
        decoded = loaded.decoded
        layout = self._first.known_layout.replace("&", "&&")
        self._known_layout.setText(f"Read as {layout}" if layout else "Read it corrected")
        self._known_layout.setVisible(bool(layout) or self._first.is_misread)
        self._known_layout.setChecked(self.settings.reader != "" if layout else not self.settings.first_rules)
        self._bar.hide()
        self.channels.fill(decoded.channels if decoded else (), self.settings.roles, self.settings.senses)
        if decoded is None:
            self._label("summary").setText("Not read")
            show_text(self._label("problem"), loaded.problem)
            self._offer_time_columns((), None if loaded.may_be_the_time_column else "")
            self._open.setEnabled(False)
            self._rate.setEnabled(False)
            return
        if self._first.settings.reader and not self.settings.reader:
            # A study stores no reader; a chosen time column tells it to read the plain table.
            self.settings = replace(self.settings, time_column=decoded.time_column)
        self.variables.tick(decoded.variables)
        self._offer_time_columns(decoded.time_choices, decoded.time_column)
        self._offer_rate(decoded)
        previous: QWidget = self._rate
        for widget in (*self.channels.boxes.values(), self._position, self._open):
            QWidget.setTabOrder(previous, widget)
            previous = widget
        self._refresh()
        (self._rate if self._rate.isEnabled() else self._open).setFocus()
        if not self._rate.isModified():
            self._rate.setSelection(0, len(self._rate.text()) if self._rate.isEnabled() else 0)
        # An Enter pressed while it was loading stands, unless there is something to check first.
        is_sure = self._rate.isModified() or not self._rate.isEnabled()
        if self._accept_when_loaded and is_sure and self._label("notes").isHidden():
            self.accept()
        self._accept_when_loaded = False

    def _offer_time_columns(self, choices: tuple[str, ...], chosen: str | None) -> None:
        self._time_column.clear()
        for name in choices:
            self._time_column.addItem(name, name)
        self._time_column.addItem("None: evenly spaced rows", "")
        self._time_column.setCurrentIndex(-1 if chosen is None else self._time_column.findData(chosen))
        for widget in (self._time_column, self._label("timeColumnLabel")):
            widget.setVisible(bool(choices) or chosen is None)

    def _offer_rate(self, decoded: Decoded) -> None:
        rates = sorted({each.fs for each in decoded.channels})
        missing = any(map(math.isnan, rates))
        self._rate.setEnabled(missing or decoded.rate_guessed)
        if missing and self._rate.isModified():
            source = "The file does not say."
        elif self._rate.isEnabled() and self.settings.fs:
            self._rate.setText(f"{self.settings.fs:.10g}")
            remembered = self._first and self._first.remembered
            source = "As for the last file like this one. Check it." if remembered else ""
        elif missing:
            self._rate.clear()
            source = "The file does not say. Enter the rate that it was recorded at."
        else:
            self._rate.setText(f"{rates[0]:.10g}" if len(rates) == 1 else "several")
            origin = "From the time column" if decoded.time_column else "From the file"
            source = "A guess. Check it." if decoded.rate_guessed else origin
        set_message(self._label("rateSource"), source, "warning" if self._rate.isEnabled() else "muted")

    def _entered_rate(self) -> float | None:
        text = self._rate.text().lower().replace(",", ".").removesuffix("hz").strip()
        try:
            return float(text) if text else None
        except ValueError:
            raise UserError(
                f'"{self._rate.text()}" is not a rate. Enter the samples in a second, such as 250.'
            ) from None

    def _refresh(self) -> bool:
        """Show what the choices give. True if they are complete."""
        if self._decoded is None:
            return False
        recording, problem, guessed = None, "", []
        try:
            fs = self._entered_rate() if self._rate.isEnabled() else self.settings.fs if self._keeps_rate() else None
            guessed = self._check_guesses(self._decoded, fs)
            self.settings = replace(self.settings, fs=fs, roles=self.channels.roles, senses=self.channels.senses)
            if fs is not None or not self._rate.isEnabled():
                recording = apply_settings(self._decoded, self.settings)
        except UserError as error:
            problem = str(error)
        notes = [*(recording.notes if recording else self._decoded.notes), *guessed]
        if set(self.settings.roles.values()) == {Role.OTHER}:
            notes.insert(0, "No channel is marked as BCG or ECG, so no beats can be detected.")
        show_text(self._label("notes"), brief_notes(notes))
        show_text(self._label("problem"), problem)
        self._open.setEnabled(recording is not None)
        self._preview(self._decoded, recording)
        return recording is not None

    def _check_guesses(self, decoded: Decoded, fs: float | None) -> list[str]:
        is_usable = fs and _LEAST_TYPED_HZ <= fs <= limits.MAX_RATE_HZ
        return self.channels.check_guesses(
            [
                replace(each, fs=fs) if fs and is_usable and (math.isnan(each.fs) or decoded.rate_guessed) else each
                for each in decoded.channels
            ]
        )

    def _keeps_rate(self) -> bool:
        """A rate that agrees with the file's is left in the settings, so that they do not seem changed."""
        return self._decoded is not None and any(each.fs == self.settings.fs for each in self._decoded.channels)

    def _preview(self, decoded: Decoded, recording: Recording | None) -> None:
        shown = recording or Recording(tuple(replace(each, fs=_STAND_IN_RATE_HZ) for each in decoded.channels))
        self._position.setMaximum(max(math.ceil(shown.duration_s - PREVIEW_S), 0))
        self._position.setPageStep(int(PREVIEW_S))
        start_s = self._position.value()
        self.channels.show_traces(shown.channels, start_s)
        count = len(decoded.channels)
        facts = [f"{count} channel{'s' * (count > 1)}"]
        if recording:
            facts.append(format_duration(recording.duration_s))
            place = f"{format_time(start_s)} to {format_time(start_s + PREVIEW_S)}"
        else:
            facts.append(f"{len(decoded.channels[0].samples):,} samples")
            place = f"Samples {start_s * _STAND_IN_RATE_HZ:.0f} to {(start_s + PREVIEW_S) * _STAND_IN_RATE_HZ:.0f}"
        facts += [f"starts {start_text(decoded.start_time)}"] if decoded.start_time else []
        self._label("summary").setText(" · ".join(facts + ["simulated"] * decoded.simulated))
        self._label("positionText").setText(place)


def ask_import_settings(
    parent: QWidget | None, path: Path, initial: ImportSettings | None = None, for_a_study: bool = False
) -> ImportSettings | None:
    """None if cancelled. Without `initial`, the dialog proposes what was chosen for the last file of this layout.

    Raises UserError for a file that no setting could make readable.
    """
    check_kind(path)
    dialog = ImportDialog(parent, path, initial)
    if for_a_study:
        dialog.ask_for_a_study()
    accepted = dialog.show_once()
    if dialog.refusal:
        raise UserError(dialog.refusal)
    return dialog.settings if accepted else None
