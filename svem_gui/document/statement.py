"""A problem in tables, as a reader of the report needs it."""

from dataclasses import replace
from typing import Any

import numpy as np

from svem_gui.document.connections import FILLER, LinkEnd
from svem_gui.document.deck_loads import deck_loads
from svem_gui.document.setup import KINDS, ROUND, Condition, Control, LoadSpot, Setup
from svem_gui.document.solids import part_kinds
from svem_gui.document.tables import Table
from svem_gui.mesh.geometry import place_text
from svem_gui.mesh.polymesh import PolyMesh
from svem_gui.mesh.topology import boundary_edges
from svem_gui.problem.declarations import COEFFICIENTS
from svem_gui.progress import collect_notices
from svem_gui.studies.table import SAVED_SETTINGS, Takes
from svem_gui.studies.thermal.deck_units import has_own_numbers
from svem_gui.studies.thermal.loads import THERMOSTATS
from svem_gui.studies.thermal.materials import PROPERTIES
from svem_gui.studies.thermal.materials.library import MATERIALS, property_texts


def statement(setup: Setup, mesh: PolyMesh) -> list[Table]:
    study = setup.entry
    rows = [["Study", study.title], ["Equation", study.equation]]
    rows += [[s.title, getattr(setup, s.field) or s.blank] for s in study.settings if s.title]
    if study.takes is Takes.LOADS:
        rows.append(["Length unit", mesh.length_unit or "m"])
        unused: tuple[str, ...] = () if setup.is_timed else ("Starts at", "Steps")
        unused += () if has_own_numbers(mesh) else (SAVED_SETTINGS["deck_units"].title,)
        has_limit = setup.can_refine and (setup.is_draft or setup.thermal_points)
        unused += () if has_limit else (SAVED_SETTINGS["thermal_points"].title,)
        rows = [row for row in rows if row[0] not in unused]
    if setup.is_derived:
        rows.append(["Source and boundary values", "derived from the exact solution"])
    named = [[p.name, p.value] for p in setup.parameters if study.takes_parameters]
    tables = [
        Table("Settings", [], [row for row in rows if row[1] != ""]),
        Table("Parameters", ["Name", "Value"], named),
        *_GIVEN[study.takes](setup, mesh),
        *(
            Table(f"Table {table.name}", [], [line.split("\t") for line in table.text.splitlines()])
            for table in setup.tables
            if study.takes_parameters
        ),
    ]
    return [table for table in tables if table.rows]


def _terms(setup: Setup, mesh: PolyMesh) -> list[Table]:
    names = [name for name in COEFFICIENTS if name in setup.entry.terms]
    names = [name for name in names if name != "source" or not setup.is_derived]
    owners = [("Everywhere", setup), *((material.part, material) for material in setup.materials)]
    rows = [[place, *(getattr(o, name) or "as above" for name in names)] for place, o in owners]
    conditions = [_condition(c.place, c) for c in setup.active_conditions]
    if len(boundary_edges(mesh)) and not setup.is_derived:
        conditions.append(_condition("Any other boundary", setup.elsewhere))
    return [
        Table("Coefficients", ["Place", *map(str.capitalize, names)], rows),
        Table("Conditions", ["Place", "Kind", "Value"], conditions),
    ]


def _condition(place: str, condition: Condition) -> list[str]:
    kind = condition.declared
    law = f"{kind.law} {condition.value}" if kind else ""
    if kind and len(kind.values) == 2:
        law += f", with α = {condition.transfer}"
    return [place, KINDS[condition.kind], law]


