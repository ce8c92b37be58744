"""Data that jump, or vary more than the mesh can follow, and their integrals.

Values at the vertices serve for smooth data, and give the method its small errors. So a cheap
search first finds the faces on which they do not, and only those are sampled finely.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
import scipy

from svem_gui.mesh.faces import offsets_of
from svem_gui.mesh.generators.tilings import triangle_lattice
from svem_gui.mesh.geometry import norm
from svem_gui.mesh.polymesh import PolyMesh
from svem_gui.mesh.triangulate import triangles_of
from svem_gui.vem.fields import Field
from svem_gui.vem.polynomials import lagrange
from svem_gui.vem.sites import Sites, at_centres, joined
from svem_gui.vem.space import Space, Trace, edge_sites, lobatto
from svem_gui.vem.weighted_sites import WeightedSites, picking

# About how many samples the search and the integration may take.
_SEARCH, _FINE = 40_000, 1_000_000
# Data are unresolved if they leave their linear interpolant by this share of their whole range,
_BENT = 0.15
# or if neighbouring samples differ by this share of the range on their face.
_JUMP = 0.45
_EDGE_SAMPLES = 240


@dataclass(frozen=True, eq=False)
class Samples:
    """A field on some faces, at the centres of equal little triangles of each of theirs."""

    face_ids: np.ndarray
    owner: np.ndarray  # each triangle's place in `face_ids`
    corners: np.ndarray  # (t, 3)
    areas: np.ndarray
    shares: np.ndarray  # (k, 3): of the corners, at each sample
    values: np.ndarray  # (t, k)
    at_corners: np.ndarray  # (t, 3)

    def mean(self, values: np.ndarray) -> np.ndarray:
        """Over each face, of values that are laid out like `values`."""
        weights = self.areas + 1e-300
        return np.bincount(self.owner, weights * values.mean(axis=1)) / np.bincount(
            self.owner, weights
        )

    def moments(self, values: np.ndarray, size: int) -> np.ndarray:
        """The integral of such values against each vertex's hat function."""
        each = self.areas[:, None] * (values @ self.shares) / len(self.shares)
        return np.bincount(self.corners.ravel(), each.ravel(), size)

    def on_faces(self, chosen: np.ndarray) -> Samples:
        rows = chosen[self.owner]
        owner = (np.cumsum(chosen) - 1)[self.owner[rows]]
        per_triangle = self.corners[rows], self.areas[rows]
        values = self.values[rows], self.at_corners[rows]
        return Samples(self.face_ids[chosen], owner, *per_triangle, self.shares, *values)


def unresolved(mesh: PolyMesh, field: Field, time: float = 0.0) -> Samples | None:
    """Fine samples on the faces where the field's values at the corners misrepresent it."""
    if field.uniform or not field.smooth:
        return None
    with np.errstate(all="ignore"):
        suspects, spread = _suspects(mesh, field, time)
        if len(suspects) == 0:
            return None
        count = (mesh.faces.sizes[suspects] - 2).sum()
        pieces = int(np.clip((_FINE / count) ** 0.5, 8, 32))
        if pieces > 8:
            # Most suspects are only the tops of smooth hills, which few samples can clear.
            suspects = suspects[_is_rough(_sample(mesh, field, time, suspects, 8), 8, spread)]
            if len(suspects) == 0:
                return None
        samples = _sample(mesh, field, time, suspects, pieces)
        rough = _is_rough(samples, pieces, spread)
    return samples.on_faces(rough) if rough.any() else None


def _suspects(mesh: PolyMesh, field: Field, time: float) -> tuple[np.ndarray, float]:
    """The faces on which the field is far from linear, and its range on the whole mesh."""
    pieces = int(min((_SEARCH / (len(mesh.faces.corners) - 2 * mesh.n_faces)) ** 0.5, 6))
    if pieces > 1 or field.jumps:
        samples = _sample(mesh, field, time, np.arange(mesh.n_faces), max(pieces, 1))
        both = np.hstack([samples.values, samples.at_corners])
        bend, local = _bend(samples), np.ptp(both, axis=1)
        suspect = np.bincount(samples.owner, bend > 0.1 * local + 1e-9 * np.abs(both).max(axis=1))
        return np.flatnonzero(suspect), _range(both)
    everywhere = Sites(mesh.points, lambda: np.zeros(mesh.n_points, int), lambda v: v)
    nodal, middle = _tried(field, everywhere, time), _tried(field, at_centres(mesh), time)
    suspects = []
    for face_ids, vertices in mesh.faces.blocks():
        corners = nodal.take(vertices.T)
        bend = np.abs(middle[face_ids] - corners.mean(axis=0))
        suspects.append(face_ids[bend > 0.1 * np.ptp(corners, axis=0) + 1e-9 * np.abs(corners[0])])
    return np.sort(np.concatenate(suspects)), _range(np.append(nodal, middle))


def _tried(field: Field, sites: Sites, time: float) -> np.ndarray:
    """A user's function may be made for the vertices alone, and then is not known elsewhere."""
    try:
        return field.sample(sites, time)
    except Exception:
        return np.full(len(sites.points), np.nan)


def _range(values: np.ndarray) -> float:
    finite = values[np.isfinite(values)]
    return float(np.ptp(finite)) if len(finite) else 0.0


def _bend(samples: Samples) -> np.ndarray:
    return np.abs(samples.values - samples.at_corners @ samples.shares.T).max(axis=1)


