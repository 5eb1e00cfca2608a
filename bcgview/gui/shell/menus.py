"""The menus and the toolbar, made from the table of commands."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from functools import partial
from pathlib import Path

from PySide6.QtCore import QObject, QSize, Qt
from PySide6.QtGui import QAction, QKeySequence
from PySide6.QtWidgets import QApplication, QMenu, QSizePolicy, QToolBar, QToolButton

from bcgview.core.beats import BeatType
from bcgview.gui.common.icons import icon
from bcgview.gui.common.theme import themes
from bcgview.gui.editing.display import BCG_BANDS_HZ
from bcgview.gui.shell.commands import MENUS, Command, Scope, Shell
from bcgview.gui.shell.key_guard import OWNS_KEYS, KeyGuard
from bcgview.gui.shell.keys_dialog import key_text
from bcgview.gui.traces.canvas import TraceCanvas

# A command's name, its icon, and the word beside the icon.
_Buttons = list[tuple[str, str, str] | None]
_TOOLS: _Buttons = [
    ("open", "folder-open-outline", ""),
    ("export", "export-variant", ""),
    ("report", "printer-outline", ""),
    None,
    ("undo", "undo", ""),
    ("redo", "redo", ""),
    None,
    ("page-back", "chevron-left", ""),
    ("page-on", "chevron-right", ""),
    ("zoom-out", "magnify-minus-outline", ""),
    ("zoom-in", "magnify-plus-outline", ""),
    ("zoom-all", "arrow-expand-horizontal", ""),
    ("go-to", "clock-outline", ""),
    ("filtered", "sine-wave", "Filter"),
    None,
    ("add", "plus-circle-outline", "Add"),
    ("delete", "close-circle-outline", "Delete"),
    ("snap", "magnet", "Snap"),
    None,
    ("detect-again", "refresh", "Detect again"),
    ("detect", "tune-variant", ""),
]
_ALWAYS_IN_SIGHT: _Buttons = [
    None,
    ("queue", "target", "Next doubt"),
    ("review", "check-bold", "Mark reviewed"),
    None,
    ("panels", "dock-right", "Panel"),
    ("keys", "keyboard-outline", ""),
]
_CONTEXT_MENU = (
    ("add", "delete"),
    tuple(beat_type.label for beat_type in BeatType),
    ("motion-1", "motion-2", "empty-bed", "unreadable", "posture", "rhythm", "note", "strip"),
    ("detect-again", "review"),
)


class Menus(QObject):
    def __init__(self, shell: Shell) -> None:
        super().__init__(window := shell.window)
        self._shell, self._window = shell, window
        self._commands: dict[str, Command] = {}
        self.actions: dict[str, QAction] = {}
        self._recording_menus: list[QMenu] = []
        self._scopes: set[Scope] = set()
        self._scopes_of_menu: dict[QMenu, set[Scope]] = {}
        for title, entries in MENUS.items():
            menu = window.menuBar().addMenu(title)
            menu.aboutToShow.connect(self._name_history)
            self._scopes_of_menu[menu] = {entry.scope for entry in entries if isinstance(entry, Command)}
            for entry in entries:
                if isinstance(entry, Command):
                    menu.addAction(self.actions.get(entry.name) or self._make_action(entry))
                elif entry:
                    self._add_submenu(menu, entry)
                else:
                    menu.addSeparator()
        commands = self._commands.values()
        self._key_guard = KeyGuard(
            self,
            [key for command in commands for key in command.keys],
            [key for command in commands if command.has_trace_keys for key in command.keys],
        )
        self.toolbar = self._make_toolbar("Tools", _TOOLS)
        # A bar of their own that never shrinks, so that a narrow window overflows the other one.
        self.review_bar = self._make_toolbar("Review", _ALWAYS_IN_SIGHT)
        self.review_bar.setSizePolicy(QSizePolicy.Policy.Minimum, QSizePolicy.Policy.Fixed)
        self._draw_icons()
        themes.changed.connect(self._draw_icons)

    def attach(self, canvas: TraceCanvas) -> None:
        canvas.setProperty(OWNS_KEYS, True)
        canvas.addActions([self.actions[name] for name, each in self._commands.items() if each.has_trace_keys])
        menu, picture = canvas.menu, canvas.menu.actions()[0]
        for group in _CONTEXT_MENU:
            menu.insertActions(picture, [self.actions[name] for name in group])
            menu.insertSeparator(picture)
        menu.aboutToShow.connect(lambda: canvas.time_cursor.pin(canvas.time_cursor.time_s))

    def refresh(self) -> None:
        """Runs after every key, so it does no more than it must."""
        window = self._window
        workspace = window.workspace if window.is_open else None
        scopes = {Scope.APP, Scope.STUDY} if self._shell.files.studies.page else {Scope.APP}
        if workspace:
            scopes |= {Scope.RECORDING, Scope.TRACES} if workspace.pages.shows_traces else {Scope.RECORDING}
        if scopes != self._scopes:
            self._scopes = scopes
            for name, command in self._commands.items():
                self.actions[name].setEnabled(command.scope in scopes)
            for menu in self._recording_menus:
                menu.setEnabled(window.is_open)
            for menu, offered in self._scopes_of_menu.items():
                menu.menuAction().setVisible(window.is_open or bool(offered & scopes))
            self.toolbar.setVisible(window.is_open)
            self.review_bar.setVisible(window.is_open)
            self.refresh_history()
        for name, command in self._commands.items():
            if command.is_checked and (workspace or command.scope is Scope.APP):
                self.actions[name].setChecked(command.is_checked(self._shell))

    def refresh_history(self) -> None:
        for name, description in self._next_steps():
            self.actions[name].setEnabled(description is not None)

    def _name_history(self) -> None:
        for name, description in self._next_steps():
            self.actions[name].setText(f"{name.title()}: {_literal(description)}" if description else name.title())

    def _next_steps(self) -> Iterable[tuple[str, str | None]]:
        window = self._window
        steps = window.workspace.document.project.next_undo_and_redo() if window.is_open else (None, None)
        return zip(("undo", "redo"), steps, strict=True)

    def _make_action(self, command: Command) -> QAction:
        action = QAction(command.text, self._window, checkable=command.is_checked is not None)
        action.setShortcuts([QKeySequence(key) for key in command.keys])
        action.setToolTip(command.text.rstrip("…") + "".join(f"  ({key_text(key)})" for key in command.keys[:1]))
        if command.has_trace_keys:
            action.setShortcutContext(Qt.ShortcutContext.WidgetShortcut)
        # A held key must not pass pages as reviewed, or delete one beat after another.
        action.setAutoRepeat(command.name not in ("review", "delete", "add", "mend", "keep"))
        action.triggered.connect(lambda: self._run(command))
        self._commands[command.name], self.actions[command.name] = command, action
        return action

    def _run(self, command: Command) -> None:
        # Qt still gives us the keys typed before a dialog has the focus: the letters of a note would edit beats.
        if not (command.has_trace_keys and QApplication.activeModalWidget()):
            self._window.attempt(partial(command.run, self._shell), gently=command.has_trace_keys)

    def _make_toolbar(self, title: str, buttons: _Buttons) -> QToolBar:
        toolbar = self._window.addToolBar(title)
        toolbar.setMovable(False)
        toolbar.setIconSize(QSize(20, 20))
        toolbar.toggleViewAction().setVisible(False)
        for entry in buttons:
            if entry is None:
                toolbar.addSeparator()
                continue
            name, _, word = entry
            toolbar.addAction(self.actions[name])
            button = toolbar.widgetForAction(self.actions[name])
            if word and isinstance(button, QToolButton):
                self.actions[name].setIconText(word)
                button.setToolButtonStyle(Qt.ToolButtonStyle.ToolButtonTextBesideIcon)
        return toolbar

    def _draw_icons(self) -> None:
        if overflow := self.toolbar.findChild(QToolButton, "qt_toolbar_ext_button"):
            overflow.setIcon(icon("dots-vertical"))
        for name, icon_name, _ in filter(None, _TOOLS + _ALWAYS_IN_SIGHT):
            self.actions[name].setIcon(icon(icon_name, themes.current.good if name == "review" else None))
            self.actions[name].setIconVisibleInMenu(False)

    def _add_submenu(self, parent: QMenu, title: str) -> None:
        menu = parent.addMenu(title)
        entries = {"Open recent": self._recent_files, "Channels": self._channels, "BCG filter": self._bands}[title]
        if title != "Open recent":
            self._recording_menus.append(menu)

        def fill() -> None:
            menu.clear()
            for text, checked, work in entries():
                action = menu.addAction(_literal(text))
                action.setCheckable(checked is not None)
                action.setChecked(bool(checked))
                action.triggered.connect(lambda _checked=False, work=work: self._window.attempt(work))
            if menu.isEmpty():
                menu.addAction("None yet").setEnabled(False)

        menu.aboutToShow.connect(fill)

    def _recent_files(self) -> list[tuple[str, bool | None, Callable[[], object]]]:
        window, files, _ = self._shell
        return [(name, None, partial(files.open, [Path(name)])) for name in window.preferences.recent_files]

    def _channels(self) -> list[tuple[str, bool | None, Callable[[], object]]]:
        display = self._window.workspace.display
        return [(view.channel.name, not view.hidden, partial(display.toggle_hidden, view)) for view in display.views]

    def _bands(self) -> list[tuple[str, bool | None, Callable[[], object]]]:
        display = self._window.workspace.display
        return [
            (f"{band[0]:g} to {band[1]:g} Hz", band == display.bcg_band_hz, partial(display.set_bcg_band, band))
            for band in BCG_BANDS_HZ
        ]


def _literal(text: str) -> str:
    """In a menu, & would underline the next letter."""
    return text.replace("&", "&&")
