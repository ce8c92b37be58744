"""Where a plane cuts the cells of solids, by marching tetrahedra."""

from dataclasses import dataclass
from functools import cache

import numpy as np
import scipy

from svem_gui.mesh.cell_shapes import by_size
from svem_gui.volume.delaunay import signed_volumes
from svem_gui.volume.reference import solid_element
from svem_gui.volume.solid_mesh import SolidMesh

# With the corners below the plane first: for each count of those, the edges of each triangle.
_CUT_EDGES = {
    1: [[(0, 1), (0, 2), (0, 3)]],
    2: [[(0, 2), (0, 3), (1, 3)], [(0, 2), (1, 3), (1, 2)]],
    3: [[(0, 3), (1, 3), (2, 3)]],
}


@dataclass(frozen=True, eq=False)
class Section:
    """Loose triangles, whose corners lie some share of the way between two nodes."""

    ends: np.ndarray  # (3 × triangles, 2)
    shares: np.ndarray
    cells: np.ndarray  # of each triangle

    def interpolated(self, at_nodes: np.ndarray) -> np.ndarray:
        first, second = at_nodes[self.ends.T]
        return first + ((second - first).T * self.shares).T


def section(solids: SolidMesh, point: np.ndarray, normal: np.ndarray) -> Section:
    heights = (solids.points - point) @ normal
    sides = np.append(np.where(heights < 0, -1, 1), 0).astype(np.int8)[solids.cells]
    cut = np.flatnonzero((sides.min(axis=1) < 0) & (sides.max(axis=1) > 0))
    ends, cells = [np.empty((0, 2), int)], [np.empty(0, int)]
    for members, nodes in by_size(solids.cells[cut]):
        pieces = _tetrahedra_of(nodes.shape[1])
        corners, owners = nodes[:, pieces].reshape(-1, 4), cut[members].repeat(len(pieces))
        corners = np.take_along_axis(corners, np.argsort(heights[corners], axis=1), axis=1)
        below = (heights[corners] < 0).sum(axis=1)
        for count, edges in _CUT_EDGES.items():
            ends.append(corners[below == count][:, edges].reshape(-1, 2))
            cells.append(owners[below == count].repeat(len(edges)))
    low, high = heights[np.vstack(ends).T]
    return Section(np.vstack(ends), low / (low - high), np.concatenate(cells))


@cache
def _tetrahedra_of(n_nodes: int) -> np.ndarray:
    """Those between the nodes of a cell."""
    nodes = solid_element(n_nodes).nodes
    pieces = scipy.spatial.Delaunay(nodes).simplices
    return pieces[np.abs(signed_volumes(nodes, pieces)) > 1e-9]
