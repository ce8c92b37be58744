import subprocess
import sys
import threading

import numpy as np
import pytest
import scipy

import svem_gui as sv
from svem_gui.errors import Cancelled, SolverError
from svem_gui.linalg.cholesky import Cholesky
from svem_gui.linalg.factorisation import Factorisation
from svem_gui.mesh.transform import motion

UNDER_A_CAP = """
import resource, numpy as np, scipy.sparse, scipy.sparse.linalg
from svem_gui import SvemError
from svem_gui.linalg.factorisation import Factorisation
# OpenBLAS gets its buffers now: it would retry for ever if it could not.
Factorisation(scipy.sparse.csr_array(np.eye(400) + 1)).solve(np.ones(400))
n = 5_000
links = scipy.sparse.random_array((n, n), density=8 / n, random_state=0)
matrix = (links + links.T + 50 * scipy.sparse.eye_array(n)).tocsr()
used = int(open("/proc/self/statm").read().split()[0]) * resource.getpagesize()
resource.setrlimit(resource.RLIMIT_AS, (used + 35 * 2**20,) * 2)
try:
    Factorisation(matrix)
except SvemError as error:
    print(error)
"""


def test_a_singular_matrix_is_called_so():
    with pytest.raises(SolverError, match="singular"):
        Factorisation(scipy.sparse.csr_array(np.ones((2, 2))))


@pytest.mark.skipif(sys.platform != "linux", reason="it reads /proc")
def test_a_failed_allocation_is_called_so():
    run = subprocess.run(
        [sys.executable, "-c", UNDER_A_CAP], capture_output=True, text=True, timeout=60
    )
    assert "not enough memory to factorise 5,000 unknowns" in run.stdout, run.stderr


def test_superlus_own_words_for_a_failed_allocation(monkeypatch):
    def fail(*_, **__):
        raise RuntimeError("SUPERLU_MALLOC fails for buf in intCalloc() at line 173")

    monkeypatch.setattr(scipy.sparse.linalg, "splu", fail)
    with pytest.raises(MemoryError, match="not enough memory"):
        Factorisation(scipy.sparse.eye_array(3, format="csr"))


def test_a_program_that_ends_with_live_factors_exits_cleanly():
    program = "import svem_gui as sv; u = sv.solve(sv.generate('plane'), dirichlet=0, source=1)"
    run = subprocess.run([sys.executable, "-c", program], capture_output=True, text=True)
    assert (run.returncode, run.stderr) == (0, "")


def graphs():
    sphere = sv.assemble(sv.generate("sphere", resolution=9, cells="polygons"))
    surface, count = sphere.stiffness + sphere.mass, 3_000
    path = scipy.sparse.diags_array([-1.0, 2.1, -1.0], offsets=[-1, 0, 1], shape=(count, count))
    spokes = scipy.sparse.csr_array(
        (np.full(count, -0.01), ([0] * count, range(count))), path.shape
    )
    scales = scipy.sparse.diags_array(
        10 ** np.random.default_rng(0).uniform(-4, 4, surface.shape[0])
    )
    return {
        "a surface": surface,
        "a path": path,
        "a hub": scipy.sparse.eye_array(count) + spokes + spokes.T,
        "pieces": scipy.sparse.block_diag([surface, path, scipy.sparse.eye_array(70)]),
        "badly scaled": scales @ surface @ scales,
    }


@pytest.fixture
def always_dissect(monkeypatch):
    monkeypatch.setattr("svem_gui.linalg.factorisation._DISSECT_FROM", 0)


@pytest.mark.parametrize("name", graphs())
def test_the_fronts_solve_any_definite_matrix(name, always_dissect):
    matrix = graphs()[name].tocsr()
    scales = matrix.diagonal()[:, None] ** -0.5
    exact = np.random.default_rng(1).normal(size=(len(scales), 3))
    first = Factorisation(matrix)
    assert isinstance(first._factors, Cholesky)
    assert first._plan.entries < 150 * len(scales)
    assert first.solve(matrix @ (scales * exact)) / scales == pytest.approx(exact, abs=1e-9)
    doubled = Factorisation(2 * matrix, like=first).solve(matrix @ (scales * exact)[:, 0])
    assert doubled / scales[:, 0] == pytest.approx(exact[:, 0] / 2, abs=1e-9)


def test_a_matrix_that_proves_indefinite_is_still_solved_and_counted(always_dissect):
    sphere = sv.assemble(sv.generate("sphere"))
    matrix = sphere.stiffness - 4 * sphere.mass
    factors, exact = Factorisation(matrix), np.arange(matrix.shape[0], dtype=float)
    assert factors.negative_pivots() == 4
    assert factors.solve(matrix @ exact) == pytest.approx(exact, abs=1e-7)


def test_cancel_ends_a_factorisation(always_dissect):
    threads, stages = threading.active_count(), []

    def cancel(stage, _):
        stages.append(stage)
        if stages.count("Factorising") == 3:
            raise Cancelled

    with pytest.raises(Cancelled), sv.watch_progress(cancel):
        Factorisation(graphs()["a surface"].tocsr())
    assert threading.active_count() <= threads


@pytest.mark.parametrize("degrees", [0, 30])
def test_multigrid_copes_with_stretched_quads(degrees):
    plate = sv.transform(sv.generate("plane", resolution=120), np.diag([100, 1, 1, 1]))
    plate = sv.transform(plate, motion(degrees=(0, 0, degrees)))
    u = sv.solve(plate, dirichlet="x + 2y", solver="multigrid")
    assert (u.solver, u._system.solver.method.steps < 25) == ("multigrid", True)
    assert u.values == pytest.approx(plate.points @ (1, 2, 0), abs=1e-7)


@pytest.mark.parametrize("order", [2, 4])
def test_both_solvers_agree_on_condensed_high_orders(order):
    mesh = sv.generate("hemisphere", resolution=20)
    given = {
        "source": "xy + 1",
        "dirichlet": "x",
        "fixed": {sv.Region("z > 0.9"): 1},
        "order": order,
    }
    direct, iterated = (sv.solve(mesh, solver=s, **given) for s in ("factorisation", "multigrid"))
    assert (iterated.solver, iterated._system.solver.method.steps > 3) == ("multigrid", True)
    assert iterated.values == pytest.approx(direct.values, abs=1e-8)


@pytest.mark.parametrize("stated", [None, False])
def test_a_large_matrix_that_is_not_symmetric_is_solved_as_it_is(stated, always_dissect):
    matrix = graphs()["a surface"].tocsr()
    matrix = (matrix + 0.3 * scipy.sparse.eye_array(matrix.shape[0], k=7)).tocsr()
    exact = np.random.default_rng(0).normal(size=matrix.shape[0])
    assert Factorisation(matrix, symmetric=stated).solve(matrix @ exact) == pytest.approx(exact)
