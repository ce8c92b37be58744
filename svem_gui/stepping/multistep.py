"""Backward differences (BDF), which take one solve a step for as long as a run is smooth.

Each scheme here falls back on another to start, and wherever its own step would not do.
"""

import numpy as np

from svem_gui.stepping.bounds import NOTABLE
from svem_gui.stepping.runge_kutta import Tableau, plain_step
from svem_gui.stepping.scheme import Level, Measure, Scheme, Span, State, combination
from svem_gui.stepping.splitting import Splitting
from svem_gui.stepping.stages import Stages

_KEPT_STATES = 5
# It has BDF3's own matrix, so a run that is smooth from its start needs one factorisation.
_STARTER = Tableau(6 / 11)
_GENTLE = 0.05  # of the range: the most that a smooth start changes u in a step


class Multistep:
    def __init__(self, fallback: Scheme) -> None:
        self._fallback = fallback

    def restart(self, state: State, time: float) -> State:
        self._past: list[State] = []  # at equal steps, oldest first
        self._size = self._fallback_error = 0.0
        self._is_running, self._since = False, time
        return self._fallback.restart(state, time)

    def attempt(self, state: State, span: Span, measure: Measure) -> tuple[State, float]:
        past = [*(earlier for earlier in self._past if earlier is not state), state]
        if span.size != self._size:
            self._is_running = False
            past = past[::-2][::-1] if span.size == 2 * self._size else [state]
        self._past, self._size = past[-_KEPT_STATES:], span.size
        result = self._step(self._past, span, measure)
        self._is_running = result is not None
        if result is None:
            result = self._fallback.attempt(state, span, measure)
            self._fallback_error = result[1]
        return result

    def _step(self, past: list[State], span: Span, measure: Measure) -> tuple[State, float] | None:
        raise NotImplementedError


class ThirdOrder(Multistep):
    """BDF3, while its error is no more than the fallback's was, or is `negligible`."""

    def __init__(self, stages: Stages, fallback: Scheme, negligible: float) -> None:
        super().__init__(fallback)
        self._stages, self._negligible = stages, negligible

    def _is_gentle(self, u: np.ndarray, span: Span) -> bool:
        problem, weights = self._stages.problem, self._stages.storage.weights
        fixed, (low, high) = problem.constraints.fixed, problem.layout.extremes(u)
        jump = np.abs(problem.constraints.values(span.start) - u).max(initial=0, where=fixed)
        change = span.size * np.abs(problem.residual(u, span.start))
        is_slow = (change <= _GENTLE * (high - low) * weights) | fixed | (weights == 0)
        return bool(jump <= 1e-9 * (high - low) and is_slow.all())

    def _started(self, level: Level, span: Span, measure: Measure) -> tuple[State, float] | None:
        stages = self._stages
        if not (self._is_running or (stages.latest is None and self._is_gentle(level.u, span))):
            return None
        new, error = plain_step(stages, level, span, _STARTER, is_rough=True)
        excess = measure([error], [new])
        is_sound = excess <= self._negligible and stages.bounds.overshoot[0] == 0
        return ([new], excess) if is_sound else None

    def _step(self, past: list[State], span: Span, measure: Measure) -> tuple[State, float] | None:
        def predicted(states: list[State]) -> np.ndarray:
            return combination((-1, 4, -6, 4), states)[0].u

        def error(new: State, prediction: np.ndarray) -> float:
            return measure([3 / 22 * (new[0].u - prediction)], new)

        allowed, bounds = max(self._fallback_error, self._negligible), self._stages.bounds
        if len(past) < 4:
            return self._started(past[-1][0], span, measure)
        if not (
            self._is_running or (len(past) == 5 and error(past[4], predicted(past[:4])) <= allowed)
        ):
            return None
        (before,), guess = combination((2 / 11, -9 / 11, 18 / 11), past[-3:]), predicted(past[-4:])
        stage = self._stages.solve(before, 6 / 11 * span.size, (span.start, span.end), guess=guess)
        limits = bounds.before(past[-1][0].u)
        limits = bounds.widened(limits, stage.level.u, span.end, stage.inflows.supply)
        new = [bounds.enforced(stage.level, limits)]
        excess = error(new, guess)
        # Where a load changes sign the bounds are too tight, and cutting to them loses heat.
        lost = abs(new[0].energies[-1] - stage.level.energies[-1])
        is_sound = bounds.overshoot[0] <= NOTABLE and lost <= 1e-12 * np.abs(new[0].energies).sum()
        return (new, excess) if excess <= allowed and is_sound else None


class SemiImplicit(Multistep):
    """BDF2 with the reactions' rates extrapolated (SBDF2), while those are mild."""

    def __init__(self, stages: list[Stages], splitting: Splitting) -> None:
        super().__init__(splitting)
        self._stages, self._splitting = stages, splitting
        self._known: list[tuple[State, np.ndarray]] = []

    def _rates(self, state: State, time: float) -> np.ndarray:
        rates = next((rates for known, rates in self._known if known is state), None)
        if rates is None:
            rates = self._splitting.rates(state, time)
            self._known = [*self._known[-_KEPT_STATES:], (state, rates)]
        return rates

    def _step(self, past: list[State], span: Span, measure: Measure) -> tuple[State, float] | None:
        kinetics, weight, times = (
            self._splitting.kinetics,
            2 / 3 * span.size,
            (span.start, span.end),
        )
        if len(past) < 3 or not kinetics.is_mild(span.size):
            return None
        earlier = self._rates(past[-2], max(span.start - span.size, self._since))
        rates = 2 * self._rates(past[-1], span.start) - earlier
        rows = zip(self._stages, combination((-1 / 3, 4 / 3), past[-2:]), rates, strict=True)
        new = [s.solve(Level(u + weight * r, e), weight, times).level for s, (u, e), r in rows]
        values, *before = (np.array([level.u for level in s]) for s in (new, *past[-3:]))
        # The least dip below zero can grow without bound, and splitting makes none.
        dips = ((values.min(axis=1) < 0) & (before[2].min(axis=1) >= 0)).any()
        if dips or not kinetics.is_tame(values):
            return None
        bend = values - 3 * (before[2] - before[1]) - before[0]
        surprise = span.size * (self._rates(new, span.end) - rates)
        errors = np.nan_to_num(2 / 3 * np.maximum(abs(bend), abs(surprise)), nan=1e100)
        return new, measure(list(errors), new)
