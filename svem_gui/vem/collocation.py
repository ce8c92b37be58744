"""Points at which a function of u can stand for itself in the space, at any order."""

from __future__ import annotations

import numpy as np
import scipy

from svem_gui.vem.curved_space import CurvedSpace
from svem_gui.vem.fields import Field
from svem_gui.vem.polynomials import dimension
from svem_gui.vem.space import Space


class Collocation:
    """The nodes, and above order 1 the quadrature points too, from which the moments follow."""

    def __init__(self, space: Space) -> None:
        self._space, self._spread, self._gather = space, None, None
        self.points, self.used = space.mesh.points, space.active
        if isinstance(space, CurvedSpace):
            self._trace = space.trace(space.edges.vertices)
            self.points = self._stacked(space, self._trace.sites.points, space.sites.points)
            self.used = np.append(
                space.active[: space.first_moment], np.ones(len(space.sites.points), bool)
            )
            self._spread, self._gather = _maps(space)

    def _stacked(self, space: CurvedSpace, on_edges: np.ndarray, inside: np.ndarray) -> np.ndarray:
        nodal = np.zeros((space.first_moment, *on_edges.shape[1:]))
        nodal[self._trace.dofs] = on_edges
        return np.concatenate([nodal, inside])

    def sample(self, field: Field) -> np.ndarray:
        space = self._space
        if not isinstance(space, CurvedSpace):
            return field.nodal(space.mesh)
        return self._stacked(space, field.at(self._trace.sites), field.at(space.sites))

    def values(self, dofs: np.ndarray) -> np.ndarray:
        """With a row for each function."""
        return dofs if self._spread is None else (self._spread @ dofs.T).T

    def dofs(self, values: np.ndarray) -> np.ndarray:
        return values if self._gather is None else (self._gather @ values.T).T


def _maps(space: CurvedSpace) -> tuple[scipy.sparse.csr_array, scipy.sparse.csr_array]:
    nodes, moments = np.arange(space.first_moment), dimension(space.order - 2)
    spread: list[tuple[np.ndarray, ...]] = [(np.ones(len(nodes)), nodes, nodes)]
    gather, count = spread.copy(), len(nodes)
    for block in space.blocks:
        elements = block.elements
        sites = count + np.arange(elements.weights.size).reshape(*elements.weights.shape, 1)
        basis, count = elements.basis(), count + sites.size
        shares = (elements.flat_weights / elements.area[:, None])[..., None]
        inner = block.dofs[:, None, -moments:]
        spread.append(np.broadcast_arrays(basis @ elements.value, sites, block.dofs[:, None]))
        gather.append(np.broadcast_arrays(basis[..., :moments] * shares, inner, sites))
    return _matrix(spread, (count, space.size)), _matrix(gather, (space.size, count))


def _matrix(pieces: list[tuple[np.ndarray, ...]], shape: tuple[int, int]) -> scipy.sparse.csr_array:
    data, rows, columns = (
        np.concatenate([a.ravel() for a in arrays]) for arrays in zip(*pieces, strict=True)
    )
    return scipy.sparse.csr_array((data, (rows, columns)), shape)
