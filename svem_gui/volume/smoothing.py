"""Linear tetrahedra whose gradients are averaged around each edge.

This is the edge-based smoothed finite element method (ES-FEM: He, Li, Zhong, Cheng, Zhang, Liu, Li
and Zhou, 2013). Plain linear tetrahedra conduct too well, most of all the flat ones in thin parts,
and so put peaks too low. Averaging halves that error, and linear fields stay exact.
"""

from __future__ import annotations

import numpy as np
import scipy

from svem_gui.mesh.topology import edge_keys
from svem_gui.parallel import map_blocks
from svem_gui.vem.weighted_sites import picking
from svem_gui.volume.delaunay import EDGES


class EdgeSmoothing:
    """A `conductance` is a cell's volume times its diffusion. Vectors are over the nodes."""

    def __init__(
        self, tetrahedra: np.ndarray, gradients: np.ndarray, volumes: np.ndarray, n_nodes: int
    ) -> None:
        """`gradients` are those of the shape functions, as (cells, 3, 4)."""
        keys = edge_keys(*tetrahedra[:, EDGES].transpose(2, 0, 1))
        edges = np.unique(keys, return_inverse=True)[1].reshape(keys.shape).astype(np.int32)
        self._sixths = picking(edges, 1 / len(EDGES), edges.max() + 1).T.tocsr()
        means = (
            self._sixths.multiply(volumes).multiply(1 / (self._sixths @ volumes)[:, None]).tocsr()
        )
        nodes = tetrahedra.astype(np.int32)
        # For each axis, from values at the nodes to the mean derivative around each edge.
        self._slopes = map_blocks(
            lambda axis: means @ picking(nodes, gradients[:, axis], n_nodes), range(3), "Assembling"
        )

    def stiffness(self, conductances: np.ndarray) -> scipy.sparse.csr_array:
        weights = scipy.sparse.diags_array(self._sixths @ conductances, format="csr")
        x, y, z = map_blocks(
            lambda own: own.T.tocsr() @ (weights @ own), self._slopes, "Assembling"
        )
        return x + y + z

    def stiffness_times(self, values: np.ndarray, conductances: np.ndarray) -> np.ndarray:
        weights = self._sixths @ conductances
        return np.sum([(weights * (own @ values)) @ own for own in self._slopes], axis=0)

    def cell_gradients(self, values: np.ndarray) -> np.ndarray:
        """The mean over each cell's edges."""
        return np.column_stack([(own @ values) @ self._sixths for own in self._slopes])
