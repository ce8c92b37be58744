"""A problem as equations in u, for when its terms depend on u or on time."""

from __future__ import annotations

import copy
from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property, partial

import numpy as np
import scipy

from svem_gui.errors import ProblemError
from svem_gui.problem.conditions import EdgeCondition
from svem_gui.problem.discrete import Problem
from svem_gui.problem.inflows import Inflow, OnEdges, OnFaces, at_points, slope, total
from svem_gui.problem.system import System, dof_components
from svem_gui.vem.fields import UNKNOWN, Field, combined
from svem_gui.vem.sites import Sites
from svem_gui.vem.space import Coefficient

# The constant values of u among which a first guess is looked for, nearest to zero first.
_LEVELS = np.append(0, np.outer(4.0 ** np.arange(-4, 14), [1, -1]))


class Equations:
    """`residual(u)` is what flows into each degree of freedom, and is zero where u is free.

    `inflows` add to the problem's own terms, and `coupling` to its stiffness.
    """

    def __init__(
        self,
        problem: Problem,
        inflows: Sequence[Inflow] = (),
        coupling: scipy.sparse.csr_array | None = None,
    ) -> None:
        self.problem, self.space, self._coupling = problem, problem.space, coupling
        self.inflows = [*_own_inflows(problem), *inflows]
        self.lower = problem.lower_order(problem.load_rule)
        self._conducting = problem.varying.get("diffusion")
        self._averaging: Coefficient | None = None
        self._latest: tuple[Coefficient, scipy.sparse.csr_array] | None = None
        self._rhs = None if problem.has_timed_loads else problem.rhs()

    def diffusion(self, u: np.ndarray, time: float) -> Coefficient:
        if self._conducting is None:
            return self.problem.diffusion
        values = self.space.site_values(u)
        if self._averaging is None:
            self._averaging = self.problem.averaging(self._conducting.at_level(values.mean()))
        diffusion = self._averaging * self._conducting.at(self.space.sites.given(values), time)
        self.problem.require_positive(self._conducting, diffusion, values)
        return diffusion

    def stiffness(self, u: np.ndarray, time: float) -> scipy.sparse.csr_array:
        diffusion = self.diffusion(u, time)
        if self._latest is None or not (
            self._latest[0] is diffusion or np.array_equal(self._latest[0], diffusion)
        ):
            matrix = self.space.stiffness(diffusion)
            self._latest = diffusion, matrix if self._coupling is None else matrix + self._coupling
        return self._latest[1]

    def supply(self, u: np.ndarray, time: float) -> np.ndarray:
        """The residual without what is conducted."""
        supplied = self.problem.rhs(time) if self._rhs is None else self._rhs
        supplied = sum((inflow.load(u, time) for inflow in self.inflows), supplied)
        return supplied if self.lower is None else supplied - self.lower @ u

    def residual(self, u: np.ndarray, time: float = 0.0) -> np.ndarray:
        return self.supply(u, time) - self.stiffness(u, time) @ u

    def sink(self, u: np.ndarray, time: float) -> scipy.sparse.csr_array | None:
        """How fast `supply` falls as u grows."""
        return total([self.lower, *(inflow.sink(u, time) for inflow in self.inflows)])

    def linearised(
        self,
        u: np.ndarray,
        time: float,
        solver: str,
        like: System | None,
        storage: scipy.sparse.csr_array | None = None,
    ) -> System:
        """The symmetric part of the derivative."""
        lower = total([self.sink(u, time), storage])
        definite = (
            lower is None or lower.diagonal().min() >= -1e-12 * np.abs(lower.diagonal()).max()
        )
        fixed = self.problem.conditions.fixed
        return System(
            self.space,
            self.stiffness(u, time),
            lower,
            fixed,
            definite=definite,
            solver=solver,
            like=like,
        )

    def drift(self, u: np.ndarray, time: float) -> scipy.sparse.csr_array | None:
        """The rest of the derivative, which comes from a diffusion that depends on u."""
        if self._conducting is None or not self._conducting.nonlinear:
            return None
        rates = slope(self._conducting, self.space.sites, self.space.site_values(u), time)
        return self.space.stiffness_change(u, rates * self._averaging)

    @cached_property
    def pieces(self) -> tuple[int, np.ndarray]:
        """How many there are, and that of each degree of freedom. `coupling` joins pieces."""
        return dof_components(total([self.space.stiffness(1.0), self._coupling]))

    def first_guess(self) -> np.ndarray:
        """Constant on each piece: the mean of its held values, or else where its supply is zero."""
        space, conditions = self.space, self.problem.conditions
        count, piece = self.pieces
        nodes = conditions.fixed * space.constant
        held = np.bincount(piece, nodes, count)
        levels = np.bincount(piece, nodes * conditions.fixed_values(), count) / np.maximum(held, 1)
        loose = (held == 0) & (np.bincount(piece, space.active, count) > 0)
        if loose.any() and any(inflow.field.nonlinear for inflow in self.inflows):
            levels[loose] = self._balancing_levels(piece, loose)[loose]
        return levels[piece] * space.constant

    def _balancing_levels(self, piece: np.ndarray, wanted: np.ndarray) -> np.ndarray:
        constant = self.space.constant

        def gain(levels: np.ndarray) -> np.ndarray:
            try:
                with np.errstate(all="ignore"):
                    return np.bincount(piece, constant * self.supply(levels[piece] * constant, 0.0))
            except ProblemError:
                return np.full(len(wanted), np.nan)

        # A stable level has a gain below it and a loss above.
        low, high, found = np.zeros(len(wanted)), np.zeros(len(wanted)), ~wanted
        gains: dict[float, np.ndarray] = {}
        for index, level in enumerate(_LEVELS):
            gains[level] = gain(np.full(len(wanted), level))
            below, above = sorted([level, _LEVELS[max(index - 2, 0)]])
            fresh = (
                ~found & (gains[below] >= 0) & (gains[above] <= 0) & (gains[below] > gains[above])
            )
            low[fresh], high[fresh], found = below, above, found | fresh
            if found.all():
                break
        for _ in range(12):
            middle = (low + high) / 2
            low, high = np.where(gain(middle) > 0, [middle, high], [low, middle])
        return (low + high) / 2

    def frozen(self, u: np.ndarray, time: float = 0.0) -> Problem:
        """The linear problem that has this solution's coefficients and loads."""
        space, problem = self.space, copy.copy(self.problem)
        problem.conditions = conditions = copy.copy(problem.conditions)
        problem.diffusion = self.diffusion(u, time)
        on_faces = [inflow.density for inflow in self.inflows if isinstance(inflow, OnFaces)]
        source = combined("source", lambda *values: sum(values), problem.source, *on_faces)

        def sample(sites: Sites, _: float) -> np.ndarray:
            is_own = space.order > 1 and sites is space.sites
            values = space.site_values(u) if is_own else sites.interpolate(u[: space.mesh.n_points])
            return source.sample(sites.given(values), time)

        problem.source = replace(source, sample=sample, nonlinear=False, timed=False)
        along = [
            EdgeCondition(
                "neumann",
                e.name,
                e.edges,
                e.trace,
                e.field,
                np.zeros(1),
                partial(e.density, u, time),
            )
            for e in self.inflows
            if isinstance(e, OnEdges)
        ]
        conditions.edges = [*along, *conditions.edges]
        return problem


def _own_inflows(problem: Problem) -> list[Inflow]:
    space, inflows = problem.space, list[Inflow]()
    if "source" in problem.varying:
        inflows.append(OnFaces(space, problem.varying["source"]))
    if "reaction" in problem.varying:
        reaction: Field = problem.varying["reaction"]
        inflows.append(
            OnFaces(space, combined(reaction.role, lambda c, u: -c * u, reaction, UNKNOWN))
        )
    for name, edges, field in problem.conditions.varying_edges:
        inflows.append(OnEdges(space, field, name, edges))
    for vertices, field in problem.conditions.varying_points:
        inflows.append(at_points(space, field, vertices))
    return inflows
