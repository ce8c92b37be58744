"""The tool in use when no other is: it selects, and reads the value under the pointer."""

from collections.abc import Sequence
from functools import partial

import numpy as np
from PySide6.QtCore import Qt

from svem_gui.document.hiding import shown_faces
from svem_gui.document.things import EDGES, Thing, all_things, patch_at
from svem_gui.gui.controls.theme import HOVER
from svem_gui.gui.tools.thing_picker import ThingPicker, named_lines, smallest_regions
from svem_gui.gui.tools.toolbox import Toolbox
from svem_gui.gui.view.highlights import highlight
from svem_gui.mesh.geometry import face_centres

_CONTROL = Qt.KeyboardModifier.ControlModifier
_ADDING = _CONTROL | Qt.KeyboardModifier.ShiftModifier
_LEAST_BOX = 5


class Selector(ThingPicker):
    def __init__(self, box: Toolbox, prompt: str = "") -> None:
        super().__init__(box, prompt)
        self._session, self._grower = box.session, box.session.new_worker()
        self._corners, self._grown_at = np.zeros((2, 2)), box.session.view.selection_crease

    def find(self, position: np.ndarray) -> Thing | None:
        picture = self.box.scene.picture
        if picture is None or self._session.state.mesh is None:
            return None
        if not self._session.shows_result:
            return super().find(position) if picture.mesh is self.mesh else None
        spot = self.box.scene.spot_at(position)
        name = spot and picture.mesh.parts[picture.mesh.part_ids[spot.face]].name
        return Thing("part", name) if name and name in self._session.state.colours else None

    def hover(self, position: np.ndarray) -> None:
        scene = self.box.scene
        readout = self._value_at(position)
        found = None if self._session.shows_result else self.find(position)
        if found is None:
            self.box.glow.clear()
        else:
            self.light(found)
            readout = readout or (found.key if found.has_name else "Open boundary")
        if readout or scene.overlay.readout:
            scene.overlay.put(readout=(readout, position) if readout else None)

    def _value_at(self, position: np.ndarray) -> str:
        scene = self.box.scene
        found = scene.under(position) if scene.picture and scene.picture.title else None
        if found is None:
            return ""
        picture, spot = found
        where = ", ".join(f"{x:.4g}" for x in spot.value(picture.mesh.points))
        return f"{picture.value_at(spot):.6g} {picture.unit}  at ({where})"

    def light(self, found: Thing) -> None:
        if found != self._lit or not self.box.glow.is_showing:
            self._lit = found
            # A model of one piece would flash as a whole, and a measure would lose its colours.
            picture = self.box.scene.picture
            is_plain = len(self.mesh.parts) > 1 or found.kind != "part"
            opacity = 0.3 if is_plain and picture and not picture.title else 0
            highlight(self.box.glow, self.mesh, [found], HOVER, opacity)

    def click(self, position: np.ndarray) -> None:
        found, chosen = self.find(position), self._session.selection
        self.box.glow.clear()
        if not self.box.modifiers & _ADDING:
            self._session.select([found] if found else [])
        elif found is not None:
            self._session.select(t for t in (*chosen, found) if t != found or found not in chosen)

    def double_click(self, position: np.ndarray) -> None:
        self.grow(position, adding=bool(self.box.modifiers & _ADDING))

    def face_at(self, position: np.ndarray) -> int | None:
        """The model's face there."""
        scene, mesh = self.box.scene, self._session.state.mesh
        spot = scene.spot_at(position)
        is_model = mesh is not None and scene.picture and scene.picture.mesh.faces is mesh.faces
        return spot.face if spot and is_model else None

    def grow(self, position: np.ndarray, *, adding: bool = False) -> None:
        """Select the faces that can be reached from there without crossing a crease."""
        face, session = self.face_at(position), self._session
        if face is None:
            return
        mesh = self.mesh
        # The first click of the two has selected the part.
        earlier = [t for t in session.selection if adding and t.kind == "patch"]

        def done(patch: Thing, _: list[str]) -> None:
            if session.state.mesh is mesh:
                session.select([*earlier, patch])

        self._grower.submit(partial(patch_at, mesh, face, session.view.selection_crease), done)

    def regrow(self) -> None:
        """Follow a change of the crease angle."""
        session, degrees = self._session, self._session.view.selection_crease
        chosen, mesh = session.selection, session.state.mesh
        if degrees == self._grown_at or mesh is None:
            return
        self._grown_at = degrees

        def grown() -> list[Thing]:
            return [patch_at(mesh, t.seed, degrees) if t.kind == "patch" else t for t in chosen]

        self._grower.submit(
            grown, lambda new, _: session.select(new) if session.selection is chosen else None
        )

    def grab(self, position: np.ndarray) -> bool:
        self._corners = np.array([position, position])
        return bool(self.box.modifiers & _CONTROL) and self._session.state.mesh is not None

    def drag(self, position: np.ndarray) -> None:
        self._corners[1] = position
        self.box.scene.overlay.put(band=self._corners, readout=None)

    def drop(self) -> None:
        self.box.scene.overlay.put(band=None)
        if np.ptp(self._corners, axis=0).max() < _LEAST_BOX:
            self.click(self._corners[0])
        else:
            earlier = self._session.selection if self.box.modifiers & _ADDING else ()
            self._session.select([*earlier, *self._in_box(earlier)])

    def _in_box(self, earlier: Sequence[Thing]) -> list[Thing]:
        """The parts that it touches, behind others too; or the lines, when adding to lines."""
        scene, mesh, state = self.box.scene, self.mesh, self._session.state
        low, high = np.sort(self._corners, axis=0)

        def inside(points: np.ndarray) -> np.ndarray:
            screen = scene.viewport.project(points)
            return ((screen >= low) & (screen <= high)).all(axis=1) & scene.viewport.keeps(points)

        if earlier and all(thing.made_of == EDGES for thing in earlier):
            pairs, owner = named_lines(mesh)
            middles = mesh.points[pairs].mean(axis=1)
            touched = np.unique(owner[inside(middles) & scene.is_drawn(middles, pairs)])
            names = {list(mesh.boundaries)[index] for index in touched}
            return [t for t in all_things(state) if t.made_of == EDGES and t.key in names]
        faces = inside(face_centres(mesh))
        faces[mesh.faces.corner_face[inside(mesh.points)[mesh.faces.corners]]] = True
        if (shown := shown_faces(mesh, self._session.view.hidden)) is not None:
            faces &= shown
        if len(mesh.parts) == 1 and mesh.regions:
            touched = np.setdiff1d(smallest_regions(mesh)[faces], -1)
            return [
                Thing("region", name) for name in np.array(list(mesh.regions))[touched].tolist()
            ]
        return [Thing("part", mesh.parts[index].name) for index in np.unique(mesh.part_ids[faces])]


class BoxSelector(Selector):
    """For one box, with no key held."""

    def __init__(self, box: Toolbox) -> None:
        super().__init__(box, "Drag a box over the parts to select")

    def grab(self, position: np.ndarray) -> bool:
        super().grab(position)
        return self._session.state.mesh is not None

    def drop(self) -> None:
        super().drop()
        self.box.use(None)
