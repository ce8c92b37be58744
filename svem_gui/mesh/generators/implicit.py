"""A polygon mesh of the surface where a formula is zero.

The surface cuts a polygon out of each cube of a grid that it crosses. Those polygons are then
relaxed along the surface until they are of even size and shape.
"""

from numbers import Integral
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from svem_gui.errors import MeshError
from svem_gui.expressions import parse
from svem_gui.mesh.faces import Faces, offsets_of
from svem_gui.mesh.geometry import dot, face_areas, face_centres, norm, sum_by, unit
from svem_gui.mesh.level_set import LevelSet, level_formula
from svem_gui.mesh.polymesh import Part, PolyMesh
from svem_gui.mesh.topology import boundary_edges, connect, least_in_groups
from svem_gui.progress import report

MAX_RESOLUTION = 400
_RELAXATIONS = 20


def mesh_level_set(formula: str, *, box: ArrayLike = (-1.5, 1.5), resolution: int = 24) -> PolyMesh:
    """Mesh the part of the surface `formula = 0` that lies in a box.

    Args:
        formula: A formula in x, y and z, or an equation.
        box: (low, high) for a cube, or (xmin, xmax, ymin, ymax, zmin, zmax).
        resolution: The number of cells along the box's longest side. Thinner features are missed.

    >>> round(sv.mesh_level_set("r = 1").area / np.pi, 1)
    4.0
    """
    text = level_formula(formula)
    surface = LevelSet(parse(text))
    low, high = _checked_box(box)
    if not isinstance(resolution, Integral) or not 2 <= resolution <= MAX_RESOLUTION:
        raise MeshError(f"the resolution must be a whole number from 2 to {MAX_RESOLUTION}")
    cells = np.maximum(1, np.round(resolution * (high - low) / (high - low).max())).astype(int)
    axes = [np.linspace(*ends) for ends in zip(low, high, cells + 1, strict=True)]
    outside = np.empty(cells + 1, bool)
    for index, x in enumerate(axes[0]):
        report("Sampling the formula", index / len(axes[0]))
        layer = np.stack(np.meshgrid(x, *axes[1:], indexing="ij"), axis=-1)[0]
        outside[index] = surface.formula.at(layer) > 0
    if outside.all() or not outside.any():
        raise MeshError(
            f"{text} does not change sign in the box; enlarge it or raise the resolution"
        )
    nodes, directions, faces = _cut_cubes(outside)
    spacing = (high - low) / cells
    start = low + nodes * spacing
    points = _bisect(surface, start, np.eye(3)[directions] * spacing, outside[tuple(nodes.T)])
    if (surface.distance(points) > 1e-3 * spacing.max()).mean() > 0.01:
        raise MeshError(f"{text} changes sign without passing smoothly through zero")
    on_box = ((nodes == 0) | (nodes == cells)) & (np.arange(3) != directions[:, None])
    mesh = PolyMesh(points, faces, parts=[Part("level set", text)])
    for step in range(_RELAXATIONS):
        report("Relaxing the mesh", step / _RELAXATIONS)
        mesh = _relax(mesh, surface, ~on_box, spacing.max())
    return mesh


def _checked_box(box: Any) -> np.ndarray:
    limits = np.asarray(box, dtype=float).ravel()
    if len(limits) not in (2, 6) or not np.isfinite(limits).all():
        raise MeshError("the box must be (low, high) or (xmin, xmax, ymin, ymax, zmin, zmax)")
    ends = np.resize(limits, (3, 2)).T
    if (ends[0] >= ends[1]).any():
        raise MeshError("each side of the box must run from a lower to a higher number")
    return ends


def _cut_cubes(outside: np.ndarray) -> tuple[np.ndarray, np.ndarray, Faces]:
    """The first node and the axis of each crossed grid edge, and the polygons that join them."""
    corners = list(np.ndindex(2, 2, 2))
    a, b, c = np.array(outside.shape) - 1
    votes = sum(outside[i : i + a, j : j + b, k : k + c].astype(np.int8) for i, j, k in corners)
    cubes = np.argwhere((votes > 0) & (votes < 8))
    step = np.eye(3, dtype=int)
    segments = []
    for axis, side in np.ndindex(3, 2):
        u, v = step[(axis + 1) % 3], step[(axis + 2) % 3]
        ring = side * step[axis] + np.array([0 * u, u, u + v, v])[:: 1 if side else -1]
        ahead = np.roll(ring, -1, axis=0)
        signs = outside[tuple((cubes[:, None] + ring).T)].T
        nodes = np.ravel_multi_index(
            tuple((cubes[:, None] + np.minimum(ring, ahead)).T), outside.shape
        )
        grid_edges = 3 * nodes.T + np.abs(ahead - ring).argmax(axis=1)
        # Each run of inside corners is cut off alone, a rule on which both cubes agree.
        cube, enter = np.nonzero(signs & ~np.roll(signs, -1, axis=1))
        leave = (
            enter + 1 + signs[cube[:, None], (enter[:, None] + [2, 3, 4]) % 4].argmax(axis=1)
        ) % 4
        segments.append([cube, grid_edges[cube, enter], grid_edges[cube, leave]])
    cube, start, end = np.concatenate(segments, axis=1)
    crossed, start = np.unique(start, return_inverse=True)
    keys = cube * len(crossed) + start
    order = np.argsort(keys)
    successor = order[
        np.searchsorted(keys[order], cube * len(crossed) + np.searchsorted(crossed, end))
    ]
    _, polygon = connect(len(keys), np.arange(len(keys)), successor)
    sizes = np.bincount(polygon)
    vertices, current = np.empty(len(keys), np.int64), least_in_groups(polygon)
    for place in range(sizes.max()):
        vertices[offsets_of(sizes)[:-1] + place % sizes] = start[current]
        current = successor[current]
    nodes = np.column_stack(np.unravel_index(crossed // 3, outside.shape))
    return nodes, crossed % 3, Faces.from_sizes(vertices, sizes)


def _bisect(
    surface: LevelSet, start: np.ndarray, span: np.ndarray, starts_outside: np.ndarray
) -> np.ndarray:
    for _ in range(50):
        span = span / 2
        same = (surface.formula.at(start + span) > 0) == starts_outside
        start = start + span * same[:, None]
    return start


def _relax(mesh: PolyMesh, surface: LevelSet, free: np.ndarray, spacing: float) -> PolyMesh:
    """Move each vertex towards the middle of its faces, and back onto the surface."""
    faces, rim = mesh.faces, boundary_edges(mesh)
    areas = face_areas(mesh)
    weights = (areas / faces.sizes + 0.1 * spacing**2)[faces.corner_face]
    target = sum_by(
        faces.corners, face_centres(mesh)[faces.corner_face] * weights[:, None], mesh.n_points
    )
    target /= np.bincount(faces.corners, weights)[:, None]
    on_rim = np.unique(rim)
    neighbours = sum_by(rim.ravel(), mesh.points[rim[:, ::-1].ravel()], mesh.n_points)
    target[on_rim] = (neighbours[on_rim] / 2 + mesh.points[on_rim]) / 2
    points = np.where(free, target, mesh.points)
    with np.errstate(all="ignore"):
        for _ in range(6):
            value, gradient = surface(points)
            direction = unit(gradient * free)
            points = points - direction * (value / dot(direction, gradient))[:, None]
        arrived = (surface.distance(points) < 1e-9 * spacing) & (
            norm(points - mesh.points) < spacing
        )
    return mesh.replace(points=np.where(arrived[:, None], points, mesh.points))
