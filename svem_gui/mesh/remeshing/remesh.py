"""From a mesh to a draft, through the changes, and back."""

from collections.abc import Callable
from dataclasses import replace
from numbers import Real

import numpy as np
import scipy

from svem_gui.errors import MeshError
from svem_gui.limits import MAX_GENERATED_FACES
from svem_gui.mesh import topology
from svem_gui.mesh.curved.features import crease_angles
from svem_gui.mesh.curved.shape import Shape
from svem_gui.mesh.edit import drop_unused_points, identical_points, with_faces
from svem_gui.mesh.faces import Faces
from svem_gui.mesh.foreign import MeshLike
from svem_gui.mesh.geometry import dot, face_centres
from svem_gui.mesh.level_set import SurfaceLike, Surfaces, on_surface
from svem_gui.mesh.locate import nearest_within
from svem_gui.mesh.orientation import orient
from svem_gui.mesh.polymesh import PolyMesh
from svem_gui.mesh.regions import region_labels
from svem_gui.mesh.remeshing import moves
from svem_gui.mesh.remeshing.draft import Draft, shapes
from svem_gui.mesh.repair import without_faces, without_repeated_corners
from svem_gui.mesh.split import add_points
from svem_gui.mesh.triangulate import split_into_triangles
from svem_gui.progress import report

# By default, about so many vertices where nothing is smaller, and at most so many where it is.
_VERTICES, _MOST_VERTICES = 5_000, 20_000
_FINEST, _GRADING = 0.2, 0.45
# A face array with no more values than this holds labels, whose borders are kept.
_MOST_LABELS = 32


def remesh(mesh: MeshLike, size: float | None = None, *, surface: SurfaceLike = None) -> PolyMesh:
    """Well-shaped triangles on the same surface, smaller where it has fine detail.

    Creases, rims, parts, named places and the borders of labelled faces are kept, and arrays are
    interpolated.

    Args:
        mesh: The surface.
        size: The length of an edge. By default there are 5,000 to 30,000 vertices, or about as
            many as now if that is more.
        surface: A formula or "smooth", as for `with_surface`, which the new vertices then lie on.

    >>> strip = sv.remesh(([(0, 0), (9, 0), (9, 1), (0, 1)], [[0, 1, 2], [0, 2, 3]]), size=0.25)
    >>> round(strip.area, 9), strip.n_faces > 200
    (9.0, True)
    """
    mesh = orient(without_repeated_corners(on_surface(mesh, surface)))
    if mesh.area == 0:
        raise MeshError("every face of the mesh has zero area")
    if size is not None and (not isinstance(size, Real) or not 0 < float(size) < np.inf):
        raise MeshError(f"size must be a positive length, not {size!r}")
    dense = mesh.n_points > 1.5 * _MOST_VERTICES
    length = float(size or np.sqrt(mesh.area / (0.87 * (mesh.n_points if dense else _VERTICES))))
    if mesh.area > 0.3 * MAX_GENERATED_FACES * length * length:
        raise MeshError(f"size {length:g} would pass the limit of {MAX_GENERATED_FACES:,} faces")
    shape = Shape(mesh)
    shape.report()
    old, polygons = _in_triangles(mesh)
    draft, names = _draft(old, length)
    draft = _graded(_improved(draft, old, 0), length)
    return _finished(_improved(draft, old, 1), old, names, shape, polygons)


def _in_triangles(mesh: PolyMesh) -> tuple[PolyMesh, np.ndarray]:
    """And the face of each. Two polygons may clip the same ear off, and those ears cancel."""
    triangles, parents = split_into_triangles(mesh, np.flatnonzero(mesh.faces.sizes > 3))
    same = identical_points(np.sort(triangles.faces.corners.reshape(-1, 3)))[1]
    twice = np.bincount(same, mesh.faces.sizes[parents] > 3)[same] == 2
    if 0 < twice.sum() < len(twice):
        return without_faces(triangles, twice), parents[~twice]
    return triangles, parents


