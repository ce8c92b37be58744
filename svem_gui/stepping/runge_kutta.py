"""Diagonally implicit Runge-Kutta methods: one backward Euler stage and two θ stages.

All stages have the matrix M + γ Δt A. A step multiplies a mode by (1 + a z)(1 + b z) / (1 - γ z)³,
which is zero for the stiffest, and of second order for the right a and b.
"""

from functools import cache, partial

import numpy as np
from numpy.polynomial import polynomial

from svem_gui.stepping.bounds import NOTABLE
from svem_gui.stepping.scheme import Level, Measure, Span, State
from svem_gui.stepping.stages import Stages


class Tableau:
    def __init__(self, gamma: float) -> None:
        mean, product = (1 - 3 * gamma) / 2, 1 / 2 - 3 * gamma + 3 * gamma**2
        half_gap = max(mean**2 - product - 1e-15, 0) ** 0.5
        self.gamma, self.explicit = gamma, (0.0, mean - half_gap, mean + half_gap)
        # Of the step, at its start and at each stage.
        self.shares = (0.0, gamma, 2 * gamma + mean - half_gap, 1.0)
        series = [np.eye(4)[0]]
        for explicit in self.explicit:
            grown = polynomial.polymul(series[-1], [1, explicit])
            series.append(polynomial.polymul(grown, gamma ** np.arange(4))[:4])
        # Of the start and the three stages, such that their sum is the leading term of the error.
        self.error_weights = np.linalg.solve(np.transpose(series), [0, 0, 0, series[-1][3] - 1 / 6])


# With this γ, a equals b, so that the factor is never negative and rough data do not ring.
POSITIVE = Tableau(1 / (3 + 6**0.5))


def plain_step(
    stages: Stages, level: Level, span: Span, tableau: Tableau, *, is_rough: bool = False
) -> tuple[Level, np.ndarray]:
    """The next level and its error. `is_rough` allows single precision."""
    bounds, levels, stage = stages.bounds, [level], None
    limits, times = bounds.before(level.u), list(map(span.at, tableau.shares))
    for number, explicit in enumerate(tableau.explicit):
        stage = stages.solve(
            levels[-1],
            tableau.gamma * span.size,
            (times[number], times[number + 1]),
            stage and (explicit / tableau.gamma, stage),
            levels[-1].u if is_rough else None,
        )
        limits = bounds.widened(limits, stage.level.u, stage.time, stage.inflows.supply)
        levels.append(stage.level)
    error = np.einsum("s,sn->n", tableau.error_weights, [each.u for each in levels])
    return bounds.enforced(levels[-1], limits), error * ~stages.problem.constraints.fixed


def step(stages: Stages, level: Level, span: Span) -> tuple[Level, np.ndarray]:
    """The full mass matrix is the more accurate, but overshoots beside a sharp front.

    So it is lumped from the first step at which it does.
    """
    found, storage = plain_step(stages, level, span, POSITIVE), stages.storage
    if stages.bounds.overshoot[0] > NOTABLE and storage.can_lump and not storage.is_lumped:
        stages.lump()
        return plain_step(stages, level, span, POSITIVE)
    return found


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
            error += POSITIVE.error_weights[0] * jump
        return [new], measure([stages.damped(error, POSITIVE.gamma * span.size)], [new])
