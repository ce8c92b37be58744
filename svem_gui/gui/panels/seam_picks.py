"""Picking the two boundaries of a seam by hand."""

import numpy as np
from PySide6.QtCore import Signal
from PySide6.QtWidgets import QWidget

from svem_gui.errors import SvemError
from svem_gui.gui.controls.widgets import button, column, label, require, row, show_text
from svem_gui.gui.panels.page import ToolButton
from svem_gui.gui.tools.pickers import ChainPicker, RimVertexPicker
from svem_gui.gui.tools.toolbox import Toolbox
from svem_gui.gui.view.layers import Marks
from svem_gui.mesh.chains import Chain, boundary_chains, path_between
from svem_gui.mesh.polymesh import PolyMesh

_COLOURS = ("#7a3ff2", "#00a9c7")


class _BoundaryPicker(ChainPicker):
    """It is on all through the step, so it leaves clicks on other things to the selection."""

    def wants(self, position: np.ndarray) -> bool:
        return self.find(position) is not None


class SeamPicks(QWidget):
    changed = Signal()

    def __init__(self, box: Toolbox) -> None:
        super().__init__()
        self.box, self._marks = box, Marks(box.scene.viewport, 0.8)
        self.chains: list[Chain] = []
        self._mesh: PolyMesh | None = None
        self.whole = ToolButton(box, "Boundary", "Pick a boundary in the view", self._chain_picker)
        self.partial = ToolButton(
            box, "Stretch", "Pick part of a boundary, by its two end points", self._end_picker
        )
        self.clear = button("Clear", "Forget the picked boundaries", self._clear)
        self._summary = label()
        buttons = row(self.whole, self.partial, self.clear)
        column(label("Pick a seam by hand", bold=True), buttons, self._summary, parent=self)
        box.escaped.connect(self._forget)

    @property
    def pair(self) -> tuple[Chain, Chain] | None:
        return (self.chains[0], self.chains[1]) if len(self.chains) == 2 else None

    def follow(self, mesh: PolyMesh | None) -> None:
        """Picks outlast a move, which keeps the numbering, and no other change of the mesh."""
        moved = mesh is not None and self._mesh is not None and mesh.faces is self._mesh.faces
        self._mesh, self.chains = mesh, self.chains if moved else []
        self.whole.stop()
        self.partial.stop()
        can_pick = mesh is not None and bool(boundary_chains(mesh))
        for tool in (self.whole, self.partial):
            require(tool, "" if can_pick else "The surface has no open boundary")
        if can_pick and self.box.tool is None:
            self.whole.start()
        self._show()

    def show_prompt(self, *, can_paste: bool) -> None:
        if self.pair is not None and self.whole.isChecked():
            advice = "Press Paste" if can_paste else "These do not meet. Press Snap Together"
            prompt = f"{advice}, or click a boundary to start again  (Esc to stop)"
            self.box.scene.overlay.put(prompt=prompt)

    def _chain_picker(self) -> ChainPicker:
        prompts = (
            "To choose a seam by hand, click a boundary of one part",
            "Now click the boundary to paste to it, on the other part",
            "Click a boundary to start again",
        )
        picker = _BoundaryPicker(self.box, prompts[len(self.chains)], self._take)
        picker.excluded = self.chains[:1] if len(self.chains) == 1 else ()
        return picker

    def _end_picker(self) -> RimVertexPicker:
        return RimVertexPicker(self.box, "Click where the stretch starts", self._take_start)

    def _take_start(self, start: int) -> None:
        def finish(end: int) -> None:
            try:
                self._take(path_between(picker.mesh, start, end))
            except SvemError as error:
                self.box.session.fail(error)

        picker = RimVertexPicker(self.box, "Now click where it ends", finish)
        picker.beside = start
        self._marks.dots("start", picker.mesh.points[start], _COLOURS[len(self.chains) % 2], 15)
        self.partial.start(picker)

    def _take(self, chain: Chain) -> None:
        self.chains = [*self.chains, chain] if len(self.chains) < 2 else [chain]
        self.whole.start()
        self._show()
        self.changed.emit()

    def _forget(self) -> None:
        if self._mesh is not None:
            self.chains = []
            self._show()
            self.changed.emit()

    def _clear(self) -> None:
        self._forget()
        self.whole.start()

    def _show(self) -> None:
        self._marks.clear()
        lines = []
        for index, chain in enumerate(self.chains):
            segments = self.box.session.state.surface.points[chain.edges]
            self._marks.lines(f"pick {index}", segments, _COLOURS[index], 8)
            where = f" of {chain.part}" if chain.part else ""
            lines.append(f"{('First', 'Second')[index]}: {len(segments):,} edges{where}")
        show_text(self._summary, "\n".join(lines))
        require(self.clear, "" if self.chains else "Nothing is picked")
