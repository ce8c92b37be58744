"""Lines along which a function on triangles is constant."""

import numpy as np


def contours(
    points: np.ndarray, corners: np.ndarray, values: np.ndarray, levels: np.ndarray
) -> np.ndarray:
    """The (n, 2, 3) segments on the triangles `corners` where `values` passes one of `levels`."""
    bands = np.searchsorted(levels, values).astype(np.int16)[corners]
    crossed = (bands[:, 0] != bands[:, 1]) | (bands[:, 1] != bands[:, 2])
    corners = corners[crossed]
    corners = corners[np.isfinite(values[corners]).all(axis=1)]
    segments = [np.empty((0, 2, 3))]
    for level in levels:
        above = values[corners] > level
        rows, sides = np.nonzero(above != np.roll(above, -1, axis=1))
        start, end = corners[rows, sides], corners[rows, (sides + 1) % 3]
        share = (level - values[start]) / (values[end] - values[start])
        ends = points[start] + share[:, None] * (points[end] - points[start])
        segments.append(ends.reshape(-1, 2, 3))
    return np.concatenate(segments)
