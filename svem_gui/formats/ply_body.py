"""The records of a PLY file, as text or binary."""

from dataclasses import dataclass, field

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from svem_gui.errors import FileError
from svem_gui.formats.text import Words, require_announced
from svem_gui.mesh.faces import ranges
from svem_gui.mesh.topology import follow
from svem_gui.progress import report

_WINDOW = 1 << 20


@dataclass(frozen=True)
class Property:
    name: str
    dtype: np.dtype
    count_dtype: np.dtype | None = None  # set for a list


@dataclass
class Element:
    name: str
    count: int
    properties: list[Property] = field(default_factory=list)

    @property
    def plural(self) -> str:
        return "vertices" if self.name == "vertex" else f"{self.name}s"


@dataclass(frozen=True)
class Column:
    """A property's values; for a list also each record's length, and in text each value's word."""

    values: np.ndarray
    sizes: np.ndarray | None = None
    words: np.ndarray | None = None


def read_text(words: Words, elements: list[Element]) -> dict[str, dict[str, Column]]:
    """One record on each line."""
    tables, row = {}, 0
    for element in elements:
        require_announced(element.count, len(words.first) - row, element.plural)
        rows = row + np.arange(element.count)
        row += element.count
        tables[element.name] = _text_columns(words, element, rows)
    if row < len(words.first):
        raise words.error(words.first[row], "the file goes on past what its header announces")
    return tables


def _text_columns(words: Words, element: Element, rows: np.ndarray) -> dict[str, Column]:
    at, end = words.first[rows], words.first[rows] + words.counts[rows]

    def take(sizes: np.ndarray, name: str) -> np.ndarray:
        nonlocal at
        short = (at + sizes > end) | (sizes < 0)
        if short.any():
            raise words.error(end[short][0] - 1, f"this {element.name} lacks values of {name!r}")
        start, at = at, at + sizes
        return ranges(start, sizes)

    columns, ones = {}, np.ones(len(rows), np.int64)
    for entry in element.properties:
        sizes = None if entry.count_dtype is None else words.integers(take(ones, entry.name))
        taken = take(ones if sizes is None else sizes, entry.name)
        is_index = sizes is not None and entry.dtype.kind in "iu"
        values = words.integers(taken) if is_index else words.floats(taken)
        if entry.dtype.kind in "iu" and np.all(
            (np.abs(values) < 2**53) & (values == np.round(values))
        ):
            values = values.astype(np.int64)
        columns[entry.name] = Column(values, sizes, taken)
    return columns


def read_binary(data: memoryview, elements: list[Element]) -> dict[str, dict[str, Column]]:
    raw = np.frombuffer(data, np.uint8)
    tables, position = {}, 0
    for element in elements:
        at = _record_starts(raw, position, element)
        columns = {}
        for entry in element.properties:
            sizes, places = None, at
            if entry.count_dtype is not None:
                sizes = _values(raw, at, entry.count_dtype).astype(np.int64)
                at = at + entry.count_dtype.itemsize
                steps = ranges(np.zeros_like(sizes), sizes)
                places = np.repeat(at, sizes) + steps * entry.dtype.itemsize
            columns[entry.name] = Column(_values(raw, places, entry.dtype), sizes)
            at = at + entry.dtype.itemsize * (1 if sizes is None else sizes)
        tables[element.name] = columns
        position = int(at[-1]) if len(at) else position
    if len(raw) - position > 2 and raw[position:].any():
        raise FileError(f"the file goes on {len(raw) - position:,} bytes past what it announces")
    return tables


def _values(raw: np.ndarray, places: np.ndarray, dtype: np.dtype) -> np.ndarray:
    if len(raw) < dtype.itemsize:
        return np.zeros(len(places), dtype)
    windows = sliding_window_view(raw, dtype.itemsize)
    values = windows[np.minimum(places, len(windows) - 1)].view(dtype)[:, 0]
    return values.astype(dtype.newbyteorder("="))


def _record_ends(raw: np.ndarray, at: np.ndarray, element: Element) -> np.ndarray:
    """Where a record would end that starts at each of these bytes; past the file if it cannot."""
    for entry in element.properties:
        if entry.count_dtype is None:
            at = at + entry.dtype.itemsize
        else:
            sizes = _values(raw, at, entry.count_dtype).astype(np.int64)
            sizes[(sizes < 0) | (sizes > len(raw))] = len(raw)
            at = at + entry.count_dtype.itemsize + sizes * entry.dtype.itemsize
    return at


def _record_starts(raw: np.ndarray, position: int, element: Element) -> np.ndarray:
    least = sum(
        (p.dtype if p.count_dtype is None else p.count_dtype).itemsize for p in element.properties
    )
    if least == 0:
        return np.empty(0, np.int64)
    require_announced(element.count, (len(raw) - position) // least, element.plural)
    stride = int(_record_ends(raw, np.array([position]), element)[0]) - position
    if position + element.count * stride <= len(raw):
        starts = position + stride * np.arange(element.count)
        if (_record_ends(raw, starts, element) == starts + stride).all():
            return starts
    # Records differ in length. Find where one would end from every byte, and follow the links.
    found, total = [], 0
    while total < element.count and position < len(raw):
        report("Reading", position / len(raw))
        window = np.arange(position, min(position + _WINDOW, len(raw)))
        ends = _record_ends(raw, window, element)
        chain = follow(np.where(ends <= window[-1], ends - position, 0), 0)
        found.append(window[chain[ends[chain] <= len(raw)]])
        total += len(found[-1])
        position = int(ends[chain[-1]])
    require_announced(element.count, total, element.plural)
    return np.concatenate(found)[: element.count]
