"""Putting heat loads on spots."""

import string
from contextlib import suppress
from dataclasses import replace

import numpy as np

from svem_gui.document.deck_loads import deck_loads, with_deck_loads_listed
from svem_gui.document.heat_edits import add_load
from svem_gui.document.setup import RECTANGULAR, HeatLoad, LoadSpot, Setup
from svem_gui.document.spots import on_spot, round_spot
from svem_gui.document.state import State
from svem_gui.document.things import Thing, all_things
from svem_gui.document.values import reading_of
from svem_gui.errors import ProblemError, SvemError
from svem_gui.expressions import units
from svem_gui.mesh.geometry import face_normals, unit
from svem_gui.mesh.topology import vertex_faces
from svem_gui.progress import collect_notices

# A larger set of points stands for a line or a face, and a form for each would flood the list.
_MOST_POINTS = 12
_STEEP = 0.5  # the sine of the angle at which a direction no longer counts as lying in a face


def _with_loads(state: State, loads: list[HeatLoad]) -> State:
    return replace(state, setup=replace(state.setup, loads=tuple(loads)))


def move_load_to_spot(
    state: State, index: int, face: int, point: np.ndarray, like: LoadSpot
) -> State:
    """A rectangle that the user has turned keeps its direction, if that lies in the new face."""
    loads, normal = list(state.setup.loads), face_normals(state.surface)[face]
    earlier = loads[index].spot.direction
    if (
        like.shape == RECTANGULAR
        and any(earlier)
        and abs(normal @ unit(np.array(earlier))) < _STEEP
    ):
        like = replace(like, direction=earlier)
    loads[index] = on_spot(state.surface, loads[index], face, point, like)
    return _with_loads(state, loads)


def add_load_on_spot(
    state: State, kind: str, face: int, point: np.ndarray, like: LoadSpot
) -> State:
    mesh = state.surface
    state = add_load(state, kind, [Thing("part", mesh.parts[mesh.part_ids[face]].name)])
    return move_load_to_spot(state, len(state.setup.loads) - 1, face, point, like)


def loaded_points(state: State) -> dict[str, np.ndarray]:
    """The vertices of each small set of points that has a load, of the user's or of the deck's."""
    mesh, things = state.surface, all_things(state)
    with collect_notices():
        places = {str(load.place) for load in deck_loads(mesh, state.setup)}
    places |= {load.place for load in state.setup.loads}
    # Of places that share a name, a load takes the faces or the edges.
    places -= {thing.key for thing in things if thing.kind != "points"}
    sets = {name: vertices for name, vertices in mesh.point_sets.items() if name in places}
    return {name: vertices for name, vertices in sets.items() if len(vertices) <= _MOST_POINTS}


def _divided(setup: Setup, power: str, count: int) -> str:
    """A typed power over that count. It stays a formula, and a unit at its end stays there."""
    formula = power.rstrip().rstrip(string.ascii_letters + "µ/").rstrip()
    unit = power.removeprefix(formula).strip()
    for text in (f"({power}) / {count}", f"({formula}) / {count} {unit}"):
        with suppress(SvemError):
            reading_of(setup, text, units.POWER, ["t", "T"])
            return text
    raise ProblemError(f"{power!r} cannot be shared among {count} spots; write it as in '10 W'")


def with_points_as_spots(state: State, names: list[str], diameter: str) -> State:
    """Each load on these sets of points goes onto a round spot at each of them."""
    mesh, setup, like = state.surface, state.setup, round_spot(diameter)
    if any(load.place in names for load in deck_loads(mesh, setup)):
        setup = with_deck_loads_listed(mesh, setup)
    faces, loads = vertex_faces(mesh), []
    for load in setup.loads:
        if load.place not in names:
            loads.append(load)
            continue
        vertices = mesh.point_sets[load.place]
        if load.kind == "power" and len(vertices) > 1:
            load = replace(load, values=(_divided(setup, load.values[0], len(vertices)),))
        loads += [on_spot(mesh, load, faces[v], mesh.points[v], like) for v in vertices]
    return _with_loads(replace(state, setup=setup), loads)
