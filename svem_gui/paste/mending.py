"""Shifting the vertices of a seam, where a thin face would otherwise fold over."""

import numpy as np

from svem_gui.mesh import topology
from svem_gui.mesh.geometry import dot, norm, sum_by
from svem_gui.mesh.polymesh import PolyMesh
from svem_gui.mesh.quality import self_crossing

_LEAST_AREA = 0.1
# How far the corners of a spoilt face go towards its old outline, in each round.
_STEPS = (0.5, 0.5, 1, 1, 0.5, 0.5, 0.3, 0.3, 1, 0.2, 0.2, 0.1, 0.1, 0.05, 0.05)


def mended(
    before: PolyMesh,
    joined: PolyMesh,
    new_index: np.ndarray,
    moved: np.ndarray,
    hanging: tuple[np.ndarray, np.ndarray, np.ndarray],
) -> tuple[PolyMesh, np.ndarray]:
    """The joined mesh with its folds smoothed out, and the faces that stay spoilt.

    `moved` are the old vertices of the seams, and `hanging` holds the face and the vertex of
    each hanging node, and the point of the face's old outline that it stands for.
    """
    touched = np.zeros(before.n_points, bool)
    touched[moved] = True
    face_ids = np.unique(
        topology.corner_faces(before, np.flatnonzero(touched[before.faces.corners]))
    )
    old, new = (PolyMesh(mesh.points, mesh.faces.take(face_ids)) for mesh in (before, joined))
    was, was_crossed, pinched = old.vector_areas, self_crossing(old), _repeats(new) > _repeats(old)
    face = np.append(old.faces.corner_face, np.searchsorted(face_ids, hanging[0]))
    vertex = np.append(new_index[old.faces.corners], hanging[1])
    home = np.concatenate([before.points[old.faces.corners], hanging[2]])
    for step in (*_STEPS, 0):
        folded = (dot(was, new.vector_areas) < _LEAST_AREA * dot(was, was)) & (norm(was) > 0)
        spoilt = (folded | (self_crossing(new) & ~was_crossed)) & ~pinched
        if not spoilt.any() or step == 0:
            break
        shifted, index = np.unique(vertex[spoilt[face]], return_inverse=True)
        goal = sum_by(index, home[spoilt[face]], len(shifted)) / np.bincount(index)[:, None]
        points = new.points.copy()
        points[shifted] += step * (goal - points[shifted])
        new = PolyMesh(points, new.faces)
    if new.points is not joined.points:
        joined = joined.replace(points=new.points)
    return joined, face_ids[spoilt | pinched]


def _repeats(mesh: PolyMesh) -> np.ndarray:
    distinct = np.unique((mesh.faces.corner_face << 32) | mesh.faces.corners)
    return mesh.faces.sizes - np.bincount(distinct >> 32)
