"""A run in time, whose steps are halved for as long as their error asks for it."""

from collections.abc import Callable, Iterator
from typing import Literal, Protocol, TypeAlias

import numpy as np

from svem_gui.problem.discrete import require_count
from svem_gui.progress import notify, report
from svem_gui.studies.frames import MAX_STEPS

Steps: TypeAlias = int | Literal["auto"] | None
# From an estimate of the error, its size in units of what is allowed.
Measure: TypeAlias = Callable[[np.ndarray], float]

Forcing: TypeAlias = Callable[[float], np.ndarray]

# The error that a step may make, as a share of the values' range: in the mean, and at a vertex.
_GIVEN, _AUTOMATIC = (1e-3, 3e-2), (3e-5, 5e-3)
_MOST_HALVINGS = 24
_MOST_EXTRA_STEPS = 5_000
_SCANNED_TIMES = 1_024


class Stepper(Protocol):
    """A state has a row for each quantity."""

    def attempt(self, state: np.ndarray, time: float, size: float) -> np.ndarray:
        """The state after one step."""

    def error(self, measure: Measure) -> float:
        """The size of the latest attempt's error."""

    def accept(self) -> None: ...


def step_count(steps: Steps, max_frames: int) -> tuple[int, bool]:
    """How many equal steps to start from, and whether that was left to us."""
    if steps is None or (isinstance(steps, str) and steps == "auto"):
        return min(require_count("max_frames", max_frames, 2, MAX_STEPS) - 1, 1_000), True
    return require_count("the number of steps", steps, 1, MAX_STEPS), False


def march(
    stepper: Stepper,
    state: np.ndarray,
    weights: np.ndarray,
    t_end: float,
    steps: int,
    *,
    automatic: bool,
    forcing: list[Forcing],
) -> Iterator[tuple[int, np.ndarray]]:
    """The number and the final state of each of the equal steps. `weights` are the vertices'."""
    mean, most = _AUTOMATIC if automatic else _GIVEN
    # Few steps may each err more, for the same error at the end.
    mean *= min(max(10 / steps, 1), 3)
    used, shares = weights > 0, weights / weights.sum()
    low, high = state[:, used].min(axis=1), state[:, used].max(axis=1)
    # From an even start the range grows with the step, and no step would be short enough. So a
    # small share of the widest range that any attempt had counts too.
    span = floor = np.zeros(len(state))

    def measure(error: np.ndarray) -> float:
        scale = np.maximum(np.maximum(span, floor), 1e-6 * np.maximum(-low, high)) + 1e-300
        relative = np.minimum(np.abs(error), 1e9 * scale[:, None]) / scale[:, None]
        return float(max(np.sqrt(relative**2 @ shares).max() / mean, relative.max() / most))

    level, spare, worst, whole = 0, _MOST_EXTRA_STEPS + 30 * steps, (0.0, 0.0), 1 << _MOST_HALVINGS
    least = _least_levels(forcing, t_end, steps)
    for step in range(steps):
        done, level = 0, max(level, least.get(step, 0))
        while done < whole:
            report("Stepping in time", (step + done / whole) / steps)
            time = t_end * ((step + done / whole) / steps)
            new = stepper.attempt(state, time, t_end / steps / 2**level)
            ends = (
                np.minimum(low, new[:, used].min(axis=1)),
                np.maximum(high, new[:, used].max(axis=1)),
            )
            span = ends[1] - ends[0]
            floor = np.maximum(floor, 1e-3 * span)
            excess, spare = stepper.error(measure), spare - (level > 0)
            if excess > 1 and level < _MOST_HALVINGS and spare > 0:
                level = min(level + min(1 + int(np.log2(excess) / 3), 4), _MOST_HALVINGS)
                continue
            stepper.accept()
            low, high = ends
            state, done = new, done + (whole >> level)
            if excess > 1:
                worst = max(worst, (excess * float(np.maximum(span, floor).max()), time))
            may_grow = level > least.get(step, 0) and (excess < 0.1 or spare <= 0)
            if may_grow and done % (whole >> (level - 1)) == 0:
                level -= 1
        yield step + 1, state
    # An error that was large beside the range at its time may be nothing beside the whole run's.
    excess = worst[0] / max(float((high - low).max()), 1e-300)
    if excess > 1:
        notify(
            f"The steps are too long near t = {worst[1]:.4g}, though they were subdivided: the "
            f"error there is {excess:.2g} times what is allowed. Ask for more steps."
        )


def _least_levels(forcing: list[Forcing], t_end: float, steps: int) -> dict[int, int]:
    """How often some steps must be halved, or else a pulse could pass between their stages."""
    depth = int(np.log2(max(_SCANNED_TIMES / steps, 1)))
    least: dict[int, int] = {}
    for sample in forcing if depth > 1 else ():
        try:
            values = np.array([sample(t) for t in np.linspace(0, t_end, (steps << depth) + 1)[1:]])
        except Exception:
            continue  # a user's function may serve only the sites and times of the run itself
        values = np.nan_to_num(np.vstack([values[:1], values]), posinf=0, neginf=0)
        allowed = (
            0.1 * np.abs(values - np.median(values, axis=0)).sum() + 1e-9 * np.abs(values).sum()
        )
        for level in range(depth):
            stride = 1 << (depth - level)
            knots, shares = values[::stride], np.arange(stride)[:, None] / stride
            lines = knots[:-1, None] + shares * np.diff(knots, axis=0)[:, None]
            misfit = np.abs(values[:-1] - lines.reshape(len(values) - 1, -1)).reshape(steps, -1)
            for step in np.flatnonzero(misfit.sum(axis=1) > allowed).tolist():
                least[step] = max(least.get(step, 0), level + 1)
    return least
