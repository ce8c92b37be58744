"""What the studies return."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cached_property, partial
from typing import Any

import numpy as np

from svem_gui.errors import ProblemError
from svem_gui.mesh import topology
from svem_gui.mesh.chains import Chain
from svem_gui.mesh.polymesh import PolyMesh
from svem_gui.problem.constraints import Constraints
from svem_gui.problem.equation import REST_NAME
from svem_gui.problem.estimator import estimate_error
from svem_gui.problem.flows import (
    Leaving,
    flow_across,
    leaving_by_mean,
    leaving_by_slope,
    outflow_spans,
    outflow_through,
    outflows,
)
from svem_gui.problem.model import SurfaceProblem
from svem_gui.problem.norms import Errors
from svem_gui.problem.places import select_line
from svem_gui.problem.solving.system import System
from svem_gui.studies.accuracy.assessment import assess
from svem_gui.studies.accuracy.estimate import Answer
from svem_gui.studies.accuracy.requests import NOT_KEPT, report_solution
from svem_gui.vem.curved_space import CurvedSpace
from svem_gui.vem.cutting.spans import Spans
from svem_gui.vem.fields import Field
from svem_gui.vem.sampling import detail_of
from svem_gui.vem.sites import at_vertices
from svem_gui.vem.space import Coefficient
from svem_gui.volume.filled_space import FilledSpace
from svem_gui.volume.solid_mesh import SolidMesh

ESTIMATED_ERROR = "estimated error"
NO_ESTIMATE = (
    "the estimate in energy, and refinement up to max_points, are for walls alone; for solids, "
    "give a tolerance"
)


def with_arrays(
    mesh: PolyMesh, points: Mapping[str, np.ndarray], faces: Mapping[str, np.ndarray] | None = None
) -> PolyMesh:
    return mesh.replace(
        point_data={**mesh.point_data, **points}, face_data={**mesh.face_data, **(faces or {})}
    )


class Plottable:
    """A result whose arrays can be put on a mesh."""

    _shown = "u"

    def to_mesh(self) -> PolyMesh:
        raise NotImplementedError

    def plot(self, scalars: str | None = None, **options: Any) -> Any:
        """Show the result's main array, or the one named `scalars`; see `PolyMesh.plot`."""
        name, detail = scalars or self._shown, getattr(self, "detail", None)
        if detail is not None and name in detail.point_data:
            return detail.plot(name, **{"show_edges": False} | options)
        return self.to_mesh().plot(name, **options)


@dataclass(frozen=True, eq=False)
class WithInside:
    """A surface with its arrays, and the solids behind it, for `write`."""

    mesh: PolyMesh
    inside: SolidMesh | None

    def to_mesh(self) -> PolyMesh:
        return self.mesh


def answers_only(result: object, *lazy: str) -> dict[str, object]:
    """What to pickle of a result: not its problem, which holds factors and the user's functions."""
    public = {name: value for name, value in vars(result).items() if not name.startswith("_")}
    return public | {name: getattr(result, name) for name in lazy}


@dataclass(frozen=True)
class AdaptStep:
    n_points: int
    n_unknowns: int
    estimate: float


