"""A parsed formula and its evaluation."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any, Literal, TypeVar

import numpy as np

from svem_gui.errors import ProblemError
from svem_gui.expressions.vocabulary import CONTINUED, OPERATIONS, Operation

T = TypeVar("T")
Step = tuple[Literal["number", "variable", "apply"], Any]


@dataclass(frozen=True)
class Formula:
    """The text and its steps in postfix order, which need no recursion however long they are."""

    text: str
    steps: tuple[Step, ...]

    @property
    def variables(self) -> frozenset[str]:
        """The names it depends on; `r` counts as x, y and z."""
        return frozenset(value for kind, value in self.steps if kind == "variable")

    def fold(
        self,
        number: Callable[[float], T],
        variable: Callable[[str], T],
        apply: Callable[[str, list[T]], T],
    ) -> T:
        """Interpret the formula in any algebra; `apply` gets a key of `OPERATIONS`."""
        stack: list[T] = []
        for kind, value in self.steps:
            if kind == "apply":
                count = OPERATIONS[value][0]
                stack[-count:] = [apply(value, stack[-count:])]
            else:
                stack.append(number(value) if kind == "number" else variable(value))
        return stack[0]

    def evaluate(self, **values: Any) -> np.ndarray:
        """The value for these variables, broadcast together. It may hold NaN or infinity."""
        return self._evaluated(OPERATIONS, values)

    def continued(self, **values: Any) -> np.ndarray:
        """Like `evaluate`, but a root or fractional power of a negative number is that of zero."""
        return self._evaluated(CONTINUED, values)

    def _evaluated(
        self, operations: Mapping[str, tuple[int, Operation]], values: Mapping[str, Any]
    ) -> np.ndarray:
        with np.errstate(all="ignore"):
            result = self.fold(
                lambda number: np.asarray(number),
                lambda name: np.asarray(values[name], dtype=float),
                lambda name, operands: operations[name][1](*operands),
            )
        return np.asarray(result, dtype=float)

    def substituted(self, **steps: tuple[Step, ...]) -> "Formula":
        """With these steps in place of the variables of their names."""
        new = (steps.get(s[1], (s,)) if s[0] == "variable" else (s,) for s in self.steps)
        return Formula(self.text, tuple(step for some in new for step in some))

    def split(
        self, is_wanted: Callable[[frozenset[str]], bool]
    ) -> tuple["Formula", dict[str, "Formula"]]:
        """Take out the largest parts whose variables are wanted: what is left, and them by name."""
        spans: list[tuple[int, int]] = []  # of the parts so far, as ranges of steps
        stack: list[tuple[int, frozenset[str]]] = []  # each operand's first step and variables
        for index, (kind, value) in enumerate(self.steps):
            start, names = index, frozenset([value] if kind == "variable" else [])
            for _ in range(OPERATIONS[value][0] if kind == "apply" else 0):
                start, own = stack.pop()
                names |= own
            stack.append((start, names))
            if is_wanted(names):
                spans = [*(span for span in spans if span[0] < start), (start, index + 1)]
        rest, names_of = list(self.steps), dict[tuple[Step, ...], str]()
        for start, stop in reversed(spans):
            name = names_of.setdefault(self.steps[start:stop], f"part {len(names_of)}")
            rest[start:stop] = [("variable", name)]
        parts = {name: Formula(self.text, steps) for steps, name in names_of.items()}
        return Formula(self.text, tuple(rest)), parts

    def at(self, points: np.ndarray, /, **values: Any) -> np.ndarray:
        """One finite value for each of the points, an array of shape (..., 3)."""
        result = self.evaluate(x=points[..., 0], y=points[..., 1], z=points[..., 2], **values)
        result = np.array(np.broadcast_to(result, points.shape[:-1]))
        require_finite(result, points, f"the formula '{' '.join(self.text.split())[:80]}'")
        return result


def require_finite(values: np.ndarray, points: np.ndarray, what: str) -> None:
    """Raise an error that says where `values`, one for each point, is NaN or infinite."""
    bad = ~np.isfinite(values)
    if bad.any():
        where = ", ".join(f"{coordinate + 0.0:.6g}" for coordinate in points[bad][0])
        others = int(bad.sum()) - 1
        more = f" and at {others:,} more point{'s' * (others > 1)}" if others else ""
        raise ProblemError(f"{what} is not finite ({values[bad][0]}) at ({where}){more}")
