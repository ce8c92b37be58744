"""Runs of numbers, in text or in binary, for the formats that announce how many follow."""

from typing import Protocol

import numpy as np

from svem_gui.errors import FileError
from svem_gui.formats.text import Words
from svem_gui.mesh.topology import follow


class Numbers(Protocol):
    def table(self, rows: int, *columns: str) -> list[np.ndarray]:
        """The next rows, by column. A column is "int", "size" or "real", after any count."""

    def error(self, cause: str) -> FileError: ...


def one(numbers: Numbers, *columns: str) -> list[int]:
    return [int(column[0, 0]) for column in numbers.table(1, *columns)]


def _layout(columns: tuple[str, ...]) -> list[tuple[int, str]]:
    return [(int(count or 1), kind) for count, _, kind in (c.rpartition(" ") for c in columns)]


def _require_room(numbers: Numbers, rows: int, layout: list[tuple[int, str]], room: int) -> None:
    counts = [count for count, _ in layout]
    if rows < 0 or min(counts) < 0 or max(rows, 1) * sum(counts) > max(room, 100 * (rows == 0)):
        raise numbers.error(
            f"the file is cut short of the {max(rows, *counts):,} entries announced"
        )


class TextNumbers:
    def __init__(self, words: Words, at: int = 0) -> None:
        self.words, self.at = words, at

    def table(self, rows: int, *columns: str) -> list[np.ndarray]:
        layout = _layout(columns)
        _require_room(self, rows, layout, len(self.words) - self.at)
        width, found, first = sum(count for count, _ in layout), [], self.at
        for count, kind in layout:
            at = first + width * np.arange(rows)[:, None] + np.arange(count)
            read = self.words.floats if kind == "real" else self.words.integers
            found.append(read(at.ravel()).reshape(at.shape))
            first += count
        self.at += rows * width
        return found

    def error(self, cause: str) -> FileError:
        return self.words.error(max(self.at - 1, 0), cause)


class BinaryNumbers:
    def __init__(self, data: bytes, at: int, types: dict[str, str]) -> None:
        self.data, self.at, self.types = data, at, types

    def table(self, rows: int, *columns: str) -> list[np.ndarray]:
        layout = _layout(columns)
        _require_room(self, rows, layout, len(self.data) - self.at)
        record = np.dtype([(str(i), self.types[k], (n,)) for i, (n, k) in enumerate(layout)])
        _require_room(self, rows, [(record.itemsize * (rows > 0), "")], len(self.data) - self.at)
        if record.itemsize == 0:
            return [np.zeros((rows, 0), np.int64) for _ in layout]
        records = np.frombuffer(self.data, record, rows, self.at)
        self.at += rows * record.itemsize
        with np.errstate(invalid="ignore"):
            return [
                records[str(i)].astype(float if kind == "real" else np.int64)
                for i, (_, kind) in enumerate(layout)
            ]

    def error(self, cause: str) -> FileError:
        return FileError(f"byte {self.at:,}: {cause}")


def record_starts(lengths: np.ndarray) -> np.ndarray:
    """Where records begin, if one that began at i would have `lengths[i]` numbers.

    The last entry is where the walk stopped: `len(lengths)` if the records fill the run exactly.
    """
    count = len(lengths)
    following = np.arange(count) + np.clip(lengths, 0, count + 1)
    following = np.where(following > count, np.arange(count), following)
    return follow(np.append(following, count), 0)
