"""Cards in small, large and free fields, with their continuations."""

import re
from collections.abc import Iterator

import numpy as np

from svem_gui.formats.decks.lines import Fields, Lines, in_blocks
from svem_gui.formats.decks.model import join, members_by
from svem_gui.formats.decks.source import Include, lines_starting
from svem_gui.mesh.faces import offsets_of

_INCLUDE = re.compile(rb"""(?i)\s*include\s*[,=]?\s*(?:'([^']*)'|"([^"]*)"|([^\s$]+))[^\n]*\n""")
_STAR, _PLUS, _BLANK = b"*+ "


def includes(text: bytes) -> Iterator[Include]:
    lowered = text.lower()
    found = list(lines_starting(lowered, b"include"))
    if not found:
        return
    bulk = next(lines_starting(lowered, b"begin"), (0, 0))[0]
    end = next(lines_starting(lowered, b"enddata"), (len(text), 0))[0]
    done = 0
    for start, _ in found:
        match = _INCLUDE.match(text, start)
        # In the case control, a plot's set may go on with INCLUDE and some numbers.
        if (
            match
            and done <= start < end
            and not (start < bulk and match[3] and b"." not in match[3])
        ):
            name = b"".join(line.strip() for line in b"".join(match.groups(b"")).split(b"\n"))
            done = match.end()
            yield Include(start, done, name.decode(errors="replace"), needed=start >= bulk)


class Cards:
    """A card is known by its number. Its data fields count from 0, across continuations."""

    def __init__(self, lines: Lines, rows: np.ndarray) -> None:
        self.lines = lines
        first = lines.separated(rows, 0)
        # A comma further on, in a line that is laid out in columns, is part of some text.
        is_free = lines.n_commas[rows] > 0
        late = np.flatnonzero(is_free & (first.ends - first.starts >= 10))
        is_free[late] = Fields(lines, first.starts[late] + 8, first.ends[late]).is_blank()
        heads = lines.either(rows, is_free, 0, 0, 8).letters(8)
        words, kind = np.unique(heads.view(np.uint64)[:, 0], return_inverse=True)
        titles = [word.tobytes().decode(errors="replace").strip().upper() for word in words]
        continues = np.array([title[:1] in "+*" for title in titles], bool)[kind]
        is_large = np.array(["*" in title for title in titles], bool)[kind]
        order = _in_order_of_cards(lines, rows, is_free, is_large, heads, continues)
        self.rows, self._is_free, self._is_large = rows[order], is_free[order], is_large[order]
        self._first_field = offsets_of(_capacities(lines, self.rows, self._is_free, self._is_large))
        self.first_line = np.append(np.flatnonzero(~continues[order]), len(order))
        self._named: dict[str, list[np.ndarray]] = {}
        for number, cards in members_by(kind[order][self.first_line[:-1]]).items():
            self._named.setdefault(titles[number].rstrip("* "), []).append(cards)

    def __len__(self) -> int:
        return len(self.first_line) - 1

    @property
    def names(self) -> list[str]:
        return list(self._named)

    def named(self, *names: str) -> np.ndarray:
        found = [cards for name in names for cards in self._named.get(name, [])]
        return found[0] if len(found) == 1 else np.sort(join(found))

    def row(self, card: int) -> int:
        return int(self.rows[self.first_line[card]])

    def lengths(self, cards: np.ndarray) -> np.ndarray:
        """How many fields each has room for."""
        return np.diff(self._first_field[self.first_line[[cards, cards + 1]]], axis=0)[0]

    def field(self, cards: np.ndarray, index: np.ndarray | int) -> Fields:
        line = self.first_line[cards]
        wanted = self._first_field[line] + index
        beyond = wanted >= self._first_field[self.first_line[cards + 1]]
        later = np.flatnonzero(~beyond & (wanted >= self._first_field[line + 1]))
        line[later] = np.searchsorted(self._first_field, wanted[later], side="right") - 1
        place, width = wanted - self._first_field[line], np.where(self._is_large[line], 16, 8)
        found = self.lines.either(
            self.rows[line], self._is_free[line], place + 1, 8 + place * width, width
        )
        return Fields(self.lines, found.starts, np.where(beyond, found.starts, found.ends))

    def integers(self, cards: np.ndarray, *indices: int) -> np.ndarray:
        return in_blocks(
            lambda some: np.column_stack([self.field(some, i).integers() for i in indices]), cards
        )

    def floats(self, cards: np.ndarray, *indices: int) -> np.ndarray:
        return in_blocks(
            lambda some: np.column_stack([self.field(some, i).floats() for i in indices]), cards
        )

    def optional(self, cards: np.ndarray, index: np.ndarray | int) -> np.ndarray:
        """Numbers that the shape does not depend on: NaN where there is none."""
        return self.field(cards, index).floats(np.nan, strict=False)

    def texts(self, card: int) -> list[str]:
        count = int(self.lengths(np.array([card]))[0])
        fields = self.field(np.full(count, card), np.arange(count))
        return [fields.text(index) for index in range(count)]


def _capacities(
    lines: Lines, rows: np.ndarray, is_free: np.ndarray, is_large: np.ndarray
) -> np.ndarray:
    """The data fields of each line. A free line may run on past the place of its label."""
    usual = np.where(is_large, 4, 8)
    long = np.flatnonzero(is_free & (lines.n_commas[rows] > usual))
    count = lines.n_commas[rows[long]]
    last = lines.separated(rows[long], count)
    letters = last.letters()
    initial = letters[np.arange(len(long)), (letters > _BLANK).argmax(axis=1)]
    is_label = (initial == _BLANK) | (initial == _STAR) | (initial >= ord("A"))
    is_label |= (initial == _PLUS) & ~(letters == ord(".")).any(axis=1)
    count = count - (is_label & (count % usual[long] == 1))
    usual[long] *= -(-count // usual[long])
    return usual


def _in_order_of_cards(
    lines: Lines,
    rows: np.ndarray,
    is_free: np.ndarray,
    is_large: np.ndarray,
    heads: np.ndarray,
    continues: np.ndarray,
) -> np.ndarray:
    """The lines, with each continuation after the line whose label it bears, wherever that is."""
    order = np.arange(len(rows))

    def labels(which: np.ndarray) -> np.ndarray:
        place = np.where(is_large[which], 5, 9)
        return lines.either(rows[which], is_free[which], place, 72, 8).letters(8)

    labelled = np.flatnonzero(continues & (heads[:, 1:] > _BLANK).any(axis=1))
    strays = labelled[(labels(labelled - 1)[:, 1:] != heads[labelled, 1:]).any(axis=1)]
    if len(strays) == 0:
        return order
    ends = labels(order)
    bearers: dict[bytes, list[int]] = {}
    is_waiting = ends[:, 1:].max(axis=1) > _BLANK
    is_waiting[np.setdiff1d(labelled, strays) - 1] = False
    for line in np.flatnonzero(is_waiting).tolist():
        bearers.setdefault(ends[line, 1:].tobytes().strip().upper(), []).append(line)
    parent = np.where(continues, np.maximum(order - 1, 0), order)
    for line in strays.tolist():
        found = bearers.get(heads[line, 1:].tobytes().strip().upper(), [])
        if len(found) == 1:
            parent[line] = found[0]
    depth = continues.astype(np.int64)
    for _ in range(len(rows).bit_length()):
        depth, parent = depth + depth[parent], parent[parent]
    kept = np.flatnonzero(~continues[parent])
    return kept[np.lexsort([depth[kept], parent[kept]])]
