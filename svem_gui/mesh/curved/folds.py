"""Finding the curved edges that would turn a face inside out."""

import numpy as np

from svem_gui.mesh import topology
from svem_gui.mesh.geometry import dot, face_areas, face_normals, norm, unit
from svem_gui.mesh.polymesh import PolyMesh

# As a share of the chord. An arc that bulges more turns by over 70°, which no fit can justify.
_LARGEST_BULGE = 0.16


def folding_edges(mesh: PolyMesh, bulges: np.ndarray, is_given: np.ndarray) -> np.ndarray:
    """Those that cut through a thin face, or past the next edge at a sharp corner.

    `bulges` has the step from the middle of each edge to its curve, which a file may have given.
    """
    edges = topology.edges(mesh)
    face_ids = np.unique(mesh.faces.corner_face[(norm(bulges) > 0)[edges.of_corner]])
    if len(face_ids) == 0:
        return face_ids
    corners, faces = mesh.faces.corners_of(face_ids), mesh.faces.take(face_ids)
    own_edges = edges.of_corner[corners]
    start, end = mesh.points[topology.corner_edges(mesh, corners).T]
    lengths = norm(end - start) + 1e-300
    inward = unit(np.cross(face_normals(mesh)[face_ids[faces.corner_face]], end - start))
    depths = dot(bulges[own_edges], inward)
    turns = 2 * np.arctan(2 * depths / lengths)
    before = faces.previous_corner
    back = start[before] - start
    angles = np.arctan2(dot(back, inward), dot(back, unit(end - start))) % (2 * np.pi)
    # Two curves may touch at a corner, as where a fillet runs out.
    crossing = turns + turns[before] > 1.05 * angles
    lost = np.bincount(faces.corner_face, 2 / 3 * depths * lengths)
    folds = (lost > 0.75 * face_areas(mesh)[face_ids])[faces.corner_face] | crossing
    folds[before[crossing]] = True
    is_wild = (norm(bulges[own_edges]) > _LARGEST_BULGE * lengths) & ~is_given[own_edges]
    return np.unique(own_edges[(folds & (turns > 0)) | is_wild])
