"""Each load in turn: its title, its thermostat, and which kind of term or held value it becomes."""

from __future__ import annotations

import operator
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import reduce

import numpy as np

from svem_gui.errors import ProblemError
from svem_gui.mesh.edit import unused_name
from svem_gui.problem.constraints import Held
from svem_gui.problem.lumped import AtUnknown, HeldUnknown
from svem_gui.problem.places import Selection
from svem_gui.problem.terms.base import Term
from svem_gui.problem.terms.couplings import NodeFilm
from svem_gui.problem.terms.fluxes import flux
from svem_gui.problem.terms.through_wall import OnSurfaces
from svem_gui.progress import notify
from svem_gui.stepping.relays import Relay
from svem_gui.studies.thermal.construction import Construction
from svem_gui.studies.thermal.interfaces.exposure import Exposure
from svem_gui.studies.thermal.loading.fluxes import FluxLoads, require_valid_sides
from svem_gui.studies.thermal.loading.places import Places
from svem_gui.studies.thermal.loading.surfaces import SurfaceLoads
from svem_gui.studies.thermal.loading.values import load_field
from svem_gui.studies.thermal.loading.volumes import VolumeLoads
from svem_gui.studies.thermal.loads import (
    Convection,
    HeatFlux,
    Link,
    Load,
    Power,
    Radiation,
    Sunlight,
    Temperature,
    Thermostat,
)
from svem_gui.studies.thermal.network import Network
from svem_gui.studies.thermal.thermostats import relay_of, switch_field
from svem_gui.studies.thermal.walls import (
    positive,
)
from svem_gui.vem.fields import Field, constant_field
from svem_gui.vem.weighted_sites import WeightedSites


