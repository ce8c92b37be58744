"""Candidate seams: two stretches that start together and end together, laid side by side."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import scipy

from svem_gui.mesh.faces import offsets_of, ranges
from svem_gui.mesh.geometry import dot, norm
from svem_gui.mesh.nearby import onto_segments, pairs_within
from svem_gui.mesh.table import Table
from svem_gui.mesh.topology import least_in_groups
from svem_gui.paste.contacts import Contacts, measure, merges
from svem_gui.paste.sides import Arcs, Sides
from svem_gui.progress import report

_PARALLEL = np.cos(np.radians(55))


@dataclass(frozen=True, eq=False)
class Candidates(Table):
    """Axis 1 is the stretch and axis 2 the end. The second stretch may run backwards."""

    places: np.ndarray  # (n, 2, 2)
    vertices: np.ndarray  # (n, 2, 2): the same on both stretches where one ends inside a side

    def stretches(self) -> Arcs:
        """Both stretches of each candidate in turn, each run forwards."""
        places, vertices = self.places.reshape(-1, 2), self.vertices.reshape(-1, 2)
        order = np.argsort(places, axis=1)
        return Arcs(*(np.take_along_axis(ends, order, axis=1) for ends in (places, vertices)))


@dataclass(frozen=True, eq=False)
class Laid(Table):
    """Every vertex of each candidate in turn, in a side of the other stretch."""

    candidate: np.ndarray
    along: np.ndarray  # ascends along the seam, through the vertices of both stretches
    order: np.ndarray  # the fraction, forced to keep the guests in their own order
    twin: np.ndarray  # for the end of a stretch, the other's vertex there; otherwise -1


def beside(
    points: np.ndarray, sides: Sides, arcs: Arcs, guest: np.ndarray, own: np.ndarray, reach: float
) -> Iterator[tuple[np.ndarray, np.ndarray, Contacts]]:
    """Blocks of (i, arc, contact) where `guest[i]` is within `reach` of a parallel side."""
    arc, side = arcs.pieces()
    radii = (0.62 + reach) * sides.length[side]
    for piece, i in pairs_within(sides.ends[side].mean(axis=1), radii, points[guest]):
        report("Finding seams")
        host, mine = side[piece], own[i] // 2
        cosine = dot(sides.direction[host], sides.direction[mine])
        # A curve lies beside itself only where it comes back.
        keep = np.where(sides.curve[host] == sides.curve[mine], -cosine, abs(cosine)) > _PARALLEL
        keep &= sides.team[host] | sides.team[mine] == 3
        piece, i = piece[keep], i[keep]
        contacts = measure(points, sides, guest[i], own[i], side[piece])
        # Thin faces do not narrow the search: what lies across them is evidence too.
        near = contacts.misfit <= reach * contacts.finer
        yield i[near], arc[piece[near]], contacts[near]


def find_candidates(
    points: np.ndarray, sides: Sides, arcs: Arcs, reach: float, merge: float
) -> Candidates:
    """Wherever two arcs overlap, from an end of either to an end of either."""
    own = (2 * arcs.end_sides + (arcs.places - arcs.end_sides > 0.5)).ravel()
    blocks = beside(points, sides, arcs, arcs.vertices.ravel(), own, reach)
    anchors = _Anchors.stack([_anchors(sides, arcs, *block, merge) for block in blocks])
    per_end = 4 * np.unique(anchors.couple, return_inverse=True)[1] + anchors.end
    anchors = anchors[least_in_groups(per_end, anchors.distance)]
    anchors = anchors[np.lexsort([anchors.opens, anchors.places[:, 0], anchors.couple])]
    couple, opens = anchors.couple, anchors.opens
    start = np.flatnonzero((couple[1:] == couple[:-1]) & opens[:-1] & ~opens[1:])
    ends = np.column_stack([start, start + 1])
    found = Candidates(*(a[ends].transpose(0, 2, 1) for a in (anchors.places, anchors.vertices)))
    advance = found.places[..., 1] - found.places[..., 0]
    advance[couple[start] % 2 == 1, 1] *= -1
    return found[(advance > 1e-9).all(axis=1)]


@dataclass(frozen=True, eq=False)
class _Anchors(Table):
    """Where an arc's end lies on another arc. Columns are the lower-numbered arc and the other."""

    couple: np.ndarray  # the two arcs, and in the last bit whether they run opposite ways
    opens: np.ndarray  # whether their overlap starts here, going along the first
    places: np.ndarray
    vertices: np.ndarray
    end: np.ndarray
    distance: np.ndarray


