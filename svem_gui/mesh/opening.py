"""Opening a mesh along inner lines, so that each side has vertices of its own."""

import numpy as np

from svem_gui.mesh import topology
from svem_gui.mesh.edit import renumber_points
from svem_gui.mesh.faces import Faces
from svem_gui.mesh.polymesh import PolyMesh


def opened(mesh: PolyMesh, line: np.ndarray, sides: np.ndarray) -> PolyMesh:
    """Opened along the edges of the corners in `line`, between those whose `sides` differ.

    The faces and their corners keep their numbers, and new vertices come last.
    """
    faces, on_line = mesh.faces, np.zeros(mesh.n_points, bool)
    on_line[topology.corner_edges(mesh, line)] = True
    ends = topology.edge_ends(mesh)
    near = np.flatnonzero(on_line[faces.corners] | on_line[ends])
    labels = np.full(len(near), -1)
    labels[np.searchsorted(near, line)] = sides
    keys = topology.edge_keys(faces.corners[near], ends[near])
    bundle = np.unique(np.column_stack([keys, labels]), axis=0, return_inverse=True)[1].ravel()
    # The corners at the lower and at the higher end of each edge go with those of its bundle.
    both = np.column_stack([near, faces.next_corner[near]])
    both = np.take_along_axis(both, np.argsort(faces.corners[both], axis=1), axis=1)
    leaders = both[topology.least_in_groups(bundle)][bundle]
    fans = topology.connect(len(faces.corners), both.ravel(), leaders.ravel())[1]
    at = np.flatnonzero(on_line[faces.corners])
    _, firsts, fan = np.unique(fans[at], return_index=True, return_inverse=True)
    originals = faces.corners[at[firsts]]
    is_copy = np.ones(len(originals), bool)
    is_copy[topology.least_in_groups(originals)] = False
    corners = faces.corners.copy()
    corners[at] = np.where(is_copy, mesh.n_points + np.cumsum(is_copy) - 1, originals)[fan]
    kept = np.append(np.arange(mesh.n_points), originals[is_copy])
    apart = renumber_points(mesh, kept, np.arange(mesh.n_points))
    apart = apart.replace(faces=Faces(corners, faces.offsets))
    boundaries = {name: on_sides(mesh, apart, named) for name, named in mesh.boundaries.items()}
    return apart.replace(boundaries=boundaries)


def on_sides(mesh: PolyMesh, apart: PolyMesh, pairs: np.ndarray) -> np.ndarray:
    """The edges of the opened mesh that these edges of the closed one have become."""
    edges = topology.corner_edges(apart, topology.corners_on(mesh, pairs))
    return topology.key_edges(np.unique(topology.edge_keys(*edges.T)))
