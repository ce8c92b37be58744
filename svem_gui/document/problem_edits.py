"""Edits of the problem and its results."""

from dataclasses import replace
from typing import Any

import numpy as np

from svem_gui.document.mesh_edits import free_names
from svem_gui.document.results import Result
from svem_gui.document.setup import Condition, Substance
from svem_gui.document.state import State
from svem_gui.errors import ProblemError
from svem_gui.mesh.topology import edges_except
from svem_gui.studies.reactions import pattern
from svem_gui.studies.table import Takes


def configure(state: State, **changes: Any) -> State:
    setup = replace(state.setup, **changes)
    if setup == state.setup:
        return state
    changed = replace(state, setup=setup)
    needs_species = setup.entry.takes is Takes.SPECIES and not setup.substances and state.mesh
    return use_pattern(changed, "schnakenberg") if needs_species else changed


def use_pattern(state: State, name: str) -> State:
    preset = pattern(name, state.surface)
    substances = [Substance(s.name, s.rate, str(s.diffusion), s.initial) for s in preset["species"]]
    timing = {"reaction_t_end": preset["t_end"], "reaction_steps": preset["steps"]}
    return replace(state, setup=state.setup.changed(substances=tuple(substances), **timing))


def add_condition(state: State, condition: Condition, members: np.ndarray | None = None) -> State:
    """Put a condition on its named place, or on these edges or vertices under a new name."""
    mesh = state.surface
    sets = "boundaries" if condition.on_edges else "point_sets"
    known = getattr(mesh, sets)
    if members is not None:
        same = (name for name, had in known.items() if np.array_equal(had, members))
        fresh = next(free_names("boundary" if condition.on_edges else "point", mesh))
        condition = replace(condition, place=next(same, fresh))
        mesh = mesh.replace(**{sets: {**known, condition.place: members}})
    members = getattr(mesh, sets)[condition.place]
    for other in state.setup.active_conditions:
        if other.on_edges != condition.on_edges:
            continue
        theirs = known[other.place]
        overlap = other.on_edges and len(edges_except(members, theirs)) < len(members)
        if overlap or other.place == condition.place:
            raise ProblemError(f"that place already has a condition, as {other.place!r}")
    conditions = (*state.setup.conditions, condition)
    return replace(state, mesh=mesh, setup=replace(state.setup, conditions=conditions))


def with_result(state: State, result: Result) -> State:
    """Each study keeps its latest result, under the name that the user gave it."""
    names = {earlier.study: earlier.name for earlier in state.results}
    others = (earlier for earlier in state.results if earlier.study != result.study)
    named = replace(result, name=names.get(result.study, result.name))
    return replace(state, results=(*others, named))
