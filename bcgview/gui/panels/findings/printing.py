"""The report's pages on a printer."""

from __future__ import annotations

from typing import TYPE_CHECKING

from PySide6.QtCore import QMarginsF, QRect, Qt
from PySide6.QtGui import QImage, QPainter
from PySide6.QtPrintSupport import QPrintDialog, QPrinter
from PySide6.QtWidgets import QWidget

from bcgview.core.errors import Cancelled, UserError
from bcgview.core.progress import Progress

if TYPE_CHECKING:
    from bcgview.report.pdf.document import Pictures

_DPI = 300


def page_image(pictures: Pictures, index: int, dpi: float) -> QImage:
    rgba = pictures.rgba(index, dpi)
    image = QImage(rgba.data, rgba.shape[1], rgba.shape[0], QImage.Format.Format_RGBA8888)
    return image.convertToFormat(QImage.Format.Format_RGB32)


def choose_printer(parent: QWidget, name: str, page_count: int) -> QPrinter:
    """Raises Cancelled."""
    printer = QPrinter(QPrinter.PrinterMode.HighResolution)
    printer.setDocName(name)
    printer.setColorMode(QPrinter.ColorMode.Color)
    dialog = QPrintDialog(printer, parent)
    dialog.setMinMax(1, page_count)
    is_accepted = dialog.exec()
    dialog.deleteLater()
    if not is_accepted:
        raise Cancelled
    return printer


def print_pages(printer: QPrinter, pictures: Pictures, progress: Progress) -> int:
    """Gives the number of sheets. The pages have margins of their own, and shrink only to fit smaller paper."""
    printer.setFullPage(True)
    printer.setPageMargins(QMarginsF())
    indices = _chosen_pages(printer, len(pictures))
    painter = QPainter()
    if not painter.begin(printer):
        raise UserError("The printer could not be reached. Check that it is on, or save a PDF and print that.")
    try:
        for count, index in enumerate(indices):
            progress(count / len(indices))
            if count and not printer.newPage():
                raise UserError("The printer stopped taking pages. Check it, or save a PDF and print that.")
            image, paper = page_image(pictures, index, _DPI), painter.viewport()
            size = image.size().scaled(paper.size(), Qt.AspectRatioMode.KeepAspectRatio)
            painter.drawImage(QRect((paper.width() - size.width()) // 2, 0, size.width(), size.height()), image)
    except (Cancelled, UserError):
        printer.abort()
        raise
    finally:
        painter.end()
    if printer.printerState() == QPrinter.PrinterState.Error:
        raise UserError("The printer reported an error. Check it, or save a PDF and print that.")
    return len(indices)


def _chosen_pages(printer: QPrinter, page_count: int) -> list[int]:
    ranges = printer.pageRanges()
    indices = [index for index in range(page_count) if ranges.isEmpty() or ranges.contains(index + 1)]
    if not indices:
        raise UserError(f"The report has pages 1 to {page_count}. Choose among those.")
    if printer.pageOrder() == QPrinter.PageOrder.LastPageFirst:
        indices.reverse()
    return indices * (1 if printer.supportsMultipleCopies() else printer.copyCount())
