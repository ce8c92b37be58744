"""The part of each face that passes a test, however small that is.

Interval arithmetic decides most faces at once. The others are subdivided again and again, until the
functions at whose zeros the test changes are nearly linear on each undecided piece. Those pieces
are then cut along the zeros. So no island is missed, and straight borders are exact.
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Generic

import numpy as np

from svem_gui.expressions import NORMAL, SPACE
from svem_gui.expressions.intervals import Interval
from svem_gui.mesh.boxes import face_boxes
from svem_gui.mesh.geometry import face_areas
from svem_gui.mesh.polymesh import PolyMesh, per_shape
from svem_gui.progress import checkpoint
from svem_gui.vem.cutting.conditions import Condition
from svem_gui.vem.cutting.pieces import Pieces, true_shape
from svem_gui.vem.cutting.simplices import S, Simplices, together
from svem_gui.vem.sites import at_corners

# For the sum of the pieces' worst errors, as a share of the area. They have both signs, and so the
# true error is some thirty times smaller.
_TOLERANCE = 1e-2
_MOST_PIECES, _MOST_ROUNDS = 200_000, 40
_NEARLY_LINEAR = 0.1  # how far a function may leave its linear fit, as a share of its range
_SLIVER = 1e-9  # of the area that passes: less on a face is only rounding


@dataclass(frozen=True, eq=False)
class Cover:
    """`pieces` make up what passes of the faces that are cut. Other faces pass wholly or not."""

    shares: np.ndarray
    pieces: Pieces
    fractions: np.ndarray  # each piece's share of its face
    doubt: float = 0.0  # how much of the area may be wrong, if the search had to stop early
    is_resolved: bool = False  # whether the data have no sharp change outside the pieces

    @property
    def is_cut(self) -> np.ndarray:
        return np.bincount(self.pieces.faces, minlength=len(self.shares)) > 0

    def with_whole(self, faces: np.ndarray, share: float) -> Cover:
        """With the faces of a mask wholly in it, or wholly out of it."""
        kept = ~faces[self.pieces.faces]
        shares = np.where(faces, share, self.shares)
        return replace(
            self, shares=shares, pieces=self.pieces[kept], fractions=self.fractions[kept]
        )


def cover_of(mesh: PolyMesh, test: Condition, among: np.ndarray | None = None) -> Cover:
    """What passes of all the faces, or of those of a mask."""
    low, high = test.bounds(face_ranges(mesh, test), mesh.n_faces)
    is_whole, is_open = low == 1, (low != 1) & (high != 0)
    if among is not None:
        is_whole, is_open = is_whole & among, is_open & among
    start, areas = Pieces.of_faces(mesh, np.flatnonzero(is_open)), flat_areas(mesh)
    if len(start) == 0:
        return Cover(1.0 * is_whole, start, np.empty(0))
    pieces, doubt = passing(start, test, areas[is_whole].sum(), areas.sum())

    def by_face(some: Pieces, amounts: np.ndarray) -> np.ndarray:
        return np.bincount(some.faces, amounts, mesh.n_faces)

    passed, whole = by_face(pieces, pieces.sizes), by_face(start, start.sizes)
    is_whole |= (passed > 0) & (passed >= (1 - _SLIVER) * whole)
    is_cut = ~is_whole & (passed > _SLIVER * (passed.sum() + areas[is_whole].sum()))
    pieces, start = pieces[is_cut[pieces.faces]], start[is_cut[start.faces]]
    fractions = pieces.true_areas() / by_face(start, start.true_areas())[pieces.faces]
    return Cover(np.minimum(is_whole + by_face(pieces, fractions), 1.0), pieces, fractions, doubt)


@per_shape
def flat_areas(mesh: PolyMesh) -> np.ndarray:
    return face_areas(mesh)


@per_shape
def _flat_boxes(mesh: PolyMesh) -> tuple[np.ndarray, np.ndarray]:
    low, high = np.empty((2, 3, mesh.n_faces))
    axes = np.ascontiguousarray(mesh.points.T)
    for face_ids, vertices in mesh.faces.blocks():
        corners = axes.take(vertices.T, axis=1)
        low[:, face_ids], high[:, face_ids] = corners.min(axis=1), corners.max(axis=1)
    return low.T, high.T


def face_ranges(mesh: PolyMesh, test: Condition) -> dict[str, Interval]:
    """Bounds on each variable of a formula, over each face."""
    is_curved = true_shape(mesh) is not None
    low, high = face_boxes(mesh) if is_curved else _flat_boxes(mesh)
    ranges = {name: (low[:, axis], high[:, axis]) for axis, name in enumerate(SPACE)}
    starts = mesh.faces.offsets[:-1]
    for name, sample in test.named.items():
        if is_curved and name in NORMAL and name not in {**mesh.point_data, **mesh.face_data}:
            ranges[name] = np.full(mesh.n_faces, -1.0), np.ones(mesh.n_faces)
        else:
            values = sample(at_corners(mesh), test.time)
            ranges[name] = np.minimum.reduceat(values, starts), np.maximum.reduceat(values, starts)
    return ranges


def sampled(
    pieces: Simplices, test: Condition
) -> tuple[dict[str, np.ndarray], dict[str, Interval]]:
    """The (nodes, n) values of a formula's variables, and bounds on them."""
    inputs = test.inputs(pieces.sites(pieces.NODES))
    values = {name: own.reshape(-1, len(pieces.NODES)).T.copy() for name, own in inputs.items()}
    ranges = {}
    for name, own in values.items():
        hull = own[: len(pieces.FIT)]
        if pieces.is_curved:
            # A quadratic lies within the hull of its Bézier points.
            hull = np.vstack([own, 2 * own[len(hull) : -1] - hull[pieces.EDGES].mean(axis=1)])
        ranges[name] = hull.min(axis=0), hull.max(axis=0)
    return values, ranges


