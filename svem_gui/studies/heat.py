"""`evolve`: heat flow."""

from collections.abc import Callable
from typing import Unpack

import numpy as np

from svem_gui.errors import ProblemError
from svem_gui.mesh.foreign import MeshLike
from svem_gui.mesh.level_set import SurfaceLike, on_surface
from svem_gui.problem.discrete import Problem, require_positive
from svem_gui.problem.keywords import spelt_out
from svem_gui.problem.newton import NoConvergence
from svem_gui.problem.terms import Timed
from svem_gui.studies.diffusing import Diffuser
from svem_gui.studies.frames import MAX_STEPS, Evolution, Recorder, ended
from svem_gui.studies.leaps import Leaps
from svem_gui.studies.marching import Measure, Steps, march, step_count
from svem_gui.studies.varying import diffuser_for
from svem_gui.vem.fields import FieldLike, as_field

HUGE = 1e100
# On fewer unknowns, the factorisation that leaps need would cost much of what they save.
_LEAP_FROM = 20_000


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
    problem = Problem(mesh, terms, order=order, load="consistent", timed=True, unknowns=("u",))
    start = problem.starting_values(as_field(initial, mesh, "initial value", timed=True))
    run, u = run_in_time(diffuser_for(problem), start, "u", t_end, steps, max_frames, on_frame)
    return ended(run, problem.space, {"u": u})


def run_in_time(
    diffuser: Diffuser,
    start: np.ndarray,
    name: str,
    t_end: float,
    steps: Steps,
    max_frames: int,
    on_frame: Callable[[Evolution], None] | None,
) -> tuple[Evolution, np.ndarray]:
    """The frames, and the last degrees of freedom."""
    problem, (steps, automatic) = diffuser.problem, step_count(steps, max_frames)
    require_positive("the end time", t_end)
    growth = -float(np.min(problem.reaction / problem.capacity))
    if growth * t_end > steps and not automatic:
        raise ProblemError(f"a reaction of {-growth:g} needs at least {growth * t_end:,.0f} steps")
    steps = max(steps, int(min(growth * t_end, MAX_STEPS)))
    recorder, u = Recorder(problem.mesh, [name], steps, max_frames, on_frame), start
    recorder.record(0, [problem.vertex_values(start)])
    forcing, flow = diffuser.forcing(start), _Flow(diffuser)
    run = march(
        flow,
        diffuser.started(start)[None],
        diffuser.weights,
        t_end,
        steps,
        automatic=automatic,
        forcing=forcing,
    )
    try:
        for step, (u,) in run:
            time = t_end * (step / steps)
            if np.abs(u).max() > HUGE and (problem.is_varying or not problem.definite):
                cause = "a source" if problem.is_varying else "the negative reaction or Robin term"
                raise recorder.blow_up(name, time, f"{cause} makes it grow")
            if recorder.wants(step):
                recorder.record(time, [problem.vertex_values(u)])
    except NoConvergence as failure:
        raise recorder.blow_up(name, flow.time, f"however short the step, {failure}") from None
    diffuser.report_overshoot(name)
    diffuser.report_drift(t_end)
    return recorder.result(), u


class _Flow:
    """A step in which Newton's method fails counts as far too long."""

    def __init__(self, diffuser: Diffuser) -> None:
        self._diffuser, self.time = diffuser, 0.0
        self._failure: NoConvergence | None = None
        # A leap sees only the problem's own terms, and not those that `Equations` adds.
        is_worth_it = diffuser.problem.space.size >= _LEAP_FROM and type(diffuser) is Diffuser
        self._leaps = Leaps(diffuser) if is_worth_it else None

    def attempt(self, state: np.ndarray, time: float, size: float) -> np.ndarray:
        self.time, self._size, self._failure = time, size, None
        if (
            self._leaps is not None
            and (new := self._leaps.attempt(state[0], time, size)) is not None
        ):
            self._error = self._leaps.error
            return new[None]
        try:
            new, self._error = self._diffuser.step(state[0], time, size)
            if self._leaps is not None:
                self._leaps.usual_error = float(np.abs(self._error).max())
        except NoConvergence as failure:
            new, self._failure = state[0], failure
        return new[None]

    def error(self, measure: Measure) -> float:
        if self._failure is not None:
            return 100.0
        excess = measure(self._error[None])
        if excess <= 1:
            return excess
        return measure(self._diffuser.damped(self._error, self._size)[None])

    def accept(self) -> None:
        if self._failure is not None:
            raise self._failure
        self._diffuser.accept()
