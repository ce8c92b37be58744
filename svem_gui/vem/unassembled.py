"""A matrix kept as those of its elements, so that only its condensed form is ever assembled."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import TypeAlias

import numpy as np
import scipy

from svem_gui.parallel import map_blocks


def assembled(
    dofs: list[np.ndarray], matrices: list[np.ndarray], size: int
) -> scipy.sparse.csr_array:
    """The sum of blocks of (m, n, n) matrices. A product with their rows needs no sorting."""
    dofs = [own.astype(np.int32) for own in dofs]
    rows = np.concatenate([own.ravel() for own in dofs])
    columns = np.concatenate([own.repeat(own.shape[1], axis=0).ravel() for own in dofs])
    starts = np.cumsum(np.concatenate([[0], *(np.full(own.size, own.shape[1]) for own in dofs)]))
    entries = np.concatenate([matrix.ravel() for matrix in matrices])
    pattern = entries, columns, starts.astype(np.int32) if starts[-1] < 2**31 else starts
    ones = np.ones(len(rows)), rows, np.arange(len(rows) + 1, dtype=np.int32)
    summing = scipy.sparse.csc_array(ones, (size, len(rows))).tocsr()
    return summing @ scipy.sparse.csr_array(pattern, (len(rows), size))


@dataclass(frozen=True, eq=False)
class Unassembled:
    dofs: list[np.ndarray]  # (m, n) for each block, with the moments last
    matrices: list[np.ndarray]
    rest: scipy.sparse.csr_array  # what has been added, which has no entry at the moments
    first_moment: int

    @cached_property
    def assembled(self) -> scipy.sparse.csr_array:
        whole = assembled(self.dofs, self.matrices, self.rest.shape[0])
        return whole + self.rest if self.rest.nnz else whole

    def __matmul__(self, vector: np.ndarray) -> np.ndarray:
        if not vector.any():
            return np.zeros(len(vector))
        if "assembled" in vars(self):
            return self.assembled @ vector
        pairs = zip(self.dofs, self.matrices, strict=True)
        return self.rest @ vector + self._summed([m @ vector[own, None] for own, m in pairs])

    def __add__(self, other: Matrix) -> Matrix:
        if isinstance(other, Unassembled):
            sums = [a + b for a, b in zip(self.matrices, other.matrices, strict=True)]
            return replace(self, matrices=sums, rest=self.rest + other.rest)
        other = other.tocsr()
        in_rows = other.indptr[self.first_moment] < other.nnz
        if in_rows or other.indices.max(initial=0) >= self.first_moment:
            return self.assembled + other
        return replace(self, rest=self.rest + other)

    def diagonal(self) -> np.ndarray:
        return self.rest.diagonal() + self._summed([np.einsum("mii->mi", m) for m in self.matrices])

    def links(self) -> scipy.sparse.csr_array:
        """A graph that connects the same unknowns, through a further node for each element."""
        widths = np.concatenate([np.full(len(own), own.shape[1]) for own in self.dofs])
        starts = np.append(self.rest.indptr, self.rest.nnz + np.cumsum(widths))
        ends = np.concatenate([self.rest.indices, *(own.ravel() for own in self.dofs)])
        return scipy.sparse.csr_array((np.ones(len(ends)), ends, starts), (len(starts) - 1,) * 2)

    def _summed(self, shares: list[np.ndarray]) -> np.ndarray:
        total = np.zeros(self.rest.shape[0])
        for own, share in zip(self.dofs, shares, strict=True):
            np.add.at(total, own.ravel(), share.ravel())
        return total


Matrix: TypeAlias = "scipy.sparse.csr_array | Unassembled"


def as_sparse(matrix: Matrix) -> scipy.sparse.csr_array:
    return matrix.assembled if isinstance(matrix, Unassembled) else matrix


def total(matrices: Iterable[Matrix | None]) -> Matrix | None:
    """The sum of those that are not None, unassembled if it can be."""
    present = [matrix for matrix in matrices if matrix is not None]
    present.sort(key=lambda matrix: not isinstance(matrix, Unassembled))
    return sum(present[1:], present[0]) if present else None


class CondensedElements:
    """Like `linalg.Condensation`, for a symmetric matrix. All the moments must be `free`."""

    def __init__(self, matrix: Unassembled, free: np.ndarray, moments: int) -> None:
        first = matrix.first_moment
        self._free = free[:first]
        self._outer = [own[:, :-moments] for own in matrix.dofs]
        self._inner = [own[:, -moments:] - first for own in matrix.dofs]
        found = map_blocks(partial(_eliminated, moments), matrix.matrices, "Assembling")
        self._inverses, self._following, remaining = map(list, zip(*found, strict=True))
        whole = assembled(self._outer, remaining, first)
        if matrix.rest.nnz:
            whole += matrix.rest[:first, :first]
        self.matrix = whole if self._free.all() else whole[self._free][:, self._free]

    def reduced(self, rhs: np.ndarray) -> np.ndarray:
        own, sent = rhs[self.matrix.shape[0] :], np.zeros(len(self._free))
        for outer, inner, following in zip(self._outer, self._inner, self._following, strict=True):
            np.add.at(sent, outer.ravel(), (own[inner][:, None] @ following).ravel())
        return rhs[: self.matrix.shape[0]] - sent[self._free]

    def completed(self, solved: np.ndarray, rhs: np.ndarray) -> np.ndarray:
        own, around = rhs[len(solved) :], np.zeros(len(self._free))
        around[self._free], moments = solved, np.empty(len(own))
        blocks = zip(self._outer, self._inner, self._inverses, self._following, strict=True)
        for outer, inner, inverse, following in blocks:
            moments[inner] = (inverse @ own[inner, None] - following @ around[outer, None])[..., 0]
        return np.concatenate([solved, moments])


def _eliminated(moments: int, matrices: np.ndarray) -> tuple[np.ndarray, ...]:
    inner, coupling = matrices[:, -moments:, -moments:], matrices[:, -moments:, :-moments]
    inverse = 1 / inner if moments == 1 else np.linalg.inv(inner)
    following = inverse @ coupling
    remaining = matrices[:, :-moments, :-moments] - coupling.swapaxes(1, 2) @ following
    return inverse, following, remaining
