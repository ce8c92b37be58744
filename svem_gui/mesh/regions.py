"""Regions: named sets of faces, which may overlap each other and the parts."""

import numpy as np
import scipy

from svem_gui.errors import MeshError, listed
from svem_gui.mesh.faces import offsets_of, ranges
from svem_gui.mesh.geometry import face_areas
from svem_gui.mesh.polymesh import PolyMesh


def face_set_names(mesh: PolyMesh) -> list[str]:
    return list(dict.fromkeys([*(part.name for part in mesh.parts), *mesh.regions]))


def cell_set_names(mesh: PolyMesh) -> list[str]:
    """Those of its solid cells. A core may have no face at all."""
    cells = mesh.solid_cells
    return list(filter(None, dict.fromkeys([*cells.parts, *cells.sets]))) if cells else []


def place_names(mesh: PolyMesh, *, inside: bool = True) -> set[str]:
    """The names of all parts, regions, boundaries and point sets, and of the cells `inside`."""
    cells = cell_set_names(mesh) if inside else []
    return {*face_set_names(mesh), *mesh.boundaries, *mesh.point_sets, *cells}


def named_faces(mesh: PolyMesh, name: str) -> np.ndarray:
    """A mask of the faces in the part or the region of this name."""
    chosen = np.array([part.name == name for part in mesh.parts])[mesh.part_ids]
    if name in mesh.regions:
        chosen[mesh.regions[name]] = True
    return chosen


def face_choices(mesh: PolyMesh, names: list[str]) -> np.ndarray:
    """For each face, which of these parts or regions it is in, or -1. The smallest counts."""
    known = face_set_names(mesh)
    for name in (name for name in names if name not in known):
        some = listed(list(map(repr, known)), 30)
        raise MeshError(f"there is no part {name!r}; the parts and regions are {some}")
    of_part = [names.index(p.name) if p.name in names else -1 for p in mesh.parts]
    choices = np.array(of_part)[mesh.part_ids]
    if mesh.regions.keys().isdisjoint(names):
        return choices
    members = [np.flatnonzero(named_faces(mesh, name)) for name in names]
    areas = [face_areas(mesh)[faces].sum() for faces in members]
    for index in np.argsort(np.negative(areas), kind="stable"):
        choices[members[index]] = index
    return choices


class Children:
    """Finds the items that have one of some given parents, at the cost of their number."""

    def __init__(self, parents: np.ndarray, n_parents: int) -> None:
        self._order = np.argsort(parents, kind="stable")
        self._counts = np.bincount(parents, minlength=n_parents)
        self._first = offsets_of(self._counts)

    def of(self, parents: np.ndarray) -> np.ndarray:
        return np.sort(self._order[ranges(self._first[parents], self._counts[parents])])


def inherited_regions(mesh: PolyMesh, parents: np.ndarray) -> dict[str, np.ndarray]:
    """The regions of new faces, each of which comes from a face of `mesh`."""
    if not mesh.regions:
        return {}
    children = Children(parents, mesh.n_faces)
    return {name: children.of(faces) for name, faces in mesh.regions.items()}


def region_labels(mesh: PolyMesh) -> np.ndarray:
    """A number for each face, which two faces share if they are in the same regions."""
    labels, used = np.zeros(mesh.n_faces, np.int64), 1
    for faces in mesh.regions.values():
        kinds, which = np.unique(labels[faces], return_inverse=True)
        labels[faces] = used + which
        used += len(kinds)
    return labels


def colouring(mesh: PolyMesh) -> np.ndarray:
    """A small number for each part, such that parts which share a vertex differ."""
    parts = mesh.part_ids[mesh.faces.corner_face]
    shape = (len(mesh.parts), mesh.n_points)
    touches = scipy.sparse.csr_array(
        (np.ones(len(parts), bool), (parts, mesh.faces.corners)), shape
    )
    neighbours, colours = (touches @ touches.T).tolil().rows, np.full(len(mesh.parts), -1)
    for part, near in enumerate(neighbours):
        colours[part] = next(n for n in range(len(near) + 1) if n not in colours[near])
    return colours
