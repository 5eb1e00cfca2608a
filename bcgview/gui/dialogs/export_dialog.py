"""The dialog for exporting beats and spans."""

from __future__ import annotations

import math
import os
import re
from collections.abc import Sequence
from contextlib import suppress
from datetime import datetime
from functools import partial
from pathlib import Path

from PySide6.QtWidgets import (
    QComboBox,
    QFileDialog,
    QLineEdit,
    QRadioButton,
    QWidget,
)

from bcgview.analysis.vitals import Vitals
from bcgview.core.beats import J_TRACK, Beats
from bcgview.core.errors import Cancelled, UserError
from bcgview.core.labels import Labels
from bcgview.core.recording import Recording
from bcgview.core.timetext import format_time
from bcgview.gui.common.form_dialog import FormDialog
from bcgview.gui.common.widgets import ask, child, confirm_overwriting, wait_for
from bcgview.gui.dialogs.import_preview import show_text
from bcgview.io.guard import RefusalError
from bcgview.io.labels.exporting import ExportFormat, export_files, export_guard, export_labels, labels_between
from bcgview.report.wave_table import export_waves, waves_guard

_FORMATS = {
    ExportFormat.CSV: ("CSV", "For spreadsheets and scripts. Times count from the start of the recording."),
    ExportFormat.WFDB: ("WFDB annotations", "For PhysioNet's tools. Times count milliseconds from the start."),
    ExportFormat.EDF: ("EDF+", "The signals with the labels as annotations, and no name or date of birth."),
}
_WAVES = ("Table of waves (CSV)", "A row for each beat: the times of H to L, I-J and J-K amplitudes, and R-J.")


