"""`evolve`: heat flow."""

from collections.abc import Callable
from typing import Unpack

import numpy as np

from svem_gui.errors import ProblemError
from svem_gui.mesh.foreign import MeshLike, as_mesh
from svem_gui.problem.discrete import Problem, require_count, require_positive
from svem_gui.problem.keywords import spelt_out
from svem_gui.problem.system import System
from svem_gui.problem.terms import (
    Terms,
)
from svem_gui.progress import report
from svem_gui.studies.frames import MAX_STEPS, Evolution, Recorder
from svem_gui.vem.fields import FieldLike, as_field

# A step is one backward Euler stage and two θ stages, all with the matrix M + γ Δt A. It multiplies
# a mode by (1 + a z)² / (1 - γ z)³: second order, never negative, and zero for the stiffest.
_GAMMA = 1 / (3 + 6**0.5)
_EXPLICIT = _GAMMA * 1.5**0.5
HUGE = 1e100


@spelt_out
def evolve(
    mesh: MeshLike,
    *,
    initial: FieldLike = 0,
    t_end: float = 1.0,
    steps: int = 50,
    max_frames: int = 101,
    on_frame: Callable[[Evolution], None] | None = None,
    **terms: Unpack[Terms],
) -> Evolution:
    """Solve ∂u/∂t - div(a grad u) + c u = f. The sources and the conditions' values may use t.

    Args:
        mesh: The surface.
        initial: u at t = 0, a field.
        t_end: When the run ends.
        steps: How many equal steps to take.
        max_frames: The most frames to keep, evenly spaced.
        on_frame: It is given the run so far, each time that a frame is kept.
        **terms

    >>> run = sv.evolve(sv.generate("plane"), source=3, t_end=2, steps=4)
    >>> run.frames[:, 0].round(9)
    array([0. , 1.5, 3. , 4.5, 6. ])
    """
    steps = require_count("the number of steps", steps, 1, MAX_STEPS)
    step_size = require_positive("the end time", t_end) / steps
    mesh = as_mesh(mesh)
    problem = Problem(mesh, terms, load="consistent", timed=True)
    growth = -float(np.min(problem.reaction))
    if growth * step_size > 1:
        raise ProblemError(f"a reaction of {-growth:g} needs at least {growth * t_end:,.0f} steps")
    space, conditions = problem.space, problem.conditions
    u = space.interpolate(as_field(initial, mesh, "initial value", timed=True))
    recorder = Recorder(mesh, ["u"], steps, max_frames, on_frame)
    recorder.record(0, [problem.vertex_values(u)])

    stiffness, lower = space.stiffness(problem.diffusion), problem.lower_order("light")
    operator = stiffness if lower is None else stiffness + lower
    rate = space.inertia / (_GAMMA * step_size)
    system = System(
        space,
        stiffness,
        rate if lower is None else rate + lower,
        conditions.fixed,
        definite=problem.definite,
        solver="factorisation",
    )
    steady = None if problem.source.timed else space.load(problem.source, "consistent")
    load = np.zeros(space.size)
    for step in range(1, steps + 1):
        report("Stepping in time", step / steps)
        time = (step - 1) * step_size
        for explicit in (0, _EXPLICIT, _EXPLICIT):
            rhs = rate @ u + explicit / _GAMMA * (load - operator @ u)
            time = min(time + (_GAMMA + explicit) * step_size, step * step_size)
            load = problem.rhs(time) if steady is None else steady + conditions.load(time)
            u = system.solve(rhs + load, conditions.fixed_values(time))
        if not problem.definite and np.abs(u).max() > HUGE:
            raise recorder.blow_up("u", time, "the negative reaction or Robin term makes it grow")
        if recorder.wants(step):
            recorder.record(t_end * (step / steps), [problem.vertex_values(u)])
    return recorder.result()
