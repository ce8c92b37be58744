"""Sparse factorisation of symmetric matrices."""

from __future__ import annotations

import numpy as np
import scipy

from svem_gui.errors import SolverError
from svem_gui.linalg.ordering import nested_dissection
from svem_gui.progress import report

# Below this, SuperLU's own ordering is as good, and quicker to find.
_DISSECT_FROM = 10_000


class Factorisation:
    name = "factorisation"

    def __init__(self, matrix: scipy.sparse.csr_array, *, definite: bool = True) -> None:
        self._order = None
        if matrix.shape[0] >= _DISSECT_FROM:
            report("Ordering the unknowns")
            self._order = nested_dissection(matrix)
            matrix = matrix[self._order][:, self._order]
        report("Factorising")
        try:
            self._factors = scipy.sparse.linalg.splu(
                scipy.sparse.csc_array(matrix.T),
                permc_spec="MMD_AT_PLUS_A" if self._order is None else "NATURAL",
                diag_pivot_thresh=0 if definite else 0.01,
                options={"SymmetricMode": True},
            )
        except RuntimeError as error:
            raise SolverError(
                "the system is singular: check the mesh for degenerate faces, and the "
                "coefficients for negative values"
            ) from error

    def solve(self, rhs: np.ndarray) -> np.ndarray:
        """The solution for a vector, or for each column of a matrix."""
        # The factors are those of the transpose, which SuperLU runs through faster.
        if self._order is None:
            return self._factors.solve(rhs, "T")
        solution = np.empty_like(rhs)
        solution[self._order] = self._factors.solve(rhs[self._order], "T")
        return solution
