"""Small meshes and measures that many tests share."""

import numpy as np
import scipy
from scipy.spatial.transform import Rotation

import svem_gui as sv
from svem_gui.mesh import topology
from svem_gui.mesh.edit import flip_faces, select_faces
from svem_gui.mesh.faces import Faces
from svem_gui.mesh.transform import motion

SPHERE = "x^2 + y^2 + z^2 - 1"


def grid(nx, ny, x=(0, 1), y=(0, 1), *, onto=None, triangles=False, name="part"):
    """A rectangle of cells, perhaps mapped `onto` a surface by a function of (x, y)."""
    u, v = np.meshgrid(np.linspace(*x, nx + 1), np.linspace(*y, ny + 1), indexing="ij")
    points = np.column_stack(onto(u.ravel(), v.ravel()) if onto else (u.ravel(), v.ravel()))
    first = (np.arange(nx)[:, None] * (ny + 1) + np.arange(ny)).ravel()
    faces = first[:, None] + [0, ny + 1, ny + 2, 1]
    if triangles:
        faces = np.concatenate([faces[:, :3], faces[:, [0, 2, 3]]])
    return sv.PolyMesh(points, faces, parts=[name])


def two_squares(left=2, right=3):
    return grid(left, left, name="left"), grid(right, right, (1, 2), name="right")


def pasted_squares(left=2, right=3):
    return sv.paste(*two_squares(left, right)).mesh


def chevrons(n, seed=0):
    """The unit square in concave hexagons."""
    fine = grid(n, 2 * n)
    points, rows = fine.points.copy(), 2 * n + 1
    column, line = np.divmod(np.arange(len(points)), rows)
    bent = (line % 2 == 1) & (column > 0) & (column < n)
    points[bent, 0] += np.random.default_rng(seed).uniform(0.2, 0.4, bent.sum()) / n
    first = (np.arange(n)[:, None] * rows + 2 * np.arange(n)).ravel()
    return sv.PolyMesh(points, first[:, None] + [0, rows, rows + 1, rows + 2, 2, 1])


def concave_sphere(n):
    """Each quad of a cube sphere, cut into a concave piece and a convex one."""
    quads = sv.generate("sphere", resolution=n)
    a, b, c, d = quads.faces.corners.reshape(-1, 4).T
    inner = 0.3 * (quads.points[a] + quads.points[c]) + 0.4 * quads.points[b]
    inner /= np.linalg.norm(inner, axis=1, keepdims=True)
    new = quads.n_points + np.arange(len(a))
    faces = np.concatenate([np.column_stack([a, b, c, new]), np.column_stack([a, new, c, d])])
    return sv.with_surface(sv.PolyMesh(np.vstack([quads.points, inner]), faces), SPHERE)


def hemispheres(upper, lower):
    top = sv.generate("hemisphere", resolution=upper, cells="triangles")
    bottom = sv.generate("hemisphere", resolution=lower)
    return top, sv.transform(bottom, motion(degrees=(180, 0, 17)))


def pasted_cylinder(n):
    return sv.paste(sv.generate("paper-cylinder", resolution=n)).mesh


def random_motion(seed, scale=1.0, distance=3.0):
    matrix = np.eye(4)
    matrix[:3, :3] = scale * Rotation.random(random_state=seed).as_matrix()
    matrix[:3, 3] = scale * distance * np.random.default_rng(seed).normal(size=3)
    return matrix


def face_lists(mesh):
    return [list(map(int, face)) for face in mesh.faces]


def is_closed(mesh):
    return bool((topology.edges(mesh).valence == 2).all())


def halving_rate(errors):
    """The rate between the last two of errors on meshes that halve in size."""
    return np.log2(errors[-2] / errors[-1])


