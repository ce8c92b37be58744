"""Which of a deck's solid cells still lie behind the faces of its mesh, after any edits."""

from dataclasses import dataclass

import numpy as np

from svem_gui.mesh.cell_shapes import cell_faces, face_keys, find, set_keys
from svem_gui.mesh.geometry import extent, norm
from svem_gui.mesh.polymesh import PolyMesh, per_shape
from svem_gui.mesh.solid_cells import SolidCells, connected_nodes

# As a share of the model: how far the skin may have moved from inner nodes that cannot follow.
_MOST_SHIFT = 1e-3


@dataclass(frozen=True, eq=False)
class Fit:
    behind: np.ndarray  # for each face, the cell that it is a side of, or -1
    intact: np.ndarray  # a mask of the cells
    bodies: np.ndarray  # a number for each cell
    lost_cores: np.ndarray  # a mask of the cells that are not intact, of parts that had no face


@per_shape
def _latest(mesh: PolyMesh) -> list[tuple[tuple[np.ndarray, ...], Fit]]:
    return []


def fit_of(mesh: PolyMesh, cells: SolidCells) -> Fit:
    kept, key = _latest(mesh), (cells.corners, cells.vertices, cells.part_ids)
    if not (kept and all(a is b for a, b in zip(kept[0][0], key, strict=True))):
        kept[:] = [(key, _fit(mesh, cells))]
    return kept[0][1]


def without_dead_names(mesh: PolyMesh) -> PolyMesh:
    """The mesh without the parts and sets whose volume cells have all been deleted.

    The cells stay, unnamed, so that the sides they share still count as inner ones.
    """
    if (cells := mesh.solid_cells) is None:
        return mesh
    intact = fit_of(mesh, cells).intact
    dead = {
        name: "" for name in (*cells.parts, *cells.sets) if not intact[cells.members(name)].any()
    }
    return mesh.replace(solid_cells=cells.renamed(dead))


def _fit(mesh: PolyMesh, cells: SolidCells) -> Fit:
    """A part with none of its faces left was deleted. With only some, its body has changed."""
    sides, owners = cell_faces(cells.corners)
    _, firsts, uses = np.unique(set_keys(sides), return_index=True, return_counts=True)
    sides, owners = sides[firsts[uses == 1]], owners[firsts[uses == 1]]
    vertices = np.append(cells.vertices, -1)[sides]
    faces = find(set_keys(vertices), face_keys(mesh.faces))
    is_met = (faces >= 0) & ((vertices >= 0) == (sides >= 0)).all(axis=1)
    bodies = cells.bodies[cells.corners[:, 0]]
    pieces = np.unique(bodies * len(cells.parts) + cells.part_ids, return_inverse=True)[1]
    had, has = (np.bincount(pieces[owners], w, pieces.max() + 1)[pieces] for w in (None, is_met))
    changed = np.append(bodies[(has > 0) & (has < had)], _shifted_bodies(mesh, cells))
    intact = ((has > 0) | (had == 0)) & ~np.isin(bodies, changed)
    if not intact.all():
        bodies = connected_nodes(cells.corners[intact], len(cells.points))[cells.corners[:, 0]]
    intact &= np.isin(bodies, bodies[intact & (has > 0)])
    behind, is_kept = np.full(mesh.n_faces, -1), is_met & intact[owners]
    behind[faces[is_kept]] = owners[is_kept]
    return Fit(behind, intact, bodies, ~intact & (had == 0))


def _shifted_bodies(mesh: PolyMesh, cells: SolidCells) -> np.ndarray:
    is_linked = cells.vertices >= 0
    shifts = norm(mesh.points[cells.vertices] - cells.points)
    moved = cells.bodies[is_linked & (shifts > _MOST_SHIFT * extent(mesh))]
    return np.intersect1d(moved, cells.bodies[~is_linked])
