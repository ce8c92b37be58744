"""Groups of neighbouring patches, over which long lines of sight are averaged.

One patch has too few rays to tell what it sees far away, and that changes slowly from patch to
patch. The clusters overlap softly, so that their borders do not show in the result.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
import scipy

from svem_gui.mesh import topology
from svem_gui.mesh.boxes import morton_codes
from svem_gui.mesh.geometry import dot, face_normals, norm
from svem_gui.mesh.polymesh import PolyMesh
from svem_gui.radiation.patches import Patches

_RAYS_PER_CLUSTER, _ENOUGH_RAYS = 1_000, 200
_CREASE = np.radians(35)
_MOST_PASSES = 3


class Clusters(NamedTuple):
    of_patches: np.ndarray
    shares: scipy.sparse.csr_array  # (patches, clusters): how much of each cluster's area is where
    # For each patch, the blur: the standard deviation of the averaging, as a length. It is more
    # where there are rays to spare, so that averaging starts further away.
    reach: np.ndarray
    blur: np.ndarray  # the same length, not widened for spare rays


def smooth_vertices(mesh: PolyMesh, groups: np.ndarray) -> np.ndarray:
    """(corners, 2) labels, of the front and the back at each corner.

    Corners have the same label where one side of the surface runs on smoothly around their vertex:
    with no crease, no third face on an edge, and within one of the `groups` of faces.
    """
    edges, faces = topology.edges(mesh), mesh.faces
    paired = np.flatnonzero(edges.valence[edges.of_corner] == 2)
    one, other = paired[np.argsort(edges.of_corner[paired], kind="stable")].reshape(-1, 2).T
    is_flipped, owners = faces.corners[one] == faces.corners[other], faces.corner_face
    cosines = dot(*face_normals(mesh)[owners[[one, other]]]) * np.where(is_flipped, -1, 1)
    kept = (cosines > np.cos(_CREASE)) & (groups[owners[one]] == groups[owners[other]])
    one, other, is_flipped = one[kept], other[kept], is_flipped[kept]
    ends, partners = (np.array([own, faces.next_corner[own]]) for own in (one, other))
    partners = np.where(is_flipped, partners, partners[::-1])
    side = np.arange(2)[:, None, None]
    links = (2 * ends + side).ravel(), (2 * partners + (side ^ is_flipped)).ravel()
    return topology.connect(2 * len(faces.corners), *links)[1].reshape(-1, 2)


def around_vertices(
    mesh: PolyMesh, patches: Patches, labels: np.ndarray, areas: np.ndarray, shares: np.ndarray
) -> scipy.sparse.csr_array:
    """(patches, labels): the patches' `areas`, shared among their `smooth_vertices`.

    Each corner has its `shares` of its face. The elements of a face that was cut keep their areas,
    under further labels.
    """
    owners, count = mesh.faces.corner_face, labels.max() + 1
    corners = np.flatnonzero(~patches.is_cut[owners])
    rows: np.ndarray = (
        2 * np.searchsorted(patches.faces, owners[corners])[:, None] + [0, 1]
    ).ravel()
    cut: np.ndarray = np.flatnonzero(patches.is_cut[patches.faces].repeat(2))
    entries = np.append(areas[rows] * shares[corners].repeat(2), areas[cut])
    places = np.append(rows, cut), np.append(labels[corners], count + np.arange(len(cut)))
    found = scipy.sparse.csr_array((entries, places), (len(areas), count + len(cut)))
    found.eliminate_zeros()
    return found


def averaging(weights: scipy.sparse.sparray) -> scipy.sparse.csr_array:
    """The matrix with each row divided by its sum."""
    rows = scipy.sparse.csr_array(weights, copy=True)
    rows.data /= np.repeat(rows.sum(axis=1), np.diff(rows.indptr)) + 1e-300
    return rows


def clusters_of(patches: Patches, around: scipy.sparse.csr_array, rays: np.ndarray) -> Clusters:
    """Voronoi cells on the surface, with about equal counts of `rays`."""
    to_vertices, to_patches, areas = averaging(around.T), averaging(around), around.sum(axis=1)
    centres, size = patches.centres.repeat(2, axis=0), len(areas)
    # The graph links each patch to its vertices, which follow the patches.
    links = around.tocoo()
    lengths = norm(centres[links.row] - (to_vertices @ centres)[links.col]) + 1e-12
    ends, shape = (links.row, size + links.col), (size + around.shape[1],) * 2
    graph = scipy.sparse.csr_array((lengths, tuple(np.array(ends, np.int32))), shape)
    sheets = scipy.sparse.csgraph.connected_components(graph, directed=False)[1][:size]
    order = np.lexsort([morton_codes(centres), sheets])
    order = order[areas[order] > 0]
    quota = np.cumsum(rays[order]) // _RAYS_PER_CLUSTER
    seeds = order[(np.diff(quota, prepend=-1) != 0) | (np.diff(sheets[order], prepend=-1) != 0)]
    nearest = scipy.sparse.csgraph.dijkstra(
        graph, directed=False, indices=seeds, min_only=True, return_predecessors=True
    )[2][:size]
    number = np.zeros(size, np.int32)
    number[seeds] = np.arange(len(seeds))
    cluster = number[np.maximum(nearest, 0)]
    # Each pass through the vertices and back keeps both constants and integrals.
    members = scipy.sparse.csr_array((1.0 * (areas > 0), (np.arange(size), cluster)))
    passes = int(np.clip(np.sqrt(len(order) / len(seeds)) - 0.5, 1, _MOST_PASSES))
    for _ in range(passes):
        members = to_patches @ (to_vertices @ members)
    shares = averaging(members.T * areas).T.tocsr()
    # The variance of a cell is a twelfth of its width squared; that of a pass, half the patch's.
    # Cells count by their expected size, so that neighbours agree on which lines are long.
    squares = patches.widths.repeat(2) ** 2
    in_cell = np.clip(_RAYS_PER_CLUSTER / np.maximum(rays, 1), 1, np.bincount(sheets)[sheets])
    variances = squares * (in_cell / 12 + passes / 2 * ~patches.is_cut[patches.faces].repeat(2))
    blur = np.sqrt(variances)
    variances *= np.maximum(rays / _ENOUGH_RAYS, 1)
    for _ in range(passes):
        variances = to_patches @ (to_vertices @ variances)
    return Clusters(cluster, shares, np.sqrt(variances) + 1e-30, blur)
