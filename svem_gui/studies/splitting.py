"""One step of reactions and diffusion together."""

from collections import deque

import numpy as np

from svem_gui.studies.diffusing import Diffuser
from svem_gui.studies.kinetics import Kinetics
from svem_gui.studies.marching import Measure
from svem_gui.vem.collocation import Collocation

# The error of splitting costs a step to measure, so while it is small, that is done this seldom.
_CHECK_EVERY = 8


class Reacting:
    """Splitting copes with anything, but takes three solves or more for each species.

    So while the run is smooth and the rates are mild, it goes on by second-order backward
    differences with the rates extrapolated, which take one.
    """

    def __init__(self, diffusers: list[Diffuser], kinetics: Kinetics, places: Collocation) -> None:
        self._diffusers, self._kinetics, self._places = diffusers, kinetics, places
        self._splitting = _Splitting(diffusers, kinetics, places)
        self._past: deque[tuple[float, np.ndarray, np.ndarray]] = deque(maxlen=5)
        self._was_split, self._rate_ahead = True, np.empty(0)

    def _rates(self, state: np.ndarray, time: float) -> np.ndarray:
        return self._places.dofs(self._kinetics.rates(self._places.values(state), time))

    def attempt(self, state: np.ndarray, time: float, size: float) -> np.ndarray:
        if not self._past or self._past[-1][0] != time:
            is_known = not self._was_split and bool(self._past)
            rate = self._rate_ahead if is_known else self._rates(state, time)
            self._past.append((time, state, rate))
        elif not self._was_split:
            self._past = deque([self._past[-1]], maxlen=5)  # the quick way has just failed
        past = [
            entry
            for back in (2, 1, 0)
            for entry in self._past
            if abs(time - back * size - entry[0]) < 1e-6 * size
        ]
        is_linear = not any(diffuser.problem.is_varying for diffuser in self._diffusers)
        if len(past) == 3 and is_linear and self._kinetics.is_mild(size):
            (_, first, _), (_, second, earlier_rate), (_, _, rate) = past
            known = (2 * state - second / 2) / size + 2 * rate - earlier_rate
            rows = zip(self._diffusers, known, strict=True)
            new = np.array([d.backward(row, time + size, size / 1.5) for d, row in rows])
            # The least dip below zero can grow without bound, and splitting makes none.
            dips = ((new.min(axis=1) < 0) & (state.min(axis=1) >= 0)).any()
            if not dips and self._kinetics.is_tame(new):
                self._rate_ahead, self._was_split = self._rates(new, time + size), False
                bend = new - 3 * state + 3 * second - first
                surprise = size * (self._rate_ahead - 2 * rate + earlier_rate)
                self._error = np.nan_to_num(2 / 3 * np.maximum(abs(bend), abs(surprise)), nan=1e100)
                return new
        self._was_split = True
        return self._splitting.attempt(state, time, size)

    def error(self, measure: Measure) -> float:
        return self._splitting.error(measure) if self._was_split else measure(self._error)

    def accept(self) -> None:
        for diffuser in self._diffusers:
            diffuser.accept()


class _Splitting:
    """Strang's: half a step of the reactions, a step of diffusion, and the other half.

    The opposite order has another error of the same size, so their difference measures it.
    """

    def __init__(self, diffusers: list[Diffuser], kinetics: Kinetics, places: Collocation) -> None:
        self._diffusers, self._kinetics, self._places = diffusers, kinetics, places
        self._checked, self._unchecked_steps = (0.0, np.inf), 0

    def attempt(self, state: np.ndarray, time: float, size: float) -> np.ndarray:
        self._other: np.ndarray | None = None
        checked_size, excess = self._checked
        if size != checked_size or excess > 0.3 or self._unchecked_steps >= _CHECK_EVERY:
            middle = self._reacted(
                self._diffused(state, time, size / 2), time, size, time + size / 2
            )
            self._other = self._diffused(middle, time + size / 2, size / 2)
        middle = self._diffused(self._reacted(state, time, size / 2, time), time, size)
        self._new, self._size = self._reacted(middle, time + size / 2, size / 2, time + size), size
        return self._new

    def _reacted(self, state: np.ndarray, time: float, span: float, held_at: float) -> np.ndarray:
        state = self._places.dofs(self._kinetics.advance(self._places.values(state), time, span))
        for row, diffuser in zip(state, self._diffusers, strict=True):
            conditions = diffuser.problem.conditions
            if conditions.fixed.any():
                row[conditions.fixed] = conditions.fixed_values(held_at)[conditions.fixed]
        return state

    def _diffused(self, state: np.ndarray, time: float, size: float) -> np.ndarray:
        steps = (d.step(row, time, size)[0] for d, row in zip(self._diffusers, state, strict=True))
        return np.array(list(steps))

    def error(self, measure: Measure) -> float:
        self._unchecked_steps += 1
        if self._other is not None:
            self._checked = self._size, measure(self._new - self._other)
            self._unchecked_steps = 0
        return self._checked[1]
