"""The exchange areas Aᵢ Fᵢⱼ of all patches, as an operator that is symmetric and closed.

Symmetry is reciprocity, by which energy is conserved. Closure means that what a patch sees, with
the sky, adds up to its area; so a body at the temperature of its surroundings stays there.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import cached_property, partial
from itertools import product
from typing import NamedTuple

import numpy as np
import scipy

from svem_gui.mesh.topology import connect
from svem_gui.parallel import map_blocks
from svem_gui.progress import report
from svem_gui.radiation.clusters import Clusters, clusters_of
from svem_gui.radiation.patches import Patches
from svem_gui.radiation.sampling import STAGE, Effort, Sampler, seeing_the_model

_RAYS = 650_000, 1_500_000  # diffuse ones; on a large mesh, the fewest for each patch come to more
# Seen from one end, a line turns from short to long over this range, in multiples of the `reach`
# there. Averaging lowers the peak from a point source by 4 (blur / length)², about 2 % at most.
_SHORT, _LONG = 8, 16
_NEIGHBOUR_RINGS = 3  # around a patch whose trial rays hit, these count as seeing the model too
_SWEEPS, _CLOSED, _MOST_SCALING = 40, 1e-5, 4.0

_Entries = tuple[np.ndarray, np.ndarray, np.ndarray]  # values, rows and columns


class _Block(NamedTuple):
    links: _Entries  # between nodes
    averaged: scipy.sparse.csr_array  # one row: what of each patch's lines went to its cluster
    escaped: np.ndarray
    buried: np.ndarray


class ExchangeAreas:
    """A sparse matrix links nodes: the patches, and then their clusters. `sky` is what escapes.

    Each end of a line of sight belongs to its patch if the line is short, and else to its cluster.
    All nodes come a second time, for what they see of small sources: that is known far better than
    the rest of their view, so closing their sums must leave it alone.

    All is in the unit of `areas`: those of the patches, without what is covered. `around` is as
    `around_vertices` gives it, and `sources` as a `Sampler` takes it. A patch that sees the model
    gets about so many `rays`. A `density` multiplies all rays, and so shrinks the clusters.
    """

    def __init__(
        self,
        patches: Patches,
        areas: np.ndarray,
        around: scipy.sparse.csr_array,
        sources: np.ndarray | None,
        rays: int,
        density: float = 1.0,
    ) -> None:
        report(STAGE, 0)
        self.areas, flat, uncovered = areas, patches.areas.repeat(2), around.sum(axis=1)
        sees_model = seeing_the_model(patches, uncovered > 0)
        for _ in range(_NEIGHBOUR_RINGS):
            sees_model = around @ (sees_model @ around) > 0
        effort = Effort(int(density * np.clip(rays * sees_model.sum(), *_RAYS)))
        sampler = Sampler(patches, uncovered > 0, sees_model, sources, effort)
        clusters = clusters_of(patches, around, sampler.counts)
        blocks = map_blocks(partial(_block, sampler, clusters), sampler.blocks(), STAGE)
        links, averaged, escaped, buried = zip(*blocks, strict=True)
        units, each = areas.sum() / uncovered.sum(), flat / np.maximum(sampler.counts, 1)
        one_way = _summed(links, 2 * sum(clusters.shares.shape))
        del blocks, links
        report(STAGE)
        self._links = _symmetric(one_way, units)
        del one_way
        sky = units * each * np.concatenate(escaped)
        distant = sky + units * scipy.sparse.vstack(averaged).sum(axis=0)
        # Each patch's blur over its width, times the share of its lines of sight that are averaged.
        long, short = distant - sky, self._links.sum(axis=1)[: len(areas)]
        self.blurs = clusters.blur / patches.widths.repeat(2) * long / (long + short + 1e-300)
        # What lies inside another body sees only itself.
        in_open = (flat - each * np.concatenate(buried)) / (uncovered + 1e-300)
        self._close(areas * np.clip(in_open, 0, 1), distant, sky, clusters)

    def _close(
        self, wanted: np.ndarray, distant: np.ndarray, sky: np.ndarray, clusters: Clusters
    ) -> None:
        """Scale rows and columns alike, until each patch has its `wanted` sum.

        Each keeps the share of short lines that it was found to have, so a shadow stays sharp
        beside what casts it. `distant` has the sums of the long lines and the sky.
        """
        shares, (size, count) = clusters.shares, clusters.shares.shape
        close, _, to_sources = np.split(self._links.sum(axis=1), [size, size + count])
        exact = scipy.sparse.hstack([scipy.sparse.eye_array(size), shares], format="csr")
        exact = exact @ scipy.sparse.diags_array(1.0 * (to_sources > 0))
        wanted = np.maximum(wanted - exact @ to_sources, 0)
        targets = wanted * np.array([close, distant]) / (close + distant + 1e-300)
        sky = shares @ np.bincount(clusters.of_patches, sky, count)
        unscaled = exact.sum(axis=0)

        def sums(scales: np.ndarray) -> np.ndarray:
            arriving = self._links @ np.concatenate([scales[0], scales[1] @ shares, unscaled])
            return np.array([arriving[:size], shares @ arriving[size : size + count] + sky])

        own, shared = (scipy.sparse.diags_array(row) for row in sinkhorn(sums, targets))
        self._spread = scipy.sparse.hstack([own, shared @ shares, exact], format="csr")
        self._gather, self.sky = self._spread.T.tocsr(), shared @ sky
        self._to_itself = np.zeros(size)
        self._to_itself = self.areas - self.sky - self @ np.ones(size)

    def __matmul__(self, radiosity: np.ndarray) -> np.ndarray:
        """The power that arrives at each patch, straight from the others."""
        arriving = self._spread @ (self._links @ (self._gather @ radiosity))
        return arriving + self._to_itself * radiosity

    def between(self, first: scipy.sparse.sparray, second: scipy.sparse.sparray) -> np.ndarray:
        """Summed over each column of weights in `first`, and each in `second`."""
        return ((self._gather @ first).T @ (self._links @ (self._gather @ second))).toarray()

    @cached_property
    def enclosures(self) -> np.ndarray:
        """A label for each patch, which all that it can reach by reflections share."""
        search = scipy.sparse.csgraph.connected_components
        count, of_nodes = search(self._links, connection="strong")
        patches, nodes = self._spread.nonzero()
        return connect(count + len(self.areas), count + patches, of_nodes[nodes])[1][count:]


def _block(sampler: Sampler, clusters: Clusters, elements: slice) -> _Block:
    (starts, ends, weights, lengths, is_unscaled), escaped, buried = sampler.traced(elements)
    (size, count), patches = clusters.shares.shape, np.array([starts, ends])
    # A sharp border between the two would show as a ring around each source.
    long = np.clip((lengths / clusters.reach[patches] - _SHORT) / (_LONG - _SHORT), 0, 1)
    first = np.array([is_unscaled * (size + count), 0 * ends])
    kinds = (first + patches, 1 - long), (first + size + clusters.of_patches[patches], long)
    parts = []
    for (rows, of_row), (columns, of_column) in product(kinds, repeat=2):
        entries = weights * of_row[0] * of_column[1]
        kept = np.flatnonzero(entries > 0)
        parts.append((entries[kept], rows[0, kept], columns[1, kept]))
    links = _summed(parts, 2 * (size + count)).tocoo()
    averaged = np.bincount(patches.ravel(), (weights * long * (first == 0)).ravel(), size)
    return _Block(
        (links.data, links.row, links.col), scipy.sparse.csr_array(averaged[None]), escaped, buried
    )


def _summed(parts: Sequence[_Entries], size: int) -> scipy.sparse.csr_array:
    entries, rows, columns = zip(*parts, strict=True)
    places = tuple(np.concatenate(own, dtype=np.int32) for own in (rows, columns))
    return scipy.sparse.csr_array((np.concatenate(entries), places), (size, size))


def _symmetric(one_way: scipy.sparse.csr_array, factor: float) -> scipy.sparse.csr_array:
    one_way.data *= factor
    return one_way + one_way.T.tocsr()


def sinkhorn(sums: Callable[[np.ndarray], np.ndarray], wanted: np.ndarray) -> np.ndarray:
    """The s for which s sums(s) = wanted, by the symmetric form of Sinkhorn's iteration."""
    scales = np.ones(wanted.shape)
    for _ in range(_SWEEPS):
        report(STAGE)
        found = sums(scales)
        if np.abs(scales * found - wanted).sum() <= _CLOSED * wanted.sum():
            break
        ratios = np.divide(wanted, found, out=0 * found, where=found > 1e-100 * wanted)
        scales = np.minimum(np.sqrt(scales * ratios), _MOST_SCALING)
    return scales
