"""Adding vertices, and inserting them into edges as hanging nodes."""

from __future__ import annotations

import numpy as np
import scipy

from svem_gui.mesh.faces import Faces, ranges
from svem_gui.mesh.polymesh import PolyMesh
from svem_gui.mesh.topology import corner_edges, corner_faces, corners_on, edge_keys


def add_points(mesh: PolyMesh, weights: scipy.sparse.csr_array) -> PolyMesh:
    """Append a vertex for each row of `weights`, as that average of the existing ones.

    Arrays of whole numbers are labels, so they take the value of one of the vertices.
    """
    one_of = weights.indices[weights.indptr[:-1]]
    rows = np.repeat(np.arange(len(one_of)), np.diff(weights.indptr))
    summing = scipy.sparse.csr_array(
        (weights.data, np.arange(len(rows)), weights.indptr), (len(one_of), len(rows))
    )

    def extend(values: np.ndarray) -> np.ndarray:
        new = values[one_of]
        if values.dtype.kind == "f" and len(new):
            # Averaging differences keeps a constant, such as a plane's height, exact.
            differences = (values[weights.indices] - new[rows]).reshape(len(rows), -1)
            new = new + (summing @ differences).reshape(new.shape)
        return np.concatenate([values, new])

    return mesh.replace(
        points=extend(mesh.points),
        point_data={name: extend(values) for name, values in mesh.point_data.items()},
    )


def split_edges(mesh: PolyMesh, pairs: np.ndarray, fractions: np.ndarray) -> PolyMesh:
    """Put a new vertex on each edge, that fraction of the way along it."""
    count = len(pairs)
    shares = np.column_stack([1 - fractions, fractions]).ravel()
    weights = scipy.sparse.csr_array(
        (shares, pairs.ravel(), 2 * np.arange(count + 1)), (count, mesh.n_points)
    )
    return insert_vertices(
        add_points(mesh, weights), pairs, fractions, mesh.n_points + np.arange(count)
    )


def insert_vertices(
    mesh: PolyMesh, pairs: np.ndarray, fractions: np.ndarray, vertices: np.ndarray
) -> PolyMesh:
    """Insert each vertex into every face and named boundary that has the edge `pairs[i]`.

    `fractions`, counted from `pairs[i, 0]`, give the order of several vertices on one edge.
    """
    if len(pairs) == 0:
        return mesh
    keys = edge_keys(*pairs.T)
    order = np.lexsort([np.where(pairs[:, 0] < pairs[:, 1], fractions, 1 - fractions), keys])
    keys, vertices = keys[order], vertices[order]

    def along(directed: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """How many vertices go into each edge, and all of them in the edges' directions."""
        wanted = edge_keys(*directed.T)
        first, last = np.searchsorted(keys, wanted), np.searchsorted(keys, wanted, side="right")
        counts = last - first
        at = ranges(first, counts)
        backwards = np.repeat(directed[:, 0] > directed[:, 1], counts)
        return counts, vertices[np.where(backwards, np.repeat(first + last - 1, counts) - at, at)]

    def subdivide(directed: np.ndarray) -> np.ndarray:
        counts, inserted = along(directed)
        at = np.repeat(2 * np.arange(len(directed)) + 1, 2 * counts)
        return np.insert(directed.ravel(), at, np.repeat(inserted, 2)).reshape(-1, 2)

    corners = corners_on(mesh, pairs)
    counts, inserted = along(corner_edges(mesh, corners))
    gained = np.bincount(corner_faces(mesh, corners), counts, mesh.n_faces).astype(np.int64)
    return mesh.replace(
        faces=Faces.from_sizes(
            np.insert(mesh.faces.corners, np.repeat(corners + 1, counts), inserted),
            mesh.faces.sizes + gained,
        ),
        boundaries={name: subdivide(named) for name, named in mesh.boundaries.items()},
    )
