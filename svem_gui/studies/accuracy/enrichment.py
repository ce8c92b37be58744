"""The error of a solution, as its difference from that of the next order on the same mesh.

The richer problem has all the same terms, and the true surface where that is known. So the estimate
covers contacts, nodes, nonlinear loads and chord errors alike.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence

import numpy as np
import scipy

from svem_gui.problem.model import SurfaceProblem
from svem_gui.problem.newton import Inertia, Newton
from svem_gui.problem.solving.steady import linear_state
from svem_gui.problem.solving.system import System
from svem_gui.stepping.trail import Snapshot
from svem_gui.studies.accuracy.estimate import Answer, Estimate, flow_differences, flows_from_energy
from svem_gui.studies.accuracy.prolongation import Prolongation

# By order. The next order has an error too, and beside a corner it gains less and less.
SAFETY = {1: 1.5, 2: 2.2, 3: 2.8, 4: 3.2}
_NEWTON_TOLERANCE = 1e-8
_RATE_TOLERANCE = 1e-9


class Enrichment:
    """`richer` is `problem` at the next order."""

    def __init__(self, problem: SurfaceProblem, richer: SurfaceProblem) -> None:
        self._problem, self._richer = problem, richer
        self._prolongation = Prolongation(problem.space, richer.space)
        self._systems: dict[float, System] = {}

    def _raised(self, u: np.ndarray) -> np.ndarray:
        dofs = self._prolongation(u[: self._problem.space.size])
        return np.append(dofs, self._richer.lumped_like(self._problem, u, dofs))

    def estimate(self, answer: Answer, better: Answer, rise: float) -> Estimate:
        least, greatest = self._prolongation.differences(better.dofs, answer.dofs)
        errors, safety = np.maximum(-least, greatest), SAFETY[self._problem.space.order]
        local = np.minimum(greatest - least, errors)
        # Where neither order resolves a layer, their flows may agree by chance.
        floors = flows_from_energy(answer, 0, rise, (safety * errors.max() / rise) ** 2 / 2)
        flows = flow_differences(answer, better, safety)
        flows = {name: max(error, floors[name]) for name, error in flows.items()}
        return Estimate(safety * errors, safety * local, flows)

    def steady(self, answer: Answer) -> Answer:
        richer = self._richer
        if richer.linear:
            return Answer(richer, linear_state(richer, "auto")[0])
        held, fixed = richer.constraints.values(0.0), richer.constraints.fixed
        start = np.where(fixed, held, self._raised(answer.u))
        return Answer(richer, Newton(richer, 0.0, "auto", _NEWTON_TOLERANCE).solve(start)[0])

    def in_time(
        self,
        snapshots: Sequence[Snapshot],
        start: np.ndarray,
        switch: Callable[[tuple[bool, ...]], None],
    ) -> Answer:
        """The richer solution at the last snapshot, from its `start` at the first.

        The error e obeys M ∂e/∂t = F(u + e) - M ∂u/∂t, with the richer mass M and terms F. That is
        followed by backward Euler steps from snapshot to snapshot. `switch` sets any thermostats.
        """
        error, earlier, better = start - self._raised(snapshots[0].u), snapshots[0], None
        for snapshot in snapshots[1:]:
            switch(snapshot.relays)
            # A held value that jumps drags its faces along at once, which the true u does not do.
            error = error - self._raised(snapshot.jumps - earlier.jumps)
            u = self._raised(snapshot.u)
            better = self._step(u, self._rate(snapshot), error, snapshot.time, earlier.time)
            error, earlier = better.u - u, snapshot
        assert better is not None
        return better

    def _rate(self, snapshot: Snapshot) -> np.ndarray:
        """∂u/∂t. The mass matrix is well conditioned, so conjugate gradients need few steps."""
        diagonal = (mass := snapshot.mass()).diagonal()
        scales = scipy.sparse.diags_array(np.where(diagonal > 0, diagonal, np.inf) ** -0.5)
        scaled, rhs = scales @ mass @ scales, scales @ snapshot.storing
        return self._raised(scales @ scipy.sparse.linalg.cg(scaled, rhs, rtol=_RATE_TOLERANCE)[0])

    def _step(
        self, u: np.ndarray, rate: np.ndarray, error: np.ndarray, time: float, since: float
    ) -> Answer:
        richer, size = self._richer, float(f"{time - since:.6g}")
        assert richer.storage is not None
        mass = richer.storage.mass(u, u, time)
        inertia = Inertia(lambda v: mass @ (rate + (v - u - error) / size), lambda _: mass / size)
        has_moved = richer.constraints.move(time)
        held, fixed = richer.constraints.values(time), richer.constraints.fixed
        start = np.where(fixed, held, u)
        if richer.linear:
            is_kept = richer.constant_in_time and richer.storage.constant and not has_moved
            if not is_kept or size not in self._systems:
                self._systems = {size: richer.system(start, time, "auto", inertia=mass / size)}
            found = start + self._systems[size].solve(
                richer.residual(start, time) - inertia.storing(start)
            )
        else:
            found = Newton(richer, time, "auto", _NEWTON_TOLERANCE, inertia).solve(start)[0]
        return Answer(richer, found, time, inertia.storing(found))
