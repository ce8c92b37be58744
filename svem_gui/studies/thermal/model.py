"""From loads, walls and units to equations for the temperature, in watts and kelvin."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from svem_gui.errors import FormulaError, ProblemError
from svem_gui.expressions import units
from svem_gui.mesh import topology
from svem_gui.mesh.edit import unused_name
from svem_gui.mesh.lengths import METRES
from svem_gui.mesh.opening import on_sides, opened
from svem_gui.mesh.polymesh import PolyMesh
from svem_gui.mesh.repair import without_repeated_corners
from svem_gui.mesh.slivers import report_slivers
from svem_gui.paste.unjoined import report_unjoined
from svem_gui.problem.conditions import EdgeCondition
from svem_gui.problem.discrete import Problem
from svem_gui.problem.equations import Equations
from svem_gui.problem.inflows import Inflow, OnEdges, OnFaces, at_points, total
from svem_gui.problem.places import Selection, select
from svem_gui.progress import refining
from svem_gui.studies.thermal.contacts import coupling, joint
from svem_gui.studies.thermal.loads import (
    Contact,
    Convection,
    HeatFlux,
    Load,
    Power,
    Temperature,
    Value,
)
from svem_gui.studies.thermal.walls import (
    bounded,
    parts_text,
    positive,
    property_fields,
    thickness_field,
)
from svem_gui.vem.fields import UNKNOWN, Field, as_field, combined, constant_field

STEFAN_BOLTZMANN = 5.670374419e-8
_ROOM_TEMPERATURE = 293.15


@dataclass(frozen=True)
class Shell:
    """What `heat_transfer` was given, beside the mesh."""

    loads: Sequence[Load]
    length_unit: str
    thickness: object
    material: object
    order: int
    timed: bool


class HeatEquations(Equations):
    """A conductance times a difference of temperature is the same in any unit of length.

    So only the areas and lengths that loads act on are converted to metres.
    """

    def __init__(self, mesh: PolyMesh, shell: Shell) -> None:
        self.closed = mesh = without_repeated_corners(mesh)
        self.metres, self._timed = METRES[shell.length_unit], shell.timed
        report_unjoined(mesh)
        report_slivers(mesh)
        places = [_place(mesh, load) for load in shell.loads]
        joints = [
            (load, place)
            for load, place in zip(shell.loads, places, strict=True)
            if isinstance(load, Contact)
        ]
        self.mesh = opened(mesh, _joint_edges([place for _, place in joints])) if joints else mesh
        self.thickness = thickness_field(self.mesh, shell.thickness, shell.length_unit)
        properties = property_fields(
            self.mesh, shell.material, shell.length_unit, timed=shell.timed
        )
        self.conductivity = properties.pop("conductivity")
        terms = {"diffusion": self._times("conductivity", 0, self.conductivity, self.thickness)}
        if shell.timed:
            terms["capacity"] = self._times(
                "heat capacity", 2, self.thickness, *properties.values()
            )
        with refining():
            problem = Problem(self.mesh, terms, order=shell.order, timed=shell.timed)
        self.space = problem.space
        self.titles: list[str] = []  # of the loads that bring or take heat, in their order
        self.acting: dict[str, Inflow] = {}
        for load, place in zip(shell.loads, places, strict=True):
            if not isinstance(load, Contact):
                self.titles.append(unused_name(f"{load.title} on {place.name}", self.titles))
                self._add(problem, load, replace(self._reopened(place, load), name=self.titles[-1]))
        width = self._times("thickness", 1, self.thickness)
        self.couplings = [
            coupling(
                mesh, self.space, place.edges, positive(self._values(load, place.name)[0]), width
            )
            for load, place in joints
            if place.edges is not None
        ]
        super().__init__(
            problem, list(self.acting.values()), total([c.matrix for c in self.couplings])
        )

    def _times(self, role: str, dimension: int, *factors: Field) -> Field:
        """The product, for each unit of the mesh's length or area if `dimension` is 1 or 2."""
        scale = self.metres**dimension
        return combined(role, lambda *values: scale * math.prod(values), *factors)

    def _reopened(self, place: Selection, load: Load) -> Selection:
        if self.mesh is self.closed or place.edges is None:
            return place
        if isinstance(load, Temperature):
            return replace(place, edges=on_sides(self.closed, self.mesh, place.edges))
        corners = topology.corners_on(self.closed, place.edges)
        one_each = topology.edge_corners(self.closed, place.edges, corners)
        return replace(place, edges=topology.corner_edges(self.mesh, one_each))

    def _values(self, load: Load, title: str) -> list[Field]:
        return [self._value(getattr(load, value.name), value, title) for value in load.values]

    def _value(self, given: object, value: Value, title: str) -> Field:
        role = f"{value.name} of {title}"
        timed, unknowns = self._timed and "t" in value.varies, ("T",) if "T" in value.varies else ()
        if "x" not in value.varies:
            try:
                units.parse_measured(str(given), value.quantity, ("t",) if timed else ())
            except FormulaError as error:
                raise error.within(role) from None
        field = as_field(
            given, self.mesh, role, timed=timed, unknowns=unknowns, quantity=value.quantity
        )
        if value.quantity is units.TEMPERATURE:
            return absolute(field)
        if value.quantity is units.NUMBER:
            return bounded(field, lambda values: (values >= 0) & (values <= 1), "from 0 to 1")
        if value.quantity is units.TRANSFER:
            return bounded(field, lambda values: values >= 0, "zero or more")
        return field

    def _add(self, problem: Problem, load: Load, place: Selection) -> None:
        title, values = place.name, self._values(load, place.name)
        if isinstance(load, Temperature):
            problem.conditions.hold(place, values[0])
            _refuse_held_twice(problem)
            return
        sides = getattr(load, "sides", 1)
        if sides not in (1, 2) or (sides == 2 and place.shares is None):
            raise ProblemError(f"in {title}, sides must be 1, or on faces 2, not {sides!r}")
        if isinstance(load, Power):
            unit = self._on(place, constant_field(1, title))
            size = float(unit.load(self.space.constant, 0.0) @ self.space.constant)
            flux = combined(title, lambda power: power / size, *values)
        elif place.vertices is not None:
            raise ProblemError(f"{title} needs faces or edges, because points have no area")
        elif isinstance(load, HeatFlux):
            flux = combined(values[0].role, lambda q: sides * q, *values)
        else:
            law = _convected if isinstance(load, Convection) else _radiated
            flux = combined(title, partial(law, sides), *values, UNKNOWN)
        self.acting[title] = self._on(place, flux)

    def _on(self, place: Selection, flux: Field) -> Inflow:
        """A flux in W/m², or at points a power."""
        if place.vertices is not None:
            return at_points(self.space, flux, place.vertices)
        if place.edges is not None:
            density = self._times(flux.role, 1, flux, self.thickness)
            return OnEdges(self.space, density, place.name, place.edges)
        return OnFaces(self.space, self._times(flux.role, 2, flux), place.shares)

    def require_a_way_out(self) -> None:
        """Without one, a piece has no steady temperature, or has any."""
        space, (_, piece) = self.space, self.pieces
        grip = self.problem.conditions.fixed.astype(float)
        for level in (_ROOM_TEMPERATURE, 10 * _ROOM_TEMPERATURE):
            try:
                sink = self.sink(level * space.constant, 0.0)
            except ProblemError:
                return
            grip += 0 if sink is None else np.abs(sink @ space.constant)
            loose = (np.bincount(piece, grip) == 0)[piece[self.mesh.faces.first_vertices]]
            if not loose.any():
                return
        subject = "the model" if loose.all() else f"the piece with {parts_text(self.mesh, loose)}"
        advice = "" if loose.all() else ", or paste it to the rest"
        raise ProblemError(
            f"{subject} has no way to lose heat, so it has no steady temperature: add convection, "
            f"radiation or a held temperature{advice}"
        )

    def frozen(self, u: np.ndarray, time: float = 0.0) -> Problem:
        problem, nothing = super().frozen(u, time), constant_field(0, "contact")
        problem.conditions.edges += [
            EdgeCondition(
                "neumann", "contact", c.edges, c.trace, nothing, np.zeros(1), partial(c.density, u)
            )
            for c in self.couplings
        ]
        return problem


