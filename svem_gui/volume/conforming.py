"""Filling a closed surface with tetrahedra by the conforming Delaunay method.

The Delaunay tetrahedra of the vertices have nearly all the triangles among their faces. Steiner
points are added on the others, first on their edges, until each is a union of faces (after Murphy,
Mount and Gable, "A point-placement strategy for conforming Delaunay tetrahedralization", 2001).
Those points get no unknowns: they hang on their triangle, as hanging nodes do.
"""

from __future__ import annotations

from contextlib import suppress
from dataclasses import dataclass

import numpy as np
import scipy

from svem_gui.mesh.boxes import morton_codes
from svem_gui.mesh.cell_shapes import find, set_keys
from svem_gui.mesh.geometry import dot, norm, unit
from svem_gui.mesh.nearby import pierce
from svem_gui.mesh.topology import connect, edge_keys, key_edges, least_in_groups
from svem_gui.progress import report
from svem_gui.volume.delaunay import EDGES, FACES, N_FRAME, Delaunay, signed_volumes
from svem_gui.volume.seeding import GRADING, inner_points

_MOST_ROUNDS, _MOST_SEEDS = 60, 3
# For each triangle, at the first attempt and at the last; and so many more.
_MOST_STEINER_POINTS, _SPARE_STEINER_POINTS = (1, 12), 3_000
# As shares of the squared distance to the nearest point: the most weight that a point is given,
# and the most that it keeps when others come nearer.
_WEIGHT, _HEAVY = 0.02, 0.3
_LEAST_GAP = 1e-6  # of the radius; weights for closer points would be lost to rounding
_FLAT = 1e-11  # a volume beside the cube of an edge, which only rounding leaves
_NONE = -1


class NotFilled(Exception):
    """The mesher gave up, at this `place`."""

    def __init__(self, place: np.ndarray) -> None:
        super().__init__(place)
        self.place = place


class _FlatCell(NotFilled):
    """Rounding left a tetrahedron of no volume, which other random weights are likely to avoid."""


@dataclass(frozen=True, eq=False)
class Filling:
    """The first points are those of the surface. Every tetrahedron has a positive volume."""

    points: np.ndarray
    tetrahedra: np.ndarray
    # For each point, the surface's vertices that it is a mean of, padded with -1, and their shares.
    supports: np.ndarray
    shares: np.ndarray


def fill(
    points: np.ndarray, triangles: np.ndarray, grading: float = GRADING, *, is_last: bool = False
) -> Filling:
    """The triangles face outwards, use all the points, and bound one body with any voids.

    An attempt that `is_last` has other weights, and goes on for longer.
    """
    *seeds, last = range(is_last, 2 * _MOST_SEEDS, 2)
    for seed in seeds:
        with suppress(_FlatCell):
            return _filled(points, triangles, grading, seed, is_last)
    return _filled(points, triangles, grading, last, is_last)


def _filled(
    points: np.ndarray, triangles: np.ndarray, grading: float, seed: int, is_last: bool
) -> Filling:
    centre = (points.min(axis=0) + points.max(axis=0)) / 2
    radius = norm(points - centre).max()
    try:
        recovery = _Recovery((points - centre) / radius, triangles, grading, seed)
        tetrahedra = recovery.run(_MOST_STEINER_POINTS[is_last]) - N_FRAME
    except NotFilled as failure:
        raise NotFilled(failure.place * radius + centre) from None
    except scipy.spatial.QhullError:
        raise NotFilled(centre) from None
    placed = recovery.mesh.points[N_FRAME:] * radius + centre
    placed[: len(points)] = points
    volumes = signed_volumes(placed, tetrahedra)
    cubes = norm(placed[tetrahedra[:, 1]] - placed[tetrahedra[:, 0]]) ** 3
    if len(flat := np.flatnonzero(np.abs(volumes) < _FLAT * cubes)):
        raise _FlatCell(placed[tetrahedra[flat[0]]].mean(axis=0))
    if not np.isclose(np.abs(volumes).sum(), enclosed_volume(points, triangles), 1e-7, 0):
        raise NotFilled(centre)
    is_inverted = volumes < 0
    tetrahedra[is_inverted] = tetrahedra[is_inverted][:, [1, 0, 2, 3]]
    used = np.bincount(tetrahedra.ravel(), minlength=len(placed)) > 0
    if not used[: len(points)].all():
        raise NotFilled(points[used.argmin()])
    # Neighbours in space become neighbours in memory.
    tetrahedra = tetrahedra[np.argsort(morton_codes(placed)[tetrahedra[:, 0]], kind="stable")]
    supports, shares = recovery.supports[N_FRAME:][used], recovery.shares[N_FRAME:][used]
    supports = np.where(supports == _NONE, _NONE, supports - N_FRAME)
    return Filling(placed[used], (np.cumsum(used) - 1)[tetrahedra], supports, shares)


