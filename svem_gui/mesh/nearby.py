"""Finding things that lie close together, when their sizes differ widely."""

from collections.abc import Iterator

import numpy as np
import scipy

from svem_gui.mesh.geometry import dot, norm
from svem_gui.mesh.polymesh import PolyMesh, per_shape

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


@per_shape
def face_boxes(mesh: PolyMesh) -> tuple[np.ndarray, np.ndarray]:
    """The lowest and the highest corner of the box around each face."""
    low, high = np.empty((2, mesh.n_faces, 3))
    for face_ids, vertices in mesh.faces.blocks():
        corners = mesh.points[vertices.T]
        low[face_ids], high[face_ids] = corners.min(axis=0), corners.max(axis=0)
    return low, high


def faces_near(
    mesh: PolyMesh, centres: np.ndarray, radii: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """The (i, face) for which the face's box comes within `radii[i]` of `centres[i]`."""
    low, high = face_boxes(mesh)
    reach = radii.max()
    boxed = (high >= centres.min(axis=0) - reach) & (low <= centres.max(axis=0) + reach)
    faces = np.flatnonzero(boxed.all(axis=1))
    middles, sizes = (low[faces] + high[faces]) / 2, norm(high[faces] - low[faces]) / 2
    # Each pair is found from the larger of the two.
    by_face = [(i, j) for j, i in pairs_within(middles, 2 * sizes, centres)]
    by_centre = list(pairs_within(centres, 2 * radii, middles))
    keys = [(i << 32) | faces[j] for i, j in by_face + by_centre]
    i, face = np.divmod(np.unique(np.concatenate(keys)), 1 << 32)
    near = norm(np.clip(centres[i], low[face], high[face]) - centres[i]) <= radii[i]
    return i[near], face[near]


def onto_segments(
    points: np.ndarray, starts: np.ndarray, ends: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """How far along each segment its nearest point to `points` lies, and the distance to it."""
    along = ends - starts
    fractions = np.clip(dot(points - starts, along) / np.maximum(dot(along, along), 1e-300), 0, 1)
    return fractions, norm(points - starts - fractions[..., None] * along)
