"""The notice that a mesh is not joined where it seems to be, with the offer to paste first."""

from PySide6.QtWidgets import QWidget

from svem_gui.document.mesh_edits import paste_all
from svem_gui.gui.controls.widgets import button, column, require
from svem_gui.gui.core.session import Session
from svem_gui.gui.panels.messages import Banner


class JoinNotice(QWidget):
    def __init__(self, session: Session) -> None:
        super().__init__()
        self._session, self.banner = session, Banner()
        self.paste = button("Paste and Solve", "Make all seams and welds, then solve", self._paste)
        column(self.banner, self.paste, parent=self)
        self.hide()

    def show_notice(self, text: str, *, joinable: bool) -> None:
        session = self._session
        self.banner.show_message(text)
        self.paste.setVisible(joinable)
        require(self.paste, f"Wait for this: {session.task}" if session.busy else "")
        self.setVisible(bool(text))

    def _paste(self) -> None:
        self._session.long_edit("Paste", paste_all, self._session.solve)