class ExportDialog(FormDialog):
    def __init__(
        self,
        parent: QWidget | None,
        recording: Recording,
        labels: Labels,
        recording_path: Path,
        selected_range: tuple[float, float] | None,
        clock_start: datetime | None = None,
        also_open: Sequence[Path] = (),
    ) -> None:
        super().__init__(parent, "export_dialog")
        self.written: list[Path] = []
        self._recording, self._labels, self._source = recording, labels, recording_path
        self._selected_range, self._also_open = selected_range, also_open
        self._format, self._path = child(self, QComboBox, "format"), child(self, QLineEdit, "path")
        self._selection = child(self, QRadioButton, "selection")
        self._format.addItems([name for name, _ in (*_FORMATS.values(), _WAVES)])
        self._selection.setEnabled(selected_range is not None)
        if selected_range:
            self._selection.setText(
                f"The &selection, {' to '.join(format_time(edge_s, 1, clock_start) for edge_s in selected_range)}"
            )
            self._selection.setChecked(True)
        folder = recording_path.parent if os.access(recording_path.parent, os.W_OK) else Path.home()
        self._path.setText(str(folder / f"{recording_path.name.removesuffix('.gz').rsplit('.', 1)[0]}-labels.csv"))
        self._ok_button("Export")
        self._on_click(browse=self._browse)
        self._format.currentIndexChanged.connect(self._format_chosen)
        self._selection.toggled.connect(self._describe)
        self._path.textChanged.connect(self._describe)
        self._describe()

    @property
    def _chosen_format(self) -> ExportFormat:
        return ExportFormat.CSV if self._wants_waves else list(_FORMATS)[self._format.currentIndex()]

    @property
    def _wants_waves(self) -> bool:
        return self._format.currentIndex() == len(_FORMATS)

    @property
    def _range_s(self) -> tuple[float, float]:
        return self._selected_range if self._selected_range and self._selection.isChecked() else (-math.inf, math.inf)

    def _target(self) -> Path:
        path = self._source.parent / os.path.expanduser(self._path.text().strip())  # noqa: PTH111 - it never raises
        if os.path.isdir(path) or "\x00" in str(path):  # noqa: PTH112
            raise UserError("Enter a name for the file.")
        suffix = self._chosen_format.suffix
        if path.suffix.lower() == suffix:
            return path
        known = path.suffix.lower() in (each.suffix for each in ExportFormat)
        return path.with_suffix(suffix) if known else path.with_name(path.name + suffix)

    def _files(self) -> list[Path]:
        if self._wants_waves:
            return [self._target()]
        return list(
            export_files(self._target(), self._chosen_format, *labels_between(self._labels, *self._range_s)).values()
        )

    def _format_chosen(self) -> None:
        with suppress(UserError):
            old, new = ("-labels", "-waves")[:: 1 if self._wants_waves else -1]
            target = self._target()
            self._path.setText(str(target.with_stem(re.sub(f"{old}$", new, target.stem))))
        self._describe()

    def _describe(self) -> None:
        tracks, spans = labels_between(self._labels, *self._range_s)
        counts = [self._count_text(track, beats) for track, beats in tracks.items() if len(beats)] or ["No beats"]
        summary, problem = f"{', '.join(counts)} and {len(spans)} span{'s' * (len(spans) != 1)}", ""
        if self._wants_waves:
            summary = self._count_text(J_TRACK, self._labels.beats(J_TRACK).between(*self._range_s))
        try:
            summary += f", in {', '.join(file.name for file in self._files())}"
        except UserError as error:
            problem = str(error)
        self._label("about").setText((_WAVES if self._wants_waves else _FORMATS[self._chosen_format])[1])
        self._label("summary").setText(f"{summary}.")
        show_text(self._label("problem"), problem)

    def _count_text(self, track: str, beats: Beats) -> str:
        unreviewed = len(beats) - len(self._labels.confirmed(track).between(*self._range_s))
        checked = f"{unreviewed:,} not reviewed" if unreviewed else "all reviewed"
        return f"{len(beats):,} {track}-peak{'s' * (len(beats) != 1)} ({checked})"

    def _browse(self) -> None:
        kind = f"{_FORMATS[self._chosen_format][0]} (*{self._chosen_format.suffix})"
        options = QFileDialog.Option.DontConfirmOverwrite
        if name := QFileDialog.getSaveFileName(self, "Export labels", self._path.text(), kind, options=options)[0]:
            self._path.setText(name)

    def accept(self) -> None:
        try:
            target, format, (start_s, end_s) = self._target(), self._chosen_format, self._range_s
            recording, labels, sources = self._recording, self._labels, [self._source, *self._also_open]
            if self._wants_waves:
                self.written = self._export_waves(target, sources)
                super().accept()
                return
            export_guard(self._files(), sources, force=True)
            there = ", ".join(file.name for file in self._files() if os.path.exists(file))  # noqa: PTH110
            if there and not ask(self, "Export labels", f"Replace {there}?", ["Replace"]):
                return
            self.written = wait_for(
                self,
                f"Writing {target.name}",
                lambda progress: export_labels(
                    target, format, recording, labels, start_s, end_s, sources, progress, force=bool(there)
                ),
            )
        except UserError as error:
            show_text(self._label("problem"), str(error))
        except Cancelled:
            pass
        else:
            super().accept()

    def _export_waves(self, target: Path, sources: Sequence[Path]) -> list[Path]:
        guard = waves_guard(target, sources)
        try:
            guard.check()
        except RefusalError as refusal:
            if not confirm_overwriting(self, "Export labels", refusal):
                raise Cancelled from None
            guard = waves_guard(target, sources, force=True)
        vitals = Vitals(self._recording, self._labels)
        return wait_for(self, f"Writing {target.name}", partial(export_waves, guard, vitals, *self._range_s))


def ask_export_labels(
    parent: QWidget | None,
    recording: Recording,
    labels: Labels,
    recording_path: Path,
    selected_range: tuple[float, float] | None,
    clock_start: datetime | None = None,
    also_open: Sequence[Path] = (),
) -> list[Path]:
    """Ask, and export. Gives the files written; none if cancelled."""
    dialog = ExportDialog(parent, recording, labels, recording_path, selected_range, clock_start, also_open)
    dialog.show_once()
    if parent:
        # When the progress dialog and this one close together, X11 window managers leave no window with the keyboard.
        parent.activateWindow()
    return dialog.written
