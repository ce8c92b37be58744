"""A triangle mesh under change, and the lines on it that must stay."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from svem_gui.mesh import topology
from svem_gui.mesh.geometry import norm, unit


@dataclass(frozen=True, eq=False)
class Draft:
    """Vertices keep their numbers, and those that are taken out stay as unused ones."""

    points: np.ndarray
    sizes: np.ndarray  # the edge length that is wanted at each vertex
    pinned: np.ndarray  # whether each vertex must stay
    triangles: np.ndarray
    origins: np.ndarray  # for each triangle, a face of the old mesh with its part and labels
    lines: np.ndarray  # (n, 2): the edges on creases, rims, borders of parts, and named lines
    line_kinds: np.ndarray  # the same for lines that have the same names

    @cached_property
    def edges(self) -> topology.Edges:
        ends = np.roll(self.triangles, -1, axis=1)
        keys, of_corner, valence = np.unique(
            topology.edge_keys(self.triangles, ends).ravel(),
            return_inverse=True,
            return_counts=True,
        )
        return topology.Edges(keys, topology.key_edges(keys), of_corner, valence)

    @cached_property
    def lengths(self) -> np.ndarray:
        return norm(np.diff(self.points[self.edges.vertices], axis=1))[:, 0]

    @cached_property
    def on_line(self) -> np.ndarray:
        return np.isin(self.edges.keys, topology.edge_keys(*self.lines.T))

    @property
    def wanted(self) -> np.ndarray:
        """For each edge."""
        return self.sizes[self.edges.vertices].mean(axis=1)


def shapes(corners: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The unit normals of (..., 3, 3) triangles, and their quality: 1 if equilateral, 0 if flat."""
    sides = np.roll(corners, -1, axis=-2) - corners
    doubled = np.cross(sides[..., 0, :], sides[..., 1, :])
    return unit(doubled), 12**0.5 * norm(doubled) / ((sides**2).sum(axis=(-1, -2)) + 1e-300)
