"""Which candidate seams lay claim to the same stretch of a curve."""

import numpy as np

from svem_gui.mesh.faces import ranges
from svem_gui.paste.judging import Fits
from svem_gui.paste.sides import Arcs


def shared_cells(*tables: Arcs) -> tuple[int, list[tuple[np.ndarray, np.ndarray]]]:
    """Cut the curves at all these arcs' ends; for each table, the (arc, cell) pairs it covers."""
    places = np.concatenate([table.places for table in tables])
    # Arcs that only meet end to end may overlap a little.
    margin = 0.1 * np.minimum(np.diff(places), 1)
    cuts, index = np.unique(places + margin * [1, -1], return_inverse=True)
    covers = []
    for first, last in (i.T for i in np.split(index, np.cumsum([len(t) for t in tables])[:-1])):
        covers.append((np.repeat(np.arange(len(first)), last - first), ranges(first, last - first)))
    return len(cuts), covers


def least_over(asking: Fits, table: Fits, values: np.ndarray) -> np.ndarray:
    """For both stretches of each candidate, the least value of those of `table` that overlap it."""
    count, [(mine, my_cells), (theirs, their_cells)] = shared_cells(
        asking.stretches(), table.stretches()
    )
    of_cell, least = np.full(count, np.inf), np.full(2 * len(asking), np.inf)
    np.minimum.at(of_cell, their_cells, values[theirs // 2])
    np.minimum.at(least, mine, of_cell[my_cells])
    return least.reshape(-1, 2)


def unbeaten(fits: Fits) -> np.ndarray:
    rank = np.argsort(np.argsort(fits.cost, kind="stable"))
    return least_over(fits, fits, rank).min(axis=1) >= rank


def is_among(fits: Fits, others: Fits) -> np.ndarray:
    """Whether one of `others` joins the same two stretches, or a part of them."""
    over = least_over(fits, others, np.arange(len(others)))
    return (over[:, 0] == over[:, 1]) & np.isfinite(over[:, 0])


def share_covered(arcs: Arcs, others: Arcs) -> np.ndarray:
    if len(others) == 0:
        return np.zeros(len(arcs))
    ends = others.places.ravel()
    order = np.argsort(ends, kind="stable")
    inside = np.cumsum(np.tile([1, -1], len(others))[order])[:-1] > 0
    covered = np.append(0, np.cumsum(np.diff(ends[order]) * inside))
    return (np.diff(np.interp(arcs.places, ends[order], covered)) / np.diff(arcs.places))[:, 0]
