"""Bringing feet down onto the faces under them."""

from itertools import pairwise
from math import dist

import numpy as np
import scipy

from svem_gui.mesh.nearby import onto_segments
from svem_gui.mesh.topology import least_in_groups
from svem_gui.paste.sides import Sides
from svem_gui.paste.welds.cutting import first_hit
from svem_gui.paste.welds.extending import Reaches, extend
from svem_gui.paste.welds.feet import Foot, Footprints
from svem_gui.paste.welds.lines import MERGE, spaced_out
from svem_gui.paste.welds.patchwork import Patchwork


class Landing:
    """Each foot as a path along its own rim, which lies on the faces under it.

    Those faces can be far coarser than the foot's, and their chord error more than its faces can
    take up. So once they are cut, `spring_back` lets them take up the rest.
    """

    def __init__(self, work: Patchwork, sides: Sides, feet: list[Foot]) -> None:
        self._work, self._sides = work, sides
        prints, ends = Footprints.stack([foot.prints for foot in feet]), []
        for end, sign in ((0, 1), (1, -1)):
            outer = prints[least_in_groups(prints.side, sign * prints.span[:, end])]
            # An end that hangs over nothing stays, unless its whole side has a gap to cross.
            overhang = np.abs(outer.span[:, end] - end) * sides.length[outer.side]
            outer = outer[(overhang < 0.5 * outer.size) | (outer.height[:, end] > outer.chord)]
            which, height = np.full(len(outer), end), outer.height[:, end]
            ends.append(Reaches(outer.side, which, height, outer.normal, outer.chord))
        self._moved, self._owed = extend(work, sides, Reaches.stack(ends))
        self._latest: dict[int, int] = {}  # the vertex that was last put into each side
        self.paths = list(map(self._path, feet))
        for vertex, step in self._owed.items():
            work.points[vertex] += step
        self._landed = [work.points[path] for path in self.paths]

    def _path(self, foot: Foot) -> list[int]:
        """The foot's vertices, with a new one where it passes from one face to the next."""
        line, prints = foot.line, foot.prints
        side = np.append(prints.side, prints.side[-1])
        at_vertex = np.append(prints.span[0, 0] == 0, np.diff(side) != 0)
        needed = at_vertex | np.isin(np.arange(len(side)), [0, len(prints)])
        changes = np.diff(prints.face, prepend=-1, append=-1) != 0
        path = []
        for index in np.flatnonzero(spaced_out(line, changes, needed)).tolist():
            start, stop = (
                self._moved.get(v, v) for v in self._sides.vertices[side[index]].tolist()
            )
            node = start = self._latest.get(side[index], start)
            point, radius = line.points[index], MERGE * line.size[min(index, len(prints) - 1)]
            points = self._work.points
            share = float(onto_segments(point, points[start], points[stop])[0])
            length = dist(points[start], points[stop])
            astray = dist(point, points[start] + share * (points[stop] - points[start]))
            if not needed[index] and astray > 0.4 * min(share, 1 - share) * length:
                continue  # beside a vertex that has crossed a gap, it would make a spike
            if index == len(prints) and prints.span[-1, 1] == 1:
                node = stop
            elif not at_vertex[index] and share * length > radius:
                node = stop
                if (1 - share) * length > radius:
                    node = self._latest[side[index]] = self._insert(start, stop, share, point)
            path.append(node)
        return [path[0], *(b for a, b in pairwise(path) if a != b)]

    def _insert(self, start: int, stop: int, share: float, landed: np.ndarray) -> int:
        work, face = self._work, self._work.faces_on(start, stop)[0]
        straight = work.points[start] + share * (work.points[stop] - work.points[start])
        node = work.add_point(straight)
        step = complex(np.diff(work.flat(face, np.array([straight, landed])))[0])
        hit = (
            first_hit(work, face, node, step, set()) if abs(step) > 1e-9 * work.size[face] else None
        )
        is_inward = hit is not None and set(hit[1]) != {start, stop}
        taken = min(1, 0.5 * hit[0]) if hit is not None and is_inward else 1
        if start in self._owed or stop in self._owed:
            taken = min(taken, 0.2 * work.size[face] / max(abs(step), 1e-300))
        work.points[node] += taken * (landed - straight)
        if taken < 1:
            self._owed[node] = landed - work.points[node]
        work.insert(start, stop, node)
        return node

    def spring_back(self, imprinted: list[list[int]]) -> None:
        """Move the paths, with all the vertices that they have by now, back by what was owed."""
        work = self._work
        steps: dict[int, np.ndarray] = {}
        for path, landed, nodes in zip(self.paths, self._landed, imprinted, strict=True):
            if self._owed.keys().isdisjoint(path) or len(path) < 2:
                continue
            owed = np.array([self._owed.get(node, np.zeros(3)) for node in path])
            vertices = np.unique(list(map(work.current, nodes)))
            nearest = scipy.spatial.KDTree(landed).query(work.points[vertices])[1]
            starts = np.clip(nearest[:, None] + [-1, 0], 0, len(path) - 2)
            shares, gaps = onto_segments(work.points[vertices, None], *landed[[starts, starts + 1]])
            place = (starts + shares)[np.arange(len(starts)), gaps.argmin(axis=1)]
            back = np.column_stack([np.interp(place, np.arange(len(path)), a) for a in owed.T])
            steps.update(zip(vertices.tolist(), back, strict=True))
        for vertex, step in steps.items():
            work.points[vertex] -= step
