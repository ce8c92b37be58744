"""Which faces are walls and which are the skin of solids, from the file and the thickness."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from svem_gui.errors import ProblemError, listed
from svem_gui.mesh.polymesh import PolyMesh
from svem_gui.mesh.regions import cell_set_names, face_set_names
from svem_gui.progress import is_refining, notify
from svem_gui.studies.thermal.deck_units import constants_of
from svem_gui.studies.thermal.walls import by_place, is_solid, parts_text
from svem_gui.volume.deck_cells import fit_of


@dataclass(frozen=True, eq=False)
class Makeup:
    """All are masks of faces but `in_deck`. A wall may lie on a solid's skin."""

    walls: np.ndarray
    to_fill: np.ndarray
    on_deck: np.ndarray  # the sides of the deck's own cells
    in_deck: np.ndarray  # the numbers of those cells
    hollow: np.ndarray  # skins that were given a thickness, and so are walls around nothing
    clad: np.ndarray  # those of which only some faces were
    lost_cores: list[str]  # the parts of the deck that have no faces, and whose cells do not fit

    @property
    def skin(self) -> np.ndarray:
        return self.to_fill | self.on_deck

    @property
    def has_solids(self) -> bool:
        return bool(self.to_fill.any() or len(self.in_deck))


def makeup_of(mesh: PolyMesh, thickness: object) -> Makeup:
    """A solid stays one unless all its bare faces are given a thickness."""
    entries, choices = by_place(mesh, without_cores(mesh, thickness))
    is_asked = np.array([*(is_solid(value) for _, value in entries), False])[choices]
    is_given, has_own = (choices >= 0) & ~is_asked, np.isfinite(constants_of(mesh, "thickness"))
    behind, kept, lost = np.full(mesh.n_faces, -1), np.zeros(0, bool), []
    if cells := mesh.solid_cells:
        fit = fit_of(mesh, cells)
        behind, kept, bare = fit.behind, fit.intact.copy(), (fit.behind >= 0) & ~has_own
        for groups in (cells.part_ids, fit.bodies):
            kept &= ~_all_of(groups[behind[bare]], is_given[bare], groups.max() + 1)[groups]
        lost = [cells.parts[index] for index in np.unique(cells.part_ids[fit.lost_cores])]
    on_deck = np.append(kept, False)[behind]
    is_marked = np.array([part.is_solid for part in mesh.parts])[mesh.part_ids] & (behind < 0)
    is_thin = is_given | (has_own & ~is_asked)
    is_hollow = _all_of(mesh.part_ids[is_marked], is_thin[is_marked], len(mesh.parts))
    to_fill = (is_marked & ~is_hollow[mesh.part_ids]) | (is_asked & ~on_deck)
    skin = to_fill | on_deck
    return Makeup(
        ~skin | is_thin | (has_own & on_deck),
        to_fill,
        on_deck,
        np.flatnonzero(kept),
        (is_marked | ((behind >= 0) & ~has_own)) & ~skin,
        skin & is_given & ~has_own,
        lost,
    )


def without_cores(mesh: PolyMesh, thickness: object) -> object:
    """`thickness` without the entries of parts wholly inside a solid, which are always solid.

    The name of the mesh's own thickness array becomes None, the default that reads it.
    """
    if isinstance(thickness, str) and thickness == "thickness" and thickness in mesh.face_data:
        return None
    if not isinstance(thickness, Mapping) or not mesh.solid_cells:
        return thickness
    cores = set(cell_set_names(mesh)) - set(face_set_names(mesh))
    for name in (name for name in thickness if name in cores and not is_solid(thickness[name])):
        raise ProblemError(f"{name!r} lies inside a solid, so it cannot have a thickness")
    return {name: value for name, value in thickness.items() if name not in cores}


def _all_of(groups: np.ndarray, passed: np.ndarray, count: int) -> np.ndarray:
    """For each group, whether it has members and all have passed."""
    sizes = np.bincount(groups, minlength=count)
    return (sizes > 0) & (np.bincount(groups, passed, count) == sizes)


def report_makeup(mesh: PolyMesh, makeup: Makeup) -> None:
    if makeup.hollow.any():
        notify(
            f"The solid {parts_text(mesh, makeup.hollow)} has a thickness, so it is modelled as a "
            "hollow shell: every face is a wall that thick, and no heat passes through the inside. "
            "For the solid itself, leave the thickness out or make it 'solid'."
        )
    if makeup.clad.any():
        notify(
            f"Some faces of the solid {parts_text(mesh, makeup.clad)} have a thickness. They are "
            "modelled as a wall that lies on the solid, and conducts beside it."
        )
    of_decks = np.array([part.is_solid and part.origin is None for part in mesh.parts])
    if mesh.solid_cells and (refilled := makeup.to_fill & of_decks[mesh.part_ids]).any():
        change = f"faces of {parts_text(mesh, refilled)} have changed, so the file's own cells"
        if makeup.lost_cores:
            cores = listed(list(map(repr, makeup.lost_cores)), 5)
            raise ProblemError(
                f"the {change} no longer fit, and new ones would lose {cores} inside; "
                "use the mesh as it was read"
            )
        if is_refining():
            notify(f"To be refined, {parts_text(mesh, refilled)} is filled with new tetrahedra.")
        else:
            notify(f"The {change} no longer fit. It is filled with new tetrahedra.")
