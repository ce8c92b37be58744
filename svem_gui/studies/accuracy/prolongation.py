"""A function of one order, as a function of the next order on the same mesh."""

from __future__ import annotations

from functools import cached_property

import numpy as np
import scipy

from svem_gui.mesh.geometry import dot, face_centres
from svem_gui.vem.linear_elements import face_gradients
from svem_gui.vem.polynomials import lagrange
from svem_gui.vem.sites import at_centres
from svem_gui.vem.space import Space, lobatto
from svem_gui.volume.filled_space import FilledSpace


class Prolongation:
    """From the degrees of freedom of the space `low` to those of `high`."""

    def __init__(self, low: Space, high: Space) -> None:
        self._low, self._high, self._elements = low, high, high.elements()
        edges = self._elements.edges.vertices
        self._on_edges = [space.trace(edges).dofs.reshape(len(edges), -1) for space in (low, high)]
        self._along = lagrange(lobatto(low.order + 1)[0], lobatto(high.order + 1)[0])

    @cached_property
    def _site_basis(self) -> scipy.sparse.csr_array:
        sites = self._elements.sites
        return self._low.elements().basis_at(sites.faces(), sites.points)

    def _at_sites(self, dofs: np.ndarray) -> np.ndarray:
        """Each face's own polynomial of the low order, at the Gauss points of the high one."""
        if self._low.order > 1:
            return self._site_basis @ dofs
        mesh, sites, values = self._low.mesh, self._elements.sites, dofs[: self._low.mesh.n_points]
        faces = sites.faces()
        slopes = dot(face_gradients(mesh, values)[faces], sites.points - face_centres(mesh)[faces])
        return at_centres(mesh).interpolate(values)[faces] + slopes

    def __call__(self, dofs: np.ndarray) -> np.ndarray:
        high, count, elements = self._high, self._low.mesh.n_points, self._elements
        found = np.zeros(high.size)
        found[:count] = dofs[:count]
        if isinstance(high, FilledSpace):
            # The corners inside the solids are the first unknowns after those of the surface.
            found[high.surface.size :][: len(dofs) - count] = dofs[count:]
            linear = high.from_vertices()
            assert linear is not None
            found = linear @ found
        found[self._on_edges[1]] = dofs[self._on_edges[0]] @ self._along.T
        moments = elements.moments_per_face
        for block, values in elements.per_block(self._at_sites(dofs)):
            found[block.dofs[:, -moments:]] = block.elements.moments(values)[:, :moments]
        return found * high.active

    def differences(self, high: np.ndarray, low: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The least and the greatest of `high - low` on each face, and in the cells behind it."""
        space, mesh, elements = self._high, self._high.mesh, self._elements
        change = high - self(low)
        on_edges = change[self._on_edges[1]]
        owners, edges = mesh.faces.corner_face, elements.edges.of_corner
        samples = [(owners, on_edges.min(axis=1)[edges], on_edges.max(axis=1)[edges])]
        inside = space.site_values(high) - self._at_sites(low)
        samples.append((elements.sites.faces(), inside, inside))
        if isinstance(space, FilledSpace):
            nodes = space.inside.nodes
            in_cells = np.append(nodes.spread @ change, np.nan)[nodes.of_cells]
            ends = np.nanmin(in_cells, axis=1), np.nanmax(in_cells, axis=1)
            samples.append((space.inside.cells.faces_beside, *ends))
        least, greatest = np.full(mesh.n_faces, np.inf), np.full(mesh.n_faces, -np.inf)
        for faces, lows, highs in samples:
            np.minimum.at(least, faces, lows)
            np.maximum.at(greatest, faces, highs)
        return least, greatest
