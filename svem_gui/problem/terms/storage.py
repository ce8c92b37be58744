"""The mass matrix that multiplies ∂u/∂t."""

from __future__ import annotations

import numpy as np
import scipy

from svem_gui.errors import ProblemError
from svem_gui.mesh.faces import ranges
from svem_gui.mesh.geometry import equal_corner_areas
from svem_gui.problem.terms.diffusion import require_positive, sampled
from svem_gui.vem.fields import Field
from svem_gui.vem.polynomials import gauss
from svem_gui.vem.sites import Sites
from svem_gui.vem.space import Space
from svem_gui.vem.unassembled import as_sparse

_GAUSS = list(zip(*gauss(4), strict=True))


class Storage:
    """The capacity term. `weights` is a positive capacity for each unknown, as in a lumped mass."""

    def __init__(self, space: Space, capacity: Field, walls: np.ndarray | None = None) -> None:
        """`walls` marks the faces that the space gives a mass, if that is not all."""
        self._space, self._field = space, capacity
        self._shares = np.ones(space.mesh.n_faces) if walls is None else 1.0 * walls
        self.constant = not (capacity.nonlinear or capacity.timed)
        self.capacity = sampled(space, capacity) if self.constant else 1.0
        require_positive(space, capacity, self.capacity)
        self._mass = as_sparse(space.mass(self.capacity, "light"))
        self.can_lump, self.weights = space.order == 1, self._positive_weights()
        self.is_lumped = self.can_lump and not self.constant
        self._known = (np.inf, -np.inf)  # the range of u in which the breaks have been found
        if not self.constant:
            shares = self._shares if self.is_lumped else np.ones(space.mesh.n_faces)
            self._rule = space.quadrature(shares, [capacity.at_level(0)], None)

    def _positive_weights(self) -> np.ndarray:
        """That of a concave corner can be negative; then all corners share equally."""
        space, mesh = self._space, self._space.mesh
        if space.order > 1:
            return self._mass.diagonal() * space.constant
        weights = self._mass @ space.constant
        if mesh.faces.sizes.max() == 3:
            return weights
        capacities = (self.capacity * self._shares)[mesh.faces.corner_face]
        equal = np.bincount(mesh.faces.corners, capacities * equal_corner_areas(mesh), space.size)
        return weights if (weights >= 0.1 * equal).all() else np.where(equal > 0, equal, weights)

    @property
    def mass_at_start(self) -> scipy.sparse.csr_array:
        """`mass`, if that is constant."""
        return self._mass

    def lump(self) -> None:
        self._mass, self.is_lumped = scipy.sparse.diags_array(self.weights, format="csr"), True

    def mass(self, before: np.ndarray, after: np.ndarray, time: float) -> scipy.sparse.csr_array:
        if self.constant:
            return self._mass
        mean = self.mean_capacity(before, after, time)
        if not self.is_lumped:
            return as_sparse(self._space.mass(mean, "light"))
        self.weights = self._rule.integrated(mean)
        return scipy.sparse.diags_array(self.weights, format="csr")

    def mean_capacity(self, before: np.ndarray, after: np.ndarray, time: float) -> np.ndarray:
        """Over the values passed through, which conserves the enthalpy."""
        rule, field = self._rule, self._field
        start, end = rule.basis @ before, rule.basis @ after
        if field.nonlinear and after is not before:
            mean = self._mean(np.minimum(start, end), np.maximum(start, end), time)
        else:
            mean = field.at(rule.sites.given(start), time)
        if mean.min() <= 0:
            raise ProblemError(
                f"the {field.role} must be positive, but is {mean.min():g} at t = {time:g}"
            )
        return mean

    def _mean(self, low: np.ndarray, high: np.ndarray, time: float) -> np.ndarray:
        """By Gauss's rule on each piece between breaks, so that no latent heat is stepped over."""
        sites, (least, most) = self._rule.sites.given(low), (low.min(), high.max())
        if least < self._known[0] or most > self._known[1]:
            margin = max(most - least, 0.1 * abs(most)) or 1.0
            self._known = min(self._known[0], least - margin), max(self._known[1], most + margin)
            self._breaks = np.r_[-np.inf, self._field.breaks(sites, *self._known), np.inf]
        first = np.searchsorted(self._breaks, low, "right")
        counts = np.maximum(np.searchsorted(self._breaks, high) - first, 0) + 1
        owner, piece = np.repeat(np.arange(len(low)), counts), ranges(first, counts)
        starts = np.maximum(self._breaks[piece - 1], low[owner])
        widths = np.minimum(self._breaks[piece], high[owner]) - starts
        sites = sites if len(owner) == len(low) else sites.subset(owner)
        means = sum(w * self._field.at(sites.given(starts + s * widths), time) for s, w in _GAUSS)
        shares = np.where(counts[owner] > 1, widths, 1)
        return np.bincount(owner, shares * means) / np.bincount(owner, shares)

    def sizes_within(self, faces: np.ndarray) -> np.ndarray:
        """How much of each unknown's capacity lies on the faces of this mask, up to a factor."""
        space = self._space
        return space.mass(self.capacity * faces[space.sites.faces()], "light").diagonal()

    def data(self, u: np.ndarray, time: float) -> list[tuple[Field, Sites]]:
        return [] if self.constant else [(self._field, self._rule.given(u))]
