"""The bottom panel: a result's plot and table, the plot along a line, and the log."""

from collections.abc import Callable
from typing import Any

from PySide6.QtCore import Signal
from PySide6.QtWidgets import (
    QPlainTextEdit,
    QTabWidget,
    QWidget,
)

from svem_gui.document.results import Result
from svem_gui.gui.controls.chart import Chart
from svem_gui.gui.controls.table_view import TableView
from svem_gui.gui.core.session import Session
from svem_gui.gui.view.picture import chosen_frame
from svem_gui.studies import charts, table


class Plots(QTabWidget):
    wanted = Signal(bool)  # whether there is a plot to show

    def __init__(self, session: Session) -> None:
        super().__init__()
        self._session = session
        self._shown: Any = None
        self._is_open = False
        self.chart, self.table, self.profile = Chart(), TableView(), Chart()
        self.history = Chart()
        self.chart.clicked.connect(self._choose_mode)
        self.log = QPlainTextEdit(readOnly=True, maximumBlockCount=2000)
        self.log.setPlaceholderText("Notices and errors are kept here.")
        self.setDocumentMode(True)
        tabs = {"Plot": self.chart, "Table": self.table, "Along the line": self.profile}
        tabs["In time"] = self.history
        for title, widget in (tabs | {"Log": self.log}).items():
            self.setTabVisible(self.addTab(widget, title), widget is self.log)
        session.told.connect(self._note)

    @property
    def has_plot(self) -> bool:
        return any(map(self.isTabVisible, range(self.count() - 1)))

    def show_result(self, result: Result | None) -> None:
        view = self._session.view
        is_spectrum = result is not None and result.chart is table.Chart.SPECTRUM
        shown = (result, view.frame if is_spectrum else 0, view.units, view.quantities)
        if shown == self._shown:
            return
        self._shown = shown
        plot = result and result.plot(view.units, view.quantities, chosen_frame(result, view))
        if plot:
            self.chart.plot(*plot)
        else:
            self.chart.content = None
        tables = [] if result is None or is_spectrum else result.tables(view.units, view.quantities)
        self.table.show_tables(tables)
        self._offer(self.table, bool(tables))
        # A heat result's numbers matter more than the plot of its refinement.
        self._offer(self.chart, bool(plot), in_front=not (result and "powers" in result.facts))
        # Only another result closes the panel, so that the model stays put while points are picked.
        if self._is_open and not self.has_plot:
            self._is_open = False
            self.wanted.emit(False)

    def show_profile(self, data: tuple[Any, ...] | None) -> None:
        self._show_curves(self.profile, charts.plot_profile, data)

    def show_history(self, data: tuple[Any, ...] | None) -> None:
        self._show_curves(self.history, charts.plot_histories, data)

    def _show_curves(
        self, chart: Chart, draw: Callable[..., None], data: tuple[Any, ...] | None
    ) -> None:
        if data is None:
            chart.content = None
        else:
            chart.plot(draw, *data)
        self._offer(chart, data is not None)

    def make_room(self) -> None:
        """Open now, so that the model does not move under the pointer while points are picked."""
        self._is_open = True
        self.wanted.emit(True)

    def _offer(self, tab: QWidget, present: bool, *, in_front: bool = True) -> None:
        if self.isTabVisible(self.indexOf(tab)) != present:
            self.setTabVisible(self.indexOf(tab), present)
            if present and in_front:
                self.setCurrentWidget(tab)
                self.make_room()

    def _choose_mode(self, along: float) -> None:
        result = self._session.result
        if result is not None and result.chart is table.Chart.SPECTRUM:
            self._session.look(frame=max(0, min(round(along), len(result.stops) - 1)))

    def _note(self, message: str, is_error: bool) -> None:
        if message:
            self.log.appendPlainText(f"{'Error' if is_error else 'Note'}: {message}")
