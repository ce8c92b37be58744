"""From loads to terms and held values, on the faces, the edges, the points or in the volume."""

from __future__ import annotations

from contextlib import suppress
from dataclasses import replace

import numpy as np

from svem_gui.errors import FormulaError, ProblemError
from svem_gui.expressions import units
from svem_gui.expressions.tables import Table
from svem_gui.mesh import topology
from svem_gui.mesh.edit import unused_name
from svem_gui.mesh.opening import on_sides
from svem_gui.mesh.regions import cell_set_names, place_names
from svem_gui.problem.constraints import Held
from svem_gui.problem.places import Region, Selection, every_face, region_field, select
from svem_gui.problem.terms.base import Term, remembered
from svem_gui.problem.terms.fluxes import flux
from svem_gui.problem.terms.solids import InCells
from svem_gui.progress import notify
from svem_gui.stepping.relays import Relay
from svem_gui.studies.thermal.construction import Construction
from svem_gui.studies.thermal.deck_units import STEFAN_BOLTZMANN
from svem_gui.studies.thermal.loads import (
    Convection,
    HeatFlux,
    HeatSource,
    Load,
    Power,
    Temperature,
    Thermostat,
    Value,
)
from svem_gui.studies.thermal.thermostats import relay_of, switch_field
from svem_gui.studies.thermal.walls import (
    bounded,
    within,
)
from svem_gui.vem.field_input import as_field
from svem_gui.vem.fields import UNKNOWN, Field, by_face, combined, constant_field

_FEW_CELLS = 100


