"""The right panel: four steps, one at a time."""

from functools import partial

from PySide6.QtWidgets import QSizePolicy, QStackedWidget, QToolButton, QVBoxLayout, QWidget

from svem_gui.gui.controls.widgets import column, row
from svem_gui.gui.core.session import Session
from svem_gui.gui.panels.page import Page

STEP_NAMES = ("Mesh", "Paste", "Solve", "Results")


class Steps(QWidget):
    def __init__(self, session: Session, pages: list[Page]) -> None:
        super().__init__()
        self._session, self._stack = session, QStackedWidget()
        self.tabs = []
        for step, (name, page) in enumerate(zip(STEP_NAMES, pages, strict=True)):
            tab = QToolButton()
            tab.setObjectName("step")
            tab.setText(f"{step + 1}  {name}")
            tab.setToolTip(f"Ctrl+{step + 1}")
            tab.setCheckable(True)
            tab.setAutoExclusive(True)
            tab.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Fixed)
            tab.clicked.connect(partial(self._go, step))
            self.tabs.append(tab)
            self._stack.addWidget(page)
        header = row(*self.tabs)
        column(header, self._stack, parent=self)
        for layout in (header.layout(), self.layout()):
            assert layout is not None
            layout.setSpacing(0)
        self.setMinimumWidth(max(330, 24 * self.fontMetrics().height() - 20))
        session.changed.connect(self._refresh)

    def show_under_header(self, widget: QWidget) -> None:
        layout = self.layout()
        assert isinstance(layout, QVBoxLayout)
        layout.insertWidget(1, widget)

    def _go(self, step: int, _: bool = False) -> None:
        self._session.look(step=step)

    def _refresh(self) -> None:
        self.tabs[self._session.view.step].setChecked(True)
        self._stack.setCurrentIndex(self._session.view.step)
