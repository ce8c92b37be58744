"""Triangles that may draw a surface well, but that are too thin or too large to solve on."""

import numpy as np

from svem_gui.mesh import topology
from svem_gui.mesh.geometry import dot, extent, face_normals, norm, place_text, unit
from svem_gui.mesh.polymesh import CREASE_DEGREES, PolyMesh, per_shape
from svem_gui.progress import is_refining, notify

_BLUNT, _OBTUSE, _CREASE = np.cos(np.radians([155, 130, CREASE_DEGREES]))
# A long triangle spans this share of the model, and a thin one is this many times its height.
_LONG, _THIN = 0.1, 6
# Below this share of the area they do little harm.
_HARMLESS = 0.1
_MANY, _SAMPLE = 30, 20_000


@per_shape
def slivers(mesh: PolyMesh) -> np.ndarray:
    """The faces to blame, if they are enough to spoil an answer.

    Stretching alone does no harm, and neither do hanging nodes. Very blunt angles do, and so do
    long triangles that are thin, or that reach from crease to crease with no vertex between.
    """
    faces = np.flatnonzero(mesh.faces.sizes == 3)
    if len(faces) > _SAMPLE:
        # A sample shows cheaply that most large meshes are nowhere near.
        sample = np.random.default_rng(0).choice(faces, _SAMPLE)
        areas, blunt, long, _ = _measured(mesh, sample)
        if areas[blunt | long].sum() < 0.2 * _HARMLESS * areas.sum():
            return faces[:0]
    areas, blunt, long, thin = _measured(mesh, faces)
    poor = blunt | (long & thin)
    if long.any():
        poor |= long & _between_creases(mesh)[faces]
    return faces[poor] if poor.any() and areas[poor].sum() > _HARMLESS * mesh.area else faces[:0]


def _measured(mesh: PolyMesh, faces: np.ndarray) -> tuple[np.ndarray, ...]:
    corners = mesh.points[mesh.faces.take(faces).corners.reshape(-1, 3)]
    sides = np.roll(corners, -1, axis=1) - corners
    areas, longest = norm(np.cross(sides[:, 0], sides[:, 1])) / 2, norm(sides).max(axis=1)
    cosine, span = (
        (-dot(unit(sides), unit(np.roll(sides, 1, axis=1)))).min(axis=1),
        longest / extent(mesh),
    )
    obtuse = (cosine < _OBTUSE) & (span > _LONG / 2)
    blunt = (cosine < _BLUNT) | (obtuse & (obtuse.sum() >= _MANY))
    return areas, blunt, span > _LONG, longest**2 > 2 * _THIN * areas


def _between_creases(mesh: PolyMesh) -> np.ndarray:
    """Whether each face, and each beside it in its sheet, has all its vertices on creases.

    One that merely fills the corner of a sheet has a neighbour that does not.
    """
    edges, normals = topology.edges(mesh), face_normals(mesh)[mesh.faces.corner_face]
    other = np.zeros(len(edges), np.int64)
    other[edges.of_corner] = np.arange(len(normals))
    cosines = np.abs(dot(normals, normals[other[edges.of_corner]]))
    is_crease = np.bincount(edges.of_corner, cosines < _CREASE) > 0
    marked, starts = np.zeros(mesh.n_points, bool), mesh.faces.offsets[:-1]
    marked[edges.vertices[is_crease]] = True
    has_free = np.logical_or.reduceat(~marked[mesh.faces.corners], starts)
    is_beside_free = np.bincount(edges.of_corner, has_free[mesh.faces.corner_face]) > 0
    return ~np.logical_or.reduceat((is_beside_free & ~is_crease)[edges.of_corner], starts)


def report_slivers(mesh: PolyMesh, excused: np.ndarray | None = None) -> None:
    """`excused` marks faces that remeshing would not help."""
    faces = np.empty(0, int) if is_refining() else slivers(mesh)
    if len(faces := faces if excused is None else faces[~excused[faces]]):
        areas = norm(mesh.vector_areas[faces])
        place = mesh.points[mesh.faces[int(faces[areas.argmax()])]].mean(axis=0)
        notify(
            f"{areas.sum() / mesh.area:.0%} of the surface is in triangles too thin or coarse to "
            f"trust, as at {place_text(place)}. Remesh it first."
        )
