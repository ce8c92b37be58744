"""Telling the user: a banner for the latest message, and the status bar."""

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QFrame, QHBoxLayout, QProgressBar, QSizePolicy, QWidget

from svem_gui.document.results import Result
from svem_gui.gui.controls.widgets import button, icon_button, label, row
from svem_gui.gui.core.session import RESULTS, Session

_LONGEST = 420


def _beside(result: Result) -> list[str]:
    offers = (*result.exchange_notices, *result.coarse_notices, *result.point_notices)
    return [result.notice[0], *offers]


class Banner(QFrame):
    def __init__(self, *, closable: bool = False) -> None:
        super().__init__()
        self.text = label()
        self.text.setTextInteractionFlags(Qt.TextInteractionFlag.TextSelectableByMouse)
        self.text.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Preferred)
        policy = self.text.sizePolicy()
        policy.setHeightForWidth(True)
        self.text.setSizePolicy(policy)
        layout = QHBoxLayout(self)
        layout.setContentsMargins(8, 6, 4, 6)
        layout.addWidget(self.text, 1)
        if closable:
            layout.addWidget(
                icon_button("remove", "Dismiss", self.hide), 0, Qt.AlignmentFlag.AlignTop
            )

    def show_message(self, message: str, is_error: bool = False) -> None:
        self.setObjectName("error" if is_error else "notice")
        self.style().unpolish(self)
        self.style().polish(self)
        cut = message if len(message) <= _LONGEST else f"{message[:_LONGEST]}… (see the log)"
        # A long path has no spaces to wrap at.
        self.text.setText(cut.replace("/", "/\u200b").replace("\\", "\\\u200b"))


class Messages(Banner):
    """All that the latest piece of work had to say."""

    def __init__(self, session: Session) -> None:
        super().__init__(closable=True)
        self._session = session
        self.shown: list[str] = []
        self._about = session.state
        session.told.connect(self._add)
        session.changed.connect(self._withdraw)

    def _withdraw(self) -> None:
        """An error ends with any change of the mesh or the problem, and a notice with an undo."""
        state, is_error = self._session.state, self.objectName() == "error"
        is_undone = state is not self._about and self._session.document.redo_label is not None
        if is_undone or (is_error and not state.has_inputs_of(self._about)):
            self.hide()

    def _add(self, message: str, is_error: bool) -> None:
        result = self._session.result
        if message and result is not None and message in _beside(result):
            return  # it has a lasting place beside the result
        earlier = [] if is_error or self.isHidden() or self.objectName() == "error" else self.shown
        if message.partition(" ")[0].isalpha():  # and so no file's name
            message = message[0].upper() + message[1:]
        self._about = self._session.state
        self.shown = list(dict.fromkeys([*earlier, message])) if message else []
        self.show_message("\n\n".join(self.shown), is_error)
        self.setVisible(bool(message))


class Status(QWidget):
    def __init__(self, session: Session) -> None:
        super().__init__()
        self._session = session
        self.counts, self.stage, self.progress = label(), label(), QProgressBar()
        self.counts.setWordWrap(False)
        self.counts.setSizePolicy(QSizePolicy.Policy.Expanding, QSizePolicy.Policy.Preferred)
        self.stage.setWordWrap(False)
        self.progress.setTextVisible(False)
        self.progress.setFixedSize(180, 10)
        self.cancel = button("Cancel", "Stop this work (Esc)", session.worker.cancel)
        self._work = row(self.stage, self.progress, self.cancel)
        row(self.counts, self._work, parent=self)
        # The view must not change its size each time that work starts.
        self.setMinimumHeight(self.cancel.sizeHint().height())
        session.changed.connect(self._refresh)
        session.worker.progressed.connect(self._show_progress)

    def _refresh(self) -> None:
        session, mesh = self._session, self._session.state.mesh
        if session.view.step == RESULTS and session.result is not None:
            mesh = session.result.mesh
        counts = "No mesh"
        if mesh is not None:
            numbers = {"part": len(mesh.parts), "seam": len(session.state.seams)}
            named = [f"{n:,} {word}{'s' * (n > 1)}" for word, n in numbers.items() if n]
            counts = "  ·  ".join(
                [f"{mesh.n_points:,} vertices", f"{mesh.n_faces:,} faces", *named]
            )
        self.counts.setText(f" {counts}")
        if session.busy and self._work.isHidden():
            self._show_progress(session.task, None)
        self._work.setVisible(session.busy)

    def _show_progress(self, stage: str, fraction: float | None) -> None:
        self.stage.setText(f"{stage}…")
        self.progress.setRange(0, 0 if fraction is None else 100)
        self.progress.setValue(round(100 * (fraction or 0)))
