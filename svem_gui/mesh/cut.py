"""Cutting a mesh with a plane."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from svem_gui.errors import MeshError
from svem_gui.mesh.edit import combine, part_index, select_faces
from svem_gui.mesh.faces import Faces
from svem_gui.mesh.foreign import MeshLike, as_mesh
from svem_gui.mesh.geometry import extent, face_diameters, unit
from svem_gui.mesh.level_set import Surfaces
from svem_gui.mesh.polymesh import PolyMesh
from svem_gui.mesh.split import split_edges
from svem_gui.mesh.topology import edges, vertex_faces
from svem_gui.mesh.transform import attached_parts
from svem_gui.mesh.triangulate import replace_faces, split_into_triangles

SIDES = ("both", "above", "below")


def cut(
    mesh: MeshLike,
    *,
    origin: ArrayLike,
    normal: ArrayLike,
    keep: str = "both",
    parts: Sequence[str] | None = None,
) -> PolyMesh:
    """Cut along a plane, which opens a new boundary there.

    Args:
        mesh: The surface.
        origin: A point of the plane.
        normal: A vector at right angles to it.
        keep: "both", "above" (where the normal points) or "below".
        parts: Cut only these parts, and whatever is pasted to them.

    >>> half = sv.cut(sv.generate("plane"), origin=(0.3, 0, 0), normal=(1, 0, 0), keep="below")
    >>> round(half.area, 9)
    0.3
    """
    mesh = as_mesh(mesh)
    if keep not in SIDES:
        raise MeshError(f"keep must be one of {', '.join(SIDES)}, not {keep!r}")
    origin, normal = np.asarray(origin, float), np.asarray(normal, float)
    if {origin.shape, normal.shape} != {(3,)} or not np.isfinite([origin, normal]).all():
        raise MeshError("the plane's origin and normal must each be three finite numbers")
    if not normal.any():
        raise MeshError("the plane's normal must not be zero")
    others = []
    if parts is not None:
        chosen = attached_parts(mesh, [part_index(mesh, name) for name in parts])[mesh.part_ids]
        if not chosen.all():
            others = [select_faces(mesh, np.flatnonzero(~chosen))]
            mesh = select_faces(mesh, np.flatnonzero(chosen))
    mesh, above = _split_along(mesh, origin, unit(normal))
    if above.all() or not above.any():
        raise MeshError("the plane does not cross the mesh")
    halves = {"above": above, "below": ~above}
    pieces = [select_faces(mesh, np.flatnonzero(halves[s])) for s in halves if keep in (s, "both")]
    if keep == "both":
        divided = {p.name for p in pieces[0].parts} & {p.name for p in pieces[1].parts}
        pieces = [
            piece.replace(
                parts=[
                    replace(p, name=f"{p.name} {side}", origin=None) if p.name in divided else p
                    for p in piece.parts
                ]
            )
            for piece, side in zip(pieces, halves, strict=True)
        ]
    return combine(*others, *pieces)


def _split_along(
    mesh: PolyMesh, origin: np.ndarray, normal: np.ndarray
) -> tuple[PolyMesh, np.ndarray]:
    """Divide the faces that the plane crosses; also give a mask of the faces above it."""
    height = (mesh.points - origin) @ normal
    # A vertex all but on the plane counts as on it, so that no sliver is cut off.
    height[np.abs(height) < 1e-4 * face_diameters(mesh)[vertex_faces(mesh)]] = 0
    mesh, _ = split_into_triangles(mesh, _crossed_often(mesh, np.sign(height)))
    pairs = edges(mesh).vertices
    pairs = pairs[np.sign(height[pairs]).prod(axis=1) < 0]
    first_new = mesh.n_points
    mesh = split_edges(mesh, pairs, height[pairs[:, 0]] / -np.diff(height[pairs], axis=1)[:, 0])
    mesh = _lift_within_plane(mesh, first_new, normal)
    side = np.append(np.sign(height), np.zeros(len(pairs)))

    crossed = np.flatnonzero(_reaches(mesh, side > 0) & _reaches(mesh, side < 0))
    faces = mesh.faces.take(crossed)
    masks = [side[faces.corners] >= 0, side[faces.corners] <= 0]
    pieces = Faces.from_sizes(
        np.concatenate([faces.corners[mask] for mask in masks]),
        np.concatenate([np.bincount(faces.corner_face[mask]) for mask in masks]),
    )
    mesh, _ = replace_faces(mesh, crossed, pieces, np.tile(crossed, 2))
    return mesh, _reaches(mesh, side > 0)


def _reaches(mesh: PolyMesh, vertex_mask: np.ndarray) -> np.ndarray:
    return np.logical_or.reduceat(vertex_mask[mesh.faces.corners], mesh.faces.offsets[:-1])


def _crossed_often(mesh: PolyMesh, side: np.ndarray) -> np.ndarray:
    """The crossed faces that meet the plane more than twice, as concave ones can."""
    here = side[mesh.faces.corners]
    meetings = (here == 0) | (here * here[mesh.faces.next_corner] < 0)
    often = np.bincount(mesh.faces.corner_face, meetings) > 2
    return np.flatnonzero(often & _reaches(mesh, side > 0) & _reaches(mesh, side < 0))


def _lift_within_plane(mesh: PolyMesh, first_new: int, normal: np.ndarray) -> PolyMesh:
    """Put the new vertices on the exact surface, as far as possible without leaving the plane."""
    new = mesh.faces.corners >= first_new
    rows, faces = mesh.faces.corners[new] - first_new, mesh.faces.corner_face[new]
    surfaces, start = Surfaces(mesh), mesh.points[first_new:]
    lifted = start
    for _ in range(50):
        lifted = surfaces.lift(lifted, rows, faces)
        strayed = (lifted - start) @ normal
        if np.abs(strayed).max(initial=0) < 1e-14 * extent(mesh):
            break
        lifted = lifted - strayed[:, None] * normal
    lifted = surfaces.lift(lifted, rows, faces)
    return mesh.replace(points=np.concatenate([mesh.points[:first_new], lifted]))
