"""Switches with hysteresis that the solution itself throws, and finding the time when it does."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field

import numpy as np
import scipy

from svem_gui.errors import ProblemError
from svem_gui.expressions.history import MOST_SWITCHES
from svem_gui.stepping.scheme import State, combination

_MOST_RETRIES = 40


@dataclass(eq=False)
class Relay:
    """It goes on when the reading `sensor @ u` gets to `on_at`, and off at `off_at`."""

    name: str
    sensor: np.ndarray
    on_at: float
    off_at: float
    is_on: bool = False
    switchings: list[float] = field(default_factory=list)  # it goes on at the first

    def margin(self, state: State) -> float:
        """How far the reading still has to go, in units of the band between the two."""
        share = (float(self.sensor @ state[0].u) - self.on_at) / (self.off_at - self.on_at)
        return 1 - share if self.is_on else share

    def switch_if_due(self, state: State, time: float) -> bool:
        if self.margin(state) > 1e-9:
            return False
        if len(self.switchings) == MOST_SWITCHES:
            raise ProblemError(
                f"{self.name} has switched {MOST_SWITCHES:,} times by t = {time:g}; widen its band"
            )
        self.is_on = not self.is_on
        self.switchings.append(time)
        return True


def until_switch(
    relays: Sequence[Relay], start: State, end: State, retry: Callable[[float], tuple[State, float]]
) -> tuple[float, State]:
    """The share of a step after which a relay is first due, and the state then.

    `retry(share)` takes a shorter step. One mostly comes so near that interpolation does the rest.
    """
    if all(relay.margin(end) >= 0 for relay in relays):
        return 1.0, end
    shares, states = [0.0, 1.0], [start, end]  # the second is always past the switch
    for tries in range(_MOST_RETRIES + 1):
        margins = np.array([[relay.margin(state) for relay in relays] for state in states])
        root = scipy.optimize.brentq(_least, 0, shares[1], (shares, margins), 1e-15 * shares[1])
        is_near = min(abs(root - s) for s in shares[1:]) <= (0.05 if tries else 1e-3) * root
        if is_near or root < 1e-9 or tries == _MOST_RETRIES:
            break
        if margins[-1].min() < 0:
            shares[1], states[1] = shares[-1], states[-1]
        shares[2:], states[2:] = [root], [retry(root)[0]]
    return root, combination(_lagrange(shares, root), states)


def _lagrange(nodes: list[float], at: float) -> list[float]:
    return [math.prod((at - b) / (a - b) for b in nodes if b != a) for a in nodes]


def _least(share: float, shares: list[float], margins: np.ndarray) -> float:
    return float((_lagrange(shares, share) @ margins).min())
