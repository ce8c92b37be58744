"""What the view leaves out. An entry is "kind:name", or "outside:name" for all but those faces."""

from collections.abc import Sequence

import numpy as np

from svem_gui.document.state import State
from svem_gui.document.things import EDGES, FACES, POINTS, Thing, as_place, members_of
from svem_gui.mesh import topology
from svem_gui.mesh.polymesh import PolyMesh
from svem_gui.mesh.regions import face_set_names, named_faces

OUTSIDE = "outside"


def shown_faces(mesh: PolyMesh, hidden: Sequence[str]) -> np.ndarray | None:
    """A mask of the faces, or None if all are shown."""
    if not hidden:
        return None
    entries = set(hidden)
    shown = np.array([f"part:{part.name}" not in entries for part in mesh.parts])[mesh.part_ids]
    for kind, _, name in (entry.partition(":") for entry in hidden):
        if kind == "region" and name in mesh.regions:
            shown[mesh.regions[name]] = False
        elif kind == OUTSIDE and name in face_set_names(mesh):
            shown &= named_faces(mesh, name)
    return None if shown.all() else shown


def hide(state: State, hidden: Sequence[str], things: Sequence[Thing]) -> tuple[State, list[str]]:
    """Faces that have no name get one, by which they can be shown again."""
    entries = [thing.entry for thing in things if thing.has_name]
    if patches := [thing for thing in things if thing.kind == "patch"]:
        state, name = as_place(state, patches)
        entries.append(Thing("region", name).entry)
    return state, sorted({*hidden, *entries})


def isolate(state: State, things: Sequence[Thing]) -> tuple[State, list[str]]:
    """Show only these faces; of lines and points, the parts that they lie on."""
    if all(thing.made_of == FACES for thing in things) and any(t.kind != "part" for t in things):
        state, name = as_place(state, things)
        return state, [f"{OUTSIDE}:{name}"]
    kept = parts_under(state.surface, things)
    return state, [f"part:{part.name}" for part in state.surface.parts if part.name not in kept]


def parts_under(mesh: PolyMesh, things: Sequence[Thing]) -> list[str]:
    members, corners = members_of(mesh, things), mesh.faces.corners
    faces = [members[FACES]]
    if len(members[POINTS]):
        faces.append(mesh.faces.corner_face[np.isin(corners, members[POINTS])])
    if len(members[EDGES]):
        faces.append(mesh.faces.corner_face[topology.corners_on(mesh, members[EDGES])])
    return [mesh.parts[index].name for index in np.unique(mesh.part_ids[np.concatenate(faces)])]


def renamed(hidden: Sequence[str], old: str, new: str) -> tuple[str, ...]:
    pairs = (entry.partition(":")[::2] for entry in hidden)
    return tuple(f"{kind}:{new if name == old else name}" for kind, name in pairs)
