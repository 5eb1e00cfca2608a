"""The report's pages as they will be printed."""

from __future__ import annotations

from collections.abc import Callable

from PySide6.QtCore import Qt, QTimer, Signal
from PySide6.QtGui import QImage, QPalette, QPixmap
from PySide6.QtWidgets import QLabel, QScrollArea, QVBoxLayout, QWidget

from bcgview.core.progress import Progress
from bcgview.gui.common.tasks import Task
from bcgview.gui.common.widgets import plain_label
from bcgview.gui.panels.findings.printing import page_image
from bcgview.report.pdf.details import Report

_DPI = 88
_PAGE_WIDTH_PX = round(210 / 25.4 * _DPI)
_MARGIN_PX = 12
_TYPING_PAUSE_MS = 500


class ReportPreview(QScrollArea):
    """`report` gives what the report would now be made of."""

    remarked = Signal(str)
    _drawn = Signal(int, int, QImage)

    def __init__(self, report: Callable[[], Report]) -> None:
        super().__init__()
        self._report = report
        self.pages: list[QLabel] = []
        self._message = plain_label("Making the report…", wrap=True)
        sheets = QWidget()
        self._column = QVBoxLayout(sheets)
        self._column.setContentsMargins(*[_MARGIN_PX] * 4)
        self._column.setSpacing(_MARGIN_PX)
        self._column.addWidget(self._message, alignment=Qt.AlignmentFlag.AlignCenter)
        self.setWidget(sheets)
        self.setWidgetResizable(True)
        self.setBackgroundRole(QPalette.ColorRole.Mid)
        self.setAccessibleName("The report's pages")
        self._task: Task | None = None
        self._pause = QTimer(self, singleShot=True, interval=_TYPING_PAUSE_MS)
        self._pause.timeout.connect(self.refresh)
        self._drawn.connect(self._show_page, Qt.ConnectionType.QueuedConnection)

    @property
    def is_up_to_date(self) -> bool:
        return not (self._pause.isActive() or (self._task and self._task.is_running))

    @property
    def wanted_width_px(self) -> int:
        return _PAGE_WIDTH_PX + 2 * _MARGIN_PX + self.verticalScrollBar().sizeHint().width() + 2 * self.frameWidth()

    def refresh_soon(self) -> None:
        self.stop()
        self._pause.start()

    def stop(self) -> None:
        self._pause.stop()
        if self._task:
            self._task.cancel()

    def refresh(self) -> None:
        """Page by page, so that the first is seen at once."""
        report, dpi = self._report(), _DPI * self.devicePixelRatioF()

        def work(progress: Progress) -> list[str]:
            from bcgview.report.pdf.document import Pictures

            pictures = Pictures(report, progress)
            for index in range(len(pictures)):
                image = page_image(pictures, index, dpi)
                progress(index / len(pictures))
                self._drawn.emit(index, len(pictures), image)
            return pictures.remarks

        self.stop()
        self._task = Task(work, self, "Making the report")
        self._task.succeeded.connect(self._pass_on)
        self._task.failed.connect(self._message.setText)
        self._task.failed.connect(self.remarked)
        self._task.start()

    def _show_page(self, index: int, count: int, image: QImage) -> None:
        self._message.hide()
        while len(self.pages) > count:
            self.pages.pop().deleteLater()
        while len(self.pages) <= index:
            self.pages.append(QLabel())
            self._column.addWidget(self.pages[-1], alignment=Qt.AlignmentFlag.AlignHCenter)
        image.setDevicePixelRatio(self.devicePixelRatioF())
        self.pages[index].setPixmap(QPixmap.fromImage(image))

    def _pass_on(self, remarks: list[str]) -> None:
        if remarks:
            self.remarked.emit(" ".join(remarks))
