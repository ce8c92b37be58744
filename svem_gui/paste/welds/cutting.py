"""Straight cuts through one polygon of a patchwork, in its own plane."""

import numpy as np

from svem_gui.paste.welds.patchwork import Edge, Patchwork

# A cut that is free to end anywhere goes to a vertex within this share of the edge it meets.
_TO_A_CORNER = 0.3


class Stuck(Exception):
    """The faces here are too tangled to cut."""


def area(outline: np.ndarray) -> float:
    spokes = outline - outline[0]
    return float(np.vdot(spokes[:-1], spokes[1:]).imag / 2)


def nearest_edge(work: Patchwork, face: int, vertex: int) -> tuple[float, Edge, float]:
    """In the face's plane: the distance to its nearest edge, the edge, and how far along it."""
    corners = (work.outline(face) - work.flat(face, work.points[vertex])).tolist()
    options = []
    for edge, start, stop in zip(work.edges(face), corners, corners[1:] + corners[:1], strict=True):
        share = min(max((start / (start - stop)).real, 0), 1) if start != stop else 0
        options.append((abs(start + share * (stop - start)), edge, share))
    return min(options)


def first_hit(
    work: Patchwork, face: int, origin: int, step: complex, ignored: set[int]
) -> tuple[float, Edge, float] | None:
    """Where a ray leaves the face: after how many steps, by which edge, and how far along it."""
    corners = ((work.outline(face) - work.flat(face, work.points[origin])) / step).tolist()
    hits = []
    for edge, start, stop in zip(work.edges(face), corners, corners[1:] + corners[:1], strict=True):
        if start.imag <= 0 <= stop.imag and start.imag < stop.imag and ignored.isdisjoint(edge):
            share = start.imag / (start.imag - stop.imag)
            hits.append(((start + share * (stop - start)).real, edge, share))
    return min((hit for hit in hits if hit[0] > 0), default=None)


def point_on(work: Patchwork, edge: Edge, share: float) -> np.ndarray:
    start, stop = work.points[edge[0]], work.points[edge[1]]
    return start + share * (stop - start)


def cut_through(work: Patchwork, face: int, vertex: int, direction: complex) -> None:
    """Cut a face in two through a vertex inside it, which then belongs to both halves."""
    first = end_of_cut(work, face, vertex, direction, {vertex})
    last = end_of_cut(work, face, vertex, -direction, {vertex}, avoid=first)
    work.split(face, [first, vertex, last])


def end_of_cut(
    work: Patchwork, face: int, origin: int, direction: complex, taken: set[int], avoid: int = -1
) -> int:
    hit = first_hit(work, face, origin, direction, {origin})
    if hit is None:
        raise Stuck
    _, edge, share = hit
    corner, here = edge[round(share)], work.flat(face, work.points[origin])
    spoke = complex(work.flat(face, work.points[corner]) - here)
    if min(share, 1 - share) < _TO_A_CORNER and corner not in taken | {avoid}:
        before = first_hit(work, face, origin, spoke, {origin, corner})
        if abs(np.angle(spoke / direction)) < 0.8 and (before is None or before[0] > 1):
            return corner
    vertex = work.add_point(point_on(work, edge, min(max(share, 0.1), 0.9)))
    work.insert(*edge, vertex)
    return vertex
