"""Local coordinate systems. Angles are in degrees, as in the decks."""

from dataclasses import dataclass, field

import numpy as np
import scipy

from svem_gui.errors import FileError
from svem_gui.mesh.geometry import norm, reject


@dataclass(frozen=True)
class Frame:
    origin: np.ndarray = field(default_factory=lambda: np.zeros(3))
    axes: np.ndarray = field(default_factory=lambda: np.eye(3))  # a row for each

    @classmethod
    def with_z(cls, origin: np.ndarray, on_z: np.ndarray, in_xz: np.ndarray) -> "Frame":
        z, x = _perpendicular(on_z - origin, in_xz - origin)
        return cls(origin, np.array([x, np.cross(z, x), z]))

    @classmethod
    def with_x(cls, origin: np.ndarray, on_x: np.ndarray, in_xy: np.ndarray) -> "Frame":
        x, y = _perpendicular(on_x - origin, in_xy - origin)
        return cls(origin, np.array([x, y, np.cross(x, y)]))

    def to_global(self, local: np.ndarray) -> np.ndarray:
        return self.origin + local @ self.axes


def direction(vector: np.ndarray) -> np.ndarray:
    if not norm(vector) > 0:
        raise FileError("an axis is given by two points that coincide")
    return vector / norm(vector)


def _perpendicular(first: np.ndarray, second: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    first = direction(first)
    rest = reject(second, first)
    if not norm(rest) > 1e-12 * norm(second):
        raise FileError("a coordinate system is given by three points that lie on one line")
    return first, direction(rest)


def from_cylindrical(local: np.ndarray) -> np.ndarray:
    radius, angle, height = np.moveaxis(local, -1, 0)
    cos, sin = scipy.special.cosdg(angle % 360), scipy.special.sindg(angle % 360)
    return np.stack([radius * cos, radius * sin, height], axis=-1)


def from_spherical(radius: np.ndarray, azimuth: np.ndarray, elevation: np.ndarray) -> np.ndarray:
    out, up, _ = np.moveaxis(from_cylindrical(np.stack([radius, elevation, radius], -1)), -1, 0)
    return from_cylindrical(np.stack([out, azimuth, up], axis=-1))


def turned(points: np.ndarray, start: np.ndarray, end: np.ndarray, degrees: float) -> np.ndarray:
    """The points, turned about the line from `start` to `end` by the right-hand rule."""
    if degrees == 0:
        return points
    axis = direction(end - start)
    across = reject(points - start, axis)
    cos, sin = scipy.special.cosdg(degrees % 360), scipy.special.sindg(degrees % 360)
    return points + (cos - 1) * across + sin * np.cross(axis, across)
