"""Asking for what is set once for a study."""

from __future__ import annotations

from contextlib import suppress
from dataclasses import replace

from PySide6.QtWidgets import QComboBox, QDialog, QDialogButtonBox, QFormLayout, QLineEdit, QPushButton, QWidget

from bcgview.core.errors import Cancelled, UserError
from bcgview.core.progress import Progress
from bcgview.core.recording import Role
from bcgview.gui.common.tasks import Task
from bcgview.gui.common.widgets import plain_label
from bcgview.gui.study.context import StudyContext
from bcgview.io.readers import layout_of
from bcgview.io.settings import ImportSettings
from bcgview.plugin.catalog import Catalog, load_catalog
from bcgview.study.rows import rows_of
from bcgview.study.study import Settings, Study

_MOST_NAMED = 3


def ask_reading(parent: QWidget, study: Study, name: str, settings: Settings) -> Settings:
    """In the import dialog, with one recording as the example for all. Raises Cancelled."""
    from bcgview.gui.dialogs.import_dialog import ask_import_settings

    roles = {**settings.reading.roles, **dict.fromkeys(settings.channels, Role.BCG)}
    initial = replace(settings.reading, roles=roles)
    proposed = None if initial == ImportSettings() else initial
    chosen = ask_import_settings(parent, study.recording(name), proposed, for_a_study=True)
    if chosen is None:
        raise Cancelled
    if chosen == initial:
        return settings
    named = {channel: role.value for channel, role in chosen.roles.items()}
    return replace(
        settings,
        fs=chosen.fs or settings.fs,
        channels=(),
        time_column=chosen.time_column,
        roles=named,
        variables=chosen.variables,
        senses=chosen.senses,
    )


def other_devices_warning(study: Study, example: str, fs: float | None, progress: Progress) -> str:
    """Names the files that may take the example's rate although their columns say that another device wrote them."""
    layout, unlike = layout_of(study.recording(example)), []
    rows = [row for row in rows_of(study) if row.figures.duration_s is None]
    for done, row in enumerate(rows):
        progress(done / len(rows))
        with suppress(UserError):  # Its own row says why.
            other = layout_of(study.recording(row.name))
            unlike += [row.name] * (other[:1] == layout[:1] and other != layout)
    if not (unlike and fs):
        return ""
    names = ", ".join(unlike[:_MOST_NAMED]) + f" and {len(unlike) - _MOST_NAMED:,} more" * (len(unlike) > _MOST_NAMED)
    return (
        f"Check the rate of {names}: the columns are not those of {example}, but every file that gives no rate is "
        f"read at {fs:g} Hz. To correct one, open it and choose File ▸ Channels and rate."
    )


def save_settings(study: Study, before: Settings, after: Settings) -> None:
    """Only what was changed, since a colleague may have changed the rest."""
    study.set_settings(
        **{key: value for key in before.__match_args__ if (value := getattr(after, key)) != getattr(before, key)}
    )


class SettingsDialog(QDialog):
    def __init__(self, context: StudyContext, example: str) -> None:
        super().__init__(context.widget)
        self.setWindowTitle("Study settings")
        self._context, self._example, study = context, example, context.study
        self._before = self._settings = study.settings
        self.detector, self.raters = QComboBox(), QLineEdit(", ".join(study.asked_raters))
        self.detector.addItem(study.settings.detector)
        self.raters.setPlaceholderText("Names, with commas between them")
        self.reading = QPushButton("Channels and rate…", autoDefault=False)
        self.reading.setEnabled(bool(example))
        self.reading.clicked.connect(lambda: context.attempt(self._ask_reading))
        self._summary = plain_label(tone="muted", wrap=True)
        buttons = QDialogButtonBox(QDialogButtonBox.StandardButton.Save | QDialogButtonBox.StandardButton.Cancel)
        buttons.accepted.connect(lambda: context.attempt(self._save))
        buttons.rejected.connect(self.reject)
        form = QFormLayout(self)
        form.addRow("Raters", self.raters)
        form.addRow("", plain_label("Each is to review every recording. Without names, one rater will do.", "muted"))
        form.addRow("Detector or sensor profile", self.detector)
        form.addRow("Reading the files", self.reading)
        form.addRow("", self._summary)
        form.addRow(plain_label("Recordings that somebody has worked on keep their own settings.", "muted"))
        form.addRow(buttons)
        self._describe()
        catalog = Task(load_catalog, self, "Looking for detectors")
        catalog.succeeded.connect(self._offer)
        catalog.start()

    def _offer(self, catalog: Catalog) -> None:
        names = (name for name, info in catalog.detectors.items() if info.role is Role.BCG)
        self.detector.addItems([name for name in names if name != self._before.detector])

    def _ask_reading(self) -> None:
        self._settings = ask_reading(self, self._context.study, self._example, self._settings)
        self._describe()

    def _describe(self) -> None:
        settings = self._settings
        channels = settings.channels or [name for name, role in settings.roles.items() if role == Role.BCG]
        rate = f"{settings.fs:g} Hz where a file gives no rate." if settings.fs else "At the rate that each file gives."
        self._summary.setText(rate + f" BCG: {', '.join(channels)}." * bool(channels))

    def _save(self) -> None:
        study, settings = self._context.study, self._settings
        if self.detector.currentText() != settings.detector:
            settings = replace(settings, detector=self.detector.currentText(), params={})
        save_settings(study, self._before, settings)
        if self.raters.isModified():
            study.set_raters(self.raters.text().replace(";", ",").split(","))
        self._context.changed.emit()
        self.accept()
