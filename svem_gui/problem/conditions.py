"""Conditions on boundaries and at points."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from numbers import Integral
from typing import Any

import numpy as np

from svem_gui.errors import FormulaError, ProblemError
from svem_gui.expressions import parse
from svem_gui.mesh import topology
from svem_gui.mesh.chains import Chain
from svem_gui.mesh.polymesh import PolyMesh
from svem_gui.problem.terms import CONDITIONS
from svem_gui.progress import notify
from svem_gui.vem.fields import Field, as_field
from svem_gui.vem.sites import Sites, at_vertices
from svem_gui.vem.space import Space, Trace
from svem_gui.vem.unresolved import edge_density

WHOLE_BOUNDARY = "whole boundary"
REST = None  # as a key: all the boundary that no other key claims
_TESTS = {"<", "<=", ">", ">=", "==", "!=", "and", "or", "not"}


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


def select_edges(mesh: PolyMesh, key: object) -> tuple[str, np.ndarray]:
    """The name and edges of a named boundary, a chain, or a test that holds at both ends."""
    if isinstance(key, Chain):
        name, pairs = f"chain from vertex {key.vertices[0]} to {key.vertices[-1]}", key.edges
    elif not isinstance(key, str):
        raise ProblemError(f"a boundary is given by a name, a chain or a test, not by {key!r}")
    elif key in mesh.boundaries:
        name, pairs = key, mesh.boundaries[key]
    else:
        return key, _where(mesh, key)
    pairs = topology.key_edges(np.unique(topology.edge_keys(*pairs.T)))
    present = (
        pairs.max(initial=0) < mesh.n_points
        and np.isin(
            topology.edge_keys(*pairs.T),
            topology.edge_keys(*topology.corner_edges(mesh, topology.corners_on(mesh, pairs)).T),
        ).all()
    )
    if not present:
        raise ProblemError(f"the boundary {name!r} has edges that this mesh does not have")
    return name, pairs


def _where(mesh: PolyMesh, text: str) -> np.ndarray:
    known = ", ".join(map(repr, mesh.boundaries)) or "none"
    unknown = f"there is no boundary {text!r}; use a test such as 'z < 0.01', or a name: {known}"
    try:
        test = parse(text)
    except FormulaError:
        if set(text) & set("<>="):
            raise
        raise ProblemError(unknown) from None
    if test.steps[-1][1] not in _TESTS:
        raise ProblemError(unknown)
    rim = topology.boundary_edges(mesh)
    chosen = rim[test.at(mesh.points[rim]).all(axis=1)]
    if len(chosen) == 0:
        raise ProblemError(f"no boundary edge has both ends where {text}")
    return chosen


def select_vertices(mesh: PolyMesh, key: object) -> np.ndarray:
    if isinstance(key, str):
        if key not in mesh.point_sets:
            known = ", ".join(map(repr, mesh.point_sets)) or "none"
            raise ProblemError(f"there is no point set {key!r}; the named points are: {known}")
        return mesh.point_sets[key][topology.used_points(mesh)[mesh.point_sets[key]]]
    if not isinstance(key, Integral) or not 0 <= int(key) < mesh.n_points:
        raise ProblemError(f"there is no vertex {key}; they are numbered 0 to {mesh.n_points - 1}")
    if not topology.used_points(mesh)[int(key)]:
        raise ProblemError(f"vertex {key} belongs to no face")
    return np.array([int(key)])


class Conditions:
    """Everything that holds on edges and at points, bound to a space."""

    def __init__(
        self, mesh: PolyMesh, space: Space, given: Mapping[str, object], timed: bool, *, nodal: bool
    ) -> None:
        self._mesh, self._space, self._timed, self._nodal = mesh, space, timed, nodal
        self.edges = self._on_edges({k: given.get(k) for k, c in CONDITIONS.items() if c.on_edges})
        self.fixed_points = self._at_points(given.get("fixed"), "fixed value")
        self.point_sources = self._at_points(given.get("point_sources"), "point source")
        self.fixed = np.zeros(space.size, bool)
        self.transfer = np.zeros(space.size)
        for condition in self.edges:
            self.fixed[condition.trace.dofs] |= condition.kind == "dirichlet"
            np.add.at(
                self.transfer, condition.trace.dofs, condition.trace.weights * condition.transfer
            )
        for point in self.fixed_points:
            self.fixed[point.vertices] = True

    def fixed_values(self, time: float = 0.0) -> np.ndarray:
        """Where Dirichlet boundaries meet, their mean; a fixed point overrides them."""
        values, counts = np.zeros(self._space.size), np.zeros(self._space.size)
        for condition in self.edges:
            if condition.kind == "dirichlet":
                np.add.at(
                    values, condition.trace.dofs, condition.value.at(condition.trace.sites, time)
                )
                np.add.at(counts, condition.trace.dofs, 1)
        values /= np.maximum(counts, 1)
        for point in self.fixed_points:
            values[point.vertices] = point.value.at(point.sites, time)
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
        field = as_field(value, self._mesh, f"{kind.capitalize()} value{place}", timed=self._timed)
        alpha = as_field(transfer, self._mesh, f"Robin coefficient{place}")
        mesh, nodal = self._space.mesh, self._nodal

        def density(time: float = 0.0, of: Field = field) -> np.ndarray:
            return (
                of.at(trace.sites, time)
                if nodal
                else edge_density(mesh, trace, len(edges), of, time)
            )

        return EdgeCondition(kind, name, edges, trace, field, density(of=alpha), density)

    def _at_points(self, given: object, role: str) -> list[PointCondition]:
        if given is not None and not isinstance(given, Mapping):
            raise ProblemError(f"each {role} needs a place, as in {{vertex: value}}")
        conditions = []
        for key, value in given.items() if given else ():
            vertices = select_vertices(self._mesh, key)
            name = key if isinstance(key, str) else f"vertex {key}"
            if len(vertices) == 0:
                notify(f"The {role} at {name!r} does not apply: its vertex is gone.")
                continue
            field = as_field(value, self._mesh, f"{role} at {name}", timed=self._timed)
            conditions.append(
                PointCondition(name, vertices, at_vertices(self._mesh, vertices), field)
            )
        return conditions
