"""The manual, read from the app's own copy of `docs`."""

from __future__ import annotations

import re
from pathlib import Path
from string import Template

from markdown_it import MarkdownIt
from PySide6.QtCore import QPoint, QRect, QSize, Qt, QUrl
from PySide6.QtGui import QDesktopServices, QImage, QKeySequence, QResizeEvent, QShortcut, QTextCursor, QTextDocument
from PySide6.QtWidgets import QDialog, QGridLayout, QLineEdit, QListWidget, QTextBrowser, QWidget

from bcgview.gui.theme import themes
from bcgview.gui.widgets import plain_label
from bcgview.paths import bundled_dir

PAGES = (
    "labelling",
    "night-review",
    "detectors",
    "training",
    "plugins",
    "formats",
    "rig",
    "building",
    "architecture",
)
_MARGIN_PX = 22
_PICTURE = QTextDocument.ResourceType.ImageResource.value
_STYLE = Template("""
    a { color: $accent; text-decoration: none; }
    h2 { margin-top: 22px; }
    p, li { line-height: 118%; }
    pre, code { font-family: "DejaVu Sans Mono", Consolas, Menlo, monospace; background-color: $window; }
    kbd { font-weight: 600; background-color: $grid; }
    pre { white-space: pre-wrap; }
    table { border-collapse: collapse; margin-top: 6px; margin-bottom: 6px; }
    th { background-color: $window; text-align: left; }
    th, td { border: 1px solid $border; padding: 4px 8px; }
""")


def heading_anchor(heading: str) -> str:
    """As GitHub names it, so that the same links work there and here."""
    return re.sub(r"[^\w\- ]", "", heading.lower()).replace(" ", "-")


def _as_html(markdown: str) -> str:
    parser = MarkdownIt("commonmark").enable("table")
    tokens = parser.parse(markdown)
    for index, token in enumerate(tokens):
        if token.type == "heading_open":
            token.attrSet("id", heading_anchor(tokens[index + 1].content))
    return parser.renderer.render(tokens, parser.options, {})


class _Browser(QTextBrowser):
    def __init__(self) -> None:
        super().__init__()
        self.setOpenLinks(False)
        self.setVerticalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOn)
        self.document().setDocumentMargin(_MARGIN_PX)

    def loadResource(self, kind: int, name: QUrl | str) -> object:
        if kind == _PICTURE:
            return self._fitted_picture(name)
        self.document().setDefaultStyleSheet(_STYLE.substitute(vars(themes.current)))
        return _as_html(Path(self.source().resolved(name).toLocalFile()).read_text(encoding="utf-8"))

    def resizeEvent(self, event: QResizeEvent) -> None:
        document = self.document()
        for each in document.allFormats():
            if each.isImageFormat():
                name = QUrl(each.toImageFormat().name())
                document.addResource(_PICTURE, name, self._fitted_picture(name))
        super().resizeEvent(event)

    def _fitted_picture(self, name: QUrl | str) -> QImage:
        """Qt would draw it at its full size, or shrink it coarsely."""
        picture, ratio = QImage(str(bundled_dir("docs") / QUrl(name).path())), self.devicePixelRatioF()
        width_px = min(picture.width(), self.viewport().width() - 2 * _MARGIN_PX - 2)
        picture = picture.scaledToWidth(round(ratio * width_px), Qt.TransformationMode.SmoothTransformation)
        picture.setDevicePixelRatio(ratio)
        return picture


class Manual(QDialog):
    def __init__(self, parent: QWidget) -> None:
        super().__init__(parent, Qt.WindowType.Window)
        self.setWindowTitle("Manual – BCGView")
        self._paths = [bundled_dir("docs") / f"{name}.md" for name in PAGES]
        self.search = QLineEdit(placeholderText="Search the manual", clearButtonEnabled=True)
        self.contents = QListWidget()
        self.contents.setSpacing(3)
        self.contents.addItems([path.read_text("utf-8").partition("\n")[0].lstrip("# ") for path in self._paths])
        self.contents.setFixedWidth(self.contents.sizeHintForColumn(0) + 24)
        self.search.setFixedWidth(self.contents.width())
        self.outcome = plain_label(tone="muted")
        self.browser = _Browser()
        layout = QGridLayout(self)
        for row, widget in enumerate((self.search, self.contents, self.outcome)):
            layout.addWidget(widget, row, 0)
        layout.addWidget(self.browser, 0, 1, 3, 1)
        place = QRect(QPoint(), QSize(1100, 860).boundedTo(self.screen().availableSize() * 0.9))
        place.moveCenter(self.screen().availableGeometry().center())
        self.setGeometry(place)
        self.contents.currentRowChanged.connect(self._show_row)
        self.browser.anchorClicked.connect(self._follow)
        self.browser.sourceChanged.connect(self._on_page)
        self.search.returnPressed.connect(self._find_next)
        self.search.textEdited.connect(lambda text: self.outcome.setText("Enter finds the next" if text else ""))
        QShortcut(QKeySequence.StandardKey.Find, self).activated.connect(self.search.setFocus)
        QShortcut(QKeySequence.StandardKey.Back, self).activated.connect(self.browser.backward)
        themes.changed.connect(self.browser.reload)
        self.browser.setFocus()

    def show_page(self, name: str) -> None:
        self.show()
        self._show_row(PAGES.index(name))
        self.raise_()
        self.activateWindow()

    def _show_row(self, row: int) -> None:
        if row >= 0:
            self._follow(QUrl.fromLocalFile(self._paths[row]))

    def _follow(self, link: QUrl) -> None:
        url = self.browser.source().resolved(link)
        if url.isLocalFile() and url.path().endswith(".md"):
            self.browser.setSource(url, QTextDocument.ResourceType.HtmlResource)
        else:
            QDesktopServices.openUrl(url)

    def _on_page(self, url: QUrl) -> None:
        path = Path(url.toLocalFile())
        self.contents.blockSignals(True)
        self.contents.setCurrentRow(self._paths.index(path) if path in self._paths else -1)
        self.contents.blockSignals(False)

    def _find_next(self) -> None:
        """On from the last match, through the following pages and round to this one."""
        text, row = self.search.text().strip(), self.contents.currentRow()
        if not text or self.browser.find(text):
            return
        for step in range(1, len(PAGES) + 1):
            page = QTextDocument()
            page.setHtml(_as_html(self._paths[(row + step) % len(PAGES)].read_text("utf-8")))
            if not page.find(text).isNull():
                self._show_row((row + step) % len(PAGES))
                self.browser.moveCursor(QTextCursor.MoveOperation.Start)
                self.browser.find(text)
                return
        self.outcome.setText("Not found")


def show_manual(window: QWidget, page: str) -> Manual:
    manual = window.findChild(Manual) or Manual(window)
    manual.show_page(page)
    return manual
