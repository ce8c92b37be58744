"""The unknowns of a problem, as far as solvers and integrators need to know them."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from svem_gui.linalg.solver import Coarsening
from svem_gui.vem.space import Space
from svem_gui.volume.filled_space import FilledSpace


@dataclass(frozen=True, eq=False)
class Layout:
    """The first unknowns are the values at `points`, and the last `n_moments` lie inside faces."""

    points: np.ndarray
    active: np.ndarray  # which unknowns exist: all but those of unused vertices
    constant: np.ndarray  # the function 1
    weights: Callable[[], np.ndarray]  # the integral of each basis function
    n_moments: int = 0
    moments_per_face: int = 0
    from_vertices: Coarsening | None = None  # to all unknowns but the moments
    places: np.ndarray | None = None  # of all the unknowns, if some lie inside solids
    n_inner_vertices: int = 0  # of those solids

    @classmethod
    def of(cls, space: Space) -> Layout:
        each, coarsening = space.moments_per_face, space.from_vertices if space.order > 1 else None
        unknowns = space.mesh.points, space.active, space.constant, lambda: space.weights
        layout = cls(*unknowns, each * space.mesh.n_faces, each, coarsening)
        if not isinstance(space, FilledSpace):
            return layout
        return replace(layout, places=space.places, n_inner_vertices=space.n_inner_vertices)

    def place_of(self, unknown: int) -> np.ndarray:
        """The position of an unknown; for order 1 only, where each belongs to a vertex."""
        return (self.points if self.places is None else self.places)[unknown]

    @property
    def size(self) -> int:
        return len(self.active)

    @cached_property
    def is_value(self) -> np.ndarray:
        """Which unknowns are values or means of u, and so lie within its range."""
        return self.active & (self.constant > 0)

    @cached_property
    def _values(self) -> np.ndarray | slice:
        return slice(None) if self.is_value.all() else np.flatnonzero(self.is_value)

    def extremes(self, u: np.ndarray) -> tuple[float, float]:
        values = u[self._values]
        return float(values.min()), float(values.max())

    def vertex_values(self, u: np.ndarray) -> np.ndarray:
        count = len(self.points)
        return np.where(self.active[:count], u[..., :count], np.nan)
