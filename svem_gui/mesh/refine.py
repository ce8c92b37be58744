"""Refining faces while their neighbours stay whole and gain hanging nodes."""

import numpy as np
import scipy
from numpy.typing import ArrayLike

from svem_gui.errors import MeshError
from svem_gui.expressions import parse
from svem_gui.limits import MAX_GENERATED_FACES
from svem_gui.mesh import topology
from svem_gui.mesh.curved.shape import Shape
from svem_gui.mesh.faces import Faces, as_indices, offsets_of, ranges
from svem_gui.mesh.foreign import MeshLike
from svem_gui.mesh.geometry import cross_2d, dot, face_centres, flatten, norm, sum_by, zero_area
from svem_gui.mesh.level_set import SurfaceLike, on_surface
from svem_gui.mesh.polymesh import PolyMesh
from svem_gui.mesh.repair import without_repeated_corners
from svem_gui.mesh.split import add_points, split_edges
from svem_gui.mesh.topology import corner_edges, edge_keys, key_edges, least_in_groups
from svem_gui.mesh.triangulate import replace_faces, split_into_triangles
from svem_gui.progress import report

_STRAIGHT = np.radians(15)
_REUSE_WITHIN = 0.2


def refine(
    mesh: MeshLike, faces: str | ArrayLike | None = None, *, surface: SurfaceLike = None
) -> PolyMesh:
    """Halve the size of some or all faces. Their neighbours gain hanging nodes.

    A *side* runs from one true corner to the next, over any hanging nodes. Each side is divided
    at a hanging node near its middle, or else at a new vertex. Three sides give four triangles,
    more give a quad for each corner, and a concave face is cut into triangles first. Existing
    vertices keep their numbers; new ones go onto the exact or smooth surface, if any.

    Args:
        mesh: The surface.
        faces: Face numbers, a mask, or a test on the faces' centres; None for all.
        surface: A formula or "smooth", as for `with_surface`.

    >>> sv.refine(sv.generate("plane", resolution=2), "x < 0.5").n_faces
    10
    """
    mesh = on_surface(mesh, surface)
    chosen = _chosen(mesh, faces) & ~zero_area(mesh)
    if not chosen.any():
        return mesh
    if mesh.n_faces + (mesh.faces.sizes[chosen] - 1).sum() > MAX_GENERATED_FACES:
        raise MeshError(f"refining would pass the limit of {MAX_GENERATED_FACES:,} faces")
    report("Refining")
    shape = Shape(without_repeated_corners(mesh))
    shape.report()
    face_ids = np.flatnonzero(chosen)
    _, simple = _true_corners(mesh.points, shape.mesh.faces.take(face_ids))
    mesh, parents = split_into_triangles(shape.mesh, face_ids[~simple])
    face_ids = np.flatnonzero(chosen[parents] & ~zero_area(mesh))
    mesh, marked, true_corners, middles, halved = _divide_sides(mesh, face_ids)
    report("Refining", 0.5)
    mesh, origins = _connect_middles(mesh, face_ids, marked, true_corners, middles)
    if not any(part.surface for part in mesh.parts):
        return mesh
    return mesh.replace(points=_curved(mesh, shape, halved, parents[origins]))


def _curved(mesh: PolyMesh, shape: Shape, halved: np.ndarray, parents: np.ndarray) -> np.ndarray:
    """The points, with the new ones on the shape: first those that halve edges, then centres."""
    old, points = shape.mesh, mesh.points.copy()
    edge_ids = topology.edges(old).find(halved)
    on_edges = old.n_points + np.flatnonzero(edge_ids >= 0)
    points[on_edges] = shape.on_edges(edge_ids[edge_ids >= 0], np.array([0.5]), old.points)[:, 0]
    centres = np.arange(old.n_points + len(halved), mesh.n_points)
    if shape.has_curves:
        # A centre goes along with the sides, or a curved one could pass it.
        spokes = np.flatnonzero(mesh.faces.corners >= old.n_points + len(halved))
        hubs, rims = corner_edges(mesh, spokes).T
        moves = sum_by(hubs, (points - mesh.points)[rims], mesh.n_points)[centres]
        points[centres] += 2 * moves / np.bincount(hubs)[centres, None]
    inner = np.append(old.n_points + np.flatnonzero(edge_ids < 0), centres)
    points[inner] = shape.on_faces(points[inner], parents[topology.vertex_faces(mesh)[inner]])
    return points


def _chosen(mesh: PolyMesh, faces: str | ArrayLike | None) -> np.ndarray:
    if faces is None:
        return np.ones(mesh.n_faces, bool)
    if isinstance(faces, str):
        passed = parse(faces).at(face_centres(mesh)) != 0
        if not passed.any():
            raise MeshError(f"no face has its centre where {faces}")
        return passed
    if np.asarray(faces).dtype == bool and np.shape(faces) == (mesh.n_faces,):
        return np.asarray(faces)
    indices = as_indices(faces, "the faces to refine").ravel()
    if len(indices) and not 0 <= indices.min() <= indices.max() < mesh.n_faces:
        raise MeshError(f"the faces to refine must be numbered from 0 to {mesh.n_faces - 1}")
    return np.bincount(indices, minlength=mesh.n_faces) > 0


