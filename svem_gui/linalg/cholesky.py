"""A multifrontal Cholesky factorisation, made of batched dense products.

It can be cancelled between any two batches, and takes many right-hand sides for the price of few.
"""

from __future__ import annotations

from collections import Counter
from functools import partial

import numpy as np
import scipy

from svem_gui.linalg.fronts import Batch, Plan
from svem_gui.parallel import map_blocks

_DIRECT = 16


class Cholesky:
    """It raises numpy's LinAlgError if the matrix is not positive definite.

    With F the block of a front's own unknowns and C their coupling to its rim, it keeps the rows
    [F⁻¹, -F⁻¹ C], so that solving takes only products. `single` precision halves the memory to
    fill and to read.
    """

    def __init__(self, matrix: scipy.sparse.csr_array, plan: Plan, *, single: bool = False) -> None:
        self.plan, self._rows = plan, list[np.ndarray]()
        values = matrix.data.astype(np.float32) if single else matrix.data
        updates: dict[int, np.ndarray] = {}
        uses = Counter(child[0] for batch in plan.batches for child in batch.children)
        for level in plan.levels:
            work = partial(self._eliminate, values, updates)
            for number, (rows, update) in zip(
                level, map_blocks(work, level, "Factorising"), strict=True
            ):
                self._rows.append(rows)
                updates[number] = update
                uses.subtract(child[0] for child in plan.batches[number].children)
            for number in [number for number in updates if uses[number] == 0]:
                del updates[number]
        # By level, how to sum the updates of the rims; by batch, the off-diagonal block.
        self._sums = [_summing([plan.batches[n] for n in level]) for level in plan.levels]
        self._couplings = [rows[..., rows.shape[1] :].swapaxes(1, 2) for rows in self._rows]
        if single:  # reading less of the memory is worth a copy
            self._couplings = list(map(np.ascontiguousarray, self._couplings))

    def _eliminate(
        self, values: np.ndarray, updates: dict[int, np.ndarray], number: int
    ) -> tuple[np.ndarray, np.ndarray]:
        plan, batch = self.plan, self.plan.batches[number]
        own, (count, width) = batch.own, batch.slots.shape
        fronts = np.zeros((count, width + 1, width + 1), values.dtype)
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

    def solve(self, rhs: np.ndarray) -> np.ndarray:
        plan, columns = self.plan, rhs.size // len(rhs)
        x = np.zeros((plan.spare + 1, columns), self._rows[0].dtype)
        _put_rows(x, plan.slot, rhs.reshape(len(rhs), -1))
        own = [x[batch.unknowns].reshape(-1, batch.own, columns) for batch in plan.batches]
        for level, (targets, summing) in zip(plan.levels, self._sums, strict=True):
            sent = [(self._couplings[n] @ own[n]).reshape(-1, columns) for n in level]
            _put_rows(x, targets, x.take(targets, axis=0) + summing @ np.concatenate(sent))
        for number in reversed(range(len(own))):
            np.matmul(
                self._rows[number], x.take(plan.batches[number].slots, axis=0), out=own[number]
            )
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
        (np.cumsum(is_target, dtype=np.int32) - 1)[slots],
        np.arange(len(slots) + 1, dtype=np.int32),
    )
    return np.flatnonzero(is_target), scipy.sparse.csc_array(pattern, (is_target.sum(), len(slots)))


def _inverse_factor(blocks: np.ndarray) -> np.ndarray:
    """L⁻¹ for each block L Lᵀ. By halves: products are far quicker than LAPACK's inverse."""
    size = blocks.shape[1]
    if size <= _DIRECT:
        return np.linalg.inv(np.linalg.cholesky(blocks))
    half, inverse = size // 2, np.zeros(blocks.shape, blocks.dtype)
    first = inverse[:, :half, :half] = _inverse_factor(blocks[:, :half, :half])
    below = blocks[:, half:, :half] @ first.swapaxes(1, 2)
    second = _inverse_factor(blocks[:, half:, half:] - below @ below.swapaxes(1, 2))
    inverse[:, half:, half:], inverse[:, half:, :half] = second, -second @ below @ first
    return inverse
