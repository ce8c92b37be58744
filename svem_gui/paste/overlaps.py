"""Pairs of edges that run beside each other, and how far apart they are.

An overlap has two *contacts*, one at each end, where a vertex of one edge (the guest) lies beside
the other edge (the host). Arrays of shape (n, 2) hold a value for each contact.
"""

from dataclasses import dataclass, fields

import numpy as np

from svem_gui.mesh.geometry import dot, norm, unit
from svem_gui.mesh.nearby import pairs_within
from svem_gui.mesh.topology import connect, edge_keys, key_edges
from svem_gui.paste.sides import Sides
from svem_gui.progress import report

_PARALLEL = np.cos(np.radians(50))
# Between separate pieces, any edge may stand for an arc that turns this much.
_LEAST_TURN = 0.2
_MOST_TURN = 1.2


@dataclass(frozen=True, eq=False)
class Overlaps:
    sides: np.ndarray  # (n, 2): the longer edge, then the shorter
    spans: np.ndarray  # (n, 2, 2): the stretch of each of them that is covered, from 0 to 1
    length: np.ndarray
    size: np.ndarray  # the local size, which tolerances are relative to
    guest: np.ndarray  # per contact from here on: the vertex,
    host: np.ndarray  # the side that it lies beside,
    fraction: np.ndarray  # how far along,
    twin: np.ndarray  # the vertex of the host that it merges with, or -1,
    gap: np.ndarray  # the distance between them,
    chord: np.ndarray  # and how much of that the host's chord error can explain

    def __len__(self) -> int:
        return len(self.length)

    def __getitem__(self, rows: np.ndarray) -> "Overlaps":
        return Overlaps(*(getattr(self, field.name)[rows] for field in fields(self)))

    @staticmethod
    def concatenate(blocks: list["Overlaps"]) -> "Overlaps":
        names = [field.name for field in fields(Overlaps)]
        return Overlaps(*(np.concatenate([getattr(b, name) for b in blocks]) for name in names))

    def misfit(self, chord_allowed: np.ndarray | bool = True) -> np.ndarray:
        """The larger of the two unexplained gaps, over the local size."""
        return np.maximum(self.gap - self.chord * chord_allowed, 0).max(axis=1) / self.size


def find_overlaps(
    sides: Sides, first: np.ndarray, second: np.ndarray, reach: float, merge: float
) -> Overlaps:
    """All overlaps of one of the sides `first` with one of `second` whose misfit is in `reach`."""
    found = [np.empty((0, 2), np.int64)]
    middles = sides.middles
    for longer, shorter in [(first, second)] + [(second, first)] * (first is not second):
        radii = (1.1 + reach) * sides.length[longer]
        for i, j in pairs_within(middles[longer], radii, middles[shorter]):
            report("Finding seams")
            found.append(_side_by_side(sides, middles, longer[i], shorter[j], reach))
    pairs = key_edges(np.unique(np.concatenate(found) @ [1 << 32, 1]))
    # Merging goes by the finest mesh at each place, so that three sheets all agree about it.
    finest = sides.length.copy()
    overlaps = _measure(sides, pairs, finest, merge, reach)
    close = overlaps.sides[overlaps.misfit() < 0.1]
    np.minimum.at(finest, close[:, 0], sides.length[close[:, 1]])
    return _measure(sides, pairs, finest, merge, reach)


def _side_by_side(
    sides: Sides, middles: np.ndarray, long: np.ndarray, short: np.ndarray, reach: float
) -> np.ndarray:
    excess = sides.length[long] - sides.length[short]
    keep = ((excess > 0) | ((excess == 0) & (long < short))) & (sides.length[short] > 0)
    long, short = long[keep], short[keep]
    keep = np.abs(dot(sides.direction[long], sides.direction[short])) > _PARALLEL
    keep &= (sides.faces[long, :, None] != sides.faces[short, None]).all(axis=(1, 2))
    long, short = long[keep], short[keep]
    apart = middles[short] - middles[long]
    along = dot(apart, sides.direction[long])
    across = norm(apart - along[:, None] * sides.direction[long])
    keep = np.abs(along) < 0.55 * (sides.length[long] + sides.length[short])
    keep &= across < 0.3 * sides.length[long] + (reach + 0.4) * sides.length[short]
    return np.column_stack([long[keep], short[keep]])


