"""A fine triangle mesh on which to show functions of high order."""

from collections.abc import Mapping

import numpy as np

from svem_gui.mesh.faces import offsets_of
from svem_gui.mesh.generators.tilings import triangle_lattice
from svem_gui.mesh.polymesh import PolyMesh
from svem_gui.mesh.topology import edges
from svem_gui.mesh.triangulate import triangles
from svem_gui.vem.curved_space import CurvedSpace
from svem_gui.vem.space import Space

_MOST_TRIANGLES = 1_000_000


def detail_of(space: Space, functions: Mapping[str, np.ndarray]) -> PolyMesh | None:
    """None at order 1, where the mesh itself shows all."""
    return Detail(space.elements()).mesh(functions) if space.order > 1 else None


class Detail:
    """Each face's triangles, subdivided and lifted. Faces share no points here."""

    def __init__(self, space: CurvedSpace) -> None:
        self._space = space
        mesh = space.mesh
        corners, owners = triangles(mesh)
        pieces = int(np.clip((_MOST_TRIANGLES / len(corners)) ** 0.5, 2, space.order + 2))
        steps, small = triangle_lattice(pieces)
        self._points = space.shape.in_triangles(corners, steps / pieces, owners)
        first = len(steps) * np.arange(len(corners))
        self._triangles = (first[:, None, None] + small).reshape(-1, 3)
        self._owners = np.repeat(owners, len(small))
        outline = []
        for side in range(3):
            path = np.flatnonzero(steps[:, side] == 0)
            real = edges(mesh).find(np.delete(corners, side, axis=1)) >= 0
            outline.append(
                (first[real, None, None] + np.column_stack([path[:-1], path[1:]])).reshape(-1, 2)
            )
        self._outline = np.concatenate(outline)

    def values(self, dofs: np.ndarray) -> np.ndarray:
        first = offsets_of(self._space.mesh.faces.sizes - 2)
        result = np.empty(self._points.shape[:2])
        for block in self._space.blocks:
            elements = block.elements
            rows = first[block.face_ids, None] + np.arange(elements.sides - 2)
            flat = elements.chart.flatten(self._points[rows].reshape(elements.count, -1, 3))
            result[rows] = elements.values(dofs[block.dofs], flat).reshape(*rows.shape, -1)
        return result.ravel()

    def mesh(self, functions: Mapping[str, np.ndarray]) -> PolyMesh:
        """With these functions, each triangle's "face", and the true edges as boundary "edges"."""
        return PolyMesh(
            self._points.reshape(-1, 3),
            self._triangles,
            point_data={name: self.values(dofs) for name, dofs in functions.items()},
            face_data={"face": self._owners},
            boundaries={"edges": self._outline},
        )
