"""Values that are held: on the boundary, or on any faces, lines or points."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import scipy

from svem_gui.errors import ProblemError
from svem_gui.mesh import topology
from svem_gui.problem.places import Selection
from svem_gui.problem.terms.base import remembered
from svem_gui.vem.fields import Field
from svem_gui.vem.sites import Sites, at_vertices
from svem_gui.vem.space import Space
from svem_gui.volume.filled_space import FilledSpace


@dataclass(eq=False)
class Held:
    space: Space
    place: Selection
    value: Field
    is_dirichlet: bool = False  # a condition on the boundary, whose flow is known edge by edge

    def __post_init__(self) -> None:
        if self.value.nonlinear:
            raise ProblemError(
                f"the {self.value.role} is what u is held at, so it cannot depend on u"
            )
        self.move(0.0)

    def move(self, time: float) -> None:
        """Find its `faces`, its `nodes` at `sites`, which may repeat, and all its `dofs`."""
        space, mesh, place = self.space, self.space.mesh, self.place
        self.faces = np.empty(0, int)
        if place.vertices is not None:
            self.nodes, self.sites = place.vertices, at_vertices(mesh, place.vertices)
        elif place.edges is not None:
            trace = space.trace(place.edges)
            self.nodes, self.sites = trace.dofs, trace.sites
        else:
            self.faces = np.flatnonzero(place.shares_at(time))
            corners = mesh.faces.corners_of(self.faces)
            trace = space.trace(topology.corner_edges(mesh, corners))
            # On the rim of the place, a value that is given by part must be that of the inside.
            owners = np.repeat(mesh.faces.corner_face[corners], space.order + 1)
            self.nodes = trace.dofs
            self.sites = Sites(trace.sites.points, lambda: owners, trace.sites.interpolate)
        self.dofs = np.union1d(self.nodes, space.moment_dofs(self.faces))

    def values(self, time: float) -> np.ndarray:
        """At `dofs`."""
        size = self.space.size
        values = np.bincount(self.nodes, self.value.at(self.sites, time), size).astype(float)
        values /= np.maximum(np.bincount(self.nodes, minlength=size), 1)
        if len(self.faces):
            self.space.set_moments(values, self.value, self.faces, time)
        return values[self.dofs]


def _extrapolated(held: Held, holders: np.ndarray) -> scipy.sparse.csr_array:
    """A row for each unknown that it shares: its own reaction there, from those beside it."""
    space, shape = held.space, (len(holders),) * 2
    weights = np.zeros(len(holders))
    if held.place.edges is not None:
        trace = space.trace(held.place.edges)
        elements = np.arange(len(trace.dofs)) // (space.order + 1)
        weights[: space.size] = np.bincount(trace.dofs, trace.weights, space.size)
    elif len(held.faces) and isinstance(space, FilledSpace) and not space.walls[held.faces].any():
        elements, shares = held.sites.faces(), np.bincount(held.faces, None, space.mesh.n_faces)
        rule = space.quadrature(shares.astype(float), [], None)
        weights[: space.size] = rule.integrated(np.ones(len(rule.weights)))
    else:  # on points, and on the faces of a wall, the reaction has no density
        return scipy.sparse.csr_array(shape)
    shared, alone = (
        scipy.sparse.csr_array(
            (1.0 * chosen, (elements, held.nodes)), (elements.max() + 1, shape[0])
        )
        for chosen in (holders[held.nodes] > 1, holders[held.nodes] == 1)
    )
    beside = (shared.T @ alone).tocsr()
    sizes = beside @ weights
    scales = np.divide(weights + 1e-300, sizes, out=0 * sizes, where=sizes > 1e-3 * np.abs(weights))
    return (scipy.sparse.diags_array(scales) @ beside).tocsr()


class Constraints:
    """`fixed` marks the unknowns that are held."""

    def __init__(self, size: int, held: list[Held]) -> None:
        self._size, self.held = size, held
        self._gather()

    def _gather(self) -> None:
        self.values = remembered(self._values, *(held.value for held in self.held))
        dofs = np.concatenate([np.empty(0, int), *(held.dofs for held in self.held)])
        holders = np.bincount(dofs, minlength=self._size)
        starts = np.cumsum([0, *(len(held.dofs) for held in self.held)])
        self.fixed, shape = holders > 0, (len(self.held), self._size)
        self._evenly = scipy.sparse.csr_array((1 / holders[dofs], dofs, starts), shape)
        self._holders = holders
        vars(self).pop("sharing", None)

    @cached_property
    def sharing(self) -> scipy.sparse.csr_array:
        """It sums the reactions over each place.

        Where places meet, each takes from the shared unknowns as much for each unit of its size as
        from its own beside them, and they share the rest evenly.
        """
        holders = self._holders
        if holders.max(initial=0) < 2:
            return self._evenly
        own = [_extrapolated(held, holders) for held in self.held]
        known = sum((np.diff(rows.indptr) > 0).astype(int) for rows in own)
        is_settled = (known == holders) & (holders > 1)
        taken = scipy.sparse.csr_array(np.array([is_settled @ rows for rows in own]))
        settled = self._evenly @ scipy.sparse.diags_array(1.0 * is_settled)
        return (self._evenly + taken - settled @ sum(own[1:], own[0])).tocsr()

    def move(self, time: float) -> bool:
        """Put the places that move where they are at this time. True if there are any."""
        moving = [held for held in self.held if held.place.motion is not None]
        for held in moving:
            held.move(time)
        if moving:
            self._gather()
        return bool(moving)

    def _values(self, time: float) -> np.ndarray:
        """Zero where u is free. Where places meet, their mean; a held point overrides that."""
        if not self.held:
            return np.broadcast_to(0.0, self._size)
        values, counts = np.zeros(self._size), np.zeros(self._size)
        for held in sorted(self.held, key=lambda held: held.place.vertices is not None):
            kept = held.place.vertices is None
            values[held.dofs] = kept * values[held.dofs] + held.values(time)
            counts[held.dofs] = kept * counts[held.dofs] + 1
        return values / np.maximum(counts, 1)

    def data(self) -> list[tuple[Field, Sites]]:
        """Like `Term.data`."""
        found = []
        for held in self.held:
            motion = held.place.motion
            sites = held.sites if motion is None else at_vertices(held.space.mesh)
            found += [(field, sites) for field in (held.value, motion) if field and field.timed]
        return found
