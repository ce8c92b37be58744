"""Finding the point of a surface that a ray hits, or that lies nearest to a given point."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from svem_gui.errors import MeshError
from svem_gui.mesh import topology
from svem_gui.mesh.boxes import faces_meeting, morton_codes
from svem_gui.mesh.foreign import HasMesh, MeshLike, as_mesh
from svem_gui.mesh.geometry import face_diameters, norm
from svem_gui.mesh.nearby import onto_triangles, pierce
from svem_gui.mesh.polymesh import PolyMesh, per_shape
from svem_gui.mesh.triangulate import triangles

_PER_BOX = 128


@dataclass(frozen=True, eq=False)
class Spot:
    """A point of a face: the mean of three of its vertices with these weights."""

    point: np.ndarray
    face: int
    vertices: np.ndarray
    weights: np.ndarray

    def value(self, per_point: np.ndarray) -> Any:
        return self.weights @ per_point[self.vertices]


class Locator:
    """Triangles in boxes of near neighbours, so that a search looks into few boxes."""

    def __init__(self, points: np.ndarray, corners: np.ndarray, owners: np.ndarray) -> None:
        self._points, self._corners, self._owners = points, corners, owners
        order = np.argsort(morton_codes(points[corners[:, 0]]))
        self._boxes = np.pad(order, (0, -len(order) % _PER_BOX), "edge").reshape(-1, _PER_BOX)
        members = corners[self._boxes].reshape(len(self._boxes), -1)
        spans = [(along.min(1), along.max(1)) for along in (axis[members] for axis in points.T)]
        self._low, self._high = np.array(spans).transpose(1, 2, 0)

    def hit(
        self, origin: np.ndarray, direction: np.ndarray, shown: np.ndarray | None = None
    ) -> Spot | None:
        """Where the ray first meets a face; `shown` masks the faces that count."""
        slopes = 1 / np.where(direction == 0, 1e-200, direction)
        slack = 1e-6 * norm(self._high - self._low)[:, None]
        first, second = (
            (self._low - slack - origin) * slopes,
            (self._high + slack - origin) * slopes,
        )
        crossed = np.minimum(first, second).max(axis=1) <= np.maximum(first, second).min(axis=1)
        found = self._boxes[crossed].ravel()
        if shown is not None:
            found = found[shown[self._owners[found]]]
        weights, distance = pierce(self._points[self._corners[found]], origin, direction)
        inside = np.flatnonzero((weights.min(axis=1) >= -1e-9) & (distance >= 0))
        if len(inside) == 0:
            return None
        best = inside[distance[inside].argmin()]
        return self._spot(found[best], weights[best])

    def nearest(self, point: np.ndarray) -> Spot:
        gaps = norm(np.clip(point, self._low, self._high) - point)
        guess = self._nearest_of(self._boxes[gaps.argmin()], point)
        closer = gaps < norm(guess.point - point)
        return self._nearest_of(self._boxes[closer].ravel(), point) if closer.any() else guess

    def _nearest_of(self, found: np.ndarray, point: np.ndarray) -> Spot:
        weights, distances = onto_triangles(point, self._points[self._corners[found]])
        return self._spot(found[distances.argmin()], weights[distances.argmin()])

    def _spot(self, triangle: int, weights: np.ndarray) -> Spot:
        vertices = self._corners[triangle]
        return Spot(
            weights @ self._points[vertices], int(self._owners[triangle]), vertices, weights
        )


@per_shape
def locator(mesh: PolyMesh) -> Locator:
    return Locator(mesh.points, *triangles(mesh))


def nearest_within(
    mesh: PolyMesh, points: np.ndarray, reach: np.ndarray, parts: np.ndarray | None = None
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The points that have a triangle within reach, the nearest one, and the weights on it.

    The mesh must be all triangles. With `parts`, only those of each point's part count.
    """
    low, high = points - reach[:, None], points + reach[:, None]
    row, face = faces_meeting(mesh, np.zeros(mesh.n_faces, int), low, high, np.ones(len(low), int))
    triangle = mesh.points[mesh.faces.corners.reshape(-1, 3)[face]]
    near = ((triangle.min(axis=1) <= high[row]) & (triangle.max(axis=1) >= low[row])).all(axis=1)
    if parts is not None:
        near &= mesh.part_ids[face] == parts[row]
    row, face = row[near], face[near]
    weights, gaps = onto_triangles(points[row], triangle[near])
    best = topology.least_in_groups(row, gaps)
    best = best[gaps[best] <= reach[row[best]]]
    return row[best], face[best], weights[best]


def probe(content: MeshLike | HasMesh, points: ArrayLike) -> dict[str, np.ndarray]:
    """The arrays of a mesh or result at the nearest places to some points, and those "points".

    A point inside a solid of a heat transfer result is read where it is.

    Args:
        content: A mesh, or the result of a study.
        points: An (n, 3) array. For a plot along a line, pass `numpy.linspace(start, end, 200)`.

    >>> u = sv.solve(sv.generate("plane"), dirichlet="2x")
    >>> sv.probe(u, [(0.3, 0.5, 0)])["u"].round(9)
    array([0.6])
    """
    mesh = as_mesh(content.to_mesh() if isinstance(content, HasMesh) else content)
    spots, faces, asked = located(mesh, points)
    arrays = {name: values[faces] for name, values in mesh.face_data.items()}
    arrays |= {name: np.array([s.value(v) for s in spots]) for name, v in mesh.point_data.items()}
    arrays["points"] = np.array([spot.point for spot in spots])
    # A result of high order knows more than its values at the vertices.
    finer = getattr(content, "_probed", None)
    arrays = arrays if finer is None else arrays | finer(faces, asked)
    if (inside := getattr(content, "inside", None)) is not None:
        places = np.atleast_2d(np.asarray(points, float))
        which, within = inside.probed(places)
        for name, values in (within | {"points": places[which]}).items():
            arrays[name][which] = values
    return arrays


def located(mesh: PolyMesh, points: ArrayLike) -> tuple[list[Spot], np.ndarray, np.ndarray]:
    """The nearest spots, their faces, and the points at which to ask those faces' polynomials."""
    places = np.atleast_2d(np.asarray(points, float))
    if places.shape[1:] != (3,) or not np.isfinite(places).all():
        raise MeshError("the points to probe must be rows of three finite numbers")
    spots = [locator(mesh).nearest(place) for place in places]
    nearest = np.reshape([spot.point for spot in spots], (-1, 3))
    faces = np.array([spot.face for spot in spots], int)
    # A point of a curved surface is off its face by the chord error, and is kept as it is.
    curved = np.array([bool(part.surface) for part in mesh.parts])[mesh.part_ids[faces]]
    if not curved.any():
        return spots, faces, nearest
    close = norm(places - nearest) < 0.3 * face_diameters(mesh)[faces]
    over_face = np.array([spot.weights.min() > 0 for spot in spots])
    over_face |= ~np.isin(faces, topology.corner_faces(mesh, topology.boundary_corners(mesh)))
    return spots, faces, np.where((curved & close & over_face)[:, None], places, nearest)
