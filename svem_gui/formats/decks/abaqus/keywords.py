"""Keyword lines, each with its options and data lines."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from svem_gui.errors import FileError, FormulaError
from svem_gui.expressions import parse
from svem_gui.formats.decks.lines import Lines, to_float
from svem_gui.formats.decks.source import Include, Source, lines_starting

# These take their data lines from another file if they name one.
_WITH_INPUT = ("NODE", "ELEMENT", "NODALTHICKNESS", "NSET", "ELSET")
_MOST_NUMBER = 1e50


def split(text: str) -> list[str]:
    """The fields of a line, where a comma between quotes is text."""
    fields = re.findall(r'((?:"[^"]*"|[^,])*),', f"{text},")
    return [field.strip().replace('"', "") for field in fields]


def _heading(text: str) -> tuple[str, dict[str, str]]:
    name, *options = split(text.strip()[1:])
    pairs = (option.partition("=") for option in options)
    return _squeezed(name), {_squeezed(key): value.strip() for key, _, value in pairs if key}


def _squeezed(word: str) -> str:
    return "".join(word.split()).upper()


def includes(text: bytes) -> Iterator[Include]:
    for start, stop in lines_starting(text, b"*"):
        line = text[start:stop].decode(errors="replace")
        if "INPUT" in line.upper() or _squeezed(line).startswith("*INCLUDE"):
            if _squeezed(line) == "*INCLUDE,":
                stop = text.find(b"\n", stop) + 1 or stop
            name, options = _heading(text[start:stop].decode(errors="replace"))
            if name == "INCLUDE":
                yield Include(start, stop, options.get("INPUT", ""))
            elif name in _WITH_INPUT and "INPUT" in options:
                yield Include(stop, stop, options["INPUT"])


@dataclass(frozen=True)
class Keyword:
    """Its name and those of its options are in capitals, without blanks."""

    lines: Lines
    row: int
    name: str
    options: dict[str, str]
    data: np.ndarray

    def error(self, cause: str) -> FileError:
        return self.lines.error(self.row, f"*{self.name[:30]} {cause}")

    def choice(self, option: str, default: str = "") -> str:
        return _squeezed(self.options.get(option, default))

    def needed(self, option: str) -> str:
        if not self.options.get(option):
            raise self.error(f"needs the option {option}")
        return self.options[option]

    def number(self, option: str, default: float | None = None) -> float:
        if default is not None and option not in self.options:
            return default
        return self._number(self.needed(option), self.row)

    def _number(self, text: str, row: int) -> float:
        try:
            if abs(value := to_float(text or "0")) < _MOST_NUMBER:
                return value
        except ValueError:
            pass
        raise self.lines.error(row, f"{text[:30]!r} is not a number")

    def whole(self, value: float) -> int:
        if value != round(value) or abs(value) > 2**36:
            raise self.error(f"needs a whole number of up to ten digits, not {value:g}")
        return round(value)

    def words(self) -> list[list[str]]:
        return [split(self.lines.text(row)) for row in self.data]

    def table(self, width: int, least_rows: int = 0, skip: int = 0) -> np.ndarray:
        """The data as numbers, after the first `skip` of each line. What is left out is zero."""
        table = np.zeros((max(len(self.data), least_rows), width))
        for values, row, words in zip(table, self.data, self.words(), strict=False):
            given = words[skip : skip + width]
            values[: len(given)] = [self._number(word, row) for word in given]
        return table


def keywords(source: Source) -> Iterator[Keyword]:
    found = list(_keywords(source))
    definitions = [keyword for keyword in found if keyword.name == "PARAMETER"]
    if definitions and b"<" in source.text:
        return _keywords(replace(source, text=_with_parameters(source.text, definitions)))
    return iter(found)


def _keywords(source: Source) -> Iterator[Keyword]:
    lines = Lines(source)
    starred = lines.rows_at(np.array([s for s, _ in lines_starting(source.text, b"*")], np.int64))
    is_data = lines.with_content()
    is_data[starred] = False
    heads = [row for row in starred.tolist() if not lines.text(row).lstrip().startswith("**")]
    for row, stop in zip(heads, [*heads[1:], len(lines)], strict=False):
        text, data = lines.text(row), row + np.flatnonzero(is_data[row:stop])
        # A last comma continues the line, unless it is a slip and data follow.
        while text.rstrip().endswith(",") and len(data) and _holds_options(lines.text(data[0])):
            text, data = text + lines.text(data[0]), data[1:]
        yield Keyword(lines, row, *_heading(text), data)


def _holds_options(line: str) -> bool:
    return "=" in line or _squeezed(split(line)[0]) in ("GENERATE", "INTERNAL", "COMPOSITE")


def _with_parameters(text: bytes, definitions: list[Keyword]) -> bytes:
    """Put each parameter's value in the place of <name>. Their formulas are parsed, never run."""
    numbers: dict[str, float] = {}
    texts: dict[bytes, bytes] = {}
    for keyword in definitions:
        for row in keyword.data:
            name, _, formula = (
                w.strip() for w in keyword.lines.text(row).split("#")[0].partition("=")
            )
            if re.fullmatch(r"""(['"])[^'"]*\1""", formula):
                texts[name.encode()] = formula[1:-1].encode()
                continue
            try:
                numbers[name] = float(parse(formula, numbers).evaluate(**numbers))
                texts[name.encode()] = repr(numbers[name]).removesuffix(".0").encode()
            except (FormulaError, KeyError):
                # It stays as <name>, and is an error only where the surface needs it.
                texts.pop(name.encode(), None)
    return re.sub(rb"<(\w+)>", lambda match: texts.get(match[1], match[0]), text)
