"""What can be picked and selected in a model, and turning such things into one named place."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import count
from typing import NamedTuple

import numpy as np

from svem_gui.document.state import State
from svem_gui.errors import MeshError
from svem_gui.mesh.chains import boundary_chains
from svem_gui.mesh.polymesh import PolyMesh
from svem_gui.mesh.regions import face_set_names, named_faces

FACES, EDGES, POINTS = "regions", "boundaries", "point_sets"
_MADE_OF = {"part": FACES, "region": FACES, "points": POINTS}
_STEMS = {FACES: "region", EDGES: "boundary", POINTS: "point"}


class Thing(NamedTuple):
    """A "part", "region", "seam", "boundary" or "points" by name, or a "chain" by number."""

    kind: str
    key: str

    @property
    def made_of(self) -> str:
        """The mesh's attribute for such places."""
        return _MADE_OF.get(self.kind, EDGES)

    def members(self, mesh: PolyMesh) -> np.ndarray:
        if self.made_of == FACES:
            return np.flatnonzero(named_faces(mesh, self.key))
        if self.kind == "chain":
            return boundary_chains(mesh)[int(self.key)].edges
        return getattr(mesh, self.made_of)[self.key]


def all_things(state: State) -> list[Thing]:
    """Those that have names."""
    mesh, seams = state.mesh, state.seams
    if mesh is None:
        return []
    parts = {part.name for part in mesh.parts}
    return [
        *(Thing("part", part.name) for part in mesh.parts),
        *(Thing("region", name) for name in mesh.regions if name not in parts),
        *(Thing("seam", name) for name in seams),
        *(Thing("boundary", name) for name in mesh.boundaries if name not in seams),
        *(Thing("points", name) for name in mesh.point_sets if name not in seams),
    ]


def thing_named(state: State, name: str) -> Thing | None:
    return next((thing for thing in all_things(state) if thing.key == name), None)


def place_names(mesh: PolyMesh) -> set[str]:
    return {*face_set_names(mesh), *mesh.boundaries, *mesh.point_sets}


def with_place(
    state: State, made_of: str, members: np.ndarray, stem: str = ""
) -> tuple[State, str]:
    """The state with a name for these faces, edges or vertices, which they may have already."""
    mesh = state.surface
    known = getattr(mesh, made_of)
    for name, had in known.items():
        if name not in state.seams and np.array_equal(had, members):
            return state, name
    taken = place_names(mesh)
    name = next(name for n in count(1) if (name := f"{stem or _STEMS[made_of]} {n}") not in taken)
    return replace(state, mesh=mesh.replace(**{made_of: {**known, name: members}})), name


def as_place(state: State, things: Sequence[Thing], stem: str = "") -> tuple[State, str]:
    """One name for all of them, which is new unless there is just one that has a name."""
    if len(things) == 1 and thing_named(state, things[0].key) == things[0] and not stem:
        return state, things[0].key
    if len({thing.made_of for thing in things}) != 1:
        raise MeshError("select only faces, only lines or only points for this")
    members = np.concatenate([thing.members(state.surface) for thing in things])
    made_of = things[0].made_of
    return with_place(state, made_of, members if made_of == EDGES else np.unique(members), stem)
