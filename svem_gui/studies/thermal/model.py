"""From loads, walls and units to a problem for the temperature, in watts and kelvin."""

from __future__ import annotations

import math
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from svem_gui.errors import FormulaError, ProblemError
from svem_gui.expressions import units
from svem_gui.expressions.tables import Table
from svem_gui.mesh import topology
from svem_gui.mesh.edit import identical_points, unused_name
from svem_gui.mesh.lengths import METRES
from svem_gui.mesh.opening import on_sides
from svem_gui.mesh.polymesh import PolyMesh
from svem_gui.mesh.regions import cell_set_names, place_names
from svem_gui.mesh.repair import without_repeated_corners
from svem_gui.mesh.slivers import report_slivers
from svem_gui.paste.unjoined import report_unjoined
from svem_gui.problem.constraints import Held
from svem_gui.problem.equation import space_of
from svem_gui.problem.model import SurfaceProblem
from svem_gui.problem.places import Region, Selection, every_face, region_field, select
from svem_gui.problem.terms.base import Term, remembered
from svem_gui.problem.terms.diffusion import Diffusion
from svem_gui.problem.terms.fluxes import flux
from svem_gui.problem.terms.solids import InCells, SolidDiffusion, SolidStorage
from svem_gui.problem.terms.storage import Storage
from svem_gui.progress import notify
from svem_gui.stepping.relays import Relay
from svem_gui.studies.thermal.contacts import ContactTerm, joint, opened_at
from svem_gui.studies.thermal.deck_units import STEFAN_BOLTZMANN, deck_units
from svem_gui.studies.thermal.loads import (
    Contact,
    Convection,
    HeatFlux,
    HeatSource,
    Load,
    Power,
    Temperature,
    Thermostat,
    Value,
)
from svem_gui.studies.thermal.makeup import (
    Makeup,
    body_of_faces,
    makeup_of,
    report_makeup,
    without_cores,
)
from svem_gui.studies.thermal.materials.library import ROOM_TEMPERATURE
from svem_gui.studies.thermal.solids import Solids
from svem_gui.studies.thermal.thermostats import relay_of, switch_field
from svem_gui.studies.thermal.walls import (
    Materials,
    bounded,
    parts_text,
    positive,
    thickness_field,
    within,
)
from svem_gui.vem.field_input import as_field
from svem_gui.vem.fields import UNKNOWN, Field, by_face, combined, constant_field


@dataclass(frozen=True)
class Shell:
    """What `heat_transfer` was given, beside the mesh."""

    loads: Sequence[Load | Thermostat]
    length_unit: str
    thickness: object
    material: object
    order: int
    timed: bool
    is_unit_assumed: bool = False
    deck_units: str | None = None


