"""A symmetric system with fixed values and free-floating components, ready for many solves."""

from __future__ import annotations

from contextlib import suppress
from functools import cached_property
from typing import Any

import numpy as np
import scipy

from svem_gui.errors import SolverError
from svem_gui.linalg.condensation import Condensation
from svem_gui.linalg.factorisation import ROUGH, Factorisation
from svem_gui.linalg.multigrid import TOLERANCE, Multigrid, Stalled
from svem_gui.mesh.topology import least_in_groups
from svem_gui.vem.curved_space import CurvedSpace
from svem_gui.vem.space import Space
from svem_gui.vem.unassembled import CondensedElements, Unassembled

SOLVERS = ("auto", "factorisation", "multigrid")

_MULTIGRID_FROM, _TWO_LEVELS_FROM = 20_000, 8_000
# A reaction this small beside the stiffness is lost to rounding when the two are added.
_WEAK = 1e-8


def dof_components(stiffness: scipy.sparse.csr_array) -> tuple[int, np.ndarray]:
    return scipy.sparse.csgraph.connected_components(stiffness, connection="strong")


def _components(space: Space, stiffness: scipy.sparse.csr_array | Unassembled) -> np.ndarray:
    """An assembled matrix may link pieces that the mesh does not, as a contact does."""
    if isinstance(stiffness, Unassembled):
        assert isinstance(space, CurvedSpace)
        return space.components()
    return dof_components(stiffness)[1]


