"""Diffusion, sources and storage in the cells inside solids."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
import scipy

from svem_gui.mesh.polymesh import PolyMesh
from svem_gui.problem.cache import current_cache
from svem_gui.problem.terms.base import Term
from svem_gui.problem.terms.diffusion import require_positive
from svem_gui.problem.terms.fluxes import Flux
from svem_gui.problem.terms.storage import Storage
from svem_gui.vem.fields import Field, slope
from svem_gui.vem.sites import Sites
from svem_gui.vem.space import Coefficient
from svem_gui.vem.weighted_sites import WeightedSites
from svem_gui.volume.filled_space import FilledSpace


class SolidDiffusion(Term):
    """div(a grad u)"""

    name, conservative = "diffusion in solids", True

    def __init__(self, mesh: PolyMesh, space: FilledSpace, a: Field) -> None:
        self._mesh, self._space, self._inside, self._field = mesh, space, space.inside, a
        self.linear, self.constant_in_time = not a.nonlinear, not a.timed
        self._latest: tuple[Coefficient, scipy.sparse.csr_array] | None = None
        self._values: Coefficient | None = a.constant
        if a.constant is None and self.linear and self.constant_in_time:
            self._values = a.at(self._inside.sites)

    def _sites(self, u: np.ndarray) -> Sites:
        return self._inside.sites.given(self._inside.site_values(u))

    def values(self, u: np.ndarray, time: float) -> Coefficient:
        """The coefficient at the sites of the cells."""
        if self._values is not None:
            return self._values
        values = self._field.at(sites := self._sites(u), time)
        require_positive(self._inside, self._field, values, sites.u)
        return values

    def matrix(self, u: np.ndarray, time: float) -> scipy.sparse.csr_array:
        inside, a, latest = self._inside, self.values(u, time), self._latest
        if latest is None or not (latest[0] is a or np.array_equal(latest[0], a)):
            kept = current_cache().get(
                self._mesh, "solid", (inside, a), lambda: inside.stiffness(a)
            )
            latest = self._latest = a, kept
        return latest[1]

    def residual(self, u: np.ndarray, time: float) -> np.ndarray:
        # Taking off a level changes nothing but the rounding, which matters for small differences.
        flat = u - u[self._space.mesh.faces.corners[0]] * self._space.constant
        if self._values is None:
            return -self._inside.stiffness_times(flat, self.values(u, time))
        return -(self.matrix(u, time) @ flat)

    def remainder(self, u: np.ndarray, time: float) -> scipy.sparse.linalg.LinearOperator | None:
        if self.linear:
            return None
        inside, rates = self._inside, slope(self._field, self._sites(u), time)
        return scipy.sparse.linalg.LinearOperator(
            (len(u), len(u)),
            lambda change: inside.stiffness_times(u, rates * inside.site_values(change)),
            dtype=float,
        )

    def pattern(self, u: np.ndarray) -> scipy.sparse.csr_array:
        return self._inside.stiffness(1.0) if self._values is None else self.matrix(u, 0.0)

    def data(self, u: np.ndarray, time: float) -> list[tuple[Field, Sites]]:
        return [(self._field, self._sites(u))] if self._values is None else []

    def within(self, faces: np.ndarray, u: np.ndarray, time: float) -> np.ndarray:
        shares = self._inside.at_sites(faces[self._inside.cells.faces_beside])
        return -self._inside.stiffness_times(u, self.values(u, time) * shares)


class InCells(Flux):
    """A source in each unit of volume. The shares of its place are of cells, not of faces."""

    _space: FilledSpace

    def _quadrature(self, time: float) -> WeightedSites:
        inside, shares = self._space.inside, self.place.shares_at(time)
        if inside.order == 1 and self._law.uniform:
            return inside.nodal_rule(shares)
        return inside.gauss_rule(shares, for_mass=inside.order == 1)

    def within(self, faces: np.ndarray, u: np.ndarray, time: float) -> np.ndarray | float:
        shares = self.place.shares_at(time) * faces[self._space.inside.cells.faces_beside]
        if not shares.any():
            return 0.0
        part = InCells(self._space, replace(self.place, shares=shares), self._gain, None, "")
        return part.residual(u, time)


class SolidStorage(Storage):
    """That of the cells, and that of the `walls` if there are any.

    Cells of one of the `kinds` have one material, and so share the samples at their corners.
    """

    def __init__(
        self, space: FilledSpace, capacity: Field, kinds: np.ndarray, walls: Storage | None
    ) -> None:
        self._inside, self._field, self._walls = space.inside, capacity, walls
        self._is_fixed = not (capacity.nonlinear or capacity.timed)
        self.constant = self._is_fixed and (walls is None or walls.constant)
        self.can_lump, self.capacity = space.order == 1, 1.0
        self.is_lumped, self._known = self.can_lump and not self.constant, (np.inf, -np.inf)
        inside, everywhere = space.inside, np.ones(len(space.inside.cells))
        if self._is_fixed:
            self.capacity = capacity.constant or capacity.at(inside.mass_sites)
        elif self.can_lump:
            self._rule = inside.nodal_rule(everywhere, kinds)
        else:
            self._rule = inside.gauss_rule(everywhere, for_mass=True)
        self._mass = inside.mass(self.capacity)
        self._own = self._mass @ space.constant if self.can_lump else self._mass.diagonal()
        if self.can_lump and self._own.min() < 0:
            # A concave polygon's hub can weigh against one of its corners.
            self._own = self._mass.diagonal() * self._own.sum() / self._mass.diagonal().sum()
        self._whole = self._mass
        if self.is_lumped:
            self.lump()
        self._add_up(self._mass, None if walls is None else walls.mass_at_start)

    def _add_up(
        self, own: scipy.sparse.csr_array, of_walls: scipy.sparse.csr_array | None
    ) -> scipy.sparse.csr_array:
        self.weights = self._own if self._walls is None else self._own + self._walls.weights
        self._whole = own if of_walls is None else own + of_walls
        return self._whole

    def lump(self) -> None:
        self._mass, self.is_lumped = scipy.sparse.diags_array(self._own, format="csr"), True
        if self._walls is not None:
            self._walls.lump()
        self._add_up(self._mass, None if self._walls is None else self._walls.mass_at_start)

    def mass(self, before: np.ndarray, after: np.ndarray, time: float) -> scipy.sparse.csr_array:
        if self.constant:
            return self._whole
        own = self._mass
        if not self._is_fixed and self.is_lumped:
            self._own = self._rule.integrated(self.mean_capacity(before, after, time))
            own = scipy.sparse.diags_array(self._own, format="csr")
        elif not self._is_fixed:
            own = self._inside.mass(self.mean_capacity(before, after, time))
        return self._add_up(own, self._walls and self._walls.mass(before, after, time))

    def data(self, u: np.ndarray, time: float) -> list[tuple[Field, Sites]]:
        own = [] if self._is_fixed else [(self._field, self._rule.given(u))]
        return own + ([] if self._walls is None else self._walls.data(u, time))

    def sizes_within(self, faces: np.ndarray) -> np.ndarray:
        inside = self._inside
        shares = inside.at_sites(faces[inside.cells.faces_beside], for_mass=True)
        own = inside.mass(self.capacity * shares).diagonal()
        return own if self._walls is None else own + self._walls.sizes_within(faces)
