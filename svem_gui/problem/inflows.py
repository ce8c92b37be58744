"""Terms that may depend on u and on time: what flows in on faces, along edges or at points."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Protocol

import numpy as np
import scipy

from svem_gui.errors import ProblemError
from svem_gui.mesh.triangulate import triangles_of
from svem_gui.vem.curved_space import CurvedSpace
from svem_gui.vem.fields import Field
from svem_gui.vem.linear_space import LinearSpace
from svem_gui.vem.polynomials import lagrange
from svem_gui.vem.sites import Sites, at_corners, at_vertices
from svem_gui.vem.space import Space, edge_sites, lobatto
from svem_gui.vem.unresolved import edge_density, fine_sites, unresolved

# A sharp change in a formula may hide where its factor in u is zero, so two values are tried.
_TRIAL_VALUES = (0.37, 373.7)
_FINE_PIECES, _EDGE_SAMPLES = 12, 96


class Inflow(Protocol):
    @property
    def field(self) -> Field: ...

    @property
    def sites(self) -> Sites:
        """Where the field is sampled."""

    def load(self, u: np.ndarray, time: float) -> np.ndarray:
        """Its integral against each basis function."""

    def sink(self, u: np.ndarray, time: float) -> scipy.sparse.csr_array | None:
        """How fast `load` falls as u grows, as a symmetric matrix."""


def slope(field: Field, sites: Sites, values: np.ndarray, time: float) -> np.ndarray:
    """The field's derivative by u. Differences serve formulas and functions alike."""
    step = 1e-6 * (np.abs(values) + 1e-2 * (np.abs(values).max(initial=0) or 1))
    with np.errstate(all="ignore"):
        below, above = (field.sample(sites.given(values + s), time) for s in (-step, step))
        result = (above - below) / (2 * step)
        if not np.isfinite(result).all():
            # At the end of its range, as a root is at zero, only one side exists.
            middle = field.sample(sites.given(values), time)
            one_sided = np.where(np.isfinite(above), above - middle, middle - below) / step
            result = np.nan_to_num(
                np.where(np.isfinite(result), result, one_sided), posinf=0, neginf=0
            )
    return result


@dataclass(frozen=True, eq=False)
class Sampled:
    """A sum over weighted sites. `picks` takes the degrees of freedom to the values there."""

    field: Field
    sites: Sites
    weights: np.ndarray
    picks: scipy.sparse.csr_array

    def load(self, u: np.ndarray, time: float) -> np.ndarray:
        return (self.weights * self.field.at(self.sites.given(self.picks @ u), time)) @ self.picks

    def sink(self, u: np.ndarray, time: float) -> scipy.sparse.csr_array | None:
        if not self.field.nonlinear:
            return None
        rates = -self.weights * slope(self.field, self.sites, self.picks @ u, time)
        if self.picks.nnz == len(rates):
            return scipy.sparse.diags_array(rates @ self.picks, format="csr")
        return (self.picks.T @ scipy.sparse.diags_array(rates) @ self.picks).tocsr()


def picking(columns: np.ndarray, weights: np.ndarray | float, size: int) -> scipy.sparse.csr_array:
    """The matrix with a row for each row of `columns`, which has these weights there."""
    count, width = columns.shape
    data = np.broadcast_to(weights, columns.shape).ravel().astype(float)
    return scipy.sparse.csr_array(
        (data, columns.ravel(), np.arange(count + 1) * width), (count, size)
    )


def at_points(space: Space, field: Field, vertices: np.ndarray) -> Sampled:
    picks = picking(vertices[:, None], 1, space.size)
    return Sampled(field, at_vertices(space.mesh, vertices), np.ones(len(vertices)), picks)