def _true_corners(points: np.ndarray, faces: Faces) -> tuple[np.ndarray, np.ndarray]:
    """Whether each corner really turns, and whether each face can be split about its centre."""
    true = np.ones(len(faces.corners), bool)
    simple = np.ones(len(faces), bool)
    for block, vertices in faces.blocks():
        n = vertices.shape[1]
        if n == 3:
            continue
        flat = flatten(points[vertices])
        leaving = np.roll(flat, -1, axis=1) - flat
        arriving = np.roll(leaving, 1, axis=1)
        turn = np.arctan2(cross_2d(arriving, leaving), dot(arriving, leaving))
        turns = turn > _STRAIGHT
        # A face whose sides bend much in all, such as a disc, has no sides to speak of.
        turns |= ((turns.sum(axis=1) < 3) | ((turn * ~turns).sum(axis=1) > 1))[:, None]
        centre = (flat * turns[..., None]).sum(axis=1) / turns.sum(axis=1)[:, None]
        clearance = cross_2d(leaving, centre[:, None] - flat) / (norm(leaving) + 1e-300)
        seen = clearance.min(axis=1) > 0.2 * clearance.mean(axis=1)
        seen |= turns.sum(axis=1) <= 4  # so a thin strip stays in strips
        simple[block] = seen & (turn > -_STRAIGHT).all(axis=1)
        true[faces.offsets[block, None] + np.arange(n)] = turns
    return true, simple


def _divide_sides(
    mesh: PolyMesh, face_ids: np.ndarray
) -> tuple[PolyMesh, Faces, np.ndarray, np.ndarray, np.ndarray]:
    """Give each side a middle vertex. Also the faces, true corners, middles and halved edges."""
    faces = mesh.faces.take(face_ids)
    true, _ = _true_corners(mesh.points, faces)
    # Turn each face to start at a true corner, so that no side wraps round.
    owner, first = faces.corner_face, faces.offsets[:-1]
    shift = least_in_groups(owner, ~true) - first
    order = (
        first[owner] + (np.arange(len(owner)) - first[owner] + shift[owner]) % faces.sizes[owner]
    )
    true = true[order]
    pairs = corner_edges(mesh, mesh.faces.corners_of(face_ids)[order])
    lengths = norm(mesh.points[pairs[:, 1]] - mesh.points[pairs[:, 0]])
    side = np.cumsum(true) - 1
    shares = lengths / np.bincount(side, lengths)[side]
    position = np.cumsum(shares) - shares - side
    nearest = least_in_groups(side, np.abs(position - 0.5))
    reused = np.abs(position[nearest] - 0.5) < _REUSE_WITHIN
    spanning = least_in_groups(side, np.abs(position + shares / 2 - 0.5) / shares)
    halved, which = np.unique(edge_keys(*pairs[spanning[~reused]].T), return_inverse=True)
    middles = pairs[nearest, 0]
    middles[~reused] = mesh.n_points + which
    mesh = split_edges(mesh, key_edges(halved), np.full(len(halved), 0.5))

    divided = mesh.faces.take(face_ids)
    keys = (divided.corner_face << 32) | divided.corners
    side_owner = owner[true] << 32
    return (
        mesh,
        divided,
        np.isin(keys, side_owner | pairs[true, 0]),
        np.isin(keys, side_owner | middles),
        key_edges(halved),
    )


def _connect_middles(
    mesh: PolyMesh, face_ids: np.ndarray, faces: Faces, true: np.ndarray, middle: np.ndarray
) -> tuple[PolyMesh, np.ndarray]:
    """Make a child from each middle to the next, closed through the centre or straight across."""
    starts = np.flatnonzero(middle)
    owner = faces.corner_face[starts]
    sides = np.bincount(owner, minlength=len(faces))
    following = np.arange(1, len(starts) + 1)
    following[offsets_of(sides)[1:] - 1] = offsets_of(sides)[:-1]
    lengths = (starts[following] - starts) % faces.sizes[owner] + 1
    first, size = (np.repeat(values[owner], lengths) for values in (faces.offsets, faces.sizes))
    rims = faces.corners[first + (ranges(starts, lengths) - first) % size]

    centred = sides > 3
    spokes = faces.corners[true & centred[faces.corner_face]]
    weights = np.repeat(1 / sides[centred], sides[centred])
    centres = mesh.n_points + np.cumsum(centred) - 1
    mesh = add_points(
        mesh,
        scipy.sparse.csr_array(
            (weights, spokes, offsets_of(sides[centred])), (centred.sum(), mesh.n_points)
        ),
    )
    closed = centred[owner]
    outer = np.insert(rims, offsets_of(lengths)[1:][closed], centres[owner[closed]])
    pieces = Faces.from_sizes(
        np.concatenate([outer, faces.corners[starts[~closed]]]),
        np.concatenate([lengths + closed, sides[~centred]]),
    )
    owners = face_ids[np.concatenate([owner, np.flatnonzero(~centred)])]
    return replace_faces(mesh, face_ids, pieces, owners)
