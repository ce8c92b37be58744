"""Sets of nodes that stand for the edges or the faces between them."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from svem_gui.mesh import topology
from svem_gui.mesh.polymesh import PolyMesh
from svem_gui.mesh.regions import face_set_names
from svem_gui.studies.thermal.loads import Temperature


def with_held_sets_spanned(mesh: PolyMesh, loads: Sequence[object]) -> PolyMesh:
    """With a region or a boundary of the name of each held set that is all faces, or all edges.

    At order 1, held nodes hold all that lies between them. This keeps it so on a finer mesh.
    """
    names = [load.place for load in loads if isinstance(load, Temperature)]
    taken = {*face_set_names(mesh), *mesh.boundaries}
    for name in {n for n in names if isinstance(n, str) and n in mesh.point_sets} - taken:
        faces, pairs = mesh.faces, topology.edges(mesh).vertices
        is_held = np.bincount(mesh.point_sets[name], minlength=mesh.n_points) > 0
        whole = np.logical_and.reduceat(is_held[faces.corners], faces.offsets[:-1])
        pairs = pairs[is_held[pairs].all(axis=1)]
        if len(np.unique(faces.corners[whole[faces.corner_face]])) == is_held.sum() > 0:
            mesh = mesh.replace(regions={**mesh.regions, name: whole})
        elif len(np.unique(pairs)) == is_held.sum() > 0:
            mesh = mesh.replace(boundaries={**mesh.boundaries, name: pairs})
    return mesh
