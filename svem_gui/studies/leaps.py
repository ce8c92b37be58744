"""Steps of one solve in place of three, for as long as a run is smooth."""

from collections import deque

import numpy as np

from svem_gui.studies.diffusing import Diffuser

_NEGLIGIBLE = 1e-6  # of the range of the values


class Leaps:
    """It keeps the latest equal steps, whose fourth difference measures the error of a leap."""

    def __init__(self, diffuser: Diffuser) -> None:
        self._diffuser, self.usual_error = diffuser, 0.0  # that of a step in three stages
        self._states: deque[np.ndarray] = deque(maxlen=5)
        self._next = (0.0, 0.0)  # the time and size of a step that would go on from them
        self._has_leapt = False

    def attempt(self, u: np.ndarray, time: float, size: float) -> np.ndarray | None:
        """None unless it is as accurate as the three stages were."""
        if size != self._next[1] or abs(time - self._next[0]) > 1e-6 * size:
            self._states.clear()
        self._states.append(u)
        self._next, past, new = (time + size, size), list(self._states), None
        allowed = max(self.usual_error, _NEGLIGIBLE * self._diffuser.span)
        if len(past) == 5 and (self._has_leapt or self._is_smooth(past, allowed)):
            new = self._diffuser.leap(past, time, size)
        self._has_leapt = new is not None and self._is_smooth([*past[1:], new], allowed)
        return new if self._has_leapt else None

    def _is_smooth(self, states: list[np.ndarray], allowed: float) -> bool:
        a, b, c, d, e = states
        self.error = 3 / 22 * (a + e - 4 * (b + d) + 6 * c)
        return bool(np.abs(self.error).max() <= allowed)
