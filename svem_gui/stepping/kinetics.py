"""The reactions alone, at all their sites at once, with steps that control their own error."""

from collections.abc import Callable

import numpy as np

from svem_gui.progress import report
from svem_gui.vem.collocation import Collocation

# From a state, with a row for each species, and a time.
Rates = Callable[[np.ndarray, float], np.ndarray]

_ROSENBROCK = 1 + 0.5**0.5
_MOST_EXPLICIT_STEPS, _MOST_STEPS = 30, 20_000
_BLOWN_UP = 1e12


class Runaway(Exception):
    def __init__(self, species: int, time: float) -> None:
        self.species, self.time = species, time


class Kinetics:
    """Explicit steps while they are long enough; once the rates prove stiff, implicit ones."""

    def __init__(
        self, rates: Rates, places: Collocation, start: np.ndarray, tolerance: float
    ) -> None:
        self.rates, self.places, self._tolerance = rates, places, tolerance
        self._largest = np.abs(start).max(axis=1, keepdims=True)
        self._ceiling = _BLOWN_UP * max(1, self._largest.max())
        self._stiff, self._size = False, np.inf

    def is_mild(self, size: float) -> bool:
        """Whether the rates, when last followed, changed little in a step of this size."""
        return not self._stiff and self._size >= 0.25 * size

    def is_tame(self, state: np.ndarray) -> bool:
        return bool(np.abs(state).max() <= self._ceiling)

    def advance(self, state: np.ndarray, time: float, span: float) -> np.ndarray:
        done, slope = 0.0, self.rates(state, time)
        for count in range(_MOST_STEPS):
            self._stiff |= count == _MOST_EXPLICIT_STEPS
            size = min(self._size, span - done)
            method = self._implicit if self._stiff else self._explicit
            with np.errstate(all="ignore"):
                new, new_slope, error = method(state, slope, time + done, size)
                # A species that starts at zero has no size of its own yet.
                scale = np.maximum(self._largest, np.abs(new).max(axis=1, keepdims=True))
                scale = np.maximum(scale, 1e-9 * scale.max()) + 1e-300
                # If all do, and a rate switches on, no step is short enough beside its own gain.
                first_gain = 1e-9 * span * np.abs(new_slope).max() * (self._largest.max() < 1e-200)
                relative = error / np.maximum(scale, first_gain) + 0 * new_slope
                errors = np.abs(relative).max(axis=1) / self._tolerance
            errors = np.nan_to_num(errors, nan=1e9, posinf=1e9)
            growth = 0.8 * max(errors.max(), 1e-9) ** (-1 / 2 if self._stiff else -1 / 3)
            if errors.max() > 1 or size == self._size or growth < 1:
                self._size = size * min(max(growth, 0.1), 5)
            if errors.max() <= 1:
                state, slope, self._largest = new, new_slope, scale
                if scale.max() > self._ceiling:
                    raise Runaway(int(scale.argmax()), time + done)
                if size == span - done:
                    return state
                done += size
            if done + self._size == done or self._size < 1e-200 * span:
                break
            if count % 200 == 199:
                report("Stepping in time")
        raise Runaway(int(errors.argmax()), time + done)

    def _explicit(
        self, state: np.ndarray, first: np.ndarray, time: float, size: float
    ) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The pair of orders 3 and 2 of Bogacki and Shampine."""
        second = self.rates(state + size / 2 * first, time + size / 2)
        third = self.rates(state + 0.75 * size * second, time + 0.75 * size)
        new = state + size / 9 * (2 * first + 3 * second + 4 * third)
        last = self.rates(new, time + size)
        error = size / 72 * (-5 * first + 6 * second + 8 * third - 9 * last)
        # That estimate vanishes where the step is just as long as the rate's own time.
        bend = size / 12 * (first - 3 * second + 2 * third)
        return new, last, np.maximum(np.abs(error), 0.25 * np.abs(bend))

    def _implicit(
        self, state: np.ndarray, slope: np.ndarray, time: float, size: float
    ) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The L-stable Rosenbrock method of order 2, with a Jacobian by differences."""
        count, shrunk = len(state), _ROSENBROCK * size
        matrices = np.tile(np.eye(count), (state.shape[1], 1, 1))
        for index in range(count):
            nudged, nudge = state.copy(), 1e-7 * (self._largest[index, 0] or 1)
            nudged[index] += nudge
            matrices[..., index] -= shrunk * (self.rates(nudged, time) - slope).T / nudge
        matrices = np.nan_to_num(matrices, posinf=1e200, neginf=-1e200)
        try:
            inverses = np.linalg.inv(matrices)
        except np.linalg.LinAlgError:
            return state, slope, np.full_like(state, np.inf)

        def solved(values: np.ndarray) -> np.ndarray:
            return np.einsum("nij,jn->in", inverses, values)

        drift = _ROSENBROCK * (self.rates(state, time + 1e-3 * size) - slope) / 1e-3
        first = solved(slope + drift)
        second = solved(self.rates(state + size * first, time + size) - 2 * first - drift)
        new = state + size * (1.5 * first + 0.5 * second)
        return new, self.rates(new, time + size), size / 2 * (first + second)
