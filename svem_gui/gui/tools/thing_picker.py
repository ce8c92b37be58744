"""Finding the part, face, seam, boundary or named point under the pointer."""

from collections.abc import Collection

import numpy as np

from svem_gui.document.things import Thing
from svem_gui.gui.controls.theme import HOVER
from svem_gui.gui.tools.pickers import ChainPicker, Picker
from svem_gui.gui.view.highlights import highlight
from svem_gui.mesh import topology
from svem_gui.mesh.chains import boundary_chains
from svem_gui.mesh.nearby import onto_segments
from svem_gui.mesh.polymesh import PolyMesh, per_mesh

# In pixels. It is less than other tools have, or a narrow part could not be hit between its seams.
_REACH = 5
EVERYTHING = ("part", "region", "seam", "boundary", "chain", "points")


@per_mesh
def named_lines(mesh: PolyMesh) -> tuple[np.ndarray, np.ndarray]:
    """The edges of all named boundaries, and which one each is in."""
    pairs = np.concatenate([np.empty((0, 2), np.int64), *mesh.boundaries.values()])
    return pairs, np.repeat(
        np.arange(len(mesh.boundaries)), list(map(len, mesh.boundaries.values()))
    )


@per_mesh
def smallest_regions(mesh: PolyMesh) -> np.ndarray:
    """For each face, the number of the smallest region that it is in, or -1."""
    smallest = np.full(mesh.n_faces, -1)
    for number, faces in sorted(enumerate(mesh.regions.values()), key=lambda r: -len(r[1])):
        smallest[faces] = number
    return smallest


class ThingPicker(Picker):
    """A model of one part offers its regions, such as the faces of a CAD solid, in its place."""

    kinds: Collection[str] = EVERYTHING
    _lit: Thing | None = None

    def find(self, position: np.ndarray) -> Thing | None:
        found = self._line(position) or self._chain(position) or self._faces(position)
        if found is None:
            self._lit = None
        return found

    def _line(self, position: np.ndarray) -> Thing | None:
        session, mesh, (pairs, owner) = self.box.session, self.mesh, named_lines(self.mesh)
        ends = self.box.scene.viewport.project(mesh.points[pairs])
        along, gaps = onto_segments(position, ends[:, 0], ends[:, 1])
        near, names = np.flatnonzero(gaps <= _REACH), list(mesh.boundaries)
        near = near[topology.least_in_groups(owner[near], gaps[near])]
        things = [
            Thing("seam" if names[i] in session.state.seams else "boundary", names[i])
            for i in owner[near]
        ]
        offered = [t.kind in self.kinds and t.entry not in session.view.hidden for t in things]
        a, b = mesh.points[pairs[near]].transpose(1, 0, 2)
        places, usable = a + along[near, None] * (b - a), np.flatnonzero(offered)
        usable = usable[self.box.scene.is_drawn(places[usable], pairs[near[usable]])]
        best = self.first_in_sight(places[usable], gaps[near[usable]])
        return None if best is None else things[usable[best]]

    def _chain(self, position: np.ndarray) -> Thing | None:
        chains = ChainPicker(self.box)
        chains.reach = _REACH
        found = chains.find(position) if "chain" in self.kinds else None
        return (
            None if found is None else Thing("chain", str(boundary_chains(self.mesh).index(found)))
        )

    def _faces(self, position: np.ndarray) -> Thing | None:
        mesh, spot = self.mesh, self.box.scene.spot_at(position)
        if "part" not in self.kinds or spot is None or spot.face >= mesh.n_faces:
            return None
        region = smallest_regions(mesh)[spot.face] if mesh.regions else -1
        if region >= 0 and len(mesh.parts) == 1:
            return Thing("region", list(mesh.regions)[region])
        return Thing("part", mesh.parts[mesh.part_ids[spot.face]].name)

    def light(self, found: Thing) -> None:
        if found != self._lit or not self.box.glow.is_showing:
            self._lit = found
            highlight(self.box.glow, self.mesh, [found], HOVER, 0.45)
