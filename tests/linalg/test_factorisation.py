import subprocess
import sys

import numpy as np
import pytest
import scipy

from svem_gui.errors import SolverError
from svem_gui.linalg.factorisation import Factorisation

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
