"""Tables side by side, in a panel that is wide and low. Only the cells in sight are made."""

from typing import Any

from PySide6.QtCore import QAbstractTableModel, Qt
from PySide6.QtGui import QFont
from PySide6.QtWidgets import QTableView

from svem_gui.document.summary import as_text
from svem_gui.document.tables import Table

_TEXT, _FONT = Qt.ItemDataRole.DisplayRole.value, Qt.ItemDataRole.FontRole.value
_ALIGNMENT = Qt.ItemDataRole.TextAlignmentRole.value
_LEFT = Qt.AlignmentFlag.AlignLeft | Qt.AlignmentFlag.AlignVCenter
_RIGHT = Qt.AlignmentFlag.AlignRight | Qt.AlignmentFlag.AlignVCenter
_MEASURED_ROWS = 30


class _Cells(QAbstractTableModel):
    def __init__(self, view: QTableView) -> None:
        super().__init__(view)
        self.columns: list[list[Any]] = []  # each with its heading first
        self._bold = QFont(view.font())
        self._bold.setBold(True)

    def rowCount(self, *_: Any) -> int:
        return max(map(len, self.columns), default=0)

    def columnCount(self, *_: Any) -> int:
        return len(self.columns)

    def data(self, index: Any, role: int = _TEXT) -> Any:
        if role not in (_TEXT, _FONT, _ALIGNMENT):
            return None
        cells, row = self.columns[index.column()], index.row()
        if row >= len(cells):
            return None
        if role == _TEXT:
            return as_text(cells[row])
        if role == _FONT:
            return None if row else self._bold
        return _LEFT if isinstance(cells[1], str) and not cells[1][:1].isdigit() else _RIGHT


class TableView(QTableView):
    def __init__(self) -> None:
        super().__init__()
        self._cells = _Cells(self)
        self.setModel(self._cells)
        for header in (self.horizontalHeader(), self.verticalHeader()):
            header.hide()
            header.setMinimumSectionSize(12)
        self.verticalHeader().setDefaultSectionSize(self.fontMetrics().height() + 6)

    def text(self, row: int, column: int) -> str:
        return self._cells.index(row, column).data() or ""

    def show_tables(self, tables: list[Table]) -> None:
        columns: list[list[Any]] = []
        for table in tables:
            columns += [*map(list, zip(table.header, *table.rows, strict=True)), []]
        self._cells.beginResetModel()
        self._cells.columns = columns[:-1]
        self._cells.endResetModel()
        width = self.fontMetrics().horizontalAdvance
        for number, cells in enumerate(columns[:-1]):
            texts = [*map(as_text, cells[:_MEASURED_ROWS]), *map(as_text, cells[-1:])]
            widths = [1.15 * width(text) for text in texts[:1]] + list(map(width, texts))
            self.setColumnWidth(number, round(max(widths, default=0)) + 12)