class OnFaces:
    """At order 1 a term in u is lumped, so that its derivative is diagonal and u stays in range.

    `shares` says how much of each face it acts on.
    """

    def __init__(self, space: Space, field: Field, shares: np.ndarray | None = None) -> None:
        self._space, self.field = space, field
        self.shares = np.ones(space.mesh.n_faces) if shares is None else shares

    @cached_property
    def density(self) -> Field:
        """The field where it acts, and zero elsewhere."""
        shares = self.shares

        def sample(sites: Sites, time: float) -> np.ndarray:
            own = shares[sites.faces()]
            chosen = np.flatnonzero(own)
            own[chosen] *= self.field.sample(sites.subset(chosen), time)
            return own

        is_whole = (shares == 1).all()
        return (
            self.field
            if is_whole
            else replace(self.field, sample=sample, constant=None, jumps=True)
        )

    @property
    def sites(self) -> Sites:
        return self._space.sites.subset(np.flatnonzero(self.shares[self._space.sites.faces()]))

    @cached_property
    def _rules(self) -> list[Sampled]:
        space, field, mesh = self._space, self.field, self._space.mesh
        assert isinstance(space, LinearSpace)
        found = [unresolved(mesh, field.at_level(level)) for level in _TRIAL_VALUES]
        rough = np.zeros(mesh.n_faces, bool)
        for fine in filter(None, found):
            rough[fine.face_ids] = self.shares[fine.face_ids] > 0
        weights = space.corner_weights * np.repeat(self.shares * ~rough, mesh.faces.sizes)
        if field.jumps:
            chosen = np.flatnonzero(weights)
            nodes, sites = mesh.faces.corners[chosen], at_corners(mesh).subset(chosen)
        else:
            weights = np.bincount(mesh.faces.corners, weights, space.size)
            nodes = chosen = np.flatnonzero(weights)
            sites = at_vertices(mesh, nodes)
        rules = [Sampled(field, sites, weights[chosen], picking(nodes[:, None], 1, space.size))]
        if rough.any():
            corners, owner = triangles_of(mesh, np.flatnonzero(rough))
            faces = np.flatnonzero(rough)[owner]
            sites, shares, areas = fine_sites(mesh, corners, faces, _FINE_PIECES)
            columns, spread = (
                np.repeat(corners, len(shares), axis=0),
                np.tile(shares, (len(faces), 1)),
            )
            weights = np.repeat(areas * self.shares[faces] / len(shares), len(shares))
            rules.append(Sampled(field, sites, weights, picking(columns, spread, space.size)))
        return rules

    @cached_property
    def _steady_load(self) -> np.ndarray:
        return self._plain_load(0.0)

    def _plain_load(self, time: float) -> np.ndarray:
        space, faces = self._space, self._space.mesh.faces
        if isinstance(space, LinearSpace) and self.field.constant is not None:
            weights = space.corner_weights * np.repeat(self.shares, faces.sizes)
            return self.field.constant * np.bincount(faces.corners, weights, space.size)
        return self._space.load(self.density, "blend", time)

    def load(self, u: np.ndarray, time: float) -> np.ndarray:
        space = self._space
        if not self.field.nonlinear:
            return self._plain_load(time) if self.field.timed else self._steady_load
        if isinstance(space, CurvedSpace):
            return space.integrated(self.density.at(space.sites.given(space.site_values(u)), time))
        return sum((rule.load(u, time) for rule in self._rules), np.zeros(space.size))

    def sink(self, u: np.ndarray, time: float) -> scipy.sparse.csr_array | None:
        space = self._space
        if not self.field.nonlinear:
            return None
        if isinstance(space, CurvedSpace):
            rates = -slope(self.density, space.sites, space.site_values(u), time)
            return space.mass(rates, "consistent")
        return total([rule.sink(u, time) for rule in self._rules])


class OnEdges:
    def __init__(self, space: Space, field: Field, name: str, edges: np.ndarray) -> None:
        self._space, self.field, self.name, self.edges = space, field, name, edges
        self.trace = space.trace(edges)
        self.sites = self.trace.sites

    @cached_property
    def _rough(self) -> np.ndarray:
        """The edges along which the field changes too sharply for their nodes."""
        rough = np.zeros(len(self.edges), bool)
        for field in map(self.field.at_level, _TRIAL_VALUES):
            try:
                fine = edge_density(self._space.mesh, self.trace, len(rough), field, 0.0)
            except ProblemError:
                continue
            rough |= (fine != field.sample(self.sites, 0.0)).reshape(len(rough), -1).any(axis=1)
        return np.flatnonzero(rough)

    def density(self, u: np.ndarray, time: float) -> np.ndarray:
        """The values to integrate at the trace's nodes."""
        mesh, trace, count = self._space.mesh, self.trace, len(self.edges)
        if not self.field.nonlinear:
            return edge_density(mesh, trace, count, self.field, time)
        values = np.array(self.field.at(self.sites.given(u[trace.dofs]), time)).reshape(count, -1)
        if len(rough := self._rough):
            (nodes, weights), dofs = lobatto(values.shape[1]), trace.dofs.reshape(count, -1)[rough]
            shares = (np.arange(_EDGE_SAMPLES) + 0.5) / _EDGE_SAMPLES
            basis, curves = lagrange(nodes, shares), self.sites.points.reshape(count, -1, 3)[rough]
            points = curves[:, :1] + basis @ (curves - curves[:, :1])
            sites = edge_sites(mesh, dofs[:, [0, -1]], shares, points).given(
                (u[dofs] @ basis.T).ravel()
            )
            fine = self.field.at(sites, time).reshape(len(rough), -1)
            values[rough] = fine @ basis / (_EDGE_SAMPLES * weights)
        return values.ravel()

    def summed(self, density: np.ndarray) -> np.ndarray:
        return np.bincount(self.trace.dofs, self.trace.weights * density, self._space.size)

    def load(self, u: np.ndarray, time: float) -> np.ndarray:
        return self.summed(self.density(u, time))

    def sink(self, u: np.ndarray, time: float) -> scipy.sparse.csr_array | None:
        if not self.field.nonlinear:
            return None
        rates = -slope(self.field, self.sites, u[self.trace.dofs], time)
        if len(self._rough):
            step = 1e-6 * (np.abs(u).max() or 1)
            rates = (self.density(u, time) - self.density(u + step, time)) / step
        return scipy.sparse.diags_array(self.summed(rates), format="csr")


def total(matrices: list[scipy.sparse.csr_array | None]) -> scipy.sparse.csr_array | None:
    present = [matrix for matrix in matrices if matrix is not None]
    return sum(present[1:], present[0]).tocsr() if present else None
