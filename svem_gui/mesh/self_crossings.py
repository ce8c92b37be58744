"""Where a closed surface passes through itself."""

from collections.abc import Iterator

import numpy as np

from svem_gui.mesh.boxes import overlapping
from svem_gui.mesh.geometry import dot, norm, unit
from svem_gui.mesh.nearby import pierce

# As a share of an edge: how far beyond a triangle's plane it must reach, on both sides.
_CLEARLY = 1e-6


def crossings(
    points: np.ndarray, triangles: np.ndarray, labels: np.ndarray, *, may_touch: bool = False
) -> Iterator[tuple[np.ndarray, np.ndarray]]:
    """Yield, in blocks, the triangles pierced by an edge with another label, and where.

    If they `may_touch`, passing through a triangle's rim does not count.
    """
    corners = points[triangles]
    normals = unit(np.cross(corners[:, 1] - corners[:, 0], corners[:, 2] - corners[:, 0]))
    slack = _CLEARLY * norm(np.ptp(corners, axis=1))
    for pairs in overlapping(corners.min(axis=1), corners.max(axis=1), labels):
        for host, guest in (pairs.T, pairs.T[::-1]):
            heights = dot(corners[guest] - corners[host, :1], normals[host, None])
            sides = np.sign(heights) * (np.abs(heights) > slack[guest, None])
            rows, first = np.nonzero(sides * np.roll(sides, -1, axis=1) < 0)
            start = corners[guest[rows], first]
            step = corners[guest[rows], (first + 1) % 3] - start
            shares, along = pierce(corners[host[rows]], start, step)
            if len(hits := np.flatnonzero(shares.min(axis=1) > (_CLEARLY if may_touch else -1e-9))):
                yield host[rows[hits]], start[hits] + along[hits, None] * step[hits]
