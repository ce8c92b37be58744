"""Newton's method, with steps that are halved until they lower the residual."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import scipy

from svem_gui.errors import OutOfMemory, ProblemError, SolverError
from svem_gui.mesh.geometry import place_text
from svem_gui.problem.system import System
from svem_gui.progress import report

_MOST_STEPS = 100
_MOST_HALVINGS = 30
# While each step leaves less than this of the residual, the same factors go on serving.
_WORTH_KEEPING = 0.02
# An iterative solver need not be exact, because the next step mends what it leaves.
_LINEAR_TOLERANCE = 1e-5


class NoConvergence(SolverError):
    """Newton's method found no solution."""


@dataclass
class Newton:
    """Solves `residual(u) = 0` where u is free. Its derivative is -(linearised + drift)."""

    residual: Callable[[np.ndarray], np.ndarray]
    linearised: Callable[[np.ndarray, System | None], System]  # at u, and like that system
    drift: Callable[[np.ndarray], scipy.sparse.csr_array | None]
    tolerance: float = 1e-10  # of the range of u
    system: System | None = None  # the latest, or one to start with
    is_quiet: bool = False
    steps: int = 0

    def solve(self, u: np.ndarray, start: np.ndarray | None = None) -> np.ndarray:
        """`u` has the held values. If it is rough beside them, `start` is the guess without."""
        is_fresh = self.system is None
        system = self.system = self.system or self.linearised(u if start is None else start, None)
        residual, self._obstacle = self.residual(u), ""
        for self.steps in range(1, _MOST_STEPS + 1):
            before = self._size(system, residual)
            if before <= self._rounding(system, u):
                return u
            is_first = self.steps == 1 and start is not None
            moved = self._step(system, u, residual, None if is_first else self.drift(u), is_fresh)
            if moved is None and is_fresh and not is_first:
                raise self._failure(u, residual, "stalled")
            share = 1.0
            if moved is not None:
                new, residual, is_whole = moved
                share, change, u = self._size(system, residual) / before, np.abs(new - u).max(), new
                left = change * share / max(1 - share, 1e-3) / self._scale(system, u)
                if is_whole and left <= self.tolerance:
                    return u
                if not self.is_quiet:
                    done = np.log(min(max(left, self.tolerance), 1)) / np.log(self.tolerance)
                    report(f"Newton's method, step {self.steps + 1}", float(done))
            is_fresh = share > _WORTH_KEEPING or (is_first and share > _LINEAR_TOLERANCE)
            if is_fresh:
                system = self.system = self._relinearised(u, residual)
        raise self._failure(u, residual, f"did not converge in {_MOST_STEPS} steps")

    def _relinearised(self, u: np.ndarray, residual: np.ndarray) -> System:
        try:
            return self.linearised(u, self.system)
        except OutOfMemory:
            raise
        except SolverError:
            raise self._failure(u, residual, "met a singular derivative") from None

    def _step(
        self,
        system: System,
        u: np.ndarray,
        residual: np.ndarray,
        drift: scipy.sparse.csr_array | None,
        may_damp: bool,
    ) -> tuple[np.ndarray, np.ndarray, bool] | None:
        """The new values, their residual, and whether the step was taken whole."""
        nothing = np.zeros(len(u))
        try:
            plain = system.solve(residual, nothing, _LINEAR_TOLERANCE)
        except OutOfMemory:
            raise
        except SolverError:
            raise self._failure(u, residual, "met a singular derivative") from None
        if np.abs(plain).max() <= self.tolerance * self._scale(system, u):
            return u + plain, 0 * residual, True
        if drift is None:
            return self._damped(system, u, residual, plain, _MOST_HALVINGS * may_damp)
        operator = scipy.sparse.linalg.LinearOperator(
            drift.shape,
            lambda v: v + system.solve(drift @ v, nothing, _LINEAR_TOLERANCE),
            dtype=float,
        )
        full = scipy.sparse.linalg.gmres(operator, plain, rtol=1e-4, restart=25, maxiter=1)[0]
        moved = self._damped(system, u, residual, full, 3 * may_damp)
        if moved is not None or not may_damp:
            return moved
        # Far from the solution it is safer to keep the diffusion as it is, even if that costs.
        return self._damped(system, u, residual, plain, _MOST_HALVINGS, growth=10.0)

    def _damped(
        self,
        system: System,
        u: np.ndarray,
        residual: np.ndarray,
        step: np.ndarray,
        halvings: int,
        growth: float = 1.0,
    ) -> tuple[np.ndarray, np.ndarray, bool] | None:
        before = self._size(system, residual)
        for share in 0.5 ** np.arange(halvings + 1):
            report("Solving")
            try:
                with np.errstate(all="ignore"):
                    after = self.residual(u + share * step)
                    size = self._size(system, after)
            except ProblemError as error:
                self._obstacle = str(error)
                continue
            if size <= max((growth - 0.1 * share) * before, self._rounding(system, u)):
                return u + share * step, after, share == 1
        return None

    @staticmethod
    def _size(system: System, residual: np.ndarray) -> float:
        """Each row counts at its own scale, so that a stiff part hides no soft one."""
        if system.floating.any():
            residual = (
                residual - system.mean_source(residual)[system.component] * system.space.weights
            )
        return float(np.abs(residual) @ system.row_weights)

    @staticmethod
    def _rounding(system: System, u: np.ndarray) -> float:
        return 4e-16 * float(np.abs(system.stiffness.diagonal() * u) @ system.row_weights)

    @staticmethod
    def _scale(system: System, u: np.ndarray) -> float:
        nodal = u[system.space.constant > 0]
        return float(np.ptp(nodal) + 1e-3 * np.abs(nodal).max()) or 1e-300

    def _failure(self, u: np.ndarray, residual: np.ndarray, how: str) -> NoConvergence:
        assert self.system is not None
        system, mesh = self.system, self.system.space.mesh
        vertex = int(np.abs(residual * system.row_weights)[: mesh.n_points].argmax())
        where = f"{place_text(mesh.points[vertex])}, where u = {u[vertex]:.6g}"
        if self._obstacle and (system.definite or "not finite" not in self._obstacle):
            cause = f"on the way to a solution, {self._obstacle}"
        elif not system.definite:
            cause = (
                f"a source grows with u faster than it is carried away, as at {where}, so there "
                "may be no solution"
            )
        else:
            cause = (
                f"the equations stay unbalanced at {where}; a term may jump there as u changes, or "
                "nothing may take up the sources"
            )
        return NoConvergence(f"Newton's method {how}: {cause}")
