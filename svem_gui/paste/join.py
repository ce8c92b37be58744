"""Joining a mesh along seams: merging vertices and inserting hanging nodes."""

from dataclasses import dataclass

import numpy as np

from svem_gui.mesh import topology
from svem_gui.mesh.edit import merge_points
from svem_gui.mesh.geometry import norm
from svem_gui.mesh.polymesh import PolyMesh
from svem_gui.mesh.split import insert_vertices
from svem_gui.paste.contacts import Contacts, merges
from svem_gui.paste.fitting import Candidates, Laid, interleave
from svem_gui.paste.mending import mended
from svem_gui.paste.sides import Sides
from svem_gui.progress import report


@dataclass(frozen=True, eq=False)
class Joint:
    mesh: PolyMesh
    new_index: np.ndarray  # the number of each old vertex in `mesh`
    sides: Sides
    laid: Laid
    contacts: Contacts
    merged: np.ndarray  # per contact: whether its guest merged with a vertex across the seam,
    hanging: np.ndarray  # or became a hanging node
    folding: Contacts  # those left out, because they would spoil a face


def join(mesh: PolyMesh, sides: Sides, seams: Candidates, merge: float) -> Joint:
    laid, contacts = interleave(mesh.points, sides, seams)
    folding = contacts[:0]
    while True:
        report("Joining")
        keeper, merged = _keepers(mesh, sides, contacts, laid.twin, merge)
        guests, hosts = keeper[contacts.guest], sides[contacts.host]
        # A face that has the vertex already, perhaps across a tiny edge, must not get it twice.
        faces = mesh.faces.take(hosts.faces[:, 0])
        present = keeper[faces.corners] == guests[faces.corner_face]
        hanging = np.bincount(faces.corner_face, present, len(hosts)) == 0
        rows = np.flatnonzero(hanging)
        rows = rows[np.unique((hosts.faces[rows, 0] << 32) | guests[rows], return_index=True)[1]]
        hosts, order, guests = hosts[rows], laid.order[rows], guests[rows]
        joined, new_index = merge_points(
            insert_vertices(mesh, hosts.vertices, order, guests), keeper
        )
        homes = hosts.ends[:, 0] + (np.clip(order, 0, 1) * hosts.length)[:, None] * hosts.direction
        nodes = hosts.faces[:, 0], new_index[guests], homes
        moved = np.append(contacts.guest, sides.vertices[contacts.host])
        joined, spoilt = mended(mesh, joined, new_index, moved, nodes)
        at_fault = np.isin(new_index[contacts.guest], joined.faces.take(spoilt).corners)
        if not at_fault.any():
            return Joint(joined, new_index, sides, laid, contacts, merged, hanging, folding)
        folding = Contacts.stack([folding, contacts[at_fault]])
        laid, contacts = laid[~at_fault], contacts[~at_fault]


def _keepers(
    mesh: PolyMesh, sides: Sides, contacts: Contacts, twins: np.ndarray, merge: float
) -> tuple[np.ndarray, np.ndarray]:
    """For each vertex, the one that stands for it after merging; and which contacts merge."""
    guest, host = contacts.guest, contacts.host
    # Merging goes by the finest mesh at each place, so that three sheets all agree about it.
    spacing = np.full(mesh.n_points, np.inf)
    np.minimum.at(spacing, sides.vertices, sides.spacing)
    np.minimum.at(spacing, guest, sides.length[host])
    nearer = (contacts.fraction > 0.5).astype(int)
    along = np.abs(contacts.fraction - nearer) * sides.length[host]
    nearest = sides.vertices[host, nearer]
    close = merges(along, contacts.gap, np.minimum(spacing[guest], spacing[nearest]), merge)
    twins = np.where((twins < 0) & close, nearest, twins)
    # Two parts that end at one place on a third part's edge bring one vertex there, not two.
    order = np.lexsort([contacts.fraction, host])
    first, second = guest[order[:-1]], guest[order[1:]]
    apart = norm(mesh.points[first] - mesh.points[second])
    together = apart <= merge * np.minimum(spacing[first], spacing[second])
    together &= np.diff(host[order]) == 0
    links = [(guest[twins >= 0], twins[twins >= 0]), (first[together], second[together])]
    vertices, ends = np.unique(np.concatenate(links, axis=1), return_inverse=True)
    _, cluster = topology.connect(len(vertices), *ends.reshape(2, -1))
    # A corner stays put, so that outlines keep their shape.
    is_corner = np.isin(vertices, sides.vertices[sides.turn == 0])
    keeper = np.arange(mesh.n_points)
    keeper[vertices] = vertices[topology.least_in_groups(cluster, ~is_corner)][cluster]
    return keeper, (twins >= 0) & (twins != guest)
