"""Deciding which overlaps are seams, and which are slits, holes or accidents."""

from dataclasses import dataclass

import numpy as np

from svem_gui.mesh.geometry import dot
from svem_gui.mesh.polymesh import PolyMesh
from svem_gui.mesh.topology import components, connect, edge_keys
from svem_gui.paste.overlaps import Overlaps, find_overlaps, link_runs
from svem_gui.paste.sides import Sides, collect_sides, interior_edges_near, stacked

DEFAULT_TOLERANCE = 0.1
DEFAULT_MERGE = 0.05
# Within one piece a gap is more likely to be meant, so by default only a crack closes.
CRACK_TOLERANCE = 0.005
_INTERIOR_TOLERANCE = 0.02
_NEAR_MISS_REACH = 2.0
_STACKED = np.cos(np.radians(3))

# Why an overlap stays open; 0 for one that closes.
TOO_WIDE, SLIT, STACKED, FOLDS = 1, 2, 3, 4


@dataclass(frozen=True, eq=False)
class Matches:
    sides: Sides
    overlaps: Overlaps
    misfit: np.ndarray
    refusal: np.ndarray


def match(
    mesh: PolyMesh,
    tolerance: float | None,
    merge: float,
    between: tuple[np.ndarray, np.ndarray] | None,
) -> Matches:
    """Judge every overlap of the boundary, or only those between two sets of its edges."""
    sides = collect_sides(mesh)
    first = second = np.arange(len(sides))
    if between is not None:
        keys = edge_keys(*sides.vertices.T)
        first, second = (np.flatnonzero(np.isin(keys, edge_keys(*pairs.T))) for pairs in between)
        tolerance = DEFAULT_TOLERANCE if tolerance is None else tolerance
    reach = max(_NEAR_MISS_REACH, tolerance or 0)
    overlaps = find_overlaps(sides, first, second, reach, merge)
    misfit, refusal = _judge(sides, overlaps, tolerance)
    free = np.flatnonzero(coverage(sides, overlaps[refusal == 0]) < 0.9)
    if between is None and len(free) and components(mesh)[0] > 1:
        sides = collect_sides(mesh, interior_edges_near(mesh, sides, free))
        standing = _standing_on_interior(sides, free, merge, tolerance)
        overlaps = Overlaps.concatenate([overlaps, standing])
        misfit = np.append(misfit, standing.misfit())
        refusal = np.append(refusal, np.zeros(len(standing), int))
    return Matches(sides, overlaps, misfit, refusal)


def coverage(sides: Sides, overlaps: Overlaps) -> np.ndarray:
    """The share of each side that these overlaps cover."""
    shares = np.diff(overlaps.spans, axis=2).ravel()
    return np.bincount(overlaps.sides.ravel(), shares, len(sides))


def _run_mean(runs: np.ndarray, values: np.ndarray, weights: np.ndarray) -> np.ndarray:
    return (np.bincount(runs, values * weights) / (np.bincount(runs, weights) + 1e-300))[runs]


def _run_any(runs: np.ndarray, flags: np.ndarray) -> np.ndarray:
    return np.isin(runs, runs[flags])


def _judge(
    sides: Sides, overlaps: Overlaps, tolerance: float | None
) -> tuple[np.ndarray, np.ndarray]:
    if len(overlaps) == 0:
        return np.empty(0), np.empty(0, int)
    pieces = sides.piece[overlaps.sides]
    separate = pieces[:, 0] != pieces[:, 1]
    allowed = np.where(separate, DEFAULT_TOLERANCE, CRACK_TOLERANCE)
    if tolerance is not None:
        allowed[:] = max(tolerance, 1e-9)
    misfit = overlaps.misfit(_chord_is_credible(sides, overlaps, allowed, separate))
    fits = misfit <= allowed
    runs = link_runs(overlaps, fits)
    typical = _run_mean(runs, misfit, overlaps.length)
    refusal = np.where(fits, 0, TOO_WIDE)
    on_top = _run_mean(runs, stacked(sides, *overlaps.sides.T), overlaps.length) > _STACKED
    refusal[fits & on_top] = STACKED

    # A run gives way if both of its sides have far better partners: a thin part lies between.
    best = np.full(len(sides), np.inf)
    np.minimum.at(best, overlaps.sides[refusal == 0], typical[refusal == 0, None])
    outdone = (typical[:, None] > 3 * best[overlaps.sides] + CRACK_TOLERANCE).all(axis=1)
    refusal[(refusal == 0) & ~_run_any(runs, ~outdone)] = SLIT

    if tolerance is None:
        # Two pieces that fit exactly in one place mean the even gap that they leave in another.
        _, couple = np.unique(edge_keys(*pieces.T), return_inverse=True)
        exact = _run_any(couple, (refusal == 0) & (typical < 0.1 * CRACK_TOLERANCE))
        touching = _run_any(runs, misfit <= CRACK_TOLERANCE)
        refusal[(refusal == 0) & exact & ~touching] = SLIT
    # A wider tolerance lets the whole run fit, and then its chord error counts again.
    widened = _run_any(link_runs(overlaps), overlaps.misfit() > allowed)
    return np.where(widened, overlaps.misfit(), misfit), refusal


