"""The lines of a deck, and their fields by column or by comma, on whole arrays."""

import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from svem_gui.errors import FileError
from svem_gui.formats.decks.model import join
from svem_gui.formats.decks.source import Source
from svem_gui.mesh.faces import ranges
from svem_gui.progress import report

_WIDEST = 200
_BLOCK = 32_768
_PIECE = 2**20
_BLANK = ord(" ")


def in_blocks(work: Callable[[np.ndarray], np.ndarray], items: np.ndarray) -> np.ndarray:
    """`work(items)`, a block at a time, because large temporary arrays are slow to come by."""
    starts = range(0, max(len(items), 1), _BLOCK)
    return np.concatenate([work(items[start : start + _BLOCK]) for start in starts])


def to_float(text: str) -> float:
    """A number in any Fortran spelling, such as 1.5D3 or 1.5+3. It raises ValueError."""
    match = re.fullmatch(
        r"\s*([-+]?) *(\d+[.,]?\d*|\.\d+)(?: *[ED] *([-+]?) *(\d+)|([-+]) ?(\d+))?\s*", text.upper()
    )
    if match is None:
        raise ValueError(text)
    sign, digits, *exponent = match.groups("")
    return float(f"{sign}{digits.replace(',', '.')}e{''.join(exponent) or 0}")


class Lines:
    """A *row* is the number of a line, from 0. A line ends where its `comment` begins."""

    def __init__(self, source: Source, comment: bytes = b"") -> None:
        self.source = source
        self.bytes = np.frombuffer(source.text + b" " * _WIDEST, np.uint8)
        self._breaks = self.offsets_of(b"\n")
        self.starts, self.ends = np.append(0, self._breaks + 1)[:-1], self._breaks.copy()
        if comment:
            marks = self.offsets_of(comment)
            np.minimum.at(self.ends, self.rows_at(marks), marks)
        self._commas = np.append(self.offsets_of(b","), len(source.text))
        self._first_comma = np.searchsorted(self._commas, self.starts)
        self.n_commas = np.searchsorted(self._commas, self.ends) - self._first_comma

    def __len__(self) -> int:
        return len(self.starts)

    def offsets_of(self, letter: bytes) -> np.ndarray:
        """Where a letter occurs. It is looked for in pieces, which stay in the cache."""
        starts = range(0, len(self.bytes) if letter in self.source.text else 0, _PIECE)
        return join([s + np.flatnonzero(self.bytes[s : s + _PIECE] == ord(letter)) for s in starts])

    def rows_at(self, offsets: np.ndarray) -> np.ndarray:
        return np.searchsorted(self._breaks, offsets)

    def text(self, row: int) -> str:
        return self.source.text[self.starts[row] : self.ends[row]].decode(errors="replace")

    def error(self, row: int, cause: str) -> FileError:
        return self.source.error(int(row), cause)

    def columns(
        self, rows: np.ndarray, start: np.ndarray | int, width: np.ndarray | int
    ) -> "Fields":
        first = np.minimum(self.starts[rows] + start, self.ends[rows])
        return Fields(self, first, np.minimum(first + width, self.ends[rows]))

    def separated(self, rows: np.ndarray, index: np.ndarray | int) -> "Fields":
        """The field after `index` commas, which is empty if the line has fewer."""
        count, at = self.n_commas[rows], self._first_comma[rows] + index
        ends = np.where(index < count, self._commas.take(at, mode="clip"), self.ends[rows])
        starts = np.where(index == 0, self.starts[rows], self._commas.take(at - 1, mode="clip") + 1)
        return Fields(self, np.where(index > count, ends, starts), ends)

    def either(
        self,
        rows: np.ndarray,
        is_free: np.ndarray,
        index: np.ndarray | int,
        start: np.ndarray | int,
        width: np.ndarray | int,
    ) -> "Fields":
        """By commas on the lines that are free, and by columns on the others."""
        if is_free.all():
            return self.separated(rows, index)
        fixed = self.columns(rows, start, width)
        return self.separated(rows, index).where(is_free, fixed) if is_free.any() else fixed

    def all_separated(self, rows: np.ndarray) -> tuple["Fields", np.ndarray]:
        """All fields of these lines, and their number in each. A last comma adds none."""
        counts = self.field_counts(rows)
        return self.separated(np.repeat(rows, counts), ranges(0 * counts, counts)), counts

    def field_counts(self, rows: np.ndarray) -> np.ndarray:
        counts = self.n_commas[rows] + 1
        while len(some := np.flatnonzero(counts > 0)):
            empty = some[self.separated(rows[some], counts[some] - 1).is_blank()]
            if len(empty) == 0:
                break
            counts[empty] -= 1
        return counts

    def with_content(self) -> np.ndarray:
        """A mask of the lines that are not blank."""
        solid = (self.bytes[self.starts] > _BLANK) & (self.ends > self.starts)
        unsure = np.flatnonzero(~solid & (self.ends > self.starts))
        solid[unsure] = ~self.columns(unsure, 0, _WIDEST).is_blank()
        return solid


