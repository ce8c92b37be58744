"""Triangles within the faces of a mesh, mapped onto its true surface."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from svem_gui.errors import MeshError
from svem_gui.mesh.curved.shape import FLAT, Shape
from svem_gui.mesh.faces import Faces
from svem_gui.mesh.geometry import norm
from svem_gui.mesh.polymesh import PolyMesh, per_mesh
from svem_gui.mesh.triangulate import triangles_of
from svem_gui.vem.cutting.simplices import Simplices, whole_ones
from svem_gui.vem.quadrature import triangle_rule
from svem_gui.vem.sites import Sites

# The corners of a triangle, the middles of its sides from each to the next, and its centre.
NODES = np.vstack([np.eye(3), (np.eye(3) + np.roll(np.eye(3), 1, axis=1)) / 2, np.full(3, 1 / 3)])
# With more faces than these, they lie so close to their surface that it is not worth its cost. A
# smooth surface must be fitted, which takes far longer than a formula.
_MOST_EXACT_FACES, _MOST_FITTED_FACES = 100_000, 20_000
_STEP = 1e-4  # of a triangle, for the derivatives of its map


@per_mesh
def true_shape(mesh: PolyMesh) -> Shape | None:
    """None if the faces are taken as they are."""
    is_fitted = any(part.crease is not None for part in mesh.parts)
    most = _MOST_FITTED_FACES if is_fitted else _MOST_EXACT_FACES
    if mesh.n_faces > most or not any(part.surface for part in mesh.parts):
        return None
    try:
        # Of a copy: the solver's cache keeps what a mesh has, and must not keep the mesh itself.
        shape = Shape(mesh.replace(faces=Faces.from_sizes(mesh.faces.corners, mesh.faces.sizes)))
    except MeshError:  # order 1 does not need the surface, and the others report this themselves
        return None
    return shape if shape.has_curves or (shape.kinds != FLAT).any() else None


def _blend(weights: np.ndarray, at_corners: np.ndarray) -> np.ndarray:
    """Differences keep a constant exact, such as a plane's height, which a test may rely on."""
    return at_corners[:, :1] + weights[..., 1:] @ (at_corners[:, 1:] - at_corners[:, :1])


class Triangulation:
    """The triangles of some faces. Methods take rows of them, and (n, k, 3) barycentric weights."""

    def __init__(self, mesh: PolyMesh, face_ids: np.ndarray) -> None:
        self.mesh, self.shape = mesh, true_shape(mesh) if len(face_ids) else None
        self.vertices, owners = triangles_of(mesh, face_ids)
        self.faces, self._corners = face_ids[owners], mesh.points[self.vertices]
        self.areas = norm(np.cross(*np.diff(self._corners, axis=1).swapaxes(0, 1))) / 2
        if self.shape is not None:
            self._nodes = self.shape.in_triangles(self.vertices, NODES[:6], self.faces)

    def on_flat(self, rows: np.ndarray, weights: np.ndarray) -> np.ndarray:
        return _blend(weights, self._corners[rows])

    def on_surface(self, rows: np.ndarray, weights: np.ndarray) -> np.ndarray:
        if self.shape is None or len(rows) == 0:
            return self.on_flat(rows, weights)
        corners, middles = np.split(self._nodes[rows], 2, axis=1)
        bulges = middles - (corners + np.roll(corners, -1, axis=1)) / 2
        quadratic = _blend(weights, corners) + 4 * (weights * np.roll(weights, -1, axis=2)) @ bulges
        return self.shape.on_faces(quadratic, self.faces[rows])

    def stretch(self, rows: np.ndarray, weights: np.ndarray) -> np.ndarray:
        """The true area for each unit of the flat one."""
        if self.shape is None:
            return np.ones(weights.shape[:2])
        steps = _STEP * np.array([[0, 0, 0], [-1, 1, 0], [-1, 0, 1]])
        shifted = np.concatenate([weights + step for step in steps], axis=1)
        here, first, second = np.split(self.on_surface(rows, shifted), 3, axis=1)
        doubled = norm(np.cross(first - here, second - here)) / _STEP**2
        return doubled / (2 * self.areas[rows, None] + 1e-300)


@dataclass(frozen=True, eq=False)
class Pieces(Simplices):
    """Triangles within those of `base`. Their `sizes` are their flat areas."""

    base: Triangulation

    EDGES, NODES = np.array([[0, 1], [1, 2], [2, 0]]), NODES
    CHILDREN = np.array([[0, 3, 5], [3, 1, 4], [5, 4, 2], [4, 5, 3]])
    # The linear function that is nearest in the mean square to the quadratic interpolant.
    FIT = np.hstack([0.6 * np.eye(3) - 0.2, 1.6 * NODES[3:6].T - 0.2, np.zeros((3, 1))])

    @classmethod
    def of_faces(cls, mesh: PolyMesh, face_ids: np.ndarray) -> Pieces:
        base = Triangulation(mesh, face_ids)
        rows = np.flatnonzero(base.areas > 0)
        return cls(rows, whole_ones(len(rows), 3), base)

    @property
    def is_curved(self) -> bool:
        return self.base.shape is not None

    @property
    def outer_sizes(self) -> np.ndarray:
        return self.base.areas

    @property
    def faces(self) -> np.ndarray:
        return self.base.faces[self.rows]

    def true_areas(self) -> np.ndarray:
        return self.sizes if self.base.shape is None else self.gauss(3)[1].sum(axis=1)

    def gauss(self, count: int) -> tuple[np.ndarray, np.ndarray]:
        """A rule of degree 2 count - 1: its (k, 3) nodes, and their (n, k) true areas."""
        nodes, shares = triangle_rule(count)
        stretch = self.base.stretch(self.rows, nodes @ self.corners)
        return nodes, stretch * shares * self.sizes[:, None]

    def sites(self, nodes: np.ndarray) -> Sites:
        weights, base = nodes @ self.corners, self.base
        return Sites(
            base.on_surface(self.rows, weights).reshape(-1, 3),
            lambda: self.faces.repeat(len(nodes)),
            lambda values: _blend(weights, values[base.vertices[self.rows], None]).ravel(),
        )
