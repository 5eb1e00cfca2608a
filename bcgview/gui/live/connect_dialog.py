"""Choosing a source of live signals, and connecting to it."""

from __future__ import annotations

import os
from dataclasses import replace
from pathlib import Path

from PySide6.QtCore import Qt
from PySide6.QtWidgets import (
    QCheckBox,
    QComboBox,
    QDialog,
    QDialogButtonBox,
    QDoubleSpinBox,
    QFileDialog,
    QLabel,
    QLineEdit,
    QPushButton,
    QSpinBox,
    QTabWidget,
    QWidget,
)

from bcgview.acquire.chips import COUNTS_PER_G, RATES
from bcgview.acquire.destination import recording_folder, remember_folder
from bcgview.acquire.session import Session
from bcgview.acquire.settings import KINDS, RigSettings
from bcgview.acquire.spi_bus import why_no_spi
from bcgview.core.errors import Cancelled, UserError
from bcgview.gui.common.manual import show_manual
from bcgview.gui.common.widgets import child, load_form, set_message, wait_for
from bcgview.gui.live.page import LivePage
from bcgview.gui.live.serial_page import SerialPage


def connect_rig(parent: QWidget | None, replay_folder: Path) -> LivePage | None:
    """The live view of the rig that the user chooses, or None."""
    dialog = ConnectDialog(parent, replay_folder)
    dialog.exec()
    dialog.deleteLater()
    return LivePage(dialog.session, dialog.folder) if dialog.session else None


class ConnectDialog(QDialog):
    def __init__(self, parent: QWidget | None, replay_folder: Path) -> None:
        super().__init__(parent)
        load_form("connect_dialog", self)
        self.session: Session | None = None
        self.folder = recording_folder()
        self._replay_folder = replay_folder
        self._no_spi = why_no_spi()
        self._folder_field = child(self, QLineEdit, "folder")
        self._folder_field.setText(str(self.folder))
        settings = self._remembered = RigSettings.load()
        self.tabs = child(self, QTabWidget, "sources")
        self.problem = child(self, QLabel, "problem")
        self.serial = SerialPage(self, settings)
        self._chip, self._range = child(self, QComboBox, "chip"), child(self, QComboBox, "range")
        self._rate, self._device = child(self, QComboBox, "spiRate"), child(self, QLineEdit, "spiDevice")
        self._has_ecg = child(self, QCheckBox, "hasEcg")
        self._adc_device, self._adc_input = child(self, QLineEdit, "adcDevice"), child(self, QSpinBox, "adcInput")
        self.file, self._file_rate = child(self, QLineEdit, "file"), child(self, QDoubleSpinBox, "fileRate")
        self._loop = child(self, QCheckBox, "loop")
        self._show_spi(settings)
        self.file.setText(settings.replay_path)
        self._file_rate.setValue(settings.replay_fs)
        self._loop.setChecked(settings.loop)
        child(self, QPushButton, "browse").clicked.connect(self._browse)
        child(self, QPushButton, "browseFolder").clicked.connect(self._browse_folder)
        buttons = child(self, QDialogButtonBox, "buttons")
        self.connect_button = buttons.addButton("Connect", QDialogButtonBox.ButtonRole.AcceptRole)
        self.connect_button.setDefault(True)
        buttons.accepted.connect(self._connect)
        buttons.rejected.connect(self.reject)
        buttons.helpRequested.connect(lambda: show_manual(self, "rig"))
        self.tabs.setCurrentIndex(KINDS.index(settings.kind if settings.kind in KINDS else "simulated"))
        self.tabs.currentChanged.connect(self._tab_changed)
        self.finished.connect(lambda: self.serial.set_shown(False))
        self._tab_changed()

    def settings(self) -> RigSettings:
        return replace(
            self.serial.applied_to(self._remembered),
            kind=KINDS[self.tabs.currentIndex()],
            chip=self._chip.currentText(),
            range_g=self._range.currentData(),
            spi_rate_hz=self._rate.currentData(),
            spi_device=self._device.text().strip(),
            adc_device=self._adc_device.text().strip() if self._has_ecg.isChecked() else "",
            adc_input=self._adc_input.value(),
            replay_path=self.file.text().strip(),
            replay_fs=self._file_rate.value(),
            loop=self._loop.isChecked(),
        )

    def _show_spi(self, settings: RigSettings) -> None:
        self._chip.addItems(list(COUNTS_PER_G))
        self._chip.setCurrentText(settings.chip)
        self._list_ranges()
        self._chip.currentIndexChanged.connect(self._list_ranges)
        self._range.setCurrentIndex(max(self._range.findData(settings.range_g), 0))
        for rate_hz in sorted(RATES):
            self._rate.addItem(f"{rate_hz:g} Hz", rate_hz)
        self._rate.setCurrentText(f"{settings.spi_rate_hz if settings.spi_rate_hz in RATES else 250:g} Hz")
        self._device.setText(settings.spi_device)
        self._adc_device.setText(settings.adc_device or RigSettings.adc_device)
        self._adc_input.setValue(min(max(settings.adc_input, 0), 7))
        for field in (self._adc_device, self._adc_input):
            self._has_ecg.toggled.connect(field.setEnabled)
        self._has_ecg.setChecked(bool(settings.adc_device))
        if self._no_spi:
            note = child(self, QLabel, "spiNote")
            set_message(note, self._no_spi, "warning")
            tab = child(self, QWidget, "spiTab")
            for part in tab.findChildren(QWidget, options=Qt.FindChildOption.FindDirectChildrenOnly):
                part.setVisible(part is note)

    def _list_ranges(self) -> None:
        self._range.clear()
        for range_g in COUNTS_PER_G[self._chip.currentText()]:
            self._range.addItem(f"±{range_g} g", range_g)

    def _tab_changed(self) -> None:
        self.problem.clear()
        kind = KINDS[self.tabs.currentIndex()]
        self.serial.set_shown(kind == "serial")
        self.connect_button.setEnabled(not (kind == "spi" and self._no_spi))

    def _browse(self) -> None:
        name, _ = QFileDialog.getOpenFileName(self, "Recording to replay", self.file.text() or str(self._replay_folder))
        if name:
            self.file.setText(name)

    def _browse_folder(self) -> None:
        if name := QFileDialog.getExistingDirectory(self, "Folder for recordings", self._folder_field.text()):
            self._folder_field.setText(name)

    def _connect(self) -> None:
        self.problem.clear()
        # Path.expanduser raises on an unknown ~name.
        self.folder = Path(os.path.expanduser(self._folder_field.text().strip()))  # noqa: PTH111
        if not self.folder.is_absolute():
            self.problem.setText("Choose the folder to save recordings in, or type its whole path.")
            self._folder_field.setFocus()
            return
        remember_folder(self.folder)
        self.serial.stop_listening()
        settings = self.settings()
        settings.save()
        session = Session(settings)
        try:
            wait_for(self, "Connecting…", session.connect)
        except (UserError, Cancelled) as error:
            session.close()
            self.problem.setText(str(error))
            return
        self.session = session
        self.accept()
