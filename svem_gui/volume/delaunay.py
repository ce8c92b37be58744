"""A weighted Delaunay (regular) tetrahedralisation, to which points are added in batches.

CAD surfaces are full of points on one circle or sphere, where the plain Delaunay rule allows flat
tetrahedra. Small random weights break those ties without moving any point (Cheng, Dey,
Edelsbrunner, Facello and Teng, "Sliver exudation", 2000).
"""

import numpy as np
import scipy

from svem_gui.mesh.geometry import dot
from svem_gui.parallel import WORKERS

# A tetrahedron around the unit ball. It is large so that the spheres outside a flat face can be,
# but a much larger one costs digits.
_FRAME = 20.0 * np.array([[1, 1, 1], [1, -1, -1], [-1, 1, -1], [-1, -1, 1]])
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
        self.weights = np.append(np.zeros(N_FRAME), weights)
        self.tetrahedra = self._of(np.arange(len(self.points)))
        self._centres, self._powers = self._orthospheres(self.tetrahedra)

    def _of(self, chosen: np.ndarray) -> np.ndarray:
        """The convex hull of the points, lifted onto a paraboloid less their weights.

        A projective map closes the paraboloid into a sphere, so that the far frame costs no digits.
        """
        points = self.points[chosen]
        heights = dot(points, points) - self.weights[chosen]
        lifted = np.column_stack([2 * points, heights - 1]) / (heights + 1)[:, None]
        tetrahedra = chosen[scipy.spatial.ConvexHull(lifted, qhull_options="Qt Q12").simplices]
        # The first corner is never the frame's, or the orthosphere would lose digits.
        return np.sort(tetrahedra[tetrahedra.max(axis=1) >= N_FRAME], axis=1)[:, ::-1]

    def _orthospheres(self, tetrahedra: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Their centres and squared radii."""
        first, *others = self.points[tetrahedra.T]
        weights, spokes = self.weights[tetrahedra.T], np.array(others) - first
        heights = (dot(spokes, spokes) - weights[1:] + weights[0]) / 2
        normals = np.cross(np.roll(spokes, -1, axis=0), np.roll(spokes, -2, axis=0))
        volumes = dot(spokes[0], normals[0])[:, None]
        offsets = (heights[..., None] * normals).sum(axis=0) / np.where(volumes, volumes, 1e-100)
        return first + offsets, dot(offsets, offsets) - weights[0]

    def insert(self, points: np.ndarray, weights: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Bowyer and Watson's method. It gives the tetrahedra that went, and those that came."""
        first = len(self.points)
        self.points = np.vstack([self.points, points])
        self.weights = np.append(self.weights, weights)
        is_broken = _hold_any(self._centres, self._powers, points, weights)
        fresh = self._of(self._around(is_broken, np.arange(first, len(self.points))))
        return self._replace(is_broken, fresh[fresh.max(axis=1) >= first])

    def lighten(self, chosen: np.ndarray, weights: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Like `insert`, for lowering some points' weights. Only the tetrahedra at those change."""
        earlier, self.weights[chosen] = self.weights[chosen], weights
        is_broken = np.isin(self.tetrahedra, chosen).sum(axis=1) > 0
        fresh = self._of(self._around(is_broken, chosen))
        is_new = _hold_any(*self._orthospheres(fresh), self.points[chosen], earlier)
        return self._replace(is_broken, fresh[is_new | np.isin(fresh, chosen).any(axis=1)])

    def _around(self, is_broken: np.ndarray, others: np.ndarray) -> np.ndarray:
        return np.union1d(self.tetrahedra[is_broken], np.append(np.arange(N_FRAME), others))

    def _replace(self, is_broken: np.ndarray, fresh: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        broken, (centres, powers) = self.tetrahedra[is_broken], self._orthospheres(fresh)
        self.tetrahedra = np.vstack([self.tetrahedra[~is_broken], fresh])
        self._centres = np.vstack([self._centres[~is_broken], centres])
        self._powers = np.append(self._powers[~is_broken], powers)
        return broken, fresh


def _hold_any(
    centres: np.ndarray, powers: np.ndarray, points: np.ndarray, weights: np.ndarray
) -> np.ndarray:
    """Which of these orthospheres some of these weighted points conflict with."""
    # With a fourth coordinate, the nearest point is that of the least power distance.
    tree = scipy.spatial.KDTree(np.column_stack([points, np.sqrt(weights.max() - weights)]))
    centres, reaches = np.pad(centres, ((0, 0), (0, 1))), powers + weights.max()
    # Most spheres are small, and a search that stops at their size is far quicker.
    usual, holds = np.quantile(reaches[::7], 0.8), np.zeros(len(centres), bool)
    for chosen, bound in ((reaches <= usual, abs(usual) ** 0.5), (reaches > usual, np.inf)):
        distances = tree.query(centres[chosen], distance_upper_bound=bound, workers=WORKERS)[0]
        holds[chosen] = distances**2 < reaches[chosen]
    return holds
