"""The tick that fits a smooth surface to the vertices, and what that fit keeps."""

from functools import partial
from typing import Any

import numpy as np
from PySide6.QtWidgets import QCheckBox, QWidget

from svem_gui.gui.controls import theme
from svem_gui.gui.controls.widgets import Number, column, label, require, row, show_text
from svem_gui.gui.tools.toolbox import Toolbox
from svem_gui.gui.view.layers import Marks
from svem_gui.mesh import topology
from svem_gui.mesh.curved.shape import FITTED, Shape
from svem_gui.mesh.level_set import with_surface
from svem_gui.mesh.polymesh import CREASE_DEGREES, SMOOTH, PolyMesh
from svem_gui.mesh.repair import without_repeated_corners

_CREASE, _CORNER, _FLAT = "#5b21b6", "#f59e0b", "#ffffff"
_COLOURS = {
    "Crease": _CREASE,
    "Corner": _CORNER,
    "Flat face": _FLAT,
    "Face left as it is": theme.ERROR,
}


class Smoothing(QWidget):
    def __init__(self, box: Toolbox) -> None:
        super().__init__()
        self._box, self._session = box, box.session
        self._marks, self._fitter = Marks(box.scene.viewport, 1.2), box.session.new_worker()
        self._shown: Any = None
        self.tick, self.shows = (
            QCheckBox("Smooth surface"),
            QCheckBox("Show creases and flat faces"),
        )
        self.tick.setProperty(
            "tip", "Orders above 1 and refining follow a surface fitted to the vertices"
        )
        self.angle, self.summary = Number(CREASE_DEGREES, least=1), label(quiet=True)
        self.angle.setMaximum(89)
        self.angle.setKeyboardTracking(False)
        self.angle.setAccessibleName("Crease angle")
        self.angle.setToolTip("Edges and corners that turn by more degrees than this stay sharp")
        caption = label("Crease angle in degrees")
        caption.setWordWrap(False)
        self._settings = QWidget()
        column(row(caption, self.angle), self.shows, parent=self._settings)
        column(self.tick, self._settings, self.summary, parent=self)
        self.tick.clicked.connect(self._apply)
        self.angle.valueChanged.connect(self._apply)
        self.shows.clicked.connect(lambda: self.refresh(self._session.state.mesh))

    def refresh(self, mesh: PolyMesh | None) -> None:
        """With None, it takes down what it has put in the view."""
        if (mesh, self.shows.isChecked()) == self._shown:
            return
        self._shown = mesh, self.shows.isChecked()
        self._fitter.cancel()
        self._marks.clear()
        self._box.scene.overlay.put(more_legend={})
        show_text(self.summary, "")
        if mesh is None:
            return
        bare = [part for part in mesh.parts if not part.formula]
        angles = [part.crease for part in bare if part.crease]
        require(self.tick, "" if bare else "Every part has an exact surface already")
        self.tick.setChecked(bool(angles) and len(angles) == len(bare))
        self._settings.setVisible(bool(angles))
        if angles:
            self.angle.blockSignals(True)
            self.angle.setValue(angles[0])
            self.angle.blockSignals(False)
        if angles and self.shows.isChecked():
            show_text(self.summary, "Fitting…")
            self._fitter.submit(lambda: Shape(without_repeated_corners(mesh)), self._show)

    def _apply(self) -> None:
        is_on = self.tick.isChecked() or self.sender() is self.angle
        surface = f"{SMOOTH} {self.angle.value():f}" if is_on else None
        names = (part.name for part in self._session.state.surface.parts if not part.formula)
        self.shows.setChecked(is_on)
        change = partial(with_surface, surface=dict.fromkeys(names, surface))
        self._session.edit_mesh("Smooth the surface", change)

    def _show(self, shape: Shape, _: list[str]) -> None:
        mesh = shape.mesh
        found = [
            shape.creases,
            shape.corners,
            np.flatnonzero(shape.flat),
            np.flatnonzero(shape.unfitted),
        ]
        creases, corners, flat, unfitted = found
        self._marks.lines(
            "creases", mesh.points[topology.edges(mesh).vertices[creases]], _CREASE, 5
        )
        self._marks.dots("corners", mesh.points[corners], _CORNER, 12)
        self._marks.faces("flat", mesh, flat, _FLAT, 0.7)
        self._marks.faces("unfitted", mesh, unfitted, theme.ERROR)
        legend = dict(item for item, ids in zip(_COLOURS.items(), found, strict=True) if len(ids))
        self._box.scene.overlay.put(more_legend=legend)
        text = f"Faces: {(shape.kinds == FITTED).sum():,} curved, {len(flat):,} flat"
        if len(unfitted):
            text += f", {len(unfitted):,} left alone because the vertices are too few or too noisy"
        show_text(self.summary, text + ".")
