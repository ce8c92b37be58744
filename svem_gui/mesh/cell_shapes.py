"""The shapes of finite elements, with their corners and mid-side nodes in VTK's order."""

from dataclasses import dataclass

import numpy as np

from svem_gui.mesh.faces import Faces


@dataclass(frozen=True)
class Shape:
    """Faces and edges are words whose digits are corners. Solids' faces point outwards."""

    dimension: int
    corners: int
    faces: str = ""
    mid_edges: str = ""  # the usual order of the mid-side nodes


SHAPES = {
    "point": Shape(0, 1),
    "line": Shape(1, 2),
    "triangle": Shape(2, 3, "012", "01 12 20"),
    "quad": Shape(2, 4, "0123", "01 12 23 30"),
    "tetra": Shape(3, 4, "021 013 123 203", "01 12 20 03 13 23"),
    "pyramid": Shape(3, 5, "0321 014 124 234 304", "01 12 23 30 04 14 24 34"),
    "wedge": Shape(3, 6, "021 345 0143 1254 2035", "01 12 20 34 45 53 03 14 25"),
    "hexahedron": Shape(
        3, 8, "0321 4567 0154 1265 2376 3047", "01 12 23 30 45 56 67 74 04 15 26 37"
    ),
}
SOLID_SHAPES = {shape.corners: name for name, shape in SHAPES.items() if shape.dimension == 3}


def corner_table(words: str, width: int = 4) -> np.ndarray:
    """A row for each word, padded with -1."""
    return np.array([[*map(int, word), -1, -1][:width] for word in words.split()])


def through(nodes: np.ndarray, table: np.ndarray) -> np.ndarray:
    """The rows of `table` for each cell in turn, with its nodes in place of corners."""
    return np.where(table < 0, -1, nodes[:, table]).reshape(-1, table.shape[1])


def by_size(rows: np.ndarray) -> list[tuple[np.ndarray, np.ndarray]]:
    """Of rows that are padded with -1: for each length, their numbers and their entries."""
    sizes = (rows >= 0).sum(axis=1)
    groups = [(np.flatnonzero(sizes == n), n) for n in np.flatnonzero(np.bincount(sizes))]
    return [(members, rows[members, :size]) for members, size in groups]


def padded(blocks: list[np.ndarray]) -> np.ndarray:
    """Blocks of rows as one array, padded with -1."""
    width = max(block.shape[1] for block in blocks)
    return np.vstack(
        [
            np.pad(block, ((0, 0), (0, width - block.shape[1])), constant_values=-1)
            for block in blocks
        ]
    )


def collapsed(rows: np.ndarray) -> np.ndarray:
    """In place. A node that is given twice makes a quad a triangle, and a triangle nothing."""
    repeated = np.zeros(rows.shape, bool)
    for later in range(1, 4):
        for earlier in range(later):
            repeated[:, later] |= (rows[:, later] == rows[:, earlier]) & (rows[:, later] >= 0)
    changed = np.flatnonzero(repeated.any(axis=1))
    some = np.where(repeated[changed], -1, rows[changed])
    rows[changed] = np.take_along_axis(some, np.argsort(some < 0, axis=1, kind="stable"), axis=1)
    return rows


def cell_faces(corners: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The faces of solid cells as rows of four, padded with -1, and the cell of each."""
    rows, cells = [np.empty((0, 4), corners.dtype)], [np.empty(0, int)]
    for members, own in by_size(corners):
        table = corner_table(SHAPES[SOLID_SHAPES[own.shape[1]]].faces)
        rows.append(through(own, table))
        cells.append(members.repeat(len(table)))
    faces = collapsed(np.vstack(rows))
    is_real = faces[:, 2] >= 0
    return faces[is_real], np.concatenate(cells)[is_real]


def vertex_tags(vertices: np.ndarray) -> np.ndarray:
    """A hash of each, which is zero for -1. Sums of them tell sets of vertices apart."""
    tags = (vertices + 1).astype(np.uint64)
    for factor in (0x9E3779B97F4A7C15, 0xBF58476D1CE4E5B9, 0x94D049BB133111EB):
        tags *= np.uint64(factor)
        tags ^= tags >> np.uint64(31)
    return tags


def set_keys(rows: np.ndarray) -> np.ndarray:
    """A number that rows of the same vertices share, and others almost surely do not."""
    tags = vertex_tags(np.append(np.arange(rows.max(initial=0) + 1), -1))
    keys = tags[rows[:, 0]]
    for column in rows.T[1:]:
        keys += tags[column]
    return keys


def face_keys(faces: Faces) -> np.ndarray:
    """The `set_keys` of polygons."""
    return np.add.reduceat(vertex_tags(faces.corners), faces.offsets[:-1])


def find(keys: np.ndarray, among: np.ndarray) -> np.ndarray:
    """Where each key is in `among`, or -1."""
    if len(among) == 0:
        return np.full(keys.shape, -1)
    order = np.argsort(among)
    places = order[np.searchsorted(among[order], keys) % len(order)]
    return np.where(among[places] == keys, places, -1)
