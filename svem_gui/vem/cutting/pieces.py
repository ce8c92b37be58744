"""Triangles within the faces of a mesh, mapped onto its true surface."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from svem_gui.errors import MeshError
from svem_gui.mesh.curved.shape import FLAT, Shape
from svem_gui.mesh.geometry import norm
from svem_gui.mesh.polymesh import PolyMesh, per_mesh
from svem_gui.mesh.triangulate import triangles_of
from svem_gui.vem.quadrature import triangle_rule
from svem_gui.vem.sites import Sites

# The corners of a triangle, the middles of its sides from each to the next, and its centre.
NODES = np.vstack([np.eye(3), (np.eye(3) + np.roll(np.eye(3), 1, axis=1)) / 2, np.full(3, 1 / 3)])
_QUARTERS = NODES[[[0, 3, 5], [3, 1, 4], [5, 4, 2], [4, 5, 3]]]
# With more faces than this, they lie so close to their surface that fitting it is not worth while.
_MOST_CURVED_FACES = 100_000
_STEP = 1e-4  # of a triangle, for the derivatives of its map

_shape_of = per_mesh(Shape)


def true_shape(mesh: PolyMesh) -> Shape | None:
    """None if the faces are taken as they are."""
    if mesh.n_faces > _MOST_CURVED_FACES or not any(part.surface for part in mesh.parts):
        return None
    try:
        shape = _shape_of(mesh)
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
class Pieces:
    """Each is a triangle within one of `base`, whose barycentric weights give its `corners`."""

    base: Triangulation
    rows: np.ndarray
    corners: np.ndarray  # (n, 3, 3)

    @classmethod
    def of_faces(cls, mesh: PolyMesh, face_ids: np.ndarray) -> Pieces:
        base = Triangulation(mesh, face_ids)
        rows = np.flatnonzero(base.areas > 0)
        return cls(base, rows, np.tile(np.eye(3), (len(rows), 1, 1)))

    @classmethod
    def joined(cls, parts: Sequence[Pieces]) -> Pieces:
        rows = np.concatenate([part.rows for part in parts])
        return cls(parts[0].base, rows, np.concatenate([part.corners for part in parts]))

    def __len__(self) -> int:
        return len(self.rows)

    def __getitem__(self, chosen: np.ndarray) -> Pieces:
        return Pieces(self.base, self.rows[chosen], self.corners[chosen])

    @property
    def faces(self) -> np.ndarray:
        return self.base.faces[self.rows]

    @cached_property
    def flat_areas(self) -> np.ndarray:
        (a, b), (c, d) = np.diff(self.corners[..., 1:], axis=1).transpose(1, 2, 0)
        return np.abs(a * d - b * c) * self.base.areas[self.rows]

    def true_areas(self) -> np.ndarray:
        return self.flat_areas if self.base.shape is None else self.gauss(3)[1].sum(axis=1)

    def quartered(self) -> Pieces:
        corners = (_QUARTERS.reshape(12, 3) @ self.corners).reshape(-1, 3, 3)
        return Pieces(self.base, self.rows.repeat(4), corners)

    def gauss(self, count: int) -> tuple[np.ndarray, np.ndarray]:
        """A rule of degree 2 count - 1: its (k, 3) nodes, and their (n, k) true areas."""
        nodes, shares = triangle_rule(count)
        stretch = self.base.stretch(self.rows, nodes @ self.corners)
        return nodes, stretch * shares * self.flat_areas[:, None]

    def sites(self, nodes: np.ndarray) -> Sites:
        """At these (k, 3) barycentric weights of each piece in turn."""
        weights, base = nodes @ self.corners, self.base
        return Sites(
            base.on_surface(self.rows, weights).reshape(-1, 3),
            lambda: self.faces.repeat(len(nodes)),
            lambda values: _blend(weights, values[base.vertices[self.rows], None]).ravel(),
        )

    def cut(self, levels: np.ndarray) -> Pieces:
        """Cut along the zeros of linear functions, which have (n, m, 3) values at the corners."""
        owners, local = np.arange(len(self)), np.tile(np.eye(3), (len(self), 1, 1))
        for level in levels.swapaxes(0, 1):
            values = (local @ level[owners, :, None])[..., 0]
            crossed = (values.min(axis=1) < 0) & (values.max(axis=1) > 0)
            owners = np.append(owners[~crossed], owners[crossed].repeat(3))
            local = np.concatenate([local[~crossed], _in_three(local[crossed], values[crossed])])
        pieces = Pieces(self.base, self.rows[owners], local @ self.corners[owners])
        return pieces[pieces.flat_areas > 1e-13 * self.flat_areas[owners]]


def _in_three(corners: np.ndarray, values: np.ndarray) -> np.ndarray:
    """The tip that a line cuts off each triangle, and the two halves of what is left."""
    above = values > 0
    tip = np.where(above.sum(axis=1) == 1, above.argmax(axis=1), above.argmin(axis=1))
    rows, order = np.arange(len(tip))[:, None], (tip[:, None] + np.arange(3)) % 3
    corners, values = corners[rows, order], values[rows, order, None]
    along = values[:, :1] / (values[:, :1] - values[:, 1:])
    crossings = corners[:, :1] + along * (corners[:, 1:] - corners[:, :1])
    points = np.concatenate([corners, crossings], axis=1)
    return points[:, [[0, 3, 4], [3, 1, 2], [3, 2, 4]]].reshape(-1, 3, 3)