def _chord_is_credible(
    sides: Sides, overlaps: Overlaps, allowed: np.ndarray, separate: np.ndarray
) -> np.ndarray:
    """Whether each contact's gap may be put down to chord error.

    If both sides sample one curve, the ends of the host edge lie on the other side as well. The
    rim of a slit or of a hole near a coarse edge comes close only to that edge's middle.
    """
    fits = overlaps.misfit() <= allowed
    runs = link_runs(overlaps, fits)
    reaches_end = (overlaps.spans[..., 0] == 0) | (overlaps.spans[..., 1] == 1)
    reaches_end &= fits[:, None]

    def anchored(groups: np.ndarray) -> np.ndarray:
        anchors = ((overlaps.sides << 32) | groups)[reaches_end]
        mine = np.where(overlaps.host == overlaps.sides[:, :1], groups[:, :1], groups[:, 1:])
        return np.isin((overlaps.host << 32) | mine, anchors)

    covered = coverage(sides, overlaps[fits])[overlaps.sides].max(axis=1) > 0.9
    fading = _run_any(link_runs(overlaps), ~fits & ~covered)[:, None]
    by_run = anchored(np.column_stack([runs, runs]))
    by_piece = anchored(sides.piece[overlaps.sides[:, ::-1]])
    return (by_run & (separate[:, None] | ~fading)) | (~by_piece & ~fading)


def _standing_on_interior(
    sides: Sides, free: np.ndarray, merge: float, tolerance: float | None
) -> Overlaps:
    """The overlaps where a free boundary stands on a line of another piece's interior edges."""
    reach = min(_INTERIOR_TOLERANCE, _INTERIOR_TOLERANCE if tolerance is None else tolerance)
    interior = np.arange(sides.n_boundary, len(sides))
    overlaps = find_overlaps(sides, free, interior, max(reach, 1e-9), merge)
    overlaps = overlaps[np.diff(sides.piece[overlaps.sides], axis=1)[:, 0] != 0]
    overlaps = overlaps[stacked(sides, *overlaps.sides.T) < np.cos(np.radians(15))]
    if len(overlaps) == 0:
        return overlaps
    # A boundary that merely crosses the faces meets an edge here and there, and leaves it
    # again. A true foot covers every one of its own edges, except where it runs off the rim.
    runs = link_runs(overlaps)
    foot, under = overlaps.sides.min(axis=1), overlaps.sides.max(axis=1)
    off_rim = np.isin(sides.vertices[under], sides.vertices[: sides.n_boundary]).any(axis=1)
    whole = coverage(sides, overlaps)[foot] > 0.9
    overhangs = np.isin(foot, foot[off_rim])
    return overlaps[~_run_any(runs, ~whole & ~overhangs) & _run_any(runs, whole)]


def group_seams(overlaps: Overlaps) -> np.ndarray:
    """Number the seams: runs, with those of three or more sheets on one line taken together."""
    runs = link_runs(overlaps)
    side, (low, high) = overlaps.sides.ravel(), overlaps.spans.reshape(-1, 2).T
    order = np.lexsort([low, side])
    side, low, high, run = side[order], low[order], high[order], np.repeat(runs, 2)[order]
    shared = np.minimum(high[:-1], high[1:]) - low[1:]
    shorter = np.minimum((high - low)[:-1], (high - low)[1:])
    same = (side[1:] == side[:-1]) & (shared > 0.5 * shorter)
    return connect(runs.max() + 1, run[:-1][same], run[1:][same])[1][runs]


def facing(sides: Sides, overlaps: Overlaps) -> np.ndarray:
    """Whether open space lies between the two edges, rather than their own faces."""
    long, short = overlaps.sides.T
    apart = sides.middles[short] - sides.middles[long]
    return (dot(apart, sides.inward[long, 0]) <= 0) | (dot(apart, sides.inward[short, 0]) >= 0)
