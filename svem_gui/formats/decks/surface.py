"""The surface of a model: the skin of its solids, and the shells that are not on it."""

from dataclasses import replace
from typing import Any

import numpy as np

from svem_gui.errors import FileError, listed
from svem_gui.formats.decks.model import Cells, Model, Numbering, extend, join, tally
from svem_gui.formats.decks.placing import with_loads
from svem_gui.formats.decks.solids import curved_edges, with_solids
from svem_gui.formats.groups import parts_from
from svem_gui.mesh import topology
from svem_gui.mesh.cell_shapes import SHAPES, collapsed, corner_table, through
from svem_gui.mesh.edit import identical_points
from svem_gui.mesh.faces import Faces
from svem_gui.mesh.polymesh import SMOOTH, PolyMesh
from svem_gui.mesh.regions import Children
from svem_gui.progress import notify, report


def surface_of(model: Model, file_name: str) -> PolyMesh:
    report("Finding the surface")
    shells, shell_cells = _faces(model, 2)
    skin, skin_cells, counted = _skin(model)
    if "thickness" in model.cell_data:  # that of a continuum shell, whose nodes give it too
        model.cell_data["thickness"][counted] = np.nan
    covered = _matches(shells, skin)
    bare = np.bincount(covered[covered >= 0], minlength=len(skin)) == 0
    rows = np.concatenate([skin[bare], shells])
    if len(rows) == 0:
        only = model.skipped + model.unknown
        raise FileError("the file has no faces" + (f", only {tally(only)}" if only else ""))
    cells = np.concatenate([skin_cells[bare], shell_cells])
    # A shell on the skin stands for that face, which still belongs to its solid's groups too.
    under = np.append(
        skin_cells[bare], np.where(covered < 0, shell_cells, np.append(skin_cells, 0)[covered])
    )
    mesh = PolyMesh(
        model.points,
        Faces.from_sizes(rows[rows >= 0], (rows >= 0).sum(axis=1)),
        point_data=model.point_data,
        face_data=_face_data(model, cells, under),
        point_sets={name: np.unique(ids) for name, ids in model.point_sets.items() if len(ids)},
        length_unit=model.length_unit,
        **_parts(model, cells, under),
    )
    mesh = _with_named_places(mesh, model, rows, cells, under)
    mesh = with_mid_nodes(mesh, _shown(model, np.append(cells, under)))
    mesh, solids = with_solids(
        mesh, model, counted, np.append(np.ones(bare.sum(), bool), covered >= 0)
    )
    mesh = with_loads(mesh, model, solids, lambda loaded: _matches(collapsed(loaded.copy()), rows))
    for remark in _remarks(model, mesh, len(skin) > 0, _repeats(shells)):
        notify(f"{file_name}: {remark}")
    return mesh


def _remarks(model: Model, mesh: PolyMesh, has_skin: bool, repeats: int) -> list[str]:
    unused = [card for card, bears_on_heat in model.unused.items() if bears_on_heat]
    loads = len(mesh.deck.loads) if mesh.deck else 0
    remarks = {
        "it is a volume mesh, so its outer surface is used, and for heat its cells too.": has_skin,
        "curved cells are read through their corners; high orders follow the mid-side nodes.": len(
            mesh.mid_nodes
        ),
        f"elements that have no surface are left out ({tally(model.skipped)}).": model.skipped,
        "elements of kinds that are not supported are left out, so the surface may be incomplete "
        f"({tally(model.unknown)}).": model.unknown,
        f"{repeats:,} shell(s) have the same nodes as another. All are kept, so they count "
        "twice; the mesh check can remove them.": repeats,
        f"these thermal properties are not used: {listed(unused, 12)}.": unused,
        f"it holds {loads:,} thermal load(s), which count only if you take them: with Use the "
        "Deck's Loads in the window, --deck-loads or read_loads.": loads,
    }
    return [*(text for text, applies in remarks.items() if applies), *dict.fromkeys(model.remarks)]


def _faces(model: Model, dimension: int) -> tuple[np.ndarray, np.ndarray]:
    """The faces of all cells of this dimension as rows of four, padded with -1, and their cells."""
    rows, cells = [], []
    for block, first in zip(model.blocks, model.first_cells, strict=False):
        if block.dimension == dimension:
            table = corner_table(SHAPES[block.shape].faces)
            rows.append(through(block.nodes, table))
            cells.append(np.repeat(first + np.arange(len(block)), len(table)))
    given = join(rows, 4)
    faces = collapsed(given.copy())
    real = faces[:, 2] >= 0
    if dimension == 3:
        return faces[real], join(cells)[real]
    if not real.all():
        faces[~real] = given[~real]
        model.remarks.append(
            f"{(~real).sum():,} shell(s) have no area; the mesh check can remove them."
        )
    return faces, join(cells)


def _kinds(rows: np.ndarray) -> np.ndarray:
    """A number for each row, which rows of the same nodes share."""
    ordered = np.sort(rows, axis=1) + 1
    return identical_points((ordered[:, ::2] << 32) | ordered[:, 1::2])[1]


def _matches(rows: np.ndarray, among: np.ndarray) -> np.ndarray:
    """For each row, one of `among` with the same nodes, or -1."""
    if len(rows) == 0 or len(among) == 0:
        return np.full(len(rows), -1)
    kinds = _kinds(np.concatenate([among, rows]))
    return Numbering(kinds[: len(among)]).find(kinds[len(among) :])


