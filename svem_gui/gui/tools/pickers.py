"""Tools that pick a boundary chain, a vertex or a point of the surface."""

from collections.abc import Callable, Sequence
from itertools import product
from typing import Any

import numpy as np

from svem_gui.gui.controls.theme import HOVER
from svem_gui.gui.tools.toolbox import Tool, Toolbox
from svem_gui.mesh import topology
from svem_gui.mesh.chains import Chain, boundary_chains
from svem_gui.mesh.geometry import cross_2d, face_centres, norm
from svem_gui.mesh.locate import Spot
from svem_gui.mesh.nearby import onto_segments
from svem_gui.mesh.polymesh import PolyMesh, per_mesh

REACH = 12  # pixels
_MOST_TRIED = 8


class Picker(Tool):
    """Lights up what `find` finds under the pointer, and hands it on at a click."""

    def __init__(
        self, box: Toolbox, prompt: str = "", on_pick: Callable[[Any], None] = lambda _: None
    ) -> None:
        self.box, self.prompt, self._on_pick = box, prompt, on_pick

    @property
    def mesh(self) -> PolyMesh:
        return self.box.session.state.surface

    def find(self, position: np.ndarray) -> Any:
        raise NotImplementedError

    def light(self, found: Any) -> None:
        raise NotImplementedError

    def hover(self, position: np.ndarray) -> None:
        found = self.find(position)
        if found is None:
            self.box.glow.clear()
        else:
            self.light(found)

    def click(self, position: np.ndarray) -> None:
        found = self.find(position)
        if found is not None:
            self.box.glow.clear()
            self._on_pick(found)

    def first_in_sight(self, points: np.ndarray, costs: np.ndarray) -> int | None:
        """Of the cheapest few of these points, the first that no face hides."""
        scene = self.box.scene
        for index in np.argsort(costs)[:_MOST_TRIED]:
            position = scene.viewport.project(points[index])
            spot, direction = scene.spot_at(position), scene.viewport.ray(position)[1]
            if not scene.viewport.keeps(points[index]):
                continue
            slack = REACH * scene.viewport.pixel_size(points[index])
            if (
                spot is None
                or scene.opacity < 1
                or (points[index] - spot.point) @ direction < slack
            ):
                return int(index)
        return None


@per_mesh
def _rim(mesh: PolyMesh) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The edges of all chains, and each one's chain and face."""
    chains = [chain.edges for chain in boundary_chains(mesh)]
    pairs = np.concatenate([np.empty((0, 2), np.int64), *chains])
    corners = topology.edge_corners(mesh, pairs, topology.boundary_corners(mesh))
    faces = topology.corner_faces(mesh, corners)
    return pairs, np.repeat(np.arange(len(chains)), list(map(len, chains))), faces


class ChainPicker(Picker):
    excluded: Sequence[Chain] = ()
    reach = REACH
    _lit: Chain | None = None

    def find(self, position: np.ndarray) -> Chain | None:
        mesh, scene = self.mesh, self.box.scene
        pairs, chain_ids, faces = _rim(mesh)
        ends = scene.viewport.project(mesh.points[pairs])
        along, gaps = onto_segments(position, ends[:, 0], ends[:, 1])
        near = np.flatnonzero(gaps <= self.reach)
        if scene.picture is not None and scene.picture.shown is not None:
            near = near[scene.picture.shown[faces[near]]]
        for chain in self.excluded:
            near = near[~np.isin(pairs[near], chain.vertices).all(axis=1)]
        # The two sides of a seam coincide: the one whose face the pointer is on is meant.
        start, step = ends[near, 0], ends[near, 1] - ends[near, 0]
        inward = scene.viewport.project(face_centres(mesh)[faces[near]]) - start
        costs = gaps[near] + 2 * (cross_2d(step, inward) * cross_2d(step, position - start) < 0)
        spot = scene.spot_at(position)
        if spot is not None and spot.face < mesh.n_faces:
            costs += 3 * (mesh.part_ids[faces[near]] != mesh.part_ids[spot.face])
        nearest = topology.least_in_groups(chain_ids[near], costs)
        near, costs = near[nearest], costs[nearest]
        a, b = mesh.points[pairs[near]].transpose(1, 0, 2)
        best = self.first_in_sight(a + along[near, None] * (b - a), costs)
        return None if best is None else boundary_chains(mesh)[chain_ids[near[best]]]

    def light(self, found: Chain) -> None:
        layer = self.box.glow.layers.get("chain")
        if found is not self._lit or layer is None or not layer.actor.GetVisibility():
            self._lit = found
            self.box.glow.lines("chain", self.mesh.points[found.edges], HOVER, 7)


class VertexPicker(Picker):
    def find(self, position: np.ndarray) -> int | None:
        scene = self.box.scene
        # A vertex on the outline can be hit from just outside the surface too.
        around = (
            0.6
            * REACH
            * np.array([(0, 0), (1, 0), (-1, 0), (0, 1), (0, -1), *product((1, -1), repeat=2)])
        )
        spot = next(filter(None, map(scene.spot_at, position + around)), None)
        if spot is None or spot.face >= self.mesh.n_faces:
            return None
        vertices = np.asarray(self.mesh.faces[spot.face])
        gaps = norm(scene.viewport.project(self.mesh.points[vertices]) - position)
        return int(vertices[np.nan_to_num(gaps, nan=np.inf).argmin()])

    def light(self, found: int) -> None:
        self.box.glow.dots("vertex", self.mesh.points[found], HOVER, 15)


class RimVertexPicker(VertexPicker):
    """A vertex of the boundary; with `beside`, of the same boundary as that vertex."""

    beside: int | None = None

    def find(self, position: np.ndarray) -> int | None:
        mesh, scene = self.mesh, self.box.scene
        rim = topology.boundary_edges(mesh)
        vertices = np.unique(rim)
        if self.beside is not None:
            pieces = topology.components(mesh)[1]
            vertices = vertices[
                (pieces[vertices] == pieces[self.beside]) & (vertices != self.beside)
            ]
        gaps = norm(scene.viewport.project(mesh.points[vertices]) - position)
        vertices, gaps = vertices[gaps <= 2 * REACH], gaps[gaps <= 2 * REACH]
        spot = scene.spot_at(position)
        if spot is not None and spot.face < mesh.n_faces:
            gaps = gaps + 2 * ~np.isin(vertices, mesh.faces[spot.face])
        best = self.first_in_sight(mesh.points[vertices], gaps)
        return None if best is None else int(vertices[best])


class SpotPicker(Picker):
    def find(self, position: np.ndarray) -> Spot | None:
        return self.box.scene.spot_at(position)

    def light(self, found: Spot) -> None:
        self.box.glow.dots("vertex", found.point, HOVER, 12)
