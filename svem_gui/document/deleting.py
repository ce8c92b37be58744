"""Deleting parts, faces, names and results."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from svem_gui.document.calls import unclaimed_edges
from svem_gui.document.mesh_edits import with_mesh
from svem_gui.document.setup import INSULATED, KINDS
from svem_gui.document.state import State
from svem_gui.document.things import EDGES, FACES, POINTS, Thing, members_of
from svem_gui.mesh import topology
from svem_gui.mesh.edit import select_faces
from svem_gui.mesh.polymesh import PolyMesh
from svem_gui.progress import notify
from svem_gui.studies.table import Takes
from svem_gui.volume.deck_cells import without_dead_names


def delete(state: State, things: Sequence[Thing]) -> State:
    """Parts, patches and results go. Of any other thing, only the name does."""
    state = replace(
        state, results=tuple(r for r in state.results if Thing("result", r.key) not in things)
    )
    if all(thing.kind == "result" for thing in things):
        return state
    solid = [thing for thing in things if thing.kind in ("part", "patch")]
    named = {(t.made_of, t.key) for t in things if t.kind not in ("part", "patch", "result")}
    if any(thing.kind == "seam" for thing in things) and not solid:
        notify("The seam is no longer listed, but stays pasted. Undo or Cut opens it.")
    mesh = state.surface
    rest = {
        sets: {name: had for name, had in getattr(mesh, sets).items() if (sets, name) not in named}
        for sets in (FACES, EDGES, POINTS)
    }
    faces = members_of(mesh, solid)[FACES]
    if cells := mesh.solid_cells:
        sets = {name: had for name, had in cells.sets.items() if (FACES, name) not in named}
        mesh = mesh.replace(solid_cells=replace(cells, sets=sets))
    state = with_mesh(state, mesh.replace(**rest))
    return _without_faces(state, faces) if solid else state


def delete_faces(state: State, things: Sequence[Thing]) -> State:
    return _without_faces(state, members_of(state.surface, things)[FACES])


def _without_faces(state: State, faces: np.ndarray) -> State:
    mesh = state.surface
    kept = np.ones(mesh.n_faces, bool)
    kept[faces] = False
    if not kept.any():
        return with_mesh(state, None)
    edges, stays = topology.edges(mesh), kept[mesh.faces.corner_face]
    left = np.bincount(edges.of_corner[stays], minlength=len(edges))
    parted = edges.vertices[_no_longer_joints(mesh, stays, left)]
    seams = {name: topology.edges_except(mesh.boundaries[name], parted) for name in state.seams}
    mesh = mesh.replace(boundaries={**mesh.boundaries, **seams})
    state = with_mesh(state, without_dead_names(select_faces(mesh, np.flatnonzero(kept))))
    if opened := int(((left == 1) & (edges.valence > 1)).sum()):
        notify(f"That opened {opened:,} edges, {_what_holds(state)}.")
    return state


def _no_longer_joints(mesh: PolyMesh, stays: np.ndarray, left: np.ndarray) -> np.ndarray:
    """The edges that lose a face, and then have two faces of one part, or fewer."""
    edges, parts = topology.edges(mesh), mesh.part_ids[mesh.faces.corner_face]
    some_part = np.zeros(len(edges), int)
    some_part[edges.of_corner[stays]] = parts[stays]
    mixed = np.zeros(len(edges), bool)
    mixed[edges.of_corner[stays & (parts != some_part[edges.of_corner])]] = True
    return (left < edges.valence) & (left <= 2) & ~mixed


def _what_holds(state: State) -> str:
    setup, elsewhere = state.setup, state.setup.elsewhere
    if setup.entry.takes is Takes.SPECIES:
        return "where each species now has its boundary value, or is insulated"
    has_rest = setup.entry.takes is Takes.TERMS and len(unclaimed_edges(state.surface, setup))
    if not has_rest or (elsewhere.kind == INSULATED and not setup.is_derived):
        return "which are insulated"
    kind = elsewhere.declared
    law = f"{kind.law} {elsewhere.value}" if kind and not setup.is_derived else "the exact solution"
    title = "Fixed" if setup.is_derived else KINDS[elsewhere.kind]
    return f"which now take the other boundary's condition ({title}: {law}). See the Solve step"
