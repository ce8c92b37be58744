"""Eliminating unknowns that are coupled to each other only in small blocks."""

from __future__ import annotations

import numpy as np
import scipy


class Coupled(Exception):
    """The matrix links one block to another."""


class Condensation:
    """For a symmetric definite matrix whose unknowns from `first` on are in blocks of `size`."""

    def __init__(self, matrix: scipy.sparse.csr_array, first: int, size: int) -> None:
        outer, inner, self._first = matrix[:first], matrix[first:], first
        own = inner[:, first:].tocoo()
        if (own.row // size != own.col // size).any():
            raise Coupled
        blocks = np.zeros((own.shape[0] // size, size, size))
        blocks.reshape(-1, size)[own.row, own.col % size] = own.data
        inverses, numbers = (
            1 / blocks if size == 1 else np.linalg.inv(blocks),
            np.arange(len(blocks) + 1),
        )
        self._inverse = scipy.sparse.bsr_array((inverses, numbers[:-1], numbers), own.shape).tocsr()
        self._following = self._inverse @ inner[:, :first]
        identity = scipy.sparse.eye_array(first, format="csr")
        self.matrix = outer @ scipy.sparse.vstack([identity, -self._following], format="csr")

    def reduced(self, rhs: np.ndarray) -> np.ndarray:
        return rhs[: self._first] - self._following.T @ rhs[self._first :]

    def completed(self, outer: np.ndarray, rhs: np.ndarray) -> np.ndarray:
        return np.concatenate([outer, self._inverse @ rhs[self._first :] - self._following @ outer])