class Loading:
    def __init__(self, model: Construction, *, timed: bool) -> None:
        self._model, self._space, self._solids, self._timed = (
            model,
            model.space,
            model.solids,
            timed,
        )
        self.terms: list[Term] = []
        self.held: list[Held] = []
        self.titles: list[str] = []  # of the loads that bring or take heat, in their order
        self.relays: dict[str, Relay] = {}

    def add(self, item: Load | Thermostat) -> None:
        load = item.load if isinstance(item, Thermostat) else item
        volume = self._volume(load)
        places = (
            [] if volume else self._places(load.place, load.title, isinstance(load, Temperature))
        )
        name = places[0].name if places else str(load.place or "every face")
        self.titles.append(title := unused_name(f"{load.title} on {name}", self.titles))
        values = self.values(load, title)
        if isinstance(item, Thermostat):
            sensor = self._places(item.sensor, "The thermostat's sensor")[0]
            self.relays[title] = relay_of(item, title, self._space, sensor)
        if volume:
            self.terms += self._sources(load, title, values[0], *volume)
        elif isinstance(load, Power) and len(places) > 1:
            raise ProblemError(f"{title} would lie on both faces and edges; give each its own")
        for place in (replace(place, name=title) for place in places):
            if isinstance(load, Temperature):
                self.held.append(Held(self._space, place, values[0]))
                _refuse_held_twice(self.held)
            else:
                self.terms.append(self._term(load, place, values))

    def _volume(self, load: Load) -> tuple[np.ndarray, np.ndarray] | None:
        """Masks of the cells and of the walls, if the load acts in their volume."""
        key, solids = None if isinstance(load.place, Region) else load.place, self._solids
        if isinstance(load, Power) and solids is not None and key is load.place:
            found = solids.volume_of(key, is_strict=True)
            return found if found and found[0].any() else None
        if not isinstance(load, HeatSource):
            return None
        if solids is not None and (found := solids.volume_of(key, is_strict=False)):
            return found
        place = self._places(key, load.title)[0]
        if place.shares is None or not self._model.walls[place.shares > 0].all():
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
                gain = self._model.times(value.role, 2, *factors, self._model.thickness)
                found.append(flux(self._space, Selection(title, 1.0 * walls), gain))
            if cells.any():
                gain = self._model.times(value.role, 3, *factors)
                found.append(InCells(self._space, Selection(title, 1.0 * cells), gain, None, ""))
            return found

        def integral(field: Field) -> float:
            ones = self._space.constant
            return sum(float(term.residual(ones, 0.0) @ ones) for term in terms_of(field))

        factors = [value]
        if isinstance(load, Power):
            factors.append(constant_field(1 / integral(constant_field(1, title)), title))
        elif isinstance(load.place, Region):
            factors.append(test := region_field(self._model.labelled, load.place, self._timed))
            if not test.timed:
                self._require_resolved(title, integral(test), cells, test)
        if title in self.relays:
            factors.append(switch_field(self.relays[title]))
        return terms_of(*factors)

    def _require_resolved(self, title: str, volume: float, cells: np.ndarray, test: Field) -> None:
        """A test is known only at the Gauss points of the cells."""
        if volume == 0:
            raise ProblemError(f"{title} has nothing to act on: no volume passes that test")
        if self._solids is not None and cells.any():
            inside = self._solids.space.inside
            if 0 < (count := (inside.integrals(test.at(inside.sites)) > 0).sum()) < _FEW_CELLS:
                notify(
                    f"{title} lies in only {count} cells, so its watts are rough; use a finer mesh."
                )

    def _places(self, key: object, title: str, is_held: bool = False) -> list[Selection]:
        """One; or two for a test that both the faces of solids and the edges of walls pass."""
        solids = self._solids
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
            return every_face(self._model.closed)
        if key in cell_set_names(self._model.closed) and key not in place_names(
            self._model.closed, inside=False
        ):
            raise ProblemError(f"{title} needs faces, and {key!r} lies inside a solid")
        place = select(self._model.closed, key, whole_faces=is_held, timed=self._timed)
        if place.is_empty:
            raise ProblemError(
                f"{title} on {place.name!r} has nothing to act on: that place is empty"
            )
        if self._model.mesh is self._model.closed or place.edges is None:
            return place
        if is_held:
            return replace(place, edges=on_sides(self._model.closed, self._model.mesh, place.edges))
        corners = topology.corners_on(self._model.closed, place.edges)
        one_each = topology.edge_corners(self._model.closed, place.edges, corners)
        return replace(place, edges=topology.corner_edges(self._model.mesh, one_each))

    def values(self, load: Load, title: str) -> list[Field]:
        return [self._value(getattr(load, value.name), value, title) for value in load.values]

    def _value(self, given: object, value: Value, title: str) -> Field:
        role = f"{value.name} of {title}"
        timed, unknowns = self._timed and "t" in value.varies, ("T",) if "T" in value.varies else ()
        if "x" not in value.varies and not isinstance(given, Table):
            try:
                units.parse_measured(str(given), value.quantity, ("t",) * timed + unknowns)
            except FormulaError as error:
                raise error.within(role) from None
        mesh = self._model.labelled if value.quantity is units.HEAT_SOURCE else self._model.mesh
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
            factors.append(self._model.thickness)
        elif place.edges is not None and not isinstance(load, Power):
            raise ProblemError(f"{title} needs faces, because the edges of a solid have no area")
        dimension = 2 if place.shares is not None else 1 if place.edges is not None else 0
        if isinstance(load, Power) and place.shares is not None:
            place, dimension = self._spread(place), 0
        elif isinstance(load, Power):
            unit = flux(self._space, place, self._model.times(title, dimension, *factors))
            factors.append(constant_field(1 / unit.residual(self._space.constant, 0).sum(), title))
        if title in self.relays:
            factors.append(switch_field(self.relays[title]))
        gain = values[0]
        if isinstance(load, Convection) and not gain.nonlinear:
            rate, gain = gain, combined(title, np.multiply, *values)
        elif not isinstance(load, Power | HeatFlux):
            law = _convected if isinstance(load, Convection) else _radiated
            gain = combined(gain.role, law, *values, UNKNOWN)
        gain = self._model.times(gain.role, dimension, gain, *factors)
        return flux(
            self._space,
            place,
            gain,
            rate and self._model.times(rate.role, dimension, rate, *factors),
        )

    def _has_thickness(self, edges: np.ndarray) -> bool:
        return self._solids is None or bool(
            self._model.walls[self._space.trace(edges).sites.faces()].all()
        )

    def _sides(self, place: Selection, sides: int) -> Field:
        if sides == 1 or self._solids is None:
            return constant_field(sides, place.name)
        skin = self._solids.makeup.skin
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
            return shares / self._space.quadrature(shares, [], None).weights.sum()

        def report() -> None:
            place.report()
            if idle:
                notify(f"{place.name} gave no heat while no face passed, as at t = {idle[0]:g}.")

        if place.motion is None:
            return replace(place, shares=course(0.0))
        return replace(place, course=remembered(course, place.motion), report=report)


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
