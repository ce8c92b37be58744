"""Small widgets. Text given to them is never taken as markup."""

import html
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any

from PySide6.QtCore import QLocale, Qt
from PySide6.QtGui import QPalette, QValidator, QWheelEvent
from PySide6.QtWidgets import (
    QComboBox,
    QDoubleSpinBox,
    QFormLayout,
    QHBoxLayout,
    QLabel,
    QPushButton,
    QSizePolicy,
    QSpinBox,
    QToolButton,
    QVBoxLayout,
    QWidget,
)

from svem_gui.gui.controls.theme import icon

_TITLE_LETTERS = 25  # a longer title of a fact takes several lines


def label(text: str = "", *, quiet: bool = False, bold: bool = False) -> QLabel:
    widget = QLabel()
    widget.setTextFormat(Qt.TextFormat.PlainText)
    widget.setWordWrap(True)
    widget.setText(text)
    if quiet:
        widget.setForegroundRole(QPalette.ColorRole.PlaceholderText)
    if bold:
        font = widget.font()
        font.setBold(True)
        widget.setFont(font)
    return widget


def show_text(widget: QLabel, text: str) -> None:
    widget.setText(text)
    widget.setVisible(bool(text))


def as_tip(text: str) -> str:
    return f"<qt>{html.escape(text)}</qt>" if text else ""


def as_caption(text: str) -> str:
    """For a menu or a button, where & would mark a shortcut."""
    return text.replace("&", "&&").replace("\t", " ")


def button(text: str, tip: str, on_click: Callable[[], Any], picture: str = "") -> QPushButton:
    widget = QPushButton(text)
    widget.setProperty("tip", tip)
    widget.setToolTip(as_tip(tip))
    widget.clicked.connect(lambda: on_click())
    if picture:
        widget.setIcon(icon(picture))
    return widget


def icon_button(picture: str, tip: str, on_click: Callable[[], Any]) -> QToolButton:
    widget = QToolButton()
    widget.setIcon(icon(picture))
    widget.setAutoRaise(True)
    widget.setToolTip(as_tip(tip))
    widget.setAccessibleName(tip)
    widget.clicked.connect(lambda: on_click())
    return widget


def require(widget: Any, missing: str) -> None:
    """Disable a button or action while something is missing, and say what in its tooltip."""
    widget.setEnabled(not missing)
    widget.setToolTip(as_tip(missing or widget.property("tip") or ""))


def column(*widgets: QWidget, parent: QWidget | None = None, margin: int = 0) -> QWidget:
    holder = QWidget() if parent is None else parent
    layout = QVBoxLayout(holder)
    layout.setContentsMargins(*[margin] * 4)
    for widget in widgets:
        layout.addWidget(widget)
    return holder


def row(*widgets: QWidget, parent: QWidget | None = None) -> QWidget:
    holder = QWidget() if parent is None else parent
    layout = QHBoxLayout(holder)
    layout.setContentsMargins(0, 0, 0, 0)
    for widget in widgets:
        layout.addWidget(widget)
    return holder


class Form(QWidget):
    def __init__(self, rows: Iterable[tuple[str, QWidget]] = ()) -> None:
        super().__init__()
        self.rows = QFormLayout(self)
        self.rows.setContentsMargins(0, 0, 0, 0)
        self.rows.setFieldGrowthPolicy(QFormLayout.FieldGrowthPolicy.AllNonFixedFieldsGrow)
        for title, widget in rows:
            self.add(title, widget)

    def add(self, title: str, widget: QWidget) -> None:
        if title:
            self.rows.addRow(title, widget)
            (widget.focusProxy() or widget).setAccessibleName(title)
        else:
            self.rows.addRow(widget)

    def show_row(self, widget: QWidget, shown: bool) -> None:
        self.rows.setRowVisible(widget, shown)


class Fold(QWidget):
    """Rare options, under a heading that opens them."""

    def __init__(self, title: str, *widgets: QWidget) -> None:
        super().__init__()
        self._title, self.heading = title, QToolButton()
        self.heading.setObjectName("fold")
        self.heading.setText(title)
        self.heading.setCheckable(True)
        self.heading.setToolButtonStyle(Qt.ToolButtonStyle.ToolButtonTextBesideIcon)
        self.heading.setSizePolicy(QSizePolicy.Policy.Expanding, QSizePolicy.Policy.Fixed)
        self.heading.toggled.connect(self._open)
        self._body = column(*widgets)
        column(self.heading, self._body, parent=self)
        self._open(False)

    @property
    def is_open(self) -> bool:
        return self.heading.isChecked()

    def show_count(self, count: int, title: str = "") -> None:
        """Say in the heading that it holds something."""
        self._title = title or self._title
        self.heading.setText(f"{self._title} ({count})" if count else self._title)

    def _open(self, is_open: bool) -> None:
        self.heading.setIcon(icon("unfolded" if is_open else "folded"))
        self._body.setVisible(is_open)


