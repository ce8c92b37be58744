"""The link between the patches, on which radiation is followed, and the sites, where it heats.

One matrix takes irradiation to the sites, and its transpose takes emission to the patches. So no
energy is lost between the two, and a uniform field stays uniform.
"""

from __future__ import annotations

from collections.abc import Sequence
from copy import copy
from dataclasses import replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from svem_gui.errors import ProblemError
from svem_gui.mesh.curved.shape import FLAT, Shape
from svem_gui.mesh.geometry import face_areas, face_centres
from svem_gui.mesh.polymesh import PolyMesh
from svem_gui.problem.places import Selection
from svem_gui.problem.terms.base import remembered
from svem_gui.problem.terms.through_wall import spread_over_faces
from svem_gui.problem.wall_sides import WallSides
from svem_gui.progress import checkpoint, report
from svem_gui.radiation.clusters import averaging
from svem_gui.radiation.exchange_areas import STAGE, ExchangeAreas
from svem_gui.radiation.patches import Patches
from svem_gui.radiation.shadows import Shadows
from svem_gui.studies.thermal.radiating.resampling import resampling
from svem_gui.vem.fields import Field
from svem_gui.vem.sites import Sites
from svem_gui.vem.weighted_sites import WeightedSites

_RAYS, _RAYS_AT_HIGH_ORDER = 280, 1_500  # for each patch; high orders follow the noise in a face
_LARGE = 0.6  # of the model's area: diffuse rays find such a source well enough
_OVERLAP = 0.02  # of a face, that the shares of two regions which meet on it may seem to have
_INWARDS = 1e-6  # of the way to its face's centre, which takes a corner off any jump in a formula


def source_shares(mesh: PolyMesh, heated: Sequence[np.ndarray]) -> np.ndarray | None:
    """Each face's share of the aimed rays: a third for the parts, and the rest for the `heated`.

    Each of those has a weight from 0 to 1 for each face.
    """
    areas = face_areas(mesh)
    of_part = np.bincount(mesh.part_ids, areas)[mesh.part_ids]
    shares = areas / (of_part + 1e-300) * (of_part < _LARGE * areas.sum())
    shares /= 2 * shares.sum() + 1e-300
    small = [own * areas for own in heated if 0 < own @ areas < _LARGE * areas.sum()]
    for own in small:
        shares += own / own.sum() / len(small)
    return shares / shares.sum() if shares.any() else None


class Receivers:
    """All that depends on the geometry alone. Areas are in square metres.

    `free` has the share of the front and the back of each face that is open to radiation, and
    `sources` is from `source_shares`. `density` multiplies the rays. It has no hold on the mesh,
    so a cache may keep it.
    """

    def __init__(
        self,
        sides: WallSides,
        metres: float,
        free: np.ndarray,
        sources: np.ndarray | None,
        density: float = 1.0,
    ) -> None:
        report(STAGE)
        mesh = sides.space.mesh
        # Where on a face its cover lies is not known, so such a face stays one element.
        self.patches = patches = Patches(mesh, (free % 1).sum(axis=1) > 0, _curved_shape(sides))
        self.faces, self._free = patches.faces.repeat(2), free[patches.faces].ravel()
        checkpoint()
        self.to_sites, self._around = resampling(
            sides, patches, patches.areas.repeat(2) * self._free
        )
        self.weights = sides.rule.weights.repeat(2) * metres**2
        self._face_areas = np.bincount(sides.faces, self.weights[::2], mesh.n_faces)
        self._latest_light: dict[tuple[bytes, int], np.ndarray] = {}
        self.areas = (self.weights * free[sides.faces].ravel()) @ self.to_sites
        self._sources = None if sources is None else patches.shared(sources)
        self._density = density
        self._rays = _RAYS if sides.space.order == 1 else _RAYS_AT_HIGH_ORDER

    def shared_with(self, sides: WallSides) -> Receivers:
        """For the sites of another order, with the same rays, and so with the same areas."""
        other, count = copy(self), sides.space.mesh.n_faces
        other.to_sites = resampling(sides, self.patches, self.patches.areas.repeat(2) * self._free)[
            0
        ]
        scales = self._face_areas / (np.bincount(sides.faces, sides.rule.weights, count) + 1e-300)
        other.weights = (sides.rule.weights * scales[sides.faces]).repeat(2)
        return other

    @cached_property
    def exchange(self) -> ExchangeAreas:
        return ExchangeAreas(
            self.patches, self.areas, self._around, self._sources, self._rays, self._density
        )

    @cached_property
    def _shadows(self) -> Shadows:
        return Shadows(self.patches)

    def intercepted(self, towards: np.ndarray, rays: int) -> np.ndarray:
        """The watts that fall straight on each patch, of one W/m² from this direction."""
        whole = np.divide(self.areas, self._free, out=0 * self.areas, where=self._free > 0)
        if (key := (towards.tobytes(), rays)) not in self._latest_light:
            self._latest_light.clear()
            self._latest_light[key] = self._shadows.lit(towards, rays)
        return np.minimum(self._latest_light[key] * whole, self.areas)

    def steps(self, values: np.ndarray) -> np.ndarray:
        """How far each patch's value is from the mean around any of its vertices."""
        means, pairs = averaging(self._around.T) @ values, self._around.tocoo()
        found = np.zeros(len(values))
        np.maximum.at(found, pairs.row, np.abs(values[pairs.row] - means[pairs.col]))
        return found

    def by_face(self, values: np.ndarray, n_faces: int) -> np.ndarray:
        """The (faces, 2) means of values on the patches."""
        slots = 2 * self.faces + np.arange(len(values)) % 2
        sums, areas = (np.bincount(slots, own * self.areas, 2 * n_faces) for own in (values, 1))
        return (sums / (areas + 1e-300)).reshape(-1, 2)


