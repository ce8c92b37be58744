"""The options and the answer of `svem heat-transfer`."""

import re
from argparse import ArgumentParser, ArgumentTypeError
from collections.abc import Collection, Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from svem_gui.cli.arguments import Options, UsageError, boundary
from svem_gui.cli.problem_options import by_place, repeated
from svem_gui.cli.terminal import Reply
from svem_gui.document.heat_report import TEMPERATURES, heat_rows
from svem_gui.document.summary import summarise
from svem_gui.document.tables import heat_tables
from svem_gui.errors import SvemError
from svem_gui.expressions import units
from svem_gui.expressions.measures.numerals import leading_numeral
from svem_gui.expressions.tables import SUFFIXES, Table
from svem_gui.mesh.lengths import METRES
from svem_gui.mesh.polymesh import PolyMesh
from svem_gui.mesh.regions import place_names
from svem_gui.problem.places import Region, Spot
from svem_gui.studies.frames import Evolution
from svem_gui.studies.results import WithInside, with_arrays
from svem_gui.studies.table import Study
from svem_gui.studies.thermal.deck_loads import loads_of
from svem_gui.studies.thermal.loads import (
    LOADS,
    SIDES,
    THERMOSTATS,
    Contact,
    Link,
    Load,
    Node,
    Radiation,
    Sunlight,
    Thermostat,
    Value,
    can_be_switched,
    has_sides,
)
from svem_gui.studies.thermal.materials import MOST_CONDUCTIVE, Material
from svem_gui.studies.thermal.materials.kept import kept_materials
from svem_gui.studies.thermal.materials.library import MATERIALS
from svem_gui.studies.thermal.materials.naming import library_name
from svem_gui.studies.thermal.results import PEAK, HeatSolution, in_unit

_EVERY_FACE, _REGION, _SPOT = "all", "faces:", "spot:"
_SPOT_SPELLING = (
    f"'{_SPOT} PART; X, Y, Z; SIZE', where SIZE is a diameter, or a rectangle's sides as in "
    "'10 x 4 mm', which '; DX, DY, DZ' may follow as the direction of the first"
)


def add_loads(parser: ArgumentParser, _: Study) -> None:
    group = parser.add_argument_group(
        "solids, walls and loads",
        "Values may end in a unit, as in '3 mm'; without one they are in SI units and kelvin. "
        f"PLACE is a name, '{_EVERY_FACE}' for every face, a chain's number, a test such as "
        f"'z < 0.01' for boundary edges and the faces of solids, '{_REGION} z > 40', or "
        f"{_SPOT_SPELLING}. A contact's may be 'PART+PART', and its conductance "
        "'bonded' or 'insulated'. A node's name is a place, and an ambient for convection. "
        "Options that name a place can be repeated. A value may be a table's .csv file.",
    )
    group.add_argument("--length-unit", choices=METRES, help="of the coordinates")
    group.add_argument("--thickness", help="everywhere, or 'solid'; by default the file's")
    repeated(group, "--thickness-on", ("PART", "THICKNESS"), "on a part or region")
    group.add_argument("--material", help=f"{', '.join(MATERIALS)}; or 'K;DENSITY;C'")
    repeated(group, "--material-on", ("PART", "MATERIAL"), "on a part or region")
    group.add_argument("--deck-loads", action="store_true", help="add the deck's own loads")
    for name, kind in LOADS.items():
        _add_load(group, f"--{name}".replace("_", "-"), kind)
    repeated(
        group, "--filler", ("PLACE", "THICKNESS", "MATERIAL"), "a contact through a pad or glue"
    )
    group.add_argument(
        "--contact-gap", metavar="GAP", help="contacts reach across up to this length"
    )
    repeated(
        group, "--link", ("PLACE", "OTHER", "CONDUCTANCE"), "between two means, such as '2 W/K'"
    )
    repeated(
        group, "--node", ("NAME", "CAPACITY"), "a lumped body, such as air '50 J/K'; 0 for none"
    )
    repeated(group, "--node-initial", ("NAME", "VALUE"), "its temperature at t = 0")
    switched = ("LOAD", "PLACE", "SENSOR", "LOW", "HIGH")
    repeated(
        group,
        "--thermostat",
        switched,
        "switch the --LOAD on that PLACE on when the mean temperature of SENSOR falls to LOW, and "
        "off when it rises to HIGH; LOAD is power, heat-flux, heat-source, convection or "
        "radiation",
    )
    repeated(group, "--cooling-thermostat", switched, "the same, but on at HIGH and off at LOW")
    group.add_argument(
        "--unit", default="K", type=_temperature_unit, help="of the results, as degC"
    )


