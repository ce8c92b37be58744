"""What the four steps have in common."""

from collections.abc import Callable
from typing import Any

from PySide6.QtCore import Qt, QTimer
from PySide6.QtWidgets import (
    QApplication,
    QFrame,
    QLineEdit,
    QPushButton,
    QScrollArea,
    QVBoxLayout,
    QWidget,
)

from svem_gui.gui.controls.widgets import button, column, require
from svem_gui.gui.tools.toolbox import Tool, Toolbox

NO_MESH = "Open or generate a mesh first"


class Page(QWidget):
    """Controls that scroll, above one main button that stays in sight."""

    edits = True  # whether its controls change the document, and so wait for long work

    def __init__(self, box: Toolbox, step: int) -> None:
        super().__init__()
        self.box, self.session, self.step = box, box.session, step
        self._body, self._scroll = column(margin=8), QScrollArea()
        self._scroll.setWidget(self._body)
        self._scroll.setWidgetResizable(True)
        self._scroll.setFrameShape(QFrame.Shape.NoFrame)
        self._scroll.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        self._action: Callable[[], Any] = lambda: None
        self.main = button("", "", lambda: self._action())
        self.main.setObjectName("main")
        self._foot = column(self.main, margin=8)
        column(self._scroll, self._foot, parent=self)
        self._active = False
        self._wanted: QWidget | None = None
        self._to_focus = QTimer(self, singleShot=True, interval=30)
        self._to_focus.timeout.connect(self._scroll_to_focus)
        application: Any = QApplication.instance()
        application.focusChanged.connect(self.reveal)
        self.session.changed.connect(self.update_page)

    def scroll_to(self, widget: QWidget) -> None:
        self._wanted = widget
        self._to_focus.start()

    def reveal(self, _: QWidget | None, focused: QWidget | None) -> None:
        """Scroll to a field that gets the keyboard, once its form has been laid out."""
        if isinstance(focused, QLineEdit) and self._body.isAncestorOf(focused):
            self._to_focus.start()

    def _scroll_to_focus(self) -> None:
        focused, self._wanted = self._wanted or self._body.focusWidget(), None
        if focused is not None:
            self._scroll.ensureWidgetVisible(focused, 0, 60)

    def fill(self, *widgets: QWidget, grows: QWidget | None = None) -> None:
        layout = self._body.layout()
        assert isinstance(layout, QVBoxLayout)
        for widget in widgets:
            layout.addWidget(widget, 100 if widget is grows else 0)
        layout.addStretch(1)

    def pin(self, widget: QWidget) -> None:
        """Put it above the main button, where it is in sight however the controls are scrolled."""
        layout: Any = self._foot.layout()
        layout.insertWidget(0, widget)

    def offer(self, text: str, tip: str, action: Callable[[], Any], missing: str = "") -> None:
        """Set what the main button does."""
        self._action = action
        self.main.setText(text)
        self.main.setProperty("tip", tip)
        require(self.main, f"Wait for this: {self.session.task}" if self.session.busy else missing)

    def update_page(self) -> None:
        was_active, self._active = self._active, self.session.view.step == self.step
        if self._active:
            self._body.setEnabled(not (self.edits and self.session.busy))
            self.refresh()
        elif was_active:
            self.leave()

    def refresh(self) -> None:
        raise NotImplementedError

    def leave(self) -> None:
        """Take down whatever the step put in the view."""


class ToolButton(QPushButton):
    """It stays pressed while its tool is in use. `make` gives none if it has done the job."""

    def __init__(self, box: Toolbox, text: str, tip: str, make: Callable[[], Tool | None]) -> None:
        super().__init__(text)
        self._box, self._make = box, make
        self._tool: Tool | None = None
        self.setCheckable(True)
        self.setProperty("tip", tip)
        require(self, "")
        self.clicked.connect(self._toggle)
        box.changed.connect(self._follow)

    def start(self, tool: Tool | None = None) -> None:
        self._tool = tool or self._make()
        self._box.use(self._tool)

    def stop(self) -> None:
        if self._tool is not None:
            self._box.use(None)

    def _toggle(self) -> None:
        (self.start if self._tool is None else self.stop)()

    def _follow(self) -> None:
        if self._box.tool is not self._tool:
            self._tool = None
        self.setChecked(self._tool is not None)
