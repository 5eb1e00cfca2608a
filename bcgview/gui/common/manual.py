"""The window of the manual."""

from __future__ import annotations

from pathlib import Path

from PySide6.QtCore import QPoint, QRect, QSize, Qt, QUrl
from PySide6.QtGui import QDesktopServices, QImage, QKeySequence, QResizeEvent, QShortcut, QTextDocument
from PySide6.QtWidgets import (
    QDialog,
    QGridLayout,
    QLineEdit,
    QListWidget,
    QListWidgetItem,
    QPushButton,
    QTextBrowser,
    QTextEdit,
    QWidget,
)

from bcgview.gui.common.manual_text import (
    PARTS,
    STYLE,
    Section,
    heading_anchor,
    page_html,
    page_path,
    read_sections,
    search,
)
from bcgview.gui.common.theme import themes, translucent
from bcgview.gui.common.widgets import plain_label
from bcgview.paths import bundled_dir

_MARGIN_PX = 22
_PICTURE = QTextDocument.ResourceType.ImageResource.value


class _Browser(QTextBrowser):
    def __init__(self) -> None:
        super().__init__()
        self.setOpenLinks(False)
        self.setVerticalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOn)
        self.document().setDocumentMargin(_MARGIN_PX)

    def loadResource(self, kind: int, name: QUrl | str) -> object:
        if kind == _PICTURE:
            return self._fitted_picture(name)
        self.document().setDefaultStyleSheet(STYLE.substitute(vars(themes.current)))
        return page_html(Path(QUrl(name).toLocalFile()))

    def resizeEvent(self, event: QResizeEvent) -> None:
        document = self.document()
        for each in document.allFormats():
            if each.isImageFormat():
                name = document.baseUrl().resolved(QUrl(each.toImageFormat().name()))
                document.addResource(_PICTURE, name, self._fitted_picture(name))
        super().resizeEvent(event)

    def highlight(self, words: list[str]) -> None:
        marks = []
        for word in words:
            cursor = self.document().find(word)
            while not cursor.isNull():
                marks.append(QTextEdit.ExtraSelection())
                marks[-1].cursor = cursor
                marks[-1].format.setBackground(translucent(themes.current.warning, 0.35))
                cursor = self.document().find(word, cursor)
        self.setExtraSelections(marks)

    def _fitted_picture(self, name: QUrl | str) -> QImage:
        """Qt would draw it at its full size, or shrink it coarsely."""
        picture, ratio = QImage(str(bundled_dir("docs") / "images" / QUrl(name).fileName())), self.devicePixelRatioF()
        width_px = min(picture.width(), self.viewport().width() - 2 * _MARGIN_PX - 2)
        picture = picture.scaledToWidth(round(ratio * width_px), Qt.TransformationMode.SmoothTransformation)
        picture.setDevicePixelRatio(ratio)
        return picture


class Manual(QDialog):
    """The list holds the pages or, while there is something to search for, the sections that have it."""

    def __init__(self, parent: QWidget) -> None:
        super().__init__(parent, Qt.WindowType.Window)
        self.setWindowTitle("Manual – BCGView")
        self._sections = list(read_sections())
        self._listed: dict[int, Section] = {}
        """By row. The other rows are the parts' headings."""
        self.search = QLineEdit(placeholderText="Search the manual", clearButtonEnabled=True)
        self.outcome = plain_label(tone="warning", wrap=True)
        self.contents = QListWidget()
        self.contents.setSpacing(2)
        self.contents.setWordWrap(True)
        self.contents.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        self.back = QPushButton("Back", autoDefault=False)
        self.back.setEnabled(False)
        self.browser = _Browser()
        layout = QGridLayout(self)
        for row, widget in enumerate((self.search, self.outcome, self.contents, self.back)):
            widget.setFixedWidth(30 * self.fontMetrics().averageCharWidth())
            layout.addWidget(widget, row, 0)
        layout.addWidget(self.browser, 0, 1, 4, 1)
        layout.setRowStretch(2, 1)
        place = QRect(QPoint(), QSize(1100, 860).boundedTo(self.screen().availableSize() * 0.9))
        place.moveCenter(self.screen().availableGeometry().center())
        self.setGeometry(place)
        self._connect()
        self._list()
        self.browser.setFocus()

    def show_page(self, name: str) -> None:
        self.show()
        self.search.clear()
        self._follow(QUrl.fromLocalFile(page_path(name)))
        self.raise_()
        self.activateWindow()

    def _connect(self) -> None:
        self.contents.currentRowChanged.connect(self._show_row)
        self.browser.anchorClicked.connect(self._follow)
        self.browser.sourceChanged.connect(self._mark_place)
        self.browser.backwardAvailable.connect(self.back.setEnabled)
        self.back.clicked.connect(self.browser.backward)
        self.search.textChanged.connect(self._list)
        self.search.returnPressed.connect(self._show_next)
        QShortcut(QKeySequence.StandardKey.Find, self).activated.connect(self.search.setFocus)
        QShortcut(QKeySequence.StandardKey.Back, self).activated.connect(self.browser.backward)
        themes.changed.connect(self.browser.reload)

    @property
    def _words(self) -> list[str]:
        return self.search.text().lower().split()

    def _list(self) -> None:
        self.contents.setCurrentRow(-1)
        self.contents.clear()
        self._listed = {}
        if self._words:
            for section in search(self._sections, self._words):
                self._add(section)
        else:
            for part, pages in PARTS.items():
                self._add_heading(part)
                for page in pages:
                    self._add(next(each for each in self._sections if each.page == page))
        self.outcome.setText("No section has all of these words.")
        self.outcome.setVisible(not self._listed)
        self._mark_place(self.browser.source())

    def _add(self, section: Section) -> None:
        self._listed[self.contents.count()] = section
        self.contents.addItem(" ▸ ".join(dict.fromkeys((section.title, section.heading))))

    def _add_heading(self, text: str) -> None:
        heading, font = QListWidgetItem(text.upper(), self.contents), self.contents.font()
        font.setBold(True)
        heading.setFont(font)
        heading.setFlags(Qt.ItemFlag.NoItemFlags)

    def _show_next(self) -> None:
        if self._listed:
            later = (row for row in self._listed if row > self.contents.currentRow())
            self.contents.setCurrentRow(next(later, min(self._listed)))

    def _show_row(self, row: int) -> None:
        if row in self._listed:
            url = QUrl.fromLocalFile(page_path(self._listed[row].page))
            url.setFragment(heading_anchor(self._listed[row].heading))
            self._follow(url)

    def _follow(self, link: QUrl) -> None:
        url = self.browser.source().resolved(link)
        if url.isLocalFile() and url.path().endswith(".md"):
            self.browser.setSource(url, QTextDocument.ResourceType.HtmlResource)
        else:
            QDesktopServices.openUrl(url)

    def _mark_place(self, url: QUrl) -> None:
        self.browser.highlight([word for word in self._words if len(word) > 1])
        if not self._words:
            page = url.fileName().removesuffix(".md")
            self.contents.blockSignals(True)
            self.contents.setCurrentRow(next((row for row, each in self._listed.items() if each.page == page), -1))
            self.contents.blockSignals(False)


def show_manual(window: QWidget, page: str) -> Manual:
    manual = window.findChild(Manual) or Manual(window)
    manual.show_page(page)
    return manual
