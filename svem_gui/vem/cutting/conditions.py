"""A formula on a mesh, and the smooth functions on whose zeros it can jump."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import lru_cache
from itertools import product
from typing import Any, NamedTuple

import numpy as np

from svem_gui.expressions import SPACE, Formula
from svem_gui.expressions.formula import Steps
from svem_gui.expressions.intervals import Interval, enclose
from svem_gui.expressions.vocabulary import COMPARISONS
from svem_gui.vem.fields import Sampler
from svem_gui.vem.sites import Sites

_MOST_BRANCHES = 64
_ZERO: Steps = (("number", 0.0),)
_ONE: Steps = (("number", 1.0),)


class Switch(NamedTuple):
    formula: Formula
    is_affine: bool  # then its values at a triangle's corners tell all about it


@dataclass(frozen=True, eq=False)
class Condition:
    """A formula at one time. `named` samples its variables other than x, y, z and t."""

    formula: Formula
    named: Mapping[str, Sampler]
    time: float = 0.0

    def inputs(self, sites: Sites) -> dict[str, np.ndarray]:
        values = {name: sample(sites, self.time) for name, sample in self.named.items()}
        used = self.formula.variables
        return values | {a: v for a, v in zip(SPACE, sites.points.T, strict=True) if a in used}

    def passes(self, sites: Sites) -> np.ndarray:
        """Where the formula is undefined, nothing passes."""
        values = self.formula.evaluate(t=self.time, **self.inputs(sites))
        return np.broadcast_to(values > 0, len(sites.points))

    def bounds(
        self, ranges: Mapping[str, Interval], count: int, part: Formula | None = None
    ) -> Interval:
        """On the formula, or on a `part` of it, over `count` boxes of its variables."""
        now = np.asarray(self.time)
        low, high = enclose(part or self.formula, {**ranges, "t": (now, now)})[0]
        return np.broadcast_to(low, count), np.broadcast_to(high, count)

    @property
    def switches(self) -> tuple[Switch, ...]:
        return _switches(self.formula)


class _Branches(NamedTuple):
    """A part of a formula, which everywhere has the value of one of its smooth `branches`."""

    whole: Steps
    branches: list[Steps]


@lru_cache(maxsize=64)
def _switches(formula: Formula) -> tuple[Switch, ...]:
    """For `abs(x) < 1` these are x - 1 and -x - 1. Jumps of floor and mod stay within them."""
    found: list[Steps] = []

    def leaf(kind: Any) -> Callable[[Any], _Branches]:
        return lambda value: _Branches(((kind, value),), [((kind, value),)])

    def combinations(name: Any, operands: list[_Branches]) -> list[Steps]:
        choices = [operand.branches for operand in operands]
        if np.prod([len(own) for own in choices]) > _MOST_BRANCHES:
            choices = [[operand.whole] for operand in operands]
        return [(*sum(chosen, ()), ("apply", name)) for chosen in product(*choices)]

    def apply(name: Any, operands: list[_Branches]) -> _Branches:
        whole: Steps = (*(step for one in operands for step in one.whole), ("apply", name))
        first = operands[0].branches
        if name in COMPARISONS:
            found.extend(combinations("-", operands))
            branches = [_ZERO, _ONE]
        elif name in ("and", "or", "not"):
            found.extend(branch for operand in operands for branch in operand.branches)
            branches = [_ZERO, _ONE]
        elif name == "sign":
            found.extend(first)
            branches = [_ONE, (("number", -1.0),)]
        elif name == "if":
            found.extend(first)
            branches = operands[1].branches + operands[2].branches
        elif name == "abs":
            branches = first + combinations("neg", operands)
        elif name in ("min", "max"):
            branches = first + operands[1].branches
        else:
            branches = combinations(name, operands)
        return _Branches(whole, branches)

    formula.fold(leaf("number"), leaf("variable"), apply)
    parts = (Formula(formula.text, steps) for steps in dict.fromkeys(found))
    return tuple(Switch(part, degree(part) == 1) for part in parts if degree(part) > 0)


def degree(formula: Formula) -> float:
    """As a polynomial in all but t; infinite if it is none."""

    def apply(name: Any, degrees: list[float]) -> float:
        if name in ("+", "-", "neg") or not any(degrees):
            return max(degrees)
        return sum(degrees) if name == "*" or (name == "/" and degrees[1] == 0) else np.inf

    return formula.fold(lambda _: 0.0, lambda name: float(name != "t"), apply)
