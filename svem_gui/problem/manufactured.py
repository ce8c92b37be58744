"""The source that makes a given formula the exact solution."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import lru_cache

import numpy as np

from svem_gui.errors import ProblemError
from svem_gui.expressions import parse
from svem_gui.expressions.symbolic import Derivatives
from svem_gui.mesh.geometry import dot, face_centres, face_normals, norm, unit
from svem_gui.mesh.level_set import LevelSet, Surfaces
from svem_gui.mesh.polymesh import PolyMesh
from svem_gui.vem.field_input import as_field
from svem_gui.vem.fields import Field
from svem_gui.vem.sites import Sites

DERIVED = "derive"


def derived_source(mesh: PolyMesh, exact: object, diffusion: object, reaction: object) -> Field:
    """-div(diffusion grad u) + reaction u on the exact surface, for the formula u = `exact`."""
    surfaces = Surfaces(mesh)
    normals = face_normals(mesh)
    for index, part in enumerate(mesh.parts):
        own = normals[mesh.part_ids == index]
        if (
            not part.formula
            and len(own)
            and norm(np.cross(own, own[norm(own).argmax()])).max() > 1e-6
        ):
            raise ProblemError(f"deriving the source needs the exact surface of {part.name!r}")
    solution = _derivatives(_as_text(exact, "exact solution"))
    if isinstance(diffusion, Mapping) and not set(diffusion) <= {part.name for part in mesh.parts}:
        raise ProblemError("to derive the source, the diffusion can differ only by part")
    by_part = (
        diffusion if isinstance(diffusion, Mapping) else {p.name: diffusion for p in mesh.parts}
    )
    coefficients = [_derivatives(_as_text(by_part.get(p.name, 1), "diffusion")) for p in mesh.parts]
    reacting = as_field(reaction, mesh, "reaction of a derived source")

    def source(sites: Sites, _: float) -> np.ndarray:
        faces = sites.faces()
        values = np.empty(len(faces))
        for index, coefficient in enumerate(coefficients):
            chosen = np.flatnonzero(mesh.part_ids[faces] == index)
            if len(chosen):
                which = surfaces.of_face[faces[chosen[0]]]
                shape = surfaces.sets[which] if which >= 0 else normals[faces[chosen]]
                values[chosen] = _minus_divergence(
                    solution, coefficient, shape, sites.points[chosen]
                )
        return values + reacting.sample(sites, 0) * solution.value(sites.points)

    jumps = len(mesh.parts) > 1 or reacting.jumps
    return Field("derived source", _sidestepping(source, mesh), jumps=jumps)


def _as_text(given: object, role: str) -> str:
    if not isinstance(given, str | int | float):
        raise ProblemError(f"to derive the source, the {role} must be a formula or a number")
    return str(given)


def _derivatives(text: str) -> Derivatives:
    return _differentiated(parse(text))


_differentiated = lru_cache(maxsize=32)(Derivatives)


def _minus_divergence(
    u: Derivatives, a: Derivatives, shape: LevelSet | np.ndarray, points: np.ndarray
) -> np.ndarray:
    """-a Δu - ∇a·∇u on the surface, where Δu = tr(P ∇²u) - (n·∇u) div n and P = I - n nᵀ."""
    with np.errstate(all="ignore"):
        bending: np.ndarray | float = 0
        if isinstance(shape, LevelSet):
            level, (local, turn) = _derivatives(shape.formula.text), shape.local(points)
            rise = level.gradient(local) @ turn
            normal = unit(rise)
            bending = _tangential_trace(turn.T @ level.hessian(local) @ turn, normal) / norm(rise)
        else:
            normal = shape
        slope = u.gradient(points)
        across = dot(slope, normal)
        laplacian = _tangential_trace(u.hessian(points), normal) - across * bending
        return -a.value(points) * laplacian - dot(
            a.gradient(points), slope - across[:, None] * normal
        )


def _tangential_trace(matrices: np.ndarray, normal: np.ndarray) -> np.ndarray:
    return np.einsum("nii->n", matrices) - np.einsum("ni,nij,nj->n", normal, matrices, normal)


def _sidestepping(
    sample: Callable[[Sites, float], np.ndarray], mesh: PolyMesh
) -> Callable[[Sites, float], np.ndarray]:
    """At a singular point, such as a re-entrant corner, take the value a little inside the face."""

    def finite(sites: Sites, time: float) -> np.ndarray:
        values = sample(sites, time)
        singular = ~np.isfinite(values)
        if not singular.any():
            return values
        inside = sites.points + 0.1 * (face_centres(mesh)[sites.faces()] - sites.points)
        return np.where(singular, sample(replace(sites, points=inside), time), values)

    return finite
