"""Keywords that several functions share: declared once, and spelt out in each one's help."""

import functools
import inspect
import textwrap
import typing
from collections.abc import Callable
from dataclasses import dataclass
from typing import ParamSpec, TypeVar

from svem_gui.expressions.parameters import named_parameters

P = ParamSpec("P")
R = TypeVar("R")


@dataclass(frozen=True)
class Keyword:
    """The annotation of one key of a `TypedDict` of keywords."""

    about: str
    default: object = None


def declared(keywords: type) -> dict[str, Keyword]:
    hints = typing.get_type_hints(keywords, include_extras=True)
    return {name: hint.__metadata__[0] for name, hint in hints.items()}


def spelt_out(function: Callable[P, R]) -> Callable[P, R]:
    """Treat a function's `**name: Unpack[Keywords]` as if those keywords were written there.

    They appear in its signature, and in its docstring in place of the line `**name`. Any other
    keyword is a `TypeError`. Formulas that the function parses can use its `parameters`.
    """
    signature = inspect.signature(function)
    *own, rest = signature.parameters.values()
    (keywords,) = typing.get_args(typing.get_type_hints(function)[rest.name])
    types, named = typing.get_type_hints(keywords), {parameter.name for parameter in own}
    added = {name: entry for name, entry in declared(keywords).items() if name not in named}
    own += [
        inspect.Parameter(
            name, inspect.Parameter.KEYWORD_ONLY, default=entry.default, annotation=types[name]
        )
        for name, entry in added.items()
    ]

    @functools.wraps(function)
    def checked(*arguments: P.args, **given: P.kwargs) -> R:
        for name in given.keys() - named - added.keys():
            raise TypeError(f"{function.__name__}() got an unexpected keyword argument {name!r}")
        with named_parameters(given.get("parameters")):
            return function(*arguments, **given)

    entries = "\n".join(
        textwrap.fill(
            f"{name}: {entry.about}", 92, initial_indent=" " * 4, subsequent_indent=" " * 8
        )
        for name, entry in added.items()
    )
    checked.__doc__ = (inspect.getdoc(function) or "").replace(f"    **{rest.name}", entries)
    vars(checked)["__signature__"] = signature.replace(parameters=own)
    return checked
