"""Where to put the vertices inside a solid."""

import numpy as np
import scipy

from svem_gui.mesh.geometry import norm, unit
from svem_gui.mesh.nearby import all_pairs_within, pierce
from svem_gui.parallel import WORKERS

GRADING = 0.4  # how fast the size usually may grow with the depth
_DEEP = 1.5  # in spacings of the lattice
# As a share of the size there, how far a vertex must be from the surface.
_CLEARANCE = 0.55
_LEAST_CLEAR_SHARE = 0.01  # the share of the surface that must have such room below it
_NEIGHBOURS, _SLACK = 6, 0.3  # a search may find those that are so much farther than the nearest
_HALF_DIAGONAL = 3**0.5 / 2
_JITTER = 1e-4 * np.sqrt([2, 3, 5])  # so that no line of the lattice meets an edge exactly
_OCTANTS = np.indices((2, 2, 2)).reshape(3, -1).T - 0.5
# Barycentric coordinates of the points at which each triangle is sampled.
_SAMPLES = np.array([[2, 2, 2], [4, 1, 1], [1, 4, 1], [1, 1, 4]]) / 6


def inner_points(
    points: np.ndarray, triangles: np.ndarray, grading: float = GRADING
) -> tuple[np.ndarray, np.ndarray]:
    """The points of a graded body-centred cubic lattice, and the size of the cells at each.

    The surface lies in the unit ball, and faces outwards. Sheet metal has no room for any.
    """
    corners = points[triangles]
    normals = np.cross(corners[:, 1] - corners[:, 0], corners[:, 2] - corners[:, 0])
    areas = norm(normals)
    sides = norm(corners - np.roll(corners, 1, axis=1))
    sizes, usual = sides.mean(axis=1), np.average(sides.mean(axis=1), weights=areas)
    # A lattice of this spacing has edges as long, on average, as those of the triangles.
    spacing = 1.25 * usual
    samples = (_SAMPLES @ corners).reshape(-1, 3)
    tree = scipy.spatial.KDTree(samples, balanced_tree=False)
    room = _CLEARANCE * np.maximum(sizes, usual)
    below = corners.mean(axis=1) - room[:, None] * unit(normals)
    # From deep below a crowd of tiny triangles the search is slow, and their area hardly counts.
    by_area = np.argsort(areas)
    tried = by_area[np.cumsum(areas[by_area]) > _LEAST_CLEAR_SHARE / 2 * areas.sum()]
    clear = tried[tree.query(below[tried], eps=_SLACK)[0] > 0.8 * room[tried]]
    if (
        areas[clear[_is_inside(corners, below[clear] + spacing * _JITTER)]].sum()
        < _LEAST_CLEAR_SHARE * areas.sum()
    ):
        return np.empty((0, 3)), np.empty(0)
    low, span = points.min(axis=0), np.ptp(points, axis=0)
    width = spacing * 2.0 ** np.ceil(np.log2(span.max() / spacing + 0.01))
    centres, least_depths = (low + span / 2 + spacing * _JITTER)[None], np.zeros(1)
    found = [(np.empty((0, 3)), np.empty(0))]

    def measured(places: np.ndarray, at_least: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The depth, which is negative outside, and the size that is wanted.

        Places that are known to be deep are not searched from: that is slow, and tells nothing.
        """
        depths, wanted = at_least.copy(), np.full(len(places), spacing)
        near = np.flatnonzero(at_least < spacing * _DEEP)
        distances, nearest = tree.query(places[near], _NEIGHBOURS, eps=_SLACK, workers=WORKERS)
        depths[near] = np.where(_is_inside(corners, places[near]), 1, -1) * distances[:, 0]
        wanted[near] = (sizes[nearest // len(_SAMPLES)] + grading * distances).min(axis=1)
        return depths, wanted

    while len(centres):
        depths, wanted = measured(centres, least_depths)
        is_known = least_depths >= spacing * _DEEP
        depths_sure = np.where(is_known, depths, depths / (1 + _SLACK))
        reaches_in = depths > -(1 + _SLACK) * _HALF_DIAGONAL * width
        is_split = reaches_in & ((width > 1.01 * spacing) | (width > 2.2 * wanted))
        leaves = reaches_in & ~is_split
        places = np.vstack([centres[leaves], centres[leaves] + width / 2])
        depths, wanted = measured(places, np.tile(depths_sure[leaves] - _HALF_DIAGONAL * width, 2))
        is_clear = depths > _CLEARANCE * np.minimum(wanted, width)
        found.append((places[is_clear], np.full(is_clear.sum(), width)))
        width /= 2
        centres = (centres[is_split, None] + width * _OCTANTS).reshape(-1, 3)
        least_depths = (depths_sure[is_split] - _HALF_DIAGONAL * width).repeat(len(_OCTANTS))
    return np.vstack([places for places, _ in found]), np.concatenate([w for _, w in found])


def _is_inside(corners: np.ndarray, places: np.ndarray) -> np.ndarray:
    """By the parity of the triangles below each place. Those of one column share the search."""
    columns, column = np.unique(places[:, 0] + 1j * places[:, 1], return_inverse=True)
    feet, shadows = (
        np.column_stack([columns.real, columns.imag, 0 * columns.real]),
        corners * [1, 1, 0],
    )
    centres = shadows.mean(axis=1)
    triangles, met = all_pairs_within(centres, norm(shadows - centres[:, None]).max(axis=1), feet).T
    shares, heights = pierce(corners[triangles], feet[met], np.array([[0.0, 0, 1]]))
    is_hit = shares.min(axis=1) > 0
    # Heights lie between -1 and 1, so one key sorts by column and then by height.
    keys = np.sort(4 * met[is_hit] + heights[is_hit])
    ends = np.searchsorted(keys, [4 * column - 2, 4 * column + np.clip(places[:, 2], -1.5, 1.5)])
    return (ends[1] - ends[0]) % 2 == 1
