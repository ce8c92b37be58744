"""Diffusion and linear reaction, and how their coefficients are sampled."""

from __future__ import annotations

from functools import cached_property

import numpy as np
import scipy

from svem_gui.errors import ProblemError
from svem_gui.mesh.geometry import face_areas, face_centres, place_text
from svem_gui.mesh.polymesh import PolyMesh
from svem_gui.problem.cache import current_cache
from svem_gui.problem.terms.base import Term
from svem_gui.progress import is_refining, notify
from svem_gui.vem.fields import Field, slope
from svem_gui.vem.linear_elements import face_gradients
from svem_gui.vem.sites import Sites, at_vertices
from svem_gui.vem.space import Coefficient, Space
from svem_gui.vem.unassembled import Matrix
from svem_gui.vem.unresolved import unresolved
from svem_gui.volume.cell_space import CellSpace


def sampled(space: Space, field: Field, *, averaged: bool = True) -> Coefficient:
    """At the space's sites. At order 1, a face that does not resolve the field gets its mean."""
    if field.constant is not None:
        return field.constant
    if not field.jumps:
        field.at(at_vertices(space.mesh))  # a pole at a vertex must not slip between the samples
    values = np.array(field.at(space.sites))
    if averaged and space.order == 1 and (fine := unresolved(space.mesh, field)):
        values[fine.face_ids] = fine.mean(fine.values)
    return values


def require_positive(
    space: Space | CellSpace, field: Field, values: Coefficient, u: np.ndarray | None = None
) -> None:
    if np.min(values) <= 0:
        worst, where = np.argmin(values), ""
        if isinstance(values, np.ndarray):
            where = f" at {np.round(space.sites.points[worst], 6).tolist()}"
        if field.nonlinear and u is not None:
            where += f", where u = {u[worst]:.6g}"
        role = field.role.split(" '")[0]
        raise ProblemError(f"the {role} must be positive, but is {np.min(values):g}{where}")


