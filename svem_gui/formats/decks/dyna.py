"""LS-DYNA keyword files."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from svem_gui.formats.decks.lines import Fields, Lines
from svem_gui.formats.decks.model import Model, Numbering, extend, join, members_by
from svem_gui.formats.decks.source import Include, lines_starting, load

_NODES = ("NODE", "NODE_MERGE", "NODE_RIGID_SURFACE")
# Each of these options of *ELEMENT_SHELL adds a line to every element.
_SHELL_LINES = ({"THICKNESS", "BETA", "MCID"}, {"OFFSET"}, {"DOF"})
_WITHOUT_SURFACE = ("BEAM", "DISCRETE", "MASS", "INERTIA", "SEATBELT", "SPH", "PLOTEL", "BEARING")
_NOT_APPLIED = ("NODE_TRANSFORM", "PART_MOVE", "PART_DUPLICATE", "PERTURBATION_NODE")


def read(path: Path) -> Model:
    source = load(path, _includes)
    keywords = list(_keywords(Lines(source)))
    found = [keyword for keyword in keywords if keyword.name in _NODES]
    layout = (8, 16, 16, 16)
    points = [
        np.column_stack([k.field(k.rows, layout, i).floats() for i in (1, 2, 3)]) for k in found
    ]
    model = Model(np.concatenate([np.empty((0, 3)), *points]), remarks=source.remarks)
    nodes = Numbering(join([k.field(k.rows, layout, 0).integers() for k in found]))
    elements = _Elements(model, nodes)
    for keyword in keywords:
        if keyword.name.startswith("ELEMENT_"):
            elements.add(keyword)
        elif keyword.name.startswith(_NOT_APPLIED):
            model.remarks.append(
                f"*{keyword.name} is not supported, so nothing is moved or copied."
            )
        elif keyword.name.startswith("INCLUDE_") and not keyword.name.startswith("INCLUDE_PATH"):
            model.remarks.append(f"*{keyword.name} is not supported, so its file is left out.")
    _add_parts(model, keywords, join(elements.parts))
    for cells, values in elements.thicknesses:
        model.assign("thickness", cells, values)
    for keyword in keywords:
        if keyword.name.startswith("SET_"):
            _add_set(model, keyword, nodes, elements)
    return model


def _includes(text: bytes) -> Iterator[Include]:
    heads, folders = list(lines_starting(text, b"*")), []
    for (start, stop), (end, _) in zip(heads, [*heads[1:], (len(text), 0)], strict=False):
        name = text[start:stop].strip().upper()
        if name == b"*END":
            return
        if name in (b"*INCLUDE", b"*INCLUDE_PATH", b"*INCLUDE_PATH_RELATIVE"):
            body = re.sub(r" \+\s*\n", "", text[stop:end].decode(errors="replace"))
            names = [n.strip() for n in body.split("\n") if n.strip() and not n.startswith("$")]
            if name != b"*INCLUDE":
                folders += names
                continue
            for index, file in enumerate(names):
                yield Include(end if index else start, end, file, tuple(folders))


@dataclass(frozen=True)
class _Keyword:
    lines: Lines
    name: str
    cards: np.ndarray  # with the blank lines, which stand for defaults
    rows: np.ndarray  # without them
    least_width: int

    def field(self, rows: np.ndarray, widths: tuple[int, ...], index: int) -> Fields:
        widths = tuple(max(width, self.least_width) for width in widths)
        is_free = self.lines.n_commas[rows] > 0
        return self.lines.either(rows, is_free, index, sum(widths[:index]), widths[index])

    def table(self, rows: np.ndarray, width: int, count: int) -> np.ndarray:
        return np.column_stack(
            [self.field(rows, (width,) * count, i).integers() for i in range(count)]
        )

    def loose(self, rows: np.ndarray, width: int, count: int) -> np.ndarray:
        """Numbers that the shape does not depend on: NaN for a parameter or a label."""
        fields = (self.field(rows, (width,) * count, index) for index in range(count))
        return np.column_stack([field.floats(strict=False) for field in fields])

    def titled(self) -> tuple[str, np.ndarray]:
        if self.name.endswith("_TITLE") and len(self.cards):
            return self.lines.text(self.cards[0]).strip(), self.cards[1:]
        return "", self.cards


def _keywords(lines: Lines) -> Iterator[_Keyword]:
    initials, filled, usual = lines.bytes[lines.starts], lines.with_content(), 0
    heads = np.flatnonzero(initials == ord("*")).tolist()
    for row, stop in zip(heads, [*heads[1:], len(lines)], strict=False):
        heading = lines.text(row).upper()
        name, mark = re.findall(r"\*(\w*)\s*([-+%]?)", heading)[0]
        if name.startswith("KEYWORD"):
            usual = (
                20
                if re.search("LONG *= *Y", heading)
                else 10
                if re.search("I10 *= *Y", heading)
                else usual
            )
        # What follows *END in a file is ignored, but an included file's *END ends only that one.
        if name == "END" and not lines.source.place(row)[0]:
            return
        cards = row + 1 + np.flatnonzero(initials[row + 1 : stop] != ord("$"))
        width = {"+": 20, "%": 10, "-": 0}.get(mark, usual)
        yield _Keyword(lines, name, cards, cards[filled[cards]], width)


class _Elements:
    def __init__(self, model: Model, nodes: Numbering) -> None:
        self._model, self._nodes = model, nodes
        self.ids: list[np.ndarray] = []
        self.parts: list[np.ndarray] = []
        self.thicknesses: list[tuple[np.ndarray, np.ndarray]] = []

    def add(self, keyword: _Keyword) -> None:
        _, family, *words = keyword.name.split("_")
        options, rows = set(words), keyword.rows
        if len(rows) == 0:
            return
        if family == "SHELL" and options <= set().union(*_SHELL_LINES):
            self._shells(keyword, options)
        elif family in ("SOLID", "TSHELL") and options <= {"ORTHO"}:
            self._solids(keyword, 2 * len(options))
        else:
            counts = self._model.skipped if family in _WITHOUT_SURFACE else self._model.unknown
            counts[f"lines of *{keyword.name}" if words else f"*{keyword.name}"] += len(rows)

    def _keep(self, shape: str, heads: np.ndarray, nodes: np.ndarray) -> None:
        if len(heads):
            self._model.blocks.append(self._nodes.cells(shape, heads[:, 0], nodes))
            self.ids.append(heads[:, 0])
            self.parts.append(heads[:, 1])

    def _shells(self, keyword: _Keyword, options: set[str]) -> None:
        step = 1 + sum(bool(options & adding) for adding in _SHELL_LINES)
        has_thickness = bool(options & _SHELL_LINES[0])
        if has_thickness and keyword.table(keyword.rows[:1], 8, 10)[0, 6:].any():
            step += 1  # the thicknesses at the mid-side nodes
        cards = keyword.cards[: np.searchsorted(keyword.cards, keyword.rows[-1]) + step]
        at = np.flatnonzero(np.isin(cards, keyword.rows))
        at = at[at % step == 0]
        table = keyword.table(cards[at], 8, 10)
        table[:, 5] = np.where(table[:, 5], table[:, 5], table[:, 4])
        if has_thickness:
            given = keyword.loose(cards.take(at + 1, mode="clip"), 16, 4)
            given[:, 3] = np.where(
                table[:, 4] == table[:, 5], given[:, :3].mean(axis=1), given[:, 3]
            )
            own = np.flatnonzero((given > 0).all(axis=1) & (at + 1 < len(cards)))
            self.thicknesses.append((self._model.n_cells + own, given[own].mean(axis=1)))
        if "OFFSET" in options:
            self._model.remarks.append(
                "shell offsets are not applied: faces run through the nodes."
            )
        # A triangle is a quad with its third node twice, so its last mid-side node moves on by one.
        shifted = (table[:, 4] == table[:, 5]) & (table[:, 9] == 0)
        table[shifted, 9] = table[shifted, 8]
        self._keep("quad", table[:, :2], table[:, 2 : 10 if table[:, 6:].any() else 6])

    def _solids(self, keyword: _Keyword, more_lines: int) -> None:
        on_one_line = keyword.table(keyword.rows[:1], 8, 3)[0, 2] != 0
        step = (1 if on_one_line else 2) + more_lines
        if len(keyword.rows) % step:
            raise keyword.lines.error(keyword.rows[-1], "a solid element is cut short")
        heads = keyword.table(keyword.rows[::step], 8, 10)
        nodes = heads[:, 2:] if on_one_line else keyword.table(keyword.rows[1::step], 8, 10)
        is_tetra = ((nodes[:, 4:8] == nodes[:, 3:4]) | (nodes[:, 4:8] == 0)).all(axis=1)
        is_curved = nodes[:, 8:].any(axis=1)
        self._keep("tetra", heads[is_tetra], nodes[is_tetra, :4])
        if is_curved.any():
            self._keep(
                "tetra", heads[is_curved], nodes[is_curved][:, [0, 1, 2, 3, 4, 5, 9, 6, 7, 8]]
            )
        self._keep("hexahedron", heads[~is_tetra & ~is_curved], nodes[~is_tetra & ~is_curved, :8])


def _add_parts(model: Model, keywords: list[_Keyword], of_cell: np.ndarray) -> None:
    parts, thicknesses, materials = {}, {}, {}
    for keyword in keywords:
        title, cards = keyword.titled()
        if re.fullmatch(r"PART(_(INERTIA|CONTACT|PRINT|REPOSITION|AVERAGED))*", keyword.name):
            cards = cards if keyword.name == "PART" else cards[:2]
            for heading, row in zip(cards[::2], keyword.loose(cards[1::2], 10, 3), strict=False):
                parts[row[0]] = keyword.lines.text(heading).strip(), row[1], row[2]
        elif re.fullmatch(r"SECTION_SHELL(_TITLE)?", keyword.name):
            step = len(keyword.cards) - len(cards) + 2
            firsts = keyword.loose(cards[::step], 10, 7)
            for first, second in zip(firsts, keyword.loose(cards[1::step], 10, 1), strict=False):
                thicknesses[first[0]] = second[0] if second[0] > 0 else np.nan
                if first[6]:  # lines of ply angles follow, in any number
                    break
        elif keyword.name.startswith("MAT_") and title and len(cards):
            materials[keyword.loose(cards[:1], 10, 1)[0, 0]] = title
    for number, cells in members_by(of_cell).items():
        title, section, material = parts.get(number, ("", 0, 0))
        extend(model.groups, title or f"group {number}", cells)
        model.assign("thickness", cells, thicknesses.get(section, np.nan))
        if material > 0:
            extend(model.sets, materials.get(material, f"material {material:.0f}"), cells)


def _add_set(model: Model, keyword: _Keyword, nodes: Numbering, elements: _Elements) -> None:
    match = re.fullmatch(
        r"SET_(NODE|SHELL|SOLID|PART|SEGMENT)(_LIST)?(_GENERATE)?(_TITLE)?", keyword.name
    )
    title, cards = keyword.titled()
    if match is None or len(cards) == 0:
        model.remarks.append(f"*{keyword.name} is not supported, so that set is left out.")
        return
    kind, name = (
        match[1],
        title or f"{match[1].lower()} set {keyword.loose(cards[:1], 10, 1)[0, 0]:.0f}",
    )
    if kind == "SEGMENT":
        extend(model.sides, name, nodes.find(keyword.table(cards[1:], 10, 4)))
        return
    numbers, candidates = keyword.table(cards[1:], 10, 8).ravel(), np.arange(model.n_cells)
    if kind in ("SHELL", "SOLID"):
        is_shell = np.repeat([b.dimension == 2 for b in model.blocks], np.diff(model.first_cells))
        candidates = np.flatnonzero(is_shell == (kind == "SHELL"))
    labels = join(elements.parts if kind == "PART" else elements.ids)[candidates]
    if match[3]:
        known = nodes if kind == "NODE" else Numbering(labels)
        numbers = join([known.between(a, b) for a, b in numbers.reshape(-1, 2).tolist() if b])
    if kind == "NODE":
        extend(model.point_sets, name, nodes.present(numbers))
    else:
        extend(model.sets, name, candidates[np.isin(labels, numbers)])
