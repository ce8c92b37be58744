"""-div(diffusion grad u) + reaction u = source, with its conditions, bound to a mesh."""

from __future__ import annotations

from collections.abc import Callable, Collection, Iterable, Mapping
from functools import partial
from numbers import Integral, Real

import numpy as np
import scipy

from svem_gui.errors import ProblemError
from svem_gui.mesh.curved.shape import shape_key
from svem_gui.mesh.geometry import face_areas, face_centres, place_text
from svem_gui.mesh.polymesh import PolyMesh
from svem_gui.mesh.slivers import report_slivers
from svem_gui.paste.unjoined import report_unjoined
from svem_gui.problem.cache import current_cache, stand_in
from svem_gui.problem.conditions import Conditions
from svem_gui.problem.inflows import total
from svem_gui.problem.system import SOLVERS, System
from svem_gui.problem.terms import COEFFICIENTS, LOAD_TERMS
from svem_gui.progress import notify
from svem_gui.vem.curved_elements import Elements
from svem_gui.vem.curved_space import CurvedSpace
from svem_gui.vem.fields import Field, as_field
from svem_gui.vem.linear_space import LinearSpace, face_gradients
from svem_gui.vem.sites import Sites, at_vertices
from svem_gui.vem.space import LOADS, Coefficient, Space
from svem_gui.vem.unresolved import unresolved

MAX_ORDER = 4


def require_count(name: str, value: object, least: int, most: int) -> int:
    if (
        isinstance(value, bool)
        or not isinstance(value, Integral)
        or not least <= int(value) <= most
    ):
        raise ProblemError(f"{name} must be a whole number from {least} to {most:,}, not {value!r}")
    return int(value)


def require_positive(name: str, value: object) -> float:
    if not isinstance(value, Real) or not 0 < float(value) < np.inf:
        raise ProblemError(f"{name} must be a positive number, not {value!r}")
    return float(value)


def require_choice(name: str, value: object, choices: Collection[str]) -> None:
    if not isinstance(value, str) or value not in choices:
        raise ProblemError(f"{name} must be one of {', '.join(choices)}, not {value!r}")


def space_of(mesh: PolyMesh, order: int) -> Space:
    cache = current_cache()
    if order == 1:
        return cache.get(mesh, "space", (1,), lambda: LinearSpace(stand_in(mesh)))
    key = (order, *shape_key(mesh))
    space = cache.get(mesh, "space", key, lambda: CurvedSpace(stand_in(mesh), order))
    if space.has_bends_without_surface:
        notify(
            f"Order {order} runs on the faces as they are. If they stand for a curved surface, the "
            "geometry limits the rate to that of order 1; a smooth or an exact surface lifts that."
        )
    space.shape.report()
    return space


