"""A quadrature rule over part of a space, for terms that depend on the solution."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import scipy

from svem_gui.vem.sites import Sites, joined
from svem_gui.vem.unassembled import Matrix, total


@dataclass(frozen=True, eq=False)
class WeightedSites:
    sites: Sites
    weights: np.ndarray
    basis: scipy.sparse.csr_array  # (sites, degrees of freedom): each basis function's values
    by_elements: Callable[[np.ndarray], Matrix] | None = None  # a quicker way to `mass`

    @cached_property
    def _transposed(self) -> scipy.sparse.csc_array:
        return self.basis.T

    def given(self, dofs: np.ndarray) -> Sites:
        """The sites, with this function's values at them."""
        return self.sites.given(self.basis @ dofs)

    def integrated(self, values: np.ndarray) -> np.ndarray:
        """∫ f φᵢ, for the f with these values at the sites."""
        return self._transposed @ (self.weights * values)

    def mass(self, values: np.ndarray) -> Matrix:
        """∫ f φᵢ φⱼ"""
        if self.by_elements is not None:
            return self.by_elements(values)
        if self.basis.nnz == len(values):  # each site is a node
            return scipy.sparse.diags_array(self.integrated(values), format="csr")
        weighted = scipy.sparse.diags_array(self.weights * values) @ self.basis
        return self._transposed.tocsr() @ weighted

    def __add__(self, other: WeightedSites) -> WeightedSites:
        def mass(values: np.ndarray) -> Matrix:
            first, second = np.split(values, [len(self.weights)])
            terms = total([self.mass(first), other.mass(second)])
            assert terms is not None
            return terms

        return WeightedSites(
            joined(self.sites, other.sites),
            np.append(self.weights, other.weights),
            scipy.sparse.vstack([self.basis, other.basis], format="csr"),
            mass if self.by_elements and other.by_elements else None,
        )


def picking(columns: np.ndarray, weights: np.ndarray | float, size: int) -> scipy.sparse.csr_array:
    """The matrix with a row for each row of `columns`, which has these weights there."""
    count, width = columns.shape
    data = np.broadcast_to(weights, columns.shape).ravel().astype(float)
    kind = np.int32 if max(columns.size, size) < 2**31 else np.int64
    indices = columns.ravel().astype(kind), np.arange(count + 1, dtype=kind) * width
    return scipy.sparse.csr_array((data, *indices), (count, size))


def widened(matrix: scipy.sparse.csr_array, size: int) -> scipy.sparse.csr_array:
    """With empty columns added, up to this many."""
    shape = matrix.shape[0], size
    return scipy.sparse.csr_array((matrix.data, matrix.indices, matrix.indptr), shape)


def at_nodes(sites: Sites, weights: np.ndarray, nodes: np.ndarray, size: int) -> WeightedSites:
    """A rule whose sites are degrees of freedom, which makes its mass matrix diagonal."""
    return WeightedSites(sites, weights, picking(nodes[:, None], 1, size))
