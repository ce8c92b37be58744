"""Triangles that cover each polygon exactly, concave ones too."""

import numpy as np

from svem_gui.mesh.edit import with_faces
from svem_gui.mesh.faces import Faces, offsets_of, ranges
from svem_gui.mesh.geometry import cross_2d, dot, flatten
from svem_gui.mesh.polymesh import PolyMesh, per_shape


@per_shape
def triangles(mesh: PolyMesh) -> tuple[np.ndarray, np.ndarray]:
    """The (t, 3) vertices of n - 2 triangles for each face in turn, and each triangle's face."""
    return _triangulate(mesh.points, mesh.faces, fan_if_convex=True)


def triangles_of(mesh: PolyMesh, face_ids: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The triangles of a few faces, which may repeat, and each one's position in `face_ids`."""
    distinct, index = np.unique(face_ids, return_inverse=True)
    faces = mesh.faces.take(distinct)
    counts = faces.sizes[index] - 2
    rows = ranges(offsets_of(faces.sizes - 2)[index], counts)
    triangles = _triangulate(mesh.points, faces, fan_if_convex=True)[0]
    return triangles[rows], np.repeat(np.arange(len(face_ids)), counts)


def triangle_pairs(mesh: PolyMesh, pairs: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Each triangle of one face of a pair with each of the other: the faces, and the vertices."""
    first, row = triangles_of(mesh, pairs[:, 0])
    second, again = triangles_of(mesh, pairs[row, 1])
    return pairs[row[again]], np.stack([first[again], second], axis=1)


def split_into_triangles(mesh: PolyMesh, face_ids: np.ndarray) -> tuple[PolyMesh, np.ndarray]:
    """The mesh with these faces cut into well-shaped triangles, and each new face's old one."""
    if len(face_ids) == 0:
        return mesh, np.arange(mesh.n_faces)
    pieces, owners = _triangulate(mesh.points, mesh.faces.take(face_ids), fan_if_convex=False)
    return replace_faces(mesh, face_ids, Faces.of(pieces), face_ids[owners])


def replace_faces(
    mesh: PolyMesh, face_ids: np.ndarray, pieces: Faces, owners: np.ndarray
) -> tuple[PolyMesh, np.ndarray]:
    """Put `pieces` where their `owners` among `face_ids` were; also give each face's old one."""
    kept = np.delete(np.arange(mesh.n_faces), face_ids)
    whole = mesh.faces.take(kept)
    faces = Faces.from_sizes(
        np.concatenate([whole.corners, pieces.corners]), np.concatenate([whole.sizes, pieces.sizes])
    )
    parents = np.concatenate([kept, owners])
    order = np.argsort(parents, kind="stable")
    return with_faces(mesh, faces.take(order), parents[order]), parents[order]


def _triangulate(
    points: np.ndarray, faces: Faces, *, fan_if_convex: bool
) -> tuple[np.ndarray, np.ndarray]:
    first = offsets_of(faces.sizes - 2)
    result = np.empty((first[-1], 3), np.int64)
    for face_ids, vertices in faces.blocks():
        count, n = vertices.shape
        fan = np.column_stack([np.zeros(n - 2, int), np.arange(1, n - 1), np.arange(2, n)])
        local = np.tile(fan, (count, 1, 1))
        if n > 3:
            flat = flatten(points[vertices])
            sides = np.roll(flat, -1, axis=1) - flat
            following = np.roll(sides, -1, axis=1)
            convex = (cross_2d(sides, following) > 1e-3 * np.abs(dot(sides, following))).all(axis=1)
            hard = ~(convex & fan_if_convex)
            if hard.any():
                local[hard] = _clip_ears(flat[hard])
        rows = np.arange(count)[:, None, None]
        result[first[face_ids, None] + np.arange(n - 2)] = vertices[rows, local]
    return result, np.repeat(np.arange(len(faces)), faces.sizes - 2)


def _clip_ears(flat: np.ndarray) -> np.ndarray:
    """Clip the best-shaped ear off all (m, n, 2) polygons at once, n - 2 times."""
    count, n, _ = flat.shape
    rows = np.arange(count)
    before = np.tile(np.roll(np.arange(n), 1), (count, 1))
    after = np.tile(np.roll(np.arange(n), -1), (count, 1))
    alive = np.ones((count, n), bool)

    def score(tip: np.ndarray) -> np.ndarray:
        ear = [flat[rows, corner] for corner in (before[rows, tip], tip, after[rows, tip])]
        sides = [ear[(index + 1) % 3] - ear[index] for index in range(3)]
        size = np.sum([dot(side, side) for side in sides], axis=0) + 1e-300
        quality = cross_2d(sides[0], sides[1]) / size
        inside = alive.copy()
        for corner, side in zip(ear, sides, strict=True):
            spokes = flat - corner[:, None]
            inside &= cross_2d(side[:, None], spokes) >= -1e-9 * size[:, None]
            inside &= spokes.any(axis=2)
        return np.where(inside.any(axis=1) & (quality > 0), -1e-6, quality)

    scores = np.column_stack([score(np.full(count, tip)) for tip in range(n)])
    ears = np.empty((count, n - 2, 3), np.int64)
    for step in range(n - 2):
        tip = scores.argmax(axis=1)
        left, right = before[rows, tip], after[rows, tip]
        ears[:, step] = np.column_stack([left, tip, right])
        after[rows, left], before[rows, right] = right, left
        alive[rows, tip], scores[rows, tip] = False, -np.inf
        scores[rows, left], scores[rows, right] = score(left), score(right)
    return ears
