"""Edges, boundaries and connected components."""

from dataclasses import dataclass

import numpy as np
import scipy

from svem_gui.mesh.polymesh import PolyMesh, per_shape


def edge_keys(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    """One integer for each edge, the same in both directions."""
    return (np.minimum(first, second).astype(np.int64) << 32) | np.maximum(first, second)


def key_edges(keys: np.ndarray) -> np.ndarray:
    """The (n, 2) pairs that are packed in these keys."""
    return np.column_stack([keys >> 32, keys & 0xFFFFFFFF])


def edge_ends(mesh: PolyMesh) -> np.ndarray:
    """For each corner, the vertex at which its edge ends."""
    faces = mesh.faces
    ends = np.roll(faces.corners, -1)
    ends[faces.offsets[1:] - 1] = faces.corners[faces.offsets[:-1]]
    return ends


@dataclass(frozen=True, eq=False)
class Edges:
    """Each edge once. A repeated corner makes an edge from a vertex to itself."""

    keys: np.ndarray  # ascending
    vertices: np.ndarray  # (n_edges, 2), the smaller index first
    of_corner: np.ndarray  # the edge that starts at each corner
    valence: np.ndarray  # how many faces use each edge

    def __len__(self) -> int:
        return len(self.keys)

    def find(self, pairs: np.ndarray) -> np.ndarray:
        """The index of the edge between each pair of vertices, or -1."""
        keys = edge_keys(pairs[:, 0], pairs[:, 1])
        found = np.minimum(np.searchsorted(self.keys, keys), len(self) - 1)
        return np.where(self.keys[found] == keys, found, -1)


@per_shape
def edges(mesh: PolyMesh) -> Edges:
    keys, of_corner, valence = np.unique(
        edge_keys(mesh.faces.corners, edge_ends(mesh)), return_inverse=True, return_counts=True
    )
    return Edges(keys, key_edges(keys), of_corner, valence)


@per_shape
def unpaired_corners(mesh: PolyMesh) -> np.ndarray:
    """A few corners, among them all whose edge is not run as often one way as the other.

    Each vertex gets a random tag. Where all edges pair up, the tags of the vertices that follow
    a vertex add up to those of the ones before it. That takes no sorting.
    """
    starts, ends = mesh.faces.corners, edge_ends(mesh)
    tags = np.random.default_rng(0).integers(1 << 63, size=mesh.n_points, dtype=np.uint64)
    balance = np.zeros(mesh.n_points, np.uint64)
    np.add.at(balance, starts, tags[ends])
    np.subtract.at(balance, ends, tags[starts])
    uneven = balance != 0
    near = np.flatnonzero(uneven[starts])
    return near[uneven[ends[near]] & (starts[near] != ends[near])]


@per_shape
def boundary_corners(mesh: PolyMesh) -> np.ndarray:
    """The corners whose edge belongs to one face only. Much cheaper than `edges`."""
    near = unpaired_corners(mesh)
    keys = edge_keys(*corner_edges(mesh, near).T)
    _, first, counts = np.unique(keys, return_index=True, return_counts=True)
    return np.sort(near[first[counts == 1]])


def corner_faces(mesh: PolyMesh, corners: np.ndarray) -> np.ndarray:
    """The faces of a few corners, without the table for all."""
    return np.searchsorted(mesh.faces.offsets, corners, side="right") - 1


def corner_edges(mesh: PolyMesh, corners: np.ndarray) -> np.ndarray:
    """The (start, end) vertices of the edges of a few corners."""
    faces, offsets = corner_faces(mesh, corners), mesh.faces.offsets
    following = np.where(corners + 1 == offsets[faces + 1], offsets[faces], corners + 1)
    return mesh.faces.corners[np.column_stack([corners, following])]


@per_shape
def boundary_edges(mesh: PolyMesh) -> np.ndarray:
    """The (start, end) vertices of each of `boundary_corners`, in its face's direction."""
    return corner_edges(mesh, boundary_corners(mesh))


def corners_on(mesh: PolyMesh, pairs: np.ndarray) -> np.ndarray:
    """The corners whose edge is one of these pairs of vertices, in either direction."""
    touched = np.zeros(mesh.n_points, bool)
    touched[pairs] = True
    near = np.flatnonzero(touched[mesh.faces.corners])
    return near[np.isin(edge_keys(*corner_edges(mesh, near).T), edge_keys(*pairs.T))]


def edges_among(mesh: PolyMesh, vertices: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The edges between a few vertices, in the order of their keys, and the valence of each."""
    touched = np.zeros(mesh.n_points, bool)
    touched[vertices] = True
    pairs = corner_edges(mesh, np.flatnonzero(touched[mesh.faces.corners]))
    pairs = pairs[touched[pairs[:, 1]] & (pairs[:, 0] != pairs[:, 1])]
    keys, valence = np.unique(edge_keys(*pairs.T), return_counts=True)
    return key_edges(keys), valence


def valences(mesh: PolyMesh, pairs: np.ndarray) -> np.ndarray:
    """How many faces have an edge between each of a few pairs of vertices."""
    present, valence = edges_among(mesh, pairs)
    keys, wanted = np.append(edge_keys(*present.T), -1), edge_keys(*pairs.T)
    found = np.searchsorted(keys[:-1], wanted)
    return np.where(keys[found] == wanted, np.append(valence, 0)[found], 0)


def edge_corners(mesh: PolyMesh, pairs: np.ndarray, among: np.ndarray) -> np.ndarray:
    """For each pair of vertices, one of the corners `among` whose edge it is."""
    keys = edge_keys(*corner_edges(mesh, among).T)
    order = np.argsort(keys)
    return among[order[np.searchsorted(keys[order], edge_keys(*pairs.T))]]


def edges_except(pairs: np.ndarray, *others: np.ndarray) -> np.ndarray:
    """The pairs of vertices that are in none of `others`, in either direction."""
    taken = np.concatenate([pairs[:0], *others])
    return pairs[~np.isin(edge_keys(*pairs.T), edge_keys(*taken.T))]


def on_boundary(mesh: PolyMesh, pairs: np.ndarray) -> np.ndarray:
    """Whether each pair of vertices is a boundary edge."""
    return np.isin(edge_keys(*pairs.T), edge_keys(*boundary_edges(mesh).T))


@per_shape
def used_points(mesh: PolyMesh) -> np.ndarray:
    """Whether each vertex belongs to a face."""
    used = np.zeros(mesh.n_points, bool)
    used[mesh.faces.corners] = True
    return used


@per_shape
def vertex_faces(mesh: PolyMesh) -> np.ndarray:
    """One face of each vertex (face 0 for an unused one)."""
    faces = np.zeros(mesh.n_points, np.int64)
    faces[mesh.faces.corners] = mesh.faces.corner_face
    return faces


def least_in_groups(groups: np.ndarray, *keys: np.ndarray) -> np.ndarray:
    """For each group that occurs, in order, the position of its member with the least keys."""
    order = np.lexsort([*keys[::-1], groups])
    return order[np.diff(groups[order], prepend=-1) != 0]


def follow(successor: np.ndarray, start: int) -> np.ndarray:
    """`start`, its successor and so on, until one repeats. The walk runs in compiled code."""
    count = len(successor)
    links = scipy.sparse.csr_array(
        (np.ones(count), successor, np.arange(count + 1)), (count, count)
    )
    return scipy.sparse.csgraph.breadth_first_order(links, start, return_predecessors=False)


def connect(count: int, first: np.ndarray, second: np.ndarray) -> tuple[int, np.ndarray]:
    """How many groups these links make of `count` items, and each item's group."""
    links = scipy.sparse.coo_array(
        (np.ones(len(first), bool), (first, second)), shape=(count, count)
    )
    return scipy.sparse.csgraph.connected_components(links, directed=False)


@per_shape
def components(mesh: PolyMesh) -> tuple[int, np.ndarray]:
    """The number of connected pieces, and each vertex's piece (-1 if it is unused)."""
    # scipy's search holds the interpreter lock, so numpy first shrinks the graph that it gets:
    # each vertex points to a lower one in a face, and only links between those trees are left.
    faces, root = mesh.faces, np.arange(mesh.n_points)
    lowest = np.repeat(np.minimum.reduceat(faces.corners, faces.offsets[:-1]), faces.sizes)
    lower = lowest < faces.corners
    root[faces.corners[lower]] = lowest[lower]
    while not np.array_equal(root, further := root[root]):
        root = further
    first, second = root[faces.corners], root[lowest]
    apart = first != second
    labels = connect(mesh.n_points, first[apart], second[apart])[1][root]
    used = used_points(mesh)
    present = np.bincount(labels[used], minlength=labels.max() + 1) > 0
    return int(present.sum()), np.where(used, (np.cumsum(present) - 1)[labels], -1)


def face_pieces(mesh: PolyMesh) -> np.ndarray:
    """The connected piece of each face."""
    return components(mesh)[1][mesh.faces.first_vertices]


def euler_characteristic(mesh: PolyMesh) -> int:
    pairs = edges(mesh).vertices
    return int(used_points(mesh).sum() - (pairs[:, 0] != pairs[:, 1]).sum() + mesh.n_faces)
