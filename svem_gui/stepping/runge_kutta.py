"""A diagonally implicit Runge-Kutta method: one backward Euler stage and two θ stages.

All have the matrix M + γ Δt A. A step multiplies a mode by (1 + a z)² / (1 - γ z)³, which is of
second order, never negative, and zero for the stiffest.
"""

from functools import cache, partial
from itertools import pairwise

import numpy as np
from numpy.polynomial import polynomial

from svem_gui.stepping.bounds import NOTABLE
from svem_gui.stepping.scheme import Level, Measure, Span, State
from svem_gui.stepping.stages import Stages

_GAMMA = 1 / (3 + 6**0.5)
_EXPLICIT = _GAMMA * 1.5**0.5  # the a above
_SHARES = (0, _GAMMA, 2 * _GAMMA + _EXPLICIT, 1)  # of the step, at its start and at each stage


def _error_weights() -> np.ndarray:
    """Of the start and the three stages, such that their sum is the leading term of the error."""
    inverse, series = _GAMMA ** np.arange(4), [np.eye(4)[0]]
    for explicit in (0, _EXPLICIT, _EXPLICIT):
        grown = polynomial.polymul(polynomial.polymul(series[-1], [1, explicit]), inverse)
        series.append(grown[:4])
    return np.linalg.solve(np.transpose(series), [0, 0, 0, series[-1][3] - 1 / 6])


_ERROR_WEIGHTS = _error_weights()


def step(stages: Stages, level: Level, span: Span) -> tuple[Level, np.ndarray]:
    """The next level and its error.

    The full mass matrix is the more accurate, but overshoots beside a sharp front. So it is lumped
    from the first step at which it does.
    """
    bounds, levels, pushed = stages.bounds, [level], None
    limits = bounds.before(level.u)
    for then, now in pairwise(_SHARES):
        stage = stages.solve(levels[-1], _GAMMA * span.size, (span.at(then), span.at(now)), pushed)
        limits = bounds.widened(limits, stage.level.u, stage.time, stage.inflows.supply)
        levels.append(stage.level)
        pushed = _EXPLICIT / _GAMMA, stage
    new = bounds.enforced(levels[-1], limits)
    if bounds.overshoot[0] > NOTABLE and stages.storage.can_lump and not stages.storage.is_lumped:
        stages.lump()
        return step(stages, level, span)
    error = np.einsum("s,sn->n", _ERROR_WEIGHTS, [each.u for each in levels])
    return new, error * ~stages.problem.constraints.fixed


class RungeKutta:
    def __init__(self, stages: Stages) -> None:
        self._stages = stages

    def restart(self, state: State, time: float) -> State:
        stages, self._restarted = self._stages, state
        self._jumped = cache(partial(stages.jumped, state[0], time))
        if stages.storage.can_lump:
            return state  # the first stage takes any jump, and lumps the mass if it must
        stages.bounds.remembered = stages.bounds.before(state[0].u)
        self._restarted = []
        return [self._jumped()]

    def attempt(self, state: State, span: Span, measure: Measure) -> tuple[State, float]:
        stages = self._stages
        new, error = step(stages, state[0], span)
        if (excess := measure([error], [new])) <= 1:
            return [new], excess
        if state is self._restarted and not stages.storage.is_lumped:
            # What a jump of held values does in no time is no error of the step.
            jump = (self._jumped().u - state[0].u) * ~stages.problem.constraints.fixed
            error += _ERROR_WEIGHTS[0] * jump
        return [new], measure([stages.damped(error, _GAMMA * span.size)], [new])
