"""Making sound faces of the pieces that cutting leaves."""

from math import dist

import numpy as np

from svem_gui.mesh.faces import Faces
from svem_gui.mesh.geometry import dot
from svem_gui.mesh.polymesh import PolyMesh
from svem_gui.mesh.quality import self_crossing, star_shapedness
from svem_gui.paste.welds.cutting import Stuck, end_of_cut
from svem_gui.paste.welds.patchwork import Patchwork
from svem_gui.paste.welds.snapping import forced_merge

_SHORTEST = 0.015
_LEAST_STAR = 0.03
_MOST_ROUNDS = 8


def collapse_tiny_edges(work: Patchwork) -> None:
    """Where joints and cuts pass close to each other, make one vertex of the two that result."""
    for vertex in range(work.mesh.n_points, work.n_points):
        for other in sorted(work.neighbours(vertex)):
            faces = work.around[vertex] & work.around[other]
            size = min(work.size[face] for face in faces)
            if dist(work.points[vertex], work.points[other]) > _SHORTEST * size:
                continue
            vanishing = [work.parent[face] for face in faces if len(work.faces[face]) == 3]
            spare = all(len(work.pieces[face]) > vanishing.count(face) for face in vanishing)
            if spare and len(work.faces_on(vertex, other)) == len(faces):
                forced_merge(work, other, vertex)
                break


def cut_notches(work: Patchwork) -> None:
    """Cut the pieces that wrap round a corner or a bend, until each is star-shaped."""
    for _ in range(_MOST_ROUNDS):
        faces = [face for pieces in work.pieces.values() if len(pieces) > 1 for face in pieces]
        if not faces:
            return
        local = PolyMesh(work.points, Faces.of(map(work.faces.get, faces)))
        poor = np.array(faces)[star_shapedness(local) < _LEAST_STAR].tolist()
        if not sum(_cut_notch(work, face) for face in poor):
            return


def _cut_notch(work: Patchwork, face: int) -> bool:
    outline = work.outline(face)
    leaving = np.roll(outline, -1) - outline
    turns = np.angle(leaving * np.roll(leaving, 1).conj())
    backwards = np.cumsum(np.maximum(-turns, 0))
    if backwards[-1] < 0.3:
        return False
    # The middle of the bend, so that each half has half of it.
    index = int(np.searchsorted(backwards, backwards[-1] / 2))
    vertex = work.faces[face][index]
    bisector = complex(leaving[index] * np.exp(0.5j * (np.pi - turns[index])))
    try:
        end = end_of_cut(work, face, vertex, bisector, {vertex, *work.beside(face, vertex)})
    except Stuck:
        return False
    work.split(face, [vertex, end])
    return True


def folded_faces(work: Patchwork) -> list[int]:
    """The faces that cross themselves or have turned over, though their parents were sound."""
    faces, parents = np.array(list(work.faces)), np.array(list(work.parent.values()))
    now = PolyMesh(work.points, Faces.of(work.faces.values()))
    before = PolyMesh(work.mesh.points, work.mesh.faces.take(parents))
    was = before.vector_areas
    folded = self_crossing(now) | (dot(now.vector_areas, was) < 1e-9 * dot(was, was))
    return faces[folded & ~self_crossing(before)].tolist()
