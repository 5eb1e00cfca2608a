"""The page that shows a study."""

from __future__ import annotations

from collections.abc import Callable

from PySide6.QtWidgets import QHBoxLayout, QMenu, QPushButton, QTabWidget, QVBoxLayout, QWidget

from bcgview.gui.common.notice import NoticeBar
from bcgview.gui.common.widgets import plain_label
from bcgview.gui.study.context import StudyContext
from bcgview.gui.study.extras import ACTIONS, TABS
from bcgview.study.study import Study


class StudyPage(QWidget):
    def __init__(self, study: Study, rater: Callable[[], str]) -> None:
        super().__init__()
        self.context = context = StudyContext(study, rater, self)
        self.notices, self.tabs, self.menu = NoticeBar(), QTabWidget(documentMode=True), QMenu(self)
        context.said.connect(self.notices.add)
        more = QPushButton("More")
        more.setMenu(self.menu)
        for title, work in ACTIONS.items():
            self.menu.addAction(title, lambda work=work: context.attempt(lambda: work(context)))
        self.tabs.addTab(QWidget(), "Recordings")
        for title, make in TABS.items():
            self.tabs.addTab(make(context), title)
        head = QHBoxLayout()
        head.addWidget(plain_label(study.folder.name, "title"), 1)
        head.addWidget(more)
        layout = QVBoxLayout(self)
        layout.addLayout(head)
        layout.addWidget(self.notices)
        layout.addWidget(self.tabs, 1)
