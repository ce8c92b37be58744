"""Distances along a surface, by unfolding straight lines of sight across its triangles.

A *window* is a stretch of an edge that one source sees, with that source unfolded into the plane of
the next triangle. Following every window is exact, but their number has no bound. So each edge has
a few sample points, and a window lives on only over those to which it is the shortest way.
"""

from dataclasses import dataclass, replace

import numpy as np

from svem_gui.mesh import topology
from svem_gui.mesh.faces import offsets_of, ranges
from svem_gui.mesh.geometry import dot, norm, unit
from svem_gui.mesh.polymesh import PolyMesh
from svem_gui.mesh.table import Table
from svem_gui.mesh.triangulate import triangles
from svem_gui.progress import report

_ALL_SAMPLES, _LEAST_SAMPLES, _MOST_SAMPLES = 1_000_000, 3, 48
# A whole edge as a source is a point this many of its lengths behind it.
_FAR = 1e5


@dataclass(frozen=True, eq=False)
class _Windows(Table):
    """Each enters a triangle by one side. That runs from 0 to its length along the real axis."""

    side: np.ndarray
    source: np.ndarray  # complex, on or below the real axis
    delay: np.ndarray  # the distance of the source itself
    span: np.ndarray  # (n, 2)
    nearest: np.ndarray  # the least distance on it


def surface_distances(mesh: PolyMesh, vertices: np.ndarray, edges: np.ndarray) -> np.ndarray:
    """From the nearest of these vertices and (n, 2) edges; infinite where there is no way."""
    return _Front(mesh).run(np.union1d(vertices, edges), edges)


