"""What the empty view offers."""

from functools import partial
from typing import Any

from PySide6.QtCore import QEvent, QObject, Qt
from PySide6.QtWidgets import QFrame, QGridLayout, QWidget

from svem_gui.document.examples import EXAMPLES
from svem_gui.gui.controls.widgets import button, column, label, row
from svem_gui.gui.core.session import Session
from svem_gui.gui.storage.files import Files
from svem_gui.gui.storage.recovery import Recovery


class Welcome(QFrame):
    def __init__(self, view: QWidget, session: Session, files: Files, recovery: Recovery) -> None:
        super().__init__(view)
        self._view, self._session, self._recovery = view, session, recovery
        self.setAutoFillBackground(True)
        self.setFrameShape(QFrame.Shape.StyledPanel)
        self.setAttribute(Qt.WidgetAttribute.WA_NoMousePropagation)
        title = label("Paste meshes, and solve on them", bold=True)
        font = title.font()
        font.setPointSizeF(1.45 * font.pointSizeF())
        title.setFont(font)
        self.open = button("Open…", "Open mesh files or a project", files.choose_files)
        self.open.setObjectName("main")
        self.generate = button("Generate…", "Make a shape", files.generate, "generate")
        self.generate.setMinimumHeight(self.open.sizeHint().height() + 8)
        self.recover = button("Recover", "Open the work that was not saved", files.recover)
        self.discard = button("Discard", "Delete the unsaved work", self._discard)
        self._lost = label(bold=True)
        self._offer = column(self._lost, row(self.recover, self.discard))
        grid = QWidget()
        cells = QGridLayout(grid)
        cells.setContentsMargins(0, 0, 0, 0)
        self.examples = {}
        for index, (name, example) in enumerate(EXAMPLES.items()):
            self.examples[name] = button(
                example.title, example.about, partial(files.open_example, name)
            )
            cells.addWidget(self.examples[name], *divmod(index, 2))
        hint = label(
            "Or drop files here: STEP, Abaqus, Nastran, STL, OBJ, VTK and more.", quiet=True
        )
        ways = (row(self.open, self.generate), hint, label("Examples", bold=True), grid)
        column(title, self._offer, *ways, parent=self, margin=20)
        self._hosts_meshes = files.shown_meshes
        view.installEventFilter(self)
        session.changed.connect(self._refresh)

    def _discard(self) -> None:
        self._recovery.discard_newest()
        self._refresh()

    def _refresh(self) -> None:
        state = self._session.state
        self.setVisible(state.mesh is None and not state.results and not self._hosts_meshes())
        if not self.isHidden():
            lost = self._recovery.newest()
            self._offer.setVisible(lost is not None)
            self._lost.setText(
                f"Work from {self._recovery.age(lost)} was not saved." if lost else ""
            )
            self._centre()

    def _centre(self) -> None:
        self.adjustSize()
        self.move(self._view.rect().center() - self.rect().center())

    def eventFilter(self, watched: QObject, event: Any) -> bool:
        if event.type() == QEvent.Type.Resize:
            self._centre()
        return False
