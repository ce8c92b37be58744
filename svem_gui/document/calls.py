"""From a setup to one call of the public library. Solving and script export both go through it."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from svem_gui.document.setup import COEFFICIENTS, Condition, Setup
from svem_gui.errors import ProblemError
from svem_gui.mesh import topology
from svem_gui.mesh.polymesh import PolyMesh
from svem_gui.problem.conditions import REST
from svem_gui.problem.manufactured import DERIVED
from svem_gui.studies.adaptive import adapt
from svem_gui.studies.convergence import converge
from svem_gui.studies.eigen import eigenmodes
from svem_gui.studies.geodesic import geodesic_distance
from svem_gui.studies.heat import evolve
from svem_gui.studies.reactions import react
from svem_gui.studies.stationary import solve


@dataclass(frozen=True)
class Call:
    """`function(mesh, **arguments)`, where the arguments are plain data."""

    function: Callable[..., Any]
    arguments: dict[str, Any]


def study_call(mesh: PolyMesh, setup: Setup) -> Call:
    if setup.study == "geodesic":
        return Call(geodesic_distance, _origins(setup))
    if setup.study == "reaction":
        species = [substance.species() for substance in setup.substances]
        timing = {"t_end": setup.reaction_t_end, "steps": setup.reaction_steps}
        return Call(react, {"species": species, **timing, "seed": setup.seed})
    given = {role: _coefficient(mesh, setup, role) for role in COEFFICIENTS}
    given |= _conditions(mesh, setup)
    if setup.study == "heat":
        timing = {"t_end": setup.t_end, "steps": setup.steps}
        return Call(evolve, given | {"initial": setup.initial, **timing})
    given["order"] = setup.order
    if setup.study == "eigenmodes":
        kept = {k: v for k, v in given.items() if k not in ("source", "point_sources")}
        return Call(eigenmodes, {"count": setup.modes} | kept)
    given |= {"load": setup.load if setup.order == 1 else "blend", "solver": setup.solver}
    if setup.exact.strip():
        given["exact"] = setup.exact
    elif setup.study == "convergence" or setup.derive:
        raise ProblemError("this needs the exact solution")
    if setup.derive:
        given["source"] = DERIVED
    if setup.study == "convergence":
        return Call(converge, given | {"levels": setup.levels})
    if setup.study == "adapt":
        limits = {"max_points": setup.max_points, "tolerance": setup.tolerance or None}
        return Call(adapt, given | limits)
    return Call(solve, given)


def _coefficient(mesh: PolyMesh, setup: Setup, role: str) -> Any:
    own = {m.part: getattr(m, role) for m in setup.materials if getattr(m, role).strip()}
    shared = getattr(setup, role)
    return {part.name: own.get(part.name, shared) for part in mesh.parts} if own else shared


def _conditions(mesh: PolyMesh, setup: Setup) -> dict[str, Any]:
    given: dict[str, Any] = {}
    for condition in setup.active_conditions:
        kind, value = _entry(condition)
        given.setdefault(kind, {})[condition.place] = value
    elsewhere = setup.elsewhere
    if setup.is_derived:
        elsewhere = Condition("dirichlet", value=setup.exact)
    if elsewhere.kind != "insulated" and len(unclaimed_edges(mesh, setup)):
        kind, value = _entry(elsewhere)
        given[kind] = given[kind] | {REST: value} if kind in given else value
    return given


def _entry(condition: Condition) -> tuple[str, Any]:
    if condition.kind == "insulated":
        return "neumann", "0"
    is_robin = condition.kind == "robin"
    return condition.kind, (condition.transfer, condition.value) if is_robin else condition.value


def unclaimed_edges(mesh: PolyMesh, setup: Setup) -> np.ndarray:
    """The boundary edges that have no condition of their own."""
    named = [mesh.boundaries[c.place] for c in setup.active_conditions if c.on_edges]
    return topology.edges_except(topology.boundary_edges(mesh), *named)


def _origins(setup: Setup) -> dict[str, Any]:
    edges: list[Any] = [c.place for c in setup.active_conditions if c.on_edges]
    points = [c.place for c in setup.active_conditions if not c.on_edges]
    return {"sources": points, "boundary": [True] * setup.from_boundary + edges}
