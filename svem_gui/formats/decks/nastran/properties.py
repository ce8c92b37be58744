"""Thicknesses, materials, and the names that preprocessors leave in comments."""

import re

import numpy as np

from svem_gui.formats.decks.model import Model, extend, members_by
from svem_gui.formats.decks.nastran.cards import Cards
from svem_gui.formats.decks.source import lines_starting

_SHEETS = ("PSHELL", "PSHEAR", "PPLANE", "PQUAD1", "PQUAD2", "PTRIA1", "PTRIA2", "PQDMEM", "PTRMEM")
_SOLIDS = ("PSOLID", "PLSOLID", "PLPLANE")
# card: (the first ply's material, the fields from one ply to the next)
_LAMINATES = {"PCOMP": (8, 4), "PCOMPG": (9, 8)}
_THERMAL = {"conductivity": 1, "specific_heat": 2, "density": 3}
PROPERTIES = (*_SHEETS, *_SOLIDS, *_LAMINATES, "MAT4")

_NUMBERED = (
    r'HMNAME +(?P<kind>PROP|MAT)\w* +(?P<number>\d{1,15}) *"(?P<name>[^"]+)"',
    r"Femap.* (?P<kind>Prop|Mat)e?r\w+ (?P<number>\d{1,15}) : (?P<name>.+)",
    r"ANSA_NAME_COMMENT;(?P<number>\d{1,15});(?P<kind>P|MAT)\w*;(?P<name>[^;]+)",
)
# Patran and Simcenter name the card that follows.
_LEADING = (
    r"Elements and Element (?P<kind>Prop)erties for region *: (?P<name>.+)",
    r"(?P<kind>Mat)erial Record *: (?P<name>.+)",
    r"\* +(?P<kind>Prop|Mat)e?r\w+: (?P<name>.+)",
)


def apply_properties(model: Model, cards: Cards, of_cell: np.ndarray) -> None:
    """Make a group of each property, with its thickness, and a set of each material."""
    names, sections = _names(cards), _sections(cards)
    thermal = cards.named("MAT4")
    constants = {name: cards.optional(thermal, index) for name, index in _THERMAL.items()}
    place = {number: i for i, number in enumerate(cards.optional(thermal, 0).tolist())}
    groups = members_by(of_cell)
    # Old decks give every element a property number of its own.
    nameless = len(groups) > 1000 and not set(groups) & set(sections)
    for number, cells in ({} if nameless else groups).items():
        plain = f"group {number}"
        extend(model.groups, names.get(("P", number), plain), cells)
        if ("P", number) in names:
            model.sets[plain] = cells
        material, thickness = sections.get(number, (np.nan, np.nan))
        model.assign("thickness", cells, thickness)
        if material > 0:
            extend(model.sets, names.get(("M", int(material)), f"material {material:.0f}"), cells)
        for name, values in constants.items() if material in place else ():
            model.assign(name, cells, values[place[material]])


def _sections(cards: Cards) -> dict[float, tuple[float, float]]:
    """The material and the thickness of each property."""
    sections: dict[float, tuple[float, float]] = {}
    for kinds, field in ((_SHEETS, 2), (_SOLIDS, None)):
        found = cards.named(*kinds)
        thickness = cards.optional(found, field) if field else np.full(len(found), np.nan)
        rows = zip(cards.optional(found, 0), cards.optional(found, 1), thickness, strict=True)
        sections |= {number: (material, value) for number, material, value in rows}
    for name, (first, step) in _LAMINATES.items():
        found = cards.named(name)
        for card, number in zip(found.tolist(), cards.optional(found, 0), strict=True):
            sections[number] = _laminate(cards, card, first, step)
    return sections


def _laminate(cards: Cards, card: int, first: int, step: int) -> tuple[float, float]:
    texts = cards.texts(card)
    plies = np.array([at for at in range(first, len(texts), step) if any(texts[at : at + 4])], int)
    materials, layers = (cards.optional(np.full(len(plies), card), plies + i) for i in (0, 1))
    if len(plies) == 0:
        return np.nan, np.nan
    # A ply with no thickness has that of the ply before.
    layers = layers[np.maximum.accumulate(np.where(np.isnan(layers), 0, np.arange(len(layers))))]
    is_uniform = ((materials == materials[0]) | np.isnan(materials)).all()
    mirrored = texts[7].upper().startswith("SYM")
    return materials[0] if is_uniform else np.nan, layers.sum() * (2 if mirrored else 1)


def _names(cards: Cards) -> dict[tuple[str, int], str]:
    """By "P" or "M", for property or material, and number."""
    names, text = {}, cards.lines.source.text
    heads = np.sort(cards.rows[cards.first_line[:-1]])
    for start, stop in lines_starting(text, b"$"):
        comment = text[start:stop].decode(errors="replace").strip()[1:200].strip()
        match = next(filter(None, (re.match(p, comment) for p in (*_NUMBERED, *_LEADING))), None)
        if match is None:
            continue
        kind, number = match["kind"][0], match.groupdict().get("number")
        if number is None:
            card = np.searchsorted(heads, cards.lines.rows_at(np.array([start])))
            if card[0] == len(heads) or cards.lines.text(heads[card[0]])[0].upper() != kind:
                continue
            number = cards.field(card, 0).digits()[0][0]
        names[kind, int(number)] = match["name"].strip()
    return names