class System:
    """(stiffness + lower) u = rhs, where the stiffness takes constants to zero.

    On a component that neither `fixed` values nor `lower` hold firmly, one vertex is tied to the
    ground by a spring. That keeps the matrix sparse and definite, and `solve` undoes its effect.
    """

    def __init__(
        self,
        space: Space,
        stiffness: scipy.sparse.csr_array | Unassembled,
        lower: scipy.sparse.csr_array | Unassembled | None,
        fixed: np.ndarray,
        *,
        definite: bool = True,
        solver: str = "auto",
        like: System | None = None,
    ) -> None:
        """`like` is a similar system with the same unknowns, whose set-up saves some of ours."""
        self.space, self.stiffness, self.lower, self.fixed = space, stiffness, lower, fixed
        self.definite = definite
        self._free = space.active & ~fixed
        earlier = like._solver if like else None
        self.component: np.ndarray = like.component if like else _components(space, stiffness)
        self._count = int(self.component.max()) + 1
        self._pull = np.zeros(space.size) if lower is None else lower @ space.constant
        diagonal = stiffness.diagonal()
        grip = self.total(np.abs(self._pull))
        loose = (self.total(fixed) == 0) & (self.total(space.active) > 0)
        self.floating = loose & (grip == 0)
        self._weak = loose & (grip > 0) & (grip <= _WEAK * self.total(diagonal))
        self._matrix: Any = stiffness if lower is None else stiffness + lower
        matrix = self._matrix
        grounded = self.floating | self._weak
        if grounded.any():
            anchors = (
                np.zeros(1, int) if self._count == 1 else least_in_groups(self.component)[grounded]
            )
            springs = np.zeros(space.size)
            springs[anchors] = np.where(diagonal[anchors] > 0, diagonal[anchors], 1)
            matrix = matrix + scipy.sparse.diags_array(springs, format="csr")
        self._grounded, self._magnitude = matrix, np.abs(matrix.diagonal()[self._free])
        self._condensation, self._solved = self._condensed()
        large = self._solved.shape[0] >= (_MULTIGRID_FROM if space.order == 1 else _TWO_LEVELS_FROM)
        use_multigrid = solver == "multigrid" or (solver == "auto" and large)
        self._solver: Multigrid | Factorisation | None = None
        if self._free.any():
            use_multigrid &= definite and (space.order == 1 or self._condensation is not None)
            ordered = earlier if isinstance(earlier, Factorisation) else None
            if use_multigrid and ordered is None:
                with suppress(Stalled):
                    self._solver = Multigrid(
                        self._solved,
                        earlier if isinstance(earlier, Multigrid) else None,
                        self._from_vertices(),
                    )
            self._solver = self._solver or Factorisation(
                self._solved, definite=definite, like=ordered
            )
        self.residual = 0.0
        if self._weak.any():
            self._level = (space.constant - self._solve_free(self._pull)) * self._weak[
                self.component
            ]

    def _condensed(self) -> tuple[Condensation | CondensedElements | None, scipy.sparse.csr_array]:
        """The free unknowns' matrix; without those inside faces, if it is definite."""
        space, matrix, free = self.space, self._grounded, self._free
        if not isinstance(space, CurvedSpace):
            assert not isinstance(matrix, Unassembled)
            return None, matrix if free.all() else matrix[free][:, free]
        inner = free[space.first_moment :].reshape(space.mesh.n_faces, -1)
        outer = int(free[: space.first_moment].sum())
        condensed: Condensation | CondensedElements
        if isinstance(matrix, Unassembled):
            condensed = CondensedElements(matrix, free, space.first_moment, inner.shape[1])
        elif self.definite and outer and inner.any() and (inner == inner[:, :1]).all():
            condensed = Condensation(matrix[free][:, free], outer, inner.shape[1])
        else:
            return None, matrix[free][:, free]
        return condensed, condensed.matrix

    def _product(self, solution: np.ndarray) -> np.ndarray:
        if self._condensation is None:
            return self._solved @ solution
        dofs = np.zeros(self.space.size)
        dofs[self._free] = solution
        return (self._grounded @ dofs)[self._free]

    def _from_vertices(self) -> scipy.sparse.csr_array | None:
        space = self.space
        if not isinstance(space, CurvedSpace):
            return None
        free = self._free[: space.first_moment]
        return space.from_vertices()[free][:, free[: space.mesh.n_points]]

    def _applied(self, rhs: np.ndarray, tolerance: float = TOLERANCE) -> np.ndarray:
        assert self._solver is not None
        if self._condensation is None:
            return self._solver.solve(rhs, tolerance)
        outer = self._solver.solve(self._condensation.reduced(rhs), tolerance)
        return self._condensation.completed(outer, rhs)

    @property
    def method(self) -> str:
        return "none" if self._solver is None else self._solver.name

    @cached_property
    def row_weights(self) -> np.ndarray:
        """One over the root of the diagonal where u is free, and zero elsewhere."""
        weights = np.zeros(self.space.size)
        floor = 1e-30 * self._magnitude.max(initial=1e-250)
        weights[self._free] = 1 / np.sqrt(np.maximum(self._magnitude, floor))
        return weights

    def total(self, values: np.ndarray) -> np.ndarray:
        """The sum over each component."""
        return np.bincount(self.component, values, self._count)

    def _ratio(self, top: np.ndarray, bottom: np.ndarray, where: np.ndarray) -> np.ndarray:
        return np.divide(
            self.total(top), self.total(bottom), out=np.zeros(self._count), where=where
        )

    def mean_source(self, rhs: np.ndarray) -> np.ndarray:
        """The constant that `solve` takes off the source on each floating component."""
        return self._ratio(
            rhs * self.space.constant, self.space.weights * self.space.constant, self.floating
        )

    def centred(self, dofs: np.ndarray) -> np.ndarray:
        """The function with its mean removed on each floating component."""
        weights, constant = self.space.weights, self.space.constant
        return (
            dofs
            - self._ratio(weights * dofs, weights * constant, self.floating)[self.component]
            * constant
        )

    def solve(
        self, rhs: np.ndarray, fixed_values: np.ndarray, tolerance: float = TOLERANCE
    ) -> np.ndarray:
        """The degrees of freedom; `fixed_values` is zero wherever nothing is fixed."""
        if self.floating.any():
            rhs = rhs - self.mean_source(rhs)[self.component] * self.space.weights
        lifted = rhs - self._matrix @ fixed_values if fixed_values.any() else rhs
        dofs = fixed_values + self._solve_free(lifted, tolerance)
        if self._weak.any():
            # Summing the equations cancels the stiffness, and leaves one that sets the level.
            missing = rhs * self.space.constant - self._pull * dofs
            dofs += (
                self._ratio(missing, self._pull * self._level, self._weak)[self.component]
                * self._level
            )
        return self.centred(dofs) if self.floating.any() else dofs

    def corrected(self, guess: np.ndarray, rhs: np.ndarray, fixed_values: np.ndarray) -> np.ndarray:
        """The solution, to a thousandth of the error of a guess."""
        start = np.where(self.fixed, fixed_values, guess)
        return start + self.solve(rhs - self._matrix @ start, np.zeros(len(rhs)), ROUGH)

    def response(self, rhs: np.ndarray) -> np.ndarray:
        """To a few digits, and with any floating component still tied to the ground."""
        return self._solve_free(rhs, ROUGH / 10)

    def _factorise(self) -> Factorisation:
        return Factorisation(self._solved, definite=self.definite)

    def _solve_free(self, rhs: np.ndarray, tolerance: float = TOLERANCE) -> np.ndarray:
        dofs, rhs = np.zeros(self.space.size), rhs[self._free]
        scale = np.abs(rhs).max(initial=0)
        if self._solver is None or scale == 0:
            return dofs
        if not np.isfinite(scale):
            raise SolverError("the data are too large: the right-hand side overflows")
        rhs /= scale
        try:
            solution = self._applied(rhs, tolerance)
            is_rough = tolerance > TOLERANCE and isinstance(self._solver, Multigrid)
            fault = "" if is_rough else self._fault(solution, rhs, tolerance)
            if fault and tolerance >= ROUGH:
                solution = self._applied(rhs)
                fault = self._fault(solution, rhs)
        except Stalled:
            fault = "stalled"
        if fault and isinstance(self._solver, Multigrid):
            self._solver = self._factorise()
            solution = self._applied(rhs)
            fault = self._fault(solution, rhs)
        if fault and self.definite:
            # Pivoting loses fewer digits on a matrix that is close to singular.
            self._solver = Factorisation(self._solved, definite=False)
            solution = self._applied(rhs)
            fault = self._fault(solution, rhs)
        if fault:
            raise SolverError(fault)
        with np.errstate(over="ignore"):
            dofs[self._free] = solution * scale
        if not np.isfinite(dofs).all():
            raise SolverError("the data are too large: the solution overflows")
        return dofs

    def _fault(self, solution: np.ndarray, rhs: np.ndarray, tolerance: float = 0) -> str:
        """Check the residual, each row at its own scale so that a stiff part hides no soft one."""
        with np.errstate(all="ignore"):
            rows = self.row_weights[self._free]
            residual, given, stored = (
                np.abs(values * rows).max()
                for values in (rhs - self._product(solution), rhs, self._magnitude * solution)
            )
        self.residual = float(residual / given)
        if (
            residual <= max(1e-6, tolerance) * given + 1e-13 * stored
            and stored < (1e14 if self.definite else 1e11) * given
        ):
            return ""
        if not self.definite:
            return (
                "the system is singular: the negative reaction or Robin coefficient is at, or "
                "very near, an eigenvalue"
            )
        return (
            f"the system is nearly singular (relative residual {self.residual:.1e}): "
            "check the mesh for degenerate faces, and the coefficients for extreme contrast"
        )