def shaken(mesh, seed, share=0.01):
    """Every vertex moved in a random direction by this share of its shortest edge."""
    pairs = topology.edges(mesh).vertices
    shortest = np.full(mesh.n_points, np.inf)
    np.minimum.at(shortest, pairs, np.linalg.norm(np.diff(mesh.points[pairs], axis=1), axis=2))
    steps = np.random.default_rng(seed).normal(size=mesh.points.shape)
    steps *= (share * shortest / np.linalg.norm(steps, axis=1))[:, None]
    return mesh.replace(points=mesh.points + steps)


def scrambled(parts, seed, scale=1.0):
    """The parts in another order, some turned over, and all moved together."""
    random, matrix = np.random.default_rng(seed), random_motion(seed, scale)
    moved = [sv.transform(parts[index], matrix) for index in random.permutation(len(parts))]
    return [flip_faces(part, np.full(part.n_faces, random.random() < 0.5)) for part in moved]


def loose(mesh):
    """The same faces, each with vertices of its own."""
    corners = mesh.faces.corners
    return sv.PolyMesh(mesh.points[corners], Faces(np.arange(len(corners)), mesh.faces.offsets))


def solid_patches(file):
    """The patches of a solid of the check data, and its right answers."""
    data = np.load(file)
    mesh = sv.PolyMesh(data["points"], Faces.from_sizes(data["corners"], data["sizes"]))
    patches = [select_faces(mesh, np.flatnonzero(data["part"] == n)) for n in set(data["part"])]
    return patches, data


def rib(start, stop, cells, heights=(0, 0.5), lean=0.0, *, triangles=False, name="rib"):
    """A flat sheet over a line of the plane z = 0, leaning from upright by an angle."""
    start, stop = np.append(start, 0), np.append(stop, 0)
    sideways = np.cross(stop - start, (0, 0, 1)) / np.linalg.norm(stop - start)
    up = np.cos(lean) * np.array([0, 0, 1]) + np.sin(lean) * sideways

    def onto(along, height):
        return (start + np.outer(along, stop - start) + np.outer(height, up)).T

    return grid(*cells, y=heights, onto=onto, triangles=triangles, name=name)


def tube(around, along, radius, heights, centre=(0.5, 0.5)):
    """An upright pipe, in one piece."""

    def onto(share, z):
        angle = 2 * np.pi * (share % 1)
        return centre[0] + radius * np.cos(angle), centre[1] + radius * np.sin(angle), z

    return sv.repair(grid(around, along, y=heights, onto=onto, name="pipe"), "duplicate_vertices")


def tiles(across, up):
    """Unit squares side by side, each meshed alone."""
    return [
        grid(2 + (i + j) % 2, 2 + (i + j) % 2, (i, i + 1), (j, j + 1)).replace(
            parts=[f"tile {j * across + i + 1}"]
        )
        for j in range(up)
        for i in range(across)
    ]


def bare(mesh):
    """Without its formula, as a file would give it."""
    return sv.PolyMesh(mesh.points, mesh.faces)


def filled(outline):
    """Triangles in a convex outline around the origin, on rings that shrink towards it."""
    rings = [outline, *(share * outline[:: int(1 / share + 0.5)] for share in (0.8, 0.6, 0.4, 0.2))]
    points = np.vstack([*rings, [(0, 0)]])
    corners = scipy.spatial.Delaunay(points).simplices
    (a, b), (c, d) = np.moveaxis(points[corners[:, 1:]] - points[corners[:, :1]], 0, -1)
    return sv.PolyMesh(points, corners[np.abs(a * d - b * c) > 1e-9])


def arc(count, start=0, stop=360):
    angles = np.radians(np.linspace(start, stop, count, endpoint=stop - start < 360))
    return np.column_stack([np.cos(angles), np.sin(angles)])


def cube(finer=0):
    """Six sides of the unit cube, as parts."""
    sides = []
    for axis, end in np.ndindex(3, 2):
        square = grid(3 + finer * end, 3 + finer * end)
        points = np.roll(np.add(square.points, (0, 0, end)), axis + 1, axis=1)
        sides.append(square.replace(points=points, parts=["xyz"[axis] + str(end)]))
    return sides
