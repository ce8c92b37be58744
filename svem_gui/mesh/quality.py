"""Measures of each face's shape."""

import numpy as np

from svem_gui.mesh.geometry import (
    cross_2d,
    dot,
    face_centres,
    face_diameters,
    face_normals,
    flatten,
    norm,
    unit,
)
from svem_gui.mesh.polymesh import PolyMesh, per_shape


def self_crossing(mesh: PolyMesh, face_ids: np.ndarray | None = None) -> np.ndarray:
    """Whether two edges of each face, or of each of `face_ids`, cross in the face's plane."""
    faces = mesh.faces if face_ids is None else mesh.faces.take(face_ids)
    crossing = np.zeros(len(faces), bool)
    for block, vertices in faces.blocks():
        if vertices.shape[1] == 3:
            continue
        flat = flatten(mesh.points[vertices])
        sides = np.roll(flat, -1, axis=1) - flat
        slack = 1e-10 * dot(flat, flat).max(axis=1, keepdims=True)
        for shift in range(2, vertices.shape[1] // 2 + 1):
            apart, other = np.roll(flat, shift, axis=1) - flat, np.roll(sides, shift, axis=1)
            both = _straddles(sides, apart, other, slack) & _straddles(other, -apart, sides, slack)
            crossing[block] |= both.any(axis=1)
    return crossing


def _straddles(
    line: np.ndarray, start: np.ndarray, step: np.ndarray, slack: np.ndarray
) -> np.ndarray:
    first, second = cross_2d(line, start), cross_2d(line, start + step)
    return (np.minimum(first, second) < -slack) & (np.maximum(first, second) > slack)


def _per_diameter(mesh: PolyMesh, lengths: np.ndarray) -> np.ndarray:
    return lengths / np.maximum(face_diameters(mesh), 1e-300)


def warp(mesh: PolyMesh) -> np.ndarray:
    """How far each face's vertices stray from its plane, over its diameter."""
    height = np.zeros(mesh.n_faces)
    centres, normals = face_centres(mesh), face_normals(mesh)
    for block, vertices in mesh.faces.blocks():
        spokes = mesh.points[vertices] - centres[block, None]
        height[block] = np.abs(dot(spokes, normals[block, None])).max(axis=1)
    return _per_diameter(mesh, height)


@per_shape
def vertex_spacing(mesh: PolyMesh) -> np.ndarray:
    """The shortest distance between two vertices of each face, over its diameter."""
    shortest = np.full(mesh.n_faces, np.inf)
    for block, vertices in mesh.faces.blocks():
        corners = mesh.points[vertices]
        for shift in range(1, vertices.shape[1] // 2 + 1):
            distances = norm(corners - np.roll(corners, shift, axis=1)).min(axis=1)
            shortest[block] = np.minimum(shortest[block], distances)
    return _per_diameter(mesh, shortest)


@per_shape
def star_shapedness(mesh: PolyMesh) -> np.ndarray:
    """The radius of the largest disc that sees all of each face, over the face's diameter.

    It is 0.35 for a square and 0 for a face that is not star-shaped.
    """
    radius = np.zeros(mesh.n_faces)
    for block, vertices in mesh.faces.blocks():
        flat = flatten(mesh.points[vertices]) / (face_diameters(mesh)[block, None, None] + 1e-300)
        sides = np.roll(flat, -1, axis=1) - flat
        if vertices.shape[1] == 3:
            radius[block] = cross_2d(sides[:, 0], sides[:, 1]) / (norm(sides).sum(axis=1) + 1e-300)
        else:
            inward = unit(sides[..., ::-1] * [-1, 1])
            radius[block] = _largest_disc(inward, np.where(norm(sides), -dot(inward, flat), 1))
    return np.maximum(radius, 0)


def _largest_disc(inward: np.ndarray, clearance: np.ndarray) -> np.ndarray:
    """Maximise the least of `clearance + inward · centre`, by the ellipsoid method."""
    nx, ny = np.ascontiguousarray(inward.transpose(2, 0, 1))
    rows = np.arange(len(nx))
    x, y = np.zeros((2, len(nx)))
    axes = np.eye(2)[..., None] * np.ones(len(nx))
    best = np.full(len(nx), -np.inf)
    for _ in range(48):
        distances = clearance + nx * x[:, None] + ny * y[:, None]
        nearest = distances.argmin(axis=1)
        best = np.maximum(best, distances[rows, nearest])
        slope = axes[0] * nx[rows, nearest] + axes[1] * ny[rows, nearest]
        slope /= np.hypot(*slope) + 1e-300
        step = axes[:, 0] * slope[0] + axes[:, 1] * slope[1]
        x, y = x + step[0] / 3, y + step[1] / 3
        axes = 2 / 3**0.5 * (axes - (1 - 3**-0.5) * step[:, None] * slope)
    # Only a face without edges can get past half its diameter.
    return np.where(best <= 0.5, best, 0)
