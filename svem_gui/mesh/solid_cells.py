"""The solid elements of a deck or a volume mesh, which lie behind the faces of its surface."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import scipy

from svem_gui.errors import MeshError
from svem_gui.mesh.cell_shapes import SOLID_SHAPES, padded
from svem_gui.mesh.faces import offsets_of

_ARRAYS = ("points", "vertices", "corners", "part_ids", "curved_edges", "bulges")


@dataclass(frozen=True, eq=False)
class SolidCells:
    """They number their own nodes, so that edits of the surface need only keep up `vertices`."""

    points: np.ndarray
    vertices: np.ndarray  # the mesh's vertex at each of the points, or -1
    corners: np.ndarray  # a row of 4, 5, 6 or 8 for each cell, padded with -1
    part_ids: np.ndarray
    curved_edges: np.ndarray
    bulges: np.ndarray  # the steps from the midpoints of those edges to their mid-side nodes
    parts: tuple[str, ...]
    sets: Mapping[str, np.ndarray]  # named lists of cells
    data: Mapping[str, np.ndarray]  # a number for each cell

    def __len__(self) -> int:
        return len(self.corners)

    @cached_property
    def bodies(self) -> np.ndarray:
        """A number for each node, which those that cells connect share."""
        return connected_nodes(self.corners, len(self.points))

    def moved(self, matrix: np.ndarray, nodes: np.ndarray) -> "SolidCells":
        """With the nodes of this mask taken through a 4 × 4 matrix."""
        linear, is_turned = matrix[:3, :3].T, nodes[self.curved_edges[:, :1]]
        points = np.where(nodes[:, None], self.points @ linear + matrix[:3, 3], self.points)
        bulges = np.where(is_turned, self.bulges @ linear, self.bulges)
        return replace(self, points=points, bulges=bulges)

    def renumbered(self, new_index: np.ndarray) -> "SolidCells":
        """For a mesh whose vertex v has become `new_index[v]`."""
        return replace(self, vertices=np.append(new_index, -1)[self.vertices])

    def renamed(self, names: Mapping[str, str]) -> "SolidCells":
        parts = tuple(names.get(name, name) for name in self.parts)
        return replace(self, parts=parts, sets={names.get(n, n): a for n, a in self.sets.items()})

    def members(self, name: str) -> np.ndarray:
        """A mask of the cells in the part or the set of this name."""
        chosen = np.array([part == name for part in self.parts])[self.part_ids]
        if name in self.sets:
            chosen[self.sets[name]] = True
        return chosen

    def packed(self) -> tuple[dict[str, list[str]], list[np.ndarray]]:
        """Its names and its arrays, as files hold them."""
        names = {"parts": list(self.parts), "sets": list(self.sets), "data": list(self.data)}
        own = [getattr(self, name) for name in _ARRAYS]
        return names, [*own, *self.sets.values(), *self.data.values()]


def connected_nodes(corners: np.ndarray, count: int) -> np.ndarray:
    """A number for each of `count` nodes, which those that these cells connect share."""
    rows, columns = np.nonzero(corners >= 0)
    ends = corners[rows, 0], corners[rows, columns]
    links = scipy.sparse.coo_array((np.ones(len(rows), bool), ends), shape=(count, count))
    return scipy.sparse.csgraph.connected_components(links, directed=False)[1].astype(np.int64)


def array_count(names: Mapping[str, Any]) -> int:
    """How many arrays `SolidCells.packed` gives with these names."""
    return len(_ARRAYS) + len(names["sets"]) + len(names["data"])


def unpacked(names: Mapping[str, Any], arrays: Sequence[np.ndarray]) -> SolidCells:
    """The inverse of `SolidCells.packed`, with all checked. The arrays may have been flattened."""
    points, vertices, corners, part_ids, edges, bulges, *named = arrays
    parts, sets, data = (tuple(map(str, names[key])) for key in ("parts", "sets", "data"))
    cells = SolidCells(
        points.astype(float).reshape(-1, 3),
        vertices.astype(int).ravel(),
        corners.astype(int).reshape(part_ids.size, -1),
        part_ids.astype(int).ravel(),
        edges.astype(int).reshape(-1, 2),
        bulges.astype(float).reshape(-1, 3),
        parts,
        {name: ids.astype(int).ravel() for name, ids in zip(sets, named, strict=False)},
        {name: a.ravel() for name, a in zip(data, named[len(sets) :], strict=True)},
    )
    count, sizes = len(cells.points), (cells.corners >= 0).sum(axis=1)
    limits = [(cells.curved_edges, count), (cells.part_ids, len(parts))]
    limits += [(members, len(cells)) for members in cells.sets.values()]
    is_used = np.arange(cells.corners.shape[1]) < sizes[:, None]
    if not (
        all(((ids >= 0) & (ids < limit)).all() for ids, limit in limits)
        and np.isin(sizes, list(SOLID_SHAPES)).all()
        and np.where(is_used, (cells.corners >= 0) & (cells.corners < count), True).all()
        and min(cells.vertices.min(), cells.corners.min()) >= -1
        and (len(cells.vertices), len(cells.bulges)) == (count, len(cells.curved_edges))
        and all(len(values) == len(cells) for values in cells.data.values())
        and np.isfinite(np.vstack([cells.points, cells.bulges])).all()
    ):
        raise MeshError("the solid cells do not fit their nodes")
    return cells


def stacked(blocks: Sequence[tuple[SolidCells, int]]) -> SolidCells | None:
    """All these cells, each with the number that its mesh's first vertex has in the whole."""
    if not blocks:
        return None
    every = [cells for cells, _ in blocks]
    nodes = offsets_of(np.array([len(cells.points) for cells in every]))
    starts = offsets_of(np.array([len(cells) for cells in every]))
    first_parts = offsets_of(np.array([len(cells.parts) for cells in every]))

    def shifted(name: str, shifts: Sequence[int] | np.ndarray) -> list[np.ndarray]:
        arrays = (getattr(cells, name) for cells in every)
        return [np.where(a < 0, -1, a + shift) for a, shift in zip(arrays, shifts, strict=False)]

    sets: dict[str, np.ndarray] = {}
    for cells, start in zip(every, starts, strict=False):
        for name, members in cells.sets.items():
            sets[name] = np.append(sets.get(name, members[:0]), members + start)
    return SolidCells(
        np.vstack([cells.points for cells in every]),
        np.concatenate(shifted("vertices", [first for _, first in blocks])),
        padded(shifted("corners", nodes)),
        np.concatenate(shifted("part_ids", first_parts)),
        np.vstack(shifted("curved_edges", nodes)),
        np.vstack([cells.bulges for cells in every]),
        tuple(name for cells in every for name in cells.parts),
        sets,
        {
            name: np.concatenate([c.data.get(name, np.full(len(c), np.nan)) for c in every])
            for name in dict.fromkeys(name for cells in every for name in cells.data)
        },
    )
