"""Filling the closed parts of a mesh with tetrahedra, body by body."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple, TypeVar, cast

import numpy as np

from svem_gui.errors import FileError, MeshError
from svem_gui.formats.isolation import in_child
from svem_gui.mesh.faces import offsets_of
from svem_gui.mesh.geometry import norm
from svem_gui.mesh.polymesh import PolyMesh, per_shape
from svem_gui.mesh.regions import Children
from svem_gui.mesh.self_crossings import crossings
from svem_gui.mesh.topology import least_in_groups
from svem_gui.progress import report
from svem_gui.volume.advancing_front import fill_by_netgen
from svem_gui.volume.conforming import Filling, NotFilled, enclosed_volume, fill
from svem_gui.volume.seeding import GRADING
from svem_gui.volume.skin import Skin, closed_shells, not_solid, outer_shells, skin_of

T = TypeVar("T")

# Qhull cannot be interrupted. For more points than this it runs in a process that Cancel can end.
APART_FROM = 40_000
_POINTS_PER_CUBE = 0.3  # of the lattice, in a cube whose face has the area of a triangle
_MEND = "Remesh or repair it, or give it a thickness."


@dataclass(frozen=True, eq=False)
class Filled:
    skin: Skin
    filling: Filling  # its supports are points of the skin
    cell_bodies: np.ndarray
    face_bodies: np.ndarray  # -1 for the faces of none
    on_voids: np.ndarray  # a mask of the faces


@per_shape
def _latest(mesh: PolyMesh) -> dict[str, tuple[bytes, object]]:
    return {}


def _kept(mesh: PolyMesh, slot: str, build: Callable[..., T], *given: np.ndarray | float) -> T:
    """The latest result in each slot is kept for as long as the mesh's shape is."""
    is_body = np.array([part.is_solid for part in mesh.parts])
    key = b"".join(np.asarray(a).tobytes() for a in (*given, mesh.part_ids, is_body))
    kept = _latest(mesh)
    if slot not in kept or kept[slot][0] != key:
        kept.pop(slot, None)
        kept[slot] = key, build(mesh, *given)
    return cast(T, kept[slot][1])


def filled(mesh: PolyMesh, chosen: np.ndarray, grading: float = GRADING) -> Filled:
    """The inside of the faces of this mask. Cells grow by `grading` times their depth."""
    return _kept(mesh, "cells", _filled, chosen, grading)


class Bodies(NamedTuple):
    """The solids that closed faces bound. The arrays have a row for each triangle of the skin."""

    skin: Skin
    triangles: np.ndarray  # turned to face out of the material
    numbers: np.ndarray
    is_void: np.ndarray


def bodies_of(mesh: PolyMesh, chosen: np.ndarray) -> Bodies:
    """Of the faces of this mask, without the cost of filling them."""
    return _kept(mesh, "bodies", _bodies, chosen)


def _bodies(mesh: PolyMesh, chosen: np.ndarray) -> Bodies:
    is_body = np.array([part.is_solid for part in mesh.parts])
    skin = skin_of(mesh, np.flatnonzero(chosen))
    shells, triangles = closed_shells(mesh, skin)
    parts = mesh.part_ids[skin.owners]
    lowest, highest = (parts[least_in_groups(shells, sign * parts)] for sign in (1, -1))
    # A CAD body has all its voids in its own part. Of other shells, any may be a void of another.
    families = np.where((lowest == highest) & is_body[lowest], lowest, -1)
    for part in np.flatnonzero(np.bincount(lowest[families < 0]) > 1):
        own = np.flatnonzero(((lowest == part) & (families < 0))[shells])
        _refuse_crossing(mesh, skin, own, shells[own], may_touch=True)
    outer = outer_shells(skin.points, triangles, shells, families)
    is_void = (outer != np.arange(len(outer)))[shells]
    triangles = np.where(is_void[:, None], triangles[:, ::-1], triangles)
    return Bodies(skin, triangles, np.unique(outer, return_inverse=True)[1][shells], is_void)


def _filled(mesh: PolyMesh, chosen: np.ndarray, grading: float) -> Filled:
    report("Meshing the volume", 0)
    skin, triangles, bodies, is_void = bodies_of(mesh, chosen)
    members, fillings = Children(bodies, bodies.max() + 1), []
    for body in range(bodies.max() + 1):
        own = members.of(np.array([body]))
        fillings.append(_filled_body(mesh, skin, own, triangles[own], grading))
    starts = offsets_of(np.array([len(one.points) for one in fillings]))
    whole = Filling(
        np.vstack([one.points for one in fillings]),
        np.vstack([one.tetrahedra + start for one, start in zip(fillings, starts, strict=False)]),
        np.vstack([one.supports for one in fillings]),
        np.vstack([one.shares for one in fillings]),
    )
    face_bodies, on_voids = np.full(mesh.n_faces, -1), np.zeros(mesh.n_faces, bool)
    face_bodies[skin.owners], on_voids[skin.owners] = bodies, is_void
    cell_bodies = np.repeat(np.arange(len(fillings)), [len(one.tetrahedra) for one in fillings])
    return Filled(skin, whole, cell_bodies, face_bodies, on_voids)


def _filled_body(
    mesh: PolyMesh, skin: Skin, rows: np.ndarray, triangles: np.ndarray, grading: float
) -> Filling:
    """`rows` are the body's triangles in the skin."""
    vertices, local = np.unique(triangles, return_inverse=True)
    points, local = skin.points[vertices], local.reshape(-1, 3)
    found = _by_delaunay(points, local, grading, False)
    if isinstance(found, NotFilled):
        # That it can be filled proves a surface sound, so only now is a crossing looked for.
        _refuse_crossing(mesh, skin, rows, np.arange(len(rows)))
        found = fill_by_netgen(points, local) or _by_delaunay(points, local, grading, True)
    if isinstance(found, NotFilled):
        fault = "could not be filled, as faces touch or are too thin"
        raise not_solid(mesh, skin.owners[rows[0]], fault, found.place, _MEND)
    supports = np.append(vertices, -1)[found.supports]
    return Filling(found.points, found.tetrahedra, supports, found.shares)


def _by_delaunay(
    points: np.ndarray, triangles: np.ndarray, grading: float, is_last: bool
) -> Filling | NotFilled:
    given, (a, b, c) = (points, triangles, grading, is_last), points[triangles.T]
    area = norm(np.cross(b - a, c - a)).mean() / 2
    if len(points) + _POINTS_PER_CUBE * enclosed_volume(points, triangles) / area**1.5 < APART_FROM:
        return _attempt(*given)
    try:
        return in_child("The mesher", "Meshing the volume", _attempt, *given)
    except FileError as error:
        raise MeshError(f"a solid could not be meshed: {error}") from None


def _attempt(
    points: np.ndarray, triangles: np.ndarray, grading: float, is_last: bool
) -> Filling | NotFilled:
    try:
        return fill(points, triangles, grading, is_last=is_last)
    except NotFilled as failure:
        return failure


def _refuse_crossing(
    mesh: PolyMesh, skin: Skin, rows: np.ndarray, labels: np.ndarray, *, may_touch: bool = False
) -> None:
    for crossed, places in crossings(
        skin.points, skin.triangles[rows], labels, may_touch=may_touch
    ):
        face, fault = skin.owners[rows[crossed[0]]], "crosses itself"
        raise not_solid(mesh, face, fault, places[0], _MEND)
