"""Which of many boxes overlap, found by descending a tree of them, a level at a time."""

from collections.abc import Iterator

import numpy as np

from svem_gui.mesh.polymesh import PolyMesh, per_shape
from svem_gui.progress import report

_BRANCHES = 4
_BLOCK = 20_000


@per_shape
def face_boxes(mesh: PolyMesh) -> tuple[np.ndarray, np.ndarray]:
    """The lowest and the highest corner of the box around each face."""
    low, high = np.empty((2, mesh.n_faces, 3))
    for face_ids, vertices in mesh.faces.blocks():
        corners = mesh.points[vertices.T]
        low[face_ids], high[face_ids] = corners.min(axis=0), corners.max(axis=0)
    return low, high


def morton_codes(points: np.ndarray) -> np.ndarray:
    """Keys of 30 bits, whose order follows a curve that fills space."""
    spread = sum(((np.arange(1024) >> bit) & 1) << (3 * bit) for bit in range(10))
    scale = 1023 / max(float(np.ptp(axis)) + 1e-300 for axis in points.T)
    cells = [((axis - axis.min()) * scale).astype(np.int64) for axis in points.T]
    return np.bitwise_or.reduce([np.take(spread, cell) << k for k, cell in enumerate(cells)])


def overlapping(low: np.ndarray, high: np.ndarray, groups: np.ndarray) -> Iterator[np.ndarray]:
    """One or more blocks of (n, 2) pairs of boxes that overlap, the one of the lower group first.

    Boxes of the same group are not compared.
    """
    yield np.empty((0, 2), np.int64)
    if len(groups) == 0 or groups.min() == groups.max():
        return
    codes, group = morton_codes(low), groups.astype(np.int64)
    # Small groups share branches by place. Large ones get their own, so that few are mixed.
    order = np.argsort(codes + (group << 30) * (np.bincount(group)[group] > 256))
    # Rows: the low corner, the least group, and the negatives of the high corner and greatest.
    level = np.empty((8, len(order)))
    for row, values in enumerate([*low.T, group, *-high.T, -group]):
        level[row] = values[order]
    levels = []
    while level.shape[1] > 1:
        level = np.pad(level, ((0, 0), (0, -level.shape[1] % _BRANCHES)), constant_values=np.inf)
        levels.append(level)
        level = np.minimum.reduce([level[:, start::_BRANCHES] for start in range(_BRANCHES)])
    for leaves in _descend(levels, np.zeros((1, 2), np.int64)):
        pairs = order[leaves]
        yield np.where(np.diff(group[pairs]) > 0, pairs, pairs[:, ::-1])


def _descend(levels: list[np.ndarray], parents: np.ndarray) -> Iterator[np.ndarray]:
    if not levels:
        yield parents
        return
    level, branches = levels[-1], np.indices((_BRANCHES, _BRANCHES)).reshape(2, -1)
    for start in range(0, len(parents), _BLOCK):
        report("Looking for contacts")
        block = _BRANCHES * parents[start : start + _BLOCK]
        a, b = (block.T[..., None] + branches[:, None]).reshape(2, -1)
        keep = (a <= b) & ((level[3, a] < -level[7, b]) | (level[3, b] < -level[7, a]))
        for axis in range(3):
            a, b = a[keep], b[keep]
            keep = (level[axis, a] <= -level[4 + axis, b]) & (level[axis, b] <= -level[4 + axis, a])
        yield from _descend(levels[:-1], np.column_stack([a[keep], b[keep]]))


def faces_near(
    mesh: PolyMesh, centres: np.ndarray, radii: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """The (i, face) for which the face's box comes within `radii[i]` of `centres[i]`."""
    low, high = face_boxes(mesh)
    first, last = centres - radii[:, None], centres + radii[:, None]
    faces = np.flatnonzero(((high >= first.min(axis=0)) & (low <= last.max(axis=0))).all(axis=1))
    groups = np.repeat([0, 1], [len(centres), len(faces)])
    blocks = overlapping(np.vstack([first, low[faces]]), np.vstack([last, high[faces]]), groups)
    i, other = np.concatenate(list(blocks)).T
    face = faces[other - len(centres)]
    near = np.linalg.norm(np.clip(centres[i], low[face], high[face]) - centres[i], axis=1)
    return i[near <= radii[i]], face[near <= radii[i]]