@dataclass(frozen=True)
class Fields:
    """Stretches of a deck's text."""

    lines: Lines
    starts: np.ndarray
    ends: np.ndarray

    def __len__(self) -> int:
        return len(self.starts)

    def __getitem__(self, which: np.ndarray | slice) -> "Fields":
        return Fields(self.lines, self.starts[which], self.ends[which])

    def where(self, mask: np.ndarray, other: "Fields") -> "Fields":
        starts = np.where(mask, self.starts, other.starts)
        return Fields(self.lines, starts, np.where(mask, self.ends, other.ends))

    def text(self, index: int) -> str:
        piece = self.lines.source.text[self.starts[index] : self.ends[index]]
        return piece.decode(errors="replace").strip()

    def letters(self, width: int = 0) -> np.ndarray:
        """A row of bytes for each field, padded with blanks."""
        lengths = np.minimum(self.ends - self.starts, _WIDEST)
        width = width or max(int(lengths.max(initial=0)), 1)
        letters = sliding_window_view(self.lines.bytes, width)[self.starts]
        if lengths.min(initial=width) < width:
            letters[np.arange(width) >= lengths[:, None]] = _BLANK
        return letters

    def _blocks(self) -> Iterator[tuple[slice, np.ndarray]]:
        for start in range(0, len(self), _BLOCK):
            report("Reading")
            place = slice(start, start + _BLOCK)
            yield place, self[place].letters()

    def is_blank(self) -> np.ndarray:
        blank = self.ends == self.starts
        first, last = self.lines.bytes[self.starts], self.lines.bytes[self.ends - 1]
        unsure = np.flatnonzero(~blank & (first <= _BLANK) & (last <= _BLANK))
        for place, letters in self[unsure]._blocks():
            blank[unsure[place]] = letters.max(axis=1) <= _BLANK
        return blank

    def digits(self, blank: int = 0) -> tuple[np.ndarray, np.ndarray]:
        """The fields as whole numbers, and a mask of those that are neither digits nor blank."""
        values, other = np.empty(len(self), np.int64), np.empty(len(self), bool)
        for place, letters in self._blocks():
            digits = np.ascontiguousarray(letters.T) - np.uint8(ord("0"))
            is_digit = digits < 10
            value = np.zeros(len(letters), np.int64)
            for column, counts in zip(digits, is_digit, strict=True):
                if counts.all():
                    value = 10 * value + column
                elif counts.any():
                    value = np.where(counts, 10 * value + column, value)
            runs = is_digit[0] + (is_digit[1:] > is_digit[:-1]).sum(axis=0, dtype=np.uint8)
            foreign = (~is_digit & (digits != np.uint8(256 + _BLANK - ord("0")))).any(axis=0)
            too_long = is_digit.sum(axis=0, dtype=np.uint8) > 15
            values[place], other[place] = (
                np.where(runs, value, blank),
                foreign | (runs > 1) | too_long,
            )
        return values, other

    def integers(self, blank: int = 0) -> np.ndarray:
        values, other = self.digits(blank)
        if other.any():
            rest = self[other]
            numbers = rest.floats(blank)
            whole = (numbers == np.round(numbers)) & (np.abs(numbers) < 1e15)
            if not whole.all():
                raise rest._not_a("a whole number", int(whole.argmin()))
            values[other] = numbers
        return values

    def floats(self, blank: float = 0.0, *, strict: bool = True) -> np.ndarray:
        """The fields as numbers. What is none is an error, or NaN if this is not `strict`."""
        values = np.full(len(self), float(blank))
        for place, letters in self._blocks():
            filled = np.flatnonzero(letters.max(axis=1) > _BLANK)
            letters = _with_plain_exponents(letters[filled])
            at = place.start + filled
            try:
                with np.errstate(over="ignore"):
                    values[at] = letters.view(f"S{letters.shape[1]}")[:, 0].astype(float)
            except ValueError:
                values[at] = [_float_or_nan(self.text(index)) for index in at]
            wrong = at[~np.isfinite(values[at])]
            if len(wrong) and strict:
                raise self._not_a("a number", wrong[0])
            values[wrong] = np.nan
        return values

    def _not_a(self, what: str, index: int) -> FileError:
        row = self.lines.rows_at(self.starts[index])
        return self.lines.error(int(row), f"{self.text(index)[:30]!r} is not {what}")


def _float_or_nan(text: str) -> float:
    try:
        return to_float(text)
    except ValueError:
        return np.nan


def _with_plain_exponents(letters: np.ndarray) -> np.ndarray:
    letters[(letters | 32) == ord("d")] = ord("e")
    letters[letters == ord("_")] = ord("?")
    before, after = letters[:, :-1], letters[:, 1:]
    in_number = (before >= ord(".")) & (before <= ord("9"))
    bare = in_number & ((after == ord("-")) | (after == ord("+")))
    if not bare.any():
        return letters
    rows = np.flatnonzero(bare.any(axis=1))
    letters = np.pad(letters, ((0, 0), (0, 1)), constant_values=_BLANK)
    sign, columns = bare[rows].argmax(axis=1) + 1, np.arange(letters.shape[1])
    letters[rows] = np.take_along_axis(letters[rows], columns - (columns > sign[:, None]), axis=1)
    letters[rows, sign] = ord("e")
    return letters
