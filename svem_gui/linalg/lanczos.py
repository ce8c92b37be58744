"""The lowest eigenpairs of A x = λ M x, by block Lanczos on the inverse.

Symmetric meshes have multiple eigenvalues, which a single Lanczos vector can miss.
"""

from __future__ import annotations

import numpy as np
import scipy

from svem_gui.errors import OutOfMemory, SolverError
from svem_gui.linalg.factorisation import Factorisation
from svem_gui.progress import report

_BLOCK = 8
_SMALL = 600
_TOLERANCE = 1e-7
_ORTHOGONAL = 1e-11  # vectors that overlap less are left so
# Values further apart than this ratio cannot hide in one another's residuals.
_CLUSTER = 1 + 10 * _TOLERANCE


def lowest(
    matrix: scipy.sparse.csr_array, mass: scipy.sparse.csr_array, count: int
) -> tuple[np.ndarray, np.ndarray]:
    """`count` eigenvalues of a definite pair, ascending, and M-orthonormal vectors as rows."""
    size = matrix.shape[0]
    if size <= max(500, 4 * count + 200):
        return _dense(matrix, mass, count)
    factors, width = Factorisation(matrix, symmetric=True), _BLOCK
    while True:
        values, vectors = _lanczos(factors, mass, count, width)
        missed = _missed(matrix, mass, values, width, factors)
        if missed == 0:
            return values, vectors
        width = min(count, max(2 * width, width + missed))
        if size <= 30 * width:
            return _dense(matrix, mass, count)


def _dense(
    matrix: scipy.sparse.csr_array, mass: scipy.sparse.csr_array, count: int
) -> tuple[np.ndarray, np.ndarray]:
    size = matrix.shape[0]
    inverses, vectors = scipy.linalg.eigh(
        mass.toarray(), matrix.toarray(), subset_by_index=(size - count, size - 1)
    )
    return 1 / inverses[::-1], (vectors / np.sqrt(inverses)).T[::-1]


def _missed(
    matrix: scipy.sparse.csr_array,
    mass: scipy.sparse.csr_array,
    values: np.ndarray,
    width: int,
    factors: Factorisation,
) -> int:
    """How many eigenvalues below the last of these are not among them, by Sylvester's law.

    A block finds as many copies as it has vectors, so only a cluster that large needs the count.
    """
    if len(values) <= width or (values[width - 1 :] > _CLUSTER * values[: 1 - width]).all():
        return 0
    report("Counting the modes")
    shift = values[-1] * (1 - 1e-6)
    try:
        below = Factorisation(matrix - shift * mass, symmetric=True, like=factors).negative_pivots()
    except OutOfMemory:
        raise
    except SolverError:
        below = None
    return width if below is None else max(below - int((values < shift).sum()), 0)


def _lanczos(
    factors: Factorisation, mass: scipy.sparse.csr_array, count: int, width: int
) -> tuple[np.ndarray, np.ndarray]:
    size = mass.shape[0]
    room = min(width * (_BLOCK * count // width + 60), size - size % width)
    basis, projected = (
        np.empty((min(room, width * (count * 4 // width + 24)), size)),
        np.zeros((room, room)),
    )
    block = np.random.default_rng(0).standard_normal((size, width))
    block = factors.solve(mass @ block)
    block, weighted, coupling = _orthonormal(block, mass @ block)
    for end in range(width, room + 1, width):
        if end > len(basis):
            basis = np.concatenate([basis, np.empty((20 * width, size))])
        basis[end - width : end] = block.T
        block = factors.solve(weighted)
        # The last two blocks hold nearly all that must go; a second pass takes the rest.
        shares = np.vstack([coupling.T, weighted.T @ block])[-end:]
        recent = slice(end - len(shares), end)
        projected[recent, end - width : end] = shares
        block -= (shares.T @ basis[recent]).T
        weighted = mass @ block
        shares = basis[:end] @ weighted
        projected[:end, end - width : end] += shares
        if np.abs(shares).max() ** 2 > _ORTHOGONAL**2 * np.linalg.eigvalsh(block.T @ weighted)[0]:
            block -= (shares.T @ basis[:end]).T
            weighted = mass @ block
        block, weighted, coupling = _orthonormal(block, weighted)
        if end < count:
            continue
        inverses, mixes = _largest(projected[:end, :end], count)
        settled = np.linalg.norm(coupling @ mixes[-width:], axis=0) <= _TOLERANCE * inverses
        report("Finding modes", float(settled.mean()))
        if settled.all():
            return 1 / inverses[::-1], np.ascontiguousarray(mixes.T[::-1]) @ basis[:end]
    raise SolverError(
        "the eigenvalues did not converge: they lie too close together for their size"
    )


def _largest(upper: np.ndarray, count: int) -> tuple[np.ndarray, np.ndarray]:
    size = len(upper)
    if size > _SMALL:
        return scipy.linalg.eigh(upper, lower=False, subset_by_index=(size - count, size - 1))
    # Scipy has BLAS threads of its own, which would go on spinning against numpy's.
    values, vectors = np.linalg.eigh(upper, "U")
    return values[-count:], vectors[:, -count:]


def _orthonormal(
    block: np.ndarray, weighted: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """From a block and M times it: Q, M Q and R, with block = Q R and Qᵀ M Q = I."""
    total = np.eye(block.shape[1])
    for _ in range(3):
        squares, axes = np.linalg.eigh(block.T @ weighted)
        lengths = np.sqrt(np.maximum(squares, 1e-15 * squares[-1]))
        block, weighted = block @ (axes / lengths), weighted @ (axes / lengths)
        total = (axes * lengths).T @ total
        if squares[0] > 1e-3 * squares[-1]:
            break
    return block, weighted, total