def _loads(setup: Setup, mesh: PolyMesh) -> list[Table]:
    own = {material.key: material for material in setup.own_materials}
    walls, materials = [], {}
    for wall in (setup.wall, *setup.walls):
        name, blank = wall.material, "as above" if wall.place else "from the file"
        if name in own:
            name = own[name].name
            materials[name] = [getattr(own[wall.material], what) for what in PROPERTIES]
        elif name in MATERIALS:
            materials[name] = property_texts(name)
        walls.append([wall.place or "Everywhere", name or blank, wall.thickness or blank])
    for filler in (contact.material for contact in setup.contacts if contact.kind == FILLER):
        if filler in own:
            materials[own[filler].name] = [getattr(own[filler], what) for what in PROPERTIES]
        elif filler in MATERIALS:
            materials[filler] = property_texts(filler)
    with collect_notices():
        loads = list(map(load_row, deck_loads(mesh, setup)))
    for load in setup.loads:
        title, place, values = load_row(replace(load, control=Control()).load())
        place = _spot(load.place, load.spot) if load.spot.shape else place
        loads.append([title, place, "; ".join([values, *_control(load.control)])])
    properties = [name.replace("_", " ").capitalize() for name in PROPERTIES]
    kinds = [
        [p.name, kind] for p, kind in zip(mesh.parts, part_kinds(mesh, setup), strict=True) if kind
    ]
    return [
        Table("Solids and walls", ["Part", "Modelled as"], kinds),
        Table("Walls", ["Place", "Material", "Thickness"], walls),
        Table("Materials", ["Material", *properties], [[n, *v] for n, v in materials.items()]),
        Table("Loads (all else is insulated)", ["Load", "Place", "Values"], loads),
        *_connections(setup),
    ]


def _connections(setup: Setup) -> list[Table]:
    names = {material.key: material.name for material in setup.own_materials}
    contacts = [
        [" and ".join(joint) or "Every face that touches", contact.law(names), contact.gap]
        for contact in setup.contacts
        for joint in contact.joints or [()]
    ]
    links = [
        [*(_end(end, link.diameter) for end in link.ends), link.conductance] for link in setup.links
    ]
    nodes = [
        [node.name, node.capacity or "none", node.initial or ""]
        for node in (typed.load(is_timed=setup.is_timed) for typed in setup.nodes)
    ]
    return [
        Table("Contacts between faces", ["Place", "Joined by", "Gap up to"], contacts),
        Table("Links", ["From", "To", "Conductance"], links),
        Table("Nodes", ["Node", "Capacity", "Starts at"], nodes),
    ]


def _end(end: LinkEnd, diameter: str) -> str:
    if not end.centre:
        return end.place
    return _spot(end.place, LoadSpot(ROUND, end.centre, (diameter,)))


def _spot(part: str, spot: LoadSpot) -> str:
    text = f"a spot of {' × '.join(spot.size)} on {part} at {place_text(np.array(spot.centre))}"
    return f"{text}, along {place_text(np.array(spot.direction))}" if spot.direction else text


def load_row(load: Any) -> list[str]:
    """Its kind, its place and its values."""
    given = ((value.title, getattr(load, value.name)) for value in load.values)
    texts = [f"{title}: {v if isinstance(v, str) else 'a table'}" for title, v in given]
    sides = ["on both sides"] if getattr(load, "sides", 1) == 2 else []
    sides += [f"on the {load.side}"] if getattr(load, "side", None) else []
    if direction := getattr(load, "direction", None):
        texts.append(f"Towards the sun: ({', '.join(direction)})")
    exchange = ["with exchange between surfaces"] if getattr(load, "exchange", False) else []
    return [load.title, load.place or "Every face", "; ".join([*texts, *sides, *exchange])]


def _control(control: Control) -> list[str]:
    if not control.kind:
        return []
    below, above = (word.replace("_", " ") for word in THERMOSTATS[control.kind])
    sensor = control.sensor or "every face"
    return [f"{below} {control.low} and {above} {control.high}, by the mean of {sensor}"]


def _species(setup: Setup, _: PolyMesh) -> list[Table]:
    rows = [
        [
            s.name,
            s.rate,
            s.diffusion,
            s.initial,
            s.boundary or "insulated",
            s.held_on and f"{s.held} on {s.held_on}",
        ]
        for s in setup.substances
    ]
    return [Table("Species", ["Name", "Rate", "Diffusion", "At t = 0", "Boundary", "Held"], rows)]


def _origins(setup: Setup, _: PolyMesh) -> list[Table]:
    places = [condition.place for condition in setup.active_conditions]
    places += ["The whole boundary"] if setup.from_boundary else []
    return [Table("Measured from", [], [[place] for place in places])]


_GIVEN = {
    Takes.TERMS: _terms,
    Takes.LOADS: _loads,
    Takes.SPECIES: _species,
    Takes.ORIGINS: _origins,
}
