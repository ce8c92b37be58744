"""Refining, cutting, and giving a part its exact surface."""

from functools import partial
from typing import Any

import numpy as np

from svem_gui.document.cad_edits import mesh_again, scale_of
from svem_gui.document.mesh_edits import cut_with_plane
from svem_gui.gui.controls import theme
from svem_gui.gui.controls.formula_edit import FormulaEdit
from svem_gui.gui.controls.widgets import (
    Choice,
    Count,
    Fold,
    Form,
    Number,
    Triple,
    button,
    label,
    require,
    row,
    show_text,
)
from svem_gui.gui.panels.page import ToolButton
from svem_gui.gui.panels.pointing import point_from
from svem_gui.gui.tools.brush import Brush
from svem_gui.gui.tools.toolbox import Toolbox
from svem_gui.gui.view.layers import Marks
from svem_gui.mesh.contours import contours
from svem_gui.mesh.cut import SIDES
from svem_gui.mesh.geometry import bounds, extent
from svem_gui.mesh.level_set import level_formula, with_surface
from svem_gui.mesh.polymesh import PolyMesh
from svem_gui.mesh.refine import refine
from svem_gui.mesh.remeshing.remesh import remesh
from svem_gui.mesh.triangulate import triangles


def _parts_or_all(mesh: PolyMesh) -> dict[Any, str]:
    return {None: "All parts"} | {part.name: part.name for part in mesh.parts}


class CadSize(Form):
    """Shown while some part comes from a CAD file."""

    def __init__(self, box: Toolbox) -> None:
        self._session, self._shown = box.session, 0.0
        self.size_wanted = Number(least=0)
        self.size_wanted.setToolTip("The length of the edges; curved faces get shorter ones")
        tip = "Mesh the CAD files again, in place of any refining or deleting of faces since"
        self.apply = button("Mesh Again", tip, self._apply)
        self._unit = label()
        super().__init__([("CAD mesh size", row(self.size_wanted, self._unit, self.apply))])

    def refresh(self, mesh: PolyMesh) -> None:
        sizes = [p.origin.size * scale_of(p.origin) for p in mesh.parts if p.origin is not None]
        self.setVisible(bool(sizes))
        show_text(self._unit, mesh.length_unit or "")
        if sizes and max(sizes) != self._shown:
            self._shown = max(sizes)
            self.size_wanted.setValue(self._shown)

    def _apply(self) -> None:
        self._session.long_edit("Mesh Again", partial(mesh_again, size=self.size_wanted.value()))


class RefineFold(Fold):
    def __init__(self, box: Toolbox) -> None:
        self._box, self._marks = box, Marks(box.scene.viewport)
        self._mesh: PolyMesh | None = None
        self.selected = np.zeros(0, bool)
        self.radius = Count(0, 200, 12)
        self.radius.setSuffix(" px")
        self.radius.setSpecialValueText("One face")
        self.brush = ToolButton(
            box, "Select Faces", "Click or brush faces in the view", self._brush
        )
        self.refine_all = button("Refine All", "Halve the size of every face", self._refine)
        self.refine_some = button(
            "Refine Selected",
            "Halve the selected faces; their neighbours gain hanging nodes",
            lambda: self._refine(self.selected.copy()),
        )
        brush_size = Form([("Brush", row(self.radius, self.brush))])
        self.size_wanted = Number(least=0)
        self.size_wanted.setToolTip("The length of the new edges; 0 chooses one")
        self.remesh = button("Remesh", "Make well-shaped faces on the same surface", self._remesh)
        remeshing = Form([("Size (0: automatic)", row(self.size_wanted, self.remesh))])
        buttons = row(self.refine_some, self.refine_all)
        super().__init__("Refine or remesh", brush_size, buttons, remeshing)

    def refresh(self, mesh: PolyMesh) -> None:
        if mesh is not self._mesh:
            brushing = self.brush.isChecked()
            self.leave()
            self._mesh, self.selected = mesh, np.zeros(mesh.n_faces, bool)
            self._show_selection()
            if brushing:
                self.brush.start()

    def leave(self) -> None:
        self.brush.stop()
        self._marks.clear()
        self._mesh = None

    def _brush(self) -> Brush:
        return Brush(self._box, self.selected, self.radius.value, self._show_selection)

    def _show_selection(self) -> None:
        chosen = np.flatnonzero(self.selected)
        require(self.refine_some, "" if len(chosen) else "Select some faces first")
        self._marks.faces("selected", self._box.session.state.surface, chosen, theme.HOVER)

    def _refine(self, faces: np.ndarray | None = None) -> None:
        self._box.session.edit_mesh("Refine", partial(refine, faces=faces))

    def _remesh(self) -> None:
        self._box.session.edit_mesh(
            "Remesh", partial(remesh, size=self.size_wanted.value() or None)
        )


