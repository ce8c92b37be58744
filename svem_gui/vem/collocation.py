"""Points at which a function of u can stand for itself in the space, at any order."""

from __future__ import annotations

import numpy as np
import scipy

from svem_gui.vem.curved_space import CurvedSpace
from svem_gui.vem.sites import at_vertices, joined
from svem_gui.vem.space import Space
from svem_gui.vem.weighted_sites import picking


class Collocation:
    """The nodes, and above order 1 the quadrature points too, from which the moments follow."""

    def __init__(self, space: Space) -> None:
        self._spread = self._gather = None
        self.sites = at_vertices(space.mesh)
        if space.order > 1:
            self._add_faces(space.elements())
        elif not space.active.all():
            self._spread = picking(np.flatnonzero(space.active)[:, None], 1, space.size)
            self._gather = self._spread.T

    def _add_faces(self, space: CurvedSpace) -> None:
        trace = space.trace(space.edges.vertices)
        nodes, firsts = np.unique(trace.dofs, return_index=True)
        at_nodes, moments = picking(nodes[:, None], 1, space.size), space.moments_per_face
        means = []  # for each block, how its sites make up its moments
        for block in space.blocks:
            elements = block.elements
            shares = (elements.flat_weights / elements.area[:, None])[..., None]
            columns = np.repeat(block.dofs[:, -moments:], shares.shape[1], axis=0)
            values = (elements.basis()[..., :moments] * shares).reshape(columns.shape)
            means.append(picking(columns, values, space.size))
        self.sites = joined(trace.sites.subset(firsts), space.sites)
        self._spread = scipy.sparse.vstack([at_nodes, space.site_basis], format="csr")
        self._gather = scipy.sparse.vstack([at_nodes, *means], format="csr").T

    def values(self, dofs: np.ndarray) -> np.ndarray:
        """At `sites`, with a row for each function."""
        return dofs if self._spread is None else (self._spread @ dofs.T).T

    def dofs(self, values: np.ndarray) -> np.ndarray:
        return values if self._gather is None else (self._gather @ values.T).T
