"""Where a round or rectangular spot lies on its part."""

import numpy as np

from svem_gui.errors import ProblemError
from svem_gui.expressions import units
from svem_gui.mesh.geometry import norm, reject, unit
from svem_gui.problem.places import Spot

_RIM_CORNERS = 48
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
