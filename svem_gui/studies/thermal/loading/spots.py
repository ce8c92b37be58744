"""Where a round or rectangular spot lies on its part."""

from dataclasses import replace

import numpy as np

from svem_gui.errors import ProblemError
from svem_gui.expressions import parse, units
from svem_gui.mesh.boxes import face_boxes
from svem_gui.mesh.curved.normals import normals_at
from svem_gui.mesh.geometry import face_areas, face_normals, norm, reject, unit
from svem_gui.mesh.locate import Locator
from svem_gui.mesh.polymesh import PolyMesh
from svem_gui.mesh.regions import face_choices
from svem_gui.mesh.triangulate import triangles_of
from svem_gui.problem.places import Spot
from svem_gui.vem.cutting.conditions import Condition
from svem_gui.vem.cutting.cover import Cover, cover_of
from svem_gui.vem.cutting.pieces import Triangulation
from svem_gui.vem.fields import Sampler

_STEEPEST = np.cos(np.radians(60))  # faces that turn further from a spot are around a corner
_RIM_ERROR = 1e-3  # of a disc's area, at most
_RIM_CORNERS, _LIFTS = 48, 3
_RECTANGLE = np.array([[-1, -1], [1, -1], [1, 1], [-1, 1], [-1, -1]])


def half_widths(spot: Spot, metres: float) -> np.ndarray:
    """Along the spot's two axes, in the mesh's unit, which is so many `metres`."""
    role = f"{'size' if spot.size else 'diameter'} of {spot}"
    lengths = spot.size or (spot.diameter, spot.diameter)
    halves = np.array([units.si_number(str(one), units.LENGTH, role) for one in lengths]) / 2
    if not ((halves > 0) & (halves < np.inf)).all():
        raise ProblemError(f"the {role} must be positive")
    return halves / metres


def spot_axes(spot: Spot, normal: np.ndarray) -> np.ndarray:
    """The (2, 3) unit vectors along its sides, on a surface with this unit normal."""
    if spot.direction is None:
        # Rounding settles a tie in favour of the earlier axis.
        first = reject(np.eye(3)[np.abs(normal).round(6).argmin()], normal)
    else:
        first = reject(unit(np.array(spot.direction)), normal)
        if norm(first) < 1e-3:
            raise ProblemError(f"the direction of {spot} must not be at right angles to its face")
    return np.array([unit(first), np.cross(normal, unit(first))])


def spot_outline(spot: Spot, point: np.ndarray, normal: np.ndarray, metres: float) -> np.ndarray:
    """The (n, 2, 3) segments of its rim, about a point of a face that has this unit normal."""
    angles = np.linspace(0, 2 * np.pi, _RIM_CORNERS + 1)
    rim = _RECTANGLE if spot.size else np.column_stack([np.cos(angles), np.sin(angles)])
    points = point + (rim * half_widths(spot, metres)) @ spot_axes(spot, normal)
    return np.stack([points[:-1], points[1:]], axis=1)


def spot_cover(
    mesh: PolyMesh, spot: Spot, metres: float, facing: np.ndarray
) -> tuple[Cover, float]:
    """What it covers about the nearest point of its part, and how far its centre is from there.

    `facing` is as in `Outsides`. It keeps the spot off the far side of a thin solid.
    """
    halves, on_part = half_widths(spot, metres), face_choices(mesh, [spot.part]) == 0
    point, face = _nearest(mesh, np.flatnonzero(on_part), np.array(spot.centre))
    normal = normals_at(mesh, point[None], np.array([face]))[0]
    axes, reach = spot_axes(spot, normal), norm(halves) if spot.size else halves[0]
    low, high = face_boxes(mesh)
    is_near = ((low <= point + reach) & (high >= point - reach)).all(axis=1)
    cosines = face_normals(mesh) @ normal
    is_alike = (facing * facing[face] * cosines >= 0) & (np.abs(cosines) > _STEEPEST)

    def coordinate(axis: int) -> Sampler:
        return lambda sites, _: (sites.points - point) @ (axes[axis] / halves[axis])

    test = parse("abs(a) < 1 and abs(b) < 1" if spot.size else "a^2 + b^2 < 1", ("a", "b"))
    inside = Condition(test, {"a": coordinate(0), "b": coordinate(1)})
    cover = cover_of(mesh, inside, on_part & is_near & is_alike)
    if not spot.size and cover.pieces.base.shape is None:
        cover = _with_area(cover, face_areas(mesh), np.pi * reach**2)
    return cover, float(norm(point - spot.centre))


def _nearest(mesh: PolyMesh, face_ids: np.ndarray, centre: np.ndarray) -> tuple[np.ndarray, int]:
    """The point of the true surface, and its face."""
    if len(face_ids) == 0:
        raise ProblemError("a spot needs faces to lie on, and its region has none")
    corners, rows = triangles_of(mesh, face_ids)
    locator, point = Locator(mesh.points, corners, face_ids[rows]), centre
    # A point of a flat face is lifted along the surface's normal, not the face's, so it drifts.
    for _ in range(_LIFTS):
        found = locator.nearest(point)
        own = Triangulation(mesh, np.array([found.face]))
        row = (own.vertices == found.vertices).all(axis=1).argmax(keepdims=True)
        lifted = own.on_surface(row, found.weights[None, None])[0, 0]
        if own.shape is None:
            break
        normal = normals_at(mesh, lifted[None], np.array([found.face]))[0]
        point = found.point + reject(centre - lifted, normal)
    return lifted, found.face


def _with_area(cover: Cover, areas: np.ndarray, exact: float) -> Cover:
    """A disc that lies wholly on the faces gets just its own area."""
    missing, cut = exact - cover.shares @ areas, cover.fractions @ areas[cover.pieces.faces]
    if abs(missing) > _RIM_ERROR * min(exact, 10 * cut):
        return cover
    growth = 1 + missing / cut
    shares = np.where(cover.is_cut, np.minimum(growth * cover.shares, 1), cover.shares)
    return replace(cover, shares=shares, fractions=growth * cover.fractions)
