"""Isoparametric finite elements on the cells inside solids."""

from __future__ import annotations

import itertools
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cache, cached_property

import numpy as np
import scipy

from svem_gui.mesh.cell_shapes import by_size
from svem_gui.mesh.geometry import dot
from svem_gui.parallel import map_blocks
from svem_gui.vem.sites import Sites
from svem_gui.vem.space import Coefficient
from svem_gui.vem.unassembled import assembled
from svem_gui.vem.weighted_sites import WeightedSites, picking
from svem_gui.volume.cells import Cells
from svem_gui.volume.nodes import Nodes
from svem_gui.volume.reference import Element, element, solid_element
from svem_gui.volume.smoothing import EdgeSmoothing

_ENTRIES_PER_BLOCK = 1_000_000
# A curved face can fold a thin cell. Its Jacobian counts for at least this share of the straight
# cell's, and any Jacobian for this share of the cube of the cell's size.
_LEAST_OF_STRAIGHT, _LEAST_OF_CUBE = 0.1, 1e-12


@dataclass(frozen=True, eq=False)
class _Block:
    element: Element
    cells: np.ndarray
    nodes: np.ndarray  # (m, n)
    inverses: np.ndarray  # (m, q, 3, 3): the transposed inverse Jacobian at the Gauss points
    weights: np.ndarray  # (m, q)

    def gradients(self) -> np.ndarray:
        """(m, q, 3, n): of the shape functions."""
        return self.inverses @ self.element.gauss_slopes

    def slopes_of(self, values: np.ndarray) -> np.ndarray:
        """(m, q, 3): the gradient of the function with these values at all nodes."""
        own, slopes = values[self.nodes], self.element.gauss_slopes
        along = (own - own[:, :1]) @ slopes.reshape(-1, slopes.shape[2]).T
        return np.einsum("mqxa,mqa->mqx", self.inverses, along.reshape(len(own), -1, 3))

    def basis(self, *, for_mass: bool = False) -> np.ndarray:
        return self.element.values(self.element.rule(for_mass=for_mass)[0])


def _cofactors(shape: Element, points: np.ndarray, places: np.ndarray) -> tuple[np.ndarray, ...]:
    """For cells with the (m, n, 3) `points`, at these places: cof J and det J."""
    slopes = shape.slopes(places)
    tangents = slopes.reshape(-1, slopes.shape[2]) @ (points - points[:, :1])
    a, b, c = tangents.reshape(len(points), -1, 3, 3).transpose(2, 0, 1, 3)
    cofactors = np.stack([np.cross(b, c), np.cross(c, a), np.cross(a, b)], axis=-1)
    return cofactors, dot(a, cofactors[..., 0])


