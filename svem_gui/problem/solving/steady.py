"""The steady state of a problem, and the check that it balances."""

import numpy as np

from svem_gui.arguments import require_choice
from svem_gui.errors import ProblemError
from svem_gui.linalg.solver import SOLVERS
from svem_gui.problem.cache import current_cache
from svem_gui.problem.model import Problem, SurfaceProblem
from svem_gui.problem.newton import Newton, NoConvergence
from svem_gui.problem.solving.rounding import report_imbalance
from svem_gui.problem.solving.system import System
from svem_gui.progress import notify

# The constant values of u among which a first guess is looked for, nearest to zero first.
_LEVELS = np.append(0, np.outer(4.0 ** np.arange(-4, 14), [1, -1]))
_REFINED = 1e-3  # of the error that rounding has left


def steady_state(
    problem: SurfaceProblem, solver: str, guess: np.ndarray | None = None
) -> tuple[np.ndarray, System]:
    """The solution, and the system that gave it. A linear problem keeps that for the next time."""
    require_choice("solver", solver, SOLVERS)
    if problem.linear:
        u, system = linear_state(problem, solver)
    else:
        held, fixed = problem.constraints.values(0.0), problem.constraints.fixed
        guess = first_guess(problem) if guess is None else guess
        u, system = Newton(problem, 0.0, solver).solve(np.where(fixed, held, guess), guess=guess)
        problem.require_defined(u, 0.0)
    _check_balance(problem, system, u)
    problem.report(u)
    return u, system


def linear_state(problem: SurfaceProblem, solver: str) -> tuple[np.ndarray, System]:
    held, fixed = problem.constraints.values(0.0), problem.constraints.fixed
    problem.supply(held)  # a fault in the data is found before the long work
    matrices = (term.matrix(held, 0.0) for term in problem.terms)
    key = (problem.space, fixed, solver, *(m for m in matrices if m is not None))
    system = current_cache().get(
        problem.mesh, "system", key, lambda: problem.system(held, 0.0, solver)
    )
    u = held + system.solve(problem.residual(held))
    if any(term.stiff for term in problem.terms):  # iterative refinement
        u += system.solve(problem.residual(u), _REFINED)
    return u, system


def first_guess(problem: Problem) -> np.ndarray:
    """Constant on each piece: the mean of its held values, or else where its supply is zero."""
    layout, constraints, pieces = problem.layout, problem.constraints, problem.pieces
    nodes = constraints.fixed * layout.constant
    held = np.bincount(pieces, nodes)
    levels = np.bincount(pieces, nodes * constraints.values(0.0)) / np.maximum(held, 1)
    loose = (held == 0) & (np.bincount(pieces, layout.active) > 0)
    if loose.any():
        levels[loose] = _balancing_levels(problem, loose)[loose]
    return levels[pieces] * layout.constant


def _balancing_levels(problem: Problem, wanted: np.ndarray) -> np.ndarray:
    constant, pieces = problem.layout.constant, problem.pieces

    def gain(levels: np.ndarray) -> np.ndarray:
        try:
            with np.errstate(all="ignore"):
                return np.bincount(pieces, constant * problem.supply(levels[pieces] * constant))
        except ProblemError:
            return np.full(len(wanted), np.nan)

    # A stable level has a gain below it and a loss above.
    low, high, found = np.zeros(len(wanted)), np.zeros(len(wanted)), ~wanted
    gains: dict[float, np.ndarray] = {}
    for index, level in enumerate(_LEVELS):
        gains[level] = gain(np.full(len(wanted), level))
        below, above = sorted([level, _LEVELS[max(index - 2, 0)]])
        fresh = ~found & (gains[below] >= 0) & (gains[above] <= 0) & (gains[below] > gains[above])
        low[fresh], high[fresh], found = below, above, found | fresh
        if found.all():
            break
    for _ in range(12):
        middle = (low + high) / 2
        low, high = np.where(gain(middle) >= 0, [middle, high], [low, middle])
    return high  # on the side of loss, where a film that grows from nothing has a slope


def _check_balance(problem: Problem, system: System, u: np.ndarray) -> None:
    powers, supply, taken = problem.inflows(u, 0.0)
    supply = supply * problem.layout.constant
    net, gross = system.total(supply) * system.floating, system.total(np.abs(supply))
    turnover = np.abs(powers).sum() + gross.sum() + np.abs(taken).sum()
    noise = np.abs(u) @ (1e-14 * system.conductances + 1e-8 * np.abs(system.pull))
    report_imbalance("power", powers.sum() - net.sum(), turnover, noise)
    has_varying_source = any(not (term.linear or term.conservative) for term in problem.terms)
    if has_varying_source and (np.abs(net) > 1e-3 * gross).any():
        raise NoConvergence(
            "Newton's method found no level of u at which the sources balance, and nothing holds "
            "u; if there is one, give a guess near it"
        )
    # Discretisation leaves a share of about h² unbalanced, and that falls as 1/vertices.
    vertices = system.total(np.arange(len(u)) < len(problem.layout.points))
    unbalanced = np.abs(net) > np.minimum(0.1, 8 / np.maximum(vertices, 1)) * gross
    if unbalanced.any():
        means = system.mean_source(supply)[unbalanced]
        where = "" if (vertices > 1).sum() == 1 else f" on {len(means):,} of the separate pieces"
        notify(
            f"Nothing fixes the solution{where} and the sources do not balance, so their mean "
            f"({means[np.abs(means).argmax()]:.4g}) was subtracted. A Dirichlet condition or a "
            "reaction would take it up."
        )