class _Front:
    def __init__(self, mesh: PolyMesh) -> None:
        corners = triangles(mesh)[0]
        self._ends = np.sort(np.stack([corners, np.roll(corners, -1, axis=1)], axis=2)).reshape(
            -1, 2
        )
        self._apex = np.roll(corners, -2, axis=1).ravel()
        self._keys, self._edge = np.unique(topology.edge_keys(*self._ends.T), return_inverse=True)
        start = mesh.points[self._ends[:, 0]]
        along, spoke = mesh.points[self._ends[:, 1]] - start, mesh.points[self._apex] - start
        self._length, axis = norm(along), unit(along)
        self._tip = dot(spoke, axis) + 1j * norm(np.cross(axis, spoke))
        self._on_edge = _grouped(self._edge, len(self._keys))
        self._at_vertex = _grouped(corners.ravel(), mesh.n_points)
        count = int(np.clip(_ALL_SAMPLES // len(self._keys), _LEAST_SAMPLES, _MOST_SAMPLES))
        self._shares = (np.arange(count) + 0.5) / count
        self._best = np.full(len(self._keys) * count, np.inf)
        self._winner = np.empty(len(self._best), np.int32)
        self._distance = np.full(mesh.n_points, np.inf)

    def run(self, due: np.ndarray, edges: np.ndarray) -> np.ndarray:
        """Nearest first, in bands, so that few windows are followed in vain."""
        self._distance[due] = 0
        waiting, band = self._from_edges(edges), 0.7 * np.median(self._length)
        total, reached = len(self._distance), 0
        while len(waiting) or len(due):
            report("Measuring", min(reached / total, 1))
            limit = band + min(
                waiting.nearest.min(initial=np.inf), self._distance[due].min(initial=np.inf)
            )
            now, ready = waiting.nearest <= limit, self._distance[due] <= limit
            batch = _Windows.stack([waiting[now], self._from_vertices(due[ready])])
            due, reached = np.union1d(due[~ready], self._reach_apexes(batch)), reached + ready.sum()
            waiting = _Windows.stack([waiting[~now], self._onward(batch)])
        return self._distance

    def _from_edges(self, edges: np.ndarray) -> _Windows:
        found = np.flatnonzero(np.isin(self._keys, topology.edge_keys(*edges.T)))
        side = _members(self._on_edge, found)[1]
        length, nothing = self._length[side], np.zeros(len(side))
        span = np.column_stack([nothing, length])
        return _Windows(side, length * (0.5 - 1j * _FAR), -_FAR * length, span, nothing)

    def _from_vertices(self, vertices: np.ndarray) -> _Windows:
        """A way can bend at any vertex. Each looks into its triangles from an end of a side."""
        row, side = _members(self._at_vertex, vertices)
        place = self._length[side] * (self._ends[side, 1] == vertices[row])
        delay = self._distance[vertices[row]]
        return _Windows(side, place + 0j, delay, np.column_stack([place, place]), delay)

    def _reach_apexes(self, windows: _Windows) -> np.ndarray:
        """Update the vertices across from the windows, and give those that came nearer."""
        tip, apex = self._tip[windows.side], self._apex[windows.side]
        through = np.clip(_crossing(windows.source, tip), *windows.span.T)
        distance = windows.delay + np.abs(windows.source - through) + np.abs(tip - through)
        # The far end of a vertex's own side is seen along that side.
        own = windows.span[:, 0] == windows.span[:, 1]
        ends, along = self._ends[windows.side[own]], windows.span[own, 0]
        others = np.column_stack([along, self._length[windows.side[own]] - along])
        apex = np.append(apex, ends)
        distance = np.append(distance, windows.delay[own, None] + others)
        nearer = distance < self._distance[apex] * (1 - 1e-9)
        np.minimum.at(self._distance, apex[nearer], distance[nearer])
        return apex[nearer]

    def _onward(self, windows: _Windows) -> _Windows:
        """The windows on the two other sides of each triangle."""
        count, entry = len(self._shares), np.repeat(windows.side, 2)
        side = entry - entry % 3 + (entry + np.tile([1, 2], len(windows))) % 3
        source, delay, span = (
            np.repeat(a, 2, axis=0) for a in (windows.source, windows.delay, windows.span)
        )
        is_tip = self._ends[side] == self._apex[entry, None]
        on_axis = self._length[entry, None] * (self._ends[side] == self._ends[entry, 1:])
        start, stop = np.where(is_tip, self._tip[entry, None], on_axis).T
        samples = start[:, None] + (stop - start)[:, None] * self._shares
        through, slack = _crossing(source[:, None], samples), 1e-9 * self._length[entry, None]
        row, sample = np.nonzero(
            (through >= span[:, :1] - slack) & (through <= span[:, 1:] + slack)
        )
        distance = delay[row] + np.abs(samples[row, sample] - source[row])
        won = self._win(self._edge[side[row]] * count + sample, distance)
        row, sample, distance = row[won], sample[won], distance[won]

        first = np.flatnonzero(np.diff(row, prepend=-1))
        last, row = np.append(first[1:], len(row))[: len(first)] - 1, row[first]
        length = self._length[side[row]]
        seen = (source[row] - start[row]) * (stop - start)[row].conj() / np.maximum(length, 1e-300)
        onward = _Windows(
            side[row],
            seen.real - 1j * np.abs(seen.imag),
            delay[row],
            np.column_stack([sample[first], sample[last] + 1]) * (length / count)[:, None],
            np.minimum.reduceat(distance, first),
        )
        copy, beyond = _members(self._on_edge, self._edge[onward.side])
        across = beyond != onward.side[copy]
        return replace(onward[copy[across]], side=beyond[across])

    def _win(self, samples: np.ndarray, distance: np.ndarray) -> np.ndarray:
        """Which offers are the shortest way yet to their sample; of equal ones, just one."""
        better = np.flatnonzero(distance < self._best[samples] * (1 - 1e-9))
        np.minimum.at(self._best, samples[better], distance[better])
        better = better[distance[better] <= self._best[samples[better]] * (1 + 1e-10)]
        self._winner[samples[better]] = better
        return better[self._winner[samples[better]] == better]


def _crossing(source: np.ndarray, target: np.ndarray) -> np.ndarray:
    """Where the line from below the real axis to above it crosses it."""
    rise = np.maximum(target.imag - source.imag, 1e-300)
    return source.real - (target.real - source.real) * (source.imag / rise)


def _grouped(labels: np.ndarray, count: int) -> tuple[np.ndarray, np.ndarray]:
    return np.argsort(labels, kind="stable"), offsets_of(np.bincount(labels, minlength=count))


def _members(
    groups: tuple[np.ndarray, np.ndarray], wanted: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """For each member of the wanted groups, its group's place in `wanted`, and itself."""
    order, limits = groups
    sizes = limits[wanted + 1] - limits[wanted]
    return np.repeat(np.arange(len(wanted)), sizes), order[ranges(limits[wanted], sizes)]
