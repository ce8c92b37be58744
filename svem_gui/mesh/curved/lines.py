"""Smooth curves through the vertices of rims, seams and creases.

In units of its chord, an edge runs at y = c (s (1 - s) - |y|²) beside the point s of that chord.
A constant vector c gives a circle. Each nearby vertex of the line gives a value of c, and a
polynomial along the line is fitted to those.
"""

from dataclasses import dataclass

import numpy as np

from svem_gui.mesh.curved.features import LEVEL
from svem_gui.mesh.geometry import dot, norm, unit
from svem_gui.mesh.table import Table

_REACH = 3  # vertices on each side
_TERMS = 5
# The misfit of c, as a share of its size: of a sure curve, a likely one, and a circle.
_SURE, _LIKELY, _ROUND, _EXACT = 0.03, 0.2, 3e-3, 1e-5
# In chords from an edge's middle. Vertices outside this span cannot tell how it runs.
_NEAR, _FAR = 0.85, 8


@dataclass(frozen=True, eq=False)
class Curves(Table):
    bends: np.ndarray  # (n, 5, 3): the coefficients of c, in powers of s - 1/2
    is_known: np.ndarray  # whether the vertices tell how it runs, even if that is straight

    def offsets(self, shares: np.ndarray) -> np.ndarray:
        """At (n, k) shares of the way, in units of the chord."""
        bends = (shares[..., None] - 0.5) ** np.arange(_TERMS) @ self.bends
        span = shares * (1 - shares)
        return bends * (2 * span / (1 + np.sqrt(1 + 4 * dot(bends, bends) * span)))[..., None]


def fit_lines(
    points: np.ndarray, pairs: np.ndarray, degrees: np.ndarray, bulges: np.ndarray, bold: np.ndarray
) -> tuple[Curves, np.ndarray]:
    """The curves of these edges, and the corners: vertices where lines meet, or turn by more.

    Likely curves are taken only where `bold`. A mid-side node's bulge settles its own edge.
    """
    onward, turns = _links(points, pairs, degrees)
    places, values, weights = _samples(points, pairs, onward)
    count = (weights > 0).sum(axis=1)
    likely, misfit = _polynomial(places, values, weights, np.clip(count - 1, 0, 3))
    misfit[(count < 2) | (np.abs(places * (weights > 0)).max(axis=1) < _NEAR)] = np.inf
    bends, is_known = np.zeros((len(pairs), _TERMS, 3)), np.zeros(len(pairs), bool)

    def take(where: np.ndarray | np.bool, found: np.ndarray | float) -> None:
        new = where & ~is_known
        bends[new], is_known[new] = np.broadcast_to(found, bends.shape)[new], True

    has_node = np.isfinite(bulges[:, 0])
    start, end = points[pairs.T]
    own = _bend_through(start, end, ((start + end) / 2 + np.nan_to_num(bulges))[:, None])[0]
    take(has_node, own * np.eye(_TERMS, 1))
    is_straight = (turns < LEVEL).any(axis=1)
    # An inflection is as straight as the start of a straight stretch, but has bends on both sides.
    is_between = (norm(values[:, [_REACH - 1, -1]]) > LEVEL).all(axis=1)
    exact = _polynomial(places, values, weights, np.clip(count, 0, _TERMS))[0]
    circles = [
        _circle(places[:, s], values[:, s], weights[:, s])
        for s in (slice(_REACH), slice(_REACH, None))
    ]
    for circle, spread in circles:
        take((spread < _EXACT) & ~is_straight, circle)
    take((misfit < _SURE) & (count > 2) & (is_between | ~is_straight), exact)
    take(is_straight, 0.0)
    for circle, spread in circles:
        take(spread < _ROUND, circle)
    take(misfit < np.where(bold, _LIKELY, _ROUND), likely)
    return Curves(bends, is_known), np.unique(pairs[onward.reshape(-1, 2) < 0])


