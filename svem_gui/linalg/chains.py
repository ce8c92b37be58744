"""Relaxation along chains of strong positive links, for multigrid on stretched polygons.

Across a stretched quad, values that alternate cost next to no energy. Relaxing one unknown at a
time cannot remove them, but solving for a whole chain does.
"""

from __future__ import annotations

import numpy as np
import scipy

_STRONG = 0.28  # of the two diagonal entries; a chain's limit is one half
_LEAST_SHARE = 0.1
_WIDEST_BAND = 2  # that of a closed chain
_DAMPING = 0.7


class Chains:
    def __init__(self, links: scipy.sparse.csr_array, diagonal: np.ndarray) -> None:
        """It raises numpy's LinAlgError unless the links form chains."""
        self._order = scipy.sparse.csgraph.reverse_cuthill_mckee(links, symmetric_mode=True)
        self._place = np.empty(len(diagonal), np.intp)
        self._place[self._order] = np.arange(len(diagonal))
        entries = links.tocoo()
        rows, columns = self._place[entries.row], self._place[entries.col]
        below = rows > columns
        offsets = (rows - columns)[below]
        if offsets.max() > _WIDEST_BAND:
            raise np.linalg.LinAlgError
        band = np.zeros((offsets.max() + 1, len(diagonal)))
        band[0], band[offsets, columns[below]] = diagonal[self._order], entries.data[below]
        band /= _DAMPING
        if len(band) == 2:
            *self._factors, fault = scipy.linalg.lapack.dpttrf(band[0], band[1, :-1])
            if fault:
                raise np.linalg.LinAlgError
        else:
            self._factors = [scipy.linalg.cholesky_banded(band, lower=True)]

    def correction(self, residual: np.ndarray) -> np.ndarray:
        ordered = residual.take(self._order)
        if len(self._factors) == 2:
            solved = scipy.linalg.lapack.dpttrs(*self._factors, ordered, overwrite_b=True)[0]
        else:
            solved = scipy.linalg.lapack.dpbtrs(*self._factors, ordered, lower=True)[0]
        return solved.take(self._place)


def chains_of(matrix: scipy.sparse.csr_array) -> Chains | None:
    """None unless many unknowns are in chains."""
    diagonal = matrix.diagonal()
    if (matrix.data > 0).sum() < (1 + _LEAST_SHARE) * len(diagonal):
        return None
    scale, lengths = np.sqrt(_STRONG * np.abs(diagonal)), np.diff(matrix.indptr)
    strong = matrix.data > np.repeat(scale, lengths) * scale[matrix.indices]
    counts = np.add.reduceat(strong, matrix.indptr[:-1], dtype=np.int32)
    if (counts > 2).mean() < _LEAST_SHARE:
        return None
    pattern = matrix.data[strong], matrix.indices[strong], np.append(0, np.cumsum(counts))
    try:
        return Chains(scipy.sparse.csr_array(pattern, matrix.shape), diagonal)
    except np.linalg.LinAlgError:
        return None
