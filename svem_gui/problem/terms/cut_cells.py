"""A source in just the part of the cells that passes a test, found as for faces."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from itertools import combinations

import numpy as np
import scipy

from svem_gui.expressions import SPACE
from svem_gui.mesh.cell_shapes import by_size
from svem_gui.problem.places import Selection
from svem_gui.problem.terms.solids import InCells
from svem_gui.vem.cutting.conditions import Condition
from svem_gui.vem.cutting.cover import passing
from svem_gui.vem.cutting.simplices import Simplices, whole_ones
from svem_gui.vem.fields import Field
from svem_gui.vem.sites import Sites
from svem_gui.vem.weighted_sites import WeightedSites, picking
from svem_gui.volume.cell_space import CellSpace
from svem_gui.volume.filled_space import FilledSpace
from svem_gui.volume.reference import Element, solid_element

_EDGES = np.array(list(combinations(range(4), 2)))
_MIDDLES = np.eye(4)[_EDGES].mean(axis=1)
# Keast's rule of degree 2, whose four points have equal weights.
_FOUR_POINTS = (5 - 5**0.5) / 20 + np.eye(4) / 5**0.5
_SMALL = 1e-3  # of a cell: one point serves in such a piece
_TOLERANCE = 0.05  # as for faces, but a volume has many more pieces whose errors cancel


class _Cells:
    """Cells of one element, each as a few tetrahedra of its reference cell."""

    def __init__(self, space: CellSpace, element: Element, cells: np.ndarray) -> None:
        corners = element.corners[scipy.spatial.Delaunay(element.corners).simplices]
        sizes = np.abs(np.linalg.det(np.diff(corners, axis=1))) / 6
        corners, sizes = corners[sizes > 1e-9], sizes[sizes > 1e-9]
        self.space, self.element, self.cells = space, element, cells.repeat(len(sizes))
        self.corners = np.tile(corners, (len(cells), 1, 1))
        self.nodes = space.nodes.of_cells[self.cells, : len(element.nodes)]
        self.reference_sizes = np.tile(sizes, len(cells))
        self.sizes = space.volumes[self.cells] * self.reference_sizes / sizes.sum()


@dataclass(frozen=True, eq=False)
class _Tetrahedra(Simplices):
    base: _Cells

    EDGES = _EDGES
    NODES = np.vstack([np.eye(4), _MIDDLES, np.full(4, 1 / 4)])
    # Bey's subdivision, whose shapes never degenerate.
    CHILDREN = np.array(
        [
            *([0, 4, 5, 6], [4, 1, 7, 8], [5, 7, 2, 9], [6, 8, 9, 3]),
            *([4, 5, 6, 8], [4, 5, 7, 8], [5, 6, 8, 9], [5, 7, 8, 9]),
        ]
    )
    # The linear interpolant, raised to the mean of the quadratic one.
    FIT = np.eye(4, 11) + np.array([-0.3] * 4 + [0.2] * 6 + [0])

    @property
    def is_curved(self) -> bool:
        return len(self.base.element.nodes) > 4

    @property
    def outer_sizes(self) -> np.ndarray:
        return self.base.sizes

    def _places(self, nodes: np.ndarray) -> np.ndarray:
        return (nodes @ self.corners @ self.base.corners[self.rows]).reshape(-1, 3)

    @cached_property
    def _points(self) -> np.ndarray:
        return self.base.space.nodes.points[self.base.nodes[self.rows]]

    def sites(self, nodes: np.ndarray) -> Sites:
        shapes, first = self.base.element.values(self._places(nodes)), self._points[:, :1]
        shapes = shapes.reshape(len(self), len(nodes), shapes.shape[1])
        points = (first + shapes @ (self._points - first)).reshape(-1, 3)
        return self.base.space.sites_in(points, self.base.cells[self.rows].repeat(len(nodes)))

    def rule(self, nodes: np.ndarray) -> WeightedSites:
        """With equal weights at these nodes."""
        base, places, rows = self.base, self._places(nodes), self.rows.repeat(len(nodes))
        jacobians = base.element.slopes(places) @ self._points.repeat(len(nodes), axis=0)
        sizes = self.shares.repeat(len(nodes)) * base.reference_sizes[rows] / len(nodes)
        shapes = picking(
            base.nodes[rows], base.element.values(places), len(base.space.nodes.points)
        )
        weights = sizes * np.abs(np.linalg.det(jacobians))
        return WeightedSites(self.sites(nodes), weights, shapes @ base.space.nodes.spread)


class CellCover:
    """What passes a test, of the cells of a mask: the `whole` ones, and rules for the rest."""

    def __init__(self, space: CellSpace, cells: np.ndarray, test: Condition) -> None:
        self.whole, self.doubt = np.zeros(len(cells), bool), 0.0
        self.rules: list[WeightedSites] = []
        self.owners: list[np.ndarray] = []  # the cell of each site of each rule
        for members, nodes in by_size(space.nodes.of_cells):
            members, nodes = members[cells[members]], nodes[cells[members]]
            points = space.nodes.points[nodes]
            sites = space.sites_in(points[:, 0], members)
            ranges = {name: (own, own) for name, own in test.inputs(sites).items()}
            ranges |= {a: (own.min(0), own.max(0)) for a, own in zip(SPACE, points.T, strict=True)}
            low, high = test.bounds(ranges, len(members))
            self.whole[members[low == 1]] = True
            if (is_open := (low != 1) & (high != 0)).any():
                self._search(_Cells(space, solid_element(nodes.shape[1]), members[is_open]), test)

    def _search(self, base: _Cells, test: Condition) -> None:
        volumes, count = base.space.volumes, len(base.cells)
        start = _Tetrahedra(np.arange(count), whole_ones(count, 4), base)
        found, doubt = passing(start, test, volumes[self.whole].sum(), volumes.sum(), _TOLERANCE)
        self.doubt, is_small = max(self.doubt, doubt), found.shares < _SMALL
        for pieces, nodes in (
            (found[is_small], found.NODES[-1:]),
            (found[~is_small], _FOUR_POINTS),
        ):
            if len(pieces):
                self.rules.append(pieces.rule(nodes))
                self.owners.append(base.cells[pieces.rows].repeat(len(nodes)))

    @property
    def is_empty(self) -> bool:
        return not (self.rules or self.whole.any())


class InCutCells(InCells):
    def __init__(self, space: FilledSpace, title: str, cover: CellCover, gain: Field) -> None:
        super().__init__(space, Selection(title, 1.0 * cover.whole), gain, None, "")
        self._cells = cover

    def _quadrature(self, time: float) -> WeightedSites:
        rules = [super()._quadrature(time)] if self._cells.whole.any() else []
        first, *rest = rules + self._cells.rules
        return sum(rest, first)

    def within(self, faces: np.ndarray, u: np.ndarray, time: float) -> np.ndarray | float:
        total, is_within = (
            super().within(faces, u, time),
            faces[self._space.inside.cells.faces_beside],
        )
        for rule, owners in zip(self._cells.rules, self._cells.owners, strict=True):
            total = total + rule.integrated(self._gain.at(rule.given(u), time) * is_within[owners])
        return total
