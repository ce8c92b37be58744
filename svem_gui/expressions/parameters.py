"""Named numbers, which every formula that is parsed inside a `with` block may use."""

import math
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from numbers import Real

from svem_gui.errors import FormulaError, ProblemError
from svem_gui.expressions.parser import PARAMETERS, SPACE, parse
from svem_gui.expressions.tokens import tokenize
from svem_gui.expressions.vocabulary import is_free_name

_UNKNOWNS = ("u", "T")


def require_parameter_name(name: object) -> None:
    if not isinstance(name, str) or not is_free_name(name) or name in _UNKNOWNS:
        raise ProblemError(f"{name!r} cannot name a parameter: it must be one word, not in use")


def plain_number(text: str) -> float:
    return float(parse(text, ()).evaluate())


@contextmanager
def named_parameters(given: object, read: Callable[[str], float] = plain_number) -> Iterator[None]:
    """A value is a number, or text for `read`, which may use the parameters before it."""
    if given is not None and not isinstance(given, Mapping):
        raise ProblemError("parameters must map names to numbers, as in {'b': 3}")
    known = dict(PARAMETERS.get())
    token = PARAMETERS.set(known)
    try:
        for name, value in (given or {}).items():
            require_parameter_name(name)
            try:
                number = read(value) if isinstance(value, str) else value
            except FormulaError as error:
                raise error.within(f"parameter {name}") from None
            if not isinstance(number, Real) or not math.isfinite(number):
                raise ProblemError(f"the parameter {name} must be a finite number, not {value!r}")
            known[name] = float(number)
        yield
    finally:
        PARAMETERS.reset(token)


def with_values(text: str) -> str:
    """A formula in x, y and z with numbers in place of parameters, for one that is stored."""
    known = PARAMETERS.get()
    tokens = tokenize(text, [*SPACE, "r", *known]) if known else []
    for token in reversed(tokens):
        if token.kind == "name" and token.text in known:
            rest = text[token.position + len(token.text) :]
            text = f"{text[: token.position]}({known[token.text]!r}){rest}"
    return text