class CellSpace:
    """Its matrices and vectors are over all the unknowns. Volumes are in the mesh's own unit."""

    def __init__(self, cells: Cells, nodes: Nodes) -> None:
        self.cells, self.nodes, self.size = cells, nodes, len(nodes.places)
        self.order = 2 if len(nodes.edges) else 1
        # A deck's cells are solved as they are. Our own come last, and at order 1 are smoothed.
        plain = len(cells) if self.order == 2 else len(cells.in_deck)
        self._plain, rest = self._blocks_of(0, plain), self._blocks_of(plain, len(cells))
        self._blocks, self._smoothing = self._plain + rest, None
        if rest:
            gradients = np.concatenate([block.gradients()[:, 0] for block in rest])
            volumes = np.concatenate([block.weights for block in rest], axis=None)
            self._smoothed = slice(plain, None)
            self._smoothing = EdgeSmoothing(
                cells.corners[plain:, :4], gradients, volumes, len(nodes.points)
            )

    def _blocks_of(self, first: int, stop: int) -> list[_Block]:
        chunks = [
            (first + members[start : start + step], own[start : start + step])
            for members, own in by_size(self.nodes.of_cells[first:stop])
            for step in [_ENTRIES_PER_BLOCK // own.shape[1] ** 2]
            for start in range(0, len(own), step)
        ]
        return map_blocks(lambda chunk: self._block(*chunk), chunks, "Building elements")

    def _block(self, cells: np.ndarray, nodes: np.ndarray) -> _Block:
        shape = solid_element(nodes.shape[1])
        return _Block(shape, cells, nodes, *self._geometry(shape, nodes, for_mass=False))

    def _geometry(
        self, shape: Element, nodes: np.ndarray, *, for_mass: bool
    ) -> tuple[np.ndarray, np.ndarray]:
        places, weights = shape.rule(for_mass=for_mass)
        cofactors, jacobians = _cofactors(shape, self.nodes.points[nodes], places)
        linear, corners = element(shape.shape, 1), self.cells.points[nodes[:, : len(shape.corners)]]
        straight = (
            jacobians if shape.order == 1 else _cofactors(linear, corners, linear.rule()[0])[1]
        )
        straight = straight.mean(axis=1, keepdims=True)
        cubes = np.abs(corners - corners[:, :1]).max(axis=(1, 2))[:, None] ** 3
        least = np.maximum(_LEAST_OF_STRAIGHT * np.abs(straight), _LEAST_OF_CUBE * cubes + 1e-300)
        signs = np.where(straight < 0, -1, 1)  # some decks number their cells inside out
        sizes = np.maximum(signs * jacobians, least)
        return cofactors * (signs / sizes)[..., None, None], sizes * weights

    @cached_property
    def _mass_weights(self) -> list[np.ndarray]:
        def weights(block: _Block) -> np.ndarray:
            if block.nodes.shape[1] == 4:
                return block.weights * 6 * block.element.rule(for_mass=True)[1]
            return self._geometry(block.element, block.nodes, for_mass=True)[1]

        return map_blocks(weights, self._blocks, "Building elements")

    def _weights(self, *, for_mass: bool) -> list[np.ndarray]:
        return self._mass_weights if for_mass else [block.weights for block in self._blocks]

    def sites_in(self, points: np.ndarray, owners: np.ndarray) -> Sites:
        """Points of these cells."""
        cells = self.cells
        return Sites(
            points,
            cache(lambda: cells.labels[owners]),
            lambda values: cells.mean_of_corners(values[cells.nearest_vertices])[owners],
        )

    def _gauss_sites(self, *, for_mass: bool) -> tuple[Sites, np.ndarray]:
        blocks = [(block, block.basis(for_mass=for_mass)) for block in self._blocks]
        points = [(basis @ self.nodes.points[b.nodes]).reshape(-1, 3) for b, basis in blocks]
        owners = self.at_sites(np.arange(len(self.cells)), for_mass=for_mass)
        return self.sites_in(np.vstack(points), owners), owners

    @cached_property
    def sites(self) -> Sites:
        """Where a conductivity is sampled."""
        return self._gauss_sites(for_mass=False)[0]

    @cached_property
    def mass_sites(self) -> Sites:
        """Where a capacity is sampled."""
        return self._gauss_sites(for_mass=True)[0]

    def _weighted(
        self, values: Coefficient, *, for_mass: bool = False
    ) -> Iterator[tuple[_Block, np.ndarray]]:
        """Each block with its weights, times its share of the values at the sites."""
        start = 0
        for block, weights in zip(self._blocks, self._weights(for_mass=for_mass), strict=True):
            stop, own = start + weights.size, values
            if isinstance(values, np.ndarray):
                own = values[start:stop].reshape(weights.shape)
            yield block, weights * own
            start = stop

    def _matrix(
        self,
        local: Callable[[_Block, np.ndarray], np.ndarray],
        weighted: list[tuple[_Block, np.ndarray]],
    ) -> scipy.sparse.csr_array:
        """Over the nodes."""

        def build(item: tuple[_Block, np.ndarray]) -> scipy.sparse.coo_array:
            used, nodes = np.unique(item[0].nodes, return_inverse=True)
            part = assembled([nodes.reshape(item[0].nodes.shape)], [local(*item)], len(used))
            part, used = part.tocoo(), used.astype(np.int32)
            return scipy.sparse.coo_array((part.data, (used[part.row], used[part.col])), shape)

        shape = (len(self.nodes.points),) * 2
        if not weighted:
            return scipy.sparse.csr_array(shape)
        parts = map_blocks(build, weighted, "Assembling")
        rows, columns, data = (
            np.concatenate([getattr(part, name) for part in parts])
            for name in ("row", "col", "data")
        )
        del parts
        return scipy.sparse.csr_array((data, (rows, columns)), shape)

    def _over_unknowns(self, matrix: scipy.sparse.csr_array) -> scipy.sparse.csr_array:
        return self.nodes.spread.T.tocsr() @ (matrix @ self.nodes.spread)

    def _on_plain_blocks(self, values: Coefficient) -> list[tuple[_Block, np.ndarray]]:
        return list(itertools.islice(self._weighted(values), len(self._plain)))

    def at_sites(self, per_cell: np.ndarray, *, for_mass: bool = False) -> np.ndarray:
        pairs = zip(self._blocks, self._weights(for_mass=for_mass), strict=True)
        return np.concatenate([per_cell[block.cells].repeat(w.shape[1]) for block, w in pairs])

    def stiffness(self, diffusion: Coefficient) -> scipy.sparse.csr_array:
        def local(block: _Block, weights: np.ndarray) -> np.ndarray:
            gradients, shape = block.gradients(), (len(weights), -1, block.nodes.shape[1])
            return gradients.reshape(shape).mT @ (gradients * weights[..., None, None]).reshape(
                shape
            )

        matrix = self._matrix(local, self._on_plain_blocks(diffusion))
        if self._smoothing is not None:
            matrix += self._smoothing.stiffness(self.integrals(diffusion)[self._smoothed])
        return self._over_unknowns(matrix)

    def stiffness_times(self, dofs: np.ndarray, diffusion: Coefficient) -> np.ndarray:
        """`stiffness(diffusion) @ dofs`, without assembling it."""
        values = self.nodes.spread @ dofs
        total = np.zeros(len(values))
        if self._smoothing is not None:
            total += self._smoothing.stiffness_times(
                values, self.integrals(diffusion)[self._smoothed]
            )
        for block, weights in self._on_plain_blocks(diffusion):
            flux = weights[..., None] * block.slopes_of(values)
            pulled = np.einsum("mqxa,mqx->mqa", block.inverses, flux).reshape(len(flux), -1)
            own = pulled @ block.element.gauss_slopes.reshape(pulled.shape[1], -1)
            total += np.bincount(block.nodes.ravel(), own.ravel(), len(total))
        return total @ self.nodes.spread

    def mass(self, capacity: Coefficient) -> scipy.sparse.csr_array:
        def local(block: _Block, weights: np.ndarray) -> np.ndarray:
            basis, count = block.basis(for_mass=True), block.nodes.shape[1]
            products = (basis[:, :, None] * basis[:, None]).reshape(len(basis), -1)
            return (weights @ products).reshape(-1, count, count)

        return self._over_unknowns(
            self._matrix(local, list(self._weighted(capacity, for_mass=True)))
        )

    def site_values(self, dofs: np.ndarray) -> np.ndarray:
        values = self.nodes.spread @ dofs
        return np.concatenate([values[b.nodes] @ b.basis().T for b in self._blocks], axis=None)

    def gauss_rule(self, shares: np.ndarray, *, for_mass: bool = False) -> WeightedSites:
        """A rule over these shares of the cells."""
        sites, owners = self._gauss_sites(for_mass=for_mass)
        weights = np.concatenate(self._weights(for_mass=for_mass), axis=None) * shares[owners]
        rows, count = [], len(self.nodes.points)
        for block in self._blocks:
            nodes, basis = block.nodes[shares[block.cells] > 0], block.basis(for_mass=for_mass)
            values = np.tile(basis, (len(nodes), 1))
            rows.append(picking(nodes.repeat(len(basis), axis=0), values, count))
        chosen = np.flatnonzero(shares[owners] > 0)
        basis = scipy.sparse.vstack(rows, format="csr") @ self.nodes.spread
        return WeightedSites(sites.subset(chosen), weights[chosen], basis)

    def nodal_rule(self, shares: np.ndarray, kinds: np.ndarray | None = None) -> WeightedSites:
        """At order 1: at each corner, once for each of the `kinds` of cell around it."""
        blocks, count = self._blocks, len(self.nodes.points)
        nodes = np.concatenate([block.nodes for block in blocks], axis=None)
        owners = np.concatenate([block.cells.repeat(block.nodes.shape[1]) for block in blocks])
        weights = (
            np.concatenate([b.weights @ b.basis() for b in blocks], axis=None) * shares[owners]
        )
        slots = nodes
        if kinds is not None:
            slots = np.unique(kinds[owners] * count + nodes, return_inverse=True)[1]
        totals, samples = np.bincount(slots, weights), np.zeros(slots.max() + 1, int)
        samples[slots[weights > 0]] = np.flatnonzero(weights > 0)
        nodes, owners = nodes[samples[totals > 0]], owners[samples[totals > 0]]
        sites = self.sites_in(self.nodes.points[nodes], owners)
        return WeightedSites(sites, totals[totals > 0], self.nodes.spread[nodes])

    def integrals(self, values: Coefficient) -> np.ndarray:
        """Over each cell, of these values at the `sites`."""
        found = np.empty(len(self.cells))
        for block, weights in self._weighted(values):
            found[block.cells] = weights.sum(axis=1)
        return found

    @cached_property
    def volumes(self) -> np.ndarray:
        return self.integrals(1.0)

    @cached_property
    def straight_volume(self) -> float:
        """Of all the cells, if their edges were straight."""
        total = 0.0
        for block in self._blocks:
            linear = element(block.element.shape, 1)
            places, weights = linear.rule()
            corners = self.cells.points[block.nodes[:, : len(linear.corners)]]
            total += float(np.abs(_cofactors(linear, corners, places)[1] @ weights).sum())
        return total

    def gauss_gradients(self, dofs: np.ndarray) -> Iterator[tuple[np.ndarray, ...]]:
        """For each block: its cells, their (m, q, 3) Gauss points, and ∇u at those."""
        values = self.nodes.spread @ dofs
        for block in self._blocks:
            yield (
                block.cells,
                block.basis() @ self.nodes.points[block.nodes],
                block.slopes_of(values),
            )

    def cell_flux(self, dofs: np.ndarray, diffusion: Coefficient) -> np.ndarray:
        """The mean of -diffusion ∇u in each cell."""
        values, flux = self.nodes.spread @ dofs, np.empty((len(self.cells), 3))
        if self._smoothing is not None:
            conductances = self.integrals(diffusion)[self._smoothed, None]
            flux[self._smoothed] = -conductances * self._smoothing.cell_gradients(
                values - values[0]
            )
        for block, weights in self._on_plain_blocks(diffusion):
            flux[block.cells] = -(weights[..., None] * block.slopes_of(values)).sum(axis=1)
        return flux / self.volumes[:, None]
