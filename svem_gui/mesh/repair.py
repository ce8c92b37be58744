"""Finding and removing redundant vertices, corners and faces."""

import numpy as np

from svem_gui.errors import MeshError
from svem_gui.mesh.cracks import crack_keepers
from svem_gui.mesh.edit import identical_points, merge_identical_points, merge_points, with_faces
from svem_gui.mesh.faces import Faces
from svem_gui.mesh.polymesh import PolyMesh
from svem_gui.mesh.topology import edge_ends


def repeated_corners(mesh: PolyMesh) -> np.ndarray:
    """Whether each corner is followed by the same vertex again."""
    return mesh.faces.corners == edge_ends(mesh)


def without_repeated_corners(mesh: PolyMesh) -> PolyMesh:
    """Drop corners that repeat their neighbour, except from faces that would be left too few."""
    repeated = repeated_corners(mesh)
    if not repeated.any():
        return mesh
    owner = mesh.faces.corner_face
    repeated &= (np.bincount(owner[~repeated], minlength=mesh.n_faces) >= 3)[owner]
    sizes = np.bincount(owner[~repeated], minlength=mesh.n_faces)
    return mesh.replace(faces=Faces.from_sizes(mesh.faces.corners[~repeated], sizes))


def duplicate_faces(mesh: PolyMesh) -> np.ndarray:
    """Whether each face has the same vertices as an earlier one."""
    duplicate = np.zeros(mesh.n_faces, bool)
    for face_ids, vertices in mesh.faces.blocks(max_corners=len(mesh.faces.corners)):
        first, _ = identical_points(np.sort(vertices, axis=1))
        duplicate[np.delete(face_ids, first)] = True
    return duplicate


def without_faces(mesh: PolyMesh, removed: np.ndarray) -> PolyMesh:
    """The mesh without the faces of this mask; every vertex keeps its number."""
    kept = np.flatnonzero(~removed)
    if len(kept) == 0:
        raise MeshError("that would remove every face of the mesh")
    return with_faces(mesh, mesh.faces.take(kept), kept)


def merge_duplicate_points(mesh: PolyMesh) -> PolyMesh:
    return without_repeated_corners(merge_identical_points(mesh))


def close_cracks(mesh: PolyMesh) -> PolyMesh:
    return without_repeated_corners(merge_points(mesh, crack_keepers(mesh))[0])