@dataclass(frozen=True, eq=False)
class _Borders(Generic[S]):
    """Pieces, with the lines or planes that stand for the borders in them."""

    pieces: S
    levels: np.ndarray  # (n, m, corners): linear functions that are zero there, or all over
    errors: np.ndarray  # the area that may lie on the wrong side

    def __getitem__(self, chosen: np.ndarray) -> _Borders[S]:
        levels = self.levels[chosen]
        return _Borders(
            self.pieces[chosen], levels[:, levels.any(axis=(0, 2))], self.errors[chosen]
        )

    def __add__(self, other: _Borders[S]) -> _Borders[S]:
        count, width = len(self.errors), max(self.levels.shape[1], other.levels.shape[1])
        levels = np.zeros((count + len(other.errors), width, self.levels.shape[2]))
        levels[:count, : self.levels.shape[1]] = self.levels
        levels[count:, : other.levels.shape[1]] = other.levels
        pieces = together([self.pieces, other.pieces])
        return _Borders(pieces, levels, np.append(self.errors, other.errors))


def _borders_in(
    pieces: S, test: Condition, values: dict[str, np.ndarray], ranges: dict[str, Interval]
) -> _Borders[S]:
    """From what `sampled` gives."""
    count, found = len(pieces), []
    doubts, lines = np.zeros(count), np.zeros(count, int)
    for switch, is_affine in test.switches:
        low, high = test.bounds(ranges, count, switch)
        rows = np.flatnonzero(~((low > 0) | (high < 0) | (low == high)))
        if len(rows) == 0:
            continue
        own = switch.evaluate(t=test.time, **{name: v[:, rows] for name, v in values.items()})
        fit, is_crossed, doubt = _linearised(pieces, own, is_affine)
        doubts[rows] += doubt
        rows = rows[is_crossed]
        found.append((rows, lines[rows], fit.T[is_crossed]))
        lines[rows] += 1
    levels = np.zeros((count, lines.max(initial=0), len(pieces.FIT)))
    for rows, slots, fit in found:
        levels[rows, slots] = fit
    return _Borders(pieces, levels, np.minimum(doubts, 1) * pieces.sizes)


def _linearised(
    pieces: Simplices, values: np.ndarray, is_affine: bool
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """A linear fit to values at the nodes, whether they change sign, and the share in doubt."""
    is_finite = np.isfinite(values).all(axis=0)
    values = np.where(is_finite, values, 0)
    fit, low, high = pieces.FIT @ values, values.min(axis=0), values.max(axis=0)
    rise, gap = high - low + 1e-300, np.maximum(low, -high)
    bend = np.abs(values - pieces.NODES @ fit).max(axis=0)
    bend[bend < 1e-9 * rise] = 0
    doubt = np.where(gap < 2 * bend, np.minimum(2 * bend, rise) / rise, 0)
    if not is_affine:
        # An island may hide between the samples, unless they show a slope that leads to zero.
        doubt[(bend > _NEARLY_LINEAR * rise) | (gap > rise)] = 1
    return fit, gap < -1e-12 * rise, np.where(is_finite, doubt, 1)


def _decided(pieces: S, test: Condition) -> tuple[S, _Borders[S]]:
    """Those that pass all over, and those that may pass in part."""
    values, ranges = sampled(pieces, test)
    low, high = test.bounds(ranges, len(pieces))
    rows = np.flatnonzero((low != 1) & (high != 0))
    values = {name: own[:, rows] for name, own in values.items()}
    ranges = {name: (least[rows], most[rows]) for name, (least, most) in ranges.items()}
    return pieces[low == 1], _borders_in(pieces[rows], test, values, ranges)


def passing(
    start: S, test: Condition, known: float, total: float, tolerance: float = _TOLERANCE
) -> tuple[S, float]:
    """The pieces that pass, and the doubt. Of the `total` area, so much is `known` to pass."""

    def allowed(area: float) -> float:
        # A test and its opposite get the same pieces, so that their shares add up to one.
        return tolerance * min(area, max(total - area, 1e-3 * total))

    def on_borders() -> S:
        cut = borders.pieces.cut(borders.levels)
        return cut[test.passes(cut.sites(cut.NODES[-1:]))]

    first, borders = _decided(start, test)
    inside, budget = [first], _MOST_PIECES + 4 * len(start)
    for _ in range(_MOST_ROUNDS):
        checkpoint()
        known += inside[-1].sizes.sum()
        error = borders.errors.sum()
        limit = tolerance * min(known + borders.pieces.sizes.sum(), total)
        if error <= limit:
            last = on_borders()
            if error <= (limit := allowed(known + last.sizes.sum())):
                return together([*inside, last]), 0.0
        is_rough = borders.errors > 0.1 * borders.errors[borders.errors > 0].mean()
        if (budget := budget - len(start.CHILDREN) * is_rough.sum()) < 0:
            break
        more, new = _decided(borders.pieces[is_rough].subdivided(), test)
        inside.append(more)
        borders = borders[~is_rough] + new
    # A line is worse than none in a piece that does not resolve its border.
    is_blind = borders.errors >= borders.pieces.sizes
    borders = replace(borders, levels=borders.levels * ~is_blind[:, None, None])
    last = on_borders()
    area = known + last.sizes.sum()
    return together([*inside, last]), float(borders.errors.sum() / 2 / (area + 1e-300))
