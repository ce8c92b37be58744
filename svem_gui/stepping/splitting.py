"""Strang's splitting: half a step of the reactions, a step of all else, and the other half."""

import numpy as np

from svem_gui.stepping import runge_kutta
from svem_gui.stepping.kinetics import Kinetics
from svem_gui.stepping.scheme import Level, Measure, Span, State
from svem_gui.stepping.stages import Stages

# The error of splitting costs a step to measure, so while it is small, that is done this seldom.
_CHECK_EVERY = 8


class Splitting:
    """The opposite order has another error of the same size, so their difference measures it."""

    def __init__(self, stages: list[Stages], kinetics: Kinetics) -> None:
        self._stages, self.kinetics, self._places = stages, kinetics, kinetics.places

    def restart(self, state: State, time: float) -> State:
        self._checked, self._unchecked_steps = (0.0, np.inf), 0  # the size of step, and its error
        return state

    def rates(self, state: State, time: float) -> np.ndarray:
        values = self._places.values(np.array([level.u for level in state]))
        return self._places.dofs(self.kinetics.rates(values, time))

    def attempt(self, state: State, span: Span, measure: Measure) -> tuple[State, float]:
        (first, second), (size, excess), other = span.halves(), self._checked, None
        if size != span.size or excess > 0.3 or self._unchecked_steps >= _CHECK_EVERY:
            middle = self._reacted(self._stepped(state, first), span, first.end)
            other = self._stepped(middle, second)
        middle = self._stepped(self._reacted(state, first, span.start), span)
        new = self._reacted(middle, second, span.end)
        self._unchecked_steps += 1
        if other is not None:
            errors = [one.u - two.u for one, two in zip(new, other, strict=True)]
            self._checked, self._unchecked_steps = (span.size, measure(errors, new)), 0
        return new, self._checked[1]

    def _reacted(self, state: State, span: Span, held_at: float) -> State:
        values = self._places.values(np.array([level.u for level in state]))
        if span.end > span.start:
            values = self.kinetics.advance(values, span.start, span.end - span.start)
        reacted = []
        for u, level, stages in zip(self._places.dofs(values), state, self._stages, strict=True):
            constraints = stages.problem.constraints
            u = np.where(constraints.fixed, constraints.values(held_at), u)
            reacted.append(Level(u, level.energies))
        return reacted

    def _stepped(self, state: State, span: Span) -> State:
        pairs = zip(self._stages, state, strict=True)
        return [runge_kutta.step(stages, level, span)[0] for stages, level in pairs]
