"""Edits of a heat transfer problem."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from svem_gui.document.calls import own_material
from svem_gui.document.deck_loads import deck_loads, with_deck_loads_listed
from svem_gui.document.setup import HeatLoad, LoadSpot, OwnMaterial, Setup, Wall
from svem_gui.document.solids import makeup_in
from svem_gui.document.state import State
from svem_gui.document.things import EDGES, FACES, Thing, all_things, as_place, members_of
from svem_gui.document.values import parameters_of
from svem_gui.errors import ProblemError
from svem_gui.expressions.tables import Table
from svem_gui.mesh.edit import unused_name
from svem_gui.studies.thermal.loads import LOADS, Radiation
from svem_gui.studies.thermal.materials import PROPERTIES, Material

OVERHEAD = ("0", "0", "1")


def add_load(state: State, kind: str, things: Sequence[Thing] = ()) -> State:
    """With example values, on these things or else on every face."""
    load = HeatLoad(kind, values=tuple(value.example for value in LOADS[kind].values))
    if kind == "radiation":
        makeup = makeup_in(state.surface, state.setup)
        faces = members_of(state.surface, things)[FACES] if things else slice(None)
        on_walls = makeup is None or makeup.walls[faces].any()
        load = replace(load, sides=2 if on_walls else 1, exchange=True)
    elif kind == "sunlight":
        load = _in_the_same_sun(replace(load, sides=2, direction=OVERHEAD), state.setup)
    state = replace(state, setup=replace(state.setup, loads=(*state.setup.loads, load)))
    return move_load(state, len(state.setup.loads) - 1, things)


def _in_the_same_sun(load: HeatLoad, setup: Setup) -> HeatLoad:
    """With another direction or irradiance than the first such load, it would be a second sun."""
    first = next((other for other in setup.loads if other.kind == load.kind), load)
    return replace(load, values=(load.values[0], first.values[1]), direction=first.direction)


def move_load(state: State, index: int, things: Sequence[Thing]) -> State:
    loads, place = list(state.setup.loads), ""
    if loads[index].kind == "contact" and not (things and all(t.made_of == EDGES for t in things)):
        raise ProblemError("a contact lies on a seam or a weld")
    if things:
        state, place = as_place(state, things)
    on_faces = all(thing.made_of == FACES for thing in things)
    on_faces &= place not in state.setup.node_names
    if loads[index].kind == "sunlight" and not on_faces:
        raise ProblemError("sunlight falls on faces, so choose a part or a region")
    loads[index] = replace(loads[index], place=place, spot=LoadSpot())
    if not on_faces:
        loads[index] = replace(loads[index], sides=1, side="", exchange=False)
    return replace(state, setup=replace(state.setup, loads=tuple(loads)))


def without_exchange(state: State) -> list[int]:
    """The numbers of the radiation loads on faces that see only their ambient."""
    lines = {thing.key for thing in all_things(state) if thing.made_of != FACES}
    return [
        index
        for index, load in enumerate(state.setup.loads)
        if load.kind == "radiation" and not load.exchange and load.place not in lines
    ]


def with_exchange(state: State) -> State:
    """Let all radiating faces see each other. A deck's loads are listed, if any of them radiate."""
    if any(isinstance(load, Radiation) for load in deck_loads(state.surface, state.setup)):
        state = replace(state, setup=with_deck_loads_listed(state.surface, state.setup))
    loads = list(state.setup.loads)
    for index in without_exchange(state):
        loads[index] = replace(loads[index], exchange=True)
    return replace(state, setup=replace(state.setup, loads=tuple(loads)))


def move_sensor(state: State, index: int, things: Sequence[Thing]) -> State:
    """Put the sensor of a load's thermostat on these things, or else on every face."""
    loads, place = list(state.setup.loads), ""
    if things:
        state, place = as_place(state, things)
    loads[index] = replace(loads[index], control=replace(loads[index].control, sensor=place))
    return replace(state, setup=replace(state.setup, loads=tuple(loads)))


def set_control(state: State, index: int, kind: str) -> State:
    """Give a load a kind of thermostat, or none. A new one senses the load's own place."""
    loads = list(state.setup.loads)
    load, control = loads[index], loads[index].control
    sensor = control.sensor if control.kind else load.place
    loads[index] = replace(load, control=replace(control, kind=kind, sensor=sensor if kind else ""))
    return replace(state, setup=replace(state.setup, loads=tuple(loads)))


def add_own_material(state: State, name: str, like: Material | None = None) -> State:
    """Add a material with default values; or a copy of `like`, together with its tables."""
    setup, texts = state.setup, {}
    for role in (*PROPERTIES, "limit") if like else ():
        value = getattr(like, role)
        if isinstance(value, Table):
            setup, value = setup.with_table(f"{role}_table", value)
        symbol = PROPERTIES[role].symbol if role in PROPERTIES else "K"
        texts[role] = (
            value if isinstance(value, str) else "" if value is None else f"{value:.12g} {symbol}"
        )
    key = unused_name("own", [material.key for material in setup.own_materials])
    name = unused_name(name, [material.name for material in setup.own_materials])
    added = (*setup.own_materials, OwnMaterial(key, name, **texts))
    return replace(state, setup=replace(setup, own_materials=added))


def keep_material(setup: Setup, index: int) -> None:
    """Store one of the problem's own materials for other projects, with any table that it names."""
    tables = {name: t for name, t in parameters_of(setup).items() if isinstance(t, Table)}
    typed = vars(own_material(setup.own_materials[index]))
    whole: Any = {role: text and tables.get(text.strip(), text) for role, text in typed.items()}
    Material(**whole).keep(setup.own_materials[index].name)


def set_walls(state: State, places: Sequence[str], **changes: str) -> State:
    """Give these parts or regions a material or a thickness; the place "" is the whole model."""
    walls = {wall.place: wall for wall in (state.setup.wall, *state.setup.walls)}
    walls |= {p: replace(walls.get(p, Wall(p)), **changes) for p in places}
    wall = walls.pop("")
    return replace(state, setup=replace(state.setup, wall=wall, walls=tuple(walls.values())))
