"""Errors against an exact solution."""

from dataclasses import replace
from functools import cached_property

import numpy as np

from svem_gui.mesh.geometry import dot, norm, tangent_axes
from svem_gui.problem.model import SurfaceProblem
from svem_gui.problem.solving.system import System
from svem_gui.vem.fields import Field

NORMS = {"l2": "L²", "linf": "L∞", "h1": "H¹", "true_l2": "true L²", "true_h1": "true H¹"}


class Errors:
    """The paper's three norms of the nodal error δ, and the true errors by quadrature.

    Where the solution is fixed only by its mean, the exact solution's mean is removed first.
    """

    def __init__(
        self, problem: SurfaceProblem, system: System, dofs: np.ndarray, exact: Field
    ) -> None:
        self._problem, self._system, self._dofs, self._exact = problem, system, dofs, exact
        self._delta = dofs - system.centred(problem.space.interpolate(exact))
        self._is_smooth = exact.smooth

    def __getstate__(self) -> dict[str, object]:
        """Only the answers: the rest holds factors, and perhaps the user's functions."""
        names = ["nodal", "l2", "h1", "_is_smooth", *(["_true"] if self._is_smooth else [])]
        return {name: getattr(self, name) for name in names}

    @cached_property
    def nodal(self) -> np.ndarray:
        """The solution minus the exact one, at each vertex."""
        return self._problem.layout.vertex_values(self._delta)

    @cached_property
    def l2(self) -> float:
        """√(δᵀ M δ)"""
        return _root(self._delta @ (self._problem.space.mass(1.0, "consistent") @ self._delta))

    @property
    def linf(self) -> float:
        """The largest of δ at a vertex."""
        return float(np.nanmax(np.abs(self.nodal)))

    @cached_property
    def h1(self) -> float:
        """√(δᵀ A δ)"""
        return _root(self._delta @ (self._problem.space.stiffness(1.0) @ self._delta))

    @property
    def true_l2(self) -> float | None:
        """None if the exact solution is known only at the vertices."""
        return self._true[0] if self._is_smooth else None

    @property
    def true_h1(self) -> float | None:
        """The true error of the gradient; None where `true_l2` is."""
        return self._true[1] if self._is_smooth else None

    def as_dict(self, *, true: bool = True) -> dict[str, float]:
        """The norms by name; without `true`, only the nodal ones, which cost less."""
        values = {name: getattr(self, name) for name in NORMS if true or "true" not in name}
        return {name: value for name, value in values.items() if value is not None}

    def __repr__(self) -> str:
        return f"Errors(l2={self.l2:.4e}, linf={self.linf:.4e}, h1={self.h1:.4e})"

    @cached_property
    def _true(self) -> tuple[float, float]:
        space = self._problem.space.elements(self._problem.mesh)
        sites, blocks = space.sites, space.blocks

        def gather(arrays: list[np.ndarray]) -> np.ndarray:
            return np.concatenate([array.reshape(-1, *array.shape[2:]) for array in arrays])

        weights = gather([block.elements.weights for block in blocks])
        difference = gather(
            [b.elements.values(self._dofs[b.dofs]) for b in blocks]
        ) - self._exact.at(sites)
        component = self._system.pieces[space.mesh.faces.first_vertices[sites.faces()]]
        means = np.bincount(component, weights * difference) / (
            np.bincount(component, weights) + 1e-300
        )
        difference -= means[component] * self._system.floating[component]

        gradients = gather(
            [b.elements.on_surface(b.elements.slopes(self._dofs[b.dofs])) for b in blocks]
        )
        axes = tangent_axes(gather([block.elements.normals() for block in blocks]))
        # Differences of fourth order serve formulas and callables alike.
        steps = 2e-3 * gather(
            [
                np.broadcast_to(b.elements.chart.widths[:, :1], b.elements.weights.shape)
                for b in blocks
            ]
        )
        misfit = np.empty((len(weights), 2))
        for index in range(2):
            shift = steps[:, None] * axes[:, index]
            a, b, c, d = (
                self._exact.at(replace(sites, points=sites.points + k * shift))
                for k in (-2, -1, 1, 2)
            )
            misfit[:, index] = dot(gradients, axes[:, index]) - (8 * (c - b) - (d - a)) / (
                12 * steps
            )
        return _root(weights @ difference**2), _root(weights @ norm(misfit) ** 2)


def _root(square: float) -> float:
    return float(np.sqrt(max(square, 0)))
