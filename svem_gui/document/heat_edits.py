"""Edits of a heat transfer problem."""

from collections.abc import Sequence
from dataclasses import replace

from svem_gui.document.setup import HeatLoad, Wall
from svem_gui.document.state import State
from svem_gui.document.things import EDGES, FACES, Thing, as_place
from svem_gui.errors import ProblemError
from svem_gui.studies.thermal.loads import LOADS


def add_load(state: State, kind: str, things: Sequence[Thing] = ()) -> State:
    """With example values, on these things or else on every face."""
    load = HeatLoad(kind, values=tuple(value.example for value in LOADS[kind].values))
    state = replace(state, setup=replace(state.setup, loads=(*state.setup.loads, load)))
    return move_load(state, len(state.setup.loads) - 1, things)


def move_load(state: State, index: int, things: Sequence[Thing]) -> State:
    loads, place = list(state.setup.loads), ""
    if loads[index].kind == "contact" and not (things and all(t.made_of == EDGES for t in things)):
        raise ProblemError("a contact lies on a seam or a weld")
    if things:
        state, place = as_place(state, things)
    on_faces = all(thing.made_of == FACES for thing in things)
    loads[index] = replace(loads[index], place=place, sides=loads[index].sides if on_faces else 1)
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


def set_material(state: State, places: Sequence[str], material: str) -> State:
    """Give these parts or regions a material; the place "" is the whole model."""
    walls = {wall.place: wall for wall in (state.setup.wall, *state.setup.walls)}
    walls |= {p: replace(walls.get(p, Wall(p)), material=material) for p in places}
    wall = walls.pop("")
    return replace(state, setup=replace(state.setup, wall=wall, walls=tuple(walls.values())))
