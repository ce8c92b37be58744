"""Unit spheres and hemispheres."""

import numpy as np
import scipy

from svem_gui.mesh.edit import combine, flip_faces, merge_identical_points
from svem_gui.mesh.faces import Faces
from svem_gui.mesh.generators.tilings import dual, grid, triangle_lattice
from svem_gui.mesh.geometry import face_centres, unit
from svem_gui.mesh.polymesh import PolyMesh


def sphere(resolution: int, cells: str) -> PolyMesh:
    """A cube or an icosahedron with `resolution` segments on each edge, blown up."""
    if cells == "quads":
        return _cube_sphere(resolution, whole=True)
    golden = (1 + 5**0.5) / 2
    rectangle = np.array([(0, a, b) for a in (-1, 1) for b in (-golden, golden)])
    corners = np.concatenate([np.roll(rectangle, shift, axis=1) for shift in range(3)])
    return _geodesic(corners[scipy.spatial.ConvexHull(corners).simplices], resolution, cells)


def hemisphere(resolution: int, cells: str) -> PolyMesh:
    """The half z ≥ 0, with `resolution` segments on each quarter of the equator."""
    if cells == "quads":
        return _cube_sphere(resolution, whole=False)
    octants = np.array([np.diag([a, b, 1.0]) for a in (-1, 1) for b in (-1, 1)])
    return _geodesic(octants, resolution, cells)


def paper_sphere(hexagons: int) -> PolyMesh:
    """Flat hexagons on disjoint small circles, and the triangles of their convex hull."""
    index = np.arange(hexagons)
    height = 1 - (2 * index + 1) / hexagons
    turn = index * np.pi * (3 - 5**0.5)
    ring = np.sqrt(1 - height**2)
    centres = np.column_stack([ring * np.cos(turn), ring * np.sin(turn), height])
    nearest = scipy.spatial.KDTree(centres).query(centres, k=2)[0][:, 1].min()
    # Less than half the angle between the nearest centres, so that no circles touch.
    radius = 0.8 * np.arcsin(nearest / 2)
    east = unit(np.cross([0, 0, 1], centres))[:, None]
    north = np.cross(centres[:, None], east)
    angles = (np.arange(6) * np.pi / 3)[:, None]
    around = np.cos(angles) * east + np.sin(angles) * north
    points = (np.cos(radius) * centres[:, None] + np.sin(radius) * around).reshape(-1, 3)
    hull = scipy.spatial.ConvexHull(points).simplices
    between = hull[np.ptp(hull // 6, axis=1) > 0]
    corners = np.concatenate([np.arange(len(points)), between.ravel()])
    sizes = np.repeat([6, 3], [hexagons, len(between)])
    return _facing_out(PolyMesh(points, Faces.from_sizes(corners, sizes)))


def _facing_out(mesh: PolyMesh) -> PolyMesh:
    return flip_faces(mesh, (mesh.vector_areas * face_centres(mesh)).sum(axis=1) < 0)


def _blown_up(patches: list[PolyMesh]) -> PolyMesh:
    joined = merge_identical_points(combine(*patches))
    return _facing_out(PolyMesh(unit(joined.points), joined.faces))


def _cube_sphere(n: int, *, whole: bool) -> PolyMesh:
    def ticks(steps: np.ndarray, count: int) -> np.ndarray:
        # Equal angles, and exactly ±1 at the ends so that the sides join.
        return np.where(np.abs(steps) == count, np.sign(steps), np.tan(np.pi / 4 * steps / count))

    full = ticks(np.arange(-n, n + 1, 2), n)
    rows = (n + 1) // 2
    axes = [full, full, full if whole else ticks(np.arange(rows + 1), rows)]
    patches = []
    for axis in range(3):
        for side in (-1.0, 1.0) if whole or axis < 2 else (1.0,):
            spans = [np.array([side]) if other == axis else axes[other] for other in range(3)]
            patches.append(grid(np.stack(np.meshgrid(*spans, indexing="ij"), -1).squeeze(axis)))
    return _blown_up(patches)


def _geodesic(sides: np.ndarray, n: int, cells: str) -> PolyMesh:
    steps, small = triangle_lattice(n)
    faces = Faces.of(small)
    # On a shared edge one weight is zero, so both sides compute the very same sum.
    weights = np.sin(steps.T[..., None] / n)
    triangles = _blown_up(
        [PolyMesh(weights[0] * a + weights[1] * b + weights[2] * c, faces) for a, b, c in sides]
    )
    return triangles if cells == "triangles" else dual(triangles, unit)
