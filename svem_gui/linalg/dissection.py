"""Nested dissection of a graph by the level sets of distances, for all its domains at once."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import scipy

from svem_gui.progress import report

_LEAF = 40
_LANDMARKS = 5
# After this many cuts, the distances of a domain all run much the same way, and are measured anew.
_CUTS = 7


@dataclass(frozen=True, eq=False)
class Tree:
    """Separators and leaves. A link stays in its node, or leads to one above or below it."""

    node: np.ndarray  # of each vertex
    parent: np.ndarray  # of each node: an earlier one, or -1
    height: np.ndarray  # of each node, from 0 at the leaves


def dissect(graph: scipy.sparse.csr_array) -> Tree:
    """The pattern must be symmetric, and have its diagonal."""
    size = graph.shape[0]
    node, above = np.full(size, -1), np.full(size, -1)
    left, generations, count = np.arange(size), [], 0
    while len(left):
        rest = graph if len(left) == size else graph[left][:, left]
        domain = scipy.sparse.csgraph.connected_components(rest, connection="strong")[1]
        depths, reaches = _distances(rest, domain)
        for cut in range(_CUTS):
            report("Ordering the unknowns", 1 - len(left) / size)
            sizes = np.bincount(domain)
            is_settled, is_beyond = _cut(domain, sizes, depths, reaches, is_fresh=cut == 0)
            generations.append(np.empty(len(sizes), int))
            generations[-1][domain] = above[left]
            above[left] = count + domain
            node[left[is_settled]] = count + domain[is_settled]
            count, kept = count + len(sizes), np.flatnonzero(~is_settled)
            halves = (2 * domain + is_beyond)[kept]
            left, domain = left[kept], (np.cumsum(np.bincount(halves) > 0) - 1)[halves]
            depths, reaches = depths.take(kept, axis=1), reaches.take(kept, axis=1)
            if len(left) == 0:
                break
    height, parent = np.zeros(count + 1, int), np.concatenate(generations)
    for parents in reversed(generations):
        count -= len(parents)
        np.maximum.at(height, parents, height[count : count + len(parents)] + 1)
    return Tree(node, parent, height[:-1])


def _cut(
    domain: np.ndarray,
    sizes: np.ndarray,
    depths: np.ndarray,
    reaches: np.ndarray,
    *,
    is_fresh: bool,
) -> tuple[np.ndarray, np.ndarray]:
    """The vertices of separators and leaves, and on which side each of the others lies."""
    sides, costs = [], []
    for depth, reach in zip(depths, reaches, strict=True):
        level = (np.bincount(domain, depth) / sizes - 1e-9).astype(depth.dtype)[domain]
        side = ((depth == level) & reach).view(np.int8) + 2 * (depth > level).view(np.int8)
        near, on, far = np.bincount(3 * domain + side, minlength=3 * len(sizes)).reshape(-1, 3).T
        sides.append(side)
        costs.append(np.where(near * far > 0, (on + 0.5) / np.maximum(near * far, 1), np.inf))
    is_stuck = np.isinf(np.min(costs, axis=0))
    is_leaf = (sizes <= _LEAF) | (is_stuck & is_fresh)
    best = np.argmin(costs, axis=0)[domain]
    side = np.concatenate(sides)[best * len(domain) + np.arange(len(domain))]
    side[is_stuck[domain]] = 0
    return (side == 1) | is_leaf[domain], side == 2


def _distances(graph: scipy.sparse.csr_array, domain: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Steps from landmarks that lie far apart in each domain, and who has a link that leads on."""
    size, count = len(domain), domain.max() + 1
    # One more vertex leads to a landmark of each domain, so that one search serves them all.
    indices = np.append(graph.indices, np.zeros(count, np.int32)).astype(np.int32)
    starts = np.append(graph.indptr, len(indices)).astype(np.int32)
    links = scipy.sparse.csr_array((np.ones(len(indices)), indices, starts), (size + 1, size + 1))
    depths, reaches = np.empty((_LANDMARKS, size), np.int32), np.empty((_LANDMARKS, size), bool)
    nearest = np.zeros(size, np.int32)
    for number in range(-1, _LANDMARKS):
        report("Ordering the unknowns")
        farthest = np.zeros(count, np.int32)
        np.maximum.at(farthest, domain, nearest)
        candidates = np.flatnonzero(nearest == farthest[domain])
        links.indices[graph.nnz + domain[candidates]] = candidates
        depth = _depths(links)
        nearest = depth if number <= 0 else np.minimum(nearest, depth)
        if number >= 0:
            depths[number] = depth
            reaches[number] = np.maximum.reduceat(depth[graph.indices], graph.indptr[:-1]) > depth
    return depths, reaches


def _depths(links: scipy.sparse.csr_array) -> np.ndarray:
    """The steps from the last vertex to each of the others."""
    source = links.shape[0] - 1
    order, earlier = scipy.sparse.csgraph.breadth_first_order(links, source)
    # The search lists level after level, and each ends where the children of the last one do.
    reached = np.cumsum(np.bincount(earlier[:-1], minlength=source + 1)[order]) + 1
    ends = [1]
    while ends[-1] < len(order):
        ends.append(int(reached[ends[-1] - 1]))
    depth = np.empty(source + 1, np.int32)
    depth[order[1:]] = np.repeat(np.arange(len(ends) - 1, dtype=np.int32), np.diff(ends))
    return depth[:-1]
