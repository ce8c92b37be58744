"""Joints with a resistance: the mesh is opened there, and its sides are coupled."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import scipy

from svem_gui.errors import ProblemError
from svem_gui.mesh import topology
from svem_gui.mesh.polymesh import PolyMesh
from svem_gui.mesh.regions import face_choices
from svem_gui.problem.inflows import picking
from svem_gui.problem.places import Selection, select
from svem_gui.vem.fields import Field
from svem_gui.vem.sites import Sites
from svem_gui.vem.space import Space, Trace


def joint(mesh: PolyMesh, place: object) -> Selection:
    if isinstance(place, tuple | list) and len(place) == 2:
        edges = topology.edges(mesh)
        sides = face_choices(mesh, list(place))[mesh.faces.corner_face]
        shared = np.intersect1d(*(edges.of_corner[sides == side] for side in range(2)))
        found = Selection(" and ".join(place), edges=edges.vertices[shared])
    else:
        found = select(mesh, place) if place is not None else Selection("every face")
    if found.edges is None or found.is_empty or topology.valences(mesh, found.edges).min() < 2:
        raise ProblemError(
            f"a contact lies on a seam, a weld or an inner line, and {found.name!r} is not one; "
            "paste the parts first"
        )
    return found


@dataclass(frozen=True, eq=False)
class Coupling:
    """For each node on a side of a joint: its difference from their mean, and its conductance."""

    edges: np.ndarray
    trace: Trace
    differences: scipy.sparse.csr_array
    conductances: np.ndarray  # for each unit of length

    @property
    def matrix(self) -> scipy.sparse.csr_array:
        weights = scipy.sparse.diags_array(self.conductances * self.trace.weights)
        return (self.differences.T @ weights @ self.differences).tocsr()

    def density(self, u: np.ndarray) -> np.ndarray:
        """What flows in at the nodes."""
        return -self.conductances * (self.differences @ u)


def coupling(
    closed: PolyMesh, space: Space, pairs: np.ndarray, conductance: Field, thickness: Field
) -> Coupling:
    """`pairs` are edges of the mesh before it was opened. `thickness` is the area per length."""
    corners = topology.corners_on(closed, pairs)
    before, after = (
        topology.corner_edges(closed, corners),
        topology.corner_edges(space.mesh, corners),
    )
    _, firsts, faces_on_side = np.unique(
        topology.edge_keys(*after.T), return_index=True, return_counts=True
    )
    edge = np.unique(topology.edge_keys(*before[firsts].T), return_inverse=True)[1]
    trace, width = space.trace(after[firsts]), space.order + 1
    owners = np.repeat(topology.corner_faces(closed, corners[firsts]), width)
    sites = Sites(trace.sites.points, lambda: owners, trace.sites.interpolate)
    # Number the nodes along each edge from the end that was the lower vertex.
    lower_end = np.take_along_axis(after[firsts], before[firsts].argmin(axis=1)[:, None], axis=1)
    along = np.where(
        trace.dofs[::width, None] == lower_end, np.arange(width), np.arange(width)[::-1]
    )
    node, count = (edge[:, None] * width + along).ravel(), np.repeat(np.bincount(edge)[edge], width)
    # A sheet that runs through the joint, as under a rib, counts only if none ends there.
    ends = np.repeat(faces_on_side == 1, width)
    thinnest = np.full((2, node.max() + 1), np.inf)
    np.minimum.at(thinnest, (ends.astype(int), node), thickness.at(sites))
    areas = np.where(np.isfinite(thinnest[1]), thinnest[1], thinnest[0])[node]
    values, groups = (
        picking(trace.dofs[:, None], 1, space.size),
        picking(node[:, None], 1, node.max() + 1),
    )
    means = scipy.sparse.diags_array(1 / count) @ groups @ (groups.T @ values)
    # Two sides each have half the resistance, up to the middle of the joint.
    conductances = 2 * (np.bincount(node, conductance.at(sites))[node] / count) * areas
    return Coupling(after[firsts], trace, (values - means).tocsr(), conductances)
