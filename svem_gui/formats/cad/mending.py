"""Closing the skin of a CAD solid where Netgen has failed on slivers of faces.

Edges of next to no length are collapsed, and each hole gets the triangles of least area (Barequet
and Sharir, "Filling gaps in the boundary of a polyhedron", 1995).
"""

import numpy as np

from svem_gui.mesh.cell_shapes import set_keys
from svem_gui.mesh.geometry import norm
from svem_gui.mesh.nearby import all_pairs_within
from svem_gui.mesh.self_crossings import crossings
from svem_gui.mesh.topology import connect, edge_keys, least_in_groups

_LONGEST_RIM = 600
_MOST_FLIPS, _MOST_CUTS = 2_000, 5


def mended(
    points: np.ndarray, nodes: np.ndarray, faces: np.ndarray, tolerance: float
) -> tuple[np.ndarray, np.ndarray, float] | None:
    """The triangles, their CAD faces and the area that was added; None if they stay open.

    A row of `nodes` has three corners and three mid-side nodes, or -1 for those.
    """
    found, added = _patched(points, nodes, faces, tolerance), 0.0
    untouched = set_keys(nodes[:, :3])
    for _ in range(_MOST_CUTS):
        if found is None or (found[2] == added == 0 and len(found[0]) == len(nodes)):
            return found
        nodes, faces, added = found[0], found[1], added + found[2]
        is_near = np.asarray(~np.isin(set_keys(nodes[:, :3]), untouched))
        for _ in range(3):
            is_near = np.asarray(np.isin(nodes[:, :3], nodes[is_near, :3]).any(axis=1))
        blocks = crossings(points, nodes[:, :3], np.cumsum(is_near) * is_near)
        if not (crossed := [rows for rows, _ in blocks]):
            return nodes, faces, added
        # A patch has cut through its neighbours, so they make way for a larger one.
        kept = ~np.isin(nodes[:, :3], nodes[np.concatenate(crossed), :3]).any(axis=1)
        found = _patched(points, nodes[kept], faces[kept], tolerance)
    return None


