"""Points and lines at which the true answer is unbounded, so that no mesh is fine enough."""

from __future__ import annotations

import itertools
from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import scipy

from svem_gui.mesh import topology
from svem_gui.mesh.geometry import extent, face_centres, face_diameters
from svem_gui.mesh.polymesh import PolyMesh
from svem_gui.problem.model import SurfaceProblem
from svem_gui.studies.accuracy.estimate import face_maxima
from svem_gui.volume.filled_space import FilledSpace

POINT = "a load at a point"
NODES = "a load at neighbouring nodes, which at order 1 stands for one that is spread"
LINE = "a load on a line of a solid"
CLASH = "two held values that meet"
JUNCTION = "the edge of a wall on a solid"
# The zone around a singularity is so many faces wide, but at most this share of the model.
_FACES, _WIDEST = 2, 0.05
_FINEST = 8  # faces in its radius, that do not touch the singularity


class Singularity(NamedTuple):
    kind: str
    names: tuple[str, ...]  # of the loads
    vertices: np.ndarray
    is_held: bool = False  # of a point or a line, whose flow then has no limit either


def singularities(problem: SurfaceProblem, time: float, span: float) -> list[Singularity]:
    """`span` is the range of u."""
    return [*_of_loads(problem), *_clashes(problem, time, span), *_junctions(problem)]


def _of_loads(problem: SurfaceProblem) -> Iterator[Singularity]:
    space, held = problem.space, {one.place.name for one in problem.constraints.held}
    for place in problem.placed:
        if place.vertices is not None:
            lone = _not_on_a_line(problem, place.vertices)
            if len(lone):
                yield Singularity(POINT, (place.name,), lone, place.name in held)
            if place.name not in held and len(rest := np.setdiff1d(place.vertices, lone)):
                yield Singularity(NODES, (place.name,), rest)
        elif place.edges is not None and isinstance(space, FilledSpace):
            on_solids = np.setdiff1d(place.edges, _vertices_of(space.mesh, space.walls))
            if place.name in held:
                on_solids = on_solids[~_beside_held_nodes(problem, space)[on_solids]]
            if len(on_solids):
                yield Singularity(LINE, (place.name,), on_solids, place.name in held)


def _beside_held_nodes(problem: SurfaceProblem, space: FilledSpace) -> np.ndarray:
    """A mask of the unknowns in cells with a held inner node, as at the rim of a held section."""
    nodes, is_held = space.inside.nodes, np.zeros(space.size)
    is_held[space.hidden] = problem.constraints.fixed[space.hidden]
    cells = np.append(abs(nodes.spread) @ is_held, 0)[nodes.of_cells].any(axis=1)
    is_near = np.zeros(len(nodes.points) + 1)
    is_near[nodes.of_cells[cells]] = 1
    return is_near[:-1] @ abs(nodes.spread) > 0


def _not_on_a_line(problem: SurfaceProblem, vertices: np.ndarray) -> np.ndarray:
    """A deck holds an edge or a face through a set of nodes. Those have neighbours in the set."""
    mesh = problem.space.mesh
    is_in = np.zeros(mesh.n_points, bool)
    is_in[vertices] = True
    members = np.add.reduceat(is_in[mesh.faces.corners], mesh.faces.offsets[:-1], dtype=int)
    lone = np.setdiff1d(vertices, _vertices_of(mesh, members > 1))
    # Nodes inside a solid have no faces to tell by. One alone is a point.
    return lone if len(vertices) == 1 else lone[topology.used_points(mesh)[lone]]


def _vertices_of(mesh: PolyMesh, faces: np.ndarray) -> np.ndarray:
    return mesh.faces.corners[faces[mesh.faces.corner_face]]


def _clashes(problem: SurfaceProblem, time: float, span: float) -> Iterator[Singularity]:
    count = problem.space.mesh.n_points
    places = [held for held in problem.constraints.held if held.place.vertices is None]
    for first, second in itertools.combinations(places, 2):
        shared, mine, theirs = np.intersect1d(first.dofs, second.dofs, True, return_indices=True)
        if len(shared):
            jumps = np.abs(first.values(time)[mine] - second.values(time)[theirs])
            if len(found := shared[(jumps > 1e-6 * span) & (shared < count)]):
                yield Singularity(CLASH, (first.place.name, second.place.name), found)


def _junctions(problem: SurfaceProblem) -> Iterator[Singularity]:
    space = problem.space
    if isinstance(space, FilledSpace) and space.walls.any():
        is_skin = np.zeros(space.mesh.n_faces, bool)
        is_skin[space.inside.cells.patch_faces] = True
        found = np.intersect1d(
            _vertices_of(space.mesh, is_skin), _vertices_of(space.mesh, ~is_skin)
        )
        if len(found):
            yield Singularity(JUNCTION, (), found)


@dataclass(frozen=True, eq=False)
class Zones:
    """Balls around singularities, in which the error does not count. They outlast refinement."""

    centres: np.ndarray
    radii: np.ndarray

    @classmethod
    def around(cls, mesh: PolyMesh, found: list[Singularity]) -> Zones:
        vertices = np.unique(np.concatenate([np.empty(0, int), *(one.vertices for one in found)]))
        if len(vertices) == 0:
            return cls(np.empty((0, 3)), np.empty(0))
        sizes = np.zeros(mesh.n_points)
        np.maximum.at(sizes, mesh.faces.corners, face_diameters(mesh)[mesh.faces.corner_face])
        return cls(
            mesh.points[vertices], np.minimum(_FACES * sizes[vertices], _WIDEST * extent(mesh))
        )

    def _nearest(self, points: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The distance to the nearest centre, and its radius; zero if none is in reach."""
        tree = scipy.spatial.KDTree(self.centres)
        distances, nearest = tree.query(points, distance_upper_bound=self.radii.max())
        return distances, np.append(self.radii, 0)[nearest]

    def _touched(self, mesh: PolyMesh) -> np.ndarray:
        """For each face, the radius of any zone whose centre is among its vertices."""
        distances, radii = self._nearest(mesh.points)
        return face_maxima(mesh, radii * (distances <= 1e-6 * radii))

    def faces_in(self, mesh: PolyMesh) -> np.ndarray:
        if len(self.radii) == 0:
            return np.zeros(mesh.n_faces, bool)
        distances, radii = self._nearest(face_centres(mesh))
        return (distances < radii) | (self._touched(mesh) > 0)

    def fine_enough(self, mesh: PolyMesh) -> np.ndarray:
        """A mask of the faces that are not to be refined, as that would chase a singularity."""
        if len(self.radii) == 0:
            return np.zeros(mesh.n_faces, bool)
        (distances, radii), sizes = self._nearest(face_centres(mesh)), face_diameters(mesh)
        at_centre = _FACES * sizes <= (1 + 1e-9) * self._touched(mesh)
        return at_centre | ((distances < radii) & (_FINEST * sizes <= radii))
