"""Grids, and the step from one kind of cell to another."""

from collections.abc import Callable

import numpy as np

from svem_gui.mesh.faces import Faces
from svem_gui.mesh.geometry import dot, face_centres, sum_by, tangent_axes, vertex_normals
from svem_gui.mesh.polymesh import PolyMesh
from svem_gui.mesh.topology import boundary_edges

Projection = Callable[[np.ndarray], np.ndarray]


def grid(points: np.ndarray, *, wrap: tuple[bool, bool] = (False, False)) -> PolyMesh:
    """The quads of an (m, n, 3) array of points, closed up along the axes that `wrap`."""
    index = np.arange(points[..., 0].size).reshape(points.shape[:2])
    index = np.pad(index, [(0, int(closed)) for closed in wrap], mode="wrap")
    quads = np.stack([index[:-1, :-1], index[1:, :-1], index[1:, 1:], index[:-1, 1:]], axis=-1)
    return PolyMesh(points.reshape(-1, 3), quads.reshape(-1, 4))


def triangle_lattice(n: int) -> tuple[np.ndarray, np.ndarray]:
    """A triangle cut into n² small ones: n times each point's barycentric weights, and them."""
    i, j = np.indices((n + 1, n + 1))
    inside = i + j <= n
    index = np.cumsum(inside).reshape(inside.shape) - 1
    level = (i + j)[:-1, :-1]
    upright = np.stack([index[:-1, :-1], index[1:, :-1], index[:-1, 1:]], axis=-1)[level < n]
    inverted = np.stack([index[1:, :-1], index[1:, 1:], index[:-1, 1:]], axis=-1)[level < n - 1]
    steps = np.stack([n - i - j, i, j], axis=-1)[inside]
    return steps, np.concatenate([upright, inverted])


def retile(quads: PolyMesh, cells: str, project: Projection) -> PolyMesh:
    """The surface of a quad mesh in the cells asked for."""
    if cells == "quads":
        return quads
    halves = quads.faces.corners.reshape(-1, 4)[:, [0, 1, 2, 0, 2, 3]].reshape(-1, 3)
    triangles = PolyMesh(quads.points, halves)
    return triangles if cells == "triangles" else dual(triangles, project)


def dual(triangles: PolyMesh, project: Projection) -> PolyMesh:
    """A polygon around each vertex of a well-shaped, oriented mesh, with the same boundary."""
    rim = boundary_edges(triangles)
    rim_vertices = np.unique(rim)
    inner = project(np.concatenate([face_centres(triangles), triangles.points[rim].mean(axis=1)]))
    points = np.concatenate([inner, triangles.points[rim_vertices]])
    owners = np.concatenate([triangles.faces.corners, rim.ravel(), rim_vertices])
    members = np.concatenate(
        [
            triangles.faces.corner_face,
            triangles.n_faces + np.repeat(np.arange(len(rim)), 2),
            len(inner) + np.arange(len(rim_vertices)),
        ]
    )
    sizes = np.bincount(owners)
    normals = vertex_normals(triangles)
    along = np.repeat(np.diff(triangles.points[rim], axis=1)[:, 0], 2, axis=0)
    outward = np.cross(sum_by(rim.ravel(), along, len(sizes)), normals)
    spokes = points[members] - triangles.points[owners]
    # A boundary vertex is a corner of its own polygon, on the side where no face is.
    spokes[len(spokes) - len(rim_vertices) :] = outward[rim_vertices]
    across, up = dot(tangent_axes(normals)[owners], spokes[:, None]).T
    angles = np.arctan2(up, across)
    return PolyMesh(points, Faces.from_sizes(members[np.lexsort([angles, owners])], sizes))
