"""Cards that repeat the one before (`=`, `==`, `*1`), or that part their fields by blanks."""

import re
from collections.abc import Collection

import numpy as np

from svem_gui.formats.decks.lines import Lines, to_float
from svem_gui.formats.decks.nastran.cards import Cards
from svem_gui.formats.decks.source import Source

_MOST_REPEATS = 1_000_000


def spelt_out(cards: Cards, wanted: Collection[str]) -> Cards:
    """The same cards with no shorthand in those that are `wanted`."""
    lines = cards.lines
    name_of: dict[int, str] = {}
    odd = [n for n in cards.names if n.startswith("=") or (" " in n and n.split()[0] in wanted)]
    marked = np.bincount(lines.rows_at(_equal_signs(lines)), minlength=len(lines))[cards.rows]
    with_sign = np.searchsorted(cards.first_line, np.flatnonzero(marked), side="right") - 1
    chosen = np.union1d(cards.named(*odd), with_sign[np.isin(with_sign, cards.named(*wanted))])
    if len(chosen) == 0:
        return cards
    for name in cards.names:
        near = cards.named(name)[np.isin(cards.named(name), np.append(chosen, chosen - 1))]
        name_of |= dict.fromkeys(near.tolist(), name)
    written: list[str] = []
    marks, latest, pattern, done = list(lines.source.marks), [""], [""], -2
    for card in chosen.tolist():
        if done != card - 1 and card > 0:
            latest, pattern = [name_of[card - 1], *cards.texts(card - 1)], ["=", "=="]
        done, fields = card, _fields(cards, card, name_of[card])
        repeats = re.fullmatch(r"=\(?(\d{1,9})\)?", fields[0])
        pattern = pattern if repeats else fields
        if pattern[0] == "=" and latest[0] not in wanted:
            continue
        count = int(repeats[1]) if repeats else 1
        if len(written) + count > _MOST_REPEATS:
            raise lines.error(cards.row(card), f"more than {_MOST_REPEATS:,} cards are repeats")
        marks.append((len(lines) + len(written), *lines.source.place(cards.row(card))))
        for _ in range(count):
            try:
                latest = _following(latest, pattern)
            except ValueError:
                raise lines.error(cards.row(card), "an increment is not a number") from None
            written.append(",".join([*latest, ""]) + "\n")
    dropped = np.repeat(np.isin(np.arange(len(cards)), chosen), np.diff(cards.first_line))
    text = lines.source.text + "".join(written).encode()
    kept = cards.rows[cards.first_line[0] :][~dropped]
    return Cards(
        Lines(Source(text, marks), b"$"), np.append(kept, len(lines) + np.arange(len(written)))
    )


def _equal_signs(lines: Lines) -> np.ndarray:
    signs = lines.offsets_of(b"=")
    rows = lines.rows_at(signs)
    return signs[signs < np.minimum(lines.ends[rows], lines.starts[rows] + 72)]


def _fields(cards: Cards, card: int, name: str) -> list[str]:
    if " " not in name:
        return [name, *cards.texts(card)]
    own = cards.rows[cards.first_line[card] : cards.first_line[card + 1]]
    text = " ".join(map(cards.lines.text, own)).upper()
    return [
        word for word in re.split(r"\s*,\s*|\s+", text.strip()) if not re.fullmatch(r"\+\w*", word)
    ]


def _following(before: list[str], pattern: list[str]) -> list[str]:
    fields: list[str] = []
    for index, word in enumerate(pattern):
        old = before[index] if index < len(before) else ""
        if word == "==":
            return fields + before[index:]
        if word.startswith("*"):
            step = word[1:].strip("()")
            total = to_float(old or "0") + to_float(step)
            word = repr(total) if "." in old + step else f"{total:.0f}"
        fields.append(old if word == "=" else word)
    return fields
