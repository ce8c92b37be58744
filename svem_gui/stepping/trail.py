"""A few states of a run, with what the estimate of its error needs to know of each."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import cache, partial
from typing import NamedTuple

import numpy as np
import scipy

from svem_gui.stepping.relays import Relay
from svem_gui.stepping.stages import Stages

_MARKS = 5
_INSTANT = 1e-8  # of the run


class Snapshot(NamedTuple):
    time: float
    u: np.ndarray
    storing: np.ndarray  # the mass times ∂u/∂t
    mass: Callable[[], scipy.sparse.csr_array]
    relays: tuple[bool, ...]
    step_errors: np.ndarray  # the sum of those of all the steps so far
    jumps: np.ndarray  # the sum of what u has changed by in no time, as held values jumped


def _known(mass: scipy.sparse.csr_array) -> Callable[[], scipy.sparse.csr_array]:
    return lambda: mass


class Trail:
    """It keeps evenly spaced marks, the state before the latest event, and the highest peak."""

    def __init__(self, start: np.ndarray, t_end: float, relays: Sequence[Relay]) -> None:
        nothing, self._t_end, self._relays = np.zeros(len(start)), t_end, relays
        no_mass = _known(scipy.sparse.csr_array((len(start),) * 2))
        self._latest = self._before_event = Snapshot(
            0.0, start, nothing, no_mass, (), nothing, nothing
        )
        self._marks, self._jumps = [self._latest], nothing
        self.highest, self._to_peak = -np.inf, list[Snapshot]()

    def restart(self, stages: Stages, before: np.ndarray, after: np.ndarray, time: float) -> None:
        """At the start, and at each event."""
        constraints = stages.problem.constraints
        self._jumps = (
            self._jumps + np.where(constraints.fixed, constraints.values(time), after) - before
        )
        self._before_event = self._latest

    def step(self, stages: Stages, accepted: np.ndarray, error: np.ndarray) -> None:
        """After each step. One that takes next to no time has only rounding for its rates."""
        stage, earlier = stages.latest, self._latest
        if stage is None or stage.time <= earlier.time + _INSTANT * self._t_end:
            return
        u, relays = stage.level.u, tuple(relay.is_on for relay in self._relays)
        storage, errors = stages.storage, earlier.step_errors + error
        # A constant mass is taken now, because it may yet be lumped.
        mass: Callable[[], scipy.sparse.csr_array] = cache(partial(storage.mass, u, u, stage.time))
        mass = _known(mass()) if storage.constant else mass
        self._latest = Snapshot(stage.time, u, stage.storing, mass, relays, errors, self._jumps)
        layout, fixed = stages.problem.layout, stages.problem.constraints.fixed
        shown = stages.bounds.clipped(accepted)  # an overshoot is no peak
        if (highest := shown.max(initial=-np.inf, where=layout.is_value & ~fixed)) > self.highest:
            self.highest, self._to_peak = highest, self.to_end()
        if stage.time * (1 + 1e-9) >= len(self._marks) * self._t_end / _MARKS:
            self._marks.append(self._latest)

    def to_end(self) -> list[Snapshot]:
        """From the start to the latest step."""
        by_time = {one.time: one for one in (*self._marks, self._before_event, self._latest)}
        return [by_time[time] for time in sorted(by_time)]

    def to_peak(self) -> list[Snapshot]:
        """From the start to the step that had the highest value that is not held."""
        return self._to_peak
