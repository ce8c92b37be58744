"""The problem as the user typed it."""

from collections.abc import Mapping
from dataclasses import dataclass, make_dataclass, replace
from typing import Any

import numpy as np

from svem_gui.document.connections import FaceContact, HeatLink, HeatNode, Renaming
from svem_gui.expressions.tables import Table, table_text
from svem_gui.mesh.polymesh import PolyMesh
from svem_gui.mesh.regions import face_set_names, named_faces
from svem_gui.problem.declarations import COEFFICIENTS, CONDITIONS, ConditionKind
from svem_gui.problem.places import Spot
from svem_gui.studies.reactions import Species
from svem_gui.studies.table import SAVED_SETTINGS, STUDIES, Study, Takes
from svem_gui.studies.thermal.loads import LOADS, THERMOSTATS, Load, Thermostat

INSULATED = "insulated"
EDGE_KINDS = {n: kind.title for n, kind in CONDITIONS.items() if kind.on_edges}
EDGE_KINDS[INSULATED] = "Insulated"
POINT_KINDS = {n: kind.title for n, kind in CONDITIONS.items() if not kind.on_edges}
ORIGIN_KINDS = {"origin_edges": "From a boundary", "origin_points": "From a point"}
KINDS = EDGE_KINDS | POINT_KINDS | ORIGIN_KINDS
ROUND, RECTANGULAR = "round", "rectangular"
# The kinds of heat load that can lie on a spot.
SPOT_LOADS = ("temperature", "power", "heat_flux", "convection", "radiation")
_KINDS_TAKEN = {Takes.TERMS: EDGE_KINDS | POINT_KINDS, Takes.ORIGINS: ORIGIN_KINDS}


def _with_fields(defaults: Mapping[str, object]) -> Any:
    """A base for a dataclass, with a field for each of the names that a table declares."""
    fields = [(name, type(value), value) for name, value in defaults.items()]
    return make_dataclass("Declared", fields, frozen=True, kw_only=True)


_BLANK_COEFFICIENTS: Any = _with_fields(dict.fromkeys(COEFFICIENTS, ""))
_COEFFICIENTS_AND_SETTINGS: Any = _with_fields(
    {name: term.suggested or f"{term.default:g}" for name, term in COEFFICIENTS.items()}
    | {name: setting.default for name, setting in SAVED_SETTINGS.items()}
)


@dataclass(frozen=True)
class Condition:
    """What holds on the mesh's place of this name."""

    kind: str = "dirichlet"
    place: str = ""
    value: str = "0"
    transfer: str = "1"  # the first of a pair of values

    @property
    def on_edges(self) -> bool:
        return self.kind in EDGE_KINDS or self.kind == "origin_edges"

    @property
    def declared(self) -> ConditionKind | None:
        """None for the kinds that take no value."""
        return CONDITIONS.get(self.kind)

    def members(self, mesh: PolyMesh) -> np.ndarray:
        """Edges or vertices; for a value that is held on faces, theirs. It raises KeyError."""
        if self.on_edges or self.place in mesh.point_sets or self.kind != "fixed":
            return (mesh.boundaries if self.on_edges else mesh.point_sets)[self.place]
        if self.place not in face_set_names(mesh):
            raise KeyError(self.place)
        return np.unique(mesh.faces.take(np.flatnonzero(named_faces(mesh, self.place))).corners)

    def applies_to(self, mesh: PolyMesh | None) -> bool:
        try:
            return mesh is not None and len(self.members(mesh)) > 0
        except KeyError:
            return False


@dataclass(frozen=True)
class Material(_BLANK_COEFFICIENTS):
    """Coefficients of one part or region; an empty one is that of the whole problem."""

    part: str = ""


@dataclass(frozen=True)
class Substance:
    """A species of a reaction-diffusion study. An empty `boundary` value means insulated."""

    name: str = "u"
    rate: str = "0"
    diffusion: str = "1"
    initial: str = "0"
    boundary: str = ""
    held_on: str = ""  # a place, if it is held anywhere
    held: str = "0"

    def species(self) -> Species:
        held = self.boundary.strip() or None
        fixed: Any = {self.held_on: self.held} if self.held_on else None
        return Species(
            self.name, self.rate, self.diffusion, self.initial, dirichlet=held, fixed=fixed
        )


@dataclass(frozen=True)
class Parameter:
    name: str = "a"
    value: str = "1"


@dataclass(frozen=True)
class NamedTable:
    """A function for any formula. `text` has its rows, as `table_text` writes them."""

    name: str = "table"
    text: str = ""


