"""Menus and a tool bar, built from commands and kept up to date."""

from functools import partial
from typing import Any

from PySide6.QtCore import QObject, Qt
from PySide6.QtGui import QAction, QKeySequence
from PySide6.QtWidgets import QMainWindow, QMenu, QToolBar

from svem_gui.gui.controls.theme import icon
from svem_gui.gui.controls.widgets import as_caption, require
from svem_gui.gui.core import preferences
from svem_gui.gui.core.session import Session
from svem_gui.gui.shell.command import RECENT, Command
from svem_gui.gui.storage.files import Files


class Menus(QObject):
    """In another program's window, all of them go under one menu of ours."""

    def __init__(self, window: QMainWindow, session: Session, files: Files, guest: bool) -> None:
        super().__init__(session)
        self._window, self._session, self._files = window, session, files
        self._prefix = "S&VEM/" if guest else ""
        self._commands: dict[str, Command] = {}
        self.actions: dict[str, QAction] = {}
        self.menus: dict[str, QMenu] = {}
        self.toolbar = QToolBar("svem-gui")
        self.toolbar.setObjectName("svem tools")
        self.toolbar.setMovable(False)
        self.toolbar.setToolButtonStyle(Qt.ToolButtonStyle.ToolButtonTextBesideIcon)
        session.changed.connect(self._refresh)

    def menu(self, path: str) -> QMenu:
        return self._menu(self._prefix + path)

    def _menu(self, path: str) -> QMenu:
        if path not in self.menus:
            above, _, title = path.rpartition("/")
            parent: Any = self._menu(above) if above else self._window.menuBar()
            menu = self.menus[path] = QMenu(title, parent)
            menu.setToolTipsVisible(True)
            menu.aboutToShow.connect(self._refresh)
            parent.addMenu(menu)
        return self.menus[path]

    def fill(self, commands: dict[str, Command]) -> None:
        for name, command in commands.items():
            menu = self.menu(command.menu)
            if command.menu == RECENT:
                menu.aboutToShow.connect(self._list_recent)
                continue
            action = self.actions[name] = QAction(command.text, self)
            self._commands[name] = command
            action.setShortcuts([QKeySequence(keys) for keys in command.keys.split()])
            action.setProperty("tip", command.tip)
            action.triggered.connect(partial(_run, command))
            if command.starts_group:
                menu.addSeparator()
            menu.addAction(action)
            if command.icon:
                action.setIcon(icon(command.icon))
                action.setIconText(command.text.replace("&", "").rstrip("…"))
                self.toolbar.addAction(action)

    def _refresh(self) -> None:
        session = self._session
        for verb in ("undo", "redo"):
            edit = getattr(session.document, f"{verb}_label") or ""
            self.actions[verb].setText(f"&{verb.capitalize()} {edit}".strip())
            self.actions[verb].setProperty("tip", f"{verb.capitalize()}: {edit}")
        for name, command in self._commands.items():
            waiting = f"Wait for this: {session.task}" if session.busy and command.waits else ""
            require(self.actions[name], waiting or command.missing())

    def _list_recent(self) -> None:
        menu = self.menu(RECENT)
        menu.clear()
        for path in preferences.recent_files():
            menu.addAction(
                as_caption(f"{path.name}  ({path.parent})"), partial(self._files.open, [path])
            )
        if menu.isEmpty():
            menu.addAction("None yet").setEnabled(False)

    def remove(self) -> None:
        self._window.removeToolBar(self.toolbar)
        tops = [menu for path, menu in self.menus.items() if "/" not in path]
        for menu in tops:
            self._window.menuBar().removeAction(menu.menuAction())
        for widget in (self.toolbar, *tops):
            widget.setParent(None)
            widget.deleteLater()


def _run(command: Command, _: bool = False) -> None:
    command.run()
