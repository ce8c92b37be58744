"""What the solvers need from a discrete space, at any order."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cache
from typing import Protocol

import numpy as np
import scipy
from numpy.polynomial import legendre

from svem_gui.mesh import topology
from svem_gui.mesh.polymesh import PolyMesh
from svem_gui.vem.fields import Field
from svem_gui.vem.sites import Sites

Coefficient = float | np.ndarray  # a number, or its values at `Space.sites`

LOADS = ("blend", "consistent", "paper")


@dataclass(frozen=True, eq=False)
class Trace:
    """The nodes on some edges, edge after edge, with weights that integrate along them."""

    dofs: np.ndarray
    weights: np.ndarray
    sites: Sites


class Space(Protocol):
    """The first `mesh.n_points` degrees of freedom are the values at the vertices."""

    mesh: PolyMesh
    order: int

    @property
    def size(self) -> int: ...

    @property
    def sites(self) -> Sites:
        """Where coefficients are sampled."""

    @property
    def constant(self) -> np.ndarray:
        """The degrees of freedom of the function 1."""

    @property
    def active(self) -> np.ndarray:
        """Which degrees of freedom exist: all but those of unused vertices."""

    @property
    def weights(self) -> np.ndarray:
        """The integral of each basis function."""

    @property
    def inertia(self) -> scipy.sparse.csr_array:
        """A positive definite mass matrix without slow spurious modes."""

    def stiffness(self, diffusion: Coefficient) -> scipy.sparse.csr_array: ...

    def site_values(self, dofs: np.ndarray) -> np.ndarray:
        """The function at `sites`."""

    def stiffness_change(self, dofs: np.ndarray, rates: np.ndarray) -> scipy.sparse.csr_array:
        """What a diffusion that grows with u at `rates` adds to the derivative."""

    def mass(self, weight: Coefficient, load: str) -> scipy.sparse.csr_array:
        """The reaction matrix that goes with this kind of load, or with `inertia` ("light")."""

    def load(self, source: Field, load: str, time: float = 0.0) -> np.ndarray: ...

    def trace(self, pairs: np.ndarray) -> Trace: ...

    def interpolate(self, field: Field, time: float = 0.0) -> np.ndarray: ...

    def face_flux(self, dofs: np.ndarray, diffusion: Coefficient) -> np.ndarray:
        """The mean of -diffusion ∇u on each face."""


@cache
def lobatto(count: int) -> tuple[np.ndarray, np.ndarray]:
    """The Gauss-Lobatto nodes and weights on [0, 1]."""
    polynomial = legendre.Legendre.basis(count - 1)
    nodes = np.concatenate([[-1], np.sort(polynomial.deriv().roots().real), [1]])
    return (nodes + 1) / 2, 1 / (count * (count - 1) * polynomial(nodes) ** 2)


def edge_sites(mesh: PolyMesh, pairs: np.ndarray, shares: np.ndarray, points: np.ndarray) -> Sites:
    """The (e, len(shares), 3) `points`, which lie those shares of the way along the edges."""

    def faces() -> np.ndarray:
        found = topology.edge_corners(mesh, pairs, topology.corners_on(mesh, pairs))
        return np.repeat(topology.corner_faces(mesh, found), len(shares))

    return Sites(points.reshape(-1, 3), faces, lambda v: (v[pairs] @ [1 - shares, shares]).ravel())
