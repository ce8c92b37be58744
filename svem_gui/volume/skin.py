"""The skin of solids as triangles, and the closed bodies that it bounds."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import scipy

from svem_gui.errors import MeshError
from svem_gui.mesh import topology
from svem_gui.mesh.faces import Faces
from svem_gui.mesh.geometry import dot, face_centres, face_normals, norm, place_text, zero_area
from svem_gui.mesh.orientation import misoriented
from svem_gui.mesh.polymesh import PolyMesh
from svem_gui.mesh.triangulate import split_into_triangles
from svem_gui.vem.assembly import corner_mass

# A polygon is cut into a fan if each slice has at least this share of the area that it could have.
_SLIMMEST_SLICE = 0.05


class NotSolid(MeshError):
    """Some faces bound no solid. `place` shows where."""

    def __init__(self, message: str, place: np.ndarray) -> None:
        super().__init__(message)
        self.place = place

    def __reduce__(self) -> tuple[type, tuple[str, np.ndarray]]:
        return NotSolid, (str(self), self.place)


def not_solid(mesh: PolyMesh, face: int, fault: str, place: np.ndarray, advice: str) -> NotSolid:
    name = mesh.parts[mesh.part_ids[face]].name
    text = f"{name!r} cannot be a solid: it {fault} at {place_text(place)}. {advice}"
    return NotSolid(text, place)


@dataclass(frozen=True, eq=False)
class Skin:
    """Each polygon has a hub: a further point, numbered after those of the mesh."""

    points: np.ndarray
    triangles: np.ndarray
    owners: np.ndarray  # the face of each triangle
    polygons: np.ndarray  # the face of each hub
    hubs: scipy.sparse.csr_array  # from values at the vertices to those at the hubs


def skin_of(mesh: PolyMesh, face_ids: np.ndarray) -> Skin:
    if len(flat := face_ids[zero_area(mesh)[face_ids]]):
        place, advice = face_centres(mesh)[flat[0]], "Repair it first."
        raise not_solid(mesh, flat[0], "has a face of no area", place, advice)
    is_plain = mesh.faces.sizes[face_ids] == 3
    plain, polygons = face_ids[is_plain], face_ids[~is_plain]
    triangles = mesh.faces.take(plain).corners.reshape(-1, 3)
    if len(polygons) == 0:
        no_hubs = scipy.sparse.csr_array((0, mesh.n_points))
        return Skin(mesh.points, triangles, plain, polygons, no_hubs)
    own = PolyMesh(mesh.points, mesh.faces.take(polygons))
    slices, owners, places = _sliced(own)
    hubs = _hub_weights(own, np.vstack([mesh.points, places]), slices, owners)
    return Skin(
        np.vstack([mesh.points, hubs @ mesh.points]),
        np.vstack([triangles, slices]),
        np.append(plain, polygons[owners]),
        polygons,
        hubs,
    )


def _sliced(mesh: PolyMesh) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Triangles, their faces, and the hubs. A hub that cannot see all sides splits one ear."""
    faces, places = mesh.faces, face_centres(mesh).copy()
    owners, ends = faces.corner_face, topology.edge_ends(mesh)
    first, second = (mesh.points[v] - places[owners] for v in (faces.corners, ends))
    heights = dot(np.cross(first, second), face_normals(mesh)[owners]) / norm(second - first)
    lowest = np.minimum.reduceat(heights, faces.offsets[:-1])
    is_fan = lowest > _SLIMMEST_SLICE * np.bincount(owners, heights) / faces.sizes
    fans = np.column_stack([faces.corners, ends, mesh.n_points + owners])[is_fan[owners]]
    if is_fan.all():
        return fans, owners, places
    concave = np.flatnonzero(~is_fan)
    cut, parents = split_into_triangles(
        PolyMesh(mesh.points, faces.take(concave)), np.arange(len(concave))
    )
    ears = cut.faces.corners.reshape(-1, 3)
    largest = topology.least_in_groups(parents, -norm(cut.vector_areas))
    places[concave], split = mesh.points[ears[largest]].mean(axis=1), ears[largest]
    thirds = [split.ravel(), np.roll(split, -1, axis=1).ravel(), mesh.n_points + concave.repeat(3)]
    return (
        np.vstack([fans, np.delete(ears, largest, axis=0), np.column_stack(thirds)]),
        np.r_[owners[is_fan[owners]], concave[np.delete(parents, largest)], concave.repeat(3)],
        places,
    )


def _hub_weights(
    mesh: PolyMesh, points: np.ndarray, slices: np.ndarray, owners: np.ndarray
) -> scipy.sparse.csr_array:
    """A hub takes the value that gives the triangles the mean of the virtual element.

    So a uniform flux through a polygon enters the tetrahedra behind it uniformly.
    """
    a, b, c = points[slices.T]
    areas, shape = norm(np.cross(b - a, c - a)), (mesh.n_faces, len(points))
    thirds = (areas / np.bincount(owners, areas)[owners] / 3).repeat(3)
    by_slices = scipy.sparse.csr_array((thirds, (owners.repeat(3), slices.ravel())), shape)
    weights, faces = np.ones(mesh.n_points) @ corner_mass(mesh), mesh.faces
    weights /= np.bincount(faces.corner_face, weights)[faces.corner_face]
    wanted = scipy.sparse.csr_array(
        (weights, (faces.corner_face, faces.corners)), (mesh.n_faces, mesh.n_points)
    )
    scale = scipy.sparse.diags_array(1 / by_slices.diagonal(mesh.n_points))
    return (scale @ (wanted - by_slices[:, : mesh.n_points])).tocsr()


