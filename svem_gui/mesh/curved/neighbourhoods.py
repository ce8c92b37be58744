"""The points around each face that lie on its own smooth surface."""

from __future__ import annotations

import numpy as np
import scipy

from svem_gui.mesh import topology
from svem_gui.mesh.faces import ranges
from svem_gui.mesh.polymesh import PolyMesh

_MOST_POINTS = 64


class Neighbourhoods:
    """Rings of faces, which stop at creases. The nearest points would reach across a thin wall."""

    def __init__(self, mesh: PolyMesh, passages: np.ndarray, bulges: np.ndarray) -> None:
        faces, edges = mesh.faces, topology.edges(mesh)
        following = faces.next_corner
        first, second = passages.T
        same_way = faces.corners[first] == faces.corners[second]
        at_start = np.where(same_way, second, following[second])
        at_end = np.where(same_way, following[second], second)
        # A vertex on a crease counts once for each side.
        count, sector = topology.connect(
            len(following), np.append(first, following[first]), np.append(at_start, at_end)
        )
        self._touching = _incidence(faces.corner_face, sector, (mesh.n_faces, count))
        self._touched = self._touching.T.tocsr()
        known = np.flatnonzero(np.isfinite(bulges[edges.of_corner, 0]))
        self.points = mesh.points
        if len(known):
            middles = mesh.points[edges.vertices].mean(axis=1) + np.nan_to_num(bulges)
            self.points = np.vstack([mesh.points, middles])
        self._own = _incidence(
            np.append(faces.corner_face, faces.corner_face[known]),
            np.append(faces.corners, mesh.n_points + edges.of_corner[known]),
            (mesh.n_faces, len(self.points)),
        )

    def around(self, face_ids: np.ndarray, rings: int) -> tuple[np.ndarray, np.ndarray]:
        """(m, k) numbers of points, inner rings first, and the ring of each, or -1 for padding."""
        reached = _incidence(
            np.arange(len(face_ids)), face_ids, (len(face_ids), self._own.shape[0])
        )
        depth = (reached @ self._own).astype(np.int8)
        for _ in range(rings):
            reached = reached @ self._touching @ self._touched
            depth = depth + (reached @ self._own).astype(np.int8)
        ring, sizes = rings + 1 - depth.data, np.diff(depth.indptr)
        rows = np.repeat(np.arange(len(face_ids)), sizes)
        order = np.argsort(rows * (rings + 1) + ring, kind="stable")
        sizes = np.minimum(sizes, max(_MOST_POINTS, np.diff(self._own.indptr)[face_ids].max()))
        kept, filled = (
            order[ranges(depth.indptr[:-1], sizes)],
            np.arange(sizes.max()) < sizes[:, None],
        )
        numbers, in_ring = np.zeros(filled.shape, int), np.full(filled.shape, -1)
        numbers[filled], in_ring[filled] = depth.indices[kept], ring[kept]
        return np.where(filled, numbers, numbers[:, :1]), in_ring


def _incidence(
    rows: np.ndarray, columns: np.ndarray, shape: tuple[int, int]
) -> scipy.sparse.csr_array:
    return scipy.sparse.csr_array((np.ones(len(rows), bool), (rows, columns)), shape)
