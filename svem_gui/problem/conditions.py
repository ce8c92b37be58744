"""Conditions on boundaries, held values and point sources."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from svem_gui.errors import ProblemError
from svem_gui.mesh import topology
from svem_gui.mesh.polymesh import PolyMesh
from svem_gui.problem.held import Held, hold
from svem_gui.problem.places import Selection, select, select_edges, select_vertices
from svem_gui.problem.terms import CONDITIONS
from svem_gui.progress import notify
from svem_gui.vem.fields import UNKNOWN, Field, combined, constant_field
from svem_gui.vem.sites import Sites, at_vertices
from svem_gui.vem.space import Space, Trace
from svem_gui.vem.unresolved import edge_density

WHOLE_BOUNDARY = "whole boundary"
REST = None  # as a key: all the boundary that no other key claims


@dataclass(frozen=True, eq=False)
class EdgeCondition:
    """u = value (Dirichlet), or a ∂u/∂n + transfer u = value (Neumann and Robin)."""

    kind: str
    name: str
    edges: np.ndarray
    trace: Trace
    value: Field
    transfer: np.ndarray
    density: Callable[..., np.ndarray]  # the value to integrate at the trace's nodes, at a time


@dataclass(frozen=True, eq=False)
class PointCondition:
    name: str
    vertices: np.ndarray
    sites: Sites
    value: Field


class Conditions:
    """Everything that holds on edges and at points, bound to a space."""

    def __init__(
        self,
        mesh: PolyMesh,
        space: Space,
        given: Mapping[str, object],
        read: Callable[..., Field],
        *,
        nodal: bool,
    ) -> None:
        """`read(value, role=...)` makes a field. Data that depend on u are only set aside here."""
        self._mesh, self._space, self._read, self._nodal = mesh, space, read, nodal
        self.varying_edges: list[tuple[str, np.ndarray, Field]] = []
        self.varying_points: list[tuple[np.ndarray, Field]] = []
        self.edges = self._on_edges({k: given.get(k) for k, c in CONDITIONS.items() if c.on_edges})
        self.held: list[Held] = []
        self.point_sources = self._point_sources(given.get("point_sources"))
        self.fixed = np.zeros(space.size, bool)
        self.transfer = np.zeros(space.size)
        for condition in self.edges:
            self.fixed[condition.trace.dofs] |= condition.kind == "dirichlet"
            np.add.at(
                self.transfer, condition.trace.dofs, condition.trace.weights * condition.transfer
            )
        for place, value in self._placed(given.get("fixed"), "fixed value", self._held_place):
            self.hold(place, value)

    def hold(self, place: Selection, value: Field) -> None:
        _refuse_unknown(value)
        self.held.append(hold(self._space, place, value))
        self.fixed[self.held[-1].dofs] = True

    def shared_out(self, taken: np.ndarray) -> dict[str, float]:
        """The sum over each held place. What several hold, they share equally."""
        holders, totals = np.zeros(len(taken)), dict.fromkeys((h.name for h in self.held), 0.0)
        for held in self.held:
            holders[held.dofs] += 1
        for held in self.held:
            totals[held.name] += float((taken[held.dofs] / holders[held.dofs]).sum())
        return totals

    def _held_place(self, key: object) -> Selection:
        if key in self._mesh.point_sets:
            return self._point_place(key)
        return select(self._mesh, key, whole_faces=True)

    def _point_place(self, key: object) -> Selection:
        name = key if isinstance(key, str) else f"vertex {key}"
        return Selection(name, vertices=select_vertices(self._mesh, key))

    def fixed_values(self, time: float = 0.0) -> np.ndarray:
        """Where held places meet, the mean of their values; a held point overrides them."""
        values, counts = np.zeros(self._space.size), np.zeros(self._space.size)
        for condition in self.edges:
            if condition.kind == "dirichlet":
                np.add.at(
                    values, condition.trace.dofs, condition.value.at(condition.trace.sites, time)
                )
                np.add.at(counts, condition.trace.dofs, 1)
        for held in (held for held in self.held if held.place.vertices is None):
            values[held.dofs] += held.values(self._space, time)
            counts[held.dofs] += 1
        values /= np.maximum(counts, 1)
        for held in (held for held in self.held if held.place.vertices is not None):
            values[held.dofs] = held.value.at(held.sites, time)
        return values

    def load(self, time: float = 0.0) -> np.ndarray:
        total = np.zeros(self._space.size)
        for condition in self.edges:
            if condition.kind != "dirichlet":
                trace = condition.trace
                np.add.at(total, trace.dofs, trace.weights * condition.density(time))
        for point in self.point_sources:
            total[point.vertices] += point.value.at(point.sites, time)
        return total

    def _on_edges(self, given: dict[str, Any]) -> list[EdgeCondition]:
        given = {
            kind: value if isinstance(value, Mapping) else {REST: value}
            for kind, value in given.items()
            if value is not None
        }
        whole = [kind for kind, named in given.items() if REST in named]
        if len(whole) > 1:
            raise ProblemError(f"{' and '.join(whole)} cannot both apply to the whole boundary")
        entries = [
            (kind, *select_edges(self._mesh, key), value)
            for kind, named in given.items()
            for key, value in named.items()
            if key is not REST
        ]
        taken = np.concatenate([np.empty(0, int), *(topology.edge_keys(*e[2].T) for e in entries)])
        keys, counts = np.unique(taken, return_counts=True)
        if (counts > 1).any():
            clash = [e[1] for e in entries if keys[counts.argmax()] in topology.edge_keys(*e[2].T)]
            raise ProblemError(f"the conditions on {clash[0]!r} and {clash[1]!r} share an edge")
        for kind in whole:
            rest = topology.edges_except(
                topology.boundary_edges(self._mesh), *(entry[2] for entry in entries)
            )
            name = "rest of the boundary" if entries else WHOLE_BOUNDARY
            entries.append((kind, name, rest, given[kind][REST]))
        for kind, name, edges, _ in entries:
            if len(edges) == 0:
                why = (
                    "the surface is closed" if name == WHOLE_BOUNDARY else f"{name!r} has no edges"
                )
                notify(f"The {kind.capitalize()} condition does not apply: {why}.")
        return [self._bind(*entry) for entry in entries if len(entry[2])]

    def _bind(self, kind: str, name: str, edges: np.ndarray, value: object) -> EdgeCondition:
        place = "" if name == WHOLE_BOUNDARY else f" on {name!r}"
        transfer: object = 0
        if kind == "robin":
            if not isinstance(value, tuple | list) or len(value) != 2:
                raise ProblemError("a Robin condition is a pair (α, g), for a ∂u/∂n + α u = g")
            transfer, value = value
        trace = self._space.trace(edges)
        field = self._read(value, role=f"{kind.capitalize()} value{place}")
        alpha = self._read(transfer, role=f"Robin coefficient{place}")
        if kind == "dirichlet":
            _refuse_unknown(field)
        elif field.nonlinear or alpha.nonlinear or alpha.timed:
            net = combined(field.role, lambda g, a, u: g - a * u, field, alpha, UNKNOWN)
            self.varying_edges.append((name, edges, net))
            field = alpha = constant_field(0, field.role)
        mesh, nodal = self._space.mesh, self._nodal

        def density(time: float = 0.0, of: Field = field) -> np.ndarray:
            return (
                of.at(trace.sites, time)
                if nodal
                else edge_density(mesh, trace, len(edges), of, time)
            )

        return EdgeCondition(kind, name, edges, trace, field, density(of=alpha), density)

    def _placed(
        self, given: object, role: str, find: Callable[[object], Selection]
    ) -> Iterator[tuple[Selection, Field]]:
        if given is not None and not isinstance(given, Mapping):
            raise ProblemError(f"each {role} needs a place, as in {{vertex: value}}")
        for key, value in given.items() if given else ():
            place = find(key)
            if place.is_empty:
                what = "vertex is" if place.vertices is not None else "faces or edges are"
                notify(f"The {role} at {place.name!r} does not apply: its {what} gone.")
            else:
                yield place, self._read(value, role=f"{role} at {place.name}")

    def _point_sources(self, given: object) -> list[PointCondition]:
        sources = []
        for place, field in self._placed(given, "point source", self._point_place):
            assert place.vertices is not None
            if field.nonlinear:
                self.varying_points.append((place.vertices, field))
            else:
                sites = at_vertices(self._mesh, place.vertices)
                sources.append(PointCondition(place.name, place.vertices, sites, field))
        return sources


def _refuse_unknown(value: Field) -> None:
    if value.nonlinear:
        raise ProblemError(f"the {value.role} is what u is held at, so it cannot depend on u")
