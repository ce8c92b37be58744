"""From the whole of an Abaqus deck to a model."""

import re
from dataclasses import replace

import numpy as np

from svem_gui.errors import FileError
from svem_gui.formats.decks.abaqus.elements import WITHOUT_SURFACE
from svem_gui.formats.decks.abaqus.scope import INSTANCE_BITS, Block, Scope
from svem_gui.formats.decks.model import (
    Cells,
    Model,
    Numbering,
    corner_table,
    extend,
    join,
    members_by,
    through,
)

# The sides S1, S2 and so on of each shape.
_SIDES = {
    "triangle": "01 12 20",
    "quad": "01 12 23 30",
    "tetra": "012 031 132 230",
    "pyramid": "0123 041 142 243 340",
    "wedge": "012 354 0341 1452 2530",
    "hexahedron": "0123 4765 0451 1562 2673 3740",
}
Materials = dict[str, tuple[str, dict[str, float]]]


def flattened(whole: Scope, instances: list[str], materials: Materials) -> Model:
    # Of two nodes or elements with one number, the later replaces the earlier.
    kept = np.sort(whole.nodes.numbering.places)
    model, nodes = Model(whole.points[kept]), Numbering(whole.nodes.ids[kept])
    blocks = _current_blocks(whole, model)
    model.blocks = [_cells(block, nodes, instances) for block in blocks]
    ids = join([block.ids for block in blocks])
    cells = Numbering(ids)

    def title(name: str) -> str:
        return name.removeprefix(f"{instances[0]}.") if len(instances) == 1 else name

    def in_set(name: str) -> np.ndarray:
        return cells.present(whole.elements.members(name))

    for key, named in whole.elements.sets.items():
        if not named.internal:
            # The assembly's sets may span instances, which stay parts of their own.
            is_own = len(instances) < 2 or named.title.startswith(tuple(f"{i}." for i in instances))
            extend(model.groups if is_own else model.sets, title(named.title), in_set(key))
    for number, members in members_by(ids >> INSTANCE_BITS).items():
        if number > 0:
            model.groups.setdefault(instances[number - 1], members)
    for key, named in whole.nodes.sets.items():
        if not named.internal:
            extend(model.point_sets, title(named.title), nodes.present(whole.nodes.members(key)))
    _apply_sections(model, whole, nodes, cells, materials)
    for name, given, side in whole.sides:
        items = whole.nodes if side == "NODE" else whole.elements
        numbers = items.members(given) if isinstance(given, str) else given
        if side == "NODE":
            extend(model.point_sets, title(name), nodes.present(numbers))
        else:
            _add_side(model, title(name), cells.present(numbers), side)
    if undefined := sorted(whole.nodes.undefined | whole.elements.undefined):
        model.remarks.append(f"sets are used that are not defined ({', '.join(undefined)[:200]}).")
    return model


def _current_blocks(whole: Scope, model: Model) -> list[Block]:
    """The elements that have faces; the others are counted."""
    blocks = []
    for block in whole.blocks:
        if block.shape:
            blocks.append(block)
        elif len(block.ids):
            is_known = re.fullmatch(WITHOUT_SURFACE, block.kind)
            (model.skipped if is_known else model.unknown)[block.kind[:20]] += len(block.ids)
        if block.shape and "AX" in block.kind:
            model.remarks.append("axisymmetric elements are read as their flat cross-section.")
    ids = join([block.ids for block in blocks])
    current = np.bincount(Numbering(ids).places, minlength=len(ids)) > 0
    if current.all():
        return [block for block in blocks if len(block.ids)]
    model.remarks.append("some elements are defined twice; the last definition counts.")
    masks = np.split(current, np.cumsum([len(block.ids) for block in blocks]))
    pairs = zip(blocks, masks, strict=False)
    return [replace(b, ids=b.ids[m], nodes=b.nodes[m]) for b, m in pairs if m.any()]


def _cells(block: Block, nodes: Numbering, instances: list[str]) -> Cells:
    try:
        return nodes.cells(block.shape, block.ids, block.nodes)
    except FileError as error:
        owner = int(block.ids[0]) >> INSTANCE_BITS
        if not 0 < owner <= len(instances):
            raise
        own = re.sub(r"\d+", lambda match: str(int(match[0]) % 2**INSTANCE_BITS), str(error))
        raise FileError(f"in {instances[owner - 1]}, {own}") from None


def _apply_sections(
    model: Model, whole: Scope, nodes: Numbering, cells: Numbering, materials: Materials
) -> None:
    at_nodes = np.full(len(model.points) + 1, np.nan)
    for ids, values in whole.thicknesses:
        at_nodes[nodes.find(ids)] = values
    means = np.concatenate([[], *(at_nodes[block.corners].mean(axis=1) for block in model.blocks)])
    is_flat = np.repeat([b.dimension == 2 for b in model.blocks], np.diff(model.first_cells))
    for section in whole.sections:
        members = cells.present(whole.elements.members(section.elements))
        flat = members[is_flat[members].astype(bool)]
        model.assign("thickness", flat, means[flat] if section.is_nodal else section.thickness)
        if section.material:
            name, constants = materials.get(section.material.upper(), (section.material, {}))
            extend(model.sets, name, members)
            for quantity, value in constants.items():
                model.assign(quantity, members, value)


def _add_side(model: Model, name: str, members: np.ndarray, side: str) -> None:
    """S1 or E1 is a solid's face or a flat element's edge; any other word means all of it."""
    if not re.fullmatch(r"[SE][1-6]", side):
        extend(model.sets, name, members)
        return
    first_cells = model.first_cells
    for index, rows in members_by(np.searchsorted(first_cells, members, side="right") - 1).items():
        block = model.blocks[index]
        table = corner_table(_SIDES[block.shape])[int(side[1]) - 1 :][:1]
        extend(model.sides, name, through(block.nodes[members[rows] - first_cells[index]], table))