def _patched(
    points: np.ndarray, nodes: np.ndarray, faces: np.ndarray, tolerance: float
) -> tuple[np.ndarray, np.ndarray, float] | None:
    nodes, faces = _collapsed(points, nodes, faces, tolerance)
    sides, added = _sides(nodes), 0.0
    rim = _rim(sides)
    if len(rim):
        loops = _loops(sides[rim][:, ::-1])
        if not loops or max(map(len, loops)) > _LONGEST_RIM:
            return None
        patches = np.vstack([loop[_least_area(points[loop])] for loop in loops])
        face_at = np.zeros(len(points), int)
        face_at[sides[rim, 0]] = faces[rim // 3]
        added, faces = _areas(points, patches).sum(), np.append(faces, face_at[patches[:, 0]])
        nodes = np.vstack([nodes, np.pad(patches, ((0, 0), (0, 3)), constant_values=-1)])
        _flip_flat_triangles(points, nodes, faces, tolerance)
    uses = np.unique(edge_keys(*_sides(nodes).T), return_counts=True)[1]
    return (nodes, faces, added) if len(uses) and (uses % 2 == 0).all() else None


def _sides(nodes: np.ndarray) -> np.ndarray:
    return nodes[:, [[0, 1], [1, 2], [2, 0]]].reshape(-1, 2)


def _rim(sides: np.ndarray) -> np.ndarray:
    _, firsts, uses = np.unique(edge_keys(*sides.T), return_index=True, return_counts=True)
    return firsts[uses == 1]


def _areas(points: np.ndarray, triangles: np.ndarray) -> np.ndarray:
    a, b, c = points[triangles[:, :3].T]
    return norm(np.cross(b - a, c - a)) / 2


def _collapsed(
    points: np.ndarray, nodes: np.ndarray, faces: np.ndarray, tolerance: float
) -> tuple[np.ndarray, np.ndarray]:
    sides = _sides(nodes)
    pairs = sides[norm(points[sides[:, 0]] - points[sides[:, 1]]) < tolerance]
    if len(loose := np.unique(sides[_rim(sides)])):
        near = all_pairs_within(points[loose], np.full(len(loose), tolerance), points[loose])
        pairs = np.vstack([pairs, loose[near]])
    if len(pairs) == 0:
        return nodes, faces
    groups = connect(len(points), *pairs.T)[1]
    nodes = np.hstack([least_in_groups(groups)[groups][nodes[:, :3]], nodes[:, 3:]])
    # Triangles that have come to lie back to back cancel.
    _, which, copies = np.unique(set_keys(nodes[:, :3]), return_inverse=True, return_counts=True)
    kept = (nodes[:, :3] != nodes[:, [1, 2, 0]]).all(axis=1) & (copies[which] == 1)
    return nodes[kept], faces[kept]


def _loops(sides: np.ndarray) -> list[np.ndarray]:
    """The simple cycles that these directed edges form; none unless they all lie on one."""
    onward: dict[int, list[int]] = {}
    for start, end in sides.tolist():
        onward.setdefault(start, []).append(end)
    loops = []
    for first in list(onward):
        path = [first]
        while onward.get(path[-1]):
            vertex = onward[path[-1]].pop()
            if vertex in path:
                loops.append(np.array(path[path.index(vertex) :]))
                del path[path.index(vertex) :]
            path.append(vertex)
        if len(path) > 1:
            return []
    return loops


def _least_area(outline: np.ndarray) -> np.ndarray:
    """The triangles between the corners of a closed outline, by dynamic programming."""
    count = len(outline)
    costs, apexes = np.zeros((count, count)), np.zeros((count, count), int)
    for span in range(2, count):
        first = np.arange(count - span)[:, None]
        apex, last = first + np.arange(1, span), first + span
        base, leg = outline[last] - outline[first], outline[apex] - outline[first]
        # In a flat hole all choices have one area, and then short sides decide.
        own = norm(np.cross(base, leg)) + 1e-3 * norm(base) ** 2
        totals = costs[first, apex] + costs[apex, last] + own
        costs[first, last] = totals.min(axis=1, keepdims=True)
        apexes[first, last] = first + 1 + totals.argmin(axis=1, keepdims=True)
    triangles, spans = [], [(0, count - 1)]
    while spans:
        start, end = spans.pop()
        if end > start + 1:
            triangles.append((start, middle := int(apexes[start, end]), end))
            spans += [(start, middle), (middle, end)]
    return np.array(triangles)


def _flip_flat_triangles(
    points: np.ndarray, nodes: np.ndarray, faces: np.ndarray, tolerance: float
) -> None:
    """In place. A patch in a slit has no height, so its tip splits the neighbour across it."""
    lengths = norm(np.diff(points[_sides(nodes)], axis=1)).reshape(-1, 3)
    is_flat = 2 * _areas(points, nodes) < tolerance * lengths.max(axis=1)
    waiting = np.flatnonzero(is_flat).tolist()
    for _ in range(_MOST_FLIPS):
        if not waiting:
            return
        flat = waiting.pop(0)
        corners = nodes[flat, :3]
        longest = norm(points[np.roll(corners, -1)] - points[corners]).argmax()
        a, b, tip = np.roll(corners, -longest)
        rows, columns = np.nonzero((nodes[:, :3] == b) & (nodes[:, [1, 2, 0]] == a))
        if len(rows) != 1 or is_flat[rows[0]]:
            waiting.append(flat)
            continue
        far = nodes[rows[0], (columns[0] + 2) % 3]
        nodes[[flat, rows[0]]] = (a, far, tip, -1, -1, -1), (far, b, tip, -1, -1, -1)
        faces[flat], is_flat[flat] = faces[rows[0]], False
