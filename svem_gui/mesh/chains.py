"""The boundary, cut at its corners into chains that a user can point at."""

from dataclasses import dataclass
from typing import TypeAlias

import numpy as np
import scipy
from numpy.typing import ArrayLike

from svem_gui.errors import MeshError
from svem_gui.mesh.faces import offsets_of
from svem_gui.mesh.foreign import MeshLike, as_mesh
from svem_gui.mesh.geometry import dot, norm, unit
from svem_gui.mesh.polymesh import PolyMesh, per_mesh
from svem_gui.mesh.topology import (
    boundary_corners,
    boundary_edges,
    connect,
    corner_faces,
    least_in_groups,
)

_CORNER_ANGLE = np.radians(35)
COARSE_CURVE_ANGLE = np.radians(65)


@dataclass(frozen=True, eq=False)
class Chain:
    """A path of boundary vertices. A closed one does not repeat its first vertex."""

    vertices: np.ndarray
    closed: bool
    part: str
    length: float

    @property
    def edges(self) -> np.ndarray:
        """Its edges in order, as pairs of vertices."""
        pairs = np.column_stack([self.vertices, np.roll(self.vertices, -1)])
        return pairs if self.closed else pairs[:-1]


# A chain, the name of a boundary, or pairs of vertices.
EdgesLike: TypeAlias = Chain | str | ArrayLike


def as_edges(mesh: PolyMesh, selection: EdgesLike) -> np.ndarray:
    """The edges meant by a chain, the name of a boundary, or pairs of vertices."""
    if isinstance(selection, Chain):
        selection = selection.edges
    if not isinstance(selection, str):
        return mesh.replace(boundaries={"selection": selection}).boundaries["selection"]
    if selection not in mesh.boundaries:
        known = ", ".join(map(repr, mesh.boundaries)) or "none"
        raise MeshError(f"there is no boundary {selection!r}; the named boundaries are: {known}")
    return mesh.boundaries[selection]


def joints(points: np.ndarray, pairs: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Where just two of these edges meet: their two ends, and the angle by which the path turns.

    End 2e is the start of edge e, and 2e + 1 its other end.
    """
    ends = pairs.ravel()
    order = np.argsort(ends, kind="stable")
    met = order[np.bincount(ends)[ends[order]] == 2].reshape(-1, 2)
    away = unit(points[ends[met ^ 1]] - points[ends[met]])
    return met, np.arccos(np.clip(-dot(away[:, 0], away[:, 1]), -1, 1))


def boundary_chains(mesh: MeshLike) -> tuple[Chain, ...]:
    """The open boundary, cut at its corners and where one part ends and another begins.

    Args:
        mesh: The surface.

    >>> [chain.length for chain in sv.boundary_chains(sv.generate("plane", resolution=2))]
    [1.0, 1.0, 1.0, 1.0]
    """
    return _boundary_chains(as_mesh(mesh))


@per_mesh
def _boundary_chains(mesh: PolyMesh) -> tuple[Chain, ...]:
    pairs = boundary_edges(mesh)
    if len(pairs) == 0:
        return ()
    parts = mesh.part_ids[corner_faces(mesh, boundary_corners(mesh))]
    return _trace(mesh, pairs, smooth_joints(mesh.points, pairs, parts), parts)


def smooth_joints(points: np.ndarray, pairs: np.ndarray, labels: np.ndarray) -> np.ndarray:
    """Those of the `joints` that are no corner, and whose two edges have the same label."""
    met, turns = joints(points, pairs)
    turn_at = np.zeros(2 * len(pairs))
    turn_at[met] = turns[:, None]
    # A coarse circle turns sharply too, but by the same angle as at a neighbouring vertex.
    like_neighbour = (np.abs(turn_at[met ^ 1] - turns[:, None]) < 0.25 * turns[:, None]).any(axis=1)
    smooth = (turns < _CORNER_ANGLE) | (like_neighbour & (turns < COARSE_CURVE_ANGLE))
    return met[smooth & (labels[met[:, 0] // 2] == labels[met[:, 1] // 2])]


def chain_of(mesh: PolyMesh, selection: EdgesLike) -> Chain:
    """The selected boundary edges as one chain, round any corners."""
    if isinstance(selection, Chain):
        return selection
    pairs = as_edges(mesh, selection)
    met, _ = joints(mesh.points, pairs)
    found = _trace(mesh, pairs, met, None) if len(pairs) else ()
    if len(found) != 1:
        raise MeshError(f"the selected edges make {len(found)} paths, and one is needed")
    return found[0]


def path_between(mesh: PolyMesh, start: int, end: int) -> Chain:
    """The shortest way along the boundary from one vertex to another."""
    pairs = boundary_edges(mesh)
    lengths = norm(np.diff(mesh.points[pairs], axis=1)[:, 0]) + 1e-300
    graph = scipy.sparse.csr_array((lengths, tuple(pairs.T)), shape=(mesh.n_points,) * 2)
    distance, previous = scipy.sparse.csgraph.dijkstra(graph, False, end, return_predecessors=True)
    if start == end or not np.isfinite(distance[start]):
        raise MeshError("the two points must be different points on one boundary")
    path = [start]
    while path[-1] != end:
        path.append(previous[path[-1]])
    return chain_of(mesh, np.column_stack([path[:-1], path[1:]]))


def walk(n_edges: int, met: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The end by which each edge is entered, along the paths that `met` links, and its path."""
    ends = np.arange(2 * n_edges)
    _, labels = connect(n_edges, *(met // 2).T)
    partner = np.full(len(ends), -1)
    partner[met] = met[:, ::-1]
    # Start from a free end if there is one, and go the way of the faces if possible.
    starts = least_in_groups(np.repeat(labels, 2), partner >= 0, ends % 2)
    entering = np.flatnonzero(partner[ends ^ 1] >= 0)
    steps = scipy.sparse.csr_array(
        (np.ones(len(entering)), (entering, partner[entering ^ 1])), shape=(len(ends),) * 2
    )
    rank = scipy.sparse.csgraph.dijkstra(steps, indices=starts, min_only=True)
    entered = np.flatnonzero(np.isfinite(rank))
    entered = entered[np.lexsort([rank[entered], labels[entered // 2]])]
    return entered, labels[entered // 2]


def _trace(
    mesh: PolyMesh, pairs: np.ndarray, met: np.ndarray, parts: np.ndarray | None
) -> tuple[Chain, ...]:
    """Order the edges that `met` links into chains."""
    ends = pairs.ravel()
    entered, labels = walk(len(pairs), met)
    linked = np.isin(np.arange(len(ends)), met)
    lengths = np.bincount(labels, norm(np.diff(mesh.points[pairs[entered // 2]], axis=1)[:, 0]))
    limits = offsets_of(np.bincount(labels))
    chains = []
    for label in range(len(lengths)):
        run = entered[limits[label] : limits[label + 1]]
        closed = bool(linked[run[0]])
        vertices = ends[run] if closed else np.append(ends[run], ends[run[-1] ^ 1])
        part = "" if parts is None else mesh.parts[parts[run[0] // 2]].name
        chains.append(Chain(vertices, closed, part, float(lengths[label])))
    return tuple(chains)
