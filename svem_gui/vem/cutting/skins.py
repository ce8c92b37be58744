"""The faces of solids that a test such as "x < 0.01" means, as `spans` finds the edges of walls."""

from __future__ import annotations

import numpy as np
import scipy

from svem_gui.expressions import Formula
from svem_gui.mesh import topology
from svem_gui.mesh.creases import hinges
from svem_gui.mesh.faces import ranges
from svem_gui.mesh.geometry import dot, extent, norm
from svem_gui.mesh.polymesh import CREASE_DEGREES, PolyMesh
from svem_gui.vem.cutting.conditions import Condition
from svem_gui.vem.cutting.cover import Cover, cover_of
from svem_gui.vem.cutting.pieces import NODES
from svem_gui.vem.cutting.spans import GENTLE, SLACK


def corners_pass(mesh: PolyMesh, test: Formula) -> np.ndarray:
    """A mask of the faces whose corners all pass."""
    passed = test.at(mesh.points) != 0
    return np.logical_and.reduceat(passed[mesh.faces.corners], mesh.faces.offsets[:-1])


def skin_cover(mesh: PolyMesh, test: Formula, skin: np.ndarray) -> tuple[Cover, bool]:
    """What passes of the faces of a mask, without the slack; and whether that is more than trim.

    Trim is what has no whole face, and lies all along creases.
    """
    corners, degrees = hinges(mesh)
    sides = mesh.faces.corner_face[corners]
    is_facet = np.zeros(mesh.n_faces, bool)
    is_facet[sides[(degrees > GENTLE[0]) & (degrees < GENTLE[1])]] = True
    has_corners = skin & corners_pass(mesh, test)
    cover = cover_of(mesh, Condition(test, {}), skin & ~(has_corners & is_facet))
    # On a face that lies on the test's own border, only rounding decides.
    is_whole = has_corners & (is_facet | (cover.doubt > SLACK))
    cover = cover.with_whole(is_whole, 1.0)
    if len(cover.pieces) == 0:
        return cover, bool(cover.shares.any())

    # Faces that pass and meet with no crease make a patch, which is slack or not as a whole.
    passes, is_crease = cover.shares > 0, degrees > CREASE_DEGREES
    count, patches = topology.connect(mesh.n_faces, *sides[passes[sides].all(1) & ~is_crease].T)
    points = cover.pieces.sites(NODES).points
    owners, deepest = patches[cover.pieces.faces].repeat(len(NODES)), SLACK * extent(mesh)

    def reaches_beyond(creases: np.ndarray) -> np.ndarray:
        segments = mesh.points[topology.corner_edges(mesh, corners[creases, 0])]
        return np.bincount(owners, _distances(points, segments, deepest) > deepest, count) > 0

    is_side = (np.bincount(patches, cover.shares == 1, count) > 0) | reaches_beyond(is_crease)
    is_kept = is_side | reaches_beyond(is_crease & is_side[patches[sides]].any(axis=1))
    return cover.with_whole(~is_kept[patches], 0.0), bool(is_side.any())


def _distances(points: np.ndarray, segments: np.ndarray, scale: float) -> np.ndarray:
    """From each point to the nearest of (n, 2, 3) segments, to a small share of the `scale`."""
    if len(segments) == 0:
        return np.full(len(points), np.inf)
    starts, steps = segments[:, 0], segments[:, 1] - segments[:, 0]
    counts = 1 + (8 * norm(steps) / scale).astype(int)
    rows = np.repeat(np.arange(len(counts)), counts)
    shares = (ranges(np.zeros_like(counts), counts) + 0.5) / counts[rows]
    marks = scipy.spatial.KDTree(starts[rows] + shares[:, None] * steps[rows])
    nearest = rows[marks.query(points)[1]]
    spokes, steps = points - starts[nearest], steps[nearest]
    along = np.clip(dot(spokes, steps) / (dot(steps, steps) + 1e-300), 0, 1)
    return norm(spokes - along[:, None] * steps)