def closed_shells(mesh: PolyMesh, skin: Skin) -> tuple[np.ndarray, np.ndarray]:
    """For each triangle, its closed shell; and the triangles, turned to face out of those."""
    triangles, parts = skin.triangles, mesh.part_ids[skin.owners].repeat(3)
    keys = topology.edge_keys(triangles, np.roll(triangles, -1, axis=1)).ravel()
    edge = np.unique(keys, return_inverse=True)[1]
    # Sides pair up within their part first, so that two solids may share edges.
    within = _pairs(np.arange(len(edge)), edge * len(mesh.parts) + parts)
    rest = np.delete(np.arange(len(edge)), within.ravel())
    pairs = np.vstack([within, _pairs(rest, edge[rest])])
    count, shells = topology.connect(len(triangles), *(pairs // 3).T)
    _, which, uses = np.unique(
        edge * count + shells.repeat(3), return_inverse=True, return_counts=True
    )
    if len(loose := np.flatnonzero(uses[which] % 2)):
        valences = np.bincount(edge)[edge[loose]]
        side, is_open = loose[valences.argmin()], valences.min() == 1
        raise not_solid(
            mesh,
            skin.owners[side // 3],
            "is open" if is_open else "has three faces on one edge",
            skin.points[topology.key_edges(keys[[side]])[0]].mean(axis=0),
            "Paste its seams, or give it a thickness."
            if is_open
            else "Give the sheet that ends there a thickness.",
        )
    own, corners = np.unique(shells[:, None] * len(skin.points) + triangles, return_inverse=True)
    apart = PolyMesh(skin.points[own % len(skin.points)], Faces.of(corners.reshape(-1, 3)))
    triangles = np.where(misoriented(apart)[0][:, None], triangles[:, ::-1], triangles)
    origins = skin.points[triangles[topology.least_in_groups(shells), 0]]
    a, b, c = skin.points[triangles.T] - origins[shells]
    is_inverted = np.bincount(shells, dot(np.cross(a, b), c)) < 0
    return shells, np.where(is_inverted[shells, None], triangles[:, ::-1], triangles)


def _pairs(items: np.ndarray, labels: np.ndarray) -> np.ndarray:
    """The (n, 2) items whose label occurs exactly twice."""
    _, which, counts = np.unique(labels, return_inverse=True, return_counts=True)
    twins = np.flatnonzero(counts[which] == 2)
    return items[twins[np.argsort(which[twins], kind="stable")]].reshape(-1, 2)


def outer_shells(
    points: np.ndarray, triangles: np.ndarray, shells: np.ndarray, families: np.ndarray
) -> np.ndarray:
    """For each shell, itself; or if it is a void, the shell that it is a void of.

    A shell is a void if an odd number of others of its family enclose it.
    """
    count, corners = len(families), points[triangles]
    low, high = np.full((count, 3), np.inf), np.full((count, 3), -np.inf)
    np.minimum.at(low, shells, corners.min(axis=1))
    np.maximum.at(high, shells, corners.max(axis=1))
    normals = np.cross(corners[:, 1] - corners[:, 0], corners[:, 2] - corners[:, 0])
    largest = topology.least_in_groups(shells, -norm(normals))
    inwards = normals[largest] / np.sqrt(norm(normals[largest]))[:, None]
    probes, enclosing = corners[largest].mean(axis=1) - 1e-4 * inwards, []
    for shell in range(count):
        may = (low <= low[shell]).all(axis=1) & (high >= high[shell]).all(axis=1)
        may &= (families == families[shell]) & (high - low > high[shell] - low[shell]).any(axis=1)
        near = np.flatnonzero(may[shells]) if may.any() else np.empty(0, int)
        turns = np.bincount(shells[near], _solid_angles(corners[near] - probes[shell]), count)
        enclosing.append(np.flatnonzero(turns > 2 * np.pi))
    depths = np.array([len(around) for around in enclosing])
    return np.array(
        [
            around[depths[around].argmax()] if len(around) % 2 else shell
            for shell, around in enumerate(enclosing)
        ]
    )


def _solid_angles(corners: np.ndarray) -> np.ndarray:
    """Of (n, 3, 3) triangles, seen from the origin: Van Oosterom and Strackee's formula."""
    (a, b, c), (la, lb, lc) = corners.transpose(1, 0, 2), norm(corners).T
    below = la * lb * lc + dot(a, b) * lc + dot(b, c) * la + dot(c, a) * lb
    return 2 * np.arctan2(dot(np.cross(a, b), c), below)
