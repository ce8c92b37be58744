"""Values that are held: on the boundary, or on any faces, lines or points."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import scipy

from svem_gui.errors import ProblemError
from svem_gui.mesh import topology
from svem_gui.problem.places import Selection
from svem_gui.problem.terms.base import remembered
from svem_gui.vem.fields import Field
from svem_gui.vem.sites import Sites, at_vertices
from svem_gui.vem.space import Space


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
        # Sums the reactions over each place. Places that hold the same unknown share it evenly.
        self.sharing = scipy.sparse.csr_array((1 / holders[dofs], dofs, starts), shape)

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