class CutFold(Fold):
    def __init__(self, box: Toolbox) -> None:
        self._session, self._marks = box.session, Marks(box.scene.viewport, 2)
        self._mesh: PolyMesh | None = None
        self._tracer = box.session.new_worker()
        self.part, self.origin, self.normal = Choice(), Triple(0, 0, 0), Triple(0, 0, 1)
        self.keep = Choice(dict(zip(SIDES, ("Both sides", "Above", "Below"), strict=True)))
        self.keep.setToolTip("Above is the side that the normal points to")
        self.cut = button("Cut", "Open a new boundary along the plane", self._cut)
        rows = [("Part", self.part), ("Through", self.origin), ("Normal", self.normal)]
        super().__init__("Cut with a plane", Form([*rows, ("Keep", self.keep)]), self.cut)
        self.heading.toggled.connect(self._trace)
        point_from(self.part, box.session)
        for number in (*self.origin.numbers, *self.normal.numbers):
            number.valueChanged.connect(self._trace)

    def refresh(self, mesh: PolyMesh) -> None:
        if mesh is not self._mesh:
            self._mesh = mesh
            self.part.offer(_parts_or_all(mesh))
            digits = 2 - int(np.log10(extent(mesh) or 1))
            self.origin.setValue(bounds(mesh).mean(axis=0).round(digits) + 0.0)
            self._trace()

    def leave(self) -> None:
        self._mesh = None
        self._trace()

    def _trace(self) -> None:
        mesh, origin, normal = self._mesh, self.origin.value(), self.normal.value()
        self._tracer.cancel()
        if mesh is None or not self.is_open:
            self._marks.clear()
            return
        self._tracer.submit(
            lambda: contours(
                mesh.points, triangles(mesh)[0], (mesh.points - origin) @ normal, np.zeros(1)
            ),
            lambda segments, _: self._marks.lines("plane", segments, theme.ACCENT),
        )

    def _cut(self) -> None:
        parts = None if self.part.value() is None else [self.part.value()]
        plane: dict[str, Any] = {"origin": self.origin.value(), "normal": self.normal.value()}
        change = partial(cut_with_plane, keep=self.keep.value(), parts=parts, **plane)
        self._session.long_edit("Cut", change, lambda: self.heading.setChecked(False))


class SurfaceFold(Fold):
    def __init__(self, box: Toolbox) -> None:
        self._session = box.session
        self._parts: Any = None
        self.part = Choice()
        tip = "A formula that is zero on the surface. Refinement and orders above 1 follow it."
        self.formula = FormulaEdit(level_formula, if_empty="not known", tip=tip)
        self.apply = button("Set Surface", "The vertices must lie on it", self._apply)
        form = Form([("Part", self.part), ("Zero of", self.formula)])
        super().__init__("Exact surface", form, self.apply)
        self.part.currentIndexChanged.connect(self._show)
        point_from(self.part, box.session)
        self.formula.line.textChanged.connect(lambda: require(self.apply, self.formula.fault))
        self.formula.line.returnPressed.connect(self.apply.click)

    def refresh(self, mesh: PolyMesh) -> None:
        if mesh.parts != self._parts:
            self._parts = mesh.parts
            self.part.offer(_parts_or_all(mesh))
            self._show()

    def _show(self) -> None:
        chosen = [part for part in self._parts if self.part.value() in (None, part.name)]
        texts, moved = {part.formula for part in chosen}, any(part.placement for part in chosen)
        hint = "differs by part" if len(texts) > 1 else "known; moved with the part"
        self.formula.line.setPlaceholderText(hint if len(texts) > 1 or moved else "not known")
        self.formula.setValue("" if len(texts) > 1 or moved else texts.pop() or "")

    def _apply(self) -> None:
        text, name = self.formula.value().strip() or None, self.part.value()
        surface = text if name is None else {name: text}
        self._session.edit_mesh("Set the exact surface", partial(with_surface, surface=surface))
