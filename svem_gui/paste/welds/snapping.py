"""Bringing the vertices that lie near a path onto it, so that cutting leaves no slivers.

A vertex moves rather than the path where it can, because that leaves both sheets' shapes exact.
"""

from math import dist

import numpy as np

from svem_gui.mesh.geometry import norm, unit
from svem_gui.mesh.nearby import all_pairs_within, onto_segments
from svem_gui.mesh.topology import least_in_groups
from svem_gui.paste.welds.cutting import nearest_edge, point_on
from svem_gui.paste.welds.patchwork import Edge, Patchwork

# How far a vertex may move within its sheet, as a share of its face's size.
WARP = 0.2
# How firmly a vertex is held: not at all, by lying on the path, along a line, or in place.
FREE, ON_PATH, ON_LINE, FIXED = range(4)

_STRAIGHT = -np.cos(np.radians(25))


def hold(work: Patchwork, vertex: int) -> tuple[int, list[int]]:
    """How firmly a vertex is held, and the far ends of the feature edges that hold it."""
    if not work.around[vertex]:
        return ON_PATH, []
    ends = [other for other in work.neighbours(vertex) if work.is_feature(vertex, other)]
    if vertex in work.named_points or len(ends) not in (0, 2):
        return FIXED, ends
    if not ends:
        return FREE, ends
    first, second = unit(work.points[ends] - work.points[vertex])
    alike = work.names_of(vertex, ends[0]) == work.names_of(vertex, ends[1])
    return ON_LINE if alike and first @ second < _STRAIGHT else FIXED, ends


def _clearance(work: Patchwork, vertex: int) -> float:
    """How far the vertex is from the nearest edge of its faces that does not end at it."""
    far = [edge for face in work.around[vertex] for edge in work.edges(face) if vertex not in edge]
    ends = work.points[np.array(far)]
    return float(onto_segments(work.points[vertex], ends[:, 0], ends[:, 1])[1].min())


def _may_move(work: Patchwork, vertex: int, place: np.ndarray, reach: float) -> bool:
    distance = dist(work.points[vertex], place)
    if distance < 1e-9 * reach:
        return True
    if distance > reach:
        return False
    firmness, ends = hold(work, vertex)
    if firmness == ON_LINE:
        off_line = onto_segments(place, work.points[vertex], work.points[ends])[1].min()
        firmness = FREE if off_line < 1e-3 * distance else FIXED
    return firmness == FREE and distance < 0.45 * _clearance(work, vertex)


def forced_merge(work: Patchwork, vertex: int, node: int) -> int:
    """Merge them where the one that is held more firmly lies."""
    stays = node if hold(work, node)[0] > hold(work, vertex)[0] else vertex
    return work.merge(vertex, node, work.points[stays].copy())


def snap_to_path(
    work: Patchwork, path: list[int], radii: list[float], reach: dict[int, float], sheet: int
) -> tuple[list[int], list[float]]:
    """The path with those of the vertices in it that are within their `reach` and can get there.

    `radii` says for each node of the path how near a thing must be to be merged regardless.
    """
    vertices = np.array(sorted(reach.keys() - set(path)), np.int64)
    limits, ends = np.array([reach[v] for v in vertices]), work.points[np.array(path)]
    steps = norm(np.diff(ends, axis=0))
    middles = (ends[1:] + ends[:-1]) / 2
    row, step = all_pairs_within(work.points[vertices], limits + steps.max() / 2, middles).T
    share, gap = onto_segments(work.points[vertices[row]], ends[step], ends[step + 1])
    best = least_in_groups(row, gap)
    best = best[gap[best] <= limits[row[best]]]

    inserted: dict[int, list[tuple[float, int]]] = {}
    for i in best[np.argsort(gap[best], kind="stable")]:
        vertex, index, along = int(vertices[row[i]]), int(step[i]), float(share[i])
        a, b = (work.current(node) for node in path[index : index + 2])
        nodes, radius = [a, b] if along < 0.5 else [b, a], radii[index]
        if _onto_node(work, vertex, nodes, reach[vertex], radius, sheet):
            continue
        taken = [0, 1, *(other for other, _ in inserted.get(index, ()))]
        has_room = min(abs(along - other) for other in taken) * steps[index] > 0.3 * radius
        if has_room and work.around[vertex].isdisjoint(work.faces_on(a, b)):
            place = work.points[a] + along * (work.points[b] - work.points[a])
            if _may_move(work, vertex, place, reach[vertex]):
                work.points[vertex] = place
            elif gap[i] > radius:
                continue
            inserted.setdefault(index, []).append((along, vertex))

    nodes, spans = [work.current(path[0])], radii[:1]
    for index, following in enumerate(map(work.current, path[1:])):
        for _, vertex in sorted(inserted.get(index, ())):
            work.insert(nodes[-1], following, vertex)
            nodes.append(vertex)
            spans.append(radii[index])
        nodes.append(following)
        spans.append(radii[index + 1])
    return nodes, spans


def _onto_node(
    work: Patchwork, vertex: int, nodes: list[int], reach: float, radius: float, sheet: int
) -> bool:
    for node in nodes:
        if work.faces_at(node, sheet) or not work.around[node].isdisjoint(work.around[vertex]):
            continue
        if _may_move(work, vertex, work.points[node], reach):
            work.merge(vertex, node, work.points[node].copy())
            return True
        if dist(work.points[vertex], work.points[node]) <= radius:
            forced_merge(work, vertex, node)
            return True
    return False


def snap_to_edge(
    work: Patchwork, face: int, node: int, neighbour: int, radius: float, reach: float = 0
) -> int:
    """Put the node into an edge of the face within `radius`, or a plain one within `reach`.

    If it must move for that, it keeps in line with its neighbour on the path, where it can.
    It gives the node's number, which changes if it merges with a corner.
    """
    distance, edge, share = nearest_edge(work, face, node)
    if distance > max(radius, reach):
        return node
    is_feature = distance > 1e-9 * radius and work.is_feature(*edge)
    if is_feature and distance > radius:
        return node
    corner = edge[round(share)]
    at_corner = share in (0, 1) or dist(work.points[corner], work.points[node]) < 0.5 * radius
    if at_corner and distance <= radius and work.around[corner].isdisjoint(work.around[node]):
        return forced_merge(work, corner, node)
    if 0 < share < 1 and work.around[node].isdisjoint(work.faces_on(*edge)):
        if is_feature:
            work.points[node] = point_on(
                work, edge, _in_line(work, face, edge, node, neighbour, share, radius)
            )
        work.insert(*edge, node)
    return node


def _in_line(
    work: Patchwork, face: int, edge: Edge, node: int, neighbour: int, share: float, radius: float
) -> float:
    """Where the line through two nodes meets the edge, if that is near; or else `share`."""
    start, stop, here, there = work.flat(face, work.points[[*edge, node, neighbour]]).tolist()
    first, second = (((end - here) * (there - here).conjugate()).imag for end in (start, stop))
    if first * second < 0:
        crossing = first / (first - second)
        moved = abs(start + crossing * (stop - start) - here)
        from_corner = min(crossing, 1 - crossing) * abs(stop - start)
        if moved < min(3 * radius, 0.5 * abs(there - here)) and from_corner > 0.5 * radius:
            return crossing
    return share
