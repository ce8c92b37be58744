"""Making neighbouring faces agree about which side is the front."""

import numpy as np

from svem_gui.mesh.edit import flip_faces
from svem_gui.mesh.polymesh import PolyMesh
from svem_gui.mesh.topology import connect, corner_edges, edge_ends, edge_keys, unpaired_corners


def misoriented(mesh: PolyMesh) -> tuple[np.ndarray, np.ndarray]:
    """Masks of the faces to flip, and of those on a one-sided piece, which no flipping mends.

    The first face of each piece keeps its side. Edges of three or more faces ask for nothing.
    """
    unpaired = corner_edges(mesh, unpaired_corners(mesh))
    _, edge, counts = np.unique(edge_keys(*unpaired.T), return_inverse=True, return_counts=True)
    ascending = np.bincount(edge, unpaired[:, 0] < unpaired[:, 1], len(counts))
    if not ((counts == 2) & (ascending != 1)).any():
        return np.zeros(mesh.n_faces, bool), np.zeros(mesh.n_faces, bool)
    starts, ends = mesh.faces.corners, edge_ends(mesh)
    keys = edge_keys(starts, ends)
    order = np.argsort(keys)
    same = np.concatenate([[False], np.diff(keys[order]) == 0, [False]])
    pair = np.flatnonzero(same[1:-1] & ~same[:-2] & ~same[2:])
    pair = pair[starts[order[pair]] != ends[order[pair]]]
    first, second = order[pair], order[pair + 1]
    clash = starts[first] == starts[second]
    first, second = mesh.faces.corner_face[first], mesh.faces.corner_face[second]
    count, patch = connect(mesh.n_faces, first[~clash], second[~clash])
    # Node 2p is patch p as it is, and 2p + 1 the same patch flipped.
    left, right = 2 * patch[first[clash]], 2 * patch[second[clash]]
    _, side = connect(2 * count, np.append(left, left + 1), np.append(right + 1, right))
    return (side[0::2] > side[1::2])[patch], (side[0::2] == side[1::2])[patch]


def orient(mesh: PolyMesh) -> PolyMesh:
    flipped, _ = misoriented(mesh)
    return flip_faces(mesh, flipped) if flipped.any() else mesh
