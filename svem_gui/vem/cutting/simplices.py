"""Triangles or tetrahedra within larger ones, which can be subdivided, and cut along planes."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import ClassVar, TypeVar

import numpy as np

from svem_gui.vem.sites import Sites

S = TypeVar("S", bound="Simplices")
_FEW = 32  # so few cost no more than one, and are subdivided twice at a time


@dataclass(frozen=True, eq=False)
class Simplices:
    """Each lies within the larger one of its row, whose barycentric weights give its `corners`."""

    rows: np.ndarray
    corners: np.ndarray  # (n, d + 1, d + 1)

    EDGES: ClassVar[np.ndarray]  # pairs of corners
    NODES: ClassVar[np.ndarray]  # the weights of the corners, the edges' middles, and the centre
    CHILDREN: ClassVar[np.ndarray]  # the nodes of each simplex of half the size
    FIT: ClassVar[np.ndarray]  # from values at the nodes to a near linear function's at the corners

    @property
    def is_curved(self) -> bool:
        raise NotImplementedError

    @property
    def outer_sizes(self) -> np.ndarray:
        """The areas or volumes of the larger ones, as if those were straight."""
        raise NotImplementedError

    def sites(self, nodes: np.ndarray) -> Sites:
        """At these rows of barycentric weights, for each simplex in turn."""
        raise NotImplementedError

    def __len__(self) -> int:
        return len(self.rows)

    def __getitem__(self: S, chosen: np.ndarray) -> S:
        return replace(self, rows=self.rows[chosen], corners=self.corners[chosen])

    @cached_property
    def shares(self) -> np.ndarray:
        """Of the larger one that each lies in."""
        sides = np.diff(self.corners[..., 1:], axis=1)
        if sides.shape[1] == 2:
            return np.abs(sides[:, 0, 0] * sides[:, 1, 1] - sides[:, 0, 1] * sides[:, 1, 0])
        return np.abs(np.linalg.det(sides))

    @cached_property
    def sizes(self) -> np.ndarray:
        return self.shares * self.outer_sizes[self.rows]

    def subdivided(self: S) -> S:
        rows, corners, width = self.rows, self.corners, self.corners.shape[1]
        children = self.NODES[self.CHILDREN.ravel()]
        for _ in range(2 if len(rows) <= _FEW else 1):
            rows = rows.repeat(len(self.CHILDREN))
            corners = (children @ corners).reshape(-1, width, width)
        return replace(self, rows=rows, corners=corners)

    def cut(self: S, levels: np.ndarray) -> S:
        """Cut along the zeros of linear functions, given by (n, m, d + 1) corner values."""
        owners, local = np.arange(len(self)), whole_ones(len(self), levels.shape[2])
        for level in levels.swapaxes(0, 1):
            owners, local = _split(owners, local, (local @ level[owners, :, None])[..., 0])
        parts = replace(self, rows=self.rows[owners], corners=local @ self.corners[owners])
        return parts[parts.shares > 1e-13 * self.shares[owners]]


def whole_ones(count: int, width: int) -> np.ndarray:
    """The `corners` of simplices that fill their larger ones."""
    return np.tile(np.eye(width), (count, 1, 1))


def together(parts: Sequence[S]) -> S:
    """They must lie in the same larger ones."""
    rows = np.concatenate([part.rows for part in parts])
    return replace(parts[0], rows=rows, corners=np.concatenate([part.corners for part in parts]))


def _split(
    owners: np.ndarray, corners: np.ndarray, values: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Split each edge along which the values change sign, at their zero, until there is none."""
    done_owners, done = [owners[:0]], [corners[:0]]
    while len(owners):
        is_crossed = (values.min(axis=1) < 0) & (values.max(axis=1) > 0)
        done_owners.append(owners[~is_crossed])
        done.append(corners[~is_crossed])
        owners, corners, values = (
            own[is_crossed].repeat(2, 0) for own in (owners, corners, values)
        )
        rows, low, high = np.arange(len(owners)), values.argmin(axis=1), values.argmax(axis=1)
        along = (values[rows, low] / (values[rows, low] - values[rows, high]))[:, None]
        zeros = corners[rows, low] + along * (corners[rows, high] - corners[rows, low])
        moved = np.where(rows % 2, low, high)
        corners[rows, moved], values[rows, moved] = zeros, 0
    return np.concatenate(done_owners), np.concatenate(done)
