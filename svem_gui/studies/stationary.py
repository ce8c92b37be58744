"""`solve`: the stationary problem."""

from collections.abc import Mapping
from functools import partial
from typing import Annotated, Any, Unpack

import numpy as np

from svem_gui.arguments import require_choice
from svem_gui.mesh.foreign import MeshLike
from svem_gui.mesh.level_set import SurfaceLike, on_surface
from svem_gui.mesh.polymesh import PolyMesh
from svem_gui.mesh.topology import boundary_edges, edges_except
from svem_gui.problem.declarations import CONDITIONS, Terms
from svem_gui.problem.equation import REST, discretise
from svem_gui.problem.keywords import Keyword, declared, spelt_out
from svem_gui.problem.manufactured import DERIVED, derived_source
from svem_gui.problem.model import SurfaceProblem
from svem_gui.problem.places import select_edges
from svem_gui.problem.solving.rounding import report_leaks
from svem_gui.problem.solving.steady import steady_state
from svem_gui.problem.solving.system import System
from svem_gui.progress import notify
from svem_gui.studies.accuracy.requests import deferred
from svem_gui.studies.results import Solution
from svem_gui.vem.field_input import as_field
from svem_gui.vem.fields import Field, FieldLike
from svem_gui.vem.space import LOADS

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
def solve(mesh: MeshLike, *, estimate: bool = False, **keywords: Unpack[Steady]) -> Solution:
    """Solve -div(a grad u) + c u = f.

    On a piece that nothing pins down, the source's mean is removed and u has mean zero.
    `source="derive"` works out the source and the Dirichlet data from `exact`. Solving again on
    the same mesh with other loads or boundary values reuses all the set-up. If a term depends on
    u, Newton's method finds the solution.

    Args:
        mesh: The surface.
        estimate: Whether to work out `error_estimate` at once, and not on its first use.
        **keywords

    >>> sv.solve(sv.generate("sphere"), source="6xy", exact="xy").errors.linf < 0.01
    True
    """
    given: dict[str, Any] = _DEFAULTS | dict(keywords)
    mesh, exact = on_surface(mesh, given["surface"]), given["exact"]
    if isinstance(given["source"], str) and given["source"] == DERIVED:
        given |= _derived(mesh, given)
    require_choice("load", given["load"], LOADS)
    problem = discretise(mesh, given, given["order"], load=given["load"], unknowns=("u",))
    known = None if exact is None else as_field(exact, mesh, "exact solution")
    guess = None if problem.linear else given["guess"]
    start = None if guess is None else problem.space.interpolate(as_field(guess, mesh, "guess"))
    solution = solved(problem, given["solver"], start, known)
    solution._richer = deferred(
        partial(discretise, mesh, given, given["order"], load="blend", unknowns=("u",), raised=1)
    )
    if estimate:
        _ = solution.error_estimate
    return solution


def solved(
    problem: SurfaceProblem,
    solver: str,
    guess: np.ndarray | None = None,
    exact: Field | None = None,
) -> Solution:
    dofs, system = steady_state(problem, solver, guess)
    solution = Solution(problem, system, dofs, exact)  # before the next solve on `system`
    if problem.linear and np.min(problem.reaction) < 0:
        _report_resonance(problem, system)
    report_leaks(system)
    return solution


def _report_resonance(problem: SurfaceProblem, system: System) -> None:
    """Near an eigenvalue, the small error of that eigenvalue becomes a large error of u."""
    space, size = problem.space, -float(np.min(problem.reaction))
    mode = np.random.default_rng(0).normal(size=space.size)
    for _ in range(6):
        mode = system.solve(space.inertia @ mode)
        growth = np.sqrt(mode @ (space.inertia @ mode))
        if growth == 0:
            return
        mode /= growth
    # The faces' size in the wave's own terms gives the relative error of the eigenvalue.
    coarseness = (
        size / float(np.mean(problem.diffusion.values(mode, 0.0))) * problem.mesh.area / space.size
    )
    if 1 / growth < size * max(0.02, min(10 * (coarseness / 12) ** space.order, 0.5)):
        notify(
            f"The negative reaction is within {1 / growth:.2g} of resonance with an eigenmode, so "
            "the solution is very sensitive to it and to the mesh. Compare with a finer mesh."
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
