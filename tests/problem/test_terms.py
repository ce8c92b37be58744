"""Terms of a kind that the package does not have yet go through its solvers as they are."""

import numpy as np
import pytest
import scipy

import svem_gui as sv
from svem_gui.linalg.solver import Solver
from svem_gui.problem.equation import discretise, space_of
from svem_gui.problem.model import SurfaceProblem
from svem_gui.problem.solving.steady import steady_state
from svem_gui.problem.solving.system import System
from svem_gui.problem.terms.base import Term
from svem_gui.stepping.integrator import Integrator
from svem_gui.vem.unassembled import as_sparse
from tests.meshes import chevrons, grid


class Given(Term):
    name = "given"

    def __init__(self, matrix, **flags):
        self._matrix = scipy.sparse.csr_array(matrix)
        vars(self).update(flags)

    def matrix(self, u, time):
        return self._matrix

    def residual(self, u, time):
        return -(self._matrix @ u)


class Applied(Given):
    """Its derivative is only an operator."""

    linear = False

    def matrix(self, u, time):
        return None

    def remainder(self, u, time):
        return scipy.sparse.linalg.aslinearoperator(self._matrix)


def with_term(problem, term):
    terms, held = [*problem.terms[1:], term], problem.constraints.held
    return SurfaceProblem(
        problem.mesh, problem.space, problem.diffusion, terms, held, problem.storage
    )


def links(size, pairs, *, both_ways):
    matrix = scipy.sparse.lil_array((size, size))
    for a, b in pairs:
        matrix[a, a], matrix[a, b] = 0.5, -0.5
        if both_ways:
            matrix[b, b], matrix[b, a] = 0.5, -0.5
    return matrix


@pytest.mark.parametrize("order", [1, 2, 3])
@pytest.mark.parametrize("large", [False, True])
@pytest.mark.parametrize("kind", ["link", "link inside faces", "one way", "operator"])
def test_a_term_that_couples_far_unknowns_is_kept_whole(kind, large, order, monkeypatch):
    if large:
        monkeypatch.setattr("svem_gui.linalg.factorisation._DISSECT_FROM", 0)
        monkeypatch.setattr("svem_gui.linalg.solver._MULTIGRID_FROM", 0)
    given = {"source": "1 + 9x", "reaction": 1}
    plain = discretise(grid(6, 6), given, order, load="blend")
    size, symmetric = plain.space.size, kind.startswith("link")
    pairs = [(size - 1, size - 31)] if kind == "link inside faces" else [(3, 40), (11, 48)]
    added = links(size, pairs, both_ways=symmetric)
    term = Applied(added) if kind == "operator" else Given(added, symmetric=symmetric)
    zero = np.zeros(size)
    matrix = sum(as_sparse(t.matrix(zero, 0)) for t in plain.terms if t.matrix(zero, 0) is not None)
    exact = np.linalg.solve((matrix + added).toarray(), plain.residual(zero))
    assert np.abs(exact - steady_state(plain, "auto")[0]).max() > 1e-3
    assert steady_state(with_term(plain, term), "auto")[0] == pytest.approx(exact, abs=1e-8)


def test_a_conservative_link_makes_two_pieces_one():
    mesh = sv.combine(grid(2, 2), grid(2, 2, (5, 6)))
    plain = discretise(mesh, {"dirichlet": {"x < 0.01": 3}}, 2, load="blend")
    link = Given(links(plain.space.size, [(4, 13)], both_ways=True), conservative=True)
    assert steady_state(with_term(plain, link), "auto")[0][:18] == pytest.approx(3)


def test_adding_to_an_unassembled_matrix_loses_nothing():
    space = space_of(chevrons(2), 3)
    vector = np.random.default_rng(0).normal(size=space.size)
    for pair in [(0, 5), (0, space.size - 1), (space.size - 1, 0)]:
        added = links(space.size, [pair], both_ways=False).tocsr()
        whole = space.stiffness(1.0).assembled + added
        assert (space.stiffness(1.0) + added) @ vector == pytest.approx(whole @ vector)
        assert abs(as_sparse(space.stiffness(1.0) + added) - whole).max() < 1e-12


@pytest.mark.usefixtures("coarse_mesh")
def test_a_linear_run_needs_no_newton(monkeypatch):
    monkeypatch.setattr("svem_gui.problem.newton.Newton.solve", lambda *_: 1 / 0)
    loads = [sv.Power(None, "9 (t < 2)"), sv.Convection("x < 0.01", "5 + y", "300 + t")]
    T = sv.heat_transfer(grid(2, 2), loads, thickness=1, material="lead", initial=300, t_end=4)
    assert T.energies["Power on every face"] == pytest.approx(18)


@pytest.mark.parametrize("study", ["solve", "heat", "evolve", "heat in time", "react"])
def test_a_result_that_does_not_balance_says_so(study, monkeypatch):
    solve = System.solve
    monkeypatch.setattr(System, "solve", lambda *arguments: 0.99 * solve(*arguments))
    mesh, walls = grid(3, 3), {"thickness": 1e-3, "material": "steel"}
    loads = [sv.Power(None, 100), sv.Convection(None, 10, 300)]
    monkeypatch.setattr("svem_gui.stepping.integrator._MOST_HALVINGS", 0)
    with sv.progress.collect_notices() as notices:
        {
            "solve": lambda: sv.solve(mesh, source=1, dirichlet=0),
            "heat": lambda: sv.heat_transfer(mesh, loads, **walls),
            "evolve": lambda: sv.evolve(mesh, source=1, steps=2),
            "heat in time": lambda: sv.heat_transfer(
                mesh, loads, initial=9, t_end=9, steps=2, **walls
            ),
            "react": lambda: sv.react(mesh, [sv.Species("c", "-c", neumann=1)], t_end=1, steps=2),
        }[study]()
    what = "power" if study in ("solve", "heat") else "energy"
    assert any(notice.startswith(f"The {what} does not balance") for notice in notices)


def test_a_scheme_that_dropped_a_term_would_be_caught():
    problem = discretise(grid(2, 2), {"source": 1}, 1, timed=True)
    problem.residual = problem.terms[0].residual
    integrator = Integrator([problem], [np.ones(9)], 1.0, 2, automatic=False)
    list(integrator.run())
    with pytest.warns(sv.SvemWarning, match="energy does not balance: 1 is not accounted for"):
        integrator.report(["u"], 1)


def test_single_precision_gives_way_when_it_is_not_enough(monkeypatch):
    monkeypatch.setattr("svem_gui.linalg.factorisation._DISSECT_FROM", 0)
    operators, exact = sv.assemble(grid(20, 20)), np.linspace(1, 2, 441)
    for weight, stays_single in ((1e3, True), (1e-5, False)):
        matrix = operators.stiffness + weight * operators.mass
        solver = Solver(matrix, "single precision", symmetric=True, definite=True)
        assert solver.solve(matrix @ exact, 1e-3) == pytest.approx(exact, rel=1e-3)
        assert solver.method.is_single == stays_single
