"""Where to put the vertices inside a solid."""

import numpy as np
import scipy

from svem_gui.mesh.geometry import dot, norm, unit

# How fast the size may grow with the depth, and up to what multiple of the surface's largest.
_GRADING, _MOST_GROWTH = 0.4, 1.0
# As a share of the size there, how far a vertex must be from the surface.
_CLEARANCE = 0.55
_NEIGHBOURS = 6
_OCTANTS = np.indices((2, 2, 2)).reshape(3, -1).T - 0.5
_HATS = np.array([[2, 2, 2], [4, 1, 1], [1, 4, 1], [1, 1, 4]]) / 6


def inner_points(points: np.ndarray, triangles: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The points of a graded body-centred cubic lattice, and the size of the cells at each.

    The triangles face outwards. Their nearest few decide what is inside. That may err beside a
    sharp edge, which does no harm: the tetrahedra outside are dropped by an exact test.
    """
    corners = points[triangles]
    normals = np.cross(corners[:, 1] - corners[:, 0], corners[:, 2] - corners[:, 0])
    sides = norm(corners - np.roll(corners, 1, axis=1))
    sizes, largest = sides.mean(axis=1), np.average(sides.mean(axis=1), weights=norm(normals))
    # A lattice of this spacing has edges as long, on average, as those of the largest triangles.
    spacing, normals = 1.25 * _MOST_GROWTH * largest, unit(normals)
    samples = (_HATS @ corners).reshape(-1, 3)
    tree = scipy.spatial.KDTree(samples)
    low, span = points.min(axis=0), np.ptp(points, axis=0)
    width = spacing * 2.0 ** np.ceil(np.log2(span.max() / spacing))
    centres, found, found_sizes = (low + span / 2)[None], [], []

    def measured(places: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The depth, which is negative outside, and the size that is wanted."""
        distances, nearest = tree.query(places, _NEIGHBOURS, eps=0.3)
        faces = nearest // len(_HATS)
        heights = dot(places[:, None] - samples[nearest], normals[faces]).sum(axis=1)
        wanted = (sizes[faces] + _GRADING * distances).min(axis=1)
        return -np.sign(heights) * distances[:, 0], wanted

    while len(centres):
        depths, wanted = measured(centres)
        reaches_in = depths > -0.9 * width
        is_split = reaches_in & ((width > 1.01 * spacing) | (width > 2.2 * wanted))
        leaves = centres[reaches_in & ~is_split]
        if len(leaves):
            found.append(leaves)
            found.append(leaves + width / 2)
            found_sizes.append(np.full(2 * len(leaves), width))
        width /= 2
        centres = (centres[is_split, None] + width * _OCTANTS).reshape(-1, 3)
    if not found:
        return np.empty((0, 3)), np.empty(0)
    places, widths = np.concatenate(found), np.concatenate(found_sizes)
    depths, wanted = measured(places)
    is_clear = depths > _CLEARANCE * np.minimum(wanted, widths)
    return places[is_clear], widths[is_clear]
