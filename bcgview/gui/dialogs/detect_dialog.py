"""Choose a detector, its channels and its settings."""

from __future__ import annotations

from contextlib import suppress
from itertools import pairwise
from pathlib import Path

from PySide6.QtCore import QItemSelectionModel, Qt
from PySide6.QtGui import QIcon
from PySide6.QtWidgets import (
    QDialog,
    QDialogButtonBox,
    QFileDialog,
    QLabel,
    QLineEdit,
    QListWidget,
    QListWidgetItem,
    QPushButton,
    QRadioButton,
    QScrollArea,
    QWidget,
)

from bcgview.core.errors import UserError
from bcgview.core.recording import Recording, Role
from bcgview.core.timetext import format_duration
from bcgview.gui.common.widgets import child, load_form, set_message
from bcgview.gui.dialogs.detect_params import ParamForm, PresetPicker
from bcgview.gui.dialogs.detect_plugins import PluginFinder
from bcgview.plugin.catalog import DEFAULT_DETECTOR, Catalog, DetectorInfo
from bcgview.workflow.detecting import DetectionChoice

_NO_UPDATE = QItemSelectionModel.SelectionFlag.NoUpdate


def ask_detection(
    parent: QWidget | None,
    recording: Recording,
    selected_range: tuple[float, float] | None,
    previous: DetectionChoice | None = None,
) -> DetectionChoice | None:
    dialog = DetectDialog(parent, recording, selected_range, previous)
    choice = dialog.choice() if dialog.exec() else None
    dialog.deleteLater()
    return choice