@dataclass(frozen=True)
class Control:
    """The thermostat of a load."""

    kind: str = ""  # a key of `THERMOSTATS`, or empty if the load is always on
    sensor: str = ""  # empty for every face
    low: str = "75 °C"
    high: str = "80 °C"


@dataclass(frozen=True)
class LoadSpot:
    """The piece of its part that a load acts on."""

    shape: str = ""  # `ROUND` or `RECTANGULAR`; empty if the load acts on all of its place
    centre: tuple[float, ...] = ()
    size: tuple[str, ...] = ()  # the diameter, or the two sides
    direction: tuple[float, ...] = ()  # of a rectangle's first side

    @property
    def is_complete(self) -> bool:
        due = {"": (0, 0, 0), ROUND: (3, 1, 0), RECTANGULAR: (3, 2, 3)}
        return (len(self.centre), len(self.size), len(self.direction)) == due.get(self.shape)

    def on(self, part: str) -> Spot:
        given: Any = vars(self)
        if self.shape == ROUND:
            return Spot(part, given["centre"], self.size[0])
        return Spot(part, given["centre"], size=given["size"], direction=given["direction"] or None)


@dataclass(frozen=True)
class HeatLoad:
    kind: str = "temperature"  # a key of `LOADS`
    place: str = ""  # empty for every face
    values: tuple[str, ...] = ()
    sides: int = 1
    control: Control = Control()
    side: str = ""  # one of `SIDES`, or empty if it is not named
    exchange: bool = False  # of radiation
    direction: tuple[str, ...] = ()  # of sunlight, towards the sun
    spot: LoadSpot = LoadSpot()

    def load(self) -> Load | Thermostat:
        kind: Any = LOADS[self.kind]
        texts = (*self.values[:-1], self.fluid) if self.fluid else self.values
        values = {value.name: text for value, text in zip(kind.values, texts, strict=True)}
        options = {
            "sides": self.sides,
            "side": self.side or None,
            "exchange": self.exchange,
            "direction": self.direction,
        }
        taken = {name: v for name, v in options.items() if name in kind.__dataclass_fields__}
        place = self.spot.on(self.place) if self.spot.shape else self.place or None
        load = kind(place, **values, **taken)
        control = self.control
        if not control.kind:
            return load
        limits = dict(zip(THERMOSTATS[control.kind], (control.low, control.high), strict=True))
        return Thermostat(load, sensor=control.sensor or None, **limits)

    @property
    def sensor(self) -> str:
        """The place of its thermostat's sensor, if it has one and that is not every face."""
        return self.control.sensor if self.control.kind else ""

    @property
    def fluid(self) -> str:
        """The ambient of a convection, which may be the name of a node."""
        return self.values[-1].strip() if self.kind == "convection" else ""


@dataclass(frozen=True)
class Wall:
    """The material and thickness of a part or region; an empty one is that of the whole model."""

    place: str = ""
    material: str = ""
    thickness: str = ""


@dataclass(frozen=True)
class OwnMaterial:
    key: str = "own"  # by which walls refer to it, so that it can be renamed freely
    name: str = "my material"
    conductivity: str = "50 W/(m K)"
    density: str = "7800 kg/m³"
    specific_heat: str = "450 J/(kg K)"
    limit: str = ""


