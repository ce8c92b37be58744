"""Sharp edges, and the smooth patches between them."""

import numpy as np

from svem_gui.mesh import topology
from svem_gui.mesh.geometry import dot, face_normals
from svem_gui.mesh.polymesh import PolyMesh, per_shape


@per_shape
def hinges(mesh: PolyMesh) -> tuple[np.ndarray, np.ndarray]:
    """The two corners of each edge that has two faces, and the angle between those, in degrees."""
    edges = topology.edges(mesh)
    shared = np.flatnonzero(edges.valence[edges.of_corner] == 2)
    corners = shared[np.argsort(edges.of_corner[shared], kind="stable")].reshape(-1, 2)
    cosines = dot(*face_normals(mesh)[mesh.faces.corner_face[corners.T]])
    same_way = np.equal(*mesh.faces.corners[corners.T])
    return corners, np.degrees(np.arccos(np.clip(np.where(same_way, -cosines, cosines), -1, 1)))


def patches(mesh: PolyMesh, degrees: float) -> np.ndarray:
    """For each face, the number of its patch: what it reaches without crossing a sharper edge."""
    corners, angles = hinges(mesh)
    return topology.connect(mesh.n_faces, *mesh.faces.corner_face[corners[angles <= degrees].T])[1]


def outline(mesh: PolyMesh, faces: np.ndarray) -> np.ndarray:
    """The edges around these faces, as pairs of vertices."""
    if len(faces) == 0:
        return np.empty((0, 2), int)
    edges, chosen = topology.edges(mesh), np.zeros(mesh.n_faces, bool)
    chosen[faces] = True
    uses = np.bincount(edges.of_corner[chosen[mesh.faces.corner_face]], minlength=len(edges))
    return edges.vertices[uses == 1]