def enclosed_volume(points: np.ndarray, triangles: np.ndarray) -> float:
    """By the divergence theorem. Tetrahedra that overlap or leave a gap add up to another."""
    a, b, c = points[triangles.T] - points[0]
    return float(dot(np.cross(a, b), c).sum() / 6)


def spanned(supports: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Of (n, k, 3) supports: how many vertices each row has in all, and the highest three."""
    merged = np.sort(supports.reshape(len(supports), 3 * supports.shape[1]), axis=1)
    merged[:, 1:][merged[:, 1:] == merged[:, :-1]] = _NONE
    return (merged != _NONE).sum(axis=1), np.sort(merged, axis=1)[:, -3:]


def between(
    supports: np.ndarray, shares: np.ndarray, along: np.ndarray | float
) -> tuple[np.ndarray, np.ndarray]:
    """Interpolate between pairs of points of a triangle, in barycentric coordinates.

    `supports` (vertices) and `shares` (their weights) are (n, 2, 3). Returns the same two for
    the points that lie the fraction `along` of the way from the first to the second.
    """
    merged = spanned(supports)[1][:, ::-1]
    is_same = supports[..., None] == merged[:, None, None]
    first, last = (shares[..., None] * is_same).sum(axis=2).swapaxes(0, 1)
    return merged, first + np.reshape(along, (-1, 1)) * (last - first)


class _Recovery:
    def __init__(
        self, points: np.ndarray, triangles: np.ndarray, grading: float, seed: int
    ) -> None:
        self._random = np.random.default_rng(seed)
        inner, sizes = inner_points(points, triangles, grading)
        order = np.argsort(morton_codes(inner)) if len(inner) else np.empty(0, int)
        inner, sizes = inner[order], sizes[order]
        # A little disorder keeps the lattice from having many points on one sphere.
        inner = inner + 0.02 * sizes[:, None] * self._random.uniform(-1, 1, inner.shape)
        everything = np.vstack([points, inner])
        gaps = scipy.spatial.KDTree(everything).query(everything, 2)[0][:, 1]
        self.mesh = Delaunay(everything, self._weights(gaps, everything))
        self.supports = np.full((len(self.mesh.points), 3), _NONE)
        self.shares = np.zeros(self.supports.shape)
        own = N_FRAME + np.arange(len(points))
        self.supports[own, 0], self.shares[own, 0] = own, 1
        self._triangles = triangles = triangles + N_FRAME
        self._keys, self._areas = set_keys(triangles), self._areas_of(triangles)
        keys = np.unique(edge_keys(triangles, np.roll(triangles, 1, axis=1)))
        self._segments = keys  # of the pieces of the surface's edges
        self._is_missing = ~_are_edges(keys, self.mesh.tetrahedra)

    def _weights(self, gaps: np.ndarray, places: np.ndarray) -> np.ndarray:
        """For new points, which are `gaps` from their nearest."""
        if gaps.min() < _LEAST_GAP:
            raise NotFilled(places[gaps.argmin()])
        return _WEIGHT * gaps**2 * self._random.uniform(size=len(gaps))

    def _areas_of(self, triangles: np.ndarray) -> np.ndarray:
        a, b, c = self.mesh.points[triangles.T]
        return norm(np.cross(b - a, c - a))

    def run(self, per_triangle: int) -> np.ndarray:
        """The tetrahedra inside."""
        most = len(self.supports) + per_triangle * len(self._triangles) + _SPARE_STEINER_POINTS
        for number in range(_MOST_ROUNDS):
            report("Meshing the volume", 1 - 0.8**number)
            if self._is_missing.any() and len(self.supports) < most and number < _MOST_ROUNDS - 1:
                self._split()
                continue
            faces = self.mesh.tetrahedra[:, FACES].reshape(-1, 3)
            hosts = self._hosts(faces)
            on_surface = hosts != _NONE
            # Each face belongs to two tetrahedra.
            covered = np.bincount(
                hosts[on_surface], self._areas_of(faces[on_surface]) / 2, len(self._areas)
            )
            bare = np.flatnonzero(np.abs(covered - self._areas) > 1e-7 * self._areas)
            if len(bare) == 0:
                return self._inside(faces, on_surface)
            if len(self.supports) >= most or not self._split_pierced(bare):
                break
        raise NotFilled(self.mesh.points[self._triangles[bare[0]]].mean(axis=0))

    def _hosts(self, faces: np.ndarray) -> np.ndarray:
        """The surface's triangle in which each of these lies, or -1."""
        hosts, counts = np.full(len(faces), _NONE), (self.supports != _NONE).sum(axis=1)
        counts = counts[faces.T]
        keys, is_near = set_keys(faces), counts.min(axis=0) > 0
        hanging = np.flatnonzero(is_near & (counts.max(axis=0) > 1))
        sizes, vertices = spanned(self.supports[faces[hanging]])
        keys[hanging], is_near[hanging] = set_keys(vertices), sizes == 3
        hosts[is_near] = find(keys[is_near], self._keys)
        return hosts

    def _split(self) -> None:
        """Beside a vertex of the surface, at a power of two from it: Ruppert's concentric shells.

        Two edges at a small angle would otherwise split each other for ever.
        """
        ends = key_edges(self._segments[self._is_missing])
        is_vertex = self.supports[ends, 1] == _NONE
        lengths = norm(np.diff(self.mesh.points[ends], axis=1))[:, 0]
        shell = 2.0 ** np.round(np.log2(lengths / 2)) / lengths
        along = np.where(is_vertex[:, 0] & ~is_vertex[:, 1], shell, 0.5)
        halves = edge_keys(ends, len(self.supports) + np.arange(len(ends))[:, None]).ravel()
        self._segments = np.append(self._segments[~self._is_missing], halves)
        self._is_missing = np.arange(len(self._segments)) >= len(self._segments) - len(halves)
        self._add(*between(self.supports[ends], self.shares[ends], along))

    def _split_pierced(self, bare: np.ndarray) -> bool:
        """Add a point where an edge passes through each of these triangles. False if none does.

        As in Ruppert's method, a point that would encroach on a segment splits that instead.
        """
        corners, own = self._triangles[bare], self._points_on(bare)
        which, shares = self._piercings(corners, own)
        places, segments = self._placed(corners[which], shares), key_edges(self._segments)
        shared = (own[which] @ _incidence(segments, len(self.supports)).T).tocoo()
        hit, segment = shared.row[shared.data == 2], shared.col[shared.data == 2]
        # From within its diametral sphere, a segment subtends an obtuse angle.
        cosines = dot(*unit(self.mesh.points[segments[segment].T] - places[hit]))
        worst = least_in_groups(hit, cosines)
        worst = worst[cosines[worst] < 0]
        is_free = ~np.isin(np.arange(len(which)), hit[worst])
        self._is_missing[segment[worst]] = True
        if len(worst):
            self._split()
        if is_free.any():
            self._add(corners[which[is_free]], shares[is_free])
        return len(which) > 0

    def _points_on(self, triangles: np.ndarray) -> scipy.sparse.csr_array:
        """A row for each of these, with ones at its corners and at the points that hang on it."""
        count = len(self.supports)
        hanging = _incidence(self.supports, count)
        shared = _incidence(self._triangles[triangles], count) @ hanging.T
        shared.data = 1 * (shared.data == np.diff(hanging.indptr)[shared.indices])
        shared.eliminate_zeros()
        return shared

    def _piercings(
        self, corners: np.ndarray, own: scipy.sparse.csr_array
    ) -> tuple[np.ndarray, np.ndarray]:
        """The triangles that an edge of a tetrahedron at their `own` points passes, and where."""
        tetrahedra = self.mesh.tetrahedra
        # The edge that passes through a triangle lies opposite one of that triangle's own.
        touching = (own @ _incidence(tetrahedra, len(self.supports)).T).tocoo()
        which, near = touching.row[touching.data > 1], touching.col[touching.data > 1]
        which, edges = which.repeat(len(EDGES)), tetrahedra[near][:, EDGES].reshape(-1, 2)
        start, end = self.mesh.points[edges.T]
        shares, along = pierce(self.mesh.points[corners[which]], start, end - start)
        depths = np.minimum(shares.min(axis=1), np.minimum(along, 1 - along))
        hits = np.flatnonzero(depths > 1e-9)
        hits = hits[least_in_groups(which[hits], -depths[hits])]
        return which[hits], shares[hits]

    def _placed(self, supports: np.ndarray, shares: np.ndarray) -> np.ndarray:
        return (shares[:, None] @ self.mesh.points[supports])[:, 0]

    def _add(self, supports: np.ndarray, shares: np.ndarray) -> None:
        places = self._placed(supports, shares)
        everything = scipy.spatial.KDTree(
            np.vstack([self.mesh.points, places]), balanced_tree=False
        )
        weights = self._weights(everything.query(places, 2)[0][:, 1], places)
        # A weight that was small beside a point's first neighbours could hide these new ones.
        gaps, near = everything.query(places, 4)
        is_heavy = np.append(self.mesh.weights, 0 * weights)[near] > _HEAVY * gaps**2
        if len(heavy := np.unique(near[is_heavy])):
            own = self.mesh.points[heavy]
            lighter = 0.1 * self._weights(everything.query(own, 2)[0][:, 1], own)
            self._track_missing_edges(*self.mesh.lighten(heavy, lighter))
        self._track_missing_edges(*self.mesh.insert(places, weights))
        self.supports = np.vstack([self.supports, supports])
        self.shares = np.vstack([self.shares, shares])

    def _track_missing_edges(self, broken: np.ndarray, fresh: np.ndarray) -> None:
        self._is_missing |= _are_edges(self._segments, broken)
        self._is_missing &= ~_are_edges(self._segments, fresh)

    def _inside(self, faces: np.ndarray, on_surface: np.ndarray) -> np.ndarray:
        """The tetrahedra that are one crossing of the surface away from the frame."""
        tetrahedra, keys = self.mesh.tetrahedra, set_keys(faces)
        order = np.argsort(keys)
        twins = np.flatnonzero(keys[order][1:] == keys[order][:-1])
        first, second, is_wall = order[twins] // 4, order[twins + 1] // 4, on_surface[order[twins]]
        _, room = connect(len(tetrahedra), first[~is_wall], second[~is_wall])
        is_outside = room == room[tetrahedra.min(axis=1).argmin()]
        crossing = is_wall & (is_outside[first] != is_outside[second])
        behind = np.where(is_outside[first], second, first)[crossing]
        return tetrahedra[np.isin(room, np.unique(room[behind]))]


def _are_edges(keys: np.ndarray, tetrahedra: np.ndarray) -> np.ndarray:
    present = np.sort(edge_keys(*tetrahedra[:, EDGES].transpose(2, 0, 1)), axis=None)
    return np.append(present, -1)[np.searchsorted(present, keys)] == keys


def _incidence(rows: np.ndarray, count: int) -> scipy.sparse.csr_array:
    """With a one for each of each row's points, of which there are `count` in all."""
    row, column = np.nonzero(rows != _NONE)
    entries = np.ones(len(row), np.int32), (row, rows[row, column])
    return scipy.sparse.csr_array(entries, (len(rows), count))