class Loading:
    """It takes the links and the walls' surfaces first: they settle how many unknowns there are."""

    def __init__(
        self,
        model: Construction,
        exposure: Exposure,
        network: Network,
        items: Sequence[Load | Thermostat],
    ) -> None:
        self._model, self._space, self._network = model, model.space, network
        self._places, self._volumes = Places(model), VolumeLoads(model)
        self.terms: list[Term] = []
        self.held: list[Held] = []
        self.titles: list[str] = []  # of the loads that bring or take heat, in their order
        self.placed: list[Selection] = []  # the faces, edges or points of each, under its title
        self.ambients: list[Field] = []
        self.relays: dict[str, Relay] = {}
        self.linked = np.zeros(model.mesh.n_faces, bool)  # the faces at the ends of links
        self.in_fluid = self.linked.copy()  # those that convect to a node
        self._inner_titles: list[str] = []  # of those that only move heat
        self._found: dict[int, list[Selection]] = {}  # the places of each load, by its id
        for link in (item for item in items if isinstance(item, Link)):
            self._add_link(link)
        self.surfaces = SurfaceLoads(model, exposure, network, list(self._sided_or_held(items)))
        self._fluxes = FluxLoads(model, exposure, network, self.surfaces)
        for item in (item for item in items if not isinstance(item, Link)):
            self._add(item)
        self.spectrum = self.surfaces.spectrum()
        network.terms += self.spectrum.terms if self.spectrum else []

    def _sided_or_held(
        self, items: Sequence[Load | Thermostat]
    ) -> Iterator[tuple[Load, Selection]]:
        for load in (item.load if isinstance(item, Thermostat) else item for item in items):
            counts = isinstance(load, Temperature) or getattr(load, "side", None) is not None
            if counts and not self._network.has(load.place):
                yield from ((load, place) for place in self._places_of(load))

    def _places_of(self, load: Load) -> list[Selection]:
        if id(load) not in self._found:
            is_held = isinstance(load, Temperature)
            self._found[id(load)] = self._places.find(load.place, load.title, is_held)
        return self._found[id(load)]

    def _add_link(self, link: Link) -> None:
        known = len(self.placed)
        (first, start), (second, end) = map(self._end_of_link, (link.place, link.other))
        if first == second:
            raise ProblemError(f"a link needs two different places, but both are {first!r}")
        title = unused_name(f"Link from {first} to {second}", self._inner_titles)
        self._inner_titles.append(title)
        self.placed[known:] = [replace(place, name=title) for place in self.placed[known:]]
        field = positive(load_field(self._model, link.conductance, link.values[0], title))
        if field.constant is None:
            raise ProblemError(f"the {field.role} must be one number")
        self._network.link(title, [start, end], field.constant)

    def _end_of_link(self, key: object) -> tuple[str, str | WeightedSites]:
        if self._network.has(key):
            return str(key), str(key)
        one, name = constant_field(1, "link"), str(key or "every face")
        if volume := self._places.whole_solids(key):
            terms = self._volumes.terms(name, *volume, one)
            self.linked |= self._volumes.faces_around(*volume)
            return name, reduce(operator.add, (term.rule(0.0) for term in terms))
        place, *more = self._places.find(key, "Link")
        if more or place.motion is not None:
            fault = "would lie on both faces and edges" if more else "cannot move"
            raise ProblemError(f"the end of a link on {place.name!r} {fault}")
        rule = flux(self._space, place, one).rule(0.0)
        self.linked[rule.sites.faces()] = True
        self.placed.append(place)
        return place.name, rule

    def _add(self, item: Load | Thermostat) -> None:
        load = item.load if isinstance(item, Thermostat) else item
        if self._network.has(load.place):
            return self._on_node(item, load)
        volume = self._places.volume(load)
        places = [] if volume else self._places_of(load)
        name = places[0].name if places else str(load.place or "every face")
        if self._network.has(ambient := getattr(load, "ambient", None)):
            return self._to_node(item, load, places, f"{load.title} from {name} to {ambient}")
        title = self._titled(item, f"{load.title} on {name}", self.titles)
        values = self._values(load, title)
        self.placed += [replace(place, name=title) for place in places]
        self.ambients += values[1:] if isinstance(load, Convection | Radiation) else []
        if volume:
            self.terms += self._volumes.sources(
                load, title, values[0], *volume, self._switches(title)
            )
            self.surfaces.note_heat(Selection(title, 1.0 * self._volumes.faces_around(*volume)))
        elif isinstance(load, Power) and len(places) > 1:
            raise ProblemError(f"{title} would lie on both faces and edges; give each its own")
        for place in (replace(place, name=title) for place in places):
            if isinstance(load, Temperature):
                self._hold(Held(self._space, place, values[0]))
            elif isinstance(load, Sunlight) or self._exchanges(load, place):
                require_valid_sides(load, place)
                coating = self._model.times(values[0].role, 0, values[0], *self._switches(title))
                self.surfaces.add_radiating(load, place, [coating, values[1]])
            else:
                term = self._fluxes.term(load, place, values, self._switches(title))
                (self._network.terms if isinstance(term, OnSurfaces) else self.terms).append(term)
            self.surfaces.note_film(load, place, values[0])
            if isinstance(load, Temperature | Power | HeatFlux):
                self.surfaces.note_heat(place, values[0])
        return None

    def _exchanges(self, load: Load, place: Selection) -> bool:
        if not isinstance(load, Radiation):
            return False
        if not isinstance(load.exchange, bool | np.bool_):
            raise ProblemError(f"in {place.name}, exchange is True or False, not {load.exchange!r}")
        if load.exchange and place.edges is not None:
            notify(f"{place.name} goes straight to the ambient: only faces exchange radiation.")
        return load.exchange and place.shares is not None

    def _titled(self, item: Load | Thermostat, wanted: str, titles: list[str]) -> str:
        """A title of its own, under which any relay is kept."""
        titles.append(title := unused_name(wanted, titles))
        if isinstance(item, Thermostat):
            self.relays[title] = relay_of(item, title, self._sensor(item.sensor, title))
        return title

    def _sensor(self, key: object, title: str) -> np.ndarray:
        """The weights that give its mean temperature."""
        weights, space = np.zeros(self._network.size), self._space
        if self._network.has(key):
            weights[self._network.unknowns[str(key)]] = 1
            return weights
        place = self._places.find(key, "The thermostat's sensor")[0]
        if place.motion is not None:
            raise ProblemError(f"the sensor of the thermostat of {title} cannot move")
        own = flux(space, place, constant_field(1, "sensor")).residual(space.constant, 0.0)
        weights[: space.size] = own / (own @ space.constant)
        return weights

    def _values(self, load: Load, title: str) -> list[Field]:
        return [load_field(self._model, getattr(load, v.name), v, title) for v in load.values]

    def _switches(self, title: str) -> list[Field]:
        return [switch_field(self.relays[title])] if title in self.relays else []

    def _hold(self, held: Held) -> None:
        self.held.append(held)
        _refuse_held_twice(self.held)

    def _on_node(self, item: Load | Thermostat, load: Load) -> None:
        if not isinstance(load, Power | Temperature):
            raise ProblemError(
                f"{load.title} cannot act on the node {load.place!r}, which has no area and no "
                "volume; use a power, or a link to another node"
            )
        title = self._titled(item, f"{load.title} on {load.place}", self.titles)
        value = load_field(
            self._model,
            load.value,
            replace(load.values[0], varies=load.values[0].varies.lstrip("xyz")),
            title,
        )
        unknown, place = self._network.unknowns[str(load.place)], Selection(title)
        if isinstance(load, Temperature):
            self._hold(HeldUnknown(self._space, place, value, unknown=unknown))
        else:
            gain = self._model.times(value.role, 0, value, *self._switches(title))
            self._network.terms.append(
                AtUnknown(self._space, place, gain, unknown, self._network.size)
            )

    def _to_node(
        self, item: Load | Thermostat, load: Load, places: list[Selection], title: str
    ) -> None:
        if not isinstance(load, Convection):
            raise ProblemError(f"{title}: a node can be the ambient of convection alone")
        title = self._titled(item, title, self._inner_titles)
        h, network = load_field(self._model, load.h, load.values[0], title), self._network
        self.placed += [replace(place, name=title) for place in places]
        for given in places:
            place, dimension, factors = self._fluxes.extent(load, replace(given, name=title))
            rate = self._model.times(h.role, dimension, h, *factors, *self._switches(title))
            rule, node = (
                self._fluxes.flux(load, place, rate).rule,
                network.unknowns[str(load.ambient)],
            )
            self.surfaces.note_film(load, place, h)
            self.in_fluid[rule(0.0).sites.faces()] = True
            network.terms.append(NodeFilm(title, rule, rate, node, network.size, place.motion))


def _refuse_held_twice(held: list[Held]) -> None:
    *earlier, new = held
    for old in earlier:
        shared, mine, theirs = np.intersect1d(new.dofs, old.dofs, return_indices=True)
        is_inside = len(shared) == min(len(new.dofs), len(old.dofs))
        if is_inside and not np.allclose(new.values(0.0)[mine], old.values(0.0)[theirs]):
            names = f"{old.place.name} and {new.place.name}"
            raise ProblemError(f"{names} hold one place at two temperatures")
