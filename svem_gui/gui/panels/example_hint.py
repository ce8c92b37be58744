"""What to look at in the example that is open."""

from PySide6.QtWidgets import QFrame

from svem_gui.document.examples import EXAMPLES
from svem_gui.gui.controls.widgets import button, column, icon_button, label, row
from svem_gui.gui.core.session import RESULTS, Session
from svem_gui.gui.storage.files import Files


class ExampleHint(QFrame):
    def __init__(self, session: Session, files: Files) -> None:
        super().__init__()
        self._session, self._files = session, files
        self.setObjectName("hint")
        self.text = label()
        self.again = button(
            "Do It Step by Step", "Go back to the start of this example", self._again
        )
        dismiss = icon_button("remove", "Dismiss", self._dismiss)
        column(row(self.text, dismiss), self.again, parent=self, margin=6)
        session.changed.connect(self._refresh)

    def _refresh(self) -> None:
        example = EXAMPLES.get(self._files.example)
        is_shown = example is not None and self._session.view.step == RESULTS
        self.setVisible(is_shown and not self._session.document.modified)
        if example is not None:
            self.text.setText(example.look_at)
            self.again.setVisible(example.starts_at_paste)

    def _again(self) -> None:
        self._files.open_example(self._files.example, solved=False)

    def _dismiss(self) -> None:
        self._files.example = ""
        self.hide()
