"""All the estimates of one solution's error, put together and set against its size."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from svem_gui.mesh.polymesh import PolyMesh
from svem_gui.problem.cache import beside_the_usual
from svem_gui.problem.model import SurfaceProblem
from svem_gui.progress import collect_notices, inner_stage, refining, report
from svem_gui.stepping.trail import Snapshot, Trail
from svem_gui.studies.accuracy.enrichment import Enrichment
from svem_gui.studies.accuracy.estimate import (
    STAGE,
    Answer,
    Estimate,
    face_sinks,
    face_stiffnesses,
    largest_on_faces,
)
from svem_gui.studies.accuracy.ray_error import ray_errors
from svem_gui.studies.accuracy.recovery import recovered
from svem_gui.studies.accuracy.singularities import CLASH, Singularity, Zones, singularities
from svem_gui.studies.accuracy.time_error import time_error
from svem_gui.studies.accuracy.within_faces import errors_within_faces, missed_extremes
from svem_gui.volume.filled_space import FilledSpace

# Up to so many triangles, or their like in cost, the next order takes about a second at most.
AFFORDABLE = 16_000
_FITTING = 1.8  # times as long, where a smooth surface must be fitted first
_NEWTON = 2  # likewise, for a problem that is not linear
_HIGHEST_RECOVERED, _HIGHEST_IN_SOLIDS = 2, 2  # orders
_EARLY_MARKS = 2
# A flow that is small beside the others is judged as if it were this share of the largest.
_MINOR_FLOW = 0.1
# Rounding leaves errors of up to this share of u itself, however even u is.
_ROUNDING = 1e-7


class Run(NamedTuple):
    """What a run in time adds. The two functions are for the problem at the next order."""

    trail: Trail
    start: Callable[[SurfaceProblem], np.ndarray]
    switch: Callable[[SurfaceProblem, tuple[bool, ...]], None]


@dataclass(frozen=True, eq=False)
class Assessment:
    """`rise` and `sizes` are what the errors of u and of each flow are shares of."""

    answer: Answer
    of_mesh: Estimate
    of_steps: Estimate | None
    of_rays: Estimate | None
    rise: float
    sizes: Mapping[str, float]
    singular: list[Singularity]
    zones: Zones
    is_enriched: bool

    @property
    def mesh(self) -> PolyMesh:
        return self.answer.problem.space.mesh

    @cached_property
    def total(self) -> Estimate:
        return sum(filter(None, [self.of_steps, self.of_rays]), self.of_mesh)

    @cached_property
    def counts(self) -> np.ndarray:
        """A mask of the faces that are clear of singularities, or of all if none is."""
        is_clear = ~self.zones.faces_in(self.mesh)
        return is_clear if is_clear.any() else ~is_clear

    def largest(self, estimate: Estimate) -> float:
        return float(estimate.errors.max(initial=0, where=self.counts))

    def flow_shares(self, estimate: Estimate) -> dict[str, float]:
        """Of the flows that have a limit as the mesh is refined."""
        if any(one.is_held for one in self.singular):
            return {}
        unbounded = {name for one in self.singular if one.kind == CLASH for name in one.names}
        errors = ((name, error) for name, error in estimate.flows.items() if name not in unbounded)
        return {name: error / self.sizes[name] for name, error in errors if name in self.sizes}

    def share(self, estimate: Estimate | None) -> float:
        """The largest relative error, of u or of a flow."""
        if estimate is None:
            return 0.0
        return max([self.largest(estimate) / self.rise, *self.flow_shares(estimate).values()])


def assess(
    answer: Answer,
    richer: Callable[[], SurfaceProblem],
    run: Run | None = None,
    *,
    affordable: float = AFFORDABLE,
    zones: Zones | None = None,
    is_strict: bool = False,
) -> Assessment:
    """`richer` builds the problem at the next order. `zones` are those of a coarser mesh.

    If it `is_strict`, extremes that lie between the vertices count as errors. So do the errors
    early in a run, each by its time's share of the run.
    """
    report(STAGE)
    problem = answer.problem
    low, high = problem.layout.extremes(answer.u)
    with quietly():
        singular = singularities(problem, answer.time, high - low + _ROUNDING * abs(high))
        zones = zones or Zones.around(problem.space.mesh, singular)
        to_end = run.trail.to_end() if run else []
        to_peak = _to_earlier_peak(answer, run.trail) if run else []
        rise = _rise(answer, [answer.u, *(one.u for one in (*to_end, *to_peak))])
        build = richer if _is_worth_it(problem, affordable) else None
        judge = _Judge(problem, build, run, rise, is_strict)
        errors = judge.at(answer, to_end)
        if to_peak:
            errors = _larger(errors, judge.at_peak(to_peak))
        for count in range(2, min(len(to_end), 2 + _EARLY_MARKS)) if is_strict else ():
            weight = to_end[count - 1].time / answer.time
            errors = _larger(errors, [one.scaled(weight) for one in judge.earlier(to_end[:count])])
        of_mesh, of_steps = errors[0], errors[1] if run else None
        if any(one.is_held for one in singular):
            # What such a place shifts everywhere has no limit, and has a notice of its own.
            of_mesh = Estimate(of_mesh.local, of_mesh.local, of_mesh.flows)
        sizes, of_rays = _flow_sizes(answer, to_end), None
        if (of_radiation := ray_errors(answer)) is not None:
            of_mesh, of_rays = of_mesh + of_radiation[0], of_radiation[1]
    return Assessment(
        answer, of_mesh, of_steps, of_rays, rise, sizes, singular, zones, judge.is_enriched
    )


@contextmanager
def quietly() -> Iterator[None]:
    """The problem has given its notices once already."""
    with collect_notices(), refining(), inner_stage():
        yield


def _is_worth_it(problem: SurfaceProblem, affordable: float) -> bool:
    space = problem.space
    cost = (space.mesh.faces.sizes.astype(float) ** 2).sum() / 9
    if any(part.crease is not None for part in space.mesh.parts):
        cost *= _FITTING
    cost += problem.layout.n_surface_values / 2
    if not problem.linear:
        affordable /= _NEWTON
    if isinstance(space, FilledSpace):
        cost += ((space.inside.cells.corners >= 0).sum(axis=1) ** 2).sum() / 32
        return space.order < _HIGHEST_IN_SOLIDS and cost <= affordable
    return space.order > _HIGHEST_RECOVERED or cost <= affordable


class _Judge:
    """It compares with the next order for as long as that can be solved, and else recovers."""

    def __init__(
        self,
        problem: SurfaceProblem,
        richer: Callable[[], SurfaceProblem] | None,
        run: Run | None,
        rise: float,
        is_strict: bool,
    ) -> None:
        self._is_strict = is_strict
        self._problem, self._build, self._run, self._rise = problem, richer, run, rise

    @property
    def is_enriched(self) -> bool:
        return self._build is not None

    @cached_property
    def _enrichment(self) -> tuple[SurfaceProblem, Enrichment]:
        assert self._build is not None
        return (richer := self._build()), Enrichment(self._problem, richer)

    def at(self, answer: Answer, snapshots: Sequence[Snapshot]) -> list[Estimate]:
        """The errors that are due to the mesh, and in a run those that are due to the steps."""
        states = answer.u, *(first.u for first in snapshots[:1])
        span = float(np.ptp([answer.problem.layout.extremes(u) for u in states]))
        of_mesh = self._enriched(answer, snapshots) or recovered(answer, span, self._rise)
        of_mesh += errors_within_faces(answer, span, self.is_enriched)
        if self._is_strict:
            of_mesh += missed_extremes(answer)
        return [of_mesh, time_error(answer, snapshots)] if snapshots else [of_mesh]

    def _enriched(self, answer: Answer, snapshots: Sequence[Snapshot]) -> Estimate | None:
        if not self.is_enriched:
            return None
        try:
            with beside_the_usual(), np.errstate(all="ignore"):
                (richer, enrichment), run = self._enrichment, self._run
                if run is None:
                    return enrichment.estimate(answer, enrichment.steady(answer), self._rise)
                better = enrichment.in_time(
                    snapshots, run.start(richer), lambda on: run.switch(richer, on)
                )
                return enrichment.estimate(answer, better, self._rise)
        except Exception:
            # Faces may be unfit for it, or a user's function may serve only the vertices.
            self._build = None
            return None

    def earlier(self, snapshots: Sequence[Snapshot]) -> list[Estimate]:
        """At the last of these, with the thermostats and the moving places as they were then."""
        assert self._run is not None
        self._set(last := snapshots[-1])
        try:
            return self.at(Answer(self._problem, last.u, last.time, last.storing), snapshots)
        finally:
            self._set(self._run.trail.to_end()[-1])

    def at_peak(self, snapshots: Sequence[Snapshot]) -> list[Estimate]:
        """Only the errors on the faces that may have been the hottest count."""
        found, u = self.earlier(snapshots), snapshots[-1].u
        values = largest_on_faces(self._problem, u - u.min())
        is_hot = values + sum(one.errors for one in found) >= values.max()
        shares = [one.errors[is_hot].max() / max(one.errors.max(), 1e-300) for one in found]
        pairs = zip(found, shares, strict=True)
        return [Estimate(one.errors * is_hot, one.local * share) for one, share in pairs]

    def _set(self, snapshot: Snapshot) -> None:
        assert self._run is not None
        self._run.switch(self._problem, snapshot.relays)
        self._problem.constraints.move(snapshot.time)


def _larger(at_end: Sequence[Estimate], earlier: Sequence[Estimate]) -> list[Estimate]:
    """Face by face. The flows are those of the end."""
    return [
        Estimate(np.maximum(a.errors, b.errors), np.maximum(a.local, b.local), a.flows)
        for a, b in zip(at_end, earlier, strict=True)
    ]


def _to_earlier_peak(answer: Answer, trail: Trail) -> list[Snapshot]:
    """The way to the highest value, if that was reached and left again during the run."""
    layout, found = answer.problem.layout, trail.to_peak()
    if not found:
        return []
    fixed, (start, *_, peak) = answer.problem.constraints.fixed, found
    others = (start.u, answer.u, np.where(fixed, peak.u, start.u))
    low, high = layout.extremes(peak.u)[0], trail.highest
    is_highest = high > max(layout.extremes(u)[1] for u in others) + 1e-3 * (high - low)
    return found if is_highest else []


def _rise(answer: Answer, states: Sequence[np.ndarray]) -> float:
    """The range of u over a run; if steady, at least its reach from the nearest ambient."""
    problem = answer.problem
    ends = np.array([problem.layout.extremes(u) for u in states])
    low, high = ends.min(), ends.max()
    ambients = problem.ambients() if answer.storing is None else []
    reach = min((max(high - ambient, ambient - low) for ambient in ambients), default=0)
    return float(max(high - low, reach, 50 * _ROUNDING * max(-low, high), 1e-300))


def _flow_sizes(answer: Answer, snapshots: Sequence[Snapshot]) -> dict[str, float]:
    problem, flows = answer.problem, answer.flows()
    if not flows:
        return {}
    # Flows that have died away are judged beside those earlier in the run.
    earlier = [abs(one.storing @ problem.layout.constant) * _MINOR_FLOW for one in snapshots]
    if problem.storage is not None:
        moved = problem.storage.weights @ np.abs(answer.u - snapshots[0].u)
        earlier.append(_MINOR_FLOW * moved / answer.time)
    conductance = face_stiffnesses(answer).max() + face_sinks(answer).sum()
    noise = 50 * _ROUNDING * np.abs(answer.u).max() * conductance
    largest = max([*map(abs, flows.values()), *earlier, noise, 1e-300])
    return {name: max(abs(flow), _MINOR_FLOW * largest) for name, flow in flows.items()}