def _draft(mesh: PolyMesh, length: float) -> tuple[Draft, np.ndarray]:
    """The draft, and for each kind of line a mask of the boundaries that it is in."""
    triangles, edges = mesh.faces.corners.reshape(-1, 3), topology.edges(mesh)
    order = np.argsort(edges.of_corner, kind="stable")
    twins = order[edges.valence[edges.of_corner[order]] == 2].reshape(-1, 2)
    faces, (normals, quality) = twins // 3, shapes(mesh.points[triangles])
    creased = np.cos(np.radians(crease_angles(mesh)[faces].min(axis=1)))
    differ = (dot(*normals[faces.T]) < creased) & (quality[faces].min(axis=1) > 1e-6)
    differ |= np.diff(mesh.faces.corners[twins])[:, 0] == 0
    arrays = [a.reshape(len(a), -1) for a in mesh.face_data.values()]
    kinds = [np.unique(np.nan_to_num(a), axis=0, return_inverse=True)[1].ravel() for a in arrays]
    few = [kind for kind in kinds if kind.max() < _MOST_LABELS]
    for labels in (mesh.part_ids, region_labels(mesh), *few):
        differ |= np.diff(labels[faces])[:, 0] != 0
    is_line = edges.valence != 2
    is_line[edges.of_corner[twins[differ, 0]]] = True
    named = [edges.find(pairs) for pairs in mesh.boundaries.values()]
    for found in named:
        is_line[found[found >= 0]] = True
    lines = np.flatnonzero(is_line & (edges.vertices[:, 0] != edges.vertices[:, 1]))
    member = np.array([np.zeros(len(lines), bool), *(np.isin(lines, found) for found in named)]).T
    names, kind = np.unique(member, axis=0, return_inverse=True)
    pinned = np.zeros(mesh.n_points, bool)
    for vertices in mesh.point_sets.values():
        pinned[vertices] = True
    whole = np.flatnonzero((triangles != np.roll(triangles, 1, axis=1)).all(axis=1))
    sizes = np.full(mesh.n_points, length)
    draft = Draft(
        mesh.points, sizes, pinned, triangles[whole], whole, edges.vertices[lines], kind.ravel()
    )
    return draft, names[:, 1:]


def _improved(draft: Draft, old: PolyMesh, stage: int) -> Draft:
    for turn in range(3):
        report("Remeshing", (stage + turn / 3) / 2)
        # At first only flat regions are flipped, so that new vertices lie on the old faces.
        is_first = stage == turn == 0
        draft = _repeated(
            draft, 40, moves.split, *[moves.flip_flat] * 3 if is_first else [moves.flip]
        )
        draft = _repeated(draft, 60, moves.flip)
        for _ in range(60):
            count, draft = len(draft.triangles), _repeated(draft, 4, moves.collapse, moves.flip)
            if len(draft.triangles) > 0.99 * count:
                break
        draft = _projected(_repeated(draft, 2, moves.relax, moves.flip), old)
    return _repeated(draft, 20, moves.flip)


def _repeated(draft: Draft, most: int, *changes: Callable[[Draft], Draft]) -> Draft:
    for _ in range(most):
        before = draft
        for change in changes:
            report("Remeshing")
            draft = change(draft)
        if draft is before:
            break
    return draft


