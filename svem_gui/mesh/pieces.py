"""The pieces into which joints of three or more sheets cut a part."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from svem_gui.errors import MeshError
from svem_gui.mesh import topology
from svem_gui.mesh.edit import select_faces
from svem_gui.mesh.geometry import central, face_areas, face_centres, place_text
from svem_gui.mesh.orientation import orient
from svem_gui.mesh.polymesh import PolyMesh, per_mesh


@dataclass(frozen=True, eq=False)
class Piece:
    """Faces of one part, which joints of three or more sheets cut off from its others."""

    part: str
    area: float
    faces: np.ndarray
    place: np.ndarray  # the centre of a face in its middle

    def __str__(self) -> str:
        return f"{self.part}: area {self.area:.4g}, at {place_text(self.place)}"


@per_mesh
def cut_pieces(mesh: PolyMesh) -> tuple[Piece, ...]:
    """The pieces of each part that is cut in several, the smallest first."""
    edges, owner = topology.edges(mesh), mesh.faces.corner_face
    valence = edges.valence[edges.of_corner]
    if valence.max() <= 2:
        return ()
    plain = np.flatnonzero(valence == 2)
    pairs = owner[plain[np.argsort(edges.of_corner[plain])]].reshape(-1, 2)
    pairs = pairs[np.diff(mesh.part_ids[pairs])[:, 0] == 0]
    count, piece = topology.connect(mesh.n_faces, *pairs.T)
    order = np.argsort(piece, kind="stable")
    limits = np.searchsorted(piece[order], np.arange(count + 1))
    part, areas = mesh.part_ids[order[limits[:-1]]], np.bincount(piece, face_areas(mesh))
    at_joint = np.unique(piece[owner[valence > 2]])
    listed = at_joint[np.bincount(part[at_joint])[part[at_joint]] > 1]
    pieces = []
    for index in listed[np.argsort(areas[listed], kind="stable")]:
        faces = order[limits[index] : limits[index + 1]]
        place = central(face_centres(mesh)[faces])
        pieces.append(Piece(mesh.parts[part[index]].name, float(areas[index]), faces, place))
    return tuple(pieces)


def without_pieces(mesh: PolyMesh, pieces: Iterable[Piece]) -> PolyMesh:
    kept = np.ones(mesh.n_faces, bool)
    for piece in pieces:
        if piece not in cut_pieces(mesh):
            raise MeshError("only one of this mesh's own pieces can be deleted from it")
        kept[piece.faces] = False
    if not kept.any():
        raise MeshError("that would remove every face of the mesh")
    return orient(select_faces(mesh, np.flatnonzero(kept)))
