"""Solving again, on finer meshes, at higher orders and in shorter steps, to meet a tolerance."""

from __future__ import annotations

import re
from dataclasses import dataclass, replace
from functools import partial
from numbers import Real
from typing import NamedTuple

import numpy as np

from svem_gui.errors import FormulaError, ProblemError, SvemError
from svem_gui.expressions import units
from svem_gui.mesh.polymesh import PolyMesh
from svem_gui.mesh.refine import refine
from svem_gui.mesh.repair import without_repeated_corners
from svem_gui.mesh.slivers import report_slivers
from svem_gui.problem.equation import MAX_ORDER, faceted_notice
from svem_gui.progress import collect_notices, notify, refining, report
from svem_gui.studies.accuracy.assessment import Assessment
from svem_gui.studies.accuracy.estimate import face_maxima
from svem_gui.studies.accuracy.singularities import POINT, Zones
from svem_gui.studies.results import AdaptStep
from svem_gui.studies.thermal import solids
from svem_gui.studies.thermal.accuracy import grading, marking
from svem_gui.studies.thermal.accuracy.attempts import Attempt, Course, attempt
from svem_gui.studies.thermal.accuracy.carrying import carried, places_of, refinable_faces, remeshed
from svem_gui.studies.thermal.accuracy.notices import report_shortfall
from svem_gui.studies.thermal.construction import Shell
from svem_gui.studies.thermal.loading.fixing import with_places_fixed
from svem_gui.studies.thermal.makeup import makeup_of
from svem_gui.studies.thermal.model import HeatProblem
from svem_gui.volume.seeding import GRADING

_MOST_ROUNDS = 30
# Without `max_points`, refinement stops at so many unknowns: steady, or in time or with radiation.
# With solids it stops at half as many.
_MOST_UNKNOWNS = 1_000_000, 200_000
# Up to so many triangles, or their like, the estimate that ends the rounds is from the next order.
_AFFORDABLE = 100_000
_SMALL = 2_000  # faces
_CLEAR, _FAR = 0.5, 3  # the quick estimate over what is allowed
# Refinement ends this far within the tolerance, as the estimate can be that low at a corner.
_MARGIN = 0.75
_STEPS_SHARE, _RAYS_SHARE = 0.3, 0.45  # of the error that is allowed
_DENSEST_RAYS = 9  # times the usual, for a third of the blur
_WIDESPREAD = 0.2  # if this share of the faces is marked, a higher order is the cheaper way
_USUAL_ORDER = 3  # the highest, for as long as the mesh can be refined
# The rounds end if so many in a row have not brought the error below this share of the least.
_PATIENCE, _PROGRESS = 4, 0.9
_FINEST = 1e-6
_GRADING_AT_1_PERCENT, _GENTLEST_GRADING = 0.25, 0.08


class Tolerance(NamedTuple):
    """A share of the rise and of the flows, or else kelvin."""

    value: float
    is_relative: bool

    def __str__(self) -> str:
        return f"{100 * self.value:g} %" if self.is_relative else f"{self.value:g} K"

    def share(self, assessment: Assessment) -> float:
        return self.value if self.is_relative else self.value / assessment.rise


def read_tolerance(given: object) -> Tolerance:
    """A temperature's unit stands for a difference here, so "1 degC" is one kelvin."""
    found = None
    if isinstance(given, Real) and not isinstance(given, bool):
        found = Tolerance(float(given), False)
    elif isinstance(given, str) and given.strip().endswith("%"):
        found = Tolerance(
            units.si_number(given.strip()[:-1], units.NUMBER, "tolerance") / 100, True
        )
    elif isinstance(given, str):
        found = Tolerance(_difference(given), False)
    if found is None or not 0 < found.value < (1 if found.is_relative else np.inf):
        raise ProblemError(
            f"the tolerance must be a temperature above zero, such as '0.5 K', or a share below "
            f"100 %, such as '1 %'; not {given!r}"
        )
    return found


