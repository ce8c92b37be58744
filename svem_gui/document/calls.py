"""From a setup to one call of the public library. Solving and script export both go through it."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from svem_gui.document.deck_loads import deck_loads
from svem_gui.document.setup import INSULATED, Condition, OwnMaterial, Setup
from svem_gui.document.values import parameters_of
from svem_gui.errors import ProblemError
from svem_gui.mesh import topology
from svem_gui.mesh.polymesh import PolyMesh
from svem_gui.problem.declarations import COEFFICIENTS
from svem_gui.problem.equation import REST
from svem_gui.problem.manufactured import DERIVED
from svem_gui.studies.table import SAVED_SETTINGS, Takes
from svem_gui.studies.thermal.materials import Material


@dataclass(frozen=True)
class Call:
    """`function(mesh, **arguments)`, where the arguments are plain data."""

    function: Callable[..., Any]
    arguments: dict[str, Any]


def study_call(mesh: PolyMesh, setup: Setup) -> Call:
    study = setup.entry
    given = _GIVEN[study.takes](mesh, setup)
    for setting in study.settings:
        if setting.title:
            value = getattr(setup, setting.field)
            is_blank = not (value.strip() if isinstance(value, str) else value)
            given[setting.argument] = None if setting.blank and is_blank else value
    if (study.needs_exact or setup.is_derived) and given["exact"] is None:
        raise ProblemError("this needs the exact solution")
    if setup.is_derived:
        given["source"] = DERIVED
    if (setup.parameters or setup.tables) and study.takes_parameters:
        given["parameters"] = parameters_of(setup)
    if study.takes is Takes.LOADS:
        unused = ["solver"] if setup.is_timed else ["initial", "steps", "t_end"]
        unused += [] if setup.can_refine else ["max_points"]
        given = {name: value for name, value in given.items() if name not in unused}
    if "load" in given and setup.order > 1:
        given["load"] = SAVED_SETTINGS["load"].default
    return Call(study.function, given)


def _terms(mesh: PolyMesh, setup: Setup) -> dict[str, Any]:
    given = {role: _coefficient(mesh, setup, role) for role in COEFFICIENTS}
    given |= _conditions(mesh, setup)
    return {name: value for name, value in given.items() if name in setup.entry.terms}


def _species(_: PolyMesh, setup: Setup) -> dict[str, Any]:
    return {"species": [substance.species() for substance in setup.substances]}


def _coefficient(mesh: PolyMesh, setup: Setup, role: str) -> str | dict[Any, str]:
    own = {m.part: getattr(m, role) for m in setup.materials if getattr(m, role).strip()}
    shared = getattr(setup, role)
    if mesh.regions.keys().isdisjoint(own):
        return {part.name: shared for part in mesh.parts} | own if own else shared
    return {None: shared} | own


def own_material(typed: OwnMaterial) -> Material:
    density, heat, limit = (
        t.strip() or None for t in (typed.density, typed.specific_heat, typed.limit)
    )
    return Material(typed.conductivity, density, heat, limit=limit)


def _loads(mesh: PolyMesh, setup: Setup) -> dict[str, Any]:
    own = {material.key: own_material(material) for material in setup.own_materials}
    loads = [
        *(node.load(is_timed=setup.is_timed) for node in setup.nodes),
        *deck_loads(mesh, setup),
        *(load.load() for load in setup.loads),
        *(load for contact in setup.contacts for load in contact.loads(own)),
        *(link.load() for link in setup.links),
    ]
    given: dict[str, Any] = {"loads": loads, "length_unit": mesh.length_unit}
    return given | {
        "thickness": by_wall(setup, "thickness"),
        "material": by_wall(setup, "material"),
    }


def by_wall(setup: Setup, role: str) -> Any:
    """The "thickness" or the "material", as `heat_transfer` takes it."""
    own = {m.key: own_material(m) for m in setup.own_materials if role == "material"}
    typed = {w.place or None: getattr(w, role) for w in (setup.wall, *setup.walls)}
    values = {place: own.get(text, text) for place, text in typed.items() if text.strip()}
    return values.get(None) if set(values) <= {None} else values


def _conditions(mesh: PolyMesh, setup: Setup) -> dict[str, Any]:
    given: dict[str, Any] = {}
    for condition in setup.active_conditions:
        kind, value = _entry(condition)
        given.setdefault(kind, {})[condition.place] = value
    elsewhere = setup.elsewhere
    if setup.is_derived:
        elsewhere = Condition("dirichlet", value=setup.exact)
    if elsewhere.kind != INSULATED and len(unclaimed_edges(mesh, setup)):
        kind, value = _entry(elsewhere)
        given[kind] = given[kind] | {REST: value} if kind in given else value
    return given


def _entry(condition: Condition) -> tuple[str, str | tuple[str, str]]:
    if condition.declared is None:
        return "neumann", "0"
    is_pair = len(condition.declared.values) == 2
    return condition.kind, (condition.transfer, condition.value) if is_pair else condition.value


def unclaimed_edges(mesh: PolyMesh, setup: Setup) -> np.ndarray:
    """The boundary edges that have no condition of their own."""
    named = [mesh.boundaries[c.place] for c in setup.active_conditions if c.on_edges]
    return topology.edges_except(topology.boundary_edges(mesh), *named)


def _origins(_: PolyMesh, setup: Setup) -> dict[str, Any]:
    edges: list[Any] = [c.place for c in setup.active_conditions if c.on_edges]
    points = [c.place for c in setup.active_conditions if not c.on_edges]
    return {"sources": points, "boundary": [True, *edges] if setup.from_boundary else edges}


_GIVEN = {
    Takes.TERMS: _terms,
    Takes.LOADS: _loads,
    Takes.SPECIES: _species,
    Takes.ORIGINS: _origins,
}
