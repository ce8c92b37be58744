"""Exact surfaces, and moving points onto them."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import TypeAlias

import numpy as np

from svem_gui.errors import MeshError
from svem_gui.expressions import Formula, parse
from svem_gui.expressions.gradient import value_and_gradient
from svem_gui.expressions.parameters import with_values
from svem_gui.mesh.edit import part_index
from svem_gui.mesh.foreign import MeshLike, as_mesh
from svem_gui.mesh.geometry import dot, face_diameters, norm, unit
from svem_gui.mesh.polymesh import CREASE_DEGREES, SMOOTH, PolyMesh, smooth_angle
from svem_gui.mesh.topology import least_in_groups

# As a share of the face's diameter. Nearer vertices count as rounded, and are lifted.
_FURTHEST_VERTEX = 0.02

SurfaceLike: TypeAlias = str | Mapping[str, str | None] | None


@dataclass(frozen=True)
class LevelSet:
    """The points where a formula is zero."""

    formula: Formula
    placement: tuple[float, ...] | None = None

    def local(self, points: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The points as the formula sees them, and the 3 × 3 derivative of that map."""
        if self.placement is None:
            return points, np.eye(3)
        matrix = np.reshape(self.placement, (3, 4))
        return points @ matrix[:, :3].T + matrix[:, 3], matrix[:, :3]

    def __call__(self, points: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The formula's value and gradient at (n, 3) points."""
        local, turn = self.local(points)
        value, gradient = value_and_gradient(self.formula, local)
        return value, gradient if self.placement is None else gradient @ turn

    def on_rows(self, points: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The same at (m, q, 3) points."""
        value, gradient = self(points.reshape(-1, 3))
        return value.reshape(points.shape[:2]), gradient.reshape(points.shape)

    def distance(self, points: np.ndarray) -> np.ndarray:
        """The distance to the surface, to first order; infinite where the formula fails."""
        value, gradient = self(points)
        with np.errstate(all="ignore"):
            return np.nan_to_num(np.abs(value) / norm(gradient), nan=np.inf, posinf=np.inf)


def project(points: np.ndarray, surfaces: Sequence[LevelSet]) -> np.ndarray:
    """The nearby points that lie on all the surfaces, by Newton's method; NaN where it fails."""
    moved = points
    floor = 4e-16 * np.abs(points).max(initial=0)
    first_size = None
    with np.errstate(all="ignore"):
        for _ in range(30):
            step = np.zeros_like(points)
            used: list[np.ndarray] = []
            for surface in surfaces:
                value, gradient = surface(moved)
                normal = free = unit(gradient)
                for earlier in used:
                    free = free - dot(free, earlier)[:, None] * earlier
                # Where two surfaces are tangent, the second has nothing to add.
                free = unit(free) * (norm(free) > 1e-3)[:, None]
                missing = value / norm(gradient) + dot(step, normal)
                slope = dot(free, normal)
                step -= free * np.where(slope == 0, 0 if used else np.nan, missing / slope)[:, None]
                used.append(free)
            moved = moved + step
            size = np.nanmax(np.abs(step), initial=0)
            first_size = first_size or size
            # On one surface each step squares the error, so a small one is the last that counts.
            if size <= max(floor, (1e-6 if len(surfaces) == 1 else 1e-10) * first_size):
                break
    return moved


class Surfaces:
    """The distinct exact surfaces of a mesh's parts, and the one each face lies on (or -1)."""

    def __init__(self, mesh: PolyMesh) -> None:
        known = list(dict.fromkeys((p.surface, p.placement) for p in mesh.parts if p.formula))
        self.sets = [LevelSet(parse(str(text)), placement) for text, placement in known]
        of_part = [known.index((p.surface, p.placement)) if p.formula else -1 for p in mesh.parts]
        self.of_face = np.array(of_part)[mesh.part_ids]

    def lift(self, points: np.ndarray, rows: np.ndarray, face_ids: np.ndarray) -> np.ndarray:
        """Move `points[rows[i]]`, a point or a row of them, onto the surface of `face_ids[i]`.

        A row that belongs to faces on different surfaces goes onto their intersection.
        """
        if not self.sets:
            return points
        member = np.zeros((len(points), len(self.sets) + 1), bool)
        member[rows, self.of_face[face_ids]] = True
        kinds = np.zeros(len(points), np.int64)
        for column in member[:, :-1].T:
            kinds = np.unique(2 * kinds + column, return_inverse=True)[1]
        lifted = points.copy()
        for example in least_in_groups(kinds):
            sets = [self.sets[index] for index in np.flatnonzero(member[example, :-1])]
            chosen = kinds == kinds[example]
            if sets:
                moved = project(points[chosen].reshape(-1, 3), sets)
                lifted[chosen] = moved.reshape(-1, *points.shape[1:])
        if not np.isfinite(lifted).all():
            where = np.round(points[~np.isfinite(lifted).all(axis=-1)][0], 6).tolist()
            raise MeshError(f"the exact surface cannot be reached from the mesh near {where}")
        return lifted


def require_on_surfaces(mesh: PolyMesh) -> None:
    """Raise an error if a part's vertices are not on the surface that it claims."""
    surfaces = Surfaces(mesh)
    for index, surface in enumerate(surfaces.sets):
        corners = mesh.faces.corners_of(np.flatnonzero(surfaces.of_face == index))
        vertices, first = np.unique(mesh.faces.corners[corners], return_index=True)
        faces = mesh.faces.corner_face[corners[first]]
        distance = surface.distance(mesh.points[vertices])
        off = distance > _FURTHEST_VERTEX * face_diameters(mesh)[faces]
        if off.any():
            worst = np.argmax(np.where(off, distance, -1))
            where = ", ".join(f"{value:.4g}" for value in mesh.points[vertices[worst]])
            how = f"is about {distance[worst]:.3g} away"
            if np.isinf(distance[worst]):
                how = "is where the formula has no gradient"
            raise MeshError(
                f"{off.sum():,} vertices of {mesh.parts[mesh.part_ids[faces[worst]]].name!r} "
                f"are not on the surface {surface.formula.text} = 0: ({where}) {how}"
            )


def with_surface(mesh: MeshLike, surface: SurfaceLike) -> PolyMesh:
    """The mesh with a curved surface, which high orders and refinement then follow.

    Args:
        mesh: A mesh whose vertices lie on the surface.
        surface: A formula that is zero on it, or an equation; None forgets it. "smooth" fits one
            to the vertices, and keeps edges sharper than 35°, or than 20° with "smooth 20". A
            mapping from part names to those changes only these parts.

    >>> sv.with_surface(sv.generate("sphere"), "r = 1").parts[0].surface
    'r - (1)'
    """
    mesh = as_mesh(mesh)
    if not isinstance(surface, Mapping):
        surface = {part.name: surface for part in mesh.parts}
    parts = list(mesh.parts)
    for name, text in surface.items():
        index = part_index(mesh, name)
        parts[index] = replace(parts[index], surface=_stored(text), placement=None)
    changed = mesh.replace(parts=parts)
    require_on_surfaces(changed)
    return changed


def on_surface(mesh: MeshLike, surface: SurfaceLike) -> PolyMesh:
    """For an argument whose None leaves the mesh's own surface."""
    return as_mesh(mesh) if surface is None else with_surface(mesh, surface)


def _stored(surface: str | None) -> str | None:
    degrees = smooth_angle(surface) if isinstance(surface, str) else None
    if degrees is None:
        return None if surface is None else with_values(level_formula(surface))
    if not 0 < degrees < 90:
        raise MeshError(
            f"the angle of a crease must lie between 0° and 90°, and not be {degrees:g}°"
        )
    return SMOOTH if degrees == CREASE_DEGREES else f"{SMOOTH} {degrees:f}".rstrip("0").rstrip(".")


def level_formula(text: str) -> str:
    """The formula `a - (b)` for the equation `a = b`, or any other formula as it is."""
    if not isinstance(text, str):
        raise MeshError(f"a surface must be a formula, not {type(text).__name__}")
    left, equals, right = text.partition("=")
    if equals and "=" not in right and left[-1:] not in "<>!":
        text = f"{left.strip()} - ({right.strip()})"
    parse(text)
    return text
