"""A multifrontal Cholesky factorisation, made of batched dense products.

It can be cancelled between any two batches, and takes many right-hand sides for the price of few.
"""

from __future__ import annotations

from collections import Counter
from functools import cached_property, partial

import numpy as np
import scipy

from svem_gui.linalg.fronts import Batch, Plan
from svem_gui.parallel import map_blocks

_DIRECT = 16


class Cholesky:
    """It raises numpy's LinAlgError if the matrix is not positive definite.

    With F the block of a front's own unknowns and C their coupling to its rim, it keeps the rows
    [F⁻¹, -F⁻¹ C], so that solving takes only products.
    """

    def __init__(self, matrix: scipy.sparse.csr_array, plan: Plan) -> None:
        self.plan, self._rows = plan, list[np.ndarray]()
        updates: dict[int, np.ndarray] = {}
        uses = Counter(child[0] for batch in plan.batches for child in batch.children)
        for level in plan.levels:
            work = partial(self._eliminate, matrix.data, updates)
            for number, (rows, update) in zip(
                level, map_blocks(work, level, "Factorising"), strict=True
            ):
                self._rows.append(rows)
                updates[number] = update
                uses.subtract(child[0] for child in plan.batches[number].children)
            for number in [number for number in updates if uses[number] == 0]:
                del updates[number]
        self._sums = [_summing([plan.batches[n] for n in level]) for level in plan.levels]

    def _eliminate(
        self, values: np.ndarray, updates: dict[int, np.ndarray], number: int
    ) -> tuple[np.ndarray, np.ndarray]:
        plan, batch = self.plan, self.plan.batches[number]
        own, (count, width) = batch.own, batch.slots.shape
        fronts = np.zeros((count, width + 1, width + 1))
        flat, entries = fronts.reshape(-1), slice(*plan.entry_starts[number : number + 2])
        flat[plan.targets[entries]] = values[plan.sources[entries]]
        diagonal = np.arange(own)
        fronts[:, diagonal, diagonal] += plan.is_padding[batch.unknowns].reshape(count, own)
        for child, rows, parents, places in batch.children:
            starts = (parents[:, None] * (width + 1) + places) * (width + 1)
            update = updates[child] if len(rows) == len(updates[child]) else updates[child][rows]
            np.add.at(flat, (starts[..., None] + places[:, None]).ravel(), update.ravel())
        inverse = _inverse_factor(fronts[:, :own, :own])
        half = inverse @ fronts[:, :own, own:width]
        negative = -half
        update = half.swapaxes(1, 2) @ negative
        update += fronts[:, own:width, own:width]
        return inverse.swapaxes(1, 2) @ np.concatenate([inverse, negative], axis=2), update

    @cached_property
    def _rough_rows(self) -> list[np.ndarray]:
        with np.errstate(over="ignore"):
            return [rows.astype(np.float32) for rows in self._rows]

    def solve(self, rhs: np.ndarray, *, rough: bool = False) -> np.ndarray:
        """A `rough` solution is in single precision, which halves the memory to read."""
        plan, factors = self.plan, self._rough_rows if rough else self._rows
        x = np.zeros((plan.spare + 1, rhs.size // len(rhs)), factors[0].dtype)
        _put_rows(x, plan.slot, rhs.reshape(len(rhs), -1))
        for level, (targets, summing) in zip(plan.levels, self._sums, strict=True):
            sent, start = np.empty((summing.shape[1], x.shape[1]), x.dtype), 0
            for number in level:
                batch = plan.batches[number]
                coupling = factors[number][..., batch.own :].swapaxes(1, 2)
                count, rim, own = coupling.shape
                out = sent[start : start + count * rim].reshape(count, rim, x.shape[1])
                np.matmul(coupling, x[batch.unknowns].reshape(count, own, -1), out=out)
                start += count * rim
            _put_rows(x, targets, x.take(targets, axis=0) + summing @ sent)
        for batch, rows in zip(reversed(plan.batches), reversed(factors), strict=True):
            out = x[batch.unknowns].reshape(*rows.shape[:2], -1)
            np.matmul(rows, x.take(batch.slots, axis=0), out=out)
        return x.take(plan.slot, axis=0).reshape(rhs.shape).astype(float, copy=False)


def _put_rows(array: np.ndarray, rows: np.ndarray, values: np.ndarray) -> None:
    """As `array[rows] = values`, which numpy does far faster if it takes each row for one item."""
    item = np.dtype((np.void, array.strides[0]))
    array.view(item)[:, 0][rows] = np.ascontiguousarray(values, array.dtype).view(item)[:, 0]


def _summing(batches: list[Batch]) -> tuple[np.ndarray, scipy.sparse.csc_array]:
    """The slots on these batches' rims, and the matrix that adds up what is sent to each."""
    slots = np.concatenate([batch.slots[:, batch.own :].ravel() for batch in batches])
    is_target = np.bincount(slots) > 0
    pattern = (
        np.ones(len(slots), np.float32),
        (np.cumsum(is_target) - 1)[slots],
        np.arange(len(slots) + 1),
    )
    return np.flatnonzero(is_target), scipy.sparse.csc_array(pattern, (is_target.sum(), len(slots)))


def _inverse_factor(blocks: np.ndarray) -> np.ndarray:
    """L⁻¹ for each block L Lᵀ. By halves: products are far quicker than LAPACK's inverse."""
    size = blocks.shape[1]
    if size <= _DIRECT:
        return np.linalg.inv(np.linalg.cholesky(blocks))
    half, inverse = size // 2, np.zeros(blocks.shape)
    first = inverse[:, :half, :half] = _inverse_factor(blocks[:, :half, :half])
    below = blocks[:, half:, :half] @ first.swapaxes(1, 2)
    second = _inverse_factor(blocks[:, half:, half:] - below @ below.swapaxes(1, 2))
    inverse[:, half:, half:], inverse[:, half:, :half] = second, -second @ below @ first
    return inverse
