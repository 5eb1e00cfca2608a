"""The connect dialog's serial page: the port, and its fields as they arrive."""

from __future__ import annotations

import math
from dataclasses import replace

from PySide6.QtCore import QObject, Qt, QTimer
from PySide6.QtGui import QIntValidator
from PySide6.QtWidgets import (
    QComboBox,
    QDoubleSpinBox,
    QHeaderView,
    QLabel,
    QLineEdit,
    QPushButton,
    QTableWidget,
    QTableWidgetItem,
    QWidget,
)

from bcgview.acquire.port_watch import PortWatch
from bcgview.acquire.ports import list_ports
from bcgview.acquire.preview import Field
from bcgview.acquire.settings import BAUD_RATES, RigSettings, Use
from bcgview.gui.common.widgets import child, set_message

_USE_NAMES = {
    Use.ECG: "ECG",
    Use.BCG: "BCG",
    Use.OTHER: "Other signal",
    Use.CLOCK: "Counter or time",
    Use.IGNORE: "Ignore",
}
_HINT = (
    "The rig prints a line for each sample, such as 512,-13,48 or n:7,ecg:512,z:-13.5. "
    "Press Listen to see what the port sends, and to choose what each field is."
)


class SerialPage(QObject):
    def __init__(self, dialog: QWidget, settings: RigSettings) -> None:
        super().__init__(dialog)
        self.port = child(dialog, QComboBox, "port")
        self.baud = child(dialog, QComboBox, "baud")
        self.table = child(dialog, QTableWidget, "fields")
        self.message = child(dialog, QLabel, "serialMessage")
        self.listen_button = child(dialog, QPushButton, "listen")
        self._rate = child(dialog, QDoubleSpinBox, "serialRate")
        self._remembered = settings
        self._uses, self._names = dict(settings.uses), dict(settings.names)
        self._shown: list[tuple[str, str]] = []
        self._listened_to = ""
        self._watch: PortWatch | None = None
        self._ports: dict[str, str] = {}
        self.port.setEditText(settings.port)
        self.baud.addItems(list(map(str, BAUD_RATES)))
        self.baud.setValidator(QIntValidator(1, 99_999_999, self))
        self.baud.setCurrentText(str(settings.baud))
        self._rate.setValue(settings.serial_fs)
        self.table.horizontalHeader().setSectionResizeMode(QHeaderView.ResizeMode.Stretch)
        self.message.setText(_HINT)
        self.listen_button.clicked.connect(self.listen)
        self.port.activated.connect(self.listen)
        self.baud.activated.connect(lambda: self.listen() if self._watch else None)
        self._timer = QTimer(self, interval=200)
        self._timer.timeout.connect(self._refresh)
        self._ticks = 0

    def set_shown(self, is_shown: bool) -> None:
        if is_shown:
            self._list_ports()
            self._timer.start()
        else:
            self._timer.stop()
            self.stop_listening()

    def listen(self) -> None:
        """Opening a port restarts many boards, so it is never done unasked."""
        self.stop_listening()
        self._shown, self._listened_to = [], self._device
        self.table.setRowCount(0)
        self._watch = PortWatch(self._device, self._baud_rate)

    def stop_listening(self) -> None:
        if self._watch:
            self._watch.close()
            self._watch = None
            self._say(_HINT, "muted")

    def applied_to(self, settings: RigSettings) -> RigSettings:
        # Choices that were made for another port would be a silent guess on this one.
        if self._shown and self._device == self._listened_to:
            keys = {key for key, _ in self._shown}
        else:
            keys = {*self._uses, *self._names} if self._device == self._remembered.port else set()
        uses, names = ({key: each[key] for key in keys & each.keys()} for each in (self._uses, self._names))
        rate_hz = self._rate.value()
        return replace(settings, port=self._device, baud=self._baud_rate, serial_fs=rate_hz, uses=uses, names=names)

    @property
    def _device(self) -> str:
        text = self.port.currentText().strip()
        return self._ports.get(text, text)

    @property
    def _baud_rate(self) -> int:
        return int("".join(filter(str.isdecimal, self.baud.currentText())) or 0)

    def _list_ports(self) -> None:
        ports = {f"{port.device}  {port.description}".strip(): port.device for port in list_ports()}
        if ports != self._ports:
            device, self._ports = self._device, ports
            self.port.clear()
            self.port.addItems(list(ports))
            if device:
                self.port.setCurrentText(next((text for text in ports if ports[text] == device), device))

    def _refresh(self) -> None:
        self._ticks += 1
        if self._ticks % 10 == 0 and not self._watch:
            self._list_ports()
        if not self._watch:
            return
        glimpse = self._watch.glimpse
        if glimpse.problem:
            self._say(glimpse.problem, "danger")
        elif not glimpse.fields or math.isnan(glimpse.rate_hz):
            self._say("Listening…", "muted")
        else:
            dropped = f" Lines that were no sample: {glimpse.dropped_lines:,}." * bool(glimpse.dropped_lines)
            self._say(f"About {glimpse.rate_hz:g} samples a second.{dropped}", "good")
            self._show_fields(glimpse.fields)

    def _show_fields(self, fields: list[Field]) -> None:
        if [(field.key, field.name) for field in fields] != self._shown:
            self._shown = [(field.key, field.name) for field in fields]
            self.table.setRowCount(len(fields))
            for row, field in enumerate(fields):
                self._fill_row(row, field)
        for row, field in enumerate(fields):
            self._set_text(row, 1, f"{field.values[-1]:.{min(field.decimals, 9)}f}")

    def _fill_row(self, row: int, field: Field) -> None:
        self._set_text(row, 0, field.key)
        use = QComboBox()
        use.addItems(list(_USE_NAMES.values()))
        use.setCurrentText(_USE_NAMES[Use(self._uses.get(field.key, field.use))])
        use.currentIndexChanged.connect(lambda index: self._uses.update({field.key: list(_USE_NAMES)[index].value}))
        name = QLineEdit(self._names.get(field.key, ""), placeholderText=field.name, maxLength=28)
        name.textEdited.connect(lambda text: self._names.update({field.key: text.strip()}))
        self.table.setCellWidget(row, 2, use)
        self.table.setCellWidget(row, 3, name)

    def _set_text(self, row: int, column: int, text: str) -> None:
        item = QTableWidgetItem(text)
        item.setFlags(Qt.ItemFlag.ItemIsEnabled)
        self.table.setItem(row, column, item)

    def _say(self, text: str, tone: str) -> None:
        set_message(self.message, text, tone)