def _graded(draft: Draft, length: float) -> Draft:
    """Edges that are still short mark fine detail, so the wanted size falls off towards them."""
    pairs, count = draft.edges.vertices, len(draft.points)
    own = np.full(count, length)
    np.minimum.at(own, pairs, 2 * draft.lengths[:, None])
    used = np.unique(pairs)
    starts, stops = np.append(pairs[:, 0], np.full(len(used), count)), np.append(pairs[:, 1], used)
    areas = np.linalg.norm(PolyMesh(draft.points, draft.triangles).vector_areas, axis=1)
    for finest in (_FINEST, 0.3, 0.45, 0.7, 1):
        rises = np.append(_GRADING * draft.lengths + 1e-300, np.maximum(own[used], finest * length))
        graph = scipy.sparse.csr_array((rises, (starts, stops)), (count + 1, count + 1))
        sizes = np.minimum(scipy.sparse.csgraph.dijkstra(graph, False, count)[:-1], length)
        expected = areas @ (sizes[draft.triangles] ** -2.0).mean(axis=1) / 0.87
        if expected <= _MOST_VERTICES / _VERTICES * areas.sum() / (0.87 * length**2):
            break
    return replace(draft, sizes=sizes)


def _nearest(
    old: PolyMesh, points: np.ndarray, parts: np.ndarray, reach: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """For each point, the nearest old triangle of its part, and the weights of the place on it."""
    faces, weights = np.zeros(len(points), np.int64), np.zeros((len(points), 3))
    left = np.arange(len(points))
    while len(left):
        row, face, shares = nearest_within(old, points[left], reach[left], parts[left])
        found = left[row]
        faces[found], weights[found] = face, shares
        left, reach = np.setdiff1d(left, found), 4 * reach
    return faces, weights


def _on_old(draft: Draft, old: PolyMesh) -> tuple[np.ndarray, ...]:
    """The vertices in use, and for each the corners, weights and number of its old triangle."""
    used, first = np.unique(draft.triangles, return_index=True)
    parts = old.part_ids[draft.origins[first // 3]]
    faces, weights = _nearest(old, draft.points[used], parts, 0.02 * draft.sizes[used])
    return used, old.faces.corners.reshape(-1, 3)[faces], weights, faces


def _projected(draft: Draft, old: PolyMesh) -> Draft:
    used, corners, weights, _ = _on_old(draft, old)
    points, anchor = draft.points.copy(), old.points[corners[:, 0]]
    points[used] = anchor + (weights[:, None] @ (old.points[corners] - anchor[:, None]))[:, 0]
    points[draft.pinned] = draft.points[draft.pinned]
    return replace(draft, points=points)


def _finished(
    draft: Draft, old: PolyMesh, names: np.ndarray, shape: Shape, polygons: np.ndarray
) -> PolyMesh:
    used, corners, weights, under = _on_old(draft, old)
    # The heaviest corner goes first, because labels are taken from it.
    order = np.argsort(-weights, axis=1, kind="stable")
    corners, weights = (np.take_along_axis(a, order, axis=1) for a in (corners, weights))
    counts = weights > 1e-9
    rows = np.append(0, np.cumsum(counts.sum(axis=1)))
    mixes = scipy.sparse.csr_array(
        (weights[counts], corners[counts], rows), (len(used), old.n_points)
    )
    mesh, number = add_points(old, mixes), np.zeros(len(draft.points), np.int64)
    number[used] = old.n_points + np.arange(len(used))
    triangles = number[draft.triangles]
    points = np.vstack([old.points, draft.points[used]])
    centres = face_centres(PolyMesh(points, triangles))
    reach = 0.05 * draft.sizes[draft.triangles[:, 0]]
    parents = _nearest(old, centres, old.part_ids[draft.origins], reach)[0]
    labels = region_labels(old)
    parents = np.where(labels[parents] == labels[draft.origins], parents, draft.origins)
    if any(part.surface for part in old.parts):
        points[old.n_points :] = shape.in_triangles(corners, weights[:, None], polygons[under])[
            :, 0
        ]
    mesh = with_faces(mesh, Faces.of(triangles), parents).replace(
        points=Surfaces(old).lift(points, triangles.ravel(), np.repeat(parents, 3)),
        boundaries={
            name: number[draft.lines[names[draft.line_kinds, column]]]
            for column, name in enumerate(old.boundaries)
        },
        point_sets={
            name: number[np.intersect1d(ids, used)] for name, ids in old.point_sets.items()
        },
    )
    return drop_unused_points(mesh)