class DetectDialog(QDialog):
    def __init__(
        self,
        parent: QWidget | None,
        recording: Recording,
        selected_range: tuple[float, float] | None,
        previous: DetectionChoice | None = None,
    ) -> None:
        super().__init__(parent)
        load_form("detect_dialog", self)
        self.resize(860, 620)
        self._recording, self._range_s, self._previous = recording, selected_range, previous
        self._catalog = Catalog({}, ())
        self._info: DetectorInfo | None = None
        self._role: Role | None = None
        self._wanted = previous.detector if previous else DEFAULT_DETECTOR
        self._typed = {previous.detector: previous.params} if previous else {}
        self._form = ParamForm(())
        self._detectors = child(self, QListWidget, "detectors")
        self._channels = child(self, QListWidget, "channels")
        self._model = child(self, QLineEdit, "model")
        self._presets = PresetPicker(child(self, QWidget, "preset_row"))
        buttons = child(self, QDialogButtonBox, "buttons")
        self._run = buttons.button(QDialogButtonBox.StandardButton.Ok)
        self._run.setText("Run")
        for button in buttons.buttons():
            button.setIcon(QIcon())
        self._run.setDefault(True)
        self._run.setEnabled(False)
        child(self, QWidget, "model_row").hide()
        self._plugins = PluginFinder(self)
        selection = child(self, QRadioButton, "selection")
        selection.setEnabled(selected_range is not None)
        if selected_range:
            selection.setText(f"{selection.text()} ({format_duration(selected_range[1] - selected_range[0])})")
            selection.setChecked(True)
        child(self, QRadioButton, "adopt").setChecked(previous is not None and previous.adopt)

        buttons.accepted.connect(self.accept)
        buttons.rejected.connect(self.reject)
        self._detectors.itemSelectionChanged.connect(self._show_selected)
        self._channels.itemChanged.connect(self._check)
        self._model.textChanged.connect(self._check)
        self._presets.failed.connect(self._warn)
        child(self, QPushButton, "browse").clicked.connect(self._browse)
        self._plugins.found.connect(self._show_catalog)
        self._plugins.busy_changed.connect(self._check)
        self._plugins.told.connect(self._say)
        self._detectors.setFocus()
        self._plugins.look()

    def choice(self) -> DetectionChoice:
        """Raises UserError while something is missing or wrong."""
        if self._info is None:
            raise UserError("Choose a detector.")
        items = map(self._channels.item, range(self._channels.count()))
        channels = tuple(item.text() for item in items if item.checkState() == Qt.CheckState.Checked)
        if not channels:
            raise UserError(f"Tick a channel: {self._info.name} reads the {self._info.role.upper()}.")
        model = Path(self._model.text().strip()) if self._info.takes_model and self._model.text().strip() else None
        if model and not _exists(model):
            raise UserError("The model file does not exist. Choose another, or clear the field.")
        range_s = self._range_s if child(self, QRadioButton, "selection").isChecked() else None
        adopt = child(self, QRadioButton, "adopt").isChecked()
        return DetectionChoice(self._info.name, channels, self._form.values(), model, range_s, adopt)

    def done(self, result: int) -> None:
        self._plugins.stop()
        super().done(result)

    def _show_catalog(self, catalog: Catalog) -> None:
        """The wanted one may be loading or broken. No other takes its place, since Enter would then run that."""
        self._catalog = catalog
        origins = {name: info.source.origin for name, info in catalog.detectors.items()}
        names = sorted(origins, key=lambda name: (name != DEFAULT_DETECTOR, origins[name] == "built-in"))
        self._detectors.blockSignals(True)
        self._detectors.clear()
        self._detectors.addItems(names)
        if self._wanted in names:
            self._detectors.setCurrentRow(names.index(self._wanted))
        else:
            self._detectors.selectionModel().setCurrentIndex(self._detectors.model().index(0, 0), _NO_UPDATE)
        self._detectors.blockSignals(False)
        self._show_detector(self._wanted)

    def _show_selected(self) -> None:
        for item in self._detectors.selectedItems():
            self._show_detector(item.text())

    def _show_detector(self, name: str) -> None:
        self._wanted = name
        old, info = self._info, self._catalog.detectors.get(name)
        if info and info == old:
            return
        if old:
            with suppress(UserError):
                self._typed[old.name] = self._form.values()
        self._info = info
        if info is None:
            self._show_absent(name)
            return
        source = "built in" if info.source.origin == "built-in" else f"from {info.source.label}"
        source = f"{info.base} with your trained model" if info.base else source
        child(self, QLabel, "name").setText(f"{name}, version {info.version}, {source}")
        child(self, QLabel, "description").setText(info.description)
        self._form = ParamForm(info.params)
        self._form.set_values(self._typed.get(name, {}))
        self._form.edited.connect(self._check)
        child(self, QScrollArea, "param_area").setWidget(self._form)
        for first, second in pairwise([child(self, QPushButton, "delete_preset"), *self._form.fields]):
            self.setTabOrder(first, second)
        previous = self._previous if self._previous and self._previous.detector == name else None
        child(self, QWidget, "model_row").setVisible(info.takes_model)
        self._model.setText(str(previous.model or "") if previous else "")
        if self._role is not info.role:
            self._role = info.role
            self._show_channels(info.role, previous.channels if previous else ())
        self._check()
        self._presets.attach(info, self._form)

    def _show_absent(self, name: str) -> None:
        child(self, QLabel, "name").setText(name)
        child(self, QLabel, "description").setText("It is not loaded.")
        child(self, QScrollArea, "param_area").setWidget(QWidget())
        for row in ("preset_row", "model_row"):
            child(self, QWidget, row).hide()
        self._check()

    def _show_channels(self, role: Role, used_before: tuple[str, ...]) -> None:
        ticked = [channel for channel in self._recording.channels if channel.name in used_before]
        self._channels.clear()
        for channel in self._recording.channels:
            item = QListWidgetItem(channel.name)
            is_ticked = channel in ticked if ticked else channel.role is role
            item.setCheckState(Qt.CheckState.Checked if is_ticked else Qt.CheckState.Unchecked)
            self._channels.addItem(item)

    def _check(self) -> None:
        self._say("Looking for plugins…" if self._plugins.is_busy else "", "muted")
        try:
            self.choice()
            self._run.setEnabled(True)
        except UserError as error:
            self._run.setEnabled(False)
            if self._info:
                self._warn(str(error))

    def _warn(self, text: str) -> None:
        self._say(text, "danger")

    def _say(self, text: str, tone: str) -> None:
        set_message(child(self, QLabel, "message"), text, tone)

    def _browse(self) -> None:
        if path := QFileDialog.getOpenFileName(self, "Choose a model file", self._model.text())[0]:
            self._model.setText(path)


def _exists(path: Path) -> bool:
    try:
        return path.exists()
    except OSError:
        return False
