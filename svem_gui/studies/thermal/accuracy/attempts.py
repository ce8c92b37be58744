"""One solve of a heat problem on one mesh, steady or in time, and the assessment of its error."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any, cast

import numpy as np

from svem_gui.expressions import units
from svem_gui.problem.model import SurfaceProblem
from svem_gui.progress import notify
from svem_gui.stepping.trail import Trail
from svem_gui.studies.accuracy.assessment import Assessment, Run, assess
from svem_gui.studies.accuracy.estimate import Answer
from svem_gui.studies.frames import Evolution, Steps
from svem_gui.studies.heat import run_in_time
from svem_gui.studies.stationary import solved
from svem_gui.studies.thermal.loading.values import absolute
from svem_gui.studies.thermal.model import HeatProblem
from svem_gui.studies.thermal.results import TEMPERATURE, HeatSolution
from svem_gui.vem.field_input import as_field


@dataclass(frozen=True)
class Course:
    """What a run in time was given. The last two are as for the `Integrator`."""

    initial: object
    t_end: float
    steps: Steps
    max_frames: int
    on_frame: Callable[[Evolution], None] | None
    tightening: float = 1.0
    clips: bool = False


@dataclass(frozen=True, eq=False)
class Attempt:
    problem: HeatProblem
    result: HeatSolution
    run: Run | None = None

    def assessed(self, **options: Any) -> Assessment:
        """With the options of `assess`. The result keeps the estimate too."""
        solution = self.result._solution
        answer = Answer(self.problem, solution._unknowns, solution._time, solution._storing)
        richer = self.problem.at_next_order
        assessment = assess(answer, richer, self.run, **options)
        self.result._take(assessment)
        return assessment


def attempt(problem: HeatProblem, solver: str, course: Course | None) -> Attempt:
    if course is None:
        problem.require_a_way_out()
        solution = solved(problem, solver, problem.first_guess())
        return Attempt(problem, HeatSolution(problem, solution))
    start, relays = _start(course.initial, problem), [*problem.relays.values()]
    trail = Trail(start, course.t_end, relays)
    given = course.t_end, course.steps, course.max_frames, course.on_frame
    frames, integrator = run_in_time(
        problem,
        start,
        TEMPERATURE,
        *given,
        relays=relays,
        trail=trail,
        tightening=course.tightening,
        clips=course.clips,
    )
    run = Run(trail, partial(_start, course.initial), _switch)
    result = HeatSolution.in_time(problem, frames, integrator)
    return Attempt(problem, result, run)


def _switch(problem: SurfaceProblem, are_on: tuple[bool, ...]) -> None:
    for relay, is_on in zip(cast(HeatProblem, problem).relays.values(), are_on, strict=True):
        relay.is_on = is_on


def _start(initial: object, problem: SurfaceProblem) -> np.ndarray:
    assert isinstance(problem, HeatProblem)
    field = as_field(
        initial, problem.construction.labelled, "initial temperature", quantity=units.TEMPERATURE
    )
    if not field.smooth and problem.solids and len(problem.solids.space.inside.nodes.inner):
        notify(
            "The initial temperature is known on the surface alone, so each point inside a solid "
            "starts as the surface near it does. A formula in x, y and z reaches the inside."
        )
    start = problem.space.starting_values(absolute(field))
    return problem.network.starting_values(problem, start, problem.sides.levelled)
