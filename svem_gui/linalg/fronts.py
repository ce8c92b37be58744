"""The plan of a multifrontal factorisation: dense fronts, in batches of equal size.

A front holds a node's own unknowns and then its rim: the later unknowns that they are coupled to.
Fronts are padded to the size of their batch, and one last row and column take what padding sends.
"""

from __future__ import annotations

from dataclasses import dataclass, field

import numpy as np
import scipy

from svem_gui.linalg.dissection import Tree, dissect
from svem_gui.progress import report

_ENTRIES_PER_BATCH = 600_000
_SIZE_STEP = 1.15  # fronts in a batch differ in size by up to this


@dataclass(eq=False)
class Batch:
    first: int  # the slot of its first unknown; each front has `own` slots in a row
    own: int
    slots: np.ndarray  # (m, own + rim): those of each front
    # For each batch of children: its number, its fronts, their parents, and their rims' places.
    children: list[tuple[int, np.ndarray, np.ndarray, np.ndarray]] = field(default_factory=list)

    @property
    def unknowns(self) -> slice:
        return slice(self.first, self.first + self.own * len(self.slots))


class Plan:
    """It depends on the pattern alone. `levels` lists the batches that can be done together."""

    def __init__(self, matrix: scipy.sparse.csr_array) -> None:
        self.size = size = matrix.shape[0]
        self._pattern = matrix.indptr, matrix.indices
        tree = dissect(matrix)
        rows = np.repeat(np.arange(size), np.diff(matrix.indptr))
        heights = tree.height[tree.node].astype(np.int32)
        rise = heights[matrix.indices] - heights[rows]
        upward = np.flatnonzero(rise > 0)
        self._rims = _rims(tree, tree.node[rows[upward]], matrix.indices[upward])
        self._node, nodes = tree.node, len(tree.parent)
        self._rim_start = np.searchsorted(self._rims, size * np.arange(nodes + 1))
        owned = np.bincount(tree.node, minlength=nodes)
        self._rank = np.empty(size, int)
        self._rank[np.argsort(tree.node, kind="stable")] = _counting(owned)
        members, self.levels = _batched(tree.height, owned, np.diff(self._rim_start))
        report("Ordering the unknowns")
        self._lay_out(members, owned)
        self._link_children(tree, members)
        self._place_entries(rows, matrix.indices, np.flatnonzero(rise >= 0))

    def fits(self, matrix: scipy.sparse.csr_array) -> bool:
        return all(map(np.array_equal, self._pattern, (matrix.indptr, matrix.indices)))

    @property
    def entries(self) -> int:
        """How many numbers the factors hold."""
        return sum(batch.own * batch.slots.size for batch in self.batches)

    def _lay_out(self, members: list[np.ndarray], owned: np.ndarray) -> None:
        counts, rims = np.array(list(map(len, members))), np.diff(self._rim_start)
        nodes, starts = np.concatenate(members), np.cumsum(counts) - counts
        own = np.maximum(np.maximum.reduceat(owned[nodes], starts), 1)
        self._width = own + np.maximum.reduceat(rims[nodes], starts)
        firsts = np.append(0, np.cumsum(counts * own))
        self._batch, self._row = np.empty((2, len(owned)), int)
        self._batch[nodes], self._row[nodes] = (
            np.repeat(np.arange(len(counts)), counts),
            _counting(counts),
        )
        self._own, self.spare = own[self._batch], int(firsts[-1])
        self.slot = (firsts[self._batch] + self._row * self._own)[self._node] + self._rank
        self.is_padding = np.ones(self.spare, bool)
        self.is_padding[self.slot] = False
        rim_slots = np.append(self.slot[self._rims % self.size], self.spare)
        self.batches = []
        for number, fronts in enumerate(members):
            in_own = firsts[number] + np.arange(len(fronts) * own[number]).reshape(len(fronts), -1)
            slots = np.hstack([in_own, rim_slots[self._on_rims(fronts)]])
            self.batches.append(Batch(int(firsts[number]), int(own[number]), slots))

    def _on_rims(self, fronts: np.ndarray) -> np.ndarray:
        """For fronts of one batch, the numbers of their rims' entries, or -1 for padding."""
        count = self._width[self._batch[fronts[0]]] - self._own[fronts[0]]
        numbers = self._rim_start[fronts, None] + np.arange(count)
        return np.where(numbers < self._rim_start[fronts + 1, None], numbers, -1)

    def _places(self, nodes: np.ndarray, vertices: np.ndarray) -> np.ndarray:
        """Where each vertex stands in the front of each node."""
        places, outer = self._rank[vertices], np.flatnonzero(self._node[vertices] != nodes)
        nodes = nodes[outer]
        found = np.searchsorted(self._rims, nodes * self.size + vertices[outer])
        places[outer] = self._own[nodes] + found - self._rim_start[nodes]
        return places

    def _link_children(self, tree: Tree, members: list[np.ndarray]) -> None:
        nodes, vertices = np.divmod(self._rims, self.size)
        places = np.append(self._places(tree.parent[nodes], vertices), -1)
        for number, fronts in enumerate(members):
            parents, in_parent = tree.parent[fronts], places[self._on_rims(fronts)]
            targets = np.where((parents < 0) | (in_parent.size == 0), -1, self._batch[parents])
            for target in np.unique(targets[targets >= 0]):
                rows = np.flatnonzero(targets == target)
                padded = in_parent[rows] % (self._width[target] + 1)
                self.batches[target].children.append(
                    (number, rows, self._row[parents[rows]], padded)
                )

    def _place_entries(self, rows: np.ndarray, columns: np.ndarray, used: np.ndarray) -> None:
        batches = self._batch[self._node].astype(np.min_scalar_type(len(self.batches)))[rows[used]]
        self.sources = used[np.argsort(batches, kind="stable")]
        self.entry_starts = np.append(
            0, np.cumsum(np.bincount(batches, minlength=len(self.batches)))
        )
        rows = rows[self.sources]
        widths = (self._width + 1)[self._batch][self._node]
        row_starts = (self._row[self._node] * widths + self._rank) * widths
        self.targets = row_starts[rows] + self._places(self._node[rows], columns[self.sources])


