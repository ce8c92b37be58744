"""Checks on the plain arguments of a study."""

from collections.abc import Collection
from numbers import Integral, Real

from svem_gui.errors import ProblemError


def require_count(name: str, value: object, least: int, most: int) -> int:
    if (
        isinstance(value, bool)
        or not isinstance(value, Integral)
        or not least <= int(value) <= most
    ):
        raise ProblemError(f"{name} must be a whole number from {least} to {most:,}, not {value!r}")
    return int(value)


def require_positive(name: str, value: object) -> float:
    if not isinstance(value, Real) or not 0 < float(value) < float("inf"):
        raise ProblemError(f"{name} must be a positive number, not {value!r}")
    return float(value)


def require_choice(name: str, value: object, choices: Collection[str]) -> None:
    if not isinstance(value, str) or value not in choices:
        raise ProblemError(f"{name} must be one of {', '.join(choices)}, not {value!r}")