def _difference(text: str) -> float:
    kelvin = units.si_number(text, units.TEMPERATURE, "tolerance")
    if unit := re.search(r"(?<=[\d.\s)])(°\s*|deg_?)?[A-Za-z℃℉]+\s*$", text):
        try:
            return kelvin - units.conversion(unit[0].strip(), units.TEMPERATURE).offset
        except FormulaError:  # it is the name of a parameter
            pass
    return kelvin


@dataclass(frozen=True, eq=False)
class _Plan:
    """How to solve in one round."""

    mesh: PolyMesh
    order: int
    course: Course | None
    ray_density: float = 1.0
    grading: float = GRADING


@dataclass(frozen=True, eq=False)
class _Round:
    plan: _Plan
    done: Attempt
    assessment: Assessment
    excess: float  # the estimate over what is allowed
    notices: list[str]


class _Stop(Exception):
    """No further round is possible, for this reason."""


class Refinement:
    """The rounds of one call of `heat_transfer`."""

    def __init__(
        self, shell: Shell, solver: str, tolerance: Tolerance, max_points: int | None
    ) -> None:
        self._shell, self._solver, self._tolerance = shell, solver, tolerance
        self._max_points, self._highest = max_points, MAX_ORDER
        self._zones: Zones | None = None
        self._history = list[AdaptStep]()
        self._excesses = list[float]()

    def solve(self, mesh: PolyMesh, course: Course | None) -> tuple[Attempt, Assessment]:
        """The first attempt that meets the tolerance, or else the last that could be made."""
        mesh, self._shell, initial = carried(mesh, self._shell, course and course.initial)
        course = course and replace(course, initial=initial, clips=True)
        latest, reason = self._round(self._first_plan(mesh, course)), ""
        if latest.excess > 1 and (fresh := remeshed(mesh, self._shell, self._max_points)):
            mesh, self._zones = fresh, None
            latest = self._round(self._first_plan(mesh, course))
        while latest.excess > (_MARGIN if len(self._history) > 1 else 1) and not reason:
            try:
                latest = self._next_round(latest)
            except _Stop as stop:
                reason = str(stop)
            except MemoryError:
                reason = "the memory would not hold a finer model"
        order = latest.plan.order
        for notice in latest.notices:
            if order == self._shell.order or notice != faceted_notice(order):
                notify(notice)
        if latest.excess > 1:
            report_slivers(mesh, makeup_of(mesh, self._shell.thickness).on_deck)
            report_shortfall(latest.assessment, str(self._tolerance), reason)
        latest.done.result.history = tuple(self._history)
        return latest.done, latest.assessment

    def _first_plan(self, mesh: PolyMesh, course: Course | None) -> _Plan:
        mesh, places = without_repeated_corners(mesh), list(places_of(self._shell.loads))
        makeup = makeup_of(mesh, self._shell.thickness)
        if makeup.has_solids:
            self._highest = solids.MAX_ORDER
        with collect_notices(), refining():
            mesh = with_places_fixed(mesh, places, makeup.skin)
            limit = self._max_points or _MOST_UNKNOWNS[1]
            mesh = self._with_borders(grading.towards_small_places(mesh, self._shell, limit), limit)
        return _Plan(mesh, self._shell.order, course)

    def _with_borders(self, mesh: PolyMesh, limit: int) -> PolyMesh:
        cut = grading.along_held_borders(mesh, self._shell)
        return cut if cut.n_points <= limit else mesh

    def _refinable(self, mesh: PolyMesh) -> np.ndarray:
        return refinable_faces(mesh, self._shell)

    def _round(self, plan: _Plan) -> _Round:
        report(f"Solving to {self._tolerance}, round {len(self._history) + 1}")
        with collect_notices() as notices, refining():
            shell = replace(
                self._shell, order=plan.order, ray_density=plan.ray_density, grading=plan.grading
            )
            done = attempt(HeatProblem(plan.mesh, shell), self._solver, plan.course)
        # The quick estimate is enough to show that there is still far to go, or room to spare.
        is_small = plan.mesh.n_faces < _SMALL and plan.order > 1
        assessed = partial(done.assessed, zones=self._zones, is_strict=True)
        assessment = assessed(affordable=_AFFORDABLE * is_small)
        least = _CLEAR if plan.order > 1 else 0
        if not assessment.is_enriched and least <= self._excess(assessment) < _FAR:
            assessment = assessed(affordable=_AFFORDABLE)
        self._zones, result = assessment.zones, done.result
        self._history.append(
            AdaptStep(plan.mesh.n_points, result.n_unknowns, result.error_estimate)
        )
        self._excesses.append(self._excess(assessment))
        return _Round(plan, done, assessment, self._excesses[-1], notices)

    def _excess(self, assessment: Assessment) -> float:
        return assessment.share(assessment.total) / self._tolerance.share(assessment)

    def _next_round(self, latest: _Round) -> _Round:
        recent, earlier = self._excesses[-_PATIENCE:], self._excesses[1:-_PATIENCE]
        with collect_notices(), refining():
            plan = self._next_plan(latest)
        is_stuck = plan.mesh is not latest.plan.mesh and min(recent) > _PROGRESS * min(
            [*earlier, np.inf]
        )
        if is_stuck or len(self._history) == _MOST_ROUNDS:
            raise _Stop("refining no longer lowers it")
        try:
            return self._round(plan)
        except MemoryError:
            raise
        except SvemError as error:
            if plan.order == latest.plan.order:
                raise _Stop(f"on a finer mesh, {error}") from None
        self._highest = latest.plan.order  # the faces are unfit for the next
        return self._next_round(latest)

    def _next_plan(self, latest: _Round) -> _Plan:
        assessment, plan = latest.assessment, latest.plan
        allowed = _MARGIN * max(self._tolerance.share(assessment), _FINEST)
        of_steps, of_rays = map(assessment.share, (assessment.of_steps, assessment.of_rays))
        if plan.course is not None and of_steps > _STEPS_SHARE * allowed:
            # The error of a run goes as that of each step to the power 2/3.
            factor = float(np.clip((_STEPS_SHARE * allowed / of_steps / 2) ** 1.5, 1e-3, 0.3))
            plan = replace(
                plan, course=replace(plan.course, tightening=plan.course.tightening * factor)
            )
        if of_rays > _RAYS_SHARE * allowed and plan.ray_density < _DENSEST_RAYS:
            factor = 1.5 * (of_rays / (_RAYS_SHARE * allowed)) ** 2
            plan = replace(plan, ray_density=min(plan.ray_density * factor, _DENSEST_RAYS))
        left = allowed - min(of_steps, _STEPS_SHARE * allowed) - min(of_rays, _RAYS_SHARE * allowed)
        of_mesh = assessment.share(assessment.of_mesh)
        if of_mesh <= left and plan is not latest.plan:
            return plan
        if of_rays > max(of_mesh, _RAYS_SHARE * allowed) and plan is latest.plan:
            raise _Stop("the view factors are averaged too widely, even with the most rays")
        return self._finer(latest, plan, left)

    def _finer(self, latest: _Round, plan: _Plan, allowed: float) -> _Plan:
        """With a finer mesh or a higher order."""
        assessment, mesh, limit = latest.assessment, plan.mesh, self._point_limit(latest)
        refinable = self._refinable(mesh)
        priority = marking.priorities(assessment, allowed, refinable)
        marked, highest = priority > 0, self._highest_order(latest)
        layered = grading.across_layers(mesh, assessment.answer, marked, allowed)
        if layered is not None and mesh.n_points < layered.n_points <= limit:
            return replace(plan, mesh=layered)
        # Order 2 gains more than refining does, unless the model is large and the error local.
        is_due = plan.order == 1 and (mesh.n_faces < _AFFORDABLE / 2 or len(self._history) > 2)
        has_solids = latest.done.problem.solids is not None
        is_due |= marked.mean() > _WIDESPREAD or has_solids
        if is_due and plan.order < min(highest, _USUAL_ORDER):
            return replace(plan, order=plan.order + 1)
        if has_solids:
            priority = (
                marking.widened(mesh, priority) * refinable * ~assessment.zones.fine_enough(mesh)
            )
        has_rays = latest.done.problem.spectrum is not None
        if has_rays:
            priority = marking.spread_over_parts(mesh, priority) * refinable
        is_far = (priority > 2 ** (plan.order + 2)) & (not (has_solids or has_rays))
        finer = marking.refined(mesh, priority, limit, is_far & ~assessment.zones.faces_in(mesh))
        if finer is not mesh:
            finer = self._towards_corners(mesh, finer, priority, limit)
            finer = self._with_borders(finer, limit)
            return replace(plan, mesh=finer, grading=self._cell_grading(plan, allowed))
        if plan.order < highest and latest.done.result.n_unknowns < _MOST_UNKNOWNS[0] / 2:
            return replace(plan, order=plan.order + 1)
        if marked.any():
            most = f"more than {limit:,} points" if self._max_points else "too many unknowns"
            raise _Stop(f"a finer mesh would have {most}")
        if not refinable.all():
            raise _Stop(
                "the file's own cells cannot be refined, as they differ in material or load"
            )
        raise _Stop("the rest of the error comes from points or lines that have no width")

    def _cell_grading(self, plan: _Plan, allowed: float) -> float:
        """How fast a solid's cells may grow with their depth in the next round.

        Refining the skin alone would leave the error of the deeper cells under a small load.
        """
        has_stalled = len(self._excesses) > 2 and self._excesses[-1] > 0.75 * self._excesses[-2]
        wanted = min(_GRADING_AT_1_PERCENT * np.cbrt(allowed / 0.01), plan.grading)
        return float(max(wanted * (0.7 if has_stalled else 1), _GENTLEST_GRADING))

    def _towards_corners(
        self, mesh: PolyMesh, finer: PolyMesh, priority: np.ndarray, limit: int
    ) -> PolyMesh:
        is_slow = len(self._excesses) > 1 and self._excesses[-1] > self._excesses[-2] / 3
        needed = marking.singular_corners(mesh, priority) * is_slow
        for halvings in range(needed.max()):
            at_corners = face_maxima(
                finer, np.pad(needed > halvings, (0, finer.n_points - len(needed)))
            )
            assert self._zones is not None
            chosen = at_corners & self._refinable(finer) & ~self._zones.fine_enough(finer)
            if (finest := refine(finer, chosen)).n_points > limit:
                break
            finer = finest
        return finer

    def _highest_order(self, latest: _Round) -> int:
        """Radiation is resolved by the faces, and a latent heat by the vertices, at any order.

        A higher order would also chase the peak at a point, as finer faces would.
        """
        problem = latest.done.problem
        has_latent_heat = problem.storage is not None and not problem.storage.constant
        has_points = any(one.kind == POINT for one in latest.assessment.singular)
        if problem.spectrum or has_latent_heat or has_points:
            return problem.space.order
        # The surfaces of a wall have two unknowns at each Gauss point.
        return min(self._highest, 2) if problem.layout.n_surface_values else self._highest

    def _point_limit(self, latest: _Round) -> int:
        if self._max_points is not None:
            return self._max_points
        problem = latest.done.problem
        growth = _MOST_UNKNOWNS[bool(latest.plan.course or problem.spectrum)] / problem.layout.size
        growth = growth if problem.solids is None else (growth / 2) ** (2 / 3)
        return int(latest.plan.mesh.n_points * growth)
