"""Sheets, the things that welds join, and the shape of their faces near a joint."""

from dataclasses import dataclass

import numpy as np

from svem_gui.mesh import topology
from svem_gui.mesh.geometry import dot, norm, unit
from svem_gui.mesh.polymesh import PolyMesh
from svem_gui.mesh.table import Table

# Faces that meet at a greater angle than this make a crease, and sample no curved surface.
CREASE = np.radians(40)
_LEAST_ANGLE, _MOST_FLAT = np.radians(5), np.radians(30)


@dataclass(frozen=True, eq=False)
class Shapes(Table):
    normal: np.ndarray
    size: np.ndarray  # four times the area over the perimeter: for a square, its side
    bend: np.ndarray  # how far its normal may be from that of the surface that it samples
    sag: np.ndarray  # and how far the face itself may be


def sheets_of(mesh: PolyMesh) -> np.ndarray:
    """For each face, a number that it shares with those of the same part and the same piece."""
    labels = topology.face_pieces(mesh) * np.int64(len(mesh.parts)) + mesh.part_ids
    starts = np.flatnonzero(np.diff(labels, prepend=-1))
    numbers = np.unique(labels[starts], return_inverse=True)[1]
    return np.repeat(numbers, np.diff(starts, append=len(labels)))


def with_solids_whole(mesh: PolyMesh, sheets: np.ndarray) -> np.ndarray:
    """Each closed piece as one sheet: the two skins of a thin wall cross, and are no joint."""
    rim_faces = topology.corner_faces(mesh, topology.boundary_corners(mesh))
    if len(np.unique(sheets[rim_faces])) > sheets.max():
        return sheets
    count, pieces = topology.components(mesh)
    closed = np.bincount(pieces[topology.boundary_edges(mesh)[:, 0]], minlength=count) == 0
    piece = topology.face_pieces(mesh)
    return np.where(closed[piece], sheets.max() + 1 + piece, sheets)


def grown(mesh: PolyMesh, face_ids: np.ndarray) -> np.ndarray:
    """These faces and all that share a vertex with one, in order."""
    touched = np.zeros(mesh.n_points, bool)
    touched[mesh.faces.corners[mesh.faces.corners_of(face_ids)]] = True
    return np.unique(topology.corner_faces(mesh, np.flatnonzero(touched[mesh.faces.corners])))


def shapes_of(mesh: PolyMesh, sheets: np.ndarray, face_ids: np.ndarray) -> Shapes:
    """A row for each of these faces, which may repeat."""
    region = grown(mesh, np.unique(face_ids))
    local = PolyMesh(mesh.points, mesh.faces.take(region))
    edges, owner = topology.edges(local), local.faces.corner_face
    normal, area = unit(local.vector_areas), norm(local.vector_areas)
    length = norm(np.diff(mesh.points[edges.vertices], axis=1))[edges.of_corner, 0] + 1e-300
    order = np.lexsort([sheets[region][owner], edges.of_corner])
    pairs = np.column_stack([order[:-1], order[1:]])
    alike = (np.diff(edges.of_corner[pairs]) == 0) & (np.diff(sheets[region][owner[pairs]]) == 0)
    pairs = pairs[alike[:, 0]]
    same_way = np.diff(local.faces.corners[pairs])[:, 0] == 0
    cosine = dot(*normal[owner[pairs.T]]) * np.where(same_way, -1, 1)
    angle = np.zeros(len(owner))
    angle[pairs] = np.arccos(np.clip(cosine, -1, 1))[:, None]
    angle[angle > 1.3 * CREASE] = 0
    starts = local.faces.offsets[:-1]
    size = 4 * area / np.add.reduceat(length, starts)
    # A triangle's is its height. An edge between hanging nodes is short, but its face no deeper.
    depth = np.where(local.faces.sizes == 3, 2, 1)[owner] * area[owner] / length
    depth = np.minimum(depth, 2 * np.maximum.reduceat(length, starts)[owner])
    bend, sag = (np.maximum.reduceat(a, starts) for a in (0.6 * angle, 0.25 * angle * depth))
    return Shapes(normal, size, bend, sag)[np.searchsorted(region, face_ids)]


def are_parallel(first: Shapes, second: Shapes) -> np.ndarray:
    return np.abs(dot(first.normal, second.normal)) > np.cos(_LEAST_ANGLE)


def lie_flat(first: Shapes, second: Shapes) -> np.ndarray:
    """Whether the surfaces that two faces sample may be parallel, or so nearly as to overlap."""
    angle = np.minimum(_LEAST_ANGLE + first.bend + second.bend, _MOST_FLAT)
    return np.abs(dot(first.normal, second.normal)) > np.cos(angle)
