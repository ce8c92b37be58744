import re

import numpy as np
import pytest

import svem_gui as sv
from svem_gui.progress import collect_notices
from tests.meshes import grid

ENDS = {"x < 1e-9": 0, "x > 1 - 1e-9": 1}


def island(contrast):
    return f"1 + {contrast} (abs(x - 0.5) < 0.25)"


def admitted_error(notices):
    """The relative error that the notices own up to."""
    about = [notice for notice in notices if notice.startswith("Rounding")]
    if not about:
        return 1e-3
    (notice,) = about
    assert 0.25 <= float(re.search(r"near \(([\d.]+)", notice)[1]) <= 0.75
    return np.inf if "ruin" in notice else float(re.search(r"([\d.]+) %", notice)[1]) / 100


STUDIES = {
    "steady": lambda mesh, **terms: sv.solve(mesh, **terms),
    "order 3": lambda mesh, **terms: sv.solve(mesh, order=3, **terms),
    "nonlinear": lambda mesh, **terms: sv.solve(mesh, source="1e-9 u^2", **terms),
    "in time": lambda mesh, **terms: sv.evolve(mesh, initial="x", t_end=3, steps=100, **terms),
}


@pytest.mark.parametrize("study", STUDIES)
@pytest.mark.parametrize("contrast", [1e6, 1e11, 1e13])
def test_a_conducting_island_is_right_or_reported(study, contrast):
    mesh = grid(20, 20)
    with collect_notices() as notices:
        u = STUDIES[study](mesh, diffusion=island(contrast), dirichlet=ENDS)
    exact = np.interp(mesh.points[:, 0], [0, 0.25, 0.75, 1], [0, 0.5, 0.5, 1])
    assert np.abs(u.values - exact).max() <= admitted_error(notices)
    assert (admitted_error(notices) > 1e-3) == (contrast > 1e6)


def test_a_conductor_that_is_held_needs_no_notice():
    mesh = grid(20, 20)
    u = sv.solve(mesh, diffusion="1 + 1e14 (x > 0.5)", dirichlet=ENDS)
    assert u.values == pytest.approx(np.minimum(2 * mesh.points[:, 0], 1))


@pytest.mark.parametrize("contrast", [1e8, 1e12, 1e15])
def test_eigenvalues_with_an_island_are_right_or_reported(contrast):
    def lowest(contrast):
        return sv.eigenmodes(grid(20, 20), 2, diffusion=island(contrast), dirichlet=ENDS)

    with collect_notices() as notices:
        error = np.abs(lowest(contrast).eigenvalues / lowest(1e6).eigenvalues - 1).max()
    assert error <= admitted_error(notices)
    assert (admitted_error(notices) > 1e-3) == (contrast > 1e8)


def test_the_estimate_leaves_the_residual_of_the_solution_alone():
    mesh = grid(20, 20)
    # The second solve finds the estimate already made.
    first, second = (sv.solve(mesh, diffusion=island(1e8), dirichlet=ENDS) for _ in range(2))
    assert first.residual == second.residual
