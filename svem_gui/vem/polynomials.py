"""Polynomials in one and two variables, and rules that integrate them."""

import numpy as np
from numpy.polynomial import legendre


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


def monomials(points: np.ndarray, degree: int) -> np.ndarray:
    """All monomials up to `degree`, lowest first, at (..., 2) points, along a new last axis."""
    xs, ys = [np.ones(points.shape[:-1])], [np.ones(points.shape[:-1])]
    for _ in range(degree):
        xs.append(xs[-1] * points[..., 0])
        ys.append(ys[-1] * points[..., 1])
    return np.moveaxis(np.stack([xs[a] * ys[b] for a, b in _exponents(degree)]), 0, -1)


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
