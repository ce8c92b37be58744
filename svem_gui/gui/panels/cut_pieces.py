"""Choosing a piece that a weld has cut off, and deleting it."""

from functools import partial

import numpy as np
from PySide6.QtWidgets import QWidget

from svem_gui.gui.controls import theme
from svem_gui.gui.controls.widgets import Choice, button, column, label, require, row
from svem_gui.gui.panels.page import ToolButton
from svem_gui.gui.tools.pickers import Picker
from svem_gui.gui.tools.toolbox import Toolbox
from svem_gui.gui.view.layers import Marks
from svem_gui.mesh.pieces import Piece, cut_pieces, without_pieces
from svem_gui.mesh.polymesh import PolyMesh


class CutPieces(QWidget):
    def __init__(self, box: Toolbox) -> None:
        super().__init__()
        self._box, self._marks = box, Marks(box.scene.viewport, 1.5)
        self._finder = box.session.new_worker()
        self._mesh: PolyMesh | None = None
        self._pieces: tuple[Piece, ...] = ()
        self.choice = Choice()
        self.choice.setAccessibleName("Piece")
        self.choice.activated.connect(self._show)
        self.choice.highlighted.connect(lambda index: self._mark(index - 1))
        self.pick = ToolButton(box, "Pick Piece", "Pick a piece in the view", self._picker)
        self.delete = button("Delete Piece", "Remove its faces from the model", self._delete)
        heading = label("Pieces that joints cut off", bold=True)
        column(heading, self.choice, row(self.pick, self.delete), parent=self)
        self.hide()

    def follow(self, mesh: PolyMesh | None) -> None:
        self._mesh = mesh
        self._finder.cancel()
        self._offer((), [])
        if mesh is not None:
            self._finder.submit(partial(cut_pieces, mesh), self._offer)

    def _offer(self, pieces: tuple[Piece, ...], _: list[str]) -> None:
        self._pieces = pieces
        self.pick.stop()
        titles = {i: f"{piece.part}, area {piece.area:.4g}" for i, piece in enumerate(pieces)}
        self.choice.offer({-1: "None chosen"} | titles)
        self.choice.setValue(-1)
        self.setVisible(bool(pieces))
        self._show()

    def _picker(self) -> Picker:
        return _PiecePicker(self._box, "Click the piece to delete", self._take)

    def _take(self, piece: Piece) -> None:
        self.pick.stop()
        self.choice.setValue(self._pieces.index(piece))
        self._show()

    def _show(self) -> None:
        self._mark(self.choice.value())
        require(self.delete, "Choose a piece first" if self.choice.value() < 0 else "")

    def _mark(self, index: int) -> None:
        self._marks.clear()
        if index >= 0 and self._mesh is not None:
            self._marks.faces("piece", self._mesh, self._pieces[index].faces, theme.ERROR)

    def _delete(self) -> None:
        chosen = [self._pieces[self.choice.value()]]
        self._box.session.edit_mesh("Delete piece", partial(without_pieces, pieces=chosen))


class _PiecePicker(Picker):
    _lit: Piece | None = None

    def find(self, position: np.ndarray) -> Piece | None:
        spot = self.box.scene.spot_at(position)
        under = (p for p in cut_pieces(self.mesh) if spot is not None and spot.face in p.faces)
        found = next(under, None)
        if found is None:
            self._lit = None
        return found

    def light(self, found: Piece) -> None:
        if found is not self._lit:
            self._lit = found
            self.box.glow.faces("piece", self.mesh, found.faces, theme.HOVER)