def _counting(counts: np.ndarray) -> np.ndarray:
    """0, 1, ... up to each count in turn."""
    return np.arange(counts.sum()) - np.repeat(np.cumsum(counts) - counts, counts)


def _distinct(keys: np.ndarray) -> np.ndarray:
    keys = np.sort(keys)
    return keys[np.diff(keys, prepend=-1) > 0]


def _rims(tree: Tree, nodes: np.ndarray, vertices: np.ndarray) -> np.ndarray:
    """Sorted keys of node and vertex, from the links that lead upward. A parent inherits them."""
    size, found = len(tree.node), []
    waiting = _distinct(nodes * size + vertices)
    for height in range(tree.height.max() + 1):
        is_due = tree.height[waiting // size] == height
        found.append(_distinct(waiting[is_due]))
        children, rim = np.divmod(found[-1], size)
        parents = tree.parent[children]
        waiting = np.append(waiting[~is_due], (parents * size + rim)[tree.node[rim] != parents])
    return np.sort(np.concatenate(found))


def _batched(
    heights: np.ndarray, owned: np.ndarray, rims: np.ndarray
) -> tuple[list[np.ndarray], list[range]]:
    classes = (np.log(np.stack([rims, owned]) + 4) / np.log(_SIZE_STEP)).astype(int)
    keys = (heights * 256 + classes[1]) * 256 + classes[0]
    order = np.argsort(keys, kind="stable")
    members: list[np.ndarray] = []
    for nodes in np.split(order, np.flatnonzero(np.diff(keys[order])) + 1):
        entries = len(nodes) * (owned[nodes].max() + rims[nodes].max()) ** 2
        members += np.array_split(nodes, min(len(nodes), 1 + entries // _ENTRIES_PER_BATCH))
    limits = np.searchsorted([heights[nodes[0]] for nodes in members], np.arange(heights.max() + 2))
    return members, list(map(range, limits[:-1], limits[1:]))
