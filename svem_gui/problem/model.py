"""A layout of unknowns, a list of terms and some constraints, and the sums over that list."""

from __future__ import annotations

from collections.abc import Sequence
from functools import cached_property, reduce
from typing import NamedTuple

import numpy as np
import scipy

from svem_gui.errors import ProblemError
from svem_gui.mesh.polymesh import PolyMesh
from svem_gui.problem.constraints import Constraints, Held
from svem_gui.problem.layout import Layout
from svem_gui.problem.lumped import Lumped, LumpedStorage, Padded
from svem_gui.problem.solving.system import System, connected_pieces
from svem_gui.problem.terms.base import Term, Ties
from svem_gui.problem.terms.diffusion import Diffusion
from svem_gui.problem.terms.fluxes import Flux
from svem_gui.problem.terms.storage import Storage
from svem_gui.progress import notify
from svem_gui.vem.fields import Field
from svem_gui.vem.sites import Sites
from svem_gui.vem.space import Coefficient, Space
from svem_gui.vem.unassembled import Matrix, total
from svem_gui.volume.solid_mesh import SolidMesh

# How far u may leave a field's domain, as a share of u's range, before a notice and an error.
_SLIGHT_STRAY, _MOST_STRAY = 0.01, 0.25


class Inflows(NamedTuple):
    powers: np.ndarray  # the total of each term, then of each held place, then out of storage
    supply: np.ndarray  # to each unknown, by the terms that are not conservative
    taken: np.ndarray  # out of each unknown that is held


class IrradiationChanges(NamedTuple):
    """For each face, how much the radiation that it absorbs changes over two distances."""

    over_face: np.ndarray  # half the width of a patch, on which the irradiation is constant
    over_blur: np.ndarray  # half the width over which the rays are averaged


class Problem:
    """Wherever u is free the terms add up to zero, or in time to the mass times ∂u/∂t."""

    def __init__(
        self,
        layout: Layout,
        terms: Sequence[Term],
        constraints: Constraints,
        storage: Storage | None = None,
    ) -> None:
        self.layout, self.terms, self.constraints, self.storage = (
            layout,
            terms,
            constraints,
            storage,
        )
        self.linear = all(term.linear for term in terms)
        self.constant_in_time = all(term.constant_in_time for term in terms)
        self.symmetric = all(term.symmetric for term in terms)
        self._latest_sink: tuple[list[Matrix | None], Matrix | None] = [], None
        self._strayed: set[str] = set()

    def residual(self, u: np.ndarray, time: float = 0.0) -> np.ndarray:
        return reduce(np.add, (term.residual(u, time) for term in self.terms))

    def supply(self, u: np.ndarray, time: float = 0.0) -> np.ndarray:
        """The residual of the terms that are not conservative."""
        return sum((t.residual(u, time) for t in self.terms if not t.conservative), 0 * u)

    def stiffness(self, u: np.ndarray, time: float) -> Matrix | None:
        """The matrices of the conservative terms."""
        return total(term.matrix(u, time) for term in self.terms if term.conservative)

    def sink(self, u: np.ndarray, time: float = 0.0) -> Matrix | None:
        """How fast `supply` falls as u grows."""
        parts = [term.matrix(u, time) for term in self.terms if not term.conservative]
        if list(map(id, parts)) != list(map(id, self._latest_sink[0])):
            self._latest_sink = parts, total(parts)
        return self._latest_sink[1]

    def system(
        self,
        u: np.ndarray,
        time: float,
        solver: str,
        like: System | None = None,
        inertia: scipy.sparse.csr_array | None = None,
    ) -> System:
        """The terms' matrices at u, with an `inertia` in a step in time."""
        stiffness = self.stiffness(u, time)
        lower, fixed = total([self.sink(u, time), inertia]), self.constraints.fixed
        layout, pieces, symmetric = self.layout, self.pieces, self.symmetric
        return System(layout, pieces, stiffness, lower, fixed, symmetric, solver, like, self._ties)

    def _ties(self) -> list[Ties]:
        return [ties for term in self.terms if (ties := term.ties()) is not None]

    @cached_property
    def pieces(self) -> np.ndarray:
        """For each unknown, the number of the piece within which the terms move u about."""
        patterns = (t.pattern(self.layout.constant) for t in self.terms if t.conservative)
        links = total(patterns)
        return np.arange(self.layout.size) if links is None else connected_pieces(links)

    def inflows(self, u: np.ndarray, time: float, storing: np.ndarray | None = None) -> Inflows:
        """From each term's own residual, so the powers add up to zero only if u is a solution."""
        constant, constraints = self.layout.constant, self.constraints
        powers = np.zeros(len(self.terms) + len(constraints.held) + 1)
        supply, taken = np.zeros(len(u)), np.zeros(len(u))
        for number, term in enumerate(self.terms):
            if not term.conservative:
                own = term.residual(u, time)
                powers[number], supply = np.einsum("i,i", own, constant), supply + own
            elif constraints.held:
                taken += term.residual(u, time)
        if constraints.held:
            taken += supply if storing is None else supply - storing
            taken *= constraints.fixed * constant
            powers[len(self.terms) : -1] = -(constraints.sharing @ taken)
        powers[-1] = 0.0 if storing is None else -np.einsum("i,i", storing, constant)
        return Inflows(powers, supply, taken)

    def data(self, u: np.ndarray, time: float) -> list[tuple[Field, Sites]]:
        """Every field that depends on u or on time, and where it is sampled."""
        owners: list[Term | Storage] = [*self.terms, *filter(None, [self.storage])]
        return [pair for one in owners for pair in one.data(u, time)] + self.constraints.data()

    def require_defined(self, u: np.ndarray, time: float, span: float = 0.0) -> None:
        """Fields are continued beyond their domains for trial values, but not for a solution."""
        for field, sites in self.data(u, time):
            if not field.nonlinear or not (fault := field.fault(sites, time)):
                continue
            low, high = self.layout.extremes(u)
            reach = max(span, high - low, 1e-5 * max(abs(low), abs(high)))
            if field.fault(sites, time, _MOST_STRAY * reach):
                raise ProblemError(fault)
            if field.role not in self._strayed and field.fault(sites, time, _SLIGHT_STRAY * reach):
                self._strayed.add(field.role)
                notify(f"In part of the solution, {fault}. The nearest valid value was used there.")

    def report(self, u: np.ndarray) -> None:
        for term in self.terms:
            term.report(u)
        for held in self.constraints.held:
            held.place.report()


