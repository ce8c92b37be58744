"""What a solution sends through edges."""

from collections.abc import Callable

import numpy as np

from svem_gui.errors import ProblemError
from svem_gui.mesh import topology
from svem_gui.mesh.chains import joints, walk
from svem_gui.mesh.geometry import dot, norm
from svem_gui.mesh.orientation import misoriented
from svem_gui.mesh.polymesh import PolyMesh
from svem_gui.paste.sides import inward_directions
from svem_gui.problem.conditions import Conditions
from svem_gui.vem.curved_space import CurvedSpace
from svem_gui.vem.polynomials import gauss

# For some corners, what leaves each one's face through its edge, for each unit of length.
Leaving = Callable[[np.ndarray], np.ndarray]


def leaving_by_mean(mesh: PolyMesh, flux: np.ndarray, corners: np.ndarray) -> np.ndarray:
    """A `Leaving` from each face's mean flux."""
    return -dot(flux[topology.corner_faces(mesh, corners)], inward_directions(mesh, corners)[0])


def leaving_by_slope(
    space: CurvedSpace, dofs: np.ndarray, diffusion: np.ndarray, corners: np.ndarray
) -> np.ndarray:
    """A `Leaving` from the slope of each face's polynomial along the edge, and its diffusion."""
    mesh, (shares, weights) = space.mesh, gauss(space.order + 1)
    faces, ends = topology.corner_faces(mesh, corners), topology.corner_edges(mesh, corners)
    first, last = mesh.points[ends].transpose(1, 0, 2)
    step = 1e-4 * norm(last - first)[:, None] * inward_directions(mesh, corners)[0]
    slopes = np.zeros(len(corners))
    for share, weight in zip(shares, weights, strict=True):
        points = [first + share * (last - first) + sign * step for sign in (1, -1)]
        inner, outer = (space.shape.on_faces(p, faces) for p in points)
        rise = space.values_at(dofs, faces, inner) - space.values_at(dofs, faces, outer)
        slopes += weight * rise / norm(inner - outer)
    return diffusion[faces] * slopes


def outflows(
    mesh: PolyMesh, conditions: Conditions, dofs: np.ndarray, taken: np.ndarray, leaving: Leaving
) -> tuple[np.ndarray, np.ndarray]:
    """The keys of the edges with a condition, and what flows out through each.

    A fixed value takes out `taken`, which makes the total exact. Where two edges share it, each
    gets what its own faces send, and they divide only the rest.
    """
    shares, rest, guesses = np.zeros(len(dofs)), taken.copy(), {}
    for condition in conditions.edges:
        if condition.kind == "dirichlet":
            trace, keys = condition.trace, topology.edge_keys(*condition.edges.T)
            corners = topology.corners_on(mesh, condition.edges)
            order = np.argsort(keys)
            wanted = topology.edge_keys(*topology.corner_edges(mesh, corners).T)
            edge = order[np.searchsorted(keys[order], wanted)]
            sent = np.bincount(edge, leaving(corners), len(keys))
            guesses[condition] = np.repeat(sent, len(trace.dofs) // len(keys))
            np.add.at(shares, trace.dofs, trace.weights)
            np.subtract.at(rest, trace.dofs, trace.weights * guesses[condition])
    at_a_point = np.zeros(len(dofs), bool)
    for held in conditions.held:
        at_a_point[held.dofs] = True
    all_keys, flows = [np.empty(0, np.int64)], [np.empty(0)]
    for condition in conditions.edges:
        nodes = condition.trace.dofs
        if condition.kind == "dirichlet":
            density = guesses[condition] + rest[nodes] / np.maximum(shares[nodes], 1e-300)
            density[at_a_point[nodes]] = 0
        else:
            density = condition.transfer * dofs[nodes] - condition.density()
        all_keys.append(topology.edge_keys(*condition.edges.T))
        flows.append((density * condition.trace.weights).reshape(len(condition.edges), -1).sum(1))
    return np.concatenate(all_keys), np.concatenate(flows)


def flow_across(mesh: PolyMesh, pairs: np.ndarray, leaving: Leaving) -> float:
    """The size of the net flow across each line of these inner edges, added up."""
    if topology.valences(mesh, pairs).max() > 2:
        raise ProblemError(
            "three or more sheets meet on that line, so it has no one flow across it"
        )
    entered, line = walk(len(pairs), joints(mesh.points, pairs)[0])
    directed = pairs.ravel()[np.column_stack([entered, entered ^ 1])]
    keys, corners = topology.edge_keys(*directed.T), topology.corners_on(mesh, pairs)
    own, order = topology.corner_edges(mesh, corners), np.argsort(keys)
    edge = order[np.searchsorted(keys[order], topology.edge_keys(*own.T))]
    flipped = misoriented(mesh)[0][topology.corner_faces(mesh, corners)]
    side = np.where((own[:, 0] == directed[edge, 0]) != flipped, 1, -1)
    flows = side * leaving(corners) * norm(np.diff(mesh.points[own], axis=1))[:, 0] / 2
    return float(np.abs(np.bincount(line[edge], flows)).sum())
