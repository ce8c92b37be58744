"""A run in time, whose equal steps are cut at events and halved as their error asks."""

import math
from collections.abc import Iterator, Sequence
from functools import partial

import numpy as np

from svem_gui.expressions.history import History
from svem_gui.problem.model import Problem
from svem_gui.problem.newton import NoConvergence
from svem_gui.problem.solving.rounding import report_imbalance
from svem_gui.progress import notify, report
from svem_gui.stepping.kinetics import Kinetics
from svem_gui.stepping.multistep import SemiImplicit, ThirdOrder
from svem_gui.stepping.relays import Relay, until_switch
from svem_gui.stepping.runge_kutta import RungeKutta
from svem_gui.stepping.schedule import Schedule, Stretch
from svem_gui.stepping.scheme import Level, Scheme, Span, State
from svem_gui.stepping.splitting import Splitting
from svem_gui.stepping.stages import Stages
from svem_gui.stepping.trail import Trail

# The error that a step may make, as a share of the values' range: in the mean, and at a vertex.
_GIVEN, _AUTOMATIC = (1e-3, 3e-2), (3e-5, 5e-3)
_NEGLIGIBLE = 1e-6
_MOST_HALVINGS = 24
_MOST_EXTRA_STEPS, _STEPS_PER_EVENT = 5_000, 200
# On fewer unknowns, the factorisation that BDF3 needs would cost much of what it saves.
_MULTISTEP_FROM = 20_000


