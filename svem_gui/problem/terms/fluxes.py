"""What flows in on faces, along edges or at points: sources, films, radiation and the like."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import cached_property

import numpy as np
import scipy

from svem_gui.problem.places import Selection
from svem_gui.problem.terms.base import EdgeInflow, Term, remembered
from svem_gui.problem.terms.jumps import PinnedLaw
from svem_gui.vem.cutting.cover import Cover
from svem_gui.vem.cutting.peaks import resolving
from svem_gui.vem.cutting.rules import cut_quadrature, span_quadrature
from svem_gui.vem.fields import UNKNOWN, Field, combined, on_shares
from svem_gui.vem.sites import Sites, at_vertices
from svem_gui.vem.space import Space, Trace
from svem_gui.vem.unassembled import Matrix
from svem_gui.vem.unresolved import edge_quadrature
from svem_gui.vem.weighted_sites import WeightedSites, at_nodes
from svem_gui.volume.filled_space import FilledSpace

# A sharp change in a formula may hide where its factor in u is zero, so two values are tried.
TRIAL_VALUES = (0.37, 373.7)


def flux(
    space: Space, place: Selection, gain: Field, rate: Field | None = None, rule: str = ""
) -> Flux:
    """The term for `gain - rate u` on each unit of a place's area or length, or at its points.

    A `rule` of `Space.load` integrates a gain that does not depend on u.
    """
    kind = OnFaces if place.shares is not None else OnEdges if place.edges is not None else Flux
    return kind(space, place, gain, rate, rule)


class Flux(Term):
    """At points. The subclasses have other quadrature rules."""

    def __init__(
        self, space: Space, place: Selection, gain: Field, rate: Field | None, rule: str
    ) -> None:
        self._space, self.place, self.name, self._load_rule = space, place, place.name, rule
        self._gain, self._rate, self._law = gain, rate, gain
        if rate is not None:
            role = gain.role if gain.nonlinear and not rate.nonlinear else rate.role
            self._law = combined(role, lambda g, r, u: g - r * u, gain, rate, UNKNOWN)
        self.linear = not (gain.nonlinear or (rate and rate.nonlinear))
        varying = gain if rate is None and not self.linear else rate
        self.constant_in_time = not (varying and (varying.timed or place.motion))
        trials = [self._law.at_level(u) for u in TRIAL_VALUES]
        self._trials = list(filter(None, [gain, rate])) if self.linear else trials
        # A rule follows the place, and the sharp changes of the law.
        shaping = place.motion, None if self._law.uniform else self._law
        self.rule = remembered(self._quadrature, *shaping)
        self._pinned = remembered(lambda t: PinnedLaw(self._law, self.rule(t).sites), *shaping)
        self._load = remembered(self._linear_load, gain, place.motion)
        self._sink = remembered(self._linear_sink, rate, place.motion)

    def _quadrature(self, time: float) -> WeightedSites:
        vertices = self.place.vertices
        assert vertices is not None
        sites = at_vertices(self._space.mesh, vertices)
        return at_nodes(sites, np.ones(len(vertices)), vertices, self._space.size)

    def _linear_load(self, time: float) -> np.ndarray:
        rule = self.rule(time)
        return rule.integrated(self._gain.at(rule.sites, time))

    def _linear_sink(self, time: float) -> Matrix | None:
        if self._rate is None:
            return None
        rule = self.rule(time)
        return rule.mass(self._rate.at(rule.sites, time))

    def residual(self, u: np.ndarray, time: float) -> np.ndarray:
        if self.linear:
            sink = self._sink(time)
            return self._load(time) if sink is None else self._load(time) - sink @ u
        rule = self.rule(time)
        return rule.integrated(self._pinned(time).values(rule.basis @ u, time))

    def matrix(self, u: np.ndarray, time: float) -> Matrix | None:
        if self.linear:
            return self._sink(time)
        rule = self.rule(time)
        return rule.mass(-self._pinned(time).slopes(rule.basis @ u, time))

    def pin_jumps(self, old: np.ndarray, new: np.ndarray, time: float) -> bool:
        if not self._law.stepped:
            return False
        basis = self.rule(time).basis
        return self._pinned(time).follow(basis @ old, basis @ new, time)

    def data(self, u: np.ndarray, time: float) -> list[tuple[Field, Sites]]:
        if self.linear and not self._law.timed:
            return []
        return [(self._law, self.rule(time).given(u))]


def face_rule(
    space: Space,
    shares: np.ndarray,
    cover: Cover | None,
    fields: Sequence[Field],
    time: float | None,
) -> WeightedSites:
    """`cut_quadrature` for any space."""
    if not isinstance(space, FilledSpace) or cover is None:
        return cut_quadrature(space, shares, cover, fields, time)
    rule = cut_quadrature(space.surface, shares, cover, fields, time)
    return WeightedSites(rule.sites, rule.weights, space.continued(rule.basis))


def face_load(
    space: Space, shares: np.ndarray, cover: Cover | None, gain: Field, rule: str, time: float
) -> np.ndarray:
    """As `Space.load`, for a gain on these shares of the faces."""
    if cover is None or not (cut := shares * cover.is_cut).any():
        return space.load(on_shares(gain, shares), rule, time)
    pieces = face_rule(space, cut, cover, [gain], None)
    # Only a smooth field is searched for sharp changes, which takes long.
    rest = replace(gain, smooth=False) if cover.is_resolved else gain
    whole = space.load(on_shares(rest, shares - cut), rule, time)
    return whole + pieces.integrated(gain.at(pieces.sites, time))


def covering(space: Space, place: Selection, law: Field) -> Callable[[float], Cover | None]:
    """The place's `cover`, with further pieces wherever a formula in the law is sharp."""
    if not law.formulas:
        return place.cover

    def at(time: float) -> Cover | None:
        return resolving(space.mesh, place.shares_at(time), place.cover(time), law, time)

    return remembered(at, place.motion, law)


