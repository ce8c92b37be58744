"""`geodesic_distance`: the shortest way along the faces."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np

from svem_gui.errors import ProblemError
from svem_gui.mesh import topology
from svem_gui.mesh.foreign import MeshLike, as_mesh
from svem_gui.mesh.polymesh import PolyMesh
from svem_gui.mesh.wavefront import surface_distances
from svem_gui.paste.unjoined import report_unjoined
from svem_gui.problem.declarations import (
    Place,
    PointPlace,
)
from svem_gui.problem.places import select_edges, select_vertices
from svem_gui.progress import notify
from svem_gui.studies.results import Plottable, with_arrays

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
    vertices, edges = _starts(mesh, sources, boundary)
    report_unjoined(mesh)
    values, used = surface_distances(mesh, vertices, edges), topology.used_points(mesh)
    if np.isinf(values[used]).any():
        notify("Some pieces have no source, so their distance is infinite; are they pasted?")
    return Distance(mesh, np.where(used, values, np.nan))


def _starts(mesh: PolyMesh, sources: Any, boundary: Any) -> tuple[np.ndarray, np.ndarray]:
    points = [sources] if isinstance(sources, str) or np.isscalar(sources) else sources
    vertices = np.concatenate([np.empty(0, np.int64), *(select_vertices(mesh, p) for p in points)])
    keys = boundary if isinstance(boundary, list | tuple) else [boundary] if boundary else []
    lines = (topology.boundary_edges(mesh) if k is True else select_edges(mesh, k)[1] for k in keys)
    edges = np.vstack([np.empty((0, 2), np.int64), *lines])
    if len(vertices) + len(edges) == 0:
        closed = "; the surface has no boundary" if keys else ""
        raise ProblemError(f"there is no vertex to measure the distance from{closed}")
    return vertices, edges
