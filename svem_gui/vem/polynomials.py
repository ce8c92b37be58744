"""Polynomials in one and two variables, and rules that integrate them."""

from functools import cache

import numpy as np
from numpy.polynomial import legendre


@cache
def gauss(count: int) -> tuple[np.ndarray, np.ndarray]:
    """The Gauss nodes and weights on [0, 1]."""
    nodes, weights = legendre.leggauss(count)
    return (nodes + 1) / 2, weights / 2


def lagrange(nodes: np.ndarray, at: np.ndarray, derivative: int = 0) -> np.ndarray:
    """The matrix from values at `nodes` to the interpolant's values, or derivative, at `at`."""
    basis = np.linalg.inv(legendre.legvander(2 * nodes - 1, len(nodes) - 1))
    return legendre.legval(2 * at - 1, legendre.legder(basis, derivative, scl=2)).T


def dimension(degree: int) -> int:
    """How many monomials in two variables have at most this degree."""
    return (degree + 1) * (degree + 2) // 2


def _exponents(degree: int) -> list[tuple[int, int]]:
    return [(total - b, b) for total in range(degree + 1) for b in range(total + 1)]


def monomials(x: np.ndarray, y: np.ndarray, degree: int) -> np.ndarray:
    """All monomials up to `degree`, lowest first, at (m, q) points, as (m, d, q)."""
    values = np.empty((dimension(degree), *x.shape))
    values[0] = 1
    for total in range(1, degree + 1):
        earlier, first = dimension(total - 2), dimension(total - 1)
        np.multiply(values[earlier:first], x, out=values[first : first + total])
        np.multiply(values[first - 1], y, out=values[first + total])
    return values.swapaxes(0, 1)


def inverse_factors(grams: np.ndarray) -> np.ndarray:
    """L⁻¹ for each of many small matrices L Lᵀ; not finite for one that is not definite."""
    size, rest = grams.shape[1], np.moveaxis(grams, 0, -1).copy()
    inverse = np.zeros(rest.shape)
    with np.errstate(all="ignore"):
        for step in range(size):
            row = rest[step, :step]
            rest[step:, step] -= np.einsum("ikm,km->im", rest[step:, :step], row)
            scale = 1 / np.sqrt(rest[step, step])
            rest[step:, step] *= scale
            inverse[step, :step] = np.einsum("km,kjm->jm", row * -scale, inverse[:step, :step])
            inverse[step, step] = scale
    return np.ascontiguousarray(np.moveaxis(inverse, -1, 0))


@cache
def differentiation(degree: int) -> np.ndarray:
    """The two matrices that take a polynomial's monomial coefficients to its derivatives'."""
    exponents = _exponents(degree)
    matrices = np.zeros((2, len(exponents), len(exponents)))
    for column, (a, b) in enumerate(exponents):
        if a:
            matrices[0, exponents.index((a - 1, b)), column] = a
        if b:
            matrices[1, exponents.index((a, b - 1)), column] = b
    return matrices
