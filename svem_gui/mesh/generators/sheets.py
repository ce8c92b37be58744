"""Surfaces that are one rectangular grid: planes, cylinders and the torus."""

import numpy as np

from svem_gui.errors import MeshError
from svem_gui.mesh.edit import combine, select_faces
from svem_gui.mesh.generators.tilings import grid, retile
from svem_gui.mesh.geometry import face_centres, unit
from svem_gui.mesh.polymesh import PolyMesh


def _flat_grid(xs: np.ndarray, ys: np.ndarray) -> PolyMesh:
    x, y = np.meshgrid(xs, ys, indexing="ij")
    return grid(np.stack([x, y, np.zeros_like(x)], axis=-1))


def plane(resolution: int, cells: str) -> PolyMesh:
    """The unit square in z = 0."""
    ticks = np.linspace(0, 1, resolution + 1)
    return retile(_flat_grid(ticks, ticks), cells, lambda points: points)


def l_shape(resolution: int, cells: str) -> PolyMesh:
    """The square [-1, 1]² without its quarter x > 0, y < 0."""
    ticks = np.arange(-resolution, resolution + 1) / resolution
    square = _flat_grid(ticks, ticks)
    x, y, _ = face_centres(square).T
    return retile(select_faces(square, np.flatnonzero((x < 0) | (y > 0))), cells, lambda p: p)


def _tube(angles: np.ndarray, heights: np.ndarray, *, closed: bool = False) -> PolyMesh:
    angle, z = np.meshgrid(angles, heights, indexing="ij")
    return grid(np.stack([np.cos(angle), np.sin(angle), z], axis=-1), wrap=(closed, False))


def _onto_unit_circle(points: np.ndarray) -> np.ndarray:
    return unit(points * [1, 1, 0])


def cylinder(resolution: int, cells: str, *, start: float, angle: float, height: float) -> PolyMesh:
    """A sector of the unit cylinder, from `start` through `angle` degrees; 360 closes it."""
    if not 0 < angle <= 360:
        raise MeshError(f"the angle must be above 0 and at most 360 degrees, not {angle:g}")
    if not 0 < height <= 100:
        raise MeshError(f"the height must be above 0 and at most 100, not {height:g}")
    closed = angle == 360
    around = max(1, round(resolution * angle / 90))
    along = max(1, round(resolution * height * 2 / np.pi))
    angles = np.radians(np.linspace(start, start + angle, around + 1))
    quads = _tube(
        angles[:-1] if closed else angles, np.linspace(0, height, along + 1), closed=closed
    )
    return retile(quads, cells, lambda points: _onto_unit_circle(points) + points * [0, 0, 1])


def fine_half_cylinder(n: int) -> PolyMesh:
    """The paper's half y ≥ 0, in 4N by 2N rectangles."""
    return _tube(np.linspace(0, np.pi, 4 * n + 1), np.arange(2 * n + 1) / n)


def coarse_half_cylinder(n: int) -> PolyMesh:
    """The paper's half y ≤ 0, in 2N by N rectangles."""
    return _tube(np.linspace(np.pi, 2 * np.pi, 2 * n + 1), 2 * np.arange(n + 1) / n)


def half_cylinders(n: int) -> PolyMesh:
    """Both of the paper's halves, as two parts that are not yet pasted."""
    return combine(
        fine_half_cylinder(n).replace(parts=["fine half"]),
        coarse_half_cylinder(n).replace(parts=["coarse half"]),
    )


def torus(resolution: int, cells: str, *, tube: float) -> PolyMesh:
    """A tube of radius `tube` around the unit circle in z = 0."""
    if not 0 < tube < 1:
        raise MeshError(f"the tube radius must lie between 0 and 1, not {tube:g}")
    around, across = np.meshgrid(
        np.linspace(0, 2 * np.pi, 8 * resolution, endpoint=False),
        np.linspace(0, 2 * np.pi, 4 * resolution, endpoint=False),
        indexing="ij",
    )
    radius = 1 + tube * np.cos(across)
    points = np.stack([radius * np.cos(around), radius * np.sin(around), tube * np.sin(across)], -1)

    def project(near: np.ndarray) -> np.ndarray:
        core = _onto_unit_circle(near)
        return core + tube * unit(near - core)

    return retile(grid(points, wrap=(True, True)), cells, project)
