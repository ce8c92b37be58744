"""What the offers have in common."""

from collections.abc import Callable
from typing import Any

import numpy as np
from PySide6.QtWidgets import QWidget

from svem_gui.document.results import Result
from svem_gui.document.state import State
from svem_gui.gui.controls import theme
from svem_gui.gui.controls.widgets import button, column, require, row
from svem_gui.gui.panels.messages import Banner
from svem_gui.gui.tools.toolbox import Toolbox
from svem_gui.gui.view.layers import ON_TOP, Marks
from svem_gui.gui.view.revealing import reveal


def finding(notice: str, advised: str) -> str:
    """A notice up to the sentence that has this word of the library's, which is no use here."""
    before, word, _ = notice.rpartition(advised)
    sentences = before.rpartition(". ")[0]
    return f"{sentences}." if word and sentences else notice


class Offer(QWidget):
    """A notice, a button that changes the problem and solves it, and one that shows the place."""

    def __init__(self, box: Toolbox, text: str, tip: str, *fields: QWidget) -> None:
        super().__init__()
        self.session, self._scene, self.banner = box.session, box.scene, Banner()
        self._marks = Marks(box.scene.viewport, ON_TOP)
        self._result: Result | None = None
        self._places = np.empty((0, 3))
        self.accept = button(text, tip, self.take)
        self.reveal = button("Show", "Mark the place in the view", self.show_place)
        buttons = row(self.accept, self.reveal)
        layout: Any = buttons.layout()
        layout.setStretch(0, 1)
        column(self.banner, *fields, buttons, parent=self)
        self.hide()

    def take(self) -> None:
        raise NotImplementedError

    def present(
        self, result: Result, message: str, places: np.ndarray | None = None, *, can_accept: bool
    ) -> None:
        """With no message it is hidden."""
        if result is not self._result:
            self.unmark()
        self._result, self._places = result, np.empty((0, 3)) if places is None else places
        self.banner.show_message(message)
        self.accept.setVisible(can_accept)
        self.reveal.setVisible(len(self._places) > 0)
        require(self.accept, f"Wait for this: {self.session.task}" if self.session.busy else "")
        self.setVisible(bool(message))

    def solve_after(self, label: str, change: Callable[[State], State]) -> None:
        result, before = self._result, self.session.state
        self.session.edit(label, change)
        if result is not None and self.session.state is not before:
            self.session.run_again(result)

    def show_place(self) -> None:
        self._marks.dots("places", self._places, theme.ERROR, 16)
        reveal(self.session, self._scene, self._places)

    def unmark(self) -> None:
        self._result = None
        self._marks.clear()
