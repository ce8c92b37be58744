"""Conduction between a wall's two surfaces and its mean, and the loads on those surfaces."""

from __future__ import annotations

from functools import cached_property

import numpy as np
import scipy

from svem_gui.problem.places import Selection
from svem_gui.problem.terms.base import Term, remembered
from svem_gui.problem.terms.couplings import springs
from svem_gui.problem.terms.fluxes import Flux, covering, face_load, face_rule
from svem_gui.problem.wall_sides import BY_FACE, WallSides
from svem_gui.vem.fields import Field, on_shares, slope
from svem_gui.vem.sites import Sites
from svem_gui.vem.weighted_sites import WeightedSites, widened

# Through the thickness, the temperature is u + a P₂ / 2 + b P₁ / 2 in Legendre polynomials, with
# a = front + back - 2u and b = front - back. These are the factors of a² and b² in its energies.
_CONDUCTING, _STORING = np.array([[3.0], [1.0]]), np.array([[1 / 20], [1 / 12]])


def spread_over_faces(
    faces: np.ndarray, amounts: np.ndarray, areas: np.ndarray, role: str
) -> Field:
    """The field that spreads each of these amounts evenly over its face, which has its `areas`."""
    means = np.bincount(faces, amounts, len(areas)) / (areas + 1e-300)
    return Field(role, lambda sites, _: means[sites.faces()], jumps=True, smooth=False)


class ThroughWall(Term):
    """`transfer` is the conductivity over the thickness, for each unit of the mesh's area."""

    name = "conduction through the walls"
    conservative = stiff = True
    keeps_range = False  # a parabola overshoots a front that has only just entered the wall

    def __init__(self, sides: WallSides, transfer: Field) -> None:
        self._sides, self._transfer, chosen = sides, transfer, sides.split_sites
        self.linear, self.constant_in_time = not transfer.nonlinear, not transfer.timed
        self._sites, self._weights = sides.rule.sites.subset(chosen), sides.rule.weights[chosen]
        self._means = widened(sides.rule.basis[chosen], sides.size)
        front, back = sides.basis[2 * chosen], sides.basis[2 * chosen + 1]
        self._modes = scipy.sparse.vstack([front + back - 2 * self._means, front - back], "csr")
        self._linear = remembered(lambda t: self._springs(np.zeros(sides.size), t), transfer)
        self._brought: Field | None = None

    def _given(self, u: np.ndarray) -> Sites:
        return self._sites.given(self._means @ u)

    def _conductances(self, u: np.ndarray, time: float) -> np.ndarray:
        return (_CONDUCTING * self._weights * self._transfer.at(self._given(u), time)).ravel()

    @cached_property
    def _constant(self) -> np.ndarray:
        constant = self._sides.space.constant
        return np.append(constant, np.ones(self._sides.size - len(constant)))

    def _amplitudes(self, u: np.ndarray) -> np.ndarray:
        # Taking off a level changes nothing but the rounding, which a thin wall multiplies.
        return self._modes @ (u - u[-1] * self._constant)

    def _flows(self, u: np.ndarray, time: float) -> np.ndarray:
        return self._conductances(u, time) * self._amplitudes(u)

    def residual(self, u: np.ndarray, time: float) -> np.ndarray:
        return -(self._flows(u, time) @ self._modes)

    def _springs(self, u: np.ndarray, time: float) -> scipy.sparse.csr_array:
        return springs(self._modes, self._conductances(u, time))

    def matrix(self, u: np.ndarray, time: float) -> scipy.sparse.csr_array:
        return self._linear(time) if self.linear else self._springs(u, time)

    def remainder(self, u: np.ndarray, time: float) -> scipy.sparse.linalg.LinearOperator | None:
        if self.linear:
            return None
        growth = _CONDUCTING * self._weights * slope(self._transfer, self._given(u), time)
        growth *= self._amplitudes(u).reshape(2, -1)
        return scipy.sparse.linalg.LinearOperator(
            (len(u), len(u)),
            lambda change: (growth * (self._means @ change)).ravel() @ self._modes,
            dtype=float,
        )

    def pattern(self, u: np.ndarray) -> scipy.sparse.csr_array:
        return springs(self._modes, (_CONDUCTING * self._weights).ravel())

    def inertia(self, capacity: Field, level: float) -> scipy.sparse.csr_array:
        """The mass matrix of the profile, with the `capacity` of an area at this level of u.

        It holds no net heat: it only delays what passes from one surface to the other.
        """
        amounts = self._weights * capacity.at_level(level).at(self._sites)
        return springs(self._modes, (_STORING * amounts).ravel())

    def within(self, faces: np.ndarray, u: np.ndarray, time: float) -> np.ndarray:
        return -((self._flows(u, time) * np.tile(faces[self._sites.faces()], 2)) @ self._modes)

    def report(self, u: np.ndarray) -> None:
        sides, inflows = self._sides, 2 * self._flows(u, 0.0)[: len(self._weights)]
        areas = np.bincount(sides.faces, sides.rule.weights, len(sides.is_split))
        self._brought = spread_over_faces(self._sites.faces(), inflows, areas, self.name)

    def on_faces(self, time: float) -> Field | None:
        return self._brought


class OnSurfaces(Flux):
    """On faces. The (faces, 2) `portions` share each face's load between its front and its back."""

    def __init__(
        self,
        sides: WallSides,
        place: Selection,
        portions: np.ndarray,
        gain: Field,
        rate: Field | None = None,
    ) -> None:
        super().__init__(sides.space, place, gain, rate, "")
        self._sides, self._portions = sides, portions
        self._cover = covering(sides.space, place, self._law)

    def _quadrature(self, time: float) -> WeightedSites:
        shares = self.place.shares_at(time)[:, None] * self._portions
        return self._sides.quadrature(shares, self._trials, time, self._cover(time))

    def _linear_load(self, time: float) -> np.ndarray:
        return super()._linear_load(time) + self._correction(self.place.shares_at(time), time)

    def _correction(self, shares: np.ndarray, time: float) -> np.ndarray | float:
        """`Space.load` integrates data better than a rule does. The difference goes to the mean."""
        space, gain = self._space, self._gain
        if self._rate is not None or gain.uniform or gain.nonlinear or not shares.any():
            return 0.0
        cover = self._cover(time)
        rule = face_rule(space, shares, cover, [gain, BY_FACE], time)
        better = face_load(space, shares, cover, gain, "blend", time)
        difference = better - rule.integrated(gain.at(rule.sites, time))
        return np.pad(difference, (0, self._sides.size - space.size))

    def on_faces(self, time: float) -> Field:
        return on_shares(self._law, self.place.shares_at(time) * ~self._sides.is_split)

    def within(self, faces: np.ndarray, u: np.ndarray, time: float) -> np.ndarray:
        rule = self.rule(time)
        values = self._pinned(time).values(rule.basis @ u, time)
        own = rule.integrated(values * faces[rule.sites.faces()])
        return own + self._correction(self.place.shares_at(time) * faces, time)

    def data(self, u: np.ndarray, time: float) -> list[tuple[Field, Sites]]:
        if self.place.motion is None:
            return super().data(u, time)
        own, everywhere = self.rule(time).given(u), self._sides.rule
        sites = everywhere.given(u[: everywhere.basis.shape[1]])
        return [(self.place.motion, sites), (self._law, own if len(own.points) else sites)]

    def report(self, u: np.ndarray) -> None:
        self.place.report()
