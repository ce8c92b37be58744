"""What the solvers need from a discrete space, at any order."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache
from typing import TYPE_CHECKING, Protocol

import numpy as np
import scipy
from numpy.polynomial import legendre

from svem_gui.mesh import topology
from svem_gui.mesh.polymesh import PolyMesh
from svem_gui.vem.fields import Field
from svem_gui.vem.sites import Sites
from svem_gui.vem.unassembled import Matrix
from svem_gui.vem.weighted_sites import WeightedSites

if TYPE_CHECKING:
    from svem_gui.vem.curved_space import CurvedSpace

Coefficient = float | np.ndarray  # a number, or its values at `Space.sites`

LOADS = ("blend", "consistent", "paper")


@dataclass(frozen=True, eq=False)
class Trace:
    """The nodes on some edges, edge after edge, with weights that integrate along them."""

    dofs: np.ndarray
    weights: np.ndarray
    sites: Sites
    spans: np.ndarray | None = None  # if only a stretch of each edge is meant, as in `Spans`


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

    @property
    def moments_per_face(self) -> int:
        """How many degrees of freedom lie inside each face. They come last, face after face."""

    def moment_dofs(self, face_ids: np.ndarray) -> np.ndarray:
        """A row of them for each face."""

    def set_moments(
        self, dofs: np.ndarray, field: Field, face_ids: np.ndarray, time: float
    ) -> None:
        """Give these faces the moments of the field."""

    def from_vertices(self) -> scipy.sparse.csr_array | None:
        """The linear interpolation from the vertices to all nodes; None if there are no others."""

    def elements(self, mesh: PolyMesh | None = None) -> CurvedSpace:
        """The same space with each face's polynomials at hand.

        Order 1 leaves its faces flat, unless it is given the `mesh` whose surface they stand for.
        """

    def stiffness(self, diffusion: Coefficient) -> Matrix: ...

    def site_values(self, dofs: np.ndarray) -> np.ndarray:
        """The function at `sites`."""

    def stiffness_change(self, dofs: np.ndarray, rates: np.ndarray) -> scipy.sparse.csr_array:
        """What a diffusion that grows with u at `rates` adds to the derivative."""

    def mass(self, weight: Coefficient, load: str) -> Matrix:
        """The reaction matrix that goes with this kind of load, or with `inertia` ("light")."""

    def load(self, source: Field, load: str, time: float = 0.0) -> np.ndarray: ...

    def quadrature(
        self, shares: np.ndarray, fields: Sequence[Field], time: float | None
    ) -> WeightedSites:
        """A rule over these shares of the faces, for such data; at a `time`, for sharp ones too."""

    def trace(self, pairs: np.ndarray) -> Trace: ...

    def interpolate(self, field: Field, time: float = 0.0) -> np.ndarray: ...

    def starting_values(self, field: Field) -> np.ndarray:
        """Like `interpolate`, but it keeps the integral of a field that jumps."""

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
