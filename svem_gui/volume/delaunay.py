"""A weighted Delaunay (regular) tetrahedralisation, to which points are added in batches.

CAD surfaces are full of points on one circle or sphere, where the plain Delaunay rule allows flat
tetrahedra. Small random weights break those ties without moving any point (Cheng, Dey,
Edelsbrunner, Facello and Teng, "Sliver exudation", 2000).
"""

import numpy as np
import scipy

from svem_gui.mesh.geometry import dot
from svem_gui.parallel import WORKERS

# The corners of a tetrahedron that holds the unit ball with room to spare.
_FRAME = 4.0 * np.array([[1, 1, 1], [1, -1, -1], [-1, 1, -1], [-1, -1, 1]])
N_FRAME = len(_FRAME)
FACES = np.array([[1, 2, 3], [0, 3, 2], [0, 1, 3], [0, 2, 1]])  # opposite each corner, outwards
EDGES = np.array([[0, 1], [1, 2], [2, 0], [0, 3], [1, 3], [2, 3]])


def signed_volumes(points: np.ndarray, tetrahedra: np.ndarray) -> np.ndarray:
    a, b, c, d = points[tetrahedra.T]
    return dot(np.cross(b - a, c - a), d - a) / 6


class Delaunay:
    """The points must lie in the unit ball. They are numbered after the corners of a frame."""

    def __init__(self, points: np.ndarray, weights: np.ndarray) -> None:
        self.points = np.vstack([_FRAME, points])
        self._weights = np.append(np.zeros(N_FRAME), weights)
        self.tetrahedra = self._of(np.arange(len(self.points)))
        self._centres, self._powers = self._orthospheres(self.tetrahedra)

    def _of(self, chosen: np.ndarray) -> np.ndarray:
        """The lower convex hull of the points, lifted onto a paraboloid less their weights."""
        points = self.points[chosen]
        lifted = np.column_stack([points, dot(points, points) - self._weights[chosen]])
        hull = scipy.spatial.ConvexHull(lifted, qhull_options="Qt Q12")
        return chosen[hull.simplices[hull.equations[:, 3] < 0]]

    def _orthospheres(self, tetrahedra: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Their centres and squared radii."""
        first, *others = self.points[tetrahedra.T]
        weights, spokes = self._weights[tetrahedra.T], np.array(others) - first
        heights = (dot(spokes, spokes) - weights[1:] + weights[0]) / 2
        normals = np.cross(np.roll(spokes, -1, axis=0), np.roll(spokes, -2, axis=0))
        volumes = dot(spokes[0], normals[0])[:, None]
        offsets = (heights[..., None] * normals).sum(axis=0) / np.where(volumes, volumes, 1e-100)
        return first + offsets, dot(offsets, offsets) - weights[0]

    def insert(self, points: np.ndarray, weights: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Bowyer and Watson's method. It gives the tetrahedra that went, and those that came."""
        first = len(self.points)
        self.points = np.vstack([self.points, points])
        self._weights = np.append(self._weights, weights)
        # With a fourth coordinate, the nearest point is that of the least power distance.
        tree = scipy.spatial.KDTree(np.column_stack([points, np.sqrt(weights.max() - weights)]))
        centres, reaches = np.pad(self._centres, ((0, 0), (0, 1))), self._powers + weights.max()
        # Most spheres are small, and a search that stops at their size is far quicker.
        usual, is_broken = np.quantile(reaches[::7], 0.8), np.zeros(len(centres), bool)
        for chosen, bound in ((reaches <= usual, abs(usual) ** 0.5), (reaches > usual, np.inf)):
            distances = tree.query(centres[chosen], distance_upper_bound=bound, workers=WORKERS)[0]
            is_broken[chosen] = distances**2 < reaches[chosen]
        broken = self.tetrahedra[is_broken]
        around = np.union1d(broken, np.arange(N_FRAME))
        fresh = self._of(np.append(around, np.arange(first, len(self.points))))
        fresh = fresh[fresh.max(axis=1) >= first]
        centres, powers = self._orthospheres(fresh)
        self.tetrahedra = np.vstack([self.tetrahedra[~is_broken], fresh])
        self._centres = np.vstack([self._centres[~is_broken], centres])
        self._powers = np.append(self._powers[~is_broken], powers)
        return broken, fresh