def _fingerprints(rows: np.ndarray) -> np.ndarray:
    """Rows of the same nodes get the same number, and others almost surely do not."""
    tags = np.random.default_rng(0).integers(2**60, size=rows.max(initial=0) + 2)
    return tags[rows].sum(axis=1)


def _repeats(rows: np.ndarray) -> int:
    return int((np.diff(np.sort(_fingerprints(rows))) == 0).sum())


def _skin(model: Model) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The outer faces of the solids, their cells, and a mask of the solids that count."""
    rows, cells = _faces(model, 3)
    if len(rows) == 0:
        return rows, cells, np.zeros(model.n_cells, bool)
    kinds, of_cell = _kinds(rows), np.zeros(model.n_cells, np.int64)
    np.add.at(of_cell, cells, _fingerprints(rows))
    _, firsts, copies = np.unique(of_cell[of_cell != 0], return_index=True, return_counts=True)
    counted = np.ones(len(rows), bool)
    if (copies > 1).all():
        # A whole second layer of elements is a usual way to show the results of a user's own.
        counted = np.isin(cells, np.flatnonzero(of_cell)[firsts])
    elif (copies > 1).any():
        model.remarks.append(
            f"{(copies > 1).sum():,} solid(s) are given more than once. A face of two solids is "
            "an inner one, so these are missing from the surface."
        )
    outer = counted & (np.bincount(kinds, counted)[kinds] == 1)
    return rows[outer], cells[outer], np.bincount(cells[counted], minlength=model.n_cells) > 0


def _face_data(model: Model, cells: np.ndarray, under: np.ndarray) -> dict[str, np.ndarray]:
    data = {
        name: np.where(np.isnan(values[cells]), values[under], values[cells])
        for name, values in model.cell_data.items()
    }
    return {name: values for name, values in data.items() if not np.isnan(values).all()}


def _parts(model: Model, cells: np.ndarray, under: np.ndarray) -> dict[str, Any]:
    names, group = model.group_of_cells()
    of_face = np.where(group[cells] > 0, group[cells], group[under])
    return parts_from(names, of_face)


def _with_named_places(
    mesh: PolyMesh, model: Model, rows: np.ndarray, cells: np.ndarray, under: np.ndarray
) -> PolyMesh:
    """Each set gives a region, a boundary and a point set, if it has anything to put in them."""
    covering = np.flatnonzero(under != cells)
    owners = Children(np.append(cells, under[covering]), model.n_cells)
    face_of = np.append(np.arange(len(cells)), covering)
    ends = np.full((model.n_cells, 2), -1)
    for block, first in zip(model.blocks, model.first_cells, strict=False):
        if block.dimension < 2:
            ends[first : first + len(block), : block.dimension + 1] = block.corners
    regions: dict[str, np.ndarray] = {}
    boundaries: dict[str, np.ndarray] = {}
    point_sets = dict(mesh.point_sets)
    for name, members in (*model.groups.items(), *model.sets.items()):
        extend(regions, name, face_of[owners.of(members)])
        small = ends[members][ends[members, 0] >= 0]
        extend(boundaries, name, small[small[:, 1] >= 0])
        extend(point_sets, name, small[small[:, 1] < 0, 0])
    sides = collapsed(join(list(model.sides.values()), 4))
    stops = np.cumsum([len(some) for some in model.sides.values()])
    pieces = (np.split(a, stops[:-1]) for a in (sides, _matches(sides, rows)))
    for name, some, found in zip(model.sides, *pieces, strict=False):
        extend(regions, name, found[found >= 0])
        extend(boundaries, name, some[(some[:, 2] < 0) & (some[:, 1] >= 0), :2])
    regions = {name: _each_once(faces) for name, faces in regions.items() if len(faces)}
    for part, count in zip(mesh.parts, np.bincount(mesh.part_ids), strict=True):
        if len(regions.get(part.name, ())) == count:
            del regions[part.name]
    boundaries = {n: e[topology.edges(mesh).find(e) >= 0] for n, e in boundaries.items() if len(e)}
    return mesh.replace(
        regions=regions,
        boundaries={name: pairs for name, pairs in boundaries.items() if len(pairs)},
        point_sets={name: ids for name, ids in point_sets.items() if len(ids)},
    )


def _each_once(faces: np.ndarray) -> np.ndarray:
    faces = np.sort(faces)
    return faces[np.diff(faces, prepend=-1) > 0]


def _shown(model: Model, cells: np.ndarray) -> list[Cells]:
    masks = np.split(np.bincount(cells, minlength=model.n_cells) > 0, model.first_cells[1:])
    return [replace(b, nodes=b.nodes[mask]) for b, mask in zip(model.blocks, masks, strict=False)]


def with_mid_nodes(mesh: PolyMesh, blocks: list[Cells]) -> PolyMesh:
    """The parts that they bend are smooth, so that high orders and refining follow them."""
    nodes = curved_edges(blocks, mesh.points)
    nodes = nodes[topology.edges(mesh).find(nodes.edges) >= 0] if len(nodes) else nodes
    if len(nodes) == 0:
        return mesh
    bent = set(mesh.part_ids[topology.corner_faces(mesh, topology.corners_on(mesh, nodes.edges))])
    parts = [replace(p, surface=SMOOTH) if i in bent else p for i, p in enumerate(mesh.parts)]
    return mesh.replace(mid_nodes=nodes, parts=parts)
