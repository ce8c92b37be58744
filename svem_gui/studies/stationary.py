"""`solve`: the stationary problem."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from svem_gui.mesh.level_set import with_surface
from svem_gui.mesh.polymesh import PolyMesh, require_mesh
from svem_gui.mesh.topology import boundary_edges, edges_except
from svem_gui.problem.conditions import REST, select_edges
from svem_gui.problem.discrete import Problem
from svem_gui.problem.manufactured import DERIVED, derived_source
from svem_gui.problem.system import System
from svem_gui.progress import notify
from svem_gui.studies.results import Solution
from svem_gui.vem.fields import as_field


def solve(
    mesh: PolyMesh,
    *,
    source: Any = 0,
    diffusion: Any = 1,
    reaction: Any = 0,
    dirichlet: Any = None,
    neumann: Any = None,
    robin: Any = None,
    fixed: Any = None,
    point_sources: Any = None,
    exact: Any = None,
    order: int = 1,
    surface: Any = None,
    load: str = "blend",
    solver: str = "auto",
) -> Solution:
    """Solve -div(diffusion grad u) + reaction u = source.

    A field is a number, a formula, a callable `f(x, y, z)`, one value per point or face, or a
    mapping from part names to those. `dirichlet` (u = g), `neumann` (a ∂u/∂n = g) and `robin`
    (a pair α, g for a ∂u/∂n + α u = g) each take a mapping from boundaries to values, or one value
    for all the rest of the boundary. A boundary is a name, a chain, a test such as "z < 0.01", or
    None for the rest. Any other is insulated. `fixed` and `point_sources` map vertices to values.

    On a component that nothing pins down, the source's mean is removed and u has mean zero.
    With `exact`, the result has `errors`, and `source="derive"` works out the source and the
    Dirichlet data from it. `order` runs from 1 to 4, and `surface` is a formula that is zero on the
    exact surface. Solving again with other data reuses all the set-up.

    >>> from svem_gui import generate
    >>> solve(generate("sphere"), source="6xy", exact="xy").errors.linf < 0.01
    True
    """
    if isinstance(source, str) and source == DERIVED:
        mesh, surface = require_mesh(mesh) if surface is None else with_surface(mesh, surface), None
        source = derived_source(mesh, exact, diffusion, reaction)
        given = [c for c in (dirichlet, neumann, robin) if c is not None]
        if all(isinstance(c, Mapping) and REST not in c for c in given):
            named = (select_edges(mesh, key)[1] for condition in given for key in condition)
            if len(edges_except(boundary_edges(mesh), *named)):
                dirichlet = {**(dirichlet or {}), REST: exact}
    problem = Problem(
        mesh,
        source=source,
        diffusion=diffusion,
        reaction=reaction,
        dirichlet=dirichlet,
        neumann=neumann,
        robin=robin,
        fixed=fixed,
        point_sources=point_sources,
        order=order,
        surface=surface,
        load=load,
    )
    known = None if exact is None else as_field(exact, problem.mesh, "exact solution")
    values = problem.conditions.fixed_values()
    rhs = problem.rhs()
    system = problem.system(solver)
    _report_imbalance(system, rhs)
    return Solution(problem, system, rhs, system.solve(rhs, values), known)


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
