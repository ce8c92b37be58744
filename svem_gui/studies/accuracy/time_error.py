"""The error that the steps of a run leave: each step's own, as the equation carries it on."""

from __future__ import annotations

import itertools
from collections.abc import Sequence

import numpy as np

from svem_gui.linalg.factorisation import ROUGH
from svem_gui.stepping.trail import Snapshot
from svem_gui.studies.accuracy.estimate import Answer, Estimate, flow_differences, largest_on_faces

_SAFETY = 1.5


def time_error(answer: Answer, snapshots: Sequence[Snapshot]) -> Estimate:
    """By backward Euler steps from snapshot to snapshot, with the terms' matrices at the last."""
    problem, u, time = answer.problem, answer.u, answer.time
    mass, error, system, known = snapshots[-1].mass(), np.zeros(len(u)), None, 0.0
    for earlier, later in itertools.pairwise(snapshots):
        if not np.isclose(size := later.time - earlier.time, known, 1e-6, 0):
            system, known = problem.system(u, time, "auto", system, mass / size), size
        assert system is not None
        error = system.solve(mass @ (error + later.step_errors - earlier.step_errors) / size, ROUGH)
    assert answer.storing is not None
    change = problem.residual(u - error, time) - problem.residual(u, time)
    better = Answer(problem, u - error, time, answer.storing + change * ~problem.constraints.fixed)
    errors = _SAFETY * largest_on_faces(problem, error)
    return Estimate(errors, 0 * errors, flow_differences(answer, better, _SAFETY))
