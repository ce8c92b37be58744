"""Slicing faces: into thin strips along a line, for a boundary layer, or along a border."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np
import scipy

from svem_gui.mesh import topology
from svem_gui.mesh.curved.shape import FITTED, Shape
from svem_gui.mesh.faces import Faces, offsets_of, ranges
from svem_gui.mesh.geometry import dot, face_normals, norm, unit
from svem_gui.mesh.nearby import onto_segments
from svem_gui.mesh.polymesh import PolyMesh
from svem_gui.mesh.split import split_edges
from svem_gui.mesh.triangulate import replace_faces, split_into_triangles

# A vertex this near to a cut, as a share of the strip, counts as on it. That leaves no slivers.
_SNAP = 0.15
# A strip's inner edge is straight, so the line may bend by only this share of the first strip.
_MOST_BULGE = 0.25
_ON_BORDER = 0.03  # the same at a border, as a share of an edge
_BISECTIONS = 40
_NEAREST = 6  # edges of the line, by their middles, among which the truly nearest is looked for


def can_be_sliced(mesh: PolyMesh, corners: np.ndarray, depths: np.ndarray) -> np.ndarray:
    """For the edge from each of these corners, whether its face can take a strip of that depth."""
    if not any(part.surface for part in mesh.parts):
        return np.ones(len(corners), bool)
    shape, edges, faces = Shape(mesh), topology.edges(mesh), mesh.faces.corner_face[corners]
    distinct, which = np.unique(edges.of_corner[corners], return_inverse=True)
    ends = mesh.points[edges.vertices[distinct]]
    bulges = shape.on_edges(distinct, np.array([0.5]), mesh.points)[:, 0] - ends.mean(axis=1)
    across = np.cross(face_normals(mesh)[faces], unit(ends[:, 1] - ends[:, 0])[which])
    is_straight = np.abs(dot(bulges[which], across)) < _MOST_BULGE * depths
    return is_straight & (shape.kinds[faces] != FITTED)


def sliced(
    mesh: PolyMesh, line: np.ndarray, widths: np.ndarray, levels: np.ndarray, allowed: np.ndarray
) -> PolyMesh:
    """Cut the `allowed` faces where their distance from the `line` is each of the `levels`.

    The line is a list of vertex pairs, and each of its edges has its own unit of distance in
    `widths`. The levels ascend from above zero. Other faces gain hanging nodes.
    """
    ends = mesh.points[line]

    def depths(points: np.ndarray) -> np.ndarray:
        return _distances(points, ends, widths, levels[-1])

    mesh, allowed = _as_triangles(mesh, allowed, _lowest(mesh, depths(mesh.points)) < levels[-1])
    # An edge that crosses a corner of the line has no depth at either end, but it has between.
    pairs = topology.edges(mesh).vertices
    pairs = pairs[(depths(mesh.points)[pairs] < _SNAP * levels[0]).all(axis=1)]
    chords = pairs[depths(mesh.points[pairs].mean(axis=1)) > levels[0]]
    if len(chords):
        sizes, mesh = mesh.faces.sizes, _divided(mesh, chords, np.full(len(chords), 0.5))
        mesh, allowed = _as_triangles(mesh, allowed, mesh.faces.sizes > sizes)
    return _cut_at(
        mesh, _snapped(depths(mesh.points), levels), levels, allowed & (mesh.faces.sizes == 3)
    )


def cut_along(
    mesh: PolyMesh, passes: Callable[[np.ndarray], np.ndarray], chosen: np.ndarray
) -> PolyMesh:
    """Cut the `chosen` faces straight across, between the points at which a test changes."""
    mesh, chosen = _as_triangles(mesh, chosen, chosen)
    face_ids, edges, has_passed = np.flatnonzero(chosen), topology.edges(mesh), passes(mesh.points)
    pairs = edges.vertices[np.unique(edges.of_corner[mesh.faces.corners_of(face_ids)])]
    pairs = pairs[has_passed[pairs[:, 0]] != has_passed[pairs[:, 1]]]
    (start, end), fractions = mesh.points[pairs.T], np.full(len(pairs), 0.5)
    for halvings in range(2, _BISECTIONS):
        is_like_start = (
            passes(start + fractions[:, None] * (end - start)) == has_passed[pairs[:, 0]]
        )
        fractions += np.where(is_like_start, 1, -1) * 0.5**halvings
    # As depths, with the border at 1.
    depths = 2.0 * has_passed
    depths[pairs[fractions < _ON_BORDER, 0]] = depths[pairs[fractions > 1 - _ON_BORDER, 1]] = 1
    crossed = (depths[pairs] != 1).all(axis=1)
    face_ids = face_ids[
        (_lowest(mesh, depths) < 1)[face_ids] & (_lowest(mesh, -depths) < -1)[face_ids]
    ]
    if len(face_ids) == 0:
        return mesh
    mesh = _divided(mesh, pairs[crossed], fractions[crossed])
    return _into_strips(mesh, np.append(depths, np.ones(crossed.sum())), np.ones(1), face_ids)


def _distances(
    points: np.ndarray, ends: np.ndarray, widths: np.ndarray, reach: float
) -> np.ndarray:
    """To the nearest segment, over its width. Those far beyond the `reach` are rough."""
    tree = scipy.spatial.KDTree(ends.mean(axis=1))
    found, nearest = tree.query(points, eps=0.2)
    longest = norm(ends[:, 1] - ends[:, 0]).max()
    near = np.flatnonzero(found < 3 * longest + 2 * reach * widths.max())
    some = tree.query(points[near], [*range(1, min(_NEAREST, len(ends)) + 1)])[1]
    exact = onto_segments(points[near, None], ends[some, 0], ends[some, 1])[1]
    found[near], nearest[near] = exact.min(axis=1), some[np.arange(len(near)), exact.argmin(axis=1)]
    return found / widths[nearest]


def _lowest(mesh: PolyMesh, values: np.ndarray) -> np.ndarray:
    return np.minimum.reduceat(values[mesh.faces.corners], mesh.faces.offsets[:-1])


def _as_triangles(
    mesh: PolyMesh, allowed: np.ndarray, chosen: np.ndarray
) -> tuple[PolyMesh, np.ndarray]:
    """Each level crosses a triangle at most once. The mask `allowed` follows the faces."""
    face_ids = np.flatnonzero(chosen & allowed & (mesh.faces.sizes > 3))
    mesh, parents = split_into_triangles(mesh, face_ids)
    return mesh, allowed[parents]


def _snapped(depths: np.ndarray, levels: np.ndarray) -> np.ndarray:
    bounds = np.append(0, levels)
    position = np.interp(depths, bounds, np.arange(len(bounds)))
    nearest = np.round(position).astype(int)
    last = np.diff(bounds)[-1]
    is_near = (np.abs(position - nearest) < _SNAP) & (depths < levels[-1] + _SNAP * last)
    return np.where(is_near, bounds[nearest], depths)


def _divided(mesh: PolyMesh, pairs: np.ndarray, fractions: np.ndarray) -> PolyMesh:
    """With new vertices on the true curves of these edges. Each pair has its lower vertex first."""
    divided = split_edges(mesh, pairs, fractions)
    if not any(part.surface for part in mesh.parts) or len(pairs) == 0:
        return divided
    edges = topology.edges(mesh).find(pairs)
    distinct, first, row = np.unique(edges, return_index=True, return_inverse=True)
    column = np.arange(len(edges)) - first[row]  # the cuts of one edge follow each other
    shares = np.full((len(distinct), column.max() + 1), 0.5)
    shares[row, column] = fractions
    lifted = Shape(mesh).on_edges(distinct, shares, mesh.points)[row, column]
    return divided.replace(points=np.vstack([mesh.points, lifted]))


def _between(
    levels: np.ndarray, low: np.ndarray, high: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """The first level that lies strictly between, and how many do."""
    first = np.searchsorted(levels, low, "right")
    return first, np.maximum(np.searchsorted(levels, high, "left") - first, 0)


def _cut_at(mesh: PolyMesh, depths: np.ndarray, levels: np.ndarray, chosen: np.ndarray) -> PolyMesh:
    counts = _between(levels, _lowest(mesh, depths), -_lowest(mesh, -depths))[1]
    face_ids, edges = np.flatnonzero(chosen & (counts > 0)), topology.edges(mesh)
    if len(face_ids) == 0:
        return mesh
    pairs = edges.vertices[np.unique(edges.of_corner[mesh.faces.corners_of(face_ids)])]
    crossings = _between(levels, depths[pairs].min(axis=1), depths[pairs].max(axis=1))
    pairs, crossed = pairs.repeat(crossings[1], axis=0), levels[ranges(*crossings)]
    mesh = _divided(mesh, pairs, (crossed - depths[pairs[:, 0]]) / np.diff(depths[pairs])[:, 0])
    return _into_strips(mesh, np.append(depths, crossed), levels, face_ids)


def _into_strips(
    mesh: PolyMesh, depths: np.ndarray, levels: np.ndarray, face_ids: np.ndarray
) -> PolyMesh:
    """These faces have a vertex wherever a level crosses their outline.

    Strip k lies between levels k - 1 and k. A corner on a level belongs to both strips beside it.
    """
    faces, ends = mesh.faces.take(face_ids), (_lowest(mesh, depths), -_lowest(mesh, -depths))
    (first, counts), owner = (
        _between(levels, ends[0][face_ids], ends[1][face_ids]),
        faces.corner_face,
    )
    lower, upper = (
        np.clip(
            np.searchsorted(levels, depths[faces.corners], side) - first[owner], 0, counts[owner]
        )
        for side in ("left", "right")
    )
    strips = ranges(offsets_of(counts + 1)[owner] + lower, upper - lower + 1)
    corners = faces.corners.repeat(upper - lower + 1)[np.argsort(strips, kind="stable")]
    pieces = Faces.from_sizes(corners, np.bincount(strips, minlength=(counts + 1).sum()))
    return replace_faces(mesh, face_ids, pieces, face_ids.repeat(counts + 1))[0]
