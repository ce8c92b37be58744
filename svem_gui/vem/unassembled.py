"""A matrix kept as those of its elements, so that only its condensed form is ever assembled."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import partial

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
    springs: np.ndarray  # an addition to the diagonal, which is zero at the moments

    def __matmul__(self, vector: np.ndarray) -> np.ndarray:
        pairs = zip(self.dofs, self.matrices, strict=True)
        return self.springs * vector + self._summed([m @ vector[own, None] for own, m in pairs])

    def __add__(self, other: Unassembled | scipy.sparse.csr_array) -> Unassembled:
        """A sparse matrix must be diagonal."""
        if not isinstance(other, Unassembled):
            return replace(self, springs=self.springs + other.diagonal())
        sums = [a + b for a, b in zip(self.matrices, other.matrices, strict=True)]
        return Unassembled(self.dofs, sums, self.springs + other.springs)

    def diagonal(self) -> np.ndarray:
        return self.springs + self._summed([np.einsum("mii->mi", m) for m in self.matrices])

    def _summed(self, shares: list[np.ndarray]) -> np.ndarray:
        total = np.zeros(len(self.springs))
        for own, share in zip(self.dofs, shares, strict=True):
            np.add.at(total, own.ravel(), share.ravel())
        return total


class CondensedElements:
    """Like `linalg.Condensation`, for the `free` unknowns, among which must be all the moments."""

    def __init__(self, matrix: Unassembled, free: np.ndarray, first: int, moments: int) -> None:
        self._free = free[:first]
        self._outer = [own[:, :-moments] for own in matrix.dofs]
        self._inner = [own[:, -moments:] - first for own in matrix.dofs]
        found = map_blocks(partial(_eliminated, moments), matrix.matrices, "Assembling")
        self._inverses, self._following, remaining = map(list, zip(*found, strict=True))
        whole = assembled(self._outer, remaining, first)
        if matrix.springs.any():
            whole += scipy.sparse.diags_array(matrix.springs[:first], format="csr")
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
