"""The matrices of order 1 on blocks of equal-sized polygons.

With X the vertices in the face's plane about their average, and G the projected gradients of the
basis functions, the projector is Π = 1/n + X Gᵀ and the stabilisation S = (I - Π)ᵀ(I - Π). The
stiffness is |E| G Gᵀ + S, and the mass is ∫ Πφ Πφ + σ |E| S. The faces run along the last axis
of every array here, which is what makes small polygons fast.
"""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from svem_gui.mesh.geometry import ZERO_AREA
from svem_gui.mesh.polymesh import PolyMesh


@dataclass(frozen=True, eq=False)
class LocalMatrices:
    stiffness: np.ndarray  # (pairs, m), above the diagonal; its rows sum to zero
    mass: np.ndarray  # (pairs, m)
    mass_diagonal: np.ndarray  # (n, m)
    degenerate: np.ndarray  # (m,): faces of no area, whose matrices are zero


@lru_cache(maxsize=16)
def upper_pairs(n: int) -> tuple[np.ndarray, ...]:
    return np.triu_indices(n, 1)


def _dot(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    return np.einsum("d...,d...->...", first, second)


def _cross(a: np.ndarray, b: np.ndarray) -> np.ndarray:
    return np.stack(
        [a[1] * b[2] - a[2] * b[1], a[2] * b[0] - a[0] * b[2], a[0] * b[1] - a[1] * b[0]]
    )


def local_matrices(corners: np.ndarray, mass_stabilisation: float) -> LocalMatrices:
    """The matrices of the polygons with these (3, n, m) coordinates, for a given σ."""
    n = corners.shape[1]
    if n == 3:
        return _triangles(corners)
    spokes, _, gradients, area, degenerate = projections(corners)
    following = np.roll(spokes, -1, axis=1)
    wedges = (spokes[0] * following[1] - spokes[1] * following[0]) / 2
    sums = spokes + following
    first_moment = (wedges * sums).sum(axis=1) / 3
    second_moment = (
        sum(np.einsum("anm,bnm->abm", wedges * v, v) for v in (spokes, following, sums)) / 12
    )
    scatter = np.einsum("anm,bnm->abm", spokes, spokes)
    # S = I - 1/n + G Wᵀ + W Gᵀ needs no product of n × n matrices.
    partner = np.einsum("abm,bnm->anm", scatter, gradients) / 2 - spokes
    spread = np.einsum("abm,bnm->anm", second_moment, gradients)
    tilt = _dot(gradients, first_moment[:, None]) / n + area / (2 * n * n)
    i, j = upper_pairs(n)
    g_i, g_j = gradients[:, i], gradients[:, j]
    stabilisation = _dot(g_i, partner[:, j]) + _dot(g_j, partner[:, i]) - 1 / n
    weight = mass_stabilisation * area
    own = 2 * _dot(gradients, partner) + 1 - 1 / n
    alive = ~degenerate
    return LocalMatrices(
        (area * _dot(g_i, g_j) + stabilisation) * alive,
        (tilt[i] + tilt[j] + _dot(g_i, spread[:, j]) + weight * stabilisation) * alive,
        (2 * tilt + _dot(gradients, spread) + weight * own) * alive,
        degenerate,
    )


def projections(corners: np.ndarray) -> tuple[np.ndarray, ...]:
    """X (2, n, m), the plane's axes (2, 3, m), G (2, n, m), the areas and which are zero."""
    spokes = corners - corners[:, :1]
    spokes -= spokes.mean(axis=1, keepdims=True)
    normal = _cross(spokes, np.roll(spokes, -1, axis=1)).sum(axis=1) / 2
    area = np.sqrt(_dot(normal, normal))
    degenerate = area <= 4 * ZERO_AREA * _dot(spokes, spokes).max(axis=0)
    divisor = np.where(degenerate, np.inf, area)
    x, y, z = normal / divisor
    # A frame about any unit normal, with no branches (Duff and others, 2017).
    sign = np.copysign(1.0, z)
    a = -1 / (sign + z)
    axes = np.array(
        [[1 + sign * x * x * a, sign * x * y * a, -sign * x], [x * y * a, sign + y * y * a, -y]]
    )
    flat = np.einsum("adm,dnm->anm", axes, spokes)
    chords = np.roll(flat, -1, axis=1) - np.roll(flat, 1, axis=1)
    return flat, axes, np.stack([chords[1], -chords[0]]) / (2 * divisor), area, degenerate


def _triangles(corners: np.ndarray) -> LocalMatrices:
    """The general formulas reduce to the cotangent matrix and the usual mass matrix."""
    a, b, c = corners[:, 0], corners[:, 1], corners[:, 2]
    opposite = c - b, a - c, b - a
    normal = _cross(opposite[0], opposite[1])
    area = np.sqrt(_dot(normal, normal)) / 2
    products = np.stack([_dot(opposite[i], opposite[j]) for i, j in ((0, 1), (0, 2), (1, 2))])
    degenerate = area <= -ZERO_AREA * products.sum(axis=0)
    area[degenerate] = 0
    mass = np.broadcast_to(area / 12, products.shape)
    return LocalMatrices(
        products / np.where(degenerate, np.inf, 4 * area), mass, 2 * mass, degenerate
    )


def face_gradients(mesh: PolyMesh, values: np.ndarray) -> np.ndarray:
    """The projected gradient on each face, of the function with these values at the vertices."""
    result = np.empty((mesh.n_faces, 3))
    coordinates = np.ascontiguousarray(mesh.points.T)
    for face_ids, vertices in mesh.faces.blocks():
        _, axes, gradients, _, _ = projections(coordinates.take(vertices.T, axis=1))
        slope = np.einsum("anm,nm->am", gradients, values[vertices.T] - values[vertices[:, 0]])
        result[face_ids] = np.einsum("adm,am->md", axes, slope)
    return result