class HeatProblem(SurfaceProblem):
    """A conductance times a difference of temperature is the same in any unit of length.

    So in walls only the areas and lengths that loads act on are converted to metres.
    """

    def __init__(self, mesh: PolyMesh, shell: Shell) -> None:
        self.closed = mesh = without_repeated_corners(mesh)
        self.metres, self._timed = METRES[shell.length_unit], shell.timed
        makeup = makeup_of(mesh, shell.thickness)
        if not makeup.has_solids:
            report_unjoined(mesh)
        report_slivers(mesh, makeup.on_deck)
        loads = [item.load if isinstance(item, Thermostat) else item for item in shell.loads]
        joints = [(load, joint(mesh, load.place)) for load in loads if isinstance(load, Contact)]
        self.mesh = opened_at(mesh, [found for _, found in joints])
        self._take_materials(shell, makeup)
        if makeup.has_solids:
            report_unjoined(mesh, body_of_faces(mesh, makeup))
        diffusion, storage = self._conduction(), self._storage() if shell.timed else None
        space = self.space
        self.titles: list[str] = []  # of the loads that bring or take heat, in their order
        self.relays: dict[str, Relay] = {}
        terms, held = list[Term](), list[Held]()
        for item, load in zip(shell.loads, loads, strict=True):
            if isinstance(load, Contact):
                continue
            self._add_load(item, load, terms, held)
        if self.solids is not None:
            terms.append(self.solid_diffusion)
            held += self.solids.held_between(held) if shell.order > 1 else []
        width = self._times("thickness", 1, self.thickness)
        for load, found in joints:
            given = positive(self._values(load, found.name)[0])
            terms.append(ContactTerm(mesh, space, found, given, width))
        super().__init__(self.mesh, space, diffusion, terms, held, storage)

    def _take_materials(self, shell: Shell, makeup: Makeup) -> None:
        mesh, unit = self.mesh, shell.length_unit
        self.walls, given = makeup.walls, without_cores(mesh, shell.thickness)
        self.thickness = thickness_field(
            mesh, given, self.walls, unit, is_assumed=shell.is_unit_assumed
        )
        report_makeup(mesh, makeup)
        self.solids = Solids(self.closed, mesh, makeup, shell.order) if makeup.has_solids else None
        self.labelled = mesh if self.solids is None else self.solids.labelled
        system = partial(deck_units, mesh, unit, shell.deck_units)
        materials = Materials(self.labelled, shell.material, system, timed=shell.timed)
        self.conductivity, *self._capacity = materials.fields.values()
        self.limits, self.density = materials.limits, materials.density()
        if self.solids is None:
            self.space = space_of(mesh, shell.order)
            return
        self.space, self.solid_mesh = self.solids.space, self.solids.solid_mesh
        for name, kinds in materials.kinds.items():
            self.solids.require_one_material(kinds, name)
        self._kinds = np.array(list(materials.kinds.values()))

    def _along_walls(self, role: str, dimension: int, *factors: Field) -> Field:
        """Their product with the thickness. On a bare skin, a stand-in that the space drops."""
        if not self.walls.any():
            return constant_field(1, role)
        thickness = self.thickness
        if not self.walls.all():
            thickness = combined("thickness", lambda t: np.where(t > 0, t, 1), thickness)
        return self._times(role, dimension, thickness, *factors)

    def _conduction(self) -> Diffusion:
        """That of the walls. That of any solids becomes `solid_diffusion`."""
        if self.solids is not None:
            conductivity = self._times("conductivity", 1, self.conductivity)
            self.solid_diffusion = SolidDiffusion(self.mesh, self.solids.space, conductivity)
        conductance = self._along_walls("conductivity", 0, self.conductivity)
        return Diffusion(self.mesh, self.space, conductance)

    def _storage(self) -> Storage:
        capacity = self._along_walls("heat capacity", 2, *self._capacity)
        if self.solids is None:
            return Storage(self.space, capacity)
        walls = Storage(self.space, capacity, self.walls) if self.walls.any() else None
        capacity, cells = self._times("heat capacity", 3, *self._capacity), self.solids.cells
        kinds = np.zeros(len(cells), int)
        if capacity.jumps:
            kinds = identical_points(self._kinds.T)[1][cells.labels]
        return SolidStorage(self.solids.space, capacity, kinds, walls)

    def _add_load(
        self, item: Load | Thermostat, load: Load, terms: list[Term], held: list[Held]
    ) -> None:
        volume = self._volume(load)
        places = (
            [] if volume else self._places(load.place, load.title, isinstance(load, Temperature))
        )
        name = places[0].name if places else str(load.place or "every face")
        self.titles.append(title := unused_name(f"{load.title} on {name}", self.titles))
        values = self._values(load, title)
        if isinstance(item, Thermostat):
            sensor = self._places(item.sensor, "The thermostat's sensor")[0]
            self.relays[title] = relay_of(item, title, self.space, sensor)
        if volume:
            terms += self._sources(load, title, values[0], *volume)
        elif isinstance(load, Power) and len(places) > 1:
            raise ProblemError(f"{title} would lie on both faces and edges; give each its own")
        for place in (replace(place, name=title) for place in places):
            if isinstance(load, Temperature):
                held.append(Held(self.space, place, values[0]))
                _refuse_held_twice(held)
            else:
                terms.append(self._term(load, place, values))

    def by_load(self, numbers: np.ndarray) -> dict[str, float]:
        """The loads' entries in an array that is laid out like `Inflows.powers`."""
        names = [term.name for term in self.terms] + [h.place.name for h in self.constraints.held]
        owners = np.array([*names, ""])
        return {title: float(numbers[owners == title].sum()) for title in self.titles}

    def _volume(self, load: Load) -> tuple[np.ndarray, np.ndarray] | None:
        """Masks of the cells and of the walls, if the load acts in their volume."""
        key, solids = None if isinstance(load.place, Region) else load.place, self.solids
        if isinstance(load, Power) and solids is not None and key is load.place:
            found = solids.volume_of(key, is_strict=True)
            return found if found and found[0].any() else None
        if not isinstance(load, HeatSource):
            return None
        if solids is not None and (found := solids.volume_of(key, is_strict=False)):
            return found
        place = self._places(key, load.title)[0]
        if place.shares is None or not self.walls[place.shares > 0].all():
            raise ProblemError(
                f"a heat source needs a volume, and {place.name!r} is not whole solids or the "
                "faces of walls; use a heat flux or a power there"
            )
        return np.zeros(0, bool), place.shares > 0

    def _sources(
        self, load: Load, title: str, value: Field, cells: np.ndarray, walls: np.ndarray
    ) -> list[Term]:
        def terms_of(*factors: Field) -> list[Term]:
            found = list[Term]()
            if walls.any():
                gain = self._times(value.role, 2, *factors, self.thickness)
                found.append(flux(self.space, Selection(title, 1.0 * walls), gain))
            if cells.any():
                gain = self._times(value.role, 3, *factors)
                found.append(InCells(self.space, Selection(title, 1.0 * cells), gain, None, ""))
            return found

        def integral(field: Field) -> float:
            ones = self.space.constant
            return sum(float(term.residual(ones, 0.0) @ ones) for term in terms_of(field))

        factors = [value]
        if isinstance(load, Power):
            factors.append(constant_field(1 / integral(constant_field(1, title)), title))
        elif isinstance(load.place, Region):
            factors.append(test := region_field(self.labelled, load.place, self._timed))
            if not test.timed and integral(test) == 0:
                raise ProblemError(f"{title} has nothing to act on: no volume passes that test")
        if title in self.relays:
            factors.append(switch_field(self.relays[title]))
        return terms_of(*factors)

    def _times(self, role: str, dimension: int, *factors: Field) -> Field:
        """The product, for each unit of the mesh's length, area or volume, by `dimension`."""
        scale = self.metres**dimension
        return combined(role, lambda *values: scale * math.prod(values), *factors)

    def _places(self, key: object, title: str, is_held: bool = False) -> list[Selection]:
        """One; or two for a test that both the faces of solids and the edges of walls pass."""
        solids = self.solids
        if solids is not None and (nodes := solids.nodes_in(key)):
            return [nodes]
        if solids is None or (faces := solids.end_faces(key)) is None:
            return [self._place(key, title, is_held)]
        places = [Selection(str(key), 1.0 * faces)]
        with suppress(ProblemError):
            places.append(self._place(key, title, is_held))
        return places

    def _place(self, key: object, title: str, is_held: bool) -> Selection:
        """On a contact's line, a load acts on one side, and a held value on all."""
        if key is None:
            return every_face(self.closed)
        if key in cell_set_names(self.closed) and key not in place_names(self.closed, inside=False):
            raise ProblemError(f"{title} needs faces, and {key!r} lies inside a solid")
        place = select(self.closed, key, whole_faces=is_held, timed=self._timed)
        if place.is_empty:
            raise ProblemError(
                f"{title} on {place.name!r} has nothing to act on: that place is empty"
            )
        if self.mesh is self.closed or place.edges is None:
            return place
        if is_held:
            return replace(place, edges=on_sides(self.closed, self.mesh, place.edges))
        corners = topology.corners_on(self.closed, place.edges)
        one_each = topology.edge_corners(self.closed, place.edges, corners)
        return replace(place, edges=topology.corner_edges(self.mesh, one_each))

    def _values(self, load: Load, title: str) -> list[Field]:
        return [self._value(getattr(load, value.name), value, title) for value in load.values]

    def _value(self, given: object, value: Value, title: str) -> Field:
        role = f"{value.name} of {title}"
        timed, unknowns = self._timed and "t" in value.varies, ("T",) if "T" in value.varies else ()
        if "x" not in value.varies and not isinstance(given, Table):
            try:
                units.parse_measured(str(given), value.quantity, ("t",) * timed + unknowns)
            except FormulaError as error:
                raise error.within(role) from None
        mesh = self.labelled if value.quantity is units.HEAT_SOURCE else self.mesh
        field = as_field(given, mesh, role, timed=timed, unknowns=unknowns, quantity=value.quantity)
        if value.quantity is units.TEMPERATURE:
            return absolute(field)
        if value.quantity is units.NUMBER:
            return within(field, 0, 1, "from 0 to 1")
        if value.quantity is units.TRANSFER:
            return within(field, 0, np.inf, "zero or more")
        return field

    def _term(self, load: Load, place: Selection, values: list[Field]) -> Term:
        title, sides, rate = place.name, getattr(load, "sides", 1), None
        if sides not in (1, 2) or (sides == 2 and place.shares is None):
            raise ProblemError(f"in {title}, sides must be 1, or on faces 2, not {sides!r}")
        if place.vertices is not None and not isinstance(load, Power):
            raise ProblemError(f"{title} needs faces or edges, because points have no area")
        # What a flux in W/m², or at points a power, is multiplied by.
        factors = [self._sides(place, sides)]
        if place.edges is not None and self._has_thickness(place.edges):
            factors.append(self.thickness)
        elif place.edges is not None and not isinstance(load, Power):
            raise ProblemError(f"{title} needs faces, because the edges of a solid have no area")
        dimension = 2 if place.shares is not None else 1 if place.edges is not None else 0
        if isinstance(load, Power) and place.shares is not None:
            place, dimension = self._spread(place), 0
        elif isinstance(load, Power):
            unit = flux(self.space, place, self._times(title, dimension, *factors))
            factors.append(constant_field(1 / unit.residual(self.space.constant, 0).sum(), title))
        if title in self.relays:
            factors.append(switch_field(self.relays[title]))
        gain = values[0]
        if isinstance(load, Convection) and not gain.nonlinear:
            rate, gain = gain, combined(title, np.multiply, *values)
        elif not isinstance(load, Power | HeatFlux):
            law = _convected if isinstance(load, Convection) else _radiated
            gain = combined(gain.role, law, *values, UNKNOWN)
        gain = self._times(gain.role, dimension, gain, *factors)
        return flux(
            self.space, place, gain, rate and self._times(rate.role, dimension, rate, *factors)
        )

    def _has_thickness(self, edges: np.ndarray) -> bool:
        return self.solids is None or bool(self.walls[self.space.trace(edges).sites.faces()].all())

    def _sides(self, place: Selection, sides: int) -> Field:
        if sides == 1 or self.solids is None:
            return constant_field(sides, place.name)
        skin = self.solids.makeup.skin
        if place.motion is None and skin[place.shares_at(0.0) > 0].all():
            notify(f"{place.name} acts on one side, because a solid has only an outside.")
        counts = [constant_field(count, place.name) for count in (2, 1)]
        return by_face(counts, skin.astype(int), place.name)

    def _spread(self, place: Selection) -> Selection:
        """The place with its shares over its area, so that they add up to one at any time."""
        idle: list[float] = []

        def course(time: float) -> np.ndarray:
            shares = place.shares_at(time)
            if not shares.any():
                idle[:] = [min([*idle, time])]
                return shares
            return shares / self.space.quadrature(shares, [], None).weights.sum()

        def report() -> None:
            place.report()
            if idle:
                notify(f"{place.name} gave no heat while no face passed, as at t = {idle[0]:g}.")

        if place.motion is None:
            return replace(place, shares=course(0.0))
        return replace(place, course=remembered(course, place.motion), report=report)

    def require_a_way_out(self) -> None:
        """Without one, a piece has no steady temperature, or has any."""
        space, piece = self.space, self.pieces
        grip = self.constraints.fixed.astype(float)
        for level in (ROOM_TEMPERATURE, 10 * ROOM_TEMPERATURE):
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


def absolute(temperature: Field) -> Field:
    return bounded(temperature, lambda values: values >= 0, "above absolute zero, in kelvin")


def _convected(h: np.ndarray, ambient: np.ndarray, u: np.ndarray) -> np.ndarray:
    return h * (ambient - u)


def _radiated(emissivity: np.ndarray, ambient: np.ndarray, u: np.ndarray) -> np.ndarray:
    # With its sign kept, a trial value below zero is drawn back up.
    return STEFAN_BOLTZMANN * emissivity * (ambient**4 - u * u * u * np.abs(u))


def _refuse_held_twice(held: list[Held]) -> None:
    *earlier, new = held
    for old in earlier:
        shared, mine, theirs = np.intersect1d(new.dofs, old.dofs, return_indices=True)
        is_inside = len(shared) == min(len(new.dofs), len(old.dofs))
        if is_inside and not np.allclose(new.values(0.0)[mine], old.values(0.0)[theirs]):
            names = f"{old.place.name} and {new.place.name}"
            raise ProblemError(f"{names} hold one place at two temperatures")
