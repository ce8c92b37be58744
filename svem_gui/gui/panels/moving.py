"""Bringing parts together: by Snap, by numbers, or by a handle."""

from functools import partial
from typing import Any

import numpy as np
from PySide6.QtCore import Signal
from PySide6.QtWidgets import QCheckBox

from svem_gui.document.mesh_edits import with_mesh
from svem_gui.gui.controls.widgets import Choice, Fold, Form, Number, Triple, button, row
from svem_gui.gui.panels.page import ToolButton
from svem_gui.gui.panels.pointing import point_from
from svem_gui.gui.panels.seam_picks import SeamPicks
from svem_gui.gui.tools.handle import Handle
from svem_gui.gui.tools.toolbox import Toolbox
from svem_gui.gui.view.layers import ON_TOP, Marks
from svem_gui.mesh import topology
from svem_gui.mesh.edit import part_index
from svem_gui.mesh.polymesh import PolyMesh
from svem_gui.mesh.transform import motion, transform
from svem_gui.paste.snapping import snap

_GHOST_EDGES = 3_000


class SnapForm(Form):
    def __init__(self, picks: SeamPicks) -> None:
        self._picks = picks
        self.scale, self.flip, self.twist = QCheckBox("Scale"), QCheckBox("Flip"), Number()
        self.scale.setToolTip("Also resize the second part to fit")
        self.flip.setToolTip("Match the boundaries the other way round")
        self.twist.setToolTip("Turn a closed loop by this many degrees")
        tip = "Move the second part so that the two boundaries meet"
        self.snap = button("Snap Together", tip, self._snap)
        super().__init__([("Twist", row(self.twist, self.scale, self.flip)), ("", self.snap)])

    def _snap(self) -> None:
        box, (fixed, moving) = self._picks.box, self._picks.chains
        options: dict[str, Any] = {"scale": self.scale.isChecked(), "flip": self.flip.isChecked()}
        options["twist"] = self.twist.value()
        box.session.long_edit(
            "Snap", lambda s: with_mesh(s, snap(s.surface, fixed, moving, **options)), box.scene.fit
        )


class MoveFold(Fold):
    opened = Signal()

    def __init__(self, box: Toolbox) -> None:
        self._box, self._marks = box, Marks(box.scene.viewport, ON_TOP)
        self.part, self.shift, self.turn = Choice(), Triple(0, 0, 0), Triple(0, 0, 0)
        self.turn.setToolTip("Degrees about x, then y, then z, through the part's centre")
        self.scale = Number(1, least=1e-30)
        self.handle = ToolButton(box, "Drag in View", "Show a handle on the part", self._handle)
        self.apply = button("Move", "Move the part, and all that is pasted to it", self._apply)
        rows = [("Part", self.part), ("Shift", self.shift), ("Turn", self.turn)]
        form = Form([*rows, ("Scale", self.scale)])
        super().__init__("Move a part", form, row(self.handle, self.apply))
        self.part.currentIndexChanged.connect(self._renew_handle)
        self._is_following = False
        box.session.selected.connect(self._offer_parts)
        point_from(self.part, box.session)

    def begin(self) -> None:
        """Open up, with a handle on the selected parts."""
        self.heading.setChecked(True)
        self._offer_parts()
        self.handle.start()
        self.opened.emit()

    def _selected(self) -> list[str]:
        return [thing.key for thing in self._box.session.selection if thing.kind == "part"]

    def _chosen(self) -> list[str]:
        return self._selected() if self.part.value() is None else [self.part.value()]

    def _offer_parts(self) -> None:
        mesh, selected = self._box.session.state.mesh, self._selected()
        if mesh is None or not self._is_following:
            return
        several: dict[Any, str] = (
            {None: f"The {len(selected)} selected"} if len(selected) > 1 else {}
        )
        self.part.offer(several | {part.name: part.name for part in reversed(mesh.parts)})
        if selected:
            self.part.setValue(None if several else selected[0])
        self._renew_handle()

    def follow(self, mesh: PolyMesh | None) -> None:
        self._is_following = mesh is not None
        self._offer_parts()
        if mesh is None:
            self.handle.stop()

    def _renew_handle(self) -> None:
        if self.handle.isChecked():
            self.handle.stop()
            self.handle.start()

    def _own_faces(self) -> np.ndarray:
        mesh = self._box.session.state.surface
        return np.isin(mesh.part_ids, [part_index(mesh, name) for name in self._chosen()])

    def _own_corners(self) -> tuple[np.ndarray, np.ndarray]:
        """The chosen part's corners, and the centre of the box around it."""
        mesh = self._box.session.state.surface
        own = np.repeat(self._own_faces(), mesh.faces.sizes)
        used = np.zeros(mesh.n_points, bool)
        used[mesh.faces.corners[own]] = True
        axes = [axis[used] for axis in mesh.points.T]
        return np.flatnonzero(own), np.array([(axis.min() + axis.max()) / 2 for axis in axes])

    def _handle(self) -> Handle:
        mesh, (corners, centre) = self._box.session.state.surface, self._own_corners()
        rim = topology.boundary_corners(mesh)
        rim = rim[self._own_faces()[topology.corner_faces(mesh, rim)]]
        sample = np.append(rim, corners[:: 1 + len(corners) // _GHOST_EDGES])
        ghost = mesh.points[topology.corner_edges(mesh, sample)]
        return Handle(self._box, self._marks, centre, ghost, self._move)

    def _apply(self) -> None:
        centre = self._own_corners()[1]
        self._move(motion(self.shift.value(), self.turn.value(), self.scale.value(), centre))

    def _move(self, matrix: np.ndarray) -> None:
        move = partial(transform, matrix=matrix, parts=self._chosen())
        self._box.session.long_edit(
            "Move", lambda s: with_mesh(s, move(s.surface)), self._keep_in_view
        )

    def _keep_in_view(self) -> None:
        scene, mesh = self._box.scene, self._box.session.state.surface
        if not scene.viewport.shows(mesh.points[:: 1 + mesh.n_points // _GHOST_EDGES]):
            scene.fit()
            self._renew_handle()