class SurfaceProblem(Problem):
    """For one field on a mesh. Results, flows and error estimates know its space and diffusion."""

    solid_mesh: SolidMesh | None = None  # if its space is a `FilledSpace`
    n_derived = 0  # at most so many arrays come from `derived`

    def __init__(
        self,
        mesh: PolyMesh,
        space: Space,
        diffusion: Diffusion,
        others: Sequence[Term],
        held: list[Held],
        storage: Storage | None,
        lumped: Lumped | None = None,
    ) -> None:
        layout, terms = Layout.of(space), [diffusion, *others]
        if lumped is not None and len(lumped.capacities):
            layout = layout.with_lumped(
                lumped.nodes, len(lumped.capacities), lumped.n_surface_values
            )
            terms = [Padded(term, space.size, layout.size) for term in terms]
            storage = storage and LumpedStorage(storage, lumped)
        terms += lumped.terms if lumped else []
        super().__init__(layout, terms, Constraints(layout.size, held), storage)
        self.mesh, self.space, self.diffusion = mesh, space, diffusion
        acting = [term.place for term in others if isinstance(term, Flux)]
        self.placed = [*acting, *(one.place for one in held)]  # where its loads and held values are
        self.reaction: Coefficient = sum((term.reaction for term in others), 0.0)

    def derived(self, u: np.ndarray, time: float) -> dict[str, np.ndarray]:
        """Further values at the vertices, which each frame of a run in time keeps."""
        return {}

    def flows(self, u: np.ndarray, time: float, storing: np.ndarray | None) -> dict[str, float]:
        """Those whose errors are to be estimated, by name."""
        return {}

    def prescribed(self) -> set[str]:
        """The names of the `flows` that do not depend on u."""
        return set()

    def totals(self) -> set[str]:
        """Those of them that do not depend on the size of their place either."""
        return set()

    def balanced_errors(self, errors: dict[str, float]) -> dict[str, float]:
        """These errors of `flows`, cut to what the balance among them allows."""
        return errors

    def contact_patches(self, u: np.ndarray) -> list[tuple[np.ndarray, np.ndarray]]:
        """For each set of contacts between faces: their area on each face, and the flow there."""
        return []

    def surface_sinks(self, u: np.ndarray, time: float) -> np.ndarray:
        """For each face, the part of the `sink` that acts on the two surfaces of its wall."""
        return np.zeros(self.space.mesh.n_faces)

    def irradiation_changes(self, u: np.ndarray, time: float) -> IrradiationChanges | None:
        """None unless surfaces exchange radiation."""
        return None

    def ambients(self) -> list[float]:
        """The values towards which films draw u."""
        return []

    def lumped_like(self, other: SurfaceProblem, u: np.ndarray, dofs: np.ndarray) -> np.ndarray:
        """The lumped unknowns for these `dofs`, which stand for the u of another order."""
        return np.empty(0)

    def source(self, u: np.ndarray, sites: Sites, time: float) -> np.ndarray:
        """What all terms but `reaction` bring to each unit of area at these sites."""
        fields = list(filter(None, (term.on_faces(time) for term in self.terms)))
        if any(field.nonlinear for field in fields):
            is_own = self.space.order > 1 and sites is self.space.sites
            vertex_values = u[: self.mesh.n_points]
            sites = sites.given(
                self.space.site_values(u[: self.space.size])
                if is_own
                else sites.interpolate(vertex_values)
            )
        return sum((field.at(sites, time) for field in fields), np.zeros(len(sites.points)))
