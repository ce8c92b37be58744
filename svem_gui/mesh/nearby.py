"""Finding things that lie close together, when their sizes differ widely."""

from collections.abc import Iterator

import numpy as np
import scipy

from svem_gui.mesh.geometry import dot, norm

_BLOCK = 20_000


def pairs_within(
    centres: np.ndarray, radii: np.ndarray, points: np.ndarray
) -> Iterator[tuple[np.ndarray, np.ndarray]]:
    """One or more blocks of (i, j) where `points[j]` lies within `radii[i]` of `centres[i]`."""
    if len(points) == 0 or len(centres) == 0:
        yield np.empty(0, np.int64), np.empty(0, np.int64)
        return
    tree = scipy.spatial.KDTree(points)
    octaves = np.frexp(radii)[1]
    for octave in np.unique(octaves):
        similar = np.flatnonzero(octaves == octave)
        for start in range(0, len(similar), _BLOCK):
            block = similar[start : start + _BLOCK]
            found = scipy.spatial.KDTree(centres[block]).sparse_distance_matrix(
                tree, radii[block].max(), output_type="ndarray"
            )
            found = found[found["v"] <= radii[block][found["i"]]]
            yield block[found["i"]], found["j"]


def all_pairs_within(centres: np.ndarray, radii: np.ndarray, points: np.ndarray) -> np.ndarray:
    """The blocks of `pairs_within` as one (n, 2) array, for searches that find few pairs."""
    return np.concatenate([np.column_stack(b) for b in pairs_within(centres, radii, points)])


def onto_segments(
    points: np.ndarray, starts: np.ndarray, ends: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """How far along each segment its nearest point to `points` lies, and the distance to it."""
    along = ends - starts
    fractions = np.clip(dot(points - starts, along) / np.maximum(dot(along, along), 1e-300), 0, 1)
    return fractions, norm(points - starts - fractions[..., None] * along)


def pierce(
    corners: np.ndarray, origins: np.ndarray, directions: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """The weights at which lines meet the planes of (n, 3, 3) triangles, and how far along."""
    a, b, c = corners.transpose(1, 0, 2)
    across, turned = np.cross(directions, c - a), np.cross(origins - a, b - a)
    with np.errstate(all="ignore"):
        scale = 1 / dot(b - a, across)
        u, v = dot(origins - a, across) * scale, dot(turned, directions) * scale
        return np.column_stack([1 - u - v, u, v]), dot(c - a, turned) * scale


def onto_triangles(points: np.ndarray, corners: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The weights of each (3, 3) triangle's nearest point to `points`, and the distance to it."""
    normals = np.cross(corners[:, 1] - corners[:, 0], corners[:, 2] - corners[:, 0])
    below, _ = pierce(corners, points, normals)
    along = onto_segments(points[..., None, :], corners, np.roll(corners, -1, axis=1))[0]
    on_sides = (1 - along[..., None]) * np.eye(3) + along[..., None] * np.roll(np.eye(3), 1, 1)
    inside = below.min(axis=1, keepdims=True) >= 0
    weights = np.concatenate([on_sides, np.where(inside, below, [1, 0, 0])[:, None]], axis=1)
    distances = norm(weights @ (corners - points[..., None, :]))
    return weights[np.arange(len(weights)), distances.argmin(axis=1)], distances.min(axis=1)
