import pytest
from PySide6.QtCore import Qt, QUrl
from PySide6.QtGui import QColor, QDesktopServices
from PySide6.QtTest import QTest

from bcgview.gui.common.manual import Manual
from bcgview.gui.common.theme import DARK, themes


@pytest.fixture
def manual(app):
    app.press("F1")
    return app.window.findChild(Manual)


def page_of(manual):
    return manual.browser.source().fileName().removesuffix(".md")


def test_f1_opens_the_page_on_what_is_in_view(app, manual):
    assert manual.isVisible()
    assert page_of(manual) == "labelling"
    assert "<kbd>" not in manual.browser.toPlainText()
    manual.close()
    app.press("F3", "F1")
    assert page_of(manual) == "night-review"
    for command, page in (("sleep", "sleep"), ("close", "start")):
        app.window.menus.actions[command].trigger()
        app.window.menus.actions["manual"].trigger()
        assert page_of(manual) == page


def test_a_click_in_the_contents_turns_the_page_unless_it_is_on_a_heading(manual):
    for text in ("Models", "FOR DOCTORS"):
        (item,) = manual.contents.findItems(text, Qt.MatchFlag.MatchExactly)
        manual.contents.scrollToItem(item)
        place = manual.contents.visualItemRect(item).center()
        QTest.mouseClick(manual.contents.viewport(), Qt.MouseButton.LeftButton, pos=place)
        assert "bcgview train" in manual.browser.toPlainText()
    assert "|---" not in manual.browser.toPlainText()


def test_links_stay_in_the_manual_and_reach_their_heading(manual, monkeypatch):
    outside = []
    monkeypatch.setattr(QDesktopServices, "openUrl", outside.append)
    manual.browser.anchorClicked.emit(QUrl("models.md#the-shipped-weights"))
    assert manual.contents.currentItem().text() == "Models"
    assert manual.browser.verticalScrollBar().value() > 500
    manual.browser.anchorClicked.emit(QUrl("../resources/models/auto.md"))
    assert page_of(manual) == "auto"
    assert not outside
    QTest.mouseClick(manual.back, Qt.MouseButton.LeftButton)
    assert page_of(manual) == "models"


def test_search_lists_the_sections_with_all_the_words(manual):
    QTest.keyClicks(manual.search, "Shipped weights")
    QTest.keyClick(manual.search, Qt.Key.Key_Return)
    assert manual.contents.currentItem().text() == "Models ▸ The shipped weights"
    assert manual.browser.verticalScrollBar().value() > 500
    assert {mark.cursor.selectedText().lower() for mark in manual.browser.extraSelections()} == {"shipped", "weights"}
    QTest.keyClicks(manual.search, "zzz")
    assert (manual.contents.count(), manual.outcome.isVisible()) == (0, True)
    manual.search.clear()
    assert manual.contents.currentItem().text() == "Models"


def test_a_picture_grows_and_shrinks_with_the_window(app, manual):
    document = manual.browser.document()
    block = document.findBlock(document.toRawText().index("\N{OBJECT REPLACEMENT CHARACTER}"))

    def fills_the_page():
        manual.browser.grab()
        return 0 < manual.browser.viewport().width() - block.layout().lineAt(0).naturalTextWidth() < 60

    for width_px in (1100, 700):
        manual.resize(width_px, 600)
        app.wait_until(fills_the_page)


def test_pictures_fit_and_the_theme_is_followed(manual, qapp):
    manual.show_page("night-review")
    manual.resize(800, 600)
    themes.apply(DARK)
    qapp.processEvents()
    assert manual.browser.horizontalScrollBar().maximum() == 0
    assert manual.browser.grab().toImage().pixelColor(8, 8) == QColor(DARK.paper)
    assert DARK.accent in manual.browser.toHtml()
