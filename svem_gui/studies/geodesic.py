"""`geodesic_distance`, by the heat method (Crane, Weischedel and Wardetzky, 2013)."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np
import scipy

from svem_gui.errors import ProblemError
from svem_gui.mesh import topology
from svem_gui.mesh.foreign import MeshLike, as_mesh
from svem_gui.mesh.geometry import face_areas, norm, unit
from svem_gui.mesh.polymesh import PolyMesh
from svem_gui.paste.unjoined import report_unjoined
from svem_gui.problem.conditions import select_edges, select_vertices
from svem_gui.problem.discrete import space_of
from svem_gui.problem.system import System
from svem_gui.problem.terms import (
    Place,
    PointPlace,
)
from svem_gui.progress import notify
from svem_gui.studies.results import Plottable, with_arrays
from svem_gui.vem.linear_space import divergence, face_gradients

# Heat falls by e in each diffusion length, and a float holds about 700 such falls.
_MOST_LENGTHS = 300
# Heat favours the edges' directions; fitting the distance again to its own gradient undoes that.
_SHARPENINGS = 3
# An insulated boundary also bends the flow of heat along it, which takes longer to undo.
_SHARPENINGS_IF_OPEN = 10

Start: TypeAlias = bool | Place


@dataclass(frozen=True, eq=False)
class Distance(Plottable):
    """`values` has one distance for each point: infinite if no source can be reached."""

    mesh: PolyMesh
    values: np.ndarray

    _shown = "distance"

    def to_mesh(self) -> PolyMesh:
        """The mesh with the array distance."""
        return with_arrays(self.mesh, {"distance": self.values})


def geodesic_distance(
    mesh: MeshLike,
    sources: PointPlace | Iterable[PointPlace] = (),
    *,
    boundary: Start | Sequence[Start] = None,
) -> Distance:
    """The distance along the surface from the nearest source.

    Args:
        mesh: The surface.
        sources: Vertices or names of point sets, or one of those.
        boundary: Also start from the whole boundary (True), or from a name, chain or test, or from
            a list of those.

    >>> distance = sv.geodesic_distance(sv.generate("plane"), boundary="x < 0.01")
    >>> round(float(distance.values.max()), 2)
    1.0
    """
    mesh = as_mesh(mesh)
    at_points, on_edges = _starts(mesh, sources, boundary)
    start = at_points | on_edges
    report_unjoined(mesh)
    space = space_of(mesh, 1)
    pairs = topology.edges(mesh).vertices
    lengths = norm(mesh.points[pairs[:, 0]] - mesh.points[pairs[:, 1]])
    graph = scipy.sparse.csr_array((lengths + 1e-300, tuple(pairs.T)), shape=(mesh.n_points,) * 2)
    walk = scipy.sparse.csgraph.dijkstra(graph, False, np.flatnonzero(start), min_only=True)
    reached = np.isfinite(walk)
    if (space.active & ~reached).any():
        notify("Some pieces have no source, so their distance is infinite; are they pasted?")
    areas = face_areas(mesh)
    # Weighted by area, so that a coarse part is resolved even beside a much finer one.
    spacing, span = float(np.sqrt(areas @ areas / areas.sum())), walk[reached].max()
    # The length must shrink more slowly than the faces, or the bias of their directions stays.
    length = max(spacing, spacing**0.75 * span**0.25 / 1.5, span / _MOST_LENGTHS)
    shares = (areas / space.mesh.faces.sizes)[space.mesh.faces.corner_face]
    lumped = np.bincount(space.mesh.faces.corners, shares, mesh.n_points) / length**2
    stiffness = space.stiffness(1.0)
    warm = System(
        space,
        stiffness,
        scipy.sparse.diags_array(lumped, format="csr"),
        start,
        solver="factorisation",
    )
    slopes = face_gradients(space.mesh, warm.solve(np.zeros(mesh.n_points), start.astype(float)))
    slopes /= np.maximum(np.abs(slopes).max(axis=1, keepdims=True), 1e-305)
    # The cone's tip at a point is too sharp for the elements, but there the way is straight.
    near = _face_neighbours(mesh, at_points) & ~_face_neighbours(mesh, on_edges)
    known = np.zeros(mesh.n_points)
    known[near] = scipy.spatial.KDTree(mesh.points[start]).query(mesh.points[near])[0]
    fit = System(space, stiffness, None, start | near)
    distance = fit.solve(divergence(space.mesh, -unit(slopes)), known)
    for _ in range(_SHARPENINGS_IF_OPEN if len(topology.boundary_edges(mesh)) else _SHARPENINGS):
        directions = unit(face_gradients(space.mesh, distance))
        distance = fit.solve(divergence(space.mesh, directions), known)
    values = np.where(reached, np.clip(distance, 0, walk), np.inf)
    return Distance(mesh, np.where(space.active, values, np.nan))


def _face_neighbours(mesh: PolyMesh, marked: np.ndarray) -> np.ndarray:
    """A mask of the vertices that share a face with a marked one."""
    faces, found = mesh.faces, np.zeros(mesh.n_points, bool)
    touched = np.logical_or.reduceat(marked[faces.corners], faces.offsets[:-1])
    found[faces.corners[np.repeat(touched, faces.sizes)]] = True
    return found


def _starts(mesh: PolyMesh, sources: Any, boundary: Any) -> tuple[np.ndarray, np.ndarray]:
    at_points, on_edges = np.zeros((2, mesh.n_points), bool)
    for key in [sources] if isinstance(sources, str) or np.isscalar(sources) else sources:
        at_points[select_vertices(mesh, key)] = True
    keys = boundary if isinstance(boundary, list | tuple) else [boundary] if boundary else []
    for key in keys:
        pairs = topology.boundary_edges(mesh) if key is True else select_edges(mesh, key)[1]
        on_edges[pairs] = True
    if not (at_points | on_edges).any():
        closed = "; the surface has no boundary" if keys else ""
        raise ProblemError(f"there is no vertex to measure the distance from{closed}")
    return at_points, on_edges
