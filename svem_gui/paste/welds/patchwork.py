"""The few faces along some joints, as polygons that can be cut and joined one at a time."""

from collections import defaultdict
from collections.abc import Iterator
from itertools import count, pairwise

import numpy as np

from svem_gui.mesh.geometry import tangent_axes
from svem_gui.mesh.polymesh import PolyMesh
from svem_gui.paste.welds.sheets import CREASE, grown, shapes_of

Edge = tuple[int, int]


class Patchwork:
    """Faces and vertices keep the mesh's numbers, and new ones follow those.

    A face's *parent* is the face of the mesh that it is a piece of.
    """

    def __init__(self, mesh: PolyMesh, sheets: np.ndarray, seeds: np.ndarray) -> None:
        self.mesh = mesh
        self.region = region = grown(mesh, grown(mesh, seeds))
        ids, taken = region.tolist(), mesh.faces.take(region)
        corners = taken.corners.tolist()
        lists = (corners[start:stop] for start, stop in pairwise(taken.offsets.tolist()))
        self.faces: dict[int, list[int]] = dict(zip(ids, lists, strict=True))
        self.parent = dict(zip(ids, ids, strict=True))
        self.pieces = {face: [face] for face in ids}
        self.around: defaultdict[int, set[int]] = defaultdict(set)
        for face, vertices in self.faces.items():
            for vertex in vertices:
                self.around[vertex].add(face)
        self.points, self.n_points = np.pad(mesh.points, ((0, 1024), (0, 0))), mesh.n_points
        self._numbers = count(mesh.n_faces)
        self.merged_into: dict[int, int] = {}

        shapes = shapes_of(mesh, sheets, region)
        axes = tangent_axes(shapes.normal)
        self.sheet = dict(zip(ids, sheets[region].tolist(), strict=True))
        self.size = dict(zip(ids, shapes.size.tolist(), strict=True))
        self.normal = dict(zip(ids, shapes.normal, strict=True))
        self._plane = dict(zip(ids, axes[:, 0] + 1j * axes[:, 1], strict=True))

        self.loaded = np.zeros(mesh.n_points, bool)
        self.loaded[taken.corners] = True
        self.names: dict[Edge, set[str]] = {}  # of the boundaries that have each directed edge
        for name, pairs in mesh.boundaries.items():
            for a, b in pairs[self.loaded[pairs].all(axis=1)].tolist():
                self.names.setdefault((a, b), set()).add(name)
        self.named_points = {
            vertex for ids in mesh.point_sets.values() for vertex in ids[self.loaded[ids]].tolist()
        }

    def current(self, vertex: int) -> int:
        while vertex in self.merged_into:
            vertex = self.merged_into[vertex]
        return vertex

    def flat(self, face: int, points: np.ndarray) -> np.ndarray:
        """Points in the plane of a face, as complex numbers; the face runs anticlockwise."""
        return points.dot(self._plane[face])

    def outline(self, face: int) -> np.ndarray:
        return self.flat(face, self.points.take(self.faces[face], axis=0))

    def edges(self, face: int) -> Iterator[Edge]:
        return pairwise([*self.faces[face], self.faces[face][0]])

    def beside(self, face: int, vertex: int) -> Edge:
        """The vertices before and after this one in a face."""
        vertices = self.faces[face]
        index = vertices.index(vertex)
        return vertices[index - 1], vertices[(index + 1) % len(vertices)]

    def neighbours(self, vertex: int) -> set[int]:
        return {other for face in self.around[vertex] for other in self.beside(face, vertex)}

    def faces_on(self, a: int, b: int) -> list[int]:
        return [face for face in self.around[a] & self.around[b] if b in self.beside(face, a)]

    def faces_at(self, vertex: int, sheet: int) -> list[int]:
        return [face for face in self.around[vertex] if self.sheet[face] == sheet]

    def names_of(self, a: int, b: int) -> set[str]:
        return self.names.get((a, b), set()) | self.names.get((b, a), set())

    def is_feature(self, a: int, b: int) -> bool:
        """Whether the edge's place means something: a rim, joint, crease or named line."""
        faces = self.faces_on(a, b)
        if len(faces) != 2 or self.sheet[faces[0]] != self.sheet[faces[1]] or self.names_of(a, b):
            return True
        first, second = faces
        same_way = (self.beside(first, a)[1] == b) == (self.beside(second, a)[1] == b)
        return self.normal[first] @ self.normal[second] * (-1 if same_way else 1) < np.cos(CREASE)

    def add_point(self, point: np.ndarray) -> int:
        if self.n_points == len(self.points):
            room = self.n_points - self.mesh.n_points
            self.points = np.pad(self.points, ((0, 3 * room), (0, 0)))
        self.points[self.n_points] = point
        self.n_points += 1
        return self.n_points - 1

    def add_face(self, vertices: list[int], like: int) -> int:
        face = next(self._numbers)
        self.faces[face], self.parent[face] = vertices, self.parent[like]
        self.sheet[face], self.size[face] = self.sheet[like], self.size[like]
        self.normal[face], self._plane[face] = self.normal[like], self._plane[like]
        self.pieces[self.parent[face]].append(face)
        for vertex in vertices:
            self.around[vertex].add(face)
        return face

    def insert(self, a: int, b: int, vertex: int) -> None:
        """Put a vertex into an edge, in all the faces that have it, if any do."""
        for face in self.faces_on(a, b):
            first = a if self.beside(face, a)[1] == b else b
            self.faces[face].insert(self.faces[face].index(first) + 1, vertex)
            self.around[vertex].add(face)
        for start, stop in ((a, b), (b, a)):
            if names := self.names.pop((start, stop), None):
                for edge in ((start, vertex), (vertex, stop)):
                    self.names.setdefault(edge, set()).update(names)

    def halves(self, face: int, chain: list[int]) -> tuple[list[int], list[int]]:
        """The two polygons into which a path between two of its vertices cuts a face."""
        start = self.faces[face].index(chain[0])
        ring = self.faces[face][start:] + self.faces[face][:start]
        stop = ring.index(chain[-1])
        return ring[:stop] + chain[:0:-1], ring[stop:] + chain[:-1]

    def split(self, face: int, chain: list[int]) -> None:
        kept, other = self.halves(face, chain)
        for vertex in other:
            self.around[vertex].discard(face)
        for vertex in kept:
            self.around[vertex].add(face)
        self.faces[face] = kept
        self.add_face(other, face)

    def merge(self, first: int, second: int, place: np.ndarray) -> int:
        """Make one vertex of two that share no face, or only faces of an edge between them."""
        kept, gone = sorted((first, second))
        for edge in ((kept, gone), (gone, kept)):
            self.names.pop(edge, None)
        for other in self.neighbours(gone) - {kept}:
            for old, new in (((gone, other), (kept, other)), ((other, gone), (other, kept))):
                if names := self.names.pop(old, None):
                    self.names.setdefault(new, set()).update(names)
        shrunk = self.around[gone] & self.around[kept]
        for face in self.around.pop(gone):
            index = self.faces[face].index(gone)
            self.faces[face][index : index + 1] = [] if face in shrunk else [kept]
            self.around[kept].add(face)
        for face in sorted(shrunk, reverse=True):
            if len(self.faces[face]) < 3:
                self._remove(face)
        if gone in self.named_points:
            self.named_points.add(kept)
        self.merged_into[gone], self.points[kept] = kept, place
        return kept

    def _remove(self, face: int) -> None:
        """Drop a face that is not its parent's only piece; the last piece takes its number."""
        last = self.pieces[self.parent[face]].pop()
        for owner in (face, last):
            for vertex in self.faces[owner]:
                self.around[vertex].discard(owner)
        self.faces[face] = self.faces[last]
        for vertex in self.faces[face] if face != last else ():
            self.around[vertex].add(face)
        del self.faces[last], self.parent[last]
