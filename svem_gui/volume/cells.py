"""All the cells inside a model's solids: a deck's own, and the tetrahedra of filled bodies."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import scipy

from svem_gui.errors import ProblemError
from svem_gui.mesh.cell_shapes import padded
from svem_gui.mesh.geometry import face_centres, place_text
from svem_gui.mesh.polymesh import MidNodes, PolyMesh
from svem_gui.mesh.regions import Children
from svem_gui.volume.filling import Filled


@dataclass(frozen=True, eq=False)
class Cells:
    """The deck's cells come first. Points of the skin are the mesh's vertices, then the hubs."""

    mesh: PolyMesh
    points: np.ndarray
    corners: np.ndarray  # padded with -1
    supports: np.ndarray  # the points of the skin that each point hangs on, padded with -1
    shares: np.ndarray
    curved: MidNodes
    patches: np.ndarray  # the triangles and quads of the skin, padded with -1
    patch_faces: np.ndarray
    polygons: np.ndarray  # the face of each hub
    hubs: scipy.sparse.csr_array
    in_deck: np.ndarray  # the numbers that the first cells have among the mesh's `solid_cells`
    cell_bodies: np.ndarray  # of the other cells
    face_bodies: np.ndarray

    def __len__(self) -> int:
        return len(self.corners)

    def mean_of_corners(self, values: np.ndarray) -> np.ndarray:
        """For each cell, from a row for each point."""
        blank = np.concatenate([values, np.zeros_like(values[:1])])
        total = sum(blank[column] for column in self.corners.T)
        return (np.transpose(total) / (self.corners >= 0).sum(axis=1)).T

    @cached_property
    def labels(self) -> np.ndarray:
        """The face from which each cell takes its material and arrays: the nearest of its body.

        A deck's cells have their own, and count as further faces after those of the mesh.
        """
        centres = self.mean_of_corners(self.points)[len(self.in_deck) :]
        nearest, count = np.empty(len(centres), int), self.face_bodies.max() + 1
        cells, faces = Children(self.cell_bodies, count), Children(self.face_bodies + 1, count + 1)
        for body in np.arange(count)[:, None]:
            inside, around = cells.of(body), faces.of(body + 1)
            tree = scipy.spatial.KDTree(face_centres(self.mesh)[around])
            nearest[inside] = around[tree.query(centres[inside], eps=0.5)[1]]
        return np.append(self.mesh.n_faces + np.arange(len(self.in_deck)), nearest)

    @cached_property
    def faces_beside(self) -> np.ndarray:
        """For each cell, a face of the skin near it."""
        count, on_skin = len(self.in_deck), np.unique(self.patch_faces)
        centres = self.mean_of_corners(self.points)[:count]
        nearest = scipy.spatial.KDTree(face_centres(self.mesh)[on_skin]).query(centres, eps=0.5)[1]
        return np.append(on_skin[nearest], self.labels[count:])

    @cached_property
    def is_vertex(self) -> np.ndarray:
        """Which points are vertices of the mesh."""
        first, second = self.supports.T[:2]
        return (first >= 0) & (first < self.mesh.n_points) & (second < 0)

    @cached_property
    def nearest_vertices(self) -> np.ndarray:
        """For each point, a vertex of the mesh at it or near it."""
        is_vertex = self.is_vertex
        vertices, tree = self.supports[:, 0].copy(), scipy.spatial.KDTree(self.points[is_vertex])
        vertices[~is_vertex] = vertices[is_vertex][tree.query(self.points[~is_vertex], eps=0.5)[1]]
        return vertices


def cells_of(
    closed: PolyMesh, mesh: PolyMesh, in_deck: np.ndarray, on_deck: np.ndarray, rest: Filled | None
) -> Cells:
    """`mesh` is `closed` as contacts have opened it. `on_deck` marks the faces of its own cells."""
    on_skin = on_deck if rest is None else on_deck | (rest.face_bodies >= 0)
    polygons = np.empty(0, int) if rest is None else rest.skin.polygons
    vertex = _opened_vertices(closed, mesh, on_skin)
    new = np.r_[vertex, mesh.n_points + np.arange(len(polygons)), -1]
    points, corners, supports, shares, patches, faces = ([] for _ in range(6))
    curved, count = MidNodes(np.empty((0, 2), int), np.empty((0, 3))), 0
    if len(in_deck) and (own := closed.solid_cells):
        used = np.bincount(own.corners[in_deck].ravel() + 1, minlength=len(own.points) + 1)[1:] > 0
        node, links = np.append(np.where(used, np.cumsum(used) - 1, -1), -1), own.vertices[used]
        points.append(np.where(links[:, None] < 0, own.points[used], closed.points[links]))
        corners.append(node[own.corners[in_deck]])
        supports.append(np.pad(links[:, None], ((0, 0), (0, 2)), constant_values=-1))
        shares.append(1.0 * (supports[0] >= 0))
        curved, count = MidNodes(node[own.curved_edges], own.bulges), len(links)
        curved = curved[curved.edges.min(axis=1) >= 0]
        for members, vertices in closed.faces.take(np.flatnonzero(on_deck)).blocks():
            patches.append(vertices)
            faces.append(np.flatnonzero(on_deck)[members])
    hubs = scipy.sparse.csr_array((0, mesh.n_points))
    if rest is not None:
        points.append(rest.filling.points)
        corners.append(rest.filling.tetrahedra + count)
        supports.append(rest.filling.supports)
        shares.append(rest.filling.shares)
        patches.append(rest.skin.triangles)
        faces.append(rest.skin.owners)
        entries = rest.skin.hubs.data, vertex[rest.skin.hubs.indices], rest.skin.hubs.indptr
        hubs = scipy.sparse.csr_array(entries, (len(polygons), mesh.n_points))
    return Cells(
        mesh,
        np.vstack(points),
        padded(corners),
        new[np.vstack(supports)],
        np.vstack(shares),
        curved,
        new[padded(patches)],
        np.concatenate(faces),
        polygons,
        hubs,
        in_deck,
        np.empty(0, int) if rest is None else rest.cell_bodies,
        np.full(mesh.n_faces, -1) if rest is None else rest.face_bodies,
    )


def _opened_vertices(closed: PolyMesh, mesh: PolyMesh, on_skin: np.ndarray) -> np.ndarray:
    """What each vertex of the skin has become."""
    vertex, corners = np.arange(closed.n_points), on_skin[closed.faces.corner_face]
    before, after = closed.faces.corners[corners], mesh.faces.corners[corners]
    vertex[before] = after
    if len(torn := before[vertex[before] != after]):
        raise ProblemError(
            f"the contact at {place_text(closed.points[torn[0]])} lies on an edge of solids, "
            "which has no area; a contact joins a wall's edge to a wall or to a solid"
        )
    return vertex