def _add_load(group: Any, flag: str, kind: type[Load]) -> None:
    # All sunlight is from one sun, whose irradiance has an option of its own.
    values = kind.values[:1] if kind is Sunlight else kind.values
    words = ("PLACE", *(value.name.upper() for value in values))
    where = ", on both sides of the faces" if kind is Sunlight else ""
    repeated(group, flag, words, f"such as {' and '.join(map(_example, values))}{where}")
    if has_sides(kind):
        repeated(group, f"{flag}-2", words, "the same on both sides of the faces")
    if has_sides(kind) or kind is Sunlight:
        on_side = (words[0], "SIDE", *words[1:])
        repeated(group, f"{flag}-side", on_side, f"the same on one side: {', '.join(SIDES)}")
    if kind is Radiation:
        about = "radiating faces see each other, with shadows and reflections"
        group.add_argument("--exchange", action="store_true", help=about)
    if kind is Sunlight:
        about = "towards the sun, by default 0 0 1; each may be a formula or a table in t"
        group.add_argument("--sun-direction", nargs=3, metavar=("X", "Y", "Z"), help=about)
        about = f"by default {_example(kind.values[1])}; it may vary with t too"
        group.add_argument("--sun-irradiance", metavar="VALUE", help=about)


def _example(value: Value) -> str:
    """In letters that any terminal has."""
    return repr(value.example.replace("°", "deg").replace("²", "^2").replace("³", "^3"))


def _temperature_unit(unit: str) -> str:
    try:
        units.conversion(unit, units.TEMPERATURE)
    except SvemError as error:
        raise ArgumentTypeError(str(error)) from None
    return unit


def loads(options: Options, mesh: PolyMesh) -> dict[str, Any]:
    found = []  # each with the words that name it
    for name, entry in LOADS.items():
        kind: Any = entry
        for place, *values in getattr(options, name) or ():
            where = place_from(mesh, place, is_joint=name == "contact")
            found.append(((name, place), kind(where, *map(_value, values))))
        for place, *values in getattr(options, f"{name}_2", None) or ():
            found.append(
                ((name, place), kind(place_from(mesh, place), *map(_value, values), sides=2))
            )
        for place, side, *values in getattr(options, f"{name}_side", None) or ():
            found.append(
                ((name, place), kind(place_from(mesh, place), *map(_value, values), side=side))
            )
    for control, typed in (("heater", options.thermostat), ("cooler", options.cooling_thermostat)):
        for word, place, sensor, *limits in typed or ():
            key = word.lstrip("-").removesuffix("-2").replace("-", "_"), place
            if not any(own == key and can_be_switched(type(load)) for own, load in found):
                raise UsageError(
                    f"there is no --{word} on {place!r} left for a thermostat to switch"
                )
            settings: Any = dict(zip(THERMOSTATS[control], limits, strict=True))
            settings["sensor"] = place_from(mesh, sensor)
            found = [(own, Thermostat(x, **settings) if own == key else x) for own, x in found]
    walls: dict[str, dict[Any, str]] = {}
    for name in ("material", "thickness"):
        walls[name] = {None: getattr(options, name)}
        walls[name].update(by_place(options, f"--{name}-on"))
    if options.deck_loads and not (mesh.deck and mesh.deck.loads):
        raise UsageError("--deck-loads needs a deck with thermal loads that can be read")
    named = {
        *by_place(options, "--parameter"),
        *by_place(options, "--table"),
        *(options.sweep or ())[:1],
    }
    of_deck = loads_of(mesh, options.length_unit, options.deck_units) if options.deck_loads else []
    given = [*of_deck, *_with_joints([load for _, load in found], options, mesh, named)]
    return {
        "loads": _with_radiation_options(given, options),
        "length_unit": options.length_unit,
        "thickness": walls["thickness"],
        "material": {
            place: _material(text, named) for place, text in walls["material"].items() if text
        },
    }


def _with_radiation_options(given: list[Any], options: Options) -> list[Any]:
    """With --exchange on all radiation, and the sun's options on all sunlight."""
    if options.exchange:
        given = _changed(given, Radiation, "--exchange", exchange=True)
    if options.sun_direction:
        direction = tuple(map(_value, options.sun_direction))
        given = _changed(given, Sunlight, "--sun-direction", direction=direction)
    if options.sun_irradiance is not None:
        irradiance = _value(options.sun_irradiance)
        given = _changed(given, Sunlight, "--sun-irradiance", irradiance=irradiance)
    return given


def _changed(given: list[Any], kind: type[Load], flag: str, **changes: Any) -> list[Any]:
    def change(load: Any) -> Any:
        if isinstance(load, Thermostat):
            return replace(load, load=change(load.load))
        return replace(load, **changes) if isinstance(load, kind) else load

    if not any(isinstance(getattr(load, "load", load), kind) for load in given):
        raise UsageError(f"{flag} needs a --{kind.title.lower()} load")
    return list(map(change, given))


