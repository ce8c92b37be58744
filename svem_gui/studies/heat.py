"""`evolve`: heat flow."""

from collections.abc import Callable
from typing import Any, Unpack

import numpy as np

from svem_gui.errors import ProblemError
from svem_gui.mesh.foreign import MeshLike
from svem_gui.mesh.level_set import SurfaceLike, on_surface
from svem_gui.problem.declarations import Timed
from svem_gui.problem.equation import discretise
from svem_gui.problem.keywords import spelt_out
from svem_gui.problem.model import SurfaceProblem
from svem_gui.problem.newton import NoConvergence
from svem_gui.stepping.integrator import Integrator
from svem_gui.studies.frames import MAX_STEPS, Evolution, Recorder, Steps, step_count
from svem_gui.vem.field_input import as_field
from svem_gui.vem.fields import FieldLike

HUGE = 1e100


@spelt_out
def evolve(
    mesh: MeshLike,
    *,
    initial: FieldLike = 0,
    t_end: float = 1.0,
    steps: Steps = 50,
    order: int = 1,
    surface: SurfaceLike = None,
    max_frames: int = 101,
    on_frame: Callable[[Evolution], None] | None = None,
    **terms: Unpack[Timed],
) -> Evolution:
    """Solve m ∂u/∂t - div(a grad u) + c u = f. Every term may use t, and all but held values u.

    Args:
        mesh: The surface.
        initial: u at t = 0, a field.
        t_end: When the run ends.
        steps: How many equal steps to take; those that are too long are subdivided. With None or
            "auto" they are chosen for a tighter tolerance.
        order: The degree of the elements, from 1 to 4.
        surface: A formula or "smooth", as for `with_surface`.
        max_frames: The most frames to keep, evenly spaced.
        on_frame: It is given the run so far, each time that a frame is kept.
        **terms

    >>> run = sv.evolve(sv.generate("plane"), source=3, t_end=2, steps=4)
    >>> run.frames[:, 0].round(9)
    array([0. , 1.5, 3. , 4.5, 6. ])
    """
    mesh = on_surface(mesh, surface)
    problem = discretise(mesh, terms, order, timed=True, unknowns=("u",))
    start = problem.space.starting_values(as_field(initial, mesh, "initial value", timed=True))
    return run_in_time(problem, start, "u", t_end, steps, max_frames, on_frame)[0]


def run_in_time(
    problem: SurfaceProblem,
    start: np.ndarray,
    name: str,
    t_end: float,
    steps: Steps,
    max_frames: int,
    on_frame: Callable[[Evolution], None] | None,
    **options: Any,
) -> tuple[Evolution, Integrator]:
    """The `options` are those of the `Integrator`."""
    assert problem.storage is not None
    steps, automatic = step_count(t_end, steps, max_frames)
    growth = -float(np.min(problem.reaction / problem.storage.capacity))
    if growth * t_end > steps and not automatic:
        raise ProblemError(f"a reaction of {-growth:g} needs at least {growth * t_end:,.0f} steps")
    steps = max(steps, int(min(growth * t_end, MAX_STEPS)))
    recorder = Recorder(problem.mesh, problem, [name], steps, max_frames, on_frame)
    recorder.offer(0, 0.0, [start])
    integrator = Integrator([problem], [start], t_end, steps, automatic=automatic, **options)
    try:
        for step in integrator.run():
            u, time = integrator.shown, integrator.time
            if max(map(abs, problem.layout.extremes(u))) > HUGE and (cause := _growing(problem, u)):
                raise recorder.blow_up(name, time, f"{cause} makes it grow")
            recorder.offer(step, time, [u])
    except NoConvergence as failure:
        advice = f"however short the step, {failure}"
        raise recorder.blow_up(name, integrator.time, advice) from None
    integrator.report([name], problem.space.order)
    return recorder.result(), integrator


def _growing(problem: SurfaceProblem, u: np.ndarray) -> str:
    """What can make u grow without bound, if anything."""
    if not (problem.linear and problem.constant_in_time):
        return "a source"
    sink = problem.sink(u)
    is_negative = sink is not None and sink.diagonal().min() < 0
    return "the negative reaction or Robin term" if is_negative else ""
