"""One step in time of a linear problem, with its error, and within the range of its data."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import scipy
from numpy.polynomial import polynomial

from svem_gui.mesh.geometry import equal_corner_areas, place_text
from svem_gui.problem.discrete import Problem
from svem_gui.problem.rounding import leaks, report_drift
from svem_gui.problem.system import System
from svem_gui.progress import notify
from svem_gui.studies.marching import Forcing

# A step is one backward Euler stage and two θ stages, all with the matrix M + γ Δt A. It multiplies
# a mode by (1 + a z)² / (1 - γ z)³: second order, never negative, and zero for the stiffest.
GAMMA = 1 / (3 + 6**0.5)
_EXPLICIT = GAMMA * 1.5**0.5
# As shares of the data's range: an overshoot that lumping should cure, and one to report.
_NOTABLE, _EXCESSIVE = 1e-3, 5e-3
_KEPT_SYSTEMS = 4


def _error_weights() -> np.ndarray:
    """Of the start and the three stages, such that their sum is the leading term of the error."""
    inverse, series = GAMMA ** np.arange(4), [np.eye(4)[0]]
    for explicit in (0, _EXPLICIT, _EXPLICIT):
        grown = polynomial.polymul(polynomial.polymul(series[-1], [1, explicit]), inverse)
        series.append(grown[:4])
    return np.linalg.solve(np.transpose(series), [0, 0, 0, series[-1][3] - 1 / 6])


_ERROR_WEIGHTS = _error_weights()


class Stage(NamedTuple):
    u: np.ndarray
    storing: np.ndarray
    # Each vertex gains about `load - sinks * u`. Without sinks, u has no bounds.
    load: np.ndarray
    sinks: np.ndarray | None


class Diffuser:
    """The full mass matrix is the more accurate, but overshoots beside a sharp front.

    So it is lumped from the first step at which it does, or from the start if asked.
    """

    def __init__(self, problem: Problem, *, lumped: bool = False) -> None:
        self.problem, self._space = problem, problem.space
        self._stiffness = self._space.stiffness(problem.diffusion)
        self._source = (
            None if problem.source.timed else self._space.load(problem.source, "consistent")
        )
        self._steady: np.ndarray | None = None
        if not problem.has_timed_loads:
            self._steady = self._load(0.0)
        self._inertia = self._space.mass(problem.capacity, "light")
        self.weights = _positive_weights(problem, self._inertia)
        self._set_mass(lumped=lumped and self._space.order == 1)
        # The share of the range, and the vertex: of the latest step, and the worst of the run.
        self.overshoot = self._worst = (0.0, 0)
        self._range, self.span = [np.inf, -np.inf], 0.0  # over the run, and at the latest step
        # Those of the data so far, where the values themselves may have left them.
        self._bounds: tuple[float, float] | None = None
        self._nodes = self._space.active & (self._space.constant > 0)
        self.storing = np.zeros(self._space.size)  # the mass times ∂u/∂t, after the latest step

    def _set_mass(self, *, lumped: bool) -> None:
        self._lumped, self._mass = lumped, self._inertia
        self._lower = self.problem.lower_order("light")
        self._sinks = np.zeros(self._space.size)
        if self._lower is not None:
            self._sinks = self._lower @ self._space.constant
        if lumped:
            self._mass = scipy.sparse.diags_array(self.weights, format="csr")
            self._lower = scipy.sparse.diags_array(self._sinks, format="csr")
        self._systems: dict[float, System] = {}

    def _keep(self, size: float, system: System) -> None:
        self._systems.pop(size, None)
        if len(self._systems) == _KEPT_SYSTEMS:
            del self._systems[next(iter(self._systems))]
        self._systems[size] = system

    def _system(self, size: float) -> System:
        system = self._systems.get(size)
        if system is None:
            rate = self._mass / (GAMMA * size)
            system = System(
                self._space,
                self._stiffness,
                rate if self._lower is None else rate + self._lower,
                self.problem.conditions.fixed,
                definite=self.problem.definite,
                solver="factorisation",
                like=next(iter(self._systems.values()), None),
            )
        self._keep(size, system)
        return system

    def _load(self, time: float) -> np.ndarray:
        if self._steady is not None:
            return self._steady
        source = self._source
        return (
            self.problem.rhs(time)
            if source is None
            else source + self.problem.conditions.load(time)
        )

    def _stage(
        self, before: np.ndarray, push: np.ndarray, times: tuple[float, float], size: float
    ) -> Stage:
        """The u whose stored change since `before`, over γ `size`, is its inflow plus `push`."""
        return self._linear_stage(before, push, times[1], size)

    def _linear_stage(
        self,
        before: np.ndarray,
        push: np.ndarray | float,
        time: float,
        size: float,
        guess: np.ndarray | None = None,
    ) -> Stage:
        load, held = self._load(time), self.problem.conditions.fixed_values(time)
        system, stored = self._system(size), self._mass @ before / (GAMMA * size)
        rhs = stored + push + load
        u = system.solve(rhs, held) if guess is None else system.corrected(guess, rhs, held)
        sinks = self._sinks if self.problem.definite else None
        return Stage(u, self._mass @ u / (GAMMA * size) - stored - push, load, sinks)

    def started(self, u: np.ndarray) -> np.ndarray:
        """Above order 1, held values that differ from u's move their neighbours in no time."""
        conditions = self.problem.conditions
        if self._space.order == 1:
            return u
        self._bounds = self._bounds_of(u)
        jumps = (conditions.fixed_values(0.0) - u) * conditions.fixed
        if np.abs(jumps).max() <= 1e-9 * np.abs(u).max():
            return u
        instant = System(self._space, 0 * self._stiffness, self._mass, conditions.fixed)
        return u + instant.solve(np.zeros(len(u)), jumps)

    def report_drift(self, duration: float) -> None:
        """Rounding adds up over the steps, to about what one step of the whole run would show."""
        latest = self.latest_system
        if leaks(self._space, latest.stiffness.diagonal()) is not None:
            lower = self._mass / duration
            if self._lower is not None and self.problem.definite:
                lower = lower + self._lower
            report_drift(System(self._space, latest.stiffness, lower, latest.fixed))

    def _bounds_of(self, u: np.ndarray) -> tuple[float, float]:
        return self._bounds or self._extremes(u)

    def _extremes(self, u: np.ndarray) -> tuple[float, float]:
        values = u if self._nodes.all() else u[self._nodes]
        return values.min(), values.max()

    def step(self, u: np.ndarray, time: float, size: float) -> tuple[np.ndarray, np.ndarray]:
        """The values at `time + size`, and an estimate of their error."""
        stages, storing, now = [u], np.zeros(len(u)), time
        low, high = self._bounds_of(u)
        for explicit in (0, _EXPLICIT, _EXPLICIT):
            then, now = now, min(now + (GAMMA + explicit) * size, time + size)
            stage = self._stage(stages[-1], explicit / GAMMA * storing, (then, now), size)
            stages.append(stage.u)
            storing, (low, high) = stage.storing, self._widened(low, high, stage)
        new = self._finished(u, stage, (low, high), self._system(size))
        if new is None:
            self._set_mass(lumped=True)
            return self.step(u, time, size)
        return new, _ERROR_WEIGHTS @ stages * ~self.latest_system.fixed

    def leap(self, past: Sequence[np.ndarray], time: float, size: float) -> np.ndarray | None:
        """A step by backward differences of third order, in one solve. None if that overshoots."""
        before, span = (18 * past[-1] - 9 * past[-2] + 2 * past[-3]) / 11, 6 / 11 * size / GAMMA
        guess = 4 * (past[-1] + past[-3]) - 6 * past[-2] - past[-4]
        stage = self._linear_stage(before, 0.0, time + size, span, guess)
        bounds = self._widened(*self._bounds_of(past[-1]), stage)
        new = self._finished(past[-1], stage, bounds, self._system(span))
        return None if self.overshoot[0] > _NOTABLE else new

    def _finished(
        self, u: np.ndarray, stage: Stage, bounds: tuple[float, float], system: System
    ) -> np.ndarray | None:
        """The last stage's values within their bounds; None if lumping should cure the excess."""
        self.latest_system, self.storing, new = system, stage.storing, stage.u
        (low, high), is_linear = bounds, self._space.order == 1
        self._bounds = self._bounds and bounds
        earlier, ends = self._extremes(u), self._extremes(new)
        self._range = [
            min(self._range[0], earlier[0], ends[0]),
            max(self._range[1], earlier[1], ends[1]),
        ]
        self.span, self.overshoot = ends[1] - ends[0], (0.0, 0)
        if low <= ends[0] and ends[1] <= high:
            return new
        excess = np.maximum(low - new, new - high) * self._nodes
        share = excess.max() / max(
            np.ptp(self._range), 1e-9 * np.abs([*earlier, *ends]).max(), 1e-300
        )
        self.overshoot = float(share), int(excess.argmax())
        if not is_linear:
            return new
        return (
            None if share > _NOTABLE and not self._lumped else self._limited(new, low, high, system)
        )

    def backward(self, known: np.ndarray, time: float, size: float) -> np.ndarray:
        """The u at this time for which u / size, less its rate of change, is `known`."""
        conditions = self.problem.conditions
        rhs = self._mass @ known + conditions.load(time)
        return self._system(size / GAMMA).solve(rhs, conditions.fixed_values(time))

    def damped(self, error: np.ndarray, size: float) -> np.ndarray:
        """The estimate without its stiffest modes, which it overstates."""
        return self._system(size).solve(self._mass @ error / (GAMMA * size), np.zeros(len(error)))

    def _widened(self, low: float, high: float, stage: Stage) -> tuple[float, float]:
        """The maximum principle's bounds, with this stage's loads and held values too."""
        fixed, sinks = self.problem.conditions.fixed, stage.sinks
        free, fixed = self._nodes & ~fixed, self._nodes & fixed
        if sinks is None or sinks[free].min(initial=0) < 0:
            return -np.inf, np.inf
        # Each vertex is drawn to its load over its sink, and without a sink to infinity.
        acting = free & ((stage.load != 0) | (sinks > 0))
        with np.errstate(divide="ignore", over="ignore"):
            goals = np.append(stage.load[acting] / np.abs(sinks[acting]), stage.u[fixed])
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

    def forcing(self, start: np.ndarray) -> list[Forcing]:
        return self.problem.forcing()

    def accept(self) -> None:
        """The latest step is part of the run."""
        self._worst = max(self._worst, self.overshoot)

    def report_overshoot(self, name: str) -> None:
        share, vertex = self._worst
        if share > _EXCESSIVE and self._space.order > 1:
            notify(
                f"At order {self._space.order}, {name} overshoots the range of its data by "
                f"{share:.1%}, beside a front that the mesh does not resolve. Order 1 does not."
            )
        elif share > _EXCESSIVE:
            notify(
                f"The mesh makes {name} overshoot the range of its data by {share:.1%}, at "
                f"{place_text(self._space.mesh.points[vertex])}, and it was held back. Obtuse or "
                "concave faces do that; remesh gives better ones."
            )


def _positive_weights(problem: Problem, inertia: scipy.sparse.csr_array) -> np.ndarray:
    """Each vertex's capacity. That of a concave corner can be negative; then all share equally."""
    space, mesh = problem.space, problem.space.mesh
    if space.order > 1:
        return inertia.diagonal() * space.constant
    weights = inertia @ space.constant
    capacities = np.broadcast_to(problem.capacity, mesh.n_faces)[mesh.faces.corner_face]
    equal = np.bincount(mesh.faces.corners, capacities * equal_corner_areas(mesh), mesh.n_points)
    return weights if (weights >= 0.1 * equal).all() else np.maximum(equal, weights * (equal == 0))
