"""The lowest eigenpairs of A x = λ M x, by block Lanczos on the inverse.

Symmetric meshes have multiple eigenvalues, which a single Lanczos vector can miss.
"""

from __future__ import annotations

from concurrent.futures import ThreadPoolExecutor

import numpy as np
import scipy

from svem_gui.errors import SolverError
from svem_gui.linalg.factorisation import Factorisation
from svem_gui.parallel import WORKERS
from svem_gui.progress import report

_BLOCK = 8
_TOLERANCE = 1e-7


def lowest(
    matrix: scipy.sparse.csr_array, mass: scipy.sparse.csr_array, count: int
) -> tuple[np.ndarray, np.ndarray]:
    """`count` eigenvalues of a definite pair, ascending, and M-orthonormal vectors as rows."""
    size = matrix.shape[0]
    room = _BLOCK * (count + 60)
    if size <= max(500, 4 * count + 200):
        inverses, vectors = scipy.linalg.eigh(
            mass.toarray(), matrix.toarray(), subset_by_index=(size - count, size - 1)
        )
        return 1 / inverses[::-1], (vectors / np.sqrt(inverses)).T[::-1]
    factors = Factorisation(matrix)
    room = min(room, size - size % _BLOCK)
    basis, projected = (
        np.empty((min(room, _BLOCK * (count // 2 + 24)), size)),
        np.zeros((room, room)),
    )
    block = np.random.default_rng(0).standard_normal((size, _BLOCK))
    with ThreadPoolExecutor(WORKERS) as pool:

        def inverse(weighted: np.ndarray) -> np.ndarray:
            return np.hstack(
                list(pool.map(factors.solve, np.array_split(weighted, WORKERS, axis=1)))
            )

        block, weighted, _ = _orthonormal(inverse(mass @ block), mass)
        for end in range(_BLOCK, room + 1, _BLOCK):
            if end > len(basis):
                basis = np.concatenate([basis, np.empty((20 * _BLOCK, size))])
            basis[end - _BLOCK : end] = block.T
            block = inverse(weighted)
            # The last two blocks hold nearly all that must go; a second pass takes the rest.
            for start in (max(0, end - 2 * _BLOCK), 0):
                shares = basis[start:end] @ (mass @ block)
                block -= (shares.T @ basis[start:end]).T
                projected[start:end, end - _BLOCK : end] += shares
            block, weighted, coupling = _orthonormal(block, mass)
            if end < count:
                continue
            inverses, mixes = scipy.linalg.eigh(
                projected[:end, :end], lower=False, subset_by_index=(end - count, end - 1)
            )
            settled = np.linalg.norm(coupling @ mixes[-_BLOCK:], axis=0) <= _TOLERANCE * inverses
            report("Finding modes", float(settled.mean()))
            if settled.all():
                return 1 / inverses[::-1], np.ascontiguousarray(mixes.T[::-1]) @ basis[:end]
    raise SolverError(
        "the eigenvalues did not converge: they lie too close together for their size"
    )


def _orthonormal(
    block: np.ndarray, mass: scipy.sparse.csr_array
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Q, M Q and R, with block = Q R and Qᵀ M Q = I."""
    weighted, total = mass @ block, np.eye(_BLOCK)
    for _ in range(3):
        squares, axes = np.linalg.eigh(block.T @ weighted)
        lengths = np.sqrt(np.maximum(squares, 1e-15 * squares[-1]))
        block, weighted = block @ (axes / lengths), weighted @ (axes / lengths)
        total = (axes * lengths).T @ total
        if squares[0] > 1e-3 * squares[-1]:
            break
    return block, weighted, total
