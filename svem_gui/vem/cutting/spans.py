"""The stretches of boundary edges that pass a test.

A span runs from one share of the way along its edge to a greater one. Interval arithmetic shows
where along an edge a test may change, and bisection then finds the very place.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
import scipy

from svem_gui.expressions import SPACE, Formula
from svem_gui.expressions.intervals import enclose
from svem_gui.mesh import topology
from svem_gui.mesh.curved.shape import Shape
from svem_gui.mesh.geometry import dot, extent, norm, unit
from svem_gui.mesh.polymesh import CREASE_DEGREES, PolyMesh
from svem_gui.vem.cutting.pieces import true_shape
from svem_gui.vem.polynomials import lagrange
from svem_gui.vem.space import lobatto

# A test such as "x < 0.01" means one side. It also takes in a little of the sides that adjoin it.
# That is its slack, if it is no deeper than this share of the model's extent.
SLACK = 0.02
# Between these angles, in degrees, a bend suggests that straight edges or flat faces stand for
# curved ones. If all their corners pass a test, they do too, as with "hypot(x, y) > 0.999".
GENTLE = (0.01, 65.0)
_SHORTEST = 1e-7  # of the model's extent: less is only the allowance for rounding in "x < 1e-9"
_BRANCHES, _LEVELS, _MOST_SEGMENTS = 16, 7, 100_000


class Spans(NamedTuple):
    edges: np.ndarray  # (n, 2) vertices; an edge comes once for each of its spans
    ends: np.ndarray  # (n, 2) shares of the way from its first vertex

    @classmethod
    def of(cls, edges: np.ndarray, ends: np.ndarray | None = None) -> Spans:
        """Without `ends`, the whole of each edge."""
        return cls(edges, np.tile([0.0, 1.0], (len(edges), 1)) if ends is None else ends)

    @classmethod
    def joined(cls, parts: list[Spans]) -> Spans:
        return cls(*map(np.vstack, zip(cls.of(np.empty((0, 2), int)), *parts, strict=True)))

    @property
    def shares(self) -> np.ndarray:
        return self.ends[:, 1] - self.ends[:, 0]

    @property
    def keys(self) -> np.ndarray:
        return topology.edge_keys(*self.edges.T)

    def subset(self, chosen: np.ndarray) -> Spans:
        return Spans(self.edges[chosen], self.ends[chosen])

    def lengths(self, mesh: PolyMesh) -> np.ndarray:
        return self.shares * norm(np.diff(mesh.points[self.edges], axis=1)[:, 0])

    def ascending(self) -> Spans:
        """The same stretches, with each edge run from its lower vertex."""
        is_reversed = self.edges[:, :1] > self.edges[:, 1:]
        return Spans(np.sort(self.edges), np.where(is_reversed, 1 - self.ends[:, ::-1], self.ends))

    def overlaps(self, other: Spans) -> np.ndarray:
        """For each span, the share of its edge that it has in common with the `other`s."""
        mine, theirs = _matches(self.keys, other.keys)
        first, second = self.ascending().ends[mine], other.ascending().ends[theirs]
        common = np.minimum(first[:, 1], second[:, 1]) - np.maximum(first[:, 0], second[:, 0])
        return np.bincount(mine, np.maximum(common, 0), len(self.edges))


def _matches(first: np.ndarray, second: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """All the pairs of positions at which two arrays have equal numbers."""
    distinct, labels = np.unique(np.append(first, second), return_inverse=True)
    left, right = (
        scipy.sparse.csr_array(
            (np.ones(len(own)), own, np.arange(len(own) + 1)), (len(own), len(distinct))
        )
        for own in np.split(labels, [len(first)])
    )
    rows, columns = (left @ right.T).nonzero()
    return rows, columns


def left_over(edges: np.ndarray, taken: Spans) -> Spans:
    """What remains of distinct edges without the `taken` spans, which do not overlap."""
    rows, theirs = _matches(topology.edge_keys(*edges.T), taken.keys)
    is_reversed = edges[rows, :1] != taken.edges[theirs, :1]
    gone = np.where(is_reversed, 1 - taken.ends[theirs, ::-1], taken.ends[theirs])
    rows, count = np.append(rows, np.arange(len(edges))), len(edges)
    starts, stops = np.append(gone[:, 1], np.zeros(count)), np.append(gone[:, 0], np.ones(count))
    ends = np.column_stack([own[np.lexsort([own, rows])] for own in (starts, stops)])
    rest = Spans(edges[np.sort(rows)], ends)
    return rest.subset(rest.shares > _SHORTEST)


class Curves:
    """Some edges, on their true curves if there is a `shape`."""

    def __init__(self, mesh: PolyMesh, edges: np.ndarray, shape: Shape | None) -> None:
        self._nodes = mesh.points[edges]
        if shape is not None and len(edges):
            distinct, index = np.unique(topology.edges(mesh).find(edges), return_inverse=True)
            nodes = shape.on_edges(distinct, lobatto(5)[0], shape.vertices())[index]
            self._nodes = np.where(
                (edges[:, 0] > edges[:, 1])[:, None, None], nodes[:, ::-1], nodes
            )

    def at(self, rows: np.ndarray, shares: np.ndarray) -> np.ndarray:
        nodes = self._nodes[rows]
        is_straight = nodes.shape[1] == 2
        basis = shares[:, None] if is_straight else lagrange(lobatto(5)[0], shares)[:, 1:]
        return nodes[:, 0] + np.einsum("nk,nkd->nd", basis, nodes[:, 1:] - nodes[:, :1])


def _passes(test: Formula, points: np.ndarray) -> np.ndarray:
    values = test.evaluate(**dict(zip(SPACE, points.T, strict=True)))
    return np.broadcast_to(values > 0, len(points))


def _samples(curves: Curves, count: int, test: Formula) -> tuple[np.ndarray, ...]:
    """Rows of edges and shares along them, in order, and each edge's share that stays undecided.

    Between two samples the test changes once at most, unless there would be too many.
    """
    rows, starts, width = np.arange(count), np.zeros(count), 1.0
    found_rows, found = [rows, rows], [starts, starts + 1]
    for level in range(_LEVELS + 1):
        first, middle, last = (curves.at(rows, starts + share * width) for share in (0, 0.5, 1))
        hull = np.array([first, last, middle + (middle - (first + last) / 2)]).transpose(2, 0, 1)
        ranges = {name: (own.min(0), own.max(0)) for name, own in zip(SPACE, hull, strict=True)}
        low, high = enclose(test, ranges)[0]
        is_open = np.broadcast_to((low != 1) & (high != 0), len(rows))
        rows, starts = rows[is_open], starts[is_open]
        if level == _LEVELS or not 0 < len(rows) <= _MOST_SEGMENTS / _BRANCHES + count * (
            not level
        ):
            break
        width /= _BRANCHES
        rows, starts = (
            rows.repeat(_BRANCHES),
            (starts[:, None] + width * np.arange(_BRANCHES)).ravel(),
        )
        found_rows.append(rows)
        found.append(starts)
    every, shares = np.concatenate(found_rows), np.concatenate(found)
    order = np.lexsort([shares, every])
    return every[order], shares[order], width * np.bincount(rows, minlength=count)


def _changes(
    curves: Curves, test: Formula, rows: np.ndarray, low: np.ndarray, high: np.ndarray
) -> np.ndarray:
    """Where the test changes between these shares, by bisection."""
    at_low = _passes(test, curves.at(rows, low))
    while (high - low).max(initial=0) > 1e-13:
        middle = (low + high) / 2
        is_same = _passes(test, curves.at(rows, middle)) == at_low
        low, high = np.where(is_same, middle, low), np.where(is_same, high, middle)
    return (low + high) / 2


def _turns(mesh: PolyMesh, edges: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Each two ends of edges that meet, and the degrees between them. Edge i has 2i and 2i + 1."""
    first, second = _matches(edges.ravel(), edges.ravel())
    first, second = first[first != second], second[first != second]
    away = unit(mesh.points[edges[:, ::-1].ravel()] - mesh.points[edges.ravel()])
    return first, second, np.degrees(np.arccos(np.clip(-dot(away[first], away[second]), -1, 1)))


