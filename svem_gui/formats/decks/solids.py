"""Keeping a model's solid elements behind its surface."""

from dataclasses import replace

import numpy as np

from svem_gui.formats.decks.model import Cells, Model, join, members_by
from svem_gui.formats.groups import parts_from
from svem_gui.mesh.cell_shapes import SHAPES, cell_faces, corner_table, padded, through
from svem_gui.mesh.geometry import norm
from svem_gui.mesh.polymesh import MidNodes, PolyMesh
from svem_gui.mesh.solid_cells import SolidCells
from svem_gui.mesh.topology import edge_keys

# Decks give coordinates to few digits, so a straight edge's middle node can be this far off it.
_STRAIGHT = 1e-5


def with_solids(
    mesh: PolyMesh, model: Model, counted: np.ndarray, on_skin: np.ndarray
) -> tuple[PolyMesh, np.ndarray]:
    """With the solids among the `counted` cells; and each cell's number among those, or -1.

    `on_skin` marks the faces that lie on them.
    """
    place = np.full(model.n_cells, -1)
    blocks, numbers = [], []
    for block, first in zip(model.blocks, model.first_cells, strict=False):
        if block.dimension == 3:
            own = np.flatnonzero(counted[first : first + len(block)])
            for members, corners in _true_shapes(block.corners[own]):
                blocks.append(corners)
                numbers.append(first + own[members])
    if not any(map(len, blocks)):
        return mesh, place
    order = np.argsort(join(numbers))
    corners, numbers_in_model = padded(blocks)[order], join(numbers)[order]
    is_corner = np.bincount(corners[corners >= 0], minlength=mesh.n_points) > 0
    node = np.append(np.where(is_corner, np.cumsum(is_corner) - 1, -1), -1)
    place[numbers_in_model] = np.arange(len(corners))
    names, group = model.group_of_cells()
    labels = parts_from(names, group[numbers_in_model])
    sets = {name: place[members] for name, members in (model.sets | model.groups).items()}
    curved = curved_edges([block for block in model.blocks if block.dimension == 3], model.points)
    curved = curved[is_corner[curved.edges].all(axis=1)]
    data = {n: a[numbers_in_model] for n, a in model.cell_data.items() if a.ndim == 1}
    cells = SolidCells(
        mesh.points[is_corner],
        np.flatnonzero(is_corner),
        node[corners],
        labels["part_ids"],
        node[curved.edges],
        curved.bulges,
        tuple(labels["parts"]),
        {name: np.unique(ids[ids >= 0]) for name, ids in sets.items() if (ids >= 0).any()},
        {name: values for name, values in data.items() if not np.isnan(values).all()},
    )
    thickness = mesh.face_data.get("thickness", np.zeros(1))
    is_wall = ~on_skin | (thickness > 0 if thickness.ndim == 1 else False)
    has_wall = np.bincount(mesh.part_ids, is_wall, len(mesh.parts)) > 0
    parts = [replace(p, is_solid=not wall) for p, wall in zip(mesh.parts, has_wall, strict=True)]
    return mesh.replace(solid_cells=cells, parts=parts), place


def _true_shapes(corners: np.ndarray) -> list[tuple[np.ndarray, np.ndarray]]:
    """Some decks give every solid eight nodes, and repeat some. The rows and corners by shape."""
    width = corners.shape[1]
    firsts = np.tile(np.arange(width, dtype=np.int8), (len(corners), 1))
    for later in range(1, width):
        for earlier in reversed(range(later)):
            firsts[corners[:, later] == corners[:, earlier], later] = earlier
    patterns = members_by(firsts @ width ** np.arange(width))
    found = [(members, _true_corners(firsts[members[0]])) for members in patterns.values()]
    return [(members, corners[members][:, kept]) for members, kept in found if len(kept) > 3]


def _true_corners(pattern: np.ndarray) -> list[int]:
    """Which corners to keep, in order, of a cell whose corner i is the same as `pattern[i]`."""
    faces = [[int(c) for c in row if c >= 0] for row in cell_faces(pattern[None].astype(int))[0]]
    distinct, sizes = set(pattern.tolist()), sorted(map(len, faces))
    if len(distinct) < 4 or len(faces) < 4:
        return []
    if len(distinct) < len(pattern) and sizes in ([3, 3, 3, 3], [3, 3, 3, 3, 4]):
        base = max(faces, key=len)[::-1]
        return [*base, *(distinct - set(base))]
    if len(distinct) == 6 < len(pattern) and sizes == [3, 3, 4, 4, 4]:
        base, top = (face for face in faces if len(face) == 3)
        edges = {(face[i - 1], face[i]) for face in faces for i in range(len(face))}
        above = [other for corner in base[::-1] for other in top if (corner, other) in edges]
        if set(base).isdisjoint(top):
            return [*base[::-1], *above]
    return list(range(len(pattern)))


def curved_edges(blocks: list[Cells], points: np.ndarray) -> MidNodes:
    """Those of the cells' mid-side nodes that bend an edge."""
    triples = []
    for block in blocks:
        shape = SHAPES[block.shape]
        if block.dimension > 1 and block.nodes.shape[1] > shape.corners:
            edges = corner_table(block.mid_edges or shape.mid_edges, 2)
            edges = edges[: block.nodes.shape[1] - shape.corners]
            table = np.column_stack([edges, shape.corners + np.arange(len(edges))])
            triples.append(through(block.nodes, table))
    found = join(triples, 3)
    found = found[found[:, 2] >= 0]
    found = found[np.unique(edge_keys(*found[:, :2].T), return_index=True)[1]]
    start, end, middle = points[found.T]
    bulges = middle - (start + end) / 2
    height, length = norm(bulges), norm(end - start)
    return MidNodes(found[:, :2], bulges)[(height > _STRAIGHT * length) & (height <= length / 2)]
