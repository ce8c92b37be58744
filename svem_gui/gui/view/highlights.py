"""Lighting up parts, regions, lines and points."""

from collections.abc import Iterable

import numpy as np

from svem_gui.document.things import EDGES, FACES, POINTS, Thing
from svem_gui.gui.view.layers import Marks
from svem_gui.mesh.polymesh import PolyMesh


def members_of(mesh: PolyMesh, things: Iterable[Thing]) -> dict[str, np.ndarray]:
    """All their faces, edges and vertices."""
    found: dict[str, list[np.ndarray]] = {
        FACES: [np.empty(0, int)],
        EDGES: [np.empty((0, 2), int)],
        POINTS: [np.empty(0, int)],
    }
    parts = set()
    for thing in things:
        if thing.kind == "part":
            parts.add(thing.key)
        else:
            found[thing.made_of].append(thing.members(mesh))
    if parts:
        found[FACES].append(
            np.flatnonzero(np.array([p.name in parts for p in mesh.parts])[mesh.part_ids])
        )
    return {made_of: np.concatenate(arrays) for made_of, arrays in found.items()}


def highlight(
    marks: Marks,
    mesh: PolyMesh,
    things: Iterable[Thing],
    colour: str,
    opacity: float,
    name: str = "",
) -> None:
    """The `opacity` is that of faces. Highlights of one `name` replace each other."""
    members = members_of(mesh, things)
    marks.faces(f"{name} faces", mesh, members[FACES], colour, opacity)
    marks.lines(f"{name} lines", mesh.points[members[EDGES]], colour, 6)
    marks.dots(f"{name} points", mesh.points[members[POINTS]], colour, 14)
