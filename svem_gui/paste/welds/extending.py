"""Extending a sheet beyond its free edges, in its own surface, until it reaches another."""

from dataclasses import dataclass

import numpy as np

from svem_gui.mesh.faces import offsets_of
from svem_gui.mesh.geometry import dot, norm
from svem_gui.mesh.nearby import all_pairs_within, onto_segments
from svem_gui.mesh.table import Table
from svem_gui.mesh.topology import least_in_groups
from svem_gui.paste.sides import Sides
from svem_gui.paste.welds.patchwork import Patchwork

_PARALLEL = np.cos(np.radians(20))
_MOST_PER_VERTEX = 4
# How far a vertex may move, as a share of the size of its smallest face.
_MOST_STRETCH = 0.5


@dataclass(frozen=True, eq=False)
class Reaches(Table):
    """Ends of free edges, each of which must go on by `height` to reach a plane."""

    side: np.ndarray
    end: np.ndarray
    height: np.ndarray
    normal: np.ndarray
    chord: np.ndarray  # how much of the height may be no gap, but the chord error of the plane


def reaches_to_rims(
    sides: Sides, sheets: np.ndarray, loose: np.ndarray, gap: float
) -> tuple[Reaches, np.ndarray]:
    """How these sides meet the nearest free edge of another sheet, and which side that is.

    Two sheets at an angle go on to the line where their planes meet, and two in one plane meet
    half way.
    """
    side, end = np.repeat(loose, 2), np.tile([0, 1], len(loose))
    points, radii = sides.ends[side, end], sides.length / 2 + 1.5 * gap
    host, row = all_pairs_within(sides.ends.mean(axis=1), radii, points).T
    own = side[row]
    facing = sheets[sides.faces[host, 0]] != sheets[sides.faces[own, 0]]
    facing &= np.abs(dot(sides.direction[host], sides.direction[own])) > _PARALLEL
    facing &= dot(sides.inward[host, 0], sides.inward[own, 0]) < _PARALLEL
    host, row = host[facing], row[facing]
    best = least_in_groups(row, onto_segments(points[row], *sides.ends[host].transpose(1, 0, 2))[1])
    host, row = host[best], row[best]

    mine, theirs = -sides.inward[side[row], 0], -sides.inward[host, 0]
    offset, in_line = sides.ends[host, 0] - points[row], dot(mine, theirs) < -_PARALLEL
    normal = np.where(in_line[:, None], theirs, np.cross(sides.direction[host], theirs))
    height = dot(offset, normal) / dot(mine, normal)
    landing = points[row] + height[:, None] * mine
    miss = onto_segments(landing, *sides.ends[host].transpose(1, 0, 2))[1]
    slack = 0.1 * np.minimum(sides.length[host], sides.length[side[row]])
    fits = (height > 0) & (height <= gap * (1 + 1e-6)) & (miss <= slack + gap * ~in_line)
    height = np.where(in_line, height / 2, height)
    reaches = Reaches(side[row], end[row], height, normal, np.zeros(len(row)))
    return reaches[fits], host[fits]


def extend(
    work: Patchwork, sides: Sides, reaches: Reaches
) -> tuple[dict[int, int], dict[int, np.ndarray]]:
    """Move the vertices, or add a row of faces where they would go far across a gap.

    It gives the new rim's vertex for each old one that such a row left behind, and the step still
    to go for each that could not move all the way.
    """
    moved, owed = {}, {}
    for vertex, step, gap in zip(*_steps(sides, reaches), strict=True):
        room = _MOST_STRETCH * min(work.size[face] for face in work.around[vertex])
        if gap > room:
            moved[vertex] = work.add_point(work.points[vertex] + step)
            continue
        share = min(1, room / max(float(norm(step)), 1e-300))
        work.points[vertex] += share * step
        if share < 1:
            owed[vertex] = (1 - share) * step
    for a, b in sides.vertices[np.unique(reaches.side)].tolist():
        if a in moved or b in moved:
            _add_strip(work, a, b, moved)
    for old, new in moved.items():
        # At the end of a row, the boundary that came down to the old corner goes on to the new.
        if len(work.faces_on(old, new)) == 1:
            for other in work.neighbours(old) - {new}:
                if len(work.faces_on(old, other)) == 1 and (names := work.names_of(old, other)):
                    work.names[old, new] = names
    return moved, owed


def _steps(sides: Sides, reaches: Reaches) -> tuple[list[int], np.ndarray, np.ndarray]:
    """Each vertex, the step within its faces' planes that meets all its reaches, and its gap."""
    vertices, index = np.unique(sides.vertices[reaches.side, reaches.end], return_inverse=True)
    order = np.argsort(index, kind="stable")
    reaches, index = reaches[order], index[order]
    slot = (np.arange(len(index)) - offsets_of(np.bincount(index))[index]) % _MOST_PER_VERTEX
    outward, normal = np.zeros((2, len(vertices), _MOST_PER_VERTEX, 3))
    wanted = np.zeros((len(vertices), _MOST_PER_VERTEX, 1))
    outward[index, slot] = -sides.inward[reaches.side, 0]
    normal[index, slot] = reaches.normal / dot(reaches.normal, outward[index, slot])[:, None]
    wanted[index, slot, 0] = reaches.height
    directions = outward.transpose(0, 2, 1)
    steps = (directions @ np.linalg.pinv(normal @ directions, rcond=0.15) @ wanted)[..., 0]
    gaps = np.zeros(len(vertices))
    np.maximum.at(gaps, index, reaches.height - reaches.chord)
    return vertices.tolist(), steps, gaps


def _add_strip(work: Patchwork, a: int, b: int, moved: dict[int, int]) -> None:
    (face,) = work.faces_on(a, b)
    if work.beside(face, a)[1] != b:
        a, b = b, a
    work.add_face([b, a, *(moved[vertex] for vertex in (a, b) if vertex in moved)], face)
    for start, stop in ((a, b), (b, a)):
        if names := work.names.pop((start, stop), None):
            work.names[moved.get(start, start), moved.get(stop, stop)] = names
