"""Finding things that lie close together, when their sizes differ widely."""

from collections.abc import Iterator

import numpy as np
import scipy

from svem_gui.mesh.geometry import dot, norm

_BLOCK = 20_000


def pairs_within(
    centres: np.ndarray, radii: np.ndarray, points: np.ndarray
) -> Iterator[tuple[np.ndarray, np.ndarray]]:
    """Blocks of (i, j) for which `points[j]` lies within `radii[i]` of `centres[i]`."""
    if len(points) == 0:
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


def onto_segments(
    points: np.ndarray, starts: np.ndarray, ends: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """How far along each segment its nearest point to `points` lies, and the distance to it."""
    along = ends - starts
    fractions = np.clip(dot(points - starts, along) / np.maximum(dot(along, along), 1e-300), 0, 1)
    return fractions, norm(points - starts - fractions[..., None] * along)