def _with_joints(
    given: list[Load | Thermostat], options: Options, mesh: PolyMesh, parameters: Collection[str]
) -> list[Load | Node | Thermostat]:
    """With the fillers, links and nodes, and with the gap on every contact."""
    for place, thickness, material in options.filler or ():
        where: Any = place_from(mesh, place, is_joint=True)
        given.append(Contact(where, thickness=thickness, material=_material(material, parameters)))
    if options.contact_gap and not any(isinstance(load, Contact) for load in given):
        raise UsageError("--contact-gap needs a contact, such as --contact all bonded")
    given = [replace(x, gap=options.contact_gap) if isinstance(x, Contact) else x for x in given]
    for *words, conductance in options.link or ():
        ends: Any = (place_from(mesh, word) for word in words)
        given.append(Link(next(ends), next(ends), conductance))
    starts = dict(options.node_initial or ())
    nodes = [Node(name, capacity=c, initial=starts.get(name)) for name, c in options.node or ()]
    for name in starts.keys() - {node.name for node in nodes}:
        raise UsageError(f"--node-initial names {name!r}, which is no node")
    return [*given, *nodes]


def _spot(text: str) -> Spot:
    rest, _, last = text.rpartition(";")
    direction: Any = last.split(",") if last.count(",") == 2 else None
    if len(words := [word.strip() for word in (rest if direction else text).rsplit(";", 2)]) != 3:
        raise UsageError(f"a spot is written {_SPOT_SPELLING}")
    centre: Any = words[1].split(",")
    sides = re.split(r"\s*×\s*|\s+x\s+|(?<=[\d.])x(?=[\d.])", words[2])
    if len(sides) == 1 and direction is None:
        return Spot(words[0], centre, words[2])
    if len(sides) != 2:
        raise UsageError(f"a spot is written {_SPOT_SPELLING}")
    first, second = map(leading_numeral, sides)
    if first and second and not first.rest.strip():  # it has the unit of the second side
        sides[0] += second.rest
    return Spot(words[0], centre, size=(sides[0], sides[1]), direction=direction)


def _material(text: str, parameters: Collection[str]) -> str | Material:
    properties = text.split(";")
    if len(properties) > 3:
        raise UsageError("a material is a name, or 'K;DENSITY;C'")
    if (name := library_name(text)) and text.strip().isdecimal() and int(text) < MOST_CONDUCTIVE:
        raise UsageError(
            f"the material {text} can be read two ways; write '{name}' or '{text} W/mK'"
        )
    is_value = re.split(r"\W", text)[0] in parameters or text.lower().endswith(SUFFIXES)
    is_name = name or text in kept_materials() or (text[0].isalpha() and not is_value)
    return text if is_name and len(properties) == 1 else Material(*map(_value, properties))


def _value(text: str) -> str | Table:
    return Table(text.strip()) if text.strip().lower().endswith(SUFFIXES) else text


def place_from(mesh: PolyMesh, word: str, *, is_joint: bool = False) -> object:
    if word in place_names(mesh):
        return word
    if word.startswith(_REGION):
        return Region(word.removeprefix(_REGION).strip())
    if word.startswith(_SPOT):
        return _spot(word.removeprefix(_SPOT))
    if is_joint and "+" in word:
        return tuple(name.strip() for name in word.split("+", 1))
    return None if word == _EVERY_FACE else boundary(mesh, word)


def in_chosen_unit(result: Any, unit: str) -> Evolution | WithInside:
    def convert(arrays: Mapping[str, np.ndarray]) -> dict[str, np.ndarray]:
        return {n: in_unit(a, unit) if n in TEMPERATURES else a for n, a in arrays.items()}

    inside = result.inside and result.inside.converted(convert)
    if hasattr(result, "times"):
        mesh = with_arrays(result.mesh, {PEAK: in_unit(result.peak, unit)})
        return Evolution(mesh, result.times, convert(result._frames().series), inside=inside)
    return WithInside(result.to_mesh(unit=unit), inside)


def heat_reply(result: HeatSolution, unit: str) -> Reply:
    facts, conversion = summarise(result), units.conversion(unit, units.TEMPERATURE)
    count = len(facts["powers"]) + 1
    lines = [f"{title}: {text}" for title, text in heat_rows(facts, unit, conversion)[:-count]]
    text = "\n\n".join(["\n".join(lines), *map(str, heat_tables(facts, unit, conversion))])
    facts |= {"unit": unit} | {
        key: conversion.from_si(facts[key]) for key in facts.keys() & {"min", "max", "peak"}
    }
    if "error_estimate" in facts:
        facts["error_estimate"] /= conversion.factor
    facts["parts"] = {name: spread._asdict() for name, spread in result.by_part(unit).items()}
    facts["nodes"] = {name: conversion.from_si(kelvin) for name, kelvin in result.nodes.items()}
    return Reply(facts, text)
