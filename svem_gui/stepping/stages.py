"""The implicit equation that every scheme solves: M (u - before) / weight = the terms + push."""

from __future__ import annotations

from collections import Counter
from typing import NamedTuple

import numpy as np

from svem_gui.errors import ProblemError
from svem_gui.linalg.factorisation import ROUGH
from svem_gui.linalg.multigrid import TOLERANCE
from svem_gui.linalg.solver import SINGLE
from svem_gui.problem.model import Inflows, Problem
from svem_gui.problem.newton import Inertia, Newton, NoConvergence
from svem_gui.problem.solving.rounding import leaks, report_leaks
from svem_gui.problem.solving.system import System
from svem_gui.stepping.bounds import Bounds
from svem_gui.stepping.scheme import Level

_NEWTON_TOLERANCE = 1e-7
# Factors are kept for the latest sizes of step: for so many unknowns in all, within these counts.
_KEPT_UNKNOWNS, _KEPT_SYSTEMS = 500_000, (4, 32)
# Factors fill in where solids have many inner vertices. From the first count, multigrid serves a
# size of step until that has been used so often that factors pay; from the second, for good.
# At order 2, multigrid is slower, and serves only where the factors would not fit.
_ITERATE_FROM, _ITERATE_FROM_AT_ORDER_2, _USES_TO_FACTORISE = (6_000, 30_000), 12_000, 16
_ITERATED = 1e-7  # the tolerance of multigrid for a correction


class Stage(NamedTuple):
    level: Level
    time: float
    storing: np.ndarray  # the mass times ∂u/∂t
    inflows: Inflows


class Stages:
    """One solve if the terms' matrices are constant. Else Newton's method, with earlier factors."""

    def __init__(self, problem: Problem) -> None:
        assert problem.storage is not None
        self.problem, self.storage, self.bounds = problem, problem.storage, Bounds(problem)
        self._is_direct = problem.linear and problem.constant_in_time and self.storage.constant
        self._systems: dict[float, System] = {}
        self._room = int(np.clip(_KEPT_UNKNOWNS // problem.layout.size, *_KEPT_SYSTEMS))
        self.system: System | None = None  # the latest
        self.latest: Stage | None = None
        self._uses: Counter[float] = Counter()
        self._models: dict[bool, System] = {}  # whose set-up serves others: iterated, and not

    def _is_iterated(self, weight: float) -> bool:
        layout = self.problem.layout
        if layout.from_vertices is not None:
            return layout.n_inner_vertices > _ITERATE_FROM_AT_ORDER_2
        return layout.n_inner_vertices > _ITERATE_FROM[self._uses[weight] >= _USES_TO_FACTORISE]

    def _like(self, is_iterated: bool, u: np.ndarray, time: float) -> System | None:
        """Short steps hide the strong links from multigrid, so it finds them for a long one."""
        if is_iterated and True not in self._models:
            mass, problem = self.storage.mass(u, u, time), self.problem
            stiffness = problem.stiffness(u, time)
            assert stiffness is not None
            inertia = mass * (1e-4 * stiffness.diagonal().sum() / mass.diagonal().sum())
            self._models[True] = problem.system(u, time, "multigrid", None, inertia)
        return self._models.get(is_iterated)

    def solve(
        self,
        before: Level,
        weight: float,
        times: tuple[float, float],
        pushed: tuple[float, Stage] | None = None,
        guess: np.ndarray | None = None,
    ) -> Stage:
        """`pushed` is an earlier stage, and the multiple of its rates that is the push."""
        problem, (then, now) = self.problem, times
        push = pushed[0] * pushed[1].storing if pushed else 0.0
        carried = pushed[0] * pushed[1].inflows.powers if pushed else 0.0

        def storing(u: np.ndarray) -> np.ndarray:
            return self.storage.mass(before.u, u, (then + now) / 2) @ (u - before.u) / weight - push

        inertia = Inertia(storing, lambda u: self.storage.mass(u, u, (then + now) / 2) / weight)
        fixed, held = problem.constraints.fixed, problem.constraints.values(now)
        system, was_iterated = self._systems.pop(weight, None), self._is_iterated(weight)
        self._uses[weight] += 1
        is_iterated = self._is_iterated(weight)
        system, like = (
            system if is_iterated == was_iterated else None,
            self._like(is_iterated, before.u, now),
        )
        solver = "multigrid" if is_iterated else "factorisation"
        if self._is_direct:
            # A guess needs only a rough correction. From zero, rounding cannot shift u's level.
            start, tolerance = held, TOLERANCE
            if guess is not None:
                start = np.where(fixed, held, guess)
                solver, tolerance = (solver, _ITERATED) if is_iterated else (SINGLE, ROUGH)
            system = system or problem.system(start, now, solver, like, inertia.matrix(start))
            u = start + system.solve(problem.residual(start, now) - storing(start), tolerance)
            if guess is before.u:  # so poor a guess needs a second correction
                u += system.solve(problem.residual(u, now) - storing(u), tolerance)
        else:
            newton = Newton(problem, now, solver, _NEWTON_TOLERANCE, inertia, like)
            try:
                u, system = newton.solve(
                    np.where(fixed, held, before.u if guess is None else guess), system
                )
            except ProblemError as error:
                if self.latest is None:
                    raise
                raise NoConvergence(str(error)) from None
            finally:
                if newton.has_pinned:
                    self._systems.clear()
        if len(self._systems) == self._room:
            del self._systems[next(iter(self._systems))]
        self.system = self._systems[weight] = system
        if not is_iterated:
            self._models[False] = system
        inflows = problem.inflows(u, now, stored := storing(u))
        level = Level(u, before.energies + weight * (inflows.powers + carried))
        self.latest = Stage(level, now, stored, inflows)
        return self.latest

    def lump(self) -> None:
        self.storage.lump()
        for term in self.problem.terms:
            term.lump()
        self._systems.clear()

    def move(self, time: float) -> None:
        if self.problem.constraints.move(time):
            self._systems.clear()
            self._models.pop(True, None)

    def jumped(self, level: Level, time: float) -> Level:
        """With the held values of this time. A jump in them moves their neighbours in no time."""
        problem, (u, energies) = self.problem, level
        constraints = problem.constraints
        jumps = (constraints.values(time) - u) * constraints.fixed
        if np.abs(jumps).max() <= 1e-9 * np.abs(u).max():
            return level
        mass = self.storage.mass(u, u, time)
        instant = System(problem.layout, problem.pieces, None, mass, constraints.fixed, True)
        jumps += instant.solve(-(mass @ jumps))
        gained = constraints.sharing @ (mass @ jumps * problem.layout.constant)
        return Level(
            u + jumps, energies + np.hstack([np.zeros(len(problem.terms)), gained, -gained.sum()])
        )

    def damped(self, error: np.ndarray, weight: float) -> np.ndarray:
        """An estimate without its stiffest modes, which it overstates (Shampine's filter)."""
        assert self.system is not None and self.latest is not None
        u = self.latest.level.u
        tolerance = ROUGH if self._is_iterated(weight) else TOLERANCE
        return self.system.solve(
            self.storage.mass(u, u, self.latest.time) @ error / weight, tolerance
        )

    def report_leaks(self, u: np.ndarray, duration: float) -> None:
        """Rounding adds up over the steps, to about what one step of the whole run would show."""
        assert self.system is not None and self.latest is not None
        if leaks(self.problem.layout, self.system.conductances) is not None:
            inertia = self.storage.mass(u, u, self.latest.time) / duration
            report_leaks(self.problem.system(u, self.latest.time, "auto", inertia=inertia))
