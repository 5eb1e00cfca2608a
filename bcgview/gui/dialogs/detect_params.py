"""The form that is generated from a detector's declared parameters, and its presets."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

from PySide6.QtCore import QEvent, QObject, Qt, Signal
from PySide6.QtWidgets import QCheckBox, QComboBox, QGridLayout, QInputDialog, QLineEdit, QPushButton, QWidget

from bcgview.core.errors import UserError
from bcgview.gui.common.widgets import ask, child, plain_label, plain_tooltip, set_message
from bcgview.plugin.api import Param, ParamValue
from bcgview.plugin.description import DetectorInfo
from bcgview.plugin.params import allowed_text, converted, value_text
from bcgview.plugin.presets import Presets, delete_preset, save_preset, saved_presets

_FIELD_WIDTH = 96
_DEFAULTS = "Defaults"


def _title(param: Param) -> str:
    """The name "min_interval_s" is shown as "Min interval", beside its unit."""
    words = param.name.removesuffix(f"_{param.unit.lower()}").split("_")
    text = " ".join("SD" if word == "sd" else word for word in words).strip() or param.name
    return text[0].upper() + text[1:]


class ParamForm(QWidget):
    """Numbers are typed into plain fields: a spin box would round a value, or swallow a key, without a word."""

    edited = Signal()

    def __init__(self, params: Sequence[Param]) -> None:
        super().__init__()
        self._params = params
        self._fields = {param.name: self._field(param) for param in params}
        self._helps = {param.name: plain_label(param.help, "muted", wrap=True) for param in params}
        grid = QGridLayout(self)
        grid.setContentsMargins(0, 4, 6, 0)
        for row, param in enumerate(params):
            for column, widget in enumerate(
                (plain_label(_title(param)), self._fields[param.name], plain_label(param.unit), self._helps[param.name])
            ):
                grid.addWidget(widget, row, column)
        if not params:
            grid.addWidget(plain_label("This detector has no settings.", "muted"), 0, 0)
        grid.setColumnStretch(3, 1)
        grid.setHorizontalSpacing(10)
        grid.setRowStretch(len(params) + 1, 1)
        self.edited.connect(self._mark_faults)

    @property
    def fields(self) -> list[QWidget]:
        return list(self._fields.values())

    def values(self) -> dict[str, ParamValue]:
        values = {}
        for param in self._params:
            value = self._value(param)
            if value is None:
                raise UserError(f"{_title(param)} must be {allowed_text(param)}.")
            values[param.name] = value
        return values

    def set_values(self, values: Mapping[str, ParamValue]) -> None:
        """Whatever is left out goes back to its default."""
        self.blockSignals(True)
        for param in self._params:
            field, value = self._fields[param.name], values.get(param.name, param.default)
            if isinstance(field, QCheckBox):
                field.setChecked(bool(value))
            elif isinstance(field, QComboBox):
                field.setCurrentIndex(field.findText(str(value)))
            else:
                field.setText(value_text(value))
        self.blockSignals(False)
        self.edited.emit()

    def eventFilter(self, watched: QObject, event: QEvent) -> bool:
        """The wheel scrolls the form; it must not change the choice that happens to pass under it."""
        if event.type() == QEvent.Type.Wheel:
            event.ignore()
            return True
        return False

    def _field(self, param: Param) -> QCheckBox | QComboBox | QLineEdit:
        field: QCheckBox | QComboBox | QLineEdit
        if isinstance(param.default, bool):
            field = QCheckBox()
            field.toggled.connect(self.edited)
        elif param.choices:
            field = QComboBox()
            field.addItems(list(param.choices))
            field.currentIndexChanged.connect(self.edited)
            field.setFocusPolicy(Qt.FocusPolicy.StrongFocus)
            field.installEventFilter(self)
        else:
            field = QLineEdit()
            field.setFixedWidth(_FIELD_WIDTH)
            field.textChanged.connect(self.edited)
        field.setObjectName(f"param {param.name}")
        field.setAccessibleName(_title(param))
        field.setToolTip(plain_tooltip(f"{param.name}: {allowed_text(param)}.\nDefault: {value_text(param.default)}."))
        return field

    def _value(self, param: Param) -> ParamValue | None:
        field = self._fields[param.name]
        if isinstance(field, QCheckBox):
            return field.isChecked()
        if isinstance(field, QComboBox):
            return converted(param, field.currentText())
        return converted(param, field.text().replace(",", ".") if isinstance(param.default, float) else field.text())

    def _mark_faults(self) -> None:
        for param in self._params:
            if self._value(param) is None:
                set_message(self._helps[param.name], f"Must be {allowed_text(param)}.", "danger")
            else:
                set_message(self._helps[param.name], param.help, "muted")


class PresetPicker(QObject):
    """Drives the preset row. It always names the preset that the form holds, if there is one."""

    failed = Signal(str)

    def __init__(self, row: QWidget) -> None:
        super().__init__(row)
        self._row = row
        self._box = child(row, QComboBox, "presets")
        self._box.setPlaceholderText("Changed")
        self._box.textActivated.connect(lambda name: self._form.set_values(self._presets[name]))
        self._save = child(row, QPushButton, "save_preset")
        self._save.clicked.connect(self._save_as)
        self._delete = child(row, QPushButton, "delete_preset")
        self._delete.clicked.connect(self._delete_current)
        self._saved: Presets = {}
        row.hide()

    def attach(self, info: DetectorInfo, form: ParamForm) -> None:
        self._info, self._form = info, form
        form.edited.connect(self._follow_form)
        self._row.setVisible(bool(info.params))
        self._fill()

    @property
    def _presets(self) -> Presets:
        return {_DEFAULTS: {}, **self._info.presets, **self._saved}

    def _fill(self, preferred: str = _DEFAULTS) -> None:
        try:
            self._saved = saved_presets(self._info.name)
        except UserError as error:
            self._saved = {}
            self.failed.emit(str(error))
        self._box.clear()
        self._box.addItems(list(self._presets))
        self._box.setCurrentIndex(self._box.findText(preferred))
        self._follow_form()

    def _follow_form(self) -> None:
        defaults = {param.name: param.default for param in self._info.params}
        try:
            values = self._form.values()
        except UserError:
            values = None
        matches = [name for name, preset in self._presets.items() if {**defaults, **preset} == values]
        if self._box.currentText() not in matches:
            self._box.setCurrentIndex(self._box.findText(matches[0]) if matches else -1)
        self._save.setEnabled(values is not None)
        self._delete.setEnabled(self._box.currentText() in self._saved)

    def _save_as(self) -> None:
        name = QInputDialog.getText(self._row, "Save the preset", "Name")[0].strip()
        if not name:
            return
        if name in self._saved and not ask(self._row, "Save the preset", f'Replace the preset "{name}"?', ["Replace"]):
            return
        try:
            if name == _DEFAULTS:
                raise UserError(f'"{_DEFAULTS}" stands for the detector\'s own values. Choose another name.')
            save_preset(self._info, name, self._form.values())
            self._fill(name)
        except UserError as error:
            self.failed.emit(str(error))

    def _delete_current(self) -> None:
        try:
            delete_preset(self._info.name, self._box.currentText())
            self._fill()
        except UserError as error:
            self.failed.emit(str(error))
