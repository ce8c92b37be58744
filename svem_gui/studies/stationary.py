"""`solve`: the stationary problem."""

from collections.abc import Mapping
from typing import Annotated, Any, Unpack

import numpy as np

from svem_gui.mesh.foreign import MeshLike
from svem_gui.mesh.geometry import face_centres, place_text
from svem_gui.mesh.level_set import SurfaceLike, on_surface
from svem_gui.mesh.polymesh import PolyMesh
from svem_gui.mesh.topology import boundary_edges, edges_except
from svem_gui.problem.conditions import REST
from svem_gui.problem.discrete import Problem, require_choice
from svem_gui.problem.equations import Equations
from svem_gui.problem.keywords import Keyword, declared, spelt_out
from svem_gui.problem.manufactured import DERIVED, derived_source
from svem_gui.problem.newton import Newton, NoConvergence
from svem_gui.problem.places import select_edges
from svem_gui.problem.rounding import report_drift
from svem_gui.problem.system import SOLVERS, System
from svem_gui.problem.terms import (
    CONDITIONS,
    Terms,
)
from svem_gui.progress import is_refining, notify
from svem_gui.studies.results import Solution
from svem_gui.vem.fields import Field, FieldLike, as_field

_EXACT = Keyword("The exact solution, a field. With it the result has `errors`.")
_ORDER = Keyword("The degree of the elements, from 1 to 4.", 1)
_SURFACE = Keyword('A formula or "smooth", as for `with_surface`.')
_LOAD = Keyword(
    'How the source is integrated at order 1: "blend", "consistent" or "paper".', "blend"
)
_SOLVER = Keyword('The linear solver: "auto", "factorisation" or "multigrid".', "auto")
_GUESS = Keyword("Where Newton's method starts, if some term depends on u. A field.")


class Steady(Terms, total=False):
    """The keywords of `solve`, which the studies that call it take too."""

    exact: Annotated[FieldLike | None, _EXACT]
    order: Annotated[int, _ORDER]
    surface: Annotated[SurfaceLike, _SURFACE]
    load: Annotated[str, _LOAD]
    solver: Annotated[str, _SOLVER]
    guess: Annotated[FieldLike | None, _GUESS]


_DEFAULTS = {name: keyword.default for name, keyword in declared(Steady).items()}


@spelt_out
def solve(mesh: MeshLike, **keywords: Unpack[Steady]) -> Solution:
    """Solve -div(a grad u) + c u = f.

    On a piece that nothing pins down, the source's mean is removed and u has mean zero.
    `source="derive"` works out the source and the Dirichlet data from `exact`. Solving again on
    the same mesh with other loads or boundary values reuses all the set-up. If a term depends on
    u, Newton's method finds the solution.

    Args:
        mesh: The surface.
        **keywords

    >>> sv.solve(sv.generate("sphere"), source="6xy", exact="xy").errors.linf < 0.01
    True
    """
    given: dict[str, Any] = _DEFAULTS | dict(keywords)
    mesh, exact = on_surface(mesh, given["surface"]), given["exact"]
    if isinstance(given["source"], str) and given["source"] == DERIVED:
        given |= _derived(mesh, given)
    problem = Problem(mesh, given, order=given["order"], load=given["load"], unknowns=("u",))
    known = None if exact is None else as_field(exact, problem.mesh, "exact solution")
    if problem.is_varying:
        guess = given["guess"]
        start = None if guess is None else problem.space.interpolate(as_field(guess, mesh, "guess"))
        return solve_equations(Equations(problem), given["solver"], start, known)
    values = problem.conditions.fixed_values()
    rhs = problem.rhs()
    system = problem.system(given["solver"])
    _report_imbalance(system, rhs)
    if np.min(problem.reaction) < 0:
        _report_resonance(problem, system)
    dofs = system.solve(rhs, values)
    solution = Solution(problem, system, rhs, dofs, known)  # before the next solve on `system`
    _report_unresolved(problem, system, dofs)
    report_drift(system)
    return solution


def solve_equations(
    equations: Equations, solver: str, start: np.ndarray | None = None, exact: Field | None = None
) -> Solution:
    require_choice("solver", solver, SOLVERS)
    conditions = equations.problem.conditions
    start = equations.first_guess() if start is None else start
    newton = Newton(
        equations.residual,
        lambda u, like: equations.linearised(u, 0.0, solver, like),
        lambda u: equations.drift(u, 0.0),
    )
    held = np.where(conditions.fixed, conditions.fixed_values(), start)
    dofs, system = newton.solve(held, start), newton.system
    assert system is not None
    solution = solution_of(equations, system, dofs, equations.residual(dofs), exact=exact)
    if system.floating.any():
        supply = equations.supply(dofs, 0.0)
        if any(inflow.field.nonlinear for inflow in equations.inflows):
            _require_balance(system, supply)
        _report_imbalance(system, supply)
    _report_unresolved(equations.problem, system, dofs)
    report_drift(system)
    return solution


