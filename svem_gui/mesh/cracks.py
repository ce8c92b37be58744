"""Cracks: boundary vertices that would be one, had their coordinates not been rounded."""

import numpy as np

from svem_gui.mesh import topology
from svem_gui.mesh.edit import merge_identical_points, merge_points
from svem_gui.mesh.geometry import extent, norm
from svem_gui.mesh.nearby import all_pairs_within
from svem_gui.mesh.polymesh import PolyMesh

# A few steps of arithmetic in single precision lose this share of a number.
SINGLE_ROUNDING = 4 * float(np.finfo(np.float32).eps)
# Within one piece a gap is likely to be meant, unless it is this small beside the edges there.
CRACK_TOLERANCE = 0.005
_SIX_DIGITS = 1e-5
_MOST_OF_AN_EDGE = 0.05


def join_soup(soup: PolyMesh, rounding: float) -> PolyMesh:
    """Merge the corners of loose faces that are equal, or that `rounding` can have parted."""
    mesh = merge_identical_points(soup)
    # The finest cracks close first, so that a tiny edge beside one is not taken for another.
    for share in (1e-3, 0.25, 1):
        keeper = _keepers(mesh, share * rounding, 0)
        if (keeper != np.arange(mesh.n_points)).any():
            mesh = merge_points(mesh, keeper)[0]
    return mesh


def crack_keepers(mesh: PolyMesh) -> np.ndarray:
    """For each vertex, the first of those across a crack from it, or else itself."""
    rounding = _SIX_DIGITS * extent(mesh)
    with np.errstate(over="ignore"):
        if (mesh.points == mesh.points.astype(np.float32)).all():
            rounding = max(rounding, SINGLE_ROUNDING * np.abs(mesh.points).max())
    return _keepers(mesh, rounding, CRACK_TOLERANCE)


def _keepers(mesh: PolyMesh, rounding: float, share: float) -> np.ndarray:
    keeper, rim = np.arange(mesh.n_points), np.unique(topology.boundary_edges(mesh))
    if len(rim) == 0:
        return keeper
    local = np.full(mesh.n_points, -1)
    local[rim] = np.arange(len(rim))
    edges = np.column_stack([mesh.faces.corners, topology.edge_ends(mesh)])
    edges = edges[local[edges].max(axis=1) >= 0]
    lengths = norm(np.diff(mesh.points[edges], axis=1))
    shortest, longest = np.full(mesh.n_points, np.inf), np.zeros(mesh.n_points)
    np.minimum.at(shortest, edges, lengths)
    np.maximum.at(longest, edges, lengths)
    reach = np.maximum(np.minimum(rounding, _MOST_OF_AN_EDGE * longest[rim]), share * shortest[rim])

    points = mesh.points[rim]
    pairs = all_pairs_within(points, reach, points)
    pairs = pairs[pairs[:, 0] < pairs[:, 1]]
    pairs = pairs[norm(np.diff(points[pairs], axis=1))[:, 0] <= reach[pairs[:, 1]]]
    if len(pairs) == 0:
        return keeper
    group = topology.connect(len(rim), *local[topology.edges_except(rim[pairs], edges)].T)[1]
    first = np.unique(group, return_index=True)[1][group]
    # A row of edges that are each shorter than the rounding must not shrink to a point.
    strung_out = np.isin(group, group[norm(points - points[first]) > 2 * reach])
    keeper[rim[~strung_out]] = rim[first[~strung_out]]
    return keeper
