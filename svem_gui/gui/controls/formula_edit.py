"""A field for a formula, which marks a fault as it is typed."""

from collections.abc import Callable
from typing import Any

from PySide6.QtWidgets import QLineEdit, QWidget

from svem_gui.errors import SvemError
from svem_gui.expressions import parse
from svem_gui.gui.controls.widgets import as_tip, column, label, show_text


class FormulaEdit(QWidget):
    """`check` raises an SvemError for text that will not do. With `if_empty`, none is needed.

    `note` may give a remark on text that will do.
    """

    def __init__(
        self,
        check: Callable[[str], Any] = parse,
        *,
        if_empty: str = "",
        tip: str = "",
        note: Callable[[str], str] = lambda _: "",
    ) -> None:
        super().__init__()
        self._check, self._describe, self.fault = check, note, ""
        self.note = label(quiet=True)
        self.line, self._message = QLineEdit(), label()
        self.line.setPlaceholderText(if_empty)
        self.line.setToolTip(as_tip(tip))
        self._message.setObjectName("fault")
        column(self.line, self._message, self.note, parent=self)
        self._message.hide()
        self.note.hide()
        self.setFocusProxy(self.line)
        self.line.textChanged.connect(self._recheck)

    def value(self) -> str:
        return self.line.text()

    def setValue(self, text: str) -> None:
        if text != self.value():
            self.line.setText(text)
            self.line.setCursorPosition(0)
        self._recheck()

    def _recheck(self) -> None:
        fault = ""
        try:
            if self.value().strip() or not self.line.placeholderText():
                self._check(self.value())
        except SvemError as error:
            fault = str(error)
        show_text(self.note, "" if fault else self._describe(self.value()))
        if fault != self.fault:
            self.fault = fault
            show_text(self._message, fault[:1].upper() + fault[1:])
            self.line.setProperty("wrong", bool(fault))
            self.line.style().polish(self.line)
