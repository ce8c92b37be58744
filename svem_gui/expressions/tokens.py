"""Cutting a formula's text into numbers, names and signs."""

import difflib
import math
import re
from collections.abc import Collection, Iterator
from typing import Literal, NamedTuple

from svem_gui.errors import FormulaError
from svem_gui.expressions.vocabulary import ALIASES, CONSTANTS, FUNCTIONS, KEYWORDS

_SUPERSCRIPTS = "⁰¹²³⁴⁵⁶⁷⁸⁹"
# One character for one, so that positions still point into what the user typed.
_PLAIN = str.maketrans("−–—‐‑·⋅×∗÷", "-----****/")
_LOWERED = str.maketrans(_SUPERSCRIPTS + "⁻", "0123456789-")
_SIGNS = {"**": "^", "≤": "<=", "≥": ">=", "≠": "!=", "&&": "and", "&": "and", "||": "or"}
_PATTERN = re.compile(
    rf"""(?P<space>\s+)
    | (?P<number>(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?)
    | (?P<power>⁻?[{_SUPERSCRIPTS}]+)
    | (?P<word>[^\W\d{_SUPERSCRIPTS}][^\W{_SUPERSCRIPTS}]*)
    | (?P<sign>\*\*|[<>=!]=|&&|\|\||[-+*/^(),<>≤≥≠&√])""",
    re.VERBOSE,
)
_HINTS = {"=": "; compare with ==", "|": "; write abs(x), or 'or'", "%": "; write mod(a, b)"}


class Token(NamedTuple):
    kind: Literal["number", "name", "function", "sign", "end"]
    text: str
    position: int


def tokenize(text: str, variables: Collection[str]) -> list[Token]:
    """The tokens of `text`, with a final one of kind "end"."""
    plain = text.translate(_PLAIN)
    tokens: list[Token] = []
    position = 0
    while position < len(plain):
        match = _PATTERN.match(plain, position)
        if match is None:
            character = text[position]
            reason = f"unexpected character {character!r}{_HINTS.get(character, '')}"
            raise FormulaError(reason, text, position)
        found = match.group()
        if match.lastgroup == "number":
            if not math.isfinite(float(found)):
                raise FormulaError("the number is too large", text, position)
            tokens.append(Token("number", found, position))
        elif match.lastgroup == "power":
            exponent = found.translate(_LOWERED)
            tokens += [Token("sign", "^", position), Token("number", exponent, position)]
        elif match.lastgroup == "word":
            tokens += _split_word(found, variables, text, position)
        elif found == "√":
            tokens.append(Token("function", "sqrt", position))
        elif match.lastgroup == "sign":
            tokens.append(Token("sign", _SIGNS.get(found, found), position))
        position = match.end()
    return [*tokens, Token("end", "", len(text))]


def _split_word(word: str, variables: Collection[str], text: str, start: int) -> Iterator[Token]:
    """Read `xy` as x and y, and `xsin` as x and sin, taking the longest known name each time."""
    if word in KEYWORDS:
        yield Token("sign", word, start)
        return
    known = sorted([*variables, *CONSTANTS, *FUNCTIONS, *ALIASES], key=len, reverse=True)
    offset = 0
    while offset < len(word):
        name = next((name for name in known if name and word.startswith(name, offset)), None)
        if name is None:
            close = difflib.get_close_matches(word.lower(), known, n=1)
            hint = f" (did you mean {close[0]}?)" if close else ""
            if word == "t":
                hint = " (time exists only in time-dependent studies)"
            raise FormulaError(f"unknown name '{word[:40]}'{hint}", text, start)
        meant = ALIASES.get(name, name)
        yield Token("function" if meant in FUNCTIONS else "name", meant, start + offset)
        offset += len(name)