class Solution(Plottable):
    """The solution of a stationary problem. `values` has one for each point of `mesh`."""

    mesh: PolyMesh
    values: np.ndarray
    order: int
    n_unknowns: int
    solver: str
    residual: float
    errors: Errors | None
    history: tuple[AdaptStep, ...]
    _has_solids = False
    _richer: Callable[[], SurfaceProblem] | None = None  # its problem at the next order

    def __init__(
        self,
        problem: SurfaceProblem,
        system: System,
        dofs: np.ndarray,
        exact: Field | None = None,
        time: float = 0.0,
        storing: np.ndarray | None = None,
    ) -> None:
        """The last of a run in time has that `time`, and what is going into storage then."""
        if isinstance(problem.space, FilledSpace):
            dofs, self._has_solids = problem.space.completed(dofs), True
        # The space's degrees of freedom are all the unknowns but the lumped ones.
        self._unknowns, self._dofs = dofs, dofs[: problem.space.size]
        self._problem, self._system = problem, system
        self._time, self._storing = time, storing
        self.mesh = problem.mesh
        self.values = problem.layout.vertex_values(dofs)
        self.order = problem.space.order
        self.n_unknowns = int((problem.layout.active & ~system.fixed).sum())
        self.solver = "none" if system.solver is None else system.solver.method.name
        self.residual = 0.0 if system.solver is None else system.solver.residual
        self.errors = None if exact is None else Errors(problem, system, dofs, exact)
        self.history = ()

    def __repr__(self) -> str:
        low, high = np.nanmin(self.values), np.nanmax(self.values)
        return f"<Solution on {self.mesh.n_points:,} points, from {low:.6g} to {high:.6g}>"

    def __getstate__(self) -> dict[str, object]:
        if self._has_solids:  # then it serves only a `HeatSolution`
            return answers_only(self, "detail", "_dofs", "_has_solids")
        lazy = ("integral", "flux", "estimate", "detail", "_fluxes", "_source", "_outflow")
        return answers_only(self, *lazy, "_dofs", "_face_diffusion")

    @cached_property
    def integral(self) -> float:
        """The integral of u over the surface."""
        return float(self._problem.space.weights @ self._dofs)

    @cached_property
    def flux(self) -> np.ndarray:
        """-diffusion grad u, as one vector for each face."""
        return self._problem.space.face_flux(self._dofs, self._diffusion)

    @cached_property
    def estimate(self) -> np.ndarray:
        """Each face's share of the estimated energy error: the whole is their root sum square."""
        if self._has_solids:
            raise ProblemError(NO_ESTIMATE)
        return estimate_error(self._problem, self._system, self._unknowns, self._time)

    @cached_property
    def error_field(self) -> np.ndarray:
        """The estimated largest error of u on each face. It is worked out on first use."""
        if self._richer is None:
            raise ProblemError(NOT_KEPT)
        assessment = assess(Answer(self._problem, self._unknowns), self._richer)
        report_solution(assessment)
        return assessment.total.errors * assessment.counts

    @cached_property
    def error_estimate(self) -> float:
        """The estimated largest error of u anywhere, also between the vertices."""
        return float(self.error_field.max())

    @cached_property
    def detail(self) -> PolyMesh | None:
        """Above order 1, small triangles that follow the surface, with the solution as "u"."""
        return detail_of(self._problem.space, {"u": self._dofs})

    def flux_through(self, boundary: str | Chain) -> float:
        """What flows out through a `boundary`: a name, a chain, or the edges that pass a test.

        An inner line with no condition has no outside, so it gives the size of the flow across it.
        """
        line = select_line(self.mesh, boundary).stretches
        pairs = line.edges
        free = pairs[~np.isin(topology.edge_keys(*pairs.T), self._outflow[0])]
        inner = free[~topology.on_boundary(self.mesh, free)]
        across = flow_across(self.mesh, inner, self._leaving()) if len(inner) else 0.0
        return outflow_through(line, *self._outflow) + across

    @property
    def boundary_fluxes(self) -> dict[str, float]:
        """What flows out at each boundary that has a condition, and at each held place."""
        return dict(self._fluxes)

    @cached_property
    def _source(self) -> np.ndarray:
        values, used = np.full(self.mesh.n_points, np.nan), topology.used_points(self.mesh)
        values[used] = self._problem.source(self._dofs, at_vertices(self.mesh), self._time)
        return values

    @cached_property
    def _diffusion(self) -> Coefficient:
        return self._problem.diffusion.values(self._dofs, self._time)

    @cached_property
    def _fluxes(self) -> dict[str, float]:
        problem, places = self._problem, self._problem.constraints.held
        named = [(held.place.name, held.place.stretches) for held in places if held.is_dirichlet]
        for term in problem.terms:
            if inflow := term.on_edges(self._unknowns, self._time):
                named.append((term.name, Spans.of(inflow.edges, inflow.trace.spans)))
        named.sort(key=lambda entry: entry[0] == REST_NAME)
        fluxes = {name: outflow_through(line, *self._outflow) for name, line in named}
        others = Constraints(
            problem.layout.size, [held for held in places if not held.is_dirichlet]
        )
        taken = zip(others.held, (others.sharing @ self._taken).tolist(), strict=True)
        return fluxes | {held.place.name: flow for held, flow in taken}

    def to_mesh(self) -> PolyMesh:
        """The mesh with the arrays u, source and flux, and error if the exact solution is known."""
        arrays = {"u": self.values, "source": self._source}
        if self.errors is not None:
            arrays["error"] = self.errors.nodal
        faces = {"flux": self.flux} | ({"estimate": self.estimate} if self.history else {})
        faces |= {ESTIMATED_ERROR: self.error_field} if "error_field" in vars(self) else {}
        return with_arrays(self.mesh, arrays, faces)

    @cached_property
    def _taken(self) -> np.ndarray:
        """What the held values take out, from the residual: so the fluxes balance exactly."""
        return self._problem.inflows(self._unknowns, self._time, self._storing).taken

    @cached_property
    def _outflow(self) -> tuple[np.ndarray, ...]:
        state = self._problem, self._dofs, self._time
        return *outflows(*state, self._taken, self._leaving()), outflow_spans(*state)

    @cached_property
    def _space(self) -> CurvedSpace:
        """Above order 1. A pickled result builds it again."""
        is_live = "_problem" in vars(self)
        return self._problem.space.elements() if is_live else CurvedSpace(self.mesh, self.order)

    @cached_property
    def _face_diffusion(self) -> np.ndarray:
        return self._space.face_means(self._diffusion) if self.order > 1 else np.empty(0)

    def _leaving(self) -> Leaving:
        if self.order == 1:
            return partial(leaving_by_mean, self.mesh, self.flux)
        return partial(leaving_by_slope, self._space, self._dofs, self._face_diffusion)

    def _probed(self, faces: np.ndarray, points: np.ndarray) -> dict[str, np.ndarray]:
        return probed(self._space, {"u": self._dofs}, faces, points) if self.order > 1 else {}


def probed(
    space: CurvedSpace, functions: Mapping[str, np.ndarray], faces: np.ndarray, points: np.ndarray
) -> dict[str, np.ndarray]:
    """For `probe`: functions of high order at points of these faces, moved onto the surface."""
    points = space.shape.on_faces(points, faces)
    basis = space.basis_at(faces, points)
    return {name: basis @ dofs[: space.size] for name, dofs in functions.items()} | {
        "points": points
    }
