"""Element types, and the keywords that make elements."""

import re
from dataclasses import replace

import numpy as np

from svem_gui.formats.decks.abaqus.keywords import Keyword
from svem_gui.formats.decks.abaqus.scope import Block, Scope
from svem_gui.formats.decks.lines import in_blocks
from svem_gui.mesh.faces import offsets_of

_FLAT = {3: "triangle", 4: "quad", 6: "triangle", 8: "quad", 9: "quad"}
_SOLID = {4: "tetra", 5: "pyramid", 6: "wedge", 8: "hexahedron", 10: "tetra", 13: "pyramid"}
_SOLID |= {15: "wedge", 20: "hexahedron", 27: "hexahedron"}
_FLAT_FAMILIES = (
    "S|DS|STRI|M3D|SFM3D|R3D|CPS|CPE|CPEG|CAX|CGAX|DC2D|DCC2D|DCAX|DCCAX|AC2D|ACAX|EMC2D|WARP2D"
    "|COH2D|COHAX|US"
)
_SOLID_FAMILIES = "C3D|DC3D|DCC3D|AC3D|EC3D|EMC3D|Q3D|QEC3D|F3D|FC3D|SC|CSS|COH3D|GK3D"
# Beams, trusses, pipes, shells of revolution, springs, masses, connectors and fluid networks.
WITHOUT_SURFACE = (
    r"B[23]\d\w*|T[23]D\d\w*|PIPE\w+|ELBOW\w+|FRAME\w+|SPRING\w|DASHPOT\w|GAP\w+|DGAP|MASS|HEATCAP"
    r"|ROTARYI|CONN\dD2|JOINT\w+|DCOUP\dD|R2D2|RAX2|RB\dD2|[SM]AX\w+|DSAX\d|MGAX\d|SFM\w*AX\w+"
    r"|D|DCC?1D\w+|AC1D\d|DCCAX2D?|ITT\w+|ITS\w+|PC3D|PD3D|FP\w+|DRAG\w+|F2D2|FAX2|FLINK"
)


def _layout(kind: str) -> tuple[str, int]:
    """The shape and the number of nodes; no shape if it has no faces that we know."""
    for families, shapes in ((_SOLID_FAMILIES, _SOLID), (_FLAT_FAMILIES, _FLAT)):
        match = re.fullmatch(rf"(?:{families})(\d\d?)(?:[A-Z]+\d?)?", kind.replace("STRI65", "S6"))
        if match and int(match[1]) in shapes and not kind.startswith(("GK3D4", "GK3D6L", "F3D4")):
            return shapes[int(match[1])], int(match[1])
    return "", 0


def read_elements(scope: Scope, keyword: Keyword) -> None:
    keyword.needed("TYPE")
    kind, lines, rows = keyword.choice("TYPE"), keyword.lines, keyword.data
    shape, count = _layout(kind)
    counts = lines.field_counts(rows)
    if shape:
        open_ended = kind.startswith(("C3D27", "C3D15V"))
        count = min(count, 20)
        starts = _record_starts(keyword, counts, count + 1, open_ended)
        numbers = in_blocks(lambda some: lines.all_separated(some)[0].integers(), rows)
        table = numbers[starts[:, None] + np.arange(count + 1)]
    else:
        # Their nodes may be names, and do not matter.
        goes_on = (counts <= lines.n_commas[rows]) & (counts > 7)
        first_lines = rows[np.append(True, ~goes_on)[:-1]]
        table = lines.separated(first_lines, 0).digits()[0][:, None]
    block = Block(kind, shape, table[:, 0], table[:, 1:])
    scope.add_elements(block, keyword.options.get("ELSET", ""))


def _record_starts(
    keyword: Keyword, counts: np.ndarray, needed: int, open_ended: bool
) -> np.ndarray:
    """Each element begins a line, and takes as many lines as it needs for its nodes."""
    offsets = offsets_of(counts)
    regular = np.arange(0, offsets[-1], needed)
    if not open_ended and offsets[-1] % needed == 0 and np.isin(regular, offsets).all():
        starts, lines_taken = (
            regular,
            np.diff(np.searchsorted(offsets, regular), append=len(counts)),
        )
        if needed > 9 or (lines_taken == 1).all():
            return starts
    ends_in_comma = (counts <= keyword.lines.n_commas[keyword.data]).tolist()
    found, held, is_open = [], 0, False
    for line, count in enumerate(counts.tolist()):
        if count and not is_open:
            found.append(offsets[line])
            held = 0
        held += count
        is_open = 0 < held < needed or (open_ended and ends_in_comma[line])
        is_last = line == len(counts) - 1
        completed = not is_last and needed > 9 and held + counts[line + 1] == needed
        if 0 < held < needed and (is_last or not (ends_in_comma[line] or completed)):
            fault = f"an element of type {keyword.choice('TYPE')} needs {needed - 1} nodes"
            raise keyword.lines.error(keyword.data[line], f"{fault}, and this has {held - 1}")
    return np.array(found, np.int64)


def _chosen(scope: Scope, ids: np.ndarray) -> list[Block]:
    masks = ((block, np.isin(block.ids, ids)) for block in scope.blocks)
    return [replace(b, ids=b.ids[m], nodes=b.nodes[m]) for b, m in masks if m.any()]


def _shifted(block: Block, id_steps: np.ndarray, node_steps: np.ndarray) -> Block:
    nodes = np.where(block.nodes > 0, block.nodes + node_steps[:, None, None], 0)
    ids = (block.ids + id_steps[:, None]).ravel()
    return replace(block, ids=ids, nodes=nodes.reshape(len(ids), block.nodes.shape[1]))


def generate_elements(scope: Scope, keyword: Keyword) -> None:
    for row in keyword.table(10):
        master, *numbers = map(keyword.whole, row)
        blocks = _chosen(scope, np.array([master]))
        if not blocks:
            raise keyword.error(f"uses element {master}, which is not defined before it")
        counts = [max(count, 1) for count in numbers[::3]]
        scope.make_room(keyword, counts[0] * counts[1] * counts[2])
        places = np.indices(counts[::-1]).reshape(3, -1)[::-1, 1:].T
        node_steps, id_steps = (places @ [step or 1 for step in numbers[i::3]] for i in (1, 2))
        name = keyword.options.get("ELSET", "")
        if name:
            scope.elements.include(name, np.array([master]))
        scope.add_elements(_shifted(blocks[-1], id_steps, node_steps), name)


def copy_elements(scope: Scope, keyword: Keyword) -> None:
    name = keyword.needed("OLDSET")
    if name.upper() not in scope.elements.sets:
        raise keyword.error(f"uses the element set {name[:80]!r}, which is not defined before it")
    steps = [np.array([keyword.whole(keyword.number(o))]) for o in ("ELEMENTSHIFT", "SHIFTNODES")]
    for block in _chosen(scope, scope.elements.members(name)):
        scope.make_room(keyword, len(block.ids))
        if "REFLECT" in keyword.options and block.shape in ("triangle", "quad"):
            order = [0, 2, 1, 5, 4, 3] if block.shape == "triangle" else [0, 3, 2, 1, 7, 6, 5, 4, 8]
            block = replace(block, nodes=block.nodes[:, order[: block.nodes.shape[1]]])
        scope.add_elements(_shifted(block, *steps), keyword.options.get("NEWSET", ""))


ELEMENT_KEYWORDS = {"ELEMENT": read_elements, "ELGEN": generate_elements, "ELCOPY": copy_elements}
