"""Joining a mesh along overlaps: merging vertices and inserting hanging nodes."""

from dataclasses import dataclass

import numpy as np

from svem_gui.mesh import topology
from svem_gui.mesh.edit import renumber_points
from svem_gui.mesh.geometry import dot, norm
from svem_gui.mesh.polymesh import PolyMesh
from svem_gui.mesh.quality import self_crossing
from svem_gui.mesh.split import insert_vertices
from svem_gui.paste.overlaps import Overlaps
from svem_gui.paste.sides import Sides


@dataclass(frozen=True, eq=False)
class Joint:
    mesh: PolyMesh
    new_index: np.ndarray  # the number of each old vertex in `mesh`
    hanging: np.ndarray  # per contact: whether its guest became a hanging node


def join(mesh: PolyMesh, sides: Sides, overlaps: Overlaps, merge: float) -> Joint:
    keeper = _keepers(mesh, sides, overlaps, merge)
    kept = keeper == np.arange(mesh.n_points)
    new_index = (np.cumsum(kept) - 1)[keeper]
    guests = keeper[overlaps.guest]
    hanging = (overlaps.twin < 0) & (
        keeper[sides.vertices[overlaps.host]] != guests[..., None]
    ).all(axis=2)
    guests, hosts = guests[hanging], overlaps.host[hanging]
    _, once = np.unique((hosts << 32) | guests, return_index=True)
    guests, hosts = guests[once], hosts[once]
    along = dot(mesh.points[guests] - sides.ends[hosts, 0], sides.direction[hosts])
    joined = insert_vertices(mesh, sides.vertices[hosts], along / sides.length[hosts], guests)
    joined = joined.replace(
        point_data={name: _filled(values, keeper) for name, values in mesh.point_data.items()}
    )
    return Joint(renumber_points(joined, np.flatnonzero(kept), new_index), new_index, hanging)


def _keepers(mesh: PolyMesh, sides: Sides, overlaps: Overlaps, merge: float) -> np.ndarray:
    """For each vertex, the one that stands for it after merging."""
    merged = overlaps.twin >= 0
    # Two parts that end at one place on a third part's edge bring one vertex there, not two.
    order = np.lexsort([overlaps.fraction[~merged], overlaps.host[~merged]])
    guests, hosts = overlaps.guest[~merged][order], overlaps.host[~merged][order]
    local = np.repeat(sides.length[overlaps.sides[:, 1:]], 2, axis=1)[~merged][order]
    apart = norm(np.diff(mesh.points[guests], axis=0))
    together = (hosts[1:] == hosts[:-1]) & (apart <= merge * np.minimum(local[1:], local[:-1]))
    links = np.stack(
        [
            np.append(overlaps.guest[merged], guests[:-1][together]),
            np.append(overlaps.twin[merged], guests[1:][together]),
        ]
    )
    vertices, links = np.unique(links, return_inverse=True)
    _, cluster = topology.connect(len(vertices), *links.reshape(2, -1))
    # A corner stays put, so that outlines keep their shape.
    is_corner = np.isin(
        vertices, sides.vertices[: sides.n_boundary][np.isnan(sides.turn[: sides.n_boundary])]
    )
    keeper = np.arange(mesh.n_points)
    keeper[vertices] = vertices[topology.least_in_groups(cluster, ~is_corner)][cluster]
    return keeper


def _filled(values: np.ndarray, keeper: np.ndarray) -> np.ndarray:
    """A kept vertex that has no value takes that of a vertex merged into it."""
    if values.dtype.kind != "f":
        return values
    gone = np.flatnonzero(keeper != np.arange(len(keeper)))
    missing = np.isnan(values).reshape(len(values), -1).all(axis=1)
    gone = gone[missing[keeper[gone]] & ~missing[gone]]
    values = values.copy()
    values[keeper[gone]] = values[gone]
    return values


def spoilt_faces(before: PolyMesh, joint: Joint, overlaps: Overlaps) -> np.ndarray:
    """The faces that joining would fold over, pinch or make cross themselves."""
    touched = np.zeros(joint.mesh.n_points, bool)
    touched[joint.new_index[overlaps.guest]] = True
    corners = np.flatnonzero(touched[joint.mesh.faces.corners])
    face_ids = np.unique(topology.corner_faces(joint.mesh, corners))
    old, new = (PolyMesh(mesh.points, mesh.faces.take(face_ids)) for mesh in (before, joint.mesh))
    was = old.vector_areas
    folded = (dot(was, new.vector_areas) < 0.02 * dot(was, was)) & (norm(was) > 0)
    crossed = self_crossing(new) & ~self_crossing(old)
    return face_ids[folded | crossed | (_repeats(new) > _repeats(old))]


def _repeats(mesh: PolyMesh) -> np.ndarray:
    distinct = np.unique((mesh.faces.corner_face << 32) | mesh.faces.corners)
    return mesh.faces.sizes - np.bincount(distinct >> 32)