class Integrator:
    """Several problems on one layout are coupled by `kinetics`. Times are counted in equal steps.

    Steps are halves of halves of those, so that few sizes need factors. After an event, one odd
    step leads back to that ladder.
    """

    def __init__(
        self,
        problems: Sequence[Problem],
        start: Sequence[np.ndarray],
        t_end: float,
        steps: int,
        *,
        automatic: bool,
        relays: Sequence[Relay] = (),
        kinetics: Kinetics | None = None,
        histories: Sequence[History] = (),
        trail: Trail | None = None,
        tightening: float = 1.0,
        clips: bool = False,
    ) -> None:
        """`histories` are those of any data in t that the problems do not hold.

        A `trail` follows the first problem. `tightening` multiplies the error that a step may make.
        If it `clips`, any overshoot of a high order is kept out of `shown` and `peak`.
        """
        self.stages, self._layout = list(map(Stages, problems)), problems[0].layout
        self._t_end, self._steps, self._relays = t_end, steps, relays
        self._schedule = Schedule(problems, list(histories), t_end, steps)
        books = (np.zeros(len(p.terms) + len(p.constraints.held) + 1) for p in problems)
        self.state: State = list(map(Level, start, books))
        self.time, self.peak = 0.0, start[0].copy()
        self._trail, self._latest_error, self._clips = trail, np.zeros(0), clips
        self._mean, self._most = (tightening * e for e in (_AUTOMATIC if automatic else _GIVEN))
        # Few steps may each err more, for the same error at the end.
        self._mean *= min(max(10 / steps, 1), 3)
        self._shares = self.stages[0].storage.weights / self.stages[0].storage.weights.sum()
        self._range = np.array([self._layout.extremes(u) for u in start])
        self._scales = self._least_scales = np.zeros(len(start))
        self._level, self._worst = 0, (0.0, 0.0)  # the largest error beyond the tolerance, and when
        self._spare = _MOST_EXTRA_STEPS + 30 * steps + 4 * self._schedule.extra_steps
        self._scheme = self._chosen_scheme(kinetics)

    def _chosen_scheme(self, kinetics: Kinetics | None) -> Scheme:
        first, has_constant_mass = self.stages[0], all(s.storage.constant for s in self.stages)
        if kinetics is not None:
            for stages in self.stages if first.storage.can_lump else ():
                stages.lump()
            splitting = Splitting(self.stages, kinetics)
            return SemiImplicit(self.stages, splitting) if has_constant_mass else splitting
        if has_constant_mass and self._layout.size >= _MULTISTEP_FROM:
            return ThirdOrder(first, RungeKutta(first), _NEGLIGIBLE / self._mean)
        return RungeKutta(first)

    @property
    def shown(self) -> np.ndarray:
        """The first problem's u, for a frame. The last stays whole, as the flows come from it."""
        u, is_last = self.state[0].u, self.time == self._t_end
        return self.stages[0].bounds.clipped(u) if self._clips and not is_last else u

    def run(self) -> Iterator[int]:
        """It pauses at the end of each equal step, with that step's number."""
        for stretch in self._schedule.stretches():
            for stages in self.stages:
                stages.move((stretch.earliest + stretch.latest) / 2)
            self._restart(stretch)
            here, end = (_snapped(time / self._t_end * self._steps) for time in stretch[:2])
            while here < end:
                stop = min(math.floor(here) + 1, end)
                self._advance(stop - here, stop, stretch)
                if (here := stop) % 1 == 0:
                    yield int(stop)

    def _restart(self, stretch: Stretch) -> None:
        self._spare += _STEPS_PER_EVENT * (self.time > 0)
        before, time = self.state[0].u, max(self.time, stretch.earliest)
        self.state = self._scheme.restart(self.state, time)
        if self._trail is not None:
            self._trail.restart(self.stages[0], before, self.state[0].u, time)

    def _advance(self, left: float, stop: float, stretch: Stretch) -> None:
        unit, deepest = self._t_end / self._steps, _MOST_HALVINGS - math.floor(math.log2(left))
        while left > 0:
            if sum(relay.switch_if_due(self.state, self.time) for relay in self._relays):
                self._restart(stretch)
            report("Stepping in time", (stop - left) / self._steps)
            rung = 0.5**self._level
            rest = max(math.ceil(left / rung - 1e-9) - 1, 0) * rung
            # Rounded, the odd steps of a cycle come out the same each time, and share factors.
            size = rung if abs(left - rest - rung) < 1e-9 * rung else float(f"{left - rest:.10g}")
            if not self._schedule.allows(self.time, size * unit):
                self._level += 1
                continue
            take = partial(self._attempt, stretch, self.time, size * unit)
            try:
                (new, excess), failure = take(1.0), None
            except NoConvergence as error:
                excess, failure = 100.0, error
            self._spare -= size < 1
            if excess > 1 and size > 0.5**deepest and self._spare > 0:
                halvings = min(1 + int(math.log2(min(excess, 1e9)) / 3), 4)
                self._level = math.floor(1e-9 - math.log2(size)) + halvings
                continue
            if failure is not None:
                raise failure
            share, new = until_switch(self._relays, self.state, new, take)
            left = rest + (1 - share) * size
            self._accept(new, excess, self._t_end * ((stop - left) / self._steps))
            may_grow = size == rung and (excess < 0.1 or self._spare <= 0)
            if may_grow and self._level > 0 and left % (2 * rung) == 0:
                self._level -= 1

    def _attempt(
        self, stretch: Stretch, start: float, size: float, share: float
    ) -> tuple[State, float]:
        first = min(max(start, stretch.earliest), stretch.latest)
        last = min(max(start + share * size, first), stretch.latest)
        return self._scheme.attempt(self.state, Span(first, last, share * size), self._measure)

    def _widened(self, state: State) -> np.ndarray:
        (lows, highs), ends = self._range.T, np.array([self._layout.extremes(u) for u, _ in state])
        return np.column_stack([np.minimum(lows, ends[:, 0]), np.maximum(highs, ends[:, 1])])

    def _measure(self, errors: Sequence[np.ndarray], new: State) -> float:
        spans, self._latest_error = np.diff(self._widened(new))[:, 0], errors[0]
        # From an even start the range grows with the step, and no step would be short enough. So a
        # small share of the widest range that any attempt had counts too.
        self._least_scales = np.maximum(self._least_scales, 1e-3 * spans)
        self._scales, excess = np.maximum(spans, self._least_scales), 0.0
        floors = 1e-6 * np.abs(self._range).max(axis=1) + 1e-300
        for error, scale in zip(errors, np.maximum(self._scales, floors), strict=True):
            relative = np.minimum(np.abs(error), 1e9 * scale) / scale
            mean = math.sqrt(np.einsum("i,i,i", relative, relative, self._shares))
            excess = max(excess, mean / self._mean, float(relative.max()) / self._most)
        return excess

    def _accept(self, new: State, excess: float, time: float) -> None:
        if excess > 1:
            self._worst = max(self._worst, (excess * float(self._scales.max()), self.time))
        self.state, self.time, self._range = new, time, self._widened(new)
        np.maximum(self.peak, self.shown, out=self.peak)
        if self._trail is not None:
            self._trail.step(self.stages[0], new[0].u, self._latest_error)
        for stages, level, (low, high) in zip(self.stages, new, self._range, strict=True):
            stages.bounds.accept()
            if stages.latest and not (stages.problem.linear and stages.storage.constant):
                stages.problem.require_defined(level.u, stages.latest.time, high - low)

    def report(self, names: Sequence[str], order: int) -> None:
        """After the run, all that the user should know of it."""
        spans = np.diff(self._range)[:, 0]
        # An error that was large beside the range at its time may be nothing beside the run's.
        excess = self._worst[0] / max(spans.max(), 1e-6 * np.abs(self._range).max(), 1e-300)
        if excess > 1:
            notify(
                f"The steps are too long near t = {self._worst[1]:.4g}, though they were "
                f"subdivided: the error there is {excess:.2g} times what is allowed. Ask for more "
                "steps."
            )
        rows = zip(names, self.stages, self.state, spans, self._range, strict=True)
        for name, stages, (u, energies), span, ends in rows:
            assert stages.system is not None
            capacity, leak = stages.storage.weights.sum(), 1e-14 * stages.system.conductances.sum()
            noise = np.abs(ends).max() * (1e-8 * capacity + leak * self._t_end)
            report_imbalance(
                "energy", energies.sum(), np.abs(energies).sum() + capacity * span, noise
            )
            if not (self._clips and order > 1):
                stages.bounds.report(name, order)
            stages.report_leaks(u, self._t_end)
            stages.problem.report(u)


def _snapped(position: float) -> float:
    return round(position) if abs(position - round(position)) <= 1e-15 * position else position