def _anchors(
    sides: Sides, arcs: Arcs, end: np.ndarray, other: np.ndarray, contacts: Contacts, merge: float
) -> _Anchors:
    host, mine, rows = contacts.host, contacts.own // 2, np.arange(len(end))
    limits = arcs.places[other]
    place = host + contacts.fraction
    nodes = np.clip(host[:, None] + [0, 1], limits[:, :1], limits[:, 1:])
    nearer = np.abs(nodes - place[:, None]).argmin(axis=1)
    node, is_end = nodes[rows, nearer], (nodes == limits)[rows, nearer]
    along = np.abs(node - place) * sides.length[host]
    spacings = sides.spacing[host, nearer], sides.spacing.ravel()[contacts.own]
    # Two ends are most likely one corner, whatever short edge follows one of them.
    finer = np.minimum(sides.length[host], sides.length[mine])
    spacing = np.where(is_end, np.minimum(finer, np.maximum(*spacings)), np.minimum(*spacings))
    merged = merges(along, contacts.gap, spacing, np.where(is_end, 2 * merge, merge))
    outside = (place < nodes[:, 0]) | (place > nodes[:, 1])
    place = np.where(merged | outside, node, place)
    twin = np.where(is_end, arcs.vertices[other, nearer], sides.vertices[host, nearer])

    opposed = dot(sides.direction[host], sides.direction[mine]) < 0
    onwards = (end % 2 == 0) != opposed
    has_room = np.where(onwards, place < limits[:, 1], place > limits[:, 0])
    swap = end // 2 > other
    low, high = np.minimum(end // 2, other), np.maximum(end // 2, other)
    places = np.column_stack([arcs.places.ravel()[end], place])
    vertices = np.column_stack([contacts.guest, np.where(merged | outside, twin, contacts.guest)])
    places[swap], vertices[swap] = places[swap, ::-1], vertices[swap, ::-1]
    anchors = _Anchors(
        couple=2 * (low * len(arcs) + high) + opposed,
        opens=np.where(swap, onwards, end % 2 == 0),
        places=places,
        vertices=vertices,
        end=2 * swap + end % 2,
        distance=np.hypot(contacts.gap, along * outside),
    )
    overshoots = outside & ~merged & (is_end | (along > contacts.gap))
    return anchors[has_room & ~overshoots & (low < high)]


def interleave(points: np.ndarray, sides: Sides, found: Candidates) -> tuple[Laid, Contacts]:
    """Put the vertices of each candidate's two stretches in one order that keeps both theirs."""
    first, second = (_Nodes(points, sides, found, stretch) for stretch in (0, 1))
    # Arc length alone drifts where a coarse stretch cuts corners, so it only breaks ties.
    apart = 4 * (sides.length.sum() + np.ptp(sides.ends, axis=(0, 1)).sum())

    def keyed(nodes: _Nodes) -> np.ndarray:
        progress = 0.2 * nodes.share * second.length[nodes.owner]
        return np.column_stack([nodes.points, progress + apart * nodes.owner])

    nearest = scipy.spatial.KDTree(keyed(second)).query(keyed(first))[1]
    low, high = second.limits[first.owner], second.limits[first.owner + 1] - 2
    edges = np.clip(nearest[:, None] + [-1, 0], low[:, None], high[:, None])
    shares, gaps = onto_segments(first.points[:, None], *second.points[[edges, edges + 1]])
    position = (edges + shares)[np.arange(len(edges)), gaps.argmin(axis=1)]
    position[first.limits[:-1]] = second.limits[:-1]
    position[first.limits[1:] - 1] = second.limits[1:] - 1
    position = np.maximum.accumulate(position)
    behind = np.searchsorted(position, np.arange(len(second.owner))) - 1
    blocks = [
        first.lay(points, sides, second, position.astype(np.int64), position + 1e-7),
        second.lay(points, sides, first, behind, np.arange(len(behind))),
    ]
    laid, contacts = Laid.stack([b[0] for b in blocks]), Contacts.stack([b[1] for b in blocks])
    order = np.argsort(laid.along, kind="stable")
    return laid[order], contacts[order]


class _Nodes:
    """The vertices along one stretch of each candidate, one candidate after another."""

    def __init__(self, points: np.ndarray, sides: Sides, found: Candidates, stretch: int) -> None:
        first, last = found.stretches().end_sides[stretch::2].T
        counts = last - first + 2
        self.limits = offsets_of(counts)
        self.owner = np.repeat(np.arange(len(found)), counts)
        self.ends = np.column_stack([self.limits[:-1], self.limits[1:] - 1])
        self.backwards = (np.diff(found.places[:, stretch])[:, 0] < 0)[self.owner]
        step = ranges(np.zeros_like(counts), counts)
        is_last = step == counts[self.owner] - 1
        step -= is_last
        self.side = np.where(self.backwards, last[self.owner] - step, first[self.owner] + step)
        self.own = 2 * self.side + (self.backwards != is_last)
        self.vertex = sides.vertices.ravel()[self.own]
        self.vertex[self.ends] = found.vertices[:, stretch]
        self.points = points[self.vertex]
        steps = norm(np.diff(self.points, axis=0, prepend=self.points[:1]))
        steps[self.ends[:, 0]] = 0
        distance = np.cumsum(steps)
        distance -= distance[self.ends[self.owner, 0]]
        self.length = distance[self.ends[:, 1]]
        self.share = distance / np.maximum(self.length, 1e-300)[self.owner]

    def lay(
        self,
        points: np.ndarray,
        sides: Sides,
        other: "_Nodes",
        after: np.ndarray,
        along: np.ndarray,
    ) -> tuple[Laid, Contacts]:
        """Each vertex in the side that follows the node `after` of the other stretch."""
        after[self.ends] = other.ends
        contacts = measure(points, sides, self.vertex, self.own, other.side[after])
        sign = np.where(other.backwards[after], -1, 1)
        # Guests of one host are neighbours here, so a running maximum keeps them in order.
        run = np.cumsum(np.diff(contacts.host + len(sides) * self.owner, prepend=-1) != 0)
        ahead = np.maximum.accumulate(sign * np.clip(contacts.fraction, 0, 1) + 4 * run) - 4 * run
        rank = np.arange(len(run)) - np.searchsorted(run, run)
        twin = np.full(len(run), -1)
        twin[self.ends] = other.vertex[other.ends]
        return Laid(self.owner, along, sign * (ahead + 1e-9 * rank), twin), contacts
