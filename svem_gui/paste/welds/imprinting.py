"""Making a path of vertices into a line of edges of one sheet, by cutting the faces under it."""

from cmath import phase
from contextlib import suppress
from itertools import groupby, pairwise
from math import dist, tau

import numpy as np

from svem_gui.mesh.geometry import norm, unit
from svem_gui.paste.welds.cutting import Stuck, area, cut_through, first_hit, nearest_edge, point_on
from svem_gui.paste.welds.lines import MERGE, Line
from svem_gui.paste.welds.patchwork import Patchwork
from svem_gui.paste.welds.snapping import WARP, snap_to_edge, snap_to_path
from svem_gui.progress import report

# A piece is a sliver if its area is below this share of its length squared.
_SLIVER = 0.04
_MOST_DETOURS = 200


def imprint(work: Patchwork, line: Line, side: int, path: list[int]) -> list[int]:
    """Cut the line's first or second sheet along the path, and give the path with all its vertices.

    Where the faces are too tangled to cut, a step of the path stays without an edge.
    """
    return _Imprint(work, line, side, path).run()


class _Imprint:
    def __init__(self, work: Patchwork, line: Line, side: int, path: list[int]) -> None:
        self.work, self.line, self.under, self.path = work, line, line.faces[:, side], path
        self.sheet = work.sheet[int(self.under[0])]
        self._middles = line.segments.mean(axis=1)
        self.radii = (MERGE * line.size[line.steps_near(work.points[path])]).tolist()

    def run(self) -> list[int]:
        self._snap()
        if self.path[0] == self.path[-1]:
            start = next((i for i in range(len(self.path)) if self._foothold(i) is None), 0)
            self.path = self.path[start:-1] + self.path[: start + 1]
            self.radii = self.radii[start:-1] + self.radii[: start + 1]
        count = len(self.work.faces)
        for end in (0, len(self.path) - 1):
            with suppress(Stuck):
                self._pin(end)
        if len(self.work.faces) > count:
            self._snap()
        index = 0
        while index < len(self.path) - 1:
            report("Welding")
            try:
                self._pin(index)
                index = self._cross_a_face(index)
            except Stuck:
                index += 1
        return [vertex for vertex, _ in groupby(map(self.work.current, self.path))]

    def _is_on(self, node: int) -> bool:
        return bool(self.work.faces_at(node, self.sheet))

    def _snap(self) -> None:
        work, reach = self.work, {}
        for parent in set(self.under.tolist()):
            for face in work.pieces[parent]:
                reach.update(dict.fromkeys(work.faces[face], WARP * work.size[face]))
        path = list(map(work.current, self.path))
        self.path, self.radii = snap_to_path(work, path, self.radii, reach, self.sheet)

    def _node(self, index: int) -> int:
        return self.work.current(self.path[index])

    def _foothold(self, index: int) -> int | None:
        """Put a node into an edge of the sheet if it is near one; if not, give its nearest face."""
        work, node = self.work, self._node(index)
        if self._is_on(node):
            return None
        nearest = np.argsort(norm(self._middles - work.points[node]))[:4]
        faces = {face for parent in self.under[nearest].tolist() for face in work.pieces[parent]}
        face = min(sorted(faces), key=lambda face: self._distance(face, node))
        radius = self.radii[index] * (1 if _contains(work, face, node) else 3)
        reach = 0 if self.path[0] == self.path[-1] else WARP * _width(work, face)
        node = snap_to_edge(work, face, node, self._node(index - 1 if index else 1), radius, reach)
        return None if self._is_on(node) else face

    def _pin(self, index: int) -> None:
        """Make a node a vertex of the sheet, by cutting across the path if it is inside a face."""
        work, face = self.work, self._foothold(index)
        if face is None:
            return
        if not _contains(work, face, self._node(index)):
            raise Stuck
        around = list(map(work.current, self.path[max(index - 1, 0) : index + 2]))
        trend = work.flat(face, work.points[around])
        cut_through(work, face, self._node(index), 1j * (complex(trend[-1] - trend[0]) or 1))

    def _distance(self, face: int, node: int) -> float:
        work = self.work
        centre = work.points[work.faces[face]].mean(axis=0)
        height = (work.points[node] - centre) @ work.normal[face]
        beside = 0 if _contains(work, face, node) else nearest_edge(work, face, node)[0]
        return beside + 0.2 * abs(height)

    def _cross_a_face(self, start: int) -> int:
        """Go from a node that is on the sheet to the next that is, and give its index."""
        work, first = self.work, self._node(start)
        if first == self._node(start + 1) or self._has_edge(first, self._node(start + 1)):
            return start + 1
        face, index = self._face_towards(first, self._node(start + 1)), start
        while True:
            if index + 1 == len(self.path):
                raise Stuck
            here, goal = self._node(index), self._node(index + 1)
            if not self._is_on(goal):
                goal = snap_to_edge(work, face, goal, here, self.radii[index + 1])
            if index == start and (goal == first or self._has_edge(first, goal)):
                return start + 1
            index += 1
            origin, target = work.flat(face, work.points[[here, goal]])
            hit = first_hit(work, face, here, complex(target - origin) or 1, {here, goal})
            if hit is not None and hit[0] < 1:
                goal = self._detour(index, *hit[1:])
            if goal in work.faces[face]:
                break
            if self._is_on(goal) or hit is None:
                raise Stuck
        chain = [self._node(i) for i in range(start, index + 1)]
        if chain[0] == chain[-1]:
            # A loop that touches the outline once needs a second foothold.
            self._pin((start + index) // 2)
            return start
        self._cut(face, chain)
        return index

    def _has_edge(self, a: int, b: int) -> bool:
        return any(self.work.sheet[face] == self.sheet for face in self.work.faces_on(a, b))

    def _face_towards(self, vertex: int, goal: int) -> int:
        work = self.work
        here = work.points[vertex]
        heading = unit(work.points[goal] - here)

        def misfit(face: int) -> float:
            spokes = work.points.take([*work.beside(face, vertex), goal], axis=0) - here
            before, after, ahead = work.flat(face, spokes).tolist()
            opening, angle = (phase(spoke * after.conjugate()) % tau for spoke in (before, ahead))
            outside = max(min(angle - opening, tau - angle), 0)
            return 5 * outside + abs(float(heading.dot(work.normal[face])))

        return min(work.faces_at(vertex, self.sheet), key=misfit)

    def _detour(self, index: int, edge: tuple[int, int], share: float) -> int:
        """Put the point where the path leaves by this edge before the node `index`."""
        work, (here, goal) = self.work, (self._node(index - 1), self._node(index))
        if len(self.path) > _MOST_DETOURS * len(self.line.points):
            raise Stuck
        point, vertex = point_on(work, edge, share), edge[round(share)]
        at_corner = dist(point, work.points[vertex]) < 0.5 * self.radii[index]
        if not at_corner or not work.around[vertex].isdisjoint(work.faces_on(here, goal)):
            if not set(work.faces_on(*edge)).isdisjoint(work.faces_on(here, goal)):
                raise Stuck
            vertex = work.add_point(point)
            work.insert(*edge, vertex)
        work.insert(here, goal, vertex)
        self.path.insert(index, vertex)
        self.radii.insert(index, self.radii[index])
        return vertex

    def _cut(self, face: int, chain: list[int]) -> None:
        work, (first, last) = self.work, (chain[0], chain[-1])
        halves = [
            area(work.flat(face, work.points.take(h, axis=0))) for h in work.halves(face, chain)
        ]
        thinness = min(halves) / (dist(work.points[first], work.points[last]) ** 2 + 1e-300)
        # An edge bends to follow the path, sooner if nothing depends on its being straight.
        is_lens = thinness < _SLIVER and last in work.beside(face, first)
        if is_lens and (thinness < 0.1 * _SLIVER or not work.is_feature(first, last)):
            faces = set(work.faces_on(first, last))
            if any(faces & work.around[node] for node in chain[1:-1]):
                raise Stuck
            for before, node in pairwise(chain[:-1]):
                work.insert(before, last, node)
        elif thinness < 1e-6:
            raise Stuck
        else:
            work.split(face, chain)


def _contains(work: Patchwork, face: int, node: int) -> bool:
    spokes = work.outline(face) - work.flat(face, work.points[node])
    return bool(np.angle(np.roll(spokes, -1) * spokes.conj()).sum() > np.pi)


def _width(work: Patchwork, face: int) -> float:
    outline = work.outline(face)
    return 4 * area(outline) / np.abs(outline - np.roll(outline, 1)).sum()
