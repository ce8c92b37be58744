"""`evolve`: heat flow."""

from collections.abc import Callable
from typing import Unpack

import numpy as np

from svem_gui.errors import ProblemError
from svem_gui.mesh.foreign import MeshLike, as_mesh
from svem_gui.problem.discrete import Problem, require_positive
from svem_gui.problem.keywords import spelt_out
from svem_gui.problem.terms import (
    Terms,
)
from svem_gui.studies.diffusing import Diffuser
from svem_gui.studies.frames import MAX_STEPS, Evolution, Recorder
from svem_gui.studies.marching import Measure, Steps, march, step_count
from svem_gui.vem.fields import FieldLike, as_field

HUGE = 1e100


@spelt_out
def evolve(
    mesh: MeshLike,
    *,
    initial: FieldLike = 0,
    t_end: float = 1.0,
    steps: Steps = 50,
    max_frames: int = 101,
    on_frame: Callable[[Evolution], None] | None = None,
    **terms: Unpack[Terms],
) -> Evolution:
    """Solve ∂u/∂t - div(a grad u) + c u = f. The sources and the conditions' values may use t.

    Args:
        mesh: The surface.
        initial: u at t = 0, a field.
        t_end: When the run ends.
        steps: How many equal steps to take; those that are too long are subdivided. With None or
            "auto" they are chosen for a tighter tolerance.
        max_frames: The most frames to keep, evenly spaced.
        on_frame: It is given the run so far, each time that a frame is kept.
        **terms

    >>> run = sv.evolve(sv.generate("plane"), source=3, t_end=2, steps=4)
    >>> run.frames[:, 0].round(9)
    array([0. , 1.5, 3. , 4.5, 6. ])
    """
    steps, automatic = step_count(steps, max_frames)
    require_positive("the end time", t_end)
    mesh = as_mesh(mesh)
    problem = Problem(mesh, terms, load="consistent", timed=True)
    growth = -float(np.min(problem.reaction))
    if growth * t_end > steps and not automatic:
        raise ProblemError(f"a reaction of {-growth:g} needs at least {growth * t_end:,.0f} steps")
    steps = max(steps, int(min(growth * t_end, MAX_STEPS)))
    start = problem.starting_values(as_field(initial, mesh, "initial value", timed=True))
    recorder, flow = Recorder(mesh, ["u"], steps, max_frames, on_frame), _Flow(Diffuser(problem))
    recorder.record(0, [problem.vertex_values(start)])
    run = march(
        flow,
        start[None],
        flow.diffuser.weights,
        t_end,
        steps,
        automatic=automatic,
        forcing=problem.forcing(),
    )
    for step, (u,) in run:
        time = t_end * (step / steps)
        if not problem.definite and np.abs(u).max() > HUGE:
            raise recorder.blow_up("u", time, "the negative reaction or Robin term makes it grow")
        if recorder.wants(step):
            recorder.record(time, [problem.vertex_values(u)])
    flow.diffuser.report_overshoot("u")
    return recorder.result()


class _Flow:
    def __init__(self, diffuser: Diffuser) -> None:
        self.diffuser, self.accept = diffuser, diffuser.accept

    def attempt(self, state: np.ndarray, time: float, size: float) -> np.ndarray:
        new, self._error = self.diffuser.step(state[0], time, size)
        self._size = size
        return new[None]

    def error(self, measure: Measure) -> float:
        excess = measure(self._error[None])
        return (
            excess if excess <= 1 else measure(self.diffuser.damped(self._error, self._size)[None])
        )