class Diffusion(Term):
    """div(a grad u). Where a face does not resolve a, it gets the harmonic mean."""

    name, conservative = "diffusion", True

    def __init__(self, mesh: PolyMesh, space: Space, a: Field, *, averaged: bool = True) -> None:
        self._mesh, self._space, self._field = mesh, space, a
        self.linear, self.constant_in_time = not a.nonlinear, not a.timed
        self._doubt: np.ndarray | None = None  # for each face, how wrong its mean may be
        self._averaging: Coefficient | None = None  # the factor by which the means change a
        self._latest: tuple[Coefficient, Matrix] | None = None
        self._values: Coefficient | None = None
        if self.linear and self.constant_in_time:
            values = sampled(space, a, averaged=False)
            self._values = self._averaged(a, values) if averaged else values
            require_positive(space, a, self._values)

    def _averaged(self, field: Field, values: Coefficient) -> Coefficient:
        space, fine = self._space, unresolved(self._space.mesh, field)
        if fine is None:
            return values
        if fine.values.min() <= 0:
            face = fine.face_ids[fine.owner[fine.values.min(axis=1).argmin()]]
            raise ProblemError(
                f"the diffusion must be positive, but is {fine.values.min():g} near "
                f"{place_text(face_centres(space.mesh)[face])}"
            )
        # Layers in a face conduct by the plain mean along them, and by the harmonic one across.
        along, across = fine.mean(fine.values), 1 / fine.mean(1 / fine.values)
        self._doubt, means = np.zeros(space.mesh.n_faces), np.zeros(space.mesh.n_faces)
        self._doubt[fine.face_ids] = np.sqrt(across / along) * np.abs(along - across)
        # Higher orders follow a coefficient through a face, but not through its layers.
        means[fine.face_ids] = across * ((across < 0.7 * along) | (space.order == 1))
        means = means[space.sites.faces()]
        return np.where(means > 0, means, values)

    def values(self, u: np.ndarray, time: float) -> Coefficient:
        """The coefficient at the space's sites."""
        if self._values is not None:
            return self._values
        levels = self._space.site_values(u)
        sites = self._space.sites.given(levels)
        if self._averaging is None:
            typical = self._field.at_level(levels.mean())
            plain = typical.sample(sites, 0.0)
            self._averaging = self._averaged(typical, plain) / plain if (plain > 0).all() else 1.0
        values = self._averaging * self._field.at(sites, time)
        require_positive(self._space, self._field, values, levels)
        return values

    def matrix(self, u: np.ndarray, time: float) -> Matrix:
        space, a, latest = self._space, self.values(u, time), self._latest
        if latest is None or not (latest[0] is a or np.array_equal(latest[0], a)):
            matrix = current_cache().get(self._mesh, "a", (space, a), lambda: space.stiffness(a))
            latest = self._latest = a, matrix
        return latest[1]

    def residual(self, u: np.ndarray, time: float) -> np.ndarray:
        # Taking off a level changes nothing but the rounding, which matters for small differences.
        level = u[self._space.mesh.faces.corners[0]] * self._space.constant
        return self.matrix(u, time) @ (level - u)

    def remainder(self, u: np.ndarray, time: float) -> scipy.sparse.csr_array | None:
        if self.linear:
            return None
        rates = slope(self._field, self._space.sites.given(self._space.site_values(u)), time)
        return self._space.stiffness_change(u, rates * self._averaging)

    def pattern(self, u: np.ndarray) -> Matrix:
        return self._space.stiffness(1.0) if self._values is None else self.matrix(u, 0.0)

    def data(self, u: np.ndarray, time: float) -> list[tuple[Field, Sites]]:
        if self._values is not None:
            return []
        return [(self._field, self._space.sites.given(self._space.site_values(u)))]

    def within(self, faces: np.ndarray, u: np.ndarray, time: float) -> np.ndarray:
        return -(self._space.stiffness(self.values(u, time) * faces[self._space.sites.faces()]) @ u)

    def doubtful_energy(self, u: np.ndarray) -> np.ndarray:
        """For each face, the energy that its unresolved diffusion leaves in doubt."""
        mesh = self._space.mesh
        if self._doubt is None:
            return np.zeros(mesh.n_faces)
        slopes = face_gradients(mesh, u[: mesh.n_points])
        return self._doubt * face_areas(mesh) * (slopes**2).sum(axis=1)

    def report(self, u: np.ndarray) -> None:
        if self._doubt is None or self._latest is None or is_refining():
            return
        doubtful, energy = self.doubtful_energy(u), u @ (self._latest[1] @ u)
        is_even = np.ptp(u[self._space.constant > 0]) <= 1e-6 * np.abs(u).max()
        if doubtful.sum() > 0.05 * energy > 0 and not is_even:
            notify(
                "The diffusion changes sharply inside faces, as at "
                f"{place_text(face_centres(self._mesh)[doubtful.argmax()])}, and is averaged "
                "there. Adaptive refinement, or a cut along the change, resolves it."
            )


class Reaction(Term):
    """-c u, for a c that depends on the place alone. `rule` names the mass matrix."""

    name = "reaction"

    def __init__(self, mesh: PolyMesh, space: Space, c: Coefficient, rule: str) -> None:
        self._mesh, self._space, self.reaction, self._rule = mesh, space, c, rule

    @cached_property
    def _mass(self) -> Matrix:
        space, c, rule = key = self._space, self.reaction, self._rule
        return current_cache().get(self._mesh, "c", key, lambda: space.mass(c, rule))

    def matrix(self, u: np.ndarray, time: float) -> Matrix:
        return self._mass

    def residual(self, u: np.ndarray, time: float) -> np.ndarray:
        return -(self._mass @ u)

    def lump(self) -> None:
        self._mass = scipy.sparse.diags_array(self._mass @ self._space.constant, format="csr")