class _StillUnderWheel:
    """Scrolling a panel must not change the value that passes under the pointer."""

    def wheelEvent(self, event: QWheelEvent) -> None:
        event.ignore()


class Choice(_StillUnderWheel, QComboBox):
    def __init__(self, options: Mapping[Any, str] | Sequence[str] = ()) -> None:
        super().__init__()
        self.setSizeAdjustPolicy(QComboBox.SizeAdjustPolicy.AdjustToMinimumContentsLengthWithIcon)
        self.setMinimumContentsLength(7)
        self._options: dict[Any, str] = {}
        self.offer(options)

    def offer(self, options: Mapping[Any, str] | Sequence[str]) -> None:
        titled = dict(options) if isinstance(options, Mapping) else {o: o for o in options}
        if titled != self._options:
            chosen, self._options = self.value(), titled
            self.blockSignals(True)
            self.clear()
            self.addItems(list(titled.values()))
            self.setValue(chosen)
            self.blockSignals(False)

    def value(self) -> Any:
        return list(self._options)[self.currentIndex()] if self.count() else None

    def setValue(self, value: Any) -> None:
        if value in self._options:
            self.setCurrentIndex(list(self._options).index(value))


class Count(_StillUnderWheel, QSpinBox):
    def __init__(self, least: int, most: int, value: int = 0) -> None:
        super().__init__()
        self.setRange(least, most)
        self.setValue(value)


class Number(_StillUnderWheel, QDoubleSpinBox):
    """A number of any size, as 0.25, 0,25 or 1e-6."""

    def __init__(self, value: float = 0.0, least: float = -1e100) -> None:
        super().__init__()
        self.setLocale(QLocale.c())
        self.setDecimals(120)
        self.setRange(least, 1e100)
        self.setButtonSymbols(QDoubleSpinBox.ButtonSymbols.NoButtons)
        self.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Fixed)
        self.setMinimumWidth(56)
        self.setValue(value)

    def textFromValue(self, value: float) -> str:
        return f"{value:.12g}"

    def valueFromText(self, text: str) -> float:
        if text and text == self.specialValueText():
            return self.minimum()
        return float(text.replace(",", ".").replace("−", "-"))

    def validate(self, text: str, position: int) -> Any:
        try:
            fits = self.minimum() <= self.valueFromText(text) <= self.maximum()
        except ValueError:
            fits = False
        state = QValidator.State.Acceptable if fits else QValidator.State.Intermediate
        return state, text, position

    def fixup(self, text: str) -> str:
        return text


class Triple(QWidget):
    def __init__(self, *values: float) -> None:
        super().__init__()
        self.numbers = [Number(value) for value in values]
        for axis, number in zip("xyz", self.numbers, strict=True):
            number.setToolTip(axis)
            number.setAccessibleName(axis)
        row(*self.numbers, parent=self)

    def value(self) -> list[float]:
        return [number.value() for number in self.numbers]

    def setValue(self, values: Iterable[float]) -> None:
        for number, value in zip(self.numbers, values, strict=True):
            number.setValue(value)


class Facts(Form):
    """Titles and values that can be selected and copied."""

    def __init__(self) -> None:
        super().__init__()
        self.rows.setVerticalSpacing(2)
        self.shown: list[tuple[str, str]] = []

    def show_rows(self, rows: list[tuple[str, str]]) -> None:
        if rows != self.shown:
            self.shown = rows
            while self.rows.rowCount():
                self.rows.removeRow(0)
            for title, text in rows:
                name, value = label(title, quiet=True), label(text)
                name.setWordWrap(len(title) > _TITLE_LETTERS)
                if name.wordWrap():  # or it would leave the values no room
                    name.setFixedWidth(_TITLE_LETTERS * self.fontMetrics().horizontalAdvance("x"))
                value.setTextInteractionFlags(Qt.TextInteractionFlag.TextSelectableByMouse)
                self.rows.addRow(name, value)
