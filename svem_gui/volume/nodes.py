"""The nodes of the cells, and how their values follow from the unknowns.

The unknowns are those of the surface's space, and then one for each node inside. A node on the
skin has none of its own: it takes the value that the surface has there.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import scipy

from svem_gui.mesh.cell_shapes import SOLID_SHAPES, by_size, find, padded, set_keys
from svem_gui.mesh.geometry import face_centres, norm
from svem_gui.mesh.topology import edge_keys, key_edges
from svem_gui.vem.curved_space import CurvedSpace
from svem_gui.vem.space import Space
from svem_gui.vem.weighted_sites import picking
from svem_gui.volume.cells import Cells
from svem_gui.volume.conforming import between, spanned
from svem_gui.volume.reference import element


@dataclass(frozen=True, eq=False)
class Nodes:
    """The first nodes are the corners."""

    points: np.ndarray
    of_cells: np.ndarray  # a row for each cell, padded with -1
    spread: scipy.sparse.csr_array  # from the unknowns to the nodes
    lift: scipy.sparse.csr_array  # from the unknowns to the degrees of freedom of the surface
    places: np.ndarray  # of the unknowns
    inner: np.ndarray  # the node of each unknown inside
    edges: np.ndarray  # the two corners of each of the other nodes
    from_corners: scipy.sparse.csr_array | None  # linear interpolation among the unknowns


def nodes_of(cells: Cells, surface: Space) -> Nodes:
    on_skin = scipy.sparse.vstack([_eye(cells.mesh.n_points), cells.hubs], format="csr")
    linear = _hanging(cells.supports, cells.shares, on_skin.shape[0]) @ on_skin
    if surface.order == 2:
        return _quadratic(cells, surface.elements(), linear)
    inner = np.flatnonzero(cells.supports[:, 0] < 0)
    spread, places = _with_inner(linear, inner), np.vstack([cells.mesh.points, cells.points[inner]])
    lift, no_edges = _eye(surface.size, len(places)), np.empty((0, 2), int)
    return Nodes(cells.points, cells.corners, spread, lift, places, inner, no_edges, None)


def _eye(rows: int, columns: int | None = None) -> scipy.sparse.csr_array:
    return scipy.sparse.eye_array(rows, columns, format="csr")


def _hanging(columns: np.ndarray, weights: np.ndarray, size: int) -> scipy.sparse.csr_array:
    """Like `picking`, for rows that are padded with -1."""
    matrix = picking(np.maximum(columns, 0), weights * (columns >= 0), size)
    matrix.eliminate_zeros()
    return matrix


def _with_inner(matrix: scipy.sparse.csr_array, inner: np.ndarray) -> scipy.sparse.csr_array:
    own = picking(inner[:, None], 1, matrix.shape[0]).T
    return scipy.sparse.hstack([matrix, own], format="csr")


def _resized(matrix: scipy.sparse.csr_array, width: int) -> scipy.sparse.csr_array:
    return (matrix @ _eye(matrix.shape[1], width)).tocsr()


class _QuadraticSkin:
    """Its nodes are the vertices, the hubs, and the middles of edges and of polygons' spokes."""

    def __init__(self, cells: Cells, surface: CurvedSpace) -> None:
        mesh, self._cells, self._surface = cells.mesh, cells, surface
        self._n_corners = mesh.n_points + len(cells.polygons)
        is_slice = np.isin(cells.patch_faces, cells.polygons)
        slices = cells.patches[is_slice, :3]
        sides = edge_keys(slices, np.roll(slices, 1, axis=1)).ravel()
        spokes, firsts = np.unique(sides, return_index=True)
        is_spoke = ~np.isin(spokes, surface.edges.keys)
        self.keys, spokes = np.append(surface.edges.keys, spokes[is_spoke]), spokes[is_spoke]
        self._faces = np.append(cells.polygons, cells.patch_faces[is_slice][firsts[is_spoke] // 3])
        corners = np.vstack([surface.vertices, cells.hubs @ surface.vertices])
        middles = surface.trace(surface.edges.vertices).sites.points[1::3]
        self.points = np.vstack([corners, middles, corners[key_edges(spokes)].mean(axis=1)])
        # The nodes inside polygons, for which the virtual elements have no degrees of freedom.
        self._within = np.r_[mesh.n_points : self._n_corners, -len(spokes) : 0] % len(self.points)
        if len(self._within):
            lifted = surface.shape.on_faces(self.points[self._within], self._faces)
            self.points[self._within] = lifted
        self._means = self._face_means()
        self.values = self._values()

    def middles(self, first: np.ndarray, second: np.ndarray) -> np.ndarray:
        """The nodes between these corners, or -1."""
        found = find(edge_keys(first, second), self.keys)
        return np.where((found < 0) | (np.minimum(first, second) < 0), -1, self._n_corners + found)

    def _face_means(self) -> scipy.sparse.csr_array:
        """From values at the nodes to their mean on each face of the skin."""
        cells = self._cells
        total = scipy.sparse.csr_array((cells.mesh.n_faces, len(self.points)))
        for members, corners in by_size(cells.patches):
            shape = element("triangle" if corners.shape[1] == 3 else "quad", 2)
            nodes = np.hstack([corners, self.middles(*corners[:, shape.edges].transpose(2, 0, 1))])
            places, weights = shape.rule()
            tangents = np.einsum("qan,mnx->amqx", shape.slopes(places), self.points[nodes])
            integrals = (norm(np.cross(*tangents)) * weights) @ shape.values(places)
            rows = cells.patch_faces[members].repeat(nodes.shape[1])
            total += scipy.sparse.csr_array((integrals.ravel(), (rows, nodes.ravel())), total.shape)
        return scipy.sparse.diags_array(1 / np.maximum(total.sum(axis=1), 1e-300)) @ total

    def _values(self) -> scipy.sparse.csr_array:
        """From the surface's degrees of freedom to the nodes.

        Inside a polygon they follow its polynomial, shifted to have the mean that it has.
        """
        surface, count = self._surface, len(self.points)
        shared = np.delete(np.arange(count), self._within)
        values = picking(shared[:, None], 1, count).T @ _eye(len(shared), surface.size)
        if len(self._within) == 0:
            return values.tocsr()
        inside = picking(self._within[:, None], 1, count).T
        values += inside @ surface.basis_at(self._faces, self.points[self._within])
        means = self._means[self._faces]
        lacking = picking(surface.moment_dofs(self._faces), 1, surface.size) - means @ values
        shares = means @ (inside @ np.ones(len(self._within)))
        return (values + inside @ (scipy.sparse.diags_array(1 / shares) @ lacking)).tocsr()

    def lift(self) -> scipy.sparse.csr_array:
        """On a face of a cell the moment is no unknown, but the mean of that cell's values."""
        surface = self._surface
        faces = np.setdiff1d(self._cells.patch_faces, self._cells.polygons)
        moments = picking(surface.moment_dofs(faces), 1, surface.size)
        return _eye(surface.size) + moments.T @ (self._means[faces] @ self.values - moments)

    def interpolation(self, supports: np.ndarray, shares: np.ndarray) -> scipy.sparse.csr_array:
        """Quadratic, to points with these barycentric coordinates."""
        middles = self.middles(supports, np.roll(supports, 1, axis=1))
        weights = np.hstack([shares * (2 * shares - 1), 4 * shares * np.roll(shares, 1, axis=1)])
        return _hanging(np.hstack([supports, middles]), weights, len(self.points))


def _quadratic(cells: Cells, surface: CurvedSpace, linear: scipy.sparse.csr_array) -> Nodes:
    skin, count, mesh = _QuadraticSkin(cells, surface), len(cells.points), cells.mesh
    of_cells, edges = _with_middles(cells.corners, count)
    supports, shares = np.full((len(edges), 3), -1), np.zeros((len(edges), 3))
    near = np.flatnonzero((cells.supports[edges, 0] >= 0).all(axis=1))
    sizes, vertices = spanned(cells.supports[edges[near]])
    is_on_edge = skin.middles(vertices[:, 1], vertices[:, 2]) >= 0
    is_on_patch = find(set_keys(vertices), set_keys(cells.patches)) >= 0
    on_skin = near[(sizes == 1) | ((sizes == 2) & is_on_edge) | ((sizes == 3) & is_on_patch)]
    supports[on_skin], shares[on_skin] = between(
        cells.supports[edges[on_skin]], cells.shares[edges[on_skin]], 0.5
    )
    supports, shares = np.vstack([cells.supports, supports]), np.vstack([cells.shares, shares])
    from_skin, is_inner = skin.interpolation(supports, shares), supports[:, 0] < 0
    points, inner = from_skin @ skin.points, np.flatnonzero(is_inner)
    points[:count][is_inner[:count]] = cells.points[is_inner[:count]]
    across = edges[is_inner[count:]]
    bulges = np.vstack([cells.curved.bulges, np.zeros(3)])
    bulges = bulges[find(edge_keys(*across.T), edge_keys(*cells.curved.edges.T))]
    points[count:][is_inner[count:]] = points[across].mean(axis=1) + bulges
    middles = skin.points[mesh.n_points + len(cells.polygons) :][: len(surface.edges)]
    places = np.vstack([surface.vertices, middles, face_centres(mesh), points[inner]])
    size = len(places)

    corner_values = _resized(
        _with_inner(_resized(linear, surface.size), inner[inner < count]), size
    )
    faces = mesh.faces
    on_faces = scipy.sparse.csr_array(
        (1 / faces.sizes[faces.corner_face], faces.corners, faces.offsets), (mesh.n_faces, size)
    )
    rows = [_resized(surface.from_vertices(), size), on_faces, corner_values[inner[inner < count]]]
    rows.append(picking(across, 0.5, count) @ corner_values)
    spread, lift = _with_inner(from_skin @ skin.values, inner), _resized(skin.lift(), size)
    from_corners = scipy.sparse.vstack(rows, format="csr")
    return Nodes(points, of_cells, spread, lift, places, inner, edges, from_corners)


def _with_middles(corners: np.ndarray, count: int) -> tuple[np.ndarray, np.ndarray]:
    """The cells with a node on each edge, numbered from `count`; and those edges."""
    groups = by_size(corners)
    ends = [own[:, element(SOLID_SHAPES[own.shape[1]], 2).edges] for _, own in groups]
    keys = [edge_keys(pairs[..., 0], pairs[..., 1]) for pairs in ends]
    distinct, numbers = np.unique(np.concatenate(keys, axis=None), return_inverse=True)
    middles = np.split(count + numbers, np.cumsum([own.size for own in keys]))
    rows = [
        np.hstack([own, m.reshape(len(own), -1)])
        for (_, own), m in zip(groups, middles, strict=False)
    ]
    order = np.argsort(np.concatenate([members for members, _ in groups]))
    return padded(rows)[order], key_edges(distinct)
