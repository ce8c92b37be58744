"""One step in time of a linear problem, with its error, and within the range of its data."""

from __future__ import annotations

import numpy as np
import scipy
from numpy.polynomial import polynomial

from svem_gui.mesh.geometry import face_areas, place_text
from svem_gui.problem.discrete import Problem
from svem_gui.problem.system import System
from svem_gui.progress import notify

# A step is one backward Euler stage and two θ stages, all with the matrix M + γ Δt A. It multiplies
# a mode by (1 + a z)² / (1 - γ z)³: second order, never negative, and zero for the stiffest.
_GAMMA = 1 / (3 + 6**0.5)
_EXPLICIT = _GAMMA * 1.5**0.5
# As shares of the data's range: an overshoot that lumping should cure, and one to report.
_NOTABLE, _EXCESSIVE = 1e-3, 5e-3
_KEPT_SYSTEMS = 4


def _error_weights() -> np.ndarray:
    """Of the start and the three stages, such that their sum is the leading term of the error."""
    inverse, series = _GAMMA ** np.arange(4), [np.eye(4)[0]]
    for explicit in (0, _EXPLICIT, _EXPLICIT):
        grown = polynomial.polymul(polynomial.polymul(series[-1], [1, explicit]), inverse)
        series.append(grown[:4])
    return np.linalg.solve(np.transpose(series), [0, 0, 0, series[-1][3] - 1 / 6])


_ERROR_WEIGHTS = _error_weights()


class Diffuser:
    """The full mass matrix is the more accurate, but overshoots beside a sharp front.

    So it is lumped from the first step at which it does, or from the start if asked.
    """

    def __init__(self, problem: Problem, *, lumped: bool = False) -> None:
        self.problem, self._space = problem, problem.space
        self._stiffness = self._space.stiffness(problem.diffusion)
        self._steady = (
            None if problem.source.timed else self._space.load(problem.source, "consistent")
        )
        self.weights = _positive_weights(problem)
        self._set_mass(lumped=lumped)
        # The share of the range, and the vertex: of the latest step, and the worst of the run.
        self.overshoot = self._worst = (0.0, 0)
        self._range = [np.inf, -np.inf]

    def _set_mass(self, *, lumped: bool) -> None:
        self._lumped, self._mass = lumped, self._space.inertia
        self._lower = self.problem.lower_order("light")
        self._sinks = np.zeros(self._space.size)
        if self._lower is not None:
            self._sinks = self._lower @ self._space.constant
        if lumped:
            self._mass = scipy.sparse.diags_array(self.weights, format="csr")
            self._lower = scipy.sparse.diags_array(self._sinks, format="csr")
        self._operator = self._stiffness if self._lower is None else self._stiffness + self._lower
        self._systems: dict[float, System] = {}

    def _system(self, size: float) -> System:
        system = self._systems.pop(size, None)
        if system is None:
            if len(self._systems) == _KEPT_SYSTEMS:
                del self._systems[next(iter(self._systems))]
            rate = self._mass / (_GAMMA * size)
            system = System(
                self._space,
                self._stiffness,
                rate if self._lower is None else rate + self._lower,
                self.problem.conditions.fixed,
                definite=self.problem.definite,
                solver="factorisation",
            )
        self._systems[size] = system
        return system

    def step(self, u: np.ndarray, time: float, size: float) -> tuple[np.ndarray, np.ndarray]:
        """The values at `time + size`, and an estimate of their error."""
        problem, system = self.problem, self._system(size)
        stages, load, now = [u], np.zeros(len(u)), time
        low, high = (bound(u[self._space.active]) for bound in (np.min, np.max))
        for explicit in (0, _EXPLICIT, _EXPLICIT):
            rhs = self._mass @ stages[-1] / (_GAMMA * size)
            if explicit:
                rhs += explicit / _GAMMA * (load - self._operator @ stages[-1])
            now = min(now + (_GAMMA + explicit) * size, time + size)
            steady, held = self._steady, problem.conditions.fixed_values(now)
            load = problem.rhs(now) if steady is None else steady + problem.conditions.load(now)
            stages.append(system.solve(rhs + load, held))
            low, high = self._widened(low, high, load, held)
        new, error = stages[-1], _ERROR_WEIGHTS @ stages * ~system.fixed
        excess = np.maximum(low - new, new - high) * self._space.active
        values = np.append(u[self._space.active], new[self._space.active])
        self._range = [min(self._range[0], values.min()), max(self._range[1], values.max())]
        share = excess.max() / max(np.ptp(self._range), 1e-9 * np.abs(values).max(), 1e-300)
        if share > _NOTABLE and not self._lumped:
            self._set_mass(lumped=True)
            return self.step(u, time, size)
        self.overshoot = float(share), int(excess.argmax())
        return self._limited(new, low, high, system) if share > 0 else new, error

    def backward(self, known: np.ndarray, time: float, size: float) -> np.ndarray:
        """The u at this time for which u / size, less its rate of change, is `known`."""
        conditions = self.problem.conditions
        rhs = self._mass @ known + conditions.load(time)
        return self._system(size / _GAMMA).solve(rhs, conditions.fixed_values(time))

    def damped(self, error: np.ndarray, size: float) -> np.ndarray:
        """The estimate without its stiffest modes, which it overstates."""
        return self._system(size).solve(self._mass @ error / (_GAMMA * size), np.zeros(len(error)))

    def _widened(
        self, low: float, high: float, load: np.ndarray, held: np.ndarray
    ) -> tuple[float, float]:
        """The maximum principle's bounds, with these loads and fixed values too."""
        fixed = self.problem.conditions.fixed
        free = self._space.active & ~fixed
        if not self.problem.definite or self._sinks[free].min(initial=0) < 0:
            return -np.inf, np.inf
        # Each vertex is drawn to its load over its sink, and without a sink to infinity.
        acting = free & ((load != 0) | (self._sinks > 0))
        with np.errstate(divide="ignore", over="ignore"):
            goals = np.append(load[acting] / np.abs(self._sinks[acting]), held[fixed])
        return goals.min(initial=low), goals.max(initial=high)

    def _limited(self, u: np.ndarray, low: float, high: float, system: System) -> np.ndarray:
        """The values within the bounds, with each piece's integral as it was."""
        free = self._space.active & ~system.fixed
        clipped = np.where(free, np.clip(u, low, high), u)
        gained = system.total(self.weights * (clipped - u))[system.component]
        room = np.where(gained > 0, clipped - clipped[free].min(), clipped[free].max() - clipped)
        room *= free
        available = system.total(self.weights * room)[system.component]
        return clipped - room * np.clip(gained / np.maximum(available, 1e-300), -1, 1)

    def accept(self) -> None:
        """The latest step is part of the run."""
        self._worst = max(self._worst, self.overshoot)

    def report_overshoot(self, name: str) -> None:
        share, vertex = self._worst
        if share > _EXCESSIVE:
            notify(
                f"The mesh makes {name} overshoot the range of its data by {share:.1%}, at "
                f"{place_text(self._space.mesh.points[vertex])}, and it was held back. Obtuse or "
                "concave faces do that; remesh gives better ones."
            )


def _positive_weights(problem: Problem) -> np.ndarray:
    """Each vertex's area. That of a concave corner can be negative, and then all share equally."""
    mesh, weights = problem.space.mesh, problem.space.weights
    shares = (face_areas(mesh) / mesh.faces.sizes)[mesh.faces.corner_face]
    equal = np.bincount(mesh.faces.corners, shares, mesh.n_points)
    return weights if (weights >= 0.1 * equal).all() else np.maximum(equal, weights * (equal == 0))
