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
from svem_gui.problem.model import SurfaceProblem
from svem_gui.problem.terms.base import EdgeInflow
from svem_gui.vem.curved_space import CurvedSpace
from svem_gui.vem.cutting.spans import Spans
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
        rise = (space.basis_at(faces, inner) - space.basis_at(faces, outer)) @ dofs
        slopes += weight * rise / norm(inner - outer)
    return diffusion[faces] * slopes


def outflows(
    problem: SurfaceProblem, u: np.ndarray, time: float, taken: np.ndarray, leaving: Leaving
) -> tuple[np.ndarray, np.ndarray]:
    """The keys of the edges with a condition, and what flows out through each.

    A held value takes out `taken`, which makes the total exact. Where two edges share it, each
    gets what its own faces send, and they divide only the rest.
    """
    mesh, held = problem.mesh, problem.constraints.held
    lines = [h.place.edges for h in held if h.is_dirichlet and h.place.edges is not None]
    pairs = np.vstack([np.empty((0, 2), int), *lines])
    found = list(filter(None, (term.on_edges(u, time) for term in problem.terms)))
    if len(pairs):
        trace, corners = problem.space.trace(pairs), topology.corners_on(mesh, pairs)
        edge = _numbers(pairs, topology.corner_edges(mesh, corners))
        sent = np.bincount(edge, leaving(corners), len(pairs)).repeat(problem.space.order + 1)
        rest = taken - np.bincount(trace.dofs, trace.weights * sent, len(u))
        shares = np.maximum(np.bincount(trace.dofs, trace.weights), 1e-300)
        density = sent + rest[trace.dofs] / shares[trace.dofs]
        for other in (h for h in held if not h.is_dirichlet):
            density[np.isin(trace.dofs, other.dofs)] = 0
        found.append(EdgeInflow(pairs, trace, -density))
    keys = [topology.edge_keys(*inflow.edges.T) for inflow in found]
    flows = [-(d * trace.weights).reshape(len(edges), -1).sum(axis=1) for edges, trace, d in found]
    return np.concatenate([np.empty(0, np.int64), *keys]), np.concatenate([np.empty(0), *flows])


def outflow_spans(problem: SurfaceProblem, u: np.ndarray, time: float) -> np.ndarray:
    """The stretch of its edge that each of the first `outflows` has. The later ones have all."""
    found = filter(None, (term.on_edges(u, time) for term in problem.terms))
    return (
        Spans.joined([Spans.of(edges, trace.spans) for edges, trace, _ in found]).ascending().ends
    )


def outflow_through(
    line: Spans, keys: np.ndarray, flows: np.ndarray, ends: np.ndarray | None = None
) -> float:
    """How much of the `outflows` passes a line, given their `outflow_spans`.

    Within each of those, the flow counts as even.
    """
    sources = Spans.of(topology.key_edges(keys))
    if ends is not None:
        sources.ends[: len(ends)] = ends
    return float(flows @ (sources.overlaps(line) / sources.shares))


def _numbers(pairs: np.ndarray, wanted: np.ndarray) -> np.ndarray:
    """Where each of the wanted edges is among `pairs`."""
    keys = topology.edge_keys(*pairs.T)
    order = np.argsort(keys)
    return order[np.searchsorted(keys[order], topology.edge_keys(*wanted.T))]


def flow_across(mesh: PolyMesh, pairs: np.ndarray, leaving: Leaving) -> float:
    """The size of the net flow across each line of these inner edges, added up."""
    if topology.valences(mesh, pairs).max() > 2:
        raise ProblemError(
            "three or more sheets meet on that line, so it has no one flow across it"
        )
    entered, line = walk(len(pairs), joints(mesh.points, pairs)[0])
    directed = pairs.ravel()[np.column_stack([entered, entered ^ 1])]
    corners = topology.corners_on(mesh, pairs)
    own = topology.corner_edges(mesh, corners)
    edge = _numbers(directed, own)
    flipped = misoriented(mesh)[0][topology.corner_faces(mesh, corners)]
    side = np.where((own[:, 0] == directed[edge, 0]) != flipped, 1, -1)
    flows = side * leaving(corners) * norm(np.diff(mesh.points[own], axis=1))[:, 0] / 2
    return float(np.abs(np.bincount(line[edge], flows)).sum())