def absolute(temperature: Field) -> Field:
    return bounded(temperature, lambda values: values >= 0, "above absolute zero, in kelvin")


def _convected(sides: int, h: np.ndarray, ambient: np.ndarray, u: np.ndarray) -> np.ndarray:
    return sides * h * (ambient - u)


def _radiated(sides: int, emissivity: np.ndarray, ambient: np.ndarray, u: np.ndarray) -> np.ndarray:
    # With its sign kept, a trial value below zero is drawn back up.
    return sides * STEFAN_BOLTZMANN * emissivity * (ambient**4 - u * u * u * np.abs(u))


def _place(mesh: PolyMesh, load: Load) -> Selection:
    if isinstance(load, Contact):
        return joint(mesh, load.place)
    if load.place is None:
        return Selection("every face", shares=np.ones(mesh.n_faces))
    place = select(mesh, load.place, whole_faces=isinstance(load, Temperature))
    if place.is_empty:
        raise ProblemError(
            f"{load.title} on {place.name!r} has nothing to act on: that place is empty"
        )
    return place


def _joint_edges(joints: list[Selection]) -> np.ndarray:
    pairs = np.concatenate([place.edges for place in joints if place.edges is not None])
    if len(np.unique(topology.edge_keys(*pairs.T))) < len(pairs):
        raise ProblemError("two contacts lie on the same joint")
    return pairs


def _refuse_held_twice(problem: Problem) -> None:
    *earlier, new = problem.conditions.held
    for old in earlier:
        shared, mine, theirs = np.intersect1d(new.dofs, old.dofs, return_indices=True)
        if len(shared) == min(len(new.dofs), len(old.dofs)):
            first, second = (
                new.values(problem.space, 0.0)[mine],
                old.values(problem.space, 0.0)[theirs],
            )
            if not np.allclose(first, second):
                raise ProblemError(f"{old.name} and {new.name} hold one place at two temperatures")
