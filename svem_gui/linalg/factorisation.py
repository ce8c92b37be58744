"""Sparse factorisation: our own if large, symmetric and definite, and else by SuperLU."""

from __future__ import annotations

import atexit
import re
import threading
import weakref
from contextlib import suppress
from functools import partial
from typing import Any

import numpy as np
import scipy

from svem_gui.errors import OutOfMemory, SolverError
from svem_gui.linalg.cholesky import Cholesky
from svem_gui.linalg.fronts import Plan
from svem_gui.progress import report

# Below this, SuperLU is as quick, and ends too soon for Cancel to matter.
_DISSECT_FROM = 10_000
# More numbers for each unknown than this mean that the graph is no surface's.
_MOST_FILL = 1_500
ROUGH = 1e-3  # a tolerance that single precision mostly meets
KEEPER = "svem factors"
_KEEPERS: weakref.WeakKeyDictionary[threading.Thread, threading.Event] = weakref.WeakKeyDictionary()


class Factorisation:
    name = "factorisation"

    def __init__(
        self,
        matrix: scipy.sparse.csr_array,
        *,
        symmetric: bool | None = None,
        definite: bool = True,
        like: Factorisation | None = None,
        single: bool = False,
    ) -> None:
        """`like` is one of a matrix with the same pattern, whose order of the unknowns serves.

        Where `symmetric` is not stated, it is measured. `single` allows single precision.
        """
        symmetric = _is_symmetric(matrix) if symmetric is None else symmetric
        definite &= symmetric
        self._plan: Plan | None = None
        self._order: np.ndarray | None = None
        self._factors: Cholesky | _Factors
        self.is_single = False
        try:
            if matrix.shape[0] >= _DISSECT_FROM and matrix.diagonal().all():
                self._plan = like._plan if like else None
                if self._plan is None or not self._plan.fits(matrix):
                    # Rounding may have cancelled an entry, but not its mirror image.
                    mirrored = (matrix + matrix.T) / 2 if symmetric else abs(matrix) + abs(matrix.T)
                    matrix = mirrored if symmetric else matrix
                    if self._plan is None or not self._plan.fits(mirrored):
                        self._plan = Plan(mirrored)
            if self._plan is not None and self._plan.entries <= _MOST_FILL * matrix.shape[0]:
                if definite and single and _suits_single_precision(matrix):
                    with suppress(np.linalg.LinAlgError):
                        self._factors = Cholesky(matrix, self._plan, single=True)
                        self.is_single = True
                        return
                if definite:
                    with suppress(np.linalg.LinAlgError):
                        self._factors = Cholesky(matrix, self._plan)
                        return
                self._order = np.argsort(self._plan.slot)
                matrix = matrix[self._order][:, self._order]
        except MemoryError:
            raise _explained("no memory", matrix.shape[0]) from None
        self._factors = _Factors(matrix, natural=self._order is not None, definite=definite)

    def solve(self, rhs: np.ndarray, tolerance: float = 0) -> np.ndarray:
        """The solution for a vector, or for each column of a matrix."""
        if self._order is None:
            return self._factors.solve(rhs)
        solution = np.empty_like(rhs)
        solution[self._order] = self._factors.solve(rhs[self._order])
        return solution

    def negative_pivots(self) -> int | None:
        """The number of negative eigenvalues; None if rows had to be swapped, which hides it."""
        return 0 if isinstance(self._factors, Cholesky) else self._factors.negative_pivots()


def _suits_single_precision(matrix: scipy.sparse.csr_array) -> bool:
    diagonal = matrix.diagonal()
    return bool(diagonal.min() > 1e-15 and diagonal.max() < 1e15)


def _is_symmetric(matrix: scipy.sparse.csr_array) -> bool:
    """To within rounding, with each entry at the scale of its row and column."""
    skew, scales = (matrix - matrix.T).tocoo(), np.sqrt(np.abs(matrix.diagonal()))
    return bool((np.abs(skew.data) <= 1e-13 * scales[skew.row] * scales[skew.col]).all())


class _Factors:
    """SuperLU frees its factors only on the thread that made them, and leaks them on any other.

    So a thread makes them, sleeps for as long as this object lives, and then frees them.
    """

    def __init__(self, matrix: scipy.sparse.csr_array, *, natural: bool, definite: bool) -> None:
        report("Factorising")
        work = partial(
            scipy.sparse.linalg.splu,
            scipy.sparse.csc_array(matrix.T),
            permc_spec="NATURAL" if natural else "MMD_AT_PLUS_A",
            diag_pivot_thresh=0 if definite else 0.01,
            options={"SymmetricMode": True},
        )
        self._held: list[Any] = [work]
        ready, dropped = threading.Event(), threading.Event()
        weakref.finalize(self, dropped.set).atexit = False
        keeper = threading.Thread(target=_keep, args=(self._held, ready, dropped), name=KEEPER)
        keeper.daemon, _KEEPERS[keeper] = True, dropped
        try:
            keeper.start()
        except RuntimeError as error:
            raise _explained("no memory for a thread", matrix.shape[0]) from error
        while not ready.wait(0.05):
            report("Factorising")
        if isinstance(self._held[0], str):
            raise _explained(self._held[0], matrix.shape[0])

    def solve(self, rhs: np.ndarray) -> np.ndarray:
        # The factors are those of the transpose, which SuperLU runs through faster.
        try:
            return self._held[0].solve(rhs, "T")
        except RuntimeError as error:
            raise _explained(str(error), len(rhs)) from None

    def negative_pivots(self) -> int | None:
        factors = self._held[0]
        if not np.array_equal(factors.perm_r, factors.perm_c):
            return None
        return int((factors.U.diagonal() < 0).sum())


def _keep(held: list[Any], ready: threading.Event, dropped: threading.Event) -> None:
    """Replace the work in `held` by its factors, or by the text of its failure."""
    try:
        held[0] = held[0]()
    except Exception as error:
        held[0] = f"{type(error).__name__}: {error}"
    ready.set()
    dropped.wait()
    held.clear()


@atexit.register
def _end_keepers() -> None:
    """If Python ends a thread that holds factors, SuperLU's clean-up spoils the exit status."""
    for keeper, dropped in list(_KEEPERS.items()):
        dropped.set()
        if keeper.is_alive():
            keeper.join()


def _explained(failure: str, unknowns: int) -> SolverError:
    """SuperLU raises the same error for a singular matrix as for a failed allocation."""
    if "singular" in failure:
        return SolverError(
            "the system is singular: check the mesh for degenerate faces, and the "
            "coefficients for negative values"
        )
    # When it cannot grow its factors it may also blame its arguments, as a SystemError.
    if re.search("memory|alloc|SystemError", failure, re.IGNORECASE):
        return OutOfMemory(
            f"there is not enough memory to factorise {unknowns:,} unknowns: use a coarser mesh "
            "or a lower order"
        )
    return SolverError(f"the factorisation failed ({failure})")
