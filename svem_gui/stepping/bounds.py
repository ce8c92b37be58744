"""The maximum principle: u stays between its earlier values, its held values and its ambients."""

from __future__ import annotations

import numpy as np

from svem_gui.mesh.geometry import place_text
from svem_gui.problem.model import Problem
from svem_gui.progress import notify
from svem_gui.stepping.scheme import Level

Range = tuple[float, float]

# As shares of the values' range: an overshoot that lumping should cure, and one to report.
NOTABLE, _EXCESSIVE = 1e-3, 5e-3


def hull(first: Range, second: Range) -> Range:
    return min(first[0], second[0]), max(first[1], second[1])


class Bounds:
    def __init__(self, problem: Problem) -> None:
        assert problem.storage is not None
        self._problem, self._layout, self._storage = problem, problem.layout, problem.storage
        self.overshoot = (0.0, 0)  # of the latest step: its share of the range, and the unknown
        self._latest = self._worst = (0.0, 0)  # the same in units of u: latest, and worst
        self._seen = (np.inf, -np.inf)
        # Those of the data so far, if u is not cut back to them and so cannot stand for them.
        self.remembered: Range | None = None

    def before(self, u: np.ndarray) -> Range:
        own = self._layout.extremes(u)
        self._seen = hull(self._seen, own)
        return self.remembered or own

    def widened(self, limits: Range, u: np.ndarray, time: float, supply: np.ndarray) -> Range:
        """Where the supply is `load - sink u`, it draws u towards load / sink, however far."""
        layout, constraints = self._layout, self._problem.constraints
        if not all(term.keeps_range for term in self._problem.terms):
            return -np.inf, np.inf
        free, sink = layout.is_value & ~constraints.fixed, self._problem.sink(u, time)
        if constraints.held:
            held = u[layout.is_value & constraints.fixed]
            limits = held.min(initial=limits[0]), held.max(initial=limits[1])
        if sink is None and not supply.any():
            return limits
        sinks, load = (
            (0 * u, supply) if sink is None else (sink @ layout.constant, supply + sink @ u)
        )
        if sinks.min(initial=0, where=free) < 0:
            return -np.inf, np.inf
        acting = free & ((load != 0) | (sinks > 0))
        with np.errstate(divide="ignore", over="ignore"):
            goals = load[acting] / np.abs(sinks[acting])
        return goals.min(initial=limits[0]), goals.max(initial=limits[1])

    def enforced(self, level: Level, limits: Range) -> Level:
        """Note the `overshoot`. At order 1 cut it off, but keep each piece's integral."""
        (low, high), u, ends = limits, level.u, self._layout.extremes(level.u)
        self.remembered = self.remembered and limits
        self._seen = hull(self._seen, ends)
        self.overshoot = self._latest = 0.0, 0
        if low <= ends[0] and ends[1] <= high:
            return level
        excess = np.maximum(low - u, u - high) * self._layout.is_value
        self._latest = float(excess.max()), int(excess.argmax())
        self.overshoot = self._latest[0] / self._range(), self._latest[1]
        free = self._layout.active & ~self._problem.constraints.fixed
        if not self._storage.can_lump or not free.any():
            return level
        weights, pieces = self._storage.weights, self._problem.pieces
        clipped = np.where(free, np.clip(u, low, high), u)
        gained = np.bincount(pieces, weights * (clipped - u))[pieces]
        room = np.where(gained > 0, clipped - clipped[free].min(), clipped[free].max() - clipped)
        available = np.bincount(pieces, weights * room * free)[pieces]
        new = clipped - room * free * np.clip(gained / np.maximum(available, 1e-300), -1, 1)
        return Level(new, np.append(level.energies[:-1], level.energies[-1] - weights @ (new - u)))

    def _range(self) -> float:
        return max(self._seen[1] - self._seen[0], 1e-9 * np.abs(self._seen).max(), 1e-300)

    def accept(self) -> None:
        self._worst = max(self._worst, self._latest)

    def clipped(self, u: np.ndarray) -> np.ndarray:
        """Cut back to the range of the data so far, which can only bring it nearer to the truth."""
        if self.remembered is None or self._latest[0] == 0:
            return u
        return np.where(self._layout.is_value, np.clip(u, *self.remembered), u)

    def report(self, name: str, order: int) -> None:
        # What was large beside the range at the first steps may be nothing beside the run's.
        share, vertex = self._worst[0] / self._range(), self._worst[1]
        if share > _EXCESSIVE and not self._storage.can_lump:
            notify(
                f"At order {order}, {name} overshoots the range of its data by "
                f"{share:.1%}, beside a front that the mesh does not resolve. Order 1 does not."
            )
        elif share > _EXCESSIVE:
            notify(
                f"The mesh makes {name} overshoot the range of its data by {share:.1%}, at "
                f"{place_text(self._layout.place_of(vertex))}, and it was held back. Obtuse or "
                "concave faces do that; remesh gives better ones."
            )