def _is_rough(samples: Samples, pieces: int, spread: float) -> np.ndarray:
    values = np.hstack([samples.values, samples.at_corners])
    first, second = _lattice(pieces)[1].T
    step, local = np.abs(values[:, first] - values[:, second]).max(axis=1), np.ptp(values, axis=1)
    rough = (step > _JUMP * local + 1e-9 * np.abs(values).max(axis=1)) | (
        _bend(samples) > _BENT * spread
    )
    starts = offsets_of(np.bincount(samples.owner))[:-1]
    # Off a curved surface a formula may fail, and then the vertices are all that there is.
    usable = np.logical_and.reduceat(np.isfinite(values).all(axis=1), starts)
    return np.logical_or.reduceat(rough, starts) & usable


@lru_cache
def _lattice(pieces: int) -> tuple[np.ndarray, np.ndarray]:
    """The samples' shares of the corners, and which are neighbours; the corners come last."""
    steps, small = triangle_lattice(pieces)
    shares = steps[small].mean(axis=1) / pieces
    places = np.vstack([shares, np.eye(3)])
    return shares, np.argwhere(np.triu(norm(places[:, None] - places) < 0.9 / pieces, 1))


def fine_sites(
    mesh: PolyMesh,
    corners: np.ndarray,
    faces: np.ndarray,
    pieces: int,
    *,
    with_corners: bool = False,
) -> tuple[Sites, np.ndarray, np.ndarray]:
    """Sites all over some triangles of these faces, their shares of the corners, and the areas."""
    shares, points = _lattice(pieces)[0], mesh.points[corners]
    # Differences keep the samples exactly in a face's plane, which a formula may rely on.
    places = points[:, :1] + shares @ (points - points[:, :1])
    every = np.vstack([shares, np.eye(3)]) if with_corners else shares
    sites = Sites(
        (np.concatenate([places, points], axis=1) if with_corners else places).reshape(-1, 3),
        lambda: np.repeat(faces, len(every)),
        lambda values: (values[corners] @ every.T).ravel(),
    )
    areas = norm(np.cross(points[:, 1] - points[:, 0], points[:, 2] - points[:, 0])) / 2
    return sites, shares, areas


def _sample(
    mesh: PolyMesh, field: Field, time: float, face_ids: np.ndarray, pieces: int
) -> Samples:
    corners, owner = triangles_of(mesh, face_ids)
    sites, shares, areas = fine_sites(mesh, corners, face_ids[owner], pieces, with_corners=True)
    values = _tried(field, sites, time).reshape(len(corners), -1)
    return Samples(face_ids, owner, corners, areas, shares, values[:, :-3], values[:, -3:])


def _rough_edges(mesh: PolyMesh, trace: Trace, width: int, field: Field, time: float) -> np.ndarray:
    """Whether the field's values at the `width` nodes of each edge misrepresent it."""
    count = len(trace.dofs) // width
    if field.uniform or not field.smooth:
        return np.zeros(count, bool)
    pieces = int(np.clip(_SEARCH // count, 8, _EDGE_SAMPLES))
    sites, basis = _along_edges(mesh, trace, np.arange(len(trace.dofs)).reshape(count, -1), pieces)
    with np.errstate(all="ignore"):
        nodal, fine = (_tried(field, s, time).reshape(count, -1) for s in (trace.sites, sites))
        values = np.column_stack([nodal[:, 0], fine, nodal[:, -1]])
        slack = 1e-9 * np.abs(values).max(axis=1)
        rough = np.abs(np.diff(values)).max(axis=1) > _JUMP * np.ptp(values, axis=1) + slack
        rough |= np.abs(fine - nodal @ basis.T).max(axis=1) > 2 * _BENT * _range(values) + slack
    return rough & np.isfinite(values).all(axis=1)


def _along_edges(
    mesh: PolyMesh, trace: Trace, rows: np.ndarray, pieces: int
) -> tuple[Sites, np.ndarray]:
    """Even sites along the edges that have these rows of a trace's nodes, and the nodes' shares."""
    shares = (np.arange(pieces) + 0.5) / pieces
    basis, curves = lagrange(lobatto(rows.shape[1])[0], shares), trace.sites.points[rows]
    points = curves[:, :1] + basis @ (curves - curves[:, :1])
    return edge_sites(mesh, trace.dofs[rows[:, [0, -1]]], shares, points), basis


def edge_quadrature(
    space: Space, trace: Trace, fields: Sequence[Field], time: float
) -> tuple[WeightedSites, scipy.sparse.csr_array]:
    """A rule at a trace's nodes, but finer along the edges that do not resolve the fields.

    With it comes the matrix from values at those nodes to values at the rule's sites.
    """
    width, size = space.order + 1, len(trace.dofs)
    is_rough = np.zeros(size // width, bool)
    for field in fields:
        is_rough |= _rough_edges(space.mesh, trace, width, field, time)
    sites, weights = trace.sites, trace.weights * np.repeat(~is_rough, width)
    from_nodes = scipy.sparse.eye_array(size, format="csr")
    if is_rough.any():
        rows = np.arange(size).reshape(-1, width)[is_rough]
        pieces = int(np.clip(_SEARCH // len(rows), 8, _EDGE_SAMPLES))
        fine, basis = _along_edges(space.mesh, trace, rows, pieces)
        sites, lengths = joined(sites, fine), trace.weights[rows].sum(axis=1)
        weights = np.append(weights, np.repeat(lengths / pieces, pieces))
        between = picking(rows.repeat(pieces, axis=0), np.tile(basis, (len(rows), 1)), size)
        from_nodes = scipy.sparse.vstack([from_nodes, between], format="csr")
    basis = from_nodes @ picking(trace.dofs[:, None], 1, space.size)
    return WeightedSites(sites, weights, basis), from_nodes