class OnFaces(Flux):
    @cached_property
    def _cover(self) -> Callable[[float], Cover | None]:
        # A rule that the user chose for the source of an equation is kept to.
        return self.place.cover if self._load_rule else covering(self._space, self.place, self._law)

    def _quadrature(self, time: float) -> WeightedSites:
        shares, cover = self.place.shares_at(time), self._cover(time)
        return face_rule(self._space, shares, cover, self._trials, time)

    def _linear_load(self, time: float) -> np.ndarray:
        if self._rate is not None or (self._gain.uniform and not self._load_rule):
            return super()._linear_load(time)
        shares, cover = self.place.shares_at(time), self._cover(time)
        return face_load(self._space, shares, cover, self._law, self._load_rule or "blend", time)

    def on_faces(self, time: float) -> Field:
        return on_shares(self._law, self.place.shares_at(time))

    def within(self, faces: np.ndarray, u: np.ndarray, time: float) -> np.ndarray | float:
        shares = self.place.shares_at(time) * faces
        if not shares.any():
            return 0.0
        part = replace(self.place, shares=shares, motion=None, course=None)
        term = OnFaces(self._space, part, self._gain, self._rate, self._load_rule)
        term._cover = self._cover
        term.pin_jumps(u * (1 - 1e-5), u * (1 + 1e-5), time)
        return term.residual(u, time)

    def data(self, u: np.ndarray, time: float) -> list[tuple[Field, Sites]]:
        if self.place.motion is None:
            return super().data(u, time)
        everywhere = at_vertices(self._space.mesh)
        sites = everywhere.given(everywhere.interpolate(u))
        own = self.rule(time).given(u)
        return [(self.place.motion, sites), (self._law, own if len(own.points) else sites)]

    def report(self, u: np.ndarray) -> None:
        self.place.report()


class OnEdges(Flux):
    @cached_property
    def _trace(self) -> Trace:
        assert self.place.edges is not None
        return replace(self._space.trace(self.place.edges), spans=self.place.spans)

    def _sampling(self, time: float) -> tuple[WeightedSites, scipy.sparse.csr_array]:
        sharp = [] if self._load_rule == "paper" else self._trials
        if self.place.spans is not None:
            return span_quadrature(self._space, self._trace, self.place.stretches, sharp, time)
        return edge_quadrature(self._space, self._trace, sharp, time)

    def _quadrature(self, time: float) -> WeightedSites:
        return self._sampling(time)[0]

    def on_edges(self, u: np.ndarray, time: float) -> EdgeInflow:
        assert self.place.edges is not None
        rule, from_nodes = self._sampling(time)
        inflows = (rule.weights * self._pinned(time).values(rule.basis @ u, time)) @ from_nodes
        return EdgeInflow(
            self.place.edges, self._trace, inflows / np.maximum(self._trace.weights, 1e-300)
        )

    def within(self, faces: np.ndarray, u: np.ndarray, time: float) -> np.ndarray:
        _, trace, density = self.on_edges(u, time)
        return np.bincount(trace.dofs, trace.weights * density * faces[trace.sites.faces()], len(u))