def _circle(
    places: np.ndarray, values: np.ndarray, weights: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Through the next two vertices on one side, and their misfit."""
    circle, spread = _polynomial(places, values, weights * [1, 1, 0], np.ones(len(places), int))
    reach = np.abs(places[:, 1]) * (weights[:, 1] > 0)
    return circle, np.where((reach > _NEAR) & (reach < _FAR), spread, np.inf)


def _links(
    points: np.ndarray, pairs: np.ndarray, degrees: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """For each end of each edge, the end of the edge that goes on from it or -1, and the turn."""
    ends = pairs.ravel()
    simple = np.flatnonzero(np.bincount(ends)[ends] == 2)
    first, second = simple[np.argsort(ends[simple], kind="stable")].reshape(-1, 2).T
    arriving, leaving = (unit(points[ends[tip]] - points[ends[tip ^ 1]]) for tip in (first, second))
    angles = 2 * np.arcsin(np.minimum(norm(arriving + leaving) / 2, 1))
    is_gentle = np.degrees(angles) <= np.minimum(degrees[first // 2], degrees[second // 2])
    onward, turns = np.full(len(ends), -1), np.full(len(ends), np.pi)
    onward[first[is_gentle]], onward[second[is_gentle]] = second[is_gentle], first[is_gentle]
    turns[first], turns[second] = angles, angles
    return onward, turns.reshape(-1, 2)


def _samples(points: np.ndarray, pairs: np.ndarray, onward: np.ndarray) -> tuple[np.ndarray, ...]:
    """For the vertices before each edge and then after it: their place, c and weight."""
    ends, tips = pairs.ravel(), np.arange(pairs.size)
    lengths = norm(points[pairs[:, 1]] - points[pairs[:, 0]]) + 1e-300
    vertices, distances = np.zeros((pairs.size, _REACH), int), np.zeros((pairs.size, _REACH))
    is_there, travelled = np.zeros((pairs.size, _REACH), bool), np.zeros(pairs.size)
    for step in range(_REACH):
        tips = np.where(tips < 0, -1, onward[tips] ^ 1)
        travelled = travelled + lengths[tips // 2]
        vertices[:, step], distances[:, step], is_there[:, step] = ends[tips], travelled, tips >= 0
    shape = len(pairs), 2 * _REACH
    distances = distances.reshape(shape) / lengths[:, None]
    values, spans = _bend_through(
        points[pairs[:, 0]], points[pairs[:, 1]], points[vertices.reshape(shape)]
    )
    # A vertex very near the edge says little, and a distant one speaks of another place.
    weights = is_there.reshape(shape) * np.minimum(-spans, 1) / (1 + distances) ** 2 * (spans < 0)
    return (
        (0.5 + distances) * np.repeat([-1, 1], _REACH),
        values * (weights > 0)[..., None],
        weights,
    )


def _bend_through(
    start: np.ndarray, end: np.ndarray, others: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """The c of the circle through each edge and each of its (n, k) other points, and y over c."""
    length = norm(end - start)[:, None, None] + 1e-300
    along, spokes = (end - start)[:, None] / length, (others - start[:, None]) / length
    shares = dot(spokes, along)
    aside = spokes - shares[..., None] * along
    spans = shares * (1 - shares) - dot(aside, aside)
    return aside / np.where(spans == 0, np.inf, spans)[..., None], spans


def _polynomial(
    places: np.ndarray, values: np.ndarray, weights: np.ndarray, terms: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """The weighted fit with this many terms, and its misfit as a share of the values' size."""
    weights = weights / (weights.max(axis=1, keepdims=True) + 1e-300)
    scales = np.maximum(np.abs(places * (weights > 0)).max(axis=1), 1)[:, None] ** -np.arange(
        _TERMS
    )
    basis = (
        places[..., None] ** np.arange(_TERMS)
        * (scales * (np.arange(_TERMS) < terms[:, None]))[:, None]
    )
    basis, values = basis * weights[..., None], values * weights[..., None]
    gram = basis.swapaxes(1, 2) @ basis + np.diag([1e-30, *[1e-11] * (_TERMS - 1)])
    found = np.linalg.solve(gram, basis.swapaxes(1, 2) @ values)
    misfit = norm(values - basis @ found).max(axis=1) / (norm(values).max(axis=1) + 1e-300)
    return found * scales[..., None], misfit
