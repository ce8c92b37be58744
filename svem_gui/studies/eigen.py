"""`eigenmodes`: the spectrum of the operator."""

from collections.abc import Callable
from functools import cached_property, partial
from typing import Unpack

import numpy as np
import scipy

from svem_gui.arguments import require_count
from svem_gui.errors import ProblemError
from svem_gui.linalg.lanczos import lowest
from svem_gui.mesh.faces import offsets_of
from svem_gui.mesh.foreign import MeshLike
from svem_gui.mesh.geometry import extent
from svem_gui.mesh.level_set import SurfaceLike, on_surface
from svem_gui.mesh.polymesh import PolyMesh
from svem_gui.problem.cache import beside_the_usual
from svem_gui.problem.declarations import Operator
from svem_gui.problem.equation import discretise
from svem_gui.problem.keywords import spelt_out
from svem_gui.problem.model import SurfaceProblem
from svem_gui.problem.solving.rounding import report_shifts
from svem_gui.problem.solving.system import connected_pieces
from svem_gui.studies.accuracy.requests import deferred, eigenvalue_errors
from svem_gui.studies.results import Plottable, answers_only, probed, with_arrays
from svem_gui.vem.curved_space import CurvedSpace
from svem_gui.vem.sampling import detail_of
from svem_gui.vem.unassembled import as_sparse, total

MAX_MODES = 2_000
_MOST_STORED = 400_000_000


class Eigenmodes(Plottable):
    """`eigenvalues` ascend, and `modes[i]` has a value for each point and ∫ u² = 1."""

    mesh: PolyMesh
    eigenvalues: np.ndarray
    modes: np.ndarray
    _at_next_order: Callable[[], np.ndarray] | None = None

    def __init__(self, problem: SurfaceProblem, eigenvalues: np.ndarray, dofs: np.ndarray) -> None:
        self._space, self._dofs = problem.space, dofs
        self.mesh, self._order = problem.mesh, problem.space.order
        self.eigenvalues = eigenvalues
        self.modes = problem.layout.vertex_values(dofs)
        self._shown = f"mode_{int(len(eigenvalues) > 1 and eigenvalues[0] == 0)}"

    def __getstate__(self) -> dict[str, object]:
        return answers_only(self, "detail", "_shown", "_dofs", "_order")

    def __repr__(self) -> str:
        return f"<{len(self.eigenvalues)} eigenmodes on {self.mesh.n_points:,} points>"

    @cached_property
    def error_estimate(self) -> np.ndarray:
        """The estimated error of each eigenvalue. It is worked out on first use."""
        return eigenvalue_errors(self.eigenvalues, self._order, self._at_next_order)

    @cached_property
    def detail(self) -> PolyMesh | None:
        """Above order 1, small triangles that follow the surface, with the modes as arrays."""
        return detail_of(self._space, _named(self._dofs))

    def to_mesh(self) -> PolyMesh:
        """The mesh with the arrays mode_0, mode_1 and so on."""
        return with_arrays(self.mesh, _named(self.modes))

    def _probed(self, faces: np.ndarray, points: np.ndarray) -> dict[str, np.ndarray]:
        if self._order == 1:
            return {}
        space = vars(self).get("_space") or CurvedSpace(self.mesh, self._order)
        return probed(space, _named(self._dofs), faces, points)


def _named(modes: np.ndarray) -> dict[str, np.ndarray]:
    return {f"mode_{index}": mode for index, mode in enumerate(modes)}


