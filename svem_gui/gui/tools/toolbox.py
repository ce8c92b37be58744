"""Passing the view's events to the tool in use; what it does not take moves the camera."""

from pathlib import Path
from typing import Any

import numpy as np
from PySide6.QtCore import QEvent, QObject, Qt, Signal

from svem_gui.gui.core.session import Session
from svem_gui.gui.view.layers import Marks
from svem_gui.gui.view.scene import Scene

_CLICK_SLACK = 4
_TYPE = QEvent.Type
_LEFT, _RIGHT = Qt.MouseButton.LeftButton, Qt.MouseButton.RightButton


class Tool:
    """Positions are logical pixels. The base class does nothing."""

    prompt = ""

    def wants(self, position: np.ndarray) -> bool:
        """Whether the pointer there is for this tool, and not for selecting."""
        return True

    def hover(self, position: np.ndarray) -> None:
        """The pointer moves with no button down."""

    def click(self, position: np.ndarray) -> None:
        """The left button went down and up in one place."""

    def double_click(self, position: np.ndarray) -> None:
        """The second click of two."""
        self.click(position)

    def grab(self, position: np.ndarray) -> bool:
        """Whether the tool takes the drag that starts here away from the camera."""
        return False

    def drag(self, position: np.ndarray) -> None:
        """The pointer moves after a `grab`."""

    def drop(self) -> None:
        """The drag ends."""

    def stop(self) -> None:
        """The tool is put away."""


class Toolbox(QObject):
    changed = Signal()
    escaped = Signal()
    dropped = Signal(list)
    menu_wanted = Signal(object)  # at this position

    def __init__(self, session: Session, scene: Scene, *, mute_keys: bool) -> None:
        super().__init__(session)
        self.session, self.scene, self._mute_keys = session, scene, mute_keys
        self.glow = Marks(scene.viewport, 3)  # whatever is under the pointer
        self.tool: Tool | None = None
        self.resting = self._hovering = Tool()
        self._pressed: np.ndarray | None = None
        self._is_double = False
        self._holder: Tool | None = None  # the tool that has taken the drag
        self.modifiers = Qt.KeyboardModifier.NoModifier  # the keys held at the latest press
        scene.viewport.widget.installEventFilter(self)

    def use(self, tool: Tool | None) -> None:
        earlier, self.tool, self._holder = self.tool, tool, None
        if earlier is not None and earlier is not tool:
            earlier.stop()
        self._unlight()
        self.scene.overlay.put(prompt=f"{tool.prompt}  (Esc to stop)" if tool else "")
        self.changed.emit()

    def escape(self) -> None:
        if self.tool is None:
            self.session.select(())
        self.use(None)
        self.escaped.emit()

    def _unlight(self) -> None:
        self.glow.clear()
        self.scene.overlay.put(readout=None, ring=None, band=None)

    def eventFilter(self, watched: QObject, event: Any) -> bool:
        kind = event.type()
        if kind in (_TYPE.MouseButtonPress, _TYPE.MouseButtonDblClick):
            return self._press(event)
        if kind == _TYPE.MouseMove:
            return self._move(event)
        if kind == _TYPE.MouseButtonRelease:
            return self._release(event)
        if kind in (_TYPE.DragEnter, _TYPE.DragMove, _TYPE.Drop):
            return self.take_files(event)
        if kind == _TYPE.KeyPress and event.key() == Qt.Key.Key_Escape and self.tool:
            self.escape()
            return True
        if kind == _TYPE.Leave:
            self._unlight()
        elif kind == _TYPE.Resize:
            self.scene.overlay.resize(event.size())
        # VTK's own keys would quit, or change how things look behind the document's back.
        return self._mute_keys and kind == _TYPE.KeyPress and event.text().isalnum()

    def take_files(self, event: Any) -> bool:
        files = [Path(url.toLocalFile()) for url in event.mimeData().urls() if url.isLocalFile()]
        event.setAccepted(bool(files))
        if files and event.type() == _TYPE.Drop:
            self.dropped.emit(files)
        return True

    def _tool_at(self, position: np.ndarray) -> Tool:
        tool = self.tool
        return tool if tool and not self.session.busy and tool.wants(position) else self.resting

    def _press(self, event: Any) -> bool:
        if event.button() not in (_LEFT, _RIGHT) or self.session.busy:
            return False
        position = self._pressed = _position(event)
        self.modifiers, self._is_double = event.modifiers(), event.type() != _TYPE.MouseButtonPress
        if event.button() == _LEFT and (tool := self._tool_at(position)).grab(position):
            self._holder = tool
        return self._holder is not None

    def _move(self, event: Any) -> bool:
        position = _position(event)
        if self._holder is not None:
            self._holder.drag(position)
        elif event.buttons() == Qt.MouseButton.NoButton:
            tool = self._tool_at(position)
            if tool is not self._hovering:
                self._hovering = tool
                self._unlight()
            tool.hover(position)
        elif self._pressed is not None and np.abs(position - self._pressed).max() > _CLICK_SLACK:
            self._pressed = None
            self._unlight()
        return self._holder is not None

    def _release(self, event: Any) -> bool:
        if event.button() not in (_LEFT, _RIGHT):
            return False
        pressed, holder, self._pressed, self._holder = self._pressed, self._holder, None, None
        if holder is not None:
            holder.drop()
        elif pressed is not None and event.button() == _RIGHT:
            self._unlight()
            self.menu_wanted.emit(pressed)
        elif pressed is not None:
            tool = self._tool_at(pressed)
            (tool.double_click if self._is_double else tool.click)(pressed)
        return holder is not None

    def close(self) -> None:
        self.scene.viewport.widget.removeEventFilter(self)


def _position(event: Any) -> np.ndarray:
    return np.array([event.position().x(), event.position().y()])
