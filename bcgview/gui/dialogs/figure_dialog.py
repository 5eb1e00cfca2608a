"""A figure for a paper: see it at its size, and take the picture, its numbers and its methods."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from functools import cache, partial
from pathlib import Path

from PySide6.QtCore import QMimeData, QSignalBlocker, Qt
from PySide6.QtGui import QImage, QPixmap, QResizeEvent
from PySide6.QtWidgets import QApplication, QComboBox, QDoubleSpinBox, QPlainTextEdit, QPushButton, QWidget

from bcgview.analysis.night import Night
from bcgview.core.errors import Cancelled, UserError
from bcgview.core.progress import Progress
from bcgview.gui.common.form_dialog import FormDialog
from bcgview.gui.common.refresher import Refresher, Work
from bcgview.gui.common.widgets import child, wait_for
from bcgview.gui.plots.picture import ask_where
from bcgview.io.atomic import replacing
from bcgview.io.tables import write_csv
from bcgview.report.figures.methods import methods_paragraph
from bcgview.report.figures.paper import FORMATS, MM_PER_INCH, PaperFigure, Size

Maker = Callable[[], PaperFigure]
"""It runs in the background, and raises UserError where there is nothing to draw."""

_PREVIEW_PX = 1600
_CLIPBOARD_DPI = 300
_NEED_A_FIGURE = ("save", "copy", "save_numbers", "copy_methods")


class FigureDialog(FormDialog):
    def __init__(self, parent: QWidget, night: Night, makers: Mapping[str, Maker], first: str, stem: str) -> None:
        """`stem` begins the names of the files, so that those of two recordings differ."""
        super().__init__(parent, "figure_dialog")
        self._night, self._makers = night, {name: cache(maker) for name, maker in makers.items()}
        self._stem = stem
        self._sizes: dict[str, Size] = {}
        self._shown: PaperFigure | None = None
        self._picture = QPixmap()
        self.choice, self.methods = child(self, QComboBox, "choice"), child(self, QPlainTextEdit, "methods")
        self._fields = [child(self, QDoubleSpinBox, name) for name in ("width_mm", "height_mm", "text_pt")]
        self.choice.addItems(list(makers))
        self.choice.setCurrentText(first)
        self.refresher = Refresher(self, "Drawing the figure", self._prepare, pause_ms=120)
        self.refresher.ready.connect(self._show)
        self.refresher.failed.connect(self._show_nothing)
        self.choice.currentIndexChanged.connect(self._redraw)
        for field in self._fields:
            field.valueChanged.connect(self._resize_figure)
        actions = (self._save, self._copy, self._save_numbers, self._copy_methods)
        self._on_click(**{name: partial(self._attempt, act) for name, act in zip(_NEED_A_FIGURE, actions, strict=True)})
        self._on_click(close=self.reject)
        self.resize(900, 660)
        self._redraw()

    def resizeEvent(self, event: QResizeEvent) -> None:
        super().resizeEvent(event)
        self._fit_picture()

    @property
    def _size(self) -> Size:
        return Size(*(field.value() for field in self._fields))

    def _resize_figure(self) -> None:
        self._sizes[self.choice.currentText()] = self._size
        self._redraw()

    def _redraw(self) -> None:
        self._offer(None)
        self._say("Drawing…", "muted")
        self.refresher.request()

    def _prepare(self) -> Work:
        name = self.choice.currentText()
        chosen = self._sizes.get(name)

        def draw(progress: Progress) -> tuple[PaperFigure, Size, bytes, str]:
            figure = self._makers[name]()
            size = chosen or figure.usual_size
            dpi = _PREVIEW_PX * MM_PER_INCH / max(size.width_mm, size.height_mm)
            return figure, size, figure.rendered(size, "png", dpi), methods_paragraph(self._night, figure.method)

        return draw

    def _show(self, drawn: tuple[PaperFigure, Size, bytes, str]) -> None:
        figure, size, png, methods = drawn
        for field, value in zip(self._fields, (size.width_mm, size.height_mm, size.text_pt), strict=True):
            if value != field.value():
                with QSignalBlocker(field):
                    field.setValue(value)
        self._picture = QPixmap.fromImage(QImage.fromData(png))
        self._fit_picture()
        self.methods.setPlainText(methods)
        self._say("", "muted")
        self._offer(figure)

    def _show_nothing(self, why: str) -> None:
        self._picture = QPixmap()
        self._label("preview").setText(why)
        self.methods.clear()
        self._say("", "muted")

    def _offer(self, figure: PaperFigure | None) -> None:
        self._shown = figure
        for name in _NEED_A_FIGURE:
            child(self, QPushButton, name).setEnabled(figure is not None)

    def _fit_picture(self) -> None:
        if not self._picture.isNull():
            preview, ratio = self._label("preview"), self.devicePixelRatioF()
            fitted = self._picture.scaled(
                preview.size() * ratio, Qt.AspectRatioMode.KeepAspectRatio, Qt.TransformationMode.SmoothTransformation
            )
            fitted.setDevicePixelRatio(ratio)
            preview.setPixmap(fitted)

    def _attempt(self, action: Callable[[PaperFigure], str], *_: object) -> None:
        try:
            if self._shown:
                self._say(action(self._shown), "good")
        except Cancelled:
            self._say("", "muted")
        except UserError as error:
            self._warn(str(error))

    def _save(self, figure: PaperFigure) -> str:
        path, size = self._ask_where("Save the figure", FORMATS), self._size
        content = wait_for(self, "Drawing the figure", lambda _: figure.rendered(size, path.suffix[1:].lower()))
        with replacing(path) as file:
            file.write(content)
        return f"Saved {path}"

    def _save_numbers(self, figure: PaperFigure) -> str:
        path = self._ask_where("Save the figure's numbers", ["csv"])

        def rows(progress: Progress) -> Iterator[Iterable[object]]:
            for index, row in enumerate(figure.rows()):
                if not index % 10_000:
                    progress(index / (index + 200_000))
                yield row

        wait_for(self, "Saving the numbers", lambda progress: write_csv(path, figure.header, rows(progress)))
        return f"Saved {path}"

    def _copy(self, figure: PaperFigure) -> str:
        render = partial(figure.rendered, self._size, dpi=_CLIPBOARD_DPI)
        png, svg = wait_for(self, "Drawing the figure", lambda _: (render("png"), render("svg")))
        content = QMimeData()
        content.setImageData(QImage.fromData(png))
        content.setData("image/svg+xml", svg)
        QApplication.clipboard().setMimeData(content)
        return "The figure is copied."

    def _copy_methods(self, figure: PaperFigure) -> str:
        QApplication.clipboard().setText(self.methods.toPlainText())
        return "The methods are copied."

    def _ask_where(self, title: str, formats: Sequence[str]) -> Path:
        if path := ask_where(self, title, f"{self._stem} {self.choice.currentText().replace(',', '')}", formats):
            return path
        raise Cancelled
