"""Choose a detector, its channels and its settings."""

from __future__ import annotations

from contextlib import suppress
from itertools import pairwise
from pathlib import Path

from PySide6.QtCore import QItemSelectionModel, Qt, QTimer
from PySide6.QtGui import QIcon
from PySide6.QtWidgets import (
    QDialogButtonBox,
    QFileDialog,
    QLineEdit,
    QListWidget,
    QListWidgetItem,
    QPlainTextEdit,
    QPushButton,
    QRadioButton,
    QScrollArea,
    QWidget,
)

from bcgview.core.errors import UserError
from bcgview.core.recording import Recording, Role
from bcgview.core.timetext import format_duration
from bcgview.gui.common.form_dialog import FormDialog
from bcgview.gui.common.manual import show_manual
from bcgview.gui.common.tasks import Relay
from bcgview.gui.common.theme import themes
from bcgview.gui.common.widgets import child, plain_tooltip, show_folder
from bcgview.gui.dialogs.detect_params import ParamForm, PresetPicker
from bcgview.plugin.catalog import DEFAULT_DETECTOR, Catalog, DetectorInfo, forget_plugins, load_catalog
from bcgview.plugin.sources import stamp, user_plugin_dir, user_sources
from bcgview.workflow.detecting import DetectionChoice

_WATCH_EVERY_MS = 700
_LINES_FOR_A_PROBLEM = 2
_MOST_LINES = 6
_NO_UPDATE = QItemSelectionModel.SelectionFlag.NoUpdate


def ask_detection(
    parent: QWidget | None,
    recording: Recording,
    selected_range: tuple[float, float] | None,
    previous: DetectionChoice | None = None,
) -> DetectionChoice | None:
    dialog = DetectDialog(parent, recording, selected_range, previous)
    return dialog.choice() if dialog.show_once() else None


class DetectDialog(FormDialog):
    def __init__(
        self,
        parent: QWidget | None,
        recording: Recording,
        selected_range: tuple[float, float] | None,
        previous: DetectionChoice | None = None,
    ) -> None:
        super().__init__(parent, "detect_dialog")
        self.resize(860, 620)
        self._recording, self._range_s, self._previous = recording, selected_range, previous
        self._catalog = Catalog({}, ())
        self._info: DetectorInfo | None = None
        self._role: Role | None = None
        self._wanted = previous.detector if previous else DEFAULT_DETECTOR
        self._params_typed = {previous.detector: previous.params} if previous else {}
        self._form = ParamForm(())
        self._detectors = child(self, QListWidget, "detectors")
        self._channels = child(self, QListWidget, "channels")
        self._model = child(self, QLineEdit, "model")
        self._presets = PresetPicker(child(self, QWidget, "preset_row"))
        self._run = self._ok_button("Run")
        for button in child(self, QDialogButtonBox, "buttons").buttons():
            button.setIcon(QIcon())
        self._run.setEnabled(False)
        child(self, QWidget, "model_row").hide()
        self._problems = child(self, QPlainTextEdit, "problems")
        self._problems.setStyleSheet(f"color: {themes.current.danger};")
        self._problems.hide()
        child(self, QPushButton, "open_folder").setToolTip(plain_tooltip(str(user_plugin_dir())))
        selection = child(self, QRadioButton, "selection")
        selection.setEnabled(selected_range is not None)
        if selected_range:
            selection.setText(f"{selection.text()} ({format_duration(selected_range[1] - selected_range[0])})")
            selection.setChecked(True)
        child(self, QRadioButton, "adopt").setChecked(previous is not None and previous.adopt)

        self._detectors.itemSelectionChanged.connect(self._show_selected)
        self._channels.itemChanged.connect(self._check)
        self._model.textChanged.connect(self._check)
        self._presets.failed.connect(self._warn)
        self._on_click(browse=self._browse, reload=self._look_afresh, open_folder=self._open_folder)
        self._on_click(how_to=lambda: show_manual(self, "plugins"))
        self._watch = QTimer(self, interval=_WATCH_EVERY_MS)
        self._watch.timeout.connect(self._look_if_changed)
        self._watch.start()
        self._detectors.setFocus()
        self._look_for_plugins()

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
        self._watch.stop()
        super().done(result)

    def _look_for_plugins(self) -> None:
        self._seen = _folder_stamp()
        # Only the first time: afterwards a partial list would take the user's own plugins away for a moment.
        relay = self._relay = Relay(self._show_catalog if self._loading is None else lambda catalog: None)
        task = self._load_anew(
            "Looking for plugins", lambda progress: load_catalog(progress, relay.send), self._show_catalog, self._warn
        )
        task.ended.connect(self._check)
        self._check()

    def _look_afresh(self) -> None:
        forget_plugins()
        self._look_for_plugins()

    def _look_if_changed(self) -> None:
        if not self.is_loading and _folder_stamp() != self._seen:
            self._look_for_plugins()

    def _open_folder(self) -> None:
        folder = user_plugin_dir()
        try:
            show_folder(folder)
        except UserError as error:
            self._warn(str(error))
        else:
            self._say(f"A plugin that you save in {folder} appears in the list.", "muted")

    def _show_catalog(self, catalog: Catalog) -> None:
        """The wanted one may be loading or broken. No other takes its place, since Enter would then run that."""
        self._catalog = catalog
        lines = min(_LINES_FOR_A_PROBLEM * len(catalog.problems), _MOST_LINES)
        self._problems.setFixedHeight(lines * self._problems.fontMetrics().lineSpacing() + 14)
        self._problems.setPlainText("\n".join(catalog.problems))
        self._problems.setVisible(bool(catalog.problems))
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
                self._params_typed[old.name] = self._form.values()
        self._info = info
        if info is None:
            self._show_absent(name)
            return
        source = "built in" if info.source.origin == "built-in" else f"from {info.source.label}"
        source = f"{info.base} with what you taught it" if info.base else source
        self._label("name").setText(f"{name}, version {info.version}, {source}")
        self._label("description").setText(info.description)
        self._form = ParamForm(info.params)
        self._form.set_values(self._params_typed.get(name, {}))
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
        self._label("name").setText(name)
        self._label("description").setText("It is not loaded.")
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
        child(self, QPushButton, "reload").setEnabled(not self.is_loading)
        self._say("Looking for plugins…" if self.is_loading else "", "muted")
        try:
            self.choice()
            self._run.setEnabled(True)
        except UserError as error:
            self._run.setEnabled(False)
            if self._info:
                self._warn(str(error))

    def _browse(self) -> None:
        if path := QFileDialog.getOpenFileName(self, "Choose a model file", self._model.text())[0]:
            self._model.setText(path)


def _exists(path: Path) -> bool:
    try:
        return path.exists()
    except OSError:
        return False


def _folder_stamp() -> object:
    return [stamp(source) for source in user_sources()]
