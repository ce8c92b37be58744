"""Keeping a run, comparing two, and choosing what a sweep plots."""

from functools import partial
from typing import Any

from PySide6.QtWidgets import QWidget

from svem_gui.document.comparing import has_field
from svem_gui.document.problem_edits import adopt_mesh, restore_settings
from svem_gui.document.results import Result
from svem_gui.gui.controls.tick_list import Line, TickList
from svem_gui.gui.controls.widgets import Choice, Form, button, column, label, require, row
from svem_gui.gui.core.session import SOLVE, Session
from svem_gui.gui.view.picture import chosen_field


class Runs(QWidget):
    def __init__(self, session: Session) -> None:
        super().__init__()
        self._session = session
        self._listed: Any = None
        self.which, self.other = Choice(), Choice()
        self.which.activated.connect(lambda: session.look(result=self.which.value(), limits=()))
        self.other.activated.connect(lambda: session.look(compared=self.other.value(), limits=()))
        self.keep = button("Keep", "Set this run aside, to compare it with later ones", self._keep)
        self.restore = button("Restore", "Go back to the problem of this run", self._restore)
        self.way = Choice({False: "Side by side", True: "Difference"})
        self.way.setAccessibleName("Way to compare")
        self.way.activated.connect(lambda: session.look(as_difference=self.way.value(), limits=()))
        self._comparing = row(self.other, self.way)
        chosen = row(self.which, self.keep, self.restore)
        layout: Any = chosen.layout()
        layout.setStretch(0, 1)
        self._form = Form([("Result", chosen), ("Compare", self._comparing)])
        self.quantities = TickList("Quantities", most_rows=5)
        self.quantities.ticked.connect(self._choose_quantities)
        self._sweep = column(label("Quantities to plot", bold=True), self.quantities)
        self.adopt = button(
            "Use This Mesh as the Model", "Other studies then run on it", self._adopt
        )
        column(self._form, self.adopt, self._sweep, parent=self)

    def refresh(self, result: Result) -> None:
        session, view = self._session, self._session.view
        results, field = session.state.results, chosen_field(result, view)
        self.which.offer({r.key: r.name for r in results} | {result.key: result.name})
        self.which.setValue(result.key)
        others = {r.key: r.name for r in results if r.key != result.key and has_field(r, field)}
        self.other.offer({"": "With nothing"} | others)
        self.other.setValue(view.compared if view.compared in others else "")
        self._form.show_row(self._comparing, bool(others))
        self.way.setValue(view.as_difference)
        self.way.setVisible(view.compared in others)
        self.keep.setVisible(not result.kept)
        self.restore.setVisible(bool(result.kept))
        waiting = f"Wait for this: {session.task}" if session.busy else ""
        require(self.keep, waiting)
        is_current = result.setup == session.state.setup
        require(self.restore, waiting or ("The problem is still this run's" if is_current else ""))
        self.adopt.setVisible(result.adapted is not None)
        if result.adapted is not None:
            is_stale = result.is_stale(session.state.mesh, result.setup)
            require(self.adopt, waiting or ("The model has changed since" if is_stale else ""))
        self._sweep.setVisible(result.is_sweep)
        if result.is_sweep and result.table is not self._listed:
            self._listed, names = result.table, list(result.table)[1:]
            ticks = map(names.index, result.chosen_quantities(view.quantities))
            self.quantities.offer([Line(name.removesuffix(" (K)")) for name in names], set(ticks))

    def _keep(self) -> None:
        self._session.keep(self.which.value())

    def _adopt(self) -> None:
        assert self._session.result is not None
        self._session.long_edit("Adopt the mesh", partial(adopt_mesh, result=self._session.result))

    def _restore(self) -> None:
        session = self._session
        assert session.result is not None
        change = partial(restore_settings, result=session.result)
        session.long_edit("Restore a problem", change, lambda: session.look(step=SOLVE))

    def _choose_quantities(self) -> None:
        names = list(self._listed)[1:]
        self._session.look(quantities=tuple(names[i] for i in sorted(self.quantities.ticks)))
