"""Steps in time of a problem whose matrices depend on u or on time."""

from __future__ import annotations

import numpy as np
import scipy

from svem_gui.errors import ProblemError
from svem_gui.problem.discrete import Problem
from svem_gui.problem.equations import Equations
from svem_gui.problem.newton import Newton, NoConvergence
from svem_gui.problem.system import System
from svem_gui.studies.diffusing import GAMMA, Diffuser, Stage
from svem_gui.studies.marching import Forcing
from svem_gui.vem.fields import Field
from svem_gui.vem.linear_space import LinearSpace
from svem_gui.vem.polynomials import gauss
from svem_gui.vem.sites import at_corners

_TOLERANCE = 1e-7
_SHARES, _WEIGHTS = gauss(4)


class VaryingDiffuser(Diffuser):
    """Newton's method solves each stage, with the factors of earlier ones while they serve."""

    def __init__(self, equations: Equations, *, lumped: bool = False) -> None:
        self._equations, self._capacity = equations, equations.problem.varying.get("capacity")
        super().__init__(equations.problem, lumped=lumped or self._capacity is not None)

    def _set_mass(self, *, lumped: bool) -> None:
        super()._set_mass(lumped=lumped)
        self._equations.lower = self._lower

    def forcing(self, start: np.ndarray) -> list[Forcing]:
        timed = [inflow for inflow in self._equations.inflows if inflow.field.timed]
        some = [
            (
                i.field,
                i.sites.subset(np.arange(0, len(i.sites.points), 1 + len(i.sites.points) // 5_000)),
            )
            for i in timed
        ]
        # Beside the starting value, because a loss to an equal ambient would be zero at all times.
        level = float(start[self._space.constant > 0].mean())
        return self.problem.forcing(1.01 * level + 0.01, some)

    def _mass_between(
        self, capacity: Field, before: np.ndarray, after: np.ndarray, time: float
    ) -> scipy.sparse.csr_array:
        """With the capacity's mean over the values passed through, which conserves the enthalpy."""
        space, mesh = self._space, self._space.mesh
        if isinstance(space, LinearSpace):
            sites, start, end = (
                at_corners(mesh),
                before[mesh.faces.corners],
                after[mesh.faces.corners],
            )
        else:
            sites, start, end = space.sites, space.site_values(before), space.site_values(after)
        rule = zip(_SHARES, _WEIGHTS, strict=True) if capacity.nonlinear else [(0.5, 1.0)]
        mean = sum(
            (w * capacity.at(sites.given(start + s * (end - start)), time) for s, w in rule),
            0 * start,
        )
        if mean.min() <= 0:
            raise ProblemError(
                f"the {capacity.role} must be positive, but is {mean.min():g} at t = {time:g}"
            )
        if isinstance(space, LinearSpace):
            lumped = np.bincount(mesh.faces.corners, mean * space.corner_weights, space.size)
            return scipy.sparse.diags_array(lumped, format="csr")
        return space.mass(mean, "light")

    def _stage(
        self, before: np.ndarray, push: np.ndarray, times: tuple[float, float], size: float
    ) -> Stage:
        equations, conditions, now = self._equations, self.problem.conditions, times[1]

        def rate(start: np.ndarray, u: np.ndarray) -> scipy.sparse.csr_array:
            if self._capacity is not None:
                self._mass = self._mass_between(self._capacity, start, u, sum(times) / 2)
            return self._mass / (GAMMA * size)

        def storing(u: np.ndarray) -> np.ndarray:
            return rate(before, u) @ (u - before) - push

        def linearised(u: np.ndarray, like: System | None) -> System:
            like = like or next(iter(self._systems.values()), None)
            return equations.linearised(u, now, "factorisation", like, rate(u, u))

        newton = Newton(
            lambda u: equations.residual(u, now) - storing(u),
            linearised,
            lambda u: equations.drift(u, now),
            _TOLERANCE,
            self._systems.get(size),
            is_quiet=True,
        )
        try:
            u = newton.solve(np.where(conditions.fixed, conditions.fixed_values(now), before))
        except ProblemError as error:
            if times[0] == 0:
                raise
            raise NoConvergence(str(error)) from None
        assert newton.system is not None
        self._keep(size, newton.system)
        stored, sink = storing(u), equations.sink(u, now)
        if self._capacity is not None and self._space.order == 1:
            self.weights = self._mass.diagonal()
        sinks = np.zeros(len(u)) if sink is None else sink @ self._space.constant
        load = equations.supply(u, now) + (0 if sink is None else sink @ u)
        return Stage(u, stored, load, sinks)


def diffuser_for(problem: Problem, *, lumped: bool = False) -> Diffuser:
    if problem.is_varying:
        return VaryingDiffuser(Equations(problem), lumped=lumped)
    return Diffuser(problem, lumped=lumped)
