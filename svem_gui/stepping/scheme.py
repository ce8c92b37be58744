"""What every scheme takes and gives."""

from collections.abc import Callable, Sequence
from typing import NamedTuple, Protocol, TypeAlias

import numpy as np


class Level(NamedTuple):
    """One problem's unknowns at some time, and the integrals so far of `Inflows.powers`."""

    u: np.ndarray
    energies: np.ndarray


State: TypeAlias = list[Level]
# From the errors of a state and that state, their size in units of what is allowed.
Measure: TypeAlias = Callable[[Sequence[np.ndarray], State], float]


class Span(NamedTuple):
    """A step. Beside an event, `start` and `end` lie an instant inside it."""

    start: float
    end: float
    size: float

    def at(self, share: float) -> float:
        return min(self.start + share * (self.end - self.start), self.end)

    def halves(self) -> tuple["Span", "Span"]:
        middle, size = self.at(0.5), self.size / 2
        return Span(self.start, middle, size), Span(middle, self.end, size)


class Scheme(Protocol):
    def restart(self, state: State, time: float) -> State:
        """At the start, and after an event has changed the data."""

    def attempt(self, state: State, span: Span, measure: Measure) -> tuple[State, float]:
        """The state after one step, and the size of its error."""


def combination(weights: Sequence[float] | np.ndarray, states: Sequence[State]) -> State:
    def summed(vectors: Sequence[np.ndarray]) -> np.ndarray:
        total = weights[0] * vectors[0]
        for weight, vector in zip(weights[1:], vectors[1:], strict=True):
            total += weight * vector
        return total

    return [Level(*map(summed, zip(*rows, strict=True))) for rows in zip(*states, strict=True)]