@dataclass(frozen=True)
class Setup(_COEFFICIENTS_AND_SETTINGS):
    """The settings of all studies; each uses those that concern it."""

    study: str = next(iter(STUDIES))
    materials: tuple[Material, ...] = ()
    conditions: tuple[Condition, ...] = ()
    elsewhere: Condition = Condition()  # on all the boundary that `conditions` leave
    derive: bool = False  # whether the source and `elsewhere` follow from `exact`
    substances: tuple[Substance, ...] = ()
    from_boundary: bool = False
    parameters: tuple[Parameter, ...] = ()
    swept: str = ""  # the parameter that a sweep varies
    sweep_values: str = ""
    loads: tuple[HeatLoad, ...] = ()
    wall: Wall = Wall()  # of the whole model; what is empty here comes from the file
    walls: tuple[Wall, ...] = ()
    own_materials: tuple[OwnMaterial, ...] = ()
    tables: tuple[NamedTable, ...] = ()
    uses_deck_loads: bool = False
    contacts: tuple[FaceContact, ...] = ()  # those on seams are among the `loads`
    links: tuple[HeatLink, ...] = ()
    nodes: tuple[HeatNode, ...] = ()

    def changed(self, **changes: Any) -> "Setup":
        return replace(self, **changes)

    @property
    def node_names(self) -> list[str]:
        return [node.name for node in self.nodes]

    @property
    def own_names(self) -> set[str]:
        """Those of the parameters, the tables and the nodes, which must all differ."""
        return {
            *self.node_names,
            *(p.name for p in self.parameters),
            *(t.name for t in self.tables),
        }

    def free_name(self, wanted: str) -> str:
        """That name for a parameter or table; or if it is taken, that with a number."""
        taken = self.own_names
        numbered = (f"{wanted}{number}" for number in range(2, len(taken) + 3))
        return next(name for name in (wanted, *numbered) if name not in taken)

    def with_table(self, wanted_name: str, table: Table) -> tuple["Setup", str]:
        """The setup with this table added, and the name that the table got."""
        added = NamedTable(self.free_name(wanted_name), table_text(table))
        return replace(self, tables=(*self.tables, added)), added.name

    @property
    def entry(self) -> Study:
        return STUDIES[self.study]

    @property
    def is_timed(self) -> bool:
        return self.entry.is_timed and (
            self.entry.takes is not Takes.LOADS or bool(self.duration.strip())
        )

    @property
    def is_draft(self) -> bool:
        """Whether heat transfer is solved with no tolerance."""
        return not self.accuracy.strip()

    @property
    def can_refine(self) -> bool:
        """In time, heat transfer refines the mesh only to meet a tolerance."""
        return not (self.is_timed and self.is_draft)

    @property
    def places(self) -> list[str]:
        """The names of the mesh that the chosen study refers to, beside those of its conditions."""
        named = {
            Takes.TERMS: [material.part for material in self.materials],
            Takes.LOADS: [load.place for load in self.loads]
            + [load.sensor for load in self.loads]
            + [wall.place for wall in self.walls]
            + [place for contact in self.contacts for place in contact.places]
            + [place for link in self.links for place in link.places],
            Takes.SPECIES: [substance.held_on for substance in self.substances],
        }
        no_places = {"", *self.node_names}
        return [name for name in named.get(self.entry.takes, []) if name not in no_places]

    @property
    def all_places(self) -> set[str]:
        """Those of every study."""
        found: set[str] = set()
        self.with_places(found.add)
        return found

    def with_places(self, new_name: Renaming) -> "Setup":
        """With each place of the mesh renamed. What lies on one that becomes None is left out."""
        nodes = self.node_names
        return self._with_names(lambda name: name if name in nodes else new_name(name))

    def with_nodes(self, new_name: Renaming) -> "Setup":
        """The same for the nodes."""
        names = {name: new_name(name) for name in self.node_names}
        nodes = (replace(node, name=new) for node in self.nodes if (new := names[node.name]))
        loads = []
        for load in self.loads:
            if load.fluid not in names:
                loads.append(load)
            elif fluid := names[load.fluid]:
                loads.append(replace(load, values=(*load.values[:-1], fluid)))
        changed = self.changed(nodes=tuple(nodes), loads=tuple(loads))
        return changed._with_names(lambda name: names.get(name, name))

    def _with_names(self, new_name: Renaming) -> "Setup":
        def moved(records: tuple[Any, ...], field: str) -> tuple[Any, ...]:
            names = (getattr(r, field) and new_name(getattr(r, field)) for r in records)
            pairs = zip(records, names, strict=True)
            return tuple(replace(r, **{field: name}) for r, name in pairs if name is not None)

        def sensed(load: HeatLoad) -> HeatLoad | None:
            """Without its sensor a load would be always on, so it goes too."""
            name = load.control.sensor and new_name(load.control.sensor)
            moved = replace(load, control=replace(load.control, sensor=name or ""))
            return None if name is None and load.control.kind else moved

        held = (
            replace(s, held_on=(s.held_on and new_name(s.held_on)) or "") for s in self.substances
        )
        return replace(
            self,
            conditions=moved(self.conditions, "place"),
            materials=moved(self.materials, "part"),
            loads=tuple(filter(None, map(sensed, moved(self.loads, "place")))),
            walls=moved(self.walls, "place"),
            substances=tuple(held),
            contacts=tuple(filter(None, (c.with_places(new_name) for c in self.contacts))),
            links=tuple(filter(None, (link.with_places(new_name) for link in self.links))),
        )

    @property
    def is_derived(self) -> bool:
        """Whether `derive` is set, in a study that takes notice of it."""
        return self.derive and self.entry.takes_exact

    @property
    def active_conditions(self) -> tuple[Condition, ...]:
        """The conditions that the chosen study takes notice of."""
        kinds = _KINDS_TAKEN.get(self.entry.takes, {})
        return tuple(condition for condition in self.conditions if condition.kind in kinds)
