"""The terms of powers, heat fluxes, convection and plain radiation on faces, edges and points."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from svem_gui.errors import ProblemError
from svem_gui.problem.places import Selection
from svem_gui.problem.terms.base import Term, remembered
from svem_gui.problem.terms.fluxes import Flux, face_rule, flux
from svem_gui.problem.terms.through_wall import OnSurfaces
from svem_gui.progress import notify
from svem_gui.studies.thermal.construction import Construction
from svem_gui.studies.thermal.interfaces.exposure import Exposure
from svem_gui.studies.thermal.loading.surfaces import SurfaceLoads, faces_of
from svem_gui.studies.thermal.loads import (
    Convection,
    HeatFlux,
    Load,
    Power,
)
from svem_gui.studies.thermal.network import Network
from svem_gui.studies.thermal.radiating.exchange import black_body
from svem_gui.vem.fields import UNKNOWN, Field, by_face, combined, constant_field


def require_valid_sides(load: Load, place: Selection) -> None:
    title, sides, side = place.name, getattr(load, "sides", 1), getattr(load, "side", None)
    if sides not in (1, 2) or (sides == 2 and place.shares is None):
        raise ProblemError(f"in {title}, sides must be 1, or on faces 2, not {sides!r}")
    if side is not None and (sides == 2 or place.shares is None):
        raise ProblemError(f"in {title}, a side is for faces, and does not go with sides=2")


class FluxLoads:
    def __init__(
        self, model: Construction, exposure: Exposure, network: Network, surfaces: SurfaceLoads
    ) -> None:
        self._model, self._space, self._solids = model, model.space, model.solids
        self._exposure, self._network, self._surfaces = exposure, network, surfaces

    def extent(self, load: Load, place: Selection) -> tuple[Selection, int, list[Field]]:
        """What a load reaches of a place, its dimension, and the factors of a flux in W/m²."""
        title, sides = place.name, getattr(load, "sides", 1)
        require_valid_sides(load, place)
        if place.vertices is not None and not isinstance(load, Power):
            raise ProblemError(f"{title} needs faces or edges, because points have no area")
        factors = [self._sides(place, sides)]
        if place.edges is not None and self._has_thickness(place.edges):
            factors.append(self._model.thickness)
        elif place.edges is not None and not isinstance(load, Power):
            raise ProblemError(f"{title} needs faces, because the edges of a solid have no area")
        dimension = 2 if place.shares is not None else 1 if place.edges is not None else 0
        return (
            (place if isinstance(load, Power) else self._exposed(load, place)),
            dimension,
            factors,
        )

    def _exposed(self, load: Load, place: Selection) -> Selection:
        """The place on the load's side, without what contacts cover."""
        title, sides, side = place.name, getattr(load, "sides", 1), getattr(load, "side", None)
        if place.shares is None:
            return place
        faces = faces_of(place)
        chosen = None if side is None else self._exposure.named(side, faces, title)
        in_open = not self._network.has(getattr(load, "ambient", None))
        if isinstance(load, Convection) and load.place is None and in_open:
            self._exposure.report_sealed(title, sides, chosen)
        if (free := self._exposure.shares(sides, chosen, in_open=in_open)) is None:
            return place
        if not free[faces].any() and isinstance(load, HeatFlux):
            return place  # a heater in the joint
        if not free[faces].any():
            raise ProblemError(f"{title} has nothing to act on: contacts cover all of that place")
        if place.motion is None:
            return replace(place, shares=place.shares * free)
        return replace(place, course=remembered(lambda t: place.shares_at(t) * free, place.motion))

    def term(
        self, load: Load, place: Selection, values: list[Field], switches: Sequence[Field]
    ) -> Term:
        (place, dimension, factors), title, rate = self.extent(load, place), place.name, None
        if isinstance(load, Power) and place.shares is not None:
            place, dimension = self._spread(place), 0
        elif isinstance(load, Power):
            unit = flux(self._space, place, self._model.times(title, dimension, *factors))
            factors.append(constant_field(1 / unit.residual(self._space.constant, 0).sum(), title))
        factors += switches
        gain = values[0]
        if isinstance(load, Convection) and not gain.nonlinear:
            rate, gain = gain, combined(title, np.multiply, *values)
        elif not isinstance(load, Power | HeatFlux):
            law = _convected if isinstance(load, Convection) else _radiated
            gain = combined(gain.role, law, *values, UNKNOWN)
        gain = self._model.times(gain.role, dimension, gain, *factors)
        rate = rate and self._model.times(rate.role, dimension, rate, *factors)
        return self.flux(load, place, gain, rate)

    def flux(self, load: Load, place: Selection, gain: Field, rate: Field | None = None) -> Flux:
        if (portions := self._surfaces.portions(load, place)) is None:
            return flux(self._space, place, gain, rate)
        return OnSurfaces(self._surfaces.sides, place, portions, gain, rate)

    def _has_thickness(self, edges: np.ndarray) -> bool:
        return self._solids is None or bool(
            self._model.walls[self._space.trace(edges).sites.faces()].all()
        )

    def _sides(self, place: Selection, sides: int) -> Field:
        if sides == 1 or self._solids is None:
            return constant_field(sides, place.name)
        skin = self._solids.makeup.skin
        if place.motion is None and skin[place.shares_at(0.0) > 0].all():
            notify(f"{place.name} acts on one side, because a solid has only an outside.")
        counts = [constant_field(count, place.name) for count in (2, 1)]
        return by_face(counts, skin.astype(int), place.name)

    def _spread(self, place: Selection) -> Selection:
        """The place with its shares over its area, so that they add up to one at any time."""
        idle: list[float] = []

        def course(time: float) -> np.ndarray:
            shares = place.shares_at(time)
            if not shares.any():
                idle[:] = [min([*idle, time])]
                return shares
            return (
                shares / face_rule(self._space, shares, place.cover(time), [], None).weights.sum()
            )

        def report() -> None:
            place.report()
            if idle:
                notify(f"{place.name} gave no heat while no face passed, as at t = {idle[0]:g}.")

        if place.motion is None:
            return replace(place, shares=course(0.0))
        return replace(place, course=remembered(course, place.motion), report=report)


def _convected(h: np.ndarray, ambient: np.ndarray, u: np.ndarray) -> np.ndarray:
    return h * (ambient - u)


def _radiated(emissivity: np.ndarray, ambient: np.ndarray, u: np.ndarray) -> np.ndarray:
    return emissivity * (black_body(ambient) - black_body(u))