def solution_of(
    equations: Equations,
    system: System,
    dofs: np.ndarray,
    residual: np.ndarray,
    time: float = 0.0,
    exact: Field | None = None,
) -> Solution:
    """As if from a linear problem that has the same residual."""
    rhs = residual + system.stiffness @ dofs + (0 if system.lower is None else system.lower @ dofs)
    return Solution(equations.frozen(dofs, time), system, rhs, dofs, exact)


def _require_balance(system: System, supply: np.ndarray) -> None:
    supply = supply * system.space.constant
    if (
        system.floating & (np.abs(system.total(supply)) > 1e-3 * system.total(np.abs(supply)))
    ).any():
        raise NoConvergence(
            "Newton's method found no level of u at which the sources balance, and nothing holds "
            "u; if there is one, give a guess near it"
        )


def _report_resonance(problem: Problem, system: System) -> None:
    """Near an eigenvalue, the small error of that eigenvalue becomes a large error of u."""
    space, size = problem.space, -float(np.min(problem.reaction))
    mode, nothing = np.random.default_rng(0).normal(size=space.size), np.zeros(space.size)
    for _ in range(6):
        mode = system.solve(space.inertia @ mode, nothing)
        growth = np.sqrt(mode @ (space.inertia @ mode))
        if growth == 0:
            return
        mode /= growth
    # The faces' size in the wave's own terms gives the relative error of the eigenvalue.
    coarseness = size / float(np.mean(problem.diffusion)) * problem.mesh.area / space.size
    if 1 / growth < size * max(0.02, min(10 * (coarseness / 12) ** space.order, 0.5)):
        notify(
            f"The negative reaction is within {1 / growth:.2g} of resonance with an eigenmode, so "
            "the solution is very sensitive to it and to the mesh. Compare with a finer mesh."
        )


def _report_unresolved(problem: Problem, system: System, dofs: np.ndarray) -> None:
    if problem.doubt is None or is_refining():
        return
    doubtful = problem.doubtful_energy(dofs)
    if doubtful.sum() > 0.05 * (dofs @ (system.stiffness @ dofs)) > 0:
        notify(
            "The diffusion changes sharply inside faces, as at "
            f"{place_text(face_centres(problem.mesh)[doubtful.argmax()])}, and is averaged there. "
            "Adaptive refinement, or a cut along the change, resolves it."
        )


def _derived(mesh: PolyMesh, given: Mapping[str, Any]) -> dict[str, object]:
    """The source, and Dirichlet data for any boundary without a condition, that `exact` needs."""
    exact = given["exact"]
    source = derived_source(mesh, exact, given["diffusion"], given["reaction"])
    on_edges = [
        given[n] for n, kind in CONDITIONS.items() if kind.on_edges and given[n] is not None
    ]
    if all(isinstance(places, Mapping) and REST not in places for places in on_edges):
        named = (select_edges(mesh, key)[1] for places in on_edges for key in places)
        if len(edges_except(boundary_edges(mesh), *named)):
            return {"source": source, "dirichlet": {**(given["dirichlet"] or {}), REST: exact}}
    return {"source": source}


def _report_imbalance(system: System, rhs: np.ndarray) -> None:
    if not system.floating.any():
        return
    constant = system.space.constant
    # Discretisation leaves a share of about h² unbalanced, and that falls as 1/vertices.
    vertices = np.bincount(
        system.component[: system.space.mesh.n_points], minlength=len(system.floating)
    )
    expected = np.minimum(0.1, 8 / np.maximum(vertices, 1)) * system.total(np.abs(rhs * constant))
    unbalanced = system.floating & (np.abs(system.total(rhs * constant)) > expected)
    if unbalanced.any():
        means = system.mean_source(rhs)[unbalanced]
        where = "" if (vertices > 1).sum() == 1 else f" on {len(means):,} of the separate pieces"
        notify(
            f"Nothing fixes the solution{where} and the sources do not balance, so their mean "
            f"({means[np.abs(means).argmax()]:.4g}) was subtracted. A Dirichlet condition or a "
            "reaction would take it up."
        )