def boundary_spans(mesh: PolyMesh, test: Formula) -> Spans:
    """What passes of the boundary, without the test's slack."""
    if len(rim := topology.boundary_edges(mesh)) == 0:
        return Spans.of(rim)
    # Most tests take whole edges, and then no curved surface need be fitted.
    spans = _spans_on(mesh, Curves(mesh, rim, None), test)
    if (len(spans.edges) and (spans.shares == 1).all()) or (shape := true_shape(mesh)) is None:
        return spans
    return _spans_on(mesh, Curves(mesh, rim, shape), test)


def _spans_on(mesh: PolyMesh, curves: Curves, test: Formula) -> Spans:
    rim = topology.boundary_edges(mesh)
    ends_pass = test.at(mesh.points[rim]).all(axis=1)
    rows, shares, undecided = _samples(curves, len(rim), test)
    passed = _passes(test, curves.at(rows, shares))
    is_last = np.append(rows[1:] != rows[:-1], True)
    before = np.flatnonzero(~is_last & (passed != np.roll(passed, -1)))
    changes = _changes(curves, test, rows[before], shares[before], shares[before + 1])

    # In order along the edges, the places where passing starts and stops come in pairs.
    at_ends = np.flatnonzero(passed & (is_last | np.roll(is_last, 1)))
    order = np.argsort(np.append(before + 0.5, at_ends))
    owners = rows[np.append(before, at_ends)[order][::2]]
    spans = Spans(rim[owners], np.append(changes, shares[at_ends])[order].reshape(-1, 2))

    end, _, degrees = _turns(mesh, rim)
    is_gentle = (degrees > GENTLE[0]) & (degrees < GENTLE[1])
    is_chord = np.bincount(end[is_gentle] // 2, minlength=len(rim)) > 0
    # Along an edge that lies on the test's own border, only rounding decides.
    is_noise = (undecided > 0.5) & (np.bincount(rows[before], minlength=len(rim)) > 2)
    is_whole = ends_pass & (is_chord | is_noise)
    spans = Spans.joined([Spans.of(rim[is_whole]), spans.subset(~is_whole[owners])])
    return _without_slack(mesh, _snapped(mesh, spans))


def _snapped(mesh: PolyMesh, spans: Spans) -> Spans:
    """Without the specks that are left beside a vertex, on either side of the test."""
    near = _SHORTEST * extent(mesh) / (Spans.of(spans.edges).lengths(mesh)[:, None] + 1e-300)
    nearest = spans.ends.round()
    snapped = Spans(spans.edges, np.where(np.abs(spans.ends - nearest) < near, nearest, spans.ends))
    return snapped.subset(snapped.shares >= np.minimum(near[:, 0], 1))


def _without_slack(mesh: PolyMesh, spans: Spans) -> Spans:
    if (spans.shares == 1).all():
        return spans
    lengths, deepest = spans.lengths(mesh), SLACK * extent(mesh)
    own, other, degrees = _turns(mesh, spans.edges)
    reaches_vertex = (spans.ends == [0, 1]).ravel()
    is_side = (spans.shares == 1) | (lengths > deepest)
    meet = reaches_vertex[own] & reaches_vertex[other] & is_side[other // 2]
    own, degrees = own[meet] // 2, degrees[meet]
    depths = lengths[own] * np.maximum(np.sin(np.radians(degrees)), 0.5)
    is_slack = np.zeros(len(lengths), bool)
    is_slack[own[(degrees > CREASE_DEGREES) & (depths <= deepest)]] = True
    is_slack[own[degrees <= CREASE_DEGREES]] = False
    return spans.subset(~is_slack | (spans.shares == 1))