def _measure(
    sides: Sides, pairs: np.ndarray, finest: np.ndarray, merge: float, reach: float
) -> Overlaps:
    long, short = pairs.T
    backwards = dot(sides.direction[long], sides.direction[short]) < 0
    # The shorter edge follows the true curve more closely, so it gives the direction.
    axis = (sides.direction[short] * np.where(backwards, -1, 1)[:, None])[:, None]
    short_end = np.column_stack([backwards, ~backwards]).astype(int)
    long_points, short_points = sides.ends[long], sides.ends[short[:, None], short_end]
    local = finest[pairs].min(axis=1)[:, None]

    def coincide(offset: np.ndarray) -> np.ndarray:
        # Across a wide gap, vertices that are nearly abreast merge too, or the seam would zigzag.
        along = np.abs(dot(offset, axis))
        abreast = (2 * along**2 <= dot(offset, offset)) & (along < 0.45 * local)
        return (along <= merge * local) | abreast

    crosswise = short_points[:, ::-1] - long_points
    overlapping = ((dot(crosswise, axis) * [1, -1] > 0) & ~coincide(crosswise)).all(axis=1)
    offset = short_points - long_points
    short_is_guest = dot(offset, axis) * [1, -1] >= 0
    host = np.where(short_is_guest, long[:, None], short[:, None])
    owner = np.where(short_is_guest, short[:, None], long[:, None])
    guest_end = np.where(short_is_guest, short_end, [0, 1])
    host_end = np.where(short_is_guest, [0, 1], short_end)
    spoke = sides.ends[owner, guest_end] - sides.ends[host, 0]
    along = dot(spoke, sides.direction[host])
    sideways = spoke - along[..., None] * sides.direction[host]
    fraction = np.clip(along / sides.length[host], 0, 1)
    turn = _possible_turn(sides, host, owner, guest_end, sideways)
    merged = coincide(offset)
    long_span = np.where(short_is_guest & ~merged, fraction, [0, 1])
    short_span = np.where(short_is_guest | merged, short_end, fraction)
    overlaps = Overlaps(
        sides=pairs,
        spans=np.sort(np.stack([long_span, short_span], axis=1), axis=2),
        length=np.abs(np.diff(short_span, axis=1))[:, 0] * sides.length[short],
        size=sides.size[pairs].min(axis=1),
        guest=sides.vertices[owner, guest_end],
        host=host,
        fraction=fraction,
        twin=np.where(merged, sides.vertices[host, host_end], -1),
        gap=norm(sideways),
        chord=sides.length[host] * fraction * (1 - fraction) * turn,
    )
    return overlaps[overlapping & (overlaps.misfit() <= reach)]


def _possible_turn(
    sides: Sides, host: np.ndarray, owner: np.ndarray, guest_end: np.ndarray, sideways: np.ndarray
) -> np.ndarray:
    """The largest angle that the true curve may make with the host edge at its ends.

    The curve then strays at most length × t × (1 - t) × angle from the edge, at fraction t.
    """
    turns = sides.turn[host]
    own = 1.1 * np.nan_to_num(turns).max(axis=-1)
    separate = sides.piece[host] != sides.piece[owner]
    # An edge at a corner tells too little of its curve, so the other side's curvature stands in.
    # Within one piece that holds only for a gap out of the surface: one in it is a hole.
    across = unit(sides.inward[host, 0] - sides.inward[owner, 0])
    out_of_surface = np.abs(dot(sideways, across)) < 0.5 * norm(sideways)
    borrowed = 0.8 * sides.curvature[owner, guest_end] * sides.length[host]
    borrowed *= np.isnan(turns).any(axis=-1) & (separate | out_of_surface)
    return np.clip(np.maximum(own, borrowed), _LEAST_TURN * separate, _MOST_TURN)


def link_runs(overlaps: Overlaps, connect_rows: np.ndarray | None = None) -> np.ndarray:
    """Number the unbroken runs of overlaps that share contacts, linking only the masked rows."""
    keys = np.where(
        overlaps.twin >= 0,
        edge_keys(overlaps.guest, overlaps.twin),
        -1 - ((overlaps.guest << 32) | overlaps.host),
    )
    rows = np.arange(len(overlaps)) if connect_rows is None else np.flatnonzero(connect_rows)
    rows, keys = np.repeat(rows, 2), keys[rows].ravel()
    order = np.argsort(keys, kind="stable")
    same = np.diff(keys[order]) == 0
    return connect(len(overlaps), rows[order[:-1][same]], rows[order[1:][same]])[1]
