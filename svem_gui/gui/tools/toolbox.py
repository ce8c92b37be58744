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


class Tool:
    """Positions are logical pixels. The base class does nothing."""

    prompt = ""

    def hover(self, position: np.ndarray) -> None:
        """The pointer moves with no button down."""

    def click(self, position: np.ndarray) -> None:
        """The left button went down and up in one place."""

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

    def __init__(self, session: Session, scene: Scene, *, mute_keys: bool) -> None:
        super().__init__(session)
        self.session, self.scene, self._mute_keys = session, scene, mute_keys
        self.glow = Marks(scene.viewport, 3)  # whatever is under the pointer
        self.tool: Tool | None = None
        self.resting = Tool()
        self._pressed: np.ndarray | None = None
        self._grabbed = False
        scene.viewport.widget.installEventFilter(self)

    def use(self, tool: Tool | None) -> None:
        earlier, self.tool, self._grabbed = self.tool, tool, False
        if earlier is not None and earlier is not tool:
            earlier.stop()
        self._unlight()
        self.scene.overlay.put(prompt=f"{tool.prompt}  (Esc to stop)" if tool else "")
        self.changed.emit()

    def escape(self) -> None:
        self.use(None)
        self.escaped.emit()

    def _unlight(self) -> None:
        self.glow.clear()
        self.scene.overlay.put(readout=None, ring=None)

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

    def _press(self, event: Any) -> bool:
        if event.button() != Qt.MouseButton.LeftButton or self.session.busy:
            return False
        self._pressed = _position(event)
        self._grabbed = self.tool is not None and self.tool.grab(self._pressed)
        return self._grabbed

    def _move(self, event: Any) -> bool:
        position = _position(event)
        if self._grabbed and self.tool is not None:
            self.tool.drag(position)
        elif event.buttons() == Qt.MouseButton.NoButton:
            (self.tool if self.tool and not self.session.busy else self.resting).hover(position)
        elif self._pressed is not None and np.abs(position - self._pressed).max() > _CLICK_SLACK:
            self._pressed = None
            self._unlight()
        return self._grabbed

    def _release(self, event: Any) -> bool:
        if event.button() != Qt.MouseButton.LeftButton:
            return False
        pressed, grabbed, self._pressed, self._grabbed = self._pressed, self._grabbed, None, False
        if self.tool is not None and grabbed:
            self.tool.drop()
        elif self.tool is not None and pressed is not None:
            self.tool.click(pressed)
        return grabbed

    def close(self) -> None:
        self.scene.viewport.widget.removeEventFilter(self)


def _position(event: Any) -> np.ndarray:
    return np.array([event.position().x(), event.position().y()])