def _curved_shape(sides: WallSides) -> Shape | None:
    """At order 1 the elements are flat, whatever surface they stand for."""
    if sides.space.order == 1:
        return None
    shape = sides.space.elements().shape
    return shape if shape.has_curves or (shape.kinds != FLAT).any() else None


class Coating(NamedTuple):
    """A load's emissivity or absorptivity, on (faces, 2) shares of the sides of its place."""

    place: Selection
    shares: np.ndarray
    coefficient: Field


class CoatedSites:
    """The sides of the sites that a coating may reach. Its `rule` is in square metres."""

    def __init__(self, coating: Coating, sides: WallSides, receivers: Receivers) -> None:
        checkpoint()
        (self.place, shares, self.coefficient), mesh = coating, sides.space.mesh
        self._areas = np.bincount(sides.faces, sides.rule.weights, mesh.n_faces)
        if self.place.motion is None:
            shares = shares * self.place.shares_at(0.0)[:, None]
        self.rows = np.flatnonzero(own := shares[sides.faces].ravel())
        self.faces, sites = sides.faces[self.rows // 2], sides.rule.sites.subset(self.rows // 2)
        inwards = _INWARDS * (face_centres(mesh)[self.faces] - sites.points)
        self.sites: Sites = replace(sites, points=sites.points + inwards)
        self.from_patches, self.is_direct = receivers.to_sites[self.rows], ~sides.is_split
        weights, basis = (own * receivers.weights)[self.rows], sides.basis[self.rows]

        def rule(time: float) -> WeightedSites:
            moving = 1 if self.place.motion is None else self.place.shares_at(time)[self.faces]
            gathered = sides.concentration(self.place.cover(time))[self.rows // 2]
            return WeightedSites(self.sites, weights * moving * gathered, basis)

        self.rule = remembered(rule, self.place.motion)

    def on_patches(self, amounts: np.ndarray) -> np.ndarray:
        return amounts @ self.from_patches

    def spread(self, watts: np.ndarray) -> Field:
        """For the error estimate: what these watts at the sites bring straight to a wall's mean."""
        own = watts * self.is_direct[self.faces]
        return spread_over_faces(self.faces, own, self._areas, self.place.name)


def require_at_most_one(
    coated: Sequence[CoatedSites], amounts: Sequence[np.ndarray], receivers: Receivers, what: str
) -> None:
    """`amounts` are each coating's weights times its coefficient."""
    total, slack = np.zeros(len(receivers.weights)), np.full(len(receivers.weights), 1e-9)
    for one, own in zip(coated, amounts, strict=True):
        is_cut = one.place.motion is not None or one.place.shares_at(0.0)[one.faces] < 1
        # Within a cut face, places are told apart only roughly, so its mean counts.
        slots, weights = 2 * one.faces + one.rows % 2, receivers.weights[one.rows]
        means = np.bincount(slots, own)[slots] / np.bincount(slots, weights)[slots]
        total[one.rows] += np.where(is_cut, means * weights, own)
        slack[one.rows] = np.where(is_cut, _OVERLAP, slack[one.rows])
    if (is_over := total > (1 + slack) * receivers.weights).any():
        names = [one.place.name for one in coated if is_over[one.rows].any()]
        raise ProblemError(
            f"{' and '.join(names)} lie on the same side of some faces, where their {what} add "
            "up to more than 1; give each its own place or side"
        )