@spelt_out
def eigenmodes(
    mesh: MeshLike,
    count: int = 10,
    *,
    order: int = 1,
    surface: SurfaceLike = None,
    estimate: bool = False,
    **terms: Unpack[Operator],
) -> Eigenmodes:
    """The lowest solutions of -div(a grad u) + c u = λ u.

    A condition says only where and of what kind it is: its right-hand side counts as zero, so
    `dirichlet=0` clamps the whole boundary.

    Args:
        mesh: The surface.
        count: How many modes to find.
        order: The degree of the elements, from 1 to 4.
        surface: A formula or "smooth", as for `with_surface`.
        estimate: Whether to work out `error_estimate` at once, and not on its first use.
        **terms

    >>> sv.eigenmodes(sv.generate("sphere"), 4, order=2).eigenvalues.round(3)
    array([0., 2., 2., 2.])
    """
    require_count("the number of modes", count, 1, MAX_MODES)
    if terms.get("dirichlet") is False:
        terms["dirichlet"] = None
    build = partial(discretise, on_surface(mesh, surface), terms, order)
    modes = _lowest_modes(build(), count)

    def at_next_order() -> np.ndarray:
        with beside_the_usual():
            return _lowest_modes(build(raised=1), count).eigenvalues

    modes._at_next_order = deferred(at_next_order)
    if estimate:
        _ = modes.error_estimate
    return modes


def _lowest_modes(problem: SurfaceProblem, count: int) -> Eigenmodes:
    space, zero = problem.space, np.zeros(problem.space.size)
    for term in problem.terms:
        is_on_edges = term.on_edges(zero, 0.0) is not None
        if (
            is_on_edges
            and (robin := term.matrix(zero, 0.0)) is not None
            and robin.diagonal().min() < 0
        ):
            raise ProblemError("eigenmodes need a Robin coefficient that is not negative")
    free = np.flatnonzero(space.active & ~problem.constraints.fixed)
    if count > len(free):
        raise ProblemError(f"{count} modes were asked for, but there are only {len(free)} unknowns")
    if count * space.size > _MOST_STORED:
        raise ProblemError(f"at most {_MOST_STORED // space.size} modes of this mesh fit in memory")
    # A shift just below the spectrum, in the mesh's own units, makes the matrix definite.
    floor = float(np.min(problem.reaction))
    diffusion = problem.diffusion.values(zero, 0.0)
    margin = float(np.min(diffusion)) / extent(problem.mesh) ** 2
    margin = max(margin, 1e-8 * float(np.mean(diffusion)) * space.size / problem.mesh.area)
    # The reaction is taken without its floor, which could swamp all else.
    others = [term.matrix(zero, 0.0) for term in problem.terms if not np.any(term.reaction)]
    if np.ptp(problem.reaction):
        others.append(space.mass(problem.reaction - floor, "light"))
    matrix = as_sparse(total([*others, margin * space.inertia]))
    if len(free) == space.size:
        values, dofs = _by_component(matrix, space.inertia, count)
    else:
        values, vectors = _by_component(matrix[free][:, free], space.inertia[free][:, free], count)
        dofs = np.zeros((count, space.size))
        dofs[:, free] = vectors
    for mode in dofs:
        mode *= np.sign(mode[np.abs(mode).argmax()])
    values -= margin
    # A constant's eigenvalue is exactly zero, so do not show its rounding error.
    values[values < 1e-7 * margin] = 0
    report_shifts(problem.layout, matrix.diagonal(), values, dofs)
    return Eigenmodes(problem, values + floor, dofs)


def _by_component(
    matrix: "scipy.sparse.csr_array", mass: "scipy.sparse.csr_array", count: int
) -> tuple[np.ndarray, np.ndarray]:
    """Equal pieces repeat each eigenvalue any number of times, so each piece is solved alone."""
    labels = connected_pieces(matrix)
    if not labels.any():
        return lowest(matrix, mass, count)
    order, limits = np.argsort(labels, kind="stable"), offsets_of(np.bincount(labels))
    matrix, mass = matrix[order][:, order], mass[order][:, order]
    found: list[tuple[float, slice, np.ndarray]] = []
    for piece in map(slice, limits[:-1], limits[1:]):
        values, vectors = lowest(
            matrix[piece, piece], mass[piece, piece], min(count, piece.stop - piece.start)
        )
        found += [(value, piece, vector) for value, vector in zip(values, vectors, strict=True)]
        found = sorted(found, key=lambda mode: mode[0])[:count]
    modes = np.zeros((count, len(labels)))
    for mode, (_, piece, vector) in zip(modes, found, strict=True):
        mode[order[piece]] = vector
    return np.array([value for value, _, _ in found]), modes
