"""What the scene tree lists."""

from dataclasses import dataclass

import numpy as np

from svem_gui.document.setup import KINDS
from svem_gui.document.solids import part_kinds
from svem_gui.document.state import State
from svem_gui.document.things import EDGES, Thing, all_things
from svem_gui.gui.controls import theme
from svem_gui.gui.core.session import Session
from svem_gui.mesh import topology

GROUPS = {
    "result": "Results",
    "part": "Parts",
    "region": "Regions",
    "seam": "Seams",
    "boundary": "Boundaries",
    "points": "Points",
}


@dataclass(frozen=True)
class Entry:
    thing: Thing
    name: str
    tip: str
    colour: str
    shown: bool
    size: int = 0  # in faces, edges or vertices
    warning: str = ""  # a word or two, if it needs attention
    nature: str = ""  # whether a part is a solid or a wall, in a model that has solids

    @property
    def suffix(self) -> str:
        words = ", ".join(filter(None, (self.nature, self.warning)))
        return words and f" ({words})"

    @property
    def title(self) -> str:
        return self.name + self.suffix


def entries_of(session: Session) -> list[Entry]:
    state, entries = session.state, []
    for result in state.results:
        is_stale = state.has_outdated(result)
        tip = "The mesh or the problem has changed since" if is_stale else "Up to date"
        colour = theme.NAMED if result.kept else theme.WARNING if is_stale else theme.SEAM
        shown = session.shows_result and result is session.result
        tip, warning = "Kept" if result.kept else tip, "stale" if is_stale else ""
        entries.append(
            Entry(Thing("result", result.key), result.name, tip, colour, shown, 0, warning)
        )
    return entries + ([] if state.mesh is None else _of_model(state, set(session.view.hidden)))


def _of_model(state: State, hidden: set[str]) -> list[Entry]:
    mesh, entries = state.surface, []
    sizes = np.bincount(mesh.part_ids, minlength=len(mesh.parts)).tolist()
    laws = {condition.place: condition.kind for condition in state.setup.active_conditions}
    loose, natures = _loose_parts(state), part_kinds(mesh, state.setup)
    for index, thing in enumerate(all_things(state)):
        name, warning, nature = thing.key, "", natures[index] if thing.kind == "part" else ""
        if thing.kind == "part":
            size, surface = sizes[index], mesh.parts[index].formula
            tip = f"{size:,} faces" + (f", on {surface} = 0" if surface else "")
            colour, warning = theme.PARTS[state.colours[name]], "loose" if loose[index] else ""
            tip += ". It is not joined to the main piece" if warning else ""
        else:
            size = len(getattr(mesh, thing.made_of)[name])
            tip, colour = f"{size:,} faces", theme.KINDS.get(laws.get(name, ""), theme.NAMED)
        if thing.kind == "seam":
            tip, colour = state.seams[name], theme.SEAM
        elif thing.made_of == EDGES or thing.kind == "points":
            tip = KINDS.get(laws.get(name, ""), "No condition")
        shown = thing.entry not in hidden
        entries.append(Entry(thing, name, f"{name}: {tip}", colour, shown, size, warning, nature))
    return entries


def _loose_parts(state: State) -> np.ndarray:
    """Once something is pasted: the parts that have no face in the largest piece."""
    mesh = state.surface
    if not state.seams or topology.components(mesh)[0] == 1:
        return np.zeros(len(mesh.parts), bool)
    pieces = topology.face_pieces(mesh)
    joined = mesh.part_ids[pieces == np.bincount(pieces).argmax()]
    return np.bincount(joined, minlength=len(mesh.parts)) == 0
