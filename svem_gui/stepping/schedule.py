"""When a run must stop for an event, and how short its steps must be to see every pulse."""

from collections.abc import Callable, Iterator, Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from svem_gui.expressions.history import INSTANT, History
from svem_gui.problem.model import Problem
from svem_gui.problem.terms.fluxes import TRIAL_VALUES
from svem_gui.progress import notify

_PLACES_SCANNED, _PLACE_HALVINGS = 256, 24


class Stretch(NamedTuple):
    """From one event to the next. Between `earliest` and `latest` the data do not jump."""

    start: float
    end: float
    earliest: float
    latest: float


class Schedule:
    def __init__(
        self, problems: Sequence[Problem], extra: list[History], t_end: float, steps: int
    ) -> None:
        self._t_end, self._steps, self._instant = t_end, steps, INSTANT * t_end
        histories = [*extra, *(h for problem in problems for h in _histories(problem, t_end))]
        self._events = np.concatenate([[], *(history.switches for history in histories)])
        for held in (held for problem in problems for held in problem.constraints.held):
            if held.place.course is not None:
                changes = [t for s in self.stretches() for t in _changes(held.place.course, s)]
                self._events = np.append(self._events, changes)
        self._knots = self._widths = np.empty(0)
        self.extra_steps = 0  # about how many the data call for
        if histories:
            self._resolve(histories)

    def stretches(self) -> Iterator[Stretch]:
        """Events within a few instants of each other, or of an equal step's end, count as one."""
        near, size = 8 * self._instant, self._t_end / self._steps
        events, start, earliest = np.sort(self._events), 0.0, 0.0
        for group in np.split(events, np.flatnonzero(np.diff(events) > 2 * near) + 1):
            if len(group):
                rounded = self._t_end * (round(group[0] / size) / self._steps)
                end = rounded if group[0] - near <= rounded <= group[-1] + near else float(group[0])
                if end > start:
                    yield Stretch(start, end, earliest, min(end, group[0]) - self._instant)
                start, earliest = end, max(end, group[-1]) + self._instant
        if start < self._t_end:
            yield Stretch(start, self._t_end, earliest, self._t_end)

    def _resolve(self, histories: list[History]) -> None:
        ends = [time for stretch in self.stretches() for time in stretch[2:]]
        first = knots = np.union1d(np.linspace(0, self._t_end, self._steps + 1), ends)
        for history in histories:
            if (finer := history.resolved(knots)) is None:
                notify(
                    "The steps are too long for some data, which change faster than they can "
                    "follow. Ask for more steps."
                )
            knots = knots if finer is None else finer
        is_new = ~np.isin(knots, first)
        self._knots, self.extra_steps = knots, int(is_new.sum())
        self._widths = np.where(is_new[:-1] | is_new[1:], np.diff(knots), np.inf)

    def allows(self, start: float, size: float) -> bool:
        """Whether such a step is as short as the cells that it lies in."""
        first, last = np.searchsorted(self._knots, [start + 0.01 * size, start + 0.99 * size])
        return bool(self._widths[max(first - 1, 0) : last].min(initial=np.inf) >= 0.999 * size)


def _histories(problem: Problem, t_end: float) -> Iterator[History]:
    # Any u serves for data that depend on it too, since their parts in t alone are also followed.
    seen = set()
    for field, sites in problem.data(TRIAL_VALUES[-1] * problem.layout.constant, 0.0):
        for driver in field.drivers:
            if driver not in seen and len(sites.points):
                seen.add(driver)
                yield from driver.histories(sites, t_end)


def _changes(course: Callable[[float], np.ndarray], stretch: Stretch) -> Iterator[float]:
    """The times at which a held region takes in or leaves faces; of those close together, one."""
    for before, after in pairwise(np.linspace(*stretch[2:], _PLACES_SCANNED + 1)):
        first = course(before)
        if not np.array_equal(first, course(after)):
            for _ in range(_PLACE_HALVINGS):
                middle = (before + after) / 2
                is_same = np.array_equal(first, course(middle))
                before, after = (middle, after) if is_same else (before, middle)
            yield after
