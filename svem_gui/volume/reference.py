"""Lagrange and serendipity elements of orders 1 and 2 on reference cells, with Gauss rules.

All their nodes are corners or the middles of edges. Pyramids have Bedrosian's rational functions,
which agree with the tetrahedra and hexahedra beside them.
"""

import itertools
from dataclasses import dataclass
from functools import cache, cached_property

import numpy as np
import scipy

from svem_gui.mesh.cell_shapes import SHAPES, SOLID_SHAPES, corner_table

_TRIANGLE, _SQUARE = [(0, 0), (1, 0), (0, 1)], [(-1, -1), (1, -1), (1, 1), (-1, 1)]
_CORNERS = {
    "triangle": _TRIANGLE,
    "quad": _SQUARE,
    "tetra": [(0, 0, 0), (1, 0, 0), (0, 1, 0), (0, 0, 1)],
    "pyramid": [*((x, y, 0) for x, y in _SQUARE), (0, 0, 1)],
    "wedge": [(x, y, z) for z in (-1, 1) for x, y in _TRIANGLE],
    "hexahedron": [(x, y, z) for z in (-1, 1) for x, y in _SQUARE],
}


@dataclass(frozen=True)
class Element:
    shape: str
    order: int

    @cached_property
    def corners(self) -> np.ndarray:
        return np.array(_CORNERS[self.shape], float)

    @cached_property
    def edges(self) -> np.ndarray:
        return corner_table(SHAPES[self.shape].mid_edges, 2)

    @cached_property
    def nodes(self) -> np.ndarray:
        middles = self.corners[self.edges].mean(axis=1)
        return self.corners if self.order == 1 else np.vstack([self.corners, middles])

    @cached_property
    def _powers(self) -> list[tuple[int, ...]]:
        def is_kept(powers: tuple[int, ...]) -> bool:
            if self.shape in ("quad", "hexahedron"):
                return sum(power for power in powers if power > 1) <= self.order
            if self.shape == "wedge":
                return sum(powers[:2]) <= self.order and sum(powers) <= self.order + 1
            return sum(powers) <= self.order

        every = itertools.product(range(self.order + 1), repeat=self.corners.shape[1])
        return list(filter(is_kept, every))

    def _spanning(self, points: np.ndarray) -> np.ndarray:
        terms = [(points**powers).prod(axis=1) for powers in map(np.array, self._powers)]
        if self.shape == "pyramid":
            x, y, z = points.T
            twist = x * y / np.where(z == 1, 1, 1 - z)
            terms += [twist, x * twist, y * twist][: 2 * self.order - 1]
        return np.column_stack(terms)

    @cached_property
    def _coefficients(self) -> np.ndarray:
        return np.linalg.inv(self._spanning(self.nodes))

    def values(self, points: np.ndarray) -> np.ndarray:
        """(points, nodes): each shape function at each point."""
        return self._spanning(points) @ self._coefficients

    def slopes(self, points: np.ndarray) -> np.ndarray:
        """(points, axes, nodes): their derivatives, by the complex step, which is exact."""
        steps = 1e-30j * np.eye(points.shape[1])
        return np.stack([1e30 * self.values(points + step).imag for step in steps], axis=1)

    @cached_property
    def gauss_slopes(self) -> np.ndarray:
        """`slopes` at the points of the stiffness rule."""
        return self.slopes(self.rule()[0])

    def depth(self, points: np.ndarray) -> np.ndarray:
        """How far inside the reference cell these points are; negative outside."""
        x, y, z = points.T
        margins = {
            "tetra": (x, y, z, 1 - x - y - z),
            "pyramid": (z, 1 - z - abs(x), 1 - z - abs(y)),
            "wedge": (x, y, 1 - x - y, 1 - abs(z)),
            "hexahedron": (1 - abs(x), 1 - abs(y), 1 - abs(z)),
        }
        return np.min(margins[self.shape], axis=0)

    def rule(self, *, for_mass: bool = False) -> tuple[np.ndarray, np.ndarray]:
        """Points and weights that integrate the stiffness, or the mass, of a straight cell."""
        is_lower = self.shape == "tetra" and not for_mass
        return _gauss_rule(self.shape, self.order + 1 - is_lower)


element = cache(Element)


def solid_element(n_nodes: int) -> Element:
    """The element is known by its number of nodes."""
    every = (element(shape, order) for order in (1, 2) for shape in SOLID_SHAPES.values())
    return next(one for one in every if len(one.nodes) == n_nodes)


@cache
def _gauss_rule(shape: str, count: int) -> tuple[np.ndarray, np.ndarray]:
    """Stroud's conical products, with `count` points along each axis."""
    if shape == "line":
        points, weights = scipy.special.roots_legendre(count)
        return points[:, None], weights
    base, is_cone = {
        "triangle": ("line", True),
        "quad": ("line", False),
        "tetra": ("triangle", True),
        "pyramid": ("quad", True),
        "wedge": ("triangle", False),
        "hexahedron": ("quad", False),
    }[shape]
    points, weights = _gauss_rule(base, count)
    if shape == "triangle":
        points, weights = (points + 1) / 2, weights / 2
    power = points.shape[1] * is_cone
    heights, along = scipy.special.roots_jacobi(count, power, 0)
    if is_cone:
        heights, along = (heights + 1) / 2, along / 2 ** (power + 1)
    layers = [
        np.column_stack([points * (1 - is_cone * z), np.full(len(points), z)]) for z in heights
    ]
    return np.vstack(layers), np.outer(along, weights).ravel()