class Problem:
    def __init__(
        self,
        mesh: PolyMesh,
        terms: Mapping[str, object],
        *,
        order: int = 1,
        load: str = "blend",
        timed: bool = False,
        unknowns: tuple[str, ...] = (),
    ) -> None:
        self.mesh = mesh
        require_choice("load", load, LOADS)
        if require_count("the order", order, 1, MAX_ORDER) > 1 and load == "paper":
            raise ProblemError("the paper's load exists only at order 1")
        self.load_rule = load
        read = partial(as_field, mesh=mesh, timed=timed, unknowns=unknowns)
        fields = {
            name: read(terms.get(name, term.default), role=name, default=term.default)
            for name, term in COEFFICIENTS.items()
        }
        # `Equations` deals with these, and here their defaults stand in for them.
        self.varying = {
            name: field
            for name, field in fields.items()
            if field.nonlinear or (field.timed and name not in LOAD_TERMS)
        }
        fields |= {name: read(COEFFICIENTS[name].default, role=name) for name in self.varying}
        report_unjoined(mesh)
        report_slivers(mesh)
        self.space = space_of(mesh, order)
        self.source = fields["source"]
        # For each face, how much diffusion may be wrong by, because the face does not resolve it.
        self.doubt: np.ndarray | None = None
        # The values of those that the operator is made of, where the space samples them.
        self.coefficients = {
            name: self._averaged(field, self._sampled(field), conducts=name == "diffusion")
            for name, field in fields.items()
            if name not in LOAD_TERMS
        }
        self.diffusion, self.capacity = (
            self.coefficients["diffusion"],
            self.coefficients["capacity"],
        )
        self.reaction = self.coefficients["reaction"]
        self.require_positive(fields["diffusion"], self.diffusion)
        self.require_positive(fields["capacity"], self.capacity)
        self.conditions = Conditions(mesh, self.space, terms, read, nodal=load == "paper")

    @property
    def is_varying(self) -> bool:
        """Whether its matrices depend on u or on time."""
        return bool(self.varying or self.conditions.varying_edges or self.conditions.varying_points)

    @property
    def has_timed_loads(self) -> bool:
        values = [edge.value for edge in self.conditions.edges if edge.kind != "dirichlet"]
        values += [point.value for point in self.conditions.point_sources]
        return any(field.timed for field in (self.source, *values))

    def require_positive(
        self, field: Field, values: Coefficient, u: np.ndarray | None = None
    ) -> None:
        if np.min(values) <= 0:
            worst, where = np.argmin(values), ""
            if isinstance(values, np.ndarray):
                where = f" at {np.round(self.space.sites.points[worst], 6).tolist()}"
            where += "" if u is None or not field.nonlinear else f", where u = {u[worst]:.6g}"
            role = field.role.split(" '")[0]
            raise ProblemError(f"the {role} must be positive, but is {np.min(values):g}{where}")

    def averaging(self, diffusion: Field) -> Coefficient:
        """By what factor averaging changes this diffusion, on the faces that do not resolve it."""
        values = np.asarray(diffusion.sample(self.space.sites, 0.0))
        if not (values > 0).all():
            return 1.0
        return self._averaged(diffusion, values, conducts=True) / values

    def _averaged(self, field: Field, values: Coefficient, *, conducts: bool) -> Coefficient:
        fine = None if self.load_rule == "paper" else unresolved(self.space.mesh, field)
        if fine is None or not isinstance(values, np.ndarray):
            return values
        means, is_layered = fine.mean(fine.values), np.zeros(len(fine.face_ids), bool)
        if conducts:
            if fine.values.min() <= 0:
                face = fine.face_ids[fine.owner[fine.values.min(axis=1).argmin()]]
                raise ProblemError(
                    f"the diffusion must be positive, but is {fine.values.min():g} near "
                    f"{place_text(face_centres(self.mesh)[face])}"
                )
            # Layers in a face conduct by the plain mean along them, and by this one across.
            across = 1 / fine.mean(1 / fine.values)
            self.doubt = np.zeros(self.mesh.n_faces)
            self.doubt[fine.face_ids] = np.sqrt(across / means) * np.abs(means - across)
            means, is_layered = across, across < 0.7 * means
        # Higher orders follow a coefficient through a face, but not through its layers.
        per_face = np.full(self.mesh.n_faces, np.nan)
        per_face[fine.face_ids] = np.where(is_layered | (self.space.order == 1), means, np.nan)
        averaged = per_face[self.space.sites.faces()]
        return np.where(np.isnan(averaged), values, averaged)

    def _sampled(self, field: Field) -> Coefficient:
        if field.constant is not None:
            return field.constant
        if not field.jumps:
            field.at(at_vertices(self.mesh))  # a pole at a vertex must not slip between the samples
        return field.at(self.space.sites)

    @property
    def definite(self) -> bool:
        return bool(np.min(self.reaction) >= 0 and self.conditions.transfer.min() >= 0)

    def lower_order(self, load: str) -> scipy.sparse.csr_array | None:
        """The reaction and Robin terms, if there are any."""
        terms = [self.space.mass(self.reaction, load)] if np.any(self.reaction) else []
        if self.conditions.transfer.any():
            terms.append(scipy.sparse.diags_array(self.conditions.transfer, format="csr"))
        return total(terms)

    def rhs(self, time: float = 0.0) -> np.ndarray:
        return self.space.load(self.source, self.load_rule, time) + self.conditions.load(time)

    def system(self, solver: str) -> System:
        require_choice("solver", solver, SOLVERS)
        space, conditions = self.space, self.conditions
        blended = self.load_rule == "blend" and bool(np.any(self.reaction))
        key = (
            space,
            *self.coefficients.values(),
            conditions.transfer,
            conditions.fixed,
            blended,
            solver,
        )

        def build() -> System:
            return System(
                space, *self._matrices(), conditions.fixed, definite=self.definite, solver=solver
            )

        return current_cache().get(self.mesh, "system", key, build)

    def _matrices(self) -> tuple[scipy.sparse.csr_array, scipy.sparse.csr_array | None]:
        """Unassembled, where the system can condense each element before it assembles them."""
        space, fixed, transfer = self.space, self.conditions.fixed, self.conditions.transfer
        if isinstance(space, CurvedSpace) and self.definite:
            on_edges, inside = np.split(fixed | ~space.active, [space.first_moment])
            if not (inside.any() or on_edges.all()):
                robin = scipy.sparse.diags_array(transfer, format="csr")
                lower = robin if transfer.any() else None
                if np.any(self.reaction):
                    lower = space.unassembled(Elements.mass, self.reaction) + robin
                return space.unassembled(Elements.stiffness, self.diffusion), lower
        return space.stiffness(self.diffusion), self.lower_order(self.load_rule)

    def forcing(
        self, level: float = 0.0, others: Iterable[tuple[Field, Sites]] = ()
    ) -> list[Callable[[float], np.ndarray]]:
        """For each term that depends on time, a sample of it at any time, with u at `level`."""
        used = np.flatnonzero(self.space.active[: self.mesh.n_points])
        placed = [(self.source, at_vertices(self.mesh, used[:: 1 + len(used) // 5_000]))]
        placed += [(edge.value, edge.trace.sites) for edge in self.conditions.edges]
        placed += [(held.value, held.sites) for held in self.conditions.held]
        placed += [(point.value, point.sites) for point in self.conditions.point_sources]
        placed += [(field.at_level(level), placed[0][1]) for field in self.varying.values()]
        placed += [(field.at_level(level), sites) for field, sites in others]
        return [partial(field.sample, sites) for field, sites in placed if field.timed]

    def starting_values(self, field: Field) -> np.ndarray:
        space = self.space
        return (
            space.starting_values(field)
            if isinstance(space, LinearSpace)
            else space.interpolate(field)
        )

    def doubtful_energy(self, dofs: np.ndarray) -> np.ndarray:
        """For each face, the energy that its unresolved diffusion leaves in doubt."""
        if self.doubt is None:
            return np.zeros(self.mesh.n_faces)
        slopes = face_gradients(self.space.mesh, dofs[: self.mesh.n_points])
        return self.doubt * face_areas(self.mesh) * (slopes**2).sum(axis=1)

    def vertex_values(self, dofs: np.ndarray) -> np.ndarray:
        count = self.mesh.n_points
        return np.where(self.space.active[:count], dofs[..., :count], np.nan)
